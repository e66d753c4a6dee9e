"""Imported expressions as one shared graph, and that graph as readable text."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

from certify.problem.values import decimal
from proofs_checks.graph import MAX_NODES
from proofs_checks.parser import ARITY
from proofs_checks.verdict import BadInput

_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_LEVELS = dict.fromkeys(("<=", ">="), _COMPARISON)
_LEVELS |= {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}
# Beyond these sizes, a part that is used twice, or any part at all, gets a name of its own.
_REPEATED_LENGTH, _LENGTH, _NESTING = 24, 400, 30


@dataclass(frozen=True, eq=False, repr=False)
class Term:
    """A name or a number, or else an operator, `neg` or a function with its arguments."""

    op: str
    args: tuple["Term", ...] = ()


@dataclass(frozen=True)
class _Text:
    text: str
    level: int = _ATOM
    nesting: int = 0

    def at_least(self, level: int, first: bool = False) -> str:
        """A minus sign may open a sum or a product, but never follows an operator."""
        bare = self.level >= level and (first or not self.text.startswith("-"))
        return self.text if bare else f"({self.text})"


class Terms:
    """Builds terms. Equal ones are one object, and arguments are always built first."""

    def __init__(self) -> None:
        self._terms: dict[tuple[str, tuple[Term, ...]], Term] = {}

    def __call__(self, op: str, *args: Term) -> Term:
        if op in ("+", "-") and args[1].op == "neg" and args[1].args:
            op, args = "+" if op == "-" else "-", (args[0], *args[1].args)
        signed = [arg.op == "neg" and bool(arg.args) for arg in args]
        if op == "neg" and signed == [True]:
            return args[0].args[0]
        if op in ("*", "/") and any(signed):
            sizes = (arg.args[0] if sign else arg for arg, sign in zip(args, signed, strict=True))
            return self(op, *sizes) if all(signed) else self("neg", self(op, *sizes))
        if len(self._terms) > MAX_NODES:
            raise BadInput(f"the model needs more than {MAX_NODES} operations")
        return self._terms.setdefault((op, args), Term(op, args))

    def number(self, value: Any) -> Term:
        text = decimal(value, "")
        return self("neg", self(text[1:])) if text[0] == "-" else self(text)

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
        return {term.op for term in self._uses(roots) if not term.args}

    def _uses(self, roots: Sequence[Term]) -> Counter[Term]:
        uses = Counter(roots)
        for term in reversed(self._terms.values()):
            uses.update(term.args if uses[term] else ())
        return uses

    def write(
        self, roots: Sequence[Term], taken: Collection[str]
    ) -> tuple[list[str], dict[str, str]]:
        """Each root's text, and the definitions that keep all text in proportion to the graph."""
        uses, leaves = self._uses(roots), self.leaves(roots)
        names = (f"part{i}" for i in count(1))
        fresh = (name for name in names if name not in taken and name not in leaves)
        texts: dict[Term, _Text] = {}
        definitions: dict[str, str] = {}
        for term in (term for term in self._terms.values() if uses[term]):
            text = _text(term.op, [texts[arg] for arg in term.args])
            longest = _REPEATED_LENGTH if uses[term] > 1 else _LENGTH
            large = len(text.text) > longest or text.nesting > _NESTING
            if large and term.args and text.level > _COMPARISON:
                definitions[name := next(fresh)] = text.text
                text = _Text(name)
            texts[term] = text
        return [texts[root].text for root in roots], definitions


def _text(op: str, args: list[_Text]) -> _Text:
    if not args:
        return _Text(op)
    nesting = 1 + max(arg.nesting for arg in args)
    if op == "neg":
        return _Text(f"-{args[0].at_least(_PRODUCT)}", _PRODUCT, nesting)
    if op not in _LEVELS:
        return _Text(f"{op}({', '.join(arg.text for arg in args)})", _ATOM, nesting)
    (left, right), level = args, _LEVELS[op]
    if level == _COMPARISON:
        return _Text(f"{left.text}{op}{right.text}", level, nesting)
    if op == "^":
        return _Text(f"{left.at_least(_ATOM)}^{right.at_least(_ATOM)}", level, nesting)
    # The arithmetic is exact, so a + (b + c) and a*(b*c) need no brackets.
    after = right.at_least(level if op in "+*" else level + 1)
    nesting = max(left.nesting + (left.level < level), right.nesting + 1)
    return _Text(f"{left.at_least(level, first=True)}{op}{after}", level, nesting)
