"""A campaign's designs and runs, in one SQLite file. A run is stored whole, and at most once."""

import json
import sqlite3
import weakref
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any

from certify.campaigns.settings import Key
from proofs_checks.problem import canonical
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput

FILE_NAME = "campaign.sqlite"
DESIGN = -1  # in place of a run's number: the case's design
TABLES = """
CREATE TABLE IF NOT EXISTS campaign (id INTEGER PRIMARY KEY, identity TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS results (
    "case" INTEGER, run INTEGER, summary TEXT NOT NULL, checksum TEXT NOT NULL,
    evidence BLOB NOT NULL, PRIMARY KEY ("case", run)
);
"""
Row = tuple[Key, Json, bytes]  # a summary, and the packed sections of a certificate


def pack(value: Json) -> bytes:
    return zlib.compress(json.dumps(value, allow_nan=False).encode(), 3)


def unpack(data: bytes) -> Json:
    return dict(json.loads(zlib.decompress(data)))


class Store:
    """With no folder, the file is a temporary one that goes with this object."""

    def __init__(self, folder: Path | None, identity: Json, restart: bool = False) -> None:
        self.path, self._identity = folder and folder.absolute() / FILE_NAME, canonical(identity)
        self._salt = sha256(self._identity.encode()).digest()
        with self._reporting():
            if self.path:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            for ending in ("", "-journal") if self.path and restart else ():
                Path(f"{self.path}{ending}").unlink(missing_ok=True)
            self._file = sqlite3.connect(self.path or "", timeout=60, check_same_thread=False)
            weakref.finalize(self, self._file.close)
            with self._file:
                self._file.executescript(TABLES)
                self._file.execute("INSERT OR IGNORE INTO campaign VALUES (1, ?)", [self._identity])
            stored = dict(json.loads(self._select("SELECT identity FROM campaign")[0][0]))
        if other := [key for key in identity if stored.get(key) != identity[key]]:
            cause = f"these are the results of a campaign with another {other[0]}"
            raise BadInput(f"{cause}: choose another --out, or use --restart", str(self.path))

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, ValueError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or str(error)
            place = str(self.path or "a temporary file")
            raise BadInput(f"results cannot be kept here: {cause.lower()}", place) from None

    def _select(self, query: str, values: Key | tuple[()] = ()) -> list[Any]:
        return self._file.execute(query, values).fetchall()

    def _checksum(self, key: Key, summary: object, evidence: object) -> str:
        data = evidence if isinstance(evidence, bytes) else b""
        return sha256(self._salt + f"{key}{summary}".encode() + data).hexdigest()

    def add(self, rows: Iterable[Row]) -> None:
        """They are on the disk when this returns."""
        with self._reporting(), self._file:
            for key, summary, evidence in rows:
                text = json.dumps(summary)
                values = (*key, text, self._checksum(key, text, evidence), evidence)
                self._file.execute("INSERT OR IGNORE INTO results VALUES (?, ?, ?, ?, ?)", values)

    def summaries(self) -> dict[Key, Json]:
        """A damaged row is dropped, so that its run is made again."""
        found, damaged = {}, []
        with self._reporting(), self._file:
            for case, run, text, checksum, evidence in self._file.execute("SELECT * FROM results"):
                if checksum == self._checksum((case, run), text, evidence):
                    found[case, run] = json.loads(text)
                else:
                    damaged.append((case, run))
            self._file.executemany('DELETE FROM results WHERE "case" = ? AND run = ?', damaged)
            # Runs count only together with the design that they were made under.
            self._file.execute(
                'DELETE FROM results WHERE "case" NOT IN '
                '(SELECT "case" FROM results WHERE run = ?)',
                [DESIGN],
            )
        return {key: summary for key, summary in found.items() if (key[0], DESIGN) in found}

    def evidence(self, key: Key) -> bytes | None:
        with self._reporting():
            rows = self._select('SELECT evidence FROM results WHERE "case" = ? AND run = ?', key)
        return rows[0][0] if rows else None
