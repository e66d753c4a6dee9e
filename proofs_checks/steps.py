"""One step of the closed loop, carried through the model in affine arithmetic."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial

import numpy as np

from proofs_checks.affine import Form, Symbols, combine, constant, form, symbols_needed
from proofs_checks.allowance import Allowance
from proofs_checks.flows import Flow
from proofs_checks.graph import Node, Tape
from proofs_checks.interval import Interval
from proofs_checks.limits import operations, values_held, within
from proofs_checks.model import Model
from proofs_checks.plans import Plan
from proofs_checks.rounding import Array, above
from proofs_checks.rows import Row
from proofs_checks.verdict import Unproved, require
from proofs_checks.zonotopes import Zonotope

SYMBOLS_PER_OPERATION = 10_000  # an operation on this many takes twice as long as on few


def constants(box: Interval) -> list[Form]:
    return [constant(lo, hi) for lo, hi in zip(box.lo.tolist(), box.hi.tolist(), strict=True)]


def widened(value: Form, slack: float) -> Form:
    return form(value.centre, value.generators, above(value.error + slack, 2))


class Stepper:
    """What every step of one model shares."""

    def __init__(
        self, model: Model, allowance: Allowance, kept_remainders: int = 0, substeps: int = 1
    ) -> None:
        self.model, self.allowance, self.kept_remainders = model, allowance, kept_remainders
        self.substeps = within(substeps, "substeps", "substeps", 1)
        require(model.continuous or substeps == 1, "only continuous time has substeps of its own")
        self.disturbed = substeps * len(model.w)
        tapes = (model.slacks, model.stage, model.terminal)
        of_step = substeps * len(model.x) if model.continuous else symbols_needed(model.step)
        self.remainders = max(of_step, *map(symbols_needed, tapes))
        self.of_law = sum(map(symbols_needed, model.law_tapes))
        self.work = self._work(tapes)
        self.tape = cache(Tape)
        # A measurement is rounded too, so a sensor's error has the allowance added.
        errors = model.sensors.outer.hi
        is_rounded = (errors > 0) | np.isin(model.x, model.outputs)
        errors = np.where(is_rounded, above(errors + allowance.states, 2), 0.0)
        self.errors = Interval(-errors, errors)

    def with_rows(self, rows: list[Row]) -> "Stepper":
        """The same, for a problem with further rows to satisfy."""
        model = self.model.with_rows(rows)
        return Stepper(model, self.allowance, self.kept_remainders, self.substeps)

    def _work(self, tapes: tuple[Tape, ...]) -> int:
        """The operations in one step. On thousands of symbols, each counts as several."""
        model, work, symbols = self.model, self.model.work, self.remainders + self.disturbed
        symbols += 2 * self.of_law
        moving = model.rate if model.continuous and model.rate else model.step
        if model.continuous:
            work = self.substeps * (
                operations(moving, *tapes, *model.law_tapes) + len(model.variables)
            )
            symbols = 2 * symbols + symbols_needed(moving)
        held = len(model.variables) + max(map(values_held, (moving, *tapes, *model.law_tapes)))
        within(held * symbols, "coefficients held at once", "design")
        work += work * symbols // SYMBOLS_PER_OPERATION
        within((model.steps + model.delay) * work, "operations over all steps", "design")
        return work

    def measured(self, k: int | Array, measurement: Array) -> Interval:
        """Where the true state can be, at one step or at each of several. Coq: sensor_ball"""
        model, point = self.model, Interval.point(measurement)
        sensed = (point + self.errors).where(self.errors.hi > 0, point)
        if not model.memory and model.has_sensor.all():
            return sensed
        unknown = [Interval.between(-np.inf, np.inf)] * len(model.own)
        unknown += (
            model.memory.unknown_values(k, model.delay, model.idle).columns()
            if model.memory
            else []
        )
        is_sensed = model.is_known(k) & ~np.isin(model.x, model.outputs)
        return sensed.where(is_sensed, Interval.stack(unknown))

    def start(self) -> Zonotope:
        """The states at step 0: the initial box, carried over the delay. Coq: delay_start"""
        section = Zonotope.around(self.allowance.initial_box(self.model))
        for k in range(-self.model.delay, 0):
            try:
                step = Step(self, k, section)
                section = step.reduce(step.advance(constants(self.model.idle)).image)
            except Unproved as failure:
                raise failure.restated("during the delay, ") from None
        return section


@dataclass(frozen=True)
class Motion:
    """Where a step leads. In sampled time nothing is said of the way there."""

    image: list[Form]  # the next states, before the allowance
    slack: Interval  # each row's least value on the way lies between these
    pipe: Interval | None = None  # the states over each substep


class Step:
    """One step from a set of states.

    Its symbols, in order: disturbances, inputs or sensor errors, the law's remainders at this step
    and at the next, the set's own, remainders.
    """

    def __init__(
        self, stepper: Stepper, k: int, section: Zonotope, w: Interval | None = None
    ) -> None:
        self.stepper, self.model, self.k = stepper, stepper.model, k
        model = self.model
        self.first_of_law = stepper.disturbed + max(len(model.x), len(model.u))
        first = self.first_of_law + 2 * stepper.of_law
        self.shared = first + section.order
        self.width = self.shared + stepper.remainders
        self.x = section.forms(first, self.width)
        self.ranges = w or model.disturbances.outer[None]  # for equal parts of the step
        self.w = self.fresh(self.ranges[0], 0)
        self.clock = self._clock_at(k)

    def _clock_at(self, k: int) -> list[Form]:
        model = self.model
        in_task = 0 <= k <= model.steps
        return constants(model.clocks[k] if in_task else Interval.enclosing(model.clock_at(k)))

    def fresh(self, box: Interval, first: int) -> list[Form]:
        """Independent values in a box, on symbols from `first` on."""
        symbols = Symbols(first, self.width)
        return [
            symbols.fresh(lo, hi) for lo, hi in zip(box.lo.tolist(), box.hi.tolist(), strict=True)
        ]

    def law(self, plan: Plan, k: int, x: Sequence[Form], errors: Sequence[Form]) -> list[Form]:
        """The input at this step or the next, from a reading of x. Coq: sensor_feedback

        A law that the problem gives takes the place of the plan's.
        """
        model, j = self.model, k - plan.first
        if model.law_tapes:
            first = self.first_of_law + (k - self.k) * self.stepper.of_law
            rule, rest = (
                Symbols(first, self.width).rule,
                [*self.no_input(), *self.w, *self._clock_at(k)],
            )
            x = model.reading.run(rule, [*x, *rest]) if model.outputs else x
            if model.law:
                return self._rounded(model.law.run(rule, [*self._read(x, errors), *rest]))
        offsets = [
            combine((1.0, 1.0), (state, error), -nominal)
            for state, error, nominal in zip(x, errors, plan.states[j].tolist(), strict=True)
        ]
        rows = zip(plan.gains[j].tolist(), plan.inputs[j].tolist(), strict=True)
        slack = self.stepper.allowance.inputs.tolist()
        return [
            widened(combine(row, offsets, v), s) for (row, v), s in zip(rows, slack, strict=True)
        ]

    def _read(self, x: Sequence[Form], errors: Sequence[Form]) -> list[Form]:
        pairs = zip(x, errors, self.stepper.errors.hi, strict=True)
        return [
            combine((1.0, 1.0), (value, error)) if size else value for value, error, size in pairs
        ]

    def _rounded(self, exact: Sequence[Form]) -> list[Form]:
        """What is applied for a given law's values. Coq: clipped_rounding"""
        slack, limits = self.stepper.allowance.inputs, self.model.kept_limits
        values = Interval.between([u.lo for u in exact], [u.hi for u in exact])
        ends = (values + Interval(-slack, slack)).where(slack > 0, values).meet(limits)
        parts = zip(exact, slack.tolist(), ends.lo.tolist(), ends.hi.tolist(), strict=True)
        return [
            form(u.centre, u.generators, above(u.error + s, 2), (lo, hi)) for u, s, lo, hi in parts
        ]

    def no_input(self) -> list[Form]:
        """Stands in where none is applied. Nothing that is evaluated with it may read an input."""
        return [constant(0.0, 0.0)] * len(self.model.u)

    def follow(self, plan: Plan) -> list[Form]:
        errors = self.fresh(self.stepper.errors, self.stepper.disturbed)
        return self.law(plan, self.k, self.x, errors)

    def evaluate(self, tape: Tape, u: Sequence[Form]) -> list[Form]:
        """Remainder symbols are handed out afresh, so forms from two calls must never meet."""
        return tape.run(Symbols(self.shared, self.width).rule, [*self.x, *u, *self.w, *self.clock])

    def slack(self, u: Sequence[Form], rows: Array) -> Interval:
        """Bounds on the chosen rows at the sample; infinite for the others."""
        return self._bounds(rows, lambda tape: self.evaluate(tape, u))

    def _bounds(self, rows: Array, evaluate: Callable[[Tape], list[Form]]) -> Interval:
        nodes: tuple[Node, ...] = tuple(self.model.rows[i].node for i in np.flatnonzero(rows))
        ends = np.full((len(rows), 2), np.inf)
        if nodes:
            ends[rows] = [(value.lo, value.hi) for value in evaluate(self.stepper.tape(nodes))]
        return Interval(*ends.T)

    def cost(self, u: Sequence[Form]) -> float:
        tape = self.model.stage if self.k < self.model.steps else self.model.terminal
        try:
            return self.evaluate(tape, u)[0].hi
        except Unproved:
            return np.inf

    def advance(self, u: Sequence[Form]) -> Motion:
        """Coq: between_samples"""
        model, count = self.model, self.stepper.substeps
        least = Interval(*np.full((2, len(model.rows)), np.inf))
        if not model.continuous:
            return Motion(self.evaluate(model.step, u), least)
        own, memory = self.x[: len(model.own)], self.x[len(model.own) :]
        flow, pipe = Flow(model, count, own, [*memory, *u], self.width), []
        for j in range(count):
            w, began = (
                self.ranges[j * len(self.ranges.lo) // count],
                (self.k + Fraction(j, count)) * model.dt,
            )
            flow.substep(j, self.clock, began, w, self.shared + j * len(own))
            path = self._tolerated(flow.path)
            slack = self._bounds(model.between(self.k), partial(flow.evaluate, x=path))
            least = Interval(np.minimum(least.lo, slack.lo), np.minimum(least.hi, slack.hi))
            pipe.append([(value.lo, value.hi) for value in [*path, *memory]])
        image = flow.image() + [[*memory, *u][i] for i in model.memory.sources]
        return Motion(image, least, Interval(*np.moveaxis(np.array(pipe), -1, 0)))

    def _tolerated(self, path: Sequence[Form]) -> list[Form]:
        """A plant that ends a step off the solution was off it on the way, too."""
        sizes = zip(path, self.stepper.allowance.tolerance.tolist(), strict=False)
        return [widened(value, size) if size else value for value, size in sizes]

    def enclose(self, image: Sequence[Form]) -> Zonotope:
        return Zonotope.enclosing(image, self.width, self.stepper.allowance.per_step)

    def reduce(self, image: Sequence[Form]) -> Zonotope:
        return self.enclose(image).reduced(
            self.stepper.disturbed, self.shared, self.stepper.kept_remainders
        )

    def handover(self, plan: Plan, u: Sequence[Form], image: Sequence[Form]) -> Array:
        """How far the plan's next input can be from u. Coq: rate_handover"""
        if self.k + 1 - plan.first >= len(plan.inputs) or np.isinf(self.model.rates).all():
            return np.zeros(len(u))
        x = map(widened, image, self.stepper.allowance.per_step.tolist())
        return distance(self.law(plan, self.k + 1, list(x), constants(self.stepper.errors)), u)


def distance(these: Sequence[Form], those: Sequence[Form]) -> Array:
    gaps = [combine((1.0, -1.0), pair) for pair in zip(these, those, strict=True)]
    return np.array([max(-gap.lo, gap.hi) for gap in gaps])
