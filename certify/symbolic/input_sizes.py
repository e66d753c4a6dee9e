"""How large an input the task calls for, whatever range the problem allows it."""

from functools import lru_cache

import numpy as np

from certify.symbolic import floats
from proofs_checks.graph import Tape
from proofs_checks.model import Model
from proofs_checks.rounding import Array

SIZES = 10.0 ** np.arange(-12, 15, 0.5)  # that are tried
STEPS = 5  # few, so that an unstable plant does not make every input look mighty


@lru_cache(maxsize=8)
@np.errstate(all="ignore")
def needed_sizes(model: Model) -> Array:
    """By input, about how far from rest it must go to matter; infinite if nothing shows that.

    An input matters to a constraint, or to the cost, if it changes that by its own size within a
    few steps. The answer is the median over those, so no one loose or tight limit decides it.
    """
    m, limits = len(model.u), model.inputs.outer
    rest = np.zeros(m).clip(limits.lo, limits.hi)
    moves = np.multiply.outer(np.outer([1, -1], SIZES), np.eye(m))  # by sign, size, input moved
    calm = _watched(model, rest)
    changes = np.abs(
        _watched(model, (rest + moves).clip(limits.lo, limits.hi)) - calm[:, None, None, None]
    )
    sizes = np.abs(calm).max(axis=0)
    matters = (changes >= sizes).any(axis=(0, 1)) & (sizes > 0)  # by size, input and output
    least = np.where(matters, SIZES[:, None, None], np.inf).min(axis=0)
    found = [np.sort(row[row < np.inf]) for row in least]
    return np.array([row[len(row) // 2] if row.size else np.inf for row in found])


def _watched(model: Model, inputs: Array) -> Array:
    """Each constraint's slack and the costs, by step, under inputs that are held."""
    nodes = [row.node for row in model.rows if row.required and row.kind != "input"]
    watched = Tape([*nodes, *model.stage.outputs, *model.terminal.outputs])
    x, w = (np.array(r.middle, dtype=float) for r in (model.states, model.disturbances))
    values = []
    for clock in model.clocks.lo[: min(STEPS, model.steps)]:
        x = floats.evaluate(model.step, x, inputs, w, clock)
        values.append(floats.evaluate(watched, x, inputs, w, clock))
    return np.array(values)
