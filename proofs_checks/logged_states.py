"""Logs that lack some states: one trajectory must explain them, and every such one keep the limits.

A tube holds all the trajectories from the initial ranges that give the measurements so far. A
search proposes one that gives them all, without which the tube could be empty and its claim idle.

The initial ranges are no limits: a state that is first measured outside its own starts there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from proofs_checks.affine import Form, Symbols, constant, symbols_needed
from proofs_checks.allowance import Allowance
from proofs_checks.bulk import Bulk
from proofs_checks.estimates import INCOMPATIBLE, corrected
from proofs_checks.graph import Node, Tape
from proofs_checks.interval import Interval
from proofs_checks.logs import ALLOWANCE, Log, Outcome, Question, ask, tolerance_over, uses
from proofs_checks.rounding import Array
from proofs_checks.steps import Stepper
from proofs_checks.verdict import BadInput, Unproved
from proofs_checks.zonotopes import Zonotope

MOST_OPERATIONS = 1_500_000  # over all rows
OPERATIONS_PER_ROW = 60  # what a row costs beside its step and its limits
KEPT_REMAINDERS = 8  # for each state, of one step's
VAST = 1e100


@dataclass(frozen=True)
class Trajectories:
    """What it takes to explain a log. Each array is by row."""

    log: Log
    spans: Array

    @cached_property
    def question(self) -> Question:
        """Its box has the variables of each row. That of the last row begins no transition."""
        rows = np.arange(len(self.log.values))
        return ask(self.log[np.append(rows, rows[-1])], rows, 1)

    @cached_property
    def rounding(self) -> Array:
        """By place in a reading. A state that was never seen has the size of its initial range."""
        model, values = self.log.model, np.abs(self.log.values[:, self.log.model.x])
        seen = [x[x > 0] for x in values.T]
        usual = [np.quantile(x, 0.9, method="lower") if x.size else 0.0 for x in seen]
        sizes = np.maximum(usual, abs(model.states.outer).hi)
        return np.asarray(ALLOWANCE * np.where(sizes > 0, sizes, 1.0))

    @cached_property
    def off(self) -> Interval:
        """How far each next state may be from the model's. Here and below, a witness takes `lo`."""
        tolerance = tolerance_over(self.log, self.question.box[:, -1], 1)
        return tolerance + Bulk.point(self.rounding[self.log.model.own])

    @cached_property
    def errors(self) -> Interval:
        """How far each measurement may be from the true value."""
        model = self.log.model
        printing = Interval.point(self.log.blur[:, model.x]) + Interval.point(self.rounding)
        return printing + Interval.enclosing(model.sensors.hi)

    @cached_property
    def limit(self) -> tuple[int, str]:
        """How many rows can be followed, and what stands in the way of the next."""
        log, model, box = self.log, self.log.model, self.question.box
        if model.continuous or model.delay:
            what = "in continuous time" if model.continuous else "with a delay"
            return 0, f"missing states are not worked out {what}"
        needed = np.asarray(uses(self.question.tape, model.clock.stop).any(axis=1))
        needed[model.own] = False
        is_open = ~(np.maximum(abs(box.lo), abs(box.hi)) < VAST)[:, needed].all(axis=1)
        work = len(self.question.tape.nodes) + len(model.slacks.nodes) + OPERATIONS_PER_ROW
        rows = np.arange(len(log.values))
        causes = {
            "it is not one step after the row before": np.append(False, self.spans != 1),
            "the step to it needs a value that is missing": np.append(False, is_open[:-1]),
            "a measured definition needs another time or signal than the problem's": self._retimed,
            "the work on one log is bounded": rows >= MOST_OPERATIONS // work,
        }
        stops = [(int(rows[at][0]), cause) for cause, at in causes.items() if at.any()]
        return min(stops, default=(len(rows), ""))

    @property
    def _retimed(self) -> Array:
        """A reading is worked out with the problem's own clock."""
        model, values = self.log.model, self.log.values
        read = [j for j, i in enumerate(model.clock) if model.reading.depends >> i & 1]
        if not read:
            return np.zeros(len(values), dtype=bool)
        clocks = np.array([model.clock_at(k) for k in range(len(values))], dtype=float)
        is_same = np.isclose(values[:, model.clock], clocks, rtol=1e-14, atol=0)
        return np.asarray(~is_same[:, read].all(axis=1))

    @cached_property
    def _starts(self) -> tuple[Interval, Interval]:
        """As declared, and as first measured."""
        model, own = self.log.model, self.log.model.own
        rounding, errors = self.rounding[own], self.errors.hi[0, own]
        seen = Interval.point(self.log.values[0, own]) + Interval(-errors, errors)
        return model.own_states.outer + Interval(-rounding, rounding), seen

    @property
    def is_displaced(self) -> Array:
        """By state, whether its first measurement rules out its initial range."""
        declared, seen = self._starts
        is_apart = (seen.lo > declared.hi) | (seen.hi < declared.lo)
        return np.asarray(is_apart & (abs(seen).hi < VAST))

    @cached_property
    def start(self) -> Interval:
        declared, seen = self._starts
        return seen.where(self.is_displaced, declared)

    @np.errstate(all="ignore")
    def explained(self, points: Array) -> int:
        """How many rows, from the first, the trajectory through these points explains."""
        model, count = self.log.model, min(len(points), self.limit[0])
        if not count:
            return 0
        rows, states = np.arange(count), Interval.point(points[:count, model.own])
        question = self.question[rows]
        variables = question.near(points[:count])
        variables.lo[:, model.own] = variables.hi[:, model.own] = states.lo
        misses = abs(Bulk.evaluate(question.tape, variables)[:-1] - states[1:])
        is_step = (misses.hi <= self.off.lo[: count - 1]).all(axis=1)
        is_step &= ~(question.box.lo > question.box.hi)[:-1].any(axis=1)
        whole = Interval.point(np.pad(states.lo, ((0, 0), (0, len(model.memory)))))
        seen = self.log.values[:count, model.x]
        errors = abs(model.readings_of(range(count), whole) - Interval.point(seen))
        is_read = ((errors.hi <= self.errors.lo[:count]) | np.isnan(seen))[:, model.measured]
        holds = np.append(states[0].inside(self.start).all(), is_step) & is_read.all(axis=1)
        return int(np.append(holds, False).argmin())


