"""Where a guarded input must land: each section of the tube, less what nobody can choose."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from certify.symbolic.linear_programs import LinearSolver
from certify.symbolic.plant import Plant
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.rounding import Array
from proofs_checks.verdict import Unproved

EDGE = 1e-7  # the share of a limit that is left for the linear program's own inaccuracy


@dataclass(frozen=True)
class Target:
    """A section of the tube, and the part of it that disturbances and sensor errors take up."""

    mixing: Array
    room: Array  # what each generator has left for the centre
    radius: Array
    remainder: Array  # the box that the checker needs for one step from the nominal state
    inverse: Array  # a least-squares witness, which often spares the linear program


def has_guard(plant: Plant, design: FeedbackDesign) -> bool:
    """A tube of constants holds each state only with its own parameters, which nobody knows.

    An observer's holds each only with its own estimate, and a split one is a union of tubes.
    """
    model = design.model
    return plant.has_choice and not (
        design.is_split or model.constant_parameters or model.is_observed
    )


def targets_of(plant: Plant, design: FeedbackDesign) -> list[Target]:
    """One for each step's input."""
    assert design.plan
    solver, plan = LinearSolver(), design.plan
    slopes = plant.along(plant.motion, plan.states, plan.inputs).x[:, design.guarded]
    return [_target(design, k, slopes[k], solver) for k in range(plant.steps)]


def _target(design: FeedbackDesign, k: int, slopes: Array, solver: LinearSolver) -> Target:
    assert design.plan
    errors, guarded = design.stepper.errors.hi, design.guarded
    section, d = design.sections[k + 1][guarded], design.stepper.disturbed
    mixing = np.eye(section.generators.shape[1], d)
    radius = np.abs(section.generators).sum(axis=1) + section.box
    sides = np.hstack([section.generators, np.diag(section.box)]) / radius[:, None]
    if errors.any():
        shares = _absorb(sides[:, d:], slopes * errors / radius[:, None], solver)
        mixing = np.hstack(
            [mixing, np.vstack([np.zeros((d, len(errors))), shares[: -len(slopes)]])]
        )
    room = (1 - np.abs(mixing).sum(axis=1) - EDGE).clip(min=0)
    weights = np.append(room, np.ones(len(radius)))
    weights *= np.sqrt(weights / (np.linalg.norm(sides, axis=0) + 1e-12))
    inverse = weights[:, None] * np.linalg.pinv(sides * weights) / radius
    plan, remainder = design.plan, section.box
    with suppress(Unproved):
        centre = design.sections[k].bounds
        state = plan.states[k].clip(centre.lo, centre.hi)
        remainder = design.outcome(k, tuple(state), tuple(plan.inputs[k])).landing.box[guarded]
    return Target(mixing, room, radius, remainder, inverse[: len(room)])


def _absorb(sides: Array, wanted: Array, solver: LinearSolver) -> Array:
    """Shares with sides @ shares = wanted, using each side as little as can be."""
    count, n = sides.shape[1], wanted.shape[1]
    spread, totals = (
        sparse.kron(sides, sparse.eye(n)),
        sparse.kron(sparse.eye(count), np.ones((1, n))),
    )
    matrix = sparse.bmat([[spread, -spread, None], [totals, totals, -np.ones((count, 1))]])
    cost = np.append(np.tile(np.repeat(np.abs(sides).sum(axis=0), n), 2), 0.3)
    limits = (
        np.append(wanted.ravel(), np.full(count, -np.inf)),
        np.append(wanted.ravel(), np.zeros(count)),
    )
    found = solver.minimise(cost, (0 * cost, np.full(len(cost), 1 - EDGE)), matrix, limits)
    return np.zeros((count, n)) if found is None else np.subtract(*found[:-1].reshape(2, count, n))
