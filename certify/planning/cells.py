"""Cutting the initial box into cells, each with a tube of its own, where one tube is too loose."""

from dataclasses import dataclass, field

import numpy as np

from certify.support.progress import Progress
from certify.symbolic.plant import Plant
from certify.symbolic.structure import is_affine
from proofs_checks.boxes import halves
from proofs_checks.interval import Interval
from proofs_checks.method import Design
from proofs_checks.zonotope_tubes import carry
from proofs_checks.zonotopes import Zonotope

WORK = 1.5e6  # tubes times steps times operations
MOST_CELLS = 256
BROKEN = 1e30


@dataclass
class Cell:
    box: Interval
    shortfall: float
    history: tuple[float, ...] = ()  # the shortfalls of the cells that it was cut from
    side: int = -1
    parts: list["Cell"] = field(default_factory=list)


def can_split(plant: Plant) -> bool:
    linear = is_affine(plant, plant.motion) and is_affine(plant, plant.model.slacks)
    return bool(plant.initial.radius.any()) and not linear and not plant.model.delay


class Splitter:
    """Always cuts the worst cell, so that a task which really fails is soon given up."""

    def __init__(self, plant: Plant, design: Design, share: float = 1.0) -> None:
        self.plant, self.design, model = plant, design, plant.model
        rule = model.rate if model.continuous and model.rate else model.step
        passes = 4 * design.stepper.substeps if model.continuous else 1
        self.tubes_left = share * WORK / (plant.steps * passes * (len(rule.nodes) + 20))
        self.sizes = plant.spread(design.model.slacks)
        self.sides = np.flatnonzero(plant.initial.radius)
        self.worth = np.ones(plant.n)  # of a cut across each side, at its full width

    def _cell(self, box: Interval, history: tuple[float, ...] = ()) -> Cell:
        assert self.design.plan
        self.tubes_left -= 1
        tube = carry(self.design.stepper, self.design.plan, Zonotope.around(box))[0]
        if tube.stopped:
            return Cell(box, BROKEN ** (2 - (tube.stopped.step or 0) / self.plant.steps), history)
        rates = (tube.changes - self.plant.model.rates) / self.plant.input_scale
        worst = max((-tube.slack / self.sizes).max(initial=0), rates.max(initial=0))
        return Cell(box, min(float(worst), BROKEN), history)

    def _halves(self, cell: Cell, side: int) -> list[Cell]:
        boxes = halves(cell.box[None], np.array([side]))
        return [self._cell(boxes[i], (*cell.history, cell.shortfall)) for i in (0, 1)]

    def _cut(self, cell: Cell) -> None:
        """At first every side is tried; later the widest, weighed by what its cut gained then."""
        shares = (cell.box.hi - cell.box.lo)[self.sides] / (
            2 * self.plant.initial.radius[self.sides]
        )
        if len(cell.history) < 2 and self.tubes_left > 8 * len(self.sides):
            trials = [self._halves(cell, side) for side in self.sides.tolist()]
            after = np.array([max(part.shortfall for part in parts) for parts in trials])
            gains = np.log((cell.shortfall + 1e-9) / (after + 0.1 * after.max() + 1e-9) * 1.1).clip(
                min=0
            )
            self.worth[self.sides] = (gains / (gains.max() + 1e-12) + 0.05) / shares
            best = int(np.lexsort((-shares, after))[0])
            cell.side, cell.parts = int(self.sides[best]), trials[best]
        else:
            cell.side = int(self.sides[(self.worth[self.sides] * shares**2).argmax()])
            cell.parts = self._halves(cell, cell.side)

    def cuts(self, most: int, progress: Progress) -> tuple[list[int], float]:
        """A cover in the certificate's form, and the shortfall that is left."""
        root = self._cell(self.plant.model.states.outer)
        leaves, patience = [root], min(len(self.sides), 4) + 1
        while (worst := max(leaves, key=lambda cell: cell.shortfall)).shortfall > 0:
            slow = (
                len(worst.history) >= patience and worst.shortfall > 0.7 * worst.history[-patience]
            )
            if slow or self.tubes_left < 2 or len(leaves) >= most:
                break
            progress(f"Cutting the initial set: {len(leaves)} cells")
            self._cut(worst)
            leaves = [cell for cell in leaves if cell is not worst] + worst.parts
        cuts, level = [], [root]
        while level:
            cuts += [cell.side for cell in level]
            level = [cell.parts[half] for half in (0, 1) for cell in level if cell.parts]
        return cuts, worst.shortfall
