"""The `serve` command."""

import sys
from contextlib import suppress
from typing import Annotated

import typer

from certify.cli.options import JsonOption
from certify.cli.printing import print_json, say
from proofs_checks.verdict import BadInput


def serve(
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="Any but loopback needs CERTIFY_CLOUD_TOKEN."),
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="0 picks a free port.")
    ] = 8000,
    workers: Annotated[int, typer.Option(min=1, max=256, metavar="N", help="Solves at once.")] = 2,
    queue: Annotated[
        int, typer.Option(min=0, max=1000, metavar="N", help="Requests that may wait.")
    ] = 32,
    solve_seconds: Annotated[
        float,
        typer.Option(
            "--solve-seconds", "--time-limit", metavar="S", help="The time limit of one solve."
        ),
    ] = 300,
    solve_mib: Annotated[
        int, typer.Option(min=256, max=1 << 24, metavar="N", help="A worker's memory limit.")
    ] = 4096,
    request_kib: Annotated[
        int, typer.Option(min=1, max=1 << 17, metavar="N", help="The size limit of a request.")
    ] = 4096,
    as_json: JsonOption = False,
) -> int:
    """Run the cloud planner over HTTP."""
    from certify.service import server
    from certify.service.pool import Limits

    def announce(url: str) -> None:
        if as_json:
            print_json({"url": url})
        else:
            say(f"Planning at {url} (API: {url}/docs). Press Ctrl-C to stop.")
        sys.stdout.flush()

    if not 0 < solve_seconds <= 86_400:
        raise BadInput("expected seconds, above 0 and up to 86,400", "--solve-seconds")
    limits = Limits(workers, queue, solve_seconds, solve_mib << 20, request_kib << 10)
    with suppress(KeyboardInterrupt):
        server.serve(host, port, limits, announce)
    return 0
