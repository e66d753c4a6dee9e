"""Recorded logs: which samples keep the limits, and which transitions the model allows.

A search proposes a point that explains each transition, or a direction that sets it apart. The
rules here confirm either with outward rounding. Coq: unexplained_transition
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np

from proofs_checks.bulk import Bulk
from proofs_checks.derivative import jacobian
from proofs_checks.environment import require_ieee_arithmetic
from proofs_checks.graph import Node, Tape
from proofs_checks.interval import Exact, Interval
from proofs_checks.model import Model
from proofs_checks.rounding import Array
from proofs_checks.solutions import flow, solution
from proofs_checks.verdict import Unproved, Verdict, require

ALLOWANCE = 1e-9  # of a state's size: the rounding that the model allows in each next state
CHUNK = 8192
CORRECTIONS = 4  # searches for a point whose solution, and not its integrator's map, fits
MOST_TIES = 200  # transitions that are worked in fractions, which are slow
Kind = TypeVar("Kind", bound=Interval)


class Outcome(IntEnum):
    """Of a sample or a transition. `OVER` is past a limit by less than the measurement's error."""

    PASSED, UNDECIDED, UNCHECKED, OVER, FAILED = range(5)


def chunks(rows: Array, size: int = CHUNK) -> Iterator[Array]:
    return (rows[start : start + size] for start in range(0, len(rows), size))


@dataclass(frozen=True)
class Log:
    """By row, then by the model's variable. NaN is a value that was not recorded."""

    model: Model
    values: Array
    blur: Array  # how far printing may have moved each value; infinite if it was unreadable
    steps: Array  # each row's place in the task; not a whole number between two steps
    tolerance: Array | float = 0.0  # by state; it counts only where the problem states none

    def __getitem__(self, rows: Array) -> "Log":
        values, blur, steps = (a.take(rows, 0) for a in (self.values, self.blur, self.steps))
        return Log(self.model, values, blur, steps, self.tolerance)

    @cached_property
    def tolerated(self) -> Bulk:
        """How far each next state may be from the model's, beyond its rounding."""
        stated, chosen = self.model.stated_tolerance, np.zeros(len(self.model.own)) + self.tolerance
        require((np.isfinite(chosen) & (chosen >= 0)).all(), "the tolerance is not a size")
        return Bulk.enclosing([stated.get(i, Fraction(size)) for i, size in enumerate(chosen)])

    @property
    def kept(self) -> range:
        """The places of the controller's [memory]. Before them come the earlier inputs."""
        first = len(self.model.own) + len(self.model.memory.inputs)
        return range(first, first + len(self.model.loop.kept))

    @property
    def unreadable(self) -> Array:
        """By row and disturbance: something was recorded, which may be outside the range."""
        return np.isinf(self.blur[:, self.model.w])

    @property
    def shows_inputs(self) -> Array:
        """By row: the inputs, and the earlier ones, are known, and no disturbance is unreadable."""
        model = self.model
        is_shown = ~np.isnan(self.values[:, len(model.own) : self.kept.start])
        is_shown |= self.steps[:, None] + model.delay < model.memory.ages[: is_shown.shape[1]]
        is_missing = np.isnan(self.values[:, model.u[: len(model.own_u)]]).any(axis=1)
        return np.asarray(is_shown.all(axis=1) & ~is_missing & ~self.unreadable.any(axis=1))

    def printed(self, i: int) -> Bulk:
        return Bulk.point(self.values[:, i]) + Bulk(-self.blur[:, i], self.blur[:, i])

    @cached_property
    def sizes(self) -> Array:
        """Each state's usual size, which a few wild values cannot raise."""
        seen = [x[x > 0] for x in np.abs(self.values[:, self.model.own].T)]
        usual = [np.quantile(x, 0.9, method="lower") if x.size else 1.0 for x in seen]
        return np.asarray(np.maximum(usual, abs(self.model.own_states.outer).hi))

    def allowed(self, i: int, value: Kind, sensors: bool = True) -> Kind:
        """All that a variable's values stand for. A disturbance that has none takes its range.

        So does an input from before the start. Any other earlier input is a recorded one.
        """
        model, form = self.model, "exact" if isinstance(value, Exact) else "outer"
        if i == model.clock[0]:  # k is counted, so no rounding may blur if(k >= 3, ...) at step 3
            return value.point(self.values[:, i]).where(self.blur[:, i] == 0, value)
        if i in model.w:
            declared = getattr(model.disturbances, form)[i - model.w.start]
            return value.where(~np.isnan(self.values[:, i]), declared)
        if i in self.kept:  # it is worked out from printed values, so it is known no better
            return value + value.between(-self.blur[:, i], self.blur[:, i]) if sensors else value
        if len(model.own) <= i < self.kept.start:
            is_before = self.steps + model.delay < model.memory.ages[i - len(model.own)]
            is_open = is_before & np.isnan(self.values[:, i])
            return value.where(~is_open, getattr(model.states, form)[i])
        return value + getattr(model.sensors, form)[i] if sensors and i in model.x else value


