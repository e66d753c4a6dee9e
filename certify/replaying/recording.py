"""A table, laid out as the variables of a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from certify.replaying.columns import (
    column_advice,
    find_columns,
    needed_names,
    percent_guesses,
    time_choice,
    variable_names,
)
from certify.replaying.digits import last_place, single_blur
from certify.replaying.recalling import recall_inputs
from certify.replaying.timing import place_rows, time_blur
from certify.replaying.units import Clock, clock_of, unit_warnings
from certify.tables import Table, TableOptions
from certify.tables.guesses import Guess
from certify.tables.rivals import column_guesses, time_guesses
from certify.tables.source import listed, on_lines
from proofs_checks.logs import Log
from proofs_checks.model import Model
from proofs_checks.rounding import Array
from proofs_checks.verdict import BadInput

LARGEST = np.finfo(float).max  # stands for an infinite disturbance: the checker's points are finite


@dataclass(frozen=True)
class Recording:
    log: Log
    lines: Array
    times: Array
    spans: Array  # as in `Timing`
    columns: dict[str, str]  # each name's header
    lacking: list[str]  # the measured names and the inputs that have no column
    rounding: dict[str, float]  # the most that was allowed for a column's printed digits
    short: dict[str, float]  # the same for columns whose few digits were taken as exact
    notes: list[str]
    advice: list[str]
    guesses: list[Guess]  # where the file could have been read otherwise
    clock: Clock
    warnings: list[str]


def logged_model(model: Model) -> Model:
    """With no observer, which plays no part in a log, and with a place for every state's column."""
    if model.has_sensor.all():
        return model
    return Model(model.problem | {"measured": [*model.own_states.names, *model.loop.outputs]})


def record(
    model: Model,
    measured: Sequence[str],
    table: Table,
    overrides: Mapping[str, str],
    place: str,
    exact: bool,
    options: TableOptions,
) -> Recording:
    choice = time_choice(model, overrides)
    time_column = table.time_column(choice) if choice or not options.sample_time else None
    needed = needed_names(model, measured)
    found = find_columns(model, table, overrides, time_column, needed)
    if choice is None and time_column in found.values():
        times, time_column = None, None  # a state named `t` is no clock
    else:
        times = table.times(choice)
    lacking = [name for name in needed if name not in found]
    advice = _advice(table, lacking, _present(*found.values(), time_column))
    if not found:
        raise BadInput(f"no column is named {listed(lacking)}. {advice[0]}", place)
    own_times = times
    counter = _step_column(table, set(found.values())) if times is None else None
    if counter is not None:
        times = _times_of(table.values[:, counter] - table.values[0, counter], model)
        table.notes.append(f"Steps are counted by column {counter + 1}.")
    guesses = column_guesses(table, found, overrides, time_column)
    guesses += [] if options.percent else percent_guesses(model, table, found)
    if not (choice or options.sample_time):
        taken = _present(*found.values(), counter)
        guesses += time_guesses(table, time_column, taken, float(model.dt))

    timing = place_rows(model, times, len(table.lines), found)
    samples = _Samples(model, timing.steps, exact)
    samples.fill(table, found)
    recall_inputs(model, timing, samples.values, samples.blur)
    notes = timing.notes + _remarks(model, found, samples.values) + samples.notes
    if times is not None and model.rate:
        written = None if time_column is None else table.values[:, time_column]
        notes += samples.fill_time(times, written)
    return Recording(
        Log(model, samples.values, samples.blur, timing.steps),
        table.lines,
        samples.values[:, -2] if times is None else times,
        timing.spans,
        {name: table.headers[column] for name, column in found.items()},
        lacking,
        samples.rounding,
        samples.short,
        table.notes + notes,
        advice,
        guesses,
        clock_of(model, own_times),
        unit_warnings(model, table, found, own_times),
    )


def _advice(table: Table, lacking: list[str], used: list[int]) -> list[str]:
    """How to get the columns and the values that are missing."""
    advice = [column_advice(table, lacking, set(used))] if lacking else []
    if table.remedy and np.isnan(table.values[:, used]).any():
        advice.append(f"Values are missing, since {table.remedy}.")
    return advice


def _present(*columns: int | None) -> list[int]:
    return [column for column in columns if column is not None]


