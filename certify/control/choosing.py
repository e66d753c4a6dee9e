"""Which inputs a controller proposes at a step, best first. The checker decides which goes out."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from certify.control.actions import Action
from certify.control.guarded_fusion import GuardedFusion, distance, law
from certify.control.live_run import LiveRun
from certify.control.replanning import Overrun, Replanners, Search
from certify.planning.replanner import Situation
from certify.planning.thresholds import Observing, Replanning
from certify.symbolic.laws import reading_of
from certify.symbolic.plant import Plant
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.method import Design
from proofs_checks.plans import Plan
from proofs_checks.rounding import Array
from proofs_checks.verdict import Unproved

if TYPE_CHECKING:
    from certify.control.ball_fusion import BallFusion

RATE_EDGE = 1e-12  # the share of a rate limit that is left for the rounding of a difference


class Chooser:
    """It holds the solvers, which take long to build, and nothing of any one run."""

    def __init__(
        self, plant: Plant, design: Design, mode: str, may_replan: bool, policy: int, scoring: str
    ) -> None:
        self.plant, self.design = plant, design
        self.fusion: GuardedFusion | BallFusion
        if isinstance(design, FeedbackDesign):
            self.fusion = GuardedFusion(plant, design, mode, may_replan)
        else:
            from certify.control import ball_fusion  # only this method waits for SymPy

            assert isinstance(design, LipschitzDesign)
            self.fusion = ball_fusion.BallFusion(
                plant, design, mode, policy, scoring == "nonlinear"
            )
        self.replanners = Replanners(plant, design) if may_replan else None
        plant.compiled(plant.motion, slopes=True)  # so that the first step does not wait for it

    def proposals(
        self, run: LiveRun, state: Array, wanted: Array | None, deadline: float
    ) -> Iterator[Action]:
        """After a fault, the last may be a fallback that does better than the plan's law."""
        if self.replanners is None:
            yield from self._from_estimate(run, state, wanted, deadline)
            yield from self._by_method(run, state, wanted, deadline)
            return
        is_whole = np.isfinite(state).all()
        if not (is_whole or run.cover.is_covered):
            return
        search = self.replanners.search(run.cover, state, run.previous, deadline)
        wanted = None if wanted is None else self._within_limits(run, wanted)
        if is_whole and run.cover.is_covered:
            # The switch's costs are about the design's tube, which such a run may leave.
            yield from (replace(a, costs=None) for a in self._with_room(run, search, wanted))
            return
        with suppress(Overrun):
            yield from self._afresh(run, search, wanted)
        if search.nearest_miss:
            yield Action("fallback", self._within_limits(run, search.nearest_miss.input))

    def _from_estimate(
        self, run: LiveRun, state: Array, wanted: Array | None, deadline: float
    ) -> Iterator[Action]:
        """With an observer, another input is proved by the tube it leads to, if that is quick."""
        cover, left = run.cover, self.plant.steps - run.k
        most = Observing.MOST_WORK if wanted is None else np.inf  # a filter has nothing else to do
        if not (cover.keeps_margins and 0 < left * self.design.stepper.work <= most):
            return
        with suppress(Overrun, Unproved):
            now = Situation(run.k, cover.possible(state), run.previous, cover.plan, deadline)
            search = Search(cover, state, now, None)
            wanted = self._wish(run, search) if wanted is None else self._within_limits(run, wanted)
            if wanted is not None and (
                found := self._part_way(run, search, wanted, Replanning.SHARES)
            ):
                yield found

    def _wish(self, run: LiveRun, search: Search) -> Array | None:
        """The local MPC's input, from the middle of what the state may be."""
        if not (isinstance(self.fusion, GuardedFusion) and run.k < self.plant.steps):
            return None
        state = search.now.possible.centre if self.plant.model.is_observed else search.state
        wanted = self.fusion.wish(run.k, state, run.previous, search.now.deadline)
        return None if wanted is None else self._within_limits(run, wanted)

    def _with_estimate(self, run: LiveRun, search: Search, wanted: Array) -> Array:
        """The observer goes on as under the law, but for what the other input does to the plant."""
        plant = self.plant
        if not plant.model.loop.estimated:
            return wanted
        usual, x = self._by_law(run, self._reading(run, search)), search.now.possible.centre
        applied: Array = np.append(wanted[plant.model.own_u], usual[plant.updates])
        after = [plant.step(run.k, x, u, plant.disturbances.middle) for u in (applied, usual)]
        applied[plant.updates] += np.subtract(*after)[plant.model.own]
        return applied

    def _reading(self, run: LiveRun, search: Search) -> Array:
        """With what is expected in place of each lost entry."""
        expected = reading_of(self.plant, run.k, search.now.possible.centre)
        return np.where(np.isnan(search.state), expected, search.state)

    def _by_method(
        self, run: LiveRun, state: Array, wanted: Array | None, deadline: float
    ) -> Iterator[Action]:
        """Within the design's tube, or by the law of the plan that covers the run."""
        cover = run.cover
        if cover.outlook or cover.source_of_plan == "hold":
            plan, source = self._last_plan(run), cover.source_of_plan
            assert plan
            return iter([Action(source, law(self.plant, plan, run.k, state))])
        if wanted is None:
            return self.fusion.proposals(cover, state, run.previous, deadline)
        return self.fusion.toward(cover, state, run.previous, wanted, deadline)

    def _with_room(self, run: LiveRun, search: Search, wanted: Array | None) -> Iterator[Action]:
        """The design's tube is tried first, since staying in it keeps the audit's margins."""
        state, deadline, is_filter = search.state, search.now.deadline, wanted is not None
        wanted = self._wish(run, search) if wanted is None else wanted
        usual = self._by_method(run, state, wanted, deadline)
        best = next(usual)
        if wanted is not None and (gap := distance(self.plant, best.input, wanted)):
            with suppress(Overrun):
                if is_filter:
                    wanted = self._with_estimate(run, search, wanted)
                    found = search.with_last_plan(wanted) or search.with_new_plan(wanted, wanted)
                else:
                    is_first = not (run.cover.outlook or self.plant.model.is_observed)
                    # The guard has then tried the smaller shares.
                    shares = Replanning.SHARES[:1] if is_first else Replanning.SHARES
                    found = self._part_way(run, search, wanted, shares, best.input)
                if found and distance(self.plant, found.input, wanted) < gap:
                    yield found
        yield best
        yield from usual

    def _part_way(
        self,
        run: LiveRun,
        search: Search,
        wanted: Array,
        shares: Sequence[float],
        safe: Array | None = None,
    ) -> Action | None:
        """The local MPC is there to be cheap, so its input gets no new plan."""
        start = self._by_law(run, search.state) if safe is None else safe
        blends = (wanted + (1 - share) * (start - wanted) for share in shares)
        inputs = (self._with_estimate(run, search, blend) for blend in blends)
        return next(filter(None, map(search.with_last_plan, inputs)), None)

    def _afresh(self, run: LiveRun, search: Search, wanted: Array | None) -> Iterator[Action]:
        """After a fault, or with a lost entry, no plan's tube or law applies as it stands."""
        guess = self._by_law(run, self._reading(run, search))
        guess = guess if wanted is None else self._with_estimate(run, search, wanted)
        # A recovery takes the cheapest plan. A lost sample only has to be got past.
        aim = guess if wanted is not None or run.cover.is_covered else None
        if found := search.with_last_plan(guess) or search.with_new_plan(guess, aim):
            yield found

    def fallback(self, run: LiveRun, state: Array) -> Action:
        """Not certified: a plan's law, kept within the input and rate limits."""
        return Action("fallback", self._by_law(run, state))

    def _last_plan(self, run: LiveRun) -> Plan | None:
        hold, cover = self.design.hold, run.cover
        if hold and cover.source_of_plan == "hold":
            return hold.law_at(run.k)
        return cover.plan if run.may_replan else self.design.plan

    def _by_law(self, run: LiveRun, state: Array) -> Array:
        plant, plan = self.plant, self._last_plan(run)
        if plan is None:
            wanted = plant.rest
        elif np.isnan(state).any():
            wanted = plan.inputs[run.k - plan.first]
        else:
            wanted = law(plant, plan, run.k, state)
        return self._within_limits(run, np.where(np.isnan(wanted), plant.rest, wanted))

    def _within_limits(self, run: LiveRun, wanted: Array) -> Array:
        if run.previous is not None:
            rates = self.plant.model.rates * (1 - RATE_EDGE)
            wanted = wanted.clip(run.previous - rates, run.previous + rates)
        return self.plant.inputs.clip(wanted)
