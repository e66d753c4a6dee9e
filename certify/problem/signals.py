"""`[signals]`: known values for each step, from a table file or written in place."""

import copy
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from certify.problem.limits import MAX_SIGNAL_VALUES, within
from certify.problem.table_files import (
    TABLE_OPTIONS,
    as_keys,
    note,
    path_of,
    table_settings,
    with_keys,
)
from certify.problem.values import choice, decimal, is_list, keyed, listed, named, text
from proofs_checks.model import Model
from proofs_checks.parser import suggestion
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput

if TYPE_CHECKING:
    from certify.tables import Table, TableFile, TableOptions
    from certify.tables.guesses import Choice, Guess

CLOCK_HEADERS = ("t", "k", "time", "step", "timestamp")
JITTER = 0.05  # of a step


class Signals:
    """`folder` is where a file is looked for; with None, no file is ever read."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.short: list[str] = []  # signals with no value for step N

    def read(
        self, value: Any, problem: Json, declared: Mapping[str, str], wanted: Mapping[str, str]
    ) -> list[Json]:
        """`wanted` gives the place of each name that is used but not declared."""
        table, steps = named(value, "signals"), problem["steps"]
        given = {name: listed(v, f"signals.{name}") for name, v in table.items() if is_list(v)}
        options = {key: item for key, item in table.items() if key not in given}
        try:
            options = keyed(options, ("file", "columns", "interpolate", *TABLE_OPTIONS), "signals")
        except BadInput as error:
            raise BadInput(f"{error.cause} (a signal is a list of values)", error.place) from None
        if options:
            given |= _File(self._path(options), options, problem).columns(declared, wanted)
        within(len(given) * (steps + 1), MAX_SIGNAL_VALUES, "values in all signals", "signals")
        return [self._signal(name, given[name], steps) for name in sorted(given)]

    def check_last_step(self, model: Model) -> None:
        """A signal with N values repeats its last one, which must then matter to nothing."""
        for name in self.short:
            rows = [row for row in model.rows if row.last == model.steps]
            users = [(row.label, row.node.depends) for row in rows]
            for label, depends in [*users, ("the terminal cost", model.terminal.depends)]:
                if depends & model.names[name].depends:
                    cause = f"{name!r} has {model.steps} values, but {label} also needs one for"
                    raise BadInput(f"{cause} step {model.steps}: add it", f"signals.{name}")

    def _path(self, options: Json) -> Path:
        if "file" not in options:
            raise BadInput("this key needs a file", f"signals.{next(iter(options))}")
        return path_of(options["file"], self.folder, "signals.file")

    def _signal(self, name: str, values: list[Any], steps: int) -> Json:
        place = f"signals.{name}"
        if len(values) < steps:
            cause = f"{name!r} has {len(values)} values, but steps 0 to {steps} need {steps + 1}"
            raise BadInput(cause, place)
        if len(values) == steps:
            self.short.append(name)
        if len(values) > steps + 1:
            note(f"{place}: the task ends after {steps + 1} of its {len(values)} values")
        kept = [*values, values[-1]][: steps + 1]
        return {"name": name, "values": [decimal(value, place) for value in kept]}


class NoRowAtStep(BadInput):
    """A file's times leave out that of a step."""


def rows_at_steps(
    times: Array | None, lines: Array, dt: str | None, steps: int, place: str
) -> Array:
    """The row for each step: by its time where both sides have one, else in order."""
    count = len(lines)
    if times is None or dt is None:
        return np.arange(min(count, steps + 1))
    moments = _moments(times, lines, float(dt), place)
    wanted = _steps_covered(moments, steps)
    after = np.searchsorted(moments, wanted).clip(0, count - 1)
    before = (after - 1).clip(0)
    nearest = np.where(wanted - moments[before] < moments[after] - wanted, before, after)
    rows = np.searchsorted(moments, moments[nearest], side="right") - 1  # an event's later row
    missing = ~(np.abs(moments[rows] - wanted) <= JITTER)
    if missing.any():
        step = int(missing.argmax())
        cause = f"no row has the time of step {step}, {step * float(dt):g} after the start"
        raise NoRowAtStep(f"{cause}; to take one row a step, remove the time column", place)
    return np.asarray(rows)


