"""A log is held to all that the problem requires, and exact data are never refuted."""

import json
import math

import pytest
from scipy.io import savemat

import certify

HELD = (
    'steps = 2\n[states]\nx = 0\n[inputs]\nu = [-1, 1]\n[next]\nx = "x + u"\n'
    "[hold]\nx = [-0.1, 0.1]"
)
DELAYED = (
    'steps = 2\n[states]\nx = [-1, 1]\n[inputs]\nu = [-1, 1]\n[next]\nx = "x + u"\n'
    "[rates]\nu = 0.5\n[cloud]\ndelay_steps = 1\nidle = { u = 0.25 }"
)


def test_a_log_that_leaves_the_hold_region_is_refuted(replay):
    result = replay(HELD, "x,u\n0,0\n0,0\n0,1\n1,1\n2,1\n3,0")
    first = result.violations[0]
    assert result.verdict == "refuted" and "the hold range of 'x'" in result.reason
    assert (first["kind"], first["line"], first["certain"]) == ("hold", 5, True)
    assert result.to_dict()["hold_margins"]["x"] == pytest.approx(-2.9)


def test_the_hold_region_applies_from_the_last_step_on(replay):
    assert replay(HELD, "x,u\n0,1\n1,-1\n0,0\n0,0").verdict == "certified"
    assert replay(HELD, "x,u\n0,1\n1,0\n1,-1\n0,0").verdict == "refuted"


def test_a_log_that_ends_before_the_hold_region_applies_is_not_certified(replay):
    assert replay(HELD, "x,u\n0,0\n0,0").verdict == "inconclusive"


@pytest.mark.parametrize(("first", "verdict"), [(0.75, "certified"), (-0.3, "refuted")])
def test_after_a_delay_the_first_input_keeps_its_rate_from_the_idle_one(replay, first, verdict):
    log = {"x": [0, first, 2 * first], "u": [first] * 3}
    assert replay(DELAYED, log).verdict == verdict


@pytest.mark.parametrize("clock", ["t", "k", "t/dt", "r"])
def test_the_clock_advances_by_whole_steps_across_lost_rows(replay, clock):
    problem = f'steps = 6\ndt = 1\n[states]\nx = 0\n[next]\nx = "x + {clock}"\n'
    problem += "[signals]\nr = [0, 1, 2, 3, 4, 5, 6]" * (clock == "r")
    result = replay(problem, "t,x\n0,0\n1,0\n2,1\n4,6\n5,10\n6,15")
    assert result.verdict == "inconclusive" and not result.unexplained
    assert replay(problem, "t,x\n0,0\n1,0\n2,1\n3,3\n4,6\n5,10\n6,15").verdict == "certified"


def test_a_jump_across_lost_rows_is_still_found(replay):
    problem = 'steps = 6\ndt = 1\n[states]\nx = 0\n[next]\nx = "x + t"'
    assert replay(problem, "t,x\n0,0\n1,0\n2,1\n4,9\n5,13\n6,18").verdict == "refuted"


@pytest.mark.parametrize("gain", [1000, -1000, 1e9])
def test_a_saturated_tanh_gets_a_verdict(replay, gain):
    problem = (
        f'steps = 2\n[states]\nv = 1\n[inputs]\nu = [-2, 2]\n[next]\nv = "u - 0.2*tanh({gain}*v)"'
    )
    holding = 1 + math.copysign(0.2, gain)
    assert replay(problem, {"v": [1, 1, 1], "u": [holding] * 3}).verdict == "certified"
    assert replay(problem, {"v": [1, 1, 1], "u": [1] * 3}, exact=True).verdict == "refuted"


@pytest.mark.parametrize(
    ("cell", "verdict"),
    [("", "certified"), ("NaN", "certified")]
    + [(cell, "inconclusive") for cell in ("OVER", ">100", "inf")],
)
def test_the_last_input_may_be_empty_but_not_unreadable(replay, cell, verdict):
    problem = 'steps = 5\n[states]\nx = 0\n[inputs]\nu = [-1, 1]\n[next]\nx = "x + u"'
    assert replay(problem, f"x,u\n0,1\n1,-1\n0,1\n1,{cell}").verdict == verdict


PAIR = 'steps = 2\n[states]\nx = 0\n[inputs]\nu = [-9, 9]\nv = [-9, 9]\n[next]\nx = "x + v"\n'


