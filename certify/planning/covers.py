"""Branch and bound: the search for a cover on which the checker's bound nears the witness."""

import numpy as np

from certify.planning.thresholds import Covers
from certify.planning.witnesses import PairSearch
from certify.support.progress import Progress
from certify.support.stopping import is_overdue
from certify.symbolic.plant import Plant
from proofs_checks.boxes import halves
from proofs_checks.constants import Split
from proofs_checks.interval import Interval
from proofs_checks.rounding import Array
from proofs_checks.schema import CONSTANTS
from proofs_checks.shapes import Json


def find_split(plant: Plant, split: Split, progress: Progress) -> Json:
    """The `split` section of a certificate."""
    record: Json = {"covers": {}, "pairs": {}}
    for name in CONSTANTS:
        if name == "M_f" and not plant.m:
            continue
        progress(f"Bounding {name}")
        search = PairSearch(plant, split, name)
        search.explore()
        if name != "a":
            record["covers"][name] = _cover(search, progress)
        record["pairs"][name] = search.pair()
    return record


def _cover(search: PairSearch, progress: Progress) -> list[int]:
    """The side across which each box is cut, level by level; -1 for a box that stays whole."""
    split, name = search.split, search.name
    root = split.region.outer
    used = np.array([search.tape.depends >> i & 1 for i in range(len(root.lo))], dtype=bool)
    sides = np.flatnonzero(used & np.isfinite(root.hi - root.lo) & (search.box.radius > 0))
    is_unbounded = bool(np.isinf(root.lo[used]).any())
    budget = min(Covers.WORK / len(search.tape.nodes), Covers.MOST_BOXES) / len(search.steps)
    cuts: list[int] = []
    level, history = root[None], []
    while len(level.lo):
        upper = split.bounds(name, level).max(axis=0)
        history.append(upper.max())
        if len(cuts) > Covers.WITNESS_AFTER:
            worst = level[np.argsort(-upper)[: Covers.WITNESS_BOXES]]
            middles = np.nan_to_num(worst.lo / 2 + worst.hi / 2, posinf=0, neginf=0)
            search.consider(search.box.clip(middles))
        wide = upper > _target(search, len(cuts))
        over_budget = len(cuts) + len(upper) + 2 * wide.sum() > budget or is_overdue()
        if over_budget or not len(sides) or _has_stalled(history, len(sides), is_unbounded):
            cuts_helped = history[-1] < history[0]
            return cuts + [-1] * len(upper) if cuts_helped else [-1]
        chosen = np.full(len(upper), -1)
        if wide.any():
            chosen[wide] = _best_sides(split, name, level[wide], upper[wide], sides)
        cuts += chosen.tolist()
        level = halves(level[wide], chosen[wide])
        progress(f"Bounding {name}: {search.best:.5g} to {history[-1]:.5g}")
    return cuts


def _target(search: PairSearch, boxes: int) -> float:
    """The upper bound that is good enough: near the witness, and within the user's claim."""
    gap = Covers.AIMED_GAP if boxes < Covers.CHEAP_BOXES else Covers.ACCEPTED_GAP
    target = max(search.best * gap, Covers.LEAST_TARGET)
    claim = float(search.split.claims.get(search.name, np.inf))
    return min(target, claim) if claim > search.best else target


def _has_stalled(history: list[float], sides: int, is_unbounded: bool) -> bool:
    """Whether the upper bound, of which `history` has one for each level, has stopped falling."""

    def failed_to_fall(share: float, levels: int) -> bool:
        return len(history) > levels and not history[-1] < share * history[-1 - levels]

    if is_unbounded and failed_to_fall(Covers.PROGRESS_IF_UNBOUNDED, sides):
        return True
    return failed_to_fall(Covers.PROGRESS, Covers.PATIENCE_PER_SIDE * sides + Covers.PATIENCE_EXTRA)


def _best_sides(split: Split, name: str, boxes: Interval, upper: Array, sides: Array) -> Array:
    """Tries every cut on some boxes. The others copy the nearest tried box, allowing for width."""
    root = split.region.outer
    whole = (root.hi - root.lo)[sides]
    widths = (boxes.hi - boxes.lo)[:, sides] / whole
    centres = (boxes.hi + boxes.lo)[:, sides] / whole

    affordable = Covers.TRIAL_BOXES // len(split.steps(name))
    count = max(affordable, len(upper) // Covers.TRIAL_STRIDE, Covers.LEAST_TRIAL_BOXES)
    evenly_spaced = np.linspace(0, len(upper) - 1, count).astype(int)
    tried = np.unique(evenly_spaced)[: Covers.MOST_TRIAL_BOXES]
    parts = halves(boxes[np.repeat(tried, len(sides))], np.tile(sides, len(tried)))
    after = split.bounds(name, parts).max(axis=0).reshape(2, len(tried), len(sides))

    by_half = np.where(np.isfinite(after), 1 - np.nan_to_num(after / upper[tried, None]), 0)
    gains = by_half.sum(axis=0)
    best_gains = gains.max(axis=1, keepdims=True) + Covers.LEAST_GAIN
    tie_break = Covers.WIDTH_PREFERENCE * widths[tried] * best_gains
    gains_per_width = (gains.clip(min=0) + tie_break) / widths[tried]
    # Squared distances, less a term that is the same for every tried box.
    distances = np.square(centres[tried]).sum(axis=1) - 2 * centres @ centres[tried].T
    expected = gains_per_width[distances.argmin(axis=1)] * widths
    return np.asarray(sides[expected.argmax(axis=1)])
