"""`prev(u, n)` at each row of a log, from the inputs that the rows before it record."""

import numpy as np

from certify.replaying.timing import STEP_ROUNDING, Timing
from proofs_checks.model import Model
from proofs_checks.rounding import Array


def recall_inputs(model: Model, timing: Timing, values: Array, blur: Array) -> None:
    """Fills in the memory's columns. Where the log does not show a value, it stays NaN."""
    memory = model.memory
    for j, (which, age) in enumerate(zip(memory.inputs, memory.ages, strict=True)):
        i, source = len(model.own) + j, model.u[which]
        rows, is_shown = _rows_in_force(timing, values[:, source], age)
        values[is_shown, i] = values[rows[is_shown], source]
        blur[is_shown, i] = blur[rows[is_shown], source]
        values[timing.steps < age, i] = float(model.idle_values[which])
        # The kernel puts in a range that the problem states.
        lo, hi = memory.start.lo[j], memory.start.hi[j]
        values[timing.steps + model.delay < age, i] = float(lo) if lo == hi else np.nan


def _rows_in_force(timing: Timing, inputs: Array, age: int) -> tuple[Array, Array]:
    """For each row, the one whose input was applied `age` steps earlier, and whether that is sure.

    That input must have lasted for as long as this row does, with no row lost in between.
    """
    steps, spans = timing.steps, timing.spans
    lasts = np.append(np.diff(steps), 0).clip(0, 1)
    first = np.searchsorted(steps, steps - age + STEP_ROUNDING) - 1
    last = np.maximum(np.searchsorted(steps, steps + lasts - age - STEP_ROUNDING) - 1, first)
    changes = np.append(0, np.cumsum(inputs[1:] != inputs[:-1]))
    breaks = np.append(0, np.cumsum(~(spans >= 0)))  # where the time goes back or is missing
    # A row before a gap shows the input of its own step, if it stands at one.
    is_at_row = np.abs(steps[last] - (steps - age)) <= STEP_ROUNDING
    is_in_gap = np.append(spans > 1, False)[last] & ~is_at_row
    gaps = np.append(0, np.cumsum(spans > 1))
    is_unbroken = (changes[first] == changes[last]) & (gaps[first] == gaps[last]) & ~is_in_gap
    return first, (first >= 0) & is_unbroken & (breaks[first] == breaks)
