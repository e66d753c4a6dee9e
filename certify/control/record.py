"""What a live run has seen and done so far, in memory and in its journal."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import isnan

from certify.results.journal import Journal
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json

logger = logging.getLogger("certify")


class Record:
    """It has a sample for each step from `first` on, even where nothing usable was measured."""

    def __init__(self, first: int = 0) -> None:
        self.first = first
        self.samples: list[Json] = []
        self.fault: str | None = None
        self._journal: Journal | None = None
        self._unwritten = 0  # the first sample that differs from the journal's
        self._written_fault: str | None = None

    @property
    def has_journal(self) -> bool:
        return self._journal is not None

    def add(self, state: Array) -> None:
        """A lost entry becomes None. Any number in its place could refute the run falsely."""
        self.samples.append({"state": [None if isnan(x) else x for x in state.tolist()]})

    def amend(self, k: int, parts: Json) -> None:
        self._unwritten = min(self._unwritten, k - self.first)
        self.samples[k - self.first] |= parts

    def since(self, k: int) -> list[Json]:
        return self.samples[k - self.first :]

    def keep_in(self, journal: Journal | None, written: Sequence[Json] = ()) -> None:
        """Brings this journal up to date, now and at each `write`. It has the `written` samples."""
        is_same = [ours == theirs for ours, theirs in zip(self.samples, written, strict=False)]
        self._journal, self._unwritten = journal, [*is_same, False].index(False)
        self._written_fault = None
        self.write()

    def write(self) -> bool:
        """Brings the journal up to date. Returns whether the run so far is on the disk."""
        if self._journal is None:
            return False
        if self._unwritten == len(self.samples) and self._written_fault == self.fault:
            return True
        entry: Json = {"from": self._unwritten, "samples": self.samples[self._unwritten :]}
        if self.fault:
            entry["fault"] = self.fault
        try:
            self._journal.append(entry)
        except OSError as error:  # a full disk must not stop a plant that needs its input
            logger.error("The journal ends here, since it cannot be written: %s", error)
            self._journal = None
            return False
        self._unwritten, self._written_fault = len(self.samples), self.fault
        return True

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """If the block raises, the samples and the fault that it added are taken back."""
        count, fault, written_fault = len(self.samples), self.fault, self._written_fault
        size = self._journal.size if self._journal else 0
        try:
            yield
        except BaseException:
            del self.samples[count:]
            self.fault, self._written_fault = fault, written_fault
            self._unwritten = 0  # the block may have amended any sample
            if self._journal:
                self._journal.cut_back(size)
            raise
