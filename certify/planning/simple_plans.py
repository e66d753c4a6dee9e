"""Plans that an operator would try first: hold each input at one value, with no feedback.

The cheapest plan runs a plant at its edge. A dull one may be safe where nothing near that is.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from certify.planning.attempts import Attempt
from certify.planning.nlp import Nominal
from certify.planning.search_state import SearchState
from certify.planning.thresholds import SimplePlans
from certify.support.stopping import OutOfTime
from certify.symbolic import floats
from certify.symbolic.plant import Plant
from proofs_checks.rounding import Array


def simple_plans(state: SearchState) -> Iterator[Attempt]:
    """Those that survive a few simulations go to the checker, the one with most room first."""
    plant = state.plant
    if state.has_tried_simple_plans:
        return
    state.has_tried_simple_plans = True
    levels = _levels(plant)
    room = _least_room(state, levels)
    for i in np.argsort(-room, kind="stable")[: SimplePlans.CHECKED]:
        if room[i] >= 0:
            inputs = np.tile(levels[i], (plant.steps, 1))
            nominal = Nominal.along(plant.rollout(state.start.centre, inputs), inputs)
            tried = state.check(nominal, np.zeros((plant.steps, plant.m, plant.n)))
            yield cheapened(state, tried) if tried.accepted else tried


def _levels(plant: Plant) -> Array:
    """Values for all the inputs, one set to a row, a hair inside their limits."""
    count = len(plant.model.own_u)
    if len(SimplePlans.LEVELS) ** count <= SimplePlans.MOST:
        shares = np.array(list(product(SimplePlans.LEVELS, repeat=count)))
        shares = np.pad(shares, ((0, 0), (0, plant.m - count)))
    else:
        shares = np.random.default_rng(0).choice(SimplePlans.LEVELS, (SimplePlans.MOST, plant.m))
    levels = np.vstack([plant.rest, plant.idle, plant.own_working.at(shares)])
    hair = SimplePlans.HAIR * plant.working.radius
    return np.unique(levels.clip(plant.inputs.lo + hair, plant.inputs.hi - hair), axis=0)


def _least_room(state: SearchState, levels: Array) -> Array:
    """By level, the least scaled slack from a few corners, each with its disturbances held."""
    plant, program = state.plant, state.program
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (SimplePlans.CORNERS, plant.n + plant.d))
    signs = np.vstack([signs, -signs])
    w = plant.disturbances.at(signs[:, plant.n :])
    x, room = (
        state.start.centre + state.start.box * signs[:, : plant.n],
        np.full(len(levels), np.inf),
    )
    for k in range(plant.steps + 1):
        point = (x, levels[:, None], w, plant.clocks[k])
        applies = program.movable[k] & ~program.input_limits
        slack = (floats.evaluate(plant.model.slacks, *point) / program.row_scale)[..., applies]
        room = np.minimum(room, np.nan_to_num(slack, nan=-np.inf).min(axis=(1, 2), initial=np.inf))
        x = floats.evaluate(plant.motion, *point)
    return room


def cheapened(state: SearchState, safe: Attempt) -> Attempt:
    """Moves an accepted plan toward the cheapest one, for as far as the checker accepts that."""
    program, best, plan = state.program, safe, safe.design.plan
    if not (program.has_cost and state.cheapest and state.is_thorough and plan and safe.needed):
        return safe
    lo, hi = 0.0, 1.0  # shares of the way
    with suppress(OutOfTime):
        for _ in range(SimplePlans.CHEAPENINGS):
            share, guess = (lo + hi) / 2, best.nominal
            aim = safe.nominal.inputs + share * (state.cheapest.inputs - safe.nominal.inputs)
            backoff = (best.needed or safe.needed).scaled(SimplePlans.PADDING)
            tried = state.check(program.solve(backoff, guess.states, aim, 1.0, aim), plan.gains)
            lo, hi = (share, hi) if tried.accepted else (lo, share)
            if tried.accepted and _cost(state.plant, tried) < _cost(state.plant, best):
                best = tried
    return best


def _cost(plant: Plant, tried: Attempt) -> float:
    return float(plant.cost(tried.nominal.states, tried.nominal.inputs))
