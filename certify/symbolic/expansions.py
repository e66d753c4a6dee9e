"""The convex part of a second-order expansion, which a local MPC takes for a smooth term."""

from typing import NamedTuple

import casadi
import numpy as np

from certify.symbolic.casadi_graph import Compiled
from certify.symbolic.interrupts import interruptible
from certify.symbolic.plant import Plant
from certify.symbolic.structure import Term
from proofs_checks.graph import Tape
from proofs_checks.rounding import Array

LARGEST = 1e50  # a term past this, or undefined, is left out
LEAST_BEND = 1e-10  # of the greatest at that step


class Expansion(NamedTuple):
    """By step: value + gradient . z + the sum of bends[i] (directions[:, i] . z)^2."""

    value: Array
    gradient: Array
    bends: Array
    directions: Array


@interruptible()
def expanded(
    plant: Plant, parts: list[Term], steps: Array, about: tuple[Array, Array], scale: Array
) -> Expansion:
    """In z, the errors of the states and inputs from those `about`, divided by their `scale`."""
    tape = Tape(node for _, node in parts)
    weights, decided = casadi.SX.sym("weight", len(parts)), plant.variables[: len(scale)]
    total = casadi.dot(weights, plant.expression(tape))
    expand = Compiled(
        casadi.vertcat(plant.variables, weights), [total, *casadi.hessian(total, decided)]
    )
    points = (*about, plant.disturbances.middle, plant.clocks[steps])
    found = expand(*points, np.array([weight[steps] for weight, _ in parts]).T)
    value, hessian, gradient = (np.where(np.abs(part) < LARGEST, part, 0.0) for part in found)
    bends, directions = np.linalg.eigh(hessian * scale * scale[:, None] / 2)
    bends[bends < LEAST_BEND * np.abs(bends).max(axis=1, keepdims=True)] = 0
    return Expansion(value[:, 0, 0], gradient[..., 0] * scale, bends, directions)
