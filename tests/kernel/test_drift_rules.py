"""A state that the held set leaves out must still have a value at all times."""

import pytest
from kernel_cases import problem

from proofs_checks.design import check_design
from proofs_checks.model import Model
from proofs_checks.verdict import Unproved


def hold_with(drift):
    tables = {"states": {"x": 0, "y": 0}, "ode": {"x": "-x", "y": drift}, "hold": {"x": (-1, 1)}}
    task = problem(dt="0.1", time="continuous", inputs={}, disturbances={}, **tables)
    held = {"faces": [[2, 0], [0, 0]], "edges": [[0.5, 0], [0, 0]], "period": 5}
    record = {
        "allowance": {"states": [0, 0], "inputs": []},
        "hold": held | {"state": [0, 0], "input": [], "gain": []},
    }
    return check_design(Model(task), record).hold


@pytest.mark.parametrize("drift", ["x^2", "x*y + 1", "sin(y^2) + abs(y)"])
def test_a_drift_of_linear_growth_lasts_for_ever(drift):
    assert hold_with(drift).held.tolist() == [True, False]


@pytest.mark.parametrize("drift", ["1 + y^2", "exp(y)", "1 + y*abs(y)"])
def test_a_drift_that_escapes_in_finite_time_is_not_held(drift):
    with pytest.raises(Unproved, match="escape to infinity"):
        hold_with(drift)
