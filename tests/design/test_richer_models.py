"""Constant parameters, earlier inputs, lookups and switches, each through every command.

Each case has a worst value that is known by hand, and a plant that is written apart from certify.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from pytest import approx
from stock import final, scalar, sources

import certify
from certify.design import diagnosis


@dataclass(frozen=True)
class Case:
    next_x: str
    plant: object  # of x, the inputs so far, w and p
    worst: float  # of abs(x) at the last step, under the best controller
    tables: dict

    def __hash__(self):
        return hash(self.next_x)

    def within(self, limit):
        return scalar(self.next_x, constraints={"end": final(f"abs(x) <= {limit}")}, **self.tables)


WEAK = {"u": (-1e-6, 1e-6), "steps": 2}  # so that only the plant decides
CURVE = {"x": [0, 1, 2, 3], "y": [0, 2, 1, 1.5]}
CASES = {
    # p and -p cancel, so only the two disturbances are left. A changing p would add 2.
    "constant": Case(
        "-x + p + u + w",
        lambda x, u, w, p: -x + p + u[-1] + w,
        0.2,
        WEAK | {"parameters": {"p": [-1, 1]}},
    ),
    # Three disturbances act before any input that knows of them.
    "delay": Case(
        "x + prev(u, 2) + w",
        lambda x, u, w, p: x + u[-3] + w,
        0.3,
        {"steps": 8, "x": (-0.2, 0.2)},
    ),
    # The peak lies inside the range of x, where neither end shows it.
    "lookup": Case(
        "f(x) + u + w",
        lambda x, u, w, p: np.interp(x, CURVE["x"], CURVE["y"]) + u[-1] + w,
        2.1,
        WEAK | {"steps": 1, "x": (0.5, 2.5), "lookups": {"f": CURVE}},
    ),
    "if": Case(
        "if(x < 0.25, x/2, 1) + u + w",
        lambda x, u, w, p: (x / 2 if x < 0.25 else 1) + u[-1] + w,
        1.1,
        WEAK | {"steps": 1, "x": (0, 0.25)},
    ),
    "sign": Case(
        "3*sign(x) + u + w",
        lambda x, u, w, p: 3 * np.sign(x) + u[-1] + w,
        3.1,
        WEAK | {"x": (-1, 0.001)},
    ),
}
every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


@cache
def design_of(case):
    return certify.audit(case.within(case.worst + 0.001))


def drive(controller, case, seed, steps, p_at=None):
    """The user's own loop: the controller gets measurements, and nothing else."""
    random = np.random.default_rng(seed)
    states, inputs = [float(random.choice(np.ravel(case.tables.get("x", 0))))], [0.0, 0.0]
    p = random.uniform(-1, 1)
    for k in range(steps):
        inputs.append(controller.step([states[-1]]).input[0])
        w = random.choice([-0.1, 0.1])
        states.append(case.plant(states[-1], inputs, w, p_at(k) if p_at else p))
    return states, inputs[2:]


def logged(path, states, inputs):
    rows = zip(map(float, states), [*map(float, inputs), 0.0], strict=True)
    path.write_text("x,u\n" + "".join(f"{x!r},{u!r}\n" for x, u in rows))
    return path


@every_case
def test_a_limit_just_outside_the_worst_case_is_certified(case):
    result = design_of(case)
    assert result.verdict == "certified" and 0 <= result.cloud_margins["end"] < 0.0011
    steps, found = result.problem.steps, result.to_dict()
    for by_state in (result.states, found["tube"]["lower"], found["plan"]["states"]):
        assert np.shape(by_state) == (steps + 1, 1)
    assert result.problem.states == ("x",) and len(result.tolerance) == 1
    assert certify.check(result.certificate).verdict == "certified"


@every_case
def test_a_limit_just_inside_it_is_refuted(case, tmp_path):
    result = certify.audit(case.within(case.worst - 0.001))
    assert result.verdict == certify.check(result.certificate).verdict == "refuted"
    assert certify.report(result, tmp_path / "report.html").verdict == "refuted"


@every_case
def test_the_falsifier_reaches_the_worst_case_and_stays_in_the_tube(case):
    found = certify.falsify(design_of(case))
    assert found.escapes == 0 and found.upper.shape[1] == 1
    assert 0 <= found.margins["end"] < 0.02


