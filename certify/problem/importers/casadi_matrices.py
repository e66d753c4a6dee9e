"""The operations of MX that CasADi cannot spell out well: `solve`, `inv` and `det`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from certify.problem.importers import linear_systems
from certify.problem.importers.linear_systems import Matrix
from certify.problem.importers.terms import Term, Terms
from proofs_checks.verdict import BadInput

MATRIX_OPERATIONS = ("solve", "inverse", "determinant")
_RESIDUAL = 1e-6  # of a trial with numbers near 1: far above rounding, and far below a mistake


def dense(values: Sequence[Term], sparsity: Any, terms: Terms) -> list[Term]:
    """All entries, column by column. Those that the sparsity leaves out are zero."""
    entries = [terms.zero] * sparsity.numel()
    for place, value in zip(sparsity.find(), values, strict=True):
        entries[place] = value
    return entries


def matrix_operation(
    op: str, node: Any, args: Sequence[Sequence[Term]], terms: Terms
) -> list[Term]:
    """The nonzeros of the node's value, from those of its arguments."""
    *others, matrix = (_rows(arg, node.dep(i).sparsity(), terms) for i, arg in enumerate(args))
    size = len(matrix)
    if any(len(row) != size for row in matrix):
        cause = "CasADi's solve is supported only for a square matrix"
        raise BadInput(f"{cause}: for least squares, write solve(A.T @ A, A.T @ b)")
    result: Matrix
    if op == "determinant":
        result = [[linear_systems.determinant(terms, matrix)]]
    elif op == "inverse":
        identity = [[terms.number(int(i == j)) for j in range(size)] for i in range(size)]
        result = linear_systems.solve(terms, matrix, identity)
    else:
        is_turned = node.info()["tr"]
        turned = list(zip(*matrix, strict=True)) if is_turned else matrix
        result = linear_systems.solve(terms, turned, others[0])
        _refuse_shortcuts(node, matrix, is_turned)
    return [result[i][j] for i, j in zip(*node.sparsity().get_triplet(), strict=True)]


def _rows(values: Sequence[Term], sparsity: Any, terms: Terms) -> Matrix:
    entries, height = dense(values, sparsity, terms), sparsity.size1()
    return [entries[i::height] for i in range(height)]


def _are_equal(one: Term, other: Term) -> bool:
    """Plainly so, as the entries of A + A.T are."""
    is_swapped = one.is_a("+", "*") and (one.op, one.args) == (other.op, other.args[::-1])
    return one is other or is_swapped or (one.value is not None and one.value == other.value)


def _refuse_shortcuts(node: Any, matrix: Matrix, is_turned: bool) -> None:
    """A solver such as "ldl" reads only a part of its matrix, so it is tried on a like one."""
    import casadi

    size, random = len(matrix), np.random.default_rng(0)
    trial = random.uniform(0.5, 1, (size, size)) + size * np.eye(size)
    for i, j in np.ndindex(size, size):
        if matrix[i][j].value == 0:
            trial[i, j] = 0
        elif _are_equal(matrix[i][j], matrix[j][i]):
            trial[i, j] = trial[j, i]
    symbols = [casadi.MX.sym("entry", node.dep(i).sparsity()) for i in range(node.n_dep())]
    right = casadi.DM(symbols[0].sparsity(), 1).full()
    try:
        found = casadi.Function("trial", symbols, node.eval_mx(symbols))(right, trial).full()
        residual = np.abs((trial.T if is_turned else trial) @ found - right).max(initial=0)
    except RuntimeError:
        residual = np.inf
    if not residual <= _RESIDUAL:
        cause = "the solver named in solve() needs a special matrix, such as a symmetric one"
        raise BadInput(f"{cause}, and this is not plainly one: leave the solver's name out")
