"""The `prove` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import certify
from certify.cli.options import DEFAULT_OUT, JsonOption, OutOption
from certify.cli.printing import print_json, print_verdict, say
from certify.cli.waiting import progress

if TYPE_CHECKING:
    from certify.proving.proof import Proof


def prove(
    certificate: Annotated[
        Path,
        typer.Argument(metavar="CERTIFICATE", help="A certificate, or a controller's journal."),
    ],
    out: OutOption = DEFAULT_OUT,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long Coq may take over the theorem.")
    ] = 600,
    as_json: JsonOption = False,
) -> int:
    """Have Coq check a certificate's claim, as a theorem."""
    with progress("Reading") as report:
        proof = certify.prove(certificate, out=out, progress=report, time_limit=time_limit)
    if as_json:
        print_json(proof.to_dict())
    else:
        print_proof(proof)
    return proof.verdict.exit_code


def print_proof(proof: "Proof") -> None:
    print_verdict(proof.verdict, proof.reason, proof.warnings)
    if proof.theorem:
        say(f"Theorem: {proof.theorem}")
    if proof.command:
        say(f"To check it again: {proof.command}")
