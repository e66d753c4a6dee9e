"""The lipschitz method: tubes of norm balls about an open-loop plan."""

import numpy as np

from proofs_checks.allowance import Allowance
from proofs_checks.constants import Constants
from proofs_checks.derivative import slopes
from proofs_checks.graph import Tape
from proofs_checks.interval import Interval
from proofs_checks.plans import Plan, Tube, initial_slack
from proofs_checks.rounding import Array, up
from proofs_checks.verdict import Unproved
from proofs_checks.zonotopes import Zonotope


class Balls:
    """One rule serves the cloud's plans and the local ones.

    A plan's miss of the nonlinear model enters its radius. For a plan on the linear model that miss
    is at most L_f |x| + M_f |u| and the solver's residual, so the paper's xi is never smaller.

    Coq: ball_step, local_ball_step, local_miss, proposition_1, proposition_2
    """

    def __init__(self, constants: Constants, allowance: Allowance) -> None:
        self.split, by_step = constants.split, constants.by_step
        self.model, self.norm = self.split.model, self.split.norm
        self.rho = (Interval.point(by_step["a"]) + Interval.point(by_step["L_f"])).hi
        model_error = self.norm.of(Interval.point(allowance.per_step))
        self.push = (Interval.point(by_step["omega"]) + model_error).hi

    def distance(self, states: Interval, centre: Array) -> float:
        return float(self.norm.of(states - Interval.point(centre)).hi)

    def from_start(self, plan: Plan, start: Zonotope) -> Tube:
        """The tube that holds every state at step 0."""
        sides = np.vstack([start.generators.T, np.diag(start.box)])
        offset = self.norm.of(Interval.point(start.centre) - Interval.point(plan.states[0]))
        by_generators = (offset + self.norm.of(Interval.point(sides)).total()).hi
        radius = min(self.distance(start.bounds, plan.states[0]), float(by_generators))
        return self.tube(plan, start.bounds, radius)

    def tube(self, plan: Plan, start: Interval, radius: float) -> Tube:
        """From the states in `start` that lie within `radius` of the plan's first.

        After step 0, an earlier plan has proved the rows without inputs at that first step.
        Coq: lemma_1, lemma_2, proposition_1_cost, proposition_2_cost
        """
        model, first = self.model, plan.first
        steps, w = range(first, model.steps + 1), model.disturbances.outer
        u = Interval.point(np.vstack([plan.inputs, plan.inputs[-1:]]))
        centres = model.rows_of(steps, Interval.point(plan.states), u, w)
        reached = Interval.evaluate(self.split.nominal, centres[:-1])
        misses = self.norm.of(reached - Interval.point(plan.states[1:])).hi
        radii = np.full(len(steps), radius)
        for j, k in enumerate(steps[:-1]):
            radii[j + 1] = up(up(up(self.rho[k] * radii[j]) + self.push[k]) + misses[j])
        hulls = self.norm.box(plan.states, radii)
        balls = model.rows_of(steps, hulls, u, w)
        hulls.lo[0], hulls.hi[0] = start.lo, start.hi
        boxes = model.rows_of(steps, hulls, u, w)

        def over_balls(tape: Tape, at: slice) -> Interval:
            """Coq: support_tightening, mean_value_bound"""
            reach = (
                Interval.point(slopes(tape, balls[at], self.norm)) * Interval.point(radii[at, None])
            ).hi
            spread = Interval.evaluate(tape, centres[at]) + Interval(-reach, reach)
            return Interval.evaluate(tape, boxes[at]).refined(spread)

        slack = np.full((len(steps), len(model.rows)), np.inf)
        if model.rows:
            slack = np.where(model.active[first:], over_balls(model.slacks, slice(None)).lo, np.inf)
        if first:
            slack[0, ~model.controlled] = np.inf
        else:
            slack[0] = initial_slack(model, slack[0], ~model.controlled)
        costs = np.append(
            over_balls(model.stage, slice(-1)).hi, over_balls(model.terminal, slice(-1, None)).hi
        )
        changes = np.zeros_like(plan.inputs)
        changes[1:] = abs(u[1:-1] - u[:-2]).hi
        if model.delay and not first:
            changes[0] = abs(u[0] - model.idle).hi
        return Tube(
            hulls, u[:-1], changes, slack, costs, first, self._obstacle(plan, radii), radii=radii
        )

    def _obstacle(self, plan: Plan, radii: Array) -> Unproved | None:
        if not Interval.point(plan.states[0]).inside(self.split.domain.outer).all():
            return Unproved("the plan starts outside the domain", plan.first)
        if not np.isfinite(radii).all():
            return Unproved(
                "the tube has no finite radius", plan.first + int(np.isfinite(radii).argmin())
            )
        return None
