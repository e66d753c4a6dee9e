"""The split F = A x + B u + f, derived by SymPy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from certify.symbolic import sympy_graph
from proofs_checks.constants import Split
from proofs_checks.rounding import Array


@dataclass(frozen=True)
class LinearSplit:
    """A and B for each step. The checker finds its own, which agree with these up to rounding."""

    split: Split
    A: Array
    B: Array

    @classmethod
    def derive(cls, split: Split) -> "LinearSplit":
        model, n = split.model, len(split.model.x)
        fixed = split.anchor + model.disturbances.middle
        points = np.array([[*fixed, *model.clock_at(k)] for k in split.steps("a")], dtype=float)
        slopes = sympy_graph.jacobian(split.nominal, points, model.u.stop)
        A = split.A.lo.astype(float) if "A" in split.settings else slopes[..., :n]
        B = split.B.lo.astype(float) if "B" in split.settings else slopes[..., n:]
        return cls(split, *(np.broadcast_to(M, (model.steps, *M.shape[1:])) for M in (A, B)))

    def remainder(self) -> list[Any] | None:
        """f for each state, where it is short enough to read and A and B do not vary."""
        model = self.split.model
        sides = sympy_graph.formulas(model, self.split.nominal)
        both = np.concatenate([self.A, self.B], axis=-1)
        if sides is None or (both != both[0]).any():
            return None
        signals = sympy.Matrix(sympy_graph.symbols(model)[: model.u.stop])
        linear = sympy.Matrix(
            [[sympy.Rational(f"{entry:.14g}") for entry in row] for row in both[0]]
        )
        return list(sympy.Matrix(sides) - linear * signals)
