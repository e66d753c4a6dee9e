"""A log's units beside the problem's. They label and warn: no value is converted by them."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from certify.support.labels import bracketed, unit_of
from certify.tables import Table
from certify.tables.source import listed
from certify.tables.units import is_unit, seconds_per
from proofs_checks.model import Model
from proofs_checks.rounding import Array
from proofs_checks.verdict import printable

ABOUT_A_STEP = 2  # rows this many times dt apart, or this many to a step, keep the problem's clock
_SPELLINGS = {
    r"deg(ree)?s?|°": "deg",
    r"radians?": "rad",
    r"met(er|re)s?": "m",
    r"sec(ond)?s?": "s",
    r"[\s^*·.()]": "",
    r"^deg(?=[CFK]$)": "",
}


@dataclass(frozen=True)
class Clock:
    """What the rows' times are."""

    name: Literal["time", "step"]
    unit: str = ""

    @property
    def label(self) -> str:
        return bracketed(self.name, self.unit)


def clock_of(model: Model, times: Array | None) -> Clock:
    """`times` are the log's own. Without them, the rows are k dt apart."""
    if times is None and "dt" not in model.problem:
        return Clock("step")
    unit = unit_of(model.problem, "t")
    is_known = times is None or seconds_per(unit) == 1 or _keeps_to_dt(model, times)
    return Clock("time", unit if is_known else "")


def _keeps_to_dt(model: Model, times: Array) -> bool:
    lengths = np.diff(times)
    lengths = lengths[lengths > 0] / float(model.dt)
    return not lengths.size or 1 / ABOUT_A_STEP < float(np.median(lengths)) < ABOUT_A_STEP


def unit_warnings(
    model: Model, table: Table, found: Mapping[str, int], times: Array | None
) -> list[str]:
    said = []
    pairs = {n: (table.columns[i].unit, unit_of(model.problem, n)) for n, i in found.items()}
    if differing := [
        printable(f"{name} in {logged}, not {stated}")
        for name, (logged, stated) in pairs.items()
        if is_unit(logged) and is_unit(stated) and _evened(logged) != _evened(stated)
    ]:
        said.append(f"units: the log has {listed(differing)}; its values are taken as they stand")
    unit = unit_of(model.problem, "t")
    if times is not None and seconds_per(unit) not in (None, 1) and not _keeps_to_dt(model, times):
        said.append(
            f"units.t: a log's time is turned into seconds, but the problem's is in {unit}; if the "
            f"log's numbers are in {unit} too, --time-unit s takes them as they stand"
        )
    return said


def _evened(unit: str) -> str:
    """
    >>> [_evened(unit) for unit in ("m/s²", "m/sec^2", "°C", "degC", "N·m", "mN")]
    ['m/s2', 'm/s2', 'C', 'C', 'Nm', 'mN']
    """
    unit = unicodedata.normalize("NFKC", unit)
    for pattern, spelling in _SPELLINGS.items():
        unit = re.sub(pattern, spelling, unit)
    return unit
