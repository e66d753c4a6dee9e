"""Numbers, each in the one spelling that certificates store."""

import re
from decimal import Context, Decimal, Inexact
from fractions import Fraction
from typing import Any

import numpy as np

from certify.problem.typography import plain_name
from proofs_checks.parser import NUMBER, exact
from proofs_checks.verdict import BadInput

OUT_OF_RANGE = "a number is too long, or its size is outside 1e-300 to 1e300"


def spelling(number: Decimal, place: str) -> str:
    """So that 0.50 and 5e-1 make the same problem.

    >>> [spelling(Decimal(text), "") for text in ("0.50", "5e-1", "12e2", "12e29", ".00001", "-0")]
    ['0.5', '0.5', '1200', '1.2e30', '1e-5', '0']
    """
    sign, figures, power = number.as_tuple()
    if not isinstance(power, int):
        if number.is_nan():
            raise BadInput("expected a number, but found nan", place)
        cause = "only an input's limit may be inf: here, give a large bound such as 1e6"
        raise BadInput(cause, place)
    digits = "".join(map(str, figures)).rstrip("0")
    if not digits:
        return "0"
    power, size = power + len(figures) - len(digits), number.adjusted()
    if power <= 5 and -5 < size < 16:
        text = format(Decimal(f"{'-' * sign}{digits}e{power}"), "f")
    else:
        text = f"{'-' * sign}{digits[0]}{'.' * (len(digits) > 1)}{digits[1:]}e{size}"
    if abs(size) >= 299 or len(text) > 100:
        exact(text, place)
    return text


def as_decimal(value: Any, place: str) -> Decimal | None:
    """What a Python number, or the text of one, stands for. A float is its shortest decimal."""
    if isinstance(value, Decimal):
        return value
    if isinstance(value, float | np.floating):
        # Not `str`, which follows NumPy's print options.
        return Decimal(np.format_float_scientific(value, unique=True))
    if isinstance(value, int | np.integer | Fraction) and not isinstance(value, bool):
        ratio = value if isinstance(value, Fraction) else Fraction(int(value))
        if max(abs(ratio.numerator), ratio.denominator).bit_length() > 4096:
            raise BadInput(OUT_OF_RANGE, place)
        try:
            exactly = Context(prec=400, Emin=-9999, Emax=9999, traps=[Inexact])
            return exactly.divide(ratio.numerator, ratio.denominator)
        except Inexact:
            return None
    if isinstance(value, str) and len(value) < 500:
        text = plain_name(value).replace("∞", "inf")
        if re.fullmatch(f"(?i)[-+]?({NUMBER}|inf|infinity)", text):
            if re.search("[eE][-+]?0*[1-9][0-9]{9}", text):
                raise BadInput(OUT_OF_RANGE, place)
            return Decimal(text)
    return None
