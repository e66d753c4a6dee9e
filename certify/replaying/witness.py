"""The search for one trajectory that explains a log with missing states. The checker checks it."""

import numpy as np
from scipy import sparse

from certify.control.newton import newton_step
from certify.symbolic.laws import reading_of, reading_slopes
from certify.symbolic.linear_programs import LinearSolver, without_pausing
from certify.symbolic.plant import Box, Plant
from proofs_checks.logged_states import Trajectories, Tube
from proofs_checks.logs import uses
from proofs_checks.rounding import Array

ITERATIONS = 12
STRIDE = 40  # rows that a window settles. It looks as far again ahead, so as to meet no dead end
REVISED = (0, 80, 400)  # settled rows that are opened again, at each try
MOST_RETRIES = 20  # over the whole log
# Shares of the allowance for rounding that a fit leaves unused, and that it aims to.
LEFT, AIMED = 0.1, 0.5


class Witness:
    """Its `points` have every variable of each row."""

    def __init__(self, wanted: Trajectories, tube: Tube) -> None:
        self.wanted, self.model, count = wanted, wanted.log.model, len(tube)
        self.plant, self.solver, own = Plant(self.model), LinearSolver(), self.model.own
        box = wanted.question.box
        lo, hi = (np.nan_to_num(end[:count], posinf=0, neginf=0) for end in (box.lo, box.hi))
        self.seen = wanted.log.values[:count]
        unused = AIMED * wanted.rounding[own]
        errors = wanted.errors.lo[:count, own] - unused
        lo[:, own] = np.fmax(tube.states.lo, self.seen[:, own] - errors)
        hi[:, own] = np.fmin(tube.states.hi, self.seen[:, own] + errors)
        lo[:1, own] = np.maximum(lo[:1, own], wanted.start.lo + unused)
        hi[:1, own] = np.minimum(hi[:1, own], wanted.start.hi - unused)
        self.points: Array = lo / 2 + hi / 2
        self.points[:, own] = tube.centres.clip(lo[:, own], hi[:, own])
        is_used = uses(wanted.question.tape, self.model.w.stop).any(axis=1)
        self.varied = np.union1d(own, np.flatnonzero(is_used))
        is_thin = hi - lo <= 1e-14 * np.abs(self.points)
        self.lo, self.hi = (np.where(is_thin, self.points, end)[:, self.varied] for end in (lo, hi))

    def search(self) -> Array:
        """As far as it gets."""
        count, retries = len(self.points), 0
        for settled in range(0, count, STRIDE):
            last = min(settled + 2 * STRIDE, count)
            for first in sorted({max(settled - back, 0) for back in REVISED}, reverse=True):
                if self._fit(first, last):
                    break
                if (retries := retries + 1) > MOST_RETRIES:
                    return self.points
            else:
                return self.points
            if last == count:
                break
        return self.points

    def _fit(self, first: int, last: int) -> bool:
        """The first row's state stays as it is, unless it is the log's first."""
        rows, n = np.arange(first, last), len(self.model.own)
        lo, hi, points = self.lo[rows], self.hi[rows], self.points[rows]
        if first:
            lo[0, :n] = hi[0, :n] = points[0, :n]
        box, before = Box(lo.ravel(), hi.ravel()), np.inf
        accepted, aimed = self._spare(rows, LEFT), self._spare(rows, AIMED)
        for _ in range(ITERATIONS):
            misses, slopes = self._linearised(rows, points)
            excess = (np.abs(misses) / accepted - 1).clip(min=0).sum()
            if excess == 0 or not abs(excess / before - 1) > 1e-6:  # it fits, or is stuck
                break
            point, before = points[:, self.varied].ravel(), excess
            move = without_pausing(newton_step(self.solver, slopes, misses, aimed, point, box))
            if move is None:
                break
            points[:, self.varied] = box.clip(point + move).reshape(len(rows), -1)
        self.points[rows] = points  # even a failure shows how far the log can be explained
        return bool(excess == 0)

    def _spare(self, rows: Array, unused: float) -> Array:
        wanted, outputs = self.wanted, self.model.outputs
        of_steps = wanted.off.lo[rows[:-1]] - unused * wanted.rounding[self.model.own]
        of_outputs = (wanted.errors.lo[rows] - unused * wanted.rounding)[:, outputs]
        return np.append(of_steps, of_outputs)

    def _linearised(self, rows: Array, points: Array) -> tuple[Array, sparse.csr_array]:
        """How far each step and each measured definition is off, and the slopes of that."""
        model, n, count = self.model, len(self.model.own), len(rows)
        parts = (points[:, places] for places in (model.x, model.u, model.w, model.clock))
        step = self.plant.linearise(self.wanted.question.tape, *parts)
        blocks = np.concatenate([step.x, step.u, step.w], axis=-1)[..., self.varied]
        following = sparse.kron(sparse.eye_array(count, k=1), np.eye(n, len(self.varied)))
        slopes = sparse.csr_array(sparse.block_diag(list(blocks)) - following)[: (count - 1) * n]
        misses = (step.value[:-1] - points[1:, :n]).ravel()
        if model.outputs:
            states, seen = points[:, model.x], self.seen[rows][:, model.outputs]
            errors = reading_of(self.plant, rows, states)[:, model.outputs] - seen
            blocks = np.zeros((count, len(model.outputs), len(self.varied)))
            blocks[..., :n] = reading_slopes(self.plant, rows, states)[:, model.outputs, :n]
            blocks[np.isnan(seen)] = errors[np.isnan(seen)] = 0
            slopes = sparse.vstack([slopes, sparse.block_diag(list(blocks))])
            misses = np.append(misses, errors)
        return misses, sparse.csr_array(slopes)
