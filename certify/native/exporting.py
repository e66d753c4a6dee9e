"""`export`: a certified design, written as C."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

from certify.design.audit import audit
from certify.native.source import Source, require_prefix, require_supported
from certify.problem.problem import ProblemLike, load, model_of
from certify.results.checking import CertificateLike, check
from certify.results.journal import MARK
from certify.results.result import NotCertified, Result, finding_of, text_of
from certify.support.decoding import read_bytes
from certify.support.files import write_atomically
from certify.support.process_settings import own_settings
from certify.support.progress import Progress, silent
from proofs_checks.shapes import MAX_BYTES
from proofs_checks.verdict import Verdict

CERTIFICATE = "certificate.json"


@dataclass(frozen=True)
class Export:
    """What `export` wrote."""

    design: Result
    """The design, as the checker found it."""
    files: list[Path]
    """The header, the source, the self-test, the example, the CMake file and the certificate."""
    memory: int
    """The most bytes that a controller's struct takes."""
    certificate_sha256: str
    """As the header states it."""
    warnings: list[str]
    """The design's own, and what the controller in Python does that this one does not."""

    @property
    def verdict(self) -> Verdict:
        """Always `"certified"`: nothing else is exported."""
        return self.design.verdict

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "verdict": self.verdict.value,
            "reason": self.design.reason,
            "files": [*map(str, self.files)],
            "memory": self.memory,
            "certificate_sha256": self.certificate_sha256,
            "warnings": self.warnings,
        }


@own_settings()
def export(
    design: ProblemLike | CertificateLike | Result,
    out: str | os.PathLike[str] = "certify-out",
    *,
    prefix: str = "certify",
    progress: Progress = silent,
    time_limit: float | None = None,
) -> Export:
    """Writes a certified design as C99, into the folder `out`.

    `design` is a problem, which is planned first for at most `time_limit` seconds, or a certificate
    or a result, which is checked afresh. `prefix` takes the place of `certify` in the C names.
    Raises `NotCertified`, and writes nothing, if the design does not check.
    """
    require_prefix(prefix)
    result, stored = _checked(design, progress, time_limit)
    found = finding_of(result).design
    if result.verdict != Verdict.CERTIFIED or not (found and found.tube):
        raise NotCertified(result)
    progress("Writing C")
    source, stored = Source(found), stored or text_of(result.certificate).encode()
    contents: dict[str, str | bytes] = {**source.files(stored, prefix), CERTIFICATE: stored}
    files = [write_atomically(Path(out) / name, content) for name, content in contents.items()]
    warnings = result.warnings + left_out(source)
    return Export(result, files, source.memory, sha256(stored).hexdigest(), warnings)


def left_out(source: Source) -> list[str]:
    """Why there is no local MPC, if the plant has inputs for one to choose."""
    model = source.model
    if source.guard or not source.plant.has_choice:
        return []
    why = "constant parameters" if model.constant_parameters else "a split start"
    why = "an observer" if model.is_observed else why
    return [
        f"With {why}, C has no local MPC and its filter admits nothing: it follows the plan's law."
    ]


def _checked(design: Any, progress: Progress, seconds: float | None) -> tuple[Result, bytes | None]:
    """With the bytes of a certificate's file, so that the header has that file's own hash."""
    if isinstance(design, Result):
        return check(design.certificate), None
    if isinstance(design, Mapping) and "problem_sha256" in design:
        return check(design), None
    if isinstance(design, str | os.PathLike) and os.path.isfile(design):
        data = read_bytes(Path(design), limit=MAX_BYTES)
        if data.startswith(MARK):
            return check(design), None
        if (
            Path(design).suffix.lower() == ".json"
            or data.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] == b"{"
        ):
            return check(design), data
    problem = load(design)
    require_supported(model_of(problem))
    return audit(problem, progress=progress, time_limit=seconds), None
