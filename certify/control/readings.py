"""Turns whatever a sensor or another controller hands over into floats, and never raises."""

from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import numpy.ma  # NumPy would load it on first use, within a step's deadline
from numpy.typing import ArrayLike

from proofs_checks.rounding import Array

LARGEST = 1e300  # a sum of larger numbers could overflow
NUMERIC_KINDS = "fiu"
MIXED_KINDS = "OUSc"  # what NumPy makes of numbers beside a None, a text or a complex number


@dataclass(frozen=True)
class Simulated:
    """A measurement from a simulator, which also knows what lies behind it.

    The controller acts on `values` alone. The rest is its first guess at the evidence for the
    record, so that a simulated run states what really happened in it.
    """

    values: Array
    true_state: Array  # with the memory, and then the parameters, for a design that carries those
    disturbance: Array | None  # of the step that led here

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype)


def readings(values: ArrayLike, size: int) -> Array:
    """`size` floats from a flat list, a row or a column, with NaN for each that is unusable.

    With any other shape, no entry can be matched to a signal, so all are NaN.

    >>> readings([1, None, "3", np.inf], 4).tolist()
    [1.0, nan, nan, nan]
    """
    try:
        found = _floats(values)
    except Exception:  # an object's own conversion to an array may raise anything
        return np.full(size, np.nan)
    if found.size != size or found.squeeze().ndim > 1:
        return np.full(size, np.nan)
    return np.where(np.abs(found) < LARGEST, found, np.nan).ravel()


def _floats(values: ArrayLike) -> Array:
    masked: np.ma.MaskedArray[Any, Any] = np.ma.asarray(values)
    if masked.dtype.kind in NUMERIC_KINDS:
        found = np.array(masked, dtype=float)
    elif masked.dtype.kind in MIXED_KINDS:
        entries = np.asarray(values, dtype=object)
        found = np.reshape([_float(entry) for entry in entries.flat], entries.shape)
    else:
        return np.full(masked.shape, np.nan)
    return np.where(np.ma.getmaskarray(masked), np.nan, found)


def _float(entry: object) -> float:
    if isinstance(entry, bool) or not isinstance(entry, Real | Decimal):
        return np.nan
    try:
        return float(entry)
    except OverflowError:
        return np.nan
