"""A verdict's claim and assumptions, in words."""

from collections.abc import Iterable
from decimal import ROUND_DOWN, Context

import numpy as np

from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.samples import Run, Stretch

NAMED_STRETCHES = 6
REPLANNING = (
    "The controller may replan. It then keeps each constraint with its declared margin, "
    "and not the wider margins of the audit."
)
SLIDING = (
    "On a switching surface with states on both sides, an `if` or a `sign` may take any value "
    "between."
)


def scope(model: Model) -> str:
    """Which kind of time a verdict speaks of."""
    if model.continuous:
        return "at every instant, for the differential equation itself"
    if model.rate is None:
        return "at the steps of the discrete-time model"
    integrator = {"rk4": "RK4", "euler": "Euler"}[model.problem.get("integrator", "rk4")]
    return f"at the samples of the {integrator} model, not between them"


def design_claim(model: Model) -> str:
    after = ", and from then on the state stays in the hold region for ever" if model.hold else ""
    return (
        f"every constraint and input limit holds over steps 0 to {model.steps}{after}, for every "
        f"allowed start and disturbance, {scope(model)}"
    )


def run_claim(run: Run) -> str:
    model, steps = run.design.model, len(run.states) - 1
    if run.first:
        extent = f"steps {run.first} to {run.steps[-1]}"
    elif steps >= model.steps:
        extent = f"all {steps} steps"
    else:
        extent = f"the first {steps} of {model.steps} steps"
    return steps_claim(model, extent)


def steps_claim(model: Model, extent: str) -> str:
    fits = "was consistent with" if model.continuous else "matched"
    covered = "came from the given law" if model.law else "was proved safe"
    inputs = f"every input {covered}, " * bool(model.u)
    return (
        f"in {extent} of this run, {inputs}every measurement {fits} the model, "
        f"and every constraint held, {scope(model)}"
    )


def certified_stretches(stretches: list[Stretch]) -> str:
    """What is left of a run that is not certified as a whole, as a clause to add to the reason."""
    spans = [f"{s.first} to {s.last}" for s in stretches if s.cause is None]
    if len(spans) > NAMED_STRETCHES:
        spans[NAMED_STRETCHES - 1 :] = [f"and {len(spans) - NAMED_STRETCHES + 1} more"]
    return f"; the stretches that are certified are steps {', '.join(spans)}" if spans else ""


def _model_error(model: Model, tolerance: Iterable[float]) -> str:
    sizes = zip(model.states.names, tolerance, strict=True)
    listed = ", ".join(f"{name} {rounded_down(size)}" for name, size in sizes if size)
    if not listed:
        return "the stated rounding allowance"
    which = "each state throughout a step" if model.continuous else "each next state"
    return f"rounding and a tolerance on {which}: {listed}"


def rounded_down(size: float) -> str:
    """Smaller is the safe side, of a tolerance that is assumed as of a violation's size."""
    return f"{float(Context(prec=3, rounding=ROUND_DOWN).create_decimal(f'{size:.15g}')):g}"


def _earlier_inputs(model: Model) -> list[str]:
    given = {entry["name"]: entry for entry in model.problem.get("previous", [])}
    values = []
    for name in dict.fromkeys(model.inputs.names[i] for i in model.memory.inputs):
        low, high = (given[name][end] if name in given else "0" for end in ("low", "high"))
        values.append(f"{name} was {low if low == high else f'between {low} and {high}'}")
    return [f"Before that, {', '.join(values)}."] if values else []


def _unknowns(model: Model) -> list[str]:
    """It says which was proved: safety under changing parameters, or under constant ones."""
    varies = ", and is constant over each step" * bool(model.rate)
    varies = "; it may vary at any moment" if model.continuous else varies
    found = [f"Each disturbance stays in its range{varies}."] * (
        len(model.w) > len(model.uncertain)
    )
    if model.constant_parameters and model.uncertain:
        found.append("Each uncertain parameter is constant: it keeps one value in its range.")
    elif model.uncertain:
        when = "at any moment" if model.continuous else "at every step"
        found.append(f"Each uncertain parameter stays in its range, and may change {when}.")
    return found


def _measurements(model: Model, run: Run | None) -> list[str]:
    if model.outputs or not model.has_sensor.all():
        each = "each " * (len(model.measured) > 1)
        exactly = f"{each}within its sensor error" if any(model.sensors.hi) else "exactly"
        return [f"The controller sees {', '.join(model.loop.measured) or 'nothing'}, {exactly}."]
    if any(model.sensors.hi):
        return ["Each measurement is within its sensor error of the true state."]
    unless = ", unless it is lost" if run and np.isnan(run.states).any() else ""
    return [f"The whole state is measured exactly{unless}."] if model.u else []


def assumptions(model: Model, design: Design | None = None, run: Run | None = None) -> list[str]:
    stated = [float(model.stated_tolerance.get(i, 0)) for i in model.x]
    error = _model_error(model, design.allowance.tolerance if design else stated)
    moment = (
        f"{model.delay} steps before step 0, with the idle input since"
        if model.delay
        else "at step 0"
    )
    time = "continuous" if model.continuous else "sampled"
    found = [f"The plant is the model, up to {error}. Time is {time}."]
    if not (run and run.first):
        found.append(f"The state is in its initial range {moment}.")
        found += _earlier_inputs(model)
    elif model.memory.inputs:
        found.append("The inputs before this piece were those that it states.")
    found += _unknowns(model)
    if run and model.continuous and model.constant_parameters:
        found.append("In continuous time a run's record does not test that they were constant.")
    if model.continuous and model.rate and model.rate.jumps:
        found.append(SLIDING)
    found += _measurements(model, run)
    if model.law:
        found.append(
            "The controller is the one under [controller], computed up to rounding. Where that "
            "law clips an input to its limit, rounding does not take the input past it."
        )
    if model.u:
        found.append("Each input is applied at its step, as computed, and held until the next.")
    if run and run.may_replan:
        found.append(REPLANNING)
    return found
