"""What a sheet's formulas tell: which rows are totals, and which values were never worked out."""

import re
from collections.abc import Sequence

from certify.problem.tables.worksheet import Cell

_STATISTIC = re.compile(
    r"(?i)\b(?:SUM|AVERAGEA?|MEDIAN|MINA?|MAXA?|COUNTA?|STDEV[.\w]*|VAR[.\w]*|SUBTOTAL)\("
    r"(?:\d+,)?(?:\$?(?P<column>[A-Z]{1,3})\$?(?P<first>\d{1,7}):\$?(?P=column)\$?(?P<last>\d{1,7})"
    r"|\w*\[[^\[\]@]+\])\)"
)


def is_summary(cells: Sequence[Cell], row: int) -> bool:
    """Whether each number in a row is a statistic of other rows, and one is of its own column."""
    from openpyxl.utils import get_column_letter

    own = False
    for cell in cells:
        if cell.formula is None and isinstance(cell.value, str) and not _has_digit(cell.value):
            continue
        found = _STATISTIC.search(cell.formula or "")
        if not found:
            return False
        if found["column"] is None:  # A column of a named table, in its row of totals.
            own |= found[0].upper().startswith("SUBTOTAL")
            continue
        first, last = int(found["first"]), int(found["last"])
        if first == last or first <= row <= last:
            return False
        own |= found["column"].upper() == get_column_letter(cell.column + 1)
    return own


def family(cell: Cell) -> tuple[int, str]:
    """The same for the cells of a column that one formula was filled into."""
    return cell.column, re.sub(r"(?<=[A-Za-z$])\d+", "", cell.formula or "")


def is_placeholder(cell: Cell) -> bool:
    """Whether a formula's saved value is what a program stores that cannot calculate."""
    return cell.formula is not None and cell.value in (None, 0, "", "0")


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
