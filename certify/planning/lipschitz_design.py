"""The cloud's plan under the lipschitz method: one program, tightened by the closed-form radii."""

from collections.abc import Callable

import numpy as np

from certify.planning.attempts import Attempt, Planned, allowance, attempt, next_backoff
from certify.planning.covers import find_split
from certify.planning.nlp import Backoff, Program
from certify.planning.thresholds import HUGE, LipschitzPlan
from certify.planning.witnesses import length
from certify.support.progress import Progress
from certify.symbolic.closed_forms import Growth
from certify.symbolic.plant import Box, Plant
from certify.symbolic.polytopes import LinearRows, ball_support
from proofs_checks.constants import Constants, Split
from proofs_checks.design import design_of
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.verdict import Unproved
from proofs_checks.zonotopes import Zonotope


def constants_only(plant: Plant, progress: Progress, given: Json | None = None) -> LipschitzDesign:
    """A design with no cloud plan: enough for `bounds`, and for a run under local plans alone."""
    sizes = np.nan_to_num(np.array([plant.initial.middle, plant.start]))
    record = given or {
        "allowance": allowance(plant, sizes),
        "split": find_split(plant, Split(plant.model), progress),
    }
    design = design_of(plant.model.problem, record)
    assert isinstance(design, LipschitzDesign)
    return design


def predicted_start(plant: Plant) -> Array:
    """The paper's two predictors: the state is held over the delay, or simulated through it."""
    holds = plant.model.problem.get("cloud", {}).get("predict") == "hold"
    return plant.initial.middle if holds else plant.start


def first_radius(constants: Constants, start: Zonotope, centre: Array) -> float:
    norm, bounds = constants.split.norm, start.bounds
    by_box = length(norm, np.maximum(bounds.hi - centre, centre - bounds.lo))
    sides = np.vstack([start.generators.T, np.diag(start.box), start.centre - centre])
    return float(min(by_box, length(norm, sides).sum()))


def row_supports(constants: Constants) -> Array:
    """The support function of the unit ball at each linear row, by step; NaN at the others."""
    model, support = constants.split.model, ball_support(constants.split.norm)
    linear, found = LinearRows(model), np.full(model.active.shape, np.nan)
    varies = model.slacks.depends & model.mask(model.clock)
    for step in range(model.steps + 1):
        if step and not varies and (model.active[step] == model.active[step - 1]).all():
            found[step] = found[step - 1]
        else:
            rows, region = linear.at(step)
            found[step, rows] = [float(support(row)) for row in region.rows]
    return found


def design(plant: Plant, given: Json, progress: Progress) -> Planned:
    """The design that the checker accepts, or else the nearest miss."""
    bare = constants_only(plant, progress, given)
    try:
        start = bare.start
    except Unproved:
        return Planned(bare)
    if not bare.constants.usable:
        return Planned(bare)
    domain = bare.constants.split.domain.outer
    centre = Box(domain.lo, domain.hi).clip(predicted_start(plant))

    def record(states: Array, inputs: Array) -> Json:
        states = np.nan_to_num(states).clip(-HUGE, HUGE)
        plan = {"states": states.tolist(), "inputs": inputs.tolist()}
        return bare.record | {"allowance": allowance(plant, states), "plan": plan} | given

    if not plant.has_choice:
        inputs = np.tile(plant.rest, (plant.steps, 1))
        return Planned(
            design_of(plant.model.problem, record(plant.rollout(centre, inputs), inputs))
        )
    progress("Planning")
    radii = Growth(bare.constants).delta(first_radius(bare.constants, start, centre))
    tightening = np.nan_to_num(row_supports(bare.constants) * radii[:, None]).clip(max=HUGE)
    program = Program(plant, centre)
    attempts = _tighten(program, tightening, record)
    # Among equal misses the last is best: its earlier rows have been backed off for rounding too.
    as_good = LipschitzPlan.EQUAL_SHORTFALL * min(tried.shortfall for tried in attempts)
    best = [tried for tried in attempts if tried.accepted or tried.shortfall <= as_good]
    return Planned(best[-1].design, program)


def _tighten(
    program: Program, tightening: Array, record: Callable[[Array, Array], Json]
) -> list[Attempt]:
    """Plans backed off by the closed-form `tightening`, and by what more the checker asks for."""
    backoff = Backoff(tightening, Backoff.none(program.plant).rates)
    nominal = program.first_solution(backoff)
    attempts, last_extra = [], None
    for round_number in range(LipschitzPlan.ROUNDS):
        tried = attempt(program, nominal, record(nominal.states, nominal.inputs))
        attempts.append(tried)
        hopeless = nominal.is_infeasible and round_number >= LipschitzPlan.ROUNDS_IF_INFEASIBLE
        if tried.accepted or tried.needed is None or hopeless:
            break
        # Rounding and nonlinear rows are the checker's to size; the rest is already right.
        needed = Backoff((tried.needed.rows - tightening).clip(min=0), tried.needed.rates)
        extra = next_backoff(needed, last_extra, round_number)
        backoff = Backoff(tightening + extra.rows, extra.rates)
        last_extra = Backoff(backoff.rows - tightening, backoff.rates)
        nominal = program.solve(backoff, nominal.states, nominal.inputs)
    return attempts
