"""Lines that hold numbers, but do not look like the other rows."""

import re
from collections.abc import Sequence

from certify.tables.cells import VALUES, Kind, kind
from certify.tables.dialect import JOINT, Dialect, is_comment, is_flag, uncommented
from certify.tables.guesses import Choice
from certify.tables.names import key, split_unit
from certify.tables.options import DELIMITERS
from certify.tables.shapes import Layout, is_names, tally, values_in
from certify.tables.source import Source

_TOTAL = re.compile(
    r"(?i)(grand |sub)?(totals?|totaal|totale|sum|summe|somme|gesamt|σ|mean|average|avg|mittelwert"
    r"|moyenne|median|count|std|st\.? ?dev|rms)\.?:?"
)
_EXTREME = re.compile(r"(?i)(min|max)(imum)?\.?:?")
_WRAPPING = " \"'()[]{}"
_BETWEEN_CELLS = re.compile(rf"[\s,;|={JOINT}{re.escape(_WRAPPING)}]+|:(?!\d\d)|(?<!\d):")
_UNPLACED = ("nan",)
"""A row whose values cannot be given to columns. All are missing, so it can never pass."""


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
    if row := _as_divided(cells, layout, dialect):
        return row if dialect.collapses else _within_columns(row, layout)
    return _divided_anew(cells, layout, dialect)


def as_misdivided_row(cells: Sequence[str], layout: Layout, dialect: Dialect) -> list[str] | None:
    """As `as_row`, for places where a label with numbers in cells of their own is a setting."""
    hidden = any(kind(cell) is Kind.TEXT and values_in(_pieces([cell])) for cell in cells)
    if hidden and (kind(_pieces(cells)[0]) in VALUES or _has_a_rows_values(cells, layout)):
        return _divided_anew(cells, layout, dialect)
    return None


def _within_columns(row: list[str], layout: Layout) -> list[str]:
    """Numbers beyond the last column may be a second row, or may have pushed the others along."""
    width = len(layout.columns)
    return list(_UNPLACED) if values_in(row[width:]) else row[:width]


def _divided_anew(cells: Sequence[str], layout: Layout, dialect: Dialect) -> list[str] | None:
    """The row in a line that has another delimiter than the rest, or quotes around all of it."""
    if not values_in(pieces := _pieces(cells)):
        return None
    own = " " if dialect.collapses else dialect.delimiter
    line = uncommented(own.join(cells)).strip(_WRAPPING)
    for other in map(Dialect, DELIMITERS.values()):
        # Spaces divide any sentence, so with them only a line that begins with a value counts.
        if other.collapses and kind(pieces[0]) not in VALUES:
            continue
        if len(divided := other.cells(line)) > 1 and (row := _as_divided(divided, layout, other)):
            is_clean = dialect.collapses or not any(own in cell for cell in row)
            return _within_columns(row, layout) if is_clean else list(_UNPLACED)
    return list(_UNPLACED) if _has_a_rows_values(cells, layout) else None


def _pieces(cells: Sequence[str]) -> list[str]:
    """What is left of a line when it is cut at everything that may part two cells."""
    return list(filter(None, _BETWEEN_CELLS.split(uncommented(" ".join(cells)))))


def _has_a_rows_values(cells: Sequence[str], layout: Layout) -> bool:
    """Whether a row's worth of values comes before the line has more words than a row has."""
    names = {key(split_unit(column.header)[0]) for column in layout.columns}
    pieces, usual = _pieces(cells), set(layout.shape.values())
    words = [i for i, piece in enumerate(pieces) if kind(piece) is Kind.TEXT]
    strange = [i for i in words if key(pieces[i]) not in names]  # A name may label its value.
    end = min(strange[max(layout.width - len(layout.shape), 0) :], default=None)
    values = sum(kind(piece) in usual for piece in pieces[:end])
    return values >= (max if words else min)(2, len(layout.shape))


def _as_divided(cells: Sequence[str], layout: Layout, dialect: Dialect) -> list[str] | None:
    first = uncommented(cells[0])
    row = [first, *cells[1:]] if first or not cells[0] else list(cells[1:])
    while row and not row[-1]:
        row.pop()
    if not dialect.collapses:
        return row if _has_enough_values(row, layout) else None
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
    return enough or (values > 0 and len(row) > 2 and not row[1])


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
        if not cells:
            continue
        row = None
        if index in layout.heading:  # A row in quotes or brackets can pass for names or units.
            row = as_misdivided_row(cells, layout, dialect)
        elif index > header and is_comment(line) and is_flagged_row(cells, layout, dialect):
            rows[index + 1] = cells
        elif index < header and is_names(cells, layout.shape):
            has_own_names = len(cells) >= layout.width
        elif not (index < header and has_own_names):
            row = _early_row(line, index, layout, dialect)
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


def _early_row(line: str, index: int, layout: Layout, dialect: Dialect) -> list[str] | None:
    cells = dialect.cells(line)
    if _may_be_data(line, index, layout, dialect):
        return as_row(cells, layout, dialect)
    row = None if is_comment(line) else as_misdivided_row(cells, layout, dialect)
    # A preamble holds numbers of all kinds, so up there only a whole row counts.
    return row if row and (index > layout.heading[0] or values_in(row) == layout.shape) else None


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
