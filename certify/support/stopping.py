"""A time limit on the search for a plan. The search asks between pieces of its work.

Nothing else is ever cut short: a check that has begun ends, and so does a live step.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import inf
from numbers import Real
from time import perf_counter

from proofs_checks.verdict import BadInput


class OutOfTime(Exception):
    """The search must end now, with the best that it has."""


@dataclass
class TimeLimit:
    deadline: float
    outer: "TimeLimit | None"
    searches: int = 0  # that are under way, one within another
    is_interrupted: bool = False

    @property
    def seconds_left(self) -> float:
        own = 0.0 if self.is_interrupted else max(self.deadline - perf_counter(), 0.0)
        return min(own, self.outer.seconds_left) if self.outer else own


_LIMIT: ContextVar[TimeLimit | None] = ContextVar("time_limit", default=None)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[TimeLimit]:
    """For all the searches within the block together. It cannot outlast a limit around it."""
    if seconds is not None and not (isinstance(seconds, Real) and seconds > 0):
        raise BadInput("expected a number of seconds above 0", "time_limit")
    limit = TimeLimit(perf_counter() + (seconds or inf), _LIMIT.get())
    token = _LIMIT.set(limit)
    try:
        yield limit
    finally:
        _LIMIT.reset(token)


@contextmanager
def searching() -> Iterator[None]:
    """The limit binds only within such a block: a live controller uses the same solvers."""
    limits, limit = [], _LIMIT.get()
    while limit:
        limits.append(limit)
        limit.searches, limit = limit.searches + 1, limit.outer
    try:
        yield
    finally:
        for limit in limits:
            limit.searches -= 1


def binding_limit() -> TimeLimit | None:
    limit = _LIMIT.get()
    return limit if limit and limit.searches else None


def is_overdue() -> bool:
    limit = binding_limit()
    return limit is not None and limit.seconds_left == 0


def stop_if_overdue() -> None:
    if is_overdue():
        raise OutOfTime
