"""The plots of limits, of a comparison, and of what the falsifier reached."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from certify.reporting import style
from certify.reporting.document import Key
from certify.results.result import Result, finding_of
from certify.studies.sheets import MOST_GAUGES, Bar, Sheet, how_many_drawn
from certify.support.labels import bracketed, time_label, unit_of
from certify.support.quantities import amount
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.verdict import Verdict

Record = Mapping[str, Any]  # a row of the result's own table
MOST_STATES = 12
SCALED = {
    "disturbance_scale": "Disturbances",
    "initial_scale": "Initial ranges",
    "parameter_scale": "Uncertain parameters",
    "sensor_scale": "Sensor errors",
}


def of_limits(as_given: Result, limits: Sequence[Record]) -> Figure:
    sheet = Sheet(as_given.problem.name, "the most that is certified")
    for limit in limits[:MOST_GAUGES]:
        name, value = limit["name"], limit["value"]
        if name in SCALED:
            title, xlabel = SCALED[name], "factor on the width"
        elif name == "delay_steps":
            title, xlabel = "Delay", "delay [steps]"
        else:
            title = f"Margin of {name.removeprefix('margin:')}"
            xlabel = bracketed("declared margin", limit.get("unit", ""))
        found = amount(value, -1) + " or more" * limit["capped"]
        if value is None:
            found = "not varied" if limit["failed_at"] is None else "none"
        bars = [
            Bar("as given", limit["given"], amount(limit["given"]), style.GREY),
            Bar("certified", value, found, style.BLUE),
        ]
        axes = sheet.gauge(title, xlabel, bars)
        axes.locator_params(axis="x", integer=name == "delay_steps")
    remark = "Each is pushed alone. A larger value is not proved unsafe."
    drawn = how_many_drawn(MOST_GAUGES, len(limits), "limits")
    return sheet.finished(remark=f"{remark} {drawn}" if limits else "No limit was sought.")


def of_comparison(new: Result, changes: Sequence[Record]) -> Figure:
    sheet = Sheet(new.problem.name, "proved margins, old and new")
    worst_first = sorted(changes, key=lambda change: change["status"] not in ("shrank", "lost"))
    has_two_margins = any(
        change[f"{side}_cloud"] not in (None, change[side])
        for change in changes
        for side in ("old", "new")
    )
    for change in worst_first[:MOST_GAUGES]:
        colour = style.RED if change["status"] in ("shrank", "lost") else style.BLUE
        bars = [_proved("old", change["old"], style.GREY), _proved("new", change["new"], colour)]
        if has_two_margins:
            bars.append(_proved("old, plan alone", change["old_cloud"], style.GREY))
            bars.append(_proved("new, plan alone", change["new_cloud"], colour))
        title = f"{style.label(change['name'], 18)}: {change['status']}"
        xlabel = bracketed("proved margin", change.get("unit", ""))
        sheet.gauge(title + ", redefined" * change["redefined"], xlabel, bars)
    drawn = how_many_drawn(MOST_GAUGES, len(changes), "constraints")
    return sheet.finished(remark=drawn if changes else "Nothing to draw: no margin is proved.")


def _proved(label: str, margin: float | None, colour: str) -> Bar:
    return Bar(label, margin, "not proved" if margin is None else amount(margin, -1), colour)


@np.errstate(all="ignore")
def of_falsification(
    result: Result, margins: Sequence[Record], lower: Array, upper: Array
) -> Figure:
    """`lower` and `upper` are what was reached, by step and state."""
    problem, design = result.certificate["problem"], finding_of(result).design
    sheet = Sheet(result.problem.name, f"{result.verdict}, and the worst cases found")
    if not (len(lower) and design and design.plan and design.tube):
        return sheet.finished(remark="Nothing to draw: there is no plan to try.")
    is_proved = result.verdict == Verdict.CERTIFIED and design.failure is None
    tube, plan, states = design.tube.states, design.plan.states, result.problem.states
    times = np.arange(len(lower)) * float(problem.get("dt", 1))
    for i, name in enumerate(states[:MOST_STATES]):
        ylabel = bracketed("off nominal", unit_of(problem, name))
        axes = sheet.panel(name, time_label(problem), ylabel)
        low, high, least, most = (
            style.drawable(ends[:, i] - plan[:, i]) for ends in (tube.lo, tube.hi, lower, upper)
        )
        colour = style.PALE_BLUE if is_proved else style.RULE
        axes.fill_between(times, low, high, color=colour, linewidth=0)
        axes.plot(times, least, times, most, color=style.ORANGE, linewidth=1)
    for margin in sorted(margins, key=lambda margin: margin["reached"])[:MOST_STATES]:
        _margin_gauge(sheet, problem, margin)
    legend = [
        Key("proved tube", style.PALE_BLUE, "area")
        if is_proved
        else Key("tube, not certified", style.RULE, "area"),
        Key("least and most reached", style.ORANGE),
    ]
    remarks = (
        how_many_drawn(MOST_STATES, len(states), "states"),
        how_many_drawn(MOST_STATES, len(margins), "constraints"),
    )
    return sheet.finished(legend, " ".join(remarks).strip())


def _margin_gauge(sheet: Sheet, problem: Json, margin: Record) -> None:
    name, reached = margin["constraint"], margin["reached"]
    bars = [
        _proved("proved", margin["proved"], style.BLUE),
        Bar("worst found", reached, amount(reached), style.RED if reached < 0 else style.ORANGE),
    ]
    sheet.gauge(f"Margin of {name}", bracketed("margin", unit_of(problem, name)), bars)
