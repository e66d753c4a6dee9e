"""`export`: a certified design, written as C."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

from certify.design.audit import audit
from certify.native.source import Source, require_prefix, require_supported
from certify.native.switches import may_be_undecided
from certify.problem.problem import ProblemLike, load, model_of
from certify.results.checking import CertificateLike, check
from certify.results.journal import MARK
from certify.results.reading import OPENS_AS_JSON
from certify.results.result import NotCertified, Result, finding_of, text_of
from certify.support.decoding import read_bytes
from certify.support.files import write_atomically
from certify.support.process_settings import own_settings
from certify.support.progress import Progress, silent
from proofs_checks.shapes import MAX_BYTES
from proofs_checks.verdict import Verdict

CERTIFICATE = "certificate.json"
UNDECIDED = (
    "The law has a switch on a nonlinear term. Within rounding of its threshold, C may be unable "
    "to tell the side, and then reports a fault."
)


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
    """Writes a certified design as C99.

    Parameters
    ----------
    design
        A problem, which is planned first; or a certificate or a result, which is checked afresh.
    out
        The folder for the files.
    prefix
        Takes the place of `certify` in the C names.
    progress
        Is given a line of text on what goes on, as `print` is.
    time_limit
        Seconds after which the search for a problem's plan ends, with the best so far.

    Returns
    -------
    Export
        The files, and the memory that a controller takes.

    Raises
    ------
    NotCertified
        If the design does not check. Nothing is written.
    BadInput
        For what C cannot do: the lipschitz method, and continuous time.

    Examples
    --------
    >>> import certify
    >>> written = certify.export("double_integrator", "firmware")
    >>> [path.name for path in written.files[:2]]
    ['controller.h', 'controller.c']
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
    warnings += [UNDECIDED] * bool(source.law and may_be_undecided(source.law))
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


def is_certificate(design: object) -> bool:
    """Whether it is the path of a certificate or a journal, and not that of a problem."""
    if not (isinstance(design, str | os.PathLike) and os.path.isfile(design)):
        return False
    path = Path(design)
    return path.suffix.lower() == ".json" or bool(
        OPENS_AS_JSON.match(read_bytes(path, limit=MAX_BYTES))
    )


def _checked(design: Any, progress: Progress, seconds: float | None) -> tuple[Result, bytes | None]:
    """With the bytes of a certificate's file, so that the header has that file's own hash."""
    if isinstance(design, Result):
        return check(design.certificate), None
    if isinstance(design, Mapping) and "problem_sha256" in design:
        return check(design), None
    if is_certificate(design):
        data = read_bytes(Path(design), limit=MAX_BYTES)
        return check(design), None if data.startswith(MARK) else data
    problem = load(design)
    require_supported(model_of(problem))
    return audit(problem, progress=progress, time_limit=seconds), None
