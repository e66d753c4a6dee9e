"""The paper's local MPC: the linear model, with xi tied to the plan's norms by alpha and beta."""

import cvxpy
import numpy as np

from certify.control.convex import GAP, Horizon
from certify.planning.lipschitz_design import row_supports
from certify.planning.witnesses import ORDERS, length
from certify.symbolic.linear_split import LinearSplit
from certify.symbolic.plant import Box, Plant
from proofs_checks.derivative import slopes
from proofs_checks.interval import Interval
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.method import Design
from proofs_checks.plans import Plan
from proofs_checks.rounding import Array


class BallMpc:
    """alpha and beta bound the true norms: a second-order cone needs no inner polytope.

    They measure from the origin, as in the paper, if the domain holds it; else from the reference.
    """

    def __init__(self, plant: Plant, design: LipschitzDesign) -> None:
        self.plant, self.constants, self.balls = plant, design.constants, design.balls
        self.split = split = design.constants.split
        self.linear = LinearSplit.derive(split)
        domain = Box(split.domain.outer.lo, split.domain.outer.hi)
        inputs = design.plan.inputs if design.plan else np.tile(plant.rest, (plant.steps, 1))
        states = (
            design.plan.states
            if design.plan
            else np.tile(domain.clip(plant.start), (plant.steps + 1, 1))
        )
        self.anchors = (states[:-1], inputs)
        if not (any(split.anchor) or domain.clip(np.zeros(plant.n)).any()):
            self.anchors = (0 * states[:-1], np.tile(plant.rest, (plant.steps, 1)))
        points = (*self.anchors, plant.disturbances.middle, plant.clocks[:-1])
        self.at_anchors = plant.compiled(plant.motion)(*points)[0][..., 0]
        self.horizon = Horizon(plant, states, inputs, extras=3)
        self.unit = float(length(split.norm, plant.scale))
        reached = self._next(slice(None), states[:-1], inputs)
        dynamics = self.horizon.dynamics(self.linear.A, self.linear.B, reached)
        limits = self.horizon.limits(self._supports(design) * self.unit)
        self.horizon.staged([dynamics, *limits, *self._radii()], tolerance=1e-9)

    def _next(self, k: int | slice, states: Array, inputs: Array) -> Array:
        moved = self.linear.A[k] @ (states - self.anchors[0][k])[..., None]
        moved += self.linear.B[k] @ (inputs - self.anchors[1][k])[..., None]
        return np.asarray(self.at_anchors[k] + moved[..., 0])

    def _supports(self, design: Design) -> Array:
        """Linear rows lose the support function; the others their slope near the reference."""
        plant, horizon = self.plant, self.horizon
        model, point = plant.model, Interval.point(horizon.states)
        found = row_supports(self.constants)
        for around in (design.tube.states if design.tube else point, point):
            if np.isnan(found[model.active]).any():
                boxes = model.rows_of(
                    range(plant.steps + 1),
                    around,
                    Interval.point(horizon.inputs),
                    model.disturbances.outer,
                )
                steep = slopes(model.slacks, boxes, self.split.norm)
                found = np.where(np.isnan(found) & (steep < 1e100), steep, found)
        return np.nan_to_num(found)

    def _radii(self) -> list[object]:
        plant, horizon, split = self.plant, self.horizon, self.split
        steps, first = horizon.all_steps[:-1], plant.n + plant.m
        xi, alpha, beta = (horizon.entry(horizon.all_steps, first + i) for i in range(3))
        found, growth = (
            [],
            cvxpy.multiply(self.balls.rho, xi[:-1])
            + self.balls.push / self.unit
            + GAP / plant.steps,
        )
        sides = (
            (alpha, "L_f", split.norm, 0, horizon.states),
            (beta, "M_f", split.input_norm, plant.n, horizon.inputs),
        )
        for (bound, name, norm, offset, reference), anchor in zip(sides, self.anchors, strict=True):
            constant, weights = (
                self.constants.by_step[name],
                np.array(norm.weights, dtype=float) / self.unit,
            )
            if constant.max() < 1e-13:
                found.append(bound == 0)
                continue
            errors = [
                (
                    horizon.entry(steps, offset + i) * horizon.scale[offset + i]
                    + reference[:-1, i]
                    - anchor[:, i]
                )
                * weight
                for i, weight in enumerate(weights)
            ]
            found += [
                bound[:-1] >= cvxpy.norm(cvxpy.vstack(errors), ORDERS[norm.order], axis=0),
                bound[-1] == 0,
            ]
            growth += cvxpy.multiply(constant, bound[:-1])
        return [*found, xi[1:] == growth]

    def solve(
        self, k: int, state: Array, error: float, previous: Array | None, seconds: float
    ) -> Plan | None:
        """A plan from a measurement that is within `error` of the state."""
        inputs = self.horizon.solve(k, state, previous, seconds, error / self.unit)
        if inputs is None:
            return None
        states = [state]
        for step, u in enumerate(inputs, k):
            states.append(self._next(step, states[-1], u))
        return Plan(
            np.array(states), inputs, np.zeros((len(inputs), self.plant.m, self.plant.n)), k
        )

    def norms(self, plan: Plan) -> tuple[Array, Array]:
        """The least alpha and beta.

        The solver's own are not unique, since no cost presses on them.
        """
        states, inputs = (anchor[plan.first :] for anchor in self.anchors)
        return length(self.split.norm, plan.states[:-1] - states), length(
            self.split.input_norm, plan.inputs - inputs
        )
