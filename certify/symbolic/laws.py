"""A law in floats: a plan's gains on the reading, or the expressions that the problem gives."""

import numpy as np

from certify.symbolic import floats
from certify.symbolic.plant import Plant
from proofs_checks.plans import Plan
from proofs_checks.rounding import Array


def reading_of(plant: Plant, k: int | Array, states: Array) -> Array:
    """With no error. `k` is one step, or that of each row."""
    if not plant.model.outputs:
        return states
    return floats.evaluate(plant.model.reading, states, *_rest(plant, k))


def inputs_for(plant: Plant, plan: Plan | None, k: int, reading: Array) -> Array:
    """For one reading, or for each row."""
    if plant.model.law:
        limits = plant.model.kept_limits
        return floats.evaluate(plant.model.law, reading, *_rest(plant, k)).clip(
            limits.lo, limits.hi
        )
    assert plan
    j = k - plan.first
    return np.asarray(plan.inputs[j] + (reading - plan.states[j]) @ plan.gains[j].T)


def reading_slopes(plant: Plant, k: int | Array, states: Array) -> Array:
    if not plant.model.outputs:
        return np.broadcast_to(np.eye(plant.n), (*states.shape, plant.n))
    return plant.linearise(plant.model.reading, states, *_rest(plant, k)).x


def gains_at(plant: Plant, plan: Plan | None, k: int, reading: Array) -> Array:
    """The slopes of the inputs in the reading."""
    if plant.model.law:
        return plant.linearise(plant.model.law, reading, *_rest(plant, k)).x
    assert plan
    return np.asarray(plan.gains[k - plan.first])


def closed_loop(plant: Plant, start: Array) -> Plan:
    """The undisturbed path under the given law, or with no input to choose, and its gains."""
    states, inputs, gains = [start], [], np.zeros((plant.steps, plant.m, plant.n))
    for k in range(plant.steps):
        inputs.append(plant.rest)
        if plant.model.law:
            reading = reading_of(plant, k, states[k])
            inputs[k], gains[k] = (
                inputs_for(plant, None, k, reading),
                gains_at(plant, None, k, reading),
            )
        states.append(plant.step(k, states[k], inputs[k], plant.disturbances.middle))
    return Plan(np.array(states), np.reshape(inputs, gains.shape[:2]), gains)


def _rest(plant: Plant, k: int | Array) -> tuple[Array, Array, Array]:
    """The other variables. Of those, only the clock is read."""
    clock = plant.clocks[np.minimum(k, plant.steps)]
    return plant.rest, plant.disturbances.middle, clock
