"""The hold section: a set to which a fixed law returns every few steps, within the region."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from proofs_checks.affine import combine
from proofs_checks.graph import Node
from proofs_checks.interval import Interval
from proofs_checks.limits import within
from proofs_checks.model import Model
from proofs_checks.plans import Plan, require_applicable, require_rates, require_rows
from proofs_checks.rounding import Array, row_sums
from proofs_checks.rows import Row
from proofs_checks.shapes import Json, array
from proofs_checks.steps import Step, Stepper
from proofs_checks.verdict import Unproved, require
from proofs_checks.zonotopes import Zonotope


@dataclass(frozen=True, eq=False)
class Hold:
    """The set |faces (x - centre)| <= 1, which the law of `plan` is proved to hold for ever."""

    model: Model
    faces: Array
    plan: Plan  # the law, twice over, from step N + 1
    period: int  # the steps after which the set has returned into itself
    bounds: Interval  # on the state at each of them
    slack: Array  # each row's least, on the way round
    first_inputs: list[tuple[float, float]]  # the range of each input on the set

    @property
    def centre(self) -> Array:
        return np.asarray(self.plan.states[0])

    @property
    def held(self) -> Array:
        """Whether a face mentions each state. The others may drift."""
        return np.asarray(self.faces.any(axis=0))

    @property
    def hull(self) -> Interval:
        """Where the state is at any sample from step N on."""
        return Interval(self.bounds.lo.min(axis=0), self.bounds.hi.max(axis=0))

    def law_at(self, k: int) -> Plan:
        """The held law, as a plan that begins at step k."""
        return replace(self.plan, first=k)

    def entry_rows(self) -> list[Row]:
        """The last state is in the set, and the last input within a rate of all the law's first."""
        model, graph, rows = self.model, self.model.graph, []
        last = Row("face", "entry", graph.number(0), model.steps, model.steps)

        def linear(weights: list[Fraction], variables: list[Node], offset: Fraction) -> Node:
            return graph.sum(zip(weights, variables, strict=False), offset)

        for face in filter(any, np.vstack([self.faces, -self.faces]).tolist()):
            weights = [Fraction(weight) for weight in face]
            at_centre = sum(
                w * Fraction(c) for w, c in zip(weights, self.centre.tolist(), strict=True)
            )
            rows.append(
                replace(last, node=linear(weights, model.variables, Fraction(1) - at_centre))
            )
        for i in np.flatnonzero(np.isfinite(model.rates)):
            lo, hi, rate = map(Fraction, (*self.first_inputs[i], model.rates[i]))
            for sign, offset in ((1, rate - hi), (-1, rate + lo)):
                node = linear([Fraction(sign)], [model.variables[model.u[i]]], offset)
                rows.append(Row("rate", "entry", node, model.steps - 1, model.steps - 1))
        return rows


def check_hold(stepper: Stepper, record: Json) -> Hold:
    """Raises `Unproved` unless the set is held. Its `entry_rows` then bind every plan to end in it.

    Coq: hold_forever
    """
    model, n = stepper.model, len(stepper.model.x)
    require(model.hold, "the problem has no hold region")
    plan, faces = _read_law(model, record), array(record["faces"], (n, n), "hold.faces")
    _require_independence(model, plan, np.asarray(faces.any(axis=0)))
    try:
        section = _enclose(plan.states[0], faces, array(record["edges"], (n, n), "hold.edges"))
        section = section.knowing(_is_constant(model), model.states.outer)
        longest = within(record["period"], "steps in a period", "hold.period", 1)
        return _go_round(stepper, plan, faces, section, longest)
    except Unproved as failure:
        raise failure.restated("the set is not held: ") from None


def _read_law(model: Model, record: Json) -> Plan:
    n, m = len(model.x), len(model.u)
    sizes = {"state": (n,), "input": (m,), "gain": (m, n)}
    parts = [array(record[key], size, f"hold.{key}") for key, size in sizes.items()]
    states, inputs, gains = (np.stack([part, part]) for part in parts)
    plan = Plan(states, inputs, gains, model.steps + 1)
    require_applicable(model, replace(plan, first=model.steps))  # it is first applied there
    return plan


