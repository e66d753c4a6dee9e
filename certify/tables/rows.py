"""Sorting the lines below the header into rows of data and the rest. Each line is accounted for."""

import re
from collections.abc import Iterator

import numpy as np

from certify.tables.cells import VALUES, Kind, kind
from certify.tables.dialect import JOINT, Dialect, is_comment
from certify.tables.names import key
from certify.tables.options import MAX_LINE_LENGTH
from certify.tables.shapes import Layout
from certify.tables.source import Integers, Source, on_lines
from certify.tables.strays import (
    as_misdivided_row,
    as_row,
    is_flagged_row,
    may_be_a_setting,
    summary_word,
)

_BLOCK = 1 << 21
_LONGEST_CELL = 50  # Lines.
_FOOTER = 6  # Lines.

_EMPTY = "Skipped as empty: {}."
_COMMENT = "Skipped as comments: {}."
_TEXT = "Skipped as text that is not a row: {}."
_REPEAT = "Skipped as a repeated header: {}."
_TOTAL = "Skipped as a summary of the rows: {}."
_STRAY = "Read as rows, though they look like comments or messages: {} (--stray-rows)."
_SHORT = "Cells are lacking on {}: the last columns count as missing there."
_ASKEW = "The cells on {} do not line up with the columns: all but the first count as missing."
_BESIDE = "Cells to the right of the last column are ignored on {}."
_CUT = "The file ends within {}, whose last cell may be cut short and counts as missing."


def blocks(text: str, offset: int, number: int, source: Source) -> Iterator[tuple[int, list[str]]]:
    """Whole lines from `offset` on, a few megabytes at a time, with the first one's number."""
    while offset < len(text):
        end = _line_end(text, offset + _BLOCK)
        for _ in range(_LONGEST_CELL if text.count('"', offset, end) % 2 else 0):
            start, end = end, _line_end(text, end + 1)
            if text.count('"', start, end) % 2:
                break
        lines = text[offset : min(end, offset + _BLOCK + 2 * MAX_LINE_LENGTH)].split("\n")
        check_length(lines, number, source)
        if end > offset + _BLOCK + 2 * MAX_LINE_LENGTH:
            end = offset + sum(len(line) + 1 for line in lines[:-1]) - 1
            lines.pop()
        yield number, lines
        offset, number = end + 1, number + len(lines)


def check_length(lines: list[str], number: int, source: Source) -> None:
    longest = max(lines, key=len)
    if len(longest) > MAX_LINE_LENGTH:
        cause = f"the line is longer than the limit of {MAX_LINE_LENGTH:,} characters"
        raise source.error(cause, number + lines.index(longest))


def join_quoted(lines: list[str], dialect: Dialect) -> set[int]:
    """Move a quoted cell that spans lines onto its first, and return the lines left empty."""
    emptied: set[int] = set()
    mark = dialect.delimiter
    if dialect.collapses or mark == JOINT:
        return emptied
    opening = re.compile(rf'(?:^|{re.escape(mark)}) *"(?:[^"]|"")*$')
    closing = re.compile(rf'(?:[^"]|"")*" *(?:$|{re.escape(mark)})')
    for index, line in enumerate(lines):
        if line.count('"') % 2 == 0 or is_comment(line) or not opening.search(line):
            continue
        joined = line
        for end, below in enumerate(lines[index + 1 : index + _LONGEST_CELL], index + 1):
            inside = closing.match(below)
            cells = (inside[0] if inside else below).split(mark)
            if len(cells) > 1 and kind(cells[0]) in VALUES:
                break  # A stray quote must not swallow rows.
            joined += " " + below
            if inside and joined.count('"') % 2 == 0:
                lines[index : end + 1] = [joined] + [""] * (end - index)
                emptied.update(range(index + 1, end + 1))
                break
    return emptied


def _line_end(text: str, offset: int) -> int:
    end = text.find("\n", offset)
    return end if end >= 0 else len(text) - text.endswith("\n")


