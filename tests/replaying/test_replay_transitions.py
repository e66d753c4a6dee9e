"""Which transitions a model explains, and the least bounds that would explain the rest."""

import tomllib

import numpy as np
import pytest

import certify

WALK = """
steps = 10
[states]
x = 0
[disturbances]
w = [-0.1, 0.1]
[next]
x = "x + w"
"""
DECAY = 'steps = 10\ndt = 0.1\n[states]\nx = 1\n[ode]\nx = "-x"\n'
TWINS = WALK.replace("x = 0", "x = 0\ny = 0") + 'y = "y + w"\n'


def lines(entries):
    return [entry["line"] for entry in entries]


def example(name, **changes):
    return certify.load(name).replace({"constraints": None, **changes})


def pasted(problem, result):
    return problem.replace(tomllib.loads(result.to_dict()["least_bounds_toml"]))


@pytest.mark.parametrize("style", ["{!r}", "{:.6g}", "{:.4f}"])
@pytest.mark.parametrize("vertex", [False, True])
@pytest.mark.parametrize("name", ["first_order", "pendulum", "reactor", "tanks", "vehicle"])
def test_a_simulated_run_is_explained(replay, simulate, name, vertex, style):
    problem = example(name)
    log, _ = simulate(problem, 30, vertex, jitter=0.2 * bool(problem._model.rate))
    assert replay(problem, log, style).verdict == "certified"


@pytest.mark.parametrize("name", ["first_order", "pendulum", "reactor", "tanks", "vehicle"])
@pytest.mark.parametrize("error", [0, 1e-3])
def test_a_fault_is_found_at_its_step(replay, simulate, name, error):
    problem = example(name)
    problem = problem.replace({"sensors": dict.fromkeys(problem.states, error)})
    for jump in np.eye(len(problem.states)) / 2:
        result = replay(problem, simulate(problem, 12, fault=(7, jump))[0])
        assert (result.verdict, lines(result.unexplained)) == ("refuted", [9])
        assert not result.undecided


def test_a_closed_loop_run_is_explained(replay):
    run = certify.run("first_order", disturbance="vertex")
    log = {"x": run.states[:, 0], "u": np.append(run.inputs[:, 0], np.nan)}
    result = replay(run.problem, log)
    assert result.verdict == "certified"
    assert result.margins == pytest.approx(run.margins)


def test_a_fault_that_only_correlation_shows(replay):
    result = replay(TWINS, "x,y\n0,0\n0.1,0.1\n0.15,0.05\n0.1,0")
    assert lines(result.unexplained) == [4]
    assert result.to_dict()["beyond_any_bounds"] == [4]
    assert "No disturbance of any size" in result.advice[-1]


@pytest.mark.parametrize(("last", "verdict"), [(0.25, "certified"), (0.2501, "refuted")])
def test_a_disturbance_that_acts_along_a_curve(replay, last, verdict):
    problem = TWINS.replace("0.1", "1").replace("y + w", "w^2").replace("x + w", "abs(w)")
    assert replay(problem, f"x,y\n0,0\n1,1\n0.5,{last}", exact=True).verdict == verdict


def test_what_cannot_be_decided_is_no_pass(replay):
    problem = WALK.replace("x + w", "sqrt(x + w)")
    result = replay(problem, "x\n0\n5")
    assert (result.verdict, lines(result.undecided)) == ("inconclusive", [3])


def test_the_edge_of_the_range_is_sharp(replay):
    problem = 'tolerance = "rounding"' + WALK
    assert replay(problem, "x\n0.2\n0.3\n0.2").verdict == "certified"
    assert replay(problem, "x\n0.2\n0.30000001", exact=True).verdict == "refuted"


def test_a_wild_value_does_not_loosen_the_other_rows(replay):
    assert lines(replay(WALK, "x\n0\n0.1\n0.3\n0.3\n1e30").unexplained) == [4, 6]


def test_sensor_errors_count_on_both_rows(replay):
    problem = WALK + "[sensors]\nx = 0.2\n"
    assert lines(replay(problem, "x\n0\n0.5\n1.01").unexplained) == [4]


