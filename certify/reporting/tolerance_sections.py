"""How far the plant may be from the model, and how far the model is from its equation."""

from certify.reporting.document import Block, Flagged, Note, Paragraph, Section, Table
from certify.reporting.scene import Scene
from certify.reporting.wording import figure
from certify.results.tolerance import tolerance_warnings
from proofs_checks.method import Design

TOLERANCE_DIGITS = 3  # as in the kernel's assumptions
ESTIMATE_DIGITS = 2
MEANING = (
    "The tolerance is how far each next state of the plant may be from the model's, at every step. "
    "It is an assumption: nothing here shows that a real plant keeps to it."
)
ONLY_ROUNDING = (
    "There is no tolerance beyond rounding: the plant is assumed to follow the model at every step."
)


def tolerance_section(scene: Scene) -> Section:
    title, design = "Model tolerance", scene.design
    if not (design and (scene.plan or scene.run)):
        return Section(title, [])
    has_tolerance, model = design.allowance.tolerance.any(), scene.model
    is_estimated = bool(model.rate and not model.continuous and design.tube)
    blocks: list[Block] = [Paragraph(MEANING if has_tolerance else ONLY_ROUNDING)]
    if has_tolerance or is_estimated:
        blocks.append(_table(scene, design, is_estimated))
    if warnings := tolerance_warnings(design):
        blocks.append(Note("Warning", warnings))
    return Section(title, blocks)


def _table(scene: Scene, design: Design, is_estimated: bool) -> Table:
    result, headers = scene.result, ["State", "Tolerance, assumed"]
    rows: list[list[str | Flagged]] = [
        [name, figure(size, -1, TOLERANCE_DIGITS)]
        for name, size in zip(scene.model.own_states.names, result.tolerance, strict=True)
    ]
    caption = "In each state's units, rounded down."
    if not is_estimated:
        return Table(headers, rows, caption)
    sizes = zip(rows, result.integration_error, design.allowance.per_step, strict=False)
    for row, error, allowed in sizes:
        estimate = figure(error, digits=ESTIMATE_DIGITS)
        row.append(Flagged(f"{estimate}, not covered") if error > allowed else estimate)
    caption += (
        " The integration error is how far one step of the integrator is from the differential "
        "equation. It is an estimate, from points sampled in the design's tube, and is not proved."
    )
    caption += " This run may go outside that tube." * scene.may_leave
    return Table([*headers, "Integration error, an estimate"], rows, caption)
