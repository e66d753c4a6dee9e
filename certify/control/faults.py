"""A measurement that breaks an assumption, in words: which state, how far, and what would cover it.

The figures come from one linearised step. They are advice, and no part of any proof.
"""

import numpy as np

from certify.control.explanation import Explanation
from certify.support.figures import figure
from certify.symbolic import model_error
from certify.symbolic.plant import Linearised, Plant
from proofs_checks.rounding import Array
from proofs_checks.runs import BROKEN

MOST_NAMED = 3  # states, so that the message stays one that an operator can read
DIGITS = 2
LINEARISATIONS = 3  # of the step, as the disturbance that fits best moves
MOSTLY = 0.1  # a disturbance is the likely cause if it leaves less than this share of the miss


def unexplained(explanation: Explanation, step: int) -> str:
    """For the first sample that the explanation could not reach."""
    plant, j = explanation.plant, step - explanation.first
    if plant.model.outputs or not plant.model.has_sensor.all():  # then no one step is to blame
        return (
            f"{BROKEN}: no allowed start, disturbances and sensor errors explain the measurements "
            "so far. Check the model, or widen [sensors] or [disturbances]"
        )
    if j == 0:
        return f"{BROKEN}: the state is outside the initial set{_about_start(explanation)}"
    lead = f"{BROKEN}: no allowed disturbance explains the measurement"
    spare = explanation.fitter.errors + explanation.fitter.per_step
    before = explanation.states[j - 1], explanation.inputs[j - 1], plant.clock(step - 1)
    measured = _sensed(plant, explanation.measured[j])
    _, misses = _best_fit(plant, before, measured, spare, is_bounded=True)
    beyond = np.sign(misses) * (np.abs(misses) - spare).clip(min=0)
    if not beyond.any():  # what the fit held back for the checker's own rounding
        beyond = misses
    w, left = _best_fit(plant, before, measured, spare, is_bounded=False)
    x, u, clock = before
    point = np.concatenate([x, u, plant.disturbances.clip(w), clock])
    is_disturbance = (np.abs(left) <= spare + MOSTLY * np.abs(beyond)).all()
    cures = _finer_substeps(plant, point, beyond) + _finer_readings(measured, beyond)
    cures += _wider_disturbances(plant, w) if is_disturbance else []
    cures += ["declare a parameter that changes as a disturbance"] * plant.model.constant_parameters
    cures.append(_sensors(plant, beyond))
    outside = _outside(plant, beyond, "what the model allows")
    return f"{lead}. {outside}. To cover it, {', or '.join(cures)}"


def _sensed(plant: Plant, state: Array) -> Array:
    """No sensor reads the memory, so like a lost entry it is never to blame."""
    return np.where(np.arange(plant.n) < len(plant.model.own), state, np.nan)


def _about_start(explanation: Explanation) -> str:
    plant, bounds, measured = (
        explanation.plant,
        explanation.fitter.start.bounds,
        _sensed(explanation.plant, explanation.measured[0]),
    )
    errors = explanation.fitter.errors
    beyond = np.nan_to_num(measured - measured.clip(bounds.lo - errors, bounds.hi + errors))
    if not beyond.any():
        return ": each state is in its range, but no start leads to all of them over the delay"
    cures = [
        *_finer_readings(measured, beyond),
        "widen its range under [states]",
        _sensors(plant, beyond),
    ]
    return f". {_outside(plant, beyond, 'that set')}. To cover it, {', or '.join(cures)}"


def _best_fit(
    plant: Plant,
    before: tuple[Array, Array, Array],
    measured: Array,
    spare: Array,
    is_bounded: bool,
) -> tuple[Array, Array]:
    """The disturbance that comes nearest to the measurement, and how far that still is above."""
    x, u, clock = before
    w, radius = plant.disturbances.middle, plant.disturbances.radius
    for _ in range(LINEARISATIONS if plant.d else 0):
        step = plant.linearise(plant.motion, x, u, w, clock)
        reach = np.abs(step.w) @ radius + spare
        slopes, misses = step.w * radius / reach[:, None], _misses(step, measured) / reach
        if not (np.isfinite(slopes).all() and np.isfinite(misses).all()):
            break
        w = w + radius * np.linalg.lstsq(slopes, misses, rcond=None)[0]
        w = plant.disturbances.clip(w) if is_bounded else w
    return w, _misses(plant.linearise(plant.motion, x, u, w, clock), measured)


def _misses(step: Linearised, measured: Array) -> Array:
    return np.asarray(np.nan_to_num(measured - step.value))  # a lost entry misses nothing


def _worst(plant: Plant, beyond: Array) -> list[int]:
    order = np.argsort(-np.abs(beyond) / plant.scale, kind="stable")
    return [int(i) for i in order[:MOST_NAMED] if beyond[i]] or [0]


def _outside(plant: Plant, beyond: Array, what: str) -> str:
    names = plant.model.states.names
    sides = np.where(beyond > 0, "above", "below")
    parts = [
        f"{names[i][:40]} is {figure(abs(beyond[i]), 1, DIGITS)} {sides[i]}"
        for i in _worst(plant, beyond)
    ]
    return f"Here {' and '.join(parts)} {what}"


def _finer_substeps(plant: Plant, point: Array, beyond: Array) -> list[str]:
    """Only if the integrator is off by as much, at this very point."""
    model, worst = plant.model, _worst(plant, beyond)[0]
    errors = model_error.integration_error(model, point[None])
    if errors[worst] < abs(beyond[worst]) / model_error.SAFETY or not errors[worst]:
        return []
    size = figure(errors[worst], digits=DIGITS)
    rk4 = ' with integrator = "rk4"' * (model.problem.get("integrator") == "euler")
    return [f"raise `substeps`{rk4}, since the integrator is {size} off the [ode] here"]


def _finer_readings(measured: Array, beyond: Array) -> list[str]:
    """A design without the default tolerance has no room for a rounding to float32."""
    is_rounding = ~(np.abs(beyond) > model_error.SAFETY * model_error.FLOAT32 * np.abs(measured))
    return ["measure in float64, since that is as small as a rounding to float32"] * bool(
        is_rounding.all()
    )


def _wider_disturbances(plant: Plant, w: Array) -> list[str]:
    names, outside = plant.model.disturbances.names, np.flatnonzero(w != plant.disturbances.clip(w))
    ends = [
        f"{names[i][:40]} to {figure(w[i], 1 if w[i] > plant.disturbances.hi[i] else -1, DIGITS)}"
        for i in outside[:MOST_NAMED]
    ]
    return [f"widen the disturbance {' and '.join(ends)}"] if ends else []


def _sensors(plant: Plant, beyond: Array) -> str:
    names, sizes = plant.model.states.names, plant.sensors.hi + np.abs(beyond)
    entries = [f"{names[i][:40]} = {figure(sizes[i], 1, DIGITS)}" for i in _worst(plant, beyond)]
    return f"declare at least {' and '.join(entries)} under [sensors]"
