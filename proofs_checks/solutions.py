"""Enclosures of a differential equation's solutions, for many rows of a log at once."""

from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

import numpy as np

from proofs_checks.bulk import Bulk
from proofs_checks.graph import Graph, Node, Tape
from proofs_checks.interval import Interval
from proofs_checks.model import Model
from proofs_checks.rounding import UNDERFLOW, Array
from proofs_checks.verdict import BadInput

ORDER, MAX_NODES, MAX_TRIES, SHORTEST = 7, 5000, 300, 2.0**-30


def _passage(model: Model, x: Bulk, held: list[Bulk], t: Bulk, h: Bulk) -> tuple[Bulk, Bulk]:
    """All variables over a time h, and the rate there; NaN where no enclosure is found.

    If x + [0, h] f(B) lies inside B, no solution leaves B, and each ends in x + h f(B).
    """
    assert model.rate
    span, bound = h.hull(Bulk.point(0)), x
    for _ in range(6):
        spare = (bound.hi - bound.lo) / 16 + np.abs(bound.lo) * 1e-9 + UNDERFLOW
        guess = bound + Interval(-spare, spare)
        box = Bulk.stack([*guess.columns(), *held, t + span, h])
        rate = Bulk.evaluate(model.rate, box)
        bound = x + rate * span[:, None]
        stays = np.asarray(((guess.lo < bound.lo) & (bound.hi < guess.hi)).all(1, keepdims=True))
        if stays.all():
            break
    return box.where(stays, Bulk.point(np.nan)), rate.where(stays, Bulk.point(np.nan))


def flow(model: Model, box: Bulk, parts: int = 8) -> Bulk:
    """Where the differential equation can lead, while disturbances vary at any moment."""
    ranges = Bulk.enclosing(model.disturbances.lo, model.disturbances.hi)
    x, t, h = box[:, model.own], box[:, -2], box[:, -1] * Bulk.enclosing([Fraction(1, parts)])
    held = box.columns()[:-2]
    held[model.w.start : model.w.stop] = ranges.columns()
    del held[: len(model.own)]
    for _ in range(parts):
        x, t = x + _passage(model, x, held, t, h)[1] * h[:, None], t + h
    return x


class Series:
    """The states' Taylor coefficients in time, while inputs and disturbances are held.

    The side of each kink is a further variable, which is NaN where the kink may be crossed. That of
    a lookup is its slope. Where a jump may be crossed, there is no series at all.
    """

    def __init__(self, model: Model) -> None:
        assert model.rate
        self.graph = graph = Graph()
        self.first_side = model.clock.stop
        self.kinks: list[Node] = []
        self.jumps = model.rate.jumps
        variables = [graph.variable(i) for i in range(self.first_side)]
        terms = rates = model.rate.run(graph.rebuild, variables)
        slopes = dict.fromkeys(variables, graph.number(0)) | {variables[-2]: graph.number(1)}
        slopes |= dict(zip(variables, rates, strict=False))
        self.tape, self.order = Tape(terms), 1
        with suppress(BadInput):  # a lower order is as sound
            while self.order < ORDER and len(self.tape.nodes) < MAX_NODES:
                for node in self.tape.nodes:
                    if node not in slopes:
                        slopes[node] = self._slope(node, [slopes[arg] for arg in node.args])
                terms = [graph.sum([(Fraction(1, self.order + 1), slopes[n])]) for n in terms]
                self.tape, self.order = Tape([*self.tape.outputs, *terms]), self.order + 1

    def _slope(self, node: Node, slopes: list[Node]) -> Node:
        graph = self.graph
        if node.op == "sign" or all(slope.constant == 0 for slope in slopes):
            return graph.number(0)
        if node.op == "if":
            return graph.call("if", [node.args[0], *slopes[1:]])
        pairs = zip(self._partials(node), slopes, strict=True)
        return graph.sum((1, graph.mul(a, b)) for a, b in pairs if b.constant != 0)

    def _partials(self, node: Node) -> list[Node]:
        graph, x, minus, two = self.graph, node.args[0], Fraction(-1), Fraction(2)
        side = graph.variable(self.first_side + len(self.kinks))
        self.kinks += [node] * (node.op in ("abs", "max", "atan2", "lookup"))
        match node.op:
            case "sum":
                return [graph.number(weight) for weight in node.numbers[1:]]
            case "mul":
                return [node.args[1], x]
            case "abs" | "lookup":
                return [side]
            case "max":
                return [graph.sum([(Fraction(sign, 2), side)], 1 / two) for sign in (1, -1)]
            case "norm":
                return [graph.mul(arg, graph.pow(node, minus)) for arg in node.args]
            case "atan2":
                square = graph.sum((1, graph.pow(arg, two)) for arg in node.args)
                scale = graph.mul(side, graph.pow(square, minus))
                return [graph.mul(node.args[1], scale), graph.sum([(-1, graph.mul(x, scale))])]
            case "pow":
                return [graph.sum([(node.numbers[0], graph.pow(x, node.numbers[0] - 1))])]
            case "sin":
                return [graph.call("cos", [x])]
            case "cos":
                return [graph.sum([(-1, graph.call("sin", [x]))])]
            case "tan" | "tanh":
                return [graph.sum([(1 if node.op == "tan" else -1, graph.pow(node, two))], 1)]
            case "atan":
                return [graph.pow(graph.sum([(1, graph.pow(x, two))], 1), minus)]
            case "exp":
                return [node]
            case "log":
                return [graph.pow(x, minus)]
        arcsine = graph.pow(graph.sum([(-1, graph.pow(x, two))], 1), minus / 2)
        return [graph.sum([({"asin": 1, "acos": -1}[node.op], arcsine)])]

    def _sides(self, box: Bulk) -> list[Bulk]:
        sides = []
        for kink in self.kinks:
            args = Bulk.evaluate(Tape(kink.args), box).columns()
            if kink.curve:
                slope = args[0].through(kink.curve.slopes)
                is_straight = kink.curve.is_straight(args[0].lo, args[0].hi)
                sides.append(slope.where(is_straight, Bulk.point(np.nan)))
                continue
            gap = args[0] - args[1] if kink.op == "max" else args[0]
            cases = [gap.lo >= 0, gap.hi <= 0]
            if kink.op == "atan2":
                cases = [(gap.lo > 0) | (gap.hi < 0) | (args[1].lo > 0)]
            sides.append(Bulk.point(np.select(cases, [1.0, -1.0][: len(cases)], np.nan)))
        return sides

    def may_jump(self, box: Bulk) -> Array:
        gaps = Bulk.evaluate(Tape(node.args[0] for node in self.jumps), box)
        is_if = np.array([node.op == "if" for node in self.jumps], dtype=bool)
        is_one_sided = (np.sign(gaps.lo) == np.sign(gaps.hi)) | ((gaps.lo == 0) & is_if)
        return np.asarray(~is_one_sided.all(axis=1))

    def mean_rate(self, start: Bulk, passage: Bulk, h: Bulk) -> Bulk:
        """The states' change over a time h, divided by h. The last term is Lagrange's remainder."""
        sides, n = self._sides(passage), len(self.tape.outputs) // self.order
        terms, over = (
            Bulk.evaluate(self.tape, Bulk.stack(box.columns() + sides)) for box in (start, passage)
        )
        total = over[:, -n:].where(~self.may_jump(passage)[:, None], Bulk.point(np.nan))
        for i in reversed(range(0, (self.order - 1) * n, n)):
            smooth = np.isfinite(over.hi - over.lo)[:, i : i + n]
            total = (total * h[:, None] + terms[:, i : i + n]).where(smooth, Bulk.point(np.nan))
        return total


