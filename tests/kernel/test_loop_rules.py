"""Few sensors, observers and given laws, on small plants with a known answer."""

import numpy as np
import pytest
from kernel_cases import certified, design, draft, held, problem, refuted, tight, unproved

from proofs_checks.allowance import Allowance
from proofs_checks.check import examine
from proofs_checks.estimates import corrected
from proofs_checks.interval import Interval
from proofs_checks.limits import LIMITS
from proofs_checks.problem import check_problem
from proofs_checks.steps import Stepper
from proofs_checks.verdict import BadInput, Unproved

SHORT, UNEXPLAINED, UNKNOWN = "is short by", "does not explain", "a gain on an unknown value"
NOT_THE_LAW, UNCOVERED, LEFT_OUT = "not the plan's", "no safe plan covers", "leaves out a state"
PAIR = {"states": {"x": (-1, 1), "z": (-1, 1)}, "next": {"x": "x + u", "z": "z"}}
DOUBLED = {"measured": ["y"], "definitions": {"y": "2*x"}}
# Only x is measured. The model's states are x, v and their estimates; its inputs are u and theirs.
COASTING = {
    "steps": 2,
    "measured": ["x"],
    "states": {"x": (-1, 1), "v": (-0.5, 0.5)},
    "next": {"x": "x + v", "v": "v + u"},
}
# Step 0 keeps the measurement, and step 1 brakes by how far that has moved.
DIFFERENCING = np.zeros((2, 3, 4))
DIFFERENCING[0, 1, 0], DIFFERENCING[1, 0] = 1, [-1, 0, 1, 0]
either_time = pytest.mark.parametrize("flows", [False, True], ids=["sampled", "continuous"])


def task(require=None, at="final", law=None, **tables):
    given = {} if law is None else {"controller": {"u": law}}
    return problem(require, at, **{"disturbances": {}, "next": {"x": "x + u"}} | given | tables)


def in_time(about, flows):
    """The same steps of x+ = x + u, by a differential equation."""
    rest = {key: value for key, value in about.items() if key != "next"}
    return rest | {"ode": {"x": "u"}, "dt": "1", "time": "continuous"} if flows else about


def keeping(start, update):
    return [{"name": "m", "start": str(start), "next": update}]


def sized(about, *parts, constant=False, **more):
    """A design with a place for each state and each input of the model."""
    model = check_problem(about, constant)
    sizes = {"states": model.states.names, "inputs": model.inputs.names}
    record = design(about | sizes, *parts, **more)
    return record | ({"constant_parameters": True} if constant else {})


def audit(about, *parts, **more):
    return examine(draft(about, design=sized(about, *parts, **more)))


def seen(measurement, truth=None, applied=None, source="cloud", **evidence):
    found = {"state": measurement} | ({} if truth is None else {"true_state": truth})
    action = {"input": applied, "source": source} | evidence
    return found if applied is None else found | {"action": action}


def run(about, record, *samples, **more):
    section = {"controller": "fused", "samples": list(samples)} | more
    return examine(draft(about, design=record, run=section))


def against(about, start, step=1, name="c", record=None, **more):
    found = {"refutes": "task", "start": start, "step": step, "constraint": name}
    found["disturbances"] = [[]] * (step + 1 + about.get("cloud", {}).get("delay_steps", 0))
    sections = {} if record is None else {"design": record}
    return examine(draft(about, counterexample=found | more, **sections))


@either_time
def test_a_given_law_takes_the_place_of_the_plans(flows):
    def found(c):
        return audit(in_time(task(f"x <= {c}", law="-0.25*x"), flows), gain=-1.0)

    tight(found, 0.75, SHORT)


def test_a_given_law_acts_on_the_measurement_and_a_constraint_on_the_truth():
    tables = {"sensors": {"x": "0.2"}, "definitions": {"e": "0.5*x"}}
    tight(lambda c: audit(task(f"e <= {c}", law="-e", **tables)), 0.3, SHORT)
    tight(lambda c: audit(task(f"u + e <= {c}", [0, 0], "-e", **tables)), 0.1, SHORT)


def test_a_measured_definition_has_its_own_sensor_error():
    tables = DOUBLED | {"sensors": {"y": "0.2"}, "inputs": {"u": (-2, 2)}}
    tight(lambda c: audit(task(f"x <= {c}", law="-0.5*y", **tables)), 0.1, SHORT)
    gain = [[0, 0, -0.5], [0, 0, 0]]
    tight(lambda c: audit(task(f"x <= {c}", **tables), gain=gain), 0.1, SHORT)


