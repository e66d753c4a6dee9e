"""In continuous time: the search for each state's place in the enclosure of the flow."""

import numpy as np

from certify.control.explanation import Explanation, Search
from certify.control.linear_programs import without_pausing
from certify.control.newton import newton_step
from certify.symbolic.plant import Box, Plant
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.interval import Interval
from proofs_checks.method import Design
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.verdict import Unproved

ITERATIONS = 4
RESERVE = 0.1  # the share of the allowance for rounding that is left to the kernel's own check


class Placing(Explanation):
    """A disturbance that varies within a step has no finite witness, so each step stands alone."""

    def __init__(self, plant: Plant, design: Design) -> None:
        assert isinstance(design, FeedbackDesign)
        self.outcome, self.bounds_at = design.outcome, design.bounds_at
        self.places: dict[int, Array] = {}
        super().__init__(plant, design)

    def _explain(self, k: int) -> Search:
        if k == 0:
            return (yield from super()._explain(0))
        return self._place(k)

    def _place(self, k: int) -> bool:
        before, applied = tuple(self.measured[k - 1]), tuple(self.inputs[k - 1])
        try:
            landing = self.outcome(k - 1, before, applied).landing
        except Unproved:
            return False
        count, errors = landing.generators.shape[1], self.fitter.errors
        possible = Interval(self.measured[k] - errors, self.measured[k] + errors).meet(
            self.bounds_at(k)
        )
        if (possible.lo > possible.hi).any():
            return False
        box = Box(np.append(-np.ones(count), possible.lo), np.append(np.ones(count), possible.hi))
        point = box.clip(np.append(np.zeros(count), self.states[k]))
        slopes = np.hstack([landing.generators, -np.eye(self.plant.n)])
        reserve = RESERVE * self.fitter.allowance
        spare = landing.box - reserve
        for _ in range(ITERATIONS):
            misses = landing.centre + slopes @ point
            if (np.abs(misses) <= spare).all():
                self.places[k], self.states[k] = point[:count], point[count:]
                return True
            step = newton_step(self.solver, slopes, misses, spare - reserve, point, box)
            if (move := without_pausing(step)) is None:
                return False
            point = box.clip(point + move)
        return False

    def _evidence(self, k: int) -> Json:
        found = super()._evidence(k)
        found.pop("disturbance", None)
        return found | ({"coordinates": self.places[k].tolist()} if k else {})
