"""Page 1 stands alone, and the report is a controlled document."""

import re
from fractions import Fraction
from functools import cache

import pytest
from report_cases import HOSTILE, audited, case, drift
from report_reading import Page, blocks, columns, document, pdf_text
from typer.testing import CliRunner

import certify
from certify.cli import app
from certify.reporting import render
from certify.reporting.document import Flagged, Plots, Table
from certify.reporting.report import document_of
from certify.support.quantities import DOWN, INWARD, OUTWARD, UP, ends, short

TANK = """
# A tank, after a credited source.
name = "Tank"
steps = 6
dt = 0.5
states = { h = [0.123456789, 0.2] }
inputs = { q = [-1, 1] }
disturbances = { leak = [-0.02, 0.02] }
parameters = { area = 2, drain = [0.09, 0.11] }
definitions = { gap = "1 - h" }
ode = { h = "(q + leak - drain*h)/area" }
cost = { stage = "(h - 0.5)^2 + q^2" }
sensors = { h = 0.004 }
rates = { q = 1.5 }
tolerance = { h = 0.001 }
cloud = { delay_steps = 2 }
units = { t = "s", h = "m", q = "l/s", leak = "l/s", brim = "m" }

[constraints]
brim = { require = "gap >= 0.1", about = "REQ-7: no spill" }
full = { require = "h >= 0.3", at = "final", margin = 0.01 }
"""


@cache
def tank():
    return certify.audit(certify.Problem.from_text(TANK))


def words(pdf, *options):
    return " ".join(pdf_text(pdf, "-raw", *options).split())


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("controlled")
    control = ["--number", "SR-104", "--revision", "B", "--sign-off"]
    arguments = ["report", str(tank().save(folder / "tank.json")), "--pdf", "--out", str(folder)]
    assert CliRunner().invoke(app, [*arguments, *control]).exit_code == 0
    return folder / "tank.pdf"


def test_page_one_has_the_claim_the_assumptions_the_controller_and_the_checker(printed):
    page = words(printed, "-l", "1")
    margin = short(tank().margins["brim"], DOWN)
    for text in (
        f"REQ-7: no spill gap >= 0.1 0 to 3 s (steps 0–6) {margin} m",
        "gap = 1 - h",
        "with a margin of 0.01 m at 3 s (step 6)",
        "-1 <= q <= 1 l/s",
        "q changes by <= 1.5 l/s",
        "about the samples only, every 0.5 s",
        "At -1 s (step -2): h in [0.123457, 0.2] m",
        "leak in [-0.02, 0.02] l/s",
        "drain in [0.09, 0.11]",
        "area = 2",
        "h to within 0.004 m",
        "each next state: h 0.001 m",
        "delay of 2 steps (1 s)",
        "The plan stored in this certificate",
        "The Python checker",
        "Still trusted",
        "tank.json, SHA-256",
    ):
        assert text in page
    assert words(printed, "-f", "2").startswith("Contents")


def test_every_page_has_the_number_the_revision_and_its_place(printed):
    pages = pdf_text(printed, "-raw").split("\f")[:-1]
    for place, page in enumerate(pages, 1):
        assert "Document SR-104 · Revision B" in page and f"Page {place} of {len(pages)}" in page
    assert "Approved by" in pages[-1]


def test_both_forms_number_their_sections_as_the_contents_do(printed):
    page = Page(printed.with_suffix(".html").read_text(encoding="utf-8"))
    for text in (page.text, words(printed)):
        assert text.count("1 What is claimed") == text.count("5 States") == 2
        assert "Signature" in text and "not checked A tank, after a credited source." in text
        assert "kernel" not in text.lower()


def test_a_report_has_no_control_unless_it_is_asked_for():
    found = document("design")
    assert not found.reference and not blocks("design", "Sign-off", object)


def test_a_number_stays_text_and_has_a_length(tmp_path):
    certify.report(case("rejected"), tmp_path / "report.pdf", number=HOSTILE[:50])
    assert HOSTILE[:50] in Page((tmp_path / "report.html").read_text(encoding="utf-8")).text
    assert HOSTILE[:50].replace(" ", "") in words(tmp_path / "report.pdf").replace(" ", "")
    for wrong in ({"number": " "}, {"revision": "B" * 61}):
        with pytest.raises(certify.BadInput):
            certify.report(case("design"), tmp_path / "none.html", **wrong)


