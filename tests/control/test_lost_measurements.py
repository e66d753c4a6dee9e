"""A lost measurement ends the guarantee, hides no later breach, and invents none."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas
import pytest
from stock import METHODS, scalar

import certify

pytestmark = pytest.mark.filterwarnings("ignore:.*converting a masked element")

LOST = {
    "nan": [np.nan, 0.0],
    "none": None,
    "a none": [None, 0.0],
    "infinite": [np.inf, 0.0],
    "huge": [10**400, 0.0],
    "masked": np.ma.array([9.0, 9.0], mask=True),
    "partly masked": np.ma.array([9.0, 0.0], mask=[True, False]),
    "masked column": [np.ma.array([9.0], mask=True), np.ma.array([0.0])],
    "masked objects": np.ma.array([9.0, 0.0], mask=[True, False], dtype=object),
    "masked constant": [np.ma.masked, 0.0],
    "pandas NA": [pandas.NA, 0.0],
    "nullable series": pandas.Series([None, 0.0], dtype="Float64"),
    "nullable array": pandas.array([None, 0], dtype="Int64"),
    "complex": [9 + 1j, 0.0],
    "text": ["9", "0"],
    "times": np.array([9, 0], dtype="datetime64[ns]"),
    "too long": [9.0, 9.0, 9.0],
    "mapping": {"x": 9.0, "y": 0.0},
}
each_loss = pytest.mark.parametrize("lost", LOST.values(), ids=LOST)
CALM = [0.0, 0.0]


@pytest.fixture(scope="module", params=METHODS)
def design(request):
    problem = {
        "method": request.param,
        "steps": 6,
        "states": {"x": 0, "y": 0},
        "inputs": {"u": [-1, 1]},
        "disturbances": {"w": [-0.1, 0.1]},
        "next": {"x": "0.5*x + u + w", "y": "0.5*y"},
        "constraints": {
            "roof": "exp(x) <= 5",
            "side": "y <= 1",
            "gate": {"require": "x >= -0.5", "at": 3},
        },
    }
    return certify.audit(certify.Problem.from_dict(problem))


def everywhere(design, folder, measurements):
    """A run's result, its saved certificate and its journal, each as the kernel finds it."""
    controller = certify.Controller(design, mode="cloud", journal=folder / "journal")
    for measurement in measurements:
        controller.step(measurement)
    result = controller.finish()
    return result, certify.check(result.save(folder / "run")), certify.check(folder / "journal")


@each_loss
def test_a_lost_measurement_is_a_fault_and_refutes_nothing(design, lost, tmp_path):
    for result in everywhere(design, tmp_path, [CALM, lost, CALM]):
        assert result.verdict == "inconclusive" and "at step 1, the measurement" in result.reason
        assert np.isnan(result.states[1, 0]) and len(result.states) == 3


@each_loss
def test_a_breach_after_lost_measurements_is_refuted_at_its_own_step(design, lost, tmp_path):
    for result in everywhere(design, tmp_path, [lost, CALM, lost, [-0.6, 0.0], lost]):
        assert result.verdict == "refuted" and "at step 3" in result.reason


def test_a_breach_before_a_lost_measurement_stays_refuted(design, tmp_path):
    for result in everywhere(design, tmp_path, [CALM, [2.0, 0.0], None, CALM]):
        assert result.verdict == "refuted" and "at step 1" in result.reason


def test_a_lost_measurement_moves_no_later_one_to_a_step_with_another_limit(design, tmp_path):
    for result in everywhere(design, tmp_path, [CALM, None, CALM, CALM, [-0.6, 0.0]]):
        assert result.verdict == "inconclusive"


def test_the_entries_that_were_measured_still_count(design, tmp_path):
    for result in everywhere(design, tmp_path, [CALM, [None, 2.0]]):
        assert result.verdict == "refuted" and "'side'" in result.reason


@pytest.mark.parametrize("lost", [v for v in LOST.values() if v is not None])
def test_a_lost_last_measurement_is_not_certified(design, lost):
    controller = certify.Controller(design, mode="cloud")
    controller.step(CALM)
    assert controller.finish(lost).verdict == "inconclusive"


@pytest.mark.parametrize(
    "measurement",
    [
        np.ma.array(CALM, mask=False),
        pandas.Series(CALM, dtype="Float64"),
        pandas.Series(CALM, dtype=object),
        pandas.DataFrame([CALM]),
        [Decimal(0), Fraction(0)],
        np.zeros((2, 1), dtype=np.float32),
    ],
)
def test_real_numbers_in_any_container_are_no_fault(design, measurement):
    assert certify.Controller(design, mode="cloud").step(measurement).certified


@pytest.mark.parametrize(
    "wanted", [np.ma.array([0.05], mask=True), [pandas.NA], [None], None, [0.05 + 0j], ["0.05"]]
)
def test_the_plans_input_stands_in_for_a_lost_proposal(wanted):
    problem = scalar(x=(-0.2, 0.2), u=(-0.1, 0.1), steps=1, constraints={"c": "abs(x) <= 0.3001"})
    controller = certify.Controller(problem, mode="filter")
    assert controller.filter([0.0], [0.05]).input[0] == 0.05
    controller.reset()
    decision = controller.filter([0.0], wanted)
    assert decision.certified and decision.source == "cloud"


def test_a_run_with_lost_measurements_has_its_table_and_its_report(design, tmp_path):
    result, *_ = everywhere(design, tmp_path, [CALM, None, CALM, [2.0, 0.0], None, CALM])
    assert result.to_dict()["trajectory"]["measurements"][1] == [None, None]
    assert list(result.to_pandas()["x"].isna()) == [False, True, False, False, True, False]
    certify.report(result, tmp_path / "report.html")
    assert "at step 3" in (tmp_path / "report.html").read_text().lower()
