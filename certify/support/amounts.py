"""Measured figures as a table shows them: with the digits that matter, and with their units."""

from math import floor, isfinite, log10

from certify.support.figures import figure

DIGITS, MOST_WHOLE_DIGITS, ALL_DIGITS = 3, 6, 17
NO_UNIT = ("", "1", "-")


def amount(value: float | None, side: int = 0, unit: str = "", digits: int = DIGITS) -> str:
    """A lower bound (side -1) is rounded down, and an upper bound (1) up.

    >>> amount(0.12399, -1, "m"), amount(-0.12301, -1), amount(1234.5, 1), amount(None, 0, "m")
    ('0.123 m', '-0.124', '1235', '-')
    """
    if value is None or value != value:
        return "-"
    whole = floor(log10(abs(value) + 1)) + 1 if isfinite(value) else 0
    digits = max(digits, whole) if whole <= MOST_WHOLE_DIGITS else digits
    return figure(value, side, digits) + ("" if unit in NO_UNIT else f" {unit}")


def digits_apart(one: float, other: float) -> int:
    """The fewest digits that tell two different lower bounds apart.

    >>> digits_apart(0.5, 0.4), digits_apart(0.12345, 0.12341), digits_apart(0.5, 0.5)
    (3, 5, 3)
    """
    counts = range(DIGITS, ALL_DIGITS + 1)
    return next((n for n in counts if figure(one, -1, n) != figure(other, -1, n)), DIGITS)