def test_units_reach_the_axes_the_tables_and_the_frame():
    found = {section.title: section.blocks for section in document_of(tank()).sections}
    for title, label in (("States", "h [m]"), ("Inputs", "q [l/s]"), ("Margins", "slack [m]")):
        axes = next(block for block in found[title] if isinstance(block, Plots)).figures[0].axes[0]
        assert (axes.get_xlabel(), axes.get_ylabel()) == ("time [s]", label)
        assert axes.get_xlim() == pytest.approx((0, 3), abs=0.1)
    for title, label in (("States", "h [m]"), ("Inputs", "q [l/s]"), ("Model tolerance", "h [m]")):
        assert found[title][-1].rows[0][0] == label
    attributes = tank().to_pandas().attrs
    assert attributes["units"].items() >= {"time": "s", "h.upper": "m", "brim.slack": "m"}.items()
    assert attributes["about"] == {"brim": "REQ-7: no spill"}


def test_a_share_is_the_same_as_on_the_command_line(tmp_path):
    problem = drift().save(tmp_path / "drift.toml")
    said = CliRunner().invoke(app, ["audit", str(problem), "--out", str(tmp_path)]).stdout
    [causes] = columns("design", "What uses the margins")["Taken by, with its share"]
    share = re.search(r"disturbance w: .*, (\d+%)", causes)[1]
    assert re.search(rf"disturbance w .* {share}", said)


@pytest.mark.parametrize("value", [0.139935, 0.1, -0.0012345, 98765.4321, 3.76676e-5, 1e-300, 7e22])
def test_a_bound_is_rounded_to_its_safe_side(value):
    lower, upper = float(short(value, DOWN)), float(short(value, UP))
    assert lower <= value <= upper and upper - lower <= 0.01 * abs(value)


def test_an_assumed_range_never_grows_and_a_claimed_one_never_shrinks():
    low, high = Fraction("349.99999991"), Fraction("349.99999999")
    inner, outer = (list(map(Fraction, ends(low, high, way))) for way in (INWARD, OUTWARD))
    assert outer[0] <= low <= inner[0] <= inner[1] <= high <= outer[1]


def test_the_two_kinds_of_parameter_are_told_apart():
    problem = {"steps": 2, "states": {"x": 0}, "parameters": {"p": [-1, 1]}}
    loose = audited(**problem, next={"x": "x + p"}, constraints={"top": "x <= 3"})
    tight = audited(**problem, next={"x": "p - x"}, constraints={"top": "x <= 1.5"})
    assert "free to change at every step: p in [-1, 1]" in Page(loose._repr_html_()).text
    assert "Uncertain, but constant: p in [-1, 1]" in Page(tight._repr_html_()).text


def test_a_run_claims_only_the_steps_that_it_has():
    assert columns("cut_short", "What is claimed")["When"] == ("steps 0–2", "steps 0–1")
    assert "for ever" not in str(columns("held_run", "What is claimed"))
    assert columns("held", "What is claimed")["When"][-1] == "from step 6 on, for ever"


@pytest.mark.parametrize(
    "name", ["undefined", "empty_set", "counterexample", "false_constant", "faulted", "rejected"]
)
def test_with_no_proof_the_cause_leads_and_nothing_implies_one(name):
    text = Page(render.fragment(document(name))).text
    titles = [section.title for section in document(name).sections if section.blocks]
    assert titles[0] == "The cause, and what to do next" and "Next step" in text
    assert not re.search("proved|claimed|deploy|margins", " ".join(titles), re.IGNORECASE)
    assert "Proved" not in text and "`" not in text


def test_the_table_fails_at_the_step_at_which_the_verdict_does():
    step = re.search(r"step \d+", case("empty_set").reason)[0]
    findings = columns("empty_set", "What is required")["Finding"]
    assert any(isinstance(cell, Flagged) and cell.text.endswith(step) for cell in findings)
    step = re.search(r"step \d+", case("undefined").reason)[0]
    assert columns("undefined", "What is required")["Finding"][0].endswith(step)


def test_a_tube_that_ends_early_gives_no_table_of_the_inputs():
    result = certify.audit(drift(next={"x": "sqrt(x) + u"}, steps=3))
    inputs = next(each for each in document_of(result).sections if each.title == "Inputs")
    assert result.verdict == "inconclusive"
    assert not any(isinstance(block, Table) for block in inputs.blocks)


@pytest.mark.parametrize("is_file", [True, False])
def test_a_problem_is_told_what_to_run_first(is_file, tmp_path):
    given = str(drift().save(tmp_path / "drift.toml")) if is_file else "vehicle"
    done = CliRunner().invoke(app, ["report", given, "--out", str(tmp_path / "out")])
    assert done.exit_code == 2 and f"certify audit {given}" in done.output