@every_case
def test_a_users_own_plant_is_run_replayed_and_reported(case, tmp_path):
    design = design_of(case)
    controller = certify.Controller(design)
    for seed in range(4):
        controller.reset()
        states, inputs = drive(controller, case, seed, design.problem.steps)
        run = controller.finish([states[-1]])
        assert run.verdict == "certified" and run.states[:, 0].tolist() == states
    assert certify.run(design.problem, disturbance="vertex").verdict == "certified"
    assert list(run.to_pandas().columns[:2]) == ["x", "u"]
    assert certify.report(run, tmp_path / "run.html", pdf=True).verdict == "certified"
    log = logged(tmp_path / "log.csv", states, inputs)
    assert certify.replay(design.problem, log).verdict == "certified"
    states[1] += 5
    assert certify.replay(design.problem, logged(log, states, inputs)).unexplained


def test_the_assumptions_say_which_was_proved_of_the_parameters():
    case = CASES["constant"]
    assert any("is constant: it keeps one value" in a for a in design_of(case).assumptions)
    assert any("may change at every step" in a for a in certify.audit(case.within(2.3)).assumptions)


def test_a_parameter_that_changes_is_a_fault_under_a_design_for_constants():
    case = CASES["constant"]
    controller = certify.Controller(design_of(case))
    states, _ = drive(controller, case, 0, 2, p_at=lambda k: 0.2 * k - 0.1 * (k == 0) * 3)
    assert controller.finish([states[-1]]).verdict != "certified"


def test_a_run_under_constants_states_the_parameter_that_it_had():
    run = certify.run(design_of(CASES["constant"]), disturbance=[[0.05, 0.7], [0.0, 0.7]])
    assert run.to_dict()["trajectory"]["disturbances"] == [[0.05, 0.7], [0.0, 0.7]]


def smooth(**tables):
    cost = {"stage": "(x - 2)^2 + 20*(u - prev(u))^2"}
    return scalar(steps=10, cost=cost, constraints={"c": "x <= 3"}, **tables)


def test_a_cost_on_input_changes_smooths_the_plan_and_leaves_the_local_controller_room():
    result = certify.audit(smooth(previous={"u": -1}))
    assert result.inputs[0, 0] < 0 and np.abs(np.diff(result.inputs[:, 0])).max() < 0.6
    run = certify.run(result)
    x, u = run.states[:-1, 0], run.inputs[:, 0]
    assert run.cost == approx(((x - 2) ** 2 + 20 * np.diff(u, prepend=-1) ** 2).sum())
    assert run.verdict == "certified" and "local" in sources(run)


@pytest.mark.parametrize(("limit", "verdict"), [(0.501, "certified"), (0.499, "refuted")])
def test_a_range_of_previous_inputs_is_covered(limit, verdict):
    constraints = {"jump": {"require": f"abs(u - prev(u)) <= {limit}", "at": 0}}
    problem = scalar(constraints=constraints, previous={"u": [-0.2, 0.8]})
    assert certify.audit(problem).verdict == verdict


def test_a_log_of_a_plant_with_another_delay_is_refuted(tmp_path):
    problem = scalar("x + prev(u, 2) + w", steps=6, w=(-0.01, 0.01))
    inputs = [1, -1, 0.5, 0, -0.5, 1]
    for lag, verdict in ((1, "refuted"), (2, "certified"), (3, "refuted")):
        states = np.cumsum([0, *[0] * lag, *inputs])[:7]
        assert (
            certify.replay(problem, logged(tmp_path / "a.csv", states, inputs)).verdict == verdict
        )
    running = logged(tmp_path / "b.csv", np.cumsum([0, 1, 1, *inputs])[:7], inputs)
    assert "[previous]" in " ".join(certify.replay(problem, running).advice)
    assert (
        certify.replay(problem.replace({"previous": {"u": [0, 1]}}), running).verdict == "certified"
    )


def test_rows_between_the_steps_recall_the_input_of_a_step_before(tmp_path):
    plant = {"steps": 4, "dt": 1, "states": {"x": 0}, "inputs": {"u": [-1, 1]}}
    problem = certify.Problem.from_dict(plant | {"ode": {"x": "prev(u)"}})
    inputs = np.repeat([1.0, -0.5, 0.25, 0.75, 0.0], 4)[:17]
    for lag, verdict in ((4, "certified"), (1, "refuted")):
        states = np.append(0, np.cumsum(np.append(np.zeros(lag), inputs) / 4))[:17]
        rows = "".join(f"{j / 4},{states[j]},{inputs[j]}\n" for j in range(17))
        (tmp_path / "log.csv").write_text("t,x,u\n" + rows)
        assert certify.replay(problem, tmp_path / "log.csv", exact=True).verdict == verdict


