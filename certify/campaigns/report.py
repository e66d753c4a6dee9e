"""A campaign's report: how its margins and costs are distributed, and its worst runs."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from certify.campaigns.outcomes import Outcomes
from certify.problem.problem import model_of
from certify.reporting import render, style
from certify.reporting.document import (
    Block,
    Code,
    Document,
    Facts,
    Flagged,
    Items,
    Key,
    Paragraph,
    Plots,
    Section,
    Table,
)
from certify.reporting.outcome_sections import warnings_section
from certify.results.terms import GIVEN
from certify.studies.exports import to_csv
from certify.support.figures import figure
from certify.support.files import write_atomically
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.statement import REPLANNING, assumptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PLOTS, MOST_COLUMNS = 11, 5
QUANTILES = ("Least", "5%", "Median", "95%", "Most")
SPREAD_KEYS = (
    Key("least to most", style.GREY),
    Key("5% to 95%", style.PALE_BLUE, "area"),
    Key("median", style.BLUE, "dot"),
)
UNCERTIFIED_KEY = Key("not every run is certified", style.RED, "dashed")


def save(outcomes: Outcomes, folder: Path, pdf: bool) -> Path:
    for stale in (*folder.glob("worst/case-*-run-*.json"), folder / "report.pdf"):
        with suppress(OSError):
            stale.unlink()
    for case, run in outcomes.worst:
        if name := outcomes.certificate_name((case, run)):
            outcomes.result(run, case=case).save(folder / name)
    write_atomically(folder / "runs.csv", to_csv(*outcomes.table()))
    return render.write(document(outcomes, saved=True), folder / "report.html", pdf=pdf)[0]


def document(outcomes: Outcomes, saved: bool) -> Document:
    summary, problem = outcomes.summary(), outcomes.settings.cases[0].problem
    least = outcomes.margins
    tightest = sorted(least, key=least.__getitem__)
    sections = [
        warnings_section(outcomes.warnings),
        Section("Campaign", _overview(outcomes, summary)),
        Section("Margins and costs", _distributions(outcomes, summary, tightest[:MOST_PLOTS])),
        Section("Sweep", _sweep(outcomes, summary["cases"], tightest)),
        Section("Worst runs", _worst(outcomes, summary["worst"], saved)),
        Section("Assumptions", _assumptions(outcomes)),
    ]
    return Document(problem.name, outcomes.verdict, outcomes.reason, sections, "Campaign report")


def _overview(outcomes: Outcomes, summary: Json) -> list[Block]:
    settings = outcomes.settings
    has_law = all("controller" in case.problem.to_dict() for case in settings.cases)
    controller = GIVEN.controller if has_law else settings.controller
    counts = (f"{summary[v]:,} {v}" for v in ("certified", "refuted", "inconclusive") if summary[v])
    facts = [
        ("Runs", ", ".join(counts)),
        ("Method", ", ".join(sorted({case.problem.method for case in settings.cases}))),
        (
            "Controller",
            controller
            + ", which may replan" * settings.replan
            + ", in C" * (settings.engine == "c"),
        ),
        ("Disturbances", settings.disturbance),
        ("Seeds", f"{settings.seed_of(0)} to {settings.seed_of(settings.runs - 1)}"),
    ]
    if swept := ", ".join(settings.cases[0].values):
        facts.append(("Swept", f"{swept}: {len(settings.cases):,} cases, with the same seeds"))
    caveat = (
        "Each certificate is a proof about its own run. The distributions are samples: the margins "
        "that hold for every allowed disturbance come from certify audit."
    )
    return [Facts(facts), Paragraph(caveat, quiet=True)]


def _quantile_cells(spread: Json | None, side: int = 0) -> list[str]:
    values = list(spread.values()) if spread else [None] * len(QUANTILES)
    return [figure(value, 0 if i else side, 5) for i, value in enumerate(values)]


def _distributions(outcomes: Outcomes, summary: Json, shown: Sequence[str]) -> list[Block]:
    certified = [o for o in outcomes.by_run.values() if o.verdict == "certified"]
    if not certified:
        return [Paragraph("No run is certified, so there is no margin or cost to show.")]
    rows = [
        [f"Margin of {name}", *_quantile_cells(spread, -1)]
        for name, spread in summary["margin_quantiles"].items()
    ]
    rows.append(["Cost", *_quantile_cells(summary["cost_quantiles"])])
    figures = [
        _histogram(name, "margin", style.drawable([o.margins.get(name) for o in certified]))
        for name in shown
    ]
    figures.append(_histogram("Cost", "cost", style.drawable([o.cost for o in certified])))
    caption = f"Over the {len(certified):,} certified runs. A margin is a run's least slack."
    plotted = "The number of runs at each value."
    if len(shown) < len(summary["margins"]):
        plotted += f" The {len(shown)} constraints with the least margins are drawn."
    return [Table(("", *QUANTILES), rows, caption), Plots(figures, plotted)]


def _histogram(title: str, unit: str, values: Array) -> "Figure":
    axes, values = style.panel(title, unit, height=1.9), values[np.isfinite(values)]
    if len(values):
        low, high = values.min(), values.max()
        # Runs that agree to the last digits still need bins of some width.
        pad = 0.0 if high - low > 1e-9 * max(abs(low), abs(high)) else 0.01 * abs(low) or 0.5
        bins = int(np.clip(np.sqrt(len(values)), 5, 41)) | 1
        colour = style.ORANGE if unit == "cost" else style.BLUE
        axes.hist(values, bins, range=(low - pad, high + pad), color=colour, rwidth=0.9)
        axes.locator_params(axis="y", integer=True)
        axes.locator_params(axis="x", nbins=4)
    return style.figure_of(axes)


def _sweep(outcomes: Outcomes, cases: Sequence[Json], tightest: Sequence[str]) -> list[Block]:
    if not cases[0]["values"]:
        return []
    columns, rows = tightest[:MOST_COLUMNS], []
    for number, (case, found) in enumerate(zip(outcomes.settings.cases, cases, strict=True)):
        tally = f"{found['certified']:,} of {found['runs']:,}"
        margins = (figure(found["margins"].get(name), -1, 4) for name in columns)
        cost = figure((found["cost_quantiles"] or {}).get("median"), 0, 5)
        whole = found["certified"] == found["runs"]
        cells: list[str | Flagged] = [str(number), case.label, tally if whole else Flagged(tally)]
        rows.append([*cells, *margins, cost])
    headers = ("Case", "Values", "Certified", *columns, "Median cost")
    caption = "Under each constraint, its least margin."
    table = Table(headers, rows, caption, "ll".ljust(len(headers), "r"))
    if not outcomes.certified:
        return [table]
    figures = [
        _by_case(name, cases, [case["margin_quantiles"].get(name) for case in cases])
        for name in tightest[:MOST_PLOTS]
    ]
    figures.append(_by_case("Cost", cases, [case["cost_quantiles"] for case in cases]))
    legend = SPREAD_KEYS if outcomes.certified == outcomes.runs else (*SPREAD_KEYS, UNCERTIFIED_KEY)
    return [table, Plots(figures, "Margins and cost, by case.", legend)]


def _by_case(title: str, cases: Sequence[Json], spreads: Sequence[Json | None]) -> "Figure":
    """Against the swept value if that is one number, and otherwise against the case's number."""
    xlabel, places = "case", np.arange(len(cases), dtype=float)
    with suppress(ValueError):
        (name,) = cases[0]["values"]
        xlabel, places = name, style.drawable([float(case["values"][name]) for case in cases])
    axes = style.panel(title, xlabel, height=1.9)
    least, low, median, high, most = style.drawable(
        [list(spread.values()) if spread else [np.nan] * len(QUANTILES) for spread in spreads]
    ).T
    axes.vlines(places, least, most, color=style.GREY, linewidth=0.8)
    axes.vlines(places, low, high, color=style.PALE_BLUE, linewidth=min(7, 120 / len(cases)))
    axes.plot(places, median, "o", color=style.BLUE, markersize=3)
    for place, case in zip(places, cases, strict=True):
        if case["certified"] < case["runs"] and np.isfinite(place):
            axes.axvline(place, color=style.RED, linestyle="--", linewidth=0.8)
    axes.locator_params(axis="x", integer=bool((places % 1 == 0).all()))
    return style.figure_of(axes)


