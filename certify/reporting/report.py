"""The report on one certificate."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from certify.proving.proof import Proof, prove
from certify.reporting import margin_sections, method_sections, trajectory_sections
from certify.reporting.controlled import Control
from certify.reporting.document import Block, Code, Document, Note, Section
from certify.reporting.first_page import first_page, headed
from certify.reporting.outcome_sections import counterexample_section
from certify.reporting.proof_section import theorem_digest
from certify.reporting.provenance import Source, provenance_section
from certify.reporting.render import paths_for, write
from certify.reporting.scene import Scene
from certify.reporting.tolerance_sections import cost_section, tolerance_section
from certify.results.checking import CertificateLike, check
from certify.results.result import Result, finding_of
from certify.support.process_settings import own_settings
from certify.support.progress import Progress, silent
from proofs_checks.verdict import BadInput, Verdict

LONGEST_DESCRIPTION = 4000  # characters
UNCONTROLLED = Control()


def report(
    certificate: CertificateLike | Result | Sequence[CertificateLike | Result],
    path: str | os.PathLike[str],
    *,
    pdf: bool = False,
    prove: bool = False,
    number: str | None = None,
    revision: str | None = None,
    sign_off: bool = False,
) -> Result:
    """Checks a certificate, then writes its report as one self-contained HTML file.

    Page 1 stands alone: it has the claim, the assumptions, the controller and who checked it.

    Parameters
    ----------
    certificate : Result, path, mapping, or a list of these
        A certificate or a controller's journal. A list is the pieces of one run, in order.
    path : str or path
        Where the report goes. If it ends in .pdf, both forms are written side by side.
    pdf : bool, default False
        Also write the report as a PDF, beside the HTML file.
    prove : bool, default False
        Have Coq check the certificate too. Page 1 says what it found, and the theorem's file goes
        beside the report.
    number : str, optional
        The document's number, of up to 60 characters. It is printed on every page.
    revision : str, optional
        The document's revision, printed with its number.
    sign_off : bool, default False
        End with a block for names, signatures and dates.

    Returns
    -------
    Result
        What the Python checker made of the certificate. Every verdict gets a report.

    Raises
    ------
    BadInput
        If this is no certificate, or the report would overwrite it.

    Examples
    --------
    >>> import certify, pathlib, tempfile
    >>> design = certify.audit("double_integrator")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = pathlib.Path(folder, "design.html")
    ...     checked = certify.report(design, page, number="SR-104", revision="B")
    ...     print(checked.verdict, "SR-104" in page.read_text(encoding="utf-8"))
    certified True
    """
    control = Control(number, revision, sign_off)
    return reported(certificate, path, pdf, prove, control=control)[0]


@own_settings()
def reported(
    certificate: CertificateLike | Result | Sequence[CertificateLike | Result],
    path: str | os.PathLike[str],
    pdf: bool,
    with_coq: bool,
    progress: Progress = silent,
    control: Control = UNCONTROLLED,
) -> tuple[Result, Proof | None]:
    is_list = isinstance(certificate, list | tuple)
    given: list[Any] = list(certificate) if isinstance(certificate, list | tuple) else [certificate]
    sources = [_source(each) for each in given]
    files = {os.path.realpath(source) for source in sources if isinstance(source, Path)}
    for target in paths_for(path, pdf):
        if os.path.realpath(target) in files:
            raise BadInput("the report would overwrite its certificate", str(target))
    if isinstance(certificate, Result):
        result, sources = _checked_again(certificate), []
    else:
        result = check(sources if is_list else sources[0])
    proof = _proof_of(result, Path(path).parent, progress) if with_coq else None
    progress("Writing the report")
    write(document_of(result, sources, proof, control), path, pdf=pdf)
    return result, proof


def _proof_of(result: Result, folder: Path, progress: Progress) -> Proof:
    """A report that is not certified must have nothing in it that implies a proof."""
    if result.verdict != Verdict.CERTIFIED:
        return Proof(Verdict.INCONCLUSIVE, "there is no certified claim to put to Coq")
    if finding_of(result).of_pieces:
        return Proof(Verdict.INCONCLUSIVE, "the Coq checker does not cover a run in pieces")
    return prove(result.certificate, out=folder, progress=progress)


def _source(given: CertificateLike | Result) -> Source:
    if isinstance(given, Result):
        return given.certificate
    return dict(given) if isinstance(given, Mapping) else Path(given)


def _checked_again(result: Result) -> Result:
    """A rejection, or a verdict on several pieces, may rest on more than this one certificate."""
    finding = finding_of(result)
    if finding.rejected:
        return result
    fresh = check(result.certificate)
    return result if finding.of_pieces and not finding_of(fresh).rejected else fresh


def document_of(
    result: Result,
    sources: Sequence[Source] = (),
    proof: Proof | None = None,
    control: Control = UNCONTROLLED,
) -> Document:
    scene = Scene(result, sampled=True)
    rest = [
        *([] if scene.rejected else _evidence(scene)),
        Section("The problem", _problem(scene)),
        provenance_section(result, sources, theorem_digest(proof)),
        control.section(scene),
    ]
    return headed(scene, first_page(scene, sources, proof), rest, control.reference)


def _evidence(scene: Scene) -> list[Section]:
    return [
        counterexample_section(scene),
        trajectory_sections.states_section(scene),
        trajectory_sections.inputs_section(scene),
        trajectory_sections.control_section(scene),
        margin_sections.margins_section(scene),
        margin_sections.consumption_section(scene),
        tolerance_section(scene),
        cost_section(scene),
        method_sections.method_section(scene),
    ]


def _problem(scene: Scene) -> list[Block]:
    comment = scene.result.certificate.get("notes", {}).get("description", "")
    if len(comment) > LONGEST_DESCRIPTION:
        comment = comment[:LONGEST_DESCRIPTION] + "…"
    paragraphs = [" ".join(each.split()) for each in comment.split("\n\n") if each.strip()]
    notes = [Note("The file's opening comment, which is not checked", paragraphs)]
    stated = Code(scene.result.problem.to_toml())
    return [*notes * bool(paragraphs), *method_sections.equations(scene), stated]
