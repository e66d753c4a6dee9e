"""The `audit` command."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import certify
from certify.cli.cells import brief, labelled, print_about
from certify.cli.options import (
    DEFAULT_OUT,
    JsonOption,
    MethodOption,
    OutOption,
    ProblemArgument,
    TimeLimitOption,
    output_path,
)
from certify.cli.printing import (
    print_assumptions,
    print_json,
    print_table,
    print_verdict,
    print_warnings,
    say,
)
from certify.cli.summaries import has_law, margin_headers, print_design_cost, terms_in
from certify.cli.waiting import progress
from certify.support.figures import figure
from certify.support.files import write_atomically

if TYPE_CHECKING:
    from certify.design.margins import Margin, Saturation
    from certify.results.result import Result
    from certify.studies.gates import Gate

JunitOption = Annotated[
    Path | None, typer.Option("--junit", metavar="FILE", help="Also write JUnit XML.")
]
CsvOption = Annotated[
    Path | None, typer.Option("--csv", metavar="FILE", help="Also write the margins as CSV.")
]
SHOWN_CAUSES = 8
TO_REACH_A_MARGIN = (
    "The planner spends slack to lower the cost. To make it keep some, declare `margin` in the "
    "constraint; `certify limits` finds the largest that can be declared."
)
WHICH_CONTROLLER = (
    '"Fused" is the default controller, and "cloud plan" its plan with no local MPC.',
    "The planner spends slack to lower the cost: to keep some, give a constraint a `margin`.",
)
TO_RETUNE = (
    "The margins are those of the law under [controller], so retune that. `certify compare` shows "
    "what our controller keeps on the same task."
)


def audit(
    problem: ProblemArgument,
    min_margin: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]VALUE",
            help="Exit with 3 unless this margin is proved, for every constraint or for one. "
            "Repeatable.",
        ),
    ] = None,
    junit: JunitOption = None,
    csv: CsvOption = None,
    time_limit: TimeLimitOption = None,
    method: MethodOption = None,
    out: OutOption = DEFAULT_OUT,
    as_json: JsonOption = False,
) -> int:
    """Design a controller, or take yours, and prove every margin."""
    from certify.design.margins import explain_margins, falsify_constraints, input_saturation
    from certify.studies import exports
    from certify.studies.gates import audit_gate, required_margins

    loaded = certify.load(problem, method=method and method.value)
    required = required_margins(loaded, min_margin or [], "--min-margin")
    with progress("Designing", time_limit) as report:
        result = certify.audit(loaded, progress=report)
        path = result.save(output_path(out, problem, "design.json"))
        report("Searching for worst cases")
        margins = explain_margins(result, falsify_constraints(result))
    print_warnings(result.warnings)
    inputs, gate = input_saturation(result), audit_gate(result, margins, required)
    if junit:
        write_atomically(junit, exports.junit_xml(loaded.name, gate))
    if csv:
        write_atomically(csv, exports.margins_csv(margins, required, gate))
    if as_json:
        found = result.to_dict() | {
            "certificate": str(path),
            "certificate_verdict": result.verdict.value,
            "constraints": {margin.name: margin.to_dict() for margin in margins},
            "saturation": {use.name: use.to_dict() for use in inputs},
            "required_margins": {name: float(value) for name, value in required.items()},
        }
        if gate.verdict != result.verdict:
            found["verdict"] = gate.verdict.value
            found["reason"] = f"{gate.reason}. {_to_reach_a_margin(result)}"
        print_json(found)
    else:
        _print_audit(result, gate, margins, inputs)
        say()
        say(f"Certificate: {path}")
    return gate.verdict.exit_code


def _to_reach_a_margin(result: "Result") -> str:
    return TO_RETUNE if has_law(result) else TO_REACH_A_MARGIN


def _print_audit(
    result: "Result", gate: "Gate", margins: Sequence["Margin"], inputs: Sequence["Saturation"]
) -> None:
    from certify.results.result import finding_of

    say(f"{result.problem.name} ({result.problem.method} method)")
    advice = result.advice if gate.verdict == result.verdict else [_to_reach_a_margin(result)]
    print_verdict(gate.verdict, gate.reason, advice)
    design = finding_of(result).design
    tube = design.tube if design else None
    if tube and not (tube.stopped and tube.stopped.step == 0):
        _print_margins(result, margins)
        problem = result.certificate["problem"]
        _print_consumers(problem, margins, terms_in(result).nominal)
        used = "The law's range" if has_law(result) else "Cloud plan's range"
        _print_saturation(problem, inputs, used)
    print_design_cost(result)
    print_assumptions(result.assumptions)


def _print_margins(result: "Result", margins: Sequence["Margin"]) -> None:
    proved, headers = result.verdict == "certified", margin_headers(result)
    problem = result.certificate["problem"]
    sides = [_proved(m.proved, m) for m in margins], [_proved(m.cloud, m) for m in margins]
    columns = {
        "Constraint": [labelled(problem, m.name) for m in margins],
        "Declared": [figure(m.declared) for m in margins],
        **dict(zip(headers, sides, strict=False)),
        "Tube's slack (no proof)": [brief(m.bound, -1) for m in margins],
        "At step": [figure(m.step) for m in margins],
        "Worst found": [brief(m.reached, 1) for m in margins],
    }
    hidden = ["Tube's slack (no proof)"] if proved else headers
    hidden += [] if any(m.declared for m in margins) else ["Declared"]
    shown = {header: cells for header, cells in columns.items() if header not in hidden}
    if any(m.step is not None for m in margins):
        print_table(list(shown), zip(*shown.values(), strict=True))
        print_about(problem, (m.name for m in margins))
    _print_how_to_read(result, margins)


def _print_how_to_read(result: "Result", margins: Sequence["Margin"]) -> None:
    if result.verdict == "certified" and margins:
        whose = "law's" if has_law(result) else "cloud plan's"
        say(f"The {whose} true margin lies between its proved margin and the worst found.")
        for line in [] if has_law(result) else WHICH_CONTROLLER:
            say(line)
    if any(m.proved != m.cloud for m in margins):
        say("A local plan may use up slack, down to the margin that the constraint declares.")


def _proved(value: float | None, margin: "Margin") -> str:
    """A declared 0.1 is proved exactly, though the float below it is what is stored."""
    return brief(None if value is None else max(value, margin.declared), -1)


def _print_consumers(problem: dict[str, Any], margins: Sequence["Margin"], nominal: str) -> None:
    rows = []
    for margin in (m for m in margins if m.consumers):
        total = sum(margin.consumers.values())
        causes = [(cause, size) for cause, size in margin.consumers.items() if size > 0]
        if others := causes[SHOWN_CAUSES:]:
            causes[SHOWN_CAUSES:] = [(f"{len(others)} more", sum(size for _, size in others))]
        title = f"{labelled(problem, margin.name)}, step {margin.step}: {nominal} leaves"
        rows.append((title, brief(margin.nominal), ""))
        rows += [(f"  less {cause}", brief(size), f"{size / total:.0%}") for cause, size in causes]
    print_table(("What consumes each margin (estimated)", "Slack", "Share"), rows)


def _print_saturation(problem: dict[str, Any], inputs: Sequence["Saturation"], used: str) -> None:
    print_table(
        ("Input", "Limits", used, "Headroom", "At step", "Steps saturated"),
        (
            (
                labelled(problem, use.name),
                f"{figure(use.low)} to {figure(use.high)}",
                f"{brief(use.least, -1)} to {brief(use.greatest, 1)}",
                brief(use.headroom, -1),
                str(use.step),
                f"{len(use.saturated_steps)} of {use.steps}",
            )
            for use in inputs
        ),
    )
    print_table(
        ("Input", "Rate limit", "Largest change"),
        (
            (labelled(problem, use.name), figure(use.rate_limit), brief(use.largest_change, 1))
            for use in inputs
            if use.rate_limit is not None
        ),
    )
