"""Each row's place in the task, and how many steps lie between it and the next."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from certify.replaying.digits import last_place
from proofs_checks.model import Model
from proofs_checks.rounding import Array

GAP = 1.75  # steps between two rows: jitter stays below this, and a lost row does not
NEAREST = 0.25  # steps between a step's time and a row that stands for it
STEP_ROUNDING = 1e-6  # steps: what a division by dt may leave of a whole number
JITTER = 0.5  # of the usual spacing: a row further off than this is irregular
REGULAR = 0.9  # the share of a regular log's rows that are not irregular


@dataclass(frozen=True)
class Timing:
    steps: Array  # by row; a fraction for a row that lies between two steps
    spans: Array  # steps to the next row: 0 where time stands still, -1 back, NaN unknown
    notes: list[str]
    unrounded: Array | None = None  # off the grid: `steps`, before any row was taken for a step's


def place_rows(model: Model, times: Array | None, count: int, recorded: Collection[str]) -> Timing:
    """`recorded` has the names that the log has columns for."""
    in_order = np.arange(count, dtype=float), np.ones(count - 1)
    if times is None:
        apart = f", dt = {float(model.dt):g} apart" if model.rate else ""
        return Timing(*in_order, [f"The log has no time: each row is one step{apart}."])
    lengths, dt, notes = np.diff(times), float(model.dt), []
    forward = lengths[lengths > 0]
    usual = float(np.quantile(forward, 0.5, method="lower")) if forward.size else dt
    if not model.rate:
        if np.count_nonzero(lengths == 0) > 0.6 * len(lengths):
            spans = np.where(lengths > GAP * usual, np.inf, np.sign(lengths) + (lengths == 0))
            return Timing(in_order[0], spans, ["Most rows share a time: each is still one step."])
        if "dt" not in model.problem or not (np.abs(forward / dt - 1) < 0.25).any():
            if "dt" in model.problem and forward.size:
                notes.append(f"Rows are {usual:g} apart, not dt = {dt:g}; each is still one step.")
            dt = usual
    ratios = lengths / dt
    spans = np.where(ratios > GAP, np.rint(ratios), np.sign(ratios))
    # [ode] is integrated over the recorded time, so counting serves only while it keeps to that.
    drift = np.cumsum(np.where(spans >= 0, ratios - spans, 0))
    if not model.rate or (np.abs(drift) <= NEAREST).all():
        return Timing(np.append(0, np.cumsum(np.where(spans >= 0, spans, 1))), spans, notes)
    return _off_the_grid(model, times, spans, usual, recorded)


def _off_the_grid(
    model: Model, times: Array, spans: Array, usual: float, recorded: Collection[str]
) -> Timing:
    lengths, dt = np.diff(times), float(model.dt)
    unrounded = _by_time(times, dt)
    steps = _rounded(unrounded)
    if usual < dt and np.mean(np.abs(lengths[lengths > 0] / usual - 1) < JITTER) >= REGULAR:
        spans[(spans == 1) & (lengths > GAP * usual)] = np.inf  # rows were lost within a step
    notes = [f"Rows are about {usual:g} apart, and dt is {dt:g}: steps are found by time."]
    if abs(usual / dt - 1) < NEAREST:
        notes.append(
            f"If each row is one step and only the clock is off, give --sample-time {dt:g}."
        )
    if (changing := (spans >= 1) & _plant_changes(model, steps, recorded)).any():
        spans[changing] = np.inf
        notes.append("Where k or a signal changes between two rows, the plant is not followed.")
    return Timing(steps, spans, notes, unrounded)


def _plant_changes(model: Model, steps: Array, recorded: Collection[str]) -> Array:
    """Whether `k` or a signal of the plant changes before the next row: a transition holds both."""
    assert model.rate is not None
    first, last = np.floor(steps[:-1]), np.ceil(steps[1:]) - 1
    if model.rate.depends >> model.clock[0] & 1:
        return np.asarray(first < last)
    changes = np.zeros(0)  # the steps that begin with another value
    for i, (name, signal) in enumerate(model.signals.items(), model.clock[1]):
        if name not in recorded and model.rate.depends >> i & 1:
            values = np.append(np.array(signal, dtype=float), np.nan)  # none follows step N
            changes = np.union1d(changes, np.flatnonzero(np.diff(values) != 0) + 1)
    return np.searchsorted(changes, first, "right") < np.searchsorted(changes, last, "right")


def _by_time(times: Array, dt: float) -> Array:
    known = np.flatnonzero(np.isfinite(times))
    elapsed = times[known] - times[known[0]]
    elapsed[1:] -= np.cumsum(np.minimum(np.diff(elapsed), 0))  # a clock that goes back is reset
    return np.asarray(np.interp(np.arange(len(times)), known, elapsed) / dt)


def _rounded(steps: Array) -> Array:
    """The row that is nearest to a step stands for it, if it is near enough."""
    whole = np.rint(steps)
    off = np.abs(steps - whole)
    _, step = np.unique(whole, return_inverse=True)
    least = np.full(step.max() + 1, NEAREST)
    np.minimum.at(least, step, off)
    return np.asarray(np.where(off <= least[step], whole, steps))


def time_blur(times: Array, written: Array) -> Array:
    """Times on a regular grid are exact. Others were rounded, unless they have too few digits."""
    lengths = np.diff(times)
    lengths = lengths[lengths > 0]
    if not lengths.size:
        return np.zeros(len(times))
    usual = np.median(lengths)
    if (np.abs(lengths / usual - np.rint(lengths / usual)) < 1e-7).all():
        return np.zeros(len(times))
    places, rounded = last_place(times)
    blur = np.where(rounded & (places < usual / 5), places / 2, 0)
    # A float holds today's epoch time to a quarter of a microsecond.
    return np.asarray(blur + (5e-7 if (written > 6e8).any() and usual > 1e-5 else 0))
