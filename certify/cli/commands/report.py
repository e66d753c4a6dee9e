"""The `report` command."""

from typing import Annotated

import typer

from certify.cli.options import (
    DEFAULT_OUT,
    CertificatesArgument,
    JsonOption,
    OutOption,
    output_path,
)
from certify.cli.printing import print_json, print_verdict, print_warnings, say
from certify.cli.waiting import progress
from proofs_checks.verdict import Verdict


def report(
    certificates: CertificatesArgument,
    pdf: Annotated[bool, typer.Option("--pdf", help="Also write the report as a PDF.")] = False,
    prove: Annotated[
        bool, typer.Option("--prove", help="Have Coq check it too. Exit with 3 if Coq does not.")
    ] = False,
    number: Annotated[
        str | None,
        typer.Option("--number", metavar="TEXT", help="The document's number, on every page."),
    ] = None,
    revision: Annotated[
        str | None,
        typer.Option("--revision", metavar="TEXT", help="The document's revision, on every page."),
    ] = None,
    sign_off: Annotated[
        bool, typer.Option("--sign-off", help="End with a block for names, signatures and dates.")
    ] = False,
    out: OutOption = DEFAULT_OUT,
    as_json: JsonOption = False,
) -> int:
    """Check a certificate, then write its report as one HTML file."""
    from certify.reporting.controlled import Control
    from certify.reporting.report import reported

    certificate, *later = certificates
    page = output_path(out, certificate, "html")
    printed = page.with_suffix(".pdf") if pdf else None
    given, control = certificates if later else certificate, Control(number, revision, sign_off)
    with progress("Checking") as tell:
        result, proof = reported(given, page, pdf, prove, tell, control)
    verdict, reason = result.verdict, result.to_dict()["reason"] if as_json else result.reason
    if proof and verdict == Verdict.CERTIFIED and proof.verdict != verdict:
        verdict, reason = proof.verdict, f"the Python checker certifies it, but {proof.reason}"
    print_warnings(result.warnings)
    if as_json:
        found = {"verdict": verdict.value, "reason": reason, "warnings": result.warnings}
        paths = {"report": str(page), "pdf": printed and str(printed)}
        print_json(found | paths | ({"proof": proof.to_dict()} if proof else {}))
    else:
        print_verdict(verdict, reason, result.advice)
        if proof and proof.verdict == Verdict.CERTIFIED:
            say(f"Proved in Coq too: {proof.theorem}")
        say(f"Report: {page}")
        if printed:
            say(f"PDF: {printed}")
    return verdict.exit_code
