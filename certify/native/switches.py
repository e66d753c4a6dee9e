"""A given law's conditions, rewritten so that doubles can decide them exactly.

Rest, saturation and a quantised sensor all put a measurement right on a threshold. There any
rounding would leave both sides open, and C would have to report a fault.
"""

from fractions import Fraction
from math import lcm

from proofs_checks.graph import JUMPS, Graph, Node, Tape

DEEPEST = 5  # kinks that are opened in one condition. Each doubles its size
LARGEST_WHOLE = 2**53  # up to here, every whole number is a double


def with_plain_conditions(graph: Graph, law: Tape, variables: list[Node]) -> Tape:
    """The same function, with each gap replaced by one of the same sign."""
    plain: dict[Node, Node] = {}
    for node in law.nodes:
        args = [plain[arg] for arg in node.args]
        if node.op in JUMPS:
            # Under `keep`, the graph does not scale the gap back.
            args[0] = graph.call("keep", [_opened(graph, args[0], DEEPEST)])
        plain[node] = (
            variables[int(node.numbers[0])] if node.op == "var" else graph.rebuild(node, args)
        )
    return Tape(plain[output] for output in law.outputs)


def _opened(graph: Graph, gap: Node, depth: int) -> Node:
    """c max(a, b) + r is the greater, or for c < 0 the lesser, of c a + r and c b + r.

    Constants then cancel exactly, as in clip(x, -0.1, 0.1) >= 0.1.
    """
    kinks = [(weight, part) for weight, part in gap.terms if part.op in ("abs", "max") and weight]
    if not (kinks and depth):
        return _scaled(graph, gap)
    weight, kink = kinks[0]
    rest, side = [term for term in gap.terms if term[1] is not kink], 1 if weight > 0 else -1
    choices = (weight, kink.args[0]), (-weight if kink.op == "abs" else weight, kink.args[-1])
    branches = [graph.sum([(side, graph.sum([*rest, choice], gap.offset))]) for choice in choices]
    return graph.sum([(side, graph.call("max", [_opened(graph, b, depth - 1) for b in branches]))])


def _scaled(graph: Graph, gap: Node) -> Node:
    """To whole numbers if those are doubles, and else to a first weight of size 1."""
    numbers = [gap.offset, *(weight for weight, _ in gap.terms)]
    factor = Fraction(lcm(*(number.denominator for number in numbers)))
    if max(map(abs, numbers)) * factor > LARGEST_WHOLE:
        factor = 1 / (abs(numbers[1]) if len(numbers) > 1 and numbers[1] else Fraction(1))
    return graph.sum([(factor, gap)])


def may_be_undecided(law: Tape) -> bool:
    """Whether a condition of the rewritten law is more than a comparison of linear terms."""
    gaps = Tape(jump.args[0] for jump in law.jumps)
    return any(node.op not in ("var", "sum", "max", "keep") for node in gaps.nodes)
