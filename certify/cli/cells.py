"""Numbers and names as the terminal's tables show them."""

from collections.abc import Iterable
from typing import Any

from certify.cli.printing import say
from certify.support.quantities import amount

DIGITS = 4


def brief(value: float | None, side: int = 0) -> str:
    """A computed figure. A lower bound (side -1) is rounded down, and an upper bound (1) up.

    >>> brief(0.123456, -1), brief(0.123416, 1), brief(12345.6, -1), brief(3.76676e-05)
    ('0.1234', '0.1235', '12345', '3.767e-05')
    """
    return amount(value, side, digits=DIGITS)


def labelled(problem: dict[str, Any], name: str) -> str:
    from certify.support import labels  # here, so that --help does not wait for NumPy

    return labels.labelled(problem, name)


def print_about(problem: dict[str, Any], names: Iterable[str]) -> None:
    """Below a table of constraints: a sentence in a cell would push its figures off the screen."""
    from certify.support.labels import about_of

    for name in names:
        if about := about_of(problem, name):
            say(f"  {name}: {about}")


def labels_for_json(problem: dict[str, Any]) -> dict[str, Any]:
    from certify.results.labelling import labels_of

    return labels_of(problem)
