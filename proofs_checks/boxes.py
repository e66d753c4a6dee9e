"""Covers of a box: the smaller boxes that halving it again and again gives."""

import numpy as np

from proofs_checks.interval import Interval
from proofs_checks.rounding import Array
from proofs_checks.verdict import require


def halves(boxes: Interval, sides: Array) -> Interval:
    """Each box cut in two across one side: all lower halves, then all upper. Coq: cover_split"""
    at = np.arange(len(sides)), sides
    cut = np.clip(boxes.lo[at] / 2 + boxes.hi[at] / 2, boxes.lo[at], boxes.hi[at])
    require(np.isfinite(cut).all(), "a cover cuts an infinite side")
    below, beyond = boxes.hi.copy(), boxes.lo.copy()
    below[at] = beyond[at] = cut
    return Interval(np.vstack([boxes.lo, beyond]), np.vstack([below, boxes.hi]))


def leaves(root: Interval, cuts: list[int]) -> Interval:
    """The boxes of a cover. Level by level, each box has an entry: a side to cut, or -1.

    Coq: cover_tree
    """
    require(all(-1 <= side < len(root.lo) for side in cuts), "a cover cuts no side of the box")
    level, done, read = root[None], [], 0
    while len(level.lo):
        sides = np.array(cuts[read : read + len(level.lo)], dtype=int)
        require(len(sides) == len(level.lo), "a cover leaves part of the box out")
        read += len(sides)
        done.append(level[sides < 0])
        level = halves(level[sides >= 0], sides[sides >= 0])
    require(read == len(cuts), "a cover has entries left over")
    return Interval(np.vstack([part.lo for part in done]), np.vstack([part.hi for part in done]))
