"""The report of a replayed log."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certify.replaying import summary, wording
from certify.replaying.columns import variable_names
from certify.replaying.findings import NEAR, Findings, rows_with
from certify.replaying.hidden_states import unsensed
from certify.replaying.least_bounds import as_toml
from certify.reporting import style
from certify.reporting.document import (
    Block,
    Code,
    Document,
    Facts,
    Flagged,
    Items,
    Key,
    Note,
    Paragraph,
    Plots,
    Section,
    Table,
)
from certify.reporting.outcome_sections import warnings_section
from certify.reporting.wording import sentence
from proofs_checks.logs import Outcome
from proofs_checks.rounding import Array

MOST_ROWS, MOST_PLOTS, BINS = 40, 12, 400


def document(found: Findings) -> Document:
    advice, left, reason = wording.advice(found), wording.unchecked(found), wording.reason(found)
    overview: list[Block] = [_facts(found)]
    overview += [Note("What to try", advice)] * bool(advice)
    sections = [
        warnings_section(found.warnings),
        Section("Summary", overview),
        Section("Not checked", [Items(left)] * bool(left)),
        Section("Limits", _limits(found)),
        Section("The law against the log", _law(found)),
        Section("The model against the log", _transitions(found)),
        Section("Least disturbance bounds", _bounds(found)),
        Section("States with no sensor", _hidden(found)),
        Section("Recorded values", _signals(found)),
        Section("Assumptions", [Items(wording.assumptions(found))]),
        Section(
            "How the log was read", [Items([wording.column_note(found), *found.recording.notes])]
        ),
    ]
    lead = sentence(reason)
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
    return Facts(
        [
            ("Samples", f"{len(lines):,}, on lines {lines[0]} to {lines[-1]}"),
            ("Time", f"{times.min():.6g} to {times.max():.6g}" if times.size else "unknown"),
            ("Transitions", ", ".join(kinds) or "none"),
        ]
    )


def _table(listing: summary.Listing, caption: str = "") -> list[Block]:
    def cell(header: str, text: str) -> str | Flagged:
        negative = header == "Margin" and text.startswith("-") and text != "-"
        return Flagged(text) if negative or (header, text) == ("Within", "no") else text

    rows = [list(map(cell, listing.headers, row)) for row in listing.rows]
    return [Table(listing.headers, rows, f"{caption} {listing.remark}".strip())] * bool(rows)


def _limits(found: Findings) -> list[Block]:
    figures = []
    checked = [limit for limit in found.limits if limit.least is not None]
    for limit in sorted(checked, key=lambda limit: limit.outcomes.max() == 0)[:MOST_PLOTS]:
        axes = _trace(found, f"Margin of {limit.title}", limit.slack)
        axes.axhline(limit.margin, color=style.INK, linestyle="--", linewidth=0.8)
        _mark(found, axes, limit.slack, rows_with(limit, Outcome.FAILED), style.RED)
        _mark(found, axes, limit.slack, rows_with(limit, *NEAR), style.ORANGE)
        figures.append(style.figure_of(axes))
    legend = [
        Key("as recorded", style.BLUE),
        Key("least allowed", style.INK, "dashed"),
        Key("violated for certain", style.RED, "dot"),
        Key("too near to call", style.ORANGE, "dot"),
    ]
    meaning = "A margin is the least slack on the recorded values."
    if found.followed:
        meaning += " Where it needs a missing state, it is a bound over all that the log allows."
        legend[0] = Key("as recorded, or its bound", style.BLUE)
    return [
        *_table(summary.margins(found), meaning),
        *_plots(figures, len(checked), legend),
        *_table(summary.samples(found, near=False, most=MOST_ROWS)),
        *_table(summary.samples(found, near=True, most=MOST_ROWS)),
    ]


def _law(found: Findings) -> list[Block]:
    if not found.law:
        return []
    model, expected, figures = found.model, found.law.expected, []
    for i, name in enumerate(model.own_inputs.names[:MOST_PLOTS]):
        off = found.recording.log.values[:, model.u[i]] - (expected.lo + expected.hi)[:, i] / 2
        axes = _trace(found, f"Logged {name} less the law's", off)
        _mark(
            found, axes, off, np.flatnonzero(found.law.outcomes[:, i] == Outcome.FAILED), style.RED
        )
        figures.append(style.figure_of(axes))
    legend = [Key("difference", style.BLUE), Key("beyond any rounding", style.RED, "dot")]
    return [
        *_table(summary.mismatches(found, MOST_ROWS)),
        *_plots(figures, len(model.own_u), legend),
    ]


def _transitions(found: Findings) -> list[Block]:
    figures, known = [], np.flatnonzero(~np.isnan(found.largest_residuals))
    for i in known[:MOST_PLOTS]:
        misses = np.append(np.nan, found.residuals[:, i])
        axes = _trace(found, f"Residual of {found.problem.states[i]}", misses)
        _mark(found, axes, misses, found.ending(Outcome.UNDECIDED), style.ORANGE)
        _mark(found, axes, misses, found.ending(Outcome.FAILED), style.RED)
        figures.append(style.figure_of(axes))
    legend = [
        Key("residual", style.BLUE),
        Key("unexplained", style.RED, "dot"),
        Key("undecided", style.ORANGE, "dot"),
    ]
    meaning = (
        "A residual is a recorded state less the model's prediction from the row before, with "
        "exact sensors and with unrecorded disturbances at the middle of their ranges."
    )
    return [
        *_table(summary.unexplained(found, MOST_ROWS)),
        *_table(summary.residuals(found), meaning),
        *_plots(figures, len(known), legend),
    ]


def _bounds(found: Findings) -> list[Block]:
    if not found.bounds.ranges:
        return []
    return [
        *_table(summary.bounds(found), wording.bounds_caption(found)),
        Paragraph("These lines replace those of the same names in the problem file."),
        Code(as_toml(found.model, found.bounds)),
    ]


def _hidden(found: Findings) -> list[Block]:
    if not (found.followed and len(found.followed.tube)):
        return []
    hidden, states, figures = (
        unsensed(found.model, found.problem.measured),
        found.followed.tube.states,
        [],
    )
    times = style.drawable(found.recording.times[: len(states.lo)])
    for i in hidden[:MOST_PLOTS]:
        axes = style.panel(found.problem.states[i], "time")
        ends = style.drawable(states.lo[:, i]), style.drawable(states.hi[:, i])
        axes.fill_between(times, *ends, color=style.BLUE, linewidth=0.9)
        figures.append(style.figure_of(axes))
    return _plots(figures, len(hidden), [Key("holds all that the log allows", style.BLUE)])


def _signals(found: Findings) -> list[Block]:
    places, values = variable_names(found.model), found.recording.log.values
    names = sorted(found.recording.columns, key=places.__getitem__)
    figures = [
        style.figure_of(_trace(found, name, values[:, places[name]])) for name in names[:MOST_PLOTS]
    ]
    return _plots(figures, len(names), [])


def _plots(figures: list[Figure], total: int, legend: list[Key]) -> list[Block]:
    caption = f"{len(figures)} of {total} are drawn." * (len(figures) < total)
    return [Plots(figures, caption, legend)] * bool(figures)


def _extremes(values: Array, bins: int) -> Array:
    """Where the least and the greatest of each bin lie, so that no spike is lost."""
    if len(values) <= 2 * bins:
        return np.arange(len(values))
    size = -(-len(values) // bins)
    table = np.append(values, np.full(-len(values) % size, np.nan)).reshape(-1, size)
    picks = [np.where(np.isnan(table), np.inf, sign * table).argmin(axis=1) for sign in (1, -1)]
    return np.unique(np.array(picks) + size * np.arange(len(table)))


def _trace(found: Findings, title: str, values: Array) -> Axes:
    axes, values = style.panel(title, "time"), style.drawable(values)
    rows, times = _extremes(values, BINS), found.recording.times
    few = np.count_nonzero(~np.isnan(values)) <= 40
    look = {"color": style.BLUE, "linewidth": 0.9, "marker": "." if few else "", "markersize": 3}
    axes.plot(style.drawable(times[rows]), values[rows], **look)  # type: ignore[arg-type]
    return axes


def _mark(found: Findings, axes: Axes, values: Array, rows: Array, colour: str) -> None:
    rows = rows[_extremes(values[rows], BINS // 4)]
    times = style.drawable(found.recording.times[rows])
    axes.plot(times, style.drawable(values[rows]), "o", color=colour, markersize=2.5)
