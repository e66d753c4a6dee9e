"""One Newton step toward a point of a box at which some equations nearly hold."""

from collections.abc import Generator
from typing import Any

import numpy as np
from scipy import sparse

from certify.symbolic.linear_programs import LinearSolver
from certify.symbolic.plant import Box
from proofs_checks.rounding import Array

MISS_PRICE = 1e7  # against 1 for a move, so that a miss is left only where no move removes it
FAINT_EFFECT = 1e-4  # on the scaled misses, of a move over a whole range. Less is priced lower
GOOD_ENOUGH = 1e-2  # the share of each miss that a least-squares move may leave


def newton_step(
    solver: LinearSolver, slopes: Any, misses: Array, spare: Array, point: Array, box: Box
) -> Generator[None, None, Array | None]:
    """The least move that brings each miss within its `spare`, or else the one that comes nearest.

    The result is None if the solver fails. It pauses between pieces of a long linear program.
    """
    if not np.isfinite(misses).all():
        return None
    sizes = abs(slopes) @ box.radius + spare
    if sparse.issparse(slopes):
        scaled = sparse.diags_array(1 / sizes) @ slopes @ sparse.diags_array(box.radius)
        slack = sparse.eye_array(len(misses))
        matrix = sparse.hstack([scaled, -scaled, slack, -slack])
    else:
        scaled = slopes * box.radius / sizes[:, None]
        least_squares = np.linalg.lstsq(scaled, misses / sizes, rcond=None)[0]
        move: Array = box.clip(point - box.radius * least_squares) - point
        if (np.abs(misses + slopes @ move) <= np.maximum(spare, GOOD_ENOUGH * abs(misses))).all():
            return move
        matrix = np.hstack([scaled, -scaled, np.eye(len(misses)), -np.eye(len(misses))])
    # The program is scaled so that the misses to remove sum to 1, however small they are.
    zoom = (np.abs(misses) - spare).clip(min=0).dot(1 / sizes) + 1e-12
    unit = zoom * np.where(box.radius > 0, box.radius, 1.0)
    most = np.concatenate(
        [(box.hi - point) / unit, (point - box.lo) / unit, np.full(2 * len(misses), np.inf)]
    )
    # At full price, a move within a very narrow range would cost more than the miss it removes.
    prices = np.minimum(abs(scaled).sum(axis=0) / FAINT_EFFECT, 1.0).clip(min=1 / MISS_PRICE)
    cost = np.concatenate([prices, prices, np.full(2 * len(misses), MISS_PRICE)])
    limits = (-misses - spare) / sizes / zoom, (-misses + spare) / sizes / zoom
    found = yield from solver.minimise_in_pieces(cost, (0 * cost, most), matrix, limits)
    if found is None:
        return None
    up, down = found[: 2 * len(point)].reshape(2, -1)
    return np.asarray(unit * (up - down))
