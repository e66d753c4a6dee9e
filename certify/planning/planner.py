"""From a problem to the design section of a certificate, under either method."""

from itertools import islice

import numpy as np

from certify.planning import feedback_design
from certify.planning.attempts import Planned, allowance
from certify.planning.thresholds import Hold
from certify.planning.tolerance import Tolerating
from certify.support.progress import Progress, silent
from certify.symbolic.interrupts import interruptible
from certify.symbolic.plant import Plant
from proofs_checks.allowance import Allowance
from proofs_checks.design import design_of
from proofs_checks.hold import check_hold
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.problem import check_problem
from proofs_checks.shapes import Json
from proofs_checks.steps import Stepper
from proofs_checks.verdict import Unproved


@interruptible()
def plan(model: Model, progress: Progress = silent) -> Design:
    """The design that the kernel accepts, or else the nearest miss; `.record` is its JSON."""
    with np.errstate(all="ignore"):
        plant = Plant(model)
        planned = _plan(plant, {}, progress)
        if model.hold and planned.design.plan and _reaches_region(planned.design):
            planned = _with_hold(planned.design, None, progress)
        return with_tolerance(plant, planned, progress)


@np.errstate(all="ignore")
def with_tolerance(plant: Plant, planned: Planned, progress: Progress = silent) -> Design:
    """The design with room for a real plant, if that can be certified; or else as it is."""
    design = planned.design
    if design.failure or not design.tube or design.model.problem.get("tolerance") == "rounding":
        return design
    tolerating = Tolerating(Plant.of(design) if design.hold else plant, *planned)
    try:
        return tolerating.search() or design
    except Unproved:  # the held set is too tight for it
        held_anew = _with_hold(design, tolerating.allowance, progress).design
        return design if held_anew.failure else held_anew


def _plan(plant: Plant, given: Json, progress: Progress) -> Planned:
    """`given` holds the parts of the design section that are already settled."""
    model = plant.model
    if model.method == "lipschitz":
        from certify.planning import lipschitz_design  # only this method waits for SymPy

        return lipschitz_design.design(plant, given, progress)
    if model.continuous:
        given = {"substeps": plant.first_substeps} | given
    rounding = given.get("allowance") or allowance(plant, plant.initial.middle[None])
    try:
        stepper = Stepper(model, Allowance.read(rounding, model), substeps=given.get("substeps", 1))
        start = stepper.start()
    except Unproved:
        return Planned(design_of(model.problem, given | {"allowance": rounding}))
    if not plant.inputs.radius.any():
        return Planned(feedback_design.verify_loop(plant, start, given, progress))
    return feedback_design.design(plant, start, given, progress)


def _reaches_region(design: Design) -> bool:
    tube = design.tube
    return tube is not None and tube.stopped is None and bool((tube.slack >= 0).all())


def _with_hold(reaching: Design, rounding: Json | None, progress: Progress) -> Planned:
    """A first design shows where the plan ends. It is then made anew, to end in a held set."""
    from certify.planning.hold_design import HoldSearch

    assert reaching.plan
    progress("Searching for a set to hold")
    model, plan = check_problem(reaching.model.problem), reaching.plan  # with no set's entry rows
    plant = Plant(model)
    rounding = rounding or allowance(plant, plan.states, np.zeros_like(plan.gains))
    given = {key: value for key, value in reaching.record.items() if key not in ("plan", "cuts")}
    given |= {"allowance": rounding, "kept_remainders": given.get("kept_remainders", 0)}
    stepper = Stepper(
        model, Allowance.read(rounding, model), given["kept_remainders"], reaching.stepper.substeps
    )
    held_sets = HoldSearch(plant, stepper, plan.states[-1]).records()
    failed = []
    for held_set in islice(held_sets, Hold.SETS_TRIED):
        planned = Planned(design_of(model.problem, reaching.record | given | {"hold": held_set}))
        if planned.design.failure:  # the first plan does not happen to end in this set
            ending_in_set = model.with_rows(check_hold(stepper, held_set).entry_rows())
            planned = _plan(Plant(ending_in_set), given | {"hold": held_set}, progress)
        if planned.design.failure is None:
            return planned
        failed.append(planned)
    return failed[0] if failed else Planned(reaching)
