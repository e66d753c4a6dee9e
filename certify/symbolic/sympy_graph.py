"""The table of operations over SymPy. No user's text reaches `sympify`: names become symbols."""

from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
import sympy

from certify.symbolic import floats
from proofs_checks.graph import Node, Tape
from proofs_checks.model import Model
from proofs_checks.rounding import Array

LARGEST_FORMULA = 400
_NAMES = {"mul": "Mul", "max": "Max", "abs": "Abs"}


def rational(number: Fraction) -> Any:
    return sympy.Rational(number.numerator, number.denominator)


def _apply(op: str, numbers: tuple[Fraction, ...], args: list[Any]) -> Any:
    match op:
        case "sum":
            offset, *weights = map(rational, numbers)
            return sympy.Add(offset, *(w * arg for w, arg in zip(weights, args, strict=True)))
        case "pi":
            return sympy.pi
        case "keep":
            return args[0]
        case "pow":
            return args[0] ** rational(numbers[0])
        case "norm":
            return sympy.sqrt(sum(arg**2 for arg in args))
        case "if":
            return sympy.Piecewise((args[1], args[0] >= 0), (args[2], True))
    return getattr(sympy, _NAMES.get(op, op))(*args)


def rule(node: Node, args: list[Any]) -> Any:
    if node.curve:
        return sympy.Function(node.text.partition("(")[0].strip() or "lookup")(*args)
    return _apply(node.op, node.numbers, args)


def symbols(model: Model) -> list[Any]:
    signals = (model.states + model.inputs + model.disturbances).names
    return [sympy.Symbol(name, real=True) for name in (*signals, "k", *model.signals, "t", "dt")]


def formulas(model: Model, tape: Tape) -> list[Any] | None:
    """A tape written out, or None where it would fill pages, as nested RK4 stages do."""
    sizes = tape.run(lambda _, args: 1 + sum(args), [1] * model.clock.stop)
    return tape.run(rule, symbols(model)) if max(sizes) <= LARGEST_FORMULA else None


@cache
def _derivatives(op: str, numbers: tuple[Fraction, ...], count: int) -> Any:
    args = sympy.symbols(f"a:{count}", real=True)
    value = _apply(op, numbers, list(args))
    return sympy.lambdify(args, [value.diff(arg) for arg in args], "numpy")


def _slopes(node: Node, values: list[Array]) -> Any:
    if node.op == "sum" or not values:
        return node.nearest[1:]
    if node.curve:
        return [np.mean(node.curve.slopes(values[0], values[0]), axis=0)]
    return [0] if node.op == "sign" else _derivatives(node.op, node.numbers, len(values))(*values)


def jacobian(tape: Tape, points: Array, count: int) -> Array:
    """In the first `count` variables.

    SymPy differentiates each operation; the chain rule joins them.
    """

    def chain(node: Node, args: list[tuple[Any, Any]]) -> tuple[Any, Any]:
        values, gradient = [np.asarray(value) for value, _ in args], np.zeros((len(points), count))
        for slope, (_, inner) in zip(_slopes(node, values), args, strict=True):
            gradient += np.where(inner != 0, np.asarray(slope, dtype=float)[..., None] * inner, 0)
        return floats.rule(node, values), gradient

    units = np.eye(points.shape[1], count)[:, None, :].repeat(len(points), axis=1)
    with np.errstate(all="ignore"):
        results = tape.run(chain, list(zip(points.T, units, strict=True)))
    slopes: Array = np.stack([gradient for _, gradient in results], axis=1)
    return np.nan_to_num(slopes, posinf=0, neginf=0)
