"""Many small linear programs at once. A solver called row by row would take minutes."""

import numpy as np

from proofs_checks.rounding import Array


class Programs:
    """For each row: the cheapest 0 <= z <= upper with |gains z - wanted| <= 1 in every entry.

    It is the dual simplex method with bound flipping, so `shift` keeps the work already done.
    """

    def __init__(self, gains: Array, upper: Array, costs: Array) -> None:
        count, n, self.width = gains.shape
        ones = np.ones((count, n))
        self.tableau = np.concatenate([gains, np.broadcast_to(np.eye(n), (count, n, n))], axis=2)
        self.upper = np.hstack([upper, 2 * ones])  # each slack is counted from -1
        self.costs = np.hstack([np.broadcast_to(costs, upper.shape), 0 * ones])
        self.basis = np.tile(self.width + np.arange(n), (count, 1))
        self.basic, self.basic_upper = ones, 2 * ones
        self.side = np.ones(self.upper.shape)  # 1 at zero, -1 at the upper bound, 0 in the basis
        self.side[:, self.width :] = 0

    def shift(self, rows: Array, more: Array) -> None:
        """Adds to what is wanted."""
        self.basic[rows] += np.einsum("bij,bj->bi", self.tableau[rows, :, self.width :], more)

    def solve(self, rows: Array) -> tuple[Array, Array, Array]:
        """Each z; where none fits, the nearest, the entries' weights that show it, and the lack."""
        directions, lack = np.zeros(self.basic.shape), np.zeros(len(self.basic))
        busy, stretch = rows, np.zeros(self.upper.shape)
        for _ in range(10 + 4 * self.basis.shape[1]):
            values = self.basic.take(busy, 0)
            excess = values - np.clip(values, 0, self.basic_upper.take(busy, 0))
            leaving = np.abs(excess).argmax(axis=1)
            excess = excess[np.arange(len(busy)), leaving]
            wrong = np.abs(excess) > 1e-13
            busy, leaving, excess = busy[wrong], leaving[wrong], excess[wrong]
            if not busy.size:
                break
            short, tried = self._pivot(busy, leaving, excess)
            stuck = short > 0
            stretch[busy[stuck]] = tried
            directions[busy[stuck]] = self.tableau[busy[stuck], leaving[stuck], self.width :]
            lack[busy[stuck]], busy = short[stuck], busy[~stuck]
        z = self.upper.take(rows, 0) * (self.side.take(rows, 0) < 0) + stretch.take(rows, 0)
        basic = self.basic.take(rows, 0) - np.einsum(
            "bij,bj->bi", self.tableau.take(rows, 0), stretch.take(rows, 0)
        )
        np.put_along_axis(z, self.basis.take(rows, 0), basic, axis=1)
        return z[:, : self.width], directions[rows], lack[rows]

    def _pivot(self, rows: Array, leaving: Array, excess: Array) -> tuple[Array, Array]:
        """Brings one basic value to its bound. Where nothing can: the lack, and the best moves."""
        line, side, upper = (
            self.tableau[rows, leaving],
            self.side.take(rows, 0),
            self.upper.take(rows, 0),
        )
        rate = line * side * np.sign(excess)[:, None]
        helps = rate * upper > 1e-13 * np.abs(excess)[:, None]
        order = np.where(helps, np.abs(self.costs.take(rows, 0)) / rate, np.inf).argsort(axis=1)
        places = order + (np.arange(len(rows)) * order.shape[1])[:, None]
        gained = (rate * upper * helps).ravel()[places].cumsum(axis=1)
        short = np.abs(excess) - gained[:, -1]
        flips = gained < np.abs(excess)[:, None]
        flipped = np.empty(flips.size, dtype=bool)
        flipped[places] = flips
        flipped = flipped.reshape(flips.shape) & helps
        able = short <= 0
        tried = flipped[~able] * side[~able] * upper[~able]
        if not able.all():
            kept = (rows, leaving, excess, line, side, upper, order, flips, flipped)
            rows, leaving, excess, line, side, upper, order, flips, flipped = (
                a[able] for a in kept
            )
        each, tableau = np.arange(len(rows)), self.tableau.take(rows, 0)
        entering = order[each, flips.argmin(axis=1)]
        basic = self.basic.take(rows, 0) - np.einsum("bij,bj->bi", tableau, flipped * side * upper)
        column, pivot = tableau[each, :, entering], line[each, entering]
        step = (basic[each, leaving] - (excess > 0) * self.basic_upper[rows, leaving]) / pivot
        basic -= column * step[:, None]
        basic[each, leaving] = upper[each, entering] * (side[each, entering] < 0) + step
        side *= 1 - 2 * flipped
        side[each, self.basis[rows, leaving]], side[each, entering] = -np.sign(excess), 0
        line /= pivot[:, None]
        tableau -= column[:, :, None] * line[:, None, :]
        tableau[each, leaving] = line
        self.costs[rows] -= self.costs[rows, entering][:, None] * line
        self.tableau[rows], self.basic[rows], self.side[rows] = tableau, basic, side
        self.basis[rows, leaving], self.basic_upper[rows, leaving] = entering, upper[each, entering]
        return short, tried
