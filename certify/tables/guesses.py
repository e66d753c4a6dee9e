"""Where a file has more than one reading, and the flags that select each."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from proofs_checks.verdict import BadInput


@dataclass(frozen=True)
class Choice:
    """What a user could say to select a reading. Columns are counted from 0 here."""

    options: Mapping[str, Any] = field(default_factory=dict)
    """Fields of `TableOptions`."""
    columns: Mapping[str, int] = field(default_factory=dict)
    time: int | None = None

    def __add__(self, other: "Choice") -> "Choice":
        return Choice(
            {**self.options, **other.options},
            {**self.columns, **other.columns},
            self.time if other.time is None else other.time,
        )

    def picks(self, time_name: str = "t") -> dict[str, str]:
        """The values of `--column`."""
        columns = {**self.columns} | ({} if self.time is None else {time_name: self.time})
        return {name: str(index + 1) for name, index in columns.items()}

    def flags(self, time_name: str = "t") -> str:
        flags = [f"--column {name}={number}" for name, number in self.picks(time_name).items()]
        flags += [f"--{name.replace('_', '-')} {value}" for name, value in self.options.items()]
        return " ".join(flags)


@dataclass(frozen=True)
class Guess:
    """The reader took one reading, and the file does not rule out the others."""

    doubt: str
    """A clause, such as "line 7 may be a row"."""
    taken: Choice
    others: tuple[Choice, ...]


class Ambiguous(BadInput):
    """No reading is likelier than another. A caller that tries them all may still go on."""

    guess: Guess


class NoNumbers(BadInput):
    """The file holds no row of numbers."""
