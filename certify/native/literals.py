"""Numbers, tables and names, as C reads them."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from proofs_checks.interval import Interval
from proofs_checks.rounding import Array

FLOAT_RANGE = (1e-30, 1e30)  # of a size in the MPC's tables, well within what a float holds
LONGEST_NAME = 70


def double(value: float) -> str:
    """In hexadecimal, which C converts exactly.

    >>> [double(value) for value in (0.75, 0.0, -np.inf)]
    ['0x1.8p-1', '0', '-INFINITY']
    """
    if np.isnan(value):
        raise ValueError("a table for C has a NaN")
    if np.isinf(value):
        return "INFINITY" if value > 0 else "-INFINITY"
    return re.sub(r"\.?0*p", "p", float(value).hex()) if value else "0"


def single(value: float) -> str:
    least, most = FLOAT_RANGE
    return f"{min(max(value, -most), most):.7e}f" if abs(value) > least else "0"


def braced(items: Iterable[str]) -> str:
    return "{" + ", ".join(items) + "}"


SPELLINGS: dict[str, Callable[[Any], str]] = {
    "double": double,
    "float": single,
    "int": "{:d}".format,
    "range": lambda ends: braced(map(double, ends)),
}


def table(kind: str, name: str, values: Array | Interval | list[Any]) -> str:
    """A constant array. C has no empty one, so a side of length 0 gets one unused entry."""
    is_ranges = isinstance(values, Interval)
    data = np.stack([values.lo, values.hi], -1) if isinstance(values, Interval) else values
    data = np.asarray(data, dtype=int if kind == "int" else float)
    if not data.size:
        data = np.zeros([max(side, 1) for side in data.shape], dtype=data.dtype)
    shape = data.shape[:-1] if is_ranges else data.shape

    def spelled(part: Any, depth: int) -> str:
        return braced(spelled(row, depth - 1) for row in part) if depth else SPELLINGS[kind](part)

    sides = "".join(f"[{side}]" for side in shape)
    return listing(kind, name + sides, (spelled(row, len(shape) - 1) for row in data.tolist()))


def listing(kind: str, declared: str, rows: Iterable[str]) -> str:
    return f"static const {kind} {declared} = {{\n    " + ",\n    ".join(rows) + "\n};\n"


def in_comment(text: str) -> str:
    """Nothing is left that could end a comment, continue a line or form a trigraph.

    >>> in_comment("θ */ exit(1); /*??/")
    'U+03B8 exit(1)'
    """
    spelled = "".join(c if c.isascii() else f"U+{ord(c):04X}" for c in text[:LONGEST_NAME])
    return " ".join(re.sub(r"[^A-Za-z0-9_+.,:()-]", " ", spelled).split())
