"""A plant of two states, x and y, and an input u: imported, and held against its source."""

from itertools import product

import casadi
import numpy as np
import pytest
from imported_text import sides_at

from certify import Problem, from_casadi
from certify.symbolic import floats

RANGES = {"states": {"x": (0, 1), "y": (0, 1)}, "inputs": {"u": (-1, 1)}, "steps": 3}
EITHER = pytest.mark.parametrize("symbols", [casadi.SX, casadi.MX])
# Halves and this distance are exact in floats, so that a point lies on a surface or plainly off it.
NEAR = 2.0**-20


def around(*marks):
    return [mark + offset for mark in marks for offset in (-NEAR, 0.0, NEAR)]


# The tests switch where a name, or a sum or difference of two, is a multiple of a half.
GRID = np.array(list(product(around(-1, -0.5, 0, 0.5, 1, 2), around(-1, 0, 1), around(0, 0.5))))
POINTS = np.vstack([GRID, np.random.default_rng(0).uniform(-3, 3, (100, 3))])


def casadi_import(build, symbols=casadi.MX, **more):
    """`build` gives the next x from x, y and u, or both next states."""
    state, drive = symbols.sym("x", 2), symbols.sym("u")
    sides = build(state[0], state[1], drive)
    sides = casadi.vertcat(sides, state[1]) if sides.numel() == 1 else sides
    function = casadi.Function("f", [state, drive], [sides])
    return function, from_casadi(function, **{"kind": "next", **RANGES, **more})


def assert_values(problem, points, expected):
    """As the kernel reads the saved problem, and at some of the points as its text reads."""
    model = Problem.from_text(problem.to_toml())._model
    found = floats.evaluate(model.rate or model.step, points, np.array(model.clock_at(0), float))
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-11)
    for i in np.random.default_rng(0).choice(len(points), 5):
        sides = sides_at(problem, dict(zip("xyu", points[i].tolist(), strict=True)))
        assert [sides["x"], sides["y"]] == pytest.approx(expected[i], rel=1e-9, abs=1e-11)


def assert_casadi_agrees(build, symbols=casadi.MX, points=POINTS):
    function, problem = casadi_import(build, symbols)
    expected = function.map(len(points))(points[:, :2].T, points[:, 2:].T).full().T
    assert_values(problem, points, expected)
    return problem
