"""What closes the loop: what is measured, what the controller keeps, and any law that is given.

A law acts on a *reading*, which has a place for each state of the model:

    a state with a sensor       its measurement
    a state with none           nothing that a law may use
    a measured definition       its measurement; in the state itself, that place is always 0
    what the controller keeps   its value

What it keeps is memory, whose next value is a further input. So an observer is only more rows of a
plan's gains, and an integrator is only one more expression of a given law.

Coq: loop_with_memory
"""

from collections.abc import Container
from dataclasses import dataclass
from fractions import Fraction
from math import inf
from typing import Any

import numpy as np

from proofs_checks.graph import Graph, Node, Tape
from proofs_checks.interval import Exact, Interval
from proofs_checks.parser import Parser, exact, suggestion
from proofs_checks.ranges import Ranges
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, Unproved, at

# The operations that can bound a value whatever their arguments are.
LIMITING = ("sum", "max", "abs", "if", "sign", "lookup", "tanh", "sin", "cos")
UNREADABLE = "which a sensor cannot read: make it a state, or its effect an error in [sensors]"
UNKNOWN = "which the controller does not know: it has what is `measured`, and its [memory]"


@dataclass(frozen=True)
class Loop:
    measured: tuple[str, ...]  # in the order of a measurement
    outputs: tuple[str, ...]  # those of them that are definitions
    kept: Ranges  # the problem's [memory], or else an observer's, by its values at the start
    estimated: int  # how many states an observer estimates: all the plant's, or none

    @classmethod
    def read(cls, problem: Json, states: Ranges, inputs: Ranges) -> "Loop":
        measured = tuple(problem.get("measured", states.names))
        known = [*states.names, *problem.get("definitions", {})]
        for name in set(measured).difference(known):
            cause = f"{name[:40]!r} is no state and no definition{suggestion(name, known)}"
            raise BadInput(cause, "measured")
        if "measured" in problem and len(set(measured)) < len(measured):
            raise BadInput("a name is listed twice", "measured")
        if "memory" in problem and "controller" not in problem:
            raise BadInput("only a law under [controller] has a memory", "memory")
        outputs = tuple(name for name in measured if name not in states.names)
        is_partial = not set(states.names) <= set(measured)
        if problem["method"] == "lipschitz" and (is_partial or outputs or "controller" in problem):
            place = "controller" if "controller" in problem else "measured"
            raise BadInput('this needs method = "feedback"', place)
        names = [entry["name"] for entry in problem.get("memory", [])]
        starts = [exact(e["start"], f"memory.{e['name']}") for e in problem.get("memory", [])]
        if is_partial and "controller" not in problem and inputs.lo != inputs.hi:
            names, starts = (
                [f"estimate({name})" for name in states.names],
                [Fraction(0)] * len(states),
            )
        kept = Ranges(tuple(names), tuple(starts), tuple(starts))
        return cls(measured, outputs, kept, 0 if "controller" in problem else len(kept))

    @property
    def updates(self) -> Ranges:
        """The further inputs. They have no limits."""
        ends: Any = [(end,) * len(self.kept) for end in (-inf, inf)]
        return Ranges(tuple(f"next({name})" for name in self.kept.names), *ends)

    def places(self, states: Ranges) -> tuple[list[int], list[int]]:
        """In a reading: those of the measured names, and of the measured definitions alone."""
        found = {name: i for i, name in enumerate(states.names)}
        found |= {name: found[f"reading({name})"] for name in self.outputs}
        return [found[name] for name in self.measured], [found[name] for name in self.outputs]


