"""Affine arithmetic. Every rounding error goes into a form's private error term."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import hypot, inf

import numpy as np
from flint import arb

from proofs_checks.curves import Curve
from proofs_checks.elementary import PI, Function, Range, angle, image, secant
from proofs_checks.environment import own_arb_settings
from proofs_checks.graph import Node, Tape, defined
from proofs_checks.rounding import Array, above, down, float_above, float_below, slip, up
from proofs_checks.verdict import Undefined, Unproved, require

ANYTHING = (-inf, inf)
OVERFLOW = "the tube grows without bound"
TILT = 0.75  # of the steepest slope that a jump may be given; any share below 1 is sound


@dataclass(slots=True)
class Form:
    """centre + generators . e + d, where the symbols e lie in [-1, 1] and |d| <= error.

    The value also lies in [lo, hi], which keeps a square nonnegative where the form alone
    would not. Only a value that can occur need satisfy both.
    """

    centre: float
    generators: Array | None  # None for a constant
    error: float
    radius: float  # at least sum |generators| + error
    lo: float
    hi: float


def form(centre: float, generators: Array | None, error: float, known: Range = ANYTHING) -> Form:
    """A form with its range worked out. Overflow ends the proof here. Coq: affine_range"""
    radius = error
    if generators is not None:
        radius = above(float(np.add.reduce(np.abs(generators))) + error, len(generators) + 1)
    lo, hi = (down(centre - radius), up(centre + radius)) if radius else (centre, centre)
    if not -1e300 < lo <= hi < 1e300:
        raise Unproved(OVERFLOW)
    return Form(centre, generators, error, radius, max(lo, known[0]), min(hi, known[1]))


def _middle(lo: float, hi: float) -> tuple[float, float]:
    """A centre and a radius that cover [lo, hi]."""
    if lo == hi:
        return lo, 0.0
    centre = lo / 2 + hi / 2
    return centre, up(max(hi - centre, centre - lo))


def constant(lo: float, hi: float) -> Form:
    """An unknown value in [lo, hi], tied to no symbol."""
    centre, radius = _middle(lo, hi)
    return form(centre, None, radius, (lo, hi))


def _linear(
    weights: Sequence[float], forms: Sequence[Form], offset: float
) -> tuple[float, Array | None, float, Range]:
    """offset + sum of weight * form, where each number may be the float nearest the true one.

    Coq: affine_sum, dot_product_error
    """
    centre = lo = hi = offset
    size, error, generators = abs(offset), 0.0, None
    for weight, term in zip(weights, forms, strict=True):
        centre += weight * term.centre
        lo += weight * (term.lo if weight > 0 else term.hi)
        hi += weight * (term.hi if weight > 0 else term.lo)
        size += abs(weight) * (abs(term.centre) + term.radius)
        error += abs(weight) * term.error
        if not size < 1e305:
            raise Unproved(OVERFLOW)
        if term.generators is None:
            continue
        if generators is None:
            generators = weight * term.generators
        else:
            generators += term.generators if weight == 1 else weight * term.generators
    count = len(forms) + 3
    rounding = slip(above(size, count), count)
    return (
        centre,
        generators,
        above(error + rounding, count),
        (down(lo - rounding), up(hi + rounding)),
    )


def combine(weights: Sequence[float], forms: Sequence[Form], offset: float = 0.0) -> Form:
    """A linear combination."""
    return form(*_linear(weights, forms, offset))


def _sum(node: Node, args: list[Form]) -> Form:
    """A sum node. An end near a whole number is found exactly: domains end at 0 and at 1."""
    total = combine(node.nearest[1:], args, node.nearest[0])
    near = 4 * total.error
    if (total.lo + near) % 1 <= 2 * near or (total.hi + near) % 1 <= 2 * near:
        lo = hi = node.offset
        for weight, term in zip(node.numbers[1:], args, strict=True):
            least, most = sorted((weight * Fraction(term.lo), weight * Fraction(term.hi)))
            lo, hi = lo + least, hi + most
        total.lo, total.hi = max(total.lo, float_below(lo)), min(total.hi, float_above(hi))
    return total


def symbols_needed(tape: Tape) -> int:
    """At least as many as `Symbols.rule` hands out. Constants and their multiples need none."""
    return sum(
        {"var": 0, "sum": 0, "atan2": 3}.get(node.op, 1)
        for node in tape.nodes
        if node.depends and (node.op != "mul" or all(arg.depends for arg in node.args))
    )


class Symbols:
    """Hands out the symbols `first` to `width - 1`, one for each remainder, and holds the rules."""

    def __init__(self, first: int, width: int) -> None:
        self.next, self.width = first, width

    def fresh(self, lo: float, hi: float) -> Form:
        """An unknown value in [lo, hi], on a symbol of its own."""
        return self._with_remainder([], [], (lo, hi), (lo, hi))

    def _unrelated(self, args: Sequence[Form], known: Range) -> Form:
        """A result of which only the range is worth keeping."""
        is_constant = all(arg.generators is None for arg in args)
        return constant(*known) if is_constant else self.fresh(*known)

    def _with_remainder(
        self, weights: Sequence[float], forms: Sequence[Form], remainder: Range, known: Range
    ) -> Form:
        """A linear combination, plus a new symbol for the remainder and all errors so far.

        A function of constants stays a constant.

        Coq: affine_remainder
        """
        offset, spread = _middle(*remainder)
        centre, generators, error, _ = _linear(weights, forms, offset)
        if forms and generators is None:
            return form(centre, None, up(spread + error), known)
        generators = np.zeros(self.width) if generators is None else generators
        generators[self.next] = up(spread + error)
        self.next += 1
        return form(centre, generators, 0.0, known)

    def product(self, a: Form, b: Form) -> Form:
        """a b = a0 b + b0 a - a0 b0 + da db, and 4 s da db = (da + s db)^2 - (da - s db)^2.

        A constant factor only scales the other.

        Coq: affine_product, affine_scaling
        """
        corners = (a.lo * b.lo, a.lo * b.hi, a.hi * b.lo, a.hi * b.hi)
        floor = -inf if a.lo < 0 < b.hi or b.lo < 0 < a.hi else 0.0  # signs are exact
        ceiling = inf if min(a.hi, b.hi) > 0 or max(a.lo, b.lo) < 0 else 0.0
        known = (max(down(min(corners)), floor), min(up(max(corners)), ceiling))
        for factor, other in ((a, b), (b, a)):
            if factor.generators is None:
                centre, generators, error, _ = _linear([factor.centre], [other], 0.0)
                error = above(error + factor.error * max(-other.lo, other.hi), 2)
                return form(centre, generators, error, known)
        assert a.generators is not None and b.generators is not None
        most = least = up(a.radius * b.radius)
        ratio = a.radius / b.radius if b.radius else 0.0
        matters = most > 1e-6 * (abs(a.centre) * b.radius + abs(b.centre) * a.radius)
        if matters and 1e-99 < ratio < 1e99:
            scaled = ratio * b.generators
            private = above(a.error + ratio * b.error + slip(3 * a.radius, 2), 3)
            plus = form(0.0, a.generators + scaled, private).radius
            minus = form(0.0, a.generators - scaled, private).radius
            most = min(most, up(up(plus * plus) / (4 * ratio)))
            least = min(least, up(up(minus * minus) / (4 * ratio)))
        middle = a.centre * b.centre
        remainder = (down(-least - up(middle)), up(most - down(middle)))
        return self._with_remainder((b.centre, a.centre), (a, b), remainder, known)

    def function(self, function: Function, x: Form) -> Form:
        """The secant over the argument's range, and a remainder. Coq: affine_secant"""
        known = image(function, x.lo, x.hi)
        require(known[0] <= known[1], f"its argument spans [{x.lo:.6g}, {x.hi:.6g}]")
        if x.generators is None:
            return constant(*known)
        slope, least, most = secant(function, x.lo, x.hi)
        if not most - least < known[1] - known[0]:
            return self.fresh(*known)
        return self._with_remainder([slope], [x], (least, most), known)

    def lookup(self, curve: Curve, x: Form) -> Form:
        """As `function`. Coq: lookup_bounds"""
        least, most = curve.image(x.lo, x.hi)
        known = (float(least), float(most))
        if x.generators is None:
            return constant(*known)
        slope, *remainder = curve.secant(x.lo, x.hi)
        return self._with_remainder([slope], [x], (remainder[0], remainder[1]), known)

    def jump(self, gap: Form, then: Form, otherwise: Form) -> Form:
        """`then` where gap > 0, `otherwise` where gap < 0, and anything between where gap = 0.

        That is their mean, give or take half their difference. A slope in the gap costs nothing
        more, and lets dry friction or a relay draw the tube toward the surface, as it does states.

        Coq: affine_jump
        """
        rise = combine((1.0, -1.0), (then, otherwise))
        half = up(max(-rise.lo, rise.hi) / 2)
        reach, height = up(abs(gap.centre) + gap.radius), rise.lo / 2 + rise.hi / 2
        # At these sizes the slope is no subnormal, which could be rounded up past the steepest.
        is_tied = gap.error < gap.radius / 8 and 1e-100 < reach < 1e100 and abs(height) > 1e-100
        slope = TILT * height / reach if is_tied else 0.0
        known = (min(then.lo, otherwise.lo), max(then.hi, otherwise.hi))
        return self._with_remainder((0.5, 0.5, slope), (then, otherwise, gap), (-half, half), known)

    def choice(self, gap: Form, then: Form, otherwise: Form) -> Form:
        """Coq: if_switched"""
        if gap.lo >= 0 or gap.hi < 0:
            return defined(then if gap.lo >= 0 else otherwise)
        return self.jump(gap, defined(then), defined(otherwise))

    def sign(self, x: Form) -> Form:
        """Coq: sign_switched"""
        least, most = (float((end > 0) - (end < 0)) for end in (x.lo, x.hi))
        if least == most:
            return constant(least, most)
        return self.jump(x, constant(most, most), constant(least, least))

    def maximum(self, a: Form, b: Form) -> Form:
        """max(a, b) = b + max(d, 0) with d = a - b, and max(d, 0) - s d lies in [0, its ends].

        `abs` is max(x, -x).

        Coq: affine_max, affine_abs
        """
        gap = combine((1.0, -1.0), (a, b))
        known = (max(a.lo, b.lo), max(a.hi, b.hi))
        if gap.lo >= 0 or gap.hi <= 0:
            larger = a if gap.lo >= 0 else b
            return form(larger.centre, larger.generators, larger.error, known)
        slope = gap.hi / (gap.hi - gap.lo)
        most = max(up(up(1 - slope) * gap.hi), up(slope * -gap.lo))
        return self._with_remainder((1.0, slope), (b, gap), (0.0, most), known)

    @own_arb_settings
    def norm(self, sides: list[Form]) -> Form:
        """With |d| <= 1, p = d . v and r = v - p d: p <= |v| = sqrt((2 - |d|^2) p^2 + |r|^2).

        Coq: affine_norm
        """
        nearest = _length([max(side.lo, -side.hi, 0.0) for side in sides])
        known = (max(float_below(nearest), 0.0), float_above(_reach(sides)))
        scale = hypot(*(side.centre for side in sides)) * (1 + 2.0**-48)
        direction = [side.centre / scale if scale else 0.0 for side in sides]
        size = _length(direction)
        if not (scale and size <= 1):
            return self._unrelated(sides, known)
        along = combine(direction, sides)
        across = _reach(
            [combine((1.0, -d), (s, along)) for d, s in zip(direction, sides, strict=True)]
        )
        ends = [
            ((2 - size * size) * p * p + across * across).sqrt() - p for p in (along.lo, along.hi)
        ]
        gap = max(map(float_above, ends))
        if not gap < known[1] - known[0]:
            return self._unrelated(sides, (max(known[0], along.lo), known[1]))
        return self._with_remainder([1.0], [along], (0.0, gap), known)

    def angle(self, y: Form, x: Form) -> Form:
        """atan2, as an arctangent in the half-plane that the box lies deepest in."""
        known = angle(y.lo, y.hi, x.lo, x.hi)
        require(known[0] <= known[1], "both its arguments can be 0")
        if max(x.lo, y.lo, -y.hi) <= 0:
            return self._unrelated((y, x), known)
        beside = x.lo >= max(y.lo, -y.hi)
        top, bottom = (y, x) if beside else (x, y)
        turn = self.function("atan", self.product(top, self.function(Fraction(-1), bottom)))
        if not beside:
            turn = combine((0.5 if y.lo > 0 else -0.5, -1.0), (constant(*PI), turn))
        return form(turn.centre, turn.generators, turn.error, known)

    def rule(self, node: Node, args: list[Form]) -> Form:
        """The table of operations over affine forms."""
        match node.op:
            case "sum":
                return _sum(node, args) if args else constant(*node.bounds[0])
            case "mul" if node.signed_square:
                return self.function("signed_square", args[0])
            case "mul":
                return self.product(*args)
            case "max":
                return self.maximum(*args)
            case "abs":
                x = args[0]
                sides = self.maximum(x, combine([-1.0], args))
                sides.lo, sides.hi = max(x.lo, -x.hi, 0.0), max(-x.lo, x.hi)
                return sides
            case "keep":
                return self._with_remainder([1.0], args, (0.0, 0.0), (args[0].lo, args[0].hi))
            case "pi":
                return constant(*PI)
            case "norm":
                return self.norm(args)
            case "if":
                return self.choice(*args)
            case "sign":
                return self.sign(*args)
        if node.curve:
            return self.lookup(node.curve, *args)
        try:
            if node.op == "atan2":
                return self.angle(*args)
            return self.function(node.numbers[0] if node.op == "pow" else node.op, args[0])
        except Unproved as failure:
            raise Undefined(f"`{node.text}` may be undefined or unbounded: {failure}") from None


def _length(sides: Sequence[float]) -> arb:
    return sum((arb(side) * side for side in sides), arb(0)).sqrt()


def _reach(sides: Sequence[Form]) -> arb:
    return _length([max(-side.lo, side.hi) for side in sides])