@dataclass(frozen=True)
class Tube:
    """By row, for as many as were followed."""

    states: Interval
    centres: Array
    slacks: dict[Node, Interval]  # of the problem's rows, over the whole log; NaN where unknown
    is_empty: bool  # no trajectory explains the next row as well
    obstacle: str  # why it ends early, if not for that
    # The first row contradicts the initial ranges, so those of the missing states may be wrong too.
    is_doubted: bool = False

    @property
    def failure(self) -> Outcome:
        """Of what no trajectory in it can do. A start that is in doubt refutes nothing."""
        return Outcome.UNDECIDED if self.is_doubted else Outcome.FAILED

    def __len__(self) -> int:
        return len(self.centres)

    def refined(
        self, node: Node, rows: Array, outcomes: Array, least: Array
    ) -> tuple[Array, Array]:
        """What `judge_samples` left open, the tube may settle."""
        slack = self.slacks[node][rows]
        is_open = (outcomes != Outcome.PASSED) & (outcomes != Outcome.FAILED)
        is_unseen = (outcomes == Outcome.UNCHECKED) & (slack.lo <= slack.hi)
        cases = [is_open & (slack.lo >= 0), is_open & (slack.hi < 0), is_unseen]
        choices = [Outcome.PASSED, self.failure, Outcome.UNDECIDED]
        is_better = is_unseen | (cases[0] & (least < 0)) | (cases[1] & (least >= 0))
        return np.select(cases, choices, outcomes), np.where(is_better, slack.lo, least)


