"""The tolerance of the states for which the problem states none.

This only chooses. The checker judges the log under the choice, and the assumptions state it.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from certify.replaying import estimates
from certify.replaying.search import Search
from certify.replaying.timing import NEAREST
from certify.replaying.transitions import Transitions
from certify.results.tolerance import chosen_states, tolerance_warnings
from certify.support.figures import figure
from certify.support.progress import Progress
from certify.symbolic.model_error import SAFETY, rounded_up
from proofs_checks.logs import ALLOWANCE, Log, Outcome
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.rounding import Array
from proofs_checks.verdict import BadInput, Unproved

SMALL = 1e-3  # of a state's spread in the log: a tolerance that hides no fault of note
LARGE = 0.02  # the same, for an audit's tolerance that deserves a warning
DWARFED = 30  # times the integration error at the log's points: no miss this large comes from it
RESTING = 10  # times its float32 tolerance: small for a state that has no spread
# What the planner does in a few seconds.
MOST_UNKNOWNS = 1500  # steps, times states and inputs
MOST_OPERATIONS = 50_000  # steps, times the nodes of one

Warnings = tuple[str, ...]


@dataclass
class Tolerances:
    """For all the readings of one log, which share one plan."""

    model: Model
    progress: Progress

    @np.errstate(all="ignore")
    def judged(self, log: Log, spans: Array) -> tuple[Transitions, Warnings]:
        """Most logs need no more than float32 rounding, which spares them the planner."""
        first = self._judge(log, spans, estimates.float32_tolerance(log))
        log, model = first.log, self.model
        rows = np.flatnonzero(np.isin(first.outcomes, (Outcome.FAILED, Outcome.UNDECIDED)))
        if not (rows.size and model.rate and _chosen(model).any()) or model.continuous:
            return first, ()
        error, share = estimates.integration_error(log, rows), share_of_step(log, spans)
        if not _could_be_explained(first, rows, np.maximum(DWARFED * error, SMALL * log.sizes)):
            return first, ()
        more, warnings = self.for_integration(log, error, share)
        if not (more > log.tolerated.hi)[_chosen(model)].any():
            return first, warnings
        return self._judge(log, spans, np.maximum(more, log.tolerance)), warnings

    def for_integration(self, log: Log, error: Array, share: float) -> tuple[Array, Warnings]:
        """What may be allowed for the integrator's `error`, in this share of a step."""
        design = self._design
        return _audited(log, design, share) if design else _estimated(log, share * error)

    def _judge(self, log: Log, spans: Array, tolerance: Array) -> Transitions:
        log = with_tolerance(log, tolerance)
        return Transitions(log, Search(log.model), spans).judge(np.arange(len(spans)))

    @cached_property
    def _design(self) -> Design | None:
        """The one that `audit` certifies, if there is one and it is quick to find."""
        model = self.model
        unknowns, operations = model.steps * model.u.stop, model.steps * len(model.step.nodes)
        if unknowns > MOST_UNKNOWNS or operations > MOST_OPERATIONS:
            return None
        self.progress("Planning, to find the audit's tolerance")
        return _audited_design(model)


def with_tolerance(log: Log, tolerance: Array) -> Log:
    return replace(log, tolerance=np.array(rounded_up(np.nan_to_num(tolerance, posinf=0))))


def _chosen(model: Model) -> Array:
    return np.asarray(chosen_states(model)[model.own])


@lru_cache(maxsize=1)
def _audited_design(model: Model) -> Design | None:
    """Remembered, since a program often replays many logs of one plant."""
    from certify.planning import planner  # only such a log waits for the solvers

    with suppress(BadInput, Unproved):  # a problem that cannot be planned can still be replayed
        design = planner.plan(model)
        return None if design.failure else design
    return None


def share_of_step(log: Log, spans: Array) -> float:
    """Of the usual row. If each of many rows in a step got a whole step's, faults would hide."""
    lengths = np.diff(log.values[:, -2])[spans == 1]
    share = float(np.median(lengths)) / float(log.model.dt) if lengths.size else 1.0
    return share if share < 1 - NEAREST else 1.0


def _could_be_explained(found: Transitions, rows: Array, generous: Array) -> bool:
    log = replace(found.log, tolerance=np.nan_to_num(found.log.tolerance + generous))
    retry = Transitions(log, found.search, found.spans, thorough=False)
    return bool(retry.judge(estimates.spaced(rows)).explained.any())


def _audited(log: Log, design: Design, share: float) -> tuple[Array, Warnings]:
    """It is 0 where the audit fell back to the claim about the integrator's map."""
    more, warnings = share * design.allowance.tolerance[log.model.own], tolerance_warnings(design)
    if (worst := _too_large(log, more, LARGE)) is not None:
        warnings += (
            f"tolerance: the audit's is {_amount(log, more, worst)}, which is large beside what "
            "that state does in this log, and a smaller fault passes unseen. More `substeps`, or "
            "a stated `tolerance`, would sharpen the check",
        )
    return more, warnings


def _estimated(log: Log, error: Array) -> tuple[Array, Warnings]:
    """No proof vouches that the task can bear this tolerance, so it has to be small."""
    if (worst := _too_large(log, SAFETY * error, SMALL)) is None:
        return SAFETY * error, ()
    warning = (
        "tolerance: the log is held to the integrator's map, and not the differential equation. "
        f"In one step they differ by up to {_amount(log, error, worst)} (an estimate), which is "
        "too much to allow for. More `substeps` would cure that"
    )
    return np.zeros(len(error)), (warning,)


def _too_large(log: Log, tolerance: Array, share: float) -> int | None:
    """The state whose tolerance is furthest above this share of its spread, if any is."""
    rounding = RESTING * log.tolerated.hi + ALLOWANCE * log.sizes
    ratios = _chosen(log.model) * tolerance / (share * estimates.spreads(log) + rounding)
    return int(ratios.argmax()) if ratios.max() > 1 else None


def _amount(log: Log, sizes: Array, i: int) -> str:
    return f"{figure(sizes[i], digits=2)} in {log.model.own_states.names[i]}"
