"""An easier task stays certified, and so does the same task in other units."""

from decimal import Decimal
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from stock import final, scalar

import certify
from certify.problem.changes import scaled


def cart(force=2, metre=1, newton=1):
    """The README's, with lengths and forces in other units."""
    drag = "0.3*v*abs(v)/metre"
    return certify.Problem.from_dict(
        {
            "steps": 25,
            "dt": 0.2,
            "parameters": {"metre": metre, "newton": newton},
            "states": {"x": [-0.05 * metre, 0.05 * metre], "v": 0},
            "inputs": {"force": [-force * newton, force * newton]},
            "disturbances": {"wind": [-0.1, 0.1]},
            "ode": {"x": "v", "v": f"metre*(force/newton + wind) - {drag}"},
            "cost": {"stage": "(x/metre - 3)^2 + 0.1*(force/newton)^2"},
            "constraints": {
                "speed": "abs(v) <= 1.2*metre",
                "arrive": final("abs(x - 3*metre) <= 0.1*metre"),
            },
        }
    )


def upright(force=5, metre=1, newton=1):
    return certify.Problem.from_dict(
        {
            "steps": 15,
            "dt": 0.1,
            "parameters": {"metre": metre, "newton": newton},
            "states": {"x": [0.28 * metre, 0.32 * metre], "v": 0},
            "inputs": {"force": [-force * newton, force * newton]},
            "disturbances": {"wind": [-0.3, 0.3]},
            "ode": {"x": "v", "v": "metre*(9.81*sin(x/metre) + force/newton + wind)"},
            "cost": {"stage": "(x/metre)^2 + 0.01*(force/newton)^2"},
            "constraints": {"up": final("abs(x) <= 0.05*metre")},
        }
    )


def test_an_input_with_no_limit_is_planned_run_and_stored():
    problem = scalar("x + u + w", u=(0, inf), steps=4, constraints={"far": final("x >= 1000")})
    run = certify.run(problem, disturbance="vertex")
    assert run.verdict == certify.check(run.certificate).verdict == "certified"
    assert run.inputs.min() >= 0 and run.states[-1, 0] >= 1000
    assert "u = [0, inf]" in problem.to_toml()
    assert certify.Problem.from_text(problem.to_toml()) == problem


@pytest.mark.parametrize("force", [2, 30, 300, 1e4, 1e6, 1e30, inf])
def test_the_cart_is_certified_with_any_force_limit(force):
    result = certify.audit(cart(force))
    assert result.verdict == "certified" and not result.warnings
    if force >= 30:  # the plan then uses about 6, so the limit is no part of the optimum
        assert result.cost == approx(certify.audit(cart(10)).cost, rel=0.02)


COSTS = [
    None,
    "-x/metre",
    "-(v/metre)^2",
    "1e9*(x/metre + 5)^2",
    "1e-9*abs(force/newton)",
    "-(force/newton)^2",
    "exp(3*v/metre)",
]


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    plant=st.sampled_from([cart, upright]),
    force=st.sampled_from([5, 40, 1e3, 1e6, inf]),
    metre=st.sampled_from([1, 1000, 1e-3]),
    newton=st.sampled_from([1, 1e-3, 1e4]),
    wind=st.sampled_from(["1", "0.3", "0"]),
    start=st.sampled_from(["1", "0.3", "0"]),
    cost=st.sampled_from(COSTS),
)
def test_an_easier_task_in_any_units_stays_certified(
    plant, force, metre, newton, wind, start, cost
):
    problem = plant(force, metre, newton)
    easier = problem.replace(
        {
            "disturbances": scaled(problem, "disturbances", Decimal(wind)),
            "states": scaled(problem, "states", Decimal(start)),
            "cost": cost and {"stage": cost},
        }
    )
    assert certify.audit(easier).verdict == "certified"


def test_a_fed_batch_reactor_whose_best_plan_has_no_tube_gets_a_simple_one():
    """The most product comes from starving the culture, where its growth rate is steepest."""
    problem = certify.Problem.from_dict(
        {
            "steps": 60,
            "dt": 1,
            "parameters": {"Yx": [0.3, 0.5], "Sin": [180, 220]},
            "states": {"X": 1, "S": 0.5, "V": 120},
            "inputs": {"u": [0, 0.2]},
            "definitions": {"mu": "0.02*S/(0.05 + S + S^2/5)"},
            "ode": {"X": "mu*X - u/V*X", "S": "-mu*X/Yx + u/V*(Sin - S)", "V": "u"},
            "cost": {"stage": "S"},
            "constraints": {"biomass": "X <= 3.7", "substrate": "S >= -0.01"},
        }
    )
    result, full = certify.audit(problem), certify.audit(problem.replace({"inputs": {"u": 0.2}}))
    assert result.verdict == full.verdict == "certified"
    assert result.cost < full.cost
