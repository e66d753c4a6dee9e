"""What the service and campaigns need to start: optional packages, and a child's surroundings."""

import os
import sys
from importlib.util import find_spec

from proofs_checks.verdict import BadInput

TOKEN_VARIABLE = "CERTIFY_CLOUD_TOKEN"  # the service's secret, which no child is told
# The matrices are small, and the order of a threaded sum would vary with the machine.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def require_extra(extra: str, *modules: str) -> None:
    if missing := [module for module in modules if find_spec(module) is None]:
        raise BadInput(
            f"this needs {' and '.join(missing)}: install the extra certify-mpc[{extra}], as with "
            f'pip install ".[{extra}]" in a checkout'
        )


def processor_count() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def child_environment() -> dict[str, str]:
    """The child imports what this process does, and is not told the token."""
    kept = {name: value for name, value in os.environ.items() if name != TOKEN_VARIABLE}
    return kept | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
