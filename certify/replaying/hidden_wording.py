"""What is said of a log with missing states."""

from itertools import compress

import numpy as np

from certify.replaying.findings import Findings
from certify.tables.source import listed
from proofs_checks.logs import Outcome


def failure(found: Findings) -> list[str]:
    if not (found.followed and found.followed.tube.is_empty):
        return []
    line = found.recording.lines[len(found.followed.tube)]
    doubt = ", but the log begins outside those ranges" * found.followed.tube.is_doubted
    return [
        f"no trajectory of the model from its initial ranges explains the log up to line {line}"
        + doubt
    ]


def unchecked(found: Findings) -> list[str]:
    if not found.followed:
        return []
    tube, lines, left = found.followed.tube, found.recording.lines, []
    if tube.obstacle:
        left.append(f"The states were not followed to line {lines[len(tube)]}: {tube.obstacle}.")
    if (rows := np.flatnonzero(found.followed.outcomes[: len(tube)] == Outcome.UNDECIDED)).size:
        left.append(
            f"No trajectory was found that explains line {lines[rows[0]]} and all the rest, but "
            "none was ruled out there."
        )
    return left


def assumptions(found: Findings) -> list[str]:
    if not found.followed:
        return []
    start = "At the first row, each state is in its initial range."
    if moved := list(compress(found.problem.states, found.followed.is_displaced)):
        start = (
            f"The first row has {listed(moved)} outside the initial range. Every other state is "
            "taken to be in its own there all the same, which the log does not show."
        )
    said = [
        start,
        "Each measurement is within its sensor error of the true value. Where a limit needs a "
        "missing state, its margin is a bound over every trajectory that explains the log so far.",
    ]
    if names := found.model.uncertain.names:
        said.append(f"A trajectory may take new values of {listed(names)} at each step.")
    return said


def advice(found: Findings) -> list[str]:
    if not found.followed:
        return []
    said, short = [], [name for name in found.problem.measured if name in found.recording.short]
    if found.followed.tube.is_empty:
        said.append(
            "If the log does not begin where the task does, give [states] the ranges at its first "
            "row. Otherwise check the disturbances, [sensors] and the model."
        )
        if short:
            said.append(
                f"The values of {listed(short)} have so few digits that they were taken as exact. "
                "If they were rounded, add that to [sensors]."
            )
    elif any(limit.outcomes.max() == Outcome.UNDECIDED for limit in found.limits):
        said.append(
            "Narrower initial ranges, or a further sensor, would narrow the missing states."
        )
    return said
