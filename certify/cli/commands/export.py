"""The `export` command."""

from typing import Annotated

import typer

import certify
from certify.cli import summaries
from certify.cli.flags import no_effect
from certify.cli.options import DEFAULT_OUT, JsonOption, OutOption, TimeLimitOption
from certify.cli.printing import print_json, print_verdict, print_warnings, say
from certify.cli.waiting import progress


def export(
    design: Annotated[
        str,
        typer.Argument(
            metavar="PROBLEM_OR_CERTIFICATE",
            help="A design's certificate; or a problem or an example, which is planned first.",
        ),
    ],
    out: OutOption = DEFAULT_OUT,
    prefix: Annotated[
        str, typer.Option(metavar="NAME", help="Use this in place of certify in the C names.")
    ] = "certify",
    time_limit: TimeLimitOption = None,
    as_json: JsonOption = False,
) -> int:
    """Write a certified design as C, for a board."""
    from certify.native.exporting import is_certificate

    if is_certificate(design):
        no_effect("a certificate needs no search for a plan", "--time-limit")
    try:
        with progress("Checking the design", time_limit) as report:
            written = certify.export(design, out, prefix=prefix, progress=report)
    except certify.NotCertified as refusal:
        result = refusal.result
        if as_json:
            print_json(result.to_dict() | {"files": []})
        else:
            summaries.print_result(result)
            say("\nNothing was exported.")
        return result.verdict.exit_code
    print_warnings(written.warnings)
    if as_json:
        print_json(written.to_dict())
    else:
        print_verdict(written.verdict, written.design.reason)
        say(f"Wrote {', '.join(path.name for path in written.files)} in {out}")
        say(f"A controller takes at most {written.memory:,} bytes. Run self_test.c on the target.")
    return 0
