"""The two ways to end with no verdict: bad input, and a failure of certify itself."""

import os
import sys
import traceback

from certify.cli.printing import print_json
from proofs_checks.verdict import BAD_INPUT, INTERNAL_ERROR, BadInput, printable


def report_bad_input(error: BadInput, as_json: bool) -> int:
    _print(str(error), as_json)
    return BAD_INPUT


def report_internal_error(error: BaseException, as_json: bool) -> int:
    """Python's own exit code for a crash is 1, which here means "refuted"."""
    if os.environ.get("CERTIFY_DEBUG"):
        traceback.print_exception(error)
    if isinstance(error, ImportError):
        advice = "The installation is broken: install certify again, in a fresh environment"
    else:
        advice = (
            "Either certify has a bug or its installation is broken; CERTIFY_DEBUG=1 shows where"
        )
    what = f"{type(error).__name__}: {str(error)[:500]}"
    _print(f"internal error ({what}). This is no verdict on the task. {advice}", as_json)
    return INTERNAL_ERROR


def _print(message: str, as_json: bool) -> None:
    print(printable(f"error: {message}"), file=sys.stderr)
    if as_json:
        print_json({"error": message})
