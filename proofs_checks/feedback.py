"""The feedback method: its design, and the guard that lets other inputs into its tube."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from proofs_checks.boxes import leaves
from proofs_checks.cover import UNCOVERED, Cover
from proofs_checks.graph import Tape
from proofs_checks.interval import Interval
from proofs_checks.limits import require_affordable_cover
from proofs_checks.method import Design
from proofs_checks.plans import Plan, require_rates, require_rows
from proofs_checks.replans import without_entry
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json, array
from proofs_checks.steps import Step, Stepper, constants
from proofs_checks.verdict import BadInput, Unproved, require
from proofs_checks.zonotope_tubes import carry, carry_cells
from proofs_checks.zonotopes import Zonotope

Point = tuple[float, ...]


@dataclass(frozen=True)
class Outcome:
    """Of one input at one measured state, for every disturbance."""

    landing: Zonotope  # its generators are the disturbances, then any sensor errors
    slack: Array  # of the rows that involve an input
    between: Array  # of the rows on the way to the next sample
    changes: Array  # to the plan's next input


def outcome_of(
    stepper: Stepper, k: int, possible: Zonotope, applied: Array, plan: Plan | None
) -> Outcome:
    """Of one input, from any of the `possible` states. With no `plan`, no input follows."""
    model, step = stepper.model, Step(stepper, k, possible)
    is_noisy = any(model.sensors.hi)
    if not is_noisy and (possible.bounds.lo == possible.bounds.hi).all():
        step.x = constants(possible.bounds)  # a known state needs no symbols, which spares secants
    u = constants(Interval.point(applied))
    slack, motion = step.slack(u, model.rows_at(k) & model.controlled).lo, step.advance(u)
    kept = np.arange(step.width) < stepper.disturbed
    kept[step.shared - len(model.x) : step.shared] = is_noisy
    changes = step.handover(plan, u, motion.image) if plan else np.zeros(len(u))
    return Outcome(step.enclose(motion.image).keeping(kept), slack, motion.slack.lo, changes)


class FeedbackDesign(Design):
    sections: list[Zonotope]  # the tube's set at each step, once it has one
    is_split = False

    def find_tube(self) -> None:
        start = self.start
        if self.plan is None:
            return
        cuts = self.record.get("cuts", [-1])
        require_affordable_cover(cuts, self.model.steps, self.stepper.work, "design.cuts")
        cells = leaves(start.bounds, cuts)
        self.is_split = len(cells.lo) > 1
        if self.is_split:
            self.tube, self.sections = carry_cells(self.stepper, self.plan, cells)
        else:
            self.tube, self.sections = carry(self.stepper, self.plan, start)

    def protected(self) -> Array:
        """The guard keeps the state in the tube, so only a row with an input can lose slack."""
        return np.tile(~self.model.controlled, (self.model.steps + 1, 1))

    @cached_property
    def guarded(self) -> slice:
        """The states that the guard keeps in the tube: not the memory, if only the cost reads it.

        Coq: unread_memory
        """
        model, own = self.model, len(self.model.own)
        read = Tape(model.equations.outputs[:own]).depends | model.slacks.depends
        is_fed_back = self.plan is None or self.plan.gains[..., own:].any() or model.law
        is_unread = model.memory and not (is_fed_back or read & model.mask(model.x[own:]))
        return slice(own if is_unread else None)

    def bounds_at(self, k: int) -> Interval:
        is_kept = np.arange(len(self.model.x)) < (self.guarded.stop or np.inf)
        return super().bounds_at(k).where(is_kept, Interval.between(-np.inf, np.inf))

    @cached_property
    def floors(self) -> Array:
        """The slack that a guarded input leaves between samples, so that the margins still hold.

        A limit that involves an input claims no margin, so each of its rows may be used up.
        """
        assert self.tube
        rows = self.model.rows
        steered = {(rows[i].kind, rows[i].name) for i in np.flatnonzero(self.model.controlled)}
        used_up = [(row.kind, row.name) in steered for row in rows]
        return np.where(used_up, 0.0, self.tube.slack.min(axis=0))

    @cached_property
    def outcome(self) -> Callable[[int, Point, Point], Outcome]:
        """The last is remembered, since the search for a witness asks before the guard does."""
        return lru_cache(maxsize=1)(self._outcome)

    def _outcome(self, k: int, measurement: Point, applied: Point) -> Outcome:
        if not (self.plan and self.tube):
            raise Unproved("no plan was found")
        model, states = self.model, self.stepper.measured(k, np.array(measurement))
        if k <= model.steps or not model.has_sensor.all():
            states = states.meet(self.bounds_at(k))
            require((states.lo <= states.hi).all(), "the measurement is outside the tube", k)
        if self.hold and k > model.steps:  # nothing reads a state that drifts, so any value serves
            is_open = ~self.hold.held & ~np.isfinite(states.hi - states.lo)
            states = states.where(~is_open, Interval.point(0))
        return outcome_of(self.stepper, k, Zonotope.around(states), np.array(applied), self.plan)

    def guard(self, k: int, measurement: Array, applied: Array, witness: Json) -> None:
        """This input, then the plan, is a safe plan. Coq: guarded_step, guarded_run"""
        require(not self.is_split, "a design with a split start admits no local input", k)
        require(not self.model.law, "a given law admits no other input", k)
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
        stays = outer[self.guarded].contains(outcome.landing[self.guarded], matrix)
        require(stays, "the input can lead out of the tube", k)


class FeedbackCover(Cover):
    """Each input is the plan's law, or passes the guard."""

    EVIDENCE = "witness"
    design: FeedbackDesign

    def require_covered(self, state: Array, applied: Array, action: Json) -> None:
        plan, source, has_witness = self.design.plan, action["source"], "witness" in action
        if plan and source == "cloud" and not has_witness:
            self.require_law(plan, state, applied)
        elif plan and source == "local" and has_witness:
            self.design.guard(self.k, state, applied, action["witness"])
        else:
            raise Unproved(UNCOVERED, self.k)

    def last_outcome(self) -> Outcome:
        """Of the input that was accepted last. After a replan, the design's tube says nothing."""
        assert self.previous
        k, applied = self.k - 1, self.previous.lo
        if self.outlook is None:
            return self.design.outcome(k, tuple(self.last_state), tuple(applied))
        outcome = outcome_of(self.design.stepper, k, self.last_possible(), applied, None)
        return replace(outcome, between=without_entry(self.model, outcome.between))
