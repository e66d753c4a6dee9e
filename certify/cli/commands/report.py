"""The `report` command."""

from typing import Annotated

import typer

import certify
from certify.cli.options import (
    DEFAULT_OUT,
    CertificatesArgument,
    JsonOption,
    OutOption,
    output_path,
)
from certify.cli.printing import print_json, print_verdict, print_warnings, say
from certify.cli.waiting import progress


def report(
    certificates: CertificatesArgument,
    pdf: Annotated[bool, typer.Option("--pdf", help="Also write the report as a PDF.")] = False,
    out: OutOption = DEFAULT_OUT,
    as_json: JsonOption = False,
) -> int:
    """Check a certificate, then write its report as one HTML file."""
    certificate, *later = certificates
    page = output_path(out, certificate, "html")
    printed = page.with_suffix(".pdf") if pdf else None
    with progress("Checking, and writing the report"):
        result = certify.report(certificates if later else certificate, page, pdf=pdf)
    print_warnings(result.warnings)
    if as_json:
        found = result.to_dict()
        paths = {"report": str(page), "pdf": printed and str(printed)}
        print_json({key: found[key] for key in ("verdict", "reason", "warnings")} | paths)
    else:
        print_verdict(result.verdict, result.reason, result.advice)
        say(f"Report: {page}")
        if printed:
            say(f"PDF: {printed}")
    return result.verdict.exit_code
