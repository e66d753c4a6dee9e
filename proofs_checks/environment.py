"""The settings of the process that arithmetic depends on. None of them may change a verdict."""

from collections.abc import Callable
from functools import wraps
from sys import float_info
from typing import ParamSpec, TypeVar

from flint import ctx

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
PRECISION = 53  # bits. Any precision is sound, but stored claims were worked out with this one
SERIES_LENGTH = 10  # terms. Arb silently cuts a longer series short, and its remainder with it


class UnfitArithmetic(RuntimeError):
    """The processor does not round as the proofs assume, so there can be no verdict."""


def own_arb_settings(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Arb's settings are global. The caller's are set aside for the call, and then put back."""

    @wraps(function)
    def pinned(*args: Arguments.args, **named: Arguments.kwargs) -> Returned:
        theirs = ctx.prec, ctx.cap
        if theirs == (PRECISION, SERIES_LENGTH):
            return function(*args, **named)
        ctx.prec, ctx.cap = PRECISION, SERIES_LENGTH
        try:
            return function(*args, **named)
        finally:
            ctx.prec, ctx.cap = theirs

    return pinned


def require_ieee_arithmetic() -> None:
    """Another library can switch the rounding mode, or flush tiny numbers to zero, as it loads."""
    spacing, smallest_normal = float_info.epsilon, float_info.min
    if not (1.0 + spacing / 4 == 1.0 and 1.0 + 3 * spacing / 4 > 1.0):
        raise UnfitArithmetic("this process does not round floating-point numbers to nearest")
    if smallest_normal / 4 * 4 != smallest_normal:
        raise UnfitArithmetic(
            "this process flushes tiny floating-point numbers to zero, as happens when it loads a "
            "library that was built with -ffast-math"
        )
