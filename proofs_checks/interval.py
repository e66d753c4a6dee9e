"""Interval arithmetic on arrays, rounded outward. NaN marks an undefined value."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial, reduce
from operator import add
from sys import float_info
from typing import Any, Self

import numpy as np

from proofs_checks.elementary import PI as PI
from proofs_checks.elementary import Function, Range, angle, image
from proofs_checks.graph import Node, Tape, bits
from proofs_checks.rounding import Array, float_above, float_below
from proofs_checks.verdict import require

# The powers that binary64 itself rounds correctly.
BASIC_POWERS: dict[Function, Callable[[Array], Array]] = {
    Fraction(2): np.square,
    Fraction(-1): lambda x: 1 / x,
    Fraction(1, 2): np.sqrt,
}


@dataclass(frozen=True, slots=True)
class Interval:
    """All numbers between `lo` and `hi`, element by element. An end may be infinite."""

    lo: Array
    hi: Array

    @classmethod
    def point(cls, values: Any) -> Self:
        return cls.between(values, values)

    @classmethod
    def between(cls, lo: Any, hi: Any) -> Self:
        return cls(np.asarray(lo, dtype=float), np.asarray(hi, dtype=float))

    @classmethod
    def enclosing(cls, lo: Any, hi: Any = None) -> Self:
        """The least interval around exact numbers, or around arrays of them."""
        return cls.between(_floor(lo), _ceiling(lo if hi is None else hi))

    @classmethod
    def numbers(cls, node: Node) -> list[Self]:
        return [cls.between([lo], [hi]) for lo, hi in node.bounds]

    @classmethod
    def stack(cls, parts: Sequence["Interval"], axis: int = -1) -> Self:
        lows = np.broadcast_arrays(*(part.lo for part in parts))
        highs = np.broadcast_arrays(*(part.hi for part in parts))
        return cls(np.stack(lows, axis), np.stack(highs, axis))

    @staticmethod
    def _round(values: Array, is_exact: Array, toward: float) -> Array:
        return np.where(is_exact, values, np.nextafter(values, toward))

    def __getitem__(self, index: Any) -> Self:
        return type(self)(self.lo[index], self.hi[index])

    def columns(self) -> list[Self]:
        return [self[..., i] for i in range(self.lo.shape[-1])]

    def __neg__(self) -> Self:
        return type(self)(-self.hi, -self.lo)

    def __add__(self, other: "Interval") -> Self:
        """A float sum that comes out as zero is exact. Coq: interval_add"""
        lo, hi = self.lo + other.lo, self.hi + other.hi
        return type(self)(self._round(lo, lo == 0, -np.inf), self._round(hi, hi == 0, np.inf))

    def __sub__(self, other: "Interval") -> Self:
        return self + -other

    def __mul__(self, other: "Interval") -> Self:
        """Zero times any defined number, however large, is exactly zero. Coq: interval_mul"""
        a, b, c, d = np.broadcast_arrays(self.lo, self.hi, other.lo, other.hi)
        left, right = np.array([a, a, b, b]), np.array([c, d, c, d])
        zero = ((left == 0) & (right == right)) | ((right == 0) & (left == left))
        products = np.where(zero, 0, left * right)
        lo, hi = products.min(axis=0), products.max(axis=0)
        true_zeros = ((products == 0) == zero).all(axis=0)  # none came from underflow
        return type(self)(
            self._round(lo, true_zeros & (lo == 0), -np.inf),
            self._round(hi, true_zeros & (hi == 0), np.inf),
        )

    def __abs__(self) -> Self:
        nearest = np.maximum(np.maximum(self.lo, -self.hi), 0)
        return type(self)(nearest, np.maximum(-self.lo, self.hi))

    def max(self, other: "Interval") -> Self:
        return type(self)(np.maximum(self.lo, other.lo), np.maximum(self.hi, other.hi))

    def hull(self, other: "Interval") -> Self:
        return type(self)(np.minimum(self.lo, other.lo), np.maximum(self.hi, other.hi))

    def meet(self, other: "Interval") -> Self:
        return type(self)(np.maximum(self.lo, other.lo), np.minimum(self.hi, other.hi))

    def refined(self, other: "Interval") -> Self:
        """Cut down by a second enclosure of the same values, wherever that one is defined."""
        return self.meet(other.where(other.lo <= other.hi, self))

    def where(self, chosen: Array, other: "Interval") -> Self:
        return type(self)(np.where(chosen, self.lo, other.lo), np.where(chosen, self.hi, other.hi))

    def total(self) -> Self:
        """The sum along the last axis."""
        return reduce(add, self.columns() or [self.point(np.zeros(self.lo.shape[:-1]))])

    def times(self, vectors: "Interval") -> Self:
        """These matrices times those vectors."""
        return (self * vectors[..., None, :]).total()

    def inside(self, other: "Interval") -> Array:
        return (other.lo <= self.lo) & (self.hi <= other.hi)

    def apply(self, function: Function) -> Self:
        """An elementary function or a power; division is the power -1. Coq: interval_reciprocal"""
        if function in BASIC_POWERS:
            return self._basic_power(function)
        # Arb takes one number at a time, so common powers are built from the basic ones.
        if function in (-0.5, -2, -3, -4):
            return self.apply(Fraction(-1)).apply(-Fraction(function))
        if function == 4:
            return self.apply(Fraction(2)).apply(Fraction(2))
        if function == 3:
            return self.odd(lambda x: x * x.apply(Fraction(2)))
        return self.entrywise(partial(image, function), [self])

    def odd(self, rising: Callable[[Self], Self]) -> Self:
        """The odd extension of a function that rises from 0 at 0."""
        zero = self.point(0)
        return rising(self.max(zero)) - rising((-self).max(zero))

    def _basic_power(self, function: Function) -> Self:
        x = self.__abs__() if function == 2 else self
        ends = np.array([x.lo, x.hi])
        with np.errstate(all="ignore"):
            values = BASIC_POWERS[function](ends)
            # A 24-bit result from a 24-bit argument is exact, or else off by far more than an ulp.
            exact = (ends.astype(np.float32) == ends) & (values.astype(np.float32) == values)
        lo = self._round(values, exact, -np.inf).min(axis=0)
        hi = self._round(values, exact, np.inf).max(axis=0)
        lo = np.where(x.lo >= 0, np.maximum(lo, 0), lo)
        defined = (x.lo <= x.hi) & ((function != -1) | (x.lo > 0) | (x.hi < 0))
        return type(self)(lo, hi).where(defined, self.point(np.nan))

    def through(self, enclose: Callable[..., Any]) -> Self:
        """Applies a rule that takes the ends as arrays of floats."""
        return self.between(*enclose(self.lo, self.hi))

    def choose(self, then: Self, otherwise: Self) -> Self:
        """`then` where this is 0 or more, and `otherwise` where it is less."""
        either = then.hull(otherwise)
        taken = then.where(self.lo >= 0, otherwise.where(self.hi < 0, either))
        return taken.where(self.lo <= self.hi, Interval.point(np.nan))

    def entrywise(self, enclose: Callable[..., Range], args: Iterable["Interval"]) -> Self:
        """Applies a rule for single intervals to each entry of `args`."""
        ends = [end for arg in args for end in (arg.lo, arg.hi)]
        bounds: Any = np.frompyfunc(cache(enclose), len(ends), 2)(*ends)
        return self.between(*bounds)

    @classmethod
    def rule(cls, node: Node, args: list[Any]) -> Any:
        """The table of operations over intervals."""
        match node.op:
            case "sum":
                offset, *factors = cls.numbers(node)
                terms = [
                    _scaled(arg, weight, factor)
                    for weight, factor, arg in zip(node.numbers[1:], factors, args, strict=True)
                ]
                return reduce(add, terms + [offset] * (node.offset != 0 or not terms))
            case "mul" if node.signed_square:
                return args[0].odd(lambda x: x.apply(Fraction(2)))
            case "mul":
                return args[0] * args[1]
            case "pi":
                return cls.between([PI[0]], [PI[1]])
            case "keep":
                return args[0]
            case "abs":
                return abs(args[0])
            case "max":
                return args[0].max(args[1])
            case "norm":
                return cls.stack(args).length()
            case "atan2":
                return args[0].entrywise(angle, args)
            case "if":
                return args[0].choose(*args[1:])
            case "sign":
                return cls.between(np.sign(args[0].lo), np.sign(args[0].hi))
        if node.curve:
            return args[0].through(node.curve.image)
        return args[0].apply(node.numbers[0] if node.op == "pow" else node.op)

    def length(self) -> Self:
        """The Euclidean norm along the last axis."""
        return self.apply(Fraction(2)).total().__abs__().apply(Fraction(1, 2))

    @classmethod
    def evaluate(cls, tape: Tape, variables: "Interval") -> Self:
        """A tape's outputs along the last axis, for each row of variables."""
        rows = variables.lo.shape[:-1]
        with np.errstate(all="ignore"):
            values = tape.run(cls.rule, variables.columns())
        return cls.stack([cls.point(np.zeros(rows)), *values])[..., 1:]


