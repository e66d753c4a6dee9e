"""A table of numbers, and finding names and time in it."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType

import numpy as np

from certify.tables.clock import Clock
from certify.tables.guesses import Choice, Guess
from certify.tables.names import abbreviates, key, spellings, split_unit, stated_time_unit
from certify.tables.source import (
    Column,
    Floats,
    ImpliedTime,
    Integers,
    Source,
    listed,
    on_lines,
    quoted,
)
from proofs_checks.verdict import BadInput

_CASED_TIERS = 2
_LOOSE_TIERS = 3


class Table:
    """The rows of a file.

    `values` is rows by columns, with NaN for a cell that is empty or not a number, and `lines`
    is each row's 1-based line. `notes` says how the file was read: `match` and `times` add
    their own choices to it, so show it after calling them.
    """

    def __init__(
        self,
        columns: Sequence[Column],
        values: Floats,
        lines: Integers,
        source: Source,
        implied: ImpliedTime | None = None,
        names_may_shift: bool = False,
    ) -> None:
        self.headers = tuple(c.header or f"column {i}" for i, c in enumerate(columns, 1))
        self.units = tuple(column.unit for column in columns)
        self.values, self.lines, self.notes = values, lines, source.notes
        self.has_header = any(column.header for column in columns)
        self.columns, self._source = columns, source
        self.names_may_shift = names_may_shift
        self.clock = Clock(columns, values, lines, source, implied)

    def match(
        self, names: Sequence[str], overrides: Mapping[str, str] = MappingProxyType({})
    ) -> dict[str, int]:
        """The column of each name that has one, whatever its case, spacing or unit suffix.

        An override is a header or a 1-based number; those for other names are ignored. A column
        goes to the name that it fits most closely, so `x` and `X` can both be found.
        """
        found = {name: self._pick(name, overrides[name]) for name in names if name in overrides}
        for tier, index_of in enumerate(self._spellings):
            taken, claims = set(found.values()), dict[int, str]()
            for name in [name for name in names if name not in found]:
                fits = index_of.get(name if tier < _CASED_TIERS else key(name), [])
                fits = [i for i in fits if i not in taken and not self._is_time(name, i)]
                if not fits:
                    continue
                index = found[name] = self._only(name, name, fits)
                if claims.setdefault(index, name) != name:
                    raise self._source.error(
                        f"{self.label(index)} fits both {claims[index]} and {name}: "
                        f"choose with --column {name}={index + 1} "
                        f"or --column {claims[index]}={index + 1}"
                    )
                self._refuse_look_alike(name, index, tier)
                if tier >= _LOOSE_TIERS:
                    self._source.note(f"{name} is read from {self.label(index)} (--column).")
        self._refuse_soft_hyphens(found.values())
        return {name: found[name] for name in names if name in found}

    def abbreviated(self, names: Sequence[str], taken: Collection[int]) -> dict[str, int]:
        """Columns for names such as `T1` or `temp`, where one free column alone spells each out."""
        fits = {
            name: [
                index
                for index, header in enumerate(self.headers)
                if index not in taken and self.has_header and abbreviates(name, header)
            ]
            for name in names
        }
        claims = Counter(index for indices in fits.values() for index in indices)
        found = {n: at[0] for n, at in fits.items() if len(at) == 1 and claims[at[0]] == 1}
        for name, index in found.items():
            self._refuse_look_alike(name, index, len(self._spellings))
            self._source.note(f"{name} is taken to be short for {self.label(index)} (--column).")
        self._refuse_soft_hyphens(found.values())
        return found

    def times(self, override: str | None = None) -> Floats | None:
        """Each row's time in seconds (NaN where unreadable), or None if the file has no time.

        Dates and epoch times are counted from the first row. The override picks the column.
        """
        return self.clock.seconds(None if override is None else self._pick(None, override))

    def time_column(self, override: str | None = None) -> int | None:
        """The column that `times` reads, or None if time is implied or absent."""
        return self.clock.column() if override is None else self._pick(None, override)

    def close_fits(self, name: str, chosen: int) -> list[int]:
        """The columns that fit a name nearly as well as the one that it was given."""
        exact = self.columns[chosen].header == name
        # Among single letters, as `v` and `V`, case tells two quantities apart.
        exact_tiers = _CASED_TIERS if len(name) == 1 else _LOOSE_TIERS
        return [
            index
            for tier, index_of in enumerate(self._spellings[: exact_tiers if exact else None])
            for index in index_of.get(name if tier < _CASED_TIERS else key(name), [])
            if index != chosen and not self._is_time(name, index)
        ]

    @property
    def row_guesses(self) -> list[Guess]:
        if not (lines := sorted(self._source.strays)):
            return []
        doubt = f"the numbers on {on_lines(lines)} may be samples"
        return [Guess(doubt, Choice({"stray_rows": "skip"}), (Choice({"stray_rows": "read"}),))]

    @property
    def remedy(self) -> str:
        """Why values are missing and how to get them, where the format tells."""
        return self._source.remedy

    def no_number(self, row: int, column: int) -> BadInput:
        """The error for a value that is needed and missing."""
        cause = f"the column {self.headers[column]!r} has no number here"
        return self._source.error(self._source.with_remedy(cause), int(self.lines[row]))

    def refuse_left_out(self, names: Sequence[str]) -> None:
        """For names that need no column: a series that the file has for one must not go unseen."""
        for name in names:
            for path in self._left_out(name, len(self._spellings)):
                if (size := self._source.left_out[path]) > 1:
                    raise self._source.error(
                        f"{quoted(path)} has {size:,} values, which is not one for each row: "
                        "save it at the length of the other arrays, or leave it out"
                    )

    def _refuse_look_alike(self, name: str, index: int, tier: int) -> None:
        for path in self._left_out(name, tier):
            raise self._source.error(
                f"{quoted(path)} fits {name}, but is not a real array with a value for each row: "
                f"save it as one, or give --column {name}={index + 1} to read {self.label(index)}"
            )

    def _left_out(self, name: str, loosest: int) -> list[str]:
        """The variables that are no columns, and fit a name at least as closely as that tier."""
        return [
            path
            for path in self._source.left_out
            for tier, texts in enumerate(spellings(Column(path))[: loosest + 1])
            if (name if tier < _CASED_TIERS else key(name)) in texts
        ]

    def _refuse_soft_hyphens(self, used: Collection[int]) -> None:
        for index in used:
            if line := self.columns[index].soft_hyphen:
                raise self._source.error(
                    f"a number in {self.label(index)} has a soft hyphen (U+00AD), which most "
                    "programs do not show: replace it with - if it is a minus, or else delete it",
                    line,
                )

    @cached_property
    def _spellings(self) -> list[dict[str, list[int]]]:
        tiers: dict[int, dict[str, list[int]]] = {}
        for index, column in enumerate(self.columns):
            for tier, texts in enumerate(spellings(column)):
                index_of = tiers.setdefault(tier, {})
                for text in texts - {""}:
                    index_of.setdefault(text, []).append(index)
        return list(tiers.values())

    def _is_time(self, name: str, index: int) -> bool:
        """A temperature `T` is not the column `t`, nor is a position `x` an instrument's axis."""
        column = self.columns[index]
        if name == "T":
            lowered = column.header[:1] == "t" and not self._is_beside_time(index)
            return lowered or bool(stated_time_unit(column))
        return key(name) == "x" and self.clock.is_axis(index)

    def _is_beside_time(self, index: int) -> bool:
        """Whether another column is named `time`, and this one does not run along with it."""
        clocks = [
            i for i, header in enumerate(self.headers) if key(split_unit(header)[0]) == "time"
        ]
        return bool(clocks) and not (np.diff(self.values[:, index]) >= 0).all()

    def label(self, index: int) -> str:
        return self.columns[index].label(index)

    def _pick(self, name: str | None, choice: str) -> int:
        """The column that the user chose for a name, or for the time if that is None."""
        choice, count = choice.strip(), len(self.headers)
        if choice.isdecimal() and len(choice) < 9 and 0 < int(choice) <= count:
            if choice in self.headers and self.headers[int(choice) - 1] != choice:
                self._source.note(
                    f"{choice} is taken as the number of {self.label(int(choice) - 1)}: for the "
                    f"one headed {choice}, give --column {name or 't'}="
                    f"{self.headers.index(choice) + 1}."
                )
            return int(choice) - 1
        typed = key(self.columns[0].typed)
        if typed and key(choice) == typed:
            return 0
        for tier, index_of in enumerate(self._spellings):
            if fits := index_of.get(choice if tier < _CASED_TIERS else key(choice)):
                return self._only(name, choice, fits)
        if choice in self.headers:
            return self.headers.index(choice)
        known = listed([quoted(header) for header in self.headers], 20)
        raise self._source.error(
            f"--column {name or 't'}={choice[:60]} picks no column: give a number from 1 to {count}"
            + (f", or one of {known}" if self.has_header else "")
        )

    def _only(self, name: str | None, asked: str, fits: list[int]) -> int:
        """Copies of one column leave nothing to choose."""
        first = self.values[:, fits[0]]
        if not all(np.array_equal(first, self.values[:, i], equal_nan=True) for i in fits[1:]):
            raise self._source.tie(
                f"{quoted(asked)} fits {listed([self.label(i) for i in fits])}",
                f"choose one, as in --column {name or 't'}={fits[0] + 1}",
                [Choice(columns={name: i}) if name else Choice(time=i) for i in fits],
            )
        return fits[0]
