"""In continuous time, only the differential equation itself explains a transition."""

import mpmath
import numpy as np
import pytest

import certify
from proofs_checks.bulk import Bulk
from proofs_checks.solutions import solution


def plant(rate, **tables):
    base = {"steps": 1, "dt": 1, "time": "continuous", "states": {"x": 1}, "ode": {"x": rate}}
    return certify.Problem.from_dict(base | tables)


@pytest.fixture
def passes(tmp_path):
    def judge(problem, start, end):
        (tmp_path / "log.csv").write_text(f"t,x\n0,{start}\n1,{end}\n")
        return certify.replay(problem, tmp_path / "log.csv", exact=True).verdict == "certified"

    return judge


@pytest.mark.parametrize(
    ("integrator", "mapped"),
    [("euler", 2.0), ("euler", 1.125**8), ("rk4", 65 / 24), ("rk4", 2.7182768444167342)],
)
def test_an_integrator_s_error_explains_nothing(passes, integrator, mapped):
    problem = plant("x", integrator=integrator)
    assert passes(problem, 1, np.e) and not passes(problem, 1, mapped)


def test_a_pulse_between_the_integrator_s_nodes_is_not_missed(passes):
    problem = plant("max(0, 1 - 100*abs(t - 0.53))")
    assert passes(problem, 1, 1.01) and not passes(problem, 1, 1)


def test_a_disturbance_explains_a_passage_through_a_kink(passes):
    assert passes(plant("w - x*abs(x) - 1", disturbances={"w": [-0.2, 0.2]}), 0.5, -0.5)


def test_a_parameter_keeps_its_value_within_a_step(passes):
    rate = "p * (t - 0.5)"
    assert passes(plant(rate, disturbances={"p": [-1, 1]}), 1, 1.1)
    assert not passes(plant(rate, parameters={"p": [-1, 1]}), 1, 1.1)


@pytest.mark.parametrize(
    "rate",
    [
        "sin(x) * cos(t) + tan(x/2) - tanh(x)",
        "exp(-x) + log(x + 1) * atan(x) + x**1.5",
        "asin(x/2) - acos(x/3) + atan2(x, t + 1) + sqrt(x**2 + (t + 1)**2)",
    ],
)
def test_the_enclosure_holds_the_solution_and_is_thin(rate):
    with np.errstate(all="ignore"):
        point = Bulk.point([[0.5, 0, 0, 0.25]])
        end = solution(plant(rate)._model, point, 1, np.full((1, 1), 1e-12))
    exact = mpmath.odefun(lambda t, x: eval(rate, vars(mpmath) | {"t": t, "x": x}), 0, 0.5)(0.25)
    assert end.lo[0, 0] <= exact <= end.hi[0, 0] < end.lo[0, 0] + 1e-10
