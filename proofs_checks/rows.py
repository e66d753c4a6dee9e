"""Rows: each thing to be shown, as an expression that must be 0 or more at some steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from math import inf
from typing import Any

from proofs_checks.graph import Graph, Node
from proofs_checks.parser import Parser, exact
from proofs_checks.ranges import Ranges
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput

MAX_BRANCHES = 64


@dataclass(frozen=True)
class Row:
    """`node >= 0` must hold at steps `first` to `last`. The node is a slack less its margin."""

    name: str
    kind: str  # "constraint"; a limit of an "input", the "domain" or the "hold" region; "entry"
    node: Node
    first: int
    last: int
    margin: Fraction = Fraction(0)
    forever: bool = False  # whether it goes on after step N, under [hold]
    whole_steps: bool = False  # in continuous time, whether it lasts until sample `last` + 1

    @property
    def required(self) -> bool:
        """Whether the task asks for it. The other rows only serve a proof, and refute nothing."""
        return self.kind in ("constraint", "input", "hold")

    @property
    def label(self) -> str:
        words = {
            "constraint": "constraint",
            "input": "the limit of input",
            "entry": "the held set's",
        }
        return f"{words.get(self.kind, f'the {self.kind} range of')} {self.name!r}"


@dataclass(frozen=True)
class RowReader:
    """Turns a problem's constraints and ranges into rows."""

    graph: Graph
    names: dict[str, Node]
    steps: int
    inputs: int  # the mask of their variables
    input_names: set[str]  # the inputs, and the definitions that mention one

    def of_constraint(self, constraint: Json) -> Iterator[Row]:
        margin, at = exact(constraint.get("margin", "0")), constraint.get("at", "always")
        if margin < 0 or not constraint["require"]:
            raise BadInput("a margin cannot be negative" if margin else "it requires nothing")
        name, span, forever = constraint["name"], self._span(at), at == "always"
        for text in constraint["require"]:
            for slack, names in Parser(text, self.graph, self.names).links():
                # When an inequality applies depends on all of it, so that is settled before it
                # is split: a branch may have lost the input, as x has in max(x, u) <= 1.
                first, last = span
                if slack.depends & self.inputs and last == self.steps:
                    if first == last:
                        raise BadInput(f"it involves an input, but none is applied at step {last}")
                    last -= 1
                whole_steps = last < self.steps and not names.isdisjoint(self.input_names)
                for node in self._branches(self.graph.sum([(1, slack)], -margin)):
                    yield Row(name, "constraint", node, first, last, margin, forever, whole_steps)

    def of_ranges(self, ranges: Ranges, kind: str, first: int, last: int) -> Iterator[Row]:
        for name, lo, hi in zip(ranges.names, ranges.lo, ranges.hi, strict=True):
            if self.names[name].constant is None:
                for sign, end in ((1, lo), (-1, hi)):
                    if abs(end) == inf:
                        continue
                    node = self.graph.sum([(sign, self.names[name])], -sign * end)
                    yield Row(name, kind, node, first, last, forever=kind != "domain")

    def _span(self, at: str | list[int]) -> tuple[int, int]:
        span: Any = {"always": [0, self.steps], "final": [self.steps] * 2}.get(str(at), at)
        if len(span) != 2 or not 0 <= span[0] <= span[1] <= self.steps:
            raise BadInput(f"`at` must be a step or [first, last], within 0 to {self.steps}")
        return span[0], span[1]

    def _branches(self, slack: Node) -> list[Node]:
        """Smoother slacks whose least is `slack`: c - |e| is the lesser of c - e and c + e."""
        done: list[Node] = []
        waiting = [slack]
        while waiting:
            node = waiting.pop()
            kinks = [(c, part) for c, part in node.terms if c < 0 and part.op in ("abs", "max")]
            if not kinks or len(done) + len(waiting) + 2 > MAX_BRANCHES:
                done.append(node)
                continue
            weight, kink = kinks[0]
            rest = [term for term in node.terms if term[1] is not kink]
            for sign, side in ((-1 if kink.op == "abs" else 1, kink.args[-1]), (1, kink.args[0])):
                waiting.append(self.graph.sum([*rest, (sign * weight, side)], node.offset))
        return done
