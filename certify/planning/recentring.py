"""The drift of a tube's centre from the nominal plan, which a plan can cancel once it knows of it.

Over a wide set the middle of a curved or kinked function's range is not its value at the middle.
"""

from dataclasses import replace

import numpy as np

from certify.planning.attempts import Attempt
from certify.planning.nlp import Backoff, Program
from certify.planning.surrogate import Surrogate
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.rounding import Array

NOTABLE = 0.05  # a drift, as a share of the tube's radius


def _centres(program: Program, tried: Attempt) -> tuple[Array, Array, Array]:
    """The centres of the states and inputs, and the radii, while the tube is of sane size."""
    design, plant = tried.design, program.plant
    assert isinstance(design, FeedbackDesign) and design.plan
    states = np.array([section.centre for section in design.sections])
    radii = np.array([section.bounds.hi - section.bounds.lo for section in design.sections]) / 2
    count = int(np.append((radii < 10 * plant.scale).all(axis=1), False).argmin()) or 1
    offsets, plan = states[: count - 1] - design.plan.states[: count - 1], design.plan
    inputs = plan.inputs[: count - 1] + np.einsum("kij,kj->ki", plan.gains[: count - 1], offsets)
    return states[:count], inputs, radii[:count]


def drift(program: Program, tried: Attempt) -> tuple[Array, bool]:
    """What each step adds to the centre beyond the calm model, and whether that is notable."""
    plant, (states, inputs, radii) = program.plant, _centres(program, tried)
    found = np.zeros((plant.steps, plant.n))
    for k, u in enumerate(inputs):
        found[k] = np.nan_to_num(
            states[k + 1] - plant.step(k, states[k], u, plant.disturbances.middle)
        )
    return found, bool(
        (np.abs(found[: len(inputs)]) > NOTABLE * radii[1:] + 1e-6 * plant.scale).any()
    )


def centred_backoff(program: Program, tried: Attempt, surrogate: Surrogate) -> Backoff:
    """The tube's reach from its own centre; the surrogate's, where the tube blew up."""
    plant, (states, inputs, _) = program.plant, _centres(program, tried)
    assert tried.design.plan and tried.design.tube
    if tried.needed is None or len(states) <= plant.steps:
        return surrogate.widths(tried.design.plan.gains, curved=False)[0]
    at_centres = program.nominal_rows(replace(tried.nominal, states=states, inputs=inputs))
    rows = np.where(plant.model.active, at_centres - tried.design.tube.slack, 0.0)
    return Backoff(1.01 * np.nan_to_num(rows).clip(0, 1e100), 1.01 * tried.needed.rates)
