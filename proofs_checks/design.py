"""The design section: a plan that is safe, and whose tube holds every start."""

import json
from functools import lru_cache

import numpy as np

from proofs_checks.balls import Balls
from proofs_checks.constants import Constants, leaves
from proofs_checks.environment import require_ieee_arithmetic
from proofs_checks.feedback import FeedbackTube
from proofs_checks.hold import Hold
from proofs_checks.interval import Interval
from proofs_checks.model import Model, within
from proofs_checks.plans import Allowance, Plan, Tube, margins
from proofs_checks.shapes import Json
from proofs_checks.steps import Stepper
from proofs_checks.verdict import BadInput, Unproved, require


class Design:
    """All that the design section yields. `failure` says why it is not safe, if it is not."""

    def __init__(self, model: Model, record: Json) -> None:
        self.model, self.record = model, record
        if ("split" in record) != (model.method == "lipschitz"):
            raise BadInput("a split goes with the lipschitz method, and only with it", "design")
        if "cuts" in record and (model.delay or model.method != "feedback"):
            raise BadInput("only the feedback method cuts the start, and with no delay", "design")
        self.allowance = Allowance.read(record["allowance"], model)
        kept = record.get("kept_remainders", 0)
        require(0 <= kept <= 10_000, "the number of kept remainders is out of range")
        self.stepper = Stepper(model, self.allowance, kept, record.get("substeps", 1))
        self.hold = Hold(self.stepper, record["hold"]) if "hold" in record else None
        if self.hold:
            self.model = model = model.with_rows(self.hold.entry_rows())
            self.stepper = Stepper(model, self.allowance, kept, self.stepper.substeps)
        self.plan = Plan.read(record["plan"], model) if "plan" in record else None
        self.constants = Constants(model, record["split"]) if "split" in record else None
        self.balls = Balls(self.constants, self.allowance) if self.constants else None
        self.feedback: FeedbackTube | None = None
        self.tube: Tube | None = None
        self.failure: Unproved | None = None
        try:
            self._prove()
        except Unproved as failure:
            self.failure = failure

    def _prove(self) -> None:
        self.start = self.stepper.start()
        if self.plan and self.balls:
            self.tube = self.balls.from_start(self.plan, self.start)
        elif self.plan and "cuts" in self.record:
            cuts = self.record["cuts"]
            count = len(cuts) // 2 * self.model.steps
            within(count, "boxes in a cover, over all steps", "design.cuts")
            within(count * self.stepper.work, "operations in a run or a cover", "design.cuts")
            cells = leaves(self.model.states.outer, cuts)
            self.feedback = FeedbackTube.over(self.stepper, self.plan, cells)
        elif self.plan:
            self.feedback = FeedbackTube(self.stepper, self.plan)
        if self.feedback:
            self.tube = self.feedback.tube
        if self.constants:
            for name in self.constants.refuted + self.constants.unproved:
                lower, upper = self.constants.brackets[name]
                raise Unproved(
                    f"the claimed {name} is not proved: it lies in [{lower:.9g}, {upper:.9g}]"
                )
            for name in ("L_f", "omega"):
                require(
                    np.isfinite(self.constants.by_step[name]).all(), f"{name} has no finite bound"
                )
        if self.tube:
            self.tube.confirm(self.model)
            self.allowance.require_tiny(self.model, self.tube.states)
        require(self.hold or not self.model.hold, "no set was found that can be held in the region")

    def bounds_at(self, k: int) -> Interval:
        """Where the cloud's plan, and the held law after it, keep the state at a sample."""
        assert self.tube
        return self.hold.hull if self.hold and k > self.model.steps else self.tube.states[k]

    def claims(self) -> Json:
        """A local plan may use up a row's slack, unless the guard keeps the state in this tube."""
        claims: Json = {}
        if self.constants:
            claims["constants"] = {
                name: list(ends) for name, ends in self.constants.brackets.items()
            }
        if self.tube and not self.failure:
            model, slack = self.model, self.tube.slack
            kept = np.tile(~model.controlled, (len(slack), 1))
            kept[1:] &= model.method == "feedback" or not model.u
            after = np.full(len(model.rows), np.inf)
            if self.hold:
                after[: len(self.hold.slack)] = self.hold.slack
            fused = np.where(model.active & ~kept, 0.0, slack)
            claims["margins"] = margins(model, np.vstack([fused, after]))
            claims["cloud_margins"] = margins(model, np.vstack([slack, after]))
            claims["cost"] = self.tube.cost_from(0)
        return claims


@lru_cache(maxsize=8)
def _model(problem: str) -> Model:
    require_ieee_arithmetic()  # what is remembered must not come from a process in disorder
    return Model(json.loads(problem))


@lru_cache(maxsize=2)
def _design(model: Model, record: str) -> Design:
    require_ieee_arithmetic()
    with np.errstate(all="ignore"):
        return Design(model, json.loads(record))


def canonical(value: Json) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


def model_of(problem: Json) -> Model:
    return _model(canonical(problem))


def design_of(problem: Json, record: Json) -> Design:
    """Remembered by its full text, so that many runs of one design prove it once."""
    return _design(model_of(problem), canonical(record))
