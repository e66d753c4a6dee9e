"""The table of operations over CasADi, and compiled functions that are cheap to call."""

from collections.abc import Sequence
from typing import Any

import casadi
import numpy as np

from certify.symbolic.floats import weighted_sum
from proofs_checks.curves import Curve
from proofs_checks.graph import JUMPS, Node
from proofs_checks.rounding import Array

KINKS = ("abs", "max", "norm")


def rule(node: Node, args: list[Any], smoothing: float = 0.0) -> Any:
    """With `smoothing`, each kink or jump is rounded off over about that distance."""
    if node.curve:
        return _curve(node.curve, args[0], smoothing)
    if node.op in JUMPS:
        return _jump(node, args, smoothing)
    match node.op:
        case "sum":
            return casadi.SX(weighted_sum(node, args))
        case "mul":
            return args[0] * args[1]
        case "pi":
            return casadi.SX(np.pi)
        case "keep":
            return args[0]
        case "pow":
            return args[0] ** node.nearest[0]
        case "abs" | "norm" if smoothing or node.op == "norm":
            # The floor keeps the gradient at the origin finite.
            return casadi.sqrt(casadi.sumsqr(casadi.vertcat(*args)) + max(smoothing**2, 1e-200))
        case "abs":
            return casadi.fabs(args[0])
        case "max" if smoothing:
            return (args[0] + args[1] + casadi.sqrt((args[0] - args[1]) ** 2 + smoothing**2)) / 2
        case "max":
            return casadi.fmax(*args)
    return getattr(casadi, node.op)(*args)


def _jump(node: Node, args: list[Any], smoothing: float) -> Any:
    if not smoothing:
        return casadi.sign(*args) if node.op == "sign" else casadi.if_else(args[0] >= 0, *args[1:])
    ramp = casadi.tanh(args[0] / smoothing)
    return ramp if node.op == "sign" else args[2] + (args[1] - args[2]) * (1 + ramp) / 2


def _curve(curve: Curve, x: Any, smoothing: float) -> Any:
    """The first value, plus each piece's slope times the part of that piece which lies below x."""
    points = casadi.DM(curve.nearest_x)
    if smoothing:
        past = (x - points + casadi.sqrt((x - points) ** 2 + smoothing**2)) / 2
        parts = past[:-1] - past[1:]
    else:
        # No slope may be lost at a point, as it would be by half with `fmin` and `fmax`.
        is_past, lengths = x >= points, casadi.diff(points)
        parts = (is_past[:-1] - is_past[1:]) * (x - points[:-1]) + is_past[1:] * lengths
    return curve.nearest_y[0] + casadi.dot(casadi.SX(curve.nearest_rises[1:-1]), casadi.SX(parts))


def column(values: Sequence[Any]) -> Any:
    return casadi.vertcat(casadi.SX(0, 1), *values)


class Compiled:
    """Dense outputs of one vector of variables, evaluated through CasADi's buffers."""

    def __init__(self, variables: Any, outputs: Sequence[Any]) -> None:
        self.shapes = [output.shape for output in outputs]
        self.ends = np.cumsum([0, *(rows * columns for rows, columns in self.shapes)]).tolist()
        flat = casadi.densify(column([0, *(casadi.vec(output.T) for output in outputs)]))
        self.function = casadi.Function("compiled", [variables], [flat])
        self.given, self.found = np.zeros(variables.numel()), np.zeros(flat.numel())
        self.buffer, self.trigger = self.function.buffer()
        self.buffer.set_arg(0, self.given.data)
        self.buffer.set_res(0, self.found.data)

    def __call__(self, *parts: Array) -> list[Array]:
        """Each output as a matrix. Parts with a leading axis give a matrix for each row."""
        if all(part.ndim == 1 for part in parts):  # a control step's case, kept lean
            np.concatenate(parts, out=self.given)
            self.trigger()
            return self._split(self.found[1:].copy(), ())
        rows = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        points = np.concatenate([np.broadcast_to(p, (*rows, p.shape[-1])) for p in parts], axis=-1)
        values = np.empty((*rows, len(self.found) - 1))
        for row in np.ndindex(rows):
            self.given[:] = points[row]
            self.trigger()
            values[row] = self.found[1:]
        return self._split(values, rows)

    def _split(self, values: Array, rows: tuple[int, ...]) -> list[Array]:
        spans = zip(self.ends, self.ends[1:], self.shapes, strict=False)
        return [values[..., start:end].reshape(*rows, *shape) for start, end, shape in spans]
