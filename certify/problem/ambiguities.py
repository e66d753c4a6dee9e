"""Typeset spellings that could mean two things. Each is refused by name, never guessed at."""

import re
from itertools import filterfalse

from certify.problem.typography import (
    RAISED,
    SOFT_HYPHEN,
    SOFT_HYPHEN_ADVICE,
    plain_letters,
    plain_name,
)
from proofs_checks.verdict import BadInput

_NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+−]?[0-9]++)?+"
_STARTS = r"(?<![^\Wˆ]|\.)"  # not within a name or a number; Unicode counts ˆ as a letter
_TIMES = "×·⋅∗∙•"
_POWER = r"(?:[\^ˆ]|[*∗][*∗])"
_BINDS_TIGHTER = rf"(?:[/÷∕⁄√]|{_POWER})\s*+(?:[-+−–—‐‑‒﹣]\s*+){{0,3}}"
_TIMES_A_POWER_OF_TEN = rf"(?:[{_TIMES}]\s*+10\s*+{_POWER}|[{_TIMES}*]\s*+10\s*+{RAISED})"
_SIDE_STARTS, _SIDE_ENDS = r"(?:^|[=≤⩽≦≥⩾≧])\s*+", r"\s*+(?:$|[<>≤⩽≦≥⩾≧])"
_AMBIGUITIES = (
    (SOFT_HYPHEN, SOFT_HYPHEN_ADVICE),
    (
        rf"[⁰¹²³⁴-⁹](?:\s*+(?:{_POWER}|[⁻⁺])|\s++[⁰¹²³⁴-⁹])"
        rf"|[{_TIMES}]\s*+10\s*+{_POWER}\s*+[-+−–]?\s*+{_NUMBER}\s*+(?:{_POWER}|{RAISED})",
        "a power of a power needs brackets, as in (x^2)^3",
    ),
    (
        rf"{_BINDS_TIGHTER}{_NUMBER}\s*+{_TIMES_A_POWER_OF_TEN}",
        "{found} is ambiguous: the power of ten may belong to the number before it, or multiply "
        "the whole term; write one number, as in x/5e-1, or add brackets",
    ),
    (
        rf"{_SIDE_STARTS}(?P<low>[-+−–]?{_NUMBER})\s*+[–—‒]\s*+(?P<high>[-+−–]?{_NUMBER})"
        rf"(?={_SIDE_ENDS})",
        "{found} is ambiguous: a dash between two numbers may be a range or a minus; write a "
        "range as [20, 22], with no quotes, and a difference with -",
    ),
    (
        rf"{_STARTS}[0-9]++[·⋅∙•](?!10\s*+(?:{RAISED}|{_POWER}))[0-9]++(?![.0-9])",
        "{found} is ambiguous: a raised dot between digits may be a decimal point or a product; "
        "write 9.81, or 9*81",
    ),
    (
        rf"{_BINDS_TIGHTER}{_NUMBER}⁄|⁄{_NUMBER}\s*+(?:{RAISED}|{_POWER})",
        "{found} is ambiguous: a typeset fraction may be one number or a division; add brackets, "
        "as in x^(1/2)",
    ),
)


class Ambiguous(BadInput):
    """The text has two readings, so no other advice should take this message's place."""


def refuse_ambiguities(text: str) -> None:
    """Looks at an expression as it was typed: respelling would hide the second reading.

    >>> refuse_ambiguities("x/5×10⁻¹")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    certify.problem.ambiguities.Ambiguous: '/5×10⁻¹' is ambiguous: ...
    """
    if text.isascii():
        return
    text = plain_letters(text)
    for pattern, advice in _AMBIGUITIES:
        for found in filterfalse(_is_everyday_difference, re.finditer(pattern, text)):
            raise Ambiguous(advice.format(found=repr(found[0].strip("<=>≤≥ ")[:40])))


def _is_everyday_difference(found: re.Match[str]) -> bool:
    """A word processor turns 1 - 0.05 into 1 – 0.05. A range seldom falls, so a warning will do."""
    if "low" not in found.groupdict():
        return False
    low, high = plain_name(found["low"]), plain_name(found["high"])
    return high[0] not in "+-" and float(low) > float(high)
