"""Logs of the measured signals alone."""

from dataclasses import replace

import numpy as np
import pytest
from replaying.loop_logs import CART, cart_log, flow

from certify.replaying.result import findings_of
from certify.replaying.witness import Witness
from proofs_checks import logged_states
from proofs_checks.logged_states import Trajectories

RANGER = """
steps = 10
measured = ["r"]
states = { x = [2.9, 3.1], y = [3.9, 4.1] }
inputs = { u = [-1, 1] }
disturbances = { w = [-0.01, 0.01] }
definitions = { r = "norm(x, y)" }
next = { x = "x + u + w", y = "0.9*y" }
sensors = { r = 0.01 }
"""
SWING = """
steps = 30
dt = 0.1
substeps = 4
measured = ["a"]
states = { a = [0.9, 1.1], b = [-0.2, 0.2] }
inputs = { u = [-5, 5] }
disturbances = { w = [-0.1, 0.1] }
ode = { a = "b", b = "u + w - 9*sin(a)" }
sensors = { a = 0.001 }
constraints = { speed = "abs(b) <= 3.5" }
"""


def test_the_tube_holds_the_true_speed(replay):
    log, speeds = cart_log(start=(0.1, -0.1))
    result = replay(CART, log)
    tube = findings_of(result).followed.tube.states
    assert result.verdict == "certified"
    assert ((tube.lo[:, 1] <= speeds) & (speeds <= tube.hi[:, 1])).all()
    assert "initial range" in " ".join(result.assumptions)


@pytest.mark.parametrize(
    ("room", "verdict"), [(0.03, "certified"), (-1e-6, "inconclusive"), (-0.03, "refuted")]
)
def test_a_limit_on_the_missing_state(replay, room, verdict):
    log, speeds = cart_log()
    assert replay(CART.replace("v <= 10", f"v <= {speeds.max() + room}"), log).verdict == verdict


@pytest.mark.parametrize(
    ("room", "verdict"), [(0.0011, "certified"), (-1e-4, "inconclusive"), (-0.0011, "refuted")]
)
def test_a_limit_on_the_measured_state(replay, room, verdict):
    log, _ = cart_log()
    log["x"][-1] = cart_log()[1][:-1].sum() / 10  # the true position
    assert replay(CART.replace("v <= 10", f"x <= {log['x'][-1] + room}"), log).verdict == verdict


@pytest.mark.parametrize("change", [{"start": (0, 0.15)}, {"wind": 0.5}])
def test_a_log_that_no_trajectory_explains(replay, change):
    result = replay(CART, cart_log(**change)[0])
    assert (result.verdict, "no trajectory" in result.reason) == ("refuted", True)


@pytest.mark.parametrize("position", [0.103, -3])
def test_a_measured_state_may_start_outside_its_range(replay, position):
    log, speeds = cart_log(start=(position, 0.1))
    result = replay(CART, log)
    tube = findings_of(result).followed.tube.states
    assert result.verdict == "certified"
    assert ((tube.lo[:, 1] <= speeds) & (speeds <= tube.hi[:, 1])).all()
    assert "has x outside the initial range" in " ".join(result.assumptions)
    assert replay(CART.replace("v <= 10", "v <= 2"), log).verdict == "inconclusive"
    assert replay(CART.replace("v <= 10", f"x <= {position + 1}"), log).verdict == "refuted"


def test_a_log_that_begins_under_way_is_no_alarm(replay):
    far = {"r": np.hypot(30, 4 * 0.9 ** np.arange(11)), "u": np.zeros(11)}
    for result in (replay(CART, cart_log(start=(3, 1))[0]), replay(RANGER, far)):
        assert result.verdict == "inconclusive" and "begins outside those ranges" in result.reason
        assert "give [states] the ranges at its first row" in result.advice[0]


def test_a_drift_that_each_pair_of_rows_would_hide(replay):
    log, _ = cart_log(wind=0)
    for push, is_allowed in ((0.02, True), (0.03, False)):
        drifted = log | {"x": log["x"] + 0.005 * push * np.arange(21) * np.arange(-1, 20)}
        assert (replay(CART, drifted).verdict == "certified") == is_allowed


def test_a_tube_is_not_enough_without_a_trajectory(replay, monkeypatch):
    monkeypatch.setattr(Witness, "search", lambda self: self.points)
    result = replay(CART, cart_log()[0])
    assert (result.verdict, "o trajectory was found" in result.reason) == ("inconclusive", True)


