"""Linear programs in exact rationals, for questions that a tolerance would answer wrongly.

HiGHS rejects large coefficients, drops small ones, and accepts a miss of 1e-7. SymPy's simplex
takes some empty sets for feasible.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import inf

# A constant plus multiples of variables, by the variables' numbers. Zeros are left out.
Form = dict[int, Fraction]
CONSTANT = -1


def maximum(
    direction: Sequence[Fraction], rows: Sequence[Sequence[Fraction]], limits: Sequence[Fraction]
) -> Fraction | float:
    """The largest direction . x with rows x <= limits: -inf if there is no x, inf if unbounded.

    >>> maximum([Fraction(1)], [[Fraction(3)], [Fraction(-1)]], [Fraction(1), Fraction(0)])
    Fraction(1, 3)
    """
    tableau = _Tableau(direction, rows, limits)
    tableau.eliminate_unknowns()
    if not tableau.find_feasible_point():
        return -inf
    return tableau.climb()


def _form(constant: Fraction, factors: Sequence[Fraction]) -> Form:
    return {i: value for i, value in enumerate([constant, *factors], CONSTANT) if value}


class _Tableau:
    """The objective and the basic slacks, as forms in the other variables, which stand at zero.

    The unknowns x are numbered first, and then each row's slack, which must not be negative.
    Every choice goes to the lowest number (Bland's rule), so no search can cycle.
    """

    def __init__(
        self,
        direction: Sequence[Fraction],
        rows: Sequence[Sequence[Fraction]],
        limits: Sequence[Fraction],
    ) -> None:
        self.unknowns = range(len(direction))
        self.objective = _form(Fraction(0), direction)
        self.slacks = {
            number: _form(limit, [-entry for entry in row])
            for number, (row, limit) in enumerate(zip(rows, limits, strict=True), len(direction))
        }

    def eliminate_unknowns(self) -> None:
        """An unknown may take any value, so the row that is solved for it binds nothing."""
        for unknown in self.unknowns:
            holders = [number for number, form in self.slacks.items() if unknown in form]
            if holders:
                self._pivot(holders[0], unknown)
                del self.slacks[unknown]

    def find_feasible_point(self) -> bool:
        while broken := [n for n, form in self.slacks.items() if form.get(CONSTANT, 0) < 0]:
            helping = _raising(self.slacks[min(broken)])
            if not helping:
                return False
            self._pivot(min(broken), min(helping))
        return True

    def climb(self) -> Fraction | float:
        if any(unknown in self.objective for unknown in self.unknowns):
            return inf  # no row limits that unknown
        while helping := _raising(self.objective):
            entering = min(helping)
            blocking = [
                (form.get(CONSTANT, 0) / -form[entering], number)
                for number, form in self.slacks.items()
                if form.get(entering, 0) < 0
            ]
            if not blocking:
                return inf
            self._pivot(min(blocking)[1], entering)
        return self.objective.get(CONSTANT, Fraction(0))

    def _pivot(self, leaving: int, entering: int) -> None:
        """Solves the form of `leaving` for `entering`, and puts that into every other form."""
        old = self.slacks.pop(leaving) | {leaving: Fraction(-1)}
        divisor = -old.pop(entering)
        solved = {number: value / divisor for number, value in old.items()}
        for form in (self.objective, *self.slacks.values()):
            if factor := form.pop(entering, None):
                for number, value in solved.items():
                    if total := form.pop(number, 0) + factor * value:
                        form[number] = total
        self.slacks[entering] = solved


def _raising(form: Form) -> list[int]:
    """The variables whose growth raises the form."""
    return [number for number, value in form.items() if number != CONSTANT and value > 0]
