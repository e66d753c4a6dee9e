"""`prev(u, n)` at each row of a log, from the inputs that the rows before it record."""

import numpy as np

from certify.replaying.timing import STEP_ROUNDING, Timing
from proofs_checks.model import Model
from proofs_checks.rounding import Array


def recall_inputs(model: Model, timing: Timing, values: Array, blur: Array) -> None:
    """Fills in the memory's columns. Where the log does not show a value, it stays NaN.

    A transition holds that value. So one within which an input from before the start gives way to
    the next is marked in `timing` as not to be followed.
    """
    memory, spans = model.memory, timing.spans
    begins = timing.steps if timing.unrounded is None else timing.unrounded
    ends = np.append(np.where(spans == 1, begins[1:], begins[:-1] + (spans > 1)), begins[-1])
    # After one of these, nobody knows how many steps have gone by.
    breaks = np.append(0, np.cumsum(~((spans >= 0) & (spans < np.inf))))
    for j, (which, age) in enumerate(zip(memory.inputs, memory.ages, strict=False)):
        i, source = len(model.own) + j, model.u[which]
        rows, is_shown = _rows_in_force(begins, spans, values[:, source], begins - age, ends - age)
        is_shown &= breaks[rows] == breaks
        values[is_shown, i] = values[rows[is_shown], source]
        blur[is_shown, i] = blur[rows[is_shown], source]
        lo, hi = memory.start.lo[j], memory.start.hi[j]
        before = float(lo) if lo == hi else np.nan  # the checker puts in a range
        for until, value in ((age, float(model.idle_values[which])), (age - model.delay, before)):
            is_before = begins < until - STEP_ROUNDING
            values[is_before, i] = value
            spans[(is_before & (ends > until + STEP_ROUNDING))[:-1]] = np.inf
        is_unplaced = (begins < age) & (breaks > 0)
        values[is_unplaced, i], blur[is_unplaced, i] = 0, np.inf
        spans[is_unplaced[:-1] & (spans > 0)] = np.inf


def _rows_in_force(
    steps: Array, spans: Array, inputs: Array, since: Array, until: Array
) -> tuple[Array, Array]:
    """For each stretch of time, the row whose input was applied then, and whether that is sure.

    That input must have lasted throughout, with no row lost.
    """
    first = np.searchsorted(steps, since + STEP_ROUNDING) - 1
    last = np.maximum(np.searchsorted(steps, until - STEP_ROUNDING) - 1, first)
    changes, gaps = (
        np.append(0, np.cumsum(happens)) for happens in (inputs[1:] != inputs[:-1], spans > 1)
    )
    # A row before a gap shows the input of its own step, if it stands at one.
    is_at_step = np.abs(steps[last] - np.rint(since)) + np.abs(steps[last] - since) <= STEP_ROUNDING
    is_in_gap = np.append(spans > 1, False)[last] & ~(is_at_step & (until - since <= 1))
    is_unbroken = (changes[first] == changes[last]) & (gaps[first] == gaps[last]) & ~is_in_gap
    return first, (first >= 0) & is_unbroken
