"""What the report of a log or of a campaign says of the problem itself."""

from collections.abc import Sequence

from certify.problem.problem import Problem, notes_of, stored_form
from certify.reporting.document import Block, Paragraph, Table
from certify.support.labels import about_of, labelled
from proofs_checks.shapes import Json

MOST_CONSTRAINTS, LONGEST_REQUIREMENT = 100, 300


def description(problem: Problem) -> list[Block]:
    """Its `description`, and its file's opening comment."""
    texts = (stored_form(problem).get("description"), notes_of(problem).get("description"))
    return [Paragraph(text, quiet=True) for text in texts if text]


def requirements(problem: Json, names: Sequence[str], caption: str = "") -> list[Block]:
    """What these constraints require, when, and what for."""
    stated = {constraint["name"]: constraint for constraint in problem.get("constraints", [])}
    shown = [name for name in names if name in stated][:MOST_CONSTRAINTS]
    headers = ["Constraint", "Requires", "When"]
    rows = [[labelled(problem, n), _inequalities(stated[n]), _when(stated[n])] for n in shown]
    if any("about" in stated[name] for name in shown):
        headers.append("About")
        rows = [[*row, about_of(problem, name)] for row, name in zip(rows, shown, strict=True)]
    if len(shown) == MOST_CONSTRAINTS < len(names):
        caption += f" The first {MOST_CONSTRAINTS} of {len(names):,} constraints."
    return [Table(headers, rows, caption.strip(), "l" * len(headers))] * bool(rows)


def _inequalities(constraint: Json) -> str:
    text = "; ".join(constraint["require"])
    text = text if len(text) <= LONGEST_REQUIREMENT else f"{text[:LONGEST_REQUIREMENT]}…"
    margin = constraint.get("margin", "0")
    return text if margin == "0" else f"{text}, with a margin of {margin}"


def _when(constraint: Json) -> str:
    steps = constraint.get("at", "always")
    if isinstance(steps, str):
        return {"always": "always", "final": "at the last step"}[steps]
    return f"at step {steps[0]}" if steps[0] == steps[1] else f"steps {steps[0]} to {steps[1]}"