def test_two_sensors_on_one_state_err_apart():
    tables = DOUBLED | {"measured": ["y", "x"], "sensors": {"y": "0.2", "x": "0.05"}}
    tight(lambda c: audit(task(f"u <= {c}", [0, 0], "y - 2*x", **tables)), 0.3, SHORT)


def test_a_law_reads_the_clock_of_its_own_step():
    tables = {"steps": 2, "dt": "0.1", "signals": [{"name": "r", "values": ["0", "0.2", "9"]}]}
    law = "r + 0.1*k + if(t >= 0.1, 0.4, 0)"
    tight(lambda c: audit(task(f"x <= {c}", law=law, **tables)), 1.7, SHORT)
    tight(lambda c: audit(task(law=law, rates={"u": str(c)}, **tables)), 0.7, "rate limit")


@pytest.mark.parametrize(
    ("tables", "why"),
    [
        (PAIR | {"measured": ["x"], "law": "z"}, "uses 'z'"),
        (PAIR | {"measured": ["x"], "law": "0*log(z)"}, "uses 'z'"),
        (PAIR | {"measured": ["x"], "law": "d", "definitions": {"d": "e", "e": "z"}}, "uses 'z'"),
        (PAIR | {"measured": ["x"], "law": "m", "memory": keeping(0, "z")}, "uses 'z'"),
        (DOUBLED | {"law": "x"}, "uses 'x'"),
        ({"law": "w", "disturbances": {"w": (0, 1)}}, "uses 'w'"),
        ({"law": "p", "parameters": {"p": (0, 1)}}, "uses 'p'"),
        ({"law": "0.5*u"}, "uses 'u'"),
        ({"law": "prev(u)", "previous": {"u": (0, 1)}}, "uses 'prev"),
        ({"measured": ["y"], "definitions": {"y": "x + u"}}, "depends on 'u'"),
        (DOUBLED | {"definitions": {"y": "p"}, "parameters": {"p": (0, 1)}}, "depends on 'p'"),
        (DOUBLED | {"definitions": {"y": "m"}, "law": "0", "memory": keeping(0, "m")}, "on 'm'"),
        (DOUBLED | {"sensors": {"x": "1"}}, "not measured"),
        ({"law": "m", "memory": keeping(0, "m"), "sensors": {"m": "1"}}, "not a state"),
        ({"measured": ["u"]}, "no state and no definition"),
        ({"measured": ["x", "x"]}, "listed twice"),
        ({"memory": keeping(0, "m")}, "only a law"),
        ({"law": "0", "memory": keeping(0, "m") * 2}, "already used"),
        ({"controller": {}}, "give a law for 'u'"),
        ({"controller": {"u": "0", "v": "0"}}, "not an input"),
        ({"law": "0", "inputs": {"u": 1}}, "has one value"),
        ({"law": "0", "method": "lipschitz"}, "needs method"),
        (PAIR | {"measured": ["x"], "method": "lipschitz"}, "needs method"),
        (DOUBLED | {"measured": ["x", "y"], "method": "lipschitz"}, "needs method"),
        ({"law": "0.1*k", "hold": {"x": (-1, 1)}}, "the law depends on t"),
        ({"law": "m", "memory": keeping(0, "t"), "hold": {"x": (-1, 1)}}, "the law depends on t"),
        (DOUBLED | {"definitions": {"y": "x + t"}, "hold": {"x": (-1, 1)}}, "the law depends on t"),
    ],
)
@pytest.mark.parametrize("constant", [False, True])
def test_a_loop_that_nobody_could_close_is_refused(tables, why, constant):
    with pytest.raises(BadInput, match=why):
        check_problem(task(**tables), constant)


@pytest.mark.parametrize("delay", [0, 1])
def test_no_gain_reads_a_state_that_has_no_sensor(delay):
    about = task(**COASTING, cloud={"delay_steps": delay})
    for place in np.ndindex(2, 3, 4):
        gain = np.zeros((2, 3, 4))
        gain[place] = 0.01
        found = audit(about, gain=gain)
        unproved(found, UNKNOWN) if place[2] == 1 else certified(found)


def test_an_observer_is_only_as_good_as_the_measurements_that_it_keeps():
    def found(c, gain=DIFFERENCING):
        return audit(task(f"v <= {c}", sensors={"x": "0.1"}, **COASTING), gain=gain)

    tight(found, 0.2, SHORT)
    unproved(found(0.4, DIFFERENCING * [[[1], [0.5], [1]]]), "limit of input")


