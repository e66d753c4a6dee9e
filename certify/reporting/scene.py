"""What there is to draw of a result: each state, input and slack over the steps."""

from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import numpy as np

from certify.design.adversary import Adversary, Trajectories
from certify.design.falsify import Falsification, summarise
from certify.design.margins import Margin, explain_margins
from certify.problem.scenarios import draw
from certify.reporting.course import Course
from certify.reporting.timeline import Timeline
from certify.results.result import Result, finding_of
from certify.support.labels import labelled, unit_of
from certify.symbolic import floats
from certify.symbolic.laws import inputs_for, reading_of
from certify.symbolic.plant import Plant, padded
from proofs_checks.interval import Interval
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.model import Model
from proofs_checks.rounding import Array
from proofs_checks.rows import Row
from proofs_checks.runs import breaches_of
from proofs_checks.verdict import Verdict

SAMPLES, OPTIMISED = 100, 300  # trajectories: a report has seconds, where `falsify` has a minute
SHOWN_STEPS = 5  # the worst cases at this many steps are drawn
POINTS_PER_STEP = 8  # along a counterexample in continuous time
HAIR = 1e-7  # of a signal's size: floats may put a value this far past a bound, which none can see

Limit = tuple[int, Array]  # -1 for a lower limit or 1 for an upper, and its value by step, or NaN


class Standing(Enum):
    """What a band says of the lines that are drawn with it."""

    PROVED = auto()  # it holds them all
    WIDENED = auto()  # so does this, the proved one with the sensor error added
    COMPARED = auto()  # it is proved of the design, and does not bind this run
    UNPROVED = auto()


@dataclass(frozen=True)
class Band:
    """Bounds at the points `steps`, which need not be whole."""

    steps: Array
    lower: Array
    upper: Array

    def widened(self, size: float) -> "Band":
        return Band(self.steps, self.lower - size, self.upper + size)


@dataclass
class Signal:
    """One quantity. Arrays begin at the scene's `first` step; what a result lacks is None."""

    name: str
    label: str = ""  # of its axis
    standing: Standing = Standing.UNPROVED  # of `tube`, `hold` and `floor`
    held: bool = False  # constant from each step to the next, as an input is
    has_sensor: bool = True  # if not, a run's values only explain the measurements
    tube: Band | None = None
    hold: Band | None = None
    floor: Array | None = None  # a slack has a lower bound, and no upper one
    nominal: Array | None = None
    samples: Array | None = None  # by trajectory, then step
    run: Array | None = None
    measured: Array | None = None
    lost: Array | None = None  # whether each of the run's values lacks a measurement
    counterexample: tuple[Array, Array] | None = None  # steps, and values
    limits: list[Limit] = field(default_factory=list)


