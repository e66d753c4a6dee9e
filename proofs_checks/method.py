"""What the two methods share, and what each must add: a tube, and a rule for a run's inputs."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from proofs_checks.environment import require_ieee_arithmetic
from proofs_checks.hold import Hold
from proofs_checks.interval import Interval
from proofs_checks.plans import Plan, Tube, margins, require_rates
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json, array
from proofs_checks.steps import Stepper
from proofs_checks.verdict import Unproved, require
from proofs_checks.zonotopes import Zonotope

UNCOVERED = "no safe plan covers the input"


class Design(ABC):
    """A design section as it was read. `check_design` proves it, and sets `tube` and `failure`."""

    def __init__(
        self, record: Json, stepper: Stepper, hold: Hold | None, plan: Plan | None
    ) -> None:
        self.record, self.stepper, self.hold, self.plan = record, stepper, hold, plan
        self.model, self.allowance = stepper.model, stepper.allowance
        self.tube: Tube | None = None
        self.failure: Unproved | None = None

    @abstractmethod
    def find_tube(self) -> None:
        """Sets `tube` to bounds on all that the plan leads to from `start`, if there is a plan."""

    @abstractmethod
    def cover(self) -> "Cover":
        """The rule for the inputs of a new run."""

    @abstractmethod
    def protected(self) -> Array:
        """By step and row, whether local inputs keep the slack that the plan's tube has."""

    def prove_premises(self) -> None:  # noqa: B027
        """What the method must show of the plant before any tube."""

    def refute_claimed_constants(self) -> None:  # noqa: B027
        """Raises `Refuted` if the problem claims a constant that is shown to be too small."""

    def method_claims(self) -> Json:
        """The figures that a design and each of its runs state alike."""
        return {}

    @property
    def work_per_sample(self) -> int:
        """The operations that it takes to check one sample of a run."""
        return self.stepper.work

    @cached_property
    def start(self) -> Zonotope:
        """The states at step 0. Raises `Unproved` if they cannot be carried over the delay."""
        return self.stepper.start()

    def bounds_at(self, k: int) -> Interval:
        """Where the cloud's plan, and the held law after it, keep the state at a sample."""
        assert self.tube
        return self.hold.hull if self.hold and k > self.model.steps else self.tube.states[k]

    def claims(self) -> Json:
        if self.tube is None or self.failure:
            return self.method_claims()
        model, slack = self.model, self.tube.slack
        afterwards = np.full(len(model.rows), np.inf)
        if self.hold:
            afterwards[: len(self.hold.slack)] = self.hold.slack
        fused = np.where(model.active & ~self.protected(), 0.0, slack)
        return self.method_claims() | {
            "margins": margins(model, np.vstack([fused, afterwards])),
            "cloud_margins": margins(model, np.vstack([slack, afterwards])),
            "cost": self.tube.cost_from(0),
        }


class Cover(ABC):
    """Which safe plan covers each input of a run: the hypothesis of the safe-plan theorem.

    It takes a run's actions in order, and a live controller asks it before applying each one. It
    presumes what `check_run` shows: an allowed start, and transitions that the model allows.

    Coq: safe_plan_theorem, proposition_3
    """

    EVIDENCE: str  # the key under which an action holds this method's proof

    def __init__(self, design: Design) -> None:
        if design.failure:
            raise design.failure
        self.model, self.hold, self.allowance = design.model, design.hold, design.allowance
        self.k = 0
        self.previous = self.model.idle if self.model.delay else None

    @abstractmethod
    def require_covered(self, state: Array, applied: Array, action: Json) -> None:
        """Before step N: the input begins a safe plan from this state."""

    @np.errstate(all="ignore")
    def accept(self, state: Array, action: Json) -> None:
        """Moves on one step if the action is safe; else raises, and changes nothing."""
        require_ieee_arithmetic()
        hold = self.hold if self.k >= self.model.steps else None
        require(hold or self.k < self.model.steps, "no input follows the last step", self.k)
        applied = array(action["input"], (len(self.model.u),), "action.input")
        allowed = Interval.point(applied).inside(self.model.inputs.outer)
        require(allowed.all(), "the input is outside its range", self.k)
        self.require_rate(applied)
        expected = {"input", "source"} if hold else {"input", "source", "costs", self.EVIDENCE}
        require(action.keys() <= expected, "the action has unused parts", self.k)
        if hold:
            require(action["source"] == "hold", UNCOVERED, self.k)
            self.require_law(hold.plan.law(hold.plan.first, Interval.point(state)), applied)
        else:
            self.require_covered(state, applied, action)
        self.k, self.previous = self.k + 1, Interval.point(applied)

    def require_rate(self, applied: Array) -> None:
        if self.previous and np.isfinite(self.model.rates).any():
            require_rates(self.model, abs(Interval.point(applied) - self.previous).hi, self.k)

    def require_law(self, law: Interval, applied: Array) -> None:
        off = abs(Interval.point(applied) - law).hi
        require((off <= self.allowance.inputs).all(), "the input is not the plan's", self.k)