_series = lru_cache(16)(Series)


def solution(model: Model, points: Bulk, parts: int, tolerance: Array) -> Bulk:
    """Where the solution from each point ends; NaN if it was not followed that far.

    Each equal part of the time has a block of variables, of which the later give only disturbances.
    """
    width = model.clock.stop
    x, t = points[:, model.own], points[:, width - 2]
    h, held = points[:, width - 1] * Bulk.enclosing([Fraction(1, parts)]), points.columns()
    for j in range(parts):
        for i in model.w[: len(model.w) - len(model.uncertain)]:
            held[i] = points[:, j * width + i]
        box = Bulk.stack([*x.columns(), *held[len(model.own) : width - 2], t, h])
        x, t = _follow(model, box, tolerance), t + h
    return x


def _follow(model: Model, box: Bulk, tolerance: Array) -> Bulk:
    """Each row takes strides of its own. They are powers of two, so their sum is exact."""
    series, x = _series(model), box[:, model.own]
    done, stride = np.zeros(len(x.lo)), np.ones(len(x.lo))
    for _ in range(MAX_TRIES):
        rows = np.flatnonzero((done < 1) & (stride >= SHORTEST) & np.isfinite(x.lo).all(axis=1))
        if not rows.size:
            break
        *held, began, length = box[rows].columns()[len(model.own) :]
        share, now = np.minimum(stride[rows], 1 - done[rows]), x[rows]
        t, h = began + length * Bulk.point(done[rows]), length * Bulk.point(share)
        passage, rate = _passage(model, now, held, t, h)
        closer = series.mean_rate(Bulk.stack([*now.columns(), *held, t, h]), passage, h)
        end = now + rate.refined(closer) * h[:, None]
        # This only chooses the stride: the enclosure holds however wide it is.
        excess = ((end.hi - end.lo) / (1.25 * (now.hi - now.lo) + tolerance[rows])).max(axis=1)
        # No stride is short enough for that across a jump, so the shortest has to do.
        taken = (excess <= 1) | (series.may_jump(passage) & (stride[rows] < 4 * SHORTEST))
        x.lo[rows[taken]], x.hi[rows[taken]] = end.lo[taken], end.hi[taken]
        done[rows] += share * taken
        stride[rows] *= np.where(taken, 2.0, 0.25)
    return x.where((done == 1)[:, None], Bulk.point(np.nan))