def test_the_kernel_rejects_a_forged_trajectory(replay):
    found = findings_of(replay(CART, cart_log()[0]))
    log, spans = found.recording.log, found.recording.spans
    wanted = Trajectories(log, spans)
    points = Witness(wanted, found.followed.tube).search()
    assert wanted.explained(points) == 21
    jumped, pushed, values = points.copy(), points.copy(), log.values.copy()
    jumped[7, 1] += 1e-4
    assert wanted.explained(jumped) == 7
    pushed[-2, log.model.w] += 1  # the last speed follows, but the wind is out of range
    pushed[-1, 1] += 0.1
    assert wanted.explained(pushed) == 20
    values[5, 0] += 0.0021
    assert Trajectories(replace(log, values=values), spans).explained(points) == 5
    values, moved = log.values.copy(), points.copy()
    values[:, 0] += 0.02 * np.arange(21)  # from a speed that is outside its initial range
    moved[:, 0] += 0.02 * np.arange(21)
    moved[:, 1] += 0.2
    assert Trajectories(replace(log, values=values), spans).explained(moved) == 0


@pytest.mark.parametrize(
    ("limit", "fault", "verdict"),
    [
        ("r <= 5.011", 0, "certified"),
        ("r <= 5.005", 0, "inconclusive"),
        ("r <= 4.989", 0, "refuted"),
        ("y <= 4.2", 0, "certified"),
        ("y <= 4.2", 0.3, "refuted"),
        ("y <= 4.2", np.nan, "inconclusive"),
    ],
)
def test_a_measured_definition(replay, limit, fault, verdict):
    k = np.arange(11)
    log = {"r": np.hypot(3 - 0.1 * k, 4 * 0.9**k) + np.where(k == 6, fault, 0), "u": 0 * k - 0.1}
    assert replay(f'{RANGER}constraints.far = "{limit}"', log).verdict == verdict


def test_a_differential_equation_with_a_jittered_clock(replay, tmp_path):
    random, state, rows, time = np.random.default_rng(0), [1.05, 0.1], [], 0.0
    for _ in range(130):
        rows.append([time, state[0] + random.uniform(-0.001, 0.001), u := -0.3 * state[1]])
        push, length = u + random.uniform(-0.1, 0.1), 0.1 + random.uniform(-0.001, 0.001)
        state = flow(lambda _, s, push=push: [s[1], push - 9 * np.sin(s[0])], state, length)
        time += length
    result = replay(SWING, dict(zip("tau", np.array(rows).T, strict=True)), "{:.8g}")
    assert result.verdict == "certified", result.reason
    assert "States with no sensor" in result.report(tmp_path / "r.html")[0].read_text()


def test_a_law_on_the_measured_state(replay):
    problem = CART + 'controller.force = "-x - 10*(x - last)"\n'
    problem += 'memory.last = { start = 0, next = "x" }'
    for gain, verdict in ((1, "certified"), (1.01, "refuted")):
        seen = [0.0]

        def force(_, x, gain=gain, seen=seen):
            seen.append(x)
            return -gain * x - 10 * (x - seen[-2])

        assert replay(problem, cart_log(start=(0.05, 0), force=force)[0]).verdict == verdict


def test_a_log_with_every_state_is_judged_by_transitions(replay):
    log, speeds = cart_log(start=(3, 0))
    result = replay(CART, log | {"v": speeds})
    assert (result.verdict, list(result.least_bounds)) == ("certified", ["wind"])


@pytest.mark.parametrize("name", ["x", "force"])
def test_a_missing_value_is_never_certified(replay, name):
    log, _ = cart_log()
    log[name][9] = np.nan
    assert replay(CART, log).verdict == "inconclusive"
    del log[name]
    assert replay(CART, log).verdict == "inconclusive"


def test_what_is_not_followed_is_named(replay, monkeypatch):
    log, _ = cart_log()
    gapped = {name: np.delete(v, 9) for name, v in (log | {"t": np.arange(21) / 10}).items()}
    results = {
        "not one step after": replay(CART, gapped),
        "with a delay": replay(CART + "cloud.delay_steps = 1", log),
        "in continuous time": replay(SWING + 'time = "continuous"', "a,u\n1,0\n1,0"),
    }
    monkeypatch.setattr(logged_states, "MOST_OPERATIONS", 500)
    for cause, result in (results | {"is bounded": replay(CART, log)}).items():
        assert (result.verdict, cause in result.reason) == ("inconclusive", True)
