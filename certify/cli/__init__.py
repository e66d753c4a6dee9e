"""The `certify` command: argument parsing and printing only. Solvers are imported on use."""

import atexit
import gc
import os
import sys
from typing import Any

from certify.cli.failures import report_internal_error


def main() -> None:
    # The matrices are small: BLAS threads would only wait on each other.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # Importing the solvers makes many lasting objects, which the collector would scan in vain.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        # Imported here, so that even a broken Typer ends in our exit code and not in Python's 1.
        from certify.cli.application import app

        app(prog_name="certify")
    except Exception as error:
        sys.exit(report_internal_error(error, as_json="--json" in sys.argv))


def __getattr__(name: str) -> Any:
    if name == "app":
        from certify.cli.application import app

        return app
    raise AttributeError(f"module 'certify.cli' has no attribute {name!r}")