@either_time
def test_the_memory_starts_where_it_is_told_and_moves_after_the_input(flows):
    """The inputs are 0.25, 0.125 and 0.0625."""
    tables = {"steps": 3, "law": "m", "memory": keeping(0.25, "m - 0.5*u")}
    tight(lambda c: audit(in_time(task(f"x <= {c}", **tables), flows)), 1.4375, SHORT)


def test_the_memory_waits_during_a_delay():
    cloud = {"delay_steps": 2, "idle": {"u": "0.1"}}
    tables = {"law": "m", "memory": keeping(0.25, "m + 1"), "cloud": cloud}
    tight(lambda c: audit(task(f"x <= {c}", **tables)), 1.45, SHORT)
    tight(lambda c: audit(task(rates={"u": str(c)}, **tables)), 0.15, "rate limit")


def test_the_memory_keeps_its_place_among_earlier_inputs_readings_and_constants():
    tables = DOUBLED | {"steps": 3, "states": {"x": 0.125}, "parameters": {"p": (1, 2)}}
    tables |= {"law": "m", "memory": keeping(0.5, "y"), "next": {"x": "p*prev(u, 2)"}}
    tight(lambda c: audit(task(f"x + m <= {c}", **tables), constant=True), 1, SHORT)


@pytest.mark.parametrize(
    "tables",
    [
        {"law": "abs(x)", "next": {"x": "abs(z) - u", "z": "z"}},
        {"law": "y - abs(z)", "next": {"x": "u", "z": "z"}, "measured": ["y", "z"]},
        {"law": "y", "next": {"x": "abs(z) - u", "z": "z"}, "measured": ["y"]},
    ],
    ids=["law and plant", "reading and law", "reading and plant"],
)
def test_remainders_of_the_reading_the_law_and_the_plant_do_not_cancel(tables):
    tables = PAIR | {"definitions": {"y": "abs(x)"}, "inputs": {"u": (-2, 2)}} | tables
    tight(lambda c: audit(task(f"x <= {c}", **tables)), 1, SHORT)


@pytest.mark.parametrize("law", ["abs(x)", "y", None])
def test_remainders_of_this_input_and_of_the_next_do_not_cancel(law):
    tables = PAIR | {"steps": 2, "inputs": {"u": (-2, 2)}, "next": {"x": "z", "z": "z"}}
    tables |= {"measured": ["x", "z", "y"], "definitions": {"y": "abs(x)"}, "law": law}
    gain = [[0, 0, 1]]
    tight(lambda c: audit(task(rates={"u": str(c)}, **tables), gain=gain), 1, "rate limit")


def test_the_next_input_has_a_sensor_error_of_its_own():
    tables = {"steps": 2, "states": {"x": 0}, "next": {"x": "x"}, "sensors": {"x": "0.1"}}
    tight(lambda c: audit(task(law="x", rates={"u": str(c)}, **tables)), 0.2, "rate limit")


@pytest.mark.parametrize(
    ("law", "most"),
    [
        ("clip(9*x, -0.3, 0.3)", "0.3"),
        ("0.1 + 0.2*sign(x)", "0.3"),
        ("if(x > 0, 0.3, -0.3)", "0.3"),
        ("min(abs(9*x), 0.3)", "0.3"),
        ("0.1*clip(9*x, -1, 1) - 0.2*clip(-9*x, -1, 1)", "0.3"),
        ("curve(9*x)", "0.25"),
    ],
)
def test_a_law_meets_a_limit_by_its_form_only_if_it_meets_it_exactly(law, most):
    def found(lo, hi):
        curve = {"name": "curve", "x": ["-1", "1"], "y": ["-0.25", "0.25"]}
        return audit(task(law=law, inputs={"u": (lo, hi)}, lookups=[curve]))

    certified(found(f"-{most}", most))
    unproved(found(-1, most[:-1] + f"{int(most[-1]) - 1}{'9' * 20}"), "limit of input 'u'")


@pytest.mark.parametrize("law", ["min(9*x, 1)", "max(9*x, -1)", "9*x*sign(x)", "if(x > 0, 1, 9*x)"])
def test_nothing_is_clipped_for_a_law_that_does_not_clip(law):
    unproved(audit(task(law=law)), "limit of input 'u'")


