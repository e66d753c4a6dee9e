"""Branch and bound: the search for a cover on which the kernel's bound nears the witness."""

import numpy as np

from certify.planning.witnesses import PairSearch
from certify.support.progress import Progress
from certify.symbolic.plant import Plant
from proofs_checks.boxes import halves
from proofs_checks.constants import Split
from proofs_checks.interval import Interval
from proofs_checks.rounding import Array
from proofs_checks.schema import CONSTANTS
from proofs_checks.shapes import Json

AIMED_GAP, ACCEPTED_GAP = 1.005, 1.045
CHEAP_BOXES = 500  # past this many, the wider gap will do
TRIAL_BOXES = 48
WORK = 1.2e7  # boxes times steps times operations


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
        record["pairs"][name] = search.pair()[0]
    return record


def _cover(search: PairSearch, progress: Progress) -> list[int]:
    split, name = search.split, search.name
    root = split.region.outer
    used = np.array([search.tape.depends >> i & 1 for i in range(len(root.lo))], dtype=bool)
    sides = np.flatnonzero(used & np.isfinite(root.hi - root.lo) & (search.box.radius > 0))
    budget = min(WORK / len(search.tape.nodes), 300_000) / len(search.steps)
    claim = float(split.claims.get(name, np.inf))
    cuts: list[int] = []
    level, history = root[None], []
    while len(level.lo):
        upper = split.bounds(name, level).max(axis=0)
        history.append(upper.max())
        if len(cuts) > 8:
            worst = level[np.argsort(-upper)[:256]]
            search.consider(
                search.box.clip(np.nan_to_num(worst.lo / 2 + worst.hi / 2, posinf=0, neginf=0))
            )
        target = max(search.best * (AIMED_GAP if len(cuts) < CHEAP_BOXES else ACCEPTED_GAP), 1e-12)
        target = min(target, claim) if claim > search.best else target
        patience = 4 * len(sides) + 2
        stalled = len(history) > patience and not history[-1] < 0.9999 * history[-1 - patience]
        unbounded = (
            np.isinf(root.lo[used]).any()
            and len(history) > len(sides)
            and not history[-1] < 0.95 * history[-1 - len(sides)]
        )
        wide = upper > target
        if (
            stalled
            or unbounded
            or not len(sides)
            or len(cuts) + len(upper) + 2 * wide.sum() > budget
        ):
            return cuts + [-1] * len(upper) if history[-1] < history[0] else [-1]
        chosen = np.full(len(upper), -1)
        if wide.any():
            chosen[wide] = _best_sides(split, name, level[wide], upper[wide], sides)
        cuts += chosen.tolist()
        level = halves(level[wide], chosen[wide])
        progress(f"Bounding {name}: {search.best:.5g} to {history[-1]:.5g}")
    return cuts


def _best_sides(split: Split, name: str, boxes: Interval, upper: Array, sides: Array) -> Array:
    """Tries every cut on some boxes. The others copy the nearest tried box, allowing for width."""
    root = split.region.outer
    whole = (root.hi - root.lo)[sides]
    widths, centres = (
        (boxes.hi - boxes.lo)[:, sides] / whole,
        (boxes.hi + boxes.lo)[:, sides] / whole,
    )
    tried = np.unique(
        np.linspace(
            0, len(upper) - 1, max(TRIAL_BOXES // len(split.steps(name)), len(upper) // 8, 4)
        ).astype(int)
    )[:400]
    parts = halves(boxes[np.repeat(tried, len(sides))], np.tile(sides, len(tried)))
    after = split.bounds(name, parts).max(axis=0).reshape(2, len(tried), len(sides))
    gains = np.where(np.isfinite(after), 1 - np.nan_to_num(after / upper[tried, None]), 0).sum(
        axis=0
    )
    rates = (
        gains.clip(min=0) + 1e-3 * widths[tried] * (gains.max(axis=1, keepdims=True) + 1e-9)
    ) / widths[tried]
    distances = np.square(centres[tried]).sum(axis=1) - 2 * centres @ centres[tried].T
    return np.asarray(sides[(rates[distances.argmin(axis=1)] * widths).argmax(axis=1)])
