"""A campaign's margins and costs, for its report and for `Campaign.plot` alike."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certify.campaigns.outcomes import QUANTILES, Outcomes
from certify.reporting import style
from certify.reporting.document import Key
from certify.studies.sheets import NewPanel, Sheet, how_many_drawn
from certify.support.labels import bracketed
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json

MOST_PLOTS = 11
FEWEST_BINS, MOST_BINS = 5, 41
SPREAD_KEYS = (
    Key("least to most", style.GREY),
    Key("5% to 95%", style.PALE_BLUE, "area"),
    Key("median", style.BLUE, "dot"),
)
UNCERTIFIED_KEY = Key("not every run is certified", style.RED, "dashed")


@np.errstate(all="ignore")
def on_one_sheet(outcomes: Outcomes) -> Figure:
    """A sweep is drawn by case, since its runs together have no one distribution."""
    tally = f"{outcomes.certified:,} of {outcomes.runs:,} runs certified"
    sheet = Sheet(outcomes.settings.cases[0].problem.name, tally)
    if not outcomes.certified:
        return sheet.finished(remark="Nothing to draw: no run is certified.")
    remark = how_many_drawn(MOST_PLOTS, len(outcomes.tightest), "constraints")
    if len(outcomes.settings.cases) == 1:
        histograms(outcomes, sheet.panel)
        return sheet.finished(remark=remark)
    by_case(outcomes, outcomes.summary()["cases"], sheet.panel)
    return sheet.finished(legend_by_case(outcomes), remark)


def histograms(outcomes: Outcomes, new_panel: NewPanel) -> list[Axes]:
    certified, panels = [o for o in outcomes.by_run.values() if o.verdict == "certified"], []
    for name in outcomes.tightest[:MOST_PLOTS]:
        axes = new_panel(f"Margin of {name}", bracketed("margin", outcomes.unit(name)), "runs")
        margins = style.drawable([outcome.margins.get(name) for outcome in certified])
        panels.append(_histogram(axes, margins, style.BLUE))
    costs = style.drawable([outcome.cost for outcome in certified])
    return [*panels, _histogram(new_panel("Cost", "cost", "runs"), costs, style.ORANGE)]


def _histogram(axes: Axes, values: Array, colour: str) -> Axes:
    values = values[np.isfinite(values)]
    if len(values):
        low, high = values.min(), values.max()
        # Runs that agree to the last digits still need bins of some width.
        pad = 0.0 if high - low > 1e-9 * max(abs(low), abs(high)) else 0.01 * abs(low) or 0.5
        bins = int(np.clip(np.sqrt(len(values)), FEWEST_BINS, MOST_BINS)) | 1
        axes.hist(values, bins, range=(low - pad, high + pad), color=colour, rwidth=0.9)
        axes.locator_params(axis="y", integer=True)
        axes.locator_params(axis="x", nbins=4)
    return axes


def by_case(outcomes: Outcomes, cases: Sequence[Json], new_panel: NewPanel) -> list[Axes]:
    """Against the swept value if that is one number, and otherwise against the case's number."""
    xlabel, places = "case", np.arange(len(cases), dtype=float)
    with suppress(ValueError):
        (swept,) = cases[0]["values"]
        places = style.drawable([float(case["values"][swept]) for case in cases])
        xlabel = bracketed(swept, outcomes.swept_unit(swept))
    panels = []
    for name in outcomes.tightest[:MOST_PLOTS]:
        axes = new_panel(f"Margin of {name}", xlabel, bracketed("margin", outcomes.unit(name)))
        panels.append(_spreads(axes, places, [c["margin_quantiles"].get(name) for c in cases]))
    costs = [case["cost_quantiles"] for case in cases]
    panels.append(_spreads(new_panel("Cost", xlabel, "cost"), places, costs))
    is_short = np.array([case["certified"] < case["runs"] for case in cases])
    for axes in panels:
        for place in places[is_short & np.isfinite(places)]:
            axes.axvline(place, color=style.RED, linestyle="--", linewidth=0.8)
    return panels


def legend_by_case(outcomes: Outcomes) -> tuple[Key, ...]:
    return SPREAD_KEYS if outcomes.certified == outcomes.runs else (*SPREAD_KEYS, UNCERTIFIED_KEY)


def _spreads(axes: Axes, places: Array, spreads: Sequence[Json | None]) -> Axes:
    least, low, median, high, most = style.drawable(
        [list(spread.values()) if spread else [np.nan] * len(QUANTILES) for spread in spreads]
    ).T
    axes.vlines(places, least, most, color=style.GREY, linewidth=0.8)
    axes.vlines(places, low, high, color=style.PALE_BLUE, linewidth=min(7, 120 / len(places)))
    axes.plot(places, median, "o", color=style.BLUE, markersize=3)
    axes.locator_params(axis="x", integer=bool((places % 1 == 0).all()))
    return axes
