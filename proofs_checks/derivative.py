"""Interval derivatives, in forward mode. At a kink they hold the slopes of both sides."""

from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import add

import numpy as np

from proofs_checks.graph import JUMPS, Node, Tape
from proofs_checks.interval import Interval
from proofs_checks.norms import Norm
from proofs_checks.rounding import Array


@dataclass(frozen=True, slots=True)
class Sloped:
    """Values over a batch of boxes, and their gradients along a further last axis."""

    value: Interval
    gradient: Interval | None  # None where the value does not vary


def partials(node: Node, args: list[Interval], value: Interval) -> list[Interval]:
    """The slopes of a node in each argument. NaN where the node has a jump or no slope."""
    kind = type(value)
    one, zero = kind.point([1]), kind.point([0])
    x = args[0]
    if node.curve:
        return [x.through(node.curve.slopes)]
    if node.op in JUMPS:
        return _slopes_at_jump(node, x)
    match node.op:
        case "sum":
            return kind.numbers(node)[1:]
        case "mul":
            return [args[1] + args[1], zero] if node.signed_square else [args[1], x]
        case "keep":
            return [one]
        case "abs":
            return [one.where(x.lo > 0, (-one).where(x.hi < 0, one.hull(-one)))]
        case "max":
            either = zero.hull(one)
            return [
                one.where(a.lo > b.hi, zero.where(a.hi < b.lo, either))
                for a, b in (args, args[::-1])
            ]
        case "norm":
            # Each slope is the cosine of a direction, so it lies in [-1, 1] even at the origin.
            inverse = value.where(value.lo > 0, one).apply(Fraction(-1))
            cosines = [(arg * inverse).where(value.lo > 0, one.hull(-one)) for arg in args]
            return [-(-cosine.max(-one)).max(-one) for cosine in cosines]
        case "atan2":
            on_cut = (x.lo <= 0) & (x.hi >= 0) & (args[1].lo <= 0)
            square = x.apply(Fraction(2)) + args[1].apply(Fraction(2))
            inverse = zero.where(on_cut, square).apply(Fraction(-1))
            return [args[1] * inverse, -x * inverse]
        case "pow":
            power = node.numbers[0] - 1
            return [kind.numbers(node)[0] * (x if power == 1 else x.apply(power))]
    return [_elementary_slope(node.op, x, value)]


def _slopes_at_jump(node: Node, gap: Interval) -> list[Interval]:
    one, zero = type(gap).point([1]), type(gap).point([0])
    is_one_sided = (gap.lo > 0) | (gap.hi < 0) | ((gap.lo == 0) & (node.op == "if"))
    # One over zero is undefined, whatever the kind of interval.
    in_gap = one.where(is_one_sided, zero).apply(Fraction(-1)) * zero
    return [in_gap, gap.choose(one, zero), gap.choose(zero, one)][: len(node.args)]


def _elementary_slope(name: str, x: Interval, value: Interval) -> Interval:
    one = type(value).point([1])
    match name:
        case "sin":
            return x.apply("cos")
        case "cos":
            return -x.apply("sin")
        case "tan":
            return one + value.apply(Fraction(2))
        case "tanh":
            return one - value.apply(Fraction(2))
        case "atan":
            return (one + x.apply(Fraction(2))).apply(Fraction(-1))
        case "exp":
            return value
        case "log":
            return x.apply(Fraction(-1))
    arcsine = (one - x.apply(Fraction(2))).apply(Fraction(-1, 2))
    return {"asin": arcsine, "acos": -arcsine}[name]


class Differentiator:
    """Runs tapes over boxes, with derivatives in the variables at the positions `varied`."""

    def __init__(self, boxes: Interval, varied: range) -> None:
        self.kind = type(boxes)
        self.zero = self.kind.point(np.zeros((len(boxes.lo), len(varied))))
        units = self.kind.point(np.eye(len(varied)))
        self.variables = [
            Sloped(column, units[None, varied.index(i)] if i in varied else None)
            for i, column in enumerate(boxes.columns())
        ]

    def rule(self, node: Node, args: list[Sloped]) -> Sloped:
        """The chain rule."""
        values = [arg.value for arg in args]
        value = self.kind.rule(node, values)
        if all(arg.gradient is None for arg in args):
            return Sloped(value, None)
        pairs = zip(partials(node, values, value), args, strict=True)
        parts = [slope[:, None] * arg.gradient for slope, arg in pairs if arg.gradient is not None]
        gradient = reduce(add, parts)
        if node.op == "max":  # the slope is one side's or the other's, never their sum
            left, right = (arg.gradient or self.zero for arg in args)
            gradient = gradient.meet(left.hull(right))
        return Sloped(value, gradient)

    def jacobian(self, results: list[Sloped]) -> Interval:
        """One matrix for each box, with NaN in the rows whose value is undefined."""
        rows = []
        for result in results:
            defined = (result.value.lo <= result.value.hi)[:, None] & (self.zero.lo == 0)
            rows.append((result.gradient or self.zero).where(defined, Interval.point(np.nan)))
        return self.kind.stack(rows, axis=1)


def jacobian(tape: Tape, boxes: Interval, varied: range) -> Interval:
    """Enclosures of the Jacobian over each box. Coq: mean_value_bound"""
    differentiator = Differentiator(boxes, varied)
    with np.errstate(all="ignore"):
        return differentiator.jacobian(tape.run(differentiator.rule, differentiator.variables))


@np.errstate(all="ignore")
def slopes(tape: Tape, boxes: Interval, norm: Norm) -> Array:
    """Lipschitz constants of each output in the states, over each box; NaN where undefined.

    A norm's gradient points anywhere near its kink, so there its arguments' gain bounds the slope.
    """
    differentiator = Differentiator(boxes, range(len(norm.weights)))
    kind, zero = differentiator.kind, differentiator.zero

    def sized(sloped: Sloped) -> tuple[Sloped, Interval]:
        return sloped, norm.support(sloped.gradient or zero)

    def rule(node: Node, args: list[tuple[Sloped, Interval]]) -> tuple[Sloped, Interval]:
        inner = [arg for arg, _ in args]
        result, size = sized(differentiator.rule(node, inner))
        if result.gradient is None:
            return result, size
        if node.op == "norm":
            other = norm.euclidean_gain(differentiator.jacobian(inner))
        else:
            factors = partials(node, [arg.value for arg in inner], result.value)
            other = reduce(add, [abs(f) * s for f, (_, s) in zip(factors, args, strict=True)]).hi
        return result, kind(size.lo * 0, np.where(other < size.hi, other, size.hi))

    if not any(node.op == "norm" for node in tape.nodes):
        return norm.support(jacobian(tape, boxes, range(len(norm.weights)))).hi
    results = tape.run(rule, [sized(variable) for variable in differentiator.variables])
    defined = [(result.value.lo <= result.value.hi) & (zero.lo[:, 0] == 0) for result, _ in results]
    return np.stack(
        [np.where(d, size.hi, np.nan) for d, (_, size) in zip(defined, results, strict=True)], -1
    )
