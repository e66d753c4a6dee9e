"""A header that begins with `#`: the mark makes it a comment, or names the first column."""

import re
from collections.abc import Sequence

import numpy as np

from certify.problem.tables.dialect import JOINT, Dialect, uncommented
from certify.problem.tables.names import key, time_reading
from certify.problem.tables.shapes import Layout

_REMARKS = re.compile(r"(note|comment|remark|event|message|label|tag)s?|bemerkung(en)?|kommentar")
_COUNTERS = re.compile(r"[ijkn]|no|nr|id|idx|index|(step|sample|row|frame|count|iter|seq)\w*")
_SAMPLED = 50  # Rows.


def mark_is_a_name(line: str, first_row: str, layout: Layout, dialect: Dialect) -> bool:
    """Whether the line's first cell is a lone mark that stands over a column of its own."""
    cells = dialect.cells(line)
    if len(cells) < 2 or not cells[0] or uncommented(cells[0]):
        return False
    if dialect.collapses:
        bare = dialect.names(line, layout.width)
        if len(bare) != layout.width:
            return len(bare) + 1 == layout.width and _counts_from(layout) is not None
        return _counts_from(layout) is not None and _ends_with_remarks(cells, layout)
    widest = max(map(len, layout.sample))
    if len(cells) <= widest:
        return True
    if (start := _counts_from(layout)) is None:
        return False
    # The last columns may be empty in every row, and then only their delimiters show them.
    padded = dialect.delimiter == JOINT or len(dialect.split(first_row)) >= len(cells)
    return _ends_with_remarks(cells, layout) or (
        padded and (start == 1 or dialect.delimiter == JOINT) and names_may_shift(cells[1:], layout)
    )


def names_may_shift(names: Sequence[str], layout: Layout) -> bool:
    """Whether the first column may number the rows, and each name belong one to the right."""
    if _counts_from(layout) is None or not names or _COUNTERS.fullmatch(key(names[0])):
        return False
    if not time_reading(names[0]):
        return True
    steps = np.diff(_numbers(layout, 1))
    dated = 1 in layout.shape and not steps.size
    regular = steps.size > 0 and steps.min() > 0 and np.mean(np.isclose(steps, steps.min())) > 0.5
    return dated or bool(regular)


def _ends_with_remarks(cells: Sequence[str], layout: Layout) -> bool:
    """Read as a comment, the line would put a name like `note` over numbers."""
    return len(cells) - 2 in layout.shape and bool(_REMARKS.fullmatch(key(cells[-1])))


def _counts_from(layout: Layout) -> int | None:
    """The first number of a first column that counts the rows."""
    cells = [row[0] for row in layout.sample[:_SAMPLED]]
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return None
    return int(cells[0]) if (np.diff([int(cell) for cell in cells]) == 1).all() else None


def _numbers(layout: Layout, index: int) -> list[float]:
    cells = [row[index].replace(",", ".") for row in layout.sample[:_SAMPLED] if index < len(row)]
    return [float(cell) for cell in cells if re.fullmatch(r"-?\d+(\.\d*)?([eE][-+]?\d+)?", cell)]
