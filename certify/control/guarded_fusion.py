"""Fusion under the feedback method: a local MPC, let through only where it stays in the tube."""

from collections.abc import Iterator
from time import perf_counter

import numpy as np

from certify.control.actions import Action
from certify.control.guard import Guard, Request
from certify.design.targets import has_guard
from certify.symbolic import floats
from certify.symbolic.plant import Plant
from proofs_checks.cover import Cover
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.graph import Tape
from proofs_checks.plans import Plan, given_law
from proofs_checks.rounding import Array


def law(plant: Plant, plan: Plan, k: int, state: Array) -> Array:
    if plant.model.law:  # as the checker works it out, so that both take the same side of a jump
        exact, limits = given_law(plant.model, k, state), plant.model.kept_limits
        return np.asarray((exact.lo / 2 + exact.hi / 2).clip(limits.lo, limits.hi))
    j = k - plan.first
    return np.asarray(plan.inputs[j] + plan.gains[j] @ (state - plan.states[j]))


class LinearMpc:
    """A shrinking-horizon convex MPC on the linearisation along the cloud's plan."""

    def __init__(self, plant: Plant, plan: Plan) -> None:
        from certify.control.convex import Horizon  # only this controller waits for CVXPY

        self.horizon = horizon = Horizon(plant, plan.states, plan.inputs)
        step = plant.along(plant.motion, plan.states, plan.inputs)
        horizon.staged(
            [horizon.dynamics(step.x, step.u, step.value), *horizon.limits()], tolerance=1e-4
        )
        self.solve = horizon.solve


class GuardedFusion:
    """Proposes actions, best first. The checker's `Cover` decides whether each may be applied."""

    def __init__(self, plant: Plant, design: FeedbackDesign, mode: str, may_replan: bool) -> None:
        assert design.plan
        self.plant, self.plan, self.mode = plant, design.plan, mode
        model = design.model
        has_choice = mode != "cloud" and plant.has_choice
        self.guard = Guard(plant, design) if has_choice and has_guard(plant, design) else None
        has_room = self.guard or (has_choice and (may_replan or model.is_observed))
        self.mpc = LinearMpc(plant, self.plan) if has_room and mode != "filter" else None

    def wish(self, k: int, state: Array, previous: Array | None, deadline: float) -> Array | None:
        """The local MPC's input, if it has one in time."""
        seconds = deadline - perf_counter()
        inputs = self.mpc.solve(k, state, previous, seconds) if self.mpc and seconds > 0 else None
        return None if inputs is None else inputs[0]

    def proposals(
        self, cover: Cover, state: Array, previous: Array | None, deadline: float
    ) -> Iterator[Action]:
        wanted = self.wish(cover.k, state, previous, deadline)
        if wanted is None:
            return iter([Action("cloud", law(self.plant, self.plan, cover.k, state))])
        return self.toward(cover, state, previous, wanted, deadline)

    def toward(
        self, cover: Cover, state: Array, previous: Array | None, wanted: Array, deadline: float
    ) -> Iterator[Action]:
        """A filter takes the nearest input that passes. The MPC's is blended with the law's."""
        safe, blend = law(self.plant, self.plan, cover.k, state), self.mode != "filter"
        request = Request(cover.k, state, previous, safe, wanted, blend)
        # Only under the plan's law can a start that lies on a jump count as on either side of it.
        may_differ = self.guard and not (cover.k == 0 and _is_on_a_jump(self.plant, state, safe))
        admitted = self.guard.admit(request, deadline) if self.guard and may_differ else None
        if admitted and perf_counter() <= deadline:
            ours, theirs = (distance(self.plant, u, wanted) for u in (admitted.input, safe))
            if blend or ours < theirs:
                yield admitted
        yield Action("cloud", safe)


def _is_on_a_jump(plant: Plant, state: Array, applied: Array) -> bool:
    gaps = Tape(node.args[0] for node in plant.motion.jumps if node.args[0].offset)
    point = (state, applied, plant.disturbances.middle, plant.clocks[0])
    return bool((floats.evaluate(gaps, *point) == 0).any())


def distance(plant: Plant, applied: Array, wanted: Array) -> float:
    """Summed over the inputs, in shares of their ranges."""
    return float(np.abs((applied - wanted) / plant.input_scale)[plant.model.own_u].sum())
