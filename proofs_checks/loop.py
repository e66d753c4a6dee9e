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

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import inf
from typing import Any

from proofs_checks.graph import Graph, Node, Tape
from proofs_checks.interval import Exact
from proofs_checks.parser import exact, suggestion
from proofs_checks.ranges import Ranges
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, Unproved

# The operations that can bound a value whatever their arguments are.
LIMITING = ("sum", "max", "abs", "if", "sign", "lookup", "tanh", "sin", "cos")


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


def read_law(
    problem: Json, inputs: Ranges, parse: Callable[[str, str], Node], graph: Graph
) -> dict[str, Node]:
    """By its place in the file, the expression of each input and then of each next memory."""
    given, law = problem["controller"], {}
    for name in given.keys() - set(inputs.names):
        hint = suggestion(name, list(inputs.names))
        raise BadInput(f"{name[:40]!r} is not an input{hint}", f"controller.{name[:40]}")
    for name, lo, hi in zip(inputs.names, inputs.lo, inputs.hi, strict=True):
        if (name in given) == (lo == hi):
            cause = f"{name!r} has one value" if name in given else f"give a law for {name!r} too"
            raise BadInput(cause, "controller")
        place = f"controller.{name}"
        law[place] = parse(given[name], place) if name in given else graph.number(lo)
    for entry in problem.get("memory", []):
        law[f"memory.{entry['name']}"] = parse(entry["next"], f"memory.{entry['name']}")
    return law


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
