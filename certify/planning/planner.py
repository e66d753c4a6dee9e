"""From a problem to the design section of a certificate, under either method."""

from contextlib import suppress
from itertools import islice

import numpy as np

from certify.planning import feedback_design
from certify.planning.attempts import Planned, allowance
from certify.planning.cheap_checks import broken_start, is_too_stiff
from certify.planning.thresholds import Hold, OtherPlans
from certify.planning.tolerance import Tolerating
from certify.support.progress import Progress, silent
from certify.support.stopping import OutOfTime, is_overdue, searching
from certify.symbolic.input_sizes import needed_sizes
from certify.symbolic.interrupts import interruptible
from certify.symbolic.plant import Plant
from proofs_checks.allowance import Allowance
from proofs_checks.design import design_of
from proofs_checks.hold import check_hold
from proofs_checks.limits import LIMITS
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.problem import check_problem
from proofs_checks.shapes import Json
from proofs_checks.steps import Stepper
from proofs_checks.verdict import BadInput, Unproved


@interruptible()
@searching()
@np.errstate(all="ignore")
def plan(model: Model, progress: Progress = silent, is_thorough: bool = True) -> Design:
    """The design that the checker accepts, or else the nearest miss; `.record` is its JSON.

    A search that is not thorough takes only the first steps of one that is. So what it certifies,
    that one does too.
    """
    plant = Plant(model)
    if broken_start(plant) or is_too_stiff(plant):
        return _without_plan(plant, {}).design
    planned = _for_whole_task(plant, {}, progress, is_thorough)
    if not is_safe(planned.design) and is_thorough:
        planned = _within_narrower_inputs(plant, planned, progress)
    if _may_gain_from_constants(planned):
        progress("Designing for parameters that are constant")
        of_constants = Plant(check_problem(model.problem, constant_parameters=True))
        again = _for_whole_task(of_constants, {"constant_parameters": True}, progress, is_thorough)
        if again.design.tube and not (again.design.failure and is_overdue()):
            plant, planned = of_constants, again
    return with_tolerance(plant, planned, progress)


def is_safe(design: Design) -> bool:
    return design.tube is not None and design.failure is None


def _for_whole_task(plant: Plant, given: Json, progress: Progress, is_thorough: bool) -> Planned:
    try:
        planned = _plan(plant, given, progress, is_thorough)
    except OutOfTime:
        return _without_plan(plant, given)
    with suppress(OutOfTime):
        if plant.model.hold and planned.design.plan and _reaches_region(planned.design):
            held = _with_hold(planned.design, None, progress, is_thorough)
            planned = held._replace(undisturbed=planned.undisturbed)
    return planned


def _may_gain_from_constants(planned: Planned) -> bool:
    """The first proof lets parameters change at every step, which may be more than can be borne."""
    model = planned.design.model
    fits = len(model.x) + len(model.uncertain) <= LIMITS["states"]
    is_possible = planned.undisturbed or planned.program is None
    is_open = not is_safe(planned.design) and model.method == "feedback" and not is_overdue()
    failure = planned.design.failure
    is_at_once = failure and failure.step == 0 and not (model.delay or model.continuous)
    return bool(is_open and model.uncertain and fits and is_possible and not is_at_once)


def _within_narrower_inputs(plant: Plant, planned: Planned, progress: Progress) -> Planned:
    """A plan for narrower ranges is one for these too, and the search for it is another."""
    if not planned.undisturbed:
        return planned
    model = plant.model
    used = np.min([np.abs(n.inputs - plant.rest).max(axis=0) for n in planned.undisturbed], axis=0)
    for factor in OtherPlans.NARROWINGS:
        reach = factor * np.maximum(used, needed_sizes(model) / factor**2)
        is_narrower = (OtherPlans.WORTH_NARROWING * reach < plant.reach)[model.own_u]
        if is_overdue() or not is_narrower.any():
            continue
        progress("Designing within narrower input ranges")
        inputs = [
            _cut_down(record, rest, size) if narrows else record
            for record, rest, size, narrows in zip(
                model.problem["inputs"], plant.rest, reach, is_narrower, strict=False
            )
        ]
        with suppress(BadInput):  # an idle input may be outside the narrower range
            narrower = Plant(check_problem(model.problem | {"inputs": inputs}))
            found = _for_whole_task(narrower, {}, progress, is_thorough=False).design
            if is_safe(found) and is_safe(found := design_of(model.problem, found.record)):
                return Planned(found)
    return planned


def _cut_down(limits: Json, rest: float, reach: float) -> Json:
    low, high = rest - reach, rest + reach
    return limits | {
        "low": repr(float(low)) if low > float(limits["low"]) else limits["low"],
        "high": repr(float(high)) if high < float(limits["high"]) else limits["high"],
    }


@np.errstate(all="ignore")
def with_tolerance(plant: Plant, planned: Planned, progress: Progress = silent) -> Design:
    """The design with room for a real plant, if that can be certified; or else as it is."""
    design = planned.design
    if design.failure or not design.tube or design.model.problem.get("tolerance") == "rounding":
        return design
    with suppress(OutOfTime):
        tolerating = Tolerating(Plant.of(design) if design.hold else plant, design, planned.program)
        try:
            return tolerating.search() or design
        except Unproved:  # the held set is too tight for it
            held_anew = _with_hold(design, tolerating.allowance, progress).design
            return design if held_anew.failure else held_anew
    return design


def _without_plan(plant: Plant, given: Json) -> Planned:
    record = given | {"allowance": allowance(plant, plant.initial.middle[None])}
    if plant.model.method == "lipschitz":
        record["split"] = {"covers": {}, "pairs": {}}
    return Planned(design_of(plant.model.problem, record))


def _plan(plant: Plant, given: Json, progress: Progress, is_thorough: bool) -> Planned:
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
    if not plant.has_choice:
        return Planned(feedback_design.verify_loop(plant, start, given, progress))
    return feedback_design.design(plant, start, given, progress, is_thorough)


def _reaches_region(design: Design) -> bool:
    tube = design.tube
    return tube is not None and tube.stopped is None and bool((tube.slack >= 0).all())


def _with_hold(
    reaching: Design, rounding: Json | None, progress: Progress, is_thorough: bool = True
) -> Planned:
    """A first design shows where the plan ends. It is then made anew, to end in a held set."""
    from certify.planning.hold_design import HoldSearch

    assert reaching.plan
    progress("Searching for a set to hold")
    # The same model, with no set's entry rows.
    model = check_problem(reaching.model.problem, reaching.model.constant_parameters)
    plant, plan = Plant(model), reaching.plan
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
            planned = _plan(Plant(ending_in_set), given | {"hold": held_set}, progress, is_thorough)
        if planned.design.failure is None:
            return planned
        failed.append(planned)
    return failed[0] if failed else Planned(reaching)
