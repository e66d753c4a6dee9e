"""Inputs that leave the design's tube, each with a safe plan of its own: cheap proofs first."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from certify.control.actions import Action, Replan
from certify.planning.nlp import Backoff
from certify.planning.replanner import Draft, Replanner, Situation
from certify.planning.thresholds import Replanning
from certify.symbolic.plant import Plant
from proofs_checks.cover import Cover
from proofs_checks.method import Design
from proofs_checks.plans import Plan
from proofs_checks.replans import Outlook
from proofs_checks.rounding import Array


class Overrun(Exception):
    """The step's deadline has passed."""


class Replanners:
    """Built once, before the first step, since a program takes longer to build than to solve."""

    def __init__(self, plant: Plant, design: Design) -> None:
        has_choice = plant.has_choice
        self.steps = plant.steps
        self.in_task = Replanner(design, is_holding=False) if has_choice else None
        self.holding = Replanner(design, is_holding=True) if has_choice and design.hold else None

    def search(
        self, cover: Cover, state: Array, previous: Array | None, deadline: float
    ) -> "Search":
        now = Situation(cover.k, cover.possible(state), previous, cover.plan, deadline)
        return Search(cover, state, now, self.in_task if cover.k < self.steps else self.holding)


@dataclass
class Search:
    """One step's search. Each action that it returns is one that the checker has just proved."""

    cover: Cover
    state: Array
    now: Situation
    replanner: Replanner | None
    nearest_miss: Draft | None = None  # the plan that breaks the limits least, if none is safe

    def with_last_plan(self, applied: Array) -> Action | None:
        """The cheap proof: this input, then the law of the plan that was followed last."""
        plan, replanner, now = self.now.plan, self.replanner, self.now
        is_long = plan is not None and now.k + Replanning.SHORT_PROOF < plan.end
        if (
            is_long
            and replanner
            and not replanner.may_be_safe(now, replanner.following(now, applied))
        ):
            return None
        if self.cover.is_covered:
            return _action(applied, self._look_ahead(applied, plan), None)
        # After a fault the plan is stated anew, so that this step owes nothing to those before.
        rest = rest_of(plan, now.k + 1, self.cover.design)
        return _action(applied, self._look_ahead(applied, rest), rest) if rest else None

    def with_new_plan(self, guess: Array, wanted: Array | None) -> Action | None:
        """The `wanted` input, or the nearest that a plan allows. With none, the cheapest plan."""
        if self.replanner is None:
            return None
        candidates = []
        for draft, backoff in self._drafts(self.replanner.following(self.now, guess)):
            candidates.append((draft, backoff))
            if found := self._settled(draft, backoff, wanted, pinned=wanted is not None):
                return found
        for draft, backoff in candidates if wanted is not None else ():
            if found := self._settled(draft, backoff, wanted, pinned=False):
                return found
        return None

    def _drafts(self, first: Draft) -> Iterator[tuple[Draft, Backoff]]:
        """With each choice of gains whose tube may fit: the last plan's, none, and new ones."""
        replanner, now = self.replanner, self.now
        assert replanner
        # A law with gains is rounded, which the design must have allowed for.
        may_feed_back = self.cover.allowance.inputs.any()
        choices = [replanner.with_last_gains] if may_feed_back and first.gains.any() else []
        choices += [replanner.with_no_gains, *[replanner.with_own_gains] * bool(may_feed_back)]
        for choose in choices:
            self._pause()
            draft = choose(now, first)
            if backoff := replanner.backoff(now, draft):
                yield draft, backoff
        if self.nearest_miss is None and not self.cover.is_covered:
            # No tube fits around this path, but one may around the undisturbed plant's best plan.
            draft = replanner.solve(now, first, Backoff.none(replanner.plant), None, pinned=False)
            self.nearest_miss = draft
            draft = replanner.with_own_gains(now, draft) if may_feed_back else draft
            if backoff := replanner.backoff(now, draft):
                yield draft, backoff

    def _settled(
        self, draft: Draft, backoff: Backoff, wanted: Array | None, pinned: bool
    ) -> Action | None:
        """Solves, and backs off further for as long as the checker's tube asks for it."""
        replanner, now = self.replanner, self.now
        assert replanner
        for _ in range(Replanning.ROUNDS):
            self._pause()
            draft = replanner.solve(now, draft, backoff, wanted, pinned)
            self._pause()
            best = self.nearest_miss
            if not pinned and (best is None or draft.nominal.shortfall < best.nominal.shortfall):
                self.nearest_miss = draft
            if draft.nominal.is_infeasible:
                return None
            plan = draft.plan_after(replanner.plant, now.k)
            outlook = self._look_ahead(draft.input, plan)
            if found := _action(draft.input, outlook, plan):
                return found
            backoff = replanner.corrected(backoff, draft, outlook)
        return None

    def _look_ahead(self, applied: Array, plan: Plan | None) -> Outlook:
        return self.cover.look_ahead(self.state, applied, plan, self._pause)

    def _pause(self) -> None:
        if perf_counter() > self.now.deadline:
            raise Overrun


def _action(applied: Array, outlook: Outlook, stated: Plan | None) -> Action | None:
    return (
        None if outlook.failure else Action("local", applied, replan=Replan(outlook.steps, stated))
    )


def rest_of(plan: Plan | None, k: int, design: Design) -> Plan | None:
    """The steps of a plan from k on. From step N on there may be none, and the held law follows."""
    if plan and k <= plan.end:
        rest = plan.tail(k)
        return replace(rest, gains=rest.gains + 0.0)  # as it will be read back, with no -0.0
    n, m = len(design.model.x), len(design.model.u)
    nothing = Plan(np.zeros((1, n)), np.zeros((0, m)), np.zeros((0, m, n)), k)
    return nothing if k >= design.model.steps else None
