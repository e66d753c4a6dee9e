"""The expression language. Text becomes graph nodes; nothing in it is ever run as code."""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from fractions import Fraction
from functools import reduce

from proofs_checks.graph import Graph, Node
from proofs_checks.verdict import BadInput

MAX_NESTING = 100
MAX_LENGTH = 100_000
NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|[<>=]=|\S")
UNARY = ("sin", "cos", "tan", "asin", "acos", "atan", "tanh", "exp", "log", "sqrt", "abs")
MANY = MAX_LENGTH
ARITY = dict.fromkeys(UNARY, (1, 1))
ARITY |= {"atan2": (2, 2), "clip": (3, 3), "min": (2, MANY), "max": (2, MANY), "norm": (1, MANY)}
# These came later, so a problem may declare any of them as a name of its own.
LATER_FUNCTIONS = ("if", "sign", "prev")
FUNCTIONS = (*ARITY, *LATER_FUNCTIONS)
EARLIER = re.compile(rf"(?<!\w)prev\s*+\(\s*+({NAME}+)\s*+(?:,\s*+(\w{{1,100}})\s*+)?\)")
# What follows the bracket in u(k-2), u(n-1) or u(t-0.5). Only a count of steps is an age.
INDEXED = re.compile(r"[kin]\s*-\s*(?P<age>\w{1,20})\s*\)|[kint]\s*-")


def exact(text: str, place: str = "") -> Fraction:
    """The number that a decimal spells: "0.1" is one tenth."""
    if not re.fullmatch(f"-?{NUMBER}", text[:500]):
        raise BadInput(f"{text[:40]!r} is not a finite decimal number", place)
    power = text.lower().partition("e")[2]
    if len(text) > 400 or abs(int(power or 0)) > 700:
        raise BadInput("a number is too long, or its size is outside 1e-300 to 1e300", place)
    number = Fraction(text)
    if number and not Fraction(1, 10**300) < abs(number) < 10**300:
        raise BadInput(f"the size of {text[:40]} is outside 1e-300 to 1e300", place)
    return number


def suggestion(name: str, known: Mapping[str, object] | list[str]) -> str:
    folded = {option.casefold(): option for option in known}
    close = get_close_matches(name[:100].casefold(), list(folded), n=1, cutoff=0.5)
    close = close or [word for word in name.casefold().split("_") if word in folded]
    return f"; did you mean {folded[close[0]]!r}?" if close else ""


def earlier_inputs(text: str, whole: Mapping[str, int]) -> Iterator[tuple[str, int]]:
    """The name and the age in each `prev`, which must be known before anything is parsed.

    >>> list(earlier_inputs("prev(u) - prev(v, 2) + prev(u, lag)", {"lag": 3}))
    [('u', 1), ('v', 2), ('u', 3)]
    """
    for name, age in EARLIER.findall(text):
        yield name, int(age) if re.fullmatch("[0-9]+", age) else whole.get(age, 0 if age else 1)


def name_of_earlier(name: str, age: int) -> str:
    return name if age == 0 else f"prev({name})" if age == 1 else f"prev({name}, {age})"


