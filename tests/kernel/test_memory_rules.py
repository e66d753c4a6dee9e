"""Earlier inputs and constant parameters, on scalar plants with a known answer."""

from math import exp

import numpy as np
import pytest
from kernel_cases import certified, design, draft, problem, refuted, run, sample, tight, unproved

import certify
from proofs_checks.check import examine
from proofs_checks.pieces import check_pieces
from proofs_checks.problem import check_problem
from proofs_checks.verdict import BadInput

SHORT, UNEXPLAINED, UNKNOWN = "is short by", "does not explain", "a gain on an unknown value"
LATE = {"next": {"x": "x + prev(u)"}}
FLOWING = {"dt": "1", "time": "continuous"}
either_time = pytest.mark.parametrize("flows", [False, True], ids=["sampled", "continuous"])


def task(require=None, at="final", **tables):
    return problem(require, at, **{"states": {"x": 0}, "disturbances": {}} | tables)


def moving(rate, flows):
    """x grows by the rate in each step."""
    return {"ode": {"x": rate}} | FLOWING if flows else {"next": {"x": f"x + {rate}"}}


def carrying(about, *parts, constant=False, **more):
    """A design with a place for each entry of the memory."""
    sizes = {"states": check_problem(about, constant).states.names}
    return design(about | sizes, *parts, **more) | (
        {"constant_parameters": True} if constant else {}
    )


def audit(about, *parts, **more):
    return examine(draft(about, design=carrying(about, *parts, **more)))


def both(x, memory, *parts, **more):
    """A sample whose true state has the memory too."""
    return sample(x, *parts, **more) | {"true_state": [x, *memory]}


@either_time
@pytest.mark.parametrize(("age", "reached"), [(0, 0.7), (1, 0.35), (2, 0.2), (3, 0.15), (5, 0.15)])
def test_an_earlier_input_is_the_one_of_that_many_steps_before(age, reached, flows):
    tables = moving(f"prev(u, {age})", flows) | {"steps": 3, "previous": {"u": (-1, 0.05)}}
    tight(lambda c: audit(task(f"x <= {c}", **tables), 0, [0.1, 0.2, 0.4]), reached, SHORT)


def test_each_input_has_a_past_of_its_own():
    inputs, past = {"u": (-1, 1), "v": (-1, 1)}, {"v": 0.5}
    sides = {"x": "x + prev(u, lag) + 10*prev(v) + 100*prev(u)"}
    tables = {"inputs": inputs, "previous": past, "parameters": {"lag": 2}, "next": sides}
    applied = [[0.1, 0.2], [0.3, 0.4], [0.9, 0.9]]
    tight(lambda c: audit(task(f"x <= {c}", steps=3, **tables), 0, applied), 51.1, SHORT)


def test_values_before_the_start_need_not_be_equal():
    tables = {"previous": {"u": (0, 1)}, "next": {"x": "prev(u) - prev(u, 2)"}}
    tight(lambda c: audit(task(f"x <= {c}", **tables)), 1, SHORT)


@either_time
def test_the_idle_input_comes_between_the_previous_ones_and_the_first(flows):
    tables = moving("prev(u, 2)", flows) | {"steps": 2, "previous": {"u": 0.5}}
    tables["cloud"] = {"delay_steps": 1, "idle": {"u": "0.125"}}
    tight(lambda c: audit(task(f"x <= {c}", **tables), 0, 0.9), 1.125, SHORT)


def test_a_row_on_an_earlier_input_applies_at_the_first_step_and_at_the_last():
    tight(lambda c: audit(task(f"prev(u) <= {c}", steps=2, **LATE), 0, [0, 0.5]), 0.5, SHORT)
    tables = LATE | {"previous": {"u": (-0.3, 0)}, "steps": 2}
    tight(lambda c: audit(task(f"u - prev(u) <= {c}", "always", **tables), 0, 0.2), 0.5, SHORT)


