"""The counterexample section: a start and disturbances whose violation survives rounding."""

import numpy as np

from proofs_checks.affine import Form
from proofs_checks.allowance import Allowance
from proofs_checks.model import Model
from proofs_checks.plans import Plan
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json, array
from proofs_checks.statement import rounded_down
from proofs_checks.steps import Step, Stepper, constants
from proofs_checks.verdict import require
from proofs_checks.zonotopes import Zonotope

NAMED_STATES = 12  # of the start, in the reason


def check_counterexample(model: Model, record: Json, plan: Plan | None) -> str:
    """What it refutes, in words. Against the task, the inputs range over all that is allowed.

    The model is taken exactly, with no allowance. Coq: counterexample_task
    """
    last, name, of_plan = record["step"], record["constraint"], record["refutes"] == "plan"
    require(0 <= last <= model.steps, "the counterexample ends at no step of the task")
    require(plan or not of_plan, "there is no plan for the counterexample to refute")
    named = np.array([row.name == name and row.required for row in model.rows], dtype=bool)
    if model.law:  # the loop is the task, and no plan has a part in it
        require(not of_plan, "a given law is refuted as the task is")
        plan, of_plan = Plan(np.zeros(0), np.zeros(0), np.zeros(0)), True
    step, u = _follow(model, record, plan if of_plan else None)
    named &= ~model.controlled | (u is not None)
    most, when = (
        step.slack(step.no_input() if u is None else u, model.active[last] & named).hi,
        "at",
    )
    if model.continuous and u is not None and not (most < 0).any():
        most, when = np.where(named, step.advance(u).slack.hi, np.inf), "between samples, after"
    require((most < 0).any(), f"the counterexample does not break {name[:80]!r}", last)
    return _reason(model, record, most, when)


def _follow(model: Model, record: Json, plan: Plan | None) -> tuple[Step, list[Form] | None]:
    """Carries the start to the last step, under the plan's law or else under every input.

    There is no input at step N, and no form for one that has no limit.
    """
    last, n, w = record["step"], len(model.own), _disturbances(model, record)
    earlier = array(record.get("memory", []), (len(model.memory.inputs),), "counterexample.memory")
    own = array(record["start"], (n,), "counterexample.start")
    start = np.concatenate([own, earlier, model.memory.at_start[len(earlier) :]])
    errors, shape = np.zeros((last + 1, len(model.x))), (last + 1, len(model.measured))
    if "errors" in record:
        errors[:, model.measured] = array(record["errors"], shape, "counterexample.errors")
    exactly, allowed = Allowance.none(model), model.own_inputs.outer
    is_limited = np.isfinite(abs(allowed).hi).all()
    stepper = Stepper(model, exactly, substeps=record.get("substeps", 1))
    section = Zonotope.around(model.states.admit(start))
    for k, disturbance in zip(range(-model.delay, last + 1), w, strict=True):
        step = Step(stepper, k, section, model.disturbances.admit(disturbance))
        if k < 0:
            u = constants(model.idle)
        elif k == model.steps or not (plan or is_limited):
            require(k == last, "an input has no limit, so only the start can refute the task")
            return step, None
        elif plan:
            u = step.law(plan, k, step.x, constants(model.sensors.admit(errors[k])))
        else:
            # Nothing but a law reads an observer's estimate.
            u = step.fresh(allowed, stepper.disturbed) + step.no_input()[len(model.own_u) :]
        if k < last:
            section = step.reduce(step.advance(u).image)
    return step, u


def _disturbances(model: Model, record: Json) -> Array:
    """By step from the start of the delay, by part of the step, and by name."""
    given, d, steps = record["disturbances"], len(model.w), model.delay + record["step"] + 1
    parts = max(len(given[0]) // d, 1) if model.continuous and given and d else 1
    w = array(given, (steps, parts * d), "counterexample.disturbances").reshape(steps, parts, d)
    parameters = w[..., d - len(model.uncertain) :]
    require((parameters == parameters[0, 0]).all(), "an uncertain parameter changes over time")
    return w


def _reason(model: Model, record: Json, most: Array, when: str) -> str:
    row = model.rows[int(most.argmin())]
    if record["refutes"] == "plan":
        what, who = "this plan fails, though the task may still be possible", "it"
    elif model.law:
        what, who = "the given controller fails", "it"
    elif model.u:
        what, who = "no controller can meet this task", "every choice of inputs"
    else:
        what, who = "the plant fails this task", "it"
    stated = [*record["start"], *record.get("memory", [])]
    values = zip(model.states.names[:NAMED_STATES], stated, strict=False)
    start = ", ".join(f"{name} = {value:.6g}" for name, value in values)
    limit = f"{row.label} with its margin" if row.margin else row.label
    return (
        f"{what}: from {start}{_circumstances(model, record)}, {who} breaks {limit} "
        f"{when} step {record['step']}, by at least {rounded_down(-most.min())}"
    )


def _circumstances(model: Model, record: Json) -> str:
    """What the counterexample fixes besides the start, as a clause."""
    is_fixed = {
        "disturbances": len(model.w) > len(model.uncertain),
        "parameters": bool(model.uncertain),
        "sensor errors": "errors" in record and any(model.sensors.hi),
    }
    listed = " and ".join(kind for kind in is_fixed if is_fixed[kind])
    return f", with the {listed} listed in the certificate" if listed else ""
