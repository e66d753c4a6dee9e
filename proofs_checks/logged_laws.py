"""Whether a log's inputs are those that a given law gives from its measurements.

The controller saw more digits than were printed, and rounded as it worked. So its memory is a set,
carried in affine arithmetic: in intervals, an anti-windup term would double its width at each row.
Where a condition cannot be told, each side is followed apart, since the law gives nothing between.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from proofs_checks.affine import Form, Symbols, combine, constant, form, symbols_needed
from proofs_checks.graph import JUMPS, Node
from proofs_checks.interval import Interval
from proofs_checks.logs import ALLOWANCE, Log, Outcome
from proofs_checks.rounding import Array, above
from proofs_checks.steps import widened
from proofs_checks.verdict import Unproved
from proofs_checks.zonotopes import Zonotope

SINGLE = 2.0**-22  # of an operation's terms: what a controller in float32 may round off
UNROUNDED = ("max", "abs", "keep")
MOST_CASES = 32  # ways through the conditions of one row
MOST_MEMORIES = 8  # sets that are kept apart; more are merged
LOOSE = 0.05  # of an input's size: a law that is known no better than this confirms nothing
MOST_OPERATIONS = 2_000_000  # over all rows
OPERATIONS_PER_ROW = 10  # what a row costs beside its law
WORTHWHILE = 0.5  # of a memory's blur: what a logged input must leave, to be used in its place
VAST = 1e100
Value = Form | None  # None is unknown


@dataclass(frozen=True)
class LawCheck:
    """By row, then by input and by entry of the [memory]."""

    outcomes: Array
    expected: Interval  # NaN where it is not known
    followed: int  # the rows that there was time for

    @property
    def by_row(self) -> Array:
        return np.asarray(self.outcomes.max(axis=1, initial=Outcome.PASSED))


@dataclass(frozen=True)
class _Kept:
    """What the controller may keep. An entry that is not `known` may be anything."""

    values: Zonotope
    known: Array

    @classmethod
    def within(cls, box: Interval) -> "_Kept":
        known = box.lo <= box.hi
        return cls(Zonotope.around(box.where(known, Interval.point(0))), known)

    @property
    def bounds(self) -> Interval:
        return self.values.bounds.where(self.known, Interval.point(np.nan))


class _Case:
    """One way through the law's conditions: the `given` sides, and from there the first of each."""

    def __init__(self, symbols: Symbols, precision: float, given: list[int]) -> None:
        self.symbols, self.precision, self.given = symbols, precision, given
        self.taken: list[int] = []
        self.others: list[list[int]] = []

    def rule(self, node: Node, args: list[Any]) -> Value:
        if node.op in JUMPS:
            return args[0] and self._side(node, args[0], args[1:])
        if any(arg is None for arg in args):
            return None
        try:
            return self._rounded(node, args, self.symbols.rule(node, args))
        except Unproved:
            return None

    def _rounded(self, node: Node, args: list[Form], value: Form) -> Form:
        """A counter stays exact, so that nothing blurs the step at which it passes a threshold."""
        if node.op in UNROUNDED or (value.lo == value.hi == float(np.float32(value.lo))):
            return value
        size = max(-value.lo, value.hi)
        if node.op == "sum":
            if len(args) == 1 and not node.offset and abs(node.numbers[1]) == 1:
                return value
            terms = zip(node.nearest[1:], args, strict=True)
            size = abs(node.nearest[0]) + sum(abs(c) * max(-x.lo, x.hi) for c, x in terms)
        return widened(value, self.precision * size)

    def _side(self, node: Node, gap: Form, sides: list[Value]) -> Value:
        possible = [gap.hi >= 0, gap.lo < 0]
        if node.op == "sign":
            sides = [constant(value, value) for value in (1.0, -1.0, 0.0)]
            possible = [gap.hi > 0, gap.lo < 0, gap.lo <= 0 <= gap.hi]
        choices = [i for i, may in enumerate(possible) if may]
        if len(self.taken) < len(self.given):
            choices = [self.given[len(self.taken)]]
        self.others += [[*self.taken, other] for other in choices[1:]]
        self.taken.append(choices[0])
        return sides[choices[0]]


