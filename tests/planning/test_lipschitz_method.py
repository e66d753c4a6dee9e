from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from stock import final, runs, says, scalar, sources

import certify
from certify.symbolic.linear_split import LinearSplit
from proofs_checks.constants import Split

THREE_STATES = {
    "method": "lipschitz",
    "steps": 8,
    "states": {"a": [0.9, 1], "b": [-0.55, -0.5], "c": [0.2, 0.25]},
    "inputs": {"u": [-0.6, 0.6], "v": [-0.6, 0.6]},
    "disturbances": {"w": [-0.01, 0.01], "z": [-0.01, 0.01]},
    "next": {
        "a": "0.5*a + 0.1*b + 0.05*a*c + u + w",
        "b": "0.4*b + 0.1*sin(c) + v + 0.02*tanh(u) + z*cos(a)",
        "c": "0.1*a + 0.5*c - 0.04*b^2 + 0.5*w",
    },
    "cost": {"stage": "norm(a, b, c) + 0.2*abs(u) + v^2", "terminal": "a^2 + b^2 + a*b"},
    "constraints": {"side": "a + b <= 0.8", "home": final("norm(a, b) <= 0.4", "abs(c) <= 0.3")},
    "lipschitz": {"domain": {"a": [-1.2, 1.2], "b": [-1, 1], "c": [-1, 1]}},
}


@pytest.mark.parametrize(
    "settings", [{"norm": 1}, {"norm": 2}, {"norm": "inf"}, {"weights": [1, 2, 1.5]}]
)
def test_three_states_and_two_inputs_in_each_norm(settings):
    design = certify.audit(certify.Problem.from_dict(THREE_STATES).replace({"lipschitz": settings}))
    assert design.verdict == "certified"
    for name, (lower, upper) in design.certificate["claims"]["constants"].items():
        assert 0 < lower <= upper <= 1.05 * lower, name
    found = certify.falsify(design, samples=40)
    assert found.escapes == 0 and 0.1 < found.radius_used[1:].max() <= 1
    result = certify.run(design, disturbance="vertex")
    assert certify.check(result.certificate).verdict == "certified"
    assert "local" in sources(result)


@pytest.mark.parametrize("name", ["first_order", "pendulum", "vehicle", "tanks"])
def test_sympy_and_the_kernel_agree_on_the_split(name):
    split = Split(certify.load(name, method="lipschitz")._model)
    derived, steps = LinearSplit.derive(split), len(split.A.lo)
    assert derived.A[:steps] == approx(split.A.lo.astype(float), abs=1e-11)
    assert derived.B[:steps] == approx(split.B.lo.astype(float), abs=1e-11)


@pytest.mark.parametrize("name", ["pendulum", "vehicle"])
def test_bounds_says_why_the_method_proves_nothing(name):
    assert "proves nothing" in certify.bounds(name).obstacles[0]


def test_the_switch_goes_both_ways():
    switches = set()
    problem = scalar(
        "0.7*x + 0.2*sin(x) + u + w",
        x=(1, 3),
        steps=10,
        method="lipschitz",
        signals={"goal": [0, 0, 0, 0, 1.5, 1.5, 0, 0, 0, 0, 0]},
        constraints={"c": "abs(x) <= 6"},
        cost={"stage": "abs(x - goal) + 0.1*abs(u)"},
        lipschitz={"A": [[0.7]]},
    )
    for result in runs(certify.audit(problem), 6):
        assert result.verdict == "certified"
        switches |= set(pairwise(sources(result)))
    assert {("cloud", "local"), ("local", "cloud")} <= switches


def test_a_missed_deadline_carries_on_with_the_last_local_plan():
    problem = scalar(
        "0.9*x + 0.05*abs(x) + u + w",
        x=2,
        u=(-0.2, 0.2),
        w=(-0.01, 0.01),
        steps=6,
        method="lipschitz",
        constraints={"arrive": final("x <= 1")},
        cost={"stage": "abs(u)"},
    )
    controller = certify.Controller(problem, mode="local")
    x, seen = 2.0, []
    for k in range(6):
        controller._deadline = 0.0 if k >= 2 else np.inf
        decision = controller.step([x])
        seen.append(decision.source)
        x = 0.9 * x + 0.05 * abs(x) + decision.input[0] + 0.01
    assert seen == ["local"] * 2 + ["failsafe"] * 4
    assert controller.finish([x]).verdict == "certified" and x <= 1


def test_a_local_problem_that_turns_infeasible_forces_the_fail_safe():
    """The sensor's error restarts xi at every step, and the state may be where the error hid it."""
    problem = scalar(
        x=(-0.05, 0.05),
        u=(-0.2, 0.2),
        w=(-0.001, 0.001),
        method="lipschitz",
        sensors={"x": 0.05},
        constraints={"far": final("x >= 0.84")},
        cost={"stage": "abs(u)"},
    )
    results = list(runs(certify.audit(problem), 6, kinds=("vertex",), mode="local"))
    assert all(result.verdict == "certified" and result.states[-1, 0] >= 0.84 for result in results)
    assert any("failsafe" in sources(result) for result in results)


@pytest.mark.parametrize("options", [{"policy": 1}, {"scoring": "nonlinear"}])
def test_other_policies_and_scoring_are_certified(options):
    for result in runs(certify.audit("first_order"), 3, **options):
        assert certify.check(result.certificate).verdict == "certified"


def test_policy_1_may_return_to_the_cloud_outside_its_tube():
    problem = scalar(
        "0.5*x + 0.3*sin(x) + u + w",
        x=(2, 2.2),
        w=(-0.01, 0.01),
        steps=8,
        method="lipschitz",
        lipschitz={"A": [[0.5]]},
        constraints={"c": "abs(x) <= 9"},
        cost={"stage": "abs(x - 1) + 0.1*abs(u)"},
    )
    design = certify.audit(problem)
    counts = [
        sum(sources(r).count("cloud") for r in runs(design, 4, policy=policy)) for policy in (1, 2)
    ]
    assert counts[0] >= counts[1] > 0


def test_constants_of_a_time_varying_plant_are_per_step():
    problem = scalar(
        "(1.5 - 0.25*k)*x + u + w",
        x=(-0.1, 0.1),
        method="lipschitz",
        constraints={"c": final("abs(x) <= 0.4")},
    )
    radius = 0.1
    for k in range(5):
        radius = (1.5 - 0.25 * k) * radius + 0.1
    assert certify.bounds(problem).delta[-1] == approx(radius)
    assert certify.run(problem, disturbance="vertex").verdict == "certified"


def test_a_plant_that_moves_at_the_origin_and_a_domain_without_it():
    problem = scalar(
        "0.5*x + 2 + 0.02*x^2 + u + w",
        x=(4, 4.2),
        method="lipschitz",
        lipschitz={"domain": {"x": [3, 6]}},
        cost={"stage": "abs(x - 5)"},
    )
    result = certify.run(problem, controller="local", disturbance="vertex")
    assert result.verdict == "certified" and set(sources(result)) == {"local"}


def test_the_tube_must_stay_in_the_domain():
    result = certify.audit(
        scalar(
            u=None, next_x="x + w", method="lipschitz", lipschitz={"domain": {"x": [-0.35, 0.35]}}
        )
    )
    assert result.verdict == "inconclusive"
    assert "domain" in says(result) and "step 4" in says(result)
