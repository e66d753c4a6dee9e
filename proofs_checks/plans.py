"""Plans and their tubes: what both methods hand to the one test of safety."""

from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from proofs_checks.graph import Tape
from proofs_checks.interval import Exact, Interval
from proofs_checks.model import Model
from proofs_checks.rounding import Array, float_below
from proofs_checks.shapes import Json, array
from proofs_checks.verdict import Unproved, require


@dataclass(frozen=True)
class Plan:
    """From step `first` on, u = inputs[j] + gains[j] (measurement - states[j])."""

    states: Array
    inputs: Array
    gains: Array
    first: int = 0

    @classmethod
    def read(cls, record: Json, model: Model, first: int = 0, end: int | None = None) -> "Plan":
        """A plan from step `first` to step `end`, which is N unless it is given."""
        steps = (model.steps if end is None else end) - first
        n, m = len(model.x), len(model.u)
        states = array(record["states"], (steps + 1, n), "plan.states")
        inputs = array(record["inputs"], (steps, m), "plan.inputs")
        gains = np.zeros((steps, m, n))
        if "gains" in record:
            gains = array(record["gains"], (steps, m, n), "plan.gains")
        plan = cls(states, inputs, gains, first)
        require_applicable(model, plan)
        return plan

    @property
    def end(self) -> int:
        """The step after its last input."""
        return self.first + len(self.inputs)

    def tail(self, k: int) -> "Plan":
        j = k - self.first
        return Plan(self.states[j:], self.inputs[j:], self.gains[j:], k)

    def on_first(self, count: int) -> "Plan":
        """The same law, if it has no gain on any state after the first `count`."""
        return Plan(self.states[:, :count], self.inputs, self.gains[..., :count], self.first)

    def law(self, k: int | Array, measurement: Interval) -> Interval:
        j = k - self.first
        error = measurement - Interval.point(self.states[j])
        return Interval.point(self.inputs[j]) + Interval.point(self.gains[j]).times(error)


@dataclass
class Tube:
    """Bounds on all that a plan can lead to, by step. They prove nothing until `confirm`."""

    states: Interval
    inputs: Interval
    changes: Array  # the largest change of each input since the step before
    slack: Array  # a lower bound on each row; infinite where the row does not apply
    costs: Array  # an upper bound on each step's cost
    first: int = 0
    stopped: Unproved | None = None  # why the steps that are still NaN were not reached
    pipe: Interval | None = None  # in continuous time, the states over each substep of each step
    radii: Array = field(default_factory=lambda: np.zeros(0))  # for a tube of balls

    @classmethod
    def blank(cls, model: Model) -> "Tube":
        states = Interval(*np.full((2, model.steps + 1, len(model.x)), np.nan))
        inputs = Interval(*np.full((2, model.steps, len(model.u)), np.nan))
        slack = np.where(model.active, np.nan, np.inf)
        return cls(
            states, inputs, np.zeros_like(inputs.lo), slack, np.full(model.steps + 1, np.inf)
        )

    def union(self, other: "Tube") -> "Tube":
        """Bounds on what one plan leads to from either start. A step that one lacks stays NaN."""
        stops = [tube.stopped for tube in (self, other) if tube.stopped]
        return Tube(
            self.states.hull(other.states),
            self.inputs.hull(other.inputs),
            np.maximum(self.changes, other.changes),
            np.minimum(self.slack, other.slack),
            np.maximum(self.costs, other.costs),
            stopped=min(stops, key=lambda stop: stop.step or 0, default=None),
            pipe=self.pipe and other.pipe and self.pipe.hull(other.pipe),
        )

    def confirm(self, model: Model) -> None:
        """The plan is safe if every row and every rate holds on its tube. Coq: tube_induction"""
        for j, slack in enumerate(self.slack):
            step = self.first + j
            if self.stopped and self.stopped.step == step and not (slack < 0).any():
                raise self.stopped
            require_rows(model, slack, step)
            if step < model.steps:
                require_rates(model, self.changes[j], step)
        if self.stopped:
            raise self.stopped

    def cost_from(self, step: int) -> float:
        return upper_sum(self.costs[step - self.first :])


def given_law(model: Model, k: int, reading: Array) -> Interval:
    """The inputs that `[controller]` gives. Fractions settle which side of a jump is taken."""
    assert model.law
    parts = reading, np.zeros(len(model.u)), np.zeros(len(model.w))
    found = Interval.evaluate(model.law, model.rows_of([k], *map(Interval.point, parts)))[0]
    with suppress(Unproved):
        if model.law.jumps and np.isfinite(reading).all():
            exactly = Exact.evaluate(model.law, model.rows_of([k], *map(Exact.point, parts)))[0]
            return Interval.enclosing(exactly.lo, exactly.hi)
    return found


def upper_sum(terms: Array) -> float:
    """At least the sum of the terms; infinite if any is undefined."""
    if not (np.abs(terms) < 1e300).all():
        return np.inf
    return 0.0 - float_below(-sum(map(Fraction, terms.tolist()), Fraction(0)))


def require_applicable(model: Model, plan: Plan) -> None:
    """No row keeps an input whose range is one value, and no law can read what nobody knows."""
    is_known = model.is_known(np.arange(plan.first, plan.end))
    require(is_known[plan.gains.any(axis=1)].all(), "the plan has a gain on an unknown value")
    fixed = np.array(model.inputs.lo) == np.array(model.inputs.hi)
    kept = Interval.point(plan.inputs).inside(model.inputs.outer) & ~plan.gains.any(axis=2)
    require(kept[:, fixed].all(), "the plan moves an input whose range is one value")


def require_rows(model: Model, slack: Array, step: int) -> None:
    if not (slack >= 0).all():
        worst = int(np.argmin(np.nan_to_num(slack, nan=-5e-324)))
        how = f"is short by {-slack[worst]:.6g}" if slack[worst] < 0 else "may be undefined"
        raise Unproved(f"{model.rows[worst].label} {how}", step)


def require_rates(model: Model, changes: Array, step: int) -> None:
    for name, change, rate in zip(model.inputs.names, changes, model.rates, strict=True):
        if not change <= rate:
            raise Unproved(f"the rate limit of {name!r} is short by {change - rate:.6g}", step)


def initial_slack(model: Model, slack: Array, rows: Array) -> Array:
    """Step 0's bounds, improved in exact arithmetic: x in [0, 0.1] does satisfy x <= 0.1."""
    slack = slack.copy()
    for i in np.flatnonzero(rows & ~(slack >= 0)) if not model.delay else ():
        boxes = model.rows_of([0], model.states.exact, model.inputs.exact, model.disturbances.exact)
        try:
            least = Exact.evaluate(Tape([model.rows[i].node]), boxes)[0, 0]
        except Unproved:
            continue
        slack[i] = np.fmax(slack[i], Interval.enclosing(least.lo).lo)
    return slack


def margins(model: Model, slack: Array) -> dict[str, float]:
    """Each constraint's least slack, with its declared margin added back."""
    least = dict.fromkeys(model.constraints, np.inf)
    for row, value in zip(model.rows, slack.min(axis=0, initial=np.inf), strict=True):
        if row.kind == "constraint" and value != np.inf:
            margin = float_below(Fraction(value) + row.margin) if abs(value) < 1e300 else -np.inf
            least[row.name] = min(least[row.name], 1e300 if value >= 1e300 else margin)
    return least
