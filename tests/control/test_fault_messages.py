"""A fault names the state, how far outside it is, and what would cover it. The advice works."""

import re

import numpy as np
import pytest
from real_plants import cart, drive
from stock import scalar

import certify


def fault_of(problem, *measurements):
    controller = certify.Controller(problem, mode="cloud")
    return [controller.step([x]) for x in measurements][-1].fault


def test_a_start_outside_the_range():
    fault = fault_of(scalar(x=[0, 1]), 1.25)
    assert re.search(
        r"x is 0\.2[56] above that set.*\[states\].*x = 0\.2[56] under \[sensors\]", fault
    )


def test_each_cure_for_a_transition_cures_it():
    still = {"u": None, "next_x": "x + w"}
    fault = fault_of(scalar(**still), 0.0, -0.35)
    assert re.search(r"x is 0\.2[56] below what the model allows", fault)
    end = float(re.search(r"widen the disturbance w to (\S+),", fault)[1])
    error = float(re.search(r"x = (\S+) under \[sensors\]", fault)[1])
    assert (end, error) == pytest.approx((-0.35, 0.25), abs=0.011)
    assert fault_of(scalar(**still, w=[end, 0.1]), 0.0, -0.35) is None
    assert fault_of(scalar(**still, sensors={"x": error}), 0.0, -0.35) is None


def test_a_disturbance_that_cannot_be_the_cause_is_not_blamed():
    controller = certify.Controller(cart(), mode="cloud")
    force = controller.step([0.0, 0.0]).input[0]
    fault = controller.step([0.5, 0.2 * force]).fault
    assert "Here x is 0.4" in fault and "wind" not in fault and "substeps" not in fault


def test_a_gust_is_blamed_on_the_wind():
    fault = drive(cart(), certify.Controller(cart()), 0, gust={3: 5}).decisions[4].fault
    assert re.search(r"Here v is 0\.07\d? above.*widen the disturbance wind to 0\.5", fault)


def test_a_coarse_integrator_is_blamed_where_it_is_the_cause():
    tables = {"steps": 2, "dt": 0.5, "states": {"x": 1}, "ode": {"x": "-x"}}
    problem = certify.Problem.from_dict(tables | {"tolerance": "rounding"})
    assert "raise `substeps`" in fault_of(problem, 1.0, np.exp(-0.5))
    assert "substeps" not in fault_of(problem, 1.0, 0.5)


def test_float32_is_blamed_where_the_design_has_no_room_for_it():
    assert fault_of(scalar(x=[0, 0.1]), np.float32(0.1)) is None
    assert "in float64" in fault_of(scalar(x=[0, 0.1], tolerance="rounding"), np.float32(0.1))
