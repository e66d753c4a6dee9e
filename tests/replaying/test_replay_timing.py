"""The rows of an [ode] problem's log stand where their times put them."""

import numpy as np
import pytest

from certify import TableOptions

RAMP = 'steps = 10\ndt = 1\n[states]\nx = 0\n[ode]\nx = "1"\n'
DRIVEN = 'steps = 4\ndt = 1\n[states]\nx = 0\n[signals]\nr = [0, 0, 8, 8, 8]\n[ode]\nx = "r"\n'
RATED = 'steps = 9\ndt = 1\n[states]\nx = 0\n[inputs]\nu = [-99, 99]\n[ode]\nx = "0*u"\n'
RATED += "[rates]\nu = 1"


def ramp(spacing, rows):
    times = np.round(spacing * np.arange(rows), 9)
    return {"t": times, "x": times}


def rated(spacing, inputs):
    return ramp(spacing, len(inputs)) | {"x": np.zeros(len(inputs)), "u": inputs}


@pytest.mark.parametrize(
    ("spacing", "rows", "rule", "verdict"),
    [
        (0.625, 17, "x <= 8", "refuted"),
        (0.625, 17, "x >= 9", "certified"),
        (0.625, 11, "x <= 8", "inconclusive"),  # it ends before step 10
        (1.25, 11, "x >= 12", "refuted"),
        (1.25, 11, "x <= 11", "certified"),
        (1.05, 11, "x >= 10.4", "inconclusive"),  # no row is near step 10
        (1.01, 11, "x >= 10", "certified"),
    ],
)
def test_a_step_is_found_by_its_time(replay, spacing, rows, rule, verdict):
    problem = RAMP + f'[constraints]\nend = {{ require = "{rule}", at = "final" }}'
    assert replay(problem, ramp(spacing, rows)).verdict == verdict


@pytest.mark.parametrize(
    ("spacing", "rows", "region", "verdict"),
    [
        (1.25, 12, [12, 20], "refuted"),
        (0.625, 12, [0, 20], "inconclusive"),
        (1.05, 12, [10, 20], "certified"),
    ],
)
def test_the_hold_begins_at_its_time(replay, spacing, rows, region, verdict):
    assert replay(RAMP + f"[hold]\nx = {region}", ramp(spacing, rows)).verdict == verdict


def test_a_signal_is_read_at_the_time_of_the_row(replay):
    problem = RAMP + f'[signals]\nr = {[k + 1 for k in range(11)]}\n[constraints]\nc = "x {{}} r"'
    assert replay(problem.format("<="), ramp(1.25, 9)).verdict == "certified"
    assert replay(problem.format("+ 1 <="), ramp(0.625, 9)).verdict == "refuted"


@pytest.mark.parametrize("end", [0, 4.8])  # as if the signal had not changed, and as it did
def test_a_signal_that_changes_between_two_rows_is_not_held(replay, end):
    result = replay(DRIVEN, f"t,x\n0,0\n1.3,0\n2.6,{end}")
    assert result.verdict == "inconclusive" and "line 4" in result.reason


def test_a_signal_that_is_recorded_or_steady_is_held(replay):
    assert replay(DRIVEN, "t,x,r\n0,0,0\n1.3,0,0\n2.6,0,8").verdict == "certified"
    assert replay(DRIVEN, "t,x\n0,0\n0.6,0\n1.4,0\n2,0\n2.6,4.8\n3.4,11.2").verdict == "certified"


@pytest.mark.parametrize(
    ("spacing", "inputs", "verdict"),
    [
        (1.5, [0, 1, 3, 4], "refuted"),
        (1.5, [0, 1, 2, 3], "certified"),
        (1.7, [0, 0, 2, 2], "refuted"),
        (0.7, [0, 2, 1, 1, 1], "refuted"),
        (0.625, [0, 1, 2, 3, 4, 5], "refuted"),
        (0.625, [0, 0.5, 1, 1.5, 2, 2.5], "certified"),
        (0.25, np.arange(13) / 4, "certified"),
        (0.25, np.arange(13) / 3, "refuted"),
        (1.02, np.arange(40), "certified"),
    ],
)
def test_a_rate_limit_is_that_of_one_step_at_any_spacing(replay, spacing, inputs, verdict):
    assert replay(RATED, rated(spacing, inputs)).verdict == verdict


def test_a_fast_clock_alone_refutes_no_rate_limit(replay):
    log = rated(0.98, np.arange(40))
    result = replay(RATED, log)
    assert result.verdict == "inconclusive" and "--sample-time 1" in " ".join(result.notes)
    assert replay(RATED, log, options=TableOptions(sample_time=1)).verdict == "certified"
