"""The columns that could have been meant in place of those that were chosen."""

import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from certify.tables.guesses import Choice, Guess
from certify.tables.names import split_unit, time_reading
from certify.tables.source import Floats, listed
from certify.tables.table import Table
from certify.tables.units import is_unit, seconds_per

_UNNAMED = re.compile(r"(Unnamed: \d+\w*)?")  # As pandas fills in an empty header.
_JITTER = 0.25  # Of a step.
_CONVINCING_STEPS = 4
_TICK_JITTER = 0.02  # Of a step. A signal that ramps seldom keeps this close to one slope.
_UNITS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def column_guesses(
    table: Table, found: Mapping[str, int], given: Collection[str], time: int | None
) -> list[Guess]:
    """The doubts about rows, and about the columns of the names that the user has not `given`."""
    chosen = {name: index for name, index in found.items() if name not in given}
    guesses = [*table.row_guesses, *_shifted(table, chosen, time)]
    taken = {*found.values(), time}
    for name, index in chosen.items():
        others = [*table.close_fits(name, index), *_namesakes(table, index)]
        others = [i for i in dict.fromkeys(others) if i not in taken and _differs(table, index, i)]
        if others:
            doubt = (
                f"the values of {name} may be in {' or '.join(map(table.label, (index, *others)))}"
            )
            choices = tuple(Choice(columns={name: other}) for other in others)
            guesses.append(Guess(doubt, Choice(columns={name: index}), choices))
    return guesses


def time_guesses(table: Table, time: int | None, taken: Collection[int], dt: float) -> list[Guess]:
    """The doubts about a time that the reader chose, or did not find."""
    if time is not None:
        others = [i for i in table.clock.rivals(time) if i not in taken]
        doubt = f"the time may be {' or '.join(map(table.label, (time, *others)))}"
        choices = tuple(Choice(time=other) for other in others)
        return [Guess(doubt, Choice(time=time), choices)] if others else []
    free = [i for i in range(len(table.headers)) if i not in taken]
    units = {i: unit for i in free if (unit := _unit_as_a_clock(table, i, dt))}
    if not units:
        return []
    doubt = f"no column is named as the time, but {listed(list(map(table.label, units)))} may be it"
    choices = tuple(Choice({"time_unit": unit}, time=i) for i, unit in units.items())
    return [Guess(doubt, Choice({"sample_time": table.clock.implied_step or dt}), choices)]


def _shifted(table: Table, chosen: Mapping[str, int], time: int | None) -> Iterator[Guess]:
    last = max([*chosen.values(), time or 0])
    if table.names_may_shift and chosen and last + 1 < len(table.headers):
        moved = {name: index + 1 for name, index in chosen.items()}
        other = Choice(columns=moved, time=None if time is None else time + 1)
        doubt = "the mark that begins the header may be the name of the first column"
        yield Guess(doubt, Choice(columns=chosen, time=time), (other,))


def _namesakes(table: Table, index: int) -> Iterator[int]:
    """Columns that a merged header may span, and a second `x` renamed as `x.1` or `x (2)`."""
    for other in range(index + 1, len(table.columns)):
        filled = np.isfinite(table.values[:, other]).mean() > 0.5
        if not (filled and _UNNAMED.fullmatch(table.columns[other].header)):
            break
        yield other
    renamed = re.compile(re.escape(table.headers[index]) + r"(\.+\d+| \(\d+\))")
    yield from (i for i, header in enumerate(table.headers) if renamed.fullmatch(header))


def _differs(table: Table, index: int, other: int) -> bool:
    mine, theirs = table.values[:, index], table.values[:, other]
    return bool(np.isfinite(theirs).any()) and not np.array_equal(mine, theirs, equal_nan=True)


def _unit_as_a_clock(table: Table, index: int, dt: float) -> str:
    """The likeliest unit of a column that runs like a clock; "" for any other column."""
    column, values = table.columns[index], table.values[:, index]
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    forward = steps[steps > 0]
    stated = column.unit if seconds_per(column.unit) else ""
    # The name counts for more than the unit, which may have slipped from the next column.
    named = time_reading(column.header) is not None and split_unit(column.header)[0] != "T"
    if 2 * forward.size <= steps.size or (is_unit(column.unit) and not (stated or named)):
        return ""
    if (steps == 1).all() and not stated:
        return ""  # It numbers the rows, and none is lost.
    usual = float(np.quantile(forward, 0.5, method="lower"))
    fitting = next((u for u, scale in _UNITS.items() if _near(usual / scale, dt)), "")
    leads = not np.isfinite(table.values[0, :index]).any()
    unnamed = bool(_UNNAMED.fullmatch(column.header))
    likely = stated or _runs_like_a_clock(values, usual, bool(fitting), leads or named, unnamed)
    return (stated or fitting or "s") if likely else ""


def _runs_like_a_clock(
    values: Floats, usual: float, fits_dt: bool, leads: bool, unnamed: bool
) -> bool:
    """Many signals rise. The less a column's place speaks for a time, the more its steps must."""
    steps = np.diff(values)
    even = int(np.count_nonzero(np.abs(steps - usual) <= _JITTER * usual))
    regular, rising = 2 * even >= len(steps), bool((steps > 0).all())
    if leads:
        return regular or (rising and (unnamed or values[0] == 0))
    if fits_dt:
        return regular and (rising or unnamed or values[0] == 0 or even >= _CONVINCING_STEPS)
    ticks = int(np.count_nonzero(np.abs(steps - usual) <= _TICK_JITTER * usual))
    is_steady = values[0] == 0 or 3 * ticks > 2 * len(steps)
    return regular and rising and even < len(steps) and is_steady


def _near(step: float, dt: float) -> bool:
    return abs(step - dt) <= _JITTER * dt
