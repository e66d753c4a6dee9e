"""Small pieces of text that several sections share."""

from collections.abc import Iterable
from itertools import groupby

from certify.reporting.document import Flagged
from certify.support.figures import figure

__all__ = ["counted", "figure", "flagged_below", "sentence", "span", "stretches"]


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].removesuffix(".") + "."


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


def flagged_below(value: float | None, least: float, side: int = -1) -> str | Flagged:
    """A slack, which stands out if it falls short."""
    text = figure(value, side)
    return Flagged(text) if value is not None and value < least else text
