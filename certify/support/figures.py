"""Numbers as people read them, rounded so that a proved bound stays true."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from math import isfinite


def figure(value: float | None, side: int = 0, digits: int = 6) -> str:
    """A short number. A lower bound (side -1) is rounded down, and an upper bound (1) up."""
    if value is None or value != value:
        return "-"
    if side and isfinite(value):
        rounding = ROUND_CEILING if side > 0 else ROUND_FLOOR
        value = float(Context(digits, rounding=rounding).create_decimal(repr(float(value))))
    return f"{value + 0.0:.{digits}g}"
