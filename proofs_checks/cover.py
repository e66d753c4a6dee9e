"""Which safe plan covers each input of a run: the hypothesis of the safe-plan theorem."""

import numpy as np

from proofs_checks.design import Design
from proofs_checks.environment import require_ieee_arithmetic
from proofs_checks.interval import Interval
from proofs_checks.plans import Plan, Tube, require_rates
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json, array
from proofs_checks.verdict import Unproved, require


class Cover:
    """Takes a run's actions in order. A live controller asks it before applying each one.

    It presumes what `runs.py` checks: an allowed start, and transitions that the model allows.

    Coq: safe_plan_theorem, proposition_3
    """

    def __init__(self, design: Design, controller: str, policy: int = 2) -> None:
        if design.failure:
            raise design.failure
        self.design, self.model = design, design.model
        self.controller, self.policy = controller, policy
        self.k = 0
        # Under the lipschitz method, a proved bound on the distance from the cloud's nominal state.
        self.radius = design.tube.radii[0] if design.balls and design.tube else np.inf
        self.previous = self.model.idle if self.model.delay else None
        self.local_plan: Plan | None = None  # the plan followed last, unless that was the cloud's

    @np.errstate(all="ignore")
    def accept(self, state: Array, action: Json) -> None:
        """Moves on one step if the action is safe; else raises, and changes nothing."""
        require_ieee_arithmetic()
        hold = self.design.hold if self.k >= self.model.steps else None
        require(hold or self.k < self.model.steps, "no input follows the last step", self.k)
        applied = array(action["input"], (len(self.model.u),), "action.input")
        allowed = Interval.point(applied).inside(self.model.inputs.outer)
        require(allowed.all(), "the input is outside its range", self.k)
        self._require_rate(applied)
        read = {"costs", "local_plan" if self.design.balls else "witness"} if not hold else set()
        require(action.keys() <= read | {"input", "source"}, "the action has unused parts", self.k)
        if hold:
            require(action["source"] == "hold", "no safe plan covers the input", self.k)
            self._require_law(hold.plan.law(hold.plan.first, Interval.point(state)), applied)
        elif self.design.balls:
            self.local_plan = self._ball_plan(state, applied, action)
        else:
            self._feedback_plan(state, applied, action)
        self.k, self.previous = self.k + 1, Interval.point(applied)

    def _require_rate(self, applied: Array) -> None:
        if self.previous and np.isfinite(self.model.rates).any():
            require_rates(self.model, abs(Interval.point(applied) - self.previous).hi, self.k)

    def _require_law(self, law: Interval, applied: Array) -> None:
        off = abs(Interval.point(applied) - law).hi
        require((off <= self.design.allowance.inputs).all(), "the input is not the plan's", self.k)

    def _feedback_plan(self, state: Array, applied: Array, action: Json) -> None:
        feedback, k = self.design.feedback, self.k
        if feedback and action["source"] == "cloud" and "witness" not in action:
            self._require_law(feedback.plan.law(k, Interval.point(state)), applied)
        elif feedback and action["source"] == "local" and "witness" in action:
            require(self.controller != "cloud", "a cloud run has a local input", k)
            feedback.guard(k, state, applied, action["witness"])
        else:
            raise Unproved("no safe plan covers the input", k)

    def _ball_plan(self, state: Array, applied: Array, action: Json) -> Plan | None:
        k, source, costs = self.k, action["source"], action.get("costs")
        cloud = self.cloud_tube(state) if source == "cloud" or costs else None
        offered = Plan.read(action["local_plan"], self.model, k) if "local_plan" in action else None
        local = self.local_tube(state, offered) if offered else None
        if costs:
            stated = [np.inf if costs[side] is None else costs[side] for side in ("cloud", "local")]
            for tube, cost in zip((cloud, local), stated, strict=True):
                require(
                    cost >= (tube.cost_from(k) if tube else np.inf),
                    "a worst-case cost is too low",
                    k,
                )
            cloud_wins = cloud is not None and stated[0] <= stated[1]
            follows = self.controller != "fused" or cloud_wins == (source == "cloud")
            require(follows, "the decision is not the switching policy's", k)
        plans = {
            "cloud": self.design.plan if cloud else None,
            "local": offered,
            "failsafe": self.local_plan,
        }
        plan = plans.get(source)
        if plan is None or self.controller == ("local" if source == "cloud" else "cloud"):
            raise Unproved("no safe plan covers the input", k)
        require((applied == plan.inputs[k - plan.first]).all(), "the input is not the plan's", k)
        self.radius = cloud.radii[1] if cloud and source == "cloud" else np.inf
        return None if source == "cloud" else plan

    def _measured(self, state: Array) -> Interval:
        box = self.design.stepper.measured(state)
        return box if self.k else box.meet(self.design.start.bounds)

    def local_tube(self, state: Array, plan: Plan) -> Tube:
        """The tube of a plan from the measured state, proved safe."""
        assert self.design.balls
        box = self._measured(state)
        tube = self.design.balls.tube(plan, box, self.design.balls.distance(box, plan.states[0]))
        tube.confirm(self.model)
        self._require_rate(plan.inputs[0])
        return tube

    def cloud_tube(self, state: Array) -> Tube | None:
        """The cloud plan's tube from the measured error, if the policy allows that plan."""
        design, model, k = self.design, self.model, self.k
        if not (design.balls and design.plan and design.tube):
            return None
        box, plan = self._measured(state), design.plan.tail(k)
        error = min(design.balls.distance(box, plan.states[0]), self.radius)
        tube = design.balls.tube(plan, box, error)
        try:
            self._require_rate(plan.inputs[0])
            if not error <= design.tube.radii[k]:
                ahead = any(row.kind == "constraint" and row.last > k for row in model.rows)
                require(self.policy == 1 or not ahead, "the state has left the cloud's tube")
                tube.confirm(model)
        except Unproved:
            return None
        return tube
