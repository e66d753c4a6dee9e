"""Whether an integrator's step is too long for the plant's fastest mode. These are estimates."""

import numpy as np

from certify.symbolic.plant import Plant
from proofs_checks.limits import LIMITS
from proofs_checks.rounding import Array

SERIES = {"euler": (1, 1), "rk4": (1 / 24, 1 / 6, 1 / 2, 1, 1)}  # each one's stand-in for exp
LARGEST_SLOPE = 1e100


def _slopes(plant: Plant, points: Array) -> Array:
    """By point, the Jacobian of the differential equation, times the length of a step."""
    model = plant.model
    assert model.rate
    slopes = plant.compiled(model.rate, slopes=True)(points)[1][..., model.own]
    return np.where(np.abs(slopes) < LARGEST_SLOPE, slopes, 0) * float(model.dt)


def _modes(plant: Plant, points: Array) -> Array:
    return np.linalg.eigvals(_slopes(plant, points))


def fastest_state(plant: Plant, point: Array) -> int:
    """The one that takes most part in the fastest mode, by a measure that no unit changes."""
    values, vectors = np.linalg.eig(_slopes(plant, point))
    mode = np.abs(values).argmax()
    return int(np.abs(vectors[:, mode] * np.linalg.pinv(vectors)[mode]).argmax())


@np.errstate(all="ignore")
def spurious_growth(plant: Plant, points: Array, substeps: int) -> Array:
    """By point, the most that one step of the integrator multiplies a mode that really decays."""
    modes, series = _modes(plant, points), SERIES[plant.model.problem.get("integrator", "rk4")]
    growth = np.abs(np.polyval(series, modes / substeps)) ** substeps
    return np.asarray(np.where(modes.real < 0, growth, 0.0).max(axis=-1))


def stable_substeps(plant: Plant, points: Array) -> int:
    """A power of two with which no substep is longer than the fastest time constant."""
    fastest = np.abs(_modes(plant, points)).max()
    return min(int(2 ** np.ceil(np.log2(np.clip(fastest, 1, 1e9)))), LIMITS["substeps"])
