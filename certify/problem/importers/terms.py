"""Imported expressions as one shared graph."""

import operator
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certify.problem.decimals import as_decimal
from certify.problem.values import decimal
from proofs_checks.graph import MAX_BITS, MAX_NODES, PARTIAL, bits
from proofs_checks.parser import ARITY
from proofs_checks.verdict import BadInput

ARITHMETIC: dict[str, Callable[..., Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
}
# Ends the operation of a lookup, so that no name of a user's is taken for an operator.
LOOKUP = "()"
# A constant whose fraction is longer stays a formula, which the checker works out exactly.
_FOLDED_BITS = 128


@dataclass(frozen=True, eq=False, repr=False)
class Term:
    """A name or a number, or else an operator, `neg` or a function with its arguments.

    The arguments of `if` are a comparison and the two sides.
    """

    op: str
    args: tuple["Term", ...] = ()
    value: Fraction | None = None  # of a number, or of arithmetic on numbers
    is_partial: bool = False  # whether it can be undefined
    refusal: str = ""  # why it, or a part of it, cannot be imported

    def is_a(self, *ops: str) -> bool:
        """A name, which has no arguments, may be spelled as an operation is."""
        return bool(self.args) and self.op in ops


def restricted(op: str, args: Sequence[Term]) -> Sequence[Term]:
    """The arguments for some values of which the operation is undefined."""
    if op == "/":
        return () if args[1].value else args[1:]
    if op == "^":
        power = args[1].value
        return () if power is not None and power >= 0 and power.denominator == 1 else args[:1]
    return args if op in (*PARTIAL, "sqrt") else ()


def raise_refusals(terms: Iterable[Term]) -> None:
    for term in terms:
        if term.refusal:
            raise BadInput(term.refusal)


def _built(op: str, args: tuple[Term, ...]) -> Term:
    values, value = [arg.value for arg in args], None
    is_restricted = bool(restricted(op, args))
    if op in ARITHMETIC and None not in values and not is_restricted:
        value = ARITHMETIC[op](*values)
        value = value if bits(value) <= MAX_BITS else None
    is_partial = is_restricted or any(arg.is_partial for arg in args)
    return Term(op, args, value, is_partial, next((a.refusal for a in args if a.refusal), ""))


class Terms:
    """Builds terms. Equal ones are one object, and arguments are always built first."""

    def __init__(self) -> None:
        self._terms: dict[tuple[str, tuple[Term, ...]], Term] = {}
        self.zero, self.one = self.number(0), self.number(1)

    def __call__(self, op: str, *args: Term) -> Term:
        if not args:
            return self._terms.setdefault((op, ()), Term(op))
        if op in ("+", "-") and args[1].is_a("neg"):
            op, args = "+" if op == "-" else "-", (args[0], *args[1].args)
        signed = [arg.is_a("neg") for arg in args]
        if op == "neg" and signed == [True]:
            return args[0].args[0]
        if op in ("*", "/") and any(signed):
            sizes = (arg.args[0] if sign else arg for arg, sign in zip(args, signed, strict=True))
            return self(op, *sizes) if all(signed) else self("neg", self(op, *sizes))
        if len(self._terms) > MAX_NODES:
            raise BadInput(f"the model needs more than {MAX_NODES} operations")
        if (op, args) not in self._terms:
            self._terms[op, args] = _built(op, args)
        return self._terms[op, args]

    def number(self, value: Any) -> Term:
        text = decimal(value, "")
        size = text.removeprefix("-")
        term = self._terms.setdefault((size, ()), Term(size, value=Fraction(size)))
        return term if size == text else self("neg", term)

    def refused(self, cause: str) -> Term:
        """Stands for what cannot be imported, which does no harm unless the problem uses it."""
        return self._terms.setdefault((cause, ()), Term(cause, is_partial=True, refusal=cause))

    def tidy(self, op: str, left: Term, right: Term) -> Term:
        """Arithmetic that an importer adds itself, without its zeros, ones and sums of numbers."""
        if op == "*" and 0 in (left.value, right.value):
            return self.zero
        if op == "*" and -1 in (left.value, right.value):
            return self("neg", right if left.value == -1 else left)
        neutral = 0 if op in ("+", "-") else 1
        if right.value == neutral:
            return left
        if left.value == neutral and op != "/":
            return self("neg", right) if op == "-" else right
        term = self(op, left, right)
        if term.value is None or bits(term.value) > _FOLDED_BITS:
            return term
        if (number := as_decimal(term.value, "")) is not None:
            return self.number(number)
        return self("/", *map(self.number, term.value.as_integer_ratio()))

    def fold(self, op: str, args: Iterable[Term], empty: int) -> Term:
        result = None
        for arg in args:
            result = arg if result is None else self(op, result, arg)
        return result or self.number(empty)

    def linear(self, weights: Iterable[Any], names: Sequence[str]) -> Term:
        parts = []
        for weight, name in zip(weights, names, strict=True):
            if abs(weight) == 1:
                parts.append(self(name) if weight > 0 else self("neg", self(name)))
            elif weight != 0:
                parts.append(self("*", self.number(weight), self(name)))
        return self.fold("+", parts, 0)

    def function(self, name: str, args: Sequence[Term]) -> Term | None:
        """One of the language's functions, or an identity in them. None if there is neither."""
        if name in ARITY:
            return self(name, *args)
        if len(args) != 1:
            return None
        x, one, two = args[0], self.number(1), self.number(2)
        match name:
            case "sinh" | "cosh":
                sign = "-" if name == "sinh" else "+"
                return self("/", self(sign, self("exp", x), self("exp", self("neg", x))), two)
            case "asinh" | "acosh":
                square = self("+" if name == "asinh" else "-", self("^", x, two), one)
                return self("log", self("+", x, self("sqrt", square)))
            case "atanh":
                return self("/", self("log", self("/", self("+", one, x), self("-", one, x))), two)
            case "log1p":
                return self("log", self("+", one, x))
            case "expm1":
                return self("-", self("exp", x), one)
            case "sec" | "csc":
                return self("/", one, self("cos" if name == "sec" else "sin", x))
            case "cot":
                return self("/", self("cos", x), self("sin", x))
        return None

    def leaves(self, roots: Sequence[Term]) -> set[str]:
        """The names and numbers that the roots use."""
        return {term.op for term in self.uses(roots) if not term.args}

    def operations(self, roots: Sequence[Term]) -> set[str]:
        """The operators and functions that the roots use."""
        return {term.op for term in self.uses(roots) if term.args}

    def uses(self, roots: Sequence[Term]) -> dict[Term, int]:
        """How often each term that the roots need is used. Its arguments come before it."""
        uses = Counter(roots)
        for term in reversed(self._terms.values()):
            uses.update(term.args if uses[term] else ())
        return {term: uses[term] for term in self._terms.values() if uses[term]}
