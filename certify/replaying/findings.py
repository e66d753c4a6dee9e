"""All that a replay found, as arrays over the rows of the log."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from certify.problem.problem import Problem
from certify.replaying.hidden_states import Followed, follow, needs_trajectory, unsensed
from certify.replaying.least_bounds import LeastBounds, least_bounds
from certify.replaying.limits import Limit, judge_limits
from certify.replaying.recording import Recording
from certify.replaying.search import Search
from certify.replaying.tolerance import Tolerances, Warnings
from certify.replaying.transitions import Transitions, residuals
from certify.support.labels import labelled, unit_of
from proofs_checks import logs
from proofs_checks.logged_laws import LawCheck, judge_law
from proofs_checks.logs import Outcome
from proofs_checks.model import Model
from proofs_checks.rounding import Array
from proofs_checks.verdict import Verdict

VIOLATED = (Outcome.OVER, Outcome.FAILED)
SAMPLED = 1000
NEAR = (Outcome.UNDECIDED, Outcome.OVER)


@dataclass(frozen=True)
class Findings:
    problem: Problem
    file: str
    recording: Recording
    limits: list[Limit]
    transitions: Array  # the outcome of each, by the row that it starts from
    residuals: Array
    bounds: LeastBounds
    tolerance_warnings: Warnings
    law: LawCheck | None
    followed: Followed | None  # if the log is judged as a whole, for want of some states

    @property
    def warnings(self) -> list[str]:
        return [*self.problem.warnings, *self.recording.warnings, *self.tolerance_warnings]

    def unit(self, name: str) -> str:
        return unit_of(self.model.problem, name)

    def labelled(self, name: str) -> str:
        return labelled(self.model.problem, name)

    @property
    def tolerance(self) -> list[float]:
        """By state, as the checker applied it. A stated one is as the problem writes it."""
        stated, applied = self.model.stated_tolerance, self.recording.log.tolerated.hi
        return [float(stated.get(i, size)) for i, size in enumerate(applied)]

    @property
    def model(self) -> Model:
        return self.recording.log.model

    @cached_property
    def verdict(self) -> Verdict:
        outcomes = [self.transitions, *(limit.outcomes for limit in self.limits)]
        outcomes += [self.law.by_row] if self.law else []
        unreached = any(limit.unreached.size for limit in self.limits)
        outcomes += [self.followed.outcomes] if self.followed else []
        hidden = unsensed(self.model, self.problem.measured) if self.followed else []
        return logs.verdict(self.recording.log, outcomes, unreached, hidden)

    @cached_property
    def largest_residuals(self) -> Array:
        return np.asarray(np.fmax.reduce(np.abs(self.residuals), axis=0, initial=np.nan))

    @cached_property
    def rounding_would_explain(self) -> bool:
        """Whether the few digits that were taken as exact may be why a transition fails."""
        recording, rows = self.recording, self.ending(Outcome.FAILED)[:SAMPLED] - 1
        coarse = [recording.short.get(name, 0.0) for name in self.model.own_states.names]
        if self.followed or not (rows.size and any(coarse)):
            return False
        log = replace(recording.log, blur=recording.log.blur.copy())
        log.blur[:, self.model.own] += coarse
        retry = Transitions(log, Search(self.model), recording.spans, thorough=False)
        with np.errstate(all="ignore"):
            return bool(retry.judge(rows).explained[rows].all())

    def ending(self, outcome: Outcome) -> Array:
        """The rows at which the transitions with this outcome end."""
        return np.flatnonzero(self.transitions == outcome) + 1


def rows_with(limit: Limit, *outcomes: Outcome) -> Array:
    return np.flatnonzero(np.isin(limit.outcomes, outcomes))


def stretches(rows: Array) -> tuple[Array, Array]:
    """The first and last of each run of consecutive rows."""
    breaks = np.diff(rows) != 1
    return rows[np.append(True, breaks)[: len(rows)]], rows[np.append(breaks, True)[: len(rows)]]


def examine(problem: Problem, file: str, recording: Recording, tolerances: Tolerances) -> Findings:
    log, spans = recording.log, recording.spans
    law, log = judge_law(log, spans) if log.model.law else (None, log)
    followed = None
    if needs_trajectory(log, problem.measured):
        followed, warnings = follow(log, spans, tolerances)
        log, outcomes = followed.log, followed.outcomes[1:]
        bounds = LeastBounds({}, np.zeros(0, dtype=int), {})
    else:
        transitions, warnings = tolerances.judged(log, spans)
        log, outcomes = transitions.log, transitions.outcomes
        bounds = least_bounds(problem, transitions)
    return Findings(
        problem,
        file,
        replace(recording, log=log),
        judge_limits(log, spans, followed.tube if followed else None),
        outcomes,
        residuals(log, spans),
        bounds,
        warnings,
        law,
        followed,
    )