@pytest.mark.parametrize(
    ("rule", "rows", "verdict"),
    [
        ("x + u <= 1", "0,0,0 0,0,0 0,0,0 0,0,0 0,5,", "refuted"),
        ("x + u <= 1", "0,0,0 0,5,", "refuted"),
        ("x + u <= 1", "0,0,0 0,0,0 0,0,0 0,0,0 0,,", "certified"),
        ("max(x, u) <= 1", "0,0,0 0,0,0 0,0,0 0,0,5 5,,", "refuted"),
        ("max(x, u) <= 1", "0,0,5 5,,", "refuted"),
        ("max(x, u) <= 1", "0,0,0 0,0,5 5,,", "certified"),  # it ends before step N
        ("x <= 1", "0,0,0 0,0,5 5,,", "refuted"),
    ],
)
def test_an_empty_last_input_excuses_other_values_only_at_step_n(replay, rule, rows, verdict):
    log = "\n".join(["x,u,v", *rows.split()])
    assert replay(PAIR + f'[constraints]\nc = "{rule}"', log).verdict == verdict


@pytest.mark.parametrize("at", ['"always"', "0"])
@pytest.mark.parametrize(
    ("rule", "verdict"),
    [
        ("max(abs(x), abs(u)) <= 1", "refuted"),
        ("max(abs(x), abs(u)) <= 6", "certified"),
        ("max(x + 9*k, u) <= 6", "certified"),  # k is 0 throughout the step
    ],
)
def test_in_continuous_time_a_limit_with_an_input_binds_its_last_state(replay, at, rule, verdict):
    problem = (
        'steps = 1\ndt = 1\ntime = "continuous"\n[states]\nx = 0\n[inputs]\nu = [-0.1, 0.1]\n'
        f'[ode]\nx = "5 + u"\n[constraints]\nc = {{ require = "{rule}", at = {at} }}'
    )
    assert replay(problem, "t,x,u\n0,0,0\n1,5,").verdict == verdict


SHAKEN = 'steps = 2\ndt = 1\n[states]\nx = 0\n[disturbances]\nw = [-0.1, 0.1]\n[next]\nx = "x + w"'


@pytest.mark.parametrize(
    ("rows", "lines"),
    [
        ("0,0,0 1,0,0 2,0,5", [4]),
        ("0,0,0 1,0,-5 1,0,0 2,0,0", [3]),
        ("0,0,0 1,0,0 2,0,0.1", []),
        ("0,0,0 1,0,0 2,0,", []),
    ],
)
def test_a_disturbance_keeps_its_range_though_no_transition_follows(replay, rows, lines):
    result = replay(SHAKEN, "\n".join(["t,x,w", *rows.split()]))
    assert result.verdict == ("refuted" if lines else "certified")
    assert [v["line"] for v in result.violations if v["kind"] == "disturbance"] == lines
    assert ("the range of 'w'" in result.reason) == bool(lines)


def test_a_recorded_disturbance_of_another_length_is_not_passed_over(tmp_path):
    problem, path = certify.Problem.from_text(SHAKEN), tmp_path / "log.mat"
    savemat(path, {"t": [0, 1, 2], "x": [0, 0, 0], "w": [5, 5]})
    with pytest.raises(certify.BadInput, match="'w' has 2 values"):
        certify.replay(problem, path)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("row", range(3))
@pytest.mark.parametrize(
    ("cell", "verdict"),
    [(cell, "certified") for cell in ("", "NaN")]
    + [(cell, "inconclusive") for cell in ("OVER", ">100")]
    + [(cell, "refuted") for cell in ("inf", "-inf", "1e999")],
)
def test_a_disturbance_may_be_empty_but_not_infinite_or_unreadable(
    replay, tmp_path, cell, verdict, row, exact
):
    rows = [f"{k},0,{cell if k == row else 0}" for k in range(3)]
    result = replay(SHAKEN, "\n".join(["t,x,w", *rows]), exact=exact)
    assert result.verdict == verdict
    assert (f"w is no number on line {row + 2}" in result.reason) == (verdict == "inconclusive")
    json.dumps(result.to_dict(), allow_nan=False)
    if cell == "inf" and not exact:
        assert "w is infinite" in result.report(tmp_path / "r.html")[0].read_text(encoding="utf-8")


def test_a_disturbance_column_of_text_alone_is_no_pass(replay):
    assert replay(SHAKEN, "t,x,w\n0,0,OVER\n1,0,OVER\n2,0,OVER").verdict == "inconclusive"
    assert replay(SHAKEN, "t,x,w\n0,0,OVER\n1,5,OVER\n2,5,OVER").verdict == "refuted"