def test_short_numbers_are_exact_and_long_columns_are_rounded(replay):
    result = replay(WALK, "x\n0\n0.1\n0.21")
    assert result.verdict == "refuted" and "x = 0.005" in result.advice[0]
    log = {"t": np.arange(30) / 10, "x": 0.9 * np.exp(-np.arange(30) / 10)}
    result = replay(DECAY, log, "{:.3f}")
    assert result.verdict == "certified" and "x by 0.0005" in result.assumptions[-1]
    assert replay(DECAY, log, "{:.3f}", exact=True).verdict == "refuted"


def test_a_state_named_t_is_no_clock(replay):
    problem = 'steps = 3\n[states]\nt = 0\n[next]\nt = "t + 2"'
    assert lines(replay(problem, "t\n0\n2\n4\n8").unexplained) == [5]


def test_recorded_times_are_used(replay):
    problem = 'steps = 3\ndt = 1\n[states]\nx = 0\n[ode]\nx = "2*t"'
    assert replay(problem, "t,x\n0,0\n1.2,1.44\n2,4\n2.5,6.25").verdict == "certified"
    assert replay(problem, "t,x\n0,0\n1.2,1\n2,4").verdict == "refuted"


@pytest.mark.parametrize(
    ("rows", "verdict", "words"),
    [
        ("0,0\n1,0\n3,2\n4,2", "inconclusive", "A gap ends on line 4"),
        ("0,0\n1,0\n3,2.1\n4,2", "refuted", ""),
        ("0,0\n1,0\n99,500\n100,500", "inconclusive", "cannot be followed"),
        ("0,0\n1,0\n1,0\n2,1", "certified", ""),
        ("0,0\n1,0\n1,7\n2,7", "inconclusive", "stands still on line 4"),
        ("0,0\n1,0\n0,7\n1,7", "inconclusive", "goes back on line 4"),
        ("0,0\n1,0\n,0\n3,0", "inconclusive", "time is missing"),
        ("0,0\n1,nan\n2,0\n3,0", "inconclusive", "x is missing on line 3"),
        ("0,0\n1,inf\n2,0\n3,0", "inconclusive", "x is missing on line 3"),
        ("0,0", "inconclusive", "no transition"),
    ],
)
@pytest.mark.parametrize("plant", ['[ode]\nx = "w"', '[next]\nx = "x + w"'])
def test_breaks_in_a_log(replay, plant, rows, verdict, words):
    problem = f"steps = 3\ndt = 1\n[states]\nx = 0\n[disturbances]\nw = [-1, 1]\n{plant}"
    result = replay(problem, "t,x\n" + rows)
    assert result.verdict == verdict
    assert words in " ".join(result.unchecked)


def test_rows_lost_from_a_finer_log_are_a_gap(replay):
    t = np.arange(40) / 100
    assert replay(DECAY, {"t": t, "x": np.exp(-t)}).verdict == "certified"
    t = np.delete(t, [20, 21])
    assert "gap" in replay(DECAY, {"t": t, "x": np.exp(-t)}).reason


def test_a_missing_column_leaves_the_other_states_checked(replay):
    assert replay(TWINS, "x\n0\n0.1").verdict == "inconclusive"
    assert lines(replay(TWINS, "x\n0\n0.1\n0.5").unexplained) == [4]


def test_a_missing_input_may_be_any_in_its_range(replay):
    problem = WALK.replace("x + w", "x + u + w") + "[inputs]\nu = [0, 1]"
    assert replay(problem, "x\n0\n1.1").verdict == "inconclusive"
    assert replay(problem, "x\n0\n1.2").verdict == "refuted"


def test_recorded_disturbances_and_signals_are_used(replay):
    assert replay(WALK, "x,w\n0,0.1\n0.1,0").verdict == "certified"
    assert replay(WALK, "x,w\n0,-0.1\n0.1,0").verdict == "refuted"
    result = replay(WALK, "x,w\n0,0.5\n0.5,0")
    assert result.verdict == "refuted" and result.least_bounds["w"] == pytest.approx(
        (0.5, 0.5), 1e-3
    )
    problem = WALK.replace("10", "1").replace("x + w", "r") + "[signals]\nr = [1, 2]"
    assert replay(problem, "x\n0\n1\n2").verdict == "certified"
    assert replay(problem, "x\n0\n1\n2\n2").verdict == "inconclusive"
    assert replay(problem, "x,r\n0,5\n5,6\n6,7\n7,8").verdict == "certified"


