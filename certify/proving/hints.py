"""What Coq's checker is told beside the problem. A wrong hint can only make its proof fail."""

from collections import deque
from typing import Any

import numpy as np

from proofs_checks.prover.translation import Translation, floats
from proofs_checks.shapes import Json

# Symbols kept from step to step. Few are quick, and most plans have the slack for them.
FEW_SYMBOLS, LEAST_OF_MANY, MANY_PER_STATE = 60, 600, 60
SPARE = 1e-9  # of a held set's size: room for the rounding in placing a state in it
LEAST_ROUNDS = 10  # steps allowed for a held set to return, beyond twice its period


def design_hints(certificate: Json) -> tuple[Any, ...]:
    layout, design = Translation(certificate), certificate["design"]
    efforts = [FEW_SYMBOLS, max(LEAST_OF_MANY, MANY_PER_STATE * len(layout.states))]
    cover, held = _cover(design.get("cuts", [-1])), _held_set(layout, design.get("hold"))
    hints = "Hints", efforts, cover, held
    is_flow = layout.problem.get("time") == "continuous"
    return ("FlowHints", hints, design.get("substeps", 1)) if is_flow else hints


def _cover(cuts: list[int]) -> tuple[Any, ...]:
    """The list goes level by level, with all the lower halves before all the upper ones."""
    waiting, levels, count = deque(cuts), [], 1
    while count:
        levels.append([waiting.popleft() if waiting else -1 for _ in range(count)])
        count = 2 * sum(side >= 0 for side in levels[-1])
    below: list[tuple[Any, ...]] = []
    for level in reversed(levels):
        halves = zip(below[: len(below) // 2], below[len(below) // 2 :], strict=True)
        below = [("Cut", side, *next(halves)) if side >= 0 else ("Cell",) for side in level]
    return below[0]


def _held_set(layout: Translation, hold: Json | None) -> tuple[Any, ...]:
    if hold is None:
        return "HeldSet", [], [], 0
    is_held = np.asarray(np.any(hold["faces"], axis=0))
    axes: list[tuple[Any, ...]] = []
    for i, (state, centre, edges) in enumerate(
        zip(layout.states.values(), hold["state"], hold["edges"], strict=True)
    ):
        if is_held[i]:
            spare = SPARE * float(np.abs(edges).sum() + SPARE * abs(centre))
            axes.append(("Axis", float(centre), floats(edges), ("ends", -spare, spare)))
        elif i >= len(layout.own) + len(layout.earlier) + len(layout.kept):  # it never changes
            low, high = map(float, state)
            spare = SPARE * max(abs(low), abs(high))
            axes.append(("Axis", 0.0, [], ("ends", low - spare, high + spare)))
        else:
            axes.append(("Axis", 0.0, [], ("unbounded",)))
    return "HeldSet", axes, floats(hold["faces"]), 2 * hold["period"] + LEAST_ROUNDS
