"""An inequality applies for as long as it says, however the checker splits or simplifies it."""

import pytest

import certify

# x passes 1 at t = 0.2, and is near 5 at the end of the first step.
RUNAWAY = {
    "dt": 1,
    "time": "continuous",
    "states": {"x": 0},
    "inputs": {"u": [-0.1, 0.1]},
    "ode": {"x": "5 + u"},
}
WITH_AN_INPUT = [
    "max(abs(x), abs(u)) <= {}",
    "max(x, u) <= {}",
    "-min(-x, u) <= {}",
    "{} >= max(u, max(u, x))",
    "abs(x) + abs(u) <= {}",
    "x + max(u, 0) <= {}",
    "max(x, effort) <= {}",
    "x + u - u <= {}",
    "x + 0*u <= {}",
]


def audit(rule, at, **tables):
    constraints = {"c": {"require": rule, "at": at}}
    tables = RUNAWAY | {"definitions": {"effort": "2*u"}, "constraints": constraints} | tables
    return certify.audit(certify.Problem.from_dict(tables))


@pytest.mark.parametrize("rule", WITH_AN_INPUT)
@pytest.mark.parametrize(("steps", "at"), [(1, "always"), (3, 0)])
def test_every_branch_of_an_inequality_with_an_input_lasts_the_whole_step(rule, steps, at):
    assert audit(rule.format(1), at, steps=steps).verdict == "refuted"
    assert audit(rule.format(5.5), at, steps=steps).verdict == "certified"


def test_an_input_that_is_fixed_counts_as_an_input():
    assert audit("x + u <= 1", 0, steps=3, inputs={"u": 0.1}).verdict == "refuted"


def test_an_inequality_on_the_state_alone_applies_at_its_instant():
    assert audit("x <= 1", 0, steps=3).verdict == "certified"


def test_the_links_of_a_chain_are_separate_inequalities():
    assert audit("u - 1 <= 0 <= 1 - x", 0, steps=3).verdict == "certified"
