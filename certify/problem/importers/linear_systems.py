"""The solution of a linear system whose entries are terms.

A solver picks its pivots by size, anew at each point, and a formula cannot. So a system is split
into the blocks that can be solved one after another, and each is solved by its cofactors: the only
divisor is then the determinant, and the result is defined wherever the matrix is regular.
"""

from collections.abc import Sequence
from functools import cache
from graphlib import TopologicalSorter

import numpy as np

from certify.problem.importers.terms import Term, Terms
from proofs_checks.verdict import BadInput

Matrix = Sequence[Sequence[Term]]  # by rows
Places = tuple[int, ...]

# The work of cofactors doubles with each row. Larger blocks are solved by elimination.
MOST_ROWS_BY_COFACTORS = 4
MOST_ROWS_OF_A_DETERMINANT = 8
_SINGULAR = "a matrix that it solves with, or inverts, is singular at every point"


def solve(terms: Terms, matrix: Matrix, right: Matrix) -> Matrix:
    """X in matrix X = right."""
    known: dict[int, Sequence[Term]] = {}
    for rows, columns in _blocks(matrix):
        rest = [list(right[i]) for i in rows]
        for j, values in known.items():
            rest = [_less(terms, r, matrix[i][j], values) for i, r in zip(rows, rest, strict=True)]
        block = [[matrix[i][j] for j in columns] for i in rows]
        is_eliminated = _is_constant(block) or len(block) > MOST_ROWS_BY_COFACTORS
        method = _by_elimination if is_eliminated else _by_cofactors
        known |= dict(zip(columns, method(terms, block, rest), strict=True))
    return [known[j] for j in range(len(matrix))]


def determinant(terms: Terms, matrix: Matrix) -> Term:
    if len(matrix) > MOST_ROWS_OF_A_DETERMINANT:
        cause = f"a determinant of more than {MOST_ROWS_OF_A_DETERMINANT} rows is not supported"
        raise BadInput(f"{cause}: if it serves an inverse, use solve()")
    every = tuple(range(len(matrix)))
    return _Minors(terms, matrix).of(every, every)


def _is_constant(matrix: Matrix) -> bool:
    return all(entry.value is not None for row in matrix for entry in row)


def _blocks(matrix: Matrix) -> list[tuple[list[int], list[int]]]:
    """The rows and the columns of each block. One needs only the unknowns of those before it."""
    from scipy.sparse import csgraph, csr_matrix

    pattern = np.array([[entry.value != 0 for entry in row] for row in matrix])
    row_of = np.arange(len(matrix))
    if not pattern.diagonal().all():
        row_of = csgraph.maximum_bipartite_matching(csr_matrix(pattern), perm_type="row")
    if (row_of < 0).any():
        raise BadInput(_SINGULAR)
    needs = pattern[row_of]
    count, block_of = csgraph.connected_components(csr_matrix(needs), connection="strong")
    earlier = {b: set(block_of[needs[block_of == b].any(axis=0)]) - {b} for b in range(count)}
    members = (np.flatnonzero(block_of == b) for b in TopologicalSorter(earlier).static_order())
    return [(row_of[columns].tolist(), columns.tolist()) for columns in members]


def _less(terms: Terms, row: Sequence[Term], factor: Term, other: Sequence[Term]) -> list[Term]:
    """row - factor * other"""
    return [terms.tidy("-", a, terms.tidy("*", factor, b)) for a, b in zip(row, other, strict=True)]


def _over(terms: Terms, row: Sequence[Term], divisor: Term) -> list[Term]:
    if divisor.value == 0:
        raise BadInput(_SINGULAR)
    return [entry if entry.value == 0 else terms.tidy("/", entry, divisor) for entry in row]


class _Minors:
    def __init__(self, terms: Terms, matrix: Matrix) -> None:
        self.terms, self.matrix, self.of = terms, matrix, cache(self._expanded)

    def _expanded(self, rows: Places, columns: Places) -> Term:
        if not rows:
            return self.terms.one
        total = self.terms.zero
        for place, j in enumerate(columns):
            if (entry := self.matrix[rows[0]][j]).value != 0:
                part = self.terms.tidy("*", entry, self.of(rows[1:], _without(columns, j)))
                total = self.terms.tidy("-" if place % 2 else "+", total, part)
        return total


def _without(places: Places, place: int) -> Places:
    return tuple(other for other in places if other != place)


def _by_cofactors(terms: Terms, matrix: Matrix, right: Matrix) -> Matrix:
    minors, every = _Minors(terms, matrix), tuple(range(len(matrix)))
    solution = []
    for j in every:
        totals = [terms.zero] * len(right[0])
        for i in every:
            minor, sign = minors.of(_without(every, i), _without(every, j)), "+-"[(i + j) % 2]
            parts = (terms.tidy("*", minor, entry) for entry in right[i])
            totals = [terms.tidy(sign, *pair) for pair in zip(totals, parts, strict=True)]
        solution.append(_over(terms, totals, minors.of(every, every)))
    return solution


def _by_elimination(terms: Terms, matrix: Matrix, right: Matrix) -> Matrix:
    """Where a pivot that is not a number passes through 0, the result is undefined, never wrong.

    Such pivots are taken down the diagonal, where those of a definite matrix are never 0.
    """
    size, is_constant = len(matrix), _is_constant(matrix)
    rows = [[*own, *more] for own, more in zip(matrix, right, strict=True)]
    for j in range(size):
        best = j + _pivot([row[j] for row in rows[j:]])
        rows[j], rows[best] = rows[best], rows[j]
        if is_constant and rows[j][j].value is None:
            cause = f"a constant matrix of {size} rows has too many digits to invert exactly"
            raise BadInput(f"{cause}: invert it with NumPy, and multiply by the result")
        rows[j][j + 1 :] = scaled = _over(terms, rows[j][j + 1 :], rows[j][j])
        for row in rows[j + 1 :]:
            row[j + 1 :] = _less(terms, row[j + 1 :], row[j], scaled)
    for j in reversed(range(size)):
        for row in rows[:j]:
            row[size:] = _less(terms, row[size:], row[j], rows[j][size:])
    return [row[size:] for row in rows]


def _pivot(column: list[Term]) -> int:
    sizes = [abs(entry.value) for entry in column if entry.value is not None]
    if len(sizes) == len(column):
        return sizes.index(max(sizes))
    return next(i for i, entry in enumerate(column) if entry.value != 0)
