"""The commands, as one Typer application."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from certify import __version__
from certify.cli.commands import (
    audit,
    campaign,
    compare,
    export,
    limits,
    prove,
    proving,
    replay,
    report,
    serve,
)
from certify.cli.guarded import guarded
from certify.cli.printing import print_json

COMMANDS = (
    audit.audit,
    proving.bounds,
    campaign.campaign,
    proving.check,
    compare.compare,
    proving.examples,
    export.export,
    proving.falsify,
    limits.limits,
    prove.prove,
    replay.replay,
    report.report,
    proving.run,
    serve.serve,
)
# Typer does not export this class, which is Click's in some releases and its own in others.
UsageError: Any = typer.BadParameter.__base__


class _Commands(TyperGroup):
    """With --json, a mistake in the flags prints an object too, beside Typer's usage message."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["as_json"] = "--json" in args
        try:
            return super().parse_args(ctx, args)
        except UsageError as mistake:
            _print_mistake(ctx, mistake)
            raise

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except UsageError as mistake:
            _print_mistake(ctx, mistake)
            raise


def _print_mistake(ctx: Any, mistake: Any) -> None:
    if ctx.meta["as_json"]:
        print_json({"error": mistake.format_message()})


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in COMMANDS:
    app.command()(guarded(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"certify {__version__}")
        raise typer.Exit


@app.callback()
def _certify(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Prove a nonlinear control task safe.

    Exit codes: 0 certified, 1 refuted, 2 bad input, 3 inconclusive, 4 internal error.
    """
