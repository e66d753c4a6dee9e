"""A header that begins with `#`: the mark makes it a comment, or names the first column."""

import re
from collections.abc import Sequence

import numpy as np

from certify.tables.cells import Kind
from certify.tables.dialect import JOINT, Dialect, uncommented
from certify.tables.names import key, time_reading
from certify.tables.shapes import Layout

_REMARKS = re.compile(r"(note|comment|remark|event|message|label|tag)s?|bemerkung(en)?|kommentar")
_COUNTERS = re.compile(r"[ijkn]|no|nr|id|idx|index|(step|sample|row|frame|count|iter|seq)\w*")
_SAMPLED = 50  # Rows.
_JITTER = 0.25  # Of a step.


def is_lone_mark(cell: str) -> bool:
    return bool(cell) and not uncommented(cell)


def mark_is_a_name(line: str, first_row: str, layout: Layout, dialect: Dialect) -> bool:
    """Whether the line's first cell is a lone mark that stands over a column of its own."""
    cells = dialect.cells(line)
    if len(cells) < 2 or not is_lone_mark(cells[0]):
        return False
    start = _counts_from(layout)
    if dialect.collapses:
        bare = dialect.names(line, layout.width)
        if len(bare) != layout.width:
            return len(bare) + 1 == layout.width and start is not None
        return start is not None and _ends_with_remarks(cells, layout)
    widest = max(map(len, layout.sample))
    if len(cells) <= widest:
        return True
    if start is None:
        return False
    if len(cells) > widest + 1 or _ends_with_remarks(cells, layout):
        return True
    # The last columns may be empty in every row, and then only their delimiters show them.
    padded = start == 1 and len(dialect.split(first_row)) >= len(cells)
    return (padded or dialect.delimiter == JOINT) and names_may_shift(cells[1:], layout, dialect)


def names_may_shift(names: Sequence[str], layout: Layout, dialect: Dialect) -> bool:
    """Whether the first column may number the rows, and each name belong one to the right."""
    if _counts_from(layout) is None or not names or _COUNTERS.fullmatch(key(names[0])):
        return False
    if not time_reading(names[0]) or layout.shape.get(1) is Kind.DATE:
        return True
    steps = np.diff(_numbers(layout, 1))
    if not steps.size:
        return 1 in layout.shape
    # Among spaces a lone mark is nearly always a comment's, so only an exact clock speaks against.
    usual = np.quantile(steps, 0.5, method="lower")
    even = np.isclose(steps, usual, rtol=0 if dialect.collapses else _JITTER)
    return bool(usual > 0 and steps.min() >= 0 and even.mean() >= 0.5)


def _ends_with_remarks(cells: Sequence[str], layout: Layout) -> bool:
    """Read as a comment, the line would put a name like `note` over numbers."""
    return len(cells) - 2 in layout.shape and bool(_REMARKS.fullmatch(key(cells[-1])))


def _counts_from(layout: Layout) -> int | None:
    """The first number of a first column that numbers the rows, of which some may be lost."""
    cells = [row[0] for row in layout.sample[:_SAMPLED]]
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return None
    return int(cells[0]) if (np.diff([int(cell) for cell in cells]) > 0).all() else None


def _numbers(layout: Layout, index: int) -> list[float]:
    cells = [row[index].replace(",", ".") for row in layout.sample[:_SAMPLED] if index < len(row)]
    return [float(cell) for cell in cells if re.fullmatch(r"-?\d+(\.\d*)?([eE][-+]?\d+)?", cell)]
