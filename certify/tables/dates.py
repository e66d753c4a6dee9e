"""Dates and times of day, to whole nanoseconds. The computer's own time zone plays no part."""

import re
from collections.abc import Sequence
from datetime import date

DAY = 86_400 * 10**9
_NAMES = "jan feb mar,mär,mrz apr may,mai jun jul aug sep oct,okt nov dec,dez"
_MONTHS = {name: i for i, names in enumerate(_NAMES.split(), 1) for name in names.split(",")}
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:(?P<date>\d{4}(?P<a>[-/.])\d\d?(?P=a)\d\d?|\d\d?(?P<b>[-/.])\d\d?(?P=b)(?:\d{4}|\d\d)"
    rf"|\d\d?\.?[- /]?{_MONTH}[- /]?(?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}}"
    rf"|\d{{4}}-{_MONTH}-\d\d?|\d{{8}}(?=[t _]\d\d:)|\d{{1,5}}(?= days?))(?: days?)?"
    r"(?:$|[t_:/-]|,? +))?"
    r"(?:(?P<hours>\d{1,4}):(?P<minutes>[0-5]?\d)(?::(?P<seconds>[0-5]?\d|60))?"
    r"(?:[.,](?P<fraction>\d+)|:(?P<milli>\d{3}))? ?(?P<half>[ap]m)?"
    rf" ?(?P<zone>{'|'.join(_ZONES)})? ?(?P<offset>[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE | re.ASCII,
)
_REWRITES = (
    (re.compile(r"(?:\w{3} )?(\w{3}) +(\d\d?) ([\d:.]+(?: [A-Z]+)?) (\d{4})"), r"\1 \2 \4 \3"),
    (re.compile(r"(\d{4}-\d\d-\d\d|\d{8})[T _-](\d\d)[-.]?(\d\d)[-.]?(\d\d\S*)"), r"\1 \2:\3:\4"),
    # A time with dots is no date if it follows one, or has a fraction or a half of the day.
    (re.compile(r"(\S{6,11},?[ T_])(\d\d?)\.(\d\d)\.(\d\d.{0,20})"), r"\1\2:\3:\4"),
    (re.compile(r"(?i)(\d\d?)\.(\d\d)\.(\d\d(?:[.,]\d+| ?[ap]m))"), r"\1:\2:\3"),
)


def _parse(cell: str) -> re.Match[str] | None:
    """Also reads the form of C's `ctime`, and clocks written without colons."""
    found = _STAMP.fullmatch(cell) if cell else None
    for pattern, template in () if found else _REWRITES:
        if other := pattern.fullmatch(cell):
            return _STAMP.fullmatch(other.expand(template))
    return found


def is_date(cell: str) -> bool:
    return _parse(cell) is not None


def has_day(cell: str) -> bool:
    found = _parse(cell)
    return bool(found and found["date"])


def lacks_a_field(cell: str) -> bool:
    """Whether this is like `12:30`, which may be hours and minutes or minutes and seconds."""
    return re.fullmatch(r"\d+:\d\d", cell) is not None


def split_stamps(
    cells: Sequence[str], short_is_minutes: bool = False
) -> tuple[list[str], list[int | None]]:
    """Each cell's date as written, and the nanoseconds into that day; None if unreadable."""
    days: list[str] = []
    clocks: list[int | None] = []
    known: dict[str, str] = {}
    for cell in cells:
        found = _parse(cell)
        day = (found["date"] or "") if found else ""
        days.append(known.setdefault(day, day))
        clocks.append(_clock(found, short_is_minutes) if found else None)
    return days, clocks


def day_number(text: str, order: str) -> int | None:
    """A date as a count of days, or None if there is no such date."""
    if text.isdigit() and len(text) < 8:
        return int(text)
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+", text)
    if name := re.search(r"[^\W\d]{3}", text):
        order = "ydm" if len(parts[0]) == 4 else "dym"
        parts.append(str(_MONTHS.get(name[0].lower(), 0)))
    elif len(parts[0]) == 4:
        order = "ymd"
    year, month, day = (int(parts[order.index(letter)]) for letter in "ymd")
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return date(year, month, day).toordinal()
    except ValueError:
        return None


def _clock(found: re.Match[str], short_is_minutes: bool) -> int:
    if found["hours"] is None:
        return 0
    hours, minutes = int(found["hours"]), int(found["minutes"])
    fraction = found["fraction"] or found["milli"] or ""
    if half := found["half"]:
        hours = hours % 12 + (12 if half.lower() == "pm" else 0)
    if found["seconds"] is None and (fraction or short_is_minutes):
        seconds = 60 * hours + minutes
    else:
        seconds = 3600 * hours + 60 * minutes + int(found["seconds"] or 0)
    if offset := found["offset"]:
        shift = 3600 * int(offset[1:3]) + 60 * int(offset[3:].lstrip(":") or 0)
        seconds -= shift if offset[0] == "+" else -shift
    elif zone := found["zone"]:
        seconds -= 3600 * _ZONES[zone.lower()]
    return seconds * 10**9 + int(fraction[:9].ljust(9, "0"))
