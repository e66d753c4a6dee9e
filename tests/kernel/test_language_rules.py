"""Lookups, `if`, `sign` and inputs with no limit, on scalar plants with a known answer."""

import pytest
from kernel_cases import (
    METHODS,
    audit,
    certified,
    design,
    draft,
    held,
    problem,
    ranges,
    refuted,
    run,
    sample,
    tight,
    unproved,
)

import certify
from proofs_checks.check import examine
from proofs_checks.problem import check_problem
from proofs_checks.verdict import BadInput

SHORT, UNEXPLAINED, UNBROKEN = "is short by", "does not explain", "does not break"
PEAK = {"name": "f", "x": ["-0.7", "0.1", "0.9"], "y": ["0", "0.4", "0"]}
FLOWING = {"dt": "1", "time": "continuous"}
FREE = {"inputs": {"u": ("-inf", "inf")}}
either_method = pytest.mark.parametrize("method", METHODS)


def task(require=None, at="final", **tables):
    return problem(require, at, **{"disturbances": {}, "lookups": [PEAK]} | tables)


def test_a_lookup_reaches_a_point_that_lies_inside_the_tube():
    tight(lambda c: audit(task(f"x <= {c}", next={"x": "f(x)"})), 0.4, SHORT)
    tight(lambda c: audit(task(f"x >= {c}", next={"x": "f(3*x)"})), 0, SHORT, inward=-1)


def test_a_law_cancels_a_straight_piece_up_to_the_sensor_error():
    tables = {"states": {"x": (-0.5, 0)}, "next": {"x": "f(x) + u"}, "sensors": {"x": "0.1"}}
    tight(lambda c: audit(task(f"x <= {c}", **tables), gain=-0.5), 0.4, SHORT)


def test_the_steepest_piece_is_a_lookup_s_lipschitz_constant():
    def find(claim):
        settings = {"A": [["0"]], "claims": {"L_f": str(claim)}}
        return audit(task(method="lipschitz", next={"x": "f(x)"}, lipschitz=settings))

    tight(find, 0.5, "the claimed L_f")


@pytest.mark.parametrize(
    ("lookups", "why"),
    [
        ([PEAK | {"name": "sin"}], "used for a function"),
        ([PEAK | {"name": "x"}], "already used"),
        ([PEAK, PEAK], "already used"),
        ([PEAK | {"x": ["0", "0.0", "1"]}], "above the one before"),
        ([PEAK | {"y": ["0", "inf", "1"]}], "not a finite"),
        ([PEAK | {"y": ["0"] * 20_001}], "points in all lookups"),
        ([PEAK | {"name": f"f{i}"} for i in range(201)], "number of lookups"),
    ],
)
def test_a_lookup_that_has_no_one_meaning_is_refused(lookups, why):
    with pytest.raises(BadInput, match=why):
        check_problem(task(next={"x": "x"}, lookups=lookups))


@pytest.mark.parametrize("name", ["if", "sign", "prev"])
def test_a_declared_name_wins_over_a_later_function(name):
    tables = {"lookups": [PEAK | {"name": name}], "next": {"x": f"{name}(u)"}}
    tight(lambda c: audit(task(f"x <= {c}", **tables), 0, 0.1), 0.4, SHORT)
    with pytest.raises(BadInput, match="unknown function"):
        check_problem(task(parameters={name: 1}, next={"x": f"{name}(u)"}))


@pytest.mark.parametrize("more", [{}, {"cuts": [0, -1, -1]}], ids=["whole", "cells"])
@pytest.mark.parametrize(
    ("side", "start", "reached"),
    [
        ("if(x >= 0, 2, 1)", (-1, 0), 2),
        ("if(x > 0, 1, 2)", (0, 1), 2),
        ("if(x >= 0, 1, 2)", (0.01, 1), 1),
        ("if(0.2 < x < 0.201, 2, 1)", (-1, 1), 2),
        ("sign(x)", (-1, 0), 0),
        ("-abs(sign(x))", (-1, 1), 0),
        ("if(x > 0, sqrt(x), -1)", (-1, 4), 2),
    ],
)
def test_a_tube_takes_each_side_that_any_one_state_takes(side, start, reached, more):
    tables = {"states": {"x": start}, "next": {"x": side}}
    tight(lambda c: audit(task(f"x <= {c}", **tables), **more), reached, SHORT)


