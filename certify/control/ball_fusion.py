"""The paper's switch between the cloud's plan and a local one, with its fail-safe."""

from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter

import numpy as np

from certify.control.actions import Action, Costs
from certify.control.ball_mpc import BallMpc
from certify.results.issuing import loosened
from certify.results.switching import allowed_cloud_tube
from certify.symbolic.closed_forms import Growth
from certify.symbolic.plant import Plant
from proofs_checks.cover import Cover
from proofs_checks.lipschitz import LipschitzCover, LipschitzDesign
from proofs_checks.plans import Plan, Tube
from proofs_checks.rounding import Array
from proofs_checks.verdict import Unproved

BISECTIONS = 12  # of the way from the safe input to the wanted one


class BallFusion:
    """Proposes actions, best first. The checker's `Cover` decides whether each may be applied."""

    def __init__(
        self, plant: Plant, design: LipschitzDesign, mode: str, policy: int, nonlinear_scoring: bool
    ) -> None:
        self.policy = policy
        self.plant, self.design, self.mode, self.balls = plant, design, mode, design.balls
        self.nonlinear_scoring, self.growth = nonlinear_scoring, Growth(design.constants)
        can_plan = plant.has_choice and np.isfinite(self.growth.upper["M_f"])
        self.mpc = BallMpc(plant, design) if can_plan and mode != "cloud" else None

    def proposals(
        self, cover: Cover, state: Array, previous: Array | None, deadline: float
    ) -> Iterator[Action]:
        assert isinstance(cover, LipschitzCover)
        k, cloud_plan = cover.k, self.design.plan
        cloud = allowed_cloud_tube(cover, state, self.policy) if self.mode != "local" else None
        cloud_cost = np.inf
        if cloud and cloud_plan:
            eta = self.growth.cloud_eta(float(cloud.radii[0]), self.plant.steps - k)
            cloud_cost = self._worst_cost(cloud_plan.tail(k), eta, cloud)
        local_plan, local_cost = self._local(cover, state, previous, deadline)
        costs = Costs(loosened(cloud_cost, 1), loosened(local_cost, 1))
        if cloud and cloud_plan and cloud_cost <= local_cost:
            yield Action("cloud", cloud_plan.inputs[k], local_plan=local_plan, costs=costs)
        elif local_plan:
            yield Action("local", local_plan.inputs[0], local_plan=local_plan, costs=costs)
        elif cover.local_plan:
            yield replace(self._carry_on(cover), costs=costs)
        yield self._carry_on(cover)

    def _carry_on(self, cover: LipschitzCover) -> Action:
        """The plan followed last is always still safe."""
        plan = cover.local_plan or self.design.plan
        if plan is None or (self.mode == "local" and not cover.local_plan):
            raise Unproved("no local plan can be certified; try the fused controller", cover.k)
        return Action(
            "failsafe" if cover.local_plan else "cloud", plan.inputs[cover.k - plan.first]
        )

    def _local(
        self, cover: LipschitzCover, state: Array, previous: Array | None, deadline: float
    ) -> tuple[Plan | None, float]:
        if self.mpc is None or perf_counter() > deadline:
            return None, np.inf
        error = self.balls.distance(self.design.stepper.measured(0, state), state)
        plan = self.mpc.solve(cover.k, state, error, previous, deadline - perf_counter())
        if plan is None or perf_counter() > deadline:
            return None, np.inf
        if self.nonlinear_scoring:
            plan = replace(plan, states=self.plant.rollout(state, plan.inputs, cover.k))
            eta = self.growth.cloud_eta(error, len(plan.inputs))
        else:
            eta = self.growth.local_eta(error, self.growth.pushes(*self.mpc.norms(plan)))
        try:
            return plan, self._worst_cost(plan, eta, cover.local_tube(state, plan))
        except Unproved:
            return None, np.inf

    def _worst_cost(self, plan: Plan, eta: float, tube: Tube) -> float:
        """The paper's J + eta; the checker's own bound where a cost has no Lipschitz constant."""
        paper, proved = (
            float(self.plant.cost(plan.states, plan.inputs)) + eta,
            tube.cost_from(plan.first),
        )
        return max(paper, proved) if np.isfinite(paper) else proved

    def toward(
        self, cover: Cover, state: Array, previous: Array | None, wanted: Array, deadline: float
    ) -> Iterator[Action]:
        """A wanted input, or part of the way to it, followed by the rest of the last safe plan."""
        assert isinstance(cover, LipschitzCover)
        k, plant = cover.k, self.plant
        safe = None if self.mode == "cloud" else cover.local_plan or self.design.plan
        found, low, high = None, 0.0, 1.0
        for attempt in range(BISECTIONS if safe else 0):
            assert safe
            if perf_counter() > deadline:
                break
            share, inputs = (low + high) / 2 if attempt else 1.0, safe.tail(k).inputs.copy()
            inputs[0] = plant.inputs.clip(
                wanted if share == 1 else inputs[0] + share * (wanted - inputs[0])
            )
            plan = self._completed(cover, state, inputs, deadline)
            found, low, high = (plan, share, high) if plan else (found, low, share)
            if low == 1:
                break
        if found:
            yield Action("local", found.inputs[0], local_plan=found)
        yield self._carry_on(cover)

    def _completed(
        self, cover: LipschitzCover, state: Array, inputs: Array, deadline: float
    ) -> Plan | None:
        """A safe plan that begins with inputs[0], then has the old inputs or the local MPC's."""
        k, plant = cover.k, self.plant
        for replan in (False, True) if self.mpc and len(inputs) > 1 else (False,):
            if replan and self.mpc:
                error = self.balls.distance(self.design.stepper.measured(0, state), state)
                after = plant.step(k, state, inputs[0], plant.disturbances.middle)
                error, seconds = (
                    self.balls.rho[k] * error + self.balls.push[k],
                    deadline - perf_counter(),
                )
                rest = (
                    self.mpc.solve(k + 1, after, error, inputs[0], seconds) if seconds > 0 else None
                )
                if rest is None:
                    return None
                inputs = np.vstack([inputs[:1], rest.inputs])
            plan = Plan(
                plant.rollout(state, inputs, k),
                inputs,
                np.zeros((len(inputs), plant.m, plant.n)),
                k,
            )
            try:
                cover.local_tube(state, plan)
            except Unproved:
                continue
            return plan
        return None
