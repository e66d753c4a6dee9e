"""The `campaign` command."""

import sys
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import certify
from certify.cli import idle_flags
from certify.cli.cells import brief, labelled, labels_for_json
from certify.cli.flags import no_effect
from certify.cli.options import (
    DEFAULT_OUT,
    Engine,
    EngineOption,
    JsonOption,
    MethodOption,
    Mode,
    ModeOption,
    OutOption,
    ProblemArgument,
    ReplanOption,
    SeedOption,
    TimeLimitOption,
    assignments,
    output_path,
)
from certify.cli.printing import print_json, print_table, print_verdict, say
from certify.cli.waiting import progress

if TYPE_CHECKING:
    from certify.campaigns.outcomes import Outcomes
    from certify.campaigns.settings import Settings

INTERRUPTED = 130  # as for SIGINT: never one of the verdicts' codes


class Disturbance(StrEnum):
    UNIFORM = "uniform"
    VERTEX = "vertex"
    ZERO = "zero"


def campaign(
    problem: ProblemArgument,
    runs: Annotated[int, typer.Option(min=1, metavar="N", help="Runs of each swept case.")],
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUES", help="As m=1,2,5 or m=FIRST:LAST:COUNT. Repeatable."),
    ] = None,
    controller: ModeOption = Mode.FUSED,
    disturbance: Annotated[
        Disturbance,
        typer.Option(
            metavar="|".join(Disturbance),
            help="Draw each disturbance within its range or at an end of it, or leave it at zero.",
        ),
    ] = Disturbance.UNIFORM,
    seed: SeedOption = 0,
    replan: ReplanOption = False,
    engine: EngineOption = Engine.PYTHON,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Local processes; by default one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler instead.")
    ] = None,
    restart: Annotated[
        bool, typer.Option("--restart", help="Discard stored results, and start again.")
    ] = False,
    pdf: Annotated[bool, typer.Option("--pdf", help="Write the report as a PDF too.")] = False,
    time_limit: TimeLimitOption = None,
    method: MethodOption = None,
    out: OutOption = DEFAULT_OUT,
    as_json: JsonOption = False,
) -> int:
    """Make many certified runs; repeat the command to resume."""
    from certify.campaigns.conductor import outcomes_of
    from certify.campaigns.result import Campaign
    from certify.campaigns.settings import Settings
    from certify.problem.problem import stored_form

    loaded = certify.load(problem, method=method and method.value)
    folder = output_path(out, problem, "campaign")
    swept, stored = assignments(sweep, "--sweep"), stored_form(loaded)
    try:
        with progress("Starting", time_limit) as report:
            settings = Settings.checked(
                loaded, swept, runs, controller.value, disturbance.value, seed, replan, engine.value
            )
            settings = replace(settings, time_limit=time_limit)
            _warn_of_idle_flags(settings)
            outcomes = outcomes_of(settings, workers, scheduler, folder, restart, report)
            found = Campaign(outcomes)
            page = found.save(folder, pdf=pdf)
    except KeyboardInterrupt:
        print("Interrupted. The same command resumes from the runs so far.", file=sys.stderr)
        return INTERRUPTED
    summary = found.to_dict()
    for run in summary["worst"]:
        name = outcomes.certificate_name((run["case"], run["run"]))
        run["certificate"] = name and str(folder / name)
    files = {"report": str(page), "table": str(folder / "runs.csv")}
    if as_json:
        print_json(summary | files | {"resumed": outcomes.resumed} | labels_for_json(stored))
    else:
        say(loaded.name)
        _print_campaign(stored, outcomes, summary, page)
    return found.verdict.exit_code


def _warn_of_idle_flags(settings: "Settings") -> None:
    from certify.problem.problem import model_of

    models = [model_of(case.problem) for case in settings.cases]
    idle_flags.of_controller(models, Mode(settings.controller))
    idle_flags.of_draws(models, settings.disturbance)
    if "method" in settings.cases[0].values:
        no_effect("--sweep sets the method", "--method")


def _print_campaign(
    problem: dict[str, Any], outcomes: "Outcomes", summary: dict[str, Any], page: Path
) -> None:
    print_verdict(outcomes.verdict, outcomes.reason)
    if outcomes.resumed:
        say(f"  {outcomes.resumed:,} of them were already stored.")
    spreads = {
        f"Margin of {labelled(problem, name)}": s for name, s in summary["margin_quantiles"].items()
    }
    rows = (
        (name, brief(spread["min"], -1), brief(spread["median"]), brief(spread["max"]))
        for name, spread in (spreads | {"Cost": summary["cost_quantiles"]}).items()
        if spread
    )
    print_table(("Over certified runs", "Least", "Median", "Most"), rows)
    cases = (
        (
            ", ".join(f"{labelled(problem, name)} = {v}" for name, v in case.values.items()),
            f"{entry['certified']:,}",
            brief((entry["cost_quantiles"] or {}).get("median")),
        )
        for case, entry in zip(outcomes.settings.cases, summary["cases"], strict=True)
        if case.values
    )
    print_table(("Case", "Certified", "Median cost"), cases)
    say()
    say(f"Report, with the worst runs' certificates: {page}")
