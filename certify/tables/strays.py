"""Lines that hold numbers, but do not look like the other rows."""

import re
from collections.abc import Sequence

from certify.tables.cells import VALUES, Kind, kind
from certify.tables.dialect import Dialect, is_comment, is_flag, uncommented
from certify.tables.guesses import Choice
from certify.tables.names import key
from certify.tables.shapes import Layout, is_names, tally, values_in
from certify.tables.source import Source

_TOTAL = re.compile(
    r"(?i)(grand |sub)?(totals?|totaal|totale|sum|summe|somme|gesamt|σ|mean|average|avg|mittelwert"
    r"|moyenne|median|count|std|st\.? ?dev|rms)\.?:?"
)
_EXTREME = re.compile(r"(?i)(min|max)(imum)?\.?:?")


def is_flagged_row(cells: Sequence[str], layout: Layout, dialect: Dialect) -> bool:
    """Whether what looks like a comment's mark is the content of a row's first cell."""
    if not is_flag(cells[0]) or (dialect.collapses and 0 in layout.shape):
        return False
    others = layout.shape.keys() - {0}
    found = values_in(cells).keys()
    # Behind a real comment's mark, the values stand one column too far to the right.
    shifted = 0 in layout.shape and max(found, default=0) > max(layout.shape)
    fits = not shifted and not any(cells[len(layout.columns) :])
    return fits and 2 * len(found & others) > len(others)


def as_row(cells: Sequence[str], layout: Layout, dialect: Dialect) -> list[str] | None:
    """The row that a comment or a message would be, or None if its cells do not make one."""
    first = uncommented(cells[0])
    row = [first, *cells[1:]] if first or not cells[0] else list(cells[1:])
    while row and not row[-1]:
        row.pop()
    if not dialect.collapses:
        return row[: len(layout.columns)] if _has_enough_values(row, layout) else None
    shape = layout.shape
    bare = [cell for cell in row if kind(cell) is not Kind.TEXT] if min(shape) == 0 else row
    is_prose = len(cells) - len(bare) > 2  # More than a mark and a word were dropped.
    if values_in(bare) == shape and not is_prose:
        return bare[: len(layout.columns)]
    # A word may stand for one value, and so may the mark itself.
    whole = (way for way in (row, list(cells)) if len(way) == layout.width)
    return next((way for way in whole if _has_enough_values(way, layout)), None)


def _has_enough_values(row: Sequence[str], layout: Layout) -> bool:
    values, words = tally(row, layout.shape)
    enough = values >= (max(2, len(layout.shape) - 1) if words else min(2, len(layout.shape)))
    # A setting's value follows its label. One further to the right stands in a column.
    enough |= values > 0 and len(row) > 2 and not row[1]
    return enough and not any(kind(cell) in VALUES for cell in row[len(layout.columns) :])


def summary_word(cells: Sequence[str], layout: Layout) -> str:
    """The label of a row of totals, or "" if this is no such row.

    In a column of words, `max` or `avg` may be a mode of the plant: then the row has its time.
    """
    for index, cell in enumerate(cells):
        if _TOTAL.fullmatch(cell) or _EXTREME.fullmatch(cell):
            leads = index in layout.shape and not values_in(cells[:index])
            # Where no column is named as the time, the label may stand in the one that holds it.
            may_replace_time = layout.time is None and index in layout.shape
            if leads or _lacks_time(cells, layout) or (may_replace_time and _TOTAL.fullmatch(cell)):
                return cell
    return ""


def may_be_a_setting(word: str, cells: Sequence[str], layout: Layout) -> bool:
    """Whether a summary's label could be a sample's value, as for a heater at `max`."""
    follows_values = bool(values_in(cells[: cells.index(word)]))
    return bool(_EXTREME.fullmatch(word) or follows_values) and not _lacks_time(cells, layout)


def _lacks_time(cells: Sequence[str], layout: Layout) -> bool:
    return layout.time is not None and layout.time not in values_in(cells)


def early_rows(
    lines: Sequence[str], layout: Layout, dialect: Dialect, source: Source
) -> dict[int, list[str]]:
    """The rows above the first regular one that are to be read, by their line numbers."""
    rows, header = {}, min(layout.heading, default=-1)
    has_own_names = False
    for index, line in enumerate(lines[: layout.start]):
        cells = dialect.cells(line)
        if not cells or index in layout.heading:
            continue
        if index > header and is_comment(line) and is_flagged_row(cells, layout, dialect):
            rows[index + 1] = cells
        elif index < header and is_names(cells, layout.shape):
            has_own_names = len(cells) >= layout.width
        elif not (index < header and has_own_names) and _may_be_data(line, index, layout, dialect):
            row = as_row(cells, layout, dialect)
            if row and source.reads_stray(index + 1):
                rows[index + 1] = row
    return rows


def refuse_earlier_table(
    lines: Sequence[str], layout: Layout, dialect: Dialect, source: Source
) -> None:
    """A logger that restarts with other columns leaves its first run above the last header."""
    if source.options.header_line is not None or not layout.heading:
        return
    header, names = min(layout.heading), {key(column.header) for column in layout.columns} - {""}
    is_headed = False
    for index, line in enumerate(lines[:header]):
        cells = dialect.cells(line)
        if not values_in(cells):
            is_headed |= len(names & set(map(key, cells))) > 1
        elif is_headed and len(values_in(cells)) > 1 and kind(cells[0]) is not Kind.TEXT:
            raise source.tie(
                f"line {index + 1} may belong to an earlier table of the same quantities",
                f"give --last-line {header} to read it, or --header-line {header + 1} to skip it",
                [Choice({"header_line": header + 1}), Choice({"last_line": header})],
            )


def _may_be_data(line: str, index: int, layout: Layout, dialect: Dialect) -> bool:
    """Around a header, lines that begin with a word are settings, as are comments above it."""
    if not layout.heading:
        return True
    if is_comment(line):
        return index > layout.heading[0]
    cells = dialect.cells(line)
    if index > layout.heading[0] and dialect.collapses:
        return True
    labelled = kind(cells[0]) is Kind.TEXT
    return not labelled and len(layout.shape) > 1 and values_in(cells) == layout.shape