def _elementwise(function: Callable[[Any], Any]) -> Callable[[Any], Array]:
    return lambda values: np.asarray(np.frompyfunc(function, 1, 1)(values), dtype=object)


def _infinite(number: Any) -> bool:
    return number in (np.inf, -np.inf)


def _fraction(number: Any) -> Any:
    if _infinite(number):
        return number
    # Python takes a fraction to a float before it meets an infinite end.
    require(not number or 5e-324 <= abs(number) <= float_info.max, "a value is undefined or vast")
    return Fraction(number)


_floor = _elementwise(lambda x: x if _infinite(x) else float_below(Fraction(x)))
_ceiling = _elementwise(lambda x: x if _infinite(x) else float_above(Fraction(x)))
_fractions = _elementwise(_fraction)


class Exact(Interval):
    """Intervals with fractions for ends, for claims that hold with no room to round in.

    They prove `x <= 0.1` on the initial range [0, 0.1], or `L_f = 0.2` when 0.2 is attained.
    Anything that they cannot do exactly is rounded outward, or raises `Unproved`.
    """

    @classmethod
    def between(cls, lo: Any, hi: Any) -> Self:
        return cls(_fractions(lo), _fractions(hi))

    @classmethod
    def enclosing(cls, lo: Any, hi: Any = None) -> Self:
        return cls.between(lo, lo if hi is None else hi)

    @classmethod
    def numbers(cls, node: Node) -> list[Self]:
        return [cls.point([number]) for number in node.numbers]

    @staticmethod
    def _round(values: Array, is_exact: Array, toward: float) -> Array:
        values = np.asarray(values, dtype=object)
        for x in values.flat:
            short = _infinite(x) if isinstance(x, float) else bits(x) < 900
            require(short, "the fractions grew too long")
        return values

    def apply(self, function: Function) -> Self:
        if function == 2:
            size = self.__abs__()
            return size * size
        return self.entrywise(partial(image, function), [self])

    def through(self, enclose: Callable[..., Any]) -> Self:
        outer = Interval.enclosing(self.lo, self.hi)
        return self.between(*enclose(outer.lo, outer.hi))

    def entrywise(self, enclose: Callable[..., Range], args: Iterable[Interval]) -> Self:
        return super().entrywise(enclose, [Interval.enclosing(arg.lo, arg.hi) for arg in args])


def _scaled(value: Any, weight: Fraction, enclosure: Any) -> Any:
    """`weight` times the value. A weight of 1 or -1 needs no rounding."""
    if abs(weight) == 1:
        return value if weight == 1 else -value
    return enclosure * value
