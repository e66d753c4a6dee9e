"""Expressions as one shared graph, and the tapes that evaluate it over any kind of number."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

from proofs_checks.curves import Curve
from proofs_checks.rounding import float_above, float_below
from proofs_checks.verdict import BadInput, Undefined

Value = TypeVar("Value")
MAX_NODES = 200_000
MAX_BITS = 4096
MAX_EXPONENT = 10_000
LARGEST = Fraction(10**300)
PARTIAL = ("tan", "asin", "acos", "log", "atan2")
JUMPS = ("if", "sign")  # each where its first argument is 0


@dataclass(eq=False, repr=False)
class Node:
    """One operation: `var`, `pi`, `sum`, `mul`, `pow`, `max`, `if`, `lookup`, `keep` or a function.

    `numbers` holds a variable's position, a power's exponent, or a sum's constant followed by its
    coefficients. `keep` is the identity: it marks the end of an integrator's substep. `if` is its
    second argument where its first is 0 or more, and else its third.
    """

    op: str
    args: tuple["Node", ...]
    numbers: tuple[Fraction, ...]
    curve: Curve | None  # of a lookup
    index: int
    depends: int  # a bit for each variable that the value depends on
    partial: bool  # whether it can be undefined
    text: str = ""  # the user's words, for messages

    @property
    def constant(self) -> Fraction | None:
        return self.numbers[0] if self.op == "sum" and not self.args else None

    @property
    def terms(self) -> list[tuple[Fraction, "Node"]]:
        """The weighted terms of a sum. Any other node is its own one term."""
        if self.op == "sum":
            return list(zip(self.numbers[1:], self.args, strict=True))
        return [(Fraction(1), self)]

    @property
    def offset(self) -> Fraction:
        return self.numbers[0] if self.op == "sum" else Fraction(0)

    @property
    def power(self) -> tuple["Node", Fraction]:
        """The base and the exponent. Any node but a power is its own base."""
        return (self.args[0], self.numbers[0]) if self.op == "pow" else (self, Fraction(1))

    @cached_property
    def signed_square(self) -> bool:
        """Whether this is x * abs(x), which is smooth although its factor has a kink."""
        return self.op == "mul" and _is_size_of(self.args[1], self.args[0])

    @cached_property
    def nearest(self) -> tuple[float, ...]:
        return tuple(map(float, self.numbers))

    @cached_property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        return tuple((float_below(number), float_above(number)) for number in self.numbers)


def bits(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def _is_size_of(size: Node, node: Node) -> bool:
    return size.op == "abs" and size.args[0] is node


def _merge(left: Node, right: Node) -> bool:
    """Whether a product of two powers is one power, defined at just the same points."""
    (base, p), (other, q) = left.power, right.power
    same_domain = p * q > 0 and ((p + q).denominator > 1 or p.denominator == 1)
    return base is other and same_domain and abs(p + q) <= MAX_EXPONENT


class Graph:
    """Builds nodes. Equal expressions share a node, and linear parts are combined exactly."""

    def __init__(self) -> None:
        self._nodes: dict[Any, Node] = {}
        self.curves: dict[str, Curve] = {}  # the lookups that an expression may call

    def _make(
        self,
        op: str,
        args: Sequence[Node],
        numbers: Sequence[Fraction] = (),
        curve: Curve | None = None,
    ) -> Node:
        key = (op, tuple(args), tuple(numbers), curve)
        if key not in self._nodes:
            if len(self._nodes) >= MAX_NODES:
                raise BadInput(f"the model needs more than {MAX_NODES} operations")
            if any(bits(c) > MAX_BITS or not 1 / LARGEST < abs(c) < LARGEST for c in numbers if c):
                raise BadInput("a number is too long, or its size is outside 1e-300 to 1e300")
            depends = 1 << int(numbers[0]) if op == "var" else 0
            for arg in args:
                depends |= arg.depends
            root = op == "pow" and (numbers[0] < 0 or numbers[0].denominator != 1)
            partial = root or op in PARTIAL or any(arg.partial for arg in args)
            self._nodes[key] = Node(*key, len(self._nodes), depends, partial)
        return self._nodes[key]

    def variable(self, position: int) -> Node:
        return self._make("var", (), [Fraction(position)])

    def sum(self, terms: Iterable[tuple[Fraction | int, Node]], offset: Fraction | int = 0) -> Node:
        """offset + the weighted terms. A term that cancels stays if it can be undefined."""
        weights: dict[Node, Fraction] = {}
        total = Fraction(offset)
        for factor, node in terms:
            short = len(node.args) <= 16 and all(bits(c) <= 256 for c in node.numbers)
            if node.op == "sum" and (short or not node.args):
                total += factor * node.offset
                parts = node.terms
            else:
                parts = [(Fraction(1), node)]
            for weight, part in parts:
                weights[part] = weights.get(part, 0) + factor * weight
        args = sorted((n for n in weights if weights[n] or n.partial), key=lambda n: n.index)
        if total == 0 and len(args) == 1 and weights[args[0]] == 1:
            return args[0]
        return self._make("sum", args, [total, *(weights[arg] for arg in args)])

    def number(self, value: Fraction | int) -> Node:
        return self.sum([], value)

    def mul(self, left: Node, right: Node) -> Node:
        for one, other in ((left, right), (right, left)):
            if one.constant is not None:
                return self.sum([(one.constant, other)])
            if one.op == "sum" and len(one.args) == 1 and one.offset == 0:
                factor, inner = one.terms[0]
                if inner.op != "sum":
                    return self.sum([(factor, self.mul(inner, other))])
        if _merge(left, right):
            merged = self.pow(left.power[0], left.power[1] + right.power[1])
            merged.text = merged.text or left.text or right.text
            return merged
        if left is right:
            return self.pow(left, Fraction(2))
        for one, other in ((left, right), (right, left)):
            for rest, twin in (one.args, one.args[::-1]) if one.op == "mul" else ():
                pairs = _merge(twin, other) or _is_size_of(twin, other) or _is_size_of(other, twin)
                if pairs and twin.op != "mul":
                    return self._product(rest, self.mul(twin, other))  # c v v is c v^2
        return self._product(left, right)

    def _product(self, left: Node, right: Node) -> Node:
        return self._make("mul", sorted((left, right), key=lambda n: n.index))

    def pow(self, base: Node, exponent: Fraction) -> Node:
        if abs(exponent) > MAX_EXPONENT:
            raise BadInput(f"an exponent is larger than {MAX_EXPONENT}")
        if base.constant is not None and exponent.denominator == 1:
            if base.constant == 0 and exponent < 0:
                raise BadInput("division by zero")
            if bits(base.constant) * abs(exponent) <= MAX_BITS:
                return self.number(base.constant ** int(exponent))
        if exponent in (0, 1):
            return self.sum([(exponent, base)], 1 - exponent)
        squares = all(c > 0 and n.op == "pow" and n.numbers[0] == 2 for c, n in base.terms)
        if exponent == 0.5 and base.terms and squares and base.offset == 0:
            # The root of a sum of squares has no bounded slope by the chain rule; a norm has.
            sides = [self.mul(self.pow(self.number(c), exponent), n.args[0]) for c, n in base.terms]
            return self.call("norm", sides)
        if exponent == 0.5 and base.constant == 1:
            return base
        return self._make("pow", [base], [exponent])

    def call(self, op: str, args: Sequence[Node]) -> Node:
        if op == "norm" and len(args) == 1:
            op = "abs"
        values = [arg.constant for arg in args if arg.constant is not None]
        if op in ("abs", "max", "keep") and len(values) == len(args):
            return self.number(abs(values[0]) if op == "abs" else max(values))
        if op in JUMPS:
            return self._jump(op, *args)
        return self._make(op, args)

    def _jump(self, op: str, gap: Node, *sides: Node) -> Node:
        if gap.constant is not None:
            sign = (gap.constant > 0) - (gap.constant < 0)
            return sides[sign < 0] if sides else self.number(sign)
        # Only the gap's sign counts. Scaled so, that of 0.1*k - 0.3 is found with no rounding.
        return self._make(
            op, [self.sum([(1 / (abs(gap.terms[0][0]) or Fraction(1)), gap)]), *sides]
        )

    def lookup(self, curve: Curve, arg: Node) -> Node:
        if arg.constant is not None:
            return self.number(curve.exactly_at(arg.constant))
        return self._make("lookup", [arg], curve=curve)

    def rebuild(self, node: Node, args: list[Node]) -> Node:
        """The same operation on other arguments: the rule that makes a tape substitute."""
        if node.op == "sum":
            return self.sum(zip(node.numbers[1:], args, strict=True), node.offset)
        if node.op == "mul":
            return self.mul(*args)
        if node.curve:
            return self.lookup(node.curve, *args)
        copy = self.pow(args[0], *node.numbers) if node.op == "pow" else self.call(node.op, args)
        copy.text = copy.text or node.text
        return copy


class Tape:
    """The nodes that some outputs need, in an order in which they can be evaluated."""

    def __init__(self, outputs: Iterable[Node]) -> None:
        self.outputs = tuple(outputs)
        needed, waiting = set(self.outputs), list(self.outputs)
        while waiting:
            fresh = set(waiting.pop().args) - needed
            needed |= fresh
            waiting += fresh
        self.nodes = sorted(needed, key=lambda node: node.index)
        self.depends = 0
        for output in self.outputs:
            self.depends |= output.depends
        self.jumps = [node for node in self.nodes if node.op in JUMPS]
        last_use = {arg: node for node in self.nodes for arg in node.args}
        self._spent: dict[Node, list[Node]] = {node: [] for node in self.nodes}
        for arg in last_use.keys() - set(self.outputs):
            self._spent[last_use[arg]].append(arg)

    def run(
        self, rule: Callable[[Node, list[Value]], Value], variables: Sequence[Value]
    ) -> list[Value]:
        """The outputs' values, where `rule` gives a node's value from its arguments' values."""
        values: dict[Node, Value] = {}
        rule = _patient(rule) if self.jumps else rule
        for node, spent in self._spent.items():
            if node.op == "var":
                values[node] = variables[node.numbers[0].numerator]
            else:
                values[node] = rule(node, [values[arg] for arg in node.args])
                for arg in spent:
                    del values[arg]
        return [defined(values[output]) for output in self.outputs]


def _patient(rule: Callable[[Node, list[Any]], Any]) -> Callable[[Node, list[Any]], Any]:
    """A side of an `if` may be undefined where it is not taken, so failure becomes a value."""

    def patient(node: Node, args: list[Any]) -> Any:
        try:
            for arg in args[:1] if node.op == "if" else args:
                defined(arg)
            return rule(node, args)
        except Undefined as failure:
            return Undefined(str(failure))  # with no traceback, which would grow at every node

    return patient


def defined(value: Value) -> Value:
    """To be called on a side of an `if`, by a rule that raises `Undefined`, before it is used."""
    if isinstance(value, Undefined):
        raise value
    return value