@pytest.mark.parametrize("spacing", [0.4, 0.7, 1.4])
def test_rows_that_a_delayed_input_changes_between_raise_no_alarm(spacing, tmp_path):
    plant = {"steps": 9, "dt": 1, "states": {"x": 0}, "inputs": {"u": [-1, 1]}}
    problem = certify.Problem.from_dict(plant | {"ode": {"x": "prev(u)"}})
    times, inputs = spacing * np.arange(7), np.array([0.9, -0.9, 0.8, 0.8, 0.8, 0.8, -0.3])
    states = (times[:, None] - 1 - times).clip(0, spacing) @ inputs
    rows = "".join(f"{t:.1f},{x:.12f},{u}\n" for t, x, u in zip(times, states, inputs, strict=True))
    (tmp_path / "log.csv").write_text("t,x,u\n" + rows)
    found = certify.replay(problem, tmp_path / "log.csv", exact=True)
    assert found.verdict == "inconclusive" and not found.unexplained


@pytest.mark.parametrize("times", ["0,,0.6,0.7,0.8", "0,0,0,0,4,4,4,4,5,5,5,5"])
def test_an_input_from_before_a_break_in_the_time_is_not_recalled(times, tmp_path):
    """Five rows are lost: after the first, or where the coarse clock pauses."""
    times, inputs = times.split(","), np.random.default_rng(0).uniform(-1, 1, 20)
    states = np.append(np.zeros(4), inputs)
    kept = np.delete(np.arange(20), np.arange(5) + (4 if len(times) > 5 else 1))
    rows = "".join(f"{t},{states[k]},{inputs[k]}\n" for t, k in zip(times, kept, strict=False))
    (tmp_path / "log.csv").write_text("t,x,u\n" + rows)
    found = certify.replay(scalar("prev(u, 3)", w=None, dt=0.1), tmp_path / "log.csv")
    assert found.verdict == "inconclusive" and not found.unexplained


def test_a_start_on_a_threshold_that_no_float_holds_raises_no_alarm():
    problem = scalar("if(x <= 0.1, x + 0.5, x - 0.5) + 0.01*u", x=0.1, w=None, steps=1)
    run = certify.run(problem)
    assert run.verdict == "certified" and run.states[1, 0] == approx(0.6, abs=0.011)


@pytest.mark.parametrize("limits", [(0, np.inf), (-np.inf, 1)])
def test_the_lipschitz_method_takes_an_input_with_one_limit(limits):
    problem = scalar("0.5*x + 0.1*tanh(u) + w", u=limits, constraints={"c": "x <= 5"})
    assert certify.audit(problem, method="lipschitz").verdict == "certified"


def test_a_fault_is_never_blamed_on_a_sensor_for_the_memory():
    controller = certify.Controller(certify.audit(smooth(previous={"u": [-1, 0]})))
    controller.step([0])
    fault = controller.step([7]).fault
    assert "x is" in fault and "prev" not in fault


def test_a_delayed_plant_is_held_across_pieces_and_a_restart(tmp_path):
    case = CASES["delay"]
    design = certify.audit(scalar(case.next_x, hold={"x": [-2, 2]}, **case.tables))
    controller = certify.Controller(design, journal=tmp_path / "0.journal")
    random, x, inputs, pieces = np.random.default_rng(0), 0.2, [0.0, 0.0], []
    for k in range(1, 41):
        inputs.append(controller.step([x]).input[0])
        x = case.plant(x, inputs, random.uniform(-0.1, 0.1), 0)
        if k == 20:
            pieces.append(controller.rotate(tmp_path / "1.journal"))
        if k in (5, 30):
            controller = certify.Controller.resume(tmp_path / f"{int(k > 20)}.journal")
    pieces.append(controller.finish([x]))
    assert len(pieces[1].certificate["run"]["memory"]) == 2
    assert certify.check([piece.certificate for piece in pieces]).verdict == "certified"


def test_a_delayed_plant_recovers_from_a_kick():
    design = certify.audit(CASES["delay"].within(0.4))
    pushes = np.zeros((8, 1))
    pushes[2] = 0.6
    run = certify.run(design, disturbance=pushes, replan=True)
    assert [stretch["certified"] for stretch in run.stretches] == [True, False, True]


@pytest.mark.parametrize(("limit", "is_certified"), [(0.6, True), (0.499, False)])
def test_dry_friction_stops_a_block_in_continuous_time(limit, is_certified, monkeypatch):
    """From speed 1 it slides for 1 s and 0.5 m. Then it sticks, though a force of 0.5 pushes on."""
    monkeypatch.setattr(diagnosis, "MOST_TESTS", 0)
    block = {
        "steps": 4,
        "dt": 0.5,
        "time": "continuous",
        "states": {"x": 0, "v": 1},
        "ode": {"x": "v", "v": "0.5 - 1.5*sign(v)"},
        "constraints": {"stop": f"x <= {limit}"},
    }
    result = certify.audit(certify.Problem.from_dict(block))
    assert (result.verdict == "certified") == is_certified
    assert any("any value between" in assumption for assumption in result.assumptions)
