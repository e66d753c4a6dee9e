"""What the two methods share, and what each must add to prove a design."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from proofs_checks.hold import Hold
from proofs_checks.interval import Interval
from proofs_checks.plans import Plan, Tube, margins
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.steps import Stepper
from proofs_checks.verdict import Unproved
from proofs_checks.zonotopes import Zonotope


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
