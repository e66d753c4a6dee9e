"""`engine="c"`: what the C code certifies, the checker does; and it raises no false alarm."""

import json

import numpy as np
import pytest
from c_cases import PROBLEMS, design_of
from coq_batches import ACCEPTED, needs_coq, outcomes
from stock import final, runs, scalar, sources
from typer.testing import CliRunner
from user_simulators import RIGS, trial
from verdicts.in_c import try_in_c

import certify
from certify.cli import app
from certify.control.c_engine import CEngine


@pytest.mark.parametrize("name", [*PROBLEMS, "pendulum", "vehicle", "car"])
def test_its_runs_are_certified_and_cost_what_pythons_do(name):
    ours, theirs = (list(runs(design_of(name), 2, engine=engine)) for engine in ("c", "python"))
    assert {run.verdict for run in ours} == {"certified"}
    assert sum(run.cost for run in ours) <= 1.01 * sum(run.cost for run in theirs)
    local = [sum(sources(run).count("local") for run in some) for some in (ours, theirs)]
    assert local[0] >= 0.7 * local[1]
    assert certify.check(json.loads(json.dumps(ours[0].certificate))).verdict == "certified"


@needs_coq
def test_coq_proves_its_runs():
    designs = map(design_of, ["double_integrator", "deployed", "cart_pid"])
    results = [certify.run(design, engine="c", disturbance="vertex") for design in designs]
    assert outcomes([result.certificate for result in results]) == [ACCEPTED] * 3


@pytest.mark.parametrize("seeds", [range(1, 7), range(8001, 8007), range(10001, 10009)], ids=str)
def test_random_files_run_on_the_reference_plant(seeds):
    assert sum(try_in_c(seed)["run in C"] for seed in seeds) >= 8


@pytest.mark.parametrize("name", ["cart_pid", "reactor_thermometer"])
def test_with_few_sensors_it_tells_a_faithful_plant_from_a_noisy_one(name):
    controller = certify.Controller(design_of(name), engine="c")
    for seed in range(3):
        found = trial(RIGS[name], controller, seed)
        assert found.result.verdict == "certified" and not found.leaves(design_of(name))
    noisy = trial(RIGS[name], controller, 1, error_scale=30)
    assert not noisy.decisions[-1].certified and noisy.result.verdict != "certified"


@pytest.fixture(scope="module")
def simple():
    return certify.audit(scalar(x=[-1, 1], constraints={"c": final("abs(x) <= 0.5")}))


@pytest.mark.parametrize(
    ("push", "fault"), [(0.1, None), (0.1001, "does not explain"), (np.nan, "not a finite")]
)
def test_a_push_just_past_its_range_is_a_fault_that_lasts(push, fault, simple):
    controller = certify.Controller(simple, engine="c")
    x = 0.5 + controller.step([0.5]).input[0] + push
    second = controller.step([x])
    third = controller.step([np.nan_to_num(x) + second.input[0]])
    assert second.certified == third.certified == (fault is None)
    assert fault is None or ("at step 1" in third.fault and fault in third.fault)
    assert abs(second.input[0]) <= 1 and (second.source == "fallback") == bool(fault)
    assert (controller.finish().verdict == "certified") == (fault is None)
    controller.reset()
    assert controller.step([1]).certified


def test_a_start_outside_its_range_is_a_fault(simple):
    assert "initial set" in certify.Controller(simple, engine="c").step([1.001]).fault


def test_a_state_that_no_single_disturbance_explains_is_a_fault():
    plant = {"steps": 2, "states": {"x": 0, "y": 0}, "disturbances": {"w": [-1, 1]}}
    problem = certify.Problem.from_dict(plant | {"next": {"x": "w", "y": "w"}})
    controller = certify.Controller(problem, engine="c")
    for y, holds in (0.5, True), (0.49, False):  # each state alone is within its range
        controller.reset()
        controller.step([0, 0])
        assert controller.step([0.5, y]).certified == holds


def test_a_slow_drift_that_each_step_alone_allows_is_a_fault():
    problem = scalar("x + 0*w", steps=9, x=[-1, 1], u=None, sensors={"x": 0.1})
    controller = certify.Controller(problem, engine="c")
    assert not all(controller.step([0.15 * k - 0.6]).certified for k in range(9))


def test_measurements_that_are_impossible_only_together_are_a_fault():
    """The speed has no sensor. Any two readings fit one, but these three fit none."""
    plant = {"steps": 4, "states": {"x": [-1, 1], "v": [-1, 1]}, "next": {"x": "x + v", "v": "v"}}
    plant |= {"measured": ["x"], "sensors": {"x": 0.1}}
    controller = certify.Controller(certify.Problem.from_dict(plant), engine="c")
    for bulge, holds in (0.199, True), (0.201, False):
        controller.reset()
        assert [controller.step([y]).certified for y in (0, bulge, 0)] == [True, True, holds]


def test_the_filter_gives_the_nearest_input_that_it_can_prove(simple):
    ours, theirs = (certify.Controller(simple, mode="filter", engine=e) for e in ("c", "python"))
    for wanted in (1e30, -1e30, 0.3, np.nan):
        found, expected = (one.filter([0.2], [wanted]) for one in (ours, theirs))
        assert found.certified and found.input == pytest.approx(expected.input, abs=0.02)
        assert ours.finish().verdict == "certified"
        ours.reset(), theirs.reset()


