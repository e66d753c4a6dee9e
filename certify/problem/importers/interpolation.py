"""Tables that are linear between their points and go on linearly past their ends, as lookups."""

from collections.abc import Collection, Sequence
from itertools import count, pairwise
from math import prod
from typing import Any

import numpy as np

from certify.problem.decimals import as_decimal
from certify.problem.importers.names import identifier
from certify.problem.importers.terms import LOOKUP, Term, Terms
from proofs_checks.limits import LIMITS
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput

Axis = tuple[Term, Sequence[Term]]  # where the table is read, and the points along that axis


class Lookups:
    """Makes the lookups of one problem. None of them gets a name that is `taken`."""

    def __init__(self, terms: Terms, taken: Collection[str]) -> None:
        self.terms, self.taken = terms, taken
        self._names: dict[tuple[tuple[Term, ...], tuple[Term, ...]], str] = {}

    @property
    def names(self) -> set[str]:
        """Those that are taken, and those that it has given."""
        return {*self.taken, *self._names.values()}

    def used_by(self, roots: Sequence[Term]) -> Json:
        """The table `[lookups]`."""
        operations = self.terms.operations(roots)
        return {
            name: {"x": _numbers(x), "y": _numbers(y)}
            for (x, y), name in self._names.items()
            if name + LOOKUP in operations
        }

    def interpolate(self, label: str, axes: Sequence[Axis], values: Any) -> Term:
        """`values` is an array of terms, with a dimension for each axis."""
        order = sorted(range(len(axes)), key=lambda i: -len(axes[i][1]))
        if (curves := prod(values.shape[i] for i in order[1:])) > LIMITS["lookups"]:
            cause = f"the table {label!r} needs {curves} lookups, but a problem may have"
            raise BadInput(f"{cause} {LIMITS['lookups']}: give it a coarser grid")
        return self._along(label, [axes[i] for i in order], values.transpose(order))

    def _along(self, label: str, axes: Sequence[Axis], values: Any) -> Term:
        """The first slice along the last axis, plus each change times the part of it that is made.

        That part is exactly 0 or 1 outside its own cell, so the other cells add no width.
        """
        if not axes:
            term: Term = values[()]
            return term
        (at, points), terms = axes[-1], self.terms
        if len(axes) == 1 and all(value.value is not None for value in values):
            return self._curve(label, at, points, list(values))
        changes = np.frompyfunc(lambda a, b: terms.tidy("-", a, b), 2, 1)(
            values[..., 1:], values[..., :-1]
        )
        total = self._along(label, axes[:-1], values[..., 0])
        for j, (start, end) in enumerate(pairwise(points)):
            part = terms.tidy("/", terms.tidy("-", at, start), terms.tidy("-", end, start))
            part = terms("max", part, terms.zero) if j > 0 else part
            part = terms("min", part, terms.one) if end is not points[-1] else part
            change = self._along(label, axes[:-1], changes[..., j])
            total = terms.tidy("+", total, terms.tidy("*", change, part))
        return total

    def _curve(self, label: str, at: Term, x: Sequence[Term], y: Sequence[Term]) -> Term:
        """A lookup is level past its ends, so the slopes of the end pieces are added there."""
        terms = self.terms
        if len({value.value for value in y}) == 1:
            return y[0]
        total = terms(self._name(label, x, y) + LOOKUP, at)
        for beyond, end, inner in (("min", 0, 1), ("max", -1, -2)):
            rise, run = (terms.tidy("-", axis[end], axis[inner]) for axis in (y, x))
            distance = terms(beyond, terms.tidy("-", at, x[end]), terms.zero)
            total = terms.tidy("+", total, terms.tidy("*", terms.tidy("/", rise, run), distance))
        return total

    def _name(self, label: str, x: Sequence[Term], y: Sequence[Term]) -> str:
        """Not the table's own name, since the lookup alone differs from it past the ends."""
        key = tuple(x), tuple(y)
        if key not in self._names:
            used = self.names
            names = (f"{identifier(label)}_table{i if i > 1 else ''}" for i in count(1))
            self._names[key] = next(name for name in names if name not in used)
        return self._names[key]


def _numbers(terms: Sequence[Term]) -> list[Any]:
    """A fraction with no decimal is left for the reader to refuse."""
    return [as_decimal(term.value, "") or term.value for term in terms]
