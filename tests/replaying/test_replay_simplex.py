"""The batched simplex method against HiGHS."""

import numpy as np
import pytest
from scipy.optimize import linprog

from certify.replaying.simplex import Programs


@pytest.mark.parametrize(("n", "width"), [(1, 2), (2, 6), (5, 12)])
def test_it_finds_the_optimum_or_a_separating_direction(n, width):
    random, count = np.random.default_rng(0), 60
    gains, upper = 5 * random.normal(size=(count, n, width)), random.uniform(0, 2, (count, width))
    costs, wanted = random.uniform(0.1, 1, width), 6 * random.normal(size=(count, n))
    programs, rows = Programs(gains, upper, costs), np.arange(count)
    with np.errstate(all="ignore"):
        programs.shift(rows, wanted / 2)
        programs.solve(rows)
        programs.shift(rows, wanted / 2)
        z, directions, lack = programs.solve(rows)
    assert 0 < (lack > 0).sum() < count
    for i in rows:
        sides = np.vstack([gains[i], -gains[i]]), np.append(1 + wanted[i], 1 - wanted[i])
        best = linprog(costs, *sides, bounds=[(0, most) for most in upper[i]])
        assert best.success == (lack[i] == 0)
        if best.success:
            assert costs @ z[i] == pytest.approx(best.fun, abs=1e-7)
        else:
            effects = directions[i] @ gains[i] * upper[i]
            distance = abs(directions[i] @ wanted[i] - effects.sum() / 2)
            assert distance > np.abs(effects).sum() / 2 + np.abs(directions[i]).sum()
