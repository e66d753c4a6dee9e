"""Plans to start again from, when no tube fits around the cheapest plan or a gentler one."""

from collections.abc import Iterator

import numpy as np

from certify.planning.gains import Rooms
from certify.planning.nlp import Backoff, Nominal
from certify.planning.search_state import SearchState
from certify.planning.thresholds import OtherPlans
from proofs_checks.rounding import Array


def other_plans(state: SearchState) -> Iterator[tuple[Nominal, Array | None]]:
    """Each new plan that does the undisturbed task, with any inputs that it is to stay near."""
    for nominal, reference in _candidates(state):
        is_new = all(_differs(state, nominal, earlier) for earlier in state.planned)
        if nominal.converged and not nominal.is_infeasible and is_new:
            state.planned.append(nominal)
            yield nominal, reference


def _candidates(state: SearchState) -> Iterator[tuple[Nominal, Array | None]]:
    """The least inputs, then the most room, then other local minima."""
    program, plant, last = state.program, state.plant, state.planned[-1]
    state.progress("Planning for safety alone")
    none = Backoff.none(plant)
    gentlest = program.solve(none, last.states, last.inputs, state.effort_weight)
    if gentlest.is_infeasible and not gentlest.converged:  # the cost led the solver astray
        gentlest = program.first_solution(none, state.effort_weight)
    if gentlest.is_infeasible:
        return
    yield gentlest, None
    if program.is_linear:  # every plan has the same tube
        return
    if roomiest := with_most_room(state, gentlest):
        yield roomiest, roomiest.inputs
    for seed in range(OtherPlans.STARTS):
        yield program.from_random_guess(none, state.effort_weight, seed), None


def with_most_room(state: SearchState, guess: Nominal) -> Nominal | None:
    """The plan with the least inputs among those that keep well away from every limit."""
    program, plant = state.program, state.plant
    rooms = Rooms(program, program.nominal_rows(guess))
    # The start leaves the first states little choice, so their room is asked for by degrees.
    by_step = np.where(
        program.input_limits, 1, np.sqrt(np.linspace(0, 1, plant.steps + 1))[:, None]
    )
    for share in OtherPlans.ROOM_SHARES:
        rates = share * np.where(program.rate_limited, rooms.rates, 0.0)
        backoff = Backoff(share * by_step * rooms.sizes * program.movable, rates)
        nominal = program.solve(backoff, guess.states, guess.inputs, state.effort_weight)
        if nominal.converged and not nominal.is_infeasible:
            return nominal
    return None


def _differs(state: SearchState, one: Nominal, other: Nominal) -> bool:
    travel = np.maximum(np.ptp(one.states, axis=0), state.plant.scale)
    is_far = np.abs(one.states - other.states) > OtherPlans.DISTINCT * travel
    return bool(other.is_infeasible or is_far.any())
