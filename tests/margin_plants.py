"""Scalar plants whose margins and limits are known in closed form."""

from typer.testing import CliRunner

import certify
from certify.cli import app


def scalar(step="x + u + w", **changes):
    """Four steps from |x| <= 0.1, with |w| <= 0.1, under |x| <= 1. None removes a table."""
    tables = {
        "steps": 4,
        "states": {"x": [-0.1, 0.1]},
        "inputs": {"u": [-1, 1]},
        "disturbances": {"w": [-0.1, 0.1]},
        "next": {"x": step},
        "constraints": {"box": "abs(x) <= 1"},
    } | changes
    return certify.Problem.from_dict({k: v for k, v in tables.items() if v is not None})


def drifting(step="x + w", **changes):
    """With no input, |x| reaches 0.1 + 4 * 0.1 at the last step."""
    return scalar(step, inputs=None, **changes)


def command(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])
