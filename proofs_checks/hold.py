"""Safety for ever: a set to which a fixed law returns every few steps, within the region."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from proofs_checks.affine import Form, combine
from proofs_checks.graph import Node
from proofs_checks.interval import Interval
from proofs_checks.model import Row, within
from proofs_checks.plans import Plan, require_fixed_inputs, require_rates, require_rows
from proofs_checks.rounding import Array, row_sums
from proofs_checks.shapes import Json, array
from proofs_checks.steps import Step, Stepper
from proofs_checks.verdict import Unproved, require
from proofs_checks.zonotopes import Zonotope


def _growth(node: Node, powers: list[float]) -> float:
    """A power of the drifting states' size that bounds a node. Up to 1, solutions last for ever."""
    most = max(powers, default=0.0)
    if not most or node.op in ("sin", "cos", "tanh", "atan"):
        return 0.0
    if node.op in ("sum", "abs", "max", "norm", "keep"):
        return most
    return sum(powers) if node.op == "mul" else np.inf


class Hold:
    """The set is |faces (x - state)| <= 1, and the law is u = input + gain (measurement - state).

    Constructing it proves it; `entry_rows` then binds every plan to end in the set.

    A state that no face mentions may drift, if nothing that is held depends on it.

    Coq: hold_forever
    """

    def __init__(self, stepper: Stepper, record: Json) -> None:
        self.stepper, self.model = stepper, stepper.model
        model, n, m = self.model, len(self.model.x), len(self.model.u)
        require(model.hold, "the problem has no hold region")
        self.centre = array(record["state"], (n,), "hold.state")
        self.faces = array(record["faces"], (n, n), "hold.faces")
        law = (
            self.centre,
            array(record["input"], (m,), "hold.input"),
            array(record["gain"], (m, n), "hold.gain"),
        )
        states, inputs, gains = (np.stack([part, part]) for part in law)
        self.plan = Plan(states, inputs, gains, model.steps + 1)
        require_fixed_inputs(model, self.plan)
        self.held: Array = np.asarray(self.faces.any(axis=0))
        self._require_independence()
        self.slack = np.full(len(model.rows), np.inf)
        try:
            self._go_round(
                self._zonotope(array(record["edges"], (n, n), "hold.edges")),
                within(record["period"], "steps in a period", "hold.period", 1),
            )
        except Unproved as failure:
            raise failure.restated("the set is not held: ") from None

    def _require_independence(self) -> None:
        """Then a drifting state's value cannot matter, and the loop may give it any."""
        model, drifting = self.model, sum(1 << int(i) for i in np.flatnonzero(~self.held))
        equations = list(zip((model.rate or model.step).outputs, self.held, strict=True))
        watched = [row.node for row in model.rows if row.forever] + [
            node for node, held in equations if held
        ]
        apart = (
            not any(node.depends & drifting for node in watched)
            and not self.plan.gains[..., ~self.held].any()
        )
        defined = not any(node.partial for node, held in equations if not held)
        require(apart and defined, "the held set leaves out a state that matters")
        if model.continuous and model.rate:
            powers = [float(drifting >> i & 1) for i in range(len(model.variables))]
            lasts = max(model.rate.run(_growth, powers)) <= 1
            require(lasts, "a state that is left out may escape to infinity in a finite time")

    def _zonotope(self, edges: Array) -> Zonotope:
        """`edges` nearly inverts `faces`; a box covers the rest. Coq: faces_enclosure"""
        product = Interval.point(edges).times(Interval.point(self.faces.T))
        rest = abs(Interval.point(np.diag(self.held)) - product).hi.T
        reach = Interval.point(row_sums(edges))
        box = Interval.point(rest).times(reach + reach).hi
        require((box < reach.hi)[self.held].all(), "its edges do not invert its faces")
        radius = (reach + Interval.point(box)).hi
        return Zonotope(
            self.centre, edges, box, Interval.point(self.centre) + Interval(-radius, radius)
        )

    def _go_round(self, section: Zonotope, longest: int) -> None:
        model, k, bounds = self.model, self.plan.first, [section.bounds]
        for period in range(1, longest + 1):
            self.period = period
            within(period * self.stepper.work, "operations over all steps", "hold.period")
            step = Step(self.stepper, k, section)
            u = step.follow(self.plan)
            if self.period == 1:
                self.first_inputs = [(value.lo, value.hi) for value in u]
            motion = step.advance(u)
            slack = np.minimum(step.slack(u, model.rows_at(k)).lo, motion.slack.lo)
            require_rows(model, slack, model.steps + self.period - 1)
            require_rates(
                model, step.handover(self.plan, u, motion.image), model.steps + self.period
            )
            self.slack, section = np.minimum(self.slack, slack), step.reduce(motion.image)
            bounds.append(section.bounds)
            if self._inside(section.forms(0, section.order)):
                self.bounds = Interval.stack(bounds, axis=0).where(
                    self.held, Interval.between(-np.inf, np.inf)
                )
                return
        raise Unproved(f"it does not return into itself within {longest} steps")

    @property
    def hull(self) -> Interval:
        """Where the state is at any sample from step N on."""
        return Interval(self.bounds.lo.min(axis=0), self.bounds.hi.max(axis=0))

    def _inside(self, x: list[Form]) -> bool:
        offsets = [
            combine([1.0], [value], -c) for value, c in zip(x, self.centre.tolist(), strict=True)
        ]
        sides = [combine(face, offsets) for face in self.faces.tolist()]
        return all(side.lo >= -1 and side.hi <= 1 for side in sides)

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
