"""The report on one certificate."""

import os
from collections.abc import Mapping
from pathlib import Path

from certify.reporting import margin_sections, method_sections, set_plots, trajectory_sections
from certify.reporting.document import Block, Code, Document, Facts, Items, Paragraph, Section
from certify.reporting.outcome_sections import (
    counterexample_section,
    outcome_section,
    warnings_section,
)
from certify.reporting.provenance import provenance_section
from certify.reporting.render import paths_for, write
from certify.reporting.scene import Scene
from certify.reporting.wording import counted, figure, sentence
from certify.results.checking import CertificateLike, check
from certify.results.result import Result, finding_of
from certify.support.process_settings import own_settings
from proofs_checks.model import Model
from proofs_checks.rounding import Array
from proofs_checks.verdict import BadInput

LONGEST_TITLE = 120


@own_settings()
def report(
    certificate: CertificateLike | Result, path: str | os.PathLike[str], *, pdf: bool = False
) -> Result:
    """Checks a certificate, then writes its report to `path` as one self-contained HTML file.

    With `pdf`, or if `path` ends in .pdf, both forms are written side by side. Returns the result
    of the check.
    """
    source = None if isinstance(certificate, Result | Mapping) else Path(certificate)
    for target in paths_for(path, pdf):
        if source and os.path.realpath(target) == os.path.realpath(source):
            raise BadInput("the report would overwrite its certificate", str(target))
    if not isinstance(certificate, Result):
        result = check(certificate)
    else:
        # A result may have been rejected for a reason that its certificate alone does not show.
        result = certificate if finding_of(certificate).rejected else check(certificate.certificate)
    write(document_of(result, source), path, pdf=pdf)
    return result


def document_of(result: Result, source: Path | None = None) -> Document:
    scene = Scene(result, sampled=True)
    sections = summary(scene)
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
            margin_sections.consumption_section(margins),
            Section("Tightened sets", set_plots.tightened_sets(scene, margins)),
            Section("Cost and rounding", _cost_and_rounding(scene)),
            method_sections.method_section(scene),
        ]
    problem = [Code(result.problem.to_toml()), *method_sections.equations(scene)]
    sections += [Section("The problem", problem), provenance_section(result, source)]
    return headed(scene, sections)


def summary(scene: Scene) -> list[Section]:
    """The first screen."""
    if scene.rejected:
        return [outcome_section(scene)]
    warnings = warnings_section(scene.result.warnings)
    assumptions = Section("Assumptions", [Items(scene.result.assumptions)])
    margins = margin_sections.margins_section(scene, scene.margins)
    if scene.certified:
        return [warnings, assumptions, margins]
    return [warnings, outcome_section(scene), margins, assumptions]


def headed(scene: Scene, sections: list[Section]) -> Document:
    result, model = scene.result, scene.model
    name = " ".join(result.problem.name.split()) or "Untitled problem"
    title = name if len(name) <= LONGEST_TITLE else name[: LONGEST_TITLE - 1] + "…"
    length = f" of {model.problem['dt']}" if "dt" in model.problem else ""
    facts = [
        f"{model.method} method",
        counted(len(model.x), "state"),
        counted(len(model.u), "input"),
        counted(model.steps, "step") + length,
    ]
    kind = "Rejected certificate" if scene.rejected else f"{result.kind.capitalize()} report"
    lead = sentence(result.reason)
    return Document(title, result.verdict, lead, sections, kind, " · ".join(facts))


def _cost_and_rounding(scene: Scene) -> list[Block]:
    result, design, model = scene.result, scene.design, scene.model
    if not (design and (scene.plan or scene.run)):
        return []
    facts = []
    if "cost" in model.problem and result.cost is not None:
        whose = "this run" if scene.run else "the nominal plan"
        facts.append((f"Cost of {whose}", figure(result.cost)))
        if scene.certified:
            bound = "Proved bound on it" if scene.run else "Proved worst case of the cloud's plan"
            facts.append((bound, figure(result.worst_case_cost, 1)))
        if scene.falsification:
            facts.append(("Worst cost reached", figure(scene.falsification.worst_cost)))
    for names, sizes, what in (
        (model.states.names, design.allowance.states, "each next state"),
        (model.inputs.names, design.allowance.inputs, "each input"),
    ):
        if names:
            each = (f"{name} {figure(s, -1, 3)}" for name, s in zip(names, sizes, strict=True))
            facts.append((f"Rounding allowed in {what}", ", ".join(each)))
    words = "The rounding allowance covers a controller and a simulator that compute in floats."
    if design.allowance.tolerance.any():
        facts.append(("Model tolerance in each next state", _by_state(model, result.tolerance, -1)))
        words += " The tolerance is how far the plant may be from the model's map in one step."
    if result.integration_error.any() and design.tube:
        errors = _by_state(model, result.integration_error, 0)
        facts.append(("Integration error over the tube (an estimate)", errors))
    return [Facts(facts), Paragraph(words, quiet=True)]


def _by_state(model: Model, sizes: Array, side: int) -> str:
    pairs = zip(model.states.names, sizes, strict=True)
    return ", ".join(f"{name} {figure(size, side, 2)}" for name, size in pairs)
