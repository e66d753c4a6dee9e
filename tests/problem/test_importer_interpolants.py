"""An imported interpolant has CasADi's value at its points, between them, and past its ends."""

from itertools import product

import casadi
import numpy as np
import pytest
from imported_values import EITHER, around, assert_casadi_agrees, casadi_import

import certify
from certify import BadInput
from certify.problem.importers import casadi_interpolants

GRIDS = [[-1, 0.1, 0.4, 2], [-0.3, 0, 1], [0, 0.25, 0.5, 0.7, 1]]
POINTS = np.array(list(product(*([-9, *around(*grid), 0.33, 7] for grid in GRIDS))))
CURVE = casadi.interpolant("ocv", "linear", [[0, 1, 4]], [3, 5, 6])


def table(axes, outputs=1, **options):
    grids = [GRIDS[axis] for axis in axes]
    values = np.random.default_rng(0).normal(size=outputs * np.prod(list(map(len, grids))))
    return casadi.interpolant("table", "linear", grids, values, options)


@EITHER
def test_a_curve_becomes_a_lookup_and_the_slopes_past_its_ends(symbols):
    tables = assert_casadi_agrees(lambda x, y, u: CURVE(x), symbols, POINTS).to_dict()
    assert tables["next"]["x"] == "ocv_table(x) + 2*min(x, 0) + 1/3*max(x - 4, 0)"
    assert tables["lookups"] == {"ocv_table": {"x": [0, 1, 4], "y": [3, 5, 6]}}


@EITHER
@pytest.mark.parametrize("axes", [(0,), (0, 1), (1, 0), (1, 2), (0, 1, 2), (1, 2, 0)])
@pytest.mark.parametrize("outputs", [1, 2])
def test_tables_of_any_dimension_agree(symbols, axes, outputs):
    function = table(axes, outputs)
    assert_casadi_agrees(
        lambda *v: function(casadi.vertcat(*(v[i] for i in axes))), symbols, POINTS
    )


@pytest.mark.parametrize(
    "build",
    [
        lambda x, y, u: CURVE(CURVE(x) - 4) * table([1], lookup_mode=["binary"])(y),
        lambda x, y, u: CURVE(casadi.horzcat(x, y)).T,
        lambda x, y, u: CURVE.map(2)(casadi.horzcat(x, y)).T,
        lambda x, y, u: table([0])(x) - table([1])(y),
        lambda x, y, u: casadi.if_else(y > 0, CURVE(x), u, True),
        lambda x, y, u: casadi.interpolant("level", "linear", [[0, 1, 2, 3]], [1, 1, 4, 4])(x),
        lambda x, y, u: casadi.interpolant("flat", "linear", [[0, 1]], [2, 2])(x),
        lambda x, y, u: casadi.interpolant("given", "linear", [GRIDS[1]])(
            y, casadi.vertcat(x, 2, u)
        ),
        lambda x, y, u: casadi.interpolant("given", "linear", [3])(y, GRIDS[1], [0, 4, -1]),
    ],
)
def test_other_uses_of_tables_agree(build):
    assert_casadi_agrees(build, casadi.MX, POINTS)


def test_an_imported_table_leaves_the_declared_ones_alone():
    own = {"ocv_table": {"x": [0, 1], "y": [7, 8]}}
    _, problem = casadi_import(
        lambda x, y, u: CURVE(x), lookups=own, cost={"stage": "ocv_table(x)"}
    )
    assert problem.to_dict()["next"]["x"].startswith("ocv_table2(x)")
    assert problem.to_dict()["lookups"]["ocv_table"] == own["ocv_table"]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (
            lambda x, y, u: casadi.interpolant("s", "bspline", [GRIDS[2]], [0, 1, 4, 2, 3])(x),
            r"'s' \(BSplineInterpolant\) is not supported: .*\"linear\"",
        ),
        (lambda x, y, u: table([0], inline=True)(x), 'no "inline"'),
        (
            lambda x, y, u: casadi.interpolant("g", "linear", [2])(x, casadi.vertcat(y, u), [0, 1]),
            "the grid of the interpolant 'g' must be rising numbers",
        ),
        (
            lambda x, y, u: casadi.interpolant("n", "linear", [[0, 1]], [0, np.nan])(x),
            "'n'.*finite",
        ),
        (lambda x, y, u: casadi.jacobian(CURVE(x), casadi.symvar(x)[0])[0], "not supported"),
    ],
)
def test_refusals(build, words):
    with pytest.raises(BadInput, match=f"plant: .*{words}"):
        casadi_import(build)


def test_points_that_are_misread_are_refused(monkeypatch):
    monkeypatch.setattr(casadi_interpolants, "_stored", lambda _: ([0, 3], [0, 2, 4], [3, 5, 6]))
    with pytest.raises(BadInput, match="the points of the interpolant 'ocv' cannot be read"):
        casadi_import(lambda x, y, u: CURVE(x))


@pytest.mark.parametrize(("limit", "verdict"), [(7.01, "certified"), (6.99, "refuted")])
def test_an_audit_follows_a_curve_past_its_end(limit, verdict):
    """At 7 the curve has risen to 7, where a lookup alone would stay at 6."""
    _, problem = casadi_import(
        lambda x, y, u: casadi.vertcat(x, CURVE(x)),
        states={"x": (6, 7), "y": 0},
        constraints={"top": f"y <= {limit}"},
    )
    assert certify.audit(problem).verdict == verdict
