"""Small pieces of text that several sections share."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

from certify.reporting.document import Flagged
from certify.support.figures import figure
from certify.support.quantities import DOWN, short, with_unit

__all__ = ["counted", "figure", "flagged_below", "listed", "prose", "sentence", "span", "stretches"]


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].removesuffix(".") + "."


def prose(text: str) -> str:
    """A message for a terminal, with quotation marks where it has backticks.

    >>> prose("at step 0, `sqrt(x)` may be undefined")
    'at step 0, “sqrt(x)” may be undefined'
    """
    return re.sub(r"`([^`]+)`", r"“\1”", text)


def listed(items: Sequence[str], most: int, section: str = "The problem") -> list[str]:
    """With their punctuation, as the parts of a value in `Facts`. `section` has the rest.

    >>> listed(["a", "b", "c"], 2)
    ['a,', 'b,', 'and 1 more, under “The problem”.']
    """
    shown = list(items[:most])
    shown += [f"and {len(items) - most:,} more, under “{section}”"] * (len(items) > most)
    return [f"{item}," for item in shown[:-1]] + [f"{item}." for item in shown[-1:]]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}–{last}"


def stretches(steps: Iterable[int], most: int = 6) -> str:
    """Steps, with each unbroken stretch written by its ends.

    >>> stretches([0, 1, 2, 5, 7, 8])
    '0–2, 5, 7–8'
    """
    groups = [list(group) for _, group in groupby(enumerate(steps), lambda at: at[1] - at[0])]
    parts = [span(group[0][1], group[-1][1]) for group in groups]
    return ", ".join(parts[:most] + ["…"] * (len(parts) > most)) or "none"


def flagged_below(
    value: float | None, least: float, side: int = DOWN, unit: str = ""
) -> str | Flagged:
    """A slack, which stands out if it falls short."""
    if value is None:
        return "-"
    text = with_unit(short(value, side), unit)
    return Flagged(text) if value < least else text