def _worst(outcomes: Outcomes, worst: Sequence[Json], saved: bool) -> list[Block]:
    rows, reasons, names = [], [], []
    for run in worst:
        key, why = (run["case"], run["run"]), "; ".join(run["why"])
        name = outcomes.certificate_name(key)
        names += [name] if name else []
        reasons += [f"{outcomes.name_of(key)}: {run['reason']}"] if run["reason"] else []
        where = name if saved else name and f"result({key[1]}, case={key[0]})"
        cells: list[str | Flagged] = [outcomes.name_of(key), Flagged(why) if run["reason"] else why]
        rows.append([*cells, str(run["seed"]), figure(run["cost"], 0, 5), where or "none"])
    caption = "The kernel checked each of these certificates again when the campaign ended."
    blocks: list[Block] = [
        Table(("Run", "Why it is here", "Seed", "Cost", "Certificate"), rows, caption, "llrrl")
    ]
    blocks += [Items(reasons)] if reasons else []
    if saved and names:
        blocks.append(Paragraph("To check one, or to see its trajectories, run in this folder:"))
        blocks.append(Code(f"certify check {names[0]}\ncertify report {names[0]}"))
    return blocks


def _assumptions(outcomes: Outcomes) -> list[Block]:
    cases = outcomes.settings.cases
    replanning = [REPLANNING] * outcomes.settings.replan
    stated = [assumptions(model_of(case.problem)) + replanning for case in cases]
    blocks: list[Block] = [Items(stated[0])]
    if any(other != stated[0] for other in stated):
        note = f"These are for {cases[0].label}. Checking a certificate states those of its case."
        blocks.append(Paragraph(note, quiet=True))
    return blocks
