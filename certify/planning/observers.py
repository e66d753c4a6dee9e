"""Gains on the states, turned into gains on what is measured and on an observer's estimate.

The observer is a Kalman filter along the plan, which takes ranges for standard deviations and each
step's remainders for process noise. It estimates how far each state is from the plan. Nothing is
assumed of it: to the checker it is only more rows of the gains.
"""

import numpy as np

from certify.planning.surrogate import Surrogate
from certify.planning.thresholds import HUGE, Observing
from certify.symbolic.plant import Plant
from proofs_checks.rounding import Array


def with_observer(surrogate: Surrogate, gains: Array, doubt: float) -> Array:
    """`gains` are on the true states. The sensors' errors count `doubt` times their size."""
    plant, own = surrogate.plant, surrogate.plant.model.own
    remainders = surrogate.widths(gains).remainders
    errors, found = surrogate.start[own], np.zeros_like(gains)  # the generators of the estimate's
    for k in range(plant.steps):
        step = surrogate.step_slopes[k, own]
        found[k], errors = observing(plant, k, step, surrogate.readings[k], gains[k], errors, doubt)
        errors = np.hstack([errors, np.diag(remainders[k, own])])
    return np.asarray(np.nan_to_num(found).clip(-HUGE, HUGE))


def observing(
    plant: Plant, k: int, step: Array, readings: Array, gain: Array, errors: Array, doubt: float
) -> tuple[Array, Array]:
    """One step: its gains on the reading, and the generators of the next estimate's error.

    `step` and `readings` are the slopes of the plant's next states and of the reading.
    """
    model, own = plant.model, plant.model.own
    by_x, by_u, by_w = np.split(step, [plant.n, plant.n + plant.m], axis=1)
    sensed = readings[model.measured][:, own]
    floor = Observing.LEAST_ERROR * plant.scale[model.measured]
    noise = np.diag(doubt * plant.sensors.radius[model.measured] + floor)
    # The least-squares form of the Kalman gain, which squares no small number.
    seen = np.nan_to_num(np.hstack([sensed @ errors, noise]) / np.diag(noise)[:, None])
    padded = np.hstack([errors, np.zeros((len(own), len(noise)))])
    correction = padded @ np.linalg.pinv(seen) / np.diag(noise)
    rest = np.eye(len(own)) - correction @ sensed

    # The best guess at every state, as a function of the reading.
    is_memory = np.arange(plant.n) >= len(own)
    guess = np.diag(is_memory & model.is_known(k)).astype(float)
    guess[: len(own), plant.kept], guess[: len(own), model.measured] = rest, correction
    applied = gain @ guess
    applied[plant.updates] = by_x @ guess + by_u @ applied
    unknown = by_x * plant.initial.radius * (is_memory & ~model.is_known(k))
    left = by_x[:, own] @ np.hstack([rest @ errors, correction @ noise])
    after = np.hstack([left, unknown, by_w * plant.disturbances.radius]).clip(-HUGE, HUGE)
    return applied, np.transpose(np.linalg.qr(np.nan_to_num(after).T, mode="r"))
