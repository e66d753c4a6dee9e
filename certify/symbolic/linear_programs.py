"""Small linear programs through HiGHS, with little overhead."""

from collections.abc import Generator
from typing import Any, TypeVar

import highspy
import numpy as np

from proofs_checks.rounding import Array

Found = TypeVar("Found")
PIECE_ITERATIONS = 100
MOST_ITERATIONS_PER_ROW = 50  # far more than the simplex method needs, unless it is cycling


def without_pausing(search: Generator[None, None, Found]) -> Found:
    """Runs a search that can pause to its end."""
    try:
        while True:
            next(search)
    except StopIteration as ended:
        found: Found = ended.value
        return found


class LinearSolver:
    def __init__(self) -> None:
        self.highs = highspy.Highs()
        options = {
            "output_flag": False,
            "presolve": "off",
            "primal_feasibility_tolerance": 1e-9,
            "small_matrix_value": 1e-12,
        }
        for option, value in options.items():
            self.highs.setOptionValue(option, value)

    def minimise(
        self, cost: Array, bounds: tuple[Array, Array], matrix: Any, limits: tuple[Array, Array]
    ) -> Array | None:
        """min cost . x, with x within `bounds` and matrix x within `limits`; or None."""
        if not self._load(cost, bounds, matrix, limits):
            return None
        self._run(highspy.kHighsIInf)
        return self._solution(bounds)

    def minimise_in_pieces(
        self, cost: Array, bounds: tuple[Array, Array], matrix: Any, limits: tuple[Array, Array]
    ) -> Generator[None, None, Array | None]:
        """The same, with pauses. Nothing else may be solved by this solver during one."""
        if not self._load(cost, bounds, matrix, limits):
            return None
        for _ in range(1 + MOST_ITERATIONS_PER_ROW * sum(matrix.shape) // PIECE_ITERATIONS):
            self._run(PIECE_ITERATIONS)  # each run goes on from the basis of the last
            if self.highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
                break
            yield
        return self._solution(bounds)

    def _load(
        self, cost: Array, bounds: tuple[Array, Array], matrix: Any, limits: tuple[Array, Array]
    ) -> bool:
        if isinstance(matrix, np.ndarray):
            rows, columns = np.nonzero(matrix)
            values, starts = matrix[rows, columns], np.searchsorted(rows, np.arange(len(matrix)))
        else:
            matrix = matrix.tocsr()
            values, starts, columns = matrix.data, matrix.indptr[:-1], matrix.indices
        if not np.isfinite(values).all() or np.isnan(limits).any():
            return False
        row_wise, least = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
        continuous = np.zeros(len(cost), dtype=np.int32)
        status = self.highs.passModel(
            len(cost),
            len(starts),
            len(values),
            row_wise,
            least,
            0.0,
            cost,
            *bounds,
            *limits,
            starts,
            columns,
            values,
            continuous,
        )
        return bool(status != highspy.HighsStatus.kError)

    def _run(self, iterations: int) -> None:
        self.highs.setOptionValue("simplex_iteration_limit", iterations)
        self.highs.run()

    def _solution(self, bounds: tuple[Array, Array]) -> Array | None:
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return np.asarray(np.clip(self.highs.getSolution().col_value, *bounds))
