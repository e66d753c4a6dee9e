"""The report of a replayed log."""

from pathlib import Path

import numpy as np

from certify.replaying import summary, wording
from certify.replaying.findings import Findings
from certify.replaying.least_bounds import as_toml
from certify.replaying.plots import Drawn, LogPlots
from certify.reporting import style
from certify.reporting.document import (
    Block,
    Code,
    Document,
    Facts,
    Flagged,
    Items,
    Note,
    Paragraph,
    Plots,
    Section,
    Table,
)
from certify.reporting.outcome_sections import warnings_section
from certify.reporting.wording import prose, sentence
from certify.studies.problem_blocks import description, requirements
from certify.studies.sheets import how_many_drawn, own_figure
from proofs_checks.logs import Outcome

MOST_ROWS = 40


def document(found: Findings) -> Document:
    advice, left, assumed = (
        list(map(prose, say(found)))
        for say in (wording.advice, wording.unchecked, wording.assumptions)
    )
    plots = LogPlots(found, own_figure)
    overview: list[Block] = [_facts(found), *description(found.problem)]
    overview += [Note("What to try", advice)] * bool(advice)
    sections = [
        warnings_section(found.warnings),
        Section("Summary", overview),
        Section("Not checked", [Items(left)] * bool(left)),
        Section("Limits", _limits(found, plots)),
        Section("The law against the log", _law(found, plots)),
        Section("The model against the log", _transitions(found, plots)),
        Section("Least disturbance bounds", _bounds(found)),
        Section("States with no sensor", _plots(plots.hidden_states())),
        Section("Recorded values", _plots(plots.recorded_values())),
        Section("Assumptions", [Items(assumed)]),
        Section(
            "How the log was read", [Items([wording.column_note(found), *found.recording.notes])]
        ),
    ]
    lead = prose(sentence(wording.reason(found)))
    name = Path(found.file).name
    return Document(found.problem.name, found.verdict, lead, sections, "Replay report", name)


def _facts(found: Findings) -> Facts:
    lines, counts = found.recording.lines, np.bincount(found.transitions, minlength=len(Outcome))
    words = {
        Outcome.PASSED: "explained",
        Outcome.FAILED: "unexplained",
        Outcome.UNDECIDED: "undecided",
        Outcome.UNCHECKED: "not checked",
    }
    kinds = [f"{counts[outcome]:,} {word}" for outcome, word in words.items() if counts[outcome]]
    times = found.recording.times[np.isfinite(found.recording.times)]
    unit = found.recording.clock.unit
    span = f"{times.min():.6g} to {times.max():.6g} {unit}" if times.size else "unknown"
    return Facts(
        [
            ("Samples", f"{len(lines):,}, on lines {lines[0]} to {lines[-1]}"),
            ("Steps" if found.recording.clock.name == "step" else "Time", span.strip()),
            ("Transitions", ", ".join(kinds) or "none"),
        ]
    )


def _table(listing: summary.Listing, caption: str = "") -> list[Block]:
    def cell(header: str, text: str) -> str | Flagged:
        negative = header == "Margin" and text.startswith("-") and text != "-"
        return Flagged(text) if negative or (header, text) == ("Within", "no") else text

    rows = [list(map(cell, listing.headers, row)) for row in listing.rows]
    return [Table(listing.headers, rows, f"{caption} {listing.remark}".strip())] * bool(rows)


def _limits(found: Findings, plots: LogPlots) -> list[Block]:
    meaning = "A margin is the least slack on the recorded values, rounded down."
    if found.followed:
        meaning += " Where it needs a missing state, it is a bound over all that the log allows."
    return [
        *_table(summary.margins(found), meaning),
        *requirements(found.model.problem, found.model.constraints),
        *_plots(plots.margins()),
        *_table(summary.samples(found, near=False, most=MOST_ROWS)),
        *_table(summary.samples(found, near=True, most=MOST_ROWS)),
    ]


def _law(found: Findings, plots: LogPlots) -> list[Block]:
    return [*_table(summary.mismatches(found, MOST_ROWS)), *_plots(plots.law())]


def _transitions(found: Findings, plots: LogPlots) -> list[Block]:
    meaning = (
        "A residual is a recorded state less the model's prediction from the row before, with "
        "exact sensors and with unrecorded disturbances at the middle of their ranges."
    )
    return [
        *_table(summary.unexplained(found, MOST_ROWS)),
        *_table(summary.residuals(found), meaning),
        *_plots(plots.residuals()),
    ]


def _bounds(found: Findings) -> list[Block]:
    if not found.bounds.ranges:
        return []
    return [
        *_table(summary.bounds(found), wording.bounds_caption(found)),
        Paragraph("These lines replace those of the same names in the problem file."),
        Code(as_toml(found.model, found.bounds)),
    ]


def _plots(drawn: Drawn) -> list[Block]:
    figures = list(map(style.figure_of, drawn.panels))
    caption = how_many_drawn(len(figures), drawn.total, "plots")
    return [Plots(figures, caption, drawn.legend)] * bool(figures)
