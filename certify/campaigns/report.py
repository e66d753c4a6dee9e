"""A campaign's report: how its margins and costs are distributed, and its worst runs."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from certify.campaigns import plots
from certify.campaigns.outcomes import Outcomes
from certify.problem.problem import model_of
from certify.reporting import render, style
from certify.reporting.controller_section import MODES
from certify.reporting.document import (
    Block,
    Code,
    Document,
    Facts,
    Flagged,
    Items,
    Paragraph,
    Plots,
    Section,
    Table,
)
from certify.reporting.outcome_sections import warnings_section
from certify.reporting.wording import prose, sentence
from certify.results.terms import GIVEN
from certify.studies.exports import to_csv
from certify.studies.problem_blocks import description, requirements
from certify.studies.sheets import own_figure
from certify.support.files import write_atomically
from certify.support.labels import bracketed, labelled
from certify.support.quantities import amount
from proofs_checks.shapes import Json
from proofs_checks.statement import REPLANNING, assumptions

MOST_COLUMNS = 5
QUANTILES = ("Least", "5%", "Median", "95%", "Most")


def save(outcomes: Outcomes, folder: Path, pdf: bool) -> Path:
    for stale in (*folder.glob("worst/case-*-run-*.json"), folder / "report.pdf"):
        with suppress(OSError):
            stale.unlink()
    for case, run in outcomes.worst:
        if name := outcomes.certificate_name((case, run)):
            outcomes.result(run, case=case).save(folder / name)
    write_atomically(folder / "runs.csv", _runs_csv(outcomes))
    return render.write(document(outcomes, saved=True), folder / "report.html", pdf=pdf)[0]


def _runs_csv(outcomes: Outcomes) -> str:
    """A CSV has no place for a column's unit but a column of its own. Those come last."""
    headers, rows = outcomes.table()
    labels = {f"unit of {header}": unit for header, unit in outcomes.column_units.items()}
    labels |= {f"about {header}": about for header, about in outcomes.column_abouts.items()}
    return to_csv([*headers, *labels], ([*row, *labels.values()] for row in rows))


def document(outcomes: Outcomes, saved: bool) -> Document:
    summary, problem = outcomes.summary(), outcomes.settings.cases[0].problem
    of_case = f"As in the case {label}." if (label := outcomes.settings.cases[0].label) else ""
    constraints = requirements(outcomes.problem, model_of(problem).constraints, of_case)
    sections = [
        warnings_section(outcomes.warnings),
        Section("Campaign", _overview(outcomes, summary) + description(problem)),
        Section("Constraints", constraints),
        Section("Margins and costs", _distributions(outcomes, summary)),
        Section("Sweep", _sweep(outcomes, summary["cases"])),
        Section("Worst runs", _worst(outcomes, summary["worst"], saved)),
        Section("Assumptions", _assumptions(outcomes)),
    ]
    lead = prose(sentence(outcomes.reason))
    return Document(problem.name, outcomes.verdict, lead, sections, "Campaign report")


def _overview(outcomes: Outcomes, summary: Json) -> list[Block]:
    settings = outcomes.settings
    has_law = all("controller" in case.problem.to_dict() for case in settings.cases)
    controller = GIVEN.controller if has_law else settings.controller
    controller += ", which may replan" * settings.replan + ", in C" * (settings.engine == "c")
    counts = (f"{summary[v]:,} {v}" for v in ("certified", "refuted", "inconclusive") if summary[v])
    facts = [
        ("Runs", ", ".join(counts)),
        ("Method", ", ".join(sorted({case.problem.method for case in settings.cases}))),
        ("Controller", controller + ("" if has_law else f": it {MODES[settings.controller]}")),
        ("Disturbances", settings.disturbance),
        ("Seeds", f"{settings.seed_of(0)} to {settings.seed_of(settings.runs - 1)}"),
    ]
    if swept := ", ".join(bracketed(k, outcomes.swept_unit(k)) for k in settings.cases[0].values):
        facts.append(("Swept", f"{swept}: {len(settings.cases):,} cases, with the same seeds"))
    caveat = (
        "Each certificate is a proof about its own run. The distributions are samples: the margins "
        "that hold for every allowed disturbance come from certify audit."
    )
    return [Facts(facts), Paragraph(caveat, quiet=True)]


def _quantile_cells(spread: Json | None, side: int = 0) -> list[str]:
    values = list(spread.values()) if spread else [None] * len(QUANTILES)
    return [amount(value, side) for value in values]


def _distributions(outcomes: Outcomes, summary: Json) -> list[Block]:
    if not outcomes.certified:
        return [Paragraph("No run is certified, so there is no margin or cost to show.")]
    rows = [
        [f"Margin of {labelled(outcomes.problem, name)}", *_quantile_cells(spread, -1)]
        for name, spread in summary["margin_quantiles"].items()
    ]
    rows.append(["Cost", *_quantile_cells(summary["cost_quantiles"])])
    figures = list(map(style.figure_of, plots.histograms(outcomes, own_figure)))
    caption = f"Over the {outcomes.certified:,} certified runs. "
    caption += "A margin is a run's least slack, rounded down."
    plotted = "The number of runs at each value."
    if len(summary["margins"]) > plots.MOST_PLOTS:
        plotted += f" The {plots.MOST_PLOTS} constraints with the least margins are drawn."
    return [Table(("", *QUANTILES), rows, caption), Plots(figures, plotted)]


def _sweep(outcomes: Outcomes, cases: Sequence[Json]) -> list[Block]:
    if not cases[0]["values"]:
        return []
    columns, rows = outcomes.tightest[:MOST_COLUMNS], []
    for number, (case, found) in enumerate(zip(outcomes.settings.cases, cases, strict=True)):
        tally = f"{found['certified']:,} of {found['runs']:,}"
        margins = (amount(found["margins"].get(name), -1) for name in columns)
        cost = amount((found["cost_quantiles"] or {}).get("median"))
        whole = found["certified"] == found["runs"]
        cells: list[str | Flagged] = [str(number), case.label, tally if whole else Flagged(tally)]
        rows.append([*cells, *margins, cost])
    named = (labelled(outcomes.problem, name) for name in columns)
    headers = ("Case", "Values", "Certified", *named, "Median cost")
    caption = "Under each constraint, its least margin."
    table = Table(headers, rows, caption, "ll".ljust(len(headers), "r"))
    if not outcomes.certified:
        return [table]
    figures = list(map(style.figure_of, plots.by_case(outcomes, cases, own_figure)))
    return [table, Plots(figures, "Margins and cost, by case.", plots.legend_by_case(outcomes))]


def _worst(outcomes: Outcomes, worst: Sequence[Json], saved: bool) -> list[Block]:
    rows, reasons, names = [], [], []
    for run in worst:
        key, why = (run["case"], run["run"]), "; ".join(run["why"])
        name = outcomes.certificate_name(key)
        names += [name] if name else []
        reasons += [f"{outcomes.name_of(key)}: {run['reason']}"] if run["reason"] else []
        where = name if saved else name and f"result({key[1]}, case={key[0]})"
        cells: list[str | Flagged] = [outcomes.name_of(key), Flagged(why) if run["reason"] else why]
        rows.append([*cells, str(run["seed"]), amount(run["cost"]), where or "none"])
    caption = "Each of these certificates was checked again when the campaign ended."
    blocks: list[Block] = [
        Table(("Run", "Why it is here", "Seed", "Cost", "Certificate"), rows, caption, "llrrl")
    ]
    blocks += [Items(list(map(prose, reasons)))] if reasons else []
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
