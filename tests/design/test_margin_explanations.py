"""What `explain_margins` and `input_saturation` say of plants with known answers."""

import copy

import pytest
from margin_plants import drifting, scalar

import certify
from certify.design.margins import falsify_constraints, input_saturation


def explained(problem):
    result = certify.audit(problem)
    return certify.explain_margins(result, falsify_constraints(result))


@pytest.mark.parametrize("method", ["feedback", "lipschitz"])
def test_each_cause_takes_its_known_share(method):
    (margin,) = explained(
        drifting(
            "x + 0.05 + w + 2*v",
            method=method,
            tolerance={"x": 0.005},
            disturbances={"w": [-0.1, 0.1], "v": [-0.01, 0.01]},
            constraints={"box": {"require": "abs(x) <= 1", "margin": 0.125}},
        )
    )
    assert (margin.step, margin.declared) == (4, 0.125)
    assert margin.nominal == pytest.approx(0.8)
    known = {"the disturbance w": 0.4, "the initial set": 0.1, "the disturbance v": 0.08}
    known["the model's tolerance"] = 0.02
    assert list(margin.consumers)[:4] == list(known)
    assert margin.consumers == pytest.approx(known | {"rounding": 0, "nonlinearity": 0}, abs=2e-6)
    assert 0.2 - 2e-6 < margin.proved == margin.cloud == margin.bound <= margin.reached
    assert margin.reached == pytest.approx(0.22)


@pytest.mark.parametrize("example", ["pendulum", "first_order"])
def test_the_causes_add_up_and_the_quick_search_matches_the_full_one(example):
    result = certify.audit(example)
    full = certify.falsify(result)
    for margin in certify.explain_margins(result, falsify_constraints(result)):
        assert margin.nominal - sum(margin.consumers.values()) == pytest.approx(margin.cloud)
        assert margin.cloud <= margin.reached <= full.margins[margin.name] + 1e-4


def test_the_fused_margin_is_kept_apart_from_the_cloud_plans():
    (margin,) = explained("first_order")
    assert margin.proved == 0
    assert margin.cloud == pytest.approx(2.0401263, abs=1e-4)


def test_sensor_error_is_a_cause():
    problem = scalar(sensors={"x": 0.05}, constraints={"box": "abs(x) <= 0.25"})
    assert explained(problem)[0].consumers["sensor error"] > 0.02


def test_a_failed_design_shows_its_shortfall_and_proves_nothing():
    tight, loose = explained(drifting(constraints={"tight": "x <= 0.3", "loose": "x >= -2"}))
    assert (tight.proved, tight.cloud, loose.proved, loose.cloud) == (None,) * 4
    assert (tight.bound, tight.reached, loose.bound) == pytest.approx((-0.2, -0.2, 1.5))
    assert next(iter(tight.consumers)) == "the disturbance w"


def test_a_tube_that_stops_gives_the_step_and_no_figure():
    (margin,) = explained(drifting("0.001/x + w"))
    assert (margin.step, margin.bound, margin.consumers) == (1, None, {})


def test_a_design_without_a_plan_still_names_its_constraints():
    assert explained(scalar("x*x + u + w", method="lipschitz")) == [certify.Margin("box")]


def test_a_run_shows_its_own_slack_and_inputs():
    run = certify.run("first_order", initial={"x": -10}, disturbance="zero")
    (margin,), (use,) = certify.explain_margins(run), input_saturation(run)
    assert margin.proved == pytest.approx(2.5 - abs(run.states[-1, 0]))
    assert (margin.step, margin.cloud, margin.consumers) == (10, None, {})
    assert (use.greatest, use.saturated_steps) == (run.inputs.max(), (0, 1))


def test_a_rejected_certificate_shows_no_figure():
    forged = copy.deepcopy(certify.audit(scalar()).certificate)
    forged["claims"]["margins"]["box"] = 5.0
    result = certify.check(forged)
    assert certify.explain_margins(result, certify.falsify(result)) == [certify.Margin("box")]
    assert input_saturation(result) == []


def test_saturation_and_rates_of_a_design():
    problem = scalar(
        states={"x": 2.5}, constraints=None, cost={"stage": "x^2"}, rates={"u": 1.5}, steps=5
    )
    (use,) = input_saturation(certify.audit(problem))
    assert use.saturated_steps[:2] == (0, 1) and 4 not in use.saturated_steps
    assert 0 <= use.headroom == pytest.approx(use.least + 1)
    assert 0 < use.largest_change <= use.rate_limit == 1.5


def test_a_margin_that_is_least_between_samples():
    """x = sin t peaks between the samples at t = 1 and t = 2."""
    problem = drifting(
        next=None,
        ode={"x": "cos(t) + 0*w"},
        dt=1,
        time="continuous",
        states={"x": 0},
        constraints={"top": "x <= 1.5"},
    )
    (margin,) = explained(problem)
    assert margin.step == 1 and margin.proved <= 0.5 <= margin.reached + 1e-6 < 0.55


def test_a_margin_that_is_least_during_the_hold():
    problem = drifting("0.5*x + w", states={"x": 0}, hold={"x": [-0.5, 0.5]})
    (margin,) = explained(problem)
    assert (margin.step, margin.consumers) == (5, {})
    assert 0.5 <= margin.proved <= 0.8 < margin.reached