def test_a_sensor_error_a_delay_or_a_tolerance_can_carry_a_state_across():
    def find(**tables):
        tables = {"states": {"x": 0}, "next": {"x": "u + if(x > 0.1, 9, 0)"}, "steps": 2} | tables
        return audit(task("x <= 1", **tables), gain=[[[1]], [[0]]])

    tight(lambda size: find(sensors={"x": str(size)}), 0.1, SHORT, inward=-1)
    tight(lambda size: find(tolerance={"x": str(size)}), 0.1, SHORT, inward=-1)
    tight(lambda u: find(cloud={"delay_steps": 1, "idle": {"u": str(u)}}), 0.1, "short", -1)


@either_method
@pytest.mark.parametrize(("sign", "reached"), [(">=", 2), (">", 1), ("<", 3), ("<=", 4)])
@pytest.mark.parametrize("table", ["next", "ode"])
def test_rounding_does_not_blur_the_step_at_which_a_time_is_reached(sign, reached, table, method):
    pulse = f"if(t {sign} 0.3, 1, 0)"
    plant = {"next": {"x": f"x + {pulse}"}, "ode": {"x": f"10*{pulse}"}}[table]
    tables = {"states": {"x": 0}, "steps": 5, "dt": "0.1", "method": method, table: plant}
    tables |= {"integrator": "euler"} if table == "ode" else {}
    path = [sum(eval(f"{j} {sign} 3") for j in range(k)) for k in range(6)]
    tight(lambda c: audit(task(f"x <= {c}", **tables), path), reached, SHORT)


@pytest.mark.parametrize("jump", ["sign(x)", "if(x >= 0, 1, 0)", "if(x > 0, 1, 0)"])
@pytest.mark.parametrize("cover", [[-1], [0, -1, -1]])
def test_a_jump_has_no_lipschitz_constant_even_if_a_cover_is_cut_along_it(jump, cover):
    def find(low):
        tables = {"states": {"x": 0.5}, "lipschitz": {"domain": ranges({"x": (low, 1)})}}
        about = task(method="lipschitz", next={"x": f"0.4 + 0.1*{jump}"}, **tables)
        return audit(about, 0.5, split={"covers": {"L_f": cover}, "pairs": {}})

    certified(find(0.01))
    assert find(-1).verdict == "inconclusive" and find(-1).claims["constants"]["L_f"][1] > 1e308


def test_a_ball_s_row_is_not_carried_across_a_jump_by_its_slopes():
    tables = {"method": "lipschitz", "next": {"x": "x"}}
    tight(lambda c: audit(task(f"if(x > {c}, 2, 0) <= 1", **tables)), 1, SHORT)


def test_a_row_between_samples_sees_a_band_that_the_samples_miss():
    tables = {"states": {"x": 0}, "ode": {"x": "1"}, "dt": "1"}
    about = task("if(0.4 < x < 0.401, 2, 0) <= 1", "always", **tables)
    certified(audit(about))
    unproved(audit(about | FLOWING, substeps=4), SHORT)


@pytest.mark.parametrize("friction", ["sign(x)", "if(x >= 0, 1, -1)", "if(x > 0, 1, -1)"])
def test_a_tube_holds_a_state_that_sticks_and_what_moves_while_it_does(friction):
    """x stays at 0 where the friction is 0.5, which is neither side's value. So y reaches 0.5."""
    sides = {"x": f"0.5 - {friction}", "y": friction}

    def find(require):
        return audit(task(require, states={"x": 0, "y": 0}, ode=sides, **FLOWING), substeps=12)

    assert "any value between" in " ".join(certified(find("abs(x) <= 1")).assumptions)
    for false in ("x >= 1e-9", "x <= -1e-9", "y <= 0.4999", "y >= 0.5001"):
        unproved(find(false), SHORT)


def test_a_held_set_allows_for_both_sides():
    def find(radius, level):
        tables = {"states": {"x": 0}, "next": {"x": f"if(x > {level}, 0.5, 0)"}}
        return audit(task(hold={"x": (-1, 1)}, **tables), hold=held(radius, gain=0))

    tight(lambda radius: find(radius, 0.1), 0.5, "not held")
    tight(lambda level: find(0.2, level), 0.2, "not held")


@pytest.mark.parametrize(
    ("rate", "why"),
    [
        ("sign(y) + f(y)*y", None),
        ("if(y > 5, y^2, 0)", "escape"),
        ("if(y > 5, log(6 - y), 1)", "matters"),
    ],
)
def test_a_state_that_drifts_may_not_come_to_a_side_where_it_fails(rate, why):
    tables = {"states": {"x": 0, "y": 0}, "ode": {"x": "u", "y": rate}, "hold": {"x": (-1, 1)}}
    sets = {"faces": [[2, 0], [0, 0]], "edges": [[0.5, 0], [0, 0]], "period": 1}
    hold = {"state": [0, 0], "input": [0], "gain": [[-0.5, 0]]} | sets
    found = audit(task(**tables, **FLOWING), hold=hold, substeps=4)
    unproved(found, why) if why else certified(found)


