"""The check of a given law, in words and as records."""

from typing import Any

import numpy as np

from certify.replaying.findings import Findings
from certify.reporting.wording import counted
from certify.tables.source import listed, on_lines
from proofs_checks.logged_laws import SINGLE
from proofs_checks.logs import Outcome
from proofs_checks.rounding import Array


def count(found: Findings) -> int:
    return int(np.count_nonzero(found.law.outcomes == Outcome.FAILED)) if found.law else 0


def mismatches(found: Findings, most: int) -> list[dict[str, Any]]:
    """The first so many logged values that the law is proved not to give."""
    if not found.law:
        return []
    recording, model, law = found.recording, found.model, found.law
    names = (*model.own_inputs.names, *model.loop.kept.names)
    places = (*model.u[: len(model.own_u)], *recording.log.kept)
    return [
        {
            "input": names[i],
            "kind": "input" if i in model.own_u else "memory",
            "line": int(recording.lines[row]),
            "time": float(recording.times[row]) if np.isfinite(recording.times[row]) else None,
            "logged": float(recording.log.values[row, places[i]]),
            "expected": float(law.expected.lo[row, i] / 2 + law.expected.hi[row, i] / 2),
            "within": float(law.expected.hi[row, i] / 2 - law.expected.lo[row, i] / 2),
        }
        for row, i in np.argwhere(law.outcomes == Outcome.FAILED)[:most].tolist()
    ]


def _rows(found: Findings, outcome: Outcome) -> Array:
    return np.flatnonzero(found.law.by_row == outcome) if found.law else np.zeros(0, int)


def failure(found: Findings) -> list[str]:
    rows = _rows(found, Outcome.FAILED)
    return [
        f"the log departs from the law under [controller] at {counted(len(rows), 'sample')}, "
        f"{'first ' * (len(rows) > 1)}on line {first['line']}, where {first['input']} is "
        f"{first['logged']:.7g} and the law gives {first['expected']:.7g}"
        for first in mismatches(found, 1)
    ]


def unchecked(found: Findings) -> list[str]:
    if not found.law:
        return []
    lines, followed, left = found.recording.lines, found.law.followed, []
    if not followed:
        return [
            "The law was not checked: rows lie between the steps, so the log does not show what "
            "the controller measured."
        ]
    if (rows := _rows(found, Outcome.UNCHECKED)).size and rows[0] < followed:
        left.append(
            f"The law was not checked on {on_lines(lines[rows[rows < followed]])}: a value that "
            "it needs is missing or undefined there, or its memory was lost before."
        )
    if (rows := _rows(found, Outcome.UNDECIDED)).size:
        left.append(
            f"Rounding leaves the law's value too uncertain to confirm on {on_lines(lines[rows])}; "
            "log more digits, or the memory too."
        )
    if followed < len(lines):
        left.append(
            f"To bound the work, the law was checked on the first {followed:,} rows only: split "
            "the log, with a column for each entry of the memory."
        )
    return left


def assumptions(found: Findings) -> list[str]:
    if not found.law:
        return []
    model, expected = found.model, found.law.expected
    blur = np.fmax.reduce(expected.hi / 2 - expected.lo / 2, axis=0, initial=0.0)
    sizes = [f"{size:.2g} in {n}" for n, size in zip(model.own_inputs.names, blur, strict=False)]
    is_strict = model.problem.get("tolerance") == "rounding"
    rounding = "rounding" if is_strict else f"rounding by {SINGLE:.2g} in each operation"
    said = [
        f"The law acts on each row's logged measurements. Printed digits, and {rounding}, leave "
        f"its value open by up to {listed(sizes)}; a smaller departure passes unseen."
    ]
    if fresh := [name for name in model.loop.kept.names if name not in found.recording.columns]:
        said.append(f"At the first row, the memory ({listed(fresh)}) was at its `start`.")
    if len(fresh) < len(model.loop.kept):
        said.append("A logged memory is taken as it stands at the first row, whatever its `start`.")
    return said


def advice(found: Findings) -> list[str]:
    if not count(found):
        return []
    model, recording, said = found.model, found.recording, []
    if any(name in recording.columns for name in model.loop.kept.names):
        said.append("A column of the memory must hold the value before that row's update.")
    elif model.loop.kept:
        said.append("If the controller was already running, log its memory too.")
    if short := [
        n for n in (*model.loop.measured, *model.own_inputs.names) if n in recording.short
    ]:
        said.append(
            f"The values of {listed(short)} have so few digits that they were taken as exact. If "
            "they were rounded after the controller used them, log more digits."
        )
    return said
