"""What every format hands over to the table."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from certify.tables.guesses import Ambiguous, Choice, Guess
from certify.tables.options import TableOptions
from proofs_checks.verdict import BadInput, printable

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass
class Source:
    """The file being read: where its errors point, and what has been said about it."""

    place: str
    options: TableOptions
    notes: list[str] = field(default_factory=list)
    strays: list[int] = field(default_factory=list)
    """The lines that were skipped, though they may be rows."""
    left_out: dict[str, int] = field(default_factory=dict)
    """The variables that are no columns, each with the count of its real numbers."""
    remedy: str = ""
    """Why values are missing and how to get them, where the format tells."""

    def note(self, sentence: str) -> None:
        if (sentence := printable(sentence)) not in self.notes:
            self.notes.append(sentence)

    def error(
        self, cause: str, line: int | None = None, kind: type[BadInput] = BadInput
    ) -> BadInput:
        place = self.place if line is None else f"{self.place}, line {line}"
        return kind(printable(cause), place)

    def tie(
        self, doubt: str, advice: str, choices: Sequence[Choice], line: int | None = None
    ) -> Ambiguous:
        """The error for readings that are equally likely."""
        plain = self.error(f"{doubt}: {advice}", line)
        error = Ambiguous(plain.cause, plain.place)
        error.guess = Guess(printable(doubt), choices[0], tuple(choices[1:]))
        return error

    def reads_stray(self, *lines: int) -> bool:
        """Whether to read lines that may be rows. Unless the user has said, it is a guess."""
        if self.options.stray_rows is None:
            self.strays += lines
        return self.options.stray_rows == "read"

    def with_remedy(self, cause: str) -> str:
        """For a message about a value that is missing."""
        return f"{cause}; {self.remedy}" if self.remedy else cause


@contextmanager
def blaming_the_file(
    source: Source, cause: str, passing: tuple[type[Exception], ...] = ()
) -> Iterator[None]:
    """Only for calls into a library, which a damaged file makes fail in too many ways to list."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not used.
            yield
    except passing:
        raise
    except (BadInput, ImportError):
        raise
    except Exception as error:
        raise source.error(cause) from error


@dataclass
class Column:
    """What is known of a column besides its numbers."""

    header: str = ""
    unit: str = ""
    aliases: list[str] = field(default_factory=list)
    """Its names in other rows of the header."""
    dated: bool = False
    """Whether it holds dates or times of day."""
    verbatim: list[str] = field(default_factory=list)
    """Cells that a float cannot hold, a line each. One string for many rows saves memory."""
    typed: str = ""
    """Its header in the file, where that begins with a comment's mark."""
    part: str = ""
    """Its own name below a header that spans several columns."""
    percent: bool = False
    """Whether its cells end with `%`."""
    soft_hyphen: int = 0
    """The line of a number with a soft hyphen, which may be a minus or nothing; 0 if none has."""
    last_unreadable: int = 0
    """The last line whose cell holds something other than a number; 0 if none does."""

    def label(self, index: int) -> str:
        name = f"{self.header} {self.part}".strip()
        return f"column {index + 1}" + (f" ({quoted(name)})" if name else "")

    def first_text(self) -> str:
        cells = "".join(self.verbatim[:1]).split("\n", 100)[:100]
        return next((cell.strip() for cell in cells if any(map(str.isdigit, cell))), "")

    def texts(self) -> list[str]:
        return [cell for block in self.verbatim for cell in block.split("\n")]


@dataclass(frozen=True)
class Stretch:
    """Evenly spaced rows, from a line of the file to the next stretch."""

    line: int
    start: Fraction
    step: Fraction


@dataclass(frozen=True)
class ImpliedTime:
    """A time that an instrument states once, outside the rows."""

    origin: str
    stretches: Sequence[Stretch]
    counter: int | None = None
    """The column that numbers the samples."""
    doubt: str = ""
    """Why it cannot be used."""


def quoted(text: str) -> str:
    """A cell, short enough for a message."""
    return f"'{text if len(text) <= 60 else text[:57] + '...'}'"


def listed(items: Sequence[str], most: int = 8) -> str:
    """`a, b and c`, cut short if there are many."""
    shown = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most else list(items)
    return " and ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))


def on_lines(lines: Sequence[int] | Integers) -> str:
    """`lines 1-4 and 9`."""
    runs = np.asarray(lines)
    ends = np.flatnonzero(np.diff(runs) != 1)[:6]
    firsts, lasts = [runs[0], *runs[ends + 1]], [*runs[ends], runs[-1]]
    spans = [f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)]
    if len(spans) > 6:
        spans[5:] = [f"{np.count_nonzero(runs >= firsts[5]):,} more"]
    return ("line " if len(runs) == 1 else "lines ") + listed(spans)
