"""The table of operations over C: an expression graph, as the lists that c/tapes.c runs."""

from fractions import Fraction
from itertools import pairwise
from math import frexp

import numpy as np

from certify.native.literals import braced, double, listing, table
from proofs_checks.curves import Curve
from proofs_checks.elementary import PI
from proofs_checks.graph import Node, Tape
from proofs_checks.rounding import float_above, float_below
from proofs_checks.verdict import BadInput

KINDS = {
    "mul": "PRODUCT",
    "max": "GREATER",
    "abs": "SIZE",
    "if": "CHOICE",
    "sign": "SIGN",
    "atan2": "ANGLE",
} | {name: name.upper() for name in "exp log sin cos tan asin acos atan tanh".split()}  # noqa: SIM905
PRODUCT_DOUBT = 2.0**-51  # covers the rounding of a weight, of its product, and of the bound
CURVE_DOUBT = 2.0**-48  # of a lookup's largest value: covers the rounding of its interpolation
Ends = tuple[float, float]


class Operations:
    """A tape in C. Its variables have the first slots, and a slot is used again once it is spent.

    Near a threshold that is no double, such as 0.1, a simulator's floats may take the other side
    of a switch than exact arithmetic does. Unless `is_exact`, both sides then stay open.
    """

    def __init__(self, name: str, tape: Tape, variables: int, is_exact: bool = False) -> None:
        self.name, self.is_exact, self.slots = name, is_exact, variables
        self.operations: list[str] = []
        self.arguments: list[str] = []
        self.curves: list[Curve] = []
        self._free: list[int] = []
        last_user = {arg: node for node in tape.nodes for arg in node.args}
        slots: dict[Node, int] = {}
        for node in tape.nodes:
            args = [slots[arg] for arg in node.args]
            slots[node] = int(node.numbers[0]) if node.op == "var" else self._rule(node, args)
            spent = {arg for arg in node.args if last_user[arg] is node and arg.op != "var"}
            self._free += sorted(slots[arg] for arg in spent.difference(tape.outputs))
        self.outputs = [slots[output] for output in tape.outputs]

    def _rule(self, node: Node, args: list[int]) -> int:
        match node.op:
            case "sum":
                return self._sum(node.offset, list(zip(args, node.numbers[1:], strict=True)))
            case "keep":
                return self._sum(Fraction(0), [(args[0], Fraction(1))])
            case "pi":
                return self._add("SUM", [], PI[0], (0.0, PI[1] - PI[0]))
            case "mul" if node.signed_square:
                return self._add("SIGNED_SQUARE", args[:1])
            case "pow":
                (p,) = node.numbers
                kind, bend = "WHOLE_POWER" if p.denominator == 1 else "REAL_POWER", p * (p - 1)
                return self._add(kind, args, float(p), (float(bend), 0.0))
            case "norm":
                return self._length(args)
        if node.curve:
            self.curves += [node.curve] * (node.curve not in self.curves)
            return self._add("LOOKUP", args, self.curves.index(node.curve))
        return self._add(KINDS[node.op], args)

    def _sum(self, offset: Fraction, terms: list[tuple[int, Fraction]]) -> int:
        rest = offset - Fraction(float(offset))
        lo, hi = float_below(rest), float_above(rest)
        ends = (lo, hi) if self.is_exact else (min(lo, 0.0), max(hi, 0.0))
        slots, weights = [slot for slot, _ in terms], [weight for _, weight in terms]
        is_sharp = self.is_exact and all(float(weight) == weight for weight in weights)
        return self._add("EXACT_SUM" if is_sharp else "SUM", slots, float(offset), ends, weights)

    def _length(self, sides: list[int]) -> int:
        """Two sides at a time."""
        found = self._add("LENGTH", sides[:2])
        for side in sides[2:]:
            shorter, found = found, self._add("LENGTH", [found, side])
            self._free.append(shorter)
        return found

    def _add(
        self,
        kind: str,
        args: list[int],
        number: float = 0.0,
        rest: Ends = (0.0, 0.0),
        weights: list[Fraction] | None = None,
    ) -> int:
        if not self._free:
            self._free.append(self.slots)
            self.slots += 1
        result = self._free.pop()
        places = map(str, (result, len(self.arguments), len(args)))
        self.operations.append(braced([kind, *places, double(number), braced(map(double, rest))]))
        for slot, weight in zip(args, weights or [Fraction(1)] * len(args), strict=True):
            self.arguments.append(braced([str(slot), *map(double, _weight(weight))]))
        return result

    def text(self) -> str:
        name, curves = self.name, []
        parts = [
            listing(
                "operation",
                f"{name}_operations[]",
                self.operations or ["{SUM, 0, 0, 0, 0, {0, 0}}"],
            ),
            listing("argument", f"{name}_arguments[]", self.arguments or ["{0, 0, 0}"]),
            table("int", f"{name}_results", self.outputs),
        ]
        for i, curve in enumerate(self.curves):
            points = np.column_stack([curve.nearest_x, curve.nearest_y])
            parts.append(table("double", f"{name}_points_{i}", points))
            values = braced([double(float_below(min(curve.y))), double(float_above(max(curve.y)))])
            curves.append(
                braced([f"{name}_points_{i}", str(len(points)), double(_doubt(curve)), values])
            )
        parts += [listing("curve", f"{name}_curves[]", curves)] if curves else []
        fields = [f"{name}_operations", str(len(self.operations)), f"{name}_arguments"]
        fields += [f"{name}_results", f"{name}_curves" if curves else "0"]
        return "".join([*parts, f"static const tape {name}_tape = {braced(fields)};\n"])


def _weight(weight: Fraction) -> Ends:
    """With its doubt. A whole power of two rounds no product."""
    nearest = float(weight)
    is_exact = nearest == weight and abs(frexp(nearest)[0]) == 0.5 and abs(nearest) >= 1
    return nearest, 0.0 if is_exact else PRODUCT_DOUBT


def _doubt(curve: Curve) -> float:
    """The curve through the nearest doubles differs most from the true one at a point of either."""
    x, y = ([*map(Fraction, axis.tolist())] for axis in (curve.nearest_x, curve.nearest_y))
    if not all(a < b for a, b in pairwise(x)):
        raise BadInput("C cannot hold a lookup whose points are closer than two doubles", "lookups")
    rounded = Curve(x, y)
    apart = max(abs(curve.exactly_at(at) - rounded.exactly_at(at)) for at in (*x, *curve.x))
    return float_above(apart + max(map(abs, y)) * Fraction(CURVE_DOUBT))