class _Follower:
    def __init__(self, log: Log, precision: float, begins: float) -> None:
        """By the controller's clock, the log `begins` at this time."""
        model = self.model = log.model
        assert model.law
        self.law, self.precision, self.m = model.law, precision, len(model.own_u)
        self.read = [i for i in range(model.clock.stop) if self.law.depends >> i & 1]
        self.read = [i for i in self.read if i not in log.kept]
        self.kept, self.remainders = log.kept, symbols_needed(self.law) + len(self.read)
        values, places = log.values, [*model.u[: self.m], *log.kept]
        loose = precision * np.abs(values)
        loose[:, model.clock[0]] = 0  # k is counted
        self.printed = Interval.point(values) + Interval(-log.blur, log.blur) + _around(loose)
        self.printed = self.printed.where(log.blur + loose != 0, Interval.point(values))
        # A controller may read a clock, or count its steps.
        counted = Interval.point(values[:, model.clock[0]]) * Interval.enclosing(model.dt)
        read = self.printed[:, -2]
        if begins != (first := _first_time(log)):
            read = read - Interval.point(first)
        times = read.hull(counted + Interval.point(begins) if begins else counted)
        self.printed.lo[:, -2], self.printed.hi[:, -2] = times.lo, times.hi
        seen = np.fmax.reduce(np.abs(values[:, places]), axis=0, initial=0.0)
        self.logged = self.printed[:, places] + _around(ALLOWANCE * seen)
        ranges = model.inputs.outer
        self.loose = LOOSE * np.minimum(np.where(seen > 0, seen, 1.0), ranges.hi - ranges.lo)
        self.loose[ranges.hi - ranges.lo <= ALLOWANCE * seen] = np.inf  # it has one value

    def cases(self, row: int, kept: _Kept) -> Iterator[tuple[Interval, _Kept]]:
        """The inputs that the law may give, each with the memory that follows."""
        waiting: list[list[int]] = [[]]
        order = kept.values.order
        width = order + self.remainders
        for _ in range(MOST_CASES):
            symbols = Symbols(order, width)
            case = _Case(symbols, self.precision, waiting.pop())
            results = self.law.run(case.rule, self._variables(row, kept, symbols))
            inputs, following = results[: self.m], results[self.m :]
            for i, u in enumerate(inputs if following else ()):
                following = _narrowed(following, u, self.logged[row, i])
            yield _bounds(inputs), self._next(following, order, width)
            waiting += case.others
            if not waiting:
                return
        yield _bounds([None] * self.m), self.unknown

    def _variables(self, row: int, kept: _Kept, symbols: Symbols) -> list[Value]:
        variables: list[Value] = [None] * self.model.clock.stop
        for i, value in enumerate(kept.values.forms(0, symbols.width)):
            variables[self.kept[i]] = value if kept.known[i] else None
        lows, highs = self.printed.lo[row].tolist(), self.printed.hi[row].tolist()
        for i in self.read:
            if -VAST < lows[i] <= highs[i] < VAST:
                variables[i] = symbols.fresh(lows[i], highs[i])
        return variables

    def _next(self, results: list[Value], shared: int, width: int) -> _Kept:
        if not results:
            return self.unknown
        known = np.array([x is not None and max(-x.lo, x.hi) < VAST for x in results])
        forms = [
            x if x and ok else constant(0.0, 0.0) for x, ok in zip(results, known, strict=True)
        ]
        values = Zonotope.enclosing(forms, width, np.zeros(len(forms)))
        return _Kept(values.reduced(0, shared, width), known)

    @property
    def unknown(self) -> _Kept:
        zeros = np.zeros(len(self.kept))
        return _Kept(Zonotope(zeros, zeros[:, None][:, :0], zeros, _around(zeros)), zeros != 0)

    def recalled(self, row: int, memories: list[_Kept]) -> list[_Kept]:
        """A memory's own column takes the place of what was carried."""
        logged = self.logged[row, self.m :]
        shown = (logged.lo > -VAST) & (logged.hi < VAST)
        if not shown.any():
            return memories
        values = logged.where(shown, Interval.point(0))
        found = [_Kept(one.values.knowing(shown, values), one.known | shown) for one in memories]
        return found[:1] if shown.all() else found

    def judge(self, row: int, values: list[Interval], part: slice) -> tuple[Array, Array]:
        """The outcome of each column in the best of these cases, and the cases that may hold."""
        logged = self.logged[row, part]
        lo, hi = np.array([v.lo for v in values]), np.array([v.hi for v in values])
        outcomes = np.where(hi - lo <= 2 * self.loose[part], Outcome.PASSED, Outcome.UNDECIDED)
        outcomes[~(lo <= hi) | ~np.isfinite(logged.lo)] = Outcome.UNCHECKED
        outcomes[(hi < logged.lo) | (logged.hi < lo)] = Outcome.FAILED
        worst = outcomes.max(axis=1, initial=Outcome.PASSED)
        alive = np.flatnonzero((worst < Outcome.FAILED) | (worst.min() == Outcome.FAILED))
        return outcomes[worst.argmin()], alive[np.argsort(worst[alive], kind="stable")]


