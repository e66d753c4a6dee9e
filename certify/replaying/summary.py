"""A replay's tables as text, for the terminal and the report alike. Long ones are cut short."""

from dataclasses import dataclass
from typing import SupportsFloat

import numpy as np

from certify.replaying import law_wording
from certify.replaying.findings import NEAR, VIOLATED, Findings, rows_with, stretches
from certify.replaying.limits import Limit
from certify.support.figures import figure
from certify.support.labels import bracketed
from certify.support.quantities import amount
from proofs_checks.logs import Outcome

DIGITS_OF_TIME = 6


@dataclass(frozen=True)
class Listing:
    headers: list[str]
    rows: list[list[str]]
    left_out: int = 0
    entries: str = "stretches"

    @property
    def remark(self) -> str:
        return f"And {self.left_out:,} more {self.entries}: see --json." if self.left_out else ""


def _slack(value: float | None) -> str:
    """Rounded down, once the last bits that outward rounding added are dropped."""
    return amount(None if value is None else float(f"{value:.10g}"), -1)


def _title(found: Findings, limit: Limit) -> str:
    return bracketed(limit.title, found.unit(limit.name))


def _time_header(found: Findings) -> str:
    return bracketed(found.recording.clock.name.capitalize(), found.recording.clock.unit)


def _time(value: float | None) -> str:
    """It has to tell a row from the next."""
    return figure(value, digits=DIGITS_OF_TIME)


def margins(found: Findings) -> Listing:
    rows = []
    for limit in found.limits:
        line = "-" if limit.least is None else str(found.recording.lines[np.nanargmin(limit.slack)])
        counts = [len(rows_with(limit, *kind)) for kind in (VIOLATED, NEAR, [Outcome.UNCHECKED])]
        rows.append([_title(found, limit), _slack(limit.least), line, *(f"{n:,}" for n in counts)])
    return Listing(["Limit", "Margin", "On line", "Violated", "Too near", "Not checked"], rows)


def _place(found: Findings, first: int, last: int) -> list[str]:
    lines, times = found.recording.lines, found.recording.times
    if first == last:
        return [str(lines[first]), _time(times[first])]
    return [f"{lines[first]}-{lines[last]}", f"{_time(times[first])} to {_time(times[last])}"]


def samples(found: Findings, near: bool, most: int) -> Listing:
    """Runs of samples that violate a limit, or that are too near it. Each limit's first leads."""
    runs: list[tuple[int, int, int, Limit]] = []
    total = 0
    for limit in found.limits:
        firsts, lasts = stretches(rows_with(limit, *(NEAR if near else VIOLATED)))
        total += len(firsts)
        runs += [(i, firsts[i], lasts[i], limit) for i in range(min(len(firsts), most))]
    shown = sorted(sorted(runs, key=lambda run: run[:2])[:most], key=lambda run: run[1])
    rows = [
        [
            _title(found, limit),
            *_place(found, a, b),
            f"{b - a + 1:,}",
            _slack(limit.slack[a : b + 1].min()),
        ]
        for _, a, b, limit in shown
    ]
    title = "Too near to call" if near else "Violated"
    return Listing(
        [title, "Lines", _time_header(found), "Samples", "Margin"], rows, total - len(rows)
    )


def unexplained(found: Findings, most: int) -> Listing:
    firsts, lasts = stretches(found.ending(Outcome.FAILED))
    rows, sizes = [], found.recording.log.sizes
    for a, b in zip(firsts[:most], lasts[:most], strict=True):
        misses = np.nan_to_num(found.residuals[a - 1 : b])
        worst = misses[np.abs(misses).argmax(axis=0), np.arange(len(sizes))]
        order = [
            i for i in np.argsort(-np.abs(worst) / sizes)[:3] if abs(worst[i]) > 1e-9 * sizes[i]
        ]
        named = [(found.problem.states[i], worst[i]) for i in order]
        text = ", ".join(f"{name} {miss:+.3g} {found.unit(name)}".strip() for name, miss in named)
        rows.append([*_place(found, a, b), f"{b - a + 1:,}", text or "-"])
    headers = [
        "Unexplained, ending on lines",
        _time_header(found),
        "Transitions",
        "Largest residuals",
    ]
    return Listing(headers, rows, len(firsts) - len(rows))


def mismatches(found: Findings, most: int) -> Listing:
    rows = [
        [
            found.labelled(m["input"]),
            str(m["line"]),
            _time(m["time"]),
            f"{m['logged']:.7g}",
            f"{m['expected']:.7g}",
        ]
        for m in law_wording.mismatches(found, most)
    ]
    headers = ["Not as the law gives", "Line", _time_header(found), "Logged", "Expected"]
    return Listing(headers, rows, law_wording.count(found) - len(rows), "mismatches")


def residuals(found: Findings) -> Listing:
    model = found.model
    columns = (
        model.own_states.names,
        found.largest_residuals,
        model.sensors.hi[: len(model.own)],
        found.tolerance,
    )
    rows = [
        [found.labelled(name), amount(miss), amount(float(error)), amount(tolerance)]
        for name, miss, error, tolerance in zip(*columns, strict=True)
        if miss == miss
    ]
    return Listing(["State", "Largest one-step residual", "Sensor error", "Tolerance"], rows)


def bounds(found: Findings) -> Listing:
    declared, whole, rows = found.model.disturbances, found.bounds.whole, []
    for name, lo, hi in zip(declared.names, declared.lo, declared.hi, strict=True):
        if least := found.bounds.ranges.get(name):
            within = "yes" if lo <= least[0] and least[1] <= hi else "no"
            rows.append([found.labelled(name), _range(lo, hi), _range(*least), within])
            rows[-1] += [_range(*whole.get(name, (lo, hi)))] if whole else []
    headers = ["Disturbance", "Declared", "Least for this log", "Within"]
    return Listing(headers + ["With exact sensors"] * bool(whole), rows)


def _range(lo: SupportsFloat, hi: SupportsFloat) -> str:
    return f"[{float(lo):.12g}, {float(hi):.12g}]"
