"""The order of the design loop's steps, and when it stops."""

import re
from pathlib import Path

import pytest
from stock import final, scalar

import certify
from certify.design import diagnosis
from certify.planning import feedback_design

MANUAL = Path(__file__).parents[2] / "docs" / "method.md"
STEPS = re.findall(r"^\d\. \*\*.+?\*\* \(`(\w+)`\)", MANUAL.read_text("utf-8"), re.MULTILINE)


@pytest.fixture
def steps_taken(monkeypatch):
    taken = []

    def recorded(step):
        def call(*arguments):
            taken.append(step.__name__)
            return step(*arguments)

        return call

    monkeypatch.setattr(diagnosis, "MOST_TESTS", 0)  # each test of a remedy is another search
    for name in STEPS:
        monkeypatch.setattr(feedback_design, name, recorded(getattr(feedback_design, name)))
    return taken


def ending_within(limit, dynamics="x + u + w"):
    constraints = {"end": final(f"abs(x) <= {limit}")}
    return scalar(dynamics, x=(-1, 1), u=(-3, 3), w=(-0.01, 0.01), steps=5, constraints=constraints)


def test_a_failing_linear_task_takes_the_manuals_eight_steps_once(steps_taken):
    assert certify.audit(ending_within(0.005)).verdict != "certified"
    assert len(STEPS) == 8 and steps_taken[:8] == STEPS
    assert steps_taken.count("put_safety_first") == steps_taken.count("plan_more_gently") == 1


def test_a_nonlinear_near_miss_is_planned_again(steps_taken):
    assert certify.audit(ending_within(0.009, "x + 0.01*x^2 + u + w")).verdict != "certified"
    assert steps_taken[:14] == 2 * STEPS[:7]


def test_no_step_runs_after_a_plan_is_accepted(steps_taken):
    assert certify.audit(ending_within(0.5)).verdict == "certified"
    assert steps_taken == ["plan", "choose_gains", "tighten"]


def test_no_tube_is_sought_if_the_undisturbed_plan_fails(steps_taken):
    problem = scalar("x + u + w", u=(-1, 1), steps=3, constraints={"far": final("x >= 100")})
    assert certify.audit(problem).verdict != "certified"
    assert steps_taken[:3] == ["plan", "choose_gains", "put_safety_first"]
    assert "tighten" not in steps_taken  # nor in the tests of more steps, which follow
