"""The controller in a user's own loop."""

import numpy as np
import pytest
from stock import METHODS, final, scalar, sources

import certify
from certify.control import convex


@pytest.fixture(scope="module", params=METHODS)
def design(request):
    constraints = {"roof": "x <= 1.5", "home": final("abs(x) <= 0.5")}
    problem = scalar(
        "0.6*x + u + w",
        x=(0.8, 1.2),
        steps=6,
        method=request.param,
        constraints=constraints,
        cost={"stage": "abs(x) + 0.1*u^2"},
    )
    return certify.audit(problem)


def plant(x, decision, w=0.05):
    return 0.6 * x + decision.input[0] + w


def drive(controller, steps=6, x=1.0):
    for _ in range(steps):
        x = plant(x, controller.step([x]))
    return x


def test_the_disturbances_are_inferred_from_the_measurements(design):
    controller = certify.Controller(design)
    result = controller.finish([drive(controller)])
    assert certify.check(result.certificate).verdict == "certified"
    assert np.array(result.to_dict()["trajectory"]["disturbances"]) == pytest.approx(0.05)
    assert len(result.step_seconds) == 6


def test_a_run_cut_short_claims_only_its_steps(design):
    controller = certify.Controller(design)
    result = controller.finish([drive(controller, 2)])
    assert result.verdict == "certified" and "first 2 of 6" in result.reason


@pytest.mark.parametrize(
    "measurement", [[np.nan], [np.inf], [1.0, 2.0], [], "text", None, [[1], [1, 2]], [1j], [-0.9]]
)
def test_a_bad_measurement_ends_the_certificate_at_once(design, measurement, caplog):
    controller = certify.Controller(design)
    x = drive(controller, 2)
    decision = controller.step(measurement)
    assert not decision.certified and decision.source == "fallback" and "step 2" in decision.fault
    assert "no longer certified" in caplog.text and abs(decision.input[0]) <= 1
    later = controller.step([plant(x, decision)])
    assert not later.certified
    assert certify.check(controller.finish().certificate).verdict == "inconclusive"


def test_a_start_outside_the_initial_range(design):
    controller = certify.Controller(design)
    assert "initial set" in controller.step([0.7]).fault
    assert controller.finish().verdict == "inconclusive"


def test_a_measured_violation_refutes_the_run(design):
    controller = certify.Controller(design)
    drive(controller, 2)
    result = controller.finish([2.0])
    assert result.verdict == "refuted" and "'roof'" in result.reason


def test_a_missed_deadline_yields_the_safe_plans_input(design):
    controller = certify.Controller(design, deadline=0)
    result = controller.finish([drive(controller)])
    assert result.verdict == "certified" and set(sources(result)) == {"cloud"}


@pytest.mark.parametrize("answer", [None, 1.0000001, np.nan, -50.0])
def test_a_solvers_answer_is_never_applied_unchecked(design, answer, monkeypatch):
    def solve(self, k, *_):
        return None if answer is None else np.full((6 - k, 1), answer)

    monkeypatch.setattr(convex.Horizon, "solve", solve)
    controller = certify.Controller(design)
    result = controller.finish([drive(controller)])
    assert result.verdict == "certified" and np.abs(result.inputs).max() <= 1


def test_a_solver_that_raises_yields_the_safe_plans_input(design, monkeypatch):
    def solve(*_):
        raise RuntimeError("the solver broke")

    monkeypatch.setattr(convex.Horizon, "solve", solve)
    controller = certify.Controller(design)
    assert controller.finish([drive(controller)]).verdict == "certified"
    with pytest.raises(RuntimeError, match="the solver broke"):  # here no plant is waiting
        certify.run(design)


@pytest.mark.parametrize("wanted", [1.0, -1.0, 30.0, np.nan])
def test_the_filter_keeps_a_reckless_controller_safe(design, wanted):
    controller, x = certify.Controller(design, mode="filter"), 1.0
    for _ in range(6):
        x = plant(x, controller.filter([x], [wanted]), 0.1 * np.sign(np.nan_to_num(wanted)))
    assert controller.finish([x]).verdict == "certified" and abs(x) <= 0.5


@pytest.mark.parametrize("method", METHODS)
def test_the_filter_passes_a_safe_input_and_moves_an_unsafe_one_least(method):
    """From the middle of the start, any input within 0.1 of the plan's lands in the tube."""
    problem = scalar(
        x=(-0.2, 0.2), u=(-0.1, 0.1), steps=1, method=method, constraints={"c": "abs(x) <= 0.3001"}
    )
    controller = certify.Controller(problem, mode="filter")
    assert controller.filter([0.0], [0.05]).input[0] == 0.05
    controller.reset()
    assert controller.filter([0.19], [0.1]).input[0] <= 0.0101
    assert controller.finish().verdict == "certified"


def test_a_journal_certifies_the_steps_so_far(design, tmp_path):
    path = tmp_path / "run.jsonl"
    drive(certify.Controller(design, journal=path), 4)
    assert "first 3 of 6" in certify.check(path).reason
    path.write_bytes(path.read_bytes()[:-20])
    assert "first 2 of 6" in certify.check(path).reason
    with pytest.raises(certify.BadInput, match="exists"):
        certify.Controller(design, journal=path)


def test_a_journal_keeps_a_fault(design, tmp_path):
    controller = certify.Controller(design, journal=tmp_path / "run.jsonl")
    drive(controller, 2)
    controller.step([np.nan])
    assert certify.check(tmp_path / "run.jsonl").verdict == "inconclusive"


def test_no_step_follows_the_task(design):
    controller = certify.Controller(design)
    x = drive(controller)
    with pytest.raises(certify.BadInput, match="over"):
        controller.step([x])


def test_no_controller_without_a_safe_plan():
    with pytest.raises(certify.NotCertified) as refusal:
        certify.Controller(scalar(x=2, constraints={"c": "x <= 1"}))
    assert refusal.value.result.verdict == "refuted"


@pytest.mark.parametrize("method", METHODS)
def test_true_states_are_inferred_behind_noisy_sensors_and_a_delay(method):
    problem = certify.Problem.from_dict(
        {
            "method": method,
            "steps": 15,
            "states": {"a": [0.9, 1], "b": 0},
            "inputs": {"u": [-1, 1]},
            "disturbances": {"w": [-0.01, 0.01]},
            "next": {"a": "0.8*a + 0.1*sin(b)", "b": "0.7*b + u + w"},
            "sensors": {"a": 0.02, "b": 0.02},
            "cloud": {"delay_steps": 2},
            "cost": {"stage": "a^2 + b^2"},
        }
    )
    controller, random = certify.Controller(problem), np.random.default_rng(1)

    def step(x, u):
        return np.array(
            [0.8 * x[0] + 0.1 * np.sin(x[1]), 0.7 * x[1] + u + random.choice([-0.01, 0.01])]
        )

    for noise in (lambda: random.uniform(-0.02, 0.02, 2), lambda: random.choice([-0.02, 0.02], 2)):
        controller.reset()
        x = step(step(np.array([1.0, 0.0]), 0), 0)
        for _ in range(15):
            x = step(x, controller.step(x + noise()).input[0])
        assert certify.check(controller.finish(x + noise()).certificate).verdict == "certified"


def test_measurements_that_drift_within_the_sensor_error_each_step_are_caught():
    controller = certify.Controller(scalar("x", u=None, w=None, sensors={"x": 0.1}))
    assert [controller.step([y]).certified for y in (0.0, 0.09, 0.18)] == [True, True, False]
