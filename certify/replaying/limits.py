"""Constraints, the hold region, input ranges and rate limits, held against a log's samples."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import or_

import numpy as np

from certify.replaying.timing import NEAREST, STEP_ROUNDING
from proofs_checks.graph import Node
from proofs_checks.interval import Interval
from proofs_checks.logged_states import Tube
from proofs_checks.logs import CHUNK, Log, Outcome, chunks, judge_samples
from proofs_checks.parser import exact
from proofs_checks.rounding import Array
from proofs_checks.rows import Row, RowReader


@dataclass(frozen=True)
class Limit:
    """One named limit, by row of the log."""

    name: str
    kind: str  # "constraint", "hold", "input", "rate" or "disturbance"
    margin: float  # the declared one
    outcomes: Array
    slack: Array  # as recorded, the declared margin included; NaN where there is none
    unreached: Array  # the steps that it names, and that no row stands for
    depends: int

    @property
    def label(self) -> str:
        words = {"input": "the range of", "rate": "the rate limit of", "hold": "the hold range of"}
        words["disturbance"] = words["input"]
        return f"{words.get(self.kind, self.kind)} {self.name!r}"

    @property
    def title(self) -> str:
        return self.name if self.kind == "constraint" else f"{self.name} ({self.kind} limit)"

    @property
    def least(self) -> float | None:
        known = self.slack[~np.isnan(self.slack)]
        return float(known.min()) if known.size else None


def judge_limits(log: Log, spans: Array, tube: Tube | None) -> list[Limit]:
    return [
        *_requirements(log, tube),
        *_ranges(log),
        *_rates(log, spans),
        *_disturbances(log, spans),
    ]


def _without_idle_end(log: Log, depends: int, applies: Array) -> Array:
    """The last row may leave its inputs empty, since nothing follows from it."""
    inputs = [i for i in log.model.u if depends >> i & 1]
    missing, unreadable = np.isnan(log.values[-2:, inputs]), np.isinf(log.blur[-1, inputs])
    if missing[-1].any() and not (missing[0].any() or unreadable.any()):
        return np.append(applies[:-1], False)
    return applies


def _judge(
    log: Log, parts: list[tuple[Node, Array]], margin: Fraction | int = 0, tube: Tube | None = None
) -> tuple[Array, Array]:
    outcomes, slack = np.zeros(len(log.steps), np.int8), np.full(len(log.steps), np.inf)
    applied = np.zeros(len(log.steps), dtype=bool)
    for node, applies in parts:
        for rows in chunks(np.flatnonzero(applies), 4 * CHUNK):
            outcome, least = judge_samples(log[rows], node)
            if tube is not None:
                outcome, least = tube.refined(node, rows, outcome, least)
            outcomes[rows] = np.maximum(outcomes[rows], outcome)
            slack[rows] = np.fmin(slack[rows], least)
            applied[rows] |= ~np.isnan(least)
    if margin:
        slack = np.where(
            slack == 0, float(margin), (Interval.point(slack) + Interval.enclosing(margin)).lo
        )
    return outcomes, np.where(applied & (outcomes != Outcome.UNCHECKED), slack, np.nan)


def _requirements(log: Log, tube: Tube | None) -> Iterator[Limit]:
    """Every row that the task requires, but those of the inputs' ranges."""
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in log.model.rows:
        if row.required and row.kind != "input":
            groups.setdefault((row.kind, row.name), []).append(row)
    for (kind, name), rows in groups.items():
        found = _judge(log, [(row.node, _applies(log, row)) for row in rows], rows[0].margin, tube)
        if kind == "constraint" and log.model.outputs:
            found = _with_readings(log, name, *found)
        always = kind == "constraint" and rows[0].forever
        named = np.arange(rows[0].first, 0 if always else max(row.last for row in rows) + 1)
        if kind == "hold":  # it goes on, so any later row shows that the log got there
            named = named[named > log.steps[-1]]
        unreached = np.setdiff1d(named, log.steps) if named.size else named
        depends = reduce(or_, (row.node.depends for row in rows))
        yield Limit(name, kind, float(rows[0].margin), *found, unreached, depends)


def _with_readings(log: Log, name: str, outcomes: Array, slack: Array) -> tuple[Array, Array]:
    """A constraint on a measured definition may be settled by that measurement alone."""
    model = log.model
    read = {n: model.variables[i] for n, i in zip(model.loop.outputs, model.outputs, strict=True)}
    reader = RowReader(model.graph, model.names | read, model.steps, model.mask(model.u), set())
    rows = list(reader.of_constraint(model.problem["constraints"][model.constraints.index(name)]))
    used = reduce(or_, (row.node.depends for row in rows))
    # In continuous time, an input that a definition hides changes when the constraint applies.
    if model.continuous or not any(used & node.depends for node in read.values()):
        return outcomes, slack
    direct, least = _judge(log, [(row.node, _applies(log, row)) for row in rows], rows[0].margin)
    is_open = (outcomes != Outcome.PASSED) & (outcomes != Outcome.FAILED)
    is_told = (direct == Outcome.FAILED) | (is_open & (direct != Outcome.UNCHECKED))
    return np.where(is_told, direct, outcomes), np.where(is_told, least, slack)


