"""Which column is time, in which unit, and its values in seconds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from fractions import Fraction

import numpy as np

from certify.tables.elapsed import calendar_columns, elapsed_seconds, written_dates
from certify.tables.guesses import Choice
from certify.tables.names import key, stated_time_unit, time_reading
from certify.tables.source import (
    Column,
    Floats,
    ImpliedTime,
    Integers,
    Source,
    listed,
    on_lines,
    quoted,
)
from certify.tables.time_units import EPOCH, Counts, is_unclear, unit_by_size, unit_by_tool
from certify.tables.units import is_unit, seconds_per
from proofs_checks.verdict import BadInput

_WHOLE_SECONDS = re.compile(r"(.*?)secs?", re.IGNORECASE)
_SURE_RANK, _DATE_RANK, _WEAK_RANK = 2, 3.5, 6
_SAMPLED = 200  # Rows.
_DISAGREEMENT = 0.75  # Of a step: jitter stays below this, and a lost row does not.


@dataclass
class Clock:
    columns: Sequence[Column]
    values: Floats
    lines: Integers
    source: Source
    implied: ImpliedTime | None

    def seconds(self, index: int | None) -> Floats | None:
        step = self.source.options.sample_time
        if step is not None:
            if index is not None:
                raise self.source.error("give --sample-time or --column t=..., not both")
            self.source.note(f"Rows are {step:g} s apart (--sample-time).")
            return _spaced(np.arange(len(self.lines), dtype=float), 0, Fraction(str(step)))
        index = self.column() if index is None else index
        if self.implied and (index is None or self._is_counter(index)):
            times = self._implied_seconds(self.implied)
        elif index is None:
            return None
        elif stamps := written_dates(self.columns, self.values, index):
            cells, others = stamps
            times = elapsed_seconds(cells, self.lines, self.source)
            label = listed([self._label(i) for i in sorted({index, *others})])
            self.source.note(f"Time is {label}, counted from the first row (--column t=...).")
        else:
            times = self._numeric_seconds(index)
        times[np.isinf(times)] = np.nan
        known = np.flatnonzero(np.isfinite(times))
        steps = np.diff(times[known])
        for sentence, rows in (
            ("The time is missing on {}.", np.flatnonzero(~np.isfinite(times))),
            ("The time repeats on {}.", known[1:][steps == 0]),
            ("The time goes back on {}.", known[1:][steps < 0]),
        ):
            if rows.size:
                self.source.note(sentence.format(on_lines(self.lines[rows])))
        return times

    def column(self) -> int | None:
        """The column that most surely holds time."""
        if self.implied and self.implied.counter is not None:
            return None
        ranks = {i: rank for i in range(len(self.columns)) if (rank := self._rank(i)) is not None}
        if not ranks:
            return None
        least = min(ranks.values())
        best, *rivals = [index for index, rank in ranks.items() if rank == least]
        rivals = [index for index in rivals if not self._agree(best, index)]
        if rivals:
            raise self.source.tie(
                f"{listed([self._label(i) for i in (best, *rivals)])} could each be the time",
                f"choose one, as in --column t={best + 1}",
                [Choice(time=index) for index in (best, *rivals)],
            )
        return best

    @property
    def implied_step(self) -> float | None:
        stretches = self.implied.stretches if self.implied else ()
        return float(stretches[0].step) if stretches else None

    def rivals(self, chosen: int) -> list[int]:
        """The less likely columns of time that put a gap where the chosen one does not."""
        ranks = {i: self._rank(i) for i in range(len(self.columns)) if i != chosen}
        others = [i for i, rank in ranks.items() if rank is not None and self._ticks(i)]
        mine = self._steps(chosen) if others else None
        if mine is None:
            return []
        steps = {other: self._steps(other) for other in others}
        return [
            other
            for other, theirs in steps.items()
            if theirs is not None and (np.abs(theirs - mine) > _DISAGREEMENT).any()
        ]

    def _ticks(self, index: int) -> bool:
        """Whether a column changes with nearly every row. A coarser clock tells nothing."""
        column = self.columns[index]
        cells = "".join(column.verbatim[:1]).split("\n", _SAMPLED)[:_SAMPLED]
        sample = cells if column.dated else self._finite(index)[:_SAMPLED].tolist()
        return 10 * len(set(sample)) > 9 * len(sample)

    def _steps(self, index: int) -> Floats | None:
        """The time between rows in its own usual steps, so that no unit is needed."""
        times: Floats | None = self.values[:, index]
        if self.columns[index].dated or self._nanoseconds(index) is not None:
            unheard = Source(self.source.place, self.source.options)
            try:
                times = replace(self, source=unheard).seconds(index)
            except BadInput:
                return None
        steps = np.diff(times) if times is not None else np.zeros(0)
        forward = steps[steps > 0]
        return steps / np.quantile(forward, 0.5, method="lower") if forward.size else None

    def is_axis(self, index: int) -> bool:
        """Whether a column is the horizontal axis of an instrument."""
        return self._is_counter(index) or bool(seconds_per(self.columns[index].unit))

    def _is_counter(self, index: int) -> bool:
        if self.implied is None:
            return False
        empty = key(self.columns[index].header) == "xvalue" and self._finite(index).size == 0
        return empty or self.implied.counter == index

    def _label(self, index: int) -> str:
        return self.columns[index].label(index)

    def _finite(self, index: int) -> Floats:
        values: Floats = self.values[:, index]
        return values[np.isfinite(values)]

    def _rank(self, index: int) -> float | None:
        column = self.columns[index]
        reading = time_reading(column.header)
        if column.dated:
            clock = ":" in column.first_text()
            return reading[0] + 0.25 if reading else _DATE_RANK + (0 if clock else 1)
        whole = _WHOLE_SECONDS.fullmatch(column.header)
        if whole and re.search(r"(?i)^$|stamp|time", whole[1]) and self._nanoseconds(index):
            return _DATE_RANK
        if key(column.header).startswith("min") and calendar_columns(self.columns):
            return _DATE_RANK
        return self._rank_of_numbers(index, reading[0] if reading else None)

    def _rank_of_numbers(self, index: int, rank: int | None) -> float | None:
        """`rank` is that of the column's name, if it is a name of time."""
        column = self.columns[index]
        unit = stated_time_unit(column)
        if rank is None and not unit and key(column.header) not in ("date", "datum"):
            return None
        finite = self._finite(index)
        if finite.size == 0:
            # A time that the file failed to save must not pass for a log without time.
            expected = rank is not None and (rank <= _SURE_RANK or bool(self.source.remedy))
            return rank if expected and not self.implied and _may_be_time(column) else None
        steps = np.diff(finite)
        rising = bool((steps > 0).sum() > 10 * (steps < 0).sum() or column.verbatim)
        if rank is None:
            return _WEAK_RANK if rising and _hints_at_time(column, index) else None
        if (not unit and is_unit(column.unit)) or (rank > _SURE_RANK and not rising):
            return None
        return _rank_of_capital_t(finite, rising) if _may_be_temperature(column) else rank

    def _agree(self, first: int, second: int) -> bool:
        one, other = self.columns[first], self.columns[second]
        if one.dated or other.dated:
            return one.verbatim == other.verbatim
        scales = [float(seconds_per(stated_time_unit(column)) or 1) for column in (one, other)]
        left, right = self.values[:, first] * scales[0], self.values[:, second] * scales[1]
        return bool((np.isclose(left, right, rtol=1e-15, atol=0) | np.isnan(right)).all())

    def _implied_seconds(self, implied: ImpliedTime) -> Floats:
        if implied.doubt:
            raise self.source.error(f"{implied.doubt}: give --sample-time")
        times = np.full(len(self.lines), np.nan)
        firsts = np.searchsorted(self.lines, [stretch.line for stretch in implied.stretches])
        for stretch, a, b in zip(implied.stretches, firsts, [*firsts[1:], len(times)], strict=True):
            counts = np.arange(b - a, dtype=float)
            if implied.counter is not None:
                counts = self.values[a:b, implied.counter]
            times[a:b] = _spaced(counts, stretch.start, stretch.step)
        step = float(implied.stretches[0].step)
        self.source.note(f"Time is implied by {implied.origin}: {step:g} s a row (--sample-time).")
        return times

    def _numeric_seconds(self, index: int) -> Floats:
        finite, label = self._finite(index), self._label(index)
        if finite.size == 0:
            example = (
                f", such as {quoted(text)}" if (text := self.columns[index].first_text()) else ""
            )
            cause = f"{label} holds no times that can be read{example}"
            cause = self.source.with_remedy(f"{cause}: give --column t=... or --sample-time")
            raise self.source.error(cause, int(self.lines[0]))
        if (fine := self._nanoseconds(index)) is not None:
            origin = finite[0] if finite[0] >= EPOCH[0] else 0
            parts: Floats = self.values[:, fine]
            parts = parts - (parts[np.isfinite(self.values[:, index])][0] if origin else 0)
            self.source.note(f"Time is {label} with the nanoseconds in {self._label(fine)}.")
            return ((self.values[:, index] - origin) * 1e9 + parts) / 1e9
        unit, reason = self._unit(index, finite)
        scale = seconds_per(unit) or Fraction(1)
        absolute = np.median(finite) * float(scale) >= EPOCH[0]
        counts = self._from_first_row(index) if absolute else self.values[:, index]
        counted = ", counted from the first row" if absolute else ""
        self.source.note(f"Time is {label}, in {unit}{reason}{counted} (--time-unit).")
        times = _spaced(counts, 0, scale)
        # A serial date is a fraction of a day that spreadsheets keep to the millisecond.
        return times.round(3) if absolute and unit == "d" else times

    def _nanoseconds(self, index: int) -> int | None:
        """ROS writes a stamp as whole seconds, then nanoseconds."""
        if index + 1 == len(self.columns):
            return None
        header, following = self.columns[index].header, self.columns[index + 1].header
        if header or following:
            whole = _WHOLE_SECONDS.fullmatch(header)
            rest = following.removeprefix(whole[1]) if whole else ""
            return index + 1 if re.fullmatch(r"(?i)n(ano)?secs?", rest) else None
        pair = self.values[:, index : index + 2]
        fits = np.isfinite(pair).all() and not (pair % 1).any() and 1e6 < pair[:, 1].max() < 1e9
        if not fits or pair[:, 1].min() < 0 or np.diff(pair[:, 0]).all():
            return None
        return index + 1 if (np.diff(pair[:, 0] + pair[:, 1] / 1e9) >= 0).all() else None

    def _unit(self, index: int, finite: Floats) -> tuple[str, str]:
        """The unit of a column of numbers, and the reason for it."""
        column = self.columns[index]
        if unit := self.source.options.time_unit or stated_time_unit(column):
            return unit, ""
        counts, headers = Counts.of(column, finite), [other.header for other in self.columns]
        if found := unit_by_tool(counts, headers, self.source.place) or unit_by_size(counts):
            return found
        if is_unclear(counts):
            raise self.source.error(
                f"the unit of time in {self._label(index)} is not clear, and its rows are "
                f"{counts.step:g} apart: give --time-unit s, ms, us (as in PX4 logs), ns, min, "
                "h or d",
                int(self.lines[0]),
            )
        return "s", ", since no unit is stated"

    def _from_first_row(self, index: int) -> Floats:
        """Subtracts before rounding: a float holds today's epoch time only to 0.2 microseconds."""
        values: Floats = self.values[:, index]
        rows = np.flatnonzero(np.isfinite(values))
        counts: Floats = values - values[rows[0]]
        if cells := self.columns[index].texts():
            cells = [cells[row].replace(",", ".") for row in rows.tolist()]
            try:
                origin = Decimal(cells[0])
                exact = np.array([float(Decimal(cell) - origin) for cell in cells])
            except InvalidOperation:
                return counts
            if np.allclose(exact, counts[rows], rtol=1e-9, atol=4 * np.spacing(values[rows[0]])):
                counts[rows] = exact
        return counts


def _may_be_temperature(column: Column) -> bool:
    """As `T` and `T_s` often are."""
    return bool(re.match(r"T(?![^\W\d_])", column.header)) and not seconds_per(column.unit)


def _may_be_time(column: Column) -> bool:
    has_other_unit = is_unit(column.unit) and not stated_time_unit(column)
    return not (has_other_unit or _may_be_temperature(column))


def _hints_at_time(column: Column, index: int) -> bool:
    named = re.search(r"(?i)time|^x\b|^dat|^t\b", column.header)
    return bool(named or (index == 0 and column.unit))


def _rank_of_capital_t(finite: Floats, rising: bool) -> float | None:
    """Temperatures seldom rise from zero, or evenly."""
    steps = np.diff(finite)
    even = finite[0] == 0 or np.allclose(steps, steps[:1])
    return _WEAK_RANK if rising and even else None


def _spaced(counts: Floats, start: Fraction | int, step: Fraction) -> Floats:
    """Divides last, so that 3 steps of 0.1 give the float nearest to 0.3."""
    scale = step.denominator * Fraction(start).denominator
    return (float(start * scale) + counts * float(step * scale)) / float(scale)
