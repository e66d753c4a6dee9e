"""`prove`: a certificate, put to Coq. The Python checker's verdict plays no part."""

import os
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from subprocess import TimeoutExpired
from typing import Any

from certify.proving import library, wording
from certify.proving.coverage import require_covered
from certify.proving.hints import design_hints
from certify.proving.run_hints import run_hints
from certify.results.checking import CertificateLike
from certify.results.journal import MARK, read_journal
from certify.results.reading import read_certificate
from certify.results.result import Result
from certify.support.files import write_atomically
from certify.support.process_settings import own_settings
from certify.support.progress import Progress, silent
from proofs_checks.check import check_top_level
from proofs_checks.model import Model
from proofs_checks.problem import check_problem, fingerprint
from proofs_checks.prover import NotCovered
from proofs_checks.prover.theorems import translate
from proofs_checks.shapes import Json, parse_json
from proofs_checks.verdict import BadInput, Verdict

LONGEST_WAIT = 600.0  # seconds, for Coq to check one file
THEOREM = re.compile(r"^Theorem certified : (\w+) (.*)\.$", re.MULTILINE)
EXAMINERS = {
    "safe": "examine_design",
    "run_is_safe": "examine_run",
    "safe_at_all_times": "examine_flow",
}


@dataclass(frozen=True)
class Proof:
    """What Coq made of a certificate."""

    verdict: Verdict
    """`"certified"` if Coq proved the theorem, and else `"inconclusive"`."""
    reason: str
    """What was proved, or where the proof stopped, or what is not covered."""
    theorem: Path | None = None
    """The `.v` file. None if no theorem could be stated."""
    statement: str = ""
    """The theorem, as that file states it."""
    command: str = ""
    """A shell command that checks the file again, with Coq and our library alone."""
    warnings: list[str] = field(default_factory=list)
    """What the certificate says beyond the theorem."""

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        path = self.theorem and str(self.theorem)
        return vars(self) | {"verdict": self.verdict.value, "theorem": path}


@own_settings()
def prove(
    certificate: CertificateLike | Result,
    *,
    out: str | os.PathLike[str] = "certify-out",
    progress: Progress = silent,
    time_limit: float | None = None,
) -> Proof:
    """Writes a certificate's claim as a theorem, and has Coq check it.

    The first call also compiles our Coq library.

    Parameters
    ----------
    certificate
        A certificate's file or its JSON values, a journal's file, or a result.
    out
        The folder for the theorem's `.v` file.
    progress
        Is given a line of text on what goes on, as `print` is.
    time_limit
        The seconds that Coq may take over the theorem. The default is ten minutes.

    Returns
    -------
    Proof
        `"certified"` if Coq proved the theorem. Else it is `"inconclusive"`, and `reason` says
        where the proof stopped or what is not covered.

    Raises
    ------
    BadInput
        If the certificate cannot be read, or Coq is missing. The message says how to install it.

    Examples
    --------
    >>> import certify
    >>> design = certify.audit("double_integrator")
    >>> print(certify.prove(design, out="theorems").verdict)  # doctest: +SKIP
    certified
    """
    if time_limit is not None and not time_limit > 0:
        raise BadInput("expected a number of seconds above 0", "time_limit")
    document, model, name = _read(certificate)
    library.coqc()
    try:
        text = theorem_text(document)
    except NotCovered as what:
        return Proof(Verdict.INCONCLUSIVE, f"the Coq checker does not cover {what}")
    path = write_atomically(Path(out) / f"{name}.v", text)
    stated = Proof(Verdict.INCONCLUSIVE, "", path, next(THEOREM.finditer(text))[0])
    if document["problem_sha256"] != fingerprint(document["problem"]):
        return replace(stated, reason="the certificate's problem was altered")
    if document["verdict"] != Verdict.CERTIFIED:
        return replace(
            stated, reason=f"the certificate says {document['verdict']}, and so claims no safety"
        )
    folder, seconds = library.compiled(progress), min(time_limit or LONGEST_WAIT, 1e6)
    stated = replace(
        stated, command=shlex.join(["coqc", "-Q", str(folder), library.NAME, str(path)])
    )
    try:
        progress(f"Coq is checking {path.name}")
        if library.run(text, folder, seconds)[0]:
            reason, scope = wording.proved(document, model), wording.scope(document, model)
            return replace(stated, verdict=Verdict.CERTIFIED, reason=reason, warnings=scope)
        progress("Asking Coq where its proof stopped")
        said = library.run(asking_why(text), folder, seconds)[1]
    except TimeoutExpired:
        return replace(stated, reason=f"Coq had not finished after {seconds:g} s")
    return replace(stated, reason=wording.refusal(said, model))


def _read(source: CertificateLike | Result) -> tuple[Json, Model, str]:
    """With a name for its file, which Coq takes for a module's."""
    source = source.certificate if isinstance(source, Result) else source
    if isinstance(source, Mapping):
        document, model = _well_formed(dict(source))
        kind = "run" if "run" in document else "design"
        return document, model, f"{kind}_{fingerprint(document)[:12]}"
    data = read_certificate(source)
    try:
        # A journal states no verdict. It claims whatever its steps prove.
        is_journal = data.startswith(MARK)
        given = read_journal(data) | {"verdict": "certified"} if is_journal else parse_json(data)
        document, model = _well_formed(given)
    except BadInput as error:
        place = ", ".join(filter(None, [os.fspath(source), error.place]))
        raise BadInput(error.cause, place) from None
    name = re.sub("[^A-Za-z0-9]+", "_", Path(source).stem).strip("_")[:100]
    return document, model, name if name[:1].isalpha() else f"task_{name}"


def _well_formed(document: Any) -> tuple[Json, Model]:
    check_top_level(document)
    return document, check_problem(document["problem"])


def theorem_text(document: Json) -> str:
    require_covered(*_well_formed(document))
    try:
        return translate(document, (run_hints if "run" in document else design_hints)(document))
    except RecursionError:
        raise NotCovered("definitions or cuts that are nested this deep") from None
    except (IndexError, ValueError):
        raise BadInput(
            "an array does not have the size that the problem calls for", "design"
        ) from None


def asking_why(text: str) -> str:
    """The same file, but it prints the checker's outcome where it had the theorem."""
    before, claim, terms, _ = THEOREM.split(text)
    return f"{before}Eval vm_compute in {EXAMINERS[claim]} {terms} the_hints.\n"