def _applies(log: Log, row: Row) -> Array:
    """Whether a row of the problem applies to each row of the log."""
    model, begun = log.model, log.steps >= row.first
    # In continuous time, an inequality with an input lasts to the very end of its last step. The
    # sample there shows the next step's input, k and signals, but the states and t do not jump.
    lasts = row.whole_steps and model.continuous
    unbroken = model.mask(model.own) | 1 << model.clock[-2]
    binds_end = lasts and not row.node.depends & ~unbroken
    if row.forever:
        # An inequality with an input ends before step N as a whole: in max(x, u) <= 1, x does too.
        ends_early = row.last < model.steps and not model.hold and not binds_end
        is_over = ends_early and log.steps[-1] == model.steps
        return _without_idle_end(log, model.mask(model.u) if is_over else row.node.depends, begun)
    if lasts and not binds_end:
        return np.asarray(begun & (log.steps < row.last + 1))
    return np.asarray(begun & (log.steps <= row.last + binds_end))


def _ranges(log: Log) -> Iterator[Limit]:
    model, everywhere = log.model, np.ones(len(log.steps), dtype=bool)
    inputs = model.own_inputs
    for i, name, lo, hi in zip(model.u, inputs.names, inputs.lo, inputs.hi, strict=False):
        u = model.variables[i]
        found = _within(log, u, lo, hi, _without_idle_end(log, u.depends, everywhere))
        yield Limit(name, "input", 0, *found, np.zeros(0), u.depends)


def _disturbances(log: Log, spans: Array) -> Iterator[Limit]:
    """A transition holds its own disturbance to the range. These rows begin no ordinary one."""
    model, declared = log.model, log.model.disturbances
    alone = np.append(spans != 1, True)
    for i, name, lo, hi in zip(model.w, declared.names, declared.lo, declared.hi, strict=True):
        w = model.variables[i]
        outcomes, slack = _within(log, w, lo, hi, alone & ~np.isnan(log.values[:, i]))
        if (outcomes != Outcome.PASSED).any():  # a margin over so few rows would mislead
            yield Limit(name, "disturbance", 0, outcomes, slack, np.zeros(0), w.depends)


def _within(log: Log, node: Node, lo: Fraction, hi: Fraction, rows: Array) -> tuple[Array, Array]:
    graph = log.model.graph
    ends = [(sign, end) for sign, end in ((1, lo), (-1, hi)) if abs(end) < np.inf]
    return _judge(log, [(graph.sum([(sign, node)], -sign * end), rows) for sign, end in ends])


def _rates(log: Log, spans: Array) -> Iterator[Limit]:
    """Each input against the row before, and against the latest that is a step older."""
    model, rates = log.model, log.model.problem.get("rates", {})
    if not rates:
        return
    previous = np.arange(len(log.steps)) - 1
    older = np.searchsorted(log.steps, log.steps - 1 + STEP_ROUNDING) - 1
    breaks, gaps = (np.append(0, np.cumsum(odd)) for odd in (~(spans >= 0), spans > 1))
    linked = (older >= 0) & (breaks == breaks[older])
    # The most steps that may have begun between the two rows, each with a change of its own.
    begun = np.maximum(
        np.floor(log.steps) - np.floor(log.steps[older]),
        np.ceil(log.steps - log.steps[older] - NEAREST),
    )
    for name, text in rates.items():
        i, rate = model.u[model.inputs.names.index(name)], exact(text)
        found = [
            _changes(log, i, older, rate, linked, begun),
            # An input is held until the next row, so however late that comes, it changes once.
            _changes(log, i, previous, rate, np.append(False, spans == 1)),
        ]
        # Rows between the steps do not show in which step each change fell. Two may have shared
        # one, which stands in the way of a pass but proves nothing.
        doubtful = linked & (begun > 1) & (gaps == gaps[older])
        outcomes, slack = _changes(log, i, older, rate, doubtful)
        found.append((np.minimum(outcomes, Outcome.OVER), slack))
        u, graph = model.variables[i], model.graph
        if model.delay:  # the first input follows the idle one
            jump = graph.call("abs", [graph.sum([(1, u)], -model.idle_values[i - model.u.start])])
            first = _without_idle_end(log, u.depends, log.steps < 1)
            found.append(_judge(log, [(graph.sum([(-1, jump)], rate), first)]))
        all_outcomes, slacks = zip(*found, strict=True)
        worst = np.max(all_outcomes, axis=0)
        least = np.where(worst == Outcome.UNCHECKED, np.nan, np.fmin.reduce(slacks))
        yield Limit(name, "rate", 0, worst, least, np.zeros(0), u.depends)


def _changes(
    log: Log, i: int, earlier: Array, rate: Fraction, applies: Array, steps: Array | int = 1
) -> tuple[Array, Array]:
    """Whether an input is within `steps` times its rate of its value at the `earlier` row."""
    model, graph, zeros = log.model, log.model.graph, np.zeros(len(log.steps))
    pairs = Log(
        model,
        np.column_stack([log.values, log.values[earlier, i], zeros + steps]),
        np.column_stack([log.blur, log.blur[earlier, i], zeros]),
        log.steps,
    )
    u, before, count = (graph.variable(j) for j in (i, model.clock.stop, model.clock.stop + 1))
    change = graph.call("abs", [graph.sum([(1, u), (-1, before)])])
    node = graph.sum([(rate, count), (-1, change)])
    return _judge(pairs, [(node, _without_idle_end(log, u.depends, applies))])
