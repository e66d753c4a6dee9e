"""The lipschitz method: its design, and the safe plans that may cover a run's inputs."""

import numpy as np

from proofs_checks.balls import Balls
from proofs_checks.constants import Constants, check_split
from proofs_checks.cover import UNCOVERED, Cover
from proofs_checks.interval import Interval
from proofs_checks.method import Design
from proofs_checks.plans import Plan, Tube
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.verdict import Refuted, Unproved, require

PLANNED_STEPS_PER_WORK = 100  # a local plan's tube of this many steps costs one affine step


class LipschitzDesign(Design):
    """It may have no plan: the constants alone serve a run under local plans."""

    constants: Constants
    balls: Balls

    def prove_premises(self) -> None:
        _require_open_loop(self.plan)
        self.constants = check_split(self.model, self.record["split"])
        self.balls = Balls(self.constants, self.allowance)

    def find_tube(self) -> None:
        start, constants = self.start, self.constants
        if self.plan:
            self.tube = self.balls.from_start(self.plan, start)
        for name in constants.refuted + constants.unproved:
            lower, upper = constants.brackets[name]
            where = f"it lies in [{lower:.9g}, {upper:.9g}]"
            raise Unproved(f"the claimed {name} is not proved: {where}")
        for name in ("L_f", "omega"):
            require(np.isfinite(constants.by_step[name]).all(), f"{name} has no finite bound")

    def protected(self) -> Array:
        """A local plan may use up any slack after step 0."""
        protected = np.tile(~self.model.controlled, (self.model.steps + 1, 1))
        protected[1:] &= not self.model.u
        return protected

    def refute_claimed_constants(self) -> None:
        for name in self.constants.refuted:
            claimed, lower = self.constants.split.claims[name], self.constants.brackets[name][0]
            evidence = f"two points give {lower:.9g}"
            raise Refuted(f"the claim {name} = {float(claimed)} is refuted: {evidence}")

    def method_claims(self) -> Json:
        return {"constants": {name: list(ends) for name, ends in self.constants.brackets.items()}}

    @property
    def work_per_sample(self) -> int:
        return self.stepper.work * (1 + self.model.steps // PLANNED_STEPS_PER_WORK)


class LipschitzCover(Cover):
    """Each input begins the cloud's plan or a new local one, or goes on with the last local one."""

    EVIDENCE = "local_plan"
    design: LipschitzDesign

    def __init__(self, design: LipschitzDesign, first: int = 0) -> None:
        super().__init__(design, first)
        # A proved bound on the distance from the cloud's nominal state.
        self.radius = design.tube.radii[0] if design.tube else np.inf

    @property
    def local_plan(self) -> Plan | None:
        """The plan followed last, unless that was the cloud's."""
        return None if self.plan is self.design.plan else self.plan

    def require_covered(self, state: Array, applied: Array, action: Json) -> None:
        source, plan, radius = action["source"], None, np.inf
        if source == "cloud" and (tube := self.cloud_tube(state)):
            plan, radius = self.design.plan, tube.radii[1]
        elif source == "local" and "local_plan" in action:
            plan = Plan.read(action["local_plan"], self.model, self.k)
            self.local_tube(state, plan)
        elif source == "failsafe":
            plan = self.local_plan
        if plan is None:
            raise Unproved(UNCOVERED, self.k)
        is_planned = (applied == plan.inputs[self.k - plan.first]).all()
        require(is_planned, "the input is not the plan's", self.k)
        self.radius, self.plan = radius, plan

    def local_tube(self, state: Array, plan: Plan) -> Tube:
        """The tube of a plan from the measured state, proved safe."""
        _require_open_loop(plan)
        balls, box = self.design.balls, self._measured(state)
        tube = balls.tube(plan, box, balls.distance(box, plan.states[0]))
        tube.confirm(self.model)
        self.require_rate(plan.inputs[0])
        return tube

    def cloud_tube(self, state: Array) -> Tube | None:
        """The tube of the cloud's plan from the measured error, if that plan is still safe."""
        design = self.design
        if not (design.plan and design.tube):
            return None
        box, plan = self._measured(state), design.plan.tail(self.k)
        error = min(design.balls.distance(box, plan.states[0]), self.radius)
        tube = design.balls.tube(plan, box, error)
        try:
            self.require_rate(plan.inputs[0])
            if not error <= design.tube.radii[self.k]:  # else the design's proof covers it
                tube.confirm(self.model)
        except Unproved:
            return None
        return tube

    def _measured(self, state: Array) -> Interval:
        box = self.design.stepper.measured(self.k, state)
        return box if self.k else box.meet(self.design.start.bounds)


def _require_open_loop(plan: Plan | None) -> None:
    require(plan is None or not plan.gains.any(), "a lipschitz plan has no gains")
