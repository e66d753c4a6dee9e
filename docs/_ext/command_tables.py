"""Replaces each `<!-- command: NAME -->` with that command's usage, options and examples."""

import re
from pathlib import Path

import typer.main

import certify.cli
from certify.cli.catalogue import EXAMPLES
from certify.cli.help_pages import meaning, shown, spelling, summary, usage

MARK = re.compile(r"<!-- command: (\w+) -->")


def describe(name: str) -> str:
    command = typer.main.get_command(certify.cli.app).commands[name]
    rows = [(f"`{spelling(p)}`", meaning(p, quote="`")) for p in shown(command)]
    return "\n".join(
        [
            summary(command),
            "",
            "```text",
            " ".join(["certify", name, *usage(command)]),
            "```",
            "",
            "| Argument or option | Meaning |",
            "|---|---|",
            *("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows),
            "",
            "```text",
            *EXAMPLES[name],
            "```",
        ]
    )


def expand(app, docname: str, source: list[str]) -> None:
    if MARK.search(source[0]):
        for path in (__file__, *Path(certify.cli.__file__).parent.rglob("*.py")):
            app.env.note_dependency(str(path))
        source[0] = MARK.sub(lambda mark: describe(mark[1]), source[0])


def setup(app):
    app.connect("source-read", expand)
    return {"parallel_read_safe": True}
