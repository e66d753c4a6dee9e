"""The help, laid out here, since each release of Typer spells its placeholders differently.

The parser's classes are Click's in some releases and Typer's own in others, so they are `Any`.
"""

import re
from collections.abc import Iterable
from enum import Enum
from inspect import unwrap
from typing import Any

from certify.cli.catalogue import EXAMPLES, EXIT_CODES, FIRST_STEPS, JOBS

WIDEST_FLAG = 26  # characters: a longer one has its meaning on the next line
RANGE = re.compile(r"(\S+) is not in the range (?:(\S+)<=x<=(\S+)|x>=(\S+))\.")


def is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def shown(command: Any) -> list[Any]:
    """A hidden flag is one that is only still accepted."""
    return [parameter for parameter in command.params if not parameter.hidden]


def spelling(parameter: Any) -> str:
    """An argument's placeholder, or an option with its own."""
    if is_argument(parameter):
        return str(parameter.metavar)
    if parameter.is_flag:
        return str(parameter.opts[0])
    return f"{parameter.opts[0]} {parameter.metavar}"


def meaning(parameter: Any, quote: str = "") -> str:
    """`quote` goes on each side of a default."""
    value, text = parameter.default, parameter.help or ""
    if parameter.required:
        return text if is_argument(parameter) else f"{text} Required."
    if value is None or value is False:
        return text
    return f"{text} Default: {quote}{value.value if isinstance(value, Enum) else value}{quote}."


def restore_help(command: Any) -> None:
    """Click 8.5 wipes the help that an older Typer has given to an argument."""
    annotations = unwrap(command.callback).__annotations__
    for parameter in command.params:
        if is_argument(parameter) and not parameter.help:
            parameter.help = annotations[parameter.name].__metadata__[0].help


def summary(command: Any) -> str:
    """The first paragraph of its docstring."""
    return " ".join(command.help.partition("\n\n")[0].split())


def usage(command: Any) -> list[str]:
    return [*(spelling(p) for p in command.params if is_argument(p)), "[OPTIONS]"]


def write_command(command: Any, page: Any) -> None:
    """All of a command's help that follows its usage."""
    _write_paragraph(summary(command), page)
    arguments = [p for p in shown(command) if is_argument(p)]
    _write_parameters("Arguments", arguments, page)
    _write_parameters("Options", [p for p in shown(command) if p not in arguments], page)
    examples = EXAMPLES[command.name]
    _write_lines("Example" + "s" * (len(examples) > 1), examples, page)


def write_overview(group: Any, page: Any) -> None:
    _write_paragraph(group.help, page)
    width = max(map(len, group.commands))
    for job, names in JOBS.items():
        with page.section(job):
            page.write_dl([(name.ljust(width), summary(group.commands[name])) for name in names])
    _write_lines("To begin", FIRST_STEPS, page)
    _write_parameters("Options", shown(group), page)
    with page.section("Exit codes"):
        page.write_text(EXIT_CODES)
    page.write_paragraph()
    page.write_text("For a command's options and examples: certify COMMAND --help")


def in_words(message: str) -> str:
    """The parser's complaint about a range.

    >>> in_words("-1 is not in the range x>=0."), in_words("3 is not in the range 1<=x<=2.")
    ('expected 0 or more, but found -1.', 'expected 1 to 2, but found 3.')
    """

    def reworded(match: re.Match[str]) -> str:
        found, low, high, least = match.groups()
        return f"expected {f'{least} or more' if least else f'{low} to {high}'}, but found {found}."

    return RANGE.sub(reworded, message)


def _write_paragraph(text: str, page: Any) -> None:
    page.write_paragraph()
    with page.indentation():
        page.write_text(text)


def _write_parameters(title: str, parameters: list[Any], page: Any) -> None:
    rows = [(spelling(p), meaning(p)) for p in parameters]
    rows += [("--help", "Show this help.")] * (title == "Options")
    if rows:
        with page.section(title):
            page.write_dl(rows, col_max=WIDEST_FLAG)


def _write_lines(title: str, lines: Iterable[str], page: Any) -> None:
    """Never wrapped, so that they can be pasted."""
    with page.section(title):
        for line in lines:
            page.write(f"  {line}\n")
