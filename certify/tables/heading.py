"""Which of the lines above the data give names and units."""

import re
from collections.abc import Sequence

from certify.tables.cells import Kind, kind
from certify.tables.dialect import JOINT, Dialect, is_comment
from certify.tables.marks import is_lone_mark, mark_is_a_name, names_may_shift
from certify.tables.names import split_unit
from certify.tables.shapes import Layout, has_time, is_units, tally, values_in
from certify.tables.source import Column, Source, on_lines
from certify.tables.units import is_unit, plain, seconds_per, unbracketed

_DESCRIPTION = re.compile(r"smp|avg|max|min|tot|double|real|bool(ean)?|string|(u?int|float)\d*")
_FEWEST_NAMES = 3  # In a comment that leaves some columns without a name.
_NAME_ROW = re.compile(r"(trace|channel|signal)( ?names?)?")


def _is_description(row: Sequence[str]) -> bool:
    return all(_DESCRIPTION.fullmatch(plain(cell)) or not cell.strip("-=_:+ ") for cell in row)


def read_heading(layout: Layout, lines: Sequence[str], dialect: Dialect, source: Source) -> None:
    given = source.options.header_line
    above = {
        index: row
        for index in range(given - 1 if given else 0, layout.start)
        if (row := _cells_above(index, lines, layout, dialect))
        and (not _is_description(row) or index + 1 == given)
    }
    index = given - 1 if given else _names_line(above, lines, layout, dialect)
    if index is None:
        return
    names = list(above.get(index, ()))
    if not given:
        names = _aligned(names, index, lines, layout, dialect, source)
    layout.columns = [Column(name, split_unit(name)[1]) for name in names]
    layout.heading = [index]
    if names and is_comment(lines[index]):
        _remember_mark(lines[index], names, layout, dialect)
    nearby = {i: row for i, row in above.items() if index - 1 <= i <= index + 3 and i != index}
    units = _read_other_rows(nearby, names, lines, layout)
    said = "" if units is None else f", and line {units + 1} gives their units"
    source.note(f"Line {index + 1} names the columns{said}.")
    if not _NAME_ROW.fullmatch(plain("".join(names[:1]))):
        _start_at_spoiled_rows(layout, lines, dialect)


def _cells_above(index: int, lines: Sequence[str], layout: Layout, dialect: Dialect) -> list[str]:
    line = lines[index]
    if not is_comment(line):
        return dialect.names(line, layout.width)
    if _keeps_its_place(cells := dialect.cells(line), layout, dialect):
        return cells
    is_named = mark_is_a_name(line, lines[layout.start], layout, dialect)
    if dialect.collapses:
        return line.split()[: int(is_named)] + dialect.names(line, layout.width)
    if is_named:
        return cells
    names = dialect.names(line, layout.width)
    return names[1:] if names and is_lone_mark(names[0]) else names


def _keeps_its_place(cells: Sequence[str], layout: Layout, dialect: Dialect) -> bool:
    """Whether what looks like a comment's mark is the unit `%`, or lies beyond an empty column."""
    if cells[:1] == [""] and not dialect.collapses:
        return True
    return cells[:1] == ["%"] and 1 < len(cells) <= layout.width and is_units(cells[1:])


def _remember_mark(line: str, names: Sequence[str], layout: Layout, dialect: Dialect) -> None:
    """The first column also answers to its header with the comment's mark, as `%time`."""
    before, found, _ = line.partition(names[0]) if names[0] else ("", "", "")
    if found and before.strip():
        layout.columns[0].typed = (before + found).strip()
        stands_alone = is_lone_mark(dialect.cells(line)[0])
        layout.names_may_shift = stands_alone and names_may_shift(names, layout, dialect)