def test_rounding_stops_at_an_inputs_limit_and_not_at_any_other_clip():
    def found(limit):
        about = task("u <= 1", [0, 0], "clip(9*x, -1, 1)", inputs={"u": (-limit, limit)})
        return audit(about, allowance=1e-7)

    certified(found(1))
    unproved(found(2), SHORT)


def test_every_cell_of_a_split_start_is_under_the_given_law():
    tables = {"law": "-x - min(x, 0)", "inputs": {"u": (-3, 3)}}
    tight(lambda c: audit(task(f"x <= {c}", **tables), cuts=[0, -1, -1]), 1, SHORT)


def holding(about, radii, gain=0.0):
    """The hold record of a box, in which a state with no radius drifts."""
    model = check_problem(about)
    n, m = len(model.x), len(model.u)
    faces = np.diag([1 / radius if radius else 0 for radius in radii]).tolist()
    law = {"state": [0] * n, "input": [0] * m, "gain": np.broadcast_to(gain, (m, n)).tolist()}
    return law | {"faces": faces, "edges": np.diag(radii).tolist(), "period": 1}


def test_the_given_law_must_hold_the_set_whatever_gain_is_stated():
    def found(law):
        return audit(task(law=law, states={"x": 0}, hold={"x": (-1, 1)}), hold=held(0.4))

    certified(found("-1.9*x"))
    unproved(found("-2.1*x"), "does not return")


@pytest.mark.parametrize(
    ("tables", "radii"),
    [
        ({"law": "-x + 0.001*z"}, [0.5, 0]),
        ({"law": "-x + m", "memory": keeping(0, "m + 0.001")}, [0.5, 0, 0]),
        ({"law": "-x + m", "memory": keeping(0, "0.001*z")}, [0.5, 0, 0.1]),
        ({"law": "-y", "measured": ["y"], "definitions": {"y": "x + 0.001*z"}}, [0.5, 0, 0]),
    ],
)
def test_a_state_that_a_law_reads_may_not_drift(tables, radii):
    drifting = {"states": {"x": 0, "z": 0}, "next": {"x": "x + u", "z": "z + 1"}}
    drifting["hold"] = {"x": (-1, 1)}
    about, blind = task(**drifting | tables), task(law="-x", **drifting)
    unproved(audit(about, hold=holding(about, radii)), LEFT_OUT)
    certified(audit(blind, hold=holding(blind, [0.5, 0])))


def test_a_held_law_reads_only_what_is_measured_and_held():
    about = task(states={"x": 0}, hold={"x": (-1, 1)}, **DOUBLED)

    def found(*gain):
        return audit(about, hold=holding(about, [0.5, 0, 0], [gain, [0, 0, 0]]))

    certified(found(0, 0, -0.5))
    unproved(found(-1, 0, 0), UNKNOWN)
    unproved(found(0, 0.001, -0.5), LEFT_OUT)


def test_a_run_follows_the_given_law_and_its_memory():
    about = task(steps=2, law="m - 0.5*x", memory=keeping(0.25, "0.5*x"))

    def found(u=0.0, kept=0.25):
        first = seen([0.5], None, [u, kept])
        return run(about, sized(about), first, seen([0.5 + u], None, [0, 0.25]), seen([0.5 + u]))

    certified(found())
    unproved(found(u=1e-6), NOT_THE_LAW)
    unproved(found(kept=0.250001), "at step 0, the input is not")


def test_a_run_may_not_round_past_a_limit_that_has_no_row():
    about = task(law="clip(9*x, -1, 1)")

    def found(u):
        return run(about, sized(about), seen([0.5], None, [u]), seen([0.5 + u]))

    certified(found(1 - 1e-10))
    unproved(found(1 + 1e-10), "outside its range")


def test_a_run_takes_the_side_of_a_jump_that_its_measurement_is_on():
    about = task(law="if(x > 0.5, 1, -1)")

    def found(x, u):
        return run(about, sized(about), seen([x], None, [u]), seen([x + u]))

    for x, u in ((0.5, -1), (float(np.nextafter(0.5, 1)), 1)):
        certified(found(x, u))
        unproved(found(x, -u), NOT_THE_LAW)


def test_a_given_law_admits_no_other_input_however_safe():
    about, end = task(law="0"), seen([0.0])
    witness = {"centre": [], "mixing": []}
    guarded = seen([0.0], None, [0], "local", witness=witness)
    unproved(run(about, sized(about), guarded, end), "admits no other input")
    replanned = seen([0.0], None, [0], "local", replan={"steps": 1})
    unproved(run(about, sized(about), replanned, end, replan=True), UNCOVERED)
    certified(run(task(), sized(task()), replanned, end, replan=True))


