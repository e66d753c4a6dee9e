"""`solve`, `inv` and `det` of MX, against CasADi's own numbers."""

import casadi
import numpy as np
import pytest
from casadi import MX, blockcat, solve, vertcat
from imported_text import sides_at
from imported_values import assert_casadi_agrees, casadi_import

import certify
from certify import BadInput, from_casadi

POINTS = np.random.default_rng(0).uniform(-1, 1, (30, 3))
LONG_DIGITS = 10 ** np.random.default_rng(0).uniform(-150, 0, (8, 8))


def matrix(x, y, u, size, density=1.0, seed=0):
    """It is not symmetric, and a heavy diagonal keeps it regular."""
    random, result = np.random.default_rng(seed), MX(size, size)
    for i, j in np.ndindex(size, size):
        if i == j or random.random() < density:
            entry = casadi.sin(random.normal() * [x, y, u, MX(1)][random.integers(4)] + j)
            result[i, j] = entry + size * (i == j)
    return result


def mixed(result):
    """Two numbers in which every entry has a weight of its own."""
    weights = np.random.default_rng(1).normal(size=(2, result.numel()))
    return casadi.DM(weights) @ casadi.vec(result)


def test_a_small_system_has_its_determinant_as_the_only_divisor():
    def build(x, y, u):
        return solve(blockcat([[x, 1], [-1, x]]), vertcat(y, u))

    on_a_zero_pivot = np.vstack([POINTS, [0, 0.3, 0.7]])
    sides = assert_casadi_agrees(build, MX, on_a_zero_pivot).to_dict()["next"]
    assert sides == {"x": "(x*y - u)/(x*x + 1)", "y": "(y + x*u)/(x*x + 1)"}


@pytest.mark.parametrize("size", [1, 3, 4, 7])
@pytest.mark.parametrize("density", [1.0, 0.3])
@pytest.mark.parametrize(
    "operation",
    [
        solve,
        lambda a, b: solve(a.T, casadi.horzcat(b, b**2), "lapacklu"),
        lambda a, b: solve(casadi.tril(a), b) - solve(casadi.triu(a), b),
        lambda a, b: casadi.inv(a) @ b,
        lambda a, b: solve(casadi.triu2symm(casadi.triu(a)), b, "ldl"),
        lambda a, b: casadi.Linsol("solver", "qr", a.sparsity()).solve(a, b, True),
    ],
)
def test_solutions_agree(size, density, operation):
    def build(x, y, u):
        right = vertcat(*(casadi.cos(i * x) * u + y for i in range(size)))
        return mixed(operation(matrix(x, y, u, size, density), right))

    assert_casadi_agrees(build, MX, POINTS)


@pytest.mark.parametrize("seed", range(6))
def test_a_sparse_matrix_with_its_rows_in_any_order_agrees(seed):
    def build(x, y, u):
        rows = np.random.default_rng(seed).permutation(5).tolist()
        return mixed(solve(matrix(x, y, u, 5, 0.2, seed)[rows, :], vertcat(x, y, u, 1, 0)))

    assert_casadi_agrees(build, MX, POINTS)


def test_a_large_constant_matrix_is_pivoted():
    numbers = np.random.default_rng(0).normal(size=(12, 12)).round(3) * (1 - np.eye(12))
    assert_casadi_agrees(
        lambda *v: mixed(solve(MX(numbers), casadi.repmat(vertcat(*v), 4))), MX, POINTS
    )


@pytest.mark.parametrize("size", [2, 5])
def test_a_determinant_agrees(size):
    entries, point = MX.sym("v", 3), [0.3, -0.4, 0.8]
    numbers = casadi.Function("a", [entries], [matrix(*casadi.vertsplit(entries), size)])(point)
    _, problem = casadi_import(lambda *v: casadi.det(casadi.densify(matrix(*v, size))))
    found = sides_at(problem, dict(zip("xyu", point, strict=True)))["x"]
    assert found == pytest.approx(np.linalg.det(numbers.full()))


def test_an_inverse_that_casadi_cannot_evaluate_is_imported():
    def by(inverse):
        return casadi_import(lambda x, y, u: mixed(inverse(casadi.densify(matrix(x, y, u, 3)))))[1]

    point = {"x": 0.3, "y": -0.4, "u": 0.8}
    assert sides_at(by(casadi.inv_node), point) == pytest.approx(sides_at(by(casadi.inv), point))


def test_a_solve_inside_a_called_function_and_before_a_call_agrees():
    inner, _ = casadi_import(lambda x, y, u: solve(matrix(x, y, u, 2), vertcat(u, y)))

    def build(x, y, u):
        return inner(casadi.tanh(inner(vertcat(x, y), u)), u)

    assert_casadi_agrees(build, MX, POINTS)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda x, y, u: solve(MX(casadi.DM([[1, 2], [2, 4]])), vertcat(x, y)), "singular"),
        (lambda x, y, u: solve(blockcat([[x, 0], [y, 0]]), vertcat(x, y)), "singular"),
        (lambda x, y, u: solve(MX(LONG_DIGITS), casadi.repmat(x, 8))[0], "invert it with NumPy"),
        (lambda x, y, u: casadi.det(matrix(x, y, u, 9)), "determinant of more than 8 rows"),
        (
            lambda x, y, u: solve(blockcat([[3, x], [y, 3]]), vertcat(x, u), "ldl"),
            "leave the solver's name out",
        ),
    ],
)
def test_refusals(build, words):
    with pytest.raises(BadInput, match=f"plant: .*{words}"):
        casadi_import(build)


def test_a_two_link_arm_with_its_mass_matrix_is_certified():
    q, rate, torque = MX.sym("q", 2), MX.sym("rate", 2), MX.sym("torque", 2)
    bend, swing = 0.4 * casadi.cos(q[1]), 0.4 * casadi.sin(q[1])
    mass = blockcat([[2 + 2 * bend, 0.6 + bend], [0.6 + bend, 0.6]])
    coriolis = swing * vertcat(-rate[1] * (2 * rate[0] + rate[1]), rate[0] ** 2)
    rates = vertcat(rate, solve(mass, torque - coriolis))
    problem = from_casadi(
        casadi.Function("arm", [q, rate, torque], [rates]),
        kind="ode",
        steps=10,
        dt=0.1,
        states={"q0": (-0.01, 0.01), "q1": (0.49, 0.51), "rate0": 0, "rate1": 0},
        inputs={"torque0": (-10, 10), "torque1": (-5, 5)},
        constraints={"there": {"require": "norm(q0 - 0.3, q1 - 0.8) <= 0.05", "at": "final"}},
    )
    assert certify.audit(problem).verdict == "certified"
