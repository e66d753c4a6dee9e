"""Rows of totals without a label, which only their arithmetic gives away."""

import math

import numpy as np

from certify.tables.cells import VALUES, kind
from certify.tables.shapes import Layout
from certify.tables.source import Floats, Integers, Source, on_lines

_LONGEST_FOOTER = 6  # Rows.
_FEWEST_ROWS = 3  # Fewer add up to the next one by chance.
_JUMP = 3  # Times the largest change between two rows: a total stands out by more.
_LOOSEST_MATCH = 1e-3  # Of a total, however few digits it is printed with.
_LATE = 1.75  # Steps after the row before: a time that continues the log comes sooner.


def rows_above_footer(layout: Layout, values: Floats, lines: Integers, source: Source) -> int:
    """How many of the rows are samples."""
    timeless = _timeless_rows(layout, values)
    count = len(values) - max(timeless, 1)
    if count < 2:
        return len(values)
    body, footer = values[:count], values[count:]
    cells = [(i, row[i]) for row in footer for i in np.flatnonzero(np.isfinite(row)).tolist()]
    if not all(_is_statistic(value, body[:, i], bool(timeless)) for i, value in cells):
        return len(values)
    late = 1.0 if timeless else _steps_late(layout, values)
    signs = sum(_stands_out(value, body[:, i], late) for i, value in cells if i != layout.time)
    # A row that comes on time is a sample, unless several of its values say otherwise.
    out_of_time = bool(timeless) or late > _LATE
    on_time = layout.time is not None and not out_of_time
    if signs <= int(on_time):
        return len(values)
    sure = count >= _FEWEST_ROWS and out_of_time  # Arithmetic alone may be chance.
    if not sure and source.reads_stray(*lines[count:].tolist()):
        return len(values)
    source.note(f"Skipped as the sums of the rows above: {on_lines(lines[count:])}.")
    return count


def _timeless_rows(layout: Layout, values: Floats) -> int:
    """The rows at the end that have no time; 0 if they are too many for a footer."""
    if layout.time is None:
        return 0
    column, tail = layout.columns[layout.time], _LONGEST_FOOTER + 1
    if column.dated:
        cells = "\n".join(column.verbatim[-2:]).rsplit("\n", tail)[-tail:]
        timed = [kind(cell) in VALUES for cell in cells]
    else:
        timed = np.isfinite(values[-tail:, layout.time]).tolist()
    return timed[::-1].index(True) if any(timed) else 0


def _steps_late(layout: Layout, values: Floats) -> float:
    """The time to the last row, in the usual steps; 1 if that is unknown."""
    if layout.time is None:
        return 1.0
    steps = np.diff(values[:, layout.time])
    usual = float(np.median(steps[:-1]))
    return float(steps[-1]) / usual if usual > 0 and steps[-1] > usual else 1.0


def _is_statistic(value: float, column: Floats, any_kind: bool) -> bool:
    known = column[np.isfinite(column)]
    if not known.size:
        return False
    others = (known.mean(), known.min(), known.max()) if any_kind else ()
    return _is_sum(value, known) or any(_agrees(value, other, 1) for other in others)


def _is_sum(value: float, known: Floats) -> bool:
    return _agrees(value, known.sum(), len(known))


def _agrees(printed: float, exact: float, terms: int) -> bool:
    """Each term may have been rounded to the digits that are printed."""
    decimals = len(f"{printed:.12g}".partition(".")[2])
    rounding = math.sqrt(terms) / 2 / 10**decimals if decimals else 0
    allowed = min(rounding, _LOOSEST_MATCH * abs(printed))
    return math.isclose(printed, exact, abs_tol=allowed)


def _stands_out(value: float, column: Floats, steps: float) -> bool:
    known = column[np.isfinite(column)]
    if np.count_nonzero(known) < 2 or not _is_sum(value, known):
        return False
    return bool(abs(value - known[-1]) > _JUMP * steps * np.abs(np.diff(known)).max())
