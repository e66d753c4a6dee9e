"""Counterexamples and claimed constants: nothing true is refuted, and nothing false is proved."""

import pytest
from kernel_cases import audit, certified, design, draft, problem, ranges, refuted, tight, unproved

from proofs_checks.check import examine

UNBROKEN = "does not break"


def refute(task, start=1.0, w=0.1, refutes="task", step=1, gain=None, **more):
    rows = step + 1 + task.get("cloud", {}).get("delay_steps", 0)
    pushes = w if isinstance(w, list) else [[w]] * rows
    record = {"refutes": refutes, "start": [start], "disturbances": pushes, "step": step}
    record |= {"constraint": "c"} | more
    return examine(draft(task, design=design(task, gain=gain), counterexample=record))


def test_a_task_is_refuted_only_if_no_input_helps():
    refuted(
        refute(problem("x <= 0.0999")), "every choice of inputs breaks constraint 'c' at step 1"
    )
    unproved(refute(problem("x <= 0.1")), UNBROKEN)
    refuted(refute(problem("x <= 0.2", margin=0.1001)), "with its margin")
    unproved(refute(problem("x + u <= 0.1", "always"), step=0), UNBROKEN)


def test_a_plan_is_refuted_under_its_own_law():
    refuted(refute(problem("x <= 0.5999"), refutes="plan", gain=-0.5), "this plan fails")
    unproved(refute(problem("x <= 0.6"), refutes="plan", gain=-0.5), UNBROKEN)
    limit = {"refutes": "plan", "step": 0, "constraint": "u"}
    refuted(refute(problem(), gain=-1.001, **limit), "the limit of input 'u' at step 0")
    unproved(refute(problem(), gain=-1, **limit), UNBROKEN)


def test_a_plan_that_is_absent_is_not_refuted():
    record = {"refutes": "plan", "start": [1], "disturbances": [[0]], "step": 0, "constraint": "c"}
    unproved(examine(draft(problem("x <= 0", "always"), counterexample=record)), "no plan")


def test_a_float_past_the_end_of_a_range_stands_for_the_end():
    task = problem("x <= 0.1", "always", states={"x": (0, 0.1)})
    unproved(refute(task, start=0.1, step=0), UNBROKEN)
    unproved(refute(task, start=0.10000000000000002, step=0), "x is outside its range")


def test_disturbances_and_sensor_errors_are_allowed_ones():
    unproved(refute(problem("x <= 0.15"), w=0.2), "w is outside its range")
    task, how = problem("x <= 0.62", sensors={"x": "0.1"}), {"refutes": "plan", "gain": -0.5}
    refuted(refute(task, errors=[[-0.1], [0]], **how), "by at least 0.0299")
    unproved(refute(task, errors=[[0], [-0.1]], **how), UNBROKEN)
    unproved(refute(task, errors=[[-0.11], [0]], **how), "x is outside its range")


def test_an_uncertain_parameter_keeps_one_value():
    tables = {"steps": 2, "parameters": {"p": (-1, 1)}, "next": {"x": "p - x"}}
    task = problem("x <= 1.5", **tables)
    unproved(refute(task, w=[[0, -1], [0, 1], [0, 1]], step=2), "changes over time")
    task = problem("x <= 0.5", **tables)
    refuted(refute(task, w=[[0.1, 1], [0, 1], [0, 1]], step=2), "no controller can meet this task")


def test_the_row_applies_at_that_step_and_the_task_asks_for_it():
    unproved(refute(problem("x <= 0.5"), step=0), UNBROKEN)
    unproved(refute(problem("x <= -9"), constraint="d"), UNBROKEN)
    for step in (-1, 2):
        unproved(refute(problem("x <= -9"), step=step), "no step of the task")
    domain = {"domain": ranges({"x": (-0.5, 0.5)})}
    task = problem(method="lipschitz", lipschitz=domain)
    unproved(refute(task, step=0, constraint="x"), UNBROKEN)
    refuted(refute(problem(hold={"x": (-1, 0.05)}), constraint="x"), "the hold range")


def test_the_delay_runs_under_the_idle_input():
    cloud = {"delay_steps": 2, "idle": {"u": "0.5"}}
    refuted(refute(problem("x <= 2.1999", "always", cloud=cloud), step=0), "at step 0")
    unproved(refute(problem("x <= 2.2", "always", cloud=cloud), step=0), UNBROKEN)


def test_an_undefined_model_refutes_nothing():
    unproved(refute(problem("x <= -9", next={"x": "log(x)"}), start=-1), "undefined")


def test_a_violation_between_samples_needs_a_row_that_applies_there():
    tables = {"dt": "1", "time": "continuous", "ode": {"x": "w"}, "inputs": {}}
    up_and_down = {"start": 0, "w": [[0.1, -0.1]], "step": 0, "substeps": 50}
    found = refute(problem("x <= 0.045", "always", **tables), **up_and_down)
    refuted(found, "it breaks constraint 'c' between samples, after step 0")
    unproved(refute(problem("x <= 0.05", "always", **tables), **up_and_down), UNBROKEN)
    unproved(refute(problem("x <= 0.01", [0, 0], **tables), **up_and_down), UNBROKEN)
    other = refute(problem("x <= 0.01", "always", **tables), constraint="d", **up_and_down)
    unproved(other, UNBROKEN)