@pytest.mark.parametrize(
    ("side", "x", "taken", "other"),
    [
        ("if(3*x >= 1.5, 1, 2)", 0.5, 1, 2),
        ("if(x > 0.5, 1, 2)", 0.5, 2, 1),
        ("if(x*x >= 0.25, 1, 2)", 0.5, 1, 2),
        ("sign(x - 0.5 + u)", 0.5, 0, 1),
    ],
)
def test_a_run_takes_the_one_side_that_its_state_is_on(side, x, taken, other):
    about = task(next={"x": side})
    certified(run(about, design(about), sample(x, 0), sample(taken)))
    for wrong in (other, (taken + other) / 2):
        unproved(run(about, design(about), sample(x, 0), sample(wrong)), UNEXPLAINED)


def test_only_a_start_may_be_read_as_its_shortest_decimal():
    """The float 0.1 is above one tenth."""
    first = task(next={"x": "if(x <= 0.1, 1, 2)"})
    later = task(steps=2, next={"x": "if(k < 1, x, if(x <= 0.1, 1, 2))"})
    for reached in (1, 1.5, 2):
        found = run(first, design(first), sample(0.1, 0), sample(reached))
        certified(found) if reached != 1.5 else unproved(found, UNEXPLAINED)
        found = run(later, design(later), sample(0.1, 0), sample(0.1, 0), sample(reached))
        certified(found) if reached == 2 else unproved(found, UNEXPLAINED)


def test_a_tie_excuses_no_disturbance_outside_its_range():
    about = task(next={"x": "if(x <= 0.1, 1, 2) + w"}, disturbances={"w": (0, 0.25)})
    tight(lambda w: run(about, design(about), sample(0.1, 0), sample(2 + w, w=w)), 0.25, "at", -1)


def test_the_guard_and_a_new_plan_allow_for_a_side_that_the_sensor_hides():
    sides = {"x": "x + u + if(x > 0.5, -0.5, 0)"}
    about = task("x >= -2", states={"x": 0.45}, next=sides, sensors={"x": "0.1"})
    about["inputs"] = ranges({"u": (-3, 3)})

    def find(x):
        replan = sample(x, -2.2, source="local", true=0.45, replan={"steps": 1})
        return run(about, design(about), replan, replan=True)

    tight(find, 0.4, "no new plan", inward=-1)


def test_a_lost_sample_may_be_on_either_side():
    def find(level):
        tables = {"states": {"x": (0, 0.5)}, "next": {"x": f"u + if(x > {level}, 0.5, 0)"}}
        about = task("x <= 1", **tables)
        lost = sample(None, 0.75, source="local", true=0.0, replan={"steps": 1})
        return run(about, design(about), lost, replan=True)

    tight(find, 0.5, "no new plan")


def refute(about, start, step=1, refutes="task", **more):
    found = {"refutes": refutes, "start": [start], "disturbances": [[]] * (step + 1), "step": step}
    counterexample = found | {"constraint": "c"} | more
    return examine(draft(about, design=design(about), counterexample=counterexample))


def test_a_counterexample_rests_on_no_side_that_may_not_be_taken():
    about = task("x <= 1.5", states={"x": (0, 0.1)}, next={"x": "if(x > 0.1, 2, 1)"})
    unproved(refute(about, 0.1), UNBROKEN)
    refuted(refute(about | {"states": ranges({"x": (0, 1)})}, 0.11), "by at least 0.499")
    steered = task("x <= 1.5", next={"x": "if(0.3 < u < 0.301, 1, 2)"})
    unproved(refute(steered, 0), UNBROKEN)
    refuted(refute(steered, 0, refutes="plan"), "this plan fails")


def test_a_counterexample_cannot_push_a_state_off_the_surface_that_it_sticks_to():
    for require in ("x <= 1e-9", "x >= -1e-9"):
        about = task(require, ode={"x": "0.5 - if(x >= 0, 1, -1)"}, **FLOWING)
        unproved(refute(about, 0, substeps=8), UNBROKEN)


def replayed(folder, states, times=None, **tables):
    settings = {"steps": 9, "dt": 1, "states": {"x": [-1, 1]}, "tolerance": "rounding"}
    settings["lookups"] = {"f": {axis: [*map(float, PEAK[axis])] for axis in "xy"}}
    rows = zip(times or range(len(states)), states, strict=True)
    (folder / "log.csv").write_text("time,x\n" + "".join(f"{t},{x}\n" for t, x in rows))
    return certify.replay(certify.Problem.from_dict(settings | tables), folder / "log.csv").verdict