def coasted(v=0.25, kept=0.5, moved=None):
    moved = 0.5 + v if moved is None else moved
    about = task("v <= 0.6", "always", **COASTING)
    first = seen([0.5], [0.5, v, 0, 0], [0, 0.5, 0])
    return run(about, sized(about, gain=DIFFERENCING), first, seen([moved], [moved, v, kept, 0]))


def test_a_run_needs_one_trajectory_of_the_states_that_nobody_measured():
    certified(coasted())
    unproved(coasted(moved=0.76), UNEXPLAINED)
    unproved(coasted(v=0.55), "starts outside")
    unproved(coasted(kept=0.5 + 1e-12), UNEXPLAINED)


def test_a_runs_margin_owes_nothing_to_the_stated_value_of_an_unmeasured_state():
    about = task("z <= 1.5", "always", measured=["x"], **PAIR)
    first, last = seen([0.0], [0, -1, 0, 0], [0, 0, 0]), seen([0.0], [0, -1, 0, 0])
    found = certified(run(about, sized(about), first, last))
    assert found.claims["margins"]["c"] == pytest.approx(0.5)


def test_a_measured_definition_is_held_against_the_true_state_and_not_against_its_place():
    about = task(law="0", sensors={"y": "0.1"}, **DOUBLED)

    def found(y, place=0.0):
        return run(about, sized(about), seen([1.0], [0.5, 0], [0]), seen([y], [0.5, place]))

    certified(found(1.099))
    unproved(found(1.101), UNEXPLAINED)
    unproved(found(1.2, place=1.2), UNEXPLAINED)


def test_a_measurement_is_in_the_order_of_measured():
    about = task(law="0.5*z", measured=["z", "x"], **PAIR)
    record = sized(about)
    certified(run(about, record, seen([0.5, 0.0], None, [0.25]), seen([0.5, 0.25])))
    unproved(run(about, record, seen([0.0, 0.5], None, [0.25]), seen([0.25, 0.5])), NOT_THE_LAW)


def test_a_counterexample_follows_the_given_law():
    about = task("x <= 0.4", law="-0.5*x")
    refuted(against(about, [0.81]), "the given controller fails")
    unproved(against(about, [0.79]), "does not break")
    unproved(against(about, [0.81], record=sized(about), refutes="plan"), "as the task is")
    refuted(against(task(law="2*x"), [0.51], 0, "u"), "limit of input 'u'")
    unproved(against(task(law="clip(2*x, -1, 1)"), [0.51], 0, "u"), "does not break")


def test_a_counterexample_has_the_errors_of_the_sensors_in_their_order():
    tables = {"measured": ["y", "x"], "sensors": {"y": "0.2"}, "law": "-0.5*y"}
    about = task("x <= 0.09", **DOUBLED | tables)
    refuted(against(about, [0], errors=[[-0.2, 0], [0, 0]]), "the given controller")
    unproved(against(about, [0], errors=[[-0.17, 0], [0, 0]]), "does not break")
    unproved(against(about, [0], errors=[[-0.21, 0], [0, 0]]), "outside its range")
    unproved(against(about, [0], errors=[[0, -0.2], [0, 0]]), "outside its range")


def test_a_counterexample_starts_the_memory_where_the_problem_does():
    tables = {"law": "m", "memory": keeping(0.25, "m + 1"), "cloud": {"delay_steps": 1}}
    refuted(against(task("x <= 0.24", **tables), [0]), "the given controller")
    unproved(against(task("x <= 0.26", **tables), [0]), "does not break")
    with pytest.raises(BadInput, match="expected 0 numbers"):
        against(task("x <= 0.26", **tables), [0], memory=[1])


def test_a_counterexample_to_a_plan_runs_its_observer():
    about = task("v <= 0.15", sensors={"x": "0.1"}, **COASTING)
    more = {"record": sized(about, gain=DIFFERENCING), "errors": [[0.1], [-0.1], [0]]}
    refuted(against(about, [0, 0], 2, refutes="plan", **more), "this plan fails")
    unproved(against(about, [0, 0], 2, **more), "does not break")
    more["errors"][0] = [0.04]
    unproved(against(about, [0, 0], 2, refutes="plan", **more), "does not break")


