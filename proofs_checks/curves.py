"""Lookups: curves that are straight between their points, and level past both ends."""

from bisect import bisect_right
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from proofs_checks.rounding import Array, above, float_above, float_below, slip
from proofs_checks.verdict import BadInput

LARGEST = 10**100  # of a coordinate or a slope, and its inverse the least: no product overflows


class Curve:
    """Piece j lies between points j - 1 and j, so that n points make n + 1 pieces."""

    def __init__(self, x: list[Fraction], y: list[Fraction]) -> None:
        if len(x) != len(y) or len(x) < 2:
            raise BadInput("give as many values of y as of x, and at least two")
        if not all(a < b for a, b in pairwise(x)):
            raise BadInput("each value of x must be above the one before")
        rises = [(d - b) / (c - a) for (a, b), (c, d) in pairwise(zip(x, y, strict=True))]
        self.x, self.y, self.rises = x, y, [Fraction(0), *rises, Fraction(0)]
        if not all(Fraction(1, LARGEST) < abs(v) < LARGEST for v in (*x, *y, *rises) if v):
            raise BadInput("the size of a value or of a slope is outside 1e-100 to 1e100")
        self.nearest_x, self.nearest_y = np.array(x, dtype=float), np.array(y, dtype=float)
        self.nearest_rises = np.array(self.rises, dtype=float)
        self._x, self._y, self._rises = map(_ends, (x, y, self.rises))

    def exactly_at(self, point: Fraction) -> Fraction:
        j = bisect_right(self.x, point)
        first = max(j - 1, 0)
        return self.y[first] + self.rises[j] * (point - self.x[first])

    def _piece(self, points: Any) -> Any:
        """It is exact: a float is at or past a number just if it is at or past the float above."""
        return np.searchsorted(self._x[1], points, "right")

    def _at(self, points: Any) -> tuple[Array, Array]:
        """Bounds on the values. On a level piece they are the best that floats can give."""
        points = np.clip(points, np.nextafter(self._x[0][0], -np.inf), self._x[1][-1])
        j = self._piece(points)
        first, last = np.maximum(j - 1, 0), np.minimum(j, len(self.x) - 1)
        x, y, rise = self.nearest_x[first], self.nearest_y[first], self.nearest_rises[j]
        value = y + rise * (points - x)
        error = slip(above(abs(y) + abs(rise) * (abs(points) + abs(x)), 3), 8)
        least, most = self._y
        return (
            np.maximum(value - error, np.minimum(least[first], least[last])),
            np.minimum(value + error, np.maximum(most[first], most[last])),
        )

    def image(self, lo: Any, hi: Any) -> tuple[Array, Array]:
        """The values over each [lo, hi]: the ends and the points between decide.

        Coq: lookup_bounds
        """
        (a, b), (c, d) = self._at(lo), self._at(hi)
        least, most = _extremes(*self._y, self._piece(lo), self._piece(hi))
        return np.minimum(np.minimum(a, c), least), np.maximum(np.maximum(b, d), most)

    def slopes(self, lo: Any, hi: Any) -> tuple[Array, Array]:
        """Of every piece that touches [lo, hi]."""
        least, most = _extremes(*self._rises, np.searchsorted(self._x[1], lo), self._piece(hi) + 1)
        return np.where(lo <= hi, least, np.nan), np.where(lo <= hi, most, np.nan)

    def is_straight(self, lo: Array, hi: Array) -> Array:
        """Whether [lo, hi] touches only one piece."""
        return np.asarray(np.searchsorted(self._x[1], lo) == self._piece(hi))

    def secant(self, lo: float, hi: float) -> tuple[float, float, float]:
        """A slope s and bounds with p <= f(x) - s x <= q on [lo, hi]. Coq: lookup_bounds"""
        ends = np.array([lo, hi])
        (first, last), (least, most) = self._piece(ends), self._at(ends)
        slope = self.nearest_rises[first] if first == last else (least[1] - least[0]) / (hi - lo)
        line = slope * np.append(ends, self.nearest_x[first:last])
        least, most = (
            np.append(least, self._y[0][first:last]),
            np.append(most, self._y[1][first:last]),
        )
        error = slip(above(abs(line) + np.maximum(-least, most), 2), 6)
        return float(slope), float((least - line - error).min()), float((most - line + error).max())


def _ends(numbers: list[Fraction]) -> tuple[Array, Array]:
    return np.array([*map(float_below, numbers)]), np.array([*map(float_above, numbers)])


def _extremes(lows: Array, highs: Array, first: Any, stop: Any) -> tuple[Array, Array]:
    """For each slice from `first` to `stop`, the least low and the greatest high in it."""
    cuts = np.stack([first, stop], axis=-1).ravel()
    least = np.minimum.reduceat(np.append(lows, np.inf), cuts)[::2].reshape(np.shape(first))
    most = np.maximum.reduceat(np.append(highs, -np.inf), cuts)[::2].reshape(np.shape(first))
    return np.where(first < stop, least, np.inf), np.where(first < stop, most, -np.inf)
