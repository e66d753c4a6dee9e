"""What a problem file says for its readers alone: units, `about`, and its opening comment."""

import re
import textwrap
from collections.abc import Collection
from itertools import takewhile
from typing import Any

from certify.problem.typography import plain_prose
from certify.problem.values import kind_of, named, text
from certify.support.labels import LONGEST_ABOUT, LONGEST_UNIT
from proofs_checks.parser import suggestion
from proofs_checks.verdict import BadInput, printable

LONGEST_COMMENT, COMMENT_WIDTH = 2000, 96
_WORDS_FOR_TIME = ("time", "dt")
_FOR_AN_EDITOR = re.compile(r"#[!:]|#\s*(-\*-|vim?:)")


def read_units(value: Any, names: Collection[str], optional: Collection[str]) -> dict[str, str]:
    """The labels of `names`. That of an unknown name is dropped if the name is `optional`."""
    units = {}
    for name, item in named(value, "units").items():
        place = f"units.{name}"
        if name not in names and name not in optional:
            hint = suggestion(name, sorted(names))
            hint = "; the unit of time is that of t" if name.casefold() in _WORDS_FOR_TIME else hint
            raise BadInput(f"nothing in this problem is named {name[:40]!r}{hint}", place)
        label = _prose(item, LONGEST_UNIT, '"m/s", or "1" for a pure number', place)
        if label and name in names:
            units[name] = _without_brackets(label)
    return {name: label for name, label in units.items() if label}


def read_about(value: Any, place: str) -> str:
    return _prose(value, LONGEST_ABOUT, '"REQ-12: stay on the rail"', place)


def _prose(value: Any, longest: int, example: str, place: str) -> str:
    if not isinstance(value, str):
        raise BadInput(f"expected text in quotes, as {example}, but found {kind_of(value)}", place)
    line = plain_prose(" ".join(text(value, place).split()))
    if len(line) > longest:
        raise BadInput(f"this text is longer than the limit of {longest:,} characters", place)
    return " ".join(line.split())


def _without_brackets(label: str) -> str:
    """Tables and axes add their own.

    >>> [_without_brackets(label) for label in ("[m/s]", "[m]/[s]")]
    ['m/s', '[m]/[s]']
    """
    inside = re.fullmatch(r"\[([^][]*)\]", label)
    return inside[1].strip() if inside else label


def opening_comment(file_text: str) -> str:
    """The first block of comment lines, as one paragraph, if the file starts with one.

    >>> opening_comment("# cart.toml\\n# -\\n# A cart,\\n# after Smith.\\n\\n# Timing\\nsteps = 3")
    'A cart, after Smith.'
    """
    unfenced = re.sub(r"\A\s*+```[^\n]*+", "", file_text)
    lines = (line.strip() for line in unfenced.lstrip().split("\n"))
    block = takewhile(lambda line: line.startswith("#"), lines)
    said = [line.strip("# \t") for line in block if not _FOR_AN_EDITOR.match(line)]
    said = [line for line in said if not re.fullmatch(r"\S+\.toml", line)]  # only the file's name
    paragraph = " ".join(" ".join(line for line in said if re.search(r"\w", line)).split())
    if len(paragraph) > LONGEST_COMMENT:
        paragraph = paragraph[: LONGEST_COMMENT - 3] + "..."
    return printable(plain_prose(paragraph))


def as_comment(paragraph: str) -> str:
    lines = textwrap.wrap(paragraph, COMMENT_WIDTH, break_long_words=False, break_on_hyphens=False)
    return "".join(f"# {line}\n" for line in lines)
