"""A sheet as lines of text, so that it is laid out like any other table."""

from collections import defaultdict
from decimal import Decimal

import numpy as np

from certify.support.decoding import size_in_words
from certify.tables.dialect import JOINT
from certify.tables.formulas import comes_to_zero, family, is_placeholder, is_summary
from certify.tables.options import MAX_UNPACKED_BYTES, check_size
from certify.tables.serials import serial_texts
from certify.tables.source import Source, on_lines
from certify.tables.worksheet import Cell, Format, Sheet

_PENDING = "\x1e"
"""Stands for a cell whose text depends on the rest of its column."""
_SPACES = str.maketrans("\n\r" + JOINT + _PENDING, "    ")
_CELL_SIZE = 5  # The least bytes that a cell counts for, against the limit.


class SheetLines:
    """A row to a line, with its cells separated by `JOINT`."""

    def __init__(self, sheet: Sheet, source: Source) -> None:
        self.sheet, self.source = sheet, source
        self.pending: list[tuple[int, Cell]] = []
        self.worked_out: set[tuple[int, str]] = set()
        """The families of formulas of which some result was saved."""
        self.plausible: set[tuple[int, int]] = set()
        """The rows and columns of formulas whose saved 0 or empty text may be their result."""

    def text(self) -> str:
        lines: list[str] = []
        width = size = 0
        for number, cells in self.sheet.rows(self.source):
            line = "Total" if is_summary(cells, number) else self._line(number, cells)
            lines += [*[""] * (number - 1 - len(lines)), line]
            count = line.count(JOINT) + 1
            width, size = max(width, count), size + max(len(line), _CELL_SIZE * count)
            check_size(number if line else 0, width, self.source.place)
            if size > MAX_UNPACKED_BYTES:
                limit = size_in_words(MAX_UNPACKED_BYTES)
                raise self.source.error(f"the sheet is past the limit of {limit} of cells")
        first, *pieces = ("\n".join(lines).rstrip("\n") + "\n").split(_PENDING)
        texts = zip(self._pending_texts(), pieces, strict=True)
        return first + "".join(text + piece for text, piece in texts)

    def _line(self, number: int, cells: list[Cell]) -> str:
        by_column = {cell.column: cell for cell in cells}
        texts = [""] * (max(by_column, default=0) + 1)
        for column, cell in sorted(by_column.items()):
            if cell.formula is not None and not (self.sheet.calculated or is_placeholder(cell)):
                self.worked_out.add(family(cell))
            elif self._may_be_unsaved(cell) and (
                cell.value == "" or (cell.value == 0 and comes_to_zero(cell, cells, number))
            ):
                self.plausible.add((number, column))
            if _is_serial(cell) or self._may_be_unsaved(cell):
                self.pending.append((number, cell))
                texts[column] = _PENDING
            else:
                texts[column] = cell_text(cell)
        return JOINT.join(texts).rstrip(JOINT)

    def _may_be_unsaved(self, cell: Cell) -> bool:
        return cell.value is None or (not self.sheet.calculated and is_placeholder(cell))

    def _pending_texts(self) -> list[str]:
        texts, unsaved = [""] * len(self.pending), []
        serials: defaultdict[int, list[int]] = defaultdict(list)
        for index, (number, cell) in enumerate(self.pending):
            # Among saved results of the same formula, a zero that checks out is a result too.
            is_result = (number, cell.column) in self.plausible and family(cell) in self.worked_out
            if self._may_be_unsaved(cell) and not is_result:
                texts[index] = "#N/A"
                unsaved.append(number)
            elif _is_serial(cell):
                serials[cell.column].append(index)
            else:
                texts[index] = cell_text(cell)
        for indices in serials.values():
            cells = [self.pending[index][1] for index in indices]
            days = np.array([float(str(cell.value)) for cell in cells])
            elapsed = [cell.format is Format.DURATION for cell in cells]
            for at, text in zip(
                indices, serial_texts(days, elapsed, self.sheet.epoch), strict=True
            ):
                texts[at] = text
        if unsaved:
            self._report_unsaved(sorted(set(unsaved)))
        return texts

    def _report_unsaved(self, lines: list[int]) -> None:
        self.source.remedy = (
            f"the formulas on {on_lines(lines)} have no saved values: open the workbook in a "
            "spreadsheet program, recalculate it and save it"
        )
        self.source.note(f"Values are missing, since {self.source.remedy}.")


def _is_serial(cell: Cell) -> bool:
    return cell.format in (Format.DATE, Format.DURATION) and isinstance(cell.value, int | float)


def cell_text(cell: Cell) -> str:
    """A text or a number as it would stand in a CSV file, but with all its digits."""
    if isinstance(cell.value, str):
        return cell.value.translate(_SPACES)
    text, unit = repr(cell.value), ""
    if cell.format is Format.PERCENT:
        text, unit = repr(float(Decimal(text) * 100)), "%"
    # A fourth decimal shows that the point in 1.234 does not separate thousands.
    return text + ("0" if text[-4:-3] == "." and "e" not in text else "") + unit
