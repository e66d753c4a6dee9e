"""Where the data begin, and how many columns they have."""

from collections import Counter
from collections.abc import Iterable, Sequence

from certify.tables.cells import Kind, kind
from certify.tables.dialect import JOINT, Dialect, is_comment, is_flag
from certify.tables.guesses import NoNumbers
from certify.tables.heading import read_heading
from certify.tables.options import check_size
from certify.tables.shapes import (
    Layout,
    Shape,
    has_time,
    is_beside,
    is_data,
    is_names,
    is_units,
    tally,
    values_in,
)
from certify.tables.source import Column, Source


def find_layout(lines: Sequence[str], dialect: Dialect, source: Source, named: bool) -> Layout:
    """The layout of a file that begins with these lines. If `named`, it has no header."""
    given = 0 if named else source.options.header_line
    rows, shape = _rows_and_shape(lines, dialect, given or 0, source)
    if named:
        start = next(
            index for index, row in enumerate(rows) if values_in(row) or row[:1] == ["nan"]
        )
    else:
        start = _first_row(rows, shape, whole=given is not None)
    below = rows[start:]
    sample = [row for row in below if is_data(row, shape) or is_beside(row, shape)] or below[:1]
    widths = Counter(len(row) for row in sample)
    layout = Layout(start, shape, max(widths, key=lambda n: (n > max(shape), widths[n], n)), sample)
    if given != 0:
        read_heading(layout, lines, dialect, source)
    count = layout.width
    if dialect.delimiter == JOINT:  # In a worksheet no cell can slip into another column.
        count = max(widths)
    elif not (layout.heading or dialect.collapses):
        count = max([count, *(n for n in widths if 20 * widths[n] > len(sample))])
    layout.columns += [Column() for _ in range(len(layout.columns), count)]
    for index, column in enumerate(layout.columns):
        column.dated = shape.get(index) is Kind.DATE
    return layout


def _rows_and_shape(
    lines: Sequence[str], dialect: Dialect, skipped: int, source: Source
) -> tuple[list[list[str]], Shape]:
    """The cells of each line that may be a row, and what a typical row looks like."""
    rows = [[] if is_comment(line) else dialect.cells(line) for line in lines]
    check_size(0, max(map(len, rows), default=0), source.place)
    if is_labview(lines):  # Its rows never begin with a word, and its settings always do.
        rows = [[] if row and kind(row[0]) is Kind.TEXT else row for row in rows]
    rows[:skipped] = [[] for _ in rows[:skipped]]
    shape = _typical_shape(rows) or _admit_flagged(rows, lines, dialect, skipped)
    if not shape:
        cause = (
            "no rows of numbers were found: if there are some, give --delimiter or --header-line"
        )
        raise source.error(cause, kind=NoNumbers)
    return rows, shape


def _admit_flagged(
    rows: list[list[str]], lines: Sequence[str], dialect: Dialect, skipped: int
) -> Shape:
    """Where no other line holds numbers, every row may begin with a flag such as `*`."""
    for index in range(skipped, len(lines)):
        cells = dialect.cells(lines[index])
        if cells and is_flag(cells[0]) and not dialect.collapses:
            rows[index] = cells
    return _typical_shape(rows)


def is_labview(lines: Iterable[str]) -> bool:
    return any(line.lstrip('"').startswith("***End_of_Header") for line in lines)


def _typical_shape(rows: Sequence[Sequence[str]]) -> Shape:
    """Rows that begin with a label are settings, unless they outnumber the rest below them."""
    found = [(row, shape) for row in rows if (shape := values_in(row))]
    labelled = [kind(next(filter(None, row))) is Kind.TEXT for row, _ in found]
    pool = [shape for (_, shape), label in zip(found, labelled, strict=True) if not label]
    if not pool or 4 * len(pool) < sum(labelled[labelled.index(False) :]) + (len(pool) == 1) * 3:
        pool = [shape for _, shape in found[len(found) // 2 :]]
    votes: Counter[tuple[tuple[int, Kind], ...]] = Counter()
    for shape in reversed(pool):
        votes[tuple(shape.items())] += len(shape)
    return dict(votes.most_common(1)[0][0]) if votes else {}


def _first_row(rows: Sequence[Sequence[str]], shape: Shape, whole: bool) -> int:
    data = _below_settings(rows, [i for i, row in enumerate(rows) if is_data(row, shape)], shape)
    if not whole:
        data = _main_block(rows, data, shape)
    start = data[0]
    if 0 in shape and data[1:] and rows[start] == ["", *map(str, range(len(rows[start]) - 1))]:
        return data[1]  # The header that pandas writes for columns without names.
    # A first row with a spoiled first cell is still a row, if the names are right above it.
    above = [i for i in range(start) if rows[i]][-2:]
    if above and 0 < tally(row := rows[above[-1]], shape)[0] >= len(shape) - 1:
        headed = len(above) == 2 and is_names(rows[above[0]], shape)
        if (headed or whole) and len(row) > max(shape) and not is_units(row):
            return above[-1]
    return start


def _below_settings(rows: Sequence[Sequence[str]], data: list[int], shape: Shape) -> list[int]:
    """Skip settings such as `Gain,1,1` above rows whose first cell is empty."""
    if min(shape) == 1 and 2 * sum(bool(rows[i][0]) for i in data[-5:]) < len(data[-5:]) + 1:
        return data[next((n for n, i in enumerate(data) if not rows[i][0]), 0) :]
    return data


def _main_block(rows: Sequence[Sequence[str]], data: list[int], shape: Shape) -> list[int]:
    """Skip a line or two of numeric settings above the header."""
    blocks = _blocks(rows, data, shape)
    for names, block in blocks:
        typical = [i for i in block if values_in(rows[i]) == shape]
        full = [i for i in typical if all(rows[i][: min(shape)]) == all(rows[data[-1]][:1])]
        if len(typical) > 2 and (min(shape) == 0 or full or not names) and not _keyed(rows, block):
            return block
        if typical and (has_time(names) or set(names) & set(blocks[-1][0]) - {""}):
            return block
    return max(reversed(blocks), key=lambda block: (not _keyed(rows, block[1]), len(block[1])))[1]


def _blocks(
    rows: Sequence[Sequence[str]], data: list[int], shape: Shape
) -> list[tuple[Sequence[str], list[int]]]:
    """Each line of names, with the rows of data below it."""
    blocks: list[tuple[Sequence[str], list[int]]] = [((), [])]
    members = set(data)
    for index, row in enumerate(rows):
        if index in members:
            blocks[-1][1].append(index)
        elif row and is_names(row, shape) and not any(row == names for names, _ in blocks[-3:]):
            blocks.append((row, []))
    return [block for block in blocks if block[1]]


def _keyed(rows: Sequence[Sequence[str]], block: Sequence[int]) -> bool:
    """Whether these are a few `key,value` settings, each with a key of its own."""
    keys = {rows[i][0] for i in block if kind(rows[i][0]) is Kind.TEXT}
    return len(keys) == len(block) < 100