class _Samples:
    """The value of each variable at each row, and how far printing may have moved it."""

    def __init__(self, model: Model, steps: Array, exact: bool) -> None:
        self.model, self.exact = model, exact
        self.values = _unrecorded(model, steps)
        self.blur = np.zeros(self.values.shape)
        self.rounding: dict[str, float] = {}
        self.short: dict[str, float] = {}
        self.notes: list[str] = []

    def fill(self, table: Table, found: Mapping[str, int]) -> None:
        for name, i in variable_names(self.model).items():
            if name not in found:
                continue
            column = table.values[:, found[name]]
            self.values[:, i] = np.where(np.isfinite(column), column, np.nan)
            places, rounded = last_place(self.values[:, i])
            if rounded and not self.exact:
                self.blur[:, i] = places / 2
            elif i < self.model.u.stop and places.any():
                self.short[name] = places.min() / 2
            if self._may_be_single(i):
                self._allow_single(i, rounded)
            if self.blur[:, i].any():
                self.rounding[name] = self.blur[:, i].max()
            self._mark_non_numbers(name, i, table, found[name])

    def _may_be_single(self, i: int) -> bool:
        """A state's stated tolerance is all that it gets."""
        is_strict = self.exact or self.model.problem.get("tolerance") == "rounding"
        return not is_strict and not (i in self.model.own and i in self.model.stated_tolerance)

    @np.errstate(over="ignore")
    def _allow_single(self, i: int, rounded: bool) -> None:
        model, values = self.model, self.values[:, i]
        blur = single_blur(values, rounded)
        self.blur[:, i] = np.maximum(self.blur[:, i], blur)
        if i in model.w:
            # A transition takes such a value for its bound. So must a row that begins none.
            declared, j = model.disturbances, i - model.w.start
            inside = values.clip(float(declared.lo[j]), float(declared.hi[j]))
            is_bound = (blur > 0) & (inside.astype(np.float32) == values.astype(np.float32))
            values[is_bound] = inside[is_bound]

    def _mark_non_numbers(self, name: str, i: int, table: Table, index: int) -> None:
        """A cell such as "OVER" or "inf" is not empty: something acted."""
        column, last = table.values[:, index], table.columns[index].last_unreadable
        if i in self.model.u and (last == table.lines[-1] or np.isinf(column[-1])):
            self.blur[-1, i] = np.inf
        if i in self.model.w:
            # A table knows only the last such text, so any gap before it may be another.
            self.blur[np.isnan(column) & (table.lines <= last), i] = np.inf
            if (infinite := np.isinf(column)).any():
                self.values[infinite, i] = np.sign(column[infinite]) * LARGEST
                where = on_lines(table.lines[infinite])
                self.notes.append(f"{name} is infinite on {where}, which is outside its range.")

    def fill_time(self, times: Array, written: Array | None) -> list[str]:
        """Returns a note if the model depends on where the time starts."""
        model = self.model
        self.values[:, -2] = times
        if not self.exact and written is not None:
            blur = time_blur(times, written)
            if blur.any() and self._may_be_single(model.clock[-2]):
                blur = np.maximum(blur, single_blur(times, True) * (blur > 0))
            self.blur[:, -2] = blur
            if self.blur[:, -2].any():
                self.rounding["the time"] = self.blur[:, -2].max()
        assert model.rate is not None
        if (model.rate.depends | model.slacks.depends) >> model.clock[-2] & 1 and times[0]:
            return [f"The problem's t is the recorded time, which starts at {times[0]:g}."]
        return []


def _times_of(steps: Array, model: Model) -> Array:
    """Divides last, so that 3 steps of 0.1 give the float nearest to 0.3."""
    return steps * float(model.dt.numerator) / float(model.dt.denominator)


def _step_column(table: Table, taken: set[int]) -> int | None:
    for i, header in enumerate(table.headers):
        if i not in taken and (header == "k" or header.casefold() == "step"):
            steps = table.values[:, i]
            if not (steps % 1).any() and np.mean(np.diff(steps, prepend=-np.inf) > 0) > 0.5:
                return i
    return None


def _unrecorded(model: Model, steps: Array) -> Array:
    """What the problem itself knows at each row: fixed inputs, the clock and the signals."""
    values, k = np.full((len(steps), model.clock.stop), np.nan), np.floor(steps)
    for i, lo, hi in zip(model.u, model.inputs.lo, model.inputs.hi, strict=True):
        values[:, i] = float(lo) if lo == hi else np.nan
    values[:, model.clock[0]], values[:, -2], values[:, -1] = k, _times_of(k, model), model.dt
    within = (k >= 0) & (k <= model.steps)
    for i, signal in enumerate(model.signals.values(), model.clock[1]):
        values[within, i] = np.array(signal, dtype=float)[k[within].astype(int)]
    return values


def _remarks(model: Model, found: Mapping[str, int], values: Array) -> list[str]:
    notes = []
    if recorded := [name for name in (*model.disturbances.names, *model.signals) if name in found]:
        notes.append(f"The recorded values of {listed(recorded)} are used.")
    start, first = (model.states.outer + model.sensors.outer)[model.own], values[0, model.own]
    outside = np.array(model.own_states.names)[(first < start.lo) | (first > start.hi)].tolist()
    if outside and not model.delay:
        notes.append(f"The first row is outside the initial range of {listed(outside)}.")
    return notes
