"""How far a real plant's next state is from the model's map. These are estimates, by sampling.

A point is a row of all the model's variables. No verdict rests on anything here: the checker proves
a design against whatever tolerance it is given, and states that among the assumptions.
"""

from functools import lru_cache

import numpy as np

from certify.symbolic import floats
from proofs_checks.interval import Interval
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.rounding import Array

FLOAT32 = 2.0**-24  # the largest share of a number that rounding it to float32 changes
SAFETY = 3  # times the largest error found, since sampling misses the very worst point
POINTS = 1024  # about as quick in NumPy as a handful
LEAST_POINTS_IN_A_BOX = 4  # on a long horizon, where neighbouring steps are alike
AT_AN_END = 0.25  # the chance of each end of a range: errors mostly peak at corners
INPUT_PLAY = 2  # times the tube's inputs, since a local controller strays from the plan's law
SETTLED = 0.05  # of the error: the reference is fine enough once halving its step moves it less
FINEST = 256  # times the model's substeps; a kink can keep the reference from settling
WORK = 2e5  # NumPy operations on all points, for one reference: about a second


def points_in(model: Model, steps: Array, states: Interval, inputs: Interval) -> Array:
    """Seeded points in a box of states and inputs for each of these steps."""
    each = max(POINTS // len(steps), LEAST_POINTS_IN_A_BOX)
    boxes = model.rows_of(steps.tolist(), states, inputs, model.disturbances.outer)
    stretch = 1 / (1 - 2 * AT_AN_END)
    shares = np.random.default_rng(0).uniform(-stretch, stretch, (each, *boxes.lo.shape))
    points = (boxes.lo + boxes.hi) / 2 + (boxes.hi - boxes.lo) / 2 * shares.clip(-1, 1)
    return np.asarray(points.reshape(-1, boxes.lo.shape[1]))


@np.errstate(all="ignore")
def points_of(design: Design) -> Array:
    """Points in the tube, as far as it reaches, and in the delay before it and the hold after."""
    model, tube = design.model, design.tube
    assert tube
    middle, radius = (tube.inputs.lo + tube.inputs.hi) / 2, (tube.inputs.hi - tube.inputs.lo) / 2
    inputs = Interval(middle - INPUT_PLAY * radius, middle + INPUT_PLAY * radius)
    parts = [(np.arange(model.steps), tube.states[:-1], inputs.meet(model.inputs.outer))]
    if model.delay:
        waiting = model.states.outer.hull(tube.states[0])
        parts.append((np.arange(-model.delay, 0), waiting, model.idle))
    if design.hold:
        held = design.hold.hull.where(design.hold.held, tube.states[-1])
        law = design.hold.plan.law(design.hold.plan.first, held)
        parts.append((np.array([model.steps]), held, law.meet(model.inputs.outer)))
    return np.vstack([points_in(model, *part) for part in parts])


@lru_cache(maxsize=2)
def integration_error_of(design: Design) -> Array:
    """Over the design's tube. It is NaN if there is none."""
    if design.tube is None:
        return np.full(len(design.model.x), np.nan)
    return integration_error(design.model, points_of(design))


@np.errstate(all="ignore")
def integration_error(model: Model, points: Array, substeps: int | None = None) -> Array:
    """By state, the largest distance of the model's map from the differential equation's solution.

    With `substeps`, the map is RK4 with that many.
    """
    if model.rate is None or model.continuous:  # then the claim is about the plant as it is written
        return np.zeros(len(model.x))
    mapped = _rk4(model, points, substeps) if substeps else floats.evaluate(model.step, points)
    return _largest(_solution(model, points, mapped, substeps or model.substeps) - mapped)


@np.errstate(all="ignore")
def float32_error(model: Model, points: Array) -> Array:
    """By state, what rounding the states, the inputs and the next states to float32 can add."""
    sizes, rounded = _largest(points), points.copy()
    signals = slice(model.u.stop)
    signs = np.random.default_rng(0).choice([-1, 1], points[:, signals].shape)
    rounded[:, signals] += FLOAT32 * signs * sizes[signals]
    if model.continuous:  # the integrator's map is no part of the claim, and may be unstable
        count = _stable_substeps(model, points)
        exact, moved = (_rk4(model, start, count) for start in (points, rounded))
    else:
        exact, moved = (floats.evaluate(model.step, start) for start in (points, rounded))
    return np.asarray(_largest(moved - exact) + FLOAT32 * _largest(exact))


def total_error(model: Model, points: Array) -> Array:
    return np.asarray(integration_error(model, points) + float32_error(model, points))


def rounded_up(sizes: Array) -> list[float]:
    """To two digits, which is all that an estimate has.

    >>> rounded_up(np.array([0.0, 1.201e-5, 0.25]))
    [0.0, 1.3e-05, 0.25]
    """
    units = 10.0 ** (np.floor(np.log10(np.maximum(sizes, 1e-290))) - 1)
    return [float(f"{size:.2g}") for size in np.ceil(np.round(sizes / units, 9)) * units]


def _largest(values: Array) -> Array:
    """By column. A corner of a box at which the model is undefined is no state of the plant."""
    return np.asarray(np.where(np.isfinite(values), np.abs(values), 0.0).max(axis=0, initial=0.0))


def _most_substeps(model: Model, least: int) -> int:
    assert model.rate
    return max(2 * least, min(FINEST * least, int(WORK / (4 * len(model.rate.nodes)))))


def _solution(model: Model, points: Array, mapped: Array, substeps: int) -> Array:
    """RK4, with its substeps doubled until its own error is small beside that of `mapped`."""
    most, noise = _most_substeps(model, substeps), 1e-13 * _largest(mapped)
    fine = _rk4(model, points, substeps := 2 * substeps)
    while 2 * substeps <= most:
        coarse, fine = fine, _rk4(model, points, substeps := 2 * substeps)
        if (_largest(fine - coarse) <= SETTLED * _largest(fine - mapped) + noise).all():
            break
    return fine


def _stable_substeps(model: Model, points: Array) -> int:
    """Enough for RK4 to get the size of each state's movement right."""
    count, most, fine = 1, _most_substeps(model, 1), _rk4(model, points, 1)
    while 2 * count <= most:
        coarse, fine = fine, _rk4(model, points, count := 2 * count)
        movement = _largest(fine - points[:, model.x])
        if np.isfinite(coarse).any() and (_largest(fine - coarse) <= SETTLED * movement).all():
            break
    return count


def _rk4(model: Model, points: Array, substeps: int) -> Array:
    """Without a graph of all the substeps, which could outgrow the model's limit."""
    n, h = len(model.own), float(model.dt) / substeps
    x, held = points[:, :n], points[:, n:].copy()

    def rate(state: Array, since: float) -> Array:
        assert model.rate
        held[:, -2] = points[:, -2] + since
        return floats.evaluate(model.rate, state, held)

    for j in range(substeps):
        k1 = rate(x, j * h)
        k2 = rate(x + h / 2 * k1, (j + 0.5) * h)
        k3 = rate(x + h / 2 * k2, (j + 0.5) * h)
        k4 = rate(x + h * k3, (j + 1) * h)
        x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return np.hstack([x, points[:, n:][:, list(model.memory.sources)]])
