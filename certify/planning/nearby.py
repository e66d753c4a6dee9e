"""A design for a problem that is only a little harder than one whose design is at hand.

It tries only what most often works, and gives up soon. The audit's search takes many times longer
near the limit of what can be certified, and longest where it fails.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from certify.planning.attempts import Attempt, attempt
from certify.planning.feedback_design import choose_gains
from certify.planning.gain_search import optimised_attempts
from certify.planning.gains import Rooms, Tuner
from certify.planning.nlp import Backoff, Nominal
from certify.planning.search_state import SearchState
from certify.planning.thresholds import NearPlan
from certify.planning.tightening import (
    fixed_gains,
    tighten,
    tighten_for_linear_tube,
    tightening_rounds,
)
from certify.support.progress import silent
from certify.support.stopping import OutOfTime, searching
from certify.symbolic.interrupts import interruptible
from certify.symbolic.plant import Plant
from proofs_checks.design import design_of
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.method import Design
from proofs_checks.problem import check_problem
from proofs_checks.shapes import Json
from proofs_checks.verdict import Unproved


def is_worth_starting_from(design: Design) -> bool:
    """A small problem can afford the audit's search, which tries more than this one does."""
    model = design.model
    is_plain = isinstance(design, FeedbackDesign) and not (design.is_split or model.hold)
    # An observer has many more gains to search, whatever the size of the plant.
    is_large = model.steps * design.stepper.work > NearPlan.LEAST_WORK or model.loop.estimated
    has_gains = design.plan and design.plan.gains.any() and not model.law
    return bool(is_plain and is_large and has_gains)


@interruptible()
@searching()
@np.errstate(all="ignore")
def plan_near(problem: Json, near: Design) -> Design:
    """The design that the checker accepts, or the nearest miss. It has the tolerance of `near`."""
    nearest = design_of(problem, near.record)
    if nearest.failure is None:
        return nearest
    plant = Plant(check_problem(problem, near.model.constant_parameters))
    given = {key: value for key, value in near.record.items() if key != "plan"}
    with suppress(OutOfTime, Unproved):  # the start may not last through the delay
        state = SearchState.initial(plant, nearest.start, given, silent)
        for tried in _attempts(state, near):
            if state.best is None or tried.shortfall <= state.best.shortfall:
                state.best, nearest = tried, tried.design
            if tried.accepted:
                break
    return nearest


def _attempts(state: SearchState, near: Design) -> Iterator[Attempt]:
    """The old plan and gains, then a new plan, then better gains for the best of those."""
    plan, program = near.plan, state.program
    assert plan
    if attempt(program, Nominal.of(plan), near.record).shortfall < NearPlan.MENDABLE:
        rounds = tightening_rounds(state, Nominal.of(plan), fixed_gains(plan.gains), plan.inputs)
        yield from _while_promising(rounds)
    nominal = program.first_solution(Backoff.none(state.plant))
    if not nominal.is_infeasible:
        tuner = Tuner(program, Rooms(program, program.nominal_rows(nominal)))
        tuner.update_multipliers(nominal)
        yield from _while_promising(tighten_for_linear_tube(state, nominal, tuner))
        yield from tighten(state, nominal, choose_gains(state, nominal))
    if state.best and state.best.shortfall < NearPlan.NEARLY_SAFE and state.best.design.plan:
        nominal, gains = state.best.nominal, state.best.design.plan.gains
        rooms = Rooms(program, program.nominal_rows(nominal))
        yield from optimised_attempts(state, nominal, gains, rooms, NearPlan)


def _while_promising(attempts: Iterator[Attempt]) -> Iterator[Attempt]:
    for tried in islice(attempts, NearPlan.TIGHTENINGS):
        yield tried
        if tried.nominal.is_infeasible:
            return