@pytest.mark.parametrize(
    ("tables", "why"),
    [({"next": {"x": f"prev({what})"}}, "write prev") for what in ("x", "2*u", "u, 1.5")]
    + [
        ({"next": {"x": "prev(u, k)"}}, "write prev"),
        ({"next": {"x": "prev(u, p)"}, "parameters": {"p": (1, 2)}}, "write prev"),
        ({"next": {"x": "prev(u, 101)"}}, "number of earlier inputs"),
        (LATE | {"previous": {"x": 0}}, "not an input"),
        (LATE | {"previous": {"u": ("-inf", 0)}}, "not a finite"),
        (LATE | {"method": "lipschitz"}, r"prev\(u\) needs"),
        (LATE | {"sensors": {"prev(u)": "1"}}, "not a state"),
        (LATE | {"hold": {"prev(u)": (-1, 1)}}, "not a state"),
    ],
)
def test_a_past_that_has_no_meaning_is_refused(tables, why):
    with pytest.raises(BadInput, match=why):
        check_problem(task(**tables))


def test_a_gain_may_read_an_input_only_once_it_was_applied():
    about = task(steps=3, next={"x": "x + prev(u, 2)"}, cloud={"delay_steps": 2})
    for step, entry in np.ndindex(3, 2):
        gain = np.zeros((3, 1, 3))
        gain[step, 0, 1 + entry] = 0.5
        found = audit(about, gain=gain)
        certified(found) if step > entry else unproved(found, UNKNOWN)


def test_a_law_on_an_earlier_input_sees_no_sensor_error_in_it_and_keeps_the_rate():
    """The second input is three times the first, which is minus the sensor's error."""

    def find(rate):
        about = task(steps=2, sensors={"x": "0.1"}, rates={"u": str(rate)}, **LATE)
        return audit(about, gain=[[[-1, 0]], [[0, 3]]])

    tight(find, 0.2, "rate limit")


@either_time
@pytest.mark.parametrize(("constant", "reached"), [(True, 0), (False, 0.1)])
@pytest.mark.parametrize("more", [{}, {"cuts": [1, -1, -1]}], ids=["whole", "cells"])
def test_only_a_constant_parameter_cancels_over_two_steps(constant, reached, flows, more):
    tables = moving("p*u", flows) | {"steps": 2, "parameters": {"p": (0.9, 1.1)}}
    how = {"constant": constant} | (more if constant else {})
    tight(lambda c: audit(task(f"x <= {c}", **tables), 0, [0.5, -0.5], **how), reached, SHORT)
    said = " ".join(audit(task(**tables), **how).assumptions)
    assert ("is constant: it keeps" in said, "may change" in said) == (constant, not constant)


def test_a_constant_takes_its_whole_range_through_a_delay_and_beside_an_earlier_input():
    tables = {"parameters": {"p": (-0.2, 0.1)}, "cloud": {"delay_steps": 1}, "steps": 2}
    tables |= {"next": {"x": "x + p + prev(u)"}, "previous": {"u": 0.5}}
    tight(lambda c: audit(task(f"x >= {c}", **tables), 0, 0.25, constant=True), 0.15, SHORT, -1)


PUSHED = {"parameters": {"p": (-0.1, 0.1)}, "next": {"x": "x + u + p"}}


def test_no_law_reads_a_parameter_and_no_tolerance_moves_one():
    about = task(steps=2, **PUSHED)
    unproved(audit(about, gain=[[[0, 0]], [[0, -1]]], constant=True), UNKNOWN)
    record = carrying(about, constant=True)
    record["allowance"]["tolerance"] = [0, 0.1]
    unproved(examine(draft(about, design=record)), "above the problem's own")
    with pytest.raises(BadInput, match="constant parameters needs"):
        audit(about | {"method": "lipschitz"}, constant=True)


def test_a_run_under_constant_parameters_has_one_value_for_each():
    about = task(steps=2, **PUSHED)

    def find(first, second):
        samples = [both(0, [first], 0), both(first, [second], 0, w=0)]
        samples.append(both(first + second, [second], w=0))
        return run(about, carrying(about, constant=True), *samples)

    certified(find(0.1, 0.1))
    unproved(find(0.1, 0.099), UNEXPLAINED)
    unproved(find(0.101, 0.101), "p starts outside")
    by_disturbance = sample(0, 0), sample(0.1, w=0.1)
    certified(run(about, carrying(about), *by_disturbance))
    unproved(run(about, carrying(about, constant=True), *by_disturbance), UNEXPLAINED)


