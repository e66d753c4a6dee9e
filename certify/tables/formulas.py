"""What a sheet's formulas tell: which rows are totals, and which values were never worked out."""

import ast
import operator
import re
from collections.abc import Callable, Mapping, Sequence

from certify.tables.worksheet import Cell

_STATISTIC = re.compile(
    r"(?i)\b(?:SUM|AVERAGEA?|MEDIAN|MINA?|MAXA?|COUNTA?|STDEV[.\w]*|VAR[.\w]*|SUBTOTAL)\("
    r"(?:\d+,)?(?:\$?(?P<column>[A-Z]{1,3})\$?(?P<first>\d{1,7}):\$?(?P=column)\$?(?P<last>\d{1,7})"
    r"|\w*\[[^\[\]@]+\])\)"
)
_OPERATIONS: dict[type[ast.AST], Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
}
_LONGEST_FORMULA = 200  # Characters, of one that is worked out here.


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


def comes_to_zero(cell: Cell, cells: Sequence[Cell], row: int) -> bool:
    """Whether a formula is plain arithmetic on the numbers of its own row, and gives 0."""
    from openpyxl.utils import get_column_letter

    numbers = {
        f"{get_column_letter(other.column + 1)}{row}": other.value
        for other in cells
        if isinstance(other.value, int | float) and not is_placeholder(other)
    }
    text = (cell.formula or "").replace("$", "")
    if len(text) > _LONGEST_FORMULA or not re.fullmatch(r"[-+*/(). 0-9A-Z]+", text):
        return False
    try:
        return _arithmetic(ast.parse(text.strip(), mode="eval").body, numbers) == 0
    except (SyntaxError, KeyError, ArithmeticError):
        return False


def _arithmetic(node: ast.expr, numbers: Mapping[str, float]) -> float:
    """Raises `KeyError` for a cell or an operation that is not known."""
    match node:
        case ast.Constant(value=int(number) | float(number)):
            return number
        case ast.Name(id=name):
            return numbers[name]
        case ast.UnaryOp(op=sign, operand=operand):
            return _OPERATIONS[type(sign)](_arithmetic(operand, numbers))
        case ast.BinOp(left=left, op=sign, right=right):
            return _OPERATIONS[type(sign)](_arithmetic(left, numbers), _arithmetic(right, numbers))
    raise KeyError(node)


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