@pytest.mark.parametrize("name", ["first_order", "pendulum", "reactor", "vehicle"])
@pytest.mark.parametrize("declared", [0, 0.3, 2])
def test_the_least_bounds_are_the_true_ones_and_explain_the_log(replay, simulate, name, declared):
    true = example(name)
    log, w = simulate(true, 20)
    ranges = true._model.disturbances
    scaled = [
        [declared * float(end) for end in ends] for ends in zip(ranges.lo, ranges.hi, strict=True)
    ]
    problem = true.replace({"disturbances": dict(zip(ranges.names, scaled, strict=True))})
    result = replay(problem, log)
    assert result.verdict == ("certified" if declared > 1 else "refuted")
    expected = np.column_stack([w.min(axis=0), w.max(axis=0)])
    assert np.array(list(result.least_bounds.values())) == pytest.approx(expected, rel=2e-3)
    assert replay(pasted(problem, result), log).verdict == "certified"


def test_an_uncertain_parameter_grows_only_if_it_must(replay):
    text = WALK.replace("x + w", "a*x") + "[parameters]\na = [0.4, 0.6]"
    problem = certify.Problem.from_text(text).replace({"disturbances": None})
    assert replay(problem, "x\n1\n0.5").least_bounds == {}
    result = replay(problem, "x\n1\n0.7")
    assert result.least_bounds["a"] == pytest.approx((0.4, 0.7), 1e-3)
    assert replay(pasted(problem, result), "x\n1\n0.7").verdict == "certified"


def test_a_drift_hidden_in_sensor_errors_shows_with_exact_sensors(replay):
    result = replay(WALK + "[sensors]\nx = 0.2\n", "x\n0\n0.3\n0.5\n0.8").to_dict()
    assert result["least_bounds"]["w"] == [0, 0]
    assert result["least_bounds_with_exact_sensors"]["w"] == pytest.approx([0.2, 0.3], 1e-3)


@pytest.mark.parametrize(
    ("end", "verdict"),
    [
        ("0.5,1", "certified"),
        ("0.25,0", "certified"),
        ("0.3,0", "inconclusive"),
        ("2,0", "refuted"),
    ],
)
def test_in_continuous_time_a_disturbance_may_switch_within_a_step(replay, end, verdict):
    problem = (
        'time = "continuous"\nsteps = 1\ndt = 1\n[states]\nx = 0\nv = 0\n'
        '[disturbances]\nw = [-1, 1]\n[ode]\nx = "v"\nv = "w"'
    )
    assert replay(problem, f"t,x,v\n0,0,0\n1,{end}").verdict == verdict


def test_the_exact_solution_is_never_refuted_in_continuous_time(replay):
    log = {"t": np.arange(9.0), "x": np.exp(-np.arange(9.0))}
    problem = 'tolerance = "rounding"\n' + DECAY.replace("0.1", "1")
    assert replay(problem, log).verdict == "refuted"
    assert replay('time = "continuous"\n' + problem, log).verdict == "certified"
    assert replay('time = "continuous"\nsubsteps = 20\n' + problem, log).verdict == "certified"


@pytest.mark.parametrize("threshold", ["0.25", "0.1"])
@pytest.mark.parametrize(("sign", "taken", "other"), [("<", 2.05, 1.05), ("<=", 1.05, 2.05)])
def test_a_value_on_a_threshold_takes_the_side_of_its_decimal(
    replay, threshold, sign, taken, other
):
    problem = f"""
    steps = 1
    states.x = [0, 1]
    inputs.u = [-1, 1]
    disturbances.w = [-0.1, 0.1]
    next.x = "if(x {sign} {threshold}, 1, 2) + u + w"
    """
    result = replay(problem, f"x,u\n{threshold},0\n{taken},0")
    assert result.verdict == "certified"
    assert result.least_bounds["w"] == pytest.approx((0.05, 0.05), abs=0.01)
    for wrong in (other, 1.5):
        assert replay(problem, f"x,u\n{threshold},0\n{wrong},0").verdict != "certified"