class Sorter:
    """Turns lines into rows with one cell for each column, and remembers what it set aside."""

    def __init__(
        self,
        layout: Layout,
        dialect: Dialect,
        heading: list[str],
        source: Source,
        *,
        labview: bool,
        unfinished_line: int,
    ) -> None:
        self.layout, self.dialect, self.source = layout, dialect, source
        self.labview, self.unfinished_line = labview, unfinished_line
        self.width = len(layout.columns)
        self.heading = [dialect.cells(line) for line in heading]
        self.names = [key(column.header) for column in layout.columns]
        self.remarks: dict[str, list[int]] = {}
        self.settings: list[tuple[int, list[str]]] = []
        """The headers of LabVIEW's later segments."""
        self._second_header = 0
        self._has_totals = False

    def sort(self, number: int, lines: list[str]) -> tuple[list[str], Integers, str]:
        """The rows, their line numbers, and the delimiter that they now have."""
        rows, mark, emptied = self._divide(lines)
        width, fewest = self.width, min(self.layout.width, self.width)
        # Most lines need no closer look: they have enough cells, and a number comes first.
        labels = 0 if self.labview else min(self.layout.shape)
        m = re.escape(mark)
        starts = re.compile(rf"[ \t{m}]*[-+.]?\d|(?=\w)(?:[^{m}]*{m}){{{labels}}} *[-+.]?\d").match
        counts = [row.count(mark) + 1 if starts(row) else 0 for row in rows]
        for index in range(max(len(rows) - _FOOTER, 0), len(rows)):
            if summary_word(rows[index].split(mark), self.layout):  # Its label may come last.
                counts[index] = 0
        kept, dropped = list(rows), []
        for index in np.flatnonzero(np.array(counts) != width).tolist():
            row, count = rows[index], counts[index]
            if fewest <= count < width:
                kept[index] = row + mark * (width - count)
            elif count > width and row.endswith(mark * (count - width)):
                kept[index] = row[: width - count]
            elif (
                index in emptied
                or (cells := self._examine(lines[index], row.split(mark), number + index)) is None
            ):
                dropped.append(index)
            else:
                kept[index] = mark.join(cells + [""] * (width - len(cells)))
        indices = np.delete(np.arange(len(rows)), dropped)
        if self._second_header and (indices + number > self._second_header).any():
            self._refuse_second_table()
        return [kept[i] for i in indices.tolist()] if dropped else kept, indices + number, mark

    def _divide(self, lines: list[str]) -> tuple[list[str], str, set[int]]:
        """Lines in which every delimiter divides cells, that delimiter, and the lines used up."""
        dialect, mark = self.dialect, self.dialect.delimiter
        if not dialect.collapses:
            if mark == JOINT or '"' not in (text := "\n".join(lines)):
                return lines, mark, set()
            pieces = text.split('"')
            inside = "".join(pieces[1::2])
            edges = f"{mark}{text}{mark}".replace("\n", mark)
            paired = edges.count(mark + '"') == edges.count('"' + mark) == (len(pieces) - 1) / 2
            if paired and mark not in inside and "\n" not in inside:
                return "".join(pieces).split("\n"), mark, set()
        emptied = join_quoted(lines, dialect)
        rows = [JOINT.join(dialect.split(line.replace(JOINT, " "))) for line in lines]
        return rows, JOINT, emptied

    def report(self) -> None:
        for sentence, lines in self.remarks.items():
            self.source.note(sentence.format(on_lines(lines)))

    def _remark(self, sentence: str, number: int) -> None:
        self.remarks.setdefault(sentence, []).append(number)

    def _examine(self, line: str, cells: list[str], number: int) -> list[str] | None:
        """The cells of an irregular line, or None if it is not a row."""
        cells = [cell.strip() for cell in cells]
        if reason := self._reason_to_skip(line, cells, number):
            row = self._stray(reason, cells, number)
            self._remark(reason if row is None else _STRAY, number)
            return row
        return self._fitted(cells, number)

    def _stray(self, reason: str, cells: list[str], number: int) -> list[str] | None:
        """The cells of a line that is to be read after all, because the user says so."""
        if reason == _TOTAL:
            word = summary_word(cells, self.layout)
            doubtful = may_be_a_setting(word, cells, self.layout) and not self._has_totals
            self._has_totals |= not doubtful
            row = cells[: self.width] if doubtful else None
        elif reason == _REPEAT and self.labview:  # Any line that begins with text ends up here.
            row = as_misdivided_row(cells, self.layout, self.dialect)
        else:
            row = as_row(cells, self.layout, self.dialect) if reason in (_COMMENT, _TEXT) else None
        return row if row and self.source.reads_stray(number) else None

    def _fitted(self, cells: list[str], number: int) -> list[str]:
        """A row's cells, without those that cannot be placed in a column."""
        width, usual = self.width, min(self.layout.width, self.width)
        if len(cells) < usual and number == self.unfinished_line:
            self._remark(_CUT, number)
            return cells[:-1]
        if len(cells) <= max(self.layout.shape) and len(cells) < usual:
            if self.dialect.delimiter != JOINT:
                self._remark(_ASKEW if self.dialect.collapses else _SHORT, number)
            return cells[:1] if self.dialect.collapses else cells
        if any(cells[width:]):
            slipped = kind(cells[width]) in VALUES or (
                cells[width]
                and kind(cells[width - 1]) in VALUES
                and width - 1 not in self.layout.shape
            )
            if slipped and self.dialect.delimiter != JOINT and self.layout.width <= width:
                self._remark(_ASKEW, number)
                return cells[:1]
            self._remark(_BESIDE, number)
        return cells[:width]

    def _reason_to_skip(self, line: str, cells: list[str], number: int) -> str:
        filled = [cell for cell in cells if cell.strip("\x00\ufeff")]
        if not filled:
            return _EMPTY
        if is_comment(line) and not self.labview:
            return "" if is_flagged_row(cells, self.layout, self.dialect) else _COMMENT
        label = kind(cells[0]) is Kind.TEXT
        if label and self.labview and key(cells[0]) != self.names[0]:
            self.settings.append((number, cells))
            return _REPEAT
        if self.dialect.cells(line.lstrip("\ufeff")) in self.heading:
            return _REPEAT
        if summary_word(cells, self.layout):
            return _TOTAL
        shape = self.layout.shape
        if not any(kind(cells[index]) in VALUES for index in shape if index < len(cells)):
            return self._reason_without_values(cells, filled, number)
        return _TEXT if label and 0 in shape and self._is_message(cells, filled) else ""

    def _is_message(self, cells: list[str], filled: list[str]) -> bool:
        prose = self.dialect.collapses and len(cells) != self.layout.width
        setting = cells[0].endswith((":", "=")) or len(filled) <= 2 < len(self.layout.shape) - 1
        return prose or setting

    def _reason_without_values(self, cells: list[str], filled: list[str], number: int) -> str:
        several, distinct = len(filled) > 1, len(set(filled))
        if several and list(map(key, filter(None, cells))) == list(filter(None, self.names)):
            return _REPEAT
        if all(len(cell) > 2 and not cell.strip("-=_*:") for cell in filled):
            return _TEXT
        if Kind.TEXT not in (kind(cells[0]), kind(filled[0])):
            return ""
        if several and distinct == len(filled) and self._is_header(filled, number):
            self._second_header = self._second_header or number
            return _TEXT
        whole = len(cells) >= self.layout.width and (several or self.width == 1)
        return "" if whole and not (self.dialect.collapses and distinct > 1) else _TEXT

    def _is_header(self, cells: list[str], number: int) -> bool:
        shared = sum(key(cell) in self.names for cell in cells)
        if self.dialect.collapses:
            return 2 * shared > len(cells)
        return shared > 0 or self.remarks.get(_EMPTY, [0])[-1] == number - 1

    def _refuse_second_table(self) -> None:
        line = self._second_header
        raise self.source.error(
            f"a second table with other columns begins here: give --last-line {line - 1} "
            f"to read the first, or --header-line {line} to read the second",
            line,
        )
