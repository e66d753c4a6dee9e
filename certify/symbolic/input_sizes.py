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
    limits = model.inputs.outer
    rest = np.zeros(len(model.u)).clip(limits.lo, limits.hi)
    sizes = _sizes_about(model, rest)
    if np.isinf(sizes).any() and np.isfinite(sizes).any():  # steering does nothing at a standstill
        under_way = (rest + np.nan_to_num(sizes, posinf=0)).clip(limits.lo, limits.hi)
        sizes = np.where(np.isinf(sizes), _sizes_about(model, under_way), sizes)
    return sizes


def _sizes_about(model: Model, base: Array) -> Array:
    limits = model.inputs.outer
    moves = np.multiply.outer(np.outer([1, -1], SIZES), np.eye(len(base)))  # by sign, size, input
    calm, moved = _watched(model, base), _watched(model, (base + moves).clip(limits.lo, limits.hi))
    # By size, input and output.
    changes = np.fmax.reduce(np.abs(moved - calm[:, None, None, None]), axis=(0, 1))
    enough = np.abs(calm).max(axis=0)
    least = np.where((changes >= enough) & (enough > 0), SIZES[:, None, None], np.inf).min(axis=0)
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
