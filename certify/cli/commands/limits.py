"""The `limits` command."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import certify
from certify.cli.cells import brief, labelled, labels_for_json
from certify.cli.flags import no_effect
from certify.cli.options import (
    DEFAULT_OUT,
    JsonOption,
    MethodOption,
    OutOption,
    ProblemArgument,
    TimeLimitOption,
    output_path,
)
from certify.cli.printing import print_json, print_table, say
from certify.cli.summaries import has_law
from certify.cli.waiting import progress
from certify.support.figures import figure
from certify.support.launching import processor_count
from proofs_checks.verdict import Verdict

if TYPE_CHECKING:
    from certify.studies.limits import Limits


def limits(
    problem: ProblemArgument,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIMIT",
            help="Seek only disturbance, initial, parameter, sensor, delay, margins or "
            "margin:NAME. Repeatable.",
        ),
    ] = None,
    max_scale: Annotated[
        float, typer.Option(metavar="FACTOR", help="The largest scale to try.")
    ] = 1000,
    max_delay: Annotated[
        int, typer.Option(metavar="STEPS", help="The longest delay to try.")
    ] = 100,
    workers: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="Processes for slow searches; by default one a core."
        ),
    ] = None,
    time_limit: TimeLimitOption = None,
    method: MethodOption = None,
    out: OutOption = DEFAULT_OUT,
    as_json: JsonOption = False,
) -> int:
    """Find the largest disturbance, delay or margin it can certify."""
    loaded = certify.load(problem, method=method and method.value)
    with progress("Designing", time_limit) as report:
        found = certify.limits(
            loaded,
            only=only or None,
            max_scale=max_scale,
            max_delay=max_delay,
            workers=workers or processor_count(),
            progress=report,
        )
    paths = _save(found, out, problem)
    _warn_of_idle_flags(found)
    if as_json:
        labels = labels_for_json(found.as_given.certificate["problem"])
        print_json(found.to_dict() | labels | {"certificates": paths})
    else:
        say(f"{loaded.name} ({loaded.method} method)")
        _print_limits(found, paths)
    certified = paths or found.as_given.verdict == Verdict.CERTIFIED
    return 0 if certified else Verdict.INCONCLUSIVE.exit_code


def _warn_of_idle_flags(found: "Limits") -> None:
    sought = list(found.details)
    if "delay_steps" not in sought:
        no_effect("--only leaves out the delay", "--max-delay")
    if sought == ["delay_steps"]:
        no_effect("only the delay is sought", "--max-scale")
    if len(sought) == 1:
        no_effect("a single limit is sought in one process", "--workers")


def _title(found: "Limits", name: str) -> str:
    """Scales and steps have no unit."""
    kind, is_margin, constraint = name.partition(":")
    problem = found.as_given.certificate["problem"]
    return f"{kind}:{labelled(problem, constraint)}" if is_margin else name


def _save(found: "Limits", out: Path, source: str) -> dict[str, str]:
    """A constraint's name can be any text, so its file is told apart by the constraint's number."""
    from certify.problem.problem import model_of  # here, so that --help does not wait for NumPy

    numbers = {name: i for i, name in enumerate(model_of(found.as_given.problem).constraints, 1)}
    paths = {}
    for name, limit in found.details.items():
        kind, is_margin, constraint = name.partition(":")
        if is_margin:
            kind += f"-{numbers[constraint]}-{re.sub(r'[^A-Za-z0-9_]+', '_', constraint)[:30]}"
        if limit.result:
            paths[name] = str(limit.result.save(output_path(out, source, f"{kind}.json")))
    return paths


def _print_limits(found: "Limits", paths: dict[str, str]) -> None:
    given = found.as_given
    why = "" if given.verdict == Verdict.CERTIFIED else f": {given.reason}"
    say(f"As it stands, the problem is {given.verdict}{why}")
    print_table(
        ("Limit", "As given", "Largest certified", "Not certified at"),
        (
            (
                _title(found, name),
                figure(limit.given),
                brief(limit.value, -1) + " or more" * limit.capped,
                brief(limit.failed_at),
            )
            for name, limit in found.details.items()
        ),
    )
    how = (
        "law stays as it is given"
        if has_law(given)
        else "controller is designed anew for each value"
    )
    say(f"Each limit is pushed alone, and the {how}.")
    say()
    say("What ends each search:")
    for name, limit in found.details.items():
        say(f"  {name}: {limit.note}")
    if paths:
        say()
        say("Certificates:")
    for path in paths.values():
        say(f"  {path}")
