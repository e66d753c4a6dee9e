"""Zonotopes: the sections of a feedback tube."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from proofs_checks.affine import Form, constant, form
from proofs_checks.interval import Interval
from proofs_checks.rounding import Array, above, row_sums, slip

NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Zonotope:
    """The points centre + generators e + box * e', with e and e' in [-1, 1], within `bounds`."""

    centre: Array
    generators: Array
    box: Array
    bounds: Interval

    @classmethod
    def around(cls, box: Interval) -> "Zonotope":
        sides = [constant(lo, hi) for lo, hi in zip(box.lo.tolist(), box.hi.tolist(), strict=True)]
        centre, radius = np.array([[side.centre, side.radius] for side in sides]).T
        return cls(centre, np.zeros((len(sides), 0)), radius, box)

    @classmethod
    def enclosing(cls, forms: Sequence[Form], width: int, slack: Array) -> "Zonotope":
        """The forms' values, each moved by at most its `slack`."""
        generators = np.zeros((len(forms), width))
        for row, value in zip(generators, forms, strict=True):
            row[:] = 0.0 if value.generators is None else value.generators
        centre, error, lo, hi = np.array([[f.centre, f.error, f.lo, f.hi] for f in forms]).T
        bounds = Interval(lo, hi) + Interval(-slack, slack) if slack.any() else Interval(lo, hi)
        return cls(centre, generators, above(error + slack, 2), bounds)

    def knowing(self, known: Array, values: Interval) -> "Zonotope":
        """With the `known` coordinates anywhere in `values`, and the others as they were."""
        given = Zonotope.around(values.where(known, Interval.point(0)))
        return Zonotope(
            np.where(known, given.centre, self.centre),
            np.where(known[:, None], 0.0, self.generators),
            np.where(known, given.box, self.box),
            values.where(known, self.bounds),
        )

    def __getitem__(self, rows: slice) -> "Zonotope":
        """The projection on some coordinates."""
        return Zonotope(self.centre[rows], self.generators[rows], self.box[rows], self.bounds[rows])

    def keeping(self, kept: Array) -> "Zonotope":
        """The generators that are not kept go into the box. Coq: order_reduction"""
        box = above(self.box + row_sums(self.generators[:, ~kept]), 2)
        return Zonotope(self.centre, self.generators[:, kept], box, self.bounds)

    def reduced(self, fixed: int, shared: int, remainders: int) -> "Zonotope":
        """Keeps the first `fixed` generators, and those that would lose most in the box.

        Of the generators past the first `shared`, at most `remainders` stay. Any choice is sound.
        """
        sizes = np.abs(self.generators)
        sizes /= (sizes.sum(axis=1) + self.box)[:, None] + 1e-300
        loss = sizes.sum(axis=0) - sizes.max(axis=0)
        loss[shared + np.argsort(-loss[shared:], kind="stable")[remainders:]] = 0
        loss[:fixed] = np.inf
        kept = loss > NEGLIGIBLE
        kept[np.argsort(-loss, kind="stable")[fixed + max(400, 40 * len(self.box)) :]] = False
        return self.keeping(kept)

    @property
    def order(self) -> int:
        return int(self.generators.shape[1] + len(self.box))

    def forms(self, first: int, width: int) -> list[Form]:
        """One form for each coordinate, on `order` symbols from `first`. Coq: box_symbols"""
        rows = np.zeros((len(self.box), width))
        rows[:, first : first + self.order] = np.hstack([self.generators, np.diag(self.box)])
        known = zip(self.bounds.lo.tolist(), self.bounds.hi.tolist(), strict=True)
        parts = zip(self.centre.tolist(), rows, known, strict=True)
        return [form(centre, row, 0.0, ends) for centre, row, ends in parts]

    def excess(self, inner: "Zonotope", witness: Array) -> Array:
        """A box that, in place of our own, holds `inner`; infinite if the witness is invalid.

        Row i of the witness gives our symbol i as a function of 1 and of inner's symbols.

        Coq: containment_witness
        """
        sizes = np.abs(witness)
        exact = np.count_nonzero(sizes, axis=1) <= 1
        if not (np.where(exact, sizes.sum(axis=1), row_sums(witness)) <= 1).all():
            return np.full(len(self.box), np.inf)
        wanted = np.column_stack([inner.centre, inner.generators])
        reached = np.einsum("ij,jk->ik", self.generators, witness)
        reached[:, 0] += self.centre
        size = above(row_sums(self.generators) + np.abs(self.centre) + row_sums(wanted), 3)
        rounding = slip(size, len(witness) + 3)
        needed: Array = row_sums(wanted - reached) + rounding + inner.box
        return above(needed, 3)

    def contains(self, inner: "Zonotope", witness: Array) -> bool:
        fits = self.excess(inner, witness) <= self.box
        return bool(fits.all() and inner.bounds.inside(self.bounds).all())