def test_a_run_cannot_misstate_an_input_that_it_applied():
    about = task(steps=2, previous={"u": (0, 0.25)}, **LATE)

    def find(before, recalled):
        samples = [both(0, [before], 0.5), both(before, [recalled], 0.5)]
        return run(about, carrying(about, 0, 0.5), *samples, both(before + recalled, [0.5]))

    certified(find(0.25, 0.5))
    unproved(find(0.25, 0.5 + 1e-10), UNEXPLAINED)
    unproved(find(0.251, 0.5), "prev(u) starts outside")


def test_a_run_is_refuted_only_for_every_value_that_an_unknown_input_can_have():
    def find(limit):
        about = task(f"u - prev(u) <= {limit}", "always", previous={"u": (0, 0.25)}, **LATE)
        return run(about, carrying(about, 0, 0.5), sample(0, 0.5))

    refuted(find(0.2499), "this run breaks")
    unproved(find(0.2501), SHORT)


def guarded(u, require=None, gain=None, **tables):
    """The plan applies 0, and leaves x room for any input of up to 1."""
    tables = {"states": {"x": (-1, 1)}, "next": {"x": "x + u"}, "steps": 2} | tables
    about = task(require, "always", cost={"stage": "prev(u)^2"}, **tables)
    local = sample(0, u, source="local", witness={"centre": [], "mixing": []})
    return run(about, carrying(about, gain=gain), local)


def test_the_guard_lets_go_of_memory_that_only_the_cost_reads():
    tight(lambda u: guarded(u, inputs={"u": (-2, 2)}), 1, "out of the tube", inward=-1)


@pytest.mark.parametrize(
    "reader",
    [
        {"require": "prev(u) <= 0.25"},
        {"next": {"x": "x + u + 9*prev(u)"}},
        {"gain": [[[0, 0]], [[0, 9]]]},
    ],
    ids=["row", "plant", "law"],
)
def test_the_guard_keeps_any_other_memory_in_the_tube(reader):
    certified(guarded(0, **reader))
    unproved(guarded(0.5, **reader), "out of the tube")


def test_the_guard_allows_for_every_value_of_a_constant():
    """The tube ends at 2 p, give or take 0.5. From 0, the input lands at u + p and an error."""
    about = task(states={"x": (-0.5, 0.5)}, steps=2, sensors={"x": "0.01"}, **PUSHED)
    witness = {"centre": [0, 0], "mixing": [[1, 2, 1]]}

    def find(u):
        local = sample(0, u, w=0, source="local", witness=witness)
        return run(about, carrying(about, constant=True), sample(0, 0), local)

    tight(find, 0.39, "out of the tube", inward=-1)


def holding(radii, gain, period=1):
    """A box about 0. A radius of 0 leaves a state out."""
    faces, edges = np.diag([r and 1 / r for r in radii]).tolist(), np.diag(radii).tolist()
    sets = {"faces": faces, "edges": edges, "period": period}
    return {"state": [0] * len(radii), "input": [0], "gain": [gain]} | sets


@either_time
def test_a_held_set_allows_for_every_value_of_a_constant_that_has_no_face(flows):
    about = task(hold={"x": (-1, 1)}, parameters={"p": (0, 0.1)}, **moving("u + p", flows))
    tight(lambda r: audit(about, constant=True, hold=holding([r, 0], [-0.5, 0])), 0.2, "not held")
    unproved(audit(about, constant=True, hold=holding([0.5, 0], [-0.5, -1])), UNKNOWN)


def test_a_face_cannot_narrow_a_constant():
    about = task(hold={"x": (-1, 1)}, **PUSHED)
    unproved(audit(about, constant=True, hold=holding([0.15, 0.05], [-0.5, 0])), "not held")


HELD = task(hold={"x": (-1, 1)}, next={"x": "0.5*x + prev(u)"})
HELD_DESIGN = carrying(HELD, hold=holding([0.5, 0.2], [0, 0]))


