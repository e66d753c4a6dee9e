"""Fusion under the feedback method: a local MPC, let through only where it stays in the tube."""

from collections.abc import Iterator
from time import perf_counter

import numpy as np

from certify.control.actions import Action
from certify.control.guard import Guard
from certify.symbolic.plant import Plant
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.method import Cover
from proofs_checks.plans import Plan
from proofs_checks.rounding import Array


def law(plan: Plan, k: int, state: Array) -> Array:
    return np.asarray(plan.inputs[k] + plan.gains[k] @ (state - plan.states[k]))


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
    """Proposes actions, best first. The kernel's `Cover` decides whether each may be applied."""

    def __init__(self, plant: Plant, design: FeedbackDesign, mode: str) -> None:
        assert design.plan
        self.plant, self.plan, self.mode = plant, design.plan, mode
        has_choice = mode != "cloud" and plant.inputs.radius.any() and not design.is_split
        self.guard = Guard(plant, design) if has_choice else None
        self.mpc = LinearMpc(plant, self.plan) if has_choice and mode != "filter" else None

    def proposals(
        self, cover: Cover, state: Array, previous: Array | None, deadline: float
    ) -> Iterator[Action]:
        k, safe = cover.k, law(self.plan, cover.k, state)
        seconds = deadline - perf_counter()
        inputs = self.mpc.solve(k, state, previous, seconds) if self.mpc and seconds > 0 else None
        if self.guard and inputs is not None and perf_counter() <= deadline:
            admitted = self.guard.admit(k, state, previous, safe, inputs[0], blend=True)
            if admitted and perf_counter() <= deadline:
                yield admitted
        yield Action("cloud", safe)

    def filtered(
        self, cover: Cover, state: Array, previous: Array | None, wanted: Array
    ) -> Iterator[Action]:
        safe = law(self.plan, cover.k, state)
        if self.guard and (
            admitted := self.guard.admit(cover.k, state, previous, safe, wanted, blend=False)
        ):
            admitted_gap, safe_gap = (
                np.abs((u - wanted) / self.plant.input_scale).sum() for u in (admitted.input, safe)
            )
            if admitted_gap < safe_gap:
                yield admitted
        yield Action("cloud", safe)