# Each law has its own input, and is right on its threshold at some of the points.
TIES = [
    "if(x > 0.1, 1, 0)",
    "sign(x*abs(x) + v)",
    "sign(sin(x)) + if(norm(x, v) > 0, 1, 0) + if(x^2 > 0, 1, 0)",
    "sign(x + 0.5*v) + sign(x + 3*v) + sign(x + 0.1*v)",
    "if(x*v >= 0.25, 1, 0) + if(x^2 >= 1, 1, 0)",
    "if(clip(x, -0.1, 0.1) >= 0.1, 1, 0) + if(abs(0.3 - x) <= 0.1, 1, 0)",
    "sqrt(1 - clip(x, -1, 1)^2)*if(abs(x) >= 1, 1, 0)",
]
POINTS = [(0, 0), (0.1, -0.2), (0.75, -0.25), (0.3, -0.1), (0.5, 0.5), (1, 0), (1.5, 0), (0.2, -2)]


def test_a_given_law_takes_the_exact_side_of_a_threshold():
    laws = {f"u{i}": law for i, law in enumerate(TIES)}
    plant = {"steps": 1, "states": {"x": [-2, 2], "v": [-2, 2]}, "next": {"x": "x", "v": "v"}}
    plant |= {"inputs": {name: [-9, 9] for name in laws}, "controller": laws}
    design = certify.audit(certify.Problem.from_dict(plant))
    ours, theirs = (certify.Controller(design, engine=engine) for engine in ("c", "python"))
    for point in [*POINTS, (np.nextafter(0.1, 0), 1), (0.125, -1.25)]:
        ours.reset(), theirs.reset()
        found = ours.step(point)
        assert found.certified, (point, found.input)
        assert found.input == pytest.approx(theirs.step(point).input)


def test_a_term_at_the_edge_of_its_domain_does_not_blind_the_check():
    term = "sqrt(1 - w^2) + asin(w) + sqrt(3 - 3*w) + sqrt(1.1*w + 1.1)"
    controller = certify.Controller(
        scalar(f"x + 0.01*({term})", x=[-5, 5], u=None, w=(-1, 1)), engine="c"
    )
    assert [controller.step([x]).certified for x in (-4, -3.97, 4)] == [True, True, False]


def test_the_checker_agrees_with_the_guard_on_an_angle():
    limits = {"a": "abs(x) <= 1", "b": "u + atan2(2 + 2*w, 1 + w) <= 1.5"}
    tables = {"cost": {"stage": "(x - 1)^2"}, "constraints": limits}
    problem = scalar("0.5*x + u + 0.1*w", x=[-0.01, 0.01], u=(-2, 2), w=(-0.3, 0.3), **tables)
    controller = certify.Controller(problem, engine="c", mode="filter")
    assert controller.filter([0], [2]).certified and controller.finish().verdict == "certified"


def test_the_checker_has_the_last_word(simple, monkeypatch):
    honest = CEngine.step

    def lying(self, measurement, wanted):
        taken = honest(self, measurement, wanted)
        taken.found[0] = 1.0
        return taken

    monkeypatch.setattr(CEngine, "step", lying)
    controller = certify.Controller(simple, engine="c")
    assert controller.step([1]).certified
    result = controller.finish()
    assert result.verdict == "inconclusive" and "the checker rejects" in result.reason


def test_a_journal_checks_at_every_step_and_a_held_run_rotates(tmp_path):
    design = certify.audit(scalar("1.1*x + u + w", steps=2, hold={"x": [-0.5, 0.5]}))
    controller, x = certify.Controller(design, engine="c", journal=tmp_path / "journal"), 0.0
    pieces = []
    for k in range(12):
        decision = controller.step([x])
        x = 1.1 * x + decision.input[0] + 0.1 * (-1) ** k
        assert decision.certified and decision.recorded == (k <= 6)
        if k == 6:
            assert certify.check(tmp_path / "journal").verdict == "certified"
            pieces.append(controller.rotate().certificate)
    assert certify.check([*pieces, controller.finish([x]).certificate]).verdict == "certified"


def test_what_it_cannot_do_is_refused(simple):
    for options, place in ({"replan": True}, "replan"), ({"deadline": 1}, "deadline"):
        with pytest.raises(certify.BadInput, match=place):
            certify.Controller(simple, engine="c", **options)
    with pytest.raises(certify.BadInput, match="no filter"):
        certify.Controller(design_of("reactor_thermometer"), engine="c", mode="filter")


@pytest.mark.parametrize("command", [["run"], ["campaign", "--runs", "1"]], ids=str)
def test_without_a_compiler_it_says_what_to_install(command, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    arguments = [*command, "double_integrator", "--engine", "c", "--out", str(tmp_path)]
    done = CliRunner().invoke(app, arguments)
    assert done.exit_code == 2 and "apt-get install gcc" in done.stderr


def test_it_compiles_once(simple, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    certify.Controller(simple, engine="c")
    monkeypatch.setattr("subprocess.run", None)
    assert certify.Controller(simple, engine="c").step([0]).certified
    assert len(list((tmp_path / "certify").iterdir())) == 1


def test_a_campaign_runs_in_c(tmp_path):
    found = certify.campaign("double_integrator", runs=3, engine="c", workers=1, out=tmp_path)
    assert found.verdict == "certified"
    with pytest.raises(certify.BadInput, match="engine"):
        certify.campaign("double_integrator", runs=3, workers=1, out=tmp_path)
