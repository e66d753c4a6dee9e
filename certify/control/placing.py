"""In continuous time: the search for each state's place in the enclosure of the flow."""

import numpy as np

from certify.control.explanation import Explanation, Search
from certify.control.newton import newton_step
from certify.control.readings import Simulated
from certify.symbolic.laws import reading_of, reading_slopes
from certify.symbolic.linear_programs import without_pausing
from certify.symbolic.plant import Box, Plant
from proofs_checks.cover import Cover
from proofs_checks.feedback import FeedbackCover
from proofs_checks.interval import Interval
from proofs_checks.method import Design
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.verdict import Unproved

ITERATIONS = 4
RESERVE = 0.1  # the share of the allowance for rounding that is left to the checker's own check


class Placing(Explanation):
    """A disturbance that varies within a step has no finite witness, so each step stands alone."""

    cover: FeedbackCover  # as it was at the newest sample; no search here is ever paused

    def __init__(self, plant: Plant, design: Design, first: int, from_start: bool) -> None:
        self.places: dict[int, Array] = {}
        super().__init__(plant, design, first, from_start)

    def add(
        self, cover: Cover, measurement: Array, applied: Array | None, hint: Simulated | None
    ) -> None:
        assert isinstance(cover, FeedbackCover)
        self.cover = cover
        super().add(cover, measurement, applied, hint)

    def _explain(self, k: int) -> Search:
        if k == 0:
            return (yield from super()._explain(0))
        return self._place(k)

    def _place(self, k: int) -> bool:
        try:
            landing = self.cover.last_outcome().landing
        except Unproved:
            return False
        count = landing.generators.shape[1]
        possible = Interval(self.lowest[k], self.highest[k]).meet(self.cover.bounds())
        if (possible.lo > possible.hi).any():
            return False
        box = Box(np.append(-np.ones(count), possible.lo), np.append(np.ones(count), possible.hi))
        point = box.clip(np.append(np.zeros(count), self.states[k]))
        of_landing = np.hstack([landing.generators, -np.eye(self.plant.n)])
        outputs, rounding = self.plant.model.outputs, self.fitter.rounding
        reserve = RESERVE * np.append(rounding, rounding[outputs])
        spare = np.append(landing.box, self.fitter.errors[outputs]) - reserve
        for _ in range(ITERATIONS):
            misses = landing.centre + of_landing @ point
            slopes = of_landing
            if outputs:
                step, x = self.first + k, point[count:]
                off = np.nan_to_num(reading_of(self.plant, step, x) - self.measured[k])[outputs]
                by_x = np.pad(reading_slopes(self.plant, step, x)[outputs], ((0, 0), (count, 0)))
                by_x[np.isnan(self.measured[k][outputs])] = 0  # a lost one binds nothing
                misses, slopes = np.append(misses, off), np.vstack([slopes, by_x])
            if (np.abs(misses) <= spare).all():
                self.places[k], self.states[k] = point[:count], point[count:]
                return True
            search = newton_step(self.solver, slopes, misses, spare - reserve, point, box)
            if (move := without_pausing(search)) is None:
                return False
            point = box.clip(point + move)
        return False

    def _evidence(self, k: int) -> Json:
        found = super()._evidence(k)
        found.pop("disturbance", None)
        return found | ({"coordinates": self.places[k].tolist()} if k else {})
