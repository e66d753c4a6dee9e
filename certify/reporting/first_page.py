"""Page 1, which stands alone, and the heading above it."""

from collections.abc import Sequence

from certify.proving.proof import Proof
from certify.reporting.assumption_section import assumption_section
from certify.reporting.claim_section import claim_section
from certify.reporting.controller_section import controller_section
from certify.reporting.course_sections import scope_section
from certify.reporting.document import Document, Note, Section
from certify.reporting.outcome_sections import outcome_section, warnings_section
from certify.reporting.proof_section import checker_section, is_proved, refusal
from certify.reporting.provenance import Source, identity
from certify.reporting.scene import Scene
from certify.reporting.wording import counted, prose, sentence
from certify.support.quantities import stated, with_unit

LONGEST_TITLE = 120


def first_page(
    scene: Scene, sources: Sequence[Source] = (), proof: Proof | None = None
) -> list[Section]:
    """A result that is not certified leads with its cause and the next step."""
    checker = checker_section(scene, proof, identity(scene.result, sources))
    if scene.rejected:
        return [outcome_section(scene), checker]
    return [
        outcome_section(scene),
        _warnings(scene, proof),
        scope_section(scene),
        claim_section(scene),
        assumption_section(scene),
        controller_section(scene),
        checker,
    ]


def _warnings(scene: Scene, proof: Proof | None) -> Section:
    section, doubts = warnings_section(scene.result.warnings), []
    if scene.certified and proof and not is_proved(proof):
        doubts.append(refusal(proof))
    if scene.certified and scene.falsification and (escapes := scene.falsification.escapes):
        doubts.append(
            f"In simulation, {escapes:,} of the trajectories left the proved tube. Either that "
            "simulation is inaccurate, or certify has a defect. Settle which, with certify falsify "
            "and certify prove, before you rely on this verdict."
        )
    notes = [Note("About the proof", doubts)] if doubts else []
    return Section(section.title, [*notes, *section.blocks])


def headed(
    scene: Scene, front: list[Section], rest: Sequence[Section] = (), reference: str = ""
) -> Document:
    result, model = scene.result, scene.model
    name = " ".join(result.problem.name.split()) or "Untitled problem"
    title = name if len(name) <= LONGEST_TITLE else name[: LONGEST_TITLE - 1] + "…"
    length = f" of {with_unit(stated(model.dt), scene.timeline.unit)}" * scene.timeline.is_timed
    hidden = int((~model.has_sensor).sum())
    facts = [
        "given controller" if model.law else f"{model.method} method",
        counted(len(model.own), "state") + f", {hidden} with no sensor" * bool(hidden),
        counted(len(model.own_u), "input"),
        counted(model.steps, "step") + length + ", then held" * bool(model.hold),
    ]
    kind = "Rejected certificate" if scene.rejected else f"{result.kind.capitalize()} report"
    lead, sections = prose(sentence(result.reason)), [*front, *rest]
    return Document(
        title, result.verdict, lead, sections, kind, " · ".join(facts), len(front), reference
    )
