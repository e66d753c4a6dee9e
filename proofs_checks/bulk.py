"""Intervals for long arrays, rounded outward without a call to Arb for each number."""

from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any, Self

import numpy as np
from flint import arb, arb_series

from proofs_checks.elementary import Function
from proofs_checks.environment import own_arb_settings
from proofs_checks.interval import PI, Interval
from proofs_checks.rounding import UNDERFLOW, Array, float_above, float_below

ORDER = 5
GRID_SCALE = {"log": (0, np.inf), "pow": (0, np.inf), "atan": (1, np.inf), "tanh": (1, np.inf)}


def _coefficients(function: Function, ball: arb) -> list[arb]:
    """The Taylor coefficients up to `ORDER`, anywhere in a ball; NaN if Arb cannot give them."""
    x, unknown = arb_series([ball, 1], prec=ORDER + 1), [arb("nan")] * (ORDER + 1)
    try:
        if isinstance(function, Fraction):
            series = (x.log() * function.numerator / function.denominator).exp()
        elif function == "tanh":
            # With this sign the exponential is small, so that the divisor stays clear of zero.
            sign = -1 if ball.mid() < 0 else 1
            series = (2 / ((x * (-2 * sign)).exp() + 1) - 1) * sign
        else:
            series = getattr(x, function)()
    except (ValueError, ZeroDivisionError):  # Arb refuses a divisor that may be zero
        return unknown
    # A series that was cut short reads as zeros past its end.
    return [series[order] for order in range(ORDER + 1)] if series.prec > ORDER else unknown


@lru_cache(1 << 16)
@own_arb_settings
def _taylor(function: Function, centre: float, radius: float) -> Array:
    """Bounds on the Taylor coefficients at a centre; the last holds within the radius of it."""
    found = _coefficients(function, arb(centre))
    found[ORDER] = _coefficients(function, arb(centre, radius))[ORDER]
    return np.array([list(map(float_below, found)), list(map(float_above, found))])


class Bulk(Interval):
    """Intervals a few floats wider than the least, for long arrays: Arb only fills a table."""

    @staticmethod
    def _round(values: Array, is_exact: Any, toward: float) -> Array:
        """At least one float outward, save near zero, where sums are exact."""
        step = np.abs(values) * 2.0**-52
        return np.asarray(values + step if toward > 0 else values - step)

    def __mul__(self, other: Interval) -> Self:
        products = [a * b for a in (self.lo, self.hi) for b in (other.lo, other.hi)]
        nonzero = ((self.lo != 0) | (self.hi != 0)) & ((other.lo != 0) | (other.hi != 0))
        return self._around(reduce(np.minimum, products), reduce(np.maximum, products), nonzero)

    def _around(self, lo: Array, hi: Array, may_underflow: Any = False) -> Self:
        lost = may_underflow * UNDERFLOW
        return type(self)(self._round(lo, False, -1) - lost, self._round(hi, False, 1) + lost)

    def apply(self, function: Function) -> Self:
        """Division and roots are correctly rounded. Coq: interval_reciprocal, chord_error"""
        if function == 0.5:
            roots = self._around(np.sqrt(self.lo), np.sqrt(self.hi))
            return roots.where(self.lo >= 0, self.point(np.nan))
        if function == -1:
            inverse = self._around(1 / self.hi, 1 / self.lo, True)
            return inverse.where((self.lo > 0) | (self.hi < 0), self.point(np.nan))
        if isinstance(function, Fraction) and function.denominator == 1 and function:
            if function < 0:
                return self.apply(Fraction(-1)).apply(-function)
            if function % 2:
                return self * self.apply(function - 1) if function > 1 else self
            root = self.apply(function / 2).__abs__()
            return (root * root).max(self.point(0))
        if function == "tan":
            return self.apply("sin") * self.apply("cos").apply(Fraction(-1))
        if function not in ("sin", "cos"):
            return self.between_ends(function)
        turns = self.point(2 * np.rint(self.lo / (2 * PI[0])))
        angle = self - turns * self.between(*PI)
        width = self.point(angle.hi) - self.point(angle.lo)
        bend = (width * width * self.point(0.125)).hi
        return (angle.between_ends(function) + Interval(-bend, bend)).meet(self.between(-1, 1))

    def between_ends(self, function: Function) -> Self:
        """Holds the values at both ends, by Taylor's theorem around a grid."""
        thin = (self.hi - self.lo <= 1e-13 * np.abs(self.lo) + 1e-15).all()
        span = self[None] if thin else self.point([self.lo, self.hi])
        x = span.lo
        scale = GRID_SCALE.get(function if isinstance(function, str) else "pow", (1, 1))
        spacing = np.ldexp(1.0, np.frexp(np.clip(np.abs(x), *scale))[1] - 8)
        centres = np.nan_to_num(np.rint(x / spacing) * spacing, nan=0, posinf=0, neginf=0)
        grid, cell = np.unique(centres, return_inverse=True)
        radii = np.clip(np.abs(grid), *scale) / 128
        cells = [_taylor(function, *pair) for pair in zip(grid, radii, strict=True)]
        table = np.reshape(cells, (len(grid), 2, ORDER + 1)).T
        offset = span - self.point(centres)
        terms = [type(self)(*term.take(cell, axis=1)) for term in table[::-1]]
        ends = reduce(lambda total, term: total * offset + term, terms)
        tight = (ends.hi - ends.lo <= 1e-11 * (1 + abs(ends.lo))) & np.isfinite(ends.lo)
        rest = ~(tight & (abs(offset).hi <= radii[cell])) & (x == x)
        exact = Interval(x[rest], span.hi[rest]).apply(function)
        ends.lo[rest], ends.hi[rest] = exact.lo, exact.hi
        return ends[0].hull(ends[-1])
