"""Which safe plan covers each input of a run: the hypothesis of the safe-plan theorem."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Literal

import numpy as np

from proofs_checks.environment import require_ieee_arithmetic
from proofs_checks.estimates import corrected
from proofs_checks.interval import Interval
from proofs_checks.method import Design
from proofs_checks.plans import Plan, given_law, require_rates
from proofs_checks.replans import (
    Outlook,
    Pause,
    check_replan,
    is_within,
    look_ahead,
    most_steps,
    read_plan,
)
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json, array
from proofs_checks.steps import Step, constants
from proofs_checks.verdict import Unproved, require
from proofs_checks.zonotopes import Zonotope

UNCOVERED = "no safe plan covers the input"


class Cover(ABC):
    """Takes a run's actions in order. A live controller asks it before applying each one.

    It presumes what `check_run` shows: an allowed start, and transitions that the model allows.
    Where that fails, `lapse` must be called. A state has NaN for each entry that was lost.

    Coq: safe_plan_theorem, proposition_3, certified_stretch
    """

    EVIDENCE: str  # the key under which an action holds this method's proof

    def __init__(self, design: Design, first: int = 0) -> None:
        if design.failure:
            raise design.failure
        self.design, self.model, self.allowance = design, design.model, design.allowance
        self.k = first
        self.previous = self.model.idle if self.model.delay and not first else None
        self.plan = design.plan  # the one that was followed last
        self.is_covered = not first  # whether the state is in a safe plan's tube
        self.outlook: Outlook | None = None  # of the last replan, if the run has had one
        self.last_state = np.zeros(0)
        self._last_possible: Zonotope | None = None  # kept only if `last_state` does not give it
        self.is_estimating = False  # whether to follow what each unmeasured state may be
        self.keeps_margins = False  # whether a replan may use no more room than the design does
        self._estimate: tuple[bytes, Zonotope] | None = None
        self._remembered: tuple[object, Outlook] | None = None

    @abstractmethod
    def require_covered(self, state: Array, applied: Array, action: Json) -> None:
        """Before step N, and before any replan: the input begins a safe plan from this state."""

    @np.errstate(all="ignore")
    def accept(self, state: Array, action: Json) -> None:
        """Moves on one step if the action is safe; else raises, and changes nothing."""
        require_ieee_arithmetic()
        k, is_whole = self.k, bool(np.isfinite(state).all())
        require(self.design.hold or k < self.model.steps, "no input follows the last step", k)
        applied = array(action["input"], (len(self.model.u),), "action.input")
        allowed = Interval.point(applied).inside(self.model.inputs.outer)
        require(allowed.all(), "the input is outside its range", k)
        self.require_rate(applied)
        is_followed = self.is_estimating and not (self.keeps_margins and k >= self.model.steps)
        possible = self.possible(state) if is_followed or not is_whole else None
        if "replan" in action:
            self._replan(state, applied, action)
        else:
            require(self.is_covered and is_whole, UNCOVERED, k)
            self._go_on(state, applied, action)
        self.is_covered, self.last_state, self._last_possible = True, state, possible
        self._move_on(applied)

    def prepare_for(self, may_replan: bool) -> None:
        """For a run that will have replan sections.

        With an observer, they are also how any local input is proved: see `is_within`.
        """
        self.is_estimating = not self.model.has_sensor.all()
        self.keeps_margins = self.model.is_observed and not may_replan

    def lapse(self) -> None:
        """Nothing known so far can be relied on. Only a replan covers an input again."""
        self.is_covered = False

    def skip(self, applied: Array) -> None:
        """Moves on past an input that nothing covers."""
        self.lapse()
        self._move_on(applied)

    def _move_on(self, applied: Array) -> None:
        self.k, self.previous = self.k + 1, Interval.point(applied)
        self._remembered = self._estimate = None

    @property
    def source_of_plan(self) -> Literal["cloud", "failsafe", "hold"]:
        """What an action that goes on with the plan followed last is called."""
        if self.k >= max(self.model.steps, self.plan.end if self.plan else 0):
            return "hold"
        return "cloud" if self.plan is self.design.plan else "failsafe"

    def _go_on(self, state: Array, applied: Array, action: Json) -> None:
        is_holding = self.source_of_plan == "hold"
        by_method = not (is_holding or self.outlook)
        self._require_only(action, {"costs", self.EVIDENCE} if by_method else set())
        if by_method:
            return self.require_covered(state, applied, action)
        require(action["source"] == self.source_of_plan, UNCOVERED, self.k)
        hold = self.design.hold
        plan = hold.law_at(self.k) if hold and is_holding else self.plan
        assert plan
        return self.require_law(plan, state, applied)

    def _replan(self, state: Array, applied: Array, action: Json) -> None:
        self._require_only(action, {"replan"})
        require(action["source"] == "local" and not self.model.law, UNCOVERED, self.k)
        require(self.k or self.design.tube, "no plan proves the rows at the start", self.k)
        record, plan = action["replan"], self.plan
        if "plan" in record:
            is_counted = len(record["plan"]["inputs"]) < record["steps"]  # as work, beforehand
            require(is_counted, "no new plan is proved: it is longer than its steps", self.k)
            plan = read_plan(self.design, self.k, record["plan"])
        steps = min(record["steps"], most_steps(self.design, self.k, plan))
        outlook = self.look_ahead(state, applied, plan, steps=steps)
        check_replan(outlook, record)
        require(not self.keeps_margins or "plan" not in record, "this run may not replan", self.k)
        self.plan, self.outlook = plan, outlook

    def _require_only(self, action: Json, evidence: set[str]) -> None:
        is_read = action.keys() <= {"input", "source"} | evidence
        require(is_read, "the action has unused parts", self.k)

    def look_ahead(
        self,
        state: Array,
        applied: Array,
        plan: Plan | None,
        pause: Pause = lambda: None,
        steps: int | None = None,
    ) -> Outlook:
        """The last safe one is remembered, since a controller asks before it proposes."""
        parts = () if plan is None else (plan.states, plan.inputs, plan.gains)
        key = plan and plan.first, [part.tobytes() for part in (state, applied, *parts)]
        if self._remembered and self._remembered[0] == key:
            return self._remembered[1]
        steps = most_steps(self.design, self.k, plan) if steps is None else steps
        outlook = look_ahead(self.design, self.k, self.possible(state), applied, plan, steps, pause)
        if self.keeps_margins and not (outlook.failure or is_within(self.design, outlook)):
            outlook.failure = Unproved("it may leave the design's tube, or shrink a margin")
        if not outlook.failure:
            self._remembered = key, outlook
        return outlook

    def possible(self, state: Array) -> Zonotope:
        """Every state that the plant may be in. A lost entry is predicted. Coq: lost_sample"""
        is_known = np.isfinite(state)
        measured = self.design.stepper.measured(self.k, np.where(is_known, state, 0.0))
        if not self.model.has_sensor.all():
            return self._estimated(state, measured)
        if is_known.all():
            return Zonotope.around(measured)
        require(self.is_covered, "a measurement was lost, and nothing predicts it", self.k)
        return self._predicted().knowing(is_known, measured)

    def _predicted(self) -> Zonotope:
        if self.k == 0:
            return self.design.start
        assert self.previous
        step = Step(self.design.stepper, self.k - 1, self.last_possible())
        return step.reduce(step.advance(constants(self.previous)).image)

    def _estimated(self, state: Array, measured: Interval) -> Zonotope:
        """From all the measurements so far. Should that set break off, the covering tube serves."""
        require(self.is_covered, "after a fault, nothing bounds a state that has no sensor", self.k)
        if not (self._estimate and self._estimate[0] == state.tobytes()):
            try:
                prior = self._predicted()
                prior = replace(prior, bounds=prior.bounds.meet(self.bounds()))
            except Unproved:
                prior = Zonotope.around(self.bounds())
            is_kept = self.model.is_known(self.k) & ~np.isin(self.model.x, self.model.measured)
            found = corrected(self.design.stepper, self.k, prior, state).knowing(is_kept, measured)
            self._estimate = state.tobytes(), found
        return self._estimate[1]

    def last_possible(self) -> Zonotope:
        """At the sample before, where less of the memory may have been known than is now."""
        if self._last_possible:
            return self._last_possible
        states = self.design.stepper.measured(self.k - 1, self.last_state)
        if not self.model.has_sensor.all():
            states = states.meet(self.bounds(ago=1))
        return Zonotope.around(states)

    def bounds(self, ago: int = 0) -> Interval:
        """Where the plan that covers the run keeps the state at this sample, or at the last."""
        if self.outlook is None:
            return self.design.bounds_at(self.k - ago)
        since, hold = self.k - ago - self.outlook.first, self.design.hold
        return hold.hull if hold and since > self.outlook.steps else self.outlook.states[since]

    def require_rate(self, applied: Array) -> None:
        if self.previous and np.isfinite(self.model.rates).any():
            require_rates(self.model, abs(Interval.point(applied) - self.previous).hi, self.k)

    def require_law(self, plan: Plan, state: Array, applied: Array) -> None:
        """An input that has no gain needs no rounding, and may have no allowance for it."""
        j = self.k - plan.first
        is_exact = (applied == plan.inputs[j]) & ~plan.gains[j].any(axis=1)
        wanted = plan.law(self.k, Interval.point(state))
        if self.model.law:
            is_exact, wanted = np.zeros_like(is_exact), given_law(self.model, self.k, state)
        off = abs(Interval.point(applied) - wanted).hi
        is_near = off <= self.allowance.inputs
        require((is_exact | is_near).all(), "the input is not the plan's", self.k)
