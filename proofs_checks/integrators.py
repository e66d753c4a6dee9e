"""The integrators, which turn a differential equation into a map from one sample to the next."""

from collections.abc import Sequence
from fractions import Fraction

from proofs_checks.graph import Graph, Node, Tape
from proofs_checks.limits import operations, within

STAGES = {"euler": 1, "rk4": 4}


def integrate(
    graph: Graph, rate: Tape, variables: list[Node], length: Node, integrator: str, substeps: int
) -> Tape:
    """The map over a time `length`. Only t, the last variable but one, advances."""
    within(STAGES[integrator] * substeps * operations(rate), "operations in one step", "ode")
    n, h = len(rate.outputs), graph.sum([(Fraction(1, substeps), length)])

    def moved(state: Sequence[Node], *terms: tuple[Fraction, list[Node]]) -> list[Node]:
        slopes = [graph.sum([(c, slope[i]) for c, slope in terms]) for i in range(n)]
        return [
            graph.sum([(1, x), (1, graph.mul(h, s))]) for x, s in zip(state, slopes, strict=True)
        ]

    def slope(state: Sequence[Node], elapsed: Fraction) -> list[Node]:
        now = graph.sum([(1, variables[-2]), (elapsed, h)])
        return rate.run(graph.rebuild, [*state, *variables[n:-2], now])

    x, one, half = variables[:n], Fraction(1), Fraction(1, 2)
    for j in range(substeps):
        x = [graph.call("keep", [value]) for value in x] if j else x
        k1 = slope(x, j * one)
        if integrator == "euler":
            x = moved(x, (one, k1))
            continue
        k2 = slope(moved(x, (half, k1)), j + half)
        k3 = slope(moved(x, (half, k2)), j + half)
        k4 = slope(moved(x, (one, k3)), j + one)
        x = moved(x, (one / 6, k1), (one / 3, k2), (one / 3, k3), (one / 6, k4))
    return Tape(x)
