"""The commands, as one Typer application."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from certify import __version__
from certify.cli import flags, help_pages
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


class _Command(TyperCommand):
    """With our own help, and a record of the flags that were typed."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        help_pages.restore_help(self)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return help_pages.usage(self)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        self.format_usage(ctx, formatter)
        help_pages.write_command(self, formatter)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["typed"] = list(self._flags_among(args))
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with flags.typed(ctx.meta["typed"]):
            return super().invoke(ctx)

    def _flags_among(self, args: list[str]) -> Iterator[str]:
        """Each as often as it was typed, but once if repeating it loses nothing."""
        words = [word.partition("=")[0] for word in takewhile("--".__ne__, args)]
        for option in (p for p in self.params if not help_pages.is_argument(p)):
            count = sum(map(words.count, option.opts))
            is_overridden = not (option.multiple or getattr(option, "is_flag", False))
            yield from [option.opts[0]] * (count if is_overridden else min(count, 1))


class _Commands(TyperGroup):
    """With --json, a mistake in the flags prints an object too, beside Typer's usage message."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["COMMAND", "[ARGUMENTS]", "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        self.format_usage(ctx, formatter)
        help_pages.write_overview(self, formatter)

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
    mistake.message = help_pages.in_words(mistake.message)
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
    app.command(cls=_Command)(guarded(command))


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
    """Prove that a controller keeps a nonlinear plant within its limits."""