def _narrowed(memory: list[Value], given: Value, logged: Interval) -> list[Value]:
    """Blur would add up in an integrator for ever, but each logged input tells where that stands.

    If the law was kept, its value less the logged one is 0, so any multiple of that may be added.

    Coq: measurement_update
    """
    lo, hi = float(logged.lo), float(logged.hi)
    if not (given and -VAST < lo <= given.hi < VAST and -VAST < given.lo <= hi < VAST):
        return memory
    zero = combine((1.0, -1.0), (given, constant(lo, hi)))
    return [value and _corrected(value, zero) for value in memory]


def _corrected(value: Form, zero: Form) -> Form:
    if value.generators is None or zero.generators is None:
        return value
    gain = -(value.generators @ zero.generators) / (
        zero.generators @ zero.generators + zero.error**2
    )
    if not (0 < abs(gain) < VAST and abs(gain) * zero.radius < VAST):
        return value
    moved = combine((1.0, float(gain)), (value, zero))
    moved = form(moved.centre, moved.generators, moved.error, (value.lo, value.hi))
    return moved if moved.radius < WORTHWHILE * value.radius and moved.lo <= moved.hi else value


def _around(sizes: Array) -> Interval:
    return Interval(-above(sizes, 1), above(sizes, 1))


def _bounds(values: list[Value]) -> Interval:
    return Interval.between(
        [x.lo if x else np.nan for x in values], [x.hi if x else np.nan for x in values]
    )


def _hull(memories: list[_Kept]) -> Interval:
    """NaN where any of them is."""
    found = memories[0].bounds
    for other in memories[1:]:
        found = found.hull(other.bounds)
    return found


@np.errstate(all="ignore")
def judge_law(log: Log, spans: Array) -> tuple[LawCheck, Log]:
    """The check, and the log with the memory filled in wherever it is known.

    Where the log's time does not begin at 0, the controller's may have. It kept to one of the two.
    """
    assert log.model.law
    is_timed = log.model.law.depends >> log.model.clock[-2] & 1
    origins = dict.fromkeys([_first_time(log), 0.0] if is_timed else [0.0])
    checks = [_follow(log, spans, begins) for begins in origins]
    best = min(checks, key=lambda check: (check.by_row.max(), check.by_row.sum()))
    return best, _filled(log, best.expected[:, len(log.model.own_u) :])