@dataclass(frozen=True)
class LoopReader:
    """Turns the measured definitions and a given law into tapes over a model's variables."""

    loop: Loop
    graph: Graph
    variables: list[Node]
    states: Ranges  # with the memory
    signals: tuple[str, ...]  # the name of each variable before the clock
    names: dict[str, Node]  # as the plant reads them

    @property
    def _outputs(self) -> dict[str, int]:
        return dict(zip(self.loop.outputs, self.loop.places(self.states)[1], strict=True))

    def reading(self, own: range) -> Tape:
        """What the states give, before its errors. A sensor reads only the plant's `own`."""
        readings = self.variables[: len(self.states)]
        for name, i in self._outputs.items():
            readings[i] = self.names[name]
            if other := self._other_than(own, readings[i]):
                raise BadInput(f"{name} depends on {other!r}, {UNREADABLE}", "measured")
        return Tape(readings)

    def law(
        self, problem: Json, definitions: dict[str, str], inputs: Ranges, known: list[int]
    ) -> Tape:
        """From the `known` places of a reading: the plant's `inputs`, and then the next memory."""
        names = self.names | {name: self.variables[i] for name, i in self._outputs.items()}
        for name, text in definitions.items():  # anew, with measurements for their names
            if name not in self.loop.outputs:
                names[name] = self._parse(text, f"definitions.{name}", names)
        law = self._expressions(problem, inputs, names)
        u = range(len(self.states), len(self.states) + len(inputs))
        for i, (place, node) in enumerate(law.items()):
            if other := self._other_than([*known, *(u if i >= len(u) else ())], node):
                raise BadInput(f"it uses {other!r}, {UNKNOWN}", place)
        variables = list(self.variables)
        variables[u.start : u.stop] = [*law.values()][: len(u)]
        with at("memory"):
            return Tape(Tape(law.values()).run(self.graph.rebuild, variables))

    def _expressions(
        self, problem: Json, inputs: Ranges, names: dict[str, Node]
    ) -> dict[str, Node]:
        """By its place in the file, that of each input and then of each next memory."""
        given, law = problem["controller"], {}
        for name in given.keys() - set(inputs.names):
            hint = suggestion(name, list(inputs.names))
            raise BadInput(f"{name[:40]!r} is not an input{hint}", f"controller.{name[:40]}")
        for name, lo, hi in zip(inputs.names, inputs.lo, inputs.hi, strict=True):
            is_given, place = name in given, f"controller.{name}"
            if is_given == (lo == hi):
                cause = f"{name!r} has one value" if is_given else f"give a law for {name!r} too"
                raise BadInput(cause, "controller")
            law[place] = (
                self._parse(given[name], place, names) if is_given else self.graph.number(lo)
            )
        for entry in problem.get("memory", []):
            place = f"memory.{entry['name']}"
            law[place] = self._parse(entry["next"], place, names)
        return law

    def _parse(self, text: str, place: str, names: dict[str, Node]) -> Node:
        with at(place):
            return Parser(text, self.graph, names).expression()

    def _other_than(self, usable: Container[int], node: Node) -> str | None:
        """The first other variable on which the node depends. The clock is always usable."""
        used = (
            name for i, name in enumerate(self.signals) if node.depends >> i & 1 and i not in usable
        )
        return next(used, None)


def unmet_limits(inputs: Ranges, law: Tape | None, variables: int) -> Ranges:
    """A given law that clips an input meets its limit with no room, which no tube can show."""
    ends: list[list[Any]] = [list(inputs.lo), list(inputs.hi)]
    for i, node in enumerate(law.outputs[: len(inputs)] if law else ()):
        least, most = bounds_by_form(node, variables)
        ends[0][i] = -inf if least >= inputs.lo[i] else inputs.lo[i]
        ends[1][i] = inf if most <= inputs.hi[i] else inputs.hi[i]
    return Ranges(inputs.names, *map(tuple, ends))


def met_limits(inputs: Ranges, unmet: Ranges) -> Interval:
    """The others: an end that is `unmet` is infinite here."""
    declared, left = inputs.outer, unmet.outer
    lo = np.where(np.isinf(left.lo), declared.lo, -inf)
    return Interval(lo, np.where(np.isinf(left.hi), declared.hi, inf))


def bounds_by_form(node: Node, variables: int) -> tuple[Any, Any]:
    """Bounds that hold for any reading at all, such as those of a `clip`. They are exact."""
    anything = Exact.between([-inf], [inf])

    def rule(part: Node, args: list[Exact]) -> Any:
        return Exact.rule(part, args) if part.op in LIMITING else anything

    try:
        found = Tape([node]).run(rule, [anything] * variables)[0]
    except Unproved:
        return -inf, inf
    return found.lo[0], found.hi[0]
