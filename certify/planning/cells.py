"""Step 6 of the design loop: the initial box is cut into cells, each with a tube of its own."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from certify.planning.attempts import Attempt
from certify.planning.gains import GainChoice
from certify.planning.nlp import Backoff, Nominal
from certify.planning.search_state import SearchState
from certify.planning.thresholds import GentlerPlans, Splitting
from certify.planning.tightening import (
    GainRule,
    fixed_gains,
    plan_for_linear_tube,
    tightening_rounds,
)
from certify.support.progress import Progress
from certify.support.stopping import stop_if_overdue
from certify.symbolic.plant import Plant
from certify.symbolic.structure import is_affine
from proofs_checks.boxes import halves
from proofs_checks.interval import Interval
from proofs_checks.method import Design
from proofs_checks.rounding import Array
from proofs_checks.zonotope_tubes import carry
from proofs_checks.zonotopes import Zonotope


def split_start(state: SearchState, nominal: Nominal, choice: GainChoice) -> Iterator[Attempt]:
    """Step 6. The last resort against remainders, since a split tube admits no local input."""
    plant, program = state.plant, state.program
    remainders_matter = choice.tuned.overestimate > Splitting.NOTABLE_OVERESTIMATE
    if not (state.is_first_pass and remainders_matter and can_split(plant)):
        return

    if linear := plan_for_linear_tube(state, nominal, choice.tuner):
        yield from _cut_and_tighten(state, *linear)

    # A plant that settles by itself may do best with no feedback and the least input.
    state.effort_weight = GentlerPlans.EFFORT_WEIGHTS[-1]
    gentlest = program.first_solution(Backoff.none(plant), state.effort_weight)
    no_feedback = fixed_gains(np.zeros((plant.steps, plant.m, plant.n)))
    yield from _cut_and_tighten(state, gentlest, no_feedback)


def _cut_and_tighten(
    state: SearchState, nominal: Nominal, gain_rule: GainRule
) -> Iterator[Attempt]:
    whole = state.check(nominal, gain_rule(state.surrogate(nominal), 0))
    yield whole
    splitter = Splitter(state.plant, whole.design, Splitting.WORK_SHARE_WITH_INPUTS)
    cuts, shortfall = splitter.cuts(Splitting.MOST_CELLS_WITH_INPUTS, state.progress)
    if shortfall < Splitting.MOST_SHORTFALL:
        if len(cuts) > 1:
            state.given["cuts"] = cuts
        yield from tightening_rounds(state, nominal, gain_rule)
        state.given.pop("cuts", None)


def can_split(plant: Plant) -> bool:
    """Whether there is a box to cut, and remainders for the cuts to shrink."""
    tapes = (plant.motion, plant.model.slacks, *plant.model.law_tapes)
    linear = all(is_affine(plant, tape) for tape in tapes)
    return bool(plant.initial.radius.any()) and not linear and not plant.model.delay


@dataclass
class Cell:
    """A node of the tree of cuts."""

    box: Interval
    shortfall: float
    history: tuple[float, ...] = ()  # the shortfalls of the cells that it was cut from
    side: int = -1  # the state across which it is cut; -1 if it is whole
    parts: list["Cell"] = field(default_factory=list)


class Splitter:
    """Always cuts the worst cell, so that a task which really fails is soon given up."""

    def __init__(self, plant: Plant, design: Design, work_share: float = 1.0) -> None:
        self.plant, self.design, model = plant, design, plant.model
        dynamics = model.rate if model.continuous and model.rate else model.step
        passes = Splitting.PASSES_PER_SUBSTEP * design.stepper.substeps if model.continuous else 1
        work_of_tube = plant.steps * passes * (len(dynamics.nodes) + Splitting.STEP_OVERHEAD)
        self.tubes_left = work_share * Splitting.WORK / work_of_tube
        self.row_scale = plant.spread(design.model.slacks)
        self.sides = np.flatnonzero(plant.initial.radius)
        self.benefits = np.ones(plant.n)  # of a cut across each side, at its full width

    def cuts(self, most_cells: int, progress: Progress) -> tuple[list[int], float]:
        """A cover in the certificate's form, and the shortfall that is left."""
        root = self._cell(self.plant.model.states.outer)
        leaves, worst = [root], root
        while worst.shortfall > 0:
            out_of_work = self.tubes_left < Splitting.TUBES_PER_CUT or len(leaves) >= most_cells
            if out_of_work or self._has_stalled(worst):
                break
            progress(f"Cutting the initial set: {len(leaves)} cells")
            self._cut(worst)
            leaves = [cell for cell in leaves if cell is not worst] + worst.parts
            worst = max(leaves, key=lambda cell: cell.shortfall)
        return _breadth_first(root), worst.shortfall

    def _has_stalled(self, cell: Cell) -> bool:
        patience = min(len(self.sides), Splitting.PATIENCE) + 1
        if len(cell.history) < patience:
            return False
        return cell.shortfall > Splitting.PROGRESS * cell.history[-patience]

    def _cell(self, box: Interval, history: tuple[float, ...] = ()) -> Cell:
        assert self.design.plan
        stop_if_overdue()
        self.tubes_left -= 1
        tube = carry(self.design.stepper, self.design.plan, Zonotope.around(box))[0]
        if tube.stopped:
            share_carried = (tube.stopped.step or 0) / self.plant.steps
            return Cell(box, Splitting.BROKEN ** (2 - share_carried), history)
        of_rows = -tube.slack / self.row_scale
        of_rates = (tube.changes - self.plant.model.rates) / self.plant.input_scale
        worst = max(of_rows.max(initial=0), of_rates.max(initial=0))
        return Cell(box, min(float(worst), Splitting.BROKEN), history)

    def _halves(self, cell: Cell, side: int) -> list[Cell]:
        boxes = halves(cell.box[None], np.array([side]))
        return [self._cell(boxes[i], (*cell.history, cell.shortfall)) for i in (0, 1)]

    def _cut(self, cell: Cell) -> None:
        """At first every side is tried; later the widest, weighed by what its cut gained then."""
        full_widths = 2 * self.plant.initial.radius[self.sides]
        widths = (cell.box.hi - cell.box.lo)[self.sides] / full_widths
        is_early = len(cell.history) < Splitting.TRIAL_DEPTH
        if is_early and self.tubes_left > Splitting.TRIAL_TUBES * len(self.sides):
            trials = [self._halves(cell, side) for side in self.sides.tolist()]
            after = np.array([max(part.shortfall for part in parts) for parts in trials])
            self.benefits[self.sides] = _relative_benefits(cell.shortfall, after) / widths
            best = int(np.lexsort((-widths, after))[0])  # the least shortfall, then the widest
            cell.side, cell.parts = int(self.sides[best]), trials[best]
        else:
            expected = self.benefits[self.sides] * widths**2  # remainders go with the square
            cell.side = int(self.sides[expected.argmax()])
            cell.parts = self._halves(cell, cell.side)


def _relative_benefits(before: float, after: Array) -> Array:
    """The logarithm of how far each cut lowered the shortfall, as a share of the best cut's."""
    damped = after + Splitting.BENEFIT_DAMPING * after.max() + Splitting.LEAST_SHORTFALL
    ratios = (before + Splitting.LEAST_SHORTFALL) / damped * Splitting.BENEFIT_OFFSET
    benefits = np.log(ratios).clip(min=0)
    best = benefits.max() + Splitting.LEAST_BEST_BENEFIT
    return np.asarray(benefits / best + Splitting.LEAST_BENEFIT)


def _breadth_first(root: Cell) -> list[int]:
    """Each cell's side, level by level, with the lower halves before the upper ones."""
    cuts, level = [], [root]
    while level:
        cuts += [cell.side for cell in level]
        level = [cell.parts[half] for half in (0, 1) for cell in level if cell.parts]
    return cuts
