"""The feedback method's design loop. `design_loop` is the algorithm of docs/method.md.

A step that proposes plans yields each with the checker's answer. `design` takes them one at a time
and alone decides when to stop, so a later step runs only if every earlier proposal has failed.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from certify.planning.attempts import Attempt, Planned, design_record
from certify.planning.cells import Splitter, can_split, split_start
from certify.planning.definedness import clearance_rows
from certify.planning.gain_search import optimise_gains
from certify.planning.gains import GainChoice, Rooms, Tuner, riccati
from certify.planning.nlp import Backoff, Nominal, Program
from certify.planning.other_plans import other_plans
from certify.planning.recentring import recentre
from certify.planning.search_state import SearchState
from certify.planning.simple_plans import cheapened, simple_plans
from certify.planning.substeps import refined
from certify.planning.thresholds import (
    HUGE,
    GainOptimisation,
    GainTuning,
    GentlerPlans,
    NearestMiss,
    OtherPlans,
    Splitting,
)
from certify.planning.tightening import back_off_generously, tighten, tighten_for_linear_tube
from certify.planning.tolerance import foreseen_allowance
from certify.support.progress import Progress
from certify.support.stopping import OutOfTime
from certify.symbolic.laws import closed_loop
from certify.symbolic.plant import Plant
from proofs_checks.design import design_of
from proofs_checks.graph import Tape
from proofs_checks.method import Design
from proofs_checks.shapes import Json
from proofs_checks.zonotopes import Zonotope


def design_loop(state: SearchState) -> Iterator[Attempt]:
    """Every plan worth trying, cheap ideas first."""
    while True:
        nominal = plan(state)
        choice = choose_gains(state, nominal)
        if nominal.is_infeasible:  # even the undisturbed plant fails, which no tube can mend
            yield state.check(nominal, choice.gains)
            break
        yield from back_off_generously(state, nominal, choice)
        yield from tighten(state, nominal, choice)
        yield from tighten_for_linear_tube(state, nominal, choice.tuner)
        if state.best and state.best.needed is None:  # no tube has even reached the end
            yield from simple_plans(state)
        yield from recentre(state, nominal, choice)
        if not state.is_thorough:
            return
        yield from optimise_gains(state, nominal, choice)
        yield from split_start(state, nominal, choice)
        if not plan_more_gently(state):
            break
    if state.is_thorough:
        yield from put_safety_first(state)


def design(
    plant: Plant, start: Zonotope, given: Json, progress: Progress, is_thorough: bool = True
) -> Planned:
    """The first design that the checker accepts, or else the nearest miss."""
    state = SearchState.initial(plant, start, given, progress, is_thorough)
    found: Attempt | None
    try:
        found = _first_accepted(state) or _nearest_miss(state)
    except OutOfTime:
        if (found := state.best) is None:
            raise
    # Checked anew against the user's problem, without the rows that only guided the search.
    checked = design_of(plant.model.problem, found.design.record)
    feasible = [nominal for nominal in state.planned if not nominal.is_infeasible]
    return Planned(checked, state.program, tuple(feasible))


def plan(state: SearchState) -> Nominal:
    """Step 1. Solves the undisturbed problem, with no back-off yet."""
    state.progress("Planning for the undisturbed plant")
    nominal = _undisturbed_plan(state)
    state.planned.append(nominal)
    if state.is_first_pass:
        state.cheapest = nominal
    return nominal


def _undisturbed_plan(state: SearchState) -> Nominal:
    # With no cost to give up, only other guesses can make a later pass differ from the first.
    seed = 0 if state.program.has_cost else state.passes_done
    nominal = state.program.first_solution(Backoff.none(state.plant), state.effort_weight, seed)
    if not state.is_first_pass or "hold" in state.given:
        return nominal
    rows = clearance_rows(state.plant)
    if not rows:
        return nominal
    clearances = state.plant.along(Tape(row.node for row in rows), nominal.states, nominal.inputs)
    if nominal.converged and (clearances.value >= 0).all():
        return nominal
    # The plan comes near where a term is undefined, so from now on these rows keep it away.
    state.program = Program(Plant(state.plant.model.with_rows(rows)), state.start.centre)
    return state.program.first_solution(Backoff.none(state.plant))


def choose_gains(state: SearchState, nominal: Nominal) -> GainChoice:
    """Step 2. Riccati gains along the plan, with weights tuned on the surrogate."""
    state.progress("Choosing the gains")
    surrogate = state.surrogate(nominal)
    tuner = Tuner(state.program, Rooms(state.program, surrogate.rows.value))
    tuner.update_multipliers(nominal)
    plain = tuner.sweep(surrogate)
    tuned = tuner.improve(surrogate, plain, GainTuning.ROUNDS)
    gains = riccati(surrogate, tuned.weights)
    if state.plant.model.continuous and state.is_first_pass:
        # Only now is there a closed loop on which to see how finely it must be integrated.
        draft = design_record(state.plant, nominal.states, nominal.inputs, gains, state.given)
        state.given["substeps"] = refined(state.plant, draft, state.progress)["substeps"]
    return GainChoice(gains, tuned, plain, tuner)


def plan_more_gently(state: SearchState) -> bool:
    """Step 7. Sets up a pass with more weight on small inputs; False if none is worth making.

    The cheapest plan may run where the plant is too nonlinear for any tube to fit.
    """
    shortfall = state.best.shortfall if state.best else np.inf
    stalled = shortfall > GentlerPlans.PROGRESS * state.shortfall_before_pass
    hopeless = state.predicted_shortfall > GainOptimisation.HOPELESS
    was_gentlest = state.passes_done + 1 == len(GentlerPlans.EFFORT_WEIGHTS)
    # A linear problem has the same tube around every plan.
    if state.program.is_linear or stalled or hopeless or was_gentlest:
        return False
    state.passes_done += 1
    state.effort_weight = GentlerPlans.EFFORT_WEIGHTS[state.passes_done]
    state.shortfall_before_pass = shortfall
    return True


def put_safety_first(state: SearchState) -> Iterator[Attempt]:
    """Step 8. Plans that owe nothing to the cost, so that no cost can lose their proof."""
    yield from simple_plans(state)
    state.effort_weight, state.passes_done = GentlerPlans.EFFORT_WEIGHTS[-1], state.passes_done + 1
    for nominal, reference in other_plans(state):
        choice = choose_gains(state, nominal)
        attempts = chain(
            tighten(state, nominal, choice, reference),
            tighten_for_linear_tube(state, nominal, choice.tuner),
        )
        if choice.tuned.utilisation < OtherPlans.MOST_UTILISATION:
            attempts = chain(attempts, optimise_gains(state, nominal, choice))
        for tried in attempts:
            yield cheapened(state, tried) if tried.accepted else tried


def _first_accepted(state: SearchState) -> Attempt | None:
    """Runs the design loop, and keeps its nearest miss in `state.best`."""
    for count, tried in enumerate(design_loop(state), 1):
        state.progress(f"Designing: {count} plans tried")
        if tried.accepted:
            return tried
        if state.best is None or tried.shortfall <= state.best.shortfall:
            state.best = tried
        if _starts_unsafe(state.plant, state.best):
            break
    return None


def _starts_unsafe(plant: Plant, tried: Attempt) -> bool:
    """Whether the initial set itself breaks a row, which no input can change."""
    tube, model = tried.design.tube, plant.model
    if tube is None or model.continuous:  # there, step 0's slack also covers the path to step 1
        return False
    return bool((tube.slack[0, ~model.controlled] < 0).any())


def _nearest_miss(state: SearchState) -> Attempt:
    """The best failed plan, backed off until its first violation is the real obstacle.

    The diagnosis names the first violation. A slight one, left by unfinished tightening, would
    hide the one that matters.
    """
    assert state.best
    failed = state.best
    for padding in NearestMiss.PADDINGS:
        tube, followed, needed = failed.design.tube, failed.design.plan, failed.needed
        if not (tube and followed and needed) or failed.accepted:
            break
        by_step = (-tube.slack / state.program.row_scale).max(axis=1)
        worst, violations = by_step.max(), by_step[by_step > 0]
        if not worst > 0 or violations[0] > NearestMiss.SLIGHT * worst:
            break
        nominal = state.program.solve(
            needed.scaled(padding), followed.states, followed.inputs, state.effort_weight
        )
        failed = state.check(nominal, followed.gains)
    return failed


def verify_loop(plant: Plant, start: Zonotope, given: Json, progress: Progress) -> Design:
    """With no input to choose there is nothing to design: only the start may be split."""
    path = closed_loop(plant, start.centre)
    parts = (path.states, path.inputs, path.gains)
    states, inputs, gains = (np.nan_to_num(part).clip(-HUGE, HUGE) for part in parts)
    given = {"kept_remainders": Splitting.KEPT_REMAINDERS * plant.n} | given
    draft = refined(plant, design_record(plant, states, inputs, gains, given), progress)
    if tolerant := _tolerant_at_once(plant, draft, start):
        return tolerant
    whole = design_of(plant.model.problem, draft)
    if whole.failure and whole.tube and can_split(plant):
        with suppress(OutOfTime):
            cuts, shortfall = Splitter(plant, whole).cuts(Splitting.MOST_CELLS, progress)
            if shortfall == 0 and len(cuts) > 1:
                return design_of(plant.model.problem, draft | {"cuts": cuts})
    return whole


def _tolerant_at_once(plant: Plant, draft: Json, start: Zonotope) -> Design | None:
    """Where one tube is all the work, adding the tolerance afterwards would double it."""
    model = plant.model
    if model.continuous or model.hold or model.law or model.problem.get("tolerance") == "rounding":
        return None
    design = design_of(
        model.problem, draft | {"allowance": foreseen_allowance(plant, draft, start)}
    )
    return None if design.failure else design
