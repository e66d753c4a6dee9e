"""`[lookups]`: curves, from points that are written in place or read from a table file."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from certify.problem import limits
from certify.problem.table_files import (
    TABLE_OPTIONS,
    as_keys,
    note,
    path_of,
    table_settings,
    with_keys,
)
from certify.problem.values import decimal, is_list, keyed, kind_of, listed, named, text
from proofs_checks.limits import LIMITS
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput

if TYPE_CHECKING:
    from certify.tables import Table
    from certify.tables.guesses import Choice

AXES = ("x", "y")
FORMS = '{ x = [0, 1], y = [3, 4] }, or { file = "curve.csv", x = "header", y = "header" }'
OPTIONS = [key for key in TABLE_OPTIONS if key not in ("time_unit", "date_order", "sample_time")]
MOST_POINTS = LIMITS["points in all lookups"]

Point = tuple[str, str, str]  # x, y, and where they stand


def read_lookups(value: Any, folder: Path | None) -> list[Json]:
    """The stored form holds the points themselves, so that a certificate needs no file."""
    lookups, count = [], 0
    for name, item in sorted(named(value, "lookups").items()):
        place = f"lookups.{name}"
        if not isinstance(item, Mapping):
            raise BadInput(f"found {kind_of(item)}, but a lookup is {FORMS}", place)
        keys = keyed(item, (*AXES, "file", *OPTIONS), place)
        points = _from_file(keys, folder, place) if "file" in keys else _in_place(keys, place)
        limits.within(count := count + len(points), MOST_POINTS, "points in all lookups", place)
        points = _in_order(points, place)
        lookups.append({"name": name, "x": [p[0] for p in points], "y": [p[1] for p in points]})
    return lookups


def _in_place(keys: Json, place: str) -> list[Point]:
    if keys.keys() != set(AXES) or not all(map(is_list, keys.values())):
        raise BadInput(f"a lookup is {FORMS}", place)
    x, y = (listed(keys[axis], f"{place}.{axis}") for axis in AXES)
    if len(x) != len(y):
        raise BadInput(f"x has {len(x)} values, but y has {len(y)}", place)
    limits.within(len(x), MOST_POINTS, "points in all lookups", place)
    return [
        (decimal(a, f"{place}.x"), decimal(b, f"{place}.y"), f"point {number}")
        for number, (a, b) in enumerate(zip(x, y, strict=True), 1)
    ]


def _in_order(points: list[Point], place: str) -> list[Point]:
    """A curve may be listed from either end, as a discharge curve is, and may repeat a point."""
    points = [p for i, p in enumerate(points) if i == 0 or p[:2] != points[i - 1][:2]]
    if len(points) < 2:
        raise BadInput("a curve needs at least two different points", place)
    direction = Decimal(points[1][0]).compare(Decimal(points[0][0]))
    for before, (x, _, where) in pairwise(points):
        if x == before[0]:
            cause = f"x = {x} has two values of y ({where}); for a jump, use if(x >= {x}, a, b)"
            raise BadInput(cause, place)
        if Decimal(x).compare(Decimal(before[0])) != direction:
            cause = f"x turns back at {x} ({where}); list the points in the order of x"
            raise BadInput(cause, place)
    return points[:: int(direction)]


def _from_file(keys: Json, folder: Path | None, place: str) -> list[Point]:
    """Where the file has another reading that gives another curve, the user must choose."""
    from certify.tables import TableFile, TableOptions
    from certify.tables.rivals import column_guesses

    path, settings = path_of(keys["file"], folder, f"{place}.file"), table_settings(keys, place)
    if any(is_list(keys.get(axis)) for axis in AXES):
        raise BadInput(f"a lookup is {FORMS}", place)
    picked = {axis: text(keys[axis], f"{place}.{axis}") for axis in AXES if axis in keys}

    def values_with(other: "Choice") -> list[tuple[str, str]] | None:
        with suppress(BadInput):
            reread = content.read(replace(options, **other.options))
            return [p[:2] for p in _points(reread, _columns(reread, picked | other.picks()))]
        return None

    try:
        options, content = TableOptions(**settings), TableFile(path)
        table = content.read(options)
        columns = _columns(table, picked)
        points = _points(table, columns)
        for guess in column_guesses(table, columns, picked, None):
            if any(values_with(other) != [p[:2] for p in points] for other in guess.others):
                choices = " or ".join(as_keys(c, place) for c in (guess.taken, *guess.others))
                raise BadInput(f"{guess.doubt}, and the curve depends on it: write {choices}")
    except BadInput as error:
        raise BadInput(with_keys(str(error), place), f"{place}.file") from None
    for axis, column in columns.items():
        if axis not in picked and table.headers[column] != axis:
            note(f"{path}: {axis} of {place} is read from {table.label(column)}")
        if table.columns[column].percent and "percent" not in keys:
            note(f"{path}: for {axis} of {place}, 50% is read as 50 ({place}.percent)")
    return points


def _columns(table: "Table", picked: Mapping[str, str]) -> dict[str, int]:
    """In a file of two columns, those that are not named are taken in order."""
    found = table.match(AXES, picked)
    free = [i for i in range(len(table.headers)) if i not in found.values()]
    lacking = [axis for axis in AXES if axis not in found]
    if lacking and len(free) != len(lacking):
        headers = ", ".join(header[:40] for header in table.headers[:20])
        raise BadInput(f'choose a column with {lacking[0]} = "header"; the file has {headers}')
    found |= dict(zip(lacking, free, strict=False))
    if found["x"] == found["y"]:
        raise BadInput("x and y are the same column")
    return {axis: found[axis] for axis in AXES}


def _points(table: "Table", columns: Mapping[str, int]) -> list[Point]:
    """A curve may be shorter than another beside it, so empty rows at its end are left out."""
    values = table.values[:, list(columns.values())]
    count = int(np.flatnonzero(~np.isnan(values).all(axis=1)).max(initial=0)) + 1
    last_text = max(table.columns[column].last_unreadable for column in columns.values())
    count = max(count, int(np.searchsorted(table.lines, last_text, "right")))
    for row, i in np.argwhere(~np.isfinite(values[:count])):
        raise table.no_number(row, columns[AXES[i]])
    limits.within(count, MOST_POINTS, "points in all lookups")
    rows = zip(values[:count].tolist(), table.lines, strict=False)
    return [(decimal(x, ""), decimal(y, ""), f"line {line}") for (x, y), line in rows]
