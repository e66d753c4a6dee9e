"""The `replay` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import certify
from certify.cli import idle_flags
from certify.cli.cells import labels_for_json
from certify.cli.options import (
    DEFAULT_OUT,
    JsonOption,
    OutOption,
    ProblemArgument,
    TimeLimitOption,
    assignments,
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
from certify.cli.waiting import progress

if TYPE_CHECKING:
    from certify.replaying.result import Replay

MOST_SHOWN = 10


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def replay(
    problem: ProblemArgument,
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A table: text, .xlsx or .mat.")],
    column: Annotated[
        list[str] | None,
        _option("NAME=HEADER", "A name's column, by header or number; t is time. Repeatable."),
    ] = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Allow nothing for the rounding of printed digits.")
    ] = False,
    delimiter: Annotated[
        str | None, _option("MARK", "comma, semicolon, tab, bar, space or one symbol.")
    ] = None,
    decimal: Annotated[str | None, _option("point|comma", "The decimal mark.")] = None,
    encoding: Annotated[str | None, _option("NAME", "The text's encoding, as cp1251.")] = None,
    header_line: Annotated[
        int | None, _option("N", "The line that names the columns, or 0 for none.")
    ] = None,
    last_line: Annotated[int | None, _option("N", "The last line to read.")] = None,
    sheet: Annotated[str | None, _option("NAME", "A worksheet, or a .mat variable.")] = None,
    time_unit: Annotated[str | None, _option("UNIT", "s, ms, us, ns, min, h or d.")] = None,
    date_order: Annotated[str | None, _option("dmy|mdy|ymd", "How dates are written.")] = None,
    sample_time: Annotated[
        float | None, _option("SECONDS", "The time between rows, in place of the file's.")
    ] = None,
    stray_rows: Annotated[
        str | None, _option("read|skip", "Rows of numbers that look like comments or settings.")
    ] = None,
    percent: Annotated[str | None, _option("shown|fraction", "50% as 50, or as 0.5.")] = None,
    pdf: Annotated[bool, typer.Option("--pdf", help="Also write the report as a PDF.")] = False,
    time_limit: TimeLimitOption = None,
    out: OutOption = DEFAULT_OUT,
    as_json: JsonOption = False,
) -> int:
    """Audit a recorded run against the limits and the model."""
    from certify.replaying.result import findings_of

    columns = assignments(column, "--column")
    options = certify.TableOptions(
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        header_line=header_line,
        last_line=last_line,
        sheet=sheet,
        time_unit=time_unit,
        date_order=date_order,
        sample_time=sample_time,
        stray_rows=stray_rows,
        percent=percent,
    )
    with progress("Reading", time_limit) as report:
        found = certify.replay(
            problem, log, columns=columns, options=options, exact=exact, progress=report
        )
        report("Writing the report")
        paths = found.report(output_path(out, log, "replay.html"), pdf=pdf)
    print_warnings(found.warnings)
    idle_flags.of_table(found.notes)
    if as_json:
        files = dict(zip(("report", "pdf"), map(str, paths), strict=False))
        print_json(found.to_dict() | labels_for_json(findings_of(found).model.problem) | files)
    else:
        _print_replay(found)
        say()
        say(f"Report: {' and '.join(map(str, paths))}")
    return found.verdict.exit_code


def _print_replay(result: "Replay") -> None:
    from certify.replaying import summary, wording
    from certify.replaying.least_bounds import as_toml
    from certify.replaying.result import findings_of

    found = findings_of(result)
    print_verdict(result.verdict, result.reason, result.advice)
    for listing in (
        summary.margins(found),
        summary.samples(found, near=False, most=MOST_SHOWN),
        summary.samples(found, near=True, most=MOST_SHOWN),
        summary.mismatches(found, MOST_SHOWN),
        summary.unexplained(found, MOST_SHOWN),
        summary.residuals(found),
        summary.bounds(found),
    ):
        print_table(listing.headers, listing.rows)
        if listing.remark:
            say(listing.remark)
    if found.bounds.ranges:
        say(wording.bounds_caption(found))
        _print_list("To paste", as_toml(found.model, found.bounds).splitlines())
    _print_list("Not checked", result.unchecked)
    _print_list("How the log was read", [wording.column_note(found), *result.notes])
    print_assumptions(result.assumptions)


def _print_list(title: str, lines: list[str]) -> None:
    if lines:
        say()
        say(f"{title}:")
        for line in lines:
            say(f"  {line}")