def uses(tape: Tape, count: int) -> Array:
    """Whether each output depends on each variable."""
    return np.array([[node.depends >> i & 1 for node in tape.outputs] for i in range(count)], bool)


@np.errstate(all="ignore")
def judge_samples(log: Log, node: Node) -> tuple[Array, Array]:
    """Each sample's outcome for `node >= 0`, and a lower bound on the node as recorded.

    A float stands for its shortest decimal, so 0.1 keeps `x <= 0.1`.
    """
    tape = Tape([node])
    used = np.flatnonzero(uses(tape, log.values.shape[1])).tolist()

    def slack(part: Log, columns: list[Any], kind: type[Interval], sensors: bool) -> Interval:
        pairs = zip(used, columns, strict=True)
        variables: Any = {i: part.allowed(i, column, sensors) for i, column in pairs}
        zeros = kind.point(np.zeros(len(part.values)))
        return zeros + tape.run(kind.rule, variables)[0]  # type: ignore[no-any-return]

    written = [Bulk.point(log.values[:, i]) + Bulk.point(0) for i in used]
    recorded, sensed = (slack(log, written, Bulk, sensors) for sensors in (False, True))
    blurred = slack(log, [log.printed(i) for i in used], Bulk, True)
    values = np.nan_to_num(log.values[:, used])
    # This only chooses where fractions are worth their cost.
    doubt = 1e-9 * np.abs(values).sum(axis=1) + np.minimum(recorded.hi - recorded.lo, 1e-9)
    for bounds, sensors in ((recorded, False), (sensed, True)):
        ties = np.flatnonzero((bounds.lo < 0) & (bounds.lo >= -doubt))
        _, first, same = np.unique(log.values[ties][:, used], True, True, axis=0)
        with suppress(Unproved):
            columns = values[ties[first]].T.tolist()
            decimals = [Exact.point([Fraction(repr(v)) for v in column]) for column in columns]
            least = Interval.enclosing(slack(log[ties[first]], decimals, Exact, sensors).lo).lo
            bounds.lo[ties] = np.fmax(bounds.lo[ties], least[same.ravel()])
    cases = [~(recorded.lo <= recorded.hi), blurred.hi < 0, sensed.lo >= 0, recorded.hi < 0]
    choices = [Outcome.UNCHECKED, Outcome.FAILED, Outcome.PASSED, Outcome.OVER]
    return np.select(cases, choices, Outcome.UNDECIDED), recorded.lo


