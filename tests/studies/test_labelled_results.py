"""Units and `about` in the tables, exports and plots of limits, comparisons and falsification."""

import csv
from fractions import Fraction
from xml.etree import ElementTree

import pytest
from matplotlib import pyplot

import certify
from certify.design.margins import Margin
from certify.studies import exports
from certify.studies.gates import audit_gate, comparison_gate

UNIT, ABOUT = r"$\m{$", "=REQ-1 <b>stay</b> & \x1b"
SHOWN = r"=REQ-1 <b>stay</b> & \x1b"
PROBLEM = certify.Problem.from_dict(
    {
        "steps": 4,
        "dt": 0.5,
        "states": {"x": [0, 0.1]},
        "inputs": {"u": [-1, 1]},
        "disturbances": {"w": [-0.05, 0.05]},
        "next": {"x": "x + u + w"},
        "constraints": {"wall": {"require": "abs(x) <= 1", "about": ABOUT}},
        "units": {"t": "s", "x": "m", "wall": UNIT},
    }
)


@pytest.fixture(scope="module")
def design():
    return certify.audit(PROBLEM)


def drawn(result):
    figure = result.plot()
    figure.draw_without_rendering()
    pyplot.close(figure)
    return figure


def rows(text):
    return list(csv.DictReader(text.splitlines()))


def test_an_audits_exports_add_the_labels_as_text(design):
    margins = [Margin("wall", proved=0.12399)]
    gate = audit_gate(design, margins, {})
    (row,) = rows(exports.margins_csv(margins, {}, gate))
    assert list(row)[-2:] == ["unit", "about"]
    assert (row["proved"], row["unit"], row["about"]) == ("0.12399", UNIT, f"'{SHOWN}")
    case = ElementTree.fromstring(exports.junit_xml("p", gate)).find(".//testcase[@name='wall']")
    assert {p.get("name"): p.get("value") for p in case.iter("property")} == {
        "unit": UNIT,
        "about": SHOWN,
    }
    assert case.findtext("system-out") == f"0.123 {UNIT} is proved"


@pytest.mark.parametrize(
    ("required", "shown"), [("0.1", "0.123"), ("0.1235", "0.1239"), ("0.124", "0.123")]
)
def test_a_margin_that_is_rounded_down_never_seems_to_miss_what_it_meets(design, required, shown):
    gate = audit_gate(design, [Margin("wall", proved=0.12399)], {"wall": Fraction(required)})
    assert (
        gate.constraints[0].message
        == f"{shown} {UNIT} is proved, and {required} {UNIT} is required"
    )


def test_a_comparison_shows_each_side_in_its_own_unit(design):
    changes = {"units": {"wall": "mm"}, "states": {"x": [0, 0.5]}}
    found = certify.compare(design, PROBLEM.replace(changes))
    (row,) = rows(exports.comparison_csv(found))
    assert row["unit"] == found.to_pandas()["unit"][0] == f"old: {UNIT}, new: mm"
    assert f"{UNIT} to " in comparison_gate(found, False).constraints[0].message
    assert drawn(found).axes[0].get_title("left") == f"wall: {found.changes[0].status}"


def test_limits_have_a_panel_and_a_unit_each():
    problem = certify.Problem.from_text(f"# A cart.\n{PROBLEM.to_toml()}")
    found = certify.limits(
        problem, only=["parameter", "delay", "margins"], max_scale=1, max_delay=1
    )
    assert list(found.to_pandas()["unit"]) == ["", "steps", UNIT]
    assert found.details["margin:wall"].result.problem.to_dict()["units"]["x"] == "m"
    assert found.details["margin:wall"].result.certificate["notes"]["description"] == "A cart."
    unvaried, delay, margin = drawn(found).axes
    assert unvaried.texts[1].get_text() == "not varied"
    assert delay.texts[1].get_text() == "1 or more"
    assert margin.get_xlabel() == f"declared margin [{UNIT}]"


def test_what_the_falsifier_reached_is_drawn_in_time_and_inside_the_tube(design):
    found = certify.falsify(design, samples=20)
    assert list(found.to_pandas()) == ["constraint", "proved", "reached", "unit", "about"]
    state = drawn(found).axes[0]
    assert (state.get_xlabel(), state.get_ylabel()) == ("time [s]", "off nominal [m]")
    band = state.collections[0].get_paths()[0].vertices
    for line in state.lines:
        assert list(line.get_xdata()) == [0, 0.5, 1, 1.5, 2]
        for time, value in line.get_xydata():
            ends = band[band[:, 0] == time, 1]
            assert ends.min() <= value <= ends.max()


def test_with_no_plan_the_plot_says_so():
    found = certify.falsify(PROBLEM.replace({"states": {"x": 2}}), samples=1)
    figure = drawn(found)
    assert not figure.axes and "no plan" in figure.texts[-1].get_text()
