"""Changes to a problem that may get it certified, the likeliest first. None is tested here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal
from itertools import chain, zip_longest

import numpy as np

from certify.design.obstacles import Obstacle
from certify.design.widening import INITIAL, NONLINEARITY, SENSORS, TOLERANCE, disturbance_label
from certify.problem.changes import loosened, scaled, stretched
from certify.problem.decimals import spelling
from certify.problem.problem import Problem, merged, model_of
from certify.problem.writer import inline
from proofs_checks.limits import LIMITS
from proofs_checks.shapes import Json
from proofs_checks.verdict import Undefined

HALF, TENTH, DOUBLE, FIVEFOLD = Decimal("0.5"), Decimal("0.1"), Decimal(2), Decimal(5)
LOOSENING = 1.25  # times what a constraint lacks, so that the new plan has some room
MORE_STEPS = (1.5, 3, 6)  # times the task's, tried in turn
LONG_TASK = 200  # steps: past this, only the least of those is worth its time
LONGEST_QUOTE = 160  # characters of new entries, past which the advice only describes them
UNCERTAIN = ("states", "disturbances", "parameters", "sensors")
# How each function that has a domain is written so that it has none.
GUARDED = {
    r"sqrt\((.*)\)": "sqrt(max({0}, 0))",
    r"(a(?:sin|cos))\((.*)\)": "{0}(clip({1}, -1, 1))",
    r"(\w+|\(.*\))\^([0-9.]+|\([0-9./]+\))": "max({0}, 0)^{1}",
}


@dataclass(frozen=True)
class Remedy:
    words: str  # an order, with no full stop
    changes: Json  # for `Problem.replace`

    @property
    def is_more_time(self) -> bool:
        return "steps" in self.changes


def remedies(problem: Problem, obstacle: Obstacle) -> Iterator[Remedy]:
    """What mends the model or the method comes before what asks less of the plant."""
    mending = [*_finer(obstacle), *_guarded(problem, obstacle)]
    if problem.method == "lipschitz":
        mending.append(
            Remedy("Use --method feedback, which needs no constants", {"method": "feedback"})
        )
    yield from mending
    yield from _clipped(problem, obstacle)
    if obstacle.is_unstable:  # what the tube of an unstable integrator shows is no guide
        easing = [_calmer(problem, UNCERTAIN, TENTH)]
    else:
        easing = _easing(problem, obstacle)
    for remedy in filter(None, easing):
        if mending and problem.method == "feedback":
            first = mending[0]
            words = f"{first.words}, and {remedy.words[0].lower()}{remedy.words[1:]}"
            remedy = Remedy(words, merged(first.changes, remedy.changes))
        yield remedy


def with_every_state(problem: Problem) -> Remedy | None:
    """If this is certified where the problem is not, then its sensors are to blame."""
    model = model_of(problem)
    if not model.is_observed:
        return None
    return Remedy("Measure every state exactly", {"measured": None, "sensors": None})


def better_sensors(problem: Problem, obstacle: Obstacle) -> Iterator[Remedy]:
    """By turns a further sensor, on what is least well known first, and a finer accuracy."""
    model = model_of(problem)
    unseen = [i for i in obstacle.least_known if not model.has_sensor[i]]
    further = [[*problem.measured, problem.states[i]] for i in unseen]
    adding = [
        Remedy(f"Add a sensor for {names[-1]} ({inline({'measured': names})})", {"measured": names})
        for names in further
    ]
    finer = [
        _times(problem, "sensors", share, "Use finer sensors") for share in (HALF, TENTH, TENTH**2)
    ]
    return filter(None, chain.from_iterable(zip_longest(adding, finer)))


def _easing(problem: Problem, obstacle: Obstacle) -> list[Remedy | None]:
    wider, looser = _wider(problem, DOUBLE), _looser(problem, obstacle)
    calmer, calmest = _less_of(problem, obstacle.cause), _calmer(problem, UNCERTAIN, TENTH)
    match obstacle.kind:
        case "task":
            return [wider, *_longer(problem), looser, _wider(problem, FIVEFOLD), calmest]
        case "rounding":
            return [looser, wider]
        case "input":
            return [wider, calmer, looser, calmest]
        case "rate":
            return [_times(problem, "rates", DOUBLE, "Double the rate limits"), calmer, calmest]
        case "hold":
            region = _times(problem, "hold", DOUBLE, "Double the region")
            return [
                region,
                _calmer(problem, ("disturbances", "parameters", "sensors"), HALF),
                calmest,
            ]
    return [calmer, looser, calmest, wider]


def _quoting(words: str, table: str, entries: Json) -> Remedy | None:
    if not entries:
        return None
    quote = inline(entries)
    words += f" ({quote} under [{table}])" * (len(quote) <= LONGEST_QUOTE)
    return Remedy(words, {table: entries})


def _finer(obstacle: Obstacle) -> Iterator[Remedy]:
    for count in (obstacle.substeps, 2 * obstacle.substeps)[: 1 + obstacle.is_unstable]:
        if 0 < count <= LIMITS["substeps"]:
            yield Remedy(f"Set substeps = {count}", {"substeps": count})


def _guarded(problem: Problem, obstacle: Obstacle) -> Iterator[Remedy]:
    """The same term wherever it is defined, but with a value past that too."""
    stop = obstacle.design.tube.stopped if obstacle.design.tube else obstacle.design.failure
    named = re.search("`(.+)` may be undefined", str(stop)) if isinstance(stop, Undefined) else None
    for pattern, form in GUARDED.items() if named else ():
        if named and (parts := re.fullmatch(pattern, named[1])):
            old, new = named[1], form.format(*parts.groups())
            keys = ("definitions", "next", "ode", "constraints")
            tables = {key: table for key, table in problem.to_dict().items() if key in keys}
            yield Remedy(f"Write {new} for {old}", _replaced(tables, old, new))
            return


def _clipped(problem: Problem, obstacle: Obstacle) -> Iterator[Remedy]:
    """Nothing is clipped for a given law, so one that may pass an input's limit must do that."""
    tables, rows = problem.to_dict(), obstacle.design.model.rows
    entries = {
        name: law
        for name, law in tables.get("controller", {}).items()
        if obstacle.kind == "input"
        and any(row.kind == "input" and row.name == name for row in rows)
    }
    for name in entries:
        for function, end in zip(("max", "min"), tables["inputs"][name], strict=True):
            if end.is_finite():
                entries[name] = f"{function}({entries[name]}, {spelling(end, '')})"
    if found := _quoting("Keep the law within its input's range", "controller", entries):
        yield found