def _read_other_rows(
    rows: dict[int, list[str]], names: Sequence[str], lines: Sequence[str], layout: Layout
) -> int | None:
    """Take what the lines around the names add to them, and return the line of units."""
    index, units = layout.heading[0], None
    for other, row in rows.items():
        if is_comment(lines[other]) and not (other > index and _is_units_for(row, names)):
            continue
        if other > index and _names_the_index(row, layout):
            above = layout.columns[0].unit  # It may be the label of the row of units.
            unit = split_unit(row[0])[1] or (above if is_unit(above) else "")
            layout.columns[0] = Column(row[0], unit)
            layout.heading.append(other)
        elif other > index and units is None and _is_units_for(row, names):
            units = other
            layout.heading.append(other)
            _span(row, names, layout)
            for column, cell in zip(layout.columns, row, strict=False):
                column.unit = unbracketed(cell) or column.unit
        elif len(row) > 1 and not is_comment(lines[other]) and not values_in(row):
            if other > index:
                _span(row, names, layout)
            _add_aliases(row, layout.columns, is_above=other < index)
    return units


def _names_the_index(row: Sequence[str], layout: Layout) -> bool:
    """Below a header of several rows, pandas gives the first column's name a row of its own."""
    if len(row) > 1 or len(layout.columns) < 2 or kind(row[0]) is not Kind.TEXT:
        return False
    first = layout.columns[0].header
    return not first or (has_time(row) and not has_time([c.header for c in layout.columns]))


def _span(parts: Sequence[str], names: Sequence[str], layout: Layout) -> None:
    """A merged name is stored over its first column only. The row below shows how far it goes."""
    columns = layout.columns
    columns += [Column() for _ in range(len(columns), min(len(parts), layout.width))]
    first: Column | None = None
    for index, (column, part) in enumerate(zip(columns, parts, strict=False)):
        if column.header:
            is_named = index < len(names) and names[index]
            first, first_part = (column if is_named and part else None), part
        elif first and part:
            column.header, column.unit = first.header, split_unit(first.header)[1]
            first.part, column.part = first_part, part
            first.aliases.append(first.part)
            column.aliases.append(column.part)


def _add_aliases(row: Sequence[str], columns: Sequence[Column], is_above: bool) -> None:
    # A title begins in the first column; a row of groups leaves a gap there, or below.
    groups = is_above and not (row[0] and columns and columns[0].header)
    group = ""
    for column, cell in zip(columns, [*row, *[""] * len(columns)], strict=False):
        group = cell or group
        spanning = group if is_above else cell  # The last name of a row above may be merged.
        column.aliases += [f"{group} {column.header}", spanning if all(row) else ""]
        column.aliases += [group] if groups else [f"{column.header} {cell}"]
        column.header = column.header or cell


def _start_at_spoiled_rows(layout: Layout, lines: Sequence[str], dialect: Dialect) -> None:
    """Spoiled rows right below the header are still rows."""
    for index in range(layout.heading[0] + 1, layout.start):
        is_free = index not in layout.heading and not is_comment(lines[index])
        if is_free and _is_row(dialect.cells(lines[index]), layout):
            layout.start = index
            return


def _is_row(row: Sequence[str], layout: Layout) -> bool:
    if len(row) < layout.width or _is_description(row) or is_units(row):
        return False
    failed = len(set(row)) == 1 and (len(row) > 1 or kind(row[0]) is Kind.MISSING)
    return failed or tally(row, layout.shape)[0] > 0


def _is_units_for(row: Sequence[str], names: Sequence[str]) -> bool:
    pairs = zip(names, row, strict=False)
    timed = any(has_time([name]) and seconds_per(unbracketed(cell)) for name, cell in pairs)
    return timed or is_units(row)


def _names_line(
    above: dict[int, list[str]], lines: Sequence[str], layout: Layout, dialect: Dialect
) -> int | None:
    candidates = [i for i, row in above.items() if _could_name(row, lines[i], layout, dialect)]
    if not candidates:
        return None
    if not has_time(above[candidates[-1]]):
        if labelled := [i for i in candidates if _NAME_ROW.fullmatch(plain(above[i][0]))]:
            return labelled[-1]
        candidates = _before_comments(candidates, above, lines, layout.width)
    index = candidates[-1]
    for upper in reversed(candidates[-4:-1]):
        if index - upper > 2 or not _describes(above[index], above[upper], layout.width):
            break
        index = upper
    return index