def test_a_log_is_explained_by_a_side_and_not_by_a_value_between(tmp_path):
    tables = {"next": {"x": "if(w > 0.05, 1, 0) + f(x)"}, "disturbances": {"w": [-1, 1]}}
    assert replayed(tmp_path, [0.012345, 0.3561725], **tables) == "certified"
    assert replayed(tmp_path, [0.012345, 0.8561725], **tables) != "certified"
    assert replayed(tmp_path, [0.012345, 1.3561725], **tables) != "refuted"
    assert replayed(tmp_path, [0.012345, 1.3661725], **tables) == "refuted"


@pytest.mark.parametrize("plant", [{"next": {"x": "x + d"}}, {"ode": {"x": "d"}}], ids=str)
def test_a_log_is_decided_at_the_very_step_of_a_switch(plant, tmp_path):
    tables = plant | {"definitions": {"d": "if(k >= 1, 0.25, 0.5)"}}
    tables["constraints"] = {"c": "x <= if(k < 2, 0.6, 0.8)"}
    assert replayed(tmp_path, [0.012345, 0.512345, 0.762345], **tables) == "certified"
    assert replayed(tmp_path, [-0.512345, -0.012345, 0.487655], **tables) == "refuted"


def test_a_log_in_continuous_time_may_cross_a_surface_between_rows_off_the_grid(tmp_path):
    times = [0, 0.4, 1.1]
    crossing = {"ode": {"x": "2 + sign(x)"}, "time": "continuous"}
    states = [max(t - 0.212345, 3 * (t - 0.212345)) for t in times]
    assert replayed(tmp_path, states, times, **crossing) != "refuted"
    assert replayed(tmp_path, [*states[:2], states[2] + 0.5], times, **crossing) == "refuted"


@either_method
def test_an_input_keeps_the_one_limit_that_it_has(method):
    for ends, inward in ((("-inf", 2), -1), ((2, "inf"), 1)):
        about = problem(inputs={"u": ends}, method=method)
        tight(lambda u, about=about: audit(about, 0, u), 2, "the limit of input", inward)
        certified(audit(about, 0, inward * 1e9))


@pytest.mark.parametrize(
    "tables",
    [{table: {name: (0, "inf")}} for table, name in (("states", "x"), ("disturbances", "w"))]
    + [{"inputs": {"u": ends}} for ends in (("inf", "inf"), ("-inf", "-inf"), (0, "nan"))]
    + [{"parameters": {"p": (0, "inf")}}, {"hold": {"x": (0, "inf")}}],
)
def test_nothing_but_an_input_s_far_end_may_be_infinite(tables):
    with pytest.raises(BadInput, match="not a finite"):
        check_problem(problem(**tables))


def test_an_input_with_no_limit_keeps_its_rate_and_gets_no_large_allowance():
    tight(lambda u: audit(problem(steps=2, rates={"u": "3"}, **FREE), 0, [0, u]), 3, "rate", -1)
    about = problem(**FREE)
    for size, is_tiny in ((0.9e-3, True), (1.1e-3, False)):
        record = design(about, 0, 1000) | {"allowance": {"states": [0], "inputs": [size]}}
        found = examine(draft(about, design=record))
        certified(found) if is_tiny else unproved(found, "not tiny")


@pytest.mark.parametrize("ends", [("-inf", "inf"), ("-inf", 0)])
def test_with_no_limit_on_an_input_only_the_start_refutes_the_task(ends):
    about = task("x <= 0.5", "always", inputs={"u": ends}, next={"x": "x + u"})
    refuted(refute(about, 1, step=0), "no controller can meet this task")
    unproved(refute(about, 1), "an input has no limit")
    refuted(refute(about, 1, refutes="plan"), "this plan fails")
    mixed = task("x + u <= 0.5", "always", inputs={"u": ends}, next={"x": "x + u"})
    unproved(refute(mixed, 1, step=0), UNBROKEN)


def test_a_gap_in_a_log_may_hide_an_input_of_any_size(tmp_path):
    (tmp_path / "log.csv").write_text("time,x,u\n0,0,1\n1,1,1\n3,500,1\n4,501,1\n")
    tables = {"steps": 9, "dt": 1, "states": {"x": 0}, "next": {"x": "x + u"}}
    for high, verdict in ((float("inf"), "inconclusive"), (400, "refuted")):
        about = certify.Problem.from_dict(tables | {"inputs": {"u": [-1, high]}})
        assert certify.replay(about, tmp_path / "log.csv").verdict == verdict