def _is_constant(model: Model) -> Array:
    """Such a state needs no face: it is in its range at all times. Coq: hold_with_constants"""
    return np.append(np.zeros(len(model.own), dtype=bool), model.memory.is_constant)


def _require_independence(model: Model, plan: Plan, held: Array) -> None:
    """Then a drifting state's value cannot matter, and the loop may give it any."""
    drifting = sum(1 << int(i) for i in np.flatnonzero(~held & ~_is_constant(model)))
    equations = list(zip(model.equations.outputs, held, strict=True))
    watched = [row.node for row in model.rows if row.forever]
    watched += [node for node, is_held in equations if is_held]
    is_used = np.asarray(plan.gains.any(axis=(0, 1)))
    if model.law:  # what it keeps is among its outputs
        is_used = np.array([model.law.depends >> i & 1 for i in model.x], dtype=bool)
    watched += [node for node, used in zip(model.reading.outputs, is_used, strict=True) if used]
    watched += [model.reading.outputs[i] for i in model.outputs]
    is_read = any(node.depends & drifting for node in watched)
    can_fail = any(node.partial for node, is_held in equations if not is_held)
    require(not (is_read or can_fail), "the held set leaves out a state that matters")
    if model.continuous and model.rate:
        powers = [float(drifting >> i & 1) for i in range(len(model.variables))]
        lasts = max(model.rate.run(_growth, powers)) <= 1
        require(lasts, "a state that is left out may escape to infinity in a finite time")


def _growth(node: Node, powers: list[float]) -> float:
    """A power of the drifting states' size that bounds a node. Up to 1, solutions last for ever."""
    most = max(powers, default=0.0)
    if not most or node.op in ("sin", "cos", "tanh", "atan", "sign", "lookup"):
        return 0.0
    if node.op in ("sum", "abs", "max", "norm", "keep", "if"):
        return most
    return sum(powers) if node.op == "mul" else np.inf


def _enclose(centre: Array, faces: Array, edges: Array) -> Zonotope:
    """`edges` nearly inverts `faces`; a box covers the rest. Coq: faces_enclosure"""
    held = np.asarray(faces.any(axis=0))
    product = Interval.point(edges).times(Interval.point(faces.T))
    rest = abs(Interval.point(np.diag(held)) - product).hi.T
    reach = Interval.point(row_sums(edges))
    box = Interval.point(rest).times(reach + reach).hi
    require((box < reach.hi)[held].all(), "its edges do not invert its faces")
    radius = (reach + Interval.point(box)).hi
    return Zonotope(centre, edges, box, Interval.point(centre) + Interval(-radius, radius))


def _go_round(stepper: Stepper, plan: Plan, faces: Array, section: Zonotope, longest: int) -> Hold:
    """Carries the set on under the law, with every row and rate kept, until it is back inside."""
    model, bounds = stepper.model, [section.bounds]
    least = np.full(len(model.rows), np.inf)
    for period in range(1, longest + 1):
        within(period * stepper.work, "operations over all steps", "hold.period")
        step = Step(stepper, plan.first, section)
        u = step.follow(plan)
        if period == 1:
            first_inputs = [(value.lo, value.hi) for value in u]
        motion = step.advance(u)
        slack = np.minimum(step.slack(u, model.rows_at(plan.first)).lo, motion.slack.lo)
        require_rows(model, slack, model.steps + period - 1)
        require_rates(model, step.handover(plan, u, motion.image), model.steps + period)
        least, section = np.minimum(least, slack), step.reduce(motion.image)
        bounds.append(section.bounds)
        if is_inside(section, plan.states[0], faces):
            held, anywhere = np.asarray(faces.any(axis=0)), Interval.between(-np.inf, np.inf)
            reached = Interval.stack(bounds, axis=0).where(held, anywhere)
            return Hold(model, faces, plan, period, reached, least, first_inputs)
    raise Unproved(f"it does not return into itself within {longest} steps")


def is_inside(section: Zonotope, centre: Array, faces: Array) -> bool:
    x = section.forms(0, section.order)
    offsets = [combine([1.0], [value], -c) for value, c in zip(x, centre.tolist(), strict=True)]
    sides = [combine(face, offsets) for face in faces.tolist()]
    return all(side.lo >= -1 and side.hi <= 1 for side in sides)
