"""Steps as times. A problem with no `dt` has only steps."""

from fractions import Fraction

from certify.reporting.wording import span
from certify.support.labels import unit_of
from certify.support.quantities import short, with_unit
from proofs_checks.model import Model

TIME_DIGITS = 6  # and one more for each digit of the step, so that neighbours stay apart


class Timeline:
    def __init__(self, model: Model) -> None:
        self.dt, self.is_timed = model.dt, "dt" in model.problem
        self.scale = float(model.dt)  # from steps to a plot's axis
        self.unit = unit_of(model.problem, "t") if self.is_timed else ""

    @property
    def label(self) -> str:
        """Of an axis."""
        if not self.is_timed:
            return "step"
        return f"time [{self.unit}]" if self.unit else "time"

    @property
    def heading(self) -> str:
        """Of a column."""
        return self.label[0].upper() + self.label[1:]

    def value(self, step: int | Fraction) -> str:
        """Under that label."""
        return short(step * self.dt, digits=TIME_DIGITS + len(str(abs(int(step)))) - 1)

    def values(self, first: int, last: int) -> str:
        return " to ".join(map(self.value, dict.fromkeys((first, last))))

    def at(self, step: int) -> str:
        """Such as "0.6 s (step 12)"."""
        return self.over(step, step)

    def over(self, first: int, last: int) -> str:
        """Such as "0 to 3 s (steps 0–60)"."""
        steps = f"step{'s' * (first != last)} {span(first, last)}"
        if not self.is_timed:
            return steps
        times = self.values(first, last)
        return f"{'t = ' * (not self.unit)}{with_unit(times, self.unit)} ({steps})"
