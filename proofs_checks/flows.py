"""Validated integration of the differential equation, by Picard iteration on affine forms.

Within a substep of length h, time is a symbol: s = h (1 + tau) / 2. A value is then

    steady . (1, e)  +  tau * odd . (1, e)  +  a box,

where the symbols e stay put, and whatever is in the box may change at any moment. The odd part
integrates to zero over the substep, which makes the step exact to second order. No derivative is
taken, so a right-hand side with kinks needs no other rule.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from proofs_checks.affine import Form, Symbols, constant, form, symbols_needed
from proofs_checks.graph import Tape
from proofs_checks.interval import Interval
from proofs_checks.model import Model
from proofs_checks.rounding import Array, above, float_above, float_below, row_sums, slip
from proofs_checks.verdict import TooFast, require
from proofs_checks.zonotopes import Zonotope

REFINEMENTS = 2  # Picard iterations after the first enclosure
# The search for that enclosure widens a box by a share, and by a hair if it is a point. A move may
# need one more try for each state to pass along a chain of them. Any values here are sound.
INFLATIONS, INFLATION, LEAST_INFLATION = 12, 0.1, 1e-200


class Flow:
    """Carries states over the substeps of one step, under a held input and memory, `u`.

    Columns are: the `width` symbols e, tau, tau * e, the box, and remainders. A state is a matrix
    whose first column is its centre. Substep j's disturbances take the symbols from j * d on.
    """

    def __init__(
        self, model: Model, substeps: int, x: Sequence[Form], u: Sequence[Form], width: int
    ) -> None:
        assert model.rate
        self.model, self.rate, self.width = model, model.rate, width
        self.length = model.dt / substeps
        self.h = float(self.length)  # the rounding terms allow for its error
        self.first_remainder = 2 * width + 1 + len(x)
        self.columns = self.first_remainder + max(map(symbols_needed, (model.rate, model.slacks)))
        require(all(value.error == 0 for value in x), "a flow must start from symbols alone")
        start = Zonotope.enclosing(x, width, np.zeros(len(x)))
        self.state = np.column_stack([start.centre, start.generators])
        self.u = [form(v.centre, self._padded(v.generators), v.error, (v.lo, v.hi)) for v in u]
        self.moves = Interval.point(np.zeros(len(x)))

    def _padded(self, generators: Array | None) -> Array | None:
        return (
            None
            if generators is None
            else np.append(generators, np.zeros(self.columns - self.width))
        )

    def substep(
        self, j: int, clock: Sequence[Form], began: Fraction, w: Interval, carried: int
    ) -> None:
        """Moves `state` on, and sets `path` to the states at all instants in between.

        What the step leaves uncertain goes on the unused symbols from `carried` on.

        Coq: flow_substep
        """
        d, n = len(w.lo), len(self.state)
        symbols, self.own = Symbols(j * d, self.columns), slice(1 + j * d, 1 + (j + 1) * d)
        disturbances = [
            symbols.fresh(lo, hi) for lo, hi in zip(w.lo.tolist(), w.hi.tolist(), strict=True)
        ]
        middle, ticks = began + self.length / 2, np.zeros(self.columns)
        ticks[self.width] = self.h / 2
        now = constant(float_below(middle), float_above(middle))
        time = form(now.centre, ticks, above(now.error + slip(self.h, 1), 2))
        self.rest = [*self.u, *disturbances, *clock[:-2], time]
        slopes = self._first_slopes()
        for _ in range(REFINEMENTS):
            slopes = self.evaluate(self.rate, self._path(slopes))
        self.path = self._path(slopes)
        steady, _, box, rounding = self._parts(slopes)
        self.state = self.state + self.h * steady
        self.state[:, 1 + carried : 1 + carried + n] = np.diag(above(self.h * box + rounding, 4))

    def evaluate(self, tape: Tape, x: Sequence[Form]) -> list[Form]:
        return tape.run(Symbols(self.first_remainder, self.columns).rule, [*x, *self.rest])

    def _forms(self, steady: Array, odd: Array, box: Array) -> list[Form]:
        rows = np.zeros((len(box), self.columns))
        rows[:, : self.first_remainder] = np.hstack([steady[:, 1:], odd, np.diag(box)])
        return [
            form(centre, row, 0.0) for centre, row in zip(steady[:, 0].tolist(), rows, strict=True)
        ]

    def _first_slopes(self) -> list[Form]:
        """The right-hand side on a box of moves that no solution can leave within the substep.

        Coq: flow_enclosure
        """
        elapsed = Interval.enclosing(Fraction(0), self.length)
        for _ in range(INFLATIONS + len(self.state)):
            spare = INFLATION * (self.moves.hi - self.moves.lo) + LEAST_INFLATION
            tried = Interval(self.moves.lo - spare, self.moves.hi + spare)
            around, steady = Zonotope.around(tried), self.state.copy()
            steady[:, 0] += around.centre
            box = above(around.box + slip(np.abs(steady[:, 0]), 1), 2)
            slopes = self.evaluate(self.rate, self._forms(steady, 0 * steady, box))
            self.moves = elapsed * Interval.between([s.lo for s in slopes], [s.hi for s in slopes])
            if ((tried.lo < self.moves.lo) & (self.moves.hi < tried.hi)).all():
                return slopes
        raise TooFast("the flow has no enclosure: the plant is too fast for its substeps")

    def _parts(self, slopes: Sequence[Form]) -> tuple[Array, Array, Array, Array]:
        """Steady and odd coefficients, the box, and a bound on rounding in any integral of them."""
        value = Zonotope.enclosing(slopes, self.columns, np.zeros(len(slopes)))
        steady, odd, rest = np.split(value.generators, [self.width, 2 * self.width + 1], axis=1)
        steady = np.column_stack([value.centre, steady])
        size = row_sums(self.state) + 2 * self.h * (row_sums(steady) + row_sums(odd))
        return steady, odd, above(row_sums(rest) + value.box, 2), slip(above(size, 5), 6)

    def _path(self, slopes: Sequence[Form]) -> list[Form]:
        """The integral up to any instant: that of tau is h (tau^2 - 1) / 4, in [-h / 4, 0].

        A disturbance's integral so far is not tied to its value now, so it joins the box.

        Coq: flow_path
        """
        steady, odd, box, rounding = self._parts(slopes)
        varying = box + row_sums(steady[:, self.own]) + row_sums(odd) / 8
        steady[:, self.own] = 0
        half = self.h / 2 * steady
        return self._forms(
            self.state + half - self.h / 8 * odd, half, above(self.h * varying + rounding, 8)
        )

    def image(self) -> list[Form]:
        return [form(float(row[0]), row[1:], 0.0) for row in self.state]
