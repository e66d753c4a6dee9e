"""Headers: their units, and which of them a name means."""

import re
import unicodedata
from collections.abc import Iterator

from certify.tables.source import Column
from certify.tables.units import is_unit, plain, seconds_per

_BRACKETED = re.compile(r"(.*\S)(\s*)(?:\((.*)\)|\[(.*)\]|\{(.*)\}|<(.*)>)")
_SUFFIX = re.compile(r" in |\s*[/,]\s*|[_ .-]+|(?<=[a-z])(?=[A-Z])")
_GREEK = re.compile("[α-ω]")
_DERIVED = re.compile("set|ref|cmd|err|est$|estim|target|dot|rate$|max|min$|lim|raw|filt")
_LONGEST = 300

# Names of time, from the surest to the least sure.
_TIME_NAMES = (
    "time zeit temps tiempo tempo tijd tid czas  время 时间 時間 時刻 시간 xvalue xaxis",
    "t elapsed elapsedtime timeelapsed simtime simulationtime reltime relativetime tout tsim",
    "timestamp datetime dateandtime zeitstempel rosbagtimestamp unixtime epoch epochtime utc",
    "stamp runtime uptime timeboot systemtime logtime testtime",
)
TIME_RANKS = {name: rank for rank, names in enumerate(_TIME_NAMES) for name in names.split()}


def key(text: str) -> str:
    """A name without case, spacing or punctuation. `θ` and `theta` are the same."""
    spelled = _GREEK.sub(lambda found: unicodedata.name(found[0]).split()[-1].lower(), plain(text))
    return re.sub(r"[\s_.\[\]()\"]|(?<=\w)[-/:](?=\w)", "", spelled.replace("lamda", "lambda"))


def split_unit(header: str) -> tuple[str, str]:
    """The name and the unit of `Speed (m/s)`. Neither `q[0]` nor `der(x)` has a unit."""
    header = header.translate(str.maketrans("（）［］【】", "()[][]")).strip()
    if len(header) > _LONGEST or not (found := _BRACKETED.fullmatch(header)):
        return header, ""
    name, unit = found[1] + found[2], found[found.lastindex or 0].strip()
    while unit.count(")") > unit.count("(") or -1 < unit.find(")") < unit.find("("):
        name, bracket, rest = name.rpartition("(")  # As in `h (W/(m K))`.
        if not bracket:
            return header, ""
        unit = f"{rest}({unit}"
    if re.fullmatch(r"[\d, ]+", unit) and not (name.endswith(" ") and unit == "1"):
        return header, ""
    if header.endswith(")") and not name.endswith(" ") and (name == "der" or not is_unit(unit)):
        return header, ""
    return name.strip(), unit


def split_suffix(header: str) -> Iterator[tuple[str, str]]:
    """The ways to read a header as a name and an unbracketed unit, as in `speed_m_s`."""
    for found in _SUFFIX.finditer(header[:_LONGEST]):
        name, unit = header[: found.start()], header[found.end() :]
        # `v_n` and `i_a` are far more often subscripts than newtons and amperes.
        subscript = found[0] in ("_", ".", "") and len(name) < 3 and unit in tuple("acdfghjklnvw")
        if name and is_unit(unit) and not subscript and (found[0] or len(unit) > 1):
            yield name, unit


def spellings(column: Column) -> list[set[str]]:
    """What a column answers to, from the closest to the loosest. Only the first two keep case."""
    name, _ = split_unit(column.header)
    stems = [stem for stem, _ in split_suffix(name)]
    parts = [] if "(" in name or len(name) > _LONGEST else re.split(r"[./:\\]", name)
    if "/" in name and len(parts) == 2 and (stems or ("." not in name and name[0] == "d")):
        parts = []  # `x/m` and `dx/dt` are not paths.
    tails = ["".join(parts[i:]) for i in range(1, len(parts))]
    if tails and parts[-1] in ("data", "value"):
        tails += ["".join(parts[i:-1]) for i in range(len(parts) - 1)]
    return [
        {column.header},
        {name},
        {key(column.header), key(name)},
        {key(stem) for stem in stems},
        {key(text) for alias in column.aliases for text in (alias, split_unit(alias)[0])},
        {key(tail) for tail in tails},
    ]


def abbreviates(name: str, header: str) -> bool:
    """Whether a name starts a header's one word, and has its number or at least three letters.

    >>> [abbreviates(name, "Temperature 1 (degC)") for name in ("T1", "temp_1", "T2", "T", "t1")]
    [True, True, False, False, False]
    """
    shape = r"([^\W\d_]+)[ _]?(\d*)"
    short, long = re.fullmatch(shape, name), re.fullmatch(shape, split_unit(header)[0])
    if not (short and long and short[2] == long[2]) or len(long[1]) < len(short[1]) + 3:
        return False
    if not long[1][1:].islower() or _DERIVED.search(long[1], 1):
        return False  # Two words, as in `speedSetpoint` or `posref`.
    if len(short[1]) < 3:
        return bool(short[2]) and long[1].startswith(short[1])
    return long[1].lower().startswith(short[1].lower())


def time_reading(header: str) -> tuple[int, str] | None:
    """How surely a header names time (0 is surest), and the unit that it states."""
    name, unit = split_unit(header.lstrip("#% "))
    if key(name) in TIME_RANKS:
        return TIME_RANKS[key(name)], unit
    for stem, suffix in split_suffix(name):
        if seconds_per(suffix) and key(stem) in TIME_RANKS:
            return TIME_RANKS[key(stem)], suffix
    if found := re.fullmatch(r"(time|timestamp)(s|ms|us|ns|sec|usec)", key(name)):
        return TIME_RANKS[found[1]], found[2]
    if len(name) > 2 and seconds_per(name) and not re.fullmatch("mins?|days?", key(name)):
        return len(_TIME_NAMES), name
    if re.match(r"(?i)time ?(-|since|from|of|#?\d)", name):
        return len(_TIME_NAMES) + 1, unit
    last = re.split(r"[./]", name)[-1]
    if last != name and (last == "t" or key(last) in ("stamp", "time", "timestamp")):
        return len(_TIME_NAMES), unit
    return None


def stated_time_unit(column: Column) -> str:
    """The unit of time in a column's unit or at the end of its header; empty if there is none."""
    reading = time_reading(column.header)
    suffixes = [unit for _, unit in split_suffix(column.header)]
    worded = re.findall(r"^(?:in )?(\w+)(?: since .*| from .*)?$", column.unit)
    candidates = (column.unit, *worded, reading[1] if reading else "", *suffixes[:1])
    return next((unit for unit in candidates if seconds_per(unit)), "")
