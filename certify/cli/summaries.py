"""Results as a person reads them in the terminal."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from certify.cli.cells import brief, labelled, print_about
from certify.cli.printing import (
    print_assumptions,
    print_json,
    print_table,
    print_verdict,
    print_warnings,
    say,
)

if TYPE_CHECKING:
    from certify.design.falsify import Falsification
    from certify.results.result import Result
    from certify.results.terms import Terms

SHOWN_STRETCHES = 12


def hand_over(result: "Result", path: Path, as_json: bool) -> int:
    """Saves the certificate, and prints the result."""
    result.save(path)
    print_warnings(result.warnings)
    if as_json:
        print_json(result.to_dict() | {"certificate": str(path)})
    else:
        print_result(result)
        say()
        say(f"Certificate: {path}")
    return result.verdict.exit_code


def print_result(result: "Result") -> None:
    from certify.results.result import finding_of

    problem = result.certificate["problem"]
    say(f"{problem.get('name', 'Untitled problem')} ({problem['method']} method)")
    print_verdict(result.verdict, result.reason, result.advice)
    for note in filter(None, map(result.certificate.get("notes", {}).get, ("cloud", "engine"))):
        say(f"  {note}")
    if finding_of(result).rejected:  # its assumptions and figures would imply a proof
        return
    if result.kind == "run":
        rows = ((labelled(problem, name), brief(m, -1)) for name, m in result.margins.items())
        print_table(("Constraint", "Proved margin"), rows)
        print_about(problem, result.margins)
        _print_stretches(result)
        _print_course(result)
    elif result.worst_case_cost is not None:
        _print_design_margins(result)
        print_design_cost(result)
    print_assumptions(result.assumptions)


def _print_design_margins(result: "Result") -> None:
    problem, headers = result.certificate["problem"], ["Constraint", *margin_headers(result)]
    rows = (
        (labelled(problem, name), brief(m, -1), brief(result.cloud_margins[name], -1))
        for name, m in result.margins.items()
    )
    print_table(headers, (row[: len(headers)] for row in rows))
    print_about(problem, result.margins)


def has_law(result: "Result") -> bool:
    return "controller" in result.certificate["problem"]


def has_cost(result: "Result") -> bool:
    return "cost" in result.certificate["problem"]


def terms_in(result: "Result") -> "Terms":
    from certify.results.terms import GIVEN, PLANNED  # here, so that --help does not wait for NumPy

    return GIVEN if has_law(result) else PLANNED


def margin_headers(result: "Result") -> list[str]:
    """No other controller takes over from a given law, so it has one margin."""
    return ["Proved margin"] if has_law(result) else ["Margin, fused", "Margin, cloud plan"]


def print_design_cost(result: "Result") -> None:
    if result.worst_case_cost is not None and has_cost(result):
        say()
        say(
            f"Cost of {terms_in(result).controller}: {brief(result.cost)} nominal, at most "
            f"{brief(result.worst_case_cost, 1)}"
        )


def _print_course(result: "Result") -> None:
    from certify.results.result import finding_of
    from certify.results.terms import unmeasured

    finding, samples = finding_of(result), result.certificate["run"]["samples"]
    names = dict.fromkeys(("cloud", "hold"), "the given law") if has_law(result) else {}
    chosen = [sample["action"]["source"] for sample in samples if "action" in sample]
    sources = Counter(names.get(source, source) for source in chosen)
    if not sources or finding.of_pieces:
        return
    hidden = ", ".join(unmeasured(finding.model))
    if hidden and result.margins:
        say(f"Nothing measures {hidden}: there a margin is a bound over the whole tube.")
    say()
    shares = ", ".join(f"{who} {count}" for who, count in sorted(sources.items()))
    cost = f"Cost {brief(result.cost)}" + ", on states that fit the measurements" * bool(hidden)
    say(
        f"{cost}; steps in control: {shares}" if has_cost(result) else f"Steps in control: {shares}"
    )


def _print_stretches(result: "Result") -> None:
    """Only a run that may replan has more than its verdict to tell."""
    stretches = result.stretches
    if result.verdict == "certified" or "replan" not in result.certificate["run"] or not stretches:
        return
    say()
    for stretch in stretches[:SHOWN_STRETCHES]:
        state = "certified" if stretch["certified"] else f"not certified: {stretch['cause']}"
        say(f"Steps {stretch['first']} to {stretch['last']}: {state}")
    if len(stretches) > SHOWN_STRETCHES:
        say(f"And {len(stretches) - SHOWN_STRETCHES} more stretches; --json has them all")


def print_falsification(found: "Falsification") -> None:
    result, summary = found.result, found.to_dict()
    print_verdict(result.verdict, result.reason, result.advice)
    if not found.trajectories:
        return
    say()
    controller = terms_in(result).controller
    say(f"{found.trajectories} trajectories under {controller}; {found.escapes} left the tube")
    problem = result.certificate["problem"]
    rows = (
        (labelled(problem, name), brief(result.cloud_margins.get(name), -1), brief(m, 1))
        for name, m in found.margins.items()
    )
    print_table(("Constraint", "Proved margin", "Worst found"), rows)
    print_about(problem, found.margins)
    say()
    if ratio := summary["tube_ratio"]:
        say(
            f"Tube width over the spread reached: median {brief(ratio['median'])}, "
            f"largest {brief(ratio['max'])}"
        )
    if found.radius_used is not None:
        say(
            f"Share of the radius reached: {found.radius_used[1:].max():.1%} at most, "
            f"{found.radius_used[-1]:.1%} at the last step"
        )
    if has_cost(result):
        bound = brief(result.worst_case_cost, 1)
        say(f"Cost: {brief(found.worst_cost)} is the worst found, and at most {bound} is proved")
