"""The default tolerance: it covers a real plant, and never costs a verdict."""

import numpy as np
import pytest
from real_plants import cart, drive
from stock import METHODS, audited, final, scalar

import certify


def decay(**tables):
    """x' = -x from 1, whose RK4 and Euler errors over one step are known."""
    problem = {"steps": 3, "dt": 0.5, "states": {"x": 1}, "ode": {"x": "-x"}}
    return certify.Problem.from_dict(problem | tables)


@pytest.mark.parametrize(
    ("integrator", "mapped"),
    [("euler", 0.5), ("rk4", 1 - 1 / 2 + 1 / 8 - 1 / 48 + 1 / 384)],
)
def test_the_estimate_is_the_true_error_and_the_tolerance_three_times_that(integrator, mapped):
    found = certify.audit(decay(integrator=integrator)).to_dict()
    error = abs(np.exp(-0.5) - mapped)
    assert found["integration_error"] == pytest.approx([error], rel=0.05)
    assert 3 * error * 0.95 <= found["tolerance"][0] <= 6 * error
    assert found["verdict"] == "certified" and not any("integrator" in w for w in found["warnings"])


@pytest.mark.parametrize("name", ["cart", "reactor", "satellite", "tanks"])
def test_a_plant_that_scipy_integrates_and_float32_measures_gives_no_fault(name):
    design = cart() if name == "cart" else audited(name)
    controller = certify.Controller(design)
    for seed in range(2):
        found = drive(design, controller, seed).result
        assert found.verdict == "certified", found.reason


def test_half_as_much_wind_again_is_caught():
    found = drive(cart(), certify.Controller(cart()), 0, scale=1.5)
    assert found.result.verdict != "certified" and not found.decisions[1].certified


def test_rounding_is_the_claim_about_the_map_alone():
    design = certify.audit(cart().problem.replace({"tolerance": "rounding"}))
    assert design.tolerance.max() < 1e-8 and not design.warnings
    assert not drive(design, certify.Controller(design), 0).decisions[1].certified
    assert cart().margins == pytest.approx(design.margins, abs=2e-3)


def test_a_tolerance_that_cannot_be_certified_leaves_the_old_claim_and_advice_that_works():
    design = audited("pendulum")
    (warning,) = design.warnings
    assert design.verdict == "certified" and design.tolerance.max() < 1e-7
    assert "in dtheta (an estimate)" in warning and "substeps = 8" in warning
    assert certify.check(design.certificate).warnings == [warning]
    cured = audited("pendulum_ode")
    assert cured.problem == design.problem.replace({"substeps": 8, "name": cured.problem.name})
    assert not cured.warnings and (cured.tolerance > 2 * cured.integration_error).all()


def test_euler_is_advised_to_become_rk4():
    design = certify.audit(decay(integrator="euler", constraints={"c": final("x <= 0.13")}))
    assert design.verdict == "certified" and 'integrator = "rk4"' in design.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_task_with_no_room_even_for_float32_stays_certified(method):
    tight = scalar(
        steps=1, x=100, method=method, constraints={"c": final("abs(x - 100) <= 0.100001")}
    )
    design = certify.audit(tight)
    assert design.verdict == "certified" and "no room for float32" in design.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_stated_tolerance_is_proved_or_the_task_is_not_certified(method):
    def audit(size):
        limit = {"c": final("abs(x) <= 0.2")}
        return certify.audit(
            scalar(steps=1, method=method, tolerance={"x": size}, constraints=limit)
        )

    assert audit(0.09).cloud_margins["c"] == pytest.approx(0.01, abs=1e-4)
    assert audit(0.09).to_dict()["tolerance"] == pytest.approx([0.09])
    assert audit(0.11).verdict == "inconclusive"


def test_a_stated_tolerance_that_the_integrator_exceeds_is_warned_of():
    assert "in x (an estimate)" in certify.audit(decay(tolerance={"x": 1e-6})).warnings[-1]


def test_under_hold_the_set_bears_the_tolerance_too():
    tables = {"inputs": {"u": [-2, 2]}, "disturbances": {"w": [-0.1, 0.1]}}
    tables |= {"ode": {"x": "sin(x) + u + w"}, "hold": {"x": [-0.3, 0.3]}, "steps": 4}
    design = certify.audit(decay(**tables))
    assert design.verdict == "certified" and not design.warnings
    assert design.tolerance[0] > 2 * design.integration_error[0] > 0


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (0.001, "give it by state"),
        ("exact", "not one of auto, rounding"),
        ({"y": 1}, "is not a state"),
        ({"x": -1}, "cannot be negative"),
        ({"x": [-1, 1]}, "give one number"),
    ],
)
def test_a_wrong_tolerance_is_bad_input(value, words):
    with pytest.raises(certify.BadInput, match=words):
        scalar(tolerance=value)


@pytest.mark.parametrize("value", ["auto", "rounding", {"x": 0.01}])
def test_a_tolerance_is_saved_and_read_again(value):
    problem = scalar(tolerance=value)
    assert certify.Problem.from_text(problem.to_toml()) == problem
    assert (problem == scalar()) == (value == "auto")


def test_a_file_may_still_call_a_parameter_tolerance():
    assert scalar("x + tolerance*u + w", parameters={"tolerance": 0.5}).steps == 5
    with pytest.raises(certify.BadInput, match="above the first table"):
        scalar(parameters={"tolerance": "rounding"})
