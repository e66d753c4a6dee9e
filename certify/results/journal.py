"""An append-only record of a live run, from which a certificate of the steps so far follows.

The first line is a certificate with no samples. Each later line sets samples by their step.
"""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from proofs_checks.shapes import Json, conform, parse_json
from proofs_checks.verdict import BadInput

MARK = b'{"journal": 1,'


@contextmanager
def _refusing(action: str, path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise BadInput(f"the journal cannot be {action}: {cause.lower()}", str(path)) from None


class Journal:
    """Never overwrites a file. A line is on the disk before its input is handed out."""

    def __init__(self, path: Path, size: int) -> None:
        # Resolved now, since the program may change its working folder, or a link its target.
        self.path = path.parent.resolve() / path.name
        self.size = size  # bytes, of the whole lines

    @classmethod
    def create(cls, path: Path, certificate: Json) -> "Journal":
        """If this fails, it leaves no file behind."""
        with _refusing("created", path):
            path.parent.mkdir(parents=True, exist_ok=True)
            journal = cls(path, 0)
            journal.path.touch(exist_ok=False)
            journal.begin(certificate)
        return journal

    @classmethod
    def reopen(cls, path: Path, size: int) -> "Journal":
        """Past the first `size` bytes is a line that was cut off, whose input never left."""
        with _refusing("written", path):
            os.truncate(path, size)
            return cls(path, size)

    def begin(self, certificate: Json) -> None:
        try:
            self.append({"journal": 1, "certificate": certificate})
        except BaseException:
            with suppress(OSError):
                self.path.unlink()
            raise

    def append(self, entry: Json) -> None:
        """Adds a whole line, or raises and adds nothing."""
        line = json.dumps(entry, allow_nan=False).encode() + b"\n"
        # Unlike "ab", this mode does not start a file with no first line if ours was removed.
        with open(self.path, "r+b", buffering=0) as file:
            if file.seek(0, os.SEEK_END) != self.size:
                raise OSError(f"something else has changed {self.path}")
            try:
                written = 0
                while written < len(line):  # a disk that is filling up takes only a part
                    written += file.write(line[written:])
                os.fsync(file.fileno())
            except BaseException:
                with suppress(OSError):
                    file.truncate(self.size)
                raise
        self.size += len(line)

    def cut_back(self, size: int) -> None:
        """Takes back the lines that were added since the journal had this size."""
        if size < self.size:
            self.size = size
            with suppress(OSError):  # then the next `append` finds the wrong size, and says so
                os.truncate(self.path, size)


def read_journal(data: bytes) -> Json:
    """A last line that was cut off is left out: the process died while writing it."""
    *lines, _ = data.split(b"\n")
    if not lines:
        raise BadInput("the journal ends before its first line does")
    header = parse_json(lines[0])
    conform(header, {"journal": 1, "certificate": dict}, "line 1")
    certificate: Json = header["certificate"]
    conform(certificate.get("run"), dict, "line 1, run")
    samples: list[Json] = []
    certificate["run"]["samples"] = samples
    for number, line in enumerate(lines[1:], 2):
        try:
            entry = parse_json(line)
        except BadInput as error:
            raise BadInput(error.cause, f"line {number}") from None
        conform(entry, {"from": int, "samples": [dict], "fault?": str}, f"line {number}")
        if not 0 <= entry["from"] <= len(samples) <= entry["from"] + len(entry["samples"]):
            raise BadInput("a line before this one is missing", f"line {number}")
        samples[entry["from"] :] = entry["samples"]
        if "fault" in entry:
            certificate["run"]["fault"] = entry["fault"]
    return certificate
