"""Puts a log with missing states to the checker, under the least tolerance that explains it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from certify.replaying import estimates
from certify.replaying.tolerance import (
    DWARFED,
    SMALL,
    Tolerances,
    Warnings,
    share_of_step,
    with_tolerance,
)
from certify.replaying.witness import Witness
from proofs_checks.logged_states import Trajectories, Tube, carry, judge_rows
from proofs_checks.logs import Log, Outcome
from proofs_checks.model import Model
from proofs_checks.rounding import Array


@dataclass(frozen=True)
class Followed:
    log: Log
    tube: Tube
    outcomes: Array  # by row: whether one trajectory explains the log up to it
    is_displaced: Array  # by state: whether it was first measured outside its initial range


def unsensed(model: Model, measured: Sequence[str]) -> list[int]:
    return [i for i, name in enumerate(model.own_states.names) if name not in measured]


def needs_trajectory(log: Log, measured: Sequence[str]) -> bool:
    """Two rows say little without every state, and nothing of a measured definition."""
    is_missing = np.isnan(log.values)
    hidden, outputs = unsensed(log.model, measured), log.model.outputs
    return bool(is_missing[:, hidden].any() or not is_missing[:, outputs].all())


@np.errstate(all="ignore")
def follow(log: Log, spans: Array, tolerances: Tolerances) -> tuple[Followed, Warnings]:
    """As for single transitions, the integrator's error counts only if the log needs it."""
    model = log.model
    start = np.tile(abs(model.own_states.outer).hi, (len(log.values), 1))
    first = _follow(with_tolerance(log, estimates.float32_tolerance(_filled(log, start))), spans)
    is_open = np.isin(first.outcomes, (Outcome.FAILED, Outcome.UNDECIDED)).any()
    if not (is_open and len(first.tube) and set(model.own) - set(model.stated_tolerance)):
        return first, ()
    # Only now are there points at which to estimate the errors.
    rows = np.arange(len(first.tube))
    seen = _filled(
        first.log[rows], first.tube.centres.clip(first.tube.states.lo, first.tube.states.hi)
    )
    tolerance = np.maximum(first.log.tolerance, estimates.float32_tolerance(seen))
    warnings: Warnings = ()
    if model.rate:
        error = estimates.integration_error(seen, rows)
        generous = with_tolerance(log, tolerance + np.maximum(DWARFED * error, SMALL * seen.sizes))
        if first.tube.is_empty and _ends_alike(carry(Trajectories(generous, spans)), first.tube):
            return first, ()  # no integration error is this large
        more, warnings = tolerances.for_integration(seen, error, share_of_step(log, spans))
        tolerance = np.maximum(tolerance, more)
    if not (tolerance > first.log.tolerance).any():
        return first, warnings
    return _follow(with_tolerance(log, tolerance), spans), warnings


def _ends_alike(one: Tube, other: Tube) -> bool:
    return (one.is_empty, len(one)) == (other.is_empty, len(other))


def _filled(log: Log, states: Array) -> Log:
    values, own = log.values.copy(), log.model.own
    values[:, own] = np.where(np.isnan(values[:, own]), states, values[:, own])
    return replace(log, values=values)


def _follow(log: Log, spans: Array) -> Followed:
    wanted = Trajectories(log, spans)
    tube = carry(wanted)
    points = Witness(wanted, tube).search() if len(tube) else log.values[:0]
    return Followed(log, tube, judge_rows(wanted, tube, points), wanted.is_displaced)
