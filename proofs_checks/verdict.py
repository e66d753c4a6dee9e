"""The closed set of outcomes, with bad input apart from all of them."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import Self

BAD_INPUT, INTERNAL_ERROR = 2, 4  # the exit codes that carry no verdict


class Verdict(StrEnum):
    """What the checker concluded."""

    CERTIFIED = "certified"
    REFUTED = "refuted"
    INCONCLUSIVE = "inconclusive"

    @property
    def exit_code(self) -> int:
        return {"certified": 0, "refuted": 1, "inconclusive": 3}[self.value]


class BadInput(ValueError):
    """A file or an argument that cannot be read. It carries no verdict."""

    def __init__(self, cause: str, place: str = "") -> None:
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause, self.place = cause, place


@contextmanager
def at(place: str) -> Iterator[None]:
    """Gives a place to an error that has none."""
    try:
        yield
    except BadInput as error:
        raise BadInput(error.cause, error.place or place) from None


class Refuted(Exception):
    """The evidence proves that a limit is broken, or a claim false. The text says which."""


class Unproved(Exception):
    """A proof obligation that does not hold, or cannot be shown to hold."""

    def __init__(self, reason: str, step: int | None = None) -> None:
        super().__init__(reason if step is None else f"at step {step}, {reason}")
        self.step = step

    def restated(self, lead: str = "", step: int | None = None) -> Self:
        """The same kind of failure, told with its place."""
        return type(self)(f"{lead}{self}", step)


class Undefined(Unproved):
    """A term may be undefined somewhere on the set that it was evaluated on."""


class TooFast(Unproved):
    """A differential equation's solution could not be enclosed over one substep."""


def require(holds: object, reason: str, step: int | None = None) -> None:
    """Every obligation is stated positively, so that a NaN fails it."""
    if not holds:
        raise Unproved(reason, step)


def printable(text: str) -> str:
    """A user's text with control characters spelled out, so it cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
