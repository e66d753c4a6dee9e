"""Step 4 of the design loop: the plan cancels the drift of the tube's centre.

Over a wide set the middle of a curved or kinked function's range is not its value at the middle.
So the tube's centre drifts from the nominal plan, which a plan can cancel once it knows of it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from certify.planning.attempts import Attempt
from certify.planning.gains import GainChoice, riccati
from certify.planning.nlp import Backoff, Nominal, Program
from certify.planning.search_state import SearchState
from certify.planning.surrogate import Surrogate
from certify.planning.thresholds import HUGE, NEGLIGIBLE, Recentring
from certify.symbolic.laws import reading_of
from certify.symbolic.plant import Plant
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.rounding import Array


def recentre(state: SearchState, nominal: Nominal, choice: GainChoice) -> Iterator[Attempt]:
    """Step 4. Plans for the tube's centre, drift included, in place of the undisturbed path."""
    for _ in range(Recentring.ROUNDS):
        surrogate = state.surrogate(nominal)
        tried = state.check(nominal, riccati(surrogate, choice.tuned.weights))
        yield tried

        centres = _centres(state.plant, tried)
        drift = _drift(state.plant, centres)
        past_mending = not nominal.converged or nominal.shortfall > Recentring.MOST_SHORTFALL
        if past_mending or not _is_notable(state.plant, drift, centres):
            return
        backoff = replace(_centred_backoff(state.program, tried, centres, surrogate), drift=drift)
        nominal = state.program.solve(backoff, nominal.states, nominal.inputs, state.effort_weight)


@dataclass(frozen=True)
class Centres:
    """The middle of the checker's tube, for as many steps as the tube is of sane size."""

    states: Array
    inputs: Array  # what the plan's law applies at each of those states but the last
    radii: Array


def _centres(plant: Plant, tried: Attempt) -> Centres:
    design, plan = tried.design, tried.design.plan
    assert isinstance(design, FeedbackDesign) and plan
    states = np.array([section.centre for section in design.sections])
    radii = np.array([section.bounds.hi - section.bounds.lo for section in design.sections]) / 2
    is_sane = (radii < Recentring.MOST_RADIUS * plant.scale).all(axis=1)
    first_too_wide = int(np.append(is_sane, False).argmin())
    steps = max(first_too_wide - 1, 0)
    errors = reading_of(plant, np.arange(steps), states[:steps]) - plan.states[:steps]
    inputs = plan.inputs[:steps] + np.einsum("kij,kj->ki", plan.gains[:steps], errors)
    return Centres(states[: steps + 1], inputs, radii[: steps + 1])


def _drift(plant: Plant, centres: Centres) -> Array:
    """What each step adds to the centre, beyond the undisturbed model."""
    drift = np.zeros((plant.steps, plant.n))
    for k, u in enumerate(centres.inputs):
        undisturbed = plant.step(k, centres.states[k], u, plant.disturbances.middle)
        drift[k] = np.nan_to_num(centres.states[k + 1] - undisturbed)
    return drift


def _is_notable(plant: Plant, drift: Array, centres: Centres) -> bool:
    tolerated = Recentring.NOTABLE_DRIFT * centres.radii[1:] + NEGLIGIBLE * plant.scale
    return bool((np.abs(drift[: len(centres.inputs)]) > tolerated).any())


def _centred_backoff(
    program: Program, tried: Attempt, centres: Centres, surrogate: Surrogate
) -> Backoff:
    """The tube's reach from its own centre; the surrogate's, where the tube blew up."""
    plan, tube = tried.design.plan, tried.design.tube
    assert plan and tube
    if tried.needed is None or len(centres.inputs) < program.plant.steps:
        return surrogate.widths(plan.gains, with_remainders=False).needed
    centred = replace(tried.nominal, states=centres.states, inputs=centres.inputs)
    rows = np.where(program.model.active, program.nominal_rows(centred) - tube.slack, 0.0)
    return Backoff(np.nan_to_num(rows).clip(0, HUGE), tried.needed.rates).scaled(Recentring.PADDING)
