"""Turns a command's outcome into an exit code, with no traceback."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import typer

from certify.cli.failures import report_bad_input, report_internal_error
from certify.cli.flags import warn_of_repeats
from proofs_checks.verdict import BadInput

CLOSED_OUTPUT = 141  # as for SIGPIPE: never one of the verdicts' codes


def guarded(command: Callable[..., int]) -> Callable[..., None]:
    @wraps(command)
    def wrapper(**arguments: Any) -> None:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="backslashreplace")
        as_json = bool(arguments.get("as_json"))
        try:
            with _warnings_printed():
                warn_of_repeats()
                code = command(**arguments)
            sys.stdout.flush()
        except BadInput as error:
            code = report_bad_input(error, as_json)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            code = CLOSED_OUTPUT
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in a library written in Rust is no `Exception`
            code = report_internal_error(error, as_json)
        raise typer.Exit(code)

    return wrapper


class _WarningPrinter(logging.Handler):
    """Says each warning once, however often a command loads its problem."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (warning := record.getMessage()) not in self.said:
            self.said.add(warning)
            print(f"warning: {warning}", file=sys.stderr)


@contextmanager
def _warnings_printed() -> Iterator[None]:
    logger, printer = logging.getLogger("certify.warnings"), _WarningPrinter()
    logger.addHandler(printer)
    try:
        yield
    finally:
        logger.removeHandler(printer)
