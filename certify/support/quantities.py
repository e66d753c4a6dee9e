"""Numbers with the digits that matter, each rounded to the side on which a statement stays true."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from math import floor, isfinite, log10

DOWN, UP = -1, 1
INWARD, OUTWARD = 1, -1  # the side to which a range's lower end is rounded
DIGITS = 3
STATED_DIGITS = 6  # a number that the problem states is shown as it is, up to this length
MOST_DIGITS = 17
WIDTH_DIGITS = 2  # the ends of a narrow range show this much of its width
PLAIN_POWERS = range(-4, 7)  # other sizes are written with an exponent
ROUNDINGS = {DOWN: ROUND_FLOOR, 0: ROUND_HALF_EVEN, UP: ROUND_CEILING}
NO_UNIT = ("", "1", "-")

Number = float | Fraction


def short(value: Number | None, side: int = 0, digits: int = DIGITS) -> str:
    """A lower bound is rounded `DOWN`, and an upper bound `UP`. Whole digits are all kept.

    >>> short(0.139935, DOWN), short(0.139135, UP), short(12345.6, DOWN), short(3.76676e-5)
    ('0.139', '0.14', '12345', '3.77e-05')
    """
    if value is None or value != value:
        return "-"
    if not isfinite(value):
        return str(float(value))
    # A float stands for its shortest spelling, so that 0.1 is not rounded up to 0.101.
    exact = value if isinstance(value, Fraction) else Fraction(repr(float(value)))
    if not exact:
        return "0"
    if (power := _power(exact)) in PLAIN_POWERS:
        digits = max(digits, power + 1)
    context = Context(digits, rounding=ROUNDINGS[side])
    rounded = context.divide(Decimal(exact.numerator), exact.denominator).normalize(context)
    if rounded.adjusted() in PLAIN_POWERS:
        return f"{rounded:f}"
    leading, _, exponent = f"{rounded:e}".partition("e")
    return f"{leading}e{int(exponent):+03d}"


def stated(value: Number, side: int = 0) -> str:
    """A number that the problem gives."""
    return short(value, side, STATED_DIGITS)


def ends(low: Number, high: Number, way: int, digits: int = DIGITS) -> tuple[str, str]:
    """What is assumed is rounded `INWARD`, and what is claimed `OUTWARD`.

    >>> ends(349.9123, 350.0845, OUTWARD), ends(-0.12345, 0.98765, INWARD)
    (('349.91', '350.09'), ('-0.123', '0.987'))
    """
    if low == high and way == INWARD:
        digits, way = MOST_DIGITS, 0
    elif isfinite(low) and isfinite(high) and low < high and isfinite(high - low):
        needed = _power(max(-float(low), float(high))) - _power(high - low) + WIDTH_DIGITS
        digits = max(digits, min(needed, MOST_DIGITS if way == INWARD else STATED_DIGITS))
    return short(low, way, digits), short(high, -way, digits)


def bounds(low: float, high: float) -> str:
    """A range that holds all that can happen."""
    return " to ".join(dict.fromkeys(ends(low, high, OUTWARD)))


def with_unit(text: str, unit: str) -> str:
    """A unit of 1 says that there is none."""
    return text if unit in NO_UNIT else f"{text} {unit}"


def amount(value: float | None, side: int = 0, unit: str = "", digits: int = DIGITS) -> str:
    """A figure with its unit.

    >>> amount(0.12399, DOWN, "m"), amount(-0.12301, DOWN), amount(1234.5, UP), amount(None, 0, "m")
    ('0.123 m', '-0.124', '1235', '-')
    """
    text = short(value, side, digits)
    return text if text == "-" else with_unit(text, unit)


def digits_apart(one: float, other: float) -> int:
    """The fewest digits that tell two different lower bounds apart.

    >>> digits_apart(0.5, 0.4), digits_apart(0.12345, 0.12341), digits_apart(0.5, 0.5)
    (3, 5, 3)
    """
    counts = range(DIGITS, MOST_DIGITS + 1)
    return next((n for n in counts if short(one, DOWN, n) != short(other, DOWN, n)), DIGITS)


def _power(value: Number) -> int:
    return floor(log10(max(abs(float(value)), 5e-324)))
