"""What measurements say of states that have no sensor: a set that holds all they allow."""

import numpy as np

from proofs_checks.affine import Form, Symbols, combine, form, symbols_needed
from proofs_checks.interval import Interval
from proofs_checks.rounding import Array
from proofs_checks.steps import Stepper, constants
from proofs_checks.verdict import require
from proofs_checks.zonotopes import Zonotope

FITS, LEAST_SHARE = 6, 1e-6  # for the gains
INCOMPATIBLE = "no state that the model allows gives this measurement"


def corrected(
    stepper: Stepper, k: int, section: Zonotope, reading: Array, errors: Array | None = None
) -> Zonotope:
    """Holds each state of the `section` that can give this reading. A NaN in it says nothing.

    For the true state, reading + error - measurement is 0. So any multiple of that may be added to
    each coordinate, and a Kalman filter's gain is the multiple that leaves the set smallest.

    Coq: measurement_update
    """
    model, sizes = stepper.model, stepper.errors.hi if errors is None else errors
    places = [i for i in model.measured if np.isfinite(reading[i])]
    first = len(places) + symbols_needed(model.reading)
    symbols, x = Symbols(0, first + section.order), section.forms(first, first + section.order)
    unread = constants(Interval.point(np.zeros(len(model.u) + len(model.w))))
    clock = constants(Interval.enclosing(model.clock_at(k)))
    expected = model.reading.run(symbols.rule, [*x, *unread, *clock])
    zeros = [
        combine((1.0, 1.0), (expected[i], symbols.fresh(-sizes[i], sizes[i])), -float(reading[i]))
        for i in places
    ]
    require(all(zero.lo <= 0 <= zero.hi for zero in zeros), INCOMPATIBLE, k)
    found = []
    for i, (value, gains) in enumerate(zip(x, _gains(x, zeros, symbols.width), strict=True)):
        moved = combine([1.0, *gains], [value, *zeros])
        known = Interval.between(value.lo, value.hi)
        if i in places and i in model.own:
            known = known.meet(Interval.point(reading[i]) + Interval.between(-sizes[i], sizes[i]))
        found.append(
            form(moved.centre, moved.generators, moved.error, (float(known.lo), float(known.hi)))
        )
    require(all(value.lo <= value.hi for value in found), INCOMPATIBLE, k)
    return Zonotope.enclosing(found, symbols.width, np.zeros(len(found)))


def _gains(x: list[Form], zeros: list[Form], width: int) -> list[list[float]]:
    """They only decide how tight the set is, so plain floats serve.

    Least squares gives a Kalman filter's. But a set's width is a sum of sizes, not of squares, so
    the fit is repeated with less weight on what was left large.
    """
    if not zeros:
        return [[] for _ in x]
    states, seen = (Zonotope.enclosing(part, width, np.zeros(len(part))) for part in (x, zeros))
    sizes = np.array([zero.radius for zero in zeros])[:, None] + 1e-300
    matrix = np.hstack([seen.generators, np.diag(seen.box)]) / sizes
    given = np.pad(states.generators, ((0, 0), (0, len(zeros))))[:, None]
    weights = np.ones_like(given)
    for _ in range(FITS):
        gains = -(given * weights) @ np.linalg.pinv(matrix * weights)
        left = np.abs(given + gains @ matrix)
        shares = np.nan_to_num(left / (left.sum(axis=2, keepdims=True) + 1e-300))  # it may overflow
        weights = (shares + LEAST_SHARE) ** -0.5
    helps = left.sum(axis=2) < np.abs(given).sum(axis=2)
    gains = gains[:, 0] / sizes.T
    return [row.tolist() for row in np.where(helps & (np.abs(gains) < 1e100), gains, 0.0)]
