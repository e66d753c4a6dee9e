"""What instruments say outside the rows: names, units and the time between samples."""

import re
from collections.abc import Sequence
from fractions import Fraction

from certify.tables.cells import Kind, kind
from certify.tables.dates import DAY, day_number, split_stamps
from certify.tables.layout import is_labview
from certify.tables.names import key, split_unit
from certify.tables.shapes import Layout
from certify.tables.source import Column, ImpliedTime, Source, Stretch
from certify.tables.units import plain, seconds_per

Settings = Sequence[tuple[int, list[str]]]
"""Lines outside the data, as their numbers and their cells."""

_UNITS = ("yunitlabel", "vunit", "unit", "units")
_STARTS = ("x0", "hoffset", "xstart", "tstart", "t0")
_STEP = re.compile(
    r"delta[xt]|dt|hresolution|xinc(rement)?|tinc|timestep|sampl(e|ing)(interval|period)"
)
_RATE = re.compile(r"fs|sampl(e|ing)(rate|freq|frequency)|scanrate")
_HERTZ = {"hz": 1, "khz": 10**3, "mhz": 10**6, "sa/s": 1, "s/s": 1, "ks/s": 10**3}
_QUANTITY = re.compile(
    r"([-+]?(?:\d{1,30}(?:[.,]\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d\d?\d?)?) ?(\S*)"
)


def describe_columns(layout: Layout, preamble: Settings, source: Source) -> None:
    """Add the names and units that stand above or beside the data."""
    for _, cells in preamble:
        if key(cells[0]) in _UNITS and len(cells) > max(layout.shape) - 1:
            # With a time column for each channel, LabVIEW writes a unit in every other cell.
            for column, unit in zip(layout.columns[1:], cells[1:], strict=False):
                column.unit = column.unit or unit
    if layout.heading:
        return
    for at, label in enumerate(layout.sample[0]):
        if key(label) != "recordlength" or at + 4 >= len(layout.columns):
            continue
        # Tektronix: settings in three columns, then time and value, again for each channel.
        beside = {key(row[at]): row[at + 1] for row in layout.sample[:40] if len(row) > at + 1}
        name = beside.get("source") or f"CH{at // 6 + 1}"
        layout.columns[at + 3] = Column("Time", beside.get("horizontalunits") or "s")
        layout.columns[at + 4] = Column(name, beside.get("verticalunits", ""))
        source.note(f"Columns {at + 1}-{at + 3} hold settings; the next two are time and {name}.")


def implied_time(layout: Layout, settings: Settings) -> ImpliedTime | None:
    """The time that the lines outside the data give to the rows, if they give one."""
    if is_labview(cells[0] for _, cells in settings):
        return _labview(layout, settings)
    return _rigol(layout, settings) or _stated_step(layout.start + 1, settings)


def _rigol(layout: Layout, settings: Settings) -> ImpliedTime | None:
    """Start and Increment head two columns, and their values are in the row of units."""
    names = [key(column.header) for column in layout.columns]
    if "start" in names and "increment" in names:
        at, by = names.index("start"), names.index("increment")
        for cells in [cells for _, cells in settings[-1:]] + layout.sample[:1]:
            if len(cells) > max(at, by) and (step := _seconds(cells[by])):
                stretch = Stretch(layout.start + 1, _seconds(cells[at]) or Fraction(0), step)
                return ImpliedTime("Start and Increment", [stretch], counter=0)
    return None


def _stated_step(first: int, settings: Settings) -> ImpliedTime | None:
    start, found = Fraction(0), {}
    for number, cells in settings:
        for label, value in _pairs(cells):
            name, unit = split_unit(label)
            if key(name) in _STARTS[1:]:
                start = _seconds(value, unit) or start
            elif (_STEP.fullmatch(key(name)) and (step := _seconds(value, unit))) or (
                _RATE.fullmatch(key(name)) and (step := _period(value, unit))
            ):
                found[f"{name} on line {number}"] = step
    if not found:
        return None
    origin, step = next(iter(found.items()))
    agree = step > 0 and all(abs(other - step) < step / 1000 for other in found.values())
    doubt = "" if agree else f"{' and '.join(found)} do not give one time step"
    return ImpliedTime(origin, [Stretch(first, start, step)], doubt=doubt)