@dataclass(frozen=True)
class Question:
    """Does a point of each box lead to within `reach` of the next row's states?"""

    tape: Tape
    box: Bulk
    target: Array
    reach: Interval
    allowance: Array  # the part of the reach that is rounding, which sets a search's precision
    known: Array  # the states that no missing value touches

    def __getitem__(self, rows: Array) -> "Question":
        every = np.arange(len(self.target))
        if np.array_equal(every[rows], every):
            return self  # a copy would cost more than the test
        parts = (self.box, self.target, self.reach, self.allowance, self.known)
        return Question(self.tape, *(part[rows] for part in parts))  # type: ignore[arg-type]

    def explained(self, points: Array) -> Array:
        return self.met_by(Bulk.evaluate(self.tape, self.near(points)))

    def near(self, points: Array) -> Bulk:
        """The box was rounded outward, so a point keeps off its faces; a thin side stays whole."""
        spare = (np.abs(self.box.lo) + np.abs(self.box.hi)) * 2.0**-49
        lo, hi = self.box.lo + spare, self.box.hi - spare
        return Bulk.point(np.minimum(np.maximum(points, lo), hi)).where(lo <= hi, self.box)

    def met_by(self, image: Bulk) -> Array:
        miss = abs(image - Bulk.point(self.target))
        return np.asarray(((miss.hi <= self.reach.lo) | ~self.known).all(axis=1))

    def apart(self, directions: Array, image: Interval) -> Array:
        """Whether a state misses its target, or the states' weighted sum does by its mean value.

        Coq: unexplained_transition, mean_value_bound
        """
        seen = Bulk.point(self.target) + Interval(-self.reach.hi, self.reach.hi)
        apart = np.asarray(((image.hi < seen.lo) | (seen.hi < image.lo)).any(axis=1))
        rows, zero = np.flatnonzero(~apart & directions.any(axis=1)), Bulk.point(0)
        for part in chunks(rows, 1 + (1 << 17) // (self.box.lo.shape[1] * self.known.shape[1])):
            box, weights = self.box[part], Bulk.point(directions[part])
            centre = Bulk.point(np.clip(box.lo / 2 + box.hi / 2, box.lo, box.hi))
            miss = (Bulk.evaluate(self.tape, centre) - seen[part]).where(weights.lo != 0, zero)
            slopes = jacobian(self.tape, box, range(box.lo.shape[1]))
            slopes = slopes.where(weights.lo[..., None] != 0, zero) * weights[..., None]
            slope = Bulk(slopes.lo.swapaxes(1, 2), slopes.hi.swapaxes(1, 2)).total()
            # A state that needs a missing value is NaN already.
            moved = (slope * (box - centre)).where(box.lo == box.lo, zero)
            apart[part] = abs((miss * weights).total() + moved.total()).lo > 0
        return apart


Search = Callable[[Question], tuple[Array, Array, Array]]  # points, directions, axes to halve


@lru_cache(16)
def composed(model: Model, parts: int) -> Tape:
    """The model over a time in equal parts, each with its own block of variables.

    The parts are steps, or in continuous time pieces of one step, under one input. In a later
    step's block, the places of the plant's states hold how far the step before was off the model.
    The memory is no part of the result: a log shows it, as it does the inputs.
    """
    held = model.continuous
    graph, first, width = model.graph, model.variables, model.clock.stop
    # The last variable is the time between the rows for [ode], but for [next] that of one step.
    length = graph.sum([(Fraction(1, parts if model.rate else 1), first[-1])])
    substeps = model.substeps if held else None
    step = model.integrate(length, substeps) if model.rate else model.step
    x, parameters = first[: len(model.own)], model.w[len(model.w) - len(model.uncertain) :]
    for j in range(parts):
        block = [graph.variable(j * width + i) for i in range(width)]
        if j and not held:
            x = [graph.sum([(1, state), (1, block[i])]) for i, state in enumerate(x)]
        block[: len(x)] = x
        for i in (*model.x[len(x) :], *model.u, *parameters, *model.clock) if held else ():
            block[i] = first[i]
        block[model.clock[0]] = graph.sum([(1, first[model.clock[0]])], 0 if held else j)
        block[-2:] = graph.sum([(1, first[-2]), (j, length)]), first[-1]
        x = [graph.call("keep", [node]) for node in step.run(graph.rebuild, block)[: len(x)]]
    return Tape(x)


def tolerance_over(log: Log, length: Bulk, parts: int) -> Bulk:
    """By transition and state, for each of its steps. A pass takes `lo`, and a failure `hi`.

    A stated tolerance is for a time of dt. Rows that are nearer together must not each claim all of
    it, and a row that comes late may have gathered more.
    """
    model, ones = log.model, np.ones((len(length.lo), len(log.model.own)))
    whole = Bulk(log.tolerated.lo * ones, log.tolerated.hi * ones)
    if not (model.rate and any(model.stated_tolerance.values())):
        return whole
    steps = length * Bulk.enclosing(1 / (model.dt * (1 if model.continuous else parts)))
    shares = Bulk(steps.lo.clip(0, 1)[:, None], np.maximum(steps.hi, 1)[:, None])
    is_stated = np.array([model.stated_tolerance.get(i, 0) > 0 for i in model.own])
    return (whole * shares).where(is_stated, whole)


def _any_inputs(model: Model) -> list[Interval]:
    """What stands for each earlier input, and then each input, where none was recorded."""
    declared = model.inputs.outer
    count, unknown = len(model.memory.inputs), Interval.point(np.nan)
    earlier = declared[list(model.memory.inputs)].hull(model.memory.start.outer[:count])
    return earlier.columns() + [unknown] * (len(model.memory) - count) + declared.columns()


def ask(log: Log, rows: Array, parts: int) -> Question:
    """The transitions from these rows. Nothing was recorded after the first of their parts."""
    tape = composed(log.model, parts)
    model, before, after = log.model, log[rows], log[rows + 1]
    columns = [before.allowed(i, before.printed(i)) for i in range(model.clock.stop)]
    for i, declared in zip(model.w, model.disturbances.outer.columns(), strict=True):
        columns[i] = columns[i].meet(declared)
    applied = _any_inputs(model)
    for i, declared in enumerate(applied, len(model.own)):
        columns[i] = columns[i].where(~np.isnan(columns[i].lo), declared)
    if model.rate:
        columns[-1] = after.printed(-2) - columns[-2]
    target = after.values[:, model.own]
    size = np.fmax(np.fmax(np.abs(target), np.abs(before.values[:, model.own])), log.sizes)
    allowance = ALLOWANCE * size
    free, unknown = applied + model.disturbances.outer.columns(), Bulk.point(np.nan)
    tolerance, rounding = tolerance_over(log, columns[-1], parts), Bulk.point(allowance)
    off = (rounding + tolerance).where(tolerance.hi != 0, rounding)
    later = Bulk(-off.hi, off.hi).columns() + free + [unknown] * len(model.clock)
    box = Bulk.stack(columns + later * (parts - 1), axis=0)
    box = Bulk(box.lo.T, box.hi.T)
    reach = Bulk.point(after.blur[:, model.own]) + Bulk.enclosing(model.sensors.hi)[model.own]
    reach += off
    lacking = np.isnan(box.lo) @ uses(tape, box.lo.shape[1]).astype(np.float32)
    return Question(tape, box, target, reach, allowance, (lacking == 0) & (target == target))


@np.errstate(all="ignore")
def solved(model: Model, question: Question, parts: int, search: Search) -> tuple[Array, Array]:
    """Points, and whether the differential equation's own solution from each meets the target.

    The integrator only guides the search, whose aim is corrected by the integrator's error.
    """
    rows, aim = np.arange(len(question.target)), question.target
    points, hit = np.full(question.box.lo.shape, np.nan), np.zeros(len(rows), dtype=bool)
    for _ in range(CORRECTIONS):
        proposed = search(replace(question[rows], target=aim))[0]
        moved = ~(proposed == points[rows]).all(axis=1)
        rows = rows[moved]
        points[rows], asked = proposed[moved], question[rows]
        start = asked.near(points[rows])
        mapped = Bulk.evaluate(asked.tape, start)
        end = solution(model, start, parts, asked.allowance / 16384)
        end = end.where(np.asarray(asked.known.all(1, keepdims=True)), mapped)  # others cannot pass
        hit[rows] = asked.met_by(end)
        aim = asked.target - (end.lo / 2 + end.hi / 2 - mapped.lo)
        again = ~hit[rows] & (np.isfinite(aim) | ~asked.known).all(axis=1)
        rows, aim = rows[again], aim[again]
        if not rows.size:
            break
    return points, hit


@np.errstate(all="ignore")
def judge_transitions(
    log: Log, rows: Array, parts: int, search: Search, halvings: int = 0
) -> tuple[Array, Array]:
    """Each transition's outcome, and the point that explains it, if one does.

    One that misses a value or a step can fail, but cannot pass. Coq: unexplained_transition
    """
    model, question = log.model, ask(log, rows, parts)
    complete, owners = question.known.all(axis=1), np.arange(len(rows))
    complete &= log[rows].shows_inputs
    complete &= parts == 1 or model.continuous
    found, explained = np.full(question.box.lo.shape, np.nan), np.zeros(len(rows), dtype=bool)
    possible = np.flatnonzero(~(question.box.lo > question.box.hi).any(axis=1))
    question, owners = question[possible], owners[possible]
    if model.continuous:
        reached = flow(model, question.box[:, : model.clock.stop])
        alive = np.flatnonzero(~question.apart(np.zeros(question.target.shape), reached))
        question, owners = question[alive], owners[alive]
        if alive.size:
            points, hit = solved(model, question, parts, search)
            explained[owners[hit]], found[owners[hit]] = True, points[hit]
    for left in () if model.continuous else range(halvings, -1, -1):
        points, directions, axes = search(question)
        hit = question.explained(points)
        explained[owners[hit]], found[owners[hit]] = True, points[hit]
        rest = np.flatnonzero(~explained[owners])
        question, directions, owners = question[rest], directions[rest], owners[rest]
        if not rest.size:
            break
        alive = ~question.apart(directions, Bulk.evaluate(question.tape, question.box))
        question, owners, axes = question[alive], owners[alive], axes[rest][alive]
        if not left or not 0 < len(owners) <= CHUNK:
            break
        question, owners = _halved(question, axes), np.tile(owners, 2)
    if parts == 1 and not model.continuous and question.tape.jumps:
        ties = np.unique(owners[(complete & ~explained)[owners]])[:MOST_TIES]
        explained[ties], found[ties] = _on_a_jump(log, rows[ties], search)
    outcome = np.full(len(rows), Outcome.FAILED)
    outcome[owners], outcome[explained] = Outcome.UNDECIDED, Outcome.PASSED
    return np.where(complete | (outcome == Outcome.FAILED), outcome, Outcome.UNCHECKED), found


def _on_a_jump(log: Log, rows: Array, search: Search) -> tuple[Array, Array]:
    """Rounding leaves both sides open. The recorded decimals may settle which was taken."""
    model, before, hit = log.model, log[rows], np.zeros(len(rows), dtype=bool)
    if not rows.size:
        return hit, before.values
    question = ask(log, rows, 1)
    points = search(question)[0]
    near, places = question.near(points), np.arange(model.clock.stop)
    is_plain = (places < log.kept.start) | np.isin(places, model.u[: len(model.own_u)])
    is_plain[model.x] &= model.sensors.outer.hi == 0
    is_written = is_plain & (before.blur == 0) & np.isfinite(before.values)
    is_used = uses(question.tape, len(places)).any(axis=1)
    for j in np.flatnonzero(np.isfinite(near.hi - near.lo)[:, is_used].all(axis=1)):
        written = [Fraction(repr(value)) for value in np.nan_to_num(before.values[j]).tolist()]
        others = Exact.between(np.nan_to_num(near.lo[j]), np.nan_to_num(near.hi[j]))
        variables = Exact.point(written).where(is_written[j], others)
        with suppress(Unproved):
            image = Exact.evaluate(question.tape, variables[None])[0]
            hit[j] = (abs(image - Exact.point(question.target[j])).hi <= question.reach.lo[j]).all()
    return hit, np.where(hit[:, None], points, np.nan)


def judge_repeats(log: Log, rows: Array) -> Array:
    """Rows that the next one follows with no step between: only unchanged states pass."""
    x = log.model.own
    same = (log.values[rows][:, x] == log.values[rows + 1][:, x]).all(axis=1)
    return np.where(same, Outcome.PASSED, Outcome.UNCHECKED)


def _halved(question: Question, axes: Array) -> Question:
    box, rows = question.box, np.arange(len(axes))
    middle = np.clip(box.lo / 2 + box.hi / 2, box.lo, box.hi)[rows, axes]
    both = question[np.tile(rows, 2)]
    both.box.hi[rows, axes] = both.box.lo[len(rows) + rows, axes] = middle
    return both


def verdict(
    log: Log, outcomes: list[Array], unreached: bool, hidden: Sequence[int] = ()
) -> Verdict:
    """Only a whole log, with every step that a constraint names, can be certified.

    The `hidden` states need no values, where the outcomes are those of a whole trajectory.
    """
    require_ieee_arithmetic()
    worst = max(outcome.max(initial=Outcome.PASSED) for outcome in outcomes)
    needed = [i for i in log.model.own if i not in hidden]
    whole = len(log.values) > 1 and not (unreached or np.isnan(log.values[:, needed]).any())
    whole &= not log.unreadable.any()
    if worst == Outcome.FAILED:
        return Verdict.REFUTED
    return Verdict.CERTIFIED if whole and worst == Outcome.PASSED else Verdict.INCONCLUSIVE
