"""The `compare` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import certify
from certify.cli.cells import DIGITS, brief, labels_for_json, print_about
from certify.cli.commands.audit import CsvOption, JunitOption
from certify.cli.flags import no_effect
from certify.cli.options import JsonOption, TimeLimitOption
from certify.cli.printing import (
    print_json,
    print_table,
    print_verdict,
    print_warnings,
    say,
)
from certify.cli.summaries import has_cost
from certify.cli.waiting import progress
from certify.support.files import write_atomically
from certify.support.quantities import amount, digits_apart
from proofs_checks.verdict import BadInput

if TYPE_CHECKING:
    from certify.studies.comparison import Comparison

SHOWN_KEYS = 20
MOST_DIGITS = 6  # that are spent on telling two margins apart
LARGEST_PERCENT = 1000  # a larger change is shown as a factor


def compare(
    old: Annotated[
        Path, typer.Argument(metavar="OLD", help="The earlier certificate, or a problem to audit.")
    ],
    new: Annotated[
        Path | None,
        typer.Argument(
            metavar="[NEW]",
            help="The later one. Without it, the law that OLD gives is set beside our controller.",
        ),
    ] = None,
    fail_on_shrink: Annotated[
        bool, typer.Option("--fail-on-shrink", help="Exit with 3 if a margin shrank or was lost.")
    ] = False,
    tolerance: Annotated[
        str,
        typer.Option(metavar="SHARE", help="Ignore changes up to this share, as 5% or 0.05."),
    ] = "0",
    junit: JunitOption = None,
    csv: CsvOption = None,
    time_limit: TimeLimitOption = None,
    as_json: JsonOption = False,
) -> int:
    """Compare the margins of two designs, or of your law and ours."""
    from certify.studies import exports
    from certify.studies.gates import BESIDE, comparison_gate

    with progress("Checking", time_limit) as report:
        found = certify.compare(old, new, tolerance=_share(tolerance), progress=report)
    gate = comparison_gate(found, fail_on_shrink, is_of_law=new is None)
    sides = ("Old", "New") if new else ("Our", "Your")
    print_warnings(found.new.warnings)
    if new and all(map(_is_certificate, (old, new))):
        no_effect("two certificates need no search for a plan", "--time-limit")
    if junit:
        write_atomically(junit, exports.junit_xml(found.new.problem.name, gate))
    if csv:
        write_atomically(csv, exports.comparison_csv(found))
    if as_json:
        outcome = {"verdict": gate.verdict.value, "reason": gate.reason}
        print_json(outcome | found.to_dict() | labels_for_json(found.new.certificate["problem"]))
    else:
        for side, path, result in zip(sides, (old, new), (found.old, found.new), strict=True):
            what = f"{side}: {path}" if new else f"{side} controller"
            say(f"{what}: {result.problem.name}, {result.verdict}")
        print_verdict(gate.verdict, gate.reason)
        _print_changes(found, sides, {} if new else BESIDE)
        if new:
            _print_differences(found.problem_changes)
    return gate.verdict.exit_code


def _is_certificate(side: Path) -> bool:
    """Of a side that was read: any other is a problem file or an example's name."""
    return side.is_file() and side.suffix.lower() != ".toml"


def _share(text: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        cause = f"expected a share such as 5% or 0.05, but found {text[:40]!r}"
        raise BadInput(cause, "--tolerance") from None


def _print_changes(found: "Comparison", sides: tuple[str, str], words: dict[str, str]) -> None:
    from certify.studies.comparison import units_in
    from certify.support.labels import bracketed

    rows = []
    for change in found.changes:
        units = dict.fromkeys(filter(None, units_in(found, change.name)))
        name = bracketed(change.name, ", then ".join(units))
        status = words.get(change.status, change.status) + ", redefined" * change.redefined
        fused, cloud = (change.old, change.new), (change.old_cloud, change.new_cloud)
        rows.append((name, *_moved(*fused), status))
        if cloud not in (fused, (None, None)):
            rows.append((f"  {'our ' * bool(words)}cloud plan alone", *_moved(*cloud), ""))
    print_table(("Constraint", *(f"{side} margin" for side in sides), "Change", "Status"), rows)
    print_about(found.new.certificate["problem"], (change.name for change in found.changes))
    if has_cost(found.old) or has_cost(found.new):
        say()
        costs = [brief(result.worst_case_cost, 1) for result in (found.old, found.new)]
        say(f"Worst-case cost: {sides[0].lower()} {costs[0]}, {sides[1].lower()} {costs[1]}")


def _print_differences(keys: list[str]) -> None:
    more = f" and {len(keys) - SHOWN_KEYS} more" if keys[SHOWN_KEYS:] else ""
    say(f"Changed in the problem: {', '.join(keys[:SHOWN_KEYS]) or 'nothing'}{more}")


def _moved(old: float | None, new: float | None) -> tuple[str, str, str]:
    share = "-"
    if old and new is not None:
        percent = 100 * (new - old) / old
        share = f"{percent:+.3g}%" if round(percent) < LARGEST_PERCENT else f"{new / old:.3g} times"
    digits = DIGITS if old is None or new is None else digits_apart(old, new)
    digits = digits if DIGITS < digits <= MOST_DIGITS else DIGITS
    return amount(old, -1, digits=digits), amount(new, -1, digits=digits), share