def _pairs(cells: list[str]) -> list[tuple[str, str]]:
    """Settings written as `key,value`, `key,value,unit`, `key: value` or `key = value`."""
    cells = [cell for cell in cells[:20] if len(cell) < 100]
    unit = cells[2] if len(cells) == 3 and kind(cells[2]) is Kind.TEXT else ""
    pairs = [(cells[0], f"{cells[1]} {unit}")] if len(cells) > 1 else []
    for text in (" ".join(cells), *cells):
        if found := re.fullmatch(r"([^:=]+)[:=](.+)", text):
            pairs.append((found[1], found[2]))
    return [(label.strip("#%/:= "), value.strip()) for label, value in pairs]


def _quantity(text: str) -> tuple[Fraction, str] | None:
    found = _QUANTITY.fullmatch(text.strip())
    if found is None or not abs(float(digits := found[1].replace(",", "."))) < 1e30:
        return None
    return Fraction(digits if abs(float(digits)) > 1e-30 else 0), found[2]


def _seconds(text: str, unit: str = "") -> Fraction | None:
    found = _quantity(text)
    scale = seconds_per(found[1] or unit or "s") if found else None
    return found[0] * scale if found and scale else None


def _period(text: str, unit: str) -> Fraction | None:
    found = _quantity(text)
    if not found or not found[0]:
        return None
    unit = found[1] or unit or "Hz"
    scale = None if unit == "mHz" else _HERTZ.get(plain(unit))
    return 1 / (found[0] * scale) if scale else _seconds(text, unit)


def _segments(layout: Layout, settings: Settings) -> list[tuple[int, dict[str, list[str]]]]:
    """The line of each `Delta_X`, with the settings that are in force there."""
    segments: list[tuple[int, dict[str, list[str]]]] = []
    latest: dict[str, list[str]] = {}
    for number, cells in settings:
        latest[cells[0]] = [cells[i] for i in layout.shape if 0 < i < len(cells) and cells[i]]
        if cells[0] == "Delta_X":
            segments.append((number, dict(latest)))
    return segments


def _labview(layout: Layout, settings: Settings) -> ImpliedTime | None:
    stretches, stamps = [], []
    for number, segment in _segments(layout, settings):
        steps = {_seconds(cell) for cell in segment["Delta_X"]}
        starts = {_seconds(cell) for cell in segment.get("X0") or ["0"]}
        if plain((segment.get("X_Dimension") or ["time"])[0]) != "time":
            return None
        if len(steps) != 1 or len(starts) != 1 or not all(step and step > 0 for step in steps):
            doubt = f"the channels do not share one X0 and one Delta_X on line {number}"
            return ImpliedTime("Delta_X", [], doubt=doubt)
        stretches.append(Stretch(number, starts.pop() or Fraction(0), steps.pop() or Fraction(0)))
        stamps.append(_stamp(segment))
    return _in_sequence(stretches, stamps) if stretches else None


def _in_sequence(stretches: list[Stretch], stamps: list[Fraction | None]) -> ImpliedTime:
    """Segments that share one X0 are placed by their dates and times."""
    doubt = ""
    if len(stretches) > 1 and len({stretch.start for stretch in stretches}) == 1:
        known = [stamp for stamp in stamps if stamp is not None]
        if len(set(known)) < len(stretches):
            doubt = "the segments do not say when each of them begins"
        else:
            stretches = [
                Stretch(stretch.line, stretch.start + stamp - known[0], stretch.step)
                for stretch, stamp in zip(stretches, known, strict=True)
            ]
    return ImpliedTime("X0 and Delta_X", stretches, doubt=doubt)


def _stamp(segment: dict[str, list[str]]) -> Fraction | None:
    cell = " ".join(segment.get("Date", [])[:1] + segment.get("Time", [])[:1])
    (day,), (clock,) = split_stamps([cell])
    days = day_number(day, "ymd") if day else None
    return None if days is None or clock is None else Fraction(days * DAY + clock, 10**9)