# Each constant of the plant below, with two points that all but attain it.
CONSTANTS = {
    "a": (0.5, [0, 0, 0], [1]),
    "L_f": (0.2, [1, 0, 0], [0.99999]),
    "M_f": (0.4, [0, 1, 0], [0.99999]),
    "omega": (0.3, [0, 0, 0.1], []),
    "L_phi": (2, [1, 0, 0], [0.99999]),
    "L_psi": (3, [1, 0, 0], [0]),
}


def claim(name, value, pair=None, cover=None, **tables):
    plant = {
        "next": {"x": "0.5*x + 0.1*x^2 + u + 0.2*u^2 + 3*w"},
        "cost": {"stage": "x^2", "terminal": "3*x"},
        "states": {"x": 0},
    }
    settings = {"domain": ranges({"x": (-1, 1)}), "claims": {name: str(value)}}
    task = problem(method="lipschitz", lipschitz=settings, **plant | tables)
    pairs = {name: {"step": int(name == "L_psi")} | pair} if pair else {}
    return audit(task, split={"covers": {name: cover} if cover else {}, "pairs": pairs})


@pytest.mark.parametrize("name", CONSTANTS)
def test_a_claimed_constant_is_proved_refuted_or_left_open(name):
    value, point, other = CONSTANTS[name]
    pair = {"point": point, "other": other}
    lower, upper = certified(claim(name, value, pair)).claims["constants"][name]
    assert value - 1e-4 < lower <= value <= upper < value + 1e-12
    refuted(claim(name, value - 1e-4, pair), f"the claim {name} =")
    unproved(claim(name, value - 1e-4), f"the claimed {name} is not proved")


def test_a_pair_lies_in_the_region_at_a_step_of_its_own():
    unproved(claim("L_f", 0.2, {"point": [2, 0, 0], "other": [1]}), "x is outside its range")
    unproved(claim("L_f", 0.2, {"point": [1, 0, 0], "other": [2]}), "x is outside its range")
    unproved(claim("omega", 0.3, {"point": [0, 0, 1], "other": []}), "w is outside its range")
    late = {"point": [1, 0, 0], "other": [0], "step": 5}
    unproved(claim("L_phi", 1, late, cost={"stage": "k*x"}), "no step of its own")
    same = certified(claim("L_f", 0.2, {"point": [1, 0, 0], "other": [1]}))
    assert same.claims["constants"]["L_f"][0] == 0


def test_a_constant_is_the_largest_over_the_steps_and_may_be_attained():
    tables = {"steps": 3, "cost": {"stage": "abs((k + 1)*x - 0.1)"}}
    certified(claim("L_phi", 3, **tables))
    unproved(claim("L_phi", 2.9999, **tables), "not proved")


def test_a_is_the_slope_at_the_origin_also_when_it_varies_with_the_step():
    task = problem(method="lipschitz", steps=2, next={"x": "(k + 1)*x/4"})
    constants = certified(audit(task)).claims["constants"]
    assert constants["a"][1] == pytest.approx(0.5) and constants["L_f"][1] < 1e-12


def test_a_cover_has_every_part_of_the_box():
    tables = {"cost": {"stage": "x^2 - x^3/1.5"}}  # its slope is steepest at -1, where it is 4
    halved = [0, -1, -1]
    tight(lambda value: claim("L_phi", value, cover=halved, **tables), 4, "not proved")
    tables = {"cost": {"stage": "x^2 + x^3/1.5"}}
    tight(lambda value: claim("L_phi", value, cover=halved, **tables), 4, "not proved")
    tables = {"cost": {"stage": "x^3/3 - x^5/5"}}  # one box gives 1, and eight give under 0.7
    unproved(claim("L_phi", 0.7, **tables), "not proved")
    certified(claim("L_phi", 0.7, cover=[0] * 7 + [-1] * 8, **tables))
    unproved(claim("L_f", 1, cover=[0, -1]), "leaves part of the box out")
    unproved(claim("L_f", 1, cover=[-1, -1]), "left over")
    for side in (3, -2):
        unproved(claim("L_f", 1, cover=[side, -1, -1]), "no side of the box")


def test_without_a_domain_the_constants_hold_on_all_of_space():
    unproved(audit(problem(method="lipschitz", next={"x": "x^2"})), "L_f has no finite bound")
    unproved(audit(problem(method="lipschitz", next={"x": "x*w"})), "omega has no finite bound")
    cut = {"covers": {"L_f": [0, -1, -1]}, "pairs": {}}
    unproved(audit(problem(method="lipschitz"), split=cut), "an infinite side")
