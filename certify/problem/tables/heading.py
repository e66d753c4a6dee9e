"""Which of the lines above the data give names and units."""

import re
from collections.abc import Sequence

from certify.problem.tables.cells import Kind, kind
from certify.problem.tables.dialect import JOINT, Dialect, is_comment, uncommented
from certify.problem.tables.marks import mark_is_a_name, names_may_shift
from certify.problem.tables.names import split_unit
from certify.problem.tables.shapes import (
    Layout,
    has_time,
    is_units,
    tally,
    values_in,
)
from certify.problem.tables.source import Column, Source, on_lines
from certify.problem.tables.units import plain, seconds_per, unbracketed

_DESCRIPTION = re.compile(r"smp|avg|max|min|tot|double|real|bool(ean)?|string|(u?int|float)\d*")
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
    if not (is_comment(line) and mark_is_a_name(line, lines[layout.start], layout, dialect)):
        return dialect.names(line, layout.width)
    if dialect.collapses:
        return [line.split()[0], *dialect.names(line, layout.width)]
    return dialect.cells(line)


def _remember_mark(line: str, names: Sequence[str], layout: Layout, dialect: Dialect) -> None:
    """The first column also answers to its header with the comment's mark, as `%time`."""
    before, found, _ = line.partition(names[0]) if names[0] else ("", "", "")
    if found and before.strip():
        layout.columns[0].typed = (before + found).strip()
        stands_alone = not uncommented(dialect.cells(line)[0])
        layout.names_may_shift = stands_alone and names_may_shift(names, layout)


def _read_other_rows(
    rows: dict[int, list[str]], names: Sequence[str], lines: Sequence[str], layout: Layout
) -> int | None:
    """Take what the lines around the names add to them, and return the line of units."""
    index, units = layout.heading[0], None
    for other, row in rows.items():
        if is_comment(lines[other]) and not (other > index and _is_units_for(row, names)):
            continue
        if other > index and _names_the_index(row, layout):
            layout.columns[0] = Column(row[0], split_unit(row[0])[1] or layout.columns[0].unit)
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
    for index in range(1, min(len(parts), len(columns))):
        left, column = columns[index - 1], columns[index]
        is_named = left.part or (index <= len(names) and names[index - 1])
        if is_named and parts[index - 1] and parts[index] and not column.header:
            column.header, column.unit = left.header, split_unit(left.header)[1]
            left.part, column.part = parts[index - 1], parts[index]
            left.aliases.append(left.part)
            column.aliases.append(column.part)


def _add_aliases(row: Sequence[str], columns: Sequence[Column], is_above: bool) -> None:
    # A title begins in the first column; a row of groups leaves a gap there, or below.
    groups = is_above and not (row[0] and columns and columns[0].header)
    group = ""
    for column, cell in zip(columns, [*row, *[""] * len(columns)], strict=False):
        group = cell or group
        column.aliases += [f"{group} {column.header}", cell if all(row) else ""]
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
    shape, width = layout.shape, layout.width

    def could_name(index: int) -> bool:
        row = above[index]
        if re.match(r"(double|float) \w+\(\d+, ?\d+\)|sep=", lines[index]):
            return False
        fewest = width - 1 if lines[index].startswith('"') else max(shape) + 1
        if (is_comment(lines[index]) or dialect.collapses) and not fewest <= len(row) <= width:
            return False
        values, words = tally(row, shape)
        # Oscilloscopes number their channels from 1, and pandas its columns from 0.
        numbered = has_time(row[:1]) or row[:2] == ["", "0"]
        numbered = numbered and len(row) >= width and all(cell.isdigit() for cell in row[1:])
        return numbered or (
            2 * words >= len(shape) and words > values and len(row) >= min(2, width)
        )

    labelled = [
        i for i, row in above.items() if _NAME_ROW.fullmatch(plain(row[0])) and could_name(i)
    ]
    candidates = [index for index in above if could_name(index)]
    if labelled and not has_time(above[candidates[-1]]):
        return labelled[-1]
    if not candidates:
        return None
    plain_lines = [i for i in candidates if not is_comment(lines[i])]
    last = candidates[-1]
    if plain_lines and len(above[plain_lines[-1]]) >= width and not has_time(above[last]):
        candidates = plain_lines
    index = candidates[-1]
    for upper in reversed(candidates[-4:-1]):
        row, names = above[index], above[upper]
        if index - upper > 2 or len(names) < min(len(row), width):
            break
        described = has_time(names) and not has_time(row) and all(names)
        if not (_is_units_for(row, names) or described):
            break
        index = upper
    return index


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
