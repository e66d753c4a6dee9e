"""The commands that make and check certificates."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import certify
from certify.cli import idle_flags, summaries
from certify.cli.bounds_summary import print_bounds
from certify.cli.cells import labels_for_json
from certify.cli.flags import no_effect
from certify.cli.options import (
    DEFAULT_OUT,
    CertificatesArgument,
    Engine,
    EngineOption,
    JsonOption,
    Method,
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
from certify.cli.printing import print_json, print_warnings, say
from certify.cli.waiting import progress


class Scoring(StrEnum):
    LINEAR = "linear"
    NONLINEAR = "nonlinear"


def run(
    problem: ProblemArgument,
    controller: ModeOption = Mode.FUSED,
    disturbance: Annotated[
        str,
        typer.Option(
            metavar="uniform|vertex|zero|FILE",
            help="Draw each disturbance within its range or at an end of it, leave it at zero, "
            "or read it from a table.",
        ),
    ] = "uniform",
    initial: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Fix a state's start. Repeatable."),
    ] = None,
    seed: SeedOption = 0,
    further_steps: Annotated[
        int, typer.Option(min=0, metavar="N", help="Under [hold], go on past the last step.")
    ] = 0,
    cloud: Annotated[str | None, typer.Option(metavar="URL", help="Plan on this service.")] = None,
    journal: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Record each step as it happens.")
    ] = None,
    policy: Annotated[
        int,
        typer.Option(min=1, max=2, metavar="1|2", help="The lipschitz method's switching policy."),
    ] = 2,
    scoring: Annotated[
        Scoring,
        typer.Option(
            metavar="|".join(Scoring),
            help="The model that scores the lipschitz method's local plans.",
        ),
    ] = Scoring.LINEAR,
    replan: ReplanOption = False,
    engine: EngineOption = Engine.PYTHON,
    time_limit: TimeLimitOption = None,
    method: MethodOption = None,
    out: OutOption = DEFAULT_OUT,
    as_json: JsonOption = False,
) -> int:
    """Simulate the closed loop once, and certify that run."""
    from certify.problem.problem import model_of  # here, so that --help does not wait for NumPy

    loaded, starts = (
        certify.load(problem, method=method and method.value),
        assignments(initial, "--initial"),
    )
    model = model_of(loaded)
    idle_flags.of_controller([model], controller)
    idle_flags.of_switch(model, controller)
    idle_flags.of_draws([model], disturbance, fixed=starts)
    options: dict[str, Any] = {
        "controller": controller.value,
        "policy": policy,
        "further_steps": further_steps,
        "scoring": scoring.value,
        "replan": replan,
        "engine": engine.value,
    }
    with progress("Planning and running", time_limit):
        result = certify.run(
            loaded,
            disturbance=disturbance,
            initial=starts,
            seed=seed,
            cloud=cloud,
            journal=journal,
            **options,
        )
    idle_flags.of_outcome(result, controller, replan, engine)
    if result.certificate["notes"].get("cloud", "").startswith("the plan came from"):
        no_effect("the service searched for the plan, under its own limit", "--time-limit")
    return summaries.hand_over(result, output_path(out, problem, "run.json"), as_json)


def check(
    certificates: CertificatesArgument,
    problem: Annotated[
        str | None,
        typer.Option(metavar="PROBLEM", help="Reject it unless it is about this problem."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write the certificate here, as from a journal."),
    ] = None,
    as_json: JsonOption = False,
) -> int:
    """Check a certificate again, with no solver."""
    certificate, *later = certificates
    if later and out is not None:
        raise certify.BadInput(
            "each piece is a certificate of its own: give one at a time", "--out"
        )
    with progress("Checking"):
        result = certify.check(certificates if later else certificate, problem=problem)
    print_warnings(result.warnings)
    if out is not None:
        return summaries.hand_over(result, output_path(out, certificate, "json"), as_json)
    print_json(result.to_dict()) if as_json else summaries.print_result(result)
    return result.verdict.exit_code


def bounds(
    problem: ProblemArgument,
    time_limit: TimeLimitOption = None,
    method: Annotated[Method | None, typer.Option(hidden=True)] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where a certificate goes, if a claim fails.")
    ] = DEFAULT_OUT,
    as_json: JsonOption = False,
) -> int:
    """Show the lipschitz method's constants and tightened sets."""
    from certify.problem.problem import stored_form

    if method == Method.FEEDBACK:
        raise certify.BadInput(
            "only the lipschitz method has these bounds; try `certify audit`", "--method"
        )
    loaded = certify.load(problem, method="lipschitz")
    with progress("Bounding", time_limit) as report:
        found = certify.bounds(loaded, progress=report)
    saved = (
        {"certificate": str(found.claims.save(output_path(out, problem, "design.json")))}
        if found.claims
        else {}
    )
    if not saved:
        no_effect("a certificate is written only if a claimed constant fails", "--out")
    if as_json:
        print_json(found.to_dict() | saved | labels_for_json(stored_form(loaded)))
    else:
        print_bounds(found, stored_form(loaded), loaded.states)
    if saved and not as_json:
        say(f"Certificate: {saved['certificate']}")
    return found.claims.verdict.exit_code if found.claims else 0


def falsify(
    problem: ProblemArgument,
    samples: Annotated[
        int,
        typer.Option(min=1, metavar="N", help="Random trajectories, beside the optimised ones."),
    ] = 400,
    seed: SeedOption = 0,
    time_limit: TimeLimitOption = None,
    method: MethodOption = None,
    out: OutOption = DEFAULT_OUT,
    as_json: JsonOption = False,
) -> int:
    """Search for the worst trajectories, to test the proved margins."""
    from certify.problem.problem import model_of, stored_form

    loaded = certify.load(problem, method=method and method.value)
    with progress("Designing", time_limit) as report:
        found = certify.falsify(loaded, samples=samples, seed=seed, progress=report)
    path = found.result.save(output_path(out, problem, "design.json"))
    if not found.trajectories:
        no_effect("there is no plan to search under", "--samples", "--seed")
    idle_flags.of_draws([model_of(loaded)], "uniform")
    if as_json:
        labels = labels_for_json(stored_form(loaded))
        print_json(found.to_dict() | labels | {"certificate": str(path)})
    else:
        summaries.print_falsification(found)
        say(f"Certificate: {path}")
    return found.result.verdict.exit_code


def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Print this one.")] = None,
    as_json: JsonOption = False,
) -> int:
    """List the examples, or print one to start from."""
    from certify.problem.examples import example_path

    if name is not None:
        text = example_path(name).read_text(encoding="utf-8")
        print_json({"name": name, "text": text}) if as_json else print(text, end="")
    elif as_json:
        print_json({"examples": certify.examples()})
    else:
        for example, title in certify.examples().items():
            say(f"{example:<20}{title}")
    return 0
