"""The paper's Example 1, against figures that were computed independently of this package."""

import numpy as np
import pytest
from pytest import approx
from stock import audited, runs, sources

import certify
from certify.control.ball_mpc import BallMpc
from certify.symbolic.closed_forms import Growth
from certify.symbolic.plant import Plant


@pytest.fixture(scope="module")
def bounds():
    return certify.bounds("first_order")


@pytest.fixture(scope="module")
def local():
    design = audited("first_order")._finding.design
    plant = Plant(design.model)
    mpc = BallMpc(plant, design)
    return plant, mpc, mpc.solve(0, np.array([-10.0]), 0.0, None, np.inf), Growth(design.constants)


def test_constants(bounds):
    expected = {"a": 0.75, "L_f": 0.2, "M_f": 0, "omega": 0.02, "L_phi": 1, "L_psi": 2**0.5}
    for name, value in expected.items():
        lower, upper = bounds.brackets[name]
        assert value * 0.999 <= lower <= value <= upper <= value * (1 + 1e-12)


def test_split(bounds):
    assert (bounds.A.item(), bounds.B.item()) == (approx(0.75), approx(1))
    assert str(bounds.formulas["f"]) == "[x/10 - sin(x/10)]"


def test_radii_and_tightened_terminal_set(bounds):
    assert bounds.delta[0] == approx(0.5)
    assert bounds.delta[10] == approx(0.4598736939, abs=1e-10)
    assert bounds.tightened(10).b == approx([2.0401263] * 2, abs=1e-7)


def test_cloud_plan():
    result = audited("first_order")
    assert result.verdict == "certified"
    assert result.cost == approx(31.154563, abs=2e-6)
    assert result.inputs[:, 0] == approx([3, 3, 0.61094] + [0] * 7, abs=1e-5)


def test_the_clouds_margin_is_not_the_fused_controllers():
    result = audited("first_order")
    assert result.cloud_margins["arrive"] == approx(2.0401263, abs=1e-4)  # less the tolerance
    exact = certify.audit(result.problem.replace({"tolerance": "rounding"}))
    assert exact.cloud_margins["arrive"] == approx(2.0401263, abs=1e-6)
    assert result.margins["arrive"] == 0


def test_local_plan(local):
    plant, _, plan, _ = local
    assert plant.cost(plan.states, plan.inputs) == approx(28.920302, abs=2e-6)
    assert plan.inputs[:, 0] == approx([3, 3, 0.28125] + [0] * 7, abs=1e-6)


def test_local_tightening_and_both_cost_bounds(local):
    _, mpc, plan, growth = local
    pushes = growth.pushes(*mpc.norms(plan))
    xi = pushes @ growth.rho ** np.arange(9, -1, -1)
    assert 2.5 - xi == approx(0.429542, abs=1e-6)
    assert growth.local_eta(0.0, pushes) == approx(25.018915, abs=1e-5)
    assert growth.cloud_eta(0.5, 10) == approx(5.452886, abs=1e-6)


@pytest.mark.parametrize(
    ("controller", "cost"), [("fused", 29.441804), ("cloud", 30.784913), ("local", 29.441804)]
)
def test_calm_costs(controller, cost):
    result = certify.run(
        audited("first_order"), controller=controller, disturbance="zero", initial={"x": -10}
    )
    assert result.verdict == "certified"
    assert result.cost == approx(cost, abs=1e-5)


@pytest.mark.parametrize(
    ("controller", "least", "most"),
    [("fused", 29.49, 29.75), ("local", 29.49, 29.75), ("cloud", 30.58, 31.07)],
)
def test_costs_under_uniform_disturbances(controller, least, most):
    """The reference range is of other draws, so it must hold the quartiles of ours."""
    costs = [
        certify.run(
            audited("first_order"), controller=controller, initial={"x": -10}, seed=seed
        ).cost
        for seed in range(8)
    ]
    assert least <= np.quantile(costs, 0.25) <= np.quantile(costs, 0.75) <= most


def test_no_run_breaks_a_bound(bounds):
    design = audited("first_order")
    for result in runs(design, 12):
        assert certify.check(result.certificate).verdict == "certified"
        assert abs(result.states[-1, 0]) <= 2.5
        assert np.abs(result.inputs).max() <= 3
    for result in runs(design, 12, mode="cloud"):
        assert set(sources(result)) == {"cloud"}
        assert (np.abs(result.states - design.states)[:, 0] <= bounds.delta + 1e-9).all()
        assert result.cost <= design.worst_case_cost


def test_a_claim_that_is_attained_is_proved_and_a_lower_one_refuted():
    problem = certify.load("first_order")
    exact = problem.replace({"lipschitz": {"L_f": 0.2, "M_f": 0, "a": 0.75, "omega": 0.02}})
    assert certify.audit(exact).verdict == "certified"
    result = certify.audit(problem.replace({"lipschitz": {"L_f": 0.19}}))
    assert certify.check(result.certificate).verdict == "refuted"
    pair = result.certificate["design"]["split"]["pairs"]["L_f"]
    a, b = pair["point"][0], pair["other"][0]
    assert abs((a - b) / 10 - np.sin(a / 10) + np.sin(b / 10)) > 0.19 * abs(a - b)
