"""Constraints, input ranges and rate limits on recorded values."""

import numpy as np
import pytest

FREE = """
steps = 3
dt = 1
[states]
x = 0
[inputs]
u = [-0.3, 0.3]
[disturbances]
w = [-100, 100]
[ode]
x = "u + w"
[constraints]
"""


def places(entries):
    return [(entry["constraint"], entry["line"], entry["time"]) for entry in entries]


def log(*x, u=0.0, t=None):
    return {"t": np.arange(len(x)) if t is None else t, "x": x, "u": np.zeros(len(x)) + u}


@pytest.mark.parametrize("style", ["{!r}", "{:.18e}"])
@pytest.mark.parametrize("rule", ["x <= 0.1", "3*x <= 0.3", "x^2 <= 0.01", "x + u <= 0.4"])
def test_a_value_on_a_decimal_limit_keeps_it(replay, rule, style):
    result = replay(FREE + f'top = "{rule}"', log(0, 0.1, -0.1, u=0.3), style)
    assert (result.verdict, result.margins, result.violations) == ("certified", {"top": 0}, [])


def test_the_smallest_excess_is_never_a_pass(replay):
    problem = FREE + 'top = "x <= 0.3"'
    assert replay(problem, log(0, 0.1 + 0.2)).verdict == "inconclusive"
    assert replay(problem, log(0, 0.3000000001)).verdict == "refuted"


def test_always_covers_the_whole_log(replay):
    result = replay(FREE + 'top = "abs(x) <= 1"', log(0, 0, 0, 0, 0, -1.5, 0, 2))
    assert places(result.violations) == [("top", 7, 5), ("top", 9, 7)]
    assert result.margins["top"] == pytest.approx(-1)


def test_other_constraints_cover_their_steps(replay):
    problem = FREE + 'end = { require = "x <= 1", at = "final" }'
    assert replay(problem, log(5, 5, 5, 1, 5)).verdict == "certified"
    assert places(replay(problem, log(0, 0, 0, 2, 0)).violations) == [("end", 5, 3)]
    short = replay(problem, log(0, 0))
    assert (short.verdict, short.margins) == ("inconclusive", {"end": None})
    assert "step 3" in short.reason


def test_steps_are_found_by_time_in_a_finer_log(replay):
    problem = FREE + 'late = { require = "x <= 2.9", at = [2, 3] }'
    t = np.arange(17) / 4
    assert places(replay(problem, log(*t, t=t)).violations) == [("late", 14, 3)]


def test_a_declared_margin_must_be_left(replay):
    problem = FREE + 'top = { require = "x <= 1", margin = 0.1 }'
    kept, used = replay(problem, log(0, 0.9)), replay(problem, log(0, 0.95))
    assert (kept.verdict, kept.margins) == ("certified", {"top": 0.1})
    assert used.verdict == "refuted" and used.margins["top"] == pytest.approx(0.05)


def test_samples_within_the_sensor_error_are_too_near_to_call(replay):
    problem = FREE + 'top = "x <= 50"\n[sensors]\nx = 0.3'
    assert replay(problem, log(0, 49.7)).verdict == "certified"
    result = replay(problem, log(49.7, 49.8, 50.2, 50.3))
    assert result.verdict == "inconclusive"
    assert [entry["line"] for entry in result.near] == [3, 4, 5]
    assert [(v["line"], v["certain"]) for v in result.violations] == [(4, False), (5, False)]
    assert replay(problem, log(0, 50.4)).verdict == "refuted"


def test_input_ranges_and_rates(replay):
    problem = FREE + "[rates]\nu = 0.1"
    assert replay(problem, log(0, 0, 0, 0, u=[0.1, 0.2, 0.3, np.nan])).verdict == "certified"
    result = replay(problem, log(0, 0, 0, 0, u=[0.1, 0.3, 0.3, 0.4]))
    assert [(v["kind"], v["line"]) for v in result.violations] == [("rate", 3), ("input", 5)]
    gap = replay(problem, log(0, 0, 0, 0, u=[0, 0.1, 0.3, 0.3], t=[0, 1, 3, 4]))
    assert (gap.verdict, gap.violations) == ("inconclusive", [])


def test_a_missing_or_undefined_value_is_no_pass(replay):
    result = replay(FREE + 'top = "x <= 1"\nmixed = ["x <= 1", "u <= 1"]', "t,x\n0,0\n1,0.5")
    assert result.verdict == "inconclusive"
    assert result.margins == {"top": pytest.approx(0.5), "mixed": None}
    result = replay(FREE + 'root = "sqrt(x) <= 1"', log(0, 0.5, -1, 0))
    assert result.verdict == "inconclusive" and "line 4" in result.reason