class Scene:
    """A rejected certificate has nothing to draw. `sampled` adds the falsifier's worst cases."""

    def __init__(self, result: Result, *, sampled: bool = False) -> None:
        self.result, finding = result, finding_of(result)
        self.model, self.timeline = finding.model, Timeline(finding.model)
        self.certified, self.rejected = result.verdict == Verdict.CERTIFIED, finding.rejected
        self.design = None if self.rejected else finding.design
        self.run = None if self.rejected else finding.run
        self.course = Course(self.run, self.certified) if self.run else None
        self.of_pieces = finding.of_pieces
        self.first = self.run.first if self.run else 0
        # A later piece begins after the task, where the design has no plan and no tube.
        task = None if self.first else self.design
        self.plan, self.tube = (task.plan, task.tube) if task else (None, None)
        self.constants = self.design.constants if isinstance(self.design, LipschitzDesign) else None
        self.hold = self.design.hold if self.design else None
        confirmed = result.verdict == Verdict.REFUTED and not self.rejected
        self.counterexample = result.certificate.get("counterexample") if confirmed else None
        is_sound = bool(self.design and self.design.tube and not self.design.failure)
        self.safe = is_sound and (self.certified or bool(self.run))
        self.last, self.last_near = self._last_steps()
        self.found: list[Trajectories] = []
        if sampled and self.plan and self.tube and not (self.run or self.counterexample):
            adversary = Adversary(self.plant, self.plan)
            adversary.budget = min(adversary.budget, OPTIMISED)
            self.found = adversary.search(SAMPLES)

    def _last_steps(self) -> tuple[int, int]:
        """A run that goes on for long would squeeze the task out, so that is also drawn alone."""
        steps, end = self.model.steps, self.first + len(self.run.inputs) if self.run else 0
        if self.first:
            return (max(end, self.first + 1),) * 2
        near = steps + (max(self.hold.period, steps // 5, 1) if self.hold else 0)
        last = max(near, end)
        return last, last if last <= 3 * steps else near

    @property
    def may_leave(self) -> bool:
        """Whether this run's proof lets it be outside the design's tube and held set."""
        return bool(self.run and (self.run.may_replan or self.run.first))

    def unit(self, name: str) -> str:
        return unit_of(self.model.problem, name)

    def labelled(self, name: str) -> str:
        return labelled(self.model.problem, name)

    @property
    def covers_integration_error(self) -> bool:
        """Whether, by an estimate, the design allows for as much as the integrator is off."""
        assert self.design
        allowed = self.design.allowance.per_step[self.model.own]
        return bool((self.result.integration_error <= allowed).all())

    @cached_property
    def plant(self) -> Plant:
        return Plant(self.model)

    @cached_property
    def falsification(self) -> Falsification | None:
        if not (self.found and self.design):
            return None
        return summarise(self.result, self.plant, self.design, self.found)

    @cached_property
    def margins(self) -> list[Margin]:
        return explain_margins(self.result, self.falsification)

    @cached_property
    def failed_step(self) -> int | None:
        failure = finding_of(self.result).failure
        if self.counterexample:
            return int(self.counterexample["step"])
        if self.run and self.run.samples and self.result.verdict == Verdict.REFUTED:
            return self.run.steps[int(breaches_of(self.run).any(axis=1).argmax())]
        if self.course and self.course.gaps:  # there may be many, and each is shaded
            return None
        sources = self.course.sources if self.course else []
        if failure and failure.step is None and "fallback" in sources:
            return self.first + sources.index("fallback")
        return failure.step if failure and not self.rejected else None

    @cached_property
    def _calm(self) -> Trajectories | None:
        """A plan's states are only the law's reference, and may lie outside its tube.

        So beside a proved tube, a real trajectory stands for them.
        """
        if not (self.safe and self.plan):
            return None
        scenario = draw(self.plant, "zero", np.random.default_rng(0), (1,))
        return Adversary(self.plant, self.plan).follow(scenario)

    @cached_property
    def standing(self) -> Standing:
        """Of the tube and the held set, beside the states."""
        if not self.run:
            return Standing.PROVED if self.safe else Standing.UNPROVED
        if not self.safe:
            return Standing.UNPROVED
        has_own_tubes = self.may_leave or (bool(self.constants) and self._has_local_inputs)
        if has_own_tubes or not self.certified or not self._run_is_inside():
            return Standing.COMPARED
        return Standing.WIDENED if self._sensor_errors.any() else Standing.PROVED

    @property
    def _has_local_inputs(self) -> bool:
        return bool(self.course and set(self.course.sources) - {"cloud", "hold"})

    @cached_property
    def _sensor_errors(self) -> Array:
        return np.asarray(self.model.sensors.outer.hi[self.model.own])

    def _run_is_inside(self) -> bool:
        """In continuous time, nothing ties a record's values for unmeasured states to the tube."""
        assert self.run and self.design and self.tube
        own, states, errors = self.model.own, self.result.states, self._sensor_errors
        boxes = [self.design.bounds_at(k) for k in range(min(len(states), self.model.steps + 2))]
        places = np.minimum(np.arange(len(states)), len(boxes) - 1)
        lower = np.array([box.lo[own] for box in boxes])[places] - errors
        upper = np.array([box.hi[own] for box in boxes])[places] + errors
        measured = np.where(self.model.has_sensor, self.run.states[:, own], states)
        return _is_within(states, lower, upper) and _is_within(measured, lower, upper)

    def _input_standing(self) -> Standing:
        """The tube holds the law's inputs. Others, local or after the task, may lie anywhere."""
        if not self.run or self.standing in (Standing.COMPARED, Standing.UNPROVED):
            return self.standing
        assert self.tube
        applied, box = self.run.inputs, self.tube.inputs
        if self._has_local_inputs or len(applied) > self.model.steps:
            return Standing.COMPARED
        is_inside = _is_within(applied, box.lo[: len(applied)], box.hi[: len(applied)])
        return Standing.PROVED if is_inside else Standing.COMPARED

    def states(self) -> list[Signal]:
        signals = []
        reached = self._reached("states")
        for i, name in enumerate(self.model.own_states.names):
            signal = Signal(name, self.labelled(name), self.standing)
            signal.limits = self._limits(self.model.x[i])
            signal.has_sensor = bool(self.model.has_sensor[i])
            signals.append(signal)
            if self.counterexample:
                steps, states, _ = self.broken_path
                signal.counterexample = steps, states[:, i]
                continue
            signal.tube, signal.hold = self._state_bands(i)
            if self.plan:
                signal.nominal = self.nominal_states[:, i]
            if reached is not None:
                signal.samples = _worst(reached[..., i], (-1, 1))
            if self.run and self.course:
                signal.run, signal.lost = self.result.states[:, i], self.course.lost[:, i]
                signal.measured = self.run.states[:, i] if self.model.sensors.hi[i] else None
        return signals

    @property
    def nominal_states(self) -> Array:
        assert self.plan
        return np.asarray(self._calm.states[0] if self._calm else self.plan.states)

    def _state_bands(self, i: int) -> tuple[Band | None, Band | None]:
        """The tube, and the held set."""
        tube, held = _band(self.tube.states, self.tube.pipe, i) if self.tube else None, None
        if self.hold:
            lower, upper = self.hold.hull.lo[i], self.hold.hull.hi[i]
            ends = np.array([max(self.model.steps, self.first), self.last], dtype=float)
            held = Band(ends, np.full(2, lower), np.full(2, upper))
        size = self._sensor_errors[i] if self.standing is Standing.WIDENED else 0.0
        return tube and tube.widened(size), held and held.widened(size)

    def inputs(self) -> list[Signal]:
        signals, standing = [], self._input_standing()
        reached = self._reached("inputs")
        for i, name in enumerate(self.model.own_inputs.names):
            limits = [(side, ends[:-1]) for side, ends in self._limits(self.model.u[i])]
            signal = Signal(name, self.labelled(name), standing, held=True)
            signal.limits = limits + self._kept_limits(i)
            signals.append(signal)
            if self.counterexample:
                applied = self.broken_path[2][:, i]
                signal.counterexample = np.arange(len(applied)), applied
                continue
            if self.plan:
                signal.nominal = (self._calm.inputs[0] if self._calm else self.plan.inputs)[:, i]
            if self.tube:
                signal.tube = _band(self.tube.inputs, None, i)
            if reached is not None:
                signal.samples = _worst(reached[..., i], (-1, 1))
            if self.run:
                signal.run = self.run.inputs[:, i]
        return signals

    def _kept_limits(self, i: int) -> list[Limit]:
        """A limit to which a given law clips has no row."""
        kept, count = self.model.kept_limits, self.last - self.first
        ends = ((-1, kept.lo[i]), (1, kept.hi[i]))
        return [(side, np.full(count, end)) for side, end in ends if np.isfinite(end)]

    def rows_of(self, name: str) -> list[int]:
        rows = enumerate(self.model.rows)
        return [i for i, row in rows if row.kind == "constraint" and row.name == name]

    def slacks(self) -> dict[str, Array]:
        """By step, a lower bound on each constraint's slack: in the run, or else on the tube."""
        if self.course:
            table = self.course.slack() if self.course.run.samples else None
        else:
            table = self.tube.slack if self.tube else None
        names = () if table is None else self.model.constraints
        return {name: self._least(np.asarray(table), name) for name in names}

    def slack_signals(self, names: list[str]) -> list[Signal]:
        signals, reached, slacks = [], self._reached("slack"), self.slacks()
        for name in (name for name in names if name in slacks):
            least, declared = slacks[name], float(self.model.rows[self.rows_of(name)[0]].margin)
            axis = f"slack [{self.unit(name)}]" if self.unit(name) else "slack"
            signal = Signal(name, axis, self.standing)
            signal.limits = [(-1, np.where(least == np.inf, np.nan, declared))]
            if self.run:
                signal.run = least
            else:
                nominal = self._calm.slack[0] if self._calm else self._nominal_slack
                signal.floor, signal.nominal = least, self._least(nominal, name)
            if reached is not None:
                signal.samples = _worst(self._least(reached, name), (-1,))
            signals.append(signal)
        return signals

    def _least(self, table: Array, name: str) -> Array:
        rows = self.rows_of(name)
        return np.asarray(table[..., rows].min(axis=-1) + float(self.model.rows[rows[0]].margin))

    @cached_property
    def _nominal_slack(self) -> Array:
        assert self.plan
        plant = self.plant
        point = (self.plan.states, padded(self.plan.inputs), plant.disturbances.middle)
        values = floats.evaluate(self.model.slacks, *point, plant.clocks)
        return np.where(self.model.active, values, np.inf)

    def _reached(self, part: str) -> Array | None:
        return np.concatenate([getattr(b, part) for b in self.found]) if self.found else None

    @cached_property
    def _at_zero(self) -> Array:
        """Each row by step, with every state, input and disturbance at zero."""
        clocks = self.model.clocks.lo
        return floats.evaluate(self.model.slacks, np.zeros(self.model.w.stop), clocks)

    def _limits(self, variable: int) -> list[Limit]:
        """The limits that rows put on this variable alone."""
        model, steps, limits = self.model, np.arange(self.first, self.last + 1), []
        for i, row in enumerate(model.rows):
            if row.kind in ("domain", "entry") or not (slope := _slope(model, row, variable)):
                continue
            ends = -(self._at_zero[np.minimum(steps, model.steps), i] + float(row.margin)) / slope
            last = self.last if row.forever and model.hold else row.last
            applies = (steps >= row.first) & (steps <= last)
            limits.append((-1 if slope > 0 else 1, np.where(applies, ends, np.nan)))
        return limits

    @cached_property
    def counterexample_disturbances(self) -> Array:
        """By step from the start of the delay, then by equal part of the step."""
        assert self.counterexample
        given = np.array(self.counterexample["disturbances"], dtype=float)
        count = len(self.model.w)
        return given.reshape(len(given), given.shape[1] // count if count else 1, count)

    @cached_property
    def broken_path(self) -> tuple[Array, Array, Array]:
        """The counterexample in floats: steps, states and inputs.

        Against the task any inputs would do, so the plan's are taken, within their limits.
        """
        record, model, plant, plan = self.counterexample, self.model, self.plant, self.plan
        assert record
        w, last = self.counterexample_disturbances, record["step"]
        errors = np.zeros((last + 1, plant.n))
        errors[:, model.measured] = record.get("errors", 0.0)
        parts = w.shape[1]
        pieces = parts * -(-POINTS_PER_STEP // parts) if model.continuous else 1
        length = model.dt / pieces
        moved = model.integrate(model.graph.number(length)) if pieces > 1 else model.step
        advance = [*[plant.holding_memory(moved)] * (pieces - 1), model.remembering(moved)]
        constants = w[0, 0, plant.d - model.memory.is_constant.sum() :]
        kept = plant.initial.middle[plant.kept.start : plant.n - len(constants)]
        states = [np.concatenate([record["start"], record.get("memory", []), kept, constants])]
        inputs = []
        for k in range(-model.delay, min(last + 1, model.steps)):
            u = plant.idle if k < 0 else plant.rest
            if k >= 0:
                if plan:
                    u = inputs_for(plant, plan, k, reading_of(plant, k, states[-1]) + errors[k])
                u = u if record["refutes"] == "plan" or model.law else plant.inputs.clip(u)
                inputs.append(u)
            for piece in range(pieces if k < last or model.continuous else 0):
                clock = plant.clock(k)
                clock[-2] += piece * float(length)
                push = w[model.delay + k, piece * parts // pieces]
                states.append(floats.evaluate(advance[piece], states[-1], u, push, clock))
        steps = np.arange(len(states)) / pieces - model.delay
        return steps, np.array(states), np.reshape(inputs, (len(inputs), plant.m))


def _slope(model: Model, row: Row, variable: int) -> float:
    """A row's slope in one variable, if it is linear in that one and free of the others; else 0."""
    signals = model.mask(range(model.w.stop))
    terms = [term for term in row.node.terms if term[1].depends & signals]
    alone = len(terms) == 1 and terms[0][1] is model.variables[variable]
    return float(terms[0][0]) if alone else 0.0


def _is_within(values: Array, lower: Array, upper: Array) -> bool:
    hair = HAIR * np.abs(values).max(axis=0, initial=0)
    return bool(((values >= lower - hair) & (values <= upper + hair)).all())


def _band(samples: Interval, pipe: Interval | None, i: int) -> Band:
    if pipe is None:
        return Band(np.arange(len(samples.lo)), samples.lo[:, i], samples.hi[:, i])
    steps, substeps = pipe.lo.shape[:2]
    edges = np.arange(steps * substeps + 1).repeat(2)[1:-1] / substeps
    return Band(edges, pipe.lo[..., i].ravel().repeat(2), pipe.hi[..., i].ravel().repeat(2))


def _worst(values: Array, sides: tuple[int, ...]) -> Array:
    """The trajectories that go furthest to each side, at a few steps and overall."""
    known = np.flatnonzero(np.isfinite(values).any(axis=0))
    if not known.size:
        return values[:0]
    steps = known[np.linspace(0, len(known) - 1, SHOWN_STEPS).astype(int)]
    chosen: set[int] = set()
    for side in sides:
        reach = np.where(np.isfinite(values), side * values, -np.inf)
        chosen |= {*reach[:, steps].argmax(axis=0).tolist(), int(reach.max(axis=1).argmax())}
    return values[sorted(chosen)]
