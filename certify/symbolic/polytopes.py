"""Exact sets G x <= g, their Pontryagin differences, and the `polytope` package's form."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from certify.symbolic import exact_simplex, sympy_graph
from certify.symbolic.sympy_graph import rational
from proofs_checks.graph import Tape
from proofs_checks.model import Model
from proofs_checks.norms import Norm

Support = Callable[[Sequence[Any]], Any]
IRRATIONAL_DIGITS = 50


def number(value: Any) -> Any:
    """A float stands for its shortest decimal."""
    return (
        sympy.Rational(repr(float(value))) if np.isfinite(value) else sympy.oo * int(np.sign(value))
    )


def _fraction(value: Any) -> Fraction:
    exact = sympy.sympify(value, strict=True)
    if not exact.is_Rational:
        exact = sympy.Rational(str(sympy.N(exact, IRRATIONAL_DIGITS)))
    return Fraction(int(exact.p), int(exact.q))


def ball_support(norm: Norm, radius: Any = 1) -> Support:
    """The support function of a ball: its radius times the dual norm."""

    def support(row: Sequence[Any]) -> Any:
        sides = [
            abs(entry) / rational(weight) for entry, weight in zip(row, norm.weights, strict=True)
        ]
        if norm.order == "2":
            dual = sympy.sqrt(sum(side**2 for side in sides))
        else:
            dual = sympy.Max(*sides) if norm.order == "1" else sum(sides)
        return dual * radius if dual != 0 else dual

    return support


@dataclass(frozen=True)
class Halfspaces:
    """The points with rows[i] . x <= limits[i]. It may be unbounded, flat or redundant."""

    rows: tuple[tuple[Any, ...], ...]
    limits: tuple[Any, ...]

    @classmethod
    def of(cls, rows: Any, limits: Any) -> "Halfspaces":
        return cls(
            tuple(tuple(map(number, row)) for row in rows), tuple(map(number, np.ravel(limits)))
        )

    def to_polytope(self) -> Any:
        logger = logging.getLogger("polytope.solvers")
        level = logger.level
        logger.setLevel(logging.ERROR)  # on import it warns that the optional cvxopt is missing
        try:
            from polytope import Polytope
        finally:
            logger.setLevel(level)
        return Polytope(
            np.array(self.rows, dtype=float), np.array(self.limits, dtype=float), normalize=False
        )

    def minus(self, support: Support) -> "Halfspaces":
        """The Pontryagin difference with the set that has this support function.

        >>> noise = Halfspaces.of([[1], [-1]], [0.3, 0.1])
        >>> Halfspaces.of([[1], [-1]], [4, -2]).minus(noise.support).limits
        (37/10, -21/10)
        """
        pairs = zip(self.rows, self.limits, strict=True)
        return Halfspaces(self.rows, tuple(limit - support(row) for row, limit in pairs))

    def support(self, direction: Sequence[Any]) -> Any:
        """The largest value of direction . x. For display, never proof.

        It is exact for rational entries. Others, such as a root, are rounded first.
        """
        if -sympy.oo in self.limits:
            return -sympy.oo
        binding = [i for i, limit in enumerate(self.limits) if limit not in (sympy.oo, sympy.nan)]
        largest = exact_simplex.maximum(
            [_fraction(number(e) if isinstance(e, float) else e) for e in direction],
            [[_fraction(entry) for entry in self.rows[i]] for i in binding],
            [_fraction(self.limits[i]) for i in binding],
        )
        return sympy.sympify(largest, strict=True)

    def is_empty(self) -> bool:
        return bool(self.rows) and self.support([0] * len(self.rows[0])) == -sympy.oo


class LinearRows:
    """The rows of a model that are linear in the states and free of inputs and disturbances."""

    def __init__(self, model: Model) -> None:
        self.model = model
        symbols = sympy_graph.symbols(model)
        states, self.clock = symbols[: len(model.x)], symbols[model.clock.start :]
        self.forms: dict[int, tuple[list[Any], Any]] = {}
        for i, row in enumerate(model.rows):
            if row.node.depends & model.mask(range(model.u.start, model.w.stop)):
                continue
            for slack in sympy_graph.formulas(model, Tape([row.node])) or []:
                slopes = [
                    -slack.diff(state) if slack.has(state) else sympy.S.Zero for state in states
                ]
                if not any(slope.has(*states) for slope in slopes):
                    self.forms[i] = (slopes, slack.xreplace(dict.fromkeys(states, sympy.S.Zero)))

    def at(self, step: int) -> tuple[list[int], Halfspaces]:
        """Which rows apply at a step, and the set that they bound."""
        now = dict(
            zip(self.clock, (rational(Fraction(v)) for v in self.model.clock_at(step)), strict=True)
        )
        found = {
            i: [sympy.sympify(entry.xreplace(now), strict=True) for entry in (*slopes, limit)]
            for i, (slopes, limit) in self.forms.items()
            if self.model.active[step, i]
        }
        found = {
            i: entries for i, entries in found.items() if all(entry.is_real for entry in entries)
        }
        return list(found), Halfspaces(
            tuple(tuple(e[:-1]) for e in found.values()), tuple(e[-1] for e in found.values())
        )
