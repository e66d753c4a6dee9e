"""Named signals, each with a range whose ends are exact decimals."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import inf
from typing import Any

import numpy as np

from proofs_checks.interval import Exact, Interval
from proofs_checks.parser import exact
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, require

NO_LIMIT = {("inputs", "low", "-inf"): -inf, ("inputs", "high", "inf"): inf}


def _end(record: Json, side: str, table: str) -> Any:
    text = record[side]
    return NO_LIMIT.get((table, side, text)) or exact(text, f"{table}.{record['name']}")


@dataclass(frozen=True)
class Ranges:
    """Only an input's range may have an infinite end, which is then a float."""

    names: tuple[str, ...]
    lo: tuple[Fraction, ...]
    hi: tuple[Fraction, ...]

    @classmethod
    def read(cls, records: Sequence[Json], table: str) -> "Ranges":
        names = tuple(record["name"] for record in records)
        lo = tuple(_end(record, "low", table) for record in records)
        hi = tuple(_end(record, "high", table) for record in records)
        for record, low, high in zip(records, lo, hi, strict=True):
            if low > high:
                swapped = f"[{record['high']}, {record['low']}]"
                cause = f"the low end is above the high end; did you mean {swapped}?"
                raise BadInput(cause, f"{table}.{record['name']}")
        return cls(names, lo, hi)

    def __len__(self) -> int:
        return len(self.names)

    def __add__(self, other: "Ranges") -> "Ranges":
        return Ranges(self.names + other.names, self.lo + other.lo, self.hi + other.hi)

    @cached_property
    def outer(self) -> Interval:
        """The least box of floats that holds the ranges."""
        return Interval.enclosing(self.lo, self.hi)

    @cached_property
    def exact(self) -> Exact:
        return Exact.enclosing(self.lo, self.hi)

    @cached_property
    def middle(self) -> tuple[Fraction, ...]:
        """For a range with no middle, the point nearest to 0."""
        return tuple(
            (low + high) / 2 if high - low < inf else min(max(Fraction(0), low), high)
            for low, high in zip(self.lo, self.hi, strict=True)
        )

    def whole_numbers(self) -> dict[str, int]:
        """The names whose range is one such number."""
        entries = zip(self.names, self.lo, self.hi, strict=True)
        return {name: int(lo) for name, lo, hi in entries if lo == hi and lo % 1 == 0}

    def admit(self, values: Array, step: int | None = None) -> Interval:
        """The allowed points that floats stand for: a float just past an end stands for the end."""
        inside = Interval.point(values).inside(self.outer).reshape(-1, len(self) or 1).all(axis=0)
        for name, holds in zip(self.names, np.ravel(inside), strict=False):
            require(holds, f"{name} is outside its range", step)
        inner = Interval.enclosing(self.hi, self.lo)  # the ends rounded the other way
        lo, hi = np.minimum(values, inner.lo), np.maximum(values, inner.hi)
        return Interval(lo, hi)
