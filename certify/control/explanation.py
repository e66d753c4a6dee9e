"""The search for disturbances, and true states, that make a run one that the model allows."""

from collections.abc import Generator
from time import perf_counter

import numpy as np

from certify.control.readings import Simulated
from certify.control.windows import ACCEPTED, Fitter, Window
from certify.symbolic.linear_programs import LinearSolver, without_pausing
from certify.symbolic.plant import Plant
from proofs_checks.cover import Cover
from proofs_checks.method import Design
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json

SHORT_WINDOW = 4  # steps. So much is always searched before an input goes out
WINDOW_GROWTH = 4
LEAST_PIECES = 3  # of an overdue search at each step, so that it ends under any deadline
PLAIN_ITERATIONS = 4
DRIFT_REACH = 10  # times its present size
Search = Generator[None, None, bool]  # it pauses between pieces of its work


class Explanation:
    """One true trajectory, grown as measurements arrive. The checker checks it in the certificate.

    With sensor error a new measurement can call for other true states earlier on, so ever longer
    windows are solved anew. That can take several steps' time, so the search can be paused.

    Its lists begin at step `first`. Unless it is `from_start`, any state may begin it.
    """

    def __init__(self, plant: Plant, design: Design, first: int, from_start: bool) -> None:
        self.plant, self.fitter = plant, Fitter(plant, design)
        self.first, self.from_start = first, from_start
        self.solver = LinearSolver()
        self.long_solver = LinearSolver()  # it holds the program of a paused search
        self.measured: list[Array] = []
        self.lowest: list[Array] = []  # of the true states
        self.highest: list[Array] = []
        self.states: list[Array] = []
        self.inputs: list[Array] = []
        self.disturbances: list[Array] = []
        self.coordinates = np.zeros(design.start.generators.shape[1])
        self.explained = 0  # how many samples the trajectory explains
        self.revised = 0  # the first sample whose evidence has not been handed over
        self._paused: Search | None = None

    @property
    def complete(self) -> bool:
        return self.explained == len(self.measured)

    def add(
        self, cover: Cover, measurement: Array, applied: Array | None, hint: Simulated | None
    ) -> None:
        """Takes a measurement, and the input before it. The `cover` predicts a lost entry."""
        lo, hi, is_lost = (
            measurement - self.fitter.errors,
            measurement + self.fitter.errors,
            np.isnan(measurement),
        )
        model = self.plant.model
        guess = hint.true_state[: self.plant.n] if hint else measurement
        is_known = model.is_known(cover.k) & ~np.isin(model.x, model.outputs)
        if not is_known.all():
            possible = cover.design.stepper.measured(cover.k, measurement)
            if not model.has_sensor.all():
                possible = possible.where(np.isfinite(possible.lo), cover.bounds())
            lo, hi = np.where(is_known, lo, possible.lo), np.where(is_known, hi, possible.hi)
            if self.states and applied is not None and not hint:  # it goes on as it was explained
                calm = self.plant.disturbances.middle
                followed = self.plant.step(cover.k - 1, self.states[-1], applied, calm)
                guess = np.where(is_known, guess, np.nan_to_num(followed))
            # Under [hold] a state with no sensor may drift. The search needs ends for it.
            reach = DRIFT_REACH * (self.plant.scale + np.abs(guess))
            lo, hi = np.where(np.isinf(lo), -reach, lo), np.where(np.isinf(hi), reach, hi)
        if is_lost.any():
            predicted = cover.possible(measurement).bounds
            lo, hi = np.where(is_lost, predicted.lo, lo), np.where(is_lost, predicted.hi, hi)
            guess = np.where(np.isnan(guess), lo / 2 + hi / 2, guess)
        if self.measured and applied is not None:
            w = hint.disturbance if hint else None
            self.inputs.append(applied)
            self.disturbances.append(self.plant.disturbances.middle if w is None else w)
        self.measured.append(measurement)
        self.lowest.append(lo)
        self.highest.append(hi)
        self.states.append(guess)

    def cut_back(self, count: int) -> None:
        """Forgets all but the first `count` samples."""
        steps = max(count - 1, 0)
        del self.measured[count:], self.lowest[count:], self.highest[count:], self.states[count:]
        del self.inputs[steps:], self.disturbances[steps:]
        self.explained, self.revised, self._paused = min(self.explained, count), 0, None

    def find_unexplained(self, deadline: float) -> int | None:
        """Searches until the `deadline`. Returns the step of a sample that nothing explains."""
        newest = len(self.measured) - 1
        overdue = self.explained < newest
        if overdue and not self._fits_alone(newest):
            return self.first + newest
        pieces_owed = LEAST_PIECES if overdue else 1
        while not self.complete and (pieces_owed > 0 or perf_counter() < deadline):
            pieces_owed -= 1
            self._paused = self._paused or self._explain(self.explained)
            try:
                next(self._paused)
            except StopIteration as ended:
                self._paused = None
                if not ended.value:
                    return self.first + self.explained
                self.explained += 1
        return None

    def new_evidence(self) -> dict[int, Json]:
        """By step, the evidence that has been found or changed since the last call."""
        found = {self.first + k: self._evidence(k) for k in range(self.revised, self.explained)}
        self.revised = self.explained
        return found

    def _evidence(self, k: int) -> Json:
        """What sample k needs, beside its measurement, for the checker to confirm it."""
        model, found = self.plant.model, {}
        is_whole = model.is_known(self.first + k).all() and np.isfinite(self.measured[k]).all()
        if any(model.sensors.hi) or model.outputs or not is_whole:
            found["true_state"] = self.states[k].tolist()
        if k:
            found["disturbance"] = self.disturbances[k - 1].tolist()
        elif model.delay and self.from_start:
            found["coordinates"] = self.coordinates.tolist()
        return found

    def _explain(self, k: int) -> Search:
        """Extends the trajectory to sample k. Whatever it does before it first pauses is quick."""
        if k == 0:
            return without_pausing(self._revise(0, 0, self.solver, pinned=False))
        noisy = (self.lowest[k - 1] < self.highest[k - 1]).any()  # so that state can be revised
        is_exact = not noisy and self.plant.model.is_known(self.first + k - 1).all()
        is_plain = np.isfinite(self.measured[k]).all() and not self.plant.model.outputs
        if is_exact and is_plain and self._solve_plainly(k - 1):
            return True
        if without_pausing(self._revise(k - 1, k, self.solver, pinned=True)):
            return True
        if not noisy:
            return False
        size = SHORT_WINDOW
        found = without_pausing(self._try_window(size, k, self.solver))
        while found is None:
            yield
            size *= WINDOW_GROWTH
            found = yield from self._try_window(size, k, self.long_solver)
        return found

    def _try_window(
        self, size: int, k: int, solver: LinearSolver
    ) -> Generator[None, None, bool | None]:
        """Whether sample k can be explained, or None if that takes a longer window to tell."""
        first = max(k - size, 0)
        if (yield from self._revise(first, k, solver, pinned=first > 0)):
            return True
        if first == 0:
            return False
        # If no first state at all fits this window, no revision of earlier samples can help.
        alone = yield from self.fitter.fit(self._window(first, k), solver, pinned=False)
        return None if alone else False

    def _fits_alone(self, k: int) -> bool:
        """Catches a plain fault at once, while an earlier sample still waits for its search."""
        window = self._window(max(k - SHORT_WINDOW, 0), k)
        return without_pausing(self.fitter.fit(window, self.solver, pinned=False)) is not None

    def _window(self, first: int, last: int) -> Window:
        count = last - first
        return Window(
            self.first + first,
            self.from_start and first == 0,
            np.array(self.lowest[first : last + 1]),
            np.array(self.highest[first : last + 1]),
            np.reshape(self.inputs[first:last], (count, self.plant.m)),
            np.array(self.states[first : last + 1]),
            np.reshape(self.disturbances[first:last], (count, self.plant.d)),
            self.coordinates,
            np.array(self.measured[first : last + 1])[:, self.plant.model.outputs],
        )

    def _revise(self, first: int, last: int, solver: LinearSolver, pinned: bool) -> Search:
        fitted = yield from self.fitter.fit(self._window(first, last), solver, pinned)
        if fitted is None:
            return False
        self.revised = min(self.revised, first + 1 if pinned else first)
        self.states[first : last + 1], self.disturbances[first:last], self.coordinates = (
            list(fitted.states),
            list(fitted.disturbances),
            fitted.coordinates,
        )
        return True

    def _solve_plainly(self, k: int) -> bool:
        """The usual case, exact states and one step, by Gauss-Newton on the disturbance alone."""
        plant, w, allowance = self.plant, self.disturbances[k], self.fitter.usable(ACCEPTED)
        clock = plant.clocks[min(self.first + k, plant.steps)]
        for _ in range(PLAIN_ITERATIONS):
            w = plant.disturbances.clip(w)
            step = plant.linearise(plant.motion, self.measured[k], self.inputs[k], w, clock)
            misses = (step.value - self.measured[k + 1]) / allowance
            if np.abs(misses).max() <= 1:
                self.states[k + 1], self.disturbances[k] = self.measured[k + 1], w
                return True
            slopes = step.w * plant.disturbances.radius / allowance[:, None]
            if not (plant.d and np.isfinite(misses).all() and np.isfinite(slopes).all()):
                break
            w = w - plant.disturbances.radius * np.linalg.lstsq(slopes, misses, rcond=None)[0]
        return False
