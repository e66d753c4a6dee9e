"""How far the plant may be from the model and the model from its equation, and the cost."""

import math

from certify.reporting.document import Block, Cell, Facts, Flagged, Section, Table
from certify.reporting.scene import Scene
from certify.support.quantities import DOWN, UP, short, with_unit
from proofs_checks.method import Design

ESTIMATE_DIGITS = 2
MEANING = (
    "The tolerance is how far each next state of the plant may be from the model's. It is an "
    "assumption: nothing here shows that a real plant keeps to it. Rounding is allowed for beside "
    "it, so that a controller and a simulator may compute in floats."
)
ESTIMATE = (
    " The integration error is how far one step of the integrator is from the differential "
    "equation. It is an estimate, from points sampled in the design's tube, and is not proved."
)


def tolerance_section(scene: Scene) -> Section:
    """Only a safe design relies on it."""
    blocks: list[Block] = [_table(scene, scene.design)] if scene.design and scene.safe else []
    return Section("Model tolerance", blocks)


def _table(scene: Scene, design: Design) -> Table:
    model, allowance, caption = scene.model, design.allowance, MEANING
    columns: dict[str, list[Cell]] = {
        "State": [scene.labelled(name) for name in model.own_states.names],
        "Tolerance, assumed": [short(size, DOWN) for size in allowance.tolerance[model.own]],
        "Rounding allowed": [short(size, DOWN) for size in allowance.states[model.own]],
    }
    if model.rate and not model.continuous:
        pairs = zip(scene.result.integration_error, allowance.per_step, strict=False)
        columns["Integration error, an estimate"] = [_estimate(*pair) for pair in pairs]
        caption += ESTIMATE + " This run may go outside that tube." * scene.may_leave
    sizes = zip(model.own_inputs.names, allowance.inputs, strict=False)
    if each := [f"{name} {with_unit(short(size, DOWN), scene.unit(name))}" for name, size in sizes]:
        caption += f" Rounding allowed in each input: {', '.join(each)}."
    return Table(list(columns), list(zip(*columns.values(), strict=True)), caption)


def _estimate(error: float, allowed: float) -> Cell:
    estimate = short(error, digits=ESTIMATE_DIGITS)
    return Flagged(f"{estimate}, not covered") if error > allowed else estimate


def cost_section(scene: Scene) -> Section:
    result, model = scene.result, scene.model
    has_cost = "cost" in model.problem and (scene.certified or scene.run)
    if not has_cost or result.cost is None or math.isnan(result.cost):
        return Section("Cost", [])
    whose = "This run" if scene.run else "With no disturbance"
    if scene.run and not model.has_sensor.all():
        whose += ", on states that fit the measurements"
    whose += ", with predicted states" * bool(scene.course and scene.course.lost.any())
    facts = [(whose, short(result.cost))]
    if scene.falsification:
        facts.append(("Worst found by simulation", short(scene.falsification.worst_cost)))
    if result.worst_case_cost is not None:
        alone = ", with the plan alone" * bool(model.own_u and not (model.law or scene.run))
        facts.append((f"Proved upper bound{alone}", short(result.worst_case_cost, UP)))
    return Section("Cost", [Facts(facts)])
