"""Fits true states and disturbances to a window of consecutive measurements."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from certify.control.newton import newton_step
from certify.symbolic.laws import reading_of, reading_slopes
from certify.symbolic.linear_programs import LinearSolver
from certify.symbolic.plant import Box, Linearised, Plant
from proofs_checks.method import Design
from proofs_checks.rounding import Array

ITERATIONS = 8
DENSE_STEPS = 8  # a shorter window is quicker with dense matrices
# Shares of the checker's allowance for rounding: the one that a fit may use, and its aim.
# The rest is for the checker's own rounding. All of the tolerance may be used.
ACCEPTED, AIMED = 0.9, 0.8
NO_PROGRESS = 1e-3  # the share of a miss below which a change of it counts for nothing


@dataclass(frozen=True)
class Window:
    """Samples from step `first` on, with a trajectory that does or may explain them."""

    first: int
    is_start: bool  # whether the first state must lie in the initial set
    lowest: Array  # of the true states, by what was measured
    highest: Array
    inputs: Array
    states: Array
    disturbances: Array
    coordinates: Array  # after a delay, the place of step 0's state among the possible starts
    outputs: Array  # the measurements of definitions


class Fitter:
    def __init__(self, plant: Plant, design: Design) -> None:
        self.plant, self.start = plant, design.start
        self.rounding = np.maximum(design.allowance.states, 1e-300)
        self.per_step = np.maximum(design.allowance.per_step, 1e-300)
        is_rounded = (plant.sensors.hi > 0) | np.isin(plant.model.x, plant.model.outputs)
        self.errors = np.where(
            is_rounded, plant.sensors.hi + ACCEPTED * design.allowance.states, 0.0
        )

    def usable(self, share: float) -> Array:
        """How far a next state may be from the model's, with this share of the rounding."""
        return np.asarray(self.per_step - (1 - share) * self.rounding)

    def fit(
        self, window: Window, solver: LinearSolver, pinned: bool
    ) -> Generator[None, None, Window | None]:
        """The window with a trajectory that explains it, or None. It pauses now and then.

        If `pinned`, the first state stays as it is, so that the fit continues the earlier samples.
        """
        placed = not pinned and window.is_start and self.plant.model.delay > 0
        box = self._box(window, pinned, placed)
        if (box.lo > box.hi).any():
            return None
        parts = [window.states.ravel(), window.disturbances.ravel()]
        point = box.clip(np.concatenate([*parts, window.coordinates] if placed else parts))
        accepted, aimed = (self._spare(window, placed, share) for share in (ACCEPTED, AIMED))
        rounding = np.resize(self.rounding, len(accepted))
        for _ in range(ITERATIONS):
            trial = _with_trajectory(window, point, placed)
            step, misses = self._misses(trial, placed)
            if (np.abs(misses) <= accepted).all():
                return trial
            yield
            slopes = self._with_outputs(self._slopes(step, placed), trial)
            move = yield from newton_step(solver, slopes, misses, aimed, point, box)
            if move is None or _is_stuck(misses, slopes @ move, accepted, rounding):
                return None
            point = box.clip(point + move)
            yield
        return None

    def _box(self, window: Window, pinned: bool, placed: bool) -> Box:
        """The ranges of the states, the disturbances and, if `placed`, the coordinates."""
        lo, hi = window.lowest.copy(), window.highest.copy()
        if pinned:
            lo[0] = hi[0] = window.states[0]
        elif window.is_start:
            lo[0] = np.maximum(lo[0], self.start.bounds.lo)
            hi[0] = np.minimum(hi[0], self.start.bounds.hi)
        w, count = self.plant.disturbances, len(window.inputs)
        ones = np.ones(len(window.coordinates) if placed else 0)
        return Box(
            np.concatenate([lo.ravel(), np.tile(w.lo, count), -ones]),
            np.concatenate([hi.ravel(), np.tile(w.hi, count), ones]),
        )

    def _spare(self, window: Window, placed: bool, share: float) -> Array:
        """How far each equation may be off, with this share of the allowance for rounding."""
        spare = np.tile(self.usable(share), len(window.inputs))
        # The start's box holds real states besides the allowance, so none of the rest is held back.
        of_start = [self.start.box - (1 - share) * self.rounding] * placed
        of_outputs = (self.errors - (ACCEPTED - share) * self.rounding)[self.plant.model.outputs]
        return np.concatenate([spare, *of_start, np.tile(of_outputs, len(window.states))])

    def _misses(self, window: Window, placed: bool) -> tuple[Linearised, Array]:
        """The model along the trajectory, and how far each equation is off."""
        plant, x, count = self.plant, window.states, len(window.inputs)
        clocks = plant.clocks[np.arange(window.first, window.first + count).clip(max=plant.steps)]
        step = plant.linearise(plant.motion, x[:-1], window.inputs, window.disturbances, clocks)
        misses = (step.value - x[1:]).ravel()
        if placed:
            start = self.start.centre + self.start.generators @ window.coordinates
            misses = np.append(misses, start - x[0])
        if outputs := plant.model.outputs:
            readings = reading_of(plant, window.first + np.arange(count + 1), x)
            misses = np.append(misses, np.nan_to_num(readings[:, outputs] - window.outputs))
        return step, misses

    def _with_outputs(self, slopes: Any, window: Window) -> Any:
        """Further rows, for the misses of the measured definitions."""
        if not (outputs := self.plant.model.outputs):
            return slopes
        steps = window.first + np.arange(len(window.states))
        blocks = reading_slopes(self.plant, steps, window.states)[:, outputs]
        blocks = blocks * np.isfinite(window.outputs)[..., None]  # a lost one binds nothing
        rows = sparse.csr_array(sparse.block_diag(list(blocks)))
        rows.resize(rows.shape[0], slopes.shape[1])
        if sparse.issparse(slopes):
            return sparse.csr_array(sparse.vstack([slopes, rows]))
        return np.vstack([slopes, rows.toarray()])

    def _slopes(self, step: Linearised, placed: bool) -> Any:
        """The derivatives of the misses in the states, the disturbances and the coordinates."""
        count, n, d = step.w.shape
        k, i = np.arange(count)[:, None, None], np.arange(n)[:, None]
        first_w, first_place = (count + 1) * n, (count + 1) * n + count * d
        generators = self.start.generators if placed else np.zeros((n, 0))
        blocks: list[tuple[Any, Any, Any]] = [  # each is rows, columns and values
            (k * n + i, k * n + np.arange(n), step.x),
            (k * n + i, (k + 1) * n + i, -1.0),
            (k * n + i, first_w + k * d + np.arange(d), step.w),
        ]
        if placed:
            places = first_place + np.arange(generators.shape[1])
            blocks += [(count * n + i, i, -1.0), (count * n + i, places, generators)]
        flat = [[part.ravel() for part in np.broadcast_arrays(*block)] for block in blocks]
        rows, columns, values = map(np.concatenate, zip(*flat, strict=True))
        shape = ((count + placed) * n, first_place + generators.shape[1])
        if count >= DENSE_STEPS:
            used = values != 0
            return sparse.csr_array((values[used], (rows[used], columns[used])), shape=shape)
        matrix = np.zeros(shape)
        matrix[rows, columns] = values
        return matrix


def _is_stuck(misses: Array, changes: Array, accepted: Array, rounding: Array) -> bool:
    """Whether the best move leaves a miss too large, and changes none. So would the next move."""
    still_off = (np.abs(misses + changes) > accepted).any()
    return bool(still_off and (np.abs(changes) <= NO_PROGRESS * np.abs(misses) + rounding).all())


def _with_trajectory(window: Window, point: Array, placed: bool) -> Window:
    states, disturbances, coordinates = np.split(
        point, np.cumsum([window.states.size, window.disturbances.size])
    )
    return replace(
        window,
        states=states.reshape(window.states.shape),
        disturbances=disturbances.reshape(window.disturbances.shape),
        coordinates=coordinates if placed else window.coordinates,
    )