def _moments(times: Array, lines: Array, dt: float, place: str) -> Array:
    """Times in steps. The task starts at time 0 if the file has it, else at the first row."""
    faults = ~np.isfinite(times) | (np.diff(times, prepend=times[0]) < 0)
    if faults.any():
        raise BadInput(
            "the time is missing or goes back", f"{place}, line {lines[faults.argmax()]}"
        )
    with np.errstate(over="ignore"):
        return np.asarray((times - (0 if times[0] <= 0 <= times[-1] else times[0])) / dt)


def _steps_covered(moments: Array, steps: int) -> Array:
    return np.arange(int(min(moments[-1] + JITTER, steps)) + 1)


def guesses_made(
    table: "Table", found: Mapping[str, int], given: Collection[str], dt: str | None
) -> list["Guess"]:
    """Where a file of values for each step could have been read otherwise.

    `dt` is None if the file's time plays no part, or if the user has said what it is.
    """
    from certify.tables.rivals import column_guesses, time_guesses

    time = None if dt is None else table.time_column()
    time = None if time in found.values() else time
    guesses = column_guesses(table, found, given, time)
    return guesses + ([] if dt is None else time_guesses(table, time, found.values(), float(dt)))


class _File:
    """A table file, read at the times of the steps."""

    def __init__(self, path: Path, options: Json, problem: Json) -> None:
        self.path, self.options, self.steps = path, options, problem["steps"]
        self.dt: str | None = problem.get("dt")
        self.notes: list[str] = []
        if self.dt is not None and float(self.dt) <= 0:
            raise BadInput("give the length of a step as a positive number", "dt")
        self.picked = {
            name: text(header, f"signals.columns.{name}")
            for name, header in named(options.get("columns", {}), "signals.columns").items()
        }
        self.between = "interpolate" in options and choice(
            options["interpolate"], ("linear", "hold"), "signals.interpolate"
        )

    def columns(self, declared: Mapping[str, str], wanted: Mapping[str, str]) -> Json:
        from certify.tables import TableFile, TableOptions

        settings = table_settings(self.options, "signals")
        try:
            options, content = TableOptions(**settings), TableFile(self.path)
            table = content.read(options)
            found = table.match(sorted({*wanted, *self.picked} - {"t"}), self.picked)
            missing = [name for name in wanted if name not in found]
            self._refuse_clashes(table, declared, found)
            values = {} if missing else self.values_in(table, found)
            for guess in self._guesses(table, found) if values else ():
                others = (self._values_with(c, content, options, found) for c in guess.others)
                if any(other != values for other in others):
                    keys = " or ".join(as_keys(c, "signals") for c in (guess.taken, *guess.others))
                    cause = f"{guess.doubt}, and the signals depend on it: write {keys}"
                    raise BadInput(f"{cause} under [signals]", str(self.path))
        except BadInput as error:
            raise BadInput(with_keys(str(error), "signals"), "signals.file") from None
        for name in missing:
            headers = ", ".join(header[:40] for header in table.headers[:20])
            hint = suggestion(name, [*declared, *table.headers]) or ";"
            cause = f"unknown name {name[:40]!r}{hint} {self.path.name} has {headers}"
            raise BadInput(
                f"{cause}; to choose one, write columns = {{ {name[:40]} = 1 }} under [signals]",
                wanted[name],
            )
        self._report(table, found)
        return values

    def _report(self, table: "Table", found: Mapping[str, int]) -> None:
        for remark in self.notes if found else ["no expression uses any of its columns"]:
            note(f"{self.path}: {remark}")
        for name, column in found.items():
            if name not in self.picked and table.headers[column] != name:
                note(f"{self.path}: {name} is read from the column {table.headers[column]!r}")
            if table.columns[column].percent and "percent" not in self.options:
                note(f"{self.path}: for {name}, 50% is read as 50 (signals.percent)")

    def _guesses(self, table: "Table", found: Mapping[str, int]) -> list["Guess"]:
        timed = "t" in self.picked or "sample_time" in self.options
        counted = self._step_column(table, found) is not None
        return guesses_made(table, found, self.picked, None if timed or counted else self.dt)

    def _values_with(
        self, other: "Choice", content: "TableFile", options: "TableOptions", names: Collection[str]
    ) -> Json | None:
        """The signals under another reading of the file; None if that gives none."""
        file = copy.copy(self)
        file.picked, file.notes = self.picked | other.picks(), []
        try:
            table = content.read(replace(options, **other.options))
            return file.values_in(table, table.match(sorted(names), file.picked))
        except BadInput:
            return None

    @staticmethod
    def _step_column(table: "Table", found: Mapping[str, int]) -> int | None:
        named = (i for i, name in enumerate(table.headers) if name.strip() in ("k", "step", "Step"))
        return next((column for column in named if column not in found.values()), None)

    def _refuse_clashes(
        self, table: "Table", declared: Mapping[str, str], found: Mapping[str, int]
    ) -> None:
        """An expression would use the declared name where its writer may mean the column."""
        for name in (self.picked.keys() - {"t"}) & declared.keys():
            raise BadInput(f"{name!r} is already one of the {declared[name]}")
        for header in () if self.picked else table.headers:
            if header in declared and header != "t":
                pairs = ", ".join(f'{name} = "{table.headers[i]}"' for name, i in found.items())
                raise BadInput(
                    f"the column {header!r} has the name of one of the {declared[header]}; rename "
                    f"it, or list the columns to read, as in columns = {{ {pairs or 'r = 1'} }}",
                    str(self.path),
                )

    def _clock(self, table: "Table", found: Mapping[str, int]) -> tuple[Array | None, str | None]:
        """Each row's time and the length of a step, or its step number and 1."""
        chosen = self.picked.get("t")
        if self.dt is not None:
            column = table.time_column(chosen)
            is_signal = column in found.values() and table.headers[column or 0] not in CLOCK_HEADERS
            times = table.times(chosen) if chosen or not is_signal else None
            if times is not None:
                return times, self.dt
        if (counter := self._step_column(table, found)) is not None:
            return table.values[:, counter], "1"
        if self.between or chosen or "sample_time" in self.options:
            raise BadInput("to read by time, the problem needs dt and the file needs a time")
        column = table.time_column()
        counts = column is None or (table.values[:, column] == range(len(table.values))).all()
        if self.dt is None and not counts:
            self.notes.append("the problem has no dt, so each row is one step")
        return None, None

    def _rows(
        self, table: "Table", times: Array | None, dt: str | None
    ) -> tuple[Array, Array, Array]:
        """For each step, the rows before and after it, and the later one's share of its value."""
        place = str(self.path)
        if times is None or dt is None or not self.between:
            try:
                rows = rows_at_steps(times, table.lines, dt, self.steps, place)
            except NoRowAtStep as error:
                advice = 'or add interpolate = "linear" or "hold"'
                raise BadInput(f"{error.cause}, {advice}", error.place) from None
            return rows, rows, np.zeros(len(rows))
        moments = _moments(times, table.lines, float(dt), place)
        wanted = _steps_covered(moments, self.steps)
        rows = np.searchsorted(moments, wanted + 1e-9, side="right") - 1
        gap = wanted - moments[rows]
        later = np.minimum(rows + ((gap > 1e-9) & (self.between == "linear")), len(times) - 1)
        return rows, later, gap / np.where(later > rows, moments[later] - moments[rows], np.inf)

    def values_in(self, table: "Table", found: Mapping[str, int]) -> Json:
        place, count = str(self.path), len(table.values)
        times, dt = self._clock(table, found)
        rows, later, share = self._rows(table, times, dt)
        if times is not None and not times[0] <= 0 <= times[-1]:
            self.notes.append(f"the first row, at {times[0]:g}, is taken as step 0")
        if (used := len(np.union1d(rows, later))) < count:
            self.notes.append(f"steps 0 to {self.steps} use {used} of its {count} rows")
        if len(rows) < self.steps:
            raise BadInput(f"it ends at step {len(rows) - 1}, but the task has {self.steps}", place)
        within(len(found) * len(rows), MAX_SIGNAL_VALUES, "values in all signals")
        values = {}
        for name, column in found.items():
            for row in np.union1d(rows, later):
                if not np.isfinite(table.values[row, column]):
                    raise table.no_number(row, column)
            first, second = table.values[rows, column], table.values[later, column]
            blends = zip(first, first + share * (second - first), share, strict=True)
            values[name] = [f"{blend:.14g}" if part else plain for plain, blend, part in blends]
        return values
