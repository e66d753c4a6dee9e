"""A certificate's file. Whoever gives a problem in its place is told what to run first."""

import os
import re
import shlex
from pathlib import Path

from certify.problem.examples import examples
from certify.results.naming import DEFAULT_FOLDER, file_name
from certify.support.decoding import read_bytes
from proofs_checks.shapes import MAX_BYTES
from proofs_checks.verdict import BadInput, printable

STATES_TABLE = re.compile(rb"^[ \t]*(\[[ \t]*states[ \t]*\]|states[ \t]*[.=])", re.MULTILINE)
OPENS_AS_JSON = re.compile(rb"[\xef\xbb\xbf\s]*\{")


def read_certificate(source: str | os.PathLike[str]) -> bytes:
    """The bytes of a certificate or a journal."""
    path, name = Path(source), os.fspath(source)
    if not os.path.isfile(path) and name in examples():
        raise _audit_first("an example's name", name)
    data = read_bytes(path, limit=MAX_BYTES)
    if not OPENS_AS_JSON.match(data) and (
        path.suffix.lower() == ".toml" or STATES_TABLE.search(data)
    ):
        raise _audit_first("a problem file", name)
    return data


def _audit_first(what: str, name: str) -> BadInput:
    written = DEFAULT_FOLDER / file_name(name, "design.json")
    cause = (
        f"this is {what}, not a certificate. Run `certify audit {shlex.quote(name)}` first, and "
        f"then give the certificate that it writes, {written}"
    )
    return BadInput(printable(cause), printable(name))
