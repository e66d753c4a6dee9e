"""The report on one certificate."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from certify.proving.proof import Proof, prove
from certify.reporting import margin_sections, method_sections, set_plots, trajectory_sections
from certify.reporting.course_sections import scope_section
from certify.reporting.document import Block, Code, Document, Facts, Items, Paragraph, Section
from certify.reporting.outcome_sections import (
    counterexample_section,
    outcome_section,
    warnings_section,
)
from certify.reporting.proof_section import proof_section
from certify.reporting.provenance import Source, provenance_section
from certify.reporting.render import paths_for, write
from certify.reporting.scene import Scene
from certify.reporting.tolerance_sections import tolerance_section
from certify.reporting.wording import counted, figure, sentence
from certify.results.checking import CertificateLike, check
from certify.results.result import Result, finding_of
from certify.results.terms import terms_of
from certify.support.process_settings import own_settings
from certify.support.progress import Progress, silent
from proofs_checks.verdict import BadInput, Verdict

LONGEST_TITLE = 120


def report(
    certificate: CertificateLike | Result | Sequence[CertificateLike | Result],
    path: str | os.PathLike[str],
    *,
    pdf: bool = False,
    prove: bool = False,
) -> Result:
    """Checks a certificate, then writes its report to `path` as one self-contained HTML file.

    With `pdf`, or if `path` ends in .pdf, both forms are written side by side. Returns the result
    of the check. A list is taken as the pieces of one run, in order. With `prove`, Coq is asked
    too: page 1 says what it found, and the theorem's file goes beside the report.
    """
    return reported(certificate, path, pdf, prove)[0]


@own_settings()
def reported(
    certificate: CertificateLike | Result | Sequence[CertificateLike | Result],
    path: str | os.PathLike[str],
    pdf: bool,
    with_coq: bool,
    progress: Progress = silent,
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
    write(document_of(result, sources, proof), path, pdf=pdf)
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
    result: Result, sources: Sequence[Source] = (), proof: Proof | None = None
) -> Document:
    scene = Scene(result, sampled=True)
    sections = summary(scene)
    sections.insert(0 if scene.certified else 2, proof_section(proof))
    if not scene.rejected:
        margins = scene.margins
        constraints = [
            *margin_sections.slack_plots(scene, margins),
            *set_plots.coupled_constraints(scene, margins),
        ]
        sections += [
            counterexample_section(scene),
            trajectory_sections.states_section(scene),
            trajectory_sections.inputs_section(scene),
            trajectory_sections.control_section(scene),
            Section("Constraints along the way", constraints),
            margin_sections.consumption_section(scene, margins),
            Section("Tightened sets", set_plots.tightened_sets(scene, margins)),
            tolerance_section(scene),
            Section("Cost and rounding", _cost_and_rounding(scene)),
            method_sections.method_section(scene),
        ]
    problem = [Code(result.problem.to_toml()), *method_sections.equations(scene)]
    sections += [Section("The problem", problem), provenance_section(result, sources)]
    return headed(scene, sections)


def summary(scene: Scene) -> list[Section]:
    """The first screen."""
    if scene.rejected:
        return [outcome_section(scene)]
    warnings = warnings_section(scene.result.warnings)
    assumptions = Section("Assumptions", [Items(scene.result.assumptions)])
    margins = margin_sections.margins_section(scene, scene.margins)
    if scene.certified:
        return [warnings, scope_section(scene), assumptions, margins]
    return [warnings, outcome_section(scene), scope_section(scene), margins, assumptions]


def headed(scene: Scene, sections: list[Section]) -> Document:
    result, model = scene.result, scene.model
    name = " ".join(result.problem.name.split()) or "Untitled problem"
    title = name if len(name) <= LONGEST_TITLE else name[: LONGEST_TITLE - 1] + "…"
    length = f" of {model.problem['dt']}" if "dt" in model.problem else ""
    hidden = int((~model.has_sensor).sum())
    facts = [
        "given controller" if model.law else f"{model.method} method",
        counted(len(model.own), "state") + f", {hidden} with no sensor" * bool(hidden),
        counted(len(model.own_u), "input"),
        counted(model.steps, "step") + length + ", then held" * bool(scene.first),
    ]
    kind = "Rejected certificate" if scene.rejected else f"{result.kind.capitalize()} report"
    lead = sentence(result.reason)
    return Document(title, result.verdict, lead, sections, kind, " · ".join(facts))


def _cost_and_rounding(scene: Scene) -> list[Block]:
    result, design, model = scene.result, scene.design, scene.model
    if not (design and (scene.plan or scene.run)):
        return []
    facts = []
    if "cost" in model.problem and result.cost is not None and not math.isnan(result.cost):
        terms = terms_of(model)
        whose = "this run" if scene.run else terms.nominal
        if scene.run and not model.has_sensor.all():
            whose += ", on states that fit the measurements"
        whose += ", with predicted states" * bool(scene.course and scene.course.lost.any())
        facts.append((f"Cost of {whose}", figure(result.cost)))
        if result.worst_case_cost is not None:
            bound = (
                "Proved bound on it" if scene.run else f"Proved worst case of {terms.controller}"
            )
            facts.append((bound, figure(result.worst_case_cost, 1)))
        if scene.falsification:
            facts.append(("Worst cost reached", figure(scene.falsification.worst_cost)))
    for names, sizes, what in (
        (model.own_states.names, design.allowance.states[model.own], "each next state"),
        (model.own_inputs.names, design.allowance.inputs[model.own_u], "each input"),
    ):
        if names:
            each = (f"{name} {figure(s, -1, 3)}" for name, s in zip(names, sizes, strict=True))
            facts.append((f"Rounding allowed in {what}", ", ".join(each)))
    words = "The rounding allowance covers a controller and a simulator that compute in floats."
    return [Facts(facts), Paragraph(words, quiet=True)]
