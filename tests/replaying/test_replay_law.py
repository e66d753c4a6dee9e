"""The logged inputs against the law under [controller]."""

import numpy as np
import pytest
from replaying.loop_logs import PID, pid_log, without

from proofs_checks import logged_laws

RELAY = """
steps = 5
states = { T = [0, 40] }
inputs = { heat = [0, 1] }
disturbances = { w = [-5, 5] }
next = { T = "T + heat + w" }
controller = { heat = "if(T < 20, 1, 0)" }
"""


@pytest.mark.parametrize(
    ("cells", "verdict"),
    [
        ("19,1\n21,0\n22,", "certified"),
        ("19,1\n20,1\n20,0", "certified"),  # on the jump, rounding may have taken either side
        ("19,1\n20,0.5\n22,0", "refuted"),  # but nothing between them
        ("19,1\n20.001,1\n22,0", "refuted"),
        ("19,1\n19.999,0\n22,0", "refuted"),
        ("19,1\n21,\n22,0", "inconclusive"),
    ],
)
def test_a_relay(replay, cells, verdict):
    assert replay(RELAY, f"T,heat\n{cells}").verdict == verdict


@pytest.mark.parametrize("gap", ["k >= 2", "count >= 2", "t >= 2"])
def test_a_count_is_not_blurred(replay, gap):
    problem = RELAY.replace("T < 20", gap) + 'memory.count = { start = 0, next = "count + 1" }'
    assert replay(problem, "T,heat\n1,0\n1,0\n1,1\n1,1").verdict == "certified"
    assert [m["line"] for m in replay(problem, "T,heat\n1,0\n1,0\n1,0\n1,1").mismatches] == [4]


def test_a_memory_on_a_jump_is_settled_by_the_next_input(replay):
    problem = RELAY.replace('"if(T < 20, 1, 0)"', '"on"')
    problem += 'memory.on = { start = 0, next = "if(T < 20, 1, on)" }'
    for later, verdict in (("11", "certified"), ("00", "certified"), ("01", "refuted")):
        assert replay(problem, "T,heat\n20,0\n21,{}\n21,{}".format(*later)).verdict == verdict


@pytest.mark.parametrize(
    ("number", "style"), [(float, "{!r}"), (float, "{:.4f}"), (np.float32, "{:.9g}")]
)
@pytest.mark.parametrize("dropped", ["integral", ""])
def test_a_saturating_pid_is_certified(replay, number, style, dropped):
    result = replay(PID, without(pid_log(150, number=number), dropped), style)
    assert result.verdict == "certified", result.reason
    assert "the law gives" in result.reason
    assert result.to_dict()["mismatches"] == []


@pytest.mark.parametrize("change", [{"gain": 3.003}, {"integral_gain": 0.1002}])
def test_one_changed_gain_is_refuted(replay, change):
    log = without(pid_log(**change), "integral")
    result = replay(PID, log, "{:.7g}")
    first = result.mismatches[0]
    assert (result.verdict, first["input"], result.unexplained) == ("refuted", "force", [])
    assert first["logged"] == pytest.approx(log["force"][first["line"] - 2])
    assert f"line {first['line']}, where force is {first['logged']:.7g}" in result.reason


def test_a_mismatch_is_in_the_report(replay, tmp_path):
    log = pid_log(12)
    right, log["force"][-1] = log["force"][-1], 0.25
    result = replay(PID, log)
    assert [(m["line"], m["expected"]) for m in result.mismatches] == [
        (13, pytest.approx(right, abs=1e-5))
    ]
    assert "Not as the law gives" in result.report(tmp_path / "r.html")[0].read_text()


def test_the_memory_comes_from_its_column(replay):
    log = pid_log(start=-8.0)
    assert replay(PID, log).verdict == "certified"
    assert replay(PID, without(log, "integral")).verdict == "refuted"
    assert replay(PID, pid_log(integral_gain=0.11)).mismatches[0]["kind"] == "memory"


def test_a_lost_row_loses_the_memory(replay):
    log = {name: np.delete(column, 20) for name, column in without(pid_log(), "integral").items()}
    result = replay(PID, log)
    assert result.verdict == "inconclusive"
    assert any("law was not checked on lines 22" in text for text in result.unchecked)


def test_a_constraint_on_the_memory(replay):
    log = pid_log()
    least = log.pop("integral").min()
    for room, verdict in ((1e-3, "certified"), (-1e-3, "refuted")):
        assert replay(f'{PID}wound = "integral >= {least - room}"', log).verdict == verdict


def test_a_law_that_magnifies_rounding_confirms_nothing(replay):
    problem = RELAY.replace('"if(T < 20, 1, 0)"', '"1e6*(T - 20) + 0.5"')
    result = replay(problem, "T,heat\n20,0.9\n20,0.1")
    assert (result.verdict, "too uncertain" in result.reason) == ("inconclusive", True)


def test_the_work_is_bounded(replay, monkeypatch):
    monkeypatch.setattr(logged_laws, "MOST_OPERATIONS", 100)
    result = replay(PID, pid_log(12))
    assert (result.verdict, "bound the work" in result.reason) == ("inconclusive", True)


def test_blur_does_not_add_up_over_a_long_log(replay):
    problem = RELAY.replace('"if(T < 20, 1, 0)"', '"total"')
    problem += 'memory.total = { start = 0.5, next = "total + T - 20" }'
    wanted = 0.5 + 0.3 * np.sin(np.arange(601) / 3)
    log = {"T": 20 + np.diff(wanted), "heat": wanted[:-1]}
    assert replay(problem, log, "{:.3f}").verdict == "certified"
    log["heat"][550] += 0.01
    assert [m["line"] for m in replay(problem, log, "{:.3f}").mismatches] == [552]


@pytest.mark.parametrize(
    ("law", "inputs", "verdict"),
    [
        ("if(t >= 4, 1, 0)", "000011", "certified"),
        ("if(t >= 4, 1, 0)", "010111", "refuted"),
        ("t/200", [0.5, 0.505, 0.51], "certified"),
        ("t/200", [0, 0.005, 0.01], "certified"),
        ("t/200", [0, 0.505, 0.01], "refuted"),
    ],
)
def test_a_log_that_begins_late_keeps_to_one_clock(replay, law, inputs, verdict):
    problem = "dt = 1" + RELAY.replace("if(T < 20, 1, 0)", law)
    problem = problem.replace('next = { T = "T + heat + w" }', 'ode = { T = "heat + w" }')
    rows = "".join(f"{100 + k},1,{heat}\n" for k, heat in enumerate(inputs))
    assert replay(problem, "time,T,heat\n" + rows).verdict == verdict