def test_the_values_that_a_law_holds_at_once_count_toward_the_limit(monkeypatch):
    monkeypatch.setitem(LIMITS, "coefficients held at once", 10_000)
    terms = [f"sin(x + {i})" for i in range(100)]
    certified(audit(task(law=f"0.001*({' + '.join(terms[:20])})")))
    with pytest.raises(BadInput, match="coefficients held at once"):
        audit(task(law=f"0.001*({' + '.join(terms)})"))


def replanning(c, u, v=0.25, gain=DIFFERENCING, plan=None, **more):
    """Two measurements show that v is within 0.02 of a value, and then a local input brakes."""
    about = task(f"abs(v) <= {c}", sensors={"x": "0.01"}, **COASTING)
    first = seen([0.5], [0.5, v, 0, 0], [0, 0.5, 0])
    replan = {"steps": 1} | ({"plan": plan} if plan else {})
    local = seen([0.5 + v], [0.5 + v, v, 0.5, 0], [u, 0, 0], "local", replan=replan)
    return run(about, sized(about, gain=gain), first, local, **more)


def test_a_replan_holds_for_every_state_that_the_measurements_allow():
    """The stated true state would stay within the limit under any of these inputs."""
    tight(lambda u: replanning(0.1, u=u, replan=True), -0.17, SHORT, inward=-1, gap=0.002)
    tight(lambda u: replanning(0.1, u=u, replan=True), -0.33, SHORT, gap=0.002)


def test_a_run_that_may_not_replan_keeps_the_designs_tube_and_its_plan():
    """The design brings v within 0.1 of 0, since it brakes by only 0.8 of what it sees."""

    def found(u, **more):
        return replanning(1, u=u, gain=DIFFERENCING * [[[0.8], [1], [1]]], **more)

    certified(found(-0.2))
    unproved(found(-0.1), "may leave the design's tube")
    certified(found(-0.1, replan=True))
    unproved(found(-0.2, plan={"states": [[0] * 4], "inputs": []}), "may not replan")


def test_no_later_piece_presumes_where_an_unmeasured_state_is():
    tables = {"states": {"x": 0, "z": 0}, "next": {"x": "u", "z": "0.5*z"}, "measured": ["x"]}
    about = task(hold={"x": (-1, 1)}, **tables)
    record = sized(about, hold=holding(about, [0.5, 0.5, 0, 0]))
    certified(examine(draft(about, design=record)))
    first = seen([0.0], None, [0, 0, 0], "local", replan={"steps": 1})
    unproved(run(about, record, first, seen([0.0]), first=5, memory=[0, 0]), "with no sensor")


def test_in_continuous_time_the_held_set_bounds_an_unmeasured_state():
    tables = {"states": {"x": 0, "z": 0}, "measured": ["x"], "hold": {"x": (-1, 1)}}
    tables |= {"ode": {"x": "u", "z": "-z"}, "dt": "0.25", "time": "continuous"}
    about = problem(disturbances={}, controller={"u": "-x"}, **tables)
    record = sized(about, hold=holding(about, [0.5, 0.5]))

    def found(z):
        holds = [seen([0.0], None, [0], "hold") for _ in range(2)]
        return run(about, record, seen([0.0], None, [0]), *holds, seen([0.0], [0, z]))

    certified(found(0))
    unproved(found(0.45), UNEXPLAINED)


def test_a_corrected_set_holds_every_state_that_gives_the_measurement():
    tables = {"measured": ["y", "x"], "definitions": {"y": "z + 0.3*x*z"}}
    model = check_problem(task(law="0", sensors={"y": "0.05", "x": "0.2"}, **PAIR | tables))
    stepper, random = Stepper(model, Allowance.none(model)), np.random.default_rng(0)
    for _ in range(100):
        x, z = np.clip(random.uniform(-1.5, 1.5, 2), -1, 1)
        errors = random.choice([-0.999, 0.999], 2) * [0.2, 0.05]
        reading = np.array([x + errors[0], 0, z + 0.3 * x * z + errors[1]])
        found = corrected(stepper, 0, stepper.start(), reading)
        assert Interval.point([x, z, 0]).inside(found.bounds).all()
        assert found.bounds.hi[1] - found.bounds.lo[1] < 1
        for direction in random.normal(size=(8, 3)):
            reach = np.abs(direction @ found.generators).sum() + np.abs(direction) @ found.box
            assert direction @ ([x, z, 0] - found.centre) <= reach
    with pytest.raises(Unproved, match="no state that the model allows"):
        corrected(stepper, 0, stepper.start(), np.array([0, 0, 1.4]))
