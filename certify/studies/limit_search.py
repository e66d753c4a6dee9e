"""The largest value that passes a costly test, which is slower to fail and not quite monotonic."""

from collections.abc import Callable
from decimal import Context, Decimal

PROMISED = Decimal("1.02")
PRECISION = Decimal("1.01")  # half of that: the planner may lose the other half
LOOK_BEYOND = Decimal("1.04")
SPLIT = 0.35  # a bracket is cut below its middle, so that most probes pass
FLOOR = Decimal("1e-6")  # below this share of the start, a limit counts as 0


def short(value: float | Decimal) -> Decimal:
    """Four digits, so that the problem behind a certificate is easy to write down."""
    return Context(4).create_decimal(Decimal(value)).normalize()


class Search:
    """Remembers every probe. `best` always passed, and nothing above it did."""

    def __init__(
        self, test: Callable[[Decimal], bool], cap: Decimal, is_slow: bool = False
    ) -> None:
        """If the test `is_slow`, the bracket is the whole 2%, and no failure is confirmed."""
        self.test, self.cap, self.is_slow = test, cap, is_slow
        self.precision = PROMISED if is_slow else PRECISION
        self.outcomes: dict[Decimal, bool] = {}

    def passes(self, value: Decimal) -> bool:
        if value not in self.outcomes:
            self.outcomes[value] = self.test(value)
        return self.outcomes[value]

    @property
    def best(self) -> Decimal | None:
        return max((value for value, passed in self.outcomes.items() if passed), default=None)

    @property
    def failed_at(self) -> Decimal | None:
        """The least value above `best` that was tried."""
        best = self.best
        return min((v for v in self.outcomes if best is None or v > best), default=None)

    def among_reals(self, start: Decimal) -> None:
        """From a positive guess, up or down."""
        if not self.passes(start):
            self._descend(start)
        stride = 2
        while (best := self.best) and best < self.cap:
            failed = self.failed_at
            if failed is None:
                self.passes(min(short(best * stride), self.cap))
                stride = min(stride + 1, 8)
            elif failed > best * self.precision:
                cut = short(float(best) * float(failed / best) ** SPLIT)
                self.passes(max(cut, Context(4, "ROUND_FLOOR").multiply(best, self.precision)))
            elif self._confirmed(best, min(short(best * LOOK_BEYOND), self.cap)):
                return

    def among_integers(self, start: Decimal) -> None:
        if not self.passes(start) and not self.passes(Decimal(0)):
            self.passes(start // 2)
        while (best := self.best) is not None and best < self.cap:
            failed = self.failed_at
            if failed is None:
                self.passes(min(max(2 * best, best + 1), self.cap))
            elif failed > best + 1:
                self.passes(best + max(int(float(failed - best) * SPLIT), 1))
            elif self._confirmed(best, min(best + 2, self.cap)):
                return

    def _descend(self, start: Decimal) -> None:
        """In ever longer strides, unless even 0 fails."""
        value, stride = short(start / 2), 4
        while not self.passes(value) and self.passes(Decimal(0)) and value > start * FLOOR:
            value, stride = short(max(value / stride, start * FLOOR)), stride**2

    def _confirmed(self, best: Decimal, beyond: Decimal) -> bool:
        """One failure may be the designer's bad luck, so a second is sought a little further."""
        if self.is_slow:
            return True
        near = [v for v in self.outcomes if best < v <= beyond]
        return (len(near) > 1 and max(near) - best > (beyond - best) / 2) or not self.passes(beyond)
