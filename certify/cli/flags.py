"""The flags that the user typed, and a warning for each that has no effect.

It is never an error, since a command line that once worked must go on working.
"""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class _Typed:
    counts: Counter[str]
    warnings: list[str] = field(default_factory=list)


_TYPED: ContextVar[_Typed | None] = ContextVar("typed_flags", default=None)


@contextmanager
def typed(flags: Iterable[str]) -> Iterator[None]:
    """For the length of a command. A flag that is listed twice had a value overridden."""
    token = _TYPED.set(_Typed(Counter(flags)))
    try:
        yield
    finally:
        _TYPED.reset(token)


def no_effect(why: str, *flags: str) -> None:
    """Warns of those that were typed, unless an earlier reason was given."""
    known = _TYPED.get()
    for flag in flags:
        if known and known.counts.pop(flag, 0):
            _warn(known, f"{flag} has no effect: {why}")


def warn_of_repeats() -> None:
    known = _TYPED.get()
    if known is None:
        return
    for flag, count in known.counts.items():
        if count > 1:
            _warn(known, f"{flag} is given {count} times: only the last counts")


def warnings() -> list[str]:
    """Those given so far, for the JSON object."""
    known = _TYPED.get()
    return known.warnings if known else []


def _warn(known: _Typed, warning: str) -> None:
    known.warnings.append(warning)
    logging.getLogger("certify.warnings").warning(warning)
