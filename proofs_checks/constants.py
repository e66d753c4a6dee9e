"""The split section: the lipschitz method's constants, between a witness and a proved bound."""

from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from proofs_checks.boxes import leaves
from proofs_checks.derivative import jacobian, slopes
from proofs_checks.graph import Tape
from proofs_checks.interval import Exact, Interval
from proofs_checks.limits import operations, require_affordable_cover
from proofs_checks.model import Model
from proofs_checks.norms import Norm
from proofs_checks.parser import exact
from proofs_checks.ranges import Ranges
from proofs_checks.rounding import Array
from proofs_checks.schema import CONSTANTS
from proofs_checks.shapes import Json, array
from proofs_checks.verdict import BadInput, Unproved, require

MOST_EXACT_WORK = 20_000  # operations in fractions, for a constant that varies with the step
BATCH_ENTRIES = 200_000  # entries of Jacobians that are held at once


class Split:
    """F(x, u, w) = A x + B u + f(x, u) + the effect of w, which is zero at the middle of W."""

    def __init__(self, model: Model) -> None:
        self.model, self.settings = model, model.problem.get("lipschitz", {})
        n, order = len(model.x), self.settings.get("norm", "2")
        weights = [
            exact(text, "lipschitz.weights") for text in self.settings.get("weights", ["1"] * n)
        ]
        if len(weights) != n or min(weights) <= 0:
            raise BadInput(f"give {n} positive weights, one for each state", "lipschitz.weights")
        self.norm, self.input_norm = (
            Norm(order, tuple(weights)),
            Norm(order, (Fraction(1),) * len(model.u)),
        )
        claims = self.settings.get("claims", {})
        self.claims = {name: exact(text, f"lipschitz.{name}") for name, text in claims.items()}
        domain = model.domain
        given: dict[str, Any] = dict(
            zip(domain.names, zip(domain.lo, domain.hi, strict=True), strict=True)
        )
        ends = [given.get(name, (-np.inf, np.inf)) for name in model.states.names]
        self.domain = Ranges(model.states.names, *zip(*ends, strict=True))
        self.region = self.domain + model.inputs + model.disturbances
        graph, variables = model.graph, list(model.variables)
        variables[model.w.start : model.w.stop] = map(graph.number, model.disturbances.middle)
        self.nominal = Tape(model.step.run(graph.rebuild, variables))
        pairs = zip(model.step.outputs, self.nominal.outputs, strict=True)
        self.effect = Tape(graph.sum([(1, actual), (-1, calm)]) for actual, calm in pairs)
        self.tapes = {"omega": self.effect, "L_phi": model.stage, "L_psi": model.terminal}
        self.anchor, linear = self._linearise()
        self.A = self._given("A", linear[:, :, :n])
        self.B = self._given("B", linear[:, :, n:])

    def steps(self, name: str) -> list[int]:
        """The steps at which a constant can differ."""
        if name == "L_psi":
            return [self.model.steps]
        varies = self.tapes.get(name, self.nominal).depends & self.model.mask(self.model.clock)
        return list(range(self.model.steps if varies else 1))

    def _linearise(self) -> tuple[tuple[Fraction, ...], Array]:
        """The middle of the Jacobian's enclosure at the origin, or else at the start."""
        model, steps = self.model, self.steps("a")
        varied, start = range(model.u.stop), model.states.middle + model.inputs.middle
        for anchor in ((Fraction(0),) * len(varied), start):
            point = anchor + model.disturbances.middle
            found = jacobian(self.nominal, model.rows_of(steps, Interval.enclosing(point)), varied)
            middle = found.lo / 2 + found.hi / 2
            if np.isfinite(middle).all():
                break
        found = Exact.point(np.where(np.isfinite(middle), middle, 0))
        with suppress(Unproved):
            if len(steps) == 1 and np.isfinite(middle).all():
                found = jacobian(self.nominal, model.rows_of(steps, Exact.enclosing(point)), varied)
        return anchor, (found.lo + found.hi) / 2

    def _given(self, name: str, default: Array) -> Exact:
        if name in self.settings:
            rows, (n, m) = self.settings[name], default.shape[1:]
            if len(rows) != n or any(len(row) != m for row in rows):
                raise BadInput(f"{name} must have {n} rows of {m} numbers", f"lipschitz.{name}")
            default = default.copy()
            default[:] = [[exact(text, f"lipschitz.{name}") for text in row] for row in rows]
        return Exact.point(default)

    @cached_property
    def matrices(self) -> dict[str, Interval]:
        return {"L_f": Interval.enclosing(self.A.lo), "M_f": Interval.enclosing(self.B.lo)}

    def bounds(self, name: str, boxes: Interval) -> Array:
        """Upper bounds on a constant, by step and by box of states, inputs and disturbances."""
        steps, which = (
            a.ravel() for a in np.meshgrid(self.steps(name), range(len(boxes.lo)), indexing="ij")
        )
        batch = max(1, BATCH_ENTRIES // len(self.region) ** 2)
        found = [
            self._bound(name, steps[i : i + batch], boxes[which[i : i + batch]])
            for i in range(0, len(steps), batch)
        ]
        upper = np.concatenate(found).reshape(-1, len(boxes.lo))
        return np.where(upper < np.inf, upper, np.inf)

    def _bound(self, name: str, step: Array, boxes: Interval) -> Array:
        model, norm = self.model, self.norm
        boxes = model.rows_of(step.tolist(), boxes)
        if name in ("L_phi", "L_psi"):
            return slopes(self.tapes[name], boxes, norm)[:, 0]
        if name == "omega":
            return norm.of(self._effect(boxes)).hi
        matrices = {"L_f": self.A, "M_f": self.B} if isinstance(boxes, Exact) else self.matrices
        if name == "a":
            return norm.induced(matrices["L_f"][step], norm)
        varied, source = (model.x, norm) if name == "L_f" else (model.u, self.input_norm)
        return norm.induced(jacobian(self.nominal, boxes, varied) - matrices[name][step], source)

    def _effect(self, boxes: Interval) -> Interval:
        """The plain enclosure, cut down by mean values about the box's centre and the calm w."""
        model, effect = self.model, type(boxes).evaluate(self.effect, boxes)
        if isinstance(boxes, Exact) or not any(
            node.op not in ("var", "sum") for node in self.effect.nodes
        ):
            return effect
        w, varied = slice(model.w.start, model.w.stop), range(model.w.stop)
        calm = Interval(boxes.lo.copy(), boxes.hi.copy())
        middle = Interval.enclosing(model.disturbances.middle)
        calm.lo[:, w], calm.hi[:, w] = middle.lo, middle.hi
        along_w = jacobian(model.step, boxes.hull(calm), model.w).times(boxes[:, w] - middle)
        centre = Interval(boxes.lo.copy(), boxes.hi.copy())
        halfway = np.clip(
            np.nan_to_num(boxes.lo / 2 + boxes.hi / 2, posinf=0, neginf=0), boxes.lo, boxes.hi
        )
        centre.lo[:, : w.stop] = centre.hi[:, : w.stop] = halfway[:, : w.stop]
        moved = jacobian(self.effect, boxes, varied).times((boxes - centre)[:, : w.stop])
        return effect.refined(along_w).refined(Interval.evaluate(self.effect, centre) + moved)

    def witnessed(self, name: str, pair: Json) -> float:
        """A lower bound on a constant, from two points that differ in x, in u, or in w."""
        model, norm, step = self.model, self.norm, pair["step"]
        require(step in self.steps(name), f"the pair for {name} is at no step of its own")
        varied = {"M_f": model.u, "omega": range(0)}.get(name, model.x)
        block = slice(varied.start, varied.stop)
        points = np.tile(array(pair["point"], (len(self.region),), "pair.point"), (2, 1))
        points[1, block] = array(pair["other"], (len(varied),), "pair.other")
        admitted = Interval.point(points) if name == "a" else self.region.admit(points)
        values = Interval.evaluate(
            self.tapes.get(name, self.nominal), model.rows_of([step], admitted)
        )
        apart, rise = (admitted[0] - admitted[1])[block], values[0] - values[1]
        if name == "omega":
            return float(norm.of(values[0]).lo)
        if name in ("L_phi", "L_psi"):
            size = abs(rise[0])
        else:
            linear = self.matrices["M_f" if name == "M_f" else "L_f"][step].times(apart)
            size = norm.of(linear if name == "a" else rise - linear)
        distance = (self.input_norm if name == "M_f" else norm).of(apart)
        return float((size * distance.apply(Fraction(-1))).lo)


@dataclass(frozen=True)
class Constants:
    """What the split section proves."""

    split: Split
    by_step: dict[str, Array] = field(default_factory=dict)  # the upper bounds that tubes use
    brackets: dict[str, tuple[float, float]] = field(default_factory=dict)  # over all steps
    refuted: list[str] = field(default_factory=list)  # of the constants that the problem claims
    unproved: list[str] = field(default_factory=list)

    @property
    def usable(self) -> bool:
        """Whether every claim is proved, and tubes can have finite radii."""
        finite = all(np.isfinite(self.by_step[name]).all() for name in ("L_f", "omega"))
        return finite and not (self.refuted or self.unproved)


def check_split(model: Model, record: Json) -> Constants:
    """Each constant lies above what its pair of points gives, and below its cover's bound."""
    split = Split(model)
    found = Constants(split)
    for name in CONSTANTS:
        by_step, upper = _upper_bounds(split, name, record["covers"].get(name, [-1]))
        pair = record["pairs"].get(name)
        lower = float(np.fmax(split.witnessed(name, pair), 0)) if pair else 0.0
        found.by_step[name] = np.broadcast_to(by_step, model.steps)
        found.brackets[name] = (lower, float(Interval.enclosing(upper).hi))
        if name in split.claims and not upper <= split.claims[name]:
            (found.refuted if lower > split.claims[name] else found.unproved).append(name)
    return found


def _upper_bounds(split: Split, name: str, cuts: list[int]) -> tuple[Array, float | Fraction]:
    """By step, and over all steps."""
    steps = len(split.steps(name))
    work = operations(split.tapes.get(name, split.nominal)) + len(split.region)
    require_affordable_cover(cuts, steps, work, f"covers.{name}")
    by_step = split.bounds(name, leaves(split.region.outer, cuts)).max(axis=1)
    upper = by_step.max()
    with suppress(Unproved):  # fractions are slow, but they prove a claim that is attained
        if steps == 1 or (name in split.claims and steps * work <= MOST_EXACT_WORK):
            upper = min(upper, split.bounds(name, split.region.exact[None]).max())
    return by_step, upper if isinstance(upper, Fraction) else float(upper)