def test_a_held_set_holds_the_earlier_inputs_that_matter():
    tight(lambda r: audit(HELD, hold=holding([r, 0.2], [0, 0])), 0.4, "not held")
    tight(lambda u: audit(HELD, 0, u, hold=HELD_DESIGN["hold"]), 0.2, "held set's 'face'", -1)
    unproved(audit(HELD, hold=holding([0.5, 0], [0, 0])), "leaves out a state that matters")
    costly = HELD | {"next": {"x": "0.5*x"}, "cost": {"stage": "prev(u)^2"}}
    certified(audit(costly, hold=holding([0.5, 0], [0, 0])))


def test_the_held_law_reads_no_input_from_before_the_start():
    about = HELD | {"next": {"x": "0.5*x + prev(u, 2)"}}
    certified(audit(about, hold=holding([0.5, 0.2, 0.21], [0, 0.1, 0])))
    unproved(audit(about, hold=holding([0.5, 0.2, 0.21], [0, 0, 0.1])), UNKNOWN)


def replanned(x, u, steps):
    return sample(x, u, source="local", replan={"steps": steps})


@either_time
def test_a_new_plan_answers_for_the_input_that_is_still_on_its_way(flows):
    about = task("x <= 0.75", steps=2, previous={"u": (0, 0.25)}, **moving("prev(u)", flows))
    record = carrying(about)
    tight(lambda u: run(about, record, replanned(0, u, 2), replan=True), 0.5, SHORT, inward=-1)


def test_a_lost_sample_is_predicted_for_every_past_and_not_only_the_stated_one():
    about = task("x <= 0.75", steps=3, previous={"u": (0, 0.25)}, **LATE)

    def find(u):
        lost = replanned(None, u, 2) | {"true_state": [0, 0.125]}
        first = replanned(0, 0.125, 3) | {"true_state": [0, 0]}
        return run(about, carrying(about), first, lost, replan=True)

    tight(find, 0.375, SHORT, inward=-1)


def test_after_a_new_plan_a_flow_may_land_where_any_past_leads():
    about = task(ode={"x": "prev(u)"}, previous={"u": (0, 0.25)}, **FLOWING)
    first = replanned(0, 0, 1) | {"true_state": [0, 0.25]}

    def find(x):
        return run(about, carrying(about), first, sample(x) | {"coordinates": []}, replan=True)

    tight(find, 0.25, UNEXPLAINED, inward=-1)


def test_a_new_plan_allows_for_every_value_of_a_constant():
    about = task("x <= 0.75", steps=2, **PUSHED)
    record, first = carrying(about, constant=True), {"true_state": [0, -0.1]}
    tight(lambda u: run(about, record, replanned(0, u, 2) | first, replan=True), 0.55, SHORT, -1)


def piece(first, memory, *samples):
    return run(HELD, HELD_DESIGN, *samples, first=first, memory=memory)


def test_a_later_piece_states_its_memory_and_the_piece_before_must_agree():
    tight(lambda m: piece(3, [m], replanned(0, 0, 1)), 0.5, "no new plan", inward=-1)
    steps = replanned(0, 0.125, 1), sample(0, 0, source="hold"), sample(0.125)
    earlier = piece(3, [0], *steps)
    certified(check_pieces([earlier, piece(4, [0.125], replanned(0, 0, 1), sample(0.125))]))
    unproved(piece(4, [0], replanned(0, 0, 1), sample(0.125)), UNEXPLAINED)
    hidden = piece(3, [0], *steps[:2]), piece(4, [0], replanned(0, 0, 1))
    unproved(check_pieces(hidden), "of different runs")
    for misplaced in ({"first": 3}, {"memory": [0]}):
        with pytest.raises(BadInput, match="states the memory"):
            run(HELD, HELD_DESIGN, replanned(0, 0, 1), **misplaced)


def test_a_run_in_continuous_time_lands_where_the_earlier_input_leads():
    about = task(ode={"x": "prev(u) - x"}, previous={"u": 1}, **FLOWING)
    record = carrying(about, substeps=16)

    def find(x):
        return run(about, record, sample(0, 0), sample(x) | {"coordinates": []})

    certified(find(1 - exp(-1)))
    unproved(find(0), UNEXPLAINED)


