"""The unit of a column of time that states none. Each finder also gives its reason."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from certify.tables.names import key
from certify.tables.source import Column, Floats

# From 1989 to 2103 in Unix time. The range also holds today's dates in LabVIEW and GPS time.
EPOCH = (6e8, 4.2e9)
_SERIAL_DAYS = ((25_000, 75_000), (715_000, 770_000))  # Spreadsheets, and MATLAB's datenum.
_PX4_HEADER = re.compile(r"timestamp_sample|\w+\[\d+\]|\w+_valid|\w*reset_counter|device_id")
_PX4_FILE = re.compile(r"_(vehicle|sensor|actuator|estimator|battery)_\w+_\d\.csv$", re.IGNORECASE)
_PX4_LEAST_STEP, _PX4_LONGEST = 100, 1e11  # Microseconds.
_LONGEST_UPTIME = 1e10  # Microseconds.
_TICKS_STEP = 1000  # Whole numbers this far apart are seldom seconds,
_STAMP_STEP = 10  # and under `timestamp`, this far.
_TICKS_SIZE = 1e6
_SERIAL_STEP = 0.05  # Days. Rows that are dated by serial numbers come sooner.
_NEARLY_WHOLE = 2e-3


@dataclass(frozen=True)
class Counts:
    """What the header and the numbers of a column of time look like."""

    name: str
    unit: str
    whole: bool
    size: float
    step: float

    @staticmethod
    def of(column: Column, finite: Floats) -> "Counts":
        steps = np.diff(finite)
        step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
        whole, size = not (finite % 1).any(), float(np.median(finite))
        return Counts(key(column.header), column.unit, whole, size, step)

    @property
    def is_stamp(self) -> bool:
        return self.whole and self.name in ("timestamp", "timestampsample")

    @property
    def is_ticks(self) -> bool:
        return self.whole and self.step >= _TICKS_STEP

    @property
    def is_serial(self) -> bool:
        return any(low < self.size < high for low, high in _SERIAL_DAYS)


def unit_by_tool(counts: Counts, headers: Sequence[str], path: str) -> tuple[str, str] | None:
    ros = any(re.match(r"(?i)field(\.|\d*$)", header) for header in headers)
    if ros and counts.is_ticks and re.fullmatch(r"%?time|field.*stamp", counts.name):
        return "ns", ", as ROS writes it"
    px4 = _PX4_FILE.search(path) or any(map(_PX4_HEADER.fullmatch, headers))
    if px4 and counts.is_stamp and counts.step >= _PX4_LEAST_STEP and counts.size < _PX4_LONGEST:
        return "us", ", as PX4 writes it"
    return None


def unit_by_size(counts: Counts) -> tuple[str, str] | None:
    # 20 minutes in microseconds are as many as today's epoch time in seconds.
    short = counts.is_stamp and counts.size < _LONGEST_UPTIME
    uptime = short and counts.is_ticks and counts.step % 60
    for power, unit in enumerate(("s", "ms", "us", "ns")):
        if EPOCH[0] <= counts.size / 1000**power <= EPOCH[1] and not uptime:
            return unit, " since an epoch, judging by its size"
    if counts.is_serial and counts.name.startswith("dat"):
        return "d", ", as a serial date"
    return None


def is_unclear(counts: Counts) -> bool:
    """Whether something speaks against seconds."""
    step = counts.step
    in_days = counts.is_serial and 0 < step < _SERIAL_STEP and _is_whole(step * 86400)
    return (
        (in_days and not _is_whole(step * 1e4))
        or not re.fullmatch(r"(?i)[-1]?|utc|ts", counts.unit)
        or (counts.is_stamp and step >= _STAMP_STEP)
        or (counts.is_ticks and counts.size > _TICKS_SIZE)
    )


def _is_whole(number: float) -> bool:
    return number > 0.5 and abs(number - round(number)) < _NEARLY_WHOLE
