"""The feedback method's tube: a zonotope for each step, carried through the model under the law."""

import numpy as np

from proofs_checks.interval import Interval
from proofs_checks.plans import Plan, Tube, initial_slack
from proofs_checks.steps import Step, Stepper, constants, distance
from proofs_checks.verdict import Unproved
from proofs_checks.zonotopes import Zonotope


def carry(stepper: Stepper, plan: Plan, start: Zonotope) -> tuple[Tube, list[Zonotope]]:
    """The tube from one set of starts, and its section at each step that was reached."""
    model, sections = stepper.model, [start]
    tube = Tube.blank(model)
    if model.continuous:
        tube.pipe = Interval(*np.full((2, model.steps, stepper.substeps, len(model.x)), np.nan))
    for k in range(model.steps + 1):
        try:
            _extend(tube, sections, stepper, plan, k)
        except Unproved as failure:
            tube.stopped = failure.restated(step=k)
            break
    return tube, sections


def carry_cells(stepper: Stepper, plan: Plan, cells: Interval) -> tuple[Tube, list[Zonotope]]:
    """The union of the tubes from boxes that cover the start.

    Its sections are only boxes around that union, and it is not safe to land anywhere in them.

    Coq: cover_tree, safe_plan_theorem
    """
    whole, sections = carry(stepper, plan, Zonotope.around(cells[0]))
    reached = len(sections)
    for i in range(1, len(cells.lo)):
        tube, sections = carry(stepper, plan, Zonotope.around(cells[i]))
        whole, reached = whole.union(tube), min(reached, len(sections))
    return whole, [Zonotope.around(whole.states[k]) for k in range(reached)]


def _extend(tube: Tube, sections: list[Zonotope], stepper: Stepper, plan: Plan, k: int) -> None:
    """Bounds all that happens at step k, and adds the section that it leads to."""
    model, section = stepper.model, sections[k]
    tube.states.lo[k], tube.states.hi[k] = section.bounds.lo, section.bounds.hi
    step = Step(stepper, k, section)
    u = step.follow(plan) if k < model.steps else step.no_input()
    slack = step.slack(u, model.active[k]).lo
    tube.slack[k] = slack if k else initial_slack(model, slack, ~model.controlled)
    tube.costs[k] = step.cost(u)
    if k == model.steps:
        return
    tube.inputs.lo[k], tube.inputs.hi[k] = [f.lo for f in u], [f.hi for f in u]
    if k == 0 and model.delay:
        tube.changes[0] = distance(u, constants(model.idle))
    motion = step.advance(u)
    tube.slack[k] = np.minimum(tube.slack[k], motion.slack.lo)
    if tube.pipe and motion.pipe:
        tube.pipe.lo[k], tube.pipe.hi[k] = motion.pipe.lo, motion.pipe.hi
    if k + 1 < model.steps:
        tube.changes[k + 1] = step.handover(plan, u, motion.image)
    sections.append(step.reduce(motion.image))
