"""Bounds on the size of a certificate, which bound the checker's time and memory."""

import numpy as np

from proofs_checks.graph import Tape
from proofs_checks.verdict import BadInput

PER_LOOKUP = 10  # operations that take as long, with one more for each thousand points
LIMITS = {
    "steps": 100_000,
    "states": 200,
    "inputs": 200,
    "disturbances": 400,
    "signals": 200,
    "earlier inputs": 100,
    "lookups": 200,
    "points in all lookups": 20_000,
    "substeps": 1000,
    "steps in a period": 1000,
    "constraints": 2000,
    "inequalities": 10_000,
    "characters in expressions": 2_000_000,
    "operations in one step": 1_000_000,
    "operations over all steps": 10_000_000,
    "operations in a run or a cover": 100_000_000,
    "coefficients held at once": 100_000_000,
    "boxes in a cover, over all steps": 400_000,
}


def within(count: int, limit: str, place: str, least: int = 0) -> int:
    if not least <= count <= LIMITS[limit]:
        raise BadInput(f"the number of {limit} must be {least} to {LIMITS[limit]:,}", place)
    return count


def operations(*tapes: Tape) -> int:
    """The unit in which the limits bound the checker's time: a node, or four terms of a sum."""
    nodes = [node for tape in tapes for node in tape.nodes]
    of_lookups = sum(PER_LOOKUP + len(node.curve.x) // 1000 for node in nodes if node.curve)
    return of_lookups + sum(1 + len(node.args) // 4 for node in nodes)


def values_held(tape: Tape) -> int:
    """The most values that evaluating a tape keeps at one time."""
    last_use = {arg: i for i, node in enumerate(tape.nodes) for arg in node.args}
    freed = np.bincount(np.fromiter(last_use.values(), int), minlength=len(tape.nodes))
    return int(np.cumsum(1 - freed).max(initial=0)) + len(tape.outputs)


def require_affordable_cover(cuts: list[int], steps: int, work: int, place: str) -> None:
    """Each cut adds a box, which takes `work` operations at each step."""
    count = len(cuts) // 2 * steps
    within(count, "boxes in a cover, over all steps", place)
    within(count * work, "operations in a run or a cover", place)
