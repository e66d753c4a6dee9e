"""Tables and verdicts in the terminal. Users' text is never read as markup."""

import json
import logging
from collections.abc import Iterable, Sequence
from typing import Any

from certify.cli import flags
from proofs_checks.verdict import Verdict, printable

COLOURS = {Verdict.CERTIFIED: "green", Verdict.REFUTED: "red", Verdict.INCONCLUSIVE: "yellow"}


def say(text: str = "") -> None:
    print(printable(text))


def print_json(value: dict[str, Any]) -> None:
    warnings = [*value.get("warnings", []), *flags.warnings()]
    print(json.dumps(value | {"warnings": warnings}, allow_nan=False))


def print_verdict(verdict: Verdict, reason: str, advice: Iterable[str] = ()) -> None:
    from rich.console import Console
    from rich.text import Text

    line = Text.assemble((verdict.value, f"bold {COLOURS[verdict]}"), f": {printable(reason)}")
    Console(soft_wrap=True).print(line)
    for sentence in advice:
        say(f"  {sentence}")


def print_warnings(warnings: Iterable[str]) -> None:
    """For a certificate's. Those of a problem file go the same way as it is loaded."""
    for warning in warnings:
        logging.getLogger("certify.warnings").warning(warning)


def print_assumptions(assumptions: Iterable[str]) -> None:
    say()
    say("Assumptions:")
    for assumption in assumptions:
        say(f"  {assumption}")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """The first column is text; the others are aligned right. Nothing is cut to fit."""
    from rich.cells import cell_len

    lines = [[printable(cell) for cell in row] for row in (headers, *rows)]
    if len(lines) == 1:
        return
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    print()
    for line in lines:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        rest = (gap + cell for gap, cell in zip(gaps[1:], line[1:], strict=True))
        print("  ".join([line[0] + gaps[0], *rest]).rstrip())