def _first_time(log: Log) -> float:
    return float(np.nan_to_num(log.values[0, -2]))


def _follow(log: Log, spans: Array, begins: float) -> LawCheck:
    """A log with rows between the steps does not show which measurement the controller took."""
    model, count = log.model, len(log.values)
    is_strict = model.problem.get("tolerance") == "rounding"
    follower = _Follower(log, ALLOWANCE if is_strict else SINGLE, begins)
    inputs, entries = slice(follower.m), slice(follower.m, None)
    outcomes = np.full((count, len(model.u)), Outcome.UNCHECKED, dtype=np.int8)
    expected = Interval(*np.full((2, *outcomes.shape), np.nan))
    memories = [_Kept.within(model.loop.kept.outer) if log.kept else follower.unknown]
    work, row = 0, 0
    while row < count and work <= MOST_OPERATIONS and not (log.steps % 1).any():
        if log.kept:
            outcomes[row, entries], alive = follower.judge(
                row, [m.bounds for m in memories], entries
            )
            memories = [memories[i] for i in alive]
            carried = _hull(memories)
            expected.lo[row, entries], expected.hi[row, entries] = carried.lo, carried.hi
            memories = follower.recalled(row, memories)
        cases = [case for kept in memories for case in follower.cases(row, kept)]
        outcomes[row, inputs], alive = follower.judge(row, [u for u, _ in cases], inputs)
        expected.lo[row, inputs], expected.hi[row, inputs] = (
            cases[alive[0]][0].lo,
            cases[alive[0]][0].hi,
        )
        if not _is_repeated(log, spans, row):
            memories = _merged([cases[i][1] for i in alive])
            if row < len(spans) and spans[row] != 1:
                memories = [follower.unknown]
        work += len(cases) * (len(follower.law.nodes) + OPERATIONS_PER_ROW)
        row += 1
    _excuse(log, spans, outcomes, row)
    return LawCheck(outcomes, expected, row)


def _is_repeated(log: Log, spans: Array, row: int) -> bool:
    is_still = row < len(spans) and spans[row] == 0
    return is_still and np.array_equal(log.values[row], log.values[row + 1], equal_nan=True)


def _merged(memories: list[_Kept]) -> list[_Kept]:
    if len(memories) == 1 or not len(memories[0].known):
        return memories[:1]
    return memories if len(memories) <= MOST_MEMORIES else [_Kept.within(_hull(memories))]


def _excuse(log: Log, spans: Array, outcomes: Array, followed: int) -> None:
    """What a log need not show, and what it cannot be blamed for."""
    model, m = log.model, len(log.model.own_u)
    entries, inputs = outcomes[:, m:], list(model.u[:m])
    # The memory needs no column. One that begins elsewhere is of a controller that was running.
    entries[np.isnan(log.values[:, log.kept])] = entries[:1] = Outcome.PASSED
    if followed == len(outcomes):  # nothing follows from the last row's input
        is_empty = np.isnan(log.values[-1, inputs]) & np.isfinite(log.blur[-1, inputs])
        outcomes[-1, :m][is_empty] = Outcome.PASSED
    if model.law and model.law.depends & model.mask(model.clock):  # k is lost where the time breaks
        is_lost = np.cumsum(np.append(False, ~(spans >= 0))) > 0
        outcomes[is_lost] = Outcome.UNCHECKED


def _filled(log: Log, carried: Interval) -> Log:
    values, blur = log.values.copy(), log.blur.copy()
    middle, is_open = carried.lo / 2 + carried.hi / 2, np.isnan(values[:, log.kept])
    radius = np.nan_to_num(abs(carried - Interval.point(middle)).hi)
    values[:, log.kept] = np.where(is_open, middle, values[:, log.kept])
    blur[:, log.kept] = np.where(is_open, radius, blur[:, log.kept])
    return replace(log, values=values, blur=blur)
