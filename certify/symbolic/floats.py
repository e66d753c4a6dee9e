"""The table of operations over NumPy arrays."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from proofs_checks.graph import Node, Tape
from proofs_checks.rounding import Array

_NAMES = {"mul": "multiply", "max": "maximum", "keep": "positive"}


def weighted_sum(node: Node, args: Sequence[Any]) -> Any:
    """A sum node, over anything that floats can scale and add to."""
    offset, *weights = node.nearest
    return sum((weight * arg for weight, arg in zip(weights, args, strict=True)), offset)


def rule(node: Node, args: list[Any]) -> Any:
    match node.op:
        case "sum":
            return weighted_sum(node, args)
        case "pi":
            return np.pi
        case "pow":
            return np.power(args[0], node.nearest[0])
        case "norm":
            return reduce(np.hypot, args)
        case "if":
            return np.where(args[0] >= 0, args[1], np.where(args[0] < 0, args[2], np.nan))
    if node.curve:
        return np.interp(args[0], node.curve.nearest_x, node.curve.nearest_y)
    return getattr(np, _NAMES.get(node.op, node.op))(*args)


def evaluate(tape: Tape, *parts: Array) -> Array:
    """The outputs along the last axis. The parts' last axes, joined, are the variables."""
    rows = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    variables = [part[..., i] for part in parts for i in range(part.shape[-1])]
    values = np.empty((*rows, len(tape.outputs)))
    with np.errstate(all="ignore"):
        for i, value in enumerate(tape.run(rule, variables)):
            values[..., i] = value
    return values
