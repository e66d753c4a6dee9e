"""A convex program over the whole horizon, canonicalised once, and solved from any step on."""

from dataclasses import dataclass
from time import perf_counter
from typing import Any

import clarabel
import cvxpy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from proofs_checks.rounding import Array

KEPT_ENTRIES = 3e6  # solvers are set up ahead while all of them together stay this small
USABLE = (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)


@dataclass
class _Tail:
    solver: Any
    settings: Any
    free: Array
    q: Array
    b: Array
    known: Array  # the given entries that the remaining program refers to
    q_by_known: Array
    b_by_known: Array
    clock_start: float  # what the solver's clock reads when a solve begins

    def solve_by(self, deadline: float) -> Any:
        """Clarabel's clock never returns to zero, so its limit is moved on by as much.

        That clock keeps the time of the set-up, and a part of every earlier solve.
        """
        began = perf_counter()
        limit = self.clock_start + max(deadline - began, 0.0)
        if limit != self.settings.time_limit:
            self.settings.time_limit = limit
            self.solver.update(settings=self.settings)
        solution = self.solver.solve()
        self.clock_start = max(self.clock_start, solution.solve_time - (perf_counter() - began))
        return solution


class StagedProgram:
    """`order` ranks the entries of one CVXPY variable in time; those up to a rank are given.

    CVXPY's own variables and rows are kept while they touch an entry that is still free.
    """

    def __init__(self, problem: Any, variable: Any, order: Array, tolerance: float) -> None:
        data = problem.get_problem_data(cvxpy.CLARABEL)[0]
        self.A, self.b, self.q = sparse.csr_array(data["A"]), data["b"], data["c"]
        self.A.eliminate_zeros()
        size, dims = len(self.q), data["dims"]
        self.P = sparse.csr_array(data["P"] if data.get("P") is not None else (size, size))
        self.ours = data["param_prob"].var_id_to_col[variable.id] + np.arange(variable.size)
        self.zero, self.nonnegative, self.cones = (
            dims.zero,
            dims.nonneg,
            np.array(dims.soc, dtype=int),
        )
        self.tolerance = tolerance
        self._rank(order)
        self._tails: dict[int, _Tail] = {}

    def _rank(self, order: Array) -> None:
        height, width = self.A.shape
        linear = self.zero + self.nonnegative
        blocks = np.append(
            np.arange(linear), linear + np.repeat(np.arange(len(self.cones)), self.cones)
        )
        ranks = np.full(width, -1)
        ranks[self.ours] = order
        entries = self.A.tocoo()
        helper = ranks[entries.col] < 0
        links = (np.ones(helper.sum()), (blocks[entries.row[helper]], height + entries.col[helper]))
        count, labels = connected_components(
            sparse.coo_array(links, shape=(height + width,) * 2), directed=False
        )
        latest = np.full(count, -1)
        np.maximum.at(latest, labels[blocks[entries.row]], ranks[entries.col])
        self.row_ranks = latest[labels[blocks]]
        self.column_ranks = np.where(ranks < 0, latest[labels[height:]], ranks)

    def prepare(self, ranks: range) -> None:
        if len(ranks) * (self.A.nnz + self.P.nnz) / 2 < KEPT_ENTRIES:
            self._tails = {rank: self._tail(rank) for rank in ranks}

    def _tail(self, rank: int) -> _Tail:
        rows, free = self.row_ranks > rank, np.flatnonzero(self.column_ranks > rank)
        linear = self.zero + self.nonnegative
        cones = [
            clarabel.ZeroConeT(int(rows[: self.zero].sum())),
            clarabel.NonnegativeConeT(int(rows[self.zero : linear].sum())),
        ]
        kept = rows[linear + np.cumsum(self.cones) - self.cones]
        cones += [clarabel.SecondOrderConeT(size) for size in self.cones[kept].tolist()]
        A, P = self.A[np.flatnonzero(rows)].tocsc(), self.P[free].tocsc()
        used = (np.diff(A.indptr) + np.diff(P.indptr) > 0) & (self.column_ranks <= rank)
        known = np.flatnonzero(used[self.ours])
        settings = clarabel.DefaultSettings()
        settings.verbose = settings.presolve_enable = False  # presolve forbids updates
        settings.max_threads, settings.direct_solve_method = 1, "qdldl"
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = self.tolerance
        settings.iterative_refinement_enable = self.tolerance < 1e-6
        q, b = self.q[free], self.b[rows]
        quadratic, linear_rows = (
            sparse.csc_matrix(sparse.triu(P[:, free])),
            sparse.csc_matrix(A[:, free]),
        )
        began = perf_counter()
        solver = clarabel.DefaultSolver(quadratic, q, linear_rows, b, cones, settings)
        setup_seconds = perf_counter() - began
        return _Tail(
            solver,
            settings,
            free,
            q,
            b,
            known,
            P[:, self.ours[known]].toarray(),
            A[:, self.ours[known]].toarray(),
            setup_seconds,
        )

    def solve(self, rank: int, given: Array, seconds: float = np.inf) -> Array | None:
        """The variable's entries, or None if the solver fails.

        The caller checks whatever it uses.
        """
        deadline = perf_counter() + seconds
        tail = self._tails.get(rank) or self._tail(rank)
        known = given[tail.known]
        if not (np.abs(known) < 1e15).all() or seconds <= 0:
            return None
        if tail.q_by_known.any():
            tail.solver.update(q=tail.q + tail.q_by_known @ known)
        tail.solver.update(b=(tail.b - tail.b_by_known @ known).tolist())
        solution = tail.solve_by(deadline)
        if solution.status not in USABLE:
            return None
        values = np.zeros(len(self.q))
        values[self.ours] = given
        values[tail.free] = solution.x
        return values[self.ours] if np.isfinite(values).all() else None
