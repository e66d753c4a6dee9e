"""The tolerance widens every tube, and is all that a transition may be off by."""

import pytest
from kernel_cases import (
    METHODS,
    audit,
    certified,
    design,
    draft,
    held,
    problem,
    run,
    sample,
    tight,
    unproved,
)

from proofs_checks.check import examine
from proofs_checks.verdict import BadInput


def allowing(task, tolerance=0.0, start=0.0, **more):
    record = design(task, **more)
    record["allowance"] |= {"tolerance": [tolerance], "start": [start]}
    return record


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("is_stated", [True, False])
def test_the_tube_grows_by_the_tolerance_at_each_step(method, is_stated):
    def find(limit):
        stated = {"tolerance": {"x": "0.05"}} if is_stated else {}
        task = problem(f"x <= {limit}", steps=2, method=method, **stated)
        return examine(draft(task, design=allowing(task, 0.0 if is_stated else 0.05)))

    tight(find, 1.3, "constraint 'c' is short")


def test_it_is_added_over_a_delay_and_in_continuous_time():
    def delayed(limit):
        return audit(problem(f"x <= {limit}", tolerance={"x": "0.05"}, cloud={"delay_steps": 1}))

    def flowing(limit):
        flow = {"ode": {"x": "u + w"}, "dt": "1", "time": "continuous"}
        return audit(problem(f"x <= {limit}", tolerance={"x": "0.05"}, **flow))

    tight(delayed, 1.3, "constraint 'c' is short")
    tight(flowing, 1.15, "constraint 'c' is short")


def test_the_held_set_must_bear_it():
    def find(size):
        task = problem(hold={"x": (-1, 1)}, tolerance={"x": str(size)})
        return audit(task, gain=-0.99, hold=held(0.3))

    certified(find(0.18))
    unproved(find(0.21), "the set is not held")


def test_a_rate_limit_allows_for_it():
    def find(rate):
        task = problem(states={"x": 0}, steps=2, tolerance={"x": "0.05"}, rates={"u": str(rate)})
        return audit(task, gain=-1.0)

    tight(find, 0.15, "the rate limit")


@pytest.mark.parametrize("stated", [{"x": "0.01"}, "rounding"])
def test_a_design_cannot_raise_the_problems_own(stated):
    task = problem(tolerance=stated)
    unproved(examine(draft(task, design=allowing(task, 0.02))), "above the problem's own")


def test_a_transition_may_be_off_by_it_and_no_more():
    task = problem(tolerance={"x": "0.05"})

    def find(x):
        return run(task, design(task), sample(0.5, 0.0), sample(x, w=0.1))

    tight(find, 0.65, "does not explain", inward=-1)
    assert "a tolerance on each next state: x 0.05" in find(0.6).assumptions[0]


def test_a_start_may_be_past_its_range_by_a_rounding_but_never_past_a_limit():
    def find(x, require=None, start=1e-7):
        task = problem(require, at=[0, 0])
        return run(task, allowing(task, start=start), sample(x))

    certified(find(1 + 5e-8))
    unproved(find(1 + 2e-7), "starts outside its range")
    assert find(1 + 5e-8, "x <= 1").verdict == "refuted"
    unproved(find(1.0, start=1e-3), "not tiny")


def test_a_negative_tolerance_is_refused():
    task = problem()
    unproved(examine(draft(task, design=allowing(task, -0.05))), "negative")
    with pytest.raises(BadInput, match="cannot be negative"):
        audit(problem(tolerance={"x": "-0.05"}))


def test_version_1_has_no_tolerance():
    task = problem()
    with pytest.raises(BadInput, match="unknown key"):
        examine(draft(task, design=allowing(task, 0.05)) | {"version": 1})


def test_in_continuous_time_it_binds_a_row_that_ends_with_its_step():
    def find(u):
        flow = {"ode": {"x": "0"}, "dt": "1", "time": "continuous", "states": {"x": 0}}
        return audit(problem("x + u <= 1", "always", tolerance={"x": "0.5"}, **flow), inputs=u)

    tight(find, 0.5, "constraint 'c' is short", inward=-1)