class _Carrier:
    """The sets have a place for each entry of a reading, but only the plant's own are carried."""

    def __init__(self, wanted: Trajectories) -> None:
        self.wanted, self.model = wanted, wanted.log.model
        self.tapes = {row.node: Tape([row.node]) for row in self.model.rows if row.required}
        self.remainders = max(map(symbols_needed, [wanted.question.tape, *self.tapes.values()]))
        self.padding = [constant(0.0, 0.0)] * len(self.model.memory)

    @cached_property
    def stepper(self) -> Stepper:
        return Stepper(self.model, Allowance.none(self.model))

    def first(self) -> Zonotope:
        ends = (self.wanted.start.lo, self.wanted.start.hi)
        return Zonotope.around(Interval(*(np.pad(end, (0, len(self.padding))) for end in ends)))

    def read(self, row: int, section: Zonotope) -> Zonotope:
        reading = self.wanted.log.values[row, self.model.x]
        return corrected(self.stepper, row, section, reading, self.wanted.errors.hi[row])

    def variables(self, row: int, section: Zonotope) -> tuple[list[Form], int, Symbols]:
        """Also the mask of those that are unknown, and the symbols that are left."""
        box, n = self.wanted.question.box[row], len(self.model.own)
        first = self.model.w.stop
        symbols = Symbols(0, first + section.order + self.remainders)
        found, unknown = section.forms(first, symbols.width)[:n], 0
        for i, (lo, hi) in enumerate(zip(box.lo.tolist()[n:], box.hi.tolist()[n:], strict=True), n):
            if not -VAST < lo <= hi < VAST:
                unknown, lo, hi = unknown | 1 << i, 0.0, 0.0
            found.append(symbols.fresh(lo, hi) if i < first and lo < hi else constant(lo, hi))
        return found, unknown, Symbols(first + section.order, symbols.width)

    def slack(self, node: Node, variables: Sequence[Form], symbols: Symbols) -> tuple[float, float]:
        try:
            value = self.tapes[node].run(Symbols(symbols.next, symbols.width).rule, variables)[0]
        except Unproved:
            return np.nan, np.nan
        return value.lo, value.hi

    def advance(self, row: int, variables: Sequence[Form], symbols: Symbols) -> Zonotope:
        box, shared = self.wanted.question.box[row], symbols.next
        if (box.lo > box.hi).any():  # a recorded disturbance is outside its range
            raise Unproved(INCOMPATIBLE)
        image = self.wanted.question.tape.run(symbols.rule, variables) + self.padding
        off = np.pad(self.wanted.off.hi[row], (0, len(self.padding)))
        whole = Zonotope.enclosing(image, symbols.width, off)
        return whole.reduced(0, shared, KEPT_REMAINDERS * len(self.model.own))


@np.errstate(all="ignore")
def carry(wanted: Trajectories) -> Tube:
    """Coq: measurement_update"""
    log, carrier, own = wanted.log, _Carrier(wanted), wanted.log.model.own
    (count, obstacle), shape = wanted.limit, (2, len(log.values))
    slacks = {node: Interval(*np.full(shape, np.nan)) for node in carrier.tapes}
    unapplied = np.isnan(log.values) & np.isin(range(log.values.shape[1]), log.model.u)
    found, section = [], carrier.first()
    try:
        for row in range(count):
            section = carrier.read(row, section)
            found.append([section.bounds.lo[own], section.bounds.hi[own], section.centre[own]])
            variables, unknown, symbols = carrier.variables(row, section)
            unknown |= sum(1 << i for i in np.flatnonzero(unapplied[row]).tolist())
            for node, slack in slacks.items():
                if not node.depends & unknown:
                    slack.lo[row], slack.hi[row] = carrier.slack(node, variables, symbols)
            if row + 1 < count:
                section = carrier.advance(row, variables, symbols)
    except (Unproved, BadInput) as failure:
        obstacle = str(failure)
    table: Array = np.array(found).reshape(-1, 3, len(own))
    is_empty = obstacle.endswith(INCOMPATIBLE)
    is_elsewhere = wanted.is_displaced.any() or (is_empty and not found)
    is_doubted = bool(is_elsewhere and np.isnan(log.values[0, own]).any())
    states, obstacle = Interval(table[:, 0], table[:, 1]), "" if is_empty else obstacle
    return Tube(states, table[:, 2], slacks, is_empty, obstacle, is_doubted)


def judge_rows(wanted: Trajectories, tube: Tube, points: Array) -> Array:
    """By row, whether one trajectory explains the log up to it. A missing value bars a pass."""
    log = wanted.log
    outcomes = np.full(len(log.values), Outcome.UNCHECKED, dtype=np.int8)
    outcomes[: len(tube)] = Outcome.UNDECIDED
    outcomes[: min(wanted.explained(points), len(tube))] = Outcome.PASSED
    is_whole = np.append(True, log.shows_inputs[:-1])
    outcomes[~is_whole | np.isnan(log.values[:, log.model.outputs]).any(axis=1)] = Outcome.UNCHECKED
    if tube.is_empty:
        outcomes[len(tube)] = tube.failure
    return outcomes
