"""The cells of one sheet, as they are stored.

openpyxl gives a formula or its saved value but never both, and rounds times to the millisecond.
So it reads only the workbook's lists of sheets, texts and formats.
"""

import datetime
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import IO, NamedTuple
from xml.etree.ElementTree import Element, ParseError, iterparse

from certify.tables.options import check_size
from certify.tables.source import Source

DAMAGED = "the workbook is damaged: save it again as .xlsx or CSV"
MAX_SHEET_ROWS = 1 << 20
_XML = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_ROW, _VALUE, _FORMULA = (_XML + tag for tag in ("row", "v", "f"))
_INLINE_TEXTS = (f"{_XML}is/{_XML}t", f"{_XML}is/{_XML}r/{_XML}t")
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f]|0020|005[Ff])_")
_RANGE = re.compile(r"([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})")


class Format(Enum):
    NUMBER = "a plain number"
    PERCENT = "a hundred times the number, and %"
    DATE = "a date or a time of day"
    DURATION = "hours, minutes or seconds without end"


class Cell(NamedTuple):
    column: int
    """Counted from 0."""
    value: str | int | float | None
    format: Format
    formula: str | None


@dataclass(frozen=True)
class Sheet:
    title: str
    visible: bool
    open: Callable[[], IO[bytes]]
    texts: Sequence[str]
    format_of: Callable[[int], Format]
    epoch: datetime.datetime
    calculated: bool
    """False if the program that saved it says that it did not work out the formulas."""

    def rows(self, source: Source) -> Iterator[tuple[int, list[Cell]]]:
        """Each stored row with its number."""
        number, formulas = 0, _Formulas()
        for row in self._elements(source):
            try:
                previous, number = number, int(float(row.get("r", number + 1)))
                cells = list(self._cells(row, number, formulas))
            except (ValueError, IndexError, OverflowError) as error:
                raise source.error(DAMAGED, number) from error
            if number <= previous:
                raise source.error(DAMAGED, previous)
            if number > MAX_SHEET_ROWS:
                raise source.error(f"the sheet is past the limit of {MAX_SHEET_ROWS:,} rows")
            check_size(0, max((cell.column + 1 for cell in cells), default=0), source.place)
            yield number, cells

    def _elements(self, source: Source) -> Iterator[Element]:
        try:
            with self.open() as file:
                for _, element in iterparse(file):
                    if element.tag == _ROW:
                        yield element
                        element.clear()
        except (ParseError, zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise source.error(DAMAGED) from error

    def _cells(self, row: Element, number: int, formulas: "_Formulas") -> Iterator[Cell]:
        column = -1
        for element in row:
            letters = element.get("r", "").rstrip("0123456789")
            column = _column_index(letters) if letters else column + 1
            formula = formulas.of(element.find(_FORMULA), number, column)
            value = self._value(element)
            if value is not None or formula is not None:
                yield Cell(column, value, self.format_of(int(element.get("s") or 0)), formula)

    def _value(self, element: Element) -> str | int | float | None:
        kind, stored = element.get("t", "n"), element.findtext(_VALUE)
        if kind == "inlineStr":
            parts = (part.text or "" for path in _INLINE_TEXTS for part in element.iterfind(path))
            return _unescaped("".join(parts))
        if not stored:
            return "" if kind == "str" and stored is not None else None
        if kind == "n":
            return int(stored) if stored.lstrip("-").isdecimal() else float(stored)
        if kind == "b":
            return str(stored not in ("0", "false"))
        return _unescaped(self.texts[int(stored)] if kind == "s" else stored)


class _Formulas:
    """A formula that several cells share is stored in the first of them only."""

    def __init__(self) -> None:
        self.shared: dict[str, str] = {}
        self.arrays: dict[int, tuple[int, str]] = {}
        """For a column, the last row of an array formula and its text."""

    def of(self, element: Element | None, row: int, column: int) -> str | None:
        if element is None:
            last, text = self.arrays.get(column, (0, ""))
            return text if row <= last else None
        text = element.text or ""
        if element.get("t") == "shared":
            return self.shared.setdefault(element.get("si", ""), text)
        if element.get("t") == "array" and (area := _RANGE.fullmatch(element.get("ref", ""))):
            for spanned in range(column, _column_index(area[3]) + 1):
                self.arrays[spanned] = int(area[4]), text
        return text


@cache
def _column_index(letters: str) -> int:
    from openpyxl.utils import column_index_from_string

    return int(column_index_from_string(letters)) - 1


def _unescaped(text: str) -> str:
    """XML cannot hold control characters, so a line break is stored as `_x000D_`."""
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
