"""Delimited text to a table."""

from collections.abc import Sequence

import numpy as np

from certify.tables import instruments
from certify.tables.cells import Kind, kind
from certify.tables.conversion import Numbers
from certify.tables.dialect import JOINT, TAB_RUNS, Dialect, detect_dialect
from certify.tables.elapsed import restore_colons
from certify.tables.footer import rows_above_footer
from certify.tables.guesses import NoNumbers
from certify.tables.layout import find_layout, is_labview
from certify.tables.names import split_unit
from certify.tables.options import MAX_LINE_LENGTH, check_size
from certify.tables.rows import Sorter, blocks, check_length, join_quoted
from certify.tables.shapes import Layout
from certify.tables.source import Column, Floats, Integers, Source, on_lines
from certify.tables.strays import early_rows, refuse_earlier_table
from certify.tables.table import Table
from proofs_checks.verdict import BadInput

# The lines and characters searched for the start of the data: few at first, to be quick.
_HEADS = ((400, 200_000), (10_000, 4 * MAX_LINE_LENGTH))
_ENOUGH_ROWS = 150


def read_delimited(
    text: str, source: Source, dialect: Dialect | None = None, names: Sequence[str] = ()
) -> Table:
    """The table in a text whose lines end with "\\n". Give `names` if it has no header."""
    text, count = _lines_to_read(text, source)
    head, dialect, layout = _survey(text, source, dialect, bool(names))
    if names:
        dated = {index for index, column in enumerate(layout.columns) if column.dated}
        layout.columns = [
            Column(n, split_unit(n)[1], dated=i in dated) for i, n in enumerate(names)
        ]
    check_size(count - layout.start, len(layout.columns), source.place)
    labview = is_labview(head[: layout.start])
    refuse_earlier_table(head, layout, dialect, source)
    early = {} if labview else early_rows(head, layout, dialect, source)
    above = [
        (i + 1, cells)
        for i in range(layout.start)
        if i + 1 not in early and (cells := dialect.cells(head[i]))
    ]
    instruments.describe_columns(layout, above, source)
    _describe(layout, dialect, [number for number, _ in above], source)

    heading = [head[index] for index in layout.heading]
    sorter = Sorter(layout, dialect, heading, source, labview=labview, unfinished_line=count + 1)
    values, lines = _read_rows(text, early, sorter, layout, source)
    layout.start = min([layout.start, *(number - 1 for number in early)])
    implied = instruments.implied_time(layout, above + sorter.settings)
    return Table(layout.columns, values, lines, source, implied, layout.names_may_shift)


def _lines_to_read(text: str, source: Source) -> tuple[str, int]:
    """The text up to `--last-line`, and its number of whole lines."""
    count = text.count("\n")
    if (last := source.options.last_line) and last <= count:
        text, count = text[: _offset(text, last)], last
        source.note(f"Lines after {last} are not read (--last-line).")
    if not text or text.isspace():
        raise source.error("the file is empty")
    if (source.options.header_line or 0) > count + 1:
        raise source.error(f"--header-line is past the end of the file, at line {count + 1}")
    return text, count


def _read_rows(
    text: str, early: dict[int, list[str]], sorter: Sorter, layout: Layout, source: Source
) -> tuple[Floats, Integers]:
    numbers, numbered = Numbers(layout, sorter.dialect.delimiter, source), []
    if early:
        width = len(layout.columns)
        numbers.add([JOINT.join([*row, *[""] * width][:width]) for row in early.values()], JOINT)
        numbered.append(np.array(list(early)))
    for number, block in blocks(text, _offset(text, layout.start), layout.start + 1, source):
        rows, kept, delimiter = sorter.sort(number, block)
        if rows:
            numbers.add(rows, delimiter)
            numbered.append(kept)
    if not numbered:
        raise source.error("no rows of numbers were found", kind=NoNumbers)
    sorter.report()
    lines = np.concatenate(numbered)
    values = numbers.finish(lines)
    with np.errstate(all="ignore"):
        count = rows_above_footer(layout, values, lines, source)
    if count < len(lines):
        for column in layout.columns:
            column.verbatim = ["\n".join(column.texts()[:count])] if column.verbatim else []
    numbers.report(values[:count], lines[:count])
    restore_colons(layout.columns)
    return values[:count], lines[:count]


def _offset(text: str, lines: int) -> int:
    offset = 0
    for _ in range(lines):
        offset = text.index("\n", offset) + 1
    return offset


def _survey(
    text: str, source: Source, given: Dialect | None, named: bool
) -> tuple[list[str], Dialect, Layout]:
    skipped = max((source.options.header_line or 0) - 1, 0)
    offset = _offset(text, skipped)
    notes = list(source.notes)
    for lines, size in _HEADS:
        head = [""] * skipped + text[offset : offset + size].split("\n", lines)
        check_length([line[: MAX_LINE_LENGTH + 1] for line in head[: skipped + lines]], 1, source)
        whole = len(text) <= offset + size and len(head) <= skipped + lines
        final = whole or lines == _HEADS[-1][0]
        head = head if whole else head[:-1]
        try:
            dialect = given or detect_dialect(head, source)
            joined = list(head)
            join_quoted(joined, dialect)
            if dialect.delimiter == "\t" and not source.options.delimiter and _is_padded(joined):
                dialect = Dialect(TAB_RUNS)
            layout = find_layout(joined, dialect, source, named)
        except BadInput:
            if final:
                raise
        else:
            settled = min(layout.shape) == 0 or bool(layout.heading)
            if final or (settled and len(layout.sample) >= min(_ENOUGH_ROWS, len(head) // 2)):
                break
        source.notes[:] = notes
    return joined, dialect, layout


def _is_padded(lines: list[str]) -> bool:
    """Whether runs of tabs only line the cells up on a screen, and mark no empty cells."""
    rows = [cells for line in lines[:200] if len(cells := Dialect("\t").cells(line)) > 1]
    patterns = [tuple(map(bool, cells)) for cells in rows]
    if len({sum(pattern) for pattern in patterns}) != 1 or not all(row[0] for row in rows):
        return False
    return kind(rows[0][0]) is Kind.TEXT and patterns[0] not in patterns[1:]


def _describe(layout: Layout, dialect: Dialect, above: list[int], source: Source) -> None:
    if dialect.delimiter != JOINT and len(layout.columns) > 1:
        source.note(f"Cells are separated by {dialect.name} (--delimiter).")
    if not any(column.header for column in layout.columns):
        source.note(
            "No line names the columns (--header-line): choose them by number, as in --column x=2."
        )
    if preamble := [number for number in above if number - 1 not in layout.heading]:
        source.note(f"Skipped as a title or preamble: {on_lines(preamble)} (--header-line).")
