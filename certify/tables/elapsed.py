"""A column of dates or times of day, as seconds from its first row."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from certify.tables.cells import tidy
from certify.tables.dates import DAY, day_number, has_day, lacks_a_field, split_stamps
from certify.tables.guesses import Choice
from certify.tables.names import key, split_unit, time_reading
from certify.tables.source import Column, Floats, Integers, Source, quoted
from certify.tables.units import seconds_per

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?(?:Z|[+-]\d\d:\d\d)?")


_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[012])([0-3]\d)(?:([012]\d)([0-5]\d)([0-5]\d))?")
_CALENDAR = ("years?", "months?", "days?", "hours?", "min(ute)?s?", "sec(ond)?s?")
_SAMPLED = 200  # Rows.

_DOTTED = re.compile(r"(?m)^ *([01]?\d|2[0-4])[.-]([0-5]\d)[.-]([0-5]\d)")
_DAY_NAMES = re.compile(r"dat[eoa]|datum|day|tag|jour|fecha|dag|pvm|päivä")
_MIDNIGHT = re.compile(r"(?m)[ T]00:00(:00(\.0+)?)?$")


def restore_colons(columns: Sequence[Column]) -> None:
    """`07.30.00` has the form of a date. Only its column shows that it is a time of day."""
    dated = [column for column in columns if column.dated]
    for column in dated:
        others = [other for other in dated if other is not column]
        if _DOTTED.match(column.first_text()) and _is_dotted_clock(column, others):
            column.verbatim = [_DOTTED.sub(r"\1:\2:\3", block) for block in column.verbatim]


def _is_dotted_clock(column: Column, others: Sequence[Column]) -> bool:
    first = column.first_text()
    if re.fullmatch(r"\d+\D\d+\D\d{4}.*", first) or ":" in first:
        return False
    if _DAY_NAMES.fullmatch(key(split_unit(column.header)[0])):
        return False
    fields = _DOTTED.findall(column.verbatim[0])
    if any(day_number(".".join(parts), "dmy") is None for parts in fields[:_SAMPLED]):
        return "." in first or _is_beside_days(others) or bool(time_reading(column.header))
    # They could all be dates, but a log's year is seldom 00, and seldom changes from row to row.
    years = [parts[2] for parts in fields[:_SAMPLED]]
    ticks = 2 * sum(a != b for a, b in pairwise(years)) >= len(years) > 1
    return "." in first and (ticks or "00" in years or _is_beside_days(others))


def _is_beside_days(others: Sequence[Column]) -> bool:
    """Whether another column surely holds dates without a time of day."""
    return any(
        ":" not in other.first_text()
        and (_DAY_NAMES.fullmatch(key(other.header)) or re.search(r"\d{4}|/", other.first_text()))
        for other in others
    )


def calendar_columns(columns: Sequence[Column]) -> list[int | None]:
    """The columns of year, month, day, hour, minute and second; empty if time is not so split."""
    names = [key(column.header) for column in columns]
    found = [next((i for i, n in enumerate(names) if re.fullmatch(p, n)), None) for p in _CALENDAR]
    return [] if None in found[3:5] else found


def written_dates(
    columns: Sequence[Column], values: Floats, index: int
) -> tuple[list[str], list[int]] | None:
    """Each row's date as one text, and the columns that add to it; None for plain numbers."""
    if columns[index].dated:
        return _joined(columns, values, index)
    if index in (parts := calendar_columns(columns)):
        used = [part for part in parts[3 if None in parts[:3] else 0 :] if part is not None]
        form = "" if None in parts[:3] else "{:.0f}-{:.0f}-{:.0f} "
        form += "{:.0f}:{:.0f}:" + ("00" if parts[5] is None else "{:.9f}")
        return [form.format(*row) for row in values[:, used].tolist()], used
    numbers = values[:, index]
    finite = numbers[np.isfinite(numbers)]
    least = 1e7 if key(columns[index].header).startswith("dat") else 1e13
    if not finite.size or finite.min() < least or (finite % 1).any():
        return None
    if not all(_COMPACT.fullmatch(f"{number:.0f}") for number in finite):
        return None
    found = [_COMPACT.fullmatch(f"{number:.0f}") for number in numbers]
    return ["{}-{}-{} {}:{}:{}".format(*f.groups("00")) if f else "" for f in found], []


def _joined(columns: Sequence[Column], values: Floats, index: int) -> tuple[list[str], list[int]]:
    """Loggers put the date, the time of day and the milliseconds in columns of their own."""
    cells, others = columns[index].texts(), []
    for other, column in enumerate(columns):
        if other != index and column.dated and (joined := _day_and_clock(columns[index], column)):
            cells, others = joined, [other]
            break
    after = max([index, *others]) + 1
    if after < len(columns) and key(columns[after].header) in ("ms", "msec", "millitm"):
        parts = values[:, after]
        if re.search(r":\d\d:\d\d$", cells[0]) and ((parts >= 0) & (parts < 1000)).all():
            cells = [f"{cell}.{part:03.0f}" for cell, part in zip(cells, parts, strict=True)]
            others.append(after)
    return cells, others


