"""Proposals for the checker: the smallest disturbance that explains each transition, or else a
direction in which it is out of reach."""

from dataclasses import dataclass

import numpy as np

from certify.replaying.simplex import Programs
from certify.symbolic import floats
from proofs_checks.logs import Question, chunks, uses
from proofs_checks.model import Model
from proofs_checks.rounding import Array

LINEARISATIONS, CORRECTIONS = 6, 4
TABLEAU_SIZE = 1 << 17
# The price of using all of a range. What the problem already allows is used up first.
FREE, DISTURBANCE, BEYOND, PARAMETER_BEYOND = 1e-7, 1.0, 1e5, 1e9


@dataclass(frozen=True)
class Search:
    """A box may be wider than this model's disturbances; what lies beyond them costs more."""

    model: Model

    def __call__(self, question: Question) -> tuple[Array, Array, Array]:
        model, box = self.model, question.box
        place = np.arange(box.lo.shape[1]) % model.clock.stop
        is_w = (place >= model.w.start) & (place < model.w.stop)
        lo, hi = box.lo.copy("F"), box.hi.copy("F")
        declared = model.disturbances.outer[place[is_w] - model.w.start]
        for usual, end in ((lo, declared.lo), (hi, declared.hi)):
            usual[:, is_w] = np.clip(end, box.lo[:, is_w], box.hi[:, is_w])
        anchor, radius = lo / 2 + hi / 2, hi / 2 - lo / 2
        noise = 1e-14 * np.abs(anchor)
        noise[:, model.clock[-1]] = 1e-14 * np.abs(anchor[:, model.clock[-2]])
        used = uses(question.tape, len(place)).any(axis=1)
        varied = np.flatnonzero(used & (box.hi - box.lo > noise).any(axis=0)).tolist()
        is_parameter = is_w & (place >= model.w.stop - len(model.uncertain))
        prices = np.where(is_w & ~is_parameter, DISTURBANCE, FREE)
        moves = [
            _Move(i, sign * np.nan_to_num(radius[:, i]), np.ones(len(lo)), prices[i])
            for i in varied
            for sign in (1, -1)
        ]
        for i in [i for i in varied if is_w[i]]:
            unit = np.where(radius[:, i] > 0, radius[:, i], 1.0)
            price = PARAMETER_BEYOND if is_parameter[i] else BEYOND
            for sign, room in ((1, box.hi[:, i] - hi[:, i]), (-1, lo[:, i] - box.lo[:, i])):
                moves += [_Move(i, sign * unit, room / unit, price)] * bool(room.any())
        points = anchor.copy("F")
        directions, axes = np.zeros(question.target.shape), np.zeros(len(lo), dtype=int)
        n = len(model.own)
        for rows in chunks(np.arange(len(lo)), 1 + TABLEAU_SIZE // (n * (n + len(moves)))):
            found = _Fit(question[rows], anchor[rows], [move.of(rows) for move in moves]).run()
            points[rows], directions[rows], axes[rows] = found
        return points, np.nan_to_num(directions, nan=0, posinf=0, neginf=0), axes


@dataclass(frozen=True)
class _Move:
    """One variable may move by `length`, up to `times` times, at a price for each."""

    variable: int
    length: Array
    times: Array
    price: float

    def of(self, rows: Array) -> "_Move":
        return _Move(self.variable, self.length[rows], self.times[rows], self.price)


class _Fit:
    """Sequential linear programming. The true model corrects each answer before the next."""

    def __init__(self, question: Question, anchor: Array, moves: list[_Move]) -> None:
        self.question, self.anchor, self.points = question, anchor, anchor.copy()
        moves = moves or [_Move(0, np.zeros(len(anchor)), np.zeros(len(anchor)), FREE)]
        self.moved, self.owner = np.unique([move.variable for move in moves], return_inverse=True)
        self.lengths = np.column_stack([move.length for move in moves])
        self.times = np.column_stack([move.times for move in moves])
        self.prices = np.array([move.price for move in moves])
        # Short of the checker's own reach, to leave room for its rounding.
        self.reach = question.reach.lo - question.allowance / 4
        self.accepted = 1 + question.allowance / 8 / self.reach
        self.directions, self.axes = np.zeros(self.reach.shape), np.zeros(len(anchor), dtype=int)

    def run(self) -> tuple[Array, Array, Array]:
        rows = np.arange(len(self.anchor))
        miss = self._miss(rows, self.points)
        for _ in range(LINEARISATIONS):
            wrong = ~(np.abs(miss) <= self.accepted[rows]).all(axis=1)
            if not wrong.any():
                break
            rows, miss = self._improve(rows[wrong], miss[wrong])
        return self.points, self.directions / self.reach, self.axes

    def _miss(self, rows: Array, points: Array) -> Array:
        """What the next states lack, in units of their reach."""
        miss = self.question.target.take(rows, 0) - floats.evaluate(self.question.tape, points)
        return np.where(self.question.known.take(rows, 0), miss / self.reach.take(rows, 0), 0)

    def _slopes(self, rows: Array, miss: Array) -> Array:
        """The effect of each variable that moves, by a difference toward the inside of the box."""
        question, points = self.question[rows], np.asfortranarray(self.points[rows])
        box, weights = question.box, np.where(question.known, 1 / self.reach[rows], 0)
        slopes = np.empty((*miss.shape, len(self.moved)))
        for j, i in enumerate(self.moved):
            value = points[:, i].copy()
            length = np.abs(self.lengths.T[self.owner == j]).max(axis=0)[rows]
            step = 1e-4 * length + 1e-7 * np.abs(value) + 1e-100
            step = np.where(box.hi[:, i] - value >= value - box.lo[:, i], step, -step)
            points[:, i] += step
            after = (question.target - floats.evaluate(question.tape, points)) * weights
            slopes[:, :, j], points[:, i] = (miss - after) / step[:, None], value
        return np.where(np.isfinite(slopes), slopes, 0)

    def _improve(self, rows: Array, miss: Array) -> tuple[Array, Array]:
        """One linearisation. Returns the rows that another could help, and what they lack."""
        slopes, lengths = self._slopes(rows, miss), self.lengths.take(rows, 0)
        gains = slopes[:, :, self.owner] * lengths[:, None, :]
        spread = (self.owner[:, None] == np.arange(len(self.moved))).astype(float)
        box = self.question.box
        anchor, lo, hi, start = (
            np.nan_to_num(table[:, self.moved].take(rows, 0))
            for table in (self.anchor, box.lo, box.hi, self.points)
        )
        programs = Programs(gains, self.times.take(rows, 0), self.prices)
        wanted = np.nan_to_num(miss + np.einsum("bij,bj->bi", slopes, start - anchor))
        busy = np.arange(len(rows))
        programs.shift(busy, wanted)
        for _ in range(CORRECTIONS):
            z, directions, lack = programs.solve(busy)
            at, centre = rows[busy], anchor.take(busy, 0)
            moved = centre + z * lengths.take(busy, 0) @ spread
            moved = np.minimum(np.maximum(moved, lo.take(busy, 0)), hi.take(busy, 0))
            points = self.anchor.take(at, 0)
            points[:, self.moved] += moved - centre  # a missing value stays missing
            miss[busy] = now = self._miss(at, points)
            error = now + np.einsum("bij,bj->bi", slopes.take(busy, 0), moved - centre)
            error -= wanted.take(busy, 0)
            self.points[at], self.directions[at] = points, directions
            hopeless = lack > 100 * np.abs(directions * error).sum(axis=1)
            going = (np.abs(now) > self.accepted.take(at, 0)).any(axis=1) & ~hopeless
            going &= np.isfinite(error).all(axis=1)
            busy, error = busy[going], error[going]
            if not busy.size:
                break
            wanted[busy] += error
            programs.shift(busy, error)
        self.axes[rows] = self.moved[self.owner[np.einsum("bij->bj", np.abs(gains)).argmax(axis=1)]]
        return rows[busy], miss[busy]
