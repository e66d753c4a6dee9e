"""What a row looks like beside the typical row of data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from certify.tables.cells import VALUES, Kind, kind
from certify.tables.names import split_unit, time_reading
from certify.tables.source import Column
from certify.tables.units import is_unit, plain, seconds_per, unbracketed

_NO_UNIT = frozenset(
    ["-", "--", "1", "none", "unit", "units", "sequence", "counter", "ts", "rn", "utc"]
)

Shape = dict[int, Kind]
"""The columns in which a typical row has values, and their kinds."""


@dataclass
class Layout:
    """Lines are counted from 0 here."""

    start: int
    shape: Shape
    width: int
    """The cells in a typical row, without the empty ones at its end."""
    sample: list[list[str]]
    """The first rows of data."""
    columns: list[Column] = field(default_factory=list)
    heading: list[int] = field(default_factory=list)
    """The lines of names and units."""
    names_may_shift: bool = False
    """Whether a mark before the names may itself be the first name."""

    @cached_property
    def time(self) -> int | None:
        """The first column that seems to hold time. Ask only once the columns are named."""
        timed = (i for i in self.shape if i < len(self.columns) and _is_time(self.columns[i]))
        return next(timed, None)


def _is_time(column: Column) -> bool:
    is_temperature = split_unit(column.header)[0] == "T" and not seconds_per(column.unit)
    return column.dated or (has_time([column.header]) and not is_temperature)


def values_in(row: Sequence[str]) -> Shape:
    return {index: found for index, cell in enumerate(row) if (found := kind(cell)) in VALUES}


def tally(row: Sequence[str], shape: Shape) -> tuple[int, int]:
    """How many values and how many words a row has where values belong."""
    kinds = [(kind(row[index]), usual) for index, usual in shape.items() if index < len(row)]
    values = sum(found is usual for found, usual in kinds)
    return values, sum(found is Kind.TEXT for found, _ in kinds)


def is_data(row: Sequence[str], shape: Shape) -> bool:
    values, words = tally(row, shape)
    first = min(shape)
    if first >= len(row) or kind(row[first]) is Kind.TEXT:
        return False
    if not values and not words:
        kinds = {kind(cell) for cell in row if cell.strip("-=*#")} - {Kind.BLANK}
        return bool(kinds) and kinds <= {Kind.MISSING, Kind.NUMBER} and len(row) > 1
    return values > 0 and (kind(row[first]) is shape[first] or not words)


def is_beside(row: Sequence[str], shape: Shape) -> bool:
    """Whether this is a row of data with a setting to its left."""
    return min(shape) > 0 and len(row) > max(shape) > 2 and kind(row[max(shape)]) in VALUES


def is_names(row: Sequence[str], shape: Shape) -> bool:
    values, words = tally(row, shape)
    distinct = len(set(row)) > 1 or len(shape) == 1
    return distinct and 3 * words >= 2 * len(shape) and (values == 0 or words > 2 * values)


def has_time(row: Sequence[str]) -> bool:
    readings = (time_reading(cell) for cell in row if not seconds_per(cell))
    return any(reading is not None for reading in readings)


def is_units(row: Sequence[str]) -> bool:
    cells = [cell for cell in row if cell]
    known = sum(
        is_unit(cell) or unbracketed(cell) != cell or plain(cell) in _NO_UNIT for cell in cells
    )
    return 2 * known >= len(cells) > 0 and not has_time(cells)