def refute(about, record=None, refutes="task", step=1, pushes=([], []), **more):
    found = {"refutes": refutes, "start": [0], "disturbances": list(pushes), "step": step}
    sections = {"counterexample": found | {"constraint": "c"} | more}
    return examine(draft(about, **sections, **({"design": record} if record else {})))


def test_a_counterexample_picks_an_allowed_past_and_leaves_later_inputs_free():
    about = task("x <= 0.2", "always", steps=2, previous={"u": (0, 0.25)}, **LATE)
    refuted(refute(about, memory=[0.25]), "by at least 0.0499")
    unproved(refute(about, memory=[0.2]), "does not break")
    unproved(refute(about, memory=[0.3]), "prev(u) is outside its range")
    unproved(refute(about, step=2, pushes=[[]] * 3, memory=[0.25]), "does not break")
    with pytest.raises(BadInput, match="expected 1 numbers"):
        refute(about)


def test_a_counterexample_to_a_plan_with_constants_follows_its_law():
    def find(limit, pushes=([0.1],) * 3):
        about = task(f"x <= {limit}", steps=2, **PUSHED)
        return refute(about, carrying(about, gain=[[[-0.5, 0]]], constant=True), "plan", 2, pushes)

    refuted(find(0.1499), "this plan fails")
    unproved(find(0.1501), "does not break")
    unproved(find(0.1, [[0.09], [0.1], [0.1]]), "changes over time")


def replayed(folder, rows, tables):
    settings = {"steps": 9, "dt": 1, "states": {"x": 0}, "inputs": {"u": [-1, 1]}}
    lines = ["time,x,u", *(",".join(map(str, row)) for row in rows)]
    (folder / "log.csv").write_text("\n".join(lines) + "\n")
    about = certify.Problem.from_dict(settings | {"tolerance": "rounding"} | tables)
    return certify.replay(about, folder / "log.csv").verdict


LOGGED = {
    "next": LATE,
    "ode": {"ode": {"x": "prev(u)"}},
    "continuous": {"ode": {"x": "prev(u)"}, "time": "continuous"},
}
ROWS = [(0, 0, 0.512345), (1, 0, -0.212345), (2, 0.512345, 0.7), (3, 0.3, 0.1), (4, 1.0, 0.1)]


@pytest.mark.parametrize("plant", LOGGED)
def test_a_log_shows_its_own_earlier_inputs(plant, tmp_path):
    assert replayed(tmp_path, ROWS, LOGGED[plant]) == "certified"
    prompt = [(0, 0, 0.512345), (1, 0.512345, 0.1), (2, 0.612345, 0.1)]
    assert replayed(tmp_path, prompt, LOGGED[plant]) == "refuted"
    open_past = [(0, 0, 0.1), (1, 0.212345, 0.1), (2, 0.312345, 0.1)]
    for high, verdict in ((0.2124, "certified"), (0.2123, "refuted")):
        assert (
            replayed(tmp_path, open_past, LOGGED[plant] | {"previous": {"u": [0, high]}}) == verdict
        )


@pytest.mark.parametrize("plant", LOGGED)
def test_an_input_that_a_gap_hides_may_be_any_in_its_range(plant, tmp_path):
    lossy = [*ROWS[:2], *ROWS[3:]]
    assert replayed(tmp_path, lossy, LOGGED[plant]) == "inconclusive"
    assert replayed(tmp_path, [*lossy[:-1], (4, 1.312345, 0)], LOGGED[plant]) == "refuted"


@pytest.mark.parametrize("plant", ["ode", "continuous"])
@pytest.mark.parametrize("spacing", [0.25, 0.5])
def test_a_true_log_with_rows_between_the_steps_is_not_refuted(plant, spacing, tmp_path):
    """Each input lasts from its row to the next, and acts one dt later."""
    times = np.arange(0, 4.3, spacing).round(6)
    inputs = np.resize([0.9, -0.9, 0.8, 0.8, -0.7], len(times))
    states = np.interp(times - 1, times, np.cumsum([0, *inputs[:-1]]) * spacing)
    rows = list(zip(times, states, inputs, strict=True))
    assert replayed(tmp_path, rows, LOGGED[plant]) != "refuted"
