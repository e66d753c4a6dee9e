"""How far a real plant may be from the model's map, estimated at the points of a log."""

import numpy as np

from certify.symbolic import floats, model_error
from certify.symbolic.model_error import FLOAT32, POINTS, SAFETY
from proofs_checks.logs import Log
from proofs_checks.rounding import Array

USUAL = 0.9  # the quantile that stands for a whole log, so that a few wild values count for nothing
WILD = 10  # times a state's usual size: no integration error is measured there
CORNERS = 4  # for each row, of the ranges of what was not recorded


def spaced(rows: Array, most: int = POINTS) -> Array:
    """At most so many, from all along the log."""
    return rows[:: 1 + len(rows) // most]


@np.errstate(all="ignore")
def float32_tolerance(log: Log) -> Array:
    """By state, for the rounding of two rows' states, and of the inputs between them."""
    model, points = log.model, _points(log, spaced(np.arange(len(log.values))), 1)
    own = FLOAT32 * _usual(points[:, model.own])
    if model.continuous:  # the integrator's map is no part of the claim, and may be unstable
        return SAFETY * 2 * own
    signs = np.random.default_rng(0).choice([-1, 1], (len(points), model.u.stop))
    rounded = points.copy()
    rounded[:, : model.u.stop] *= 1 + FLOAT32 * signs
    moved = floats.evaluate(model.step, rounded) - floats.evaluate(model.step, points)
    return np.asarray(SAFETY * (own + np.maximum(own, _usual(moved[:, model.own]))))


def integration_error(log: Log, rows: Array) -> Array:
    """By state, the largest in a step of dt from these rows."""
    points = _points(log, spaced(rows[_is_tame(log)[rows]], POINTS // CORNERS), CORNERS)
    if not len(points):
        return np.zeros(len(log.model.own))
    return model_error.integration_error(log.model, points)[log.model.own]


def spreads(log: Log) -> Array:
    """The width of the range that each state covers."""
    states = log.values[:, log.model.own][_is_tame(log)]
    lo, hi = (end.reduce(states, axis=0, initial=np.nan) for end in (np.fmin, np.fmax))
    return np.asarray(np.nan_to_num(hi - lo))


def _is_tame(log: Log) -> Array:
    return np.asarray(~(np.abs(log.values[:, log.model.own]) / WILD > log.sizes).any(axis=1))


def _usual(table: Array) -> Array:
    """By column. `Log.sizes` would count the initial range, which may dwarf what was recorded."""
    seen = [column[np.isfinite(column)] for column in np.abs(table.T)]
    return np.array([np.quantile(x, USUAL, method="lower") if x.size else 0.0 for x in seen])


def _points(log: Log, rows: Array, copies: int) -> Array:
    """These rows, with each input and disturbance in its range: at an end, if it is missing."""
    model, points = log.model, log.values[np.tile(rows, copies)]
    free, ranges = slice(model.u.start, model.w.stop), (model.inputs + model.disturbances).outer
    given = points[:, free]
    corners = np.where(np.random.default_rng(0).random(given.shape) < 0.5, ranges.lo, ranges.hi)
    corners = np.where(np.isfinite(corners), corners, 0.0)
    points[:, free] = np.where(np.isnan(given), corners, given.clip(ranges.lo, ranges.hi))
    return np.asarray(points)
