"""The replan section of an action: this input, then a plan, is safe from where the plant may be.

The tube is carried afresh from the measurement, so it owes nothing to the design's tube, nor to the
steps before. That is why it can also begin a run anew after a fault.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from proofs_checks.affine import Form
from proofs_checks.hold import is_inside
from proofs_checks.interval import Interval
from proofs_checks.limits import LIMITS, within
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.plans import Plan, require_rates, require_rows
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.steps import Step, constants
from proofs_checks.verdict import Unproved, require
from proofs_checks.zonotopes import Zonotope

Pause = Callable[[], None]  # called at each step; a live controller's raises when time is up


@dataclass
class Outlook:
    """Bounds on all that one input and then `plan` lead to. Each list runs from step `first`."""

    first: int
    plan: Plan | None
    states: list[Interval] = field(default_factory=list)
    slack: list[Array] = field(default_factory=list)  # infinite where a row is not its business
    changes: list[Array] = field(default_factory=list)  # of the inputs, to those of the next step
    failure: Unproved | None = None  # the first obligation that does not hold

    @property
    def steps(self) -> int:
        return len(self.states) - 1


def read_plan(design: Design, k: int, record: Json) -> Plan:
    """It begins after this step's input, and ends at step N, or under [hold] there or later."""
    end = k + 1 + len(record["inputs"])
    ends_well = end >= design.model.steps if design.hold else end == design.model.steps
    require(ends_well, "the new plan does not end at the last step", k)
    gains = len(record["inputs"]) * len(design.model.x) * len(design.model.u)
    within(gains, "coefficients held at once", "replan.plan")
    return Plan.read(record, design.model, k + 1, end)


def check_replan(outlook: Outlook, record: Json) -> None:
    """The stated number of steps bounds the checker's work before it starts."""
    if outlook.failure:
        raise outlook.failure.restated("no new plan is proved: ", outlook.first)
    require(outlook.steps == record["steps"], "the new plan takes other steps", outlook.first)


def is_within(design: Design, outlook: Outlook) -> bool:
    """Whether all that the design claims of a fused run still holds: its bounds and its margins.

    A row with an input claims no margin. Coq: replanned_step
    """
    assert design.tube
    model, tube, own = design.model, design.tube, design.model.own
    if outlook.first + outlook.steps != model.steps:
        return False
    ahead = Interval.stack(outlook.states[1:], axis=0)[:, own]
    is_inside_tube = ahead.inside(tube.states[outlook.first + 1 :, own]).all()
    floors = np.where(model.controlled, 0.0, tube.slack.min(axis=0))
    return bool(is_inside_tube and (np.array(outlook.slack) >= floors).all())


def most_steps(design: Design, k: int, plan: Plan | None) -> int:
    """How far a tube is carried at most: to the plan's end, and on under the held law."""
    end = max(design.model.steps, plan.end if plan else 0, k + 1)
    return end - k + (LIMITS["steps in a period"] if design.hold else 0)


def look_ahead(
    design: Design,
    k: int,
    possible: Zonotope,
    applied: Array,
    plan: Plan | None,
    steps: int,
    pause: Pause = lambda: None,
) -> Outlook:
    """Carries the `possible` states over at most `steps` steps, until nothing is left to prove.

    That is at step N, or under [hold] once the tube is inside the held set. Past a first failure it
    goes on to the plan's end, which tells a planner all that is short.

    Coq: replanned_step, return_to_hold
    """
    outlook, section = Outlook(k, plan), possible
    for j in range(k, k + steps + 1):
        pause()
        outlook.states.append(section.bounds)
        is_past_plan = j >= max(design.model.steps, plan.end if plan else 0, k + 1)
        try:
            if is_past_plan and _has_arrived(design, section):
                _require_last_rows(design, outlook, j, section)
                return outlook
            if is_past_plan and outlook.failure:
                return outlook
            section = _extend(design, outlook, j, section, applied)
        except Unproved as failure:
            outlook.failure = outlook.failure or failure.restated(step=j)
            return outlook
    outlook.failure = outlook.failure or Unproved(f"its tube has not ended after {steps} steps")
    return outlook


def _has_arrived(design: Design, section: Zonotope) -> bool:
    hold = design.hold
    return hold is None or is_inside(section, hold.centre, hold.faces)


def _law_at(design: Design, plan: Plan | None, j: int) -> Plan | None:
    if plan and j < plan.end:
        return plan
    require(j >= design.model.steps, "there is no plan to go on with")
    return design.hold.law_at(j) if design.hold else None


def without_entry(model: Model, slack: Array) -> Array:
    """The held set's entry rows do not bind a replan: its tube enters that set when it does."""
    return np.where([row.kind == "entry" for row in model.rows], np.inf, slack)


def _extend(
    design: Design, outlook: Outlook, j: int, section: Zonotope, applied: Array
) -> Zonotope:
    """Bounds all that happens at step j, and returns the section that it leads to."""
    model, step = design.model, Step(design.stepper, j, section)
    rows = model.rows_at(j)
    u: list[Form] = constants(Interval.point(applied))
    if j == outlook.first:  # no input can change the state that the plant is already in
        rows = rows & model.controlled
    elif law := _law_at(design, outlook.plan, j):
        u = step.follow(law)
    slack, motion = step.slack(u, rows).lo, step.advance(u)
    next_law = _law_at(design, outlook.plan, j + 1)
    changes = step.handover(next_law, u, motion.image) if next_law else np.zeros(len(u))
    _record(model, outlook, j, np.minimum(slack, motion.slack.lo), changes)
    return step.reduce(motion.image)


def _require_last_rows(design: Design, outlook: Outlook, j: int, section: Zonotope) -> None:
    """The held set's own proof covers the rows with an input from here on."""
    model, step = design.model, Step(design.stepper, j, section)
    slack = step.slack(step.no_input(), model.rows_at(j) & ~model.controlled).lo
    _record(model, outlook, j, slack, np.zeros(len(model.u)))


def _record(model: Model, outlook: Outlook, j: int, slack: Array, changes: Array) -> None:
    slack = without_entry(model, slack)
    outlook.slack.append(slack)
    outlook.changes.append(changes)
    try:
        require_rows(model, slack, j)
        require_rates(model, changes, j + 1)
    except Unproved as failure:
        outlook.failure = outlook.failure or failure
