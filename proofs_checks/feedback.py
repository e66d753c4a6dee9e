"""The feedback method: a tube of zonotopes, and the guard that lets other inputs into it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from proofs_checks.interval import Interval
from proofs_checks.plans import Plan, Tube, initial_slack, require_rates, require_rows
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json, array
from proofs_checks.steps import Step, Stepper, constants, distance
from proofs_checks.verdict import BadInput, Unproved, require
from proofs_checks.zonotopes import Zonotope


@dataclass(frozen=True)
class Outcome:
    """Of one input at one measured state, for every disturbance."""

    landing: Zonotope  # its generators are the disturbances, then any sensor errors
    slack: Array  # of the rows that involve an input
    between: Array  # of the rows on the way to the next sample
    changes: Array  # to the plan's next input


class FeedbackTube:
    def __init__(self, stepper: Stepper, plan: Plan, start: Zonotope | None = None) -> None:
        self.stepper, self.model, self.plan = stepper, stepper.model, plan
        self.tube, self.is_split = Tube.blank(self.model), False
        if self.model.continuous:
            sizes = (2, self.model.steps, stepper.substeps, len(self.model.x))
            self.tube.pipe = Interval(*np.full(sizes, np.nan))
        self.outcome = lru_cache(maxsize=1)(self._outcome)  # the search for a witness asks first
        self.sections = [start or stepper.start()]
        for k in range(self.model.steps + 1):
            try:
                self._extend(k)
            except Unproved as failure:
                self.tube.stopped = failure.restated(step=k)
                break
        # A guarded input keeps the tube's least slack, so the audit's margins hold for every run.
        # A limit that involves an input claims no margin, so each of its rows may be used up.
        rows = self.model.rows
        steered = {(rows[i].kind, rows[i].name) for i in np.flatnonzero(self.model.controlled)}
        used_up = [(row.kind, row.name) in steered for row in rows]
        self.floors = np.where(used_up, 0.0, self.tube.slack.min(axis=0))

    @classmethod
    def over(cls, stepper: Stepper, plan: Plan, cells: Interval) -> "FeedbackTube":
        """The union of the tubes from boxes that cover the start.

        Its sections are only boxes around that union, and it is not safe to land anywhere in them.

        Coq: cover_tree, safe_plan_theorem
        """
        parts = (cls(stepper, plan, Zonotope.around(cells[i])) for i in range(len(cells.lo)))
        whole = next(parts)
        for part in parts:
            whole.tube, whole.is_split = whole.tube.union(part.tube), True
            del whole.sections[len(part.sections) :]
        if whole.is_split:
            reached = range(len(whole.sections))
            whole.sections = [Zonotope.around(whole.tube.states[k]) for k in reached]
        return whole

    def _extend(self, k: int) -> None:
        model, tube, section = self.model, self.tube, self.sections[k]
        tube.states.lo[k], tube.states.hi[k] = section.bounds.lo, section.bounds.hi
        step = Step(self.stepper, k, section)
        u = step.follow(self.plan) if k < model.steps else constants(model.inputs.outer)
        slack = step.slack(u, model.active[k]).lo
        tube.slack[k] = slack if k else initial_slack(model, slack, ~model.controlled)
        tube.costs[k] = step.cost(u)
        if k == model.steps:
            return
        tube.inputs.lo[k], tube.inputs.hi[k] = [f.lo for f in u], [f.hi for f in u]
        if k == 0 and model.delay:
            tube.changes[0] = distance(u, constants(model.idle))
        motion = step.advance(u)
        tube.slack[k] = np.minimum(tube.slack[k], motion.slack.lo)
        if tube.pipe and motion.pipe:
            tube.pipe.lo[k], tube.pipe.hi[k] = motion.pipe.lo, motion.pipe.hi
        if k + 1 < model.steps:
            tube.changes[k + 1] = step.handover(self.plan, u, motion.image)
        self.sections.append(step.reduce(motion.image))

    def _outcome(
        self, k: int, measurement: tuple[float, ...], applied: tuple[float, ...]
    ) -> Outcome:
        model, states = self.model, self.stepper.measured(np.array(measurement))
        if k <= model.steps:
            states = states.meet(self.sections[k].bounds)
            require((states.lo <= states.hi).all(), "the measurement is outside the tube", k)
        step = Step(self.stepper, k, Zonotope.around(states))
        if not any(model.sensors.hi):
            step.x = constants(states)  # a known state needs no symbols, which spares secants
        u = constants(Interval.point(applied))
        slack, motion = step.slack(u, model.rows_at(k) & model.controlled).lo, step.advance(u)
        kept = np.arange(step.width) < self.stepper.disturbed
        kept[step.shared - len(model.x) : step.shared] = any(model.sensors.hi)
        changes = step.handover(self.plan, u, motion.image)
        return Outcome(step.enclose(motion.image).keeping(kept), slack, motion.slack.lo, changes)

    def guard(self, k: int, measurement: Array, applied: Array, witness: Json) -> None:
        """This input, then the plan, is a safe plan. Coq: guarded_step, guarded_run"""
        require(not self.is_split, "a design with a split start admits no local input", k)
        outcome, outer = self.outcome(k, tuple(measurement), tuple(applied)), self.sections[k + 1]
        require_rows(self.model, outcome.slack, k)
        require((outcome.between >= self.floors).all(), "a margin shrinks between samples", k)
        require_rates(self.model, outcome.changes, k + 1)
        matrix = np.zeros((outer.generators.shape[1], 1 + outcome.landing.generators.shape[1]))
        require(len(witness["centre"]) == len(matrix), "the witness is for another tube", k)
        matrix[:, 0] = witness["centre"]
        for i, j, value in array(witness["mixing"], (len(witness["mixing"]), 3), "witness.mixing"):
            if i % 1 or j % 1 or not (0 <= i < len(matrix) and 0 <= j < matrix.shape[1] - 1):
                raise BadInput("no such generator", "witness.mixing")
            matrix[int(i), int(j) + 1] = value
        require(outer.contains(outcome.landing, matrix), "the input can lead out of the tube", k)