def _before_comments(
    candidates: list[int], above: dict[int, list[str]], lines: Sequence[str], width: int
) -> list[int]:
    """A plain line of names is likelier than a comment. A plain line of units is not."""
    bare = [i for i in candidates if not is_comment(lines[i]) or is_lone_mark(above[i][0])]
    if not bare or len(above[bare[-1]]) < width:
        return candidates
    only_units = len(bare) == 1 and bare[0] - 1 in candidates and is_units(above[bare[0]])
    return candidates if only_units else bare


def _could_name(row: Sequence[str], line: str, layout: Layout, dialect: Dialect) -> bool:
    shape, width = layout.shape, layout.width
    if re.match(r"(double|float) \w+\(\d+, ?\d+\)|sep=", line):
        return False
    if (is_comment(line) or dialect.collapses) and not _has_length_of_names(
        row, line, layout, dialect
    ):
        return False
    values, words = tally(row, shape)
    # Oscilloscopes number their channels from 1, and pandas its columns from 0.
    numbered = has_time(row[:1]) or list(row[:2]) == ["", "0"]
    numbered = numbered and len(row) >= width and all(cell.isdigit() for cell in row[1:])
    return numbered or (2 * words >= len(shape) and words > values and len(row) >= min(2, width))


def _has_length_of_names(row: Sequence[str], line: str, layout: Layout, dialect: Dialect) -> bool:
    """Prose is told from names by its length, though the last columns may be mostly empty."""
    fewest = layout.width - 1 if line.startswith('"') else max(layout.shape) + 1
    is_divided = not dialect.collapses
    if is_lone_mark(row[0]) or not row[0] or (is_divided and has_time(row)):
        return len(row) >= min(fewest, _FEWEST_NAMES if is_divided else fewest)
    if is_divided and len(row) >= _FEWEST_NAMES and len(dialect.split(line)) == layout.width:
        return True  # Its last columns have no names.
    most = layout.width if dialect.collapses else max(map(len, layout.sample))
    return fewest <= len(row) <= max(most, layout.width)


def _describes(row: Sequence[str], names: Sequence[str], width: int) -> bool:
    """Whether a row gives the units or the descriptions of the names above it."""
    if len(names) < min(len(row), width):  # The last name may be merged over several columns.
        return has_time(names) and all(names) and is_units(row) and len(names) > 1
    if len(row) < width <= len(names) and not (row[0] and all(names)) and not has_time(row):
        return True  # It only tells apart the columns below a merged name.
    return _is_units_for(row, names) or (has_time(names) and not has_time(row) and all(names))


def _aligned(
    names: list[str],
    index: int,
    lines: Sequence[str],
    layout: Layout,
    dialect: Dialect,
    source: Source,
) -> list[str]:
    """The names, once it is certain which column each stands over."""
    count = max(len(names), len(dialect.split(lines[index])))
    if dialect.delimiter == JOINT or max(layout.shape) < count:
        return names
    if all(len(row) <= count or not row[count] for row in layout.sample):
        return names
    quoted = lines[index].startswith('"') and lines[layout.start].startswith('"')
    if quoted and layout.width == count + 1 and not lines[layout.start].endswith('"'):
        return ["", *names]  # R writes a label before each row, and no name above it.
    hint = " (decimal commas need another delimiter)" if dialect.delimiter == "," else ""
    raise source.error(
        f"{len(names)} columns are named here, but {on_lines([layout.start + 1])} has "
        f"{layout.width} cells{hint}: give --header-line {index + 1} if the names begin at the "
        "first column, or --header-line 0 to ignore them",
        index + 1,
    )