def _day_and_clock(one: Column, other: Column) -> list[str]:
    """The cells of a column of days and a column of times of day; empty for any other pair."""
    day, clock = sorted((one, other), key=lambda column: not has_day(column.first_text()))
    if not has_day(day.first_text()) or has_day(clock.first_text()):
        return []
    days = _MIDNIGHT.sub("", "\n".join(day.verbatim))  # pandas writes a day as its midnight.
    if ":" in days[: days.find("\n", _SAMPLED * len(day.first_text()))]:
        return []
    return [
        f"{date.strip()} {time.strip()}" if date.strip() and time.strip() else ""
        for date, time in zip(days.split("\n"), clock.texts(), strict=True)
    ]


def elapsed_seconds(cells: list[str], lines: Integers, source: Source) -> Floats:
    """NaN stands for a cell that cannot be read."""
    if (quick := _iso_seconds(cells)) is not None:
        return quick
    cells = [tidy(cell) for cell in cells]
    days, clocks = split_stamps(cells, _short_is_minutes(cells, lines, source))
    if any(days):
        numbers = _day_numbers(days, lines, source)
        stamps = [
            None if clock is None or (number := numbers.get(day)) is None else number * DAY + clock
            for day, clock in zip(days, clocks, strict=True)
        ]
    else:
        hourly = all(cell.count(":") < 2 for cell in cells) and any("." in cell for cell in cells)
        stamps = _unwrapped(clocks, DAY // 24 if hourly else DAY, source)
    origin = next((stamp for stamp in stamps if stamp is not None), None)
    if origin is None:
        cause = f"{quoted(cells[0])} is not a date: give --date-order, or --column t=..."
        raise source.error(cause, int(lines[0]))
    return np.array([np.nan if stamp is None else (stamp - origin) / 10**9 for stamp in stamps])


def _iso_seconds(cells: list[str]) -> Floats | None:
    """The commonest form, which pandas reads many times faster."""
    import pandas

    if not all(map(_ISO.fullmatch, cells)):
        return None
    try:
        stamps = pandas.to_datetime(cells, format="ISO8601", utc=True)
        return np.asarray((stamps - stamps[0]).as_unit("ns").asi8 / 1e9, dtype=float)
    except (ValueError, OverflowError):
        return None


def _short_is_minutes(cells: list[str], lines: Integers, source: Source) -> bool:
    row = next((row for row, cell in enumerate(cells[:100]) if lacks_a_field(cell)), None)
    if row is None:
        return False
    if source.options.time_unit:
        return seconds_per(source.options.time_unit) == 1
    if any(re.fullmatch(r"\d+:\d\d[.,]\d+", cell) for cell in cells[:100]):
        return True
    raise source.error(
        f"{quoted(cells[row])} may be minutes and seconds, or hours and minutes: "
        "give the unit of its last part, --time-unit s or --time-unit min",
        int(lines[row]),
    )


def _unwrapped(clocks: list[int | None], period: int, source: Source) -> list[int | None]:
    """A clock that falls by more than half of its period has started again."""
    stamps: list[int | None] = []
    turns, previous = 0, 0
    for clock in clocks:
        if clock is not None:
            turns += previous - clock > period // 2
            previous = clock
        stamps.append(None if clock is None else clock + turns * period)
    if turns:
        source.note(
            f"The clock starts again, where {'a day' if period == DAY else 'an hour'} is added."
        )
    return stamps


def _day_numbers(days: list[str], lines: Integers, source: Source) -> dict[str, int | None]:
    """The order of day and month matters only if it changes the time between rows."""
    distinct = [day for day in dict.fromkeys(days) if day]
    orders = ["dmy"] if "." in distinct[0] else ["dmy", "mdy"]
    if re.fullmatch(r"\d\d[-/]\d\d[-/]\d\d", distinct[0]):
        orders.append("ymd")
    if source.options.date_order:
        orders = [source.options.date_order]
    readings = {order: [day_number(day, order) for day in distinct] for order in orders}
    fewest = min(reading.count(None) for reading in readings.values())
    orders = [order for order in orders if readings[order].count(None) == fewest]
    gaps = {tuple(np.diff([day for day in readings[o] if day is not None])) for o in orders}
    if len(gaps) > 1:
        raise source.tie(
            f"the order of day, month and year in {quoted(distinct[1])} is not clear",
            f"give --date-order {' or '.join(orders)}",
            [Choice({"date_order": order}) for order in orders],
            int(lines[days.index(distinct[1])]),
        )
    return dict(zip(distinct, readings[orders[0]], strict=True))
