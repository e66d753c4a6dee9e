"""Memory: what the tube carries from step to step beside the plant's own states.

Each entry is one more state of the model, whose next value is that of another variable. So every
rule for states holds for it, but that no sensor reads it. A controller knows an earlier input once
it has applied that itself, and it never knows a parameter.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from proofs_checks.interval import Interval
from proofs_checks.limits import within
from proofs_checks.loop import Loop
from proofs_checks.parser import earlier_inputs, name_of_earlier
from proofs_checks.ranges import Ranges
from proofs_checks.rounding import Array


@dataclass(frozen=True)
class Memory:
    """Earlier inputs come first. Then come what the controller keeps, a place for each measured
    definition, and any parameters that are carried as constants.

    Coq: carried_memory, carried_constant
    """

    start: Ranges  # before the delay, if there is one
    sources: tuple[int, ...]  # of each next value: a place in the memory followed by the inputs
    ages: tuple[int, ...]  # the steps since an earlier input was applied; 0 for the rest
    inputs: tuple[int, ...]  # which one each earlier input is
    constants: int  # how many parameters are carried

    @classmethod
    def read(
        cls,
        texts: Iterable[str],
        inputs: Ranges,
        previous: Ranges,
        fixed: Ranges,
        loop: Loop,
        carried: Ranges,
    ) -> "Memory":
        """Enough for every `prev` in the texts. `fixed` has the parameters that may give an age."""
        oldest, whole = dict.fromkeys(inputs.names, 0), fixed.whole_numbers()
        for text in texts:
            for name, age in earlier_inputs(text, whole):
                if name in oldest:
                    oldest[name] = max(oldest[name], age)
        count = within(sum(oldest.values()), "earlier inputs", "problem")
        zeros = (Fraction(0),) * len(loop.outputs)
        others = (
            loop.kept
            + Ranges(tuple(f"reading({name})" for name in loop.outputs), zeros, zeros)
            + carried
        )
        count += len(others)
        earlier = [(name, age) for name in oldest for age in range(1, oldest[name] + 1)]
        given = dict(zip(previous.names, zip(previous.lo, previous.hi, strict=True), strict=True))
        ends = [given.get(name, (Fraction(0), Fraction(0))) for name, _ in earlier]
        names = tuple(name_of_earlier(*entry) for entry in earlier)
        start = Ranges(names, tuple(lo for lo, _ in ends), tuple(hi for _, hi in ends)) + others
        which = tuple(inputs.names.index(name) for name, _ in earlier)
        sources = [i - 1 if age > 1 else count + which[i] for i, (_, age) in enumerate(earlier)]
        ages = (*(age for _, age in earlier), *[0] * len(others))
        sources += [count + len(inputs) + i for i in range(len(loop.kept))]
        return cls(start, (*sources, *range(len(sources), count)), ages, which, len(carried))

    def __len__(self) -> int:
        return len(self.ages)

    @cached_property
    def is_constant(self) -> Array:
        return np.arange(len(self)) >= len(self) - self.constants

    @property
    def at_start(self) -> list[float]:
        """What a controller takes the entries for, until it knows them."""
        return [float(value) for value in self.start.middle]

    def is_known(self, k: Any) -> Array:
        """By step, if `k` has several, and by entry."""
        return np.asarray((np.asarray(k)[..., None] >= self.ages) & ~self.is_constant)

    def unknown_values(self, k: Any, delay: int, idle: Interval) -> Interval:
        """Where each entry lies, for as long as it is not known. Coq: earlier_input"""
        is_idle = np.asarray(k)[..., None] + delay >= self.ages
        waiting = idle[list(self.inputs)].columns() + self.start.outer[len(self.inputs) :].columns()
        return Interval.stack(waiting).where(is_idle, self.start.outer)

    def after(self, values: Array, applied: Array) -> Array:
        return np.asarray(np.append(values, applied)[list(self.sources)])
