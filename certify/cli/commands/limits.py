"""The `limits` command."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import certify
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
    """Find the largest disturbance, initial set, delay and margins that can be certified."""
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
    if as_json:
        print_json(found.to_dict() | {"certificates": paths})
    else:
        say(f"{loaded.name} ({loaded.method} method)")
        _print_limits(found, paths)
    certified = paths or found.as_given.verdict == Verdict.CERTIFIED
    return 0 if certified else Verdict.INCONCLUSIVE.exit_code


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
                name,
                figure(limit.given),
                figure(limit.value, -1) + " or more" * limit.capped,
                figure(limit.failed_at),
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
