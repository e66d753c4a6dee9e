"""Settings that belong to the calling program, and must not reach our results."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import (
    ROUND_HALF_EVEN,
    Context,
    DivisionByZero,
    InvalidOperation,
    Overflow,
    localcontext,
)

import numpy as np

# Python's own defaults, spelled out: a program can change `decimal.DefaultContext` too.
DECIMALS = Context(
    prec=28,
    rounding=ROUND_HALF_EVEN,
    Emin=-999999,
    Emax=999999,
    capitals=1,
    clamp=0,
    traps=[InvalidOperation, DivisionByZero, Overflow],
)


@contextmanager
def own_settings() -> Iterator[None]:
    """For a public function's call. NaN and infinity are values here, which the checker refuses."""
    with localcontext(DECIMALS), np.errstate(all="ignore"), np.printoptions(legacy=False):
        yield
