"""Dates and times as a workbook stores them: a number of days, whatever format shows it."""

import datetime

import numpy as np

from certify.tables.source import Floats

_DAY = 86_400
_LONGEST_DURATION = 400  # Days. A larger number is a date.
_LAST_DATE = 2_900_000  # Days, some way before the year 9999.
_NOISE = 0.02  # Of the last digit that is kept.
# The digits of a second that 15 digits of a day still hold.
_DATE_DECIMALS, _DURATION_DECIMALS = 5, 9


def serial_texts(days: Floats, elapsed: list[bool], epoch: datetime.datetime) -> list[str]:
    """One column's cells as text. `elapsed` marks those formatted as durations, like `[h]:mm`."""
    valid = np.abs(days) < _LAST_DATE
    days = np.where(valid, days, 0)
    dates = (days >= _LONGEST_DURATION) & ~np.array(elapsed)
    whole_days = np.where(dates, np.floor(days), 0)
    seconds = (days - whole_days) * _DAY
    seconds[dates] = _rounded(seconds[dates], _DATE_DECIMALS)
    seconds[~dates] = _rounded(seconds[~dates], _DURATION_DECIMALS)
    has_clock, has_sign = bool(seconds[dates].any()), bool((seconds < 0).any())

    def text(day: float, second: float, is_elapsed: bool) -> str:
        if not day:
            return f"{second!r} s" if is_elapsed or has_sign else _clock(second)
        carry, second = divmod(second, _DAY)
        date = epoch.date() + datetime.timedelta(days=day + carry)
        return f"{date} {_clock(second)}" if has_clock else str(date)

    cells = zip(whole_days.tolist(), seconds.tolist(), elapsed, valid.tolist(), strict=True)
    return [text(*cell) if is_valid else "#VALUE!" for *cell, is_valid in cells]


def _rounded(seconds: Floats, most: int) -> Floats:
    """To the fewest decimals, from milliseconds on, that drop nothing but a fraction's noise."""
    distinct = len(np.unique(seconds.round(most)))
    for decimals in range(3, most):
        rounded = seconds.round(decimals)
        near = (np.abs(rounded - seconds) <= _NOISE / 10**decimals).all()
        if near and len(np.unique(rounded)) == distinct:
            return rounded
    return seconds.round(most)


def _clock(seconds: float) -> str:
    """Hours go on past 24."""
    whole, nanoseconds = divmod(round(seconds * 10**9), 10**9)
    fraction = f".{nanoseconds:09}".rstrip("0") if nanoseconds else ""
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{fraction}"