class Parser:
    """Recursive descent, one method for each level of precedence."""

    def __init__(self, text: str, graph: Graph, names: Mapping[str, Node]) -> None:
        if len(text) > MAX_LENGTH:
            raise BadInput(f"the expression is longer than {MAX_LENGTH} characters")
        self.text, self.graph, self.names = text, graph, names
        self.tokens = [(m.group(), m.start()) for m in TOKEN.finditer(text)] + [("", len(text))]
        self.at = self.depth = 0
        self.mentioned: set[str] = set()
        self._gaps: list[Node] = []  # each is 0 or more in the side of an `if` that is being read

    def expression(self) -> Node:
        node = self._sum()
        self._expect("")
        return node

    def slacks(self) -> list[Node]:
        """For each link of a chained inequality, the larger side minus the smaller."""
        return [slack for slack, _ in self.links()]

    def links(self) -> list[tuple[Node, set[str]]]:
        """Each slack, with the names that its two sides spell out, even those that cancel."""
        links, (left, left_names) = [], self._side()
        while (sign := self._take("<=", ">=")) is not None:
            (right, right_names), toward = self._side(), 1 if sign == "<=" else -1
            slack = self.graph.sum([(toward, right), (-toward, left)])
            links.append((slack, left_names | right_names))
            left, left_names = right, right_names
        if not links or self.tokens[self.at][0] in ("<", ">", "=", "=="):
            raise self._unexpected("an inequality, with <= or >=")
        self._expect("")
        return links

    def _side(self) -> tuple[Node, set[str]]:
        self.mentioned = set()
        return self._sum(), self.mentioned

    def _take(self, *wanted: str) -> str | None:
        token = self.tokens[self.at][0]
        self.at += token in wanted
        return token if token in wanted else None

    def _expect(self, wanted: str) -> None:
        if self._take(wanted) is None:
            raise self._unexpected(
                f"an operator such as *, or {repr(wanted) if wanted else 'the end'}"
            )

    def _unexpected(self, wanted: str) -> BadInput:
        token, position = self.tokens[self.at]
        found = repr(token[:40]) if token else "the end"
        before = self.text[max(position - 30, 0) : position].strip()
        where = f"after {before!r}" if before else "at the start"
        return BadInput(f"found {found} {where}, but expected {wanted}")

    def _label(self, node: Node, first: int) -> Node:
        start, end = self.tokens[first][1], self.tokens[self.at][1]
        node.text = node.text or self.text[start : min(end, start + 80)].strip()
        return node

    def _sum(self) -> Node:
        terms = [(1, self._product())]
        while (sign := self._take("+", "-")) is not None:
            terms.append((1 if sign == "+" else -1, self._product()))
            if len(terms) > 255:  # the graph then checks that the fractions stay short
                terms = [(1, self.graph.sum(terms))]
        return self.graph.sum(terms)

    def _product(self) -> Node:
        first, node = self.at, self._signed()
        while (operator := self._take("*", "/")) is not None:
            factor = self._signed()
            if operator == "/":
                factor = self._label(self.graph.pow(self._as_taken(factor), Fraction(-1)), first)
            node = self.graph.mul(node, factor)
        return node

    def _signed(self) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise BadInput(f"the expression is nested more than {MAX_NESTING} deep")
        sign = self._take("+", "-")
        node = self.graph.sum([(int(sign + "1"), self._signed())]) if sign else self._power()
        self.depth -= 1
        return node

    def _power(self) -> Node:
        first, base, graph = self.at, self._atom(), self.graph
        if self._take("^", "**") is None:
            return base
        exponent = self._signed()
        power, fixed = exponent.constant, base.constant
        if fixed is not None and fixed < 0 and (power is None or power.denominator != 1):
            raise BadInput("a negative base needs a fixed whole power; for (-1)^k write cos(pi*k)")
        base = base if power is not None and power >= 0 and power % 1 == 0 else self._as_taken(base)
        if power is not None:
            return self._label(graph.pow(base, power), first)
        logarithm = self._label(graph.call("log", [base]), first)
        return self._label(graph.call("exp", [graph.mul(exponent, logarithm)]), first)

    def _atom(self) -> Node:
        first, token = self.at, self.tokens[self.at][0]
        if self._take("("):
            node = self._sum()
            self._expect(")")
            return node
        if not re.fullmatch(f"{NUMBER}|{NAME}", token):
            raise self._unexpected("a number, a name or '('")
        self.at += 1
        if token[0] in ".0123456789":
            return self.graph.number(exact(token))
        if self._take("("):
            return self._label(self._call(token), first)
        if token not in self.names:
            hint = f"; it is a lookup: write {token[:40]}(x)" * (token in self.graph.curves)
            raise BadInput(f"unknown name {token[:40]!r}{hint or suggestion(token, self.names)}")
        self.mentioned.add(token)
        return self.names[token]

    def _call(self, name: str) -> Node:
        graph = self.graph
        if name in graph.curves:
            return graph.lookup(graph.curves[name], *self._arguments(name, 1, 1))
        if name in ARITY:
            return self._built_in(name, self._arguments(name, *ARITY[name]))
        if name in self.names or name not in LATER_FUNCTIONS:
            raise BadInput(f"unknown function {name[:40]!r}{self._instead_of_call(name)}")
        if name == "sign":
            return graph.call(name, self._arguments(name, 1, 1))
        return self._if() if name == "if" else self._prev()

    def _instead_of_call(self, name: str) -> str:
        if name not in self.names:
            return suggestion(name, [*self.graph.curves, *FUNCTIONS])
        if indexed := INDEXED.match(self.text, self.tokens[self.at][1]):
            age = indexed["age"] or "n"
            return (
                f"; if {name} is an input, write prev({name}, {age}) for its earlier value; "
                "for the past of anything else, give it a state of its own"
            )
        return f"; write {name} alone, or {name}*(...) to multiply"

    def _arguments(self, name: str, least: int, most: int) -> list[Node]:
        args = [self._sum()]
        while self._take(","):
            args.append(self._sum())
        self._expect(")")
        if not least <= len(args) <= most:
            count = least if least == most else f"at least {least}"
            raise BadInput(f"{name} takes {count} argument{'s' * (least > 1)}, not {len(args)}")
        return args

    def _prev(self) -> Node:
        name, age = self.tokens[self.at][0], Fraction(1)
        self.at += bool(name)
        if self._take(","):
            stated = self._atom().constant
            age = Fraction(-1) if stated is None or stated % 1 else stated
        key = name_of_earlier(name, int(age))
        if not self._take(")") or key not in self.names:
            raise BadInput(
                "write prev(u) or prev(u, n), for an input u and a whole number or parameter n; "
                "for the past of anything else, give it a state of its own"
            )
        self.mentioned.add(key)
        return self.names[key]

    def _if(self) -> Node:
        """a < b is the opposite of a >= b, so one kind of node serves all four comparisons."""
        links, left, graph = [], self._sum(), self.graph
        while (sign := self._take("<", "<=", ">", ">=")) is not None:
            right, toward = self._sum(), 1 if "<" in sign else -1
            links.append((graph.sum([(toward, right), (-toward, left)]), "=" not in sign))
            left = right
        if not 1 <= len(links) <= 2:
            raise self._unexpected("a condition, as in if(x <= 1, a, b) or if(0 < x < 1, a, b)")
        negated = [graph.sum([(-1, gap)]) for gap, _ in links]
        then = self._side_where([gap for gap, _ in links])
        otherwise = self._side_where(negated if len(links) == 1 else [])
        self._expect(")")
        for (gap, is_strict), opposite in zip(links[::-1], negated[::-1], strict=True):
            args = [opposite, otherwise, then] if is_strict else [gap, then, otherwise]
            then = graph.call("if", args)
        return then

    def _side_where(self, gaps: list[Node]) -> Node:
        self._expect(",")
        outer, self._gaps = self._gaps, self._gaps + gaps
        side, self._gaps = self._sum(), outer
        return side

    def _as_taken(self, node: Node) -> Node:
        """The same value wherever this side of an `if` is taken, but kept off the other side.

        So the root in if(x > 0, sqrt(x), 0) is of max(x, 0), and is defined across the jump.

        Coq: side_as_taken
        """
        graph, taken = self.graph, node
        for gap in self._gaps:
            if gap.terms and gap.terms[0][0] and len(gap.terms) == len(node.terms):
                factor = node.terms[0][0] / gap.terms[0][0]
                rest = graph.sum([(1, node), (-factor, gap)]).constant
                if factor and rest is not None:
                    side = 1 if factor > 0 else -1
                    taken = self._extreme(side, [taken, graph.number(rest)])
        return taken

    def _built_in(self, name: str, args: list[Node]) -> Node:
        graph = self.graph
        if name in ("sqrt", "log", "asin", "acos", "tan"):
            args = [self._as_taken(args[0])]
        if name == "sqrt":
            return graph.pow(args[0], Fraction(1, 2))
        if name == "clip":
            return self._extreme(-1, [self._extreme(1, args[:2]), args[2]])
        if name in ("min", "max"):
            return self._extreme(1 if name == "max" else -1, args)
        return graph.call(name, args)

    def _extreme(self, sign: int, args: list[Node]) -> Node:
        """The largest argument, or for sign -1 the least, as min(a, b) = -max(-a, -b)."""
        signed = [self.graph.sum([(sign, arg)]) for arg in args]
        return self.graph.sum([(sign, reduce(lambda a, b: self.graph.call("max", [a, b]), signed))])
