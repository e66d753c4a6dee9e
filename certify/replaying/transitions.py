"""Puts every transition to the checker, with more effort for those that stay undecided."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from certify.replaying.search import Search
from certify.symbolic import floats
from proofs_checks.logs import (
    CHUNK,
    Log,
    Outcome,
    ask,
    chunks,
    composed,
    judge_repeats,
    judge_transitions,
    solved,
)
from proofs_checks.model import Model
from proofs_checks.rounding import Array
from proofs_checks.verdict import BadInput

LONGEST_GAP = 10  # steps
PIECES = 8  # of a step in continuous time, each with its own disturbance
EFFORTS = ((1024, 3), (64, 24))  # rows at a time, and how often their boxes may be halved
PATIENCE = 3  # batches that mostly stay undecided, before an effort is given up


@dataclass
class Transitions:
    """By the row that each starts from."""

    log: Log
    search: Search
    spans: Array
    thorough: bool = True  # whether to try to refute, and to halve boxes
    in_pieces: bool = True  # in continuous time, whether a disturbance may switch within a step
    outcomes: Array = field(init=False)
    explained: Array = field(init=False)  # as far as the recorded values go
    lowest: Array = field(init=False)  # of each disturbance, over the explanations
    highest: Array = field(init=False)

    def __post_init__(self) -> None:
        self.outcomes = np.full(len(self.spans), Outcome.UNCHECKED, dtype=np.int8)
        self.explained = np.zeros(len(self.spans), dtype=bool)
        self.lowest = np.full(len(self.log.model.w), np.nan)
        self.highest = self.lowest.copy()

    def judge(self, rows: Array) -> "Transitions":
        log, model = self.log, self.log.model
        still = rows[self.spans[rows] == 0]
        self.outcomes[still] = judge_repeats(log, still)
        for span in range(1, 2 if model.continuous else LONGEST_GAP + 1):
            chosen = rows[self.spans[rows] == span]
            with suppress(BadInput):  # the steps of a gap can outgrow the graph
                self._settle(chosen, span)
        return self

    def _settle(self, rows: Array, span: int) -> None:
        model = self.log.model
        for part in chunks(rows, max(min(CHUNK, (1 << 20) // (span * model.clock.stop)), 1)):
            self._put(part, span)
        efforts = [(size, span, halvings) for size, halvings in EFFORTS if self.thorough]
        if model.continuous:
            efforts = [(1024, PIECES, 0)] if self.in_pieces else []
        for size, parts, halvings in efforts:
            failures = 0
            for part in chunks(rows[self.outcomes[rows] == Outcome.UNDECIDED], size):
                self._put(part, parts, halvings)
                failures += np.mean(self.outcomes[part] == Outcome.UNDECIDED) > 0.5
                if failures == PATIENCE:
                    break

    def _put(self, rows: Array, parts: int, halvings: int = 0) -> None:
        model = self.log.model
        if self.thorough:
            found = judge_transitions(self.log, rows, parts, self.search, halvings)
            self.outcomes[rows], points = found
        else:
            question = ask(self.log, rows, parts)
            if model.continuous:
                points, hit = solved(model, question, parts, self.search)
            else:
                points = self.search(question)[0]
                hit = question.explained(points)
            hit &= ~(question.box.lo > question.box.hi).any(axis=1)
            self.outcomes[rows] = np.where(hit, Outcome.PASSED, Outcome.UNDECIDED)
            points[~hit] = np.nan
        self.explained[rows] = ~np.isnan(points).all(axis=1)
        w = points.reshape(-1, model.clock.stop)[:, model.w]
        self.lowest = np.fmin(self.lowest, np.fmin.reduce(w, axis=0))
        self.highest = np.fmax(self.highest, np.fmax.reduce(w, axis=0))


def residuals(log: Log, spans: Array) -> Array:
    """Each next state less the model's, from the recorded values and mid-range disturbances."""
    model: Model = log.model
    found = np.full((len(spans), len(model.own)), np.nan)
    middle = np.array(model.disturbances.middle, dtype=float)
    for rows in chunks(np.flatnonzero(spans == 1)):
        values, after = log.values[rows], log.values[rows + 1]
        values[:, model.w] = np.where(np.isnan(values[:, model.w]), middle, values[:, model.w])
        values[:, -1] = after[:, -2] - values[:, -2]
        found[rows] = after[:, model.own] - floats.evaluate(composed(model, 1), values)
    return found
