"""A replayed log against time, for its report and for `Replay.plot` alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certify.replaying.columns import variable_names
from certify.replaying.findings import NEAR, Findings, rows_with
from certify.replaying.hidden_states import unsensed
from certify.reporting import style
from certify.reporting.document import Key
from certify.studies.sheets import NewPanel, Sheet, how_many_drawn
from certify.support.labels import bracketed
from proofs_checks.logs import Outcome
from proofs_checks.rounding import Array

MOST_PLOTS, BINS, FEW_SAMPLES = 12, 400, 40
LEAST_ALLOWED = Key("least allowed", style.INK, "dashed")
SHEET_LEGEND = (
    Key("from the log", style.BLUE),
    LEAST_ALLOWED,
    Key("violated or unexplained", style.RED, "dot"),
    Key("undecided", style.ORANGE, "dot"),
)


@dataclass(frozen=True)
class Drawn:
    """The first few of so many panels of one kind."""

    panels: Sequence[Axes] = ()
    total: int = 0
    legend: Sequence[Key] = ()


@np.errstate(all="ignore")
def on_one_sheet(found: Findings) -> Figure:
    sheet = Sheet(found.problem.name, f"the log is {found.verdict}")
    plots = LogPlots(found, sheet.panel)
    groups = [plots.margins(), plots.law(), plots.residuals(), plots.hidden_states()]
    drawn, total = sum(len(g.panels) for g in groups), sum(g.total for g in groups)
    remark = how_many_drawn(drawn, total, "plots") if total else "Nothing could be checked."
    return sheet.finished(SHEET_LEGEND, remark)


class LogPlots:
    def __init__(self, found: Findings, new_panel: NewPanel) -> None:
        self.found, self._new_panel = found, new_panel

    def margins(self) -> Drawn:
        found, panels = self.found, []
        checked = [limit for limit in found.limits if limit.least is not None]
        for limit in sorted(checked, key=lambda limit: limit.outcomes.max() == 0)[:MOST_PLOTS]:
            ylabel = bracketed("margin", found.unit(limit.name))
            axes = self._trace(f"Margin of {limit.title}", ylabel, limit.slack)
            axes.axhline(limit.margin, color=style.INK, linestyle="--", linewidth=0.8)
            self._mark(axes, limit.slack, rows_with(limit, Outcome.FAILED), style.RED)
            self._mark(axes, limit.slack, rows_with(limit, *NEAR), style.ORANGE)
            panels.append(axes)
        legend = [
            Key("as recorded, or its bound" if found.followed else "as recorded", style.BLUE),
            LEAST_ALLOWED,
            Key("violated for certain", style.RED, "dot"),
            Key("too near to call", style.ORANGE, "dot"),
        ]
        return Drawn(panels, len(checked), legend)

    def law(self) -> Drawn:
        found, model, panels = self.found, self.found.model, []
        if not found.law:
            return Drawn()
        expected = (found.law.expected.lo + found.law.expected.hi) / 2
        for i, name in enumerate(model.own_inputs.names[:MOST_PLOTS]):
            off = found.recording.log.values[:, model.u[i]] - expected[:, i]
            ylabel = bracketed("difference", found.unit(name))
            axes = self._trace(f"Logged {name} less the law's", ylabel, off)
            wrong = np.flatnonzero(found.law.outcomes[:, i] == Outcome.FAILED)
            self._mark(axes, off, wrong, style.RED)
            panels.append(axes)
        legend = [Key("difference", style.BLUE), Key("beyond any rounding", style.RED, "dot")]
        return Drawn(panels, len(model.own_u), legend)

    def residuals(self) -> Drawn:
        found, panels = self.found, []
        known = np.flatnonzero(~np.isnan(found.largest_residuals))
        for i in known[:MOST_PLOTS]:
            name, misses = found.problem.states[i], np.append(np.nan, found.residuals[:, i])
            ylabel = bracketed("residual", found.unit(name))
            axes = self._trace(f"Residual of {name}", ylabel, misses)
            self._mark(axes, misses, found.ending(Outcome.UNDECIDED), style.ORANGE)
            self._mark(axes, misses, found.ending(Outcome.FAILED), style.RED)
            panels.append(axes)
        legend = [
            Key("residual", style.BLUE),
            Key("unexplained", style.RED, "dot"),
            Key("undecided", style.ORANGE, "dot"),
        ]
        return Drawn(panels, len(known), legend)

    def hidden_states(self) -> Drawn:
        found, panels = self.found, []
        if not (found.followed and len(found.followed.tube)):
            return Drawn()
        hidden, states = unsensed(found.model, found.problem.measured), found.followed.tube.states
        times = style.drawable(found.recording.times[: len(states.lo)])
        for i in hidden[:MOST_PLOTS]:
            name = found.problem.states[i]
            axes = self._panel(f"Bounds on {name}", found.labelled(name))
            ends = style.drawable(states.lo[:, i]), style.drawable(states.hi[:, i])
            axes.fill_between(times, *ends, color=style.BLUE, linewidth=0.9)
            panels.append(axes)
        return Drawn(panels, len(hidden), [Key("holds all that the log allows", style.BLUE)])

    def recorded_values(self) -> Drawn:
        found, places = self.found, variable_names(self.found.model)
        names = sorted(found.recording.columns, key=places.__getitem__)
        panels = [
            self._trace(name, found.labelled(name), found.recording.log.values[:, places[name]])
            for name in names[:MOST_PLOTS]
        ]
        return Drawn(panels, len(names))

    def _panel(self, title: str, ylabel: str) -> Axes:
        return self._new_panel(title, self.found.recording.clock.label, ylabel)

    def _trace(self, title: str, ylabel: str, values: Array) -> Axes:
        axes, values = self._panel(title, ylabel), style.drawable(values)
        rows, times = extremes(values, BINS), style.drawable(self.found.recording.times)
        marker = "." if np.count_nonzero(~np.isnan(values)) <= FEW_SAMPLES else ""
        axes.plot(times[rows], values[rows], color=style.BLUE, linewidth=0.9, marker=marker, ms=3)
        if np.isfinite(times).any():  # a limit of one step is still drawn against the whole log
            axes.update_datalim([(np.nanmin(times), 0), (np.nanmax(times), 0)], updatey=False)
        return axes

    def _mark(self, axes: Axes, values: Array, rows: Array, colour: str) -> None:
        rows = rows[extremes(values[rows], BINS // 4)]
        times = style.drawable(self.found.recording.times[rows])
        axes.plot(times, style.drawable(values[rows]), "o", color=colour, markersize=2.5)


def extremes(values: Array, bins: int) -> Array:
    """Where the least and the greatest of each bin lie, so that no spike is lost."""
    if len(values) <= 2 * bins:
        return np.arange(len(values))
    size = -(-len(values) // bins)
    table = np.append(values, np.full(-len(values) % size, np.nan)).reshape(-1, size)
    picks = [np.where(np.isnan(table), np.inf, sign * table).argmin(axis=1) for sign in (1, -1)]
    return np.unique(np.array(picks) + size * np.arange(len(table)))
