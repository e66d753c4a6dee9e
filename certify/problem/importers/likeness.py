"""How much of one name is found in another, whatever was added before or after it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from certify.problem.importers.names import identifier

_WORD_BREAK = re.compile(r"_+|(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)")
# What is joined to a name with no break: one letter, as in Tk or Tp, or one of these words.
_GLUED_SUFFIX = re.compile(r"(.+?)(?:[^\W\d]|dot|next|new|plus|rate|ode|rhs|out|sym)")


class Likeness(NamedTuple):
    letters: int = 0  # how many the two names share
    is_firm: bool = False  # as `T` in `T_k`; `T` in `Tank` may well be chance


def loose(name: str) -> str:
    return identifier(name).replace("_", "").casefold()


def word_runs(name: str) -> list[str]:
    """
    >>> word_runs("cart_posK")
    ['cart', 'cartpos', 'cartposK', 'pos', 'posK', 'K']
    """
    words = [word for word in _WORD_BREAK.split(identifier(name)) if word]
    ends = range(len(words) + 1)
    return ["".join(words[first:end]) for first in ends for end in ends[first + 1 :]]


def likenesses(own: Sequence[str], names: Sequence[str]) -> list[dict[str, Likeness]]:
    """For each of the model's names, the declared names that it holds or that hold it.

    >>> [list(found) for found in likenesses(["c_k", "Tp", "v", "heat"], ["T", "c", "v_x"])]
    [['c'], ['T'], ['v_x'], []]
    """
    found: list[dict[str, Likeness]] = [{} for _ in own]
    pairs = [*_held(own, names), *((i, j, alike) for j, i, alike in _held(names, own))]
    for i, j, alike in pairs:
        found[i][names[j]] = max(alike, found[i].get(names[j], alike))
    return found


def _held(longer: Sequence[str], shorter: Sequence[str]) -> Iterator[tuple[int, int, Likeness]]:
    """The places of each two names of which the second is a part of the first."""
    exactly: dict[str, list[int]] = defaultdict(list)
    loosely: dict[str, list[int]] = defaultdict(list)
    for j, name in enumerate(shorter):
        exactly[identifier(name).replace("_", "")].append(j)
        loosely[loose(name)].append(j)
    for i, name in enumerate(longer):
        for part, is_firm in _parts(name):
            # Where there are both v and V, only the exact spelling tells them apart.
            for j in exactly.get(part) or loosely.get(part.casefold(), []):
                yield i, j, Likeness(len(part), is_firm)


def _parts(name: str) -> Iterator[tuple[str, bool]]:
    """Each part that may be a name of its own, and whether it is firmly so."""
    for run in word_runs(name):
        if not run.isdigit():
            yield run, True
        if glued := _GLUED_SUFFIX.fullmatch(run):
            yield glued[1], True
    whole = identifier(name).replace("_", "")
    yield from ((whole[:end], False) for end in range(1, len(whole)))  # an abbreviation
    if whole[1:]:
        yield whole[1:], False  # after one letter, as in px
