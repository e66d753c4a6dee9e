"""Kinds of fault that recur in MPC and reachability tools, each with its right result."""

import numpy as np
import pytest
from pytest import approx
from stock import METHODS, final, says, scalar

import certify

both = pytest.mark.parametrize("method", METHODS)


@both
def test_a_limit_that_no_input_can_keep(method):
    problem = scalar("0.5*x + u", x=2.2, u=(-0.1, 0.1), w=None, constraints={"floor": "x >= 2"})
    result = certify.audit(problem, method=method)
    assert result.verdict == "refuted"
    assert all(words in result.reason for words in ("this task", "'floor'", "step 1"))


@both
def test_a_start_that_already_breaks_a_constraint(method):
    result = certify.audit(scalar(x=(0, 1.5), constraints={"roof": "x <= 1"}), method=method)
    assert certify.check(result.certificate).verdict == "refuted"
    assert "step 0" in result.reason and "x = 1.5" in result.reason


@both
def test_a_start_that_touches_a_decimal_limit(method):
    problem = scalar("0.5*x + u + w", x=(0, 0.1), w=(-0.01, 0.01), constraints={"roof": "x <= 0.1"})
    assert certify.audit(problem, method=method).verdict == "certified"
    assert (
        certify.run(problem.replace({"method": method}), initial={"x": 0.1}).verdict == "certified"
    )


@both
def test_the_bound_holds_at_the_last_step(method):
    problem = scalar(
        "x + u",
        w=None,
        method=method,
        constraints={"roof": "x <= 1"},
        cost={"stage": "(x - 5)^2", "terminal": "(x - 5)^2"},
    )
    result = certify.run(problem)
    assert result.verdict == "certified"
    assert 0.999 < result.states[-1, 0] <= 1


def test_an_unstable_plant_needs_feedback():
    problem = scalar("1.2*x + u + w", steps=6, w=(-0.15, 0.15), constraints={"box": "abs(x) <= 1"})
    result = certify.audit(problem, method="lipschitz")
    assert result.verdict == "inconclusive"
    assert all(words in says(result) for words in ("step 5", "1.11", "empty", "feedback"))
    assert certify.audit(problem, method="feedback").verdict == "certified"


def test_radii_at_unit_rate():
    assert certify.bounds(scalar(x=(-0.5, 0.5))).delta == approx(0.5 + 0.1 * np.arange(6))


def test_a_product_has_no_global_constant():
    tables = {"steps": 3, "method": "lipschitz", "states": {"x1": 0.1, "x2": 0.1}}
    problem = certify.Problem.from_dict(tables | {"next": {"x1": "x1*x2", "x2": "0.5*x2"}})
    result = certify.audit(problem)
    assert result.verdict == "inconclusive" and "domain" in says(result)
    domain = {"lipschitz": {"domain": {"x1": [-1, 1], "x2": [-1, 1]}}}
    assert certify.audit(problem.replace(domain)).verdict == "certified"


def test_a_root_has_a_constant_only_away_from_zero():
    def tank(least):
        return scalar(
            "x - 0.1*sqrt(x) + u",
            x=0.5,
            w=None,
            method="lipschitz",
            lipschitz={"A": [[0]], "domain": {"x": [least, 1]}},
        )

    result = certify.audit(tank(0))
    assert result.verdict == "inconclusive" and "sqrt" in says(result)
    assert 0.95 <= certify.bounds(tank(0.04)).brackets["L_f"][1] <= 0.951


@pytest.mark.parametrize("term", ["0.1/x", "log(x)"])
def test_a_tube_that_reaches_a_pole(term):
    problem = scalar(
        f"x - 0.3 + 0.01*{term}",
        x=(0.45, 0.7),
        u=None,
        w=None,
        constraints={"box": "abs(x) <= 100"},
    )
    result = certify.audit(problem)
    assert result.verdict == "inconclusive"
    assert term in result.reason and "step 2" in result.reason


@both
@pytest.mark.parametrize(
    "constraints",
    [
        {"c": "x <= 2 - 0.25*k"},
        {f"c{k}": {"require": f"x <= {2 - 0.25 * k}", "at": k} for k in range(6)},
    ],
)
def test_each_step_is_tightened_by_its_own_limit(method, constraints):
    problem = scalar(
        u=(-3, 3), constraints=constraints, cost={"stage": "(x - 5)^2", "terminal": "(x - 5)^2"}
    )
    result = certify.audit(problem, method=method)
    upper = np.array(result.to_dict()["tube"]["upper"])[1:, 0]
    limits = 2 - 0.25 * np.arange(1, 6)
    assert result.verdict == "certified"
    assert (upper <= limits).all() and upper == approx(limits, abs=0.01)


@both
def test_a_declared_margin_holds_for_every_controller(method):
    problem = scalar(
        method=method,
        constraints={"roof": {"require": "x <= 1", "margin": 0.2}},
        cost={"stage": "(x - 5)^2"},
    )
    design = certify.audit(problem)
    assert design.margins["roof"] >= 0.2 - 1e-15
    assert certify.run(design, disturbance="vertex").states.max() <= 0.8


@both
def test_constraints_that_are_nonlinear_or_involve_inputs(method):
    constraints = {"power": "x^2 + u^2 <= 1.2", "mixed": "x + 2*u >= -0.8"}
    problem = scalar(
        "0.8*x + u + w",
        x=(0.85, 0.9),
        w=(-0.02, 0.02),
        method=method,
        constraints=constraints,
        cost={"stage": "x^2"},
    )
    result = certify.run(problem, disturbance="vertex")
    x, u = result.states[:-1, 0], result.inputs[:, 0]
    assert result.verdict == "certified"
    assert (x**2 + u**2 <= 1.2).all() and (x + 2 * u >= -0.8).all()


@both
def test_no_constraints_no_cost_and_one_step(method):
    assert certify.run(scalar(steps=1, method=method)).verdict == "certified"


@both
def test_an_input_with_one_value(method):
    result = certify.run(
        scalar("0.5*x + u + w", u=0.1, method=method, constraints={"c": "x <= 0.41"})
    )
    assert result.verdict == "certified" and (result.inputs == 0.1).all()


def test_a_plan_is_refuted_apart_from_its_task():
    """Each disturbance alone can be countered by an input that knows it, but none can know it."""
    result = certify.audit(scalar(constraints={"thin": final("abs(x) <= 0.09")}))
    assert result.verdict == "refuted" and result.reason.startswith("this plan")
    assert "the disturbance w widened it most" in says(result)
    assert certify.check(result.certificate).reason == result.reason


def test_a_loose_tube_is_inconclusive_and_blames_nonlinearity():
    problem = scalar(
        "sin(w)^2 + cos(w)^2",
        u=None,
        w=(-1, 1),
        steps=1,
        constraints={"c": final("x <= 1.01")},
    )
    result = certify.audit(problem)
    assert result.verdict == "inconclusive"
    assert all(words in says(result) for words in ("step 1", "'c'", "short by", "nonlinearity"))
