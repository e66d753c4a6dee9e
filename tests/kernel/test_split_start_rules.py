"""A start that is cut into cells: every cell counts, and only the plan's law is covered."""

from math import inf

import pytest
from kernel_cases import audit, certified, design, problem, run, sample, tight, unproved

from proofs_checks.verdict import BadInput

HALVES, SIXTEENTHS = [0, -1, -1], [0] * 15 + [-1] * 16
either_cell = pytest.mark.parametrize("sign", ["", "-"])


def test_cells_prove_what_one_zonotope_cannot():
    task = problem("x <= 0.4", next={"x": "x*(1 - x)*(1 + x)"}, states={"x": (0, 1)})
    unproved(audit(task), "'c'")
    assert certified(audit(task, cuts=SIXTEENTHS)).design.is_split
    assert not audit(task, cuts=[-1]).design.is_split


@either_cell
def test_rows_rates_costs_and_bounds_are_those_of_the_worst_cell(sign):
    tight(lambda b: audit(problem(f"{sign}x <= {b}"), cuts=HALVES), 1.1, "'c'")

    def rated(rate):  # the input changes by 0.25 x, and by the plan's own 0.1
        task = problem(steps=2, rates={"u": str(rate)}, next={"x": "x + u"})
        return audit(task, inputs=[0, float(f"{sign}0.1")], gain=-0.5, cuts=HALVES)

    tight(rated, 0.35, "the rate limit")
    found = certified(audit(problem(cost={"terminal": f"{sign}x"}), gain=-0.5, cuts=HALVES))
    tube = found.design.tube
    assert 0.6 <= found.claims["cost"] < 0.6001
    assert tube.states.lo[1] <= -0.6 and tube.states.hi[1] >= 0.6
    assert tube.inputs.lo[0] <= -0.5 and tube.inputs.hi[0] >= 0.5


@either_cell
def test_one_undefined_cell_stops_the_whole(sign):
    term = f"sqrt(0.5 + {sign}x)"
    unproved(audit(problem(steps=2, next={"x": term}), cuts=HALVES), "at step 0, `sqrt")
    assert audit(problem(cost={"terminal": term}), cuts=HALVES).claims["cost"] == inf


def test_a_run_from_any_cell_follows_the_law_alone():
    task = problem(dt="1", time="continuous", ode={"x": "u + w"})
    record = design(task, gain=-0.5, cuts=HALVES)
    for x in (-1, 1):
        found = certified(
            run(task, record, sample(x, -x / 2), sample(x / 2) | {"coordinates": [0]})
        )
    assert found.design.tube.pipe.lo.min() <= -1 and found.design.tube.pipe.hi.max() >= 1
    local = sample(0, 0, source="local", witness={"centre": [], "mixing": []})
    unproved(run(task, record, local), "admits no local input")


def test_cells_count_against_the_limits():
    with pytest.raises(BadInput, match="boxes in a cover"):
        audit(problem(steps=100), cuts=[0] * 10_000)
    wide = {"disturbances": {f"w{i}": (0, 1) for i in range(400)}, "next": {"x": "x"}}
    with pytest.raises(BadInput, match="operations in a run or a cover"):
        audit(problem(steps=100, **wide), cuts=[0] * 6000)
