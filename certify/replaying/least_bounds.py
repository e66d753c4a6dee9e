"""The least disturbance ranges that explain a log. The checker confirms a point for each row."""

from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from certify.problem.problem import Problem, model_of
from certify.replaying.recording import logged_model
from certify.replaying.transitions import Transitions
from proofs_checks.logs import Outcome
from proofs_checks.model import Model
from proofs_checks.rounding import Array

WIDEST = 1e6  # the search stops at this many times a declared range
DIGITS = 4
MOST_REPEATED = 100_000  # rows, for the second search without sensor errors
Ends = dict[str, tuple[Decimal, Decimal]]


@dataclass(frozen=True)
class LeastBounds:
    ranges: Ends  # uncertain parameters only where they must grow
    beyond: Array  # the transitions for which no disturbance at all was found
    whole: Ends  # with sensor errors: enough for the recorded states, taken as the true ones


def least_bounds(problem: Problem, found: Transitions) -> LeastBounds:
    model, lowest, highest = found.log.model, found.lowest, found.highest
    rows = np.flatnonzero(np.isin(found.outcomes, (Outcome.FAILED, Outcome.UNDECIDED)))
    unseen = np.isnan(found.log.values[:, model.own]).all(axis=0).any()
    if not model.w or unseen:
        return LeastBounds({}, rows[: 0 if model.w else None], {})
    whole: Ends = {}
    if any(model.sensors.hi) and len(found.spans) <= MOST_REPEATED:
        judged = np.flatnonzero(found.outcomes != Outcome.UNCHECKED)
        judged = judged[found.spans[judged] > 0]
        # A switching disturbance can mimic any noise, but only by swings that are of no use as a
        # bound, and whose solutions take minutes to validate.
        exact = problem.replace({"sensors": None})
        direct = _without_bounds(exact, found, judged, in_pieces=False)
        if direct.explained[judged].all():
            whole = _ranges(model, direct.lowest, direct.highest)
    if rows.size:
        wide = _without_bounds(problem, found, rows)
        lowest, highest = np.fmin(lowest, wide.lowest), np.fmax(highest, wide.highest)
        rows = rows[~wide.explained[rows]]
    return LeastBounds(_ranges(model, lowest, highest), rows, whole)


def _without_bounds(
    problem: Problem, found: Transitions, rows: Array, in_pieces: bool = True
) -> Transitions:
    log = replace(found.log, model=_widened(problem))
    return Transitions(log, found.search, found.spans, thorough=False, in_pieces=in_pieces).judge(
        rows
    )


def _ranges(model: Model, lowest: Array, highest: Array) -> Ends:
    ranges, declared = {}, model.disturbances
    for i, name in enumerate(declared.names):
        low, high, given = lowest[i], highest[i], declared.outer[i]
        if not low <= high:
            continue
        ends = Decimal(repr(float(declared.lo[i]))), Decimal(repr(float(declared.hi[i])))
        lo, hi = _outward(low, high)
        # Rounding outward must not carry an end past a declared one that was enough.
        lo = max(lo, ends[0]) if low >= given.lo else lo
        hi = min(hi, ends[1]) if high <= given.hi else hi
        if name not in model.uncertain.names:
            ranges[name] = (lo, hi)
        elif lo < ends[0] or hi > ends[1]:
            ranges[name] = (min(lo, ends[0]), max(hi, ends[1]))
    return ranges


def _widened(problem: Problem) -> Model:
    model, changes = model_of(problem), dict[str, dict[str, list[float]]]()
    box = model.disturbances.outer
    for name, lo, hi in zip(model.disturbances.names, box.lo, box.hi, strict=True):
        more = min(WIDEST * (hi - lo or 1.0), 1e200)
        table = "parameters" if name in model.uncertain.names else "disturbances"
        changes.setdefault(table, {})[name] = [float(lo - more), float(hi + more)]
    wide = problem.replace(changes | {"lipschitz": None, "method": "feedback"})
    return logged_model(model_of(wide))


def _outward(low: float, high: float) -> tuple[Decimal, Decimal]:
    """Short decimals around a range, with more digits where it is narrow beside its size."""
    size = max(abs(low), abs(high))
    extra = int(np.clip(np.log10(size / (high - low)), 0, 8)) if high > low else 0
    lo, hi = (
        Context(DIGITS + extra, rounding=rounding).create_decimal(repr(float(end) + 0.0))
        for end, rounding in ((low, ROUND_FLOOR), (high, ROUND_CEILING))
    )
    return lo, hi


def as_toml(model: Model, bounds: LeastBounds) -> str:
    """Lines that replace those of the same names in the problem file."""
    tables: dict[str, list[str]] = {}
    for name, (lo, hi) in bounds.ranges.items():
        table = "[parameters]" if name in model.uncertain.names else "[disturbances]"
        key = name if name.isascii() else f'"{name}"'
        tables.setdefault(table, [table]).append(f"{key} = [{float(lo)!r}, {float(hi)!r}]")
    return "\n".join(line for lines in tables.values() for line in lines)
