"""Our controller, from a few measurements alone, against plants that it does not simulate."""

from functools import cache

import numpy as np
import pytest
from stock import audited, final, says

import certify
from tests.user_simulators import RIGS, Rig, trial

SPRING = {
    "steps": 12,
    "dt": 0.3,
    "measured": ["x"],
    "states": {"x": [0.9, 1.1], "v": [-0.1, 0.1]},
    "inputs": {"u": [-2, 2]},
    "disturbances": {"w": [-0.05, 0.05]},
    "ode": {"x": "v", "v": "u - 0.3*sin(x) + w"},
    "sensors": {"x": 0.002},
    "cost": {"stage": "x^2 + v^2 + 0.1*u^2"},
    "constraints": {"speed": "abs(v) <= 1", "arrive": final("abs(x) <= 0.2")},
}
HOLD = {"hold": {"x": [-0.25, 0.25], "v": [-0.4, 0.4]}}
CROSSED = {
    "plain": {},
    "hold": HOLD,
    "continuous": {"time": "continuous", "steps": 8},
    "rates": {"rates": {"u": 1.2}},
}


def rig(steps):
    def rate(x, u, w):
        return [x[1], u - 0.3 * np.sin(x[0]) + w[0]]

    return Rig(rate, 0.3, steps, [1, 0], [0.1, 0.1], [0.05], {0: 0.002})


@cache
def spring(name="plain"):
    return certify.audit(certify.Problem.from_dict(SPRING | CROSSED[name]))


class Through:
    """A controller whose `step` is something else."""

    def __init__(self, controller, step):
        self.reset, self.finish, self.step = controller.reset, controller.finish, step


@pytest.mark.parametrize("name", RIGS)
def test_an_example_runs_against_a_users_simulator(name, tmp_path):
    design = audited(name)
    controller = certify.Controller(design)
    for seed in range(2):
        found = trial(RIGS[name], controller, seed)
        assert certify.check(found.result.certificate).verdict == "certified"
        assert all(decision.certified for decision in found.decisions) and not found.leaves(design)
    (tmp_path / "log.csv").write_text(found.log)
    assert certify.replay(name, tmp_path / "log.csv").verdict == "certified"


@pytest.mark.parametrize("name", RIGS)
def test_sensors_far_worse_than_declared_are_caught(name):
    found = trial(RIGS[name], certify.Controller(audited(name)), 1, error_scale=100)
    assert found.result.verdict != "certified" and not found.decisions[-1].certified


@pytest.mark.parametrize("name", CROSSED)
def test_an_observer_serves_with_each_other_feature(name):
    design = spring(name)
    steps = design.problem.steps + 6 * (name == "hold")
    found = trial(rig(steps), certify.Controller(design), 1)
    assert certify.check(found.result.certificate).verdict == "certified"
    assert np.abs(found.states[:, 1]).max() <= 1 - design.margins["speed"]


def test_the_local_mpc_acts_from_the_estimate():
    by_law, fused, free = (
        trial(rig(12), certify.Controller(spring(), **options), 2)
        for options in ({"mode": "cloud"}, {}, {"replan": True})
    )
    counts = [sum(d.source == "local" for d in t.decisions) for t in (by_law, fused, free)]
    assert counts[0] == 0 < counts[1] <= counts[2] and counts[2] >= 10
    assert all(t.result.verdict == "certified" for t in (by_law, fused, free))
    assert not fused.leaves(spring())


@pytest.mark.parametrize("replan", [False, True])
def test_the_filter_keeps_a_reckless_controller_safe(replan):
    controller = certify.Controller(spring(), mode="filter", replan=replan)
    found = trial(rig(12), Through(controller, lambda seen: controller.filter(seen, [-2])), 1)
    assert found.result.verdict == "certified"
    assert np.abs(found.states[:, 1]).max() <= 1 and abs(found.states[-1, 0]) <= 0.2


def test_a_lost_measurement_is_predicted():
    controller, steps = certify.Controller(spring(), replan=True), iter(range(12))
    lossy = Through(controller, lambda seen: controller.step([None] if next(steps) == 4 else seen))
    assert trial(rig(12), lossy, 1).result.verdict == "certified"


def test_no_plan_follows_a_fault_since_nothing_bounds_the_speed():
    controller, steps = certify.Controller(spring(), replan=True), iter(range(12))
    jolted = Through(controller, lambda seen: controller.step(seen + 0.2 * (next(steps) == 4)))
    found = trial(rig(12), jolted, 1)
    assert [decision.certified for decision in found.decisions] == [True] * 4 + [False] * 8


def test_a_journal_is_taken_up_with_its_estimate(tmp_path):
    whole = trial(rig(12), certify.Controller(spring()), 1)
    seen = whole.result.to_dict()["trajectory"]["measurements"]
    first = certify.Controller(spring(), journal=tmp_path / "run.jsonl")
    for measurement in seen[:5]:
        first.step(measurement)
    second = certify.Controller.resume(tmp_path / "run.jsonl")
    inputs = [second.step(measurement).input for measurement in seen[5:-1]]
    assert np.allclose(inputs, [decision.input for decision in whole.decisions[5:]])
    assert second.finish(seen[-1]).verdict == "certified"


def test_the_whole_state_is_no_measurement():
    decision = certify.Controller(spring()).step([1.0, 0.0])
    assert not decision.certified and "not 1 finite" in decision.fault


def test_limits_tell_how_coarse_the_sensor_may_be():
    found = certify.limits(spring().problem, only=["sensor"], max_scale=3).details["sensor_scale"]
    assert found.value == 3 and float(found.result.problem.to_dict()["sensors"]["x"]) == 0.006


UNSEEN = {
    "steps": 20,
    "measured": ["a"],
    "states": {"a": [-0.1, 0.1], "b": [-0.01, 0.01]},
    "inputs": {"u": [-5, 5]},
    "next": {"a": "0.5*a + u", "b": "1.3*b + u"},
    "constraints": {"small": "abs(b) <= 1"},
}


@pytest.mark.parametrize("more", [{}, {"steps": 3, "hold": {"a": [-1, 1], "b": [-1, 1]}}])
def test_an_unstable_state_that_no_sensor_sees_is_never_certified(more):
    result = certify.audit(certify.Problem.from_dict(UNSEEN | more))
    assert result.verdict != "certified"
    assert result.advice[0].startswith('Add a sensor for b (measured = ["a", "b"]): tested')
    assert "The sensors are to blame" in says(result)


def test_sensors_are_not_blamed_for_a_weak_actuator():
    result = certify.audit(spring().problem.replace({"steps": 3, "inputs": {"u": [-0.1, 0.1]}}))
    assert result.verdict != "certified" and "not to blame" in says(result)


@pytest.mark.parametrize("tables", [{}, {"measured": ["a", "b"], "controller": {"u": "-b"}}])
def test_the_lipschitz_method_is_refused(tables):
    with pytest.raises(certify.BadInput, match='needs method = "feedback"'):
        certify.Problem.from_dict(UNSEEN | tables | {"method": "lipschitz"})