def _replaced(tables: Json, old: str, new: str) -> Json:
    def changed(value: object) -> object:
        if isinstance(value, dict):
            return _replaced(value, old, new)
        if isinstance(value, list):
            return [changed(item) for item in value]
        return (
            re.sub(rf"(?<!\w){re.escape(old)}", lambda _: new, value)
            if isinstance(value, str)
            else value
        )

    return {key: changed(value) for key, value in tables.items()}


def _times(problem: Problem, table: str, factor: Decimal, words: str) -> Remedy | None:
    return _quoting(words, table, scaled(problem, table, factor))


def _wider(problem: Problem, factor: Decimal) -> Remedy | None:
    return _quoting("Widen the input ranges", "inputs", stretched(problem, factor))


def _less_of(problem: Problem, cause: str) -> Remedy | None:
    """Half of whatever widened the tube most. Remainders shrink when anything else does."""
    whole_tables = {
        INITIAL: ("states", "Halve the initial range"),
        SENSORS: ("sensors", "Halve the sensors' errors"),
        TOLERANCE: ("tolerance", "Halve the tolerance"),
    }
    if cause in whole_tables:
        table, words = whole_tables[cause]
        return _times(problem, table, HALF, words)
    for table in ("disturbances", "parameters"):
        for name, ends in scaled(problem, table, HALF).items():
            if cause == disturbance_label(name):
                return _quoting(f"Halve the range of {name}", table, {name: ends})
    return _calmer(problem, UNCERTAIN, HALF) if cause == NONLINEARITY else None


def _calmer(problem: Problem, tables: tuple[str, ...], factor: Decimal) -> Remedy | None:
    changes = {table: found for table in tables if (found := scaled(problem, table, factor))}
    share = "a half" if factor == HALF else "a tenth"
    if len(changes) == 1:
        return _quoting(f"Narrow the ranges to {share}", *next(iter(changes.items())))
    listed = " and ".join(f"[{table}]" for table in changes)
    return Remedy(f"Narrow each range under {listed} to {share}", changes) if changes else None


def _longer(problem: Problem) -> list[Remedy]:
    """Only what is due at the last step moves with it.

    A span that names that step would stay behind, and so ask for less than was meant.
    """
    tables = problem.to_dict()
    spans = [c.get("at") for c in tables.get("constraints", {}).values() if isinstance(c, dict)]
    has_deadline = "final" in spans or "hold" in tables
    names_the_end = any(isinstance(at, list) and at[-1] >= problem.steps for at in spans)
    if not has_deadline or "signals" in tables or names_the_end:
        return []
    least, *others = (int(np.ceil(factor * problem.steps)) for factor in MORE_STEPS)
    counts = [least, *(steps for steps in others if steps <= LONG_TASK)]
    return [Remedy(f"Allow more time (steps = {steps})", {"steps": steps}) for steps in counts]


def _looser(problem: Problem, obstacle: Obstacle) -> Remedy | None:
    stated, entries = problem.to_dict().get("constraints", {}), {}
    for name, lack in obstacle.lacks.items():
        amount = Context(2, ROUND_CEILING).create_decimal(repr(LOOSENING * lack))
        table = stated[name] if isinstance(stated[name], dict) else {"require": stated[name]}
        if table.get("margin", 0) >= amount:
            table["margin"] -= amount
        elif isinstance(table["require"], str):
            table["require"] = loosened(table["require"], amount)
        else:
            table["require"] = [loosened(text, amount) for text in table["require"]]
        entries[name] = table if len(table) > 1 else table["require"]
    amounts = " and ".join(
        f"{name!r} by {LOOSENING * lack:.2g}" for name, lack in obstacle.lacks.items()
    )
    is_quoted = len(inline(entries)) <= LONGEST_QUOTE
    words = f"Loosen {' and '.join(map(repr, entries)) if is_quoted else amounts}"
    return _quoting(words, "constraints", entries)
