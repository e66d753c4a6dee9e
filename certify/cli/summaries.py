"""Results as a person reads them in the terminal."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from certify.cli.printing import (
    print_assumptions,
    print_json,
    print_table,
    print_verdict,
    print_warnings,
    say,
)
from certify.support.figures import figure

if TYPE_CHECKING:
    from certify.design.bounds import Bounds
    from certify.design.falsify import Falsification
    from certify.results.result import Result
    from certify.results.terms import Terms

SHOWN_STEPS = 12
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
    problem = result.certificate["problem"]
    say(f"{problem.get('name', 'Untitled problem')} ({problem['method']} method)")
    print_verdict(result.verdict, result.reason, result.advice)
    for note in filter(None, map(result.certificate.get("notes", {}).get, ("cloud", "engine"))):
        say(f"  {note}")
    if result.kind == "run":
        print_table(
            ("Constraint", "Least slack"),
            ((name, figure(m, -1)) for name, m in result.margins.items()),
        )
        _print_stretches(result)
        _print_course(result)
    elif result.worst_case_cost is not None:
        headers = ["Constraint", *margin_headers(result)]
        rows = (
            (name, figure(m, -1), figure(result.cloud_margins[name], -1))[: len(headers)]
            for name, m in result.margins.items()
        )
        print_table(headers, rows)
        print_design_cost(result)
    print_assumptions(result.assumptions)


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
            f"Cost of {terms_in(result).controller}: {figure(result.cost)} nominal, at most "
            f"{figure(result.worst_case_cost, 1)}"
        )


def _print_course(result: "Result") -> None:
    from certify.results.result import finding_of
    from certify.results.terms import unmeasured

    finding, samples = finding_of(result), result.certificate["run"]["samples"]
    names = dict.fromkeys(("cloud", "hold"), "the given law") if has_law(result) else {}
    chosen = [sample["action"]["source"] for sample in samples if "action" in sample]
    sources = Counter(names.get(source, source) for source in chosen)
    if not sources or finding.rejected or finding.of_pieces:
        return
    hidden = ", ".join(unmeasured(finding.model))
    if hidden and result.margins:
        say(f"Nothing measures {hidden}: there a slack is a bound over the whole tube.")
    say()
    shares = ", ".join(f"{who} {count}" for who, count in sorted(sources.items()))
    cost = f"Cost {figure(result.cost)}" + ", on states that fit the measurements" * bool(hidden)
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
    rows = (
        (name, figure(result.cloud_margins.get(name), -1), figure(m))
        for name, m in found.margins.items()
    )
    print_table(("Constraint", "Proved margin", "Least reached"), rows)
    say()
    if ratio := summary["tube_ratio"]:
        say(
            f"Tube width over the spread reached: median {figure(ratio['median'], digits=4)}, "
            f"largest {figure(ratio['max'], digits=4)}"
        )
    if found.radius_used is not None:
        say(
            f"Share of the radius reached: {found.radius_used[1:].max():.1%} at most, "
            f"{found.radius_used[-1]:.1%} at the last step"
        )
    if has_cost(result):
        bound = figure(result.worst_case_cost, 1)
        say(f"Cost: {figure(found.worst_cost)} reached, at most {bound} proved")


def print_bounds(found: "Bounds", states: tuple[str, ...]) -> None:
    say("Split: x+ = A x + B u + f(x, u) + the effect of the disturbances")
    for name, matrix in (("A", found.A), ("B", found.B)):
        say(f"  {name} = [{'; '.join(' '.join(map(figure, row)) for row in matrix)}]")
    for state, formula in zip(states, found.formulas.get("f", ()), strict=False):
        say(f"  f[{state}] = {formula}")
    rows = (
        (name, figure(lower, -1), figure(upper, 1))
        for name, (lower, upper) in found.brackets.items()
    )
    print_table(("Constant", "At least", "At most"), rows)
    say()
    say("Closed forms, with rho = a + L_f, k steps done and n steps left:")
    for name, formula in found.formulas.items():
        if name != "f":
            say(f"  {name} = {formula}")
    last = len(found.delta) - 1
    steps = sorted({round(i * last / SHOWN_STEPS) for i in range(SHOWN_STEPS + 1)})
    print_table(("Step", "delta"), ((str(step), figure(found.delta[step], 1)) for step in steps))
    sets = found.to_dict()["polytopes"]
    print_table(
        ("Tightened row", "Step", "Limit", "Less delta h(G)"),
        (
            (
                f"{name}: {_row(row, states)}",
                str(entry["step"]),
                figure(limit),
                "-inf" if less is None else figure(less),
            )
            for entry in sets
            if entry["step"] in steps or len(sets) <= SHOWN_STEPS
            for name, row, limit, less in zip(
                entry["constraints"], entry["G"], entry["g"], entry["tightened"], strict=True
            )
        ),
    )
    say()
    if found.claims:
        print_verdict(found.claims.verdict, found.claims.reason)
    for sentence in found.obstacles:
        say(sentence)


def _row(slopes: list[float], states: tuple[str, ...]) -> str:
    factors = {1.0: "", -1.0: "-"}
    parts = [
        factors.get(slope, f"{figure(slope)} ") + name
        for slope, name in zip(slopes, states, strict=True)
        if slope
    ]
    return " + ".join(parts).replace("+ -", "- ") or "0"
