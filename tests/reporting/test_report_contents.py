"""What a report says, for every kind of certificate."""

import json
import re
from copy import deepcopy
from functools import partial
from hashlib import sha256

import numpy as np
import pytest
import typst
from report_cases import CASES, HOSTILE, LONG, case, drift
from report_reading import Page, blocks, columns, document, page_of, pdf_text
from typer.testing import CliRunner

import certify
from certify.cli import app
from certify.reporting import render
from certify.reporting.document import Plots
from certify.reporting.scene import Scene
from certify.reporting.wording import prose


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("name", CASES)
def test_every_kind_gets_both_forms(name, tmp_path):
    verdict, result = CASES[name][0], case(name)
    assert result.verdict == verdict
    html, pdf = render.write(document(name), tmp_path / "report.html", pdf=True)
    page = Page(html.read_text(encoding="utf-8"))
    for text in (page.text, " ".join(pdf_text(pdf).split())):
        assert re.findall("Certified|Refuted|Inconclusive", text) == [verdict.capitalize()]
        assert prose(result.reason)[1:30] in text
        assert result.certificate["problem_sha256"] in text
        assert "[states]" in text
        assert not re.search(r"\bnan\b", text)
    links = [v for _, given in page.elements for k, v in given.items() if k in ("src", "href")]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert not page.tags & {"script", "link", "iframe"}
    edges = re.findall(r'<word [^>]*xMax="([\d.]+)"', pdf_text(pdf, "-bbox"))
    assert max(map(float, edges)) < 550, "text runs into the margin of the PDF"


def test_margins_are_rounded_down_and_bracketed():
    result, shown = case("paper_design"), columns("paper_design", "Margins")
    claimed = columns("paper_design", "What is claimed")
    assert result.cloud_margins["arrive"] == pytest.approx(2.0401263)
    assert shown["Proved margin, plan alone"][0] == claimed["With the plan alone"][0] == "2.04"
    assert claimed["Proved margin"][0] == "0"
    assert shown["Tightest at"] == ("step 10",)
    assert 2.04 < float(shown["Worst found"][0]) < 2.5


def test_the_papers_constants_and_tightened_set():
    shown = columns("paper_design", "Constants and formulas")
    ends = zip(shown["At least"], shown["At most"], strict=True)
    brackets = dict(zip(shown["Constant"], ends, strict=True))
    assert brackets["L_f"] == ("0.1999", "0.2")
    assert brackets["L_psi"] == ("1.414", "1.415")
    drawn = blocks("paper_design", "Constants and formulas", Plots)[-1].figures[0].axes[0].patches
    assert [patch.get_xy()[:, 0].max() for patch in drawn] == pytest.approx([2.5, 2.0401263])


@pytest.mark.parametrize("name", ["run", "paper_run"])
def test_a_run_shows_each_decision_and_both_costs(name):
    actions = [sample["action"] for sample in case(name).certificate["run"]["samples"][:-1]]
    shown = columns(name, "Who was in control")
    names = {"cloud": "Stored plan", "local": "Local optimiser"}
    assert list(shown["In control"]) == [names[action["source"]] for action in actions]
    for side, header in (("cloud", "plan"), ("local", "local")):
        for text, action in zip(shown[f"Worst-case cost, {header}"], actions, strict=True):
            cost = action["costs"][side]
            assert text == "-" if cost is None else cost <= float(text) <= 1.01 * cost


def test_a_long_hold_does_not_crowd_out_the_task():
    shown = columns("held_run", "Who was in control")
    assert shown["Step"] == (*"012345", "6–155")
    assert shown["In control"][-1] == "Holding law"
    near, whole = (plots.figures[0].axes[0] for plots in blocks("held_run", "States", Plots))
    assert near.get_xlim()[1] < 20 and whole.get_xlim()[1] > 156


def test_an_uncertified_run_shows_no_stated_cost():
    assert list(columns("broken_run", "Who was in control")) == ["Step", "In control"]


@pytest.mark.parametrize(("name", "limit"), [("counterexample", 1), ("between_samples", 0.95)])
def test_the_drawn_counterexample_breaks_the_constraint(name, limit):
    _, path = Scene(case(name)).states()[0].counterexample
    assert path[0] == case(name).certificate["counterexample"]["start"][0]
    assert np.abs(path).max() > limit


def test_a_refuted_constant_shows_points_that_refute_it():
    shown = columns("false_constant", "Counterexample")
    x, y = (float(shown[column][0]) for column in ("One point", "The other"))
    assert abs(0.1 * (x - y) - np.sin(0.1 * x) + np.sin(0.1 * y)) > 0.19 * abs(x - y)


def test_advice_is_labelled_as_unchecked(tmp_path):
    text = page_of(case("empty_set"), tmp_path).text
    assert f"which are not checked {prose(case('empty_set').advice[0])}" in text


def test_a_forged_certificate_shows_none_of_its_figures(tmp_path):
    page = page_of(case("rejected").certificate, tmp_path)
    assert "The certificate is rejected" in page.text
    assert "123.456" not in page.text
    assert not page.tags & {"img", "table"}


def test_a_result_is_checked_again(tmp_path):
    result = certify.check(deepcopy(case("design").certificate))
    result.certificate["design"]["plan"]["inputs"][0][0] = 5.0
    assert result.verdict == "certified"
    assert certify.report(result, tmp_path / "report.html").verdict == "refuted"


def test_a_result_about_another_problem_stays_rejected(tmp_path):
    result = certify.check(case("design").certificate, problem=drift(steps=5))
    assert "about another problem" in page_of(result, tmp_path).text


def test_users_text_stays_text(tmp_path):
    html, pdf = render.write(document("names"), tmp_path / "report.html", pdf=True)
    page = Page(html.read_text(encoding="utf-8"))
    assert HOSTILE in page.text and LONG in page.text
    assert "\u202e" not in page.text and "\x1b" not in page.text
    labels = [text for plot in page.plots() for text in plot.itertext()]
    assert "温度" in labels and any(label.startswith("<script>alert(1)") for label in labels)
    printed = "".join(pdf_text(pdf, "-raw").split())
    assert "".join(HOSTILE.split()) in printed and "скорость" in printed


def test_the_pdf_needs_no_font_of_the_system(tmp_path, monkeypatch):
    monkeypatch.setattr(typst, "compile", partial(typst.compile, ignore_system_fonts=True))
    _, pdf = render.write(document("design"), tmp_path / "report.pdf")
    assert b"DejaVuSans-Bold" in pdf.read_bytes()


def test_the_certificate_is_never_overwritten(tmp_path):
    saved = case("design").save(tmp_path / "design.html")
    for target in (saved, saved.with_suffix(".pdf"), tmp_path):
        with pytest.raises(certify.BadInput):
            certify.report(saved, target)
    assert certify.check(saved).verdict == "certified"


@pytest.mark.parametrize(("name", "code"), [("run", 0), ("rejected", 1), ("no_constant", 3)])
def test_the_command(name, code, tmp_path):
    saved = case(name).save(tmp_path / "my plant.json")
    done = CliRunner().invoke(
        app, ["report", str(saved), "--pdf", "--json", "--out", str(tmp_path)]
    )
    printed = json.loads(done.stdout)
    assert (done.exit_code, printed["verdict"]) == (code, CASES[name][0])
    assert printed["report"] == str(tmp_path / "my_plant.html")
    text = pdf_text(printed["pdf"])
    assert sha256(saved.read_bytes()).hexdigest() in text
    assert "certify check 'my plant.json'" in text


def test_the_command_writes_nothing_for_bad_input(tmp_path):
    (tmp_path / "bad.json").write_text("{}")
    arguments = ["report", str(tmp_path / "bad.json"), "--out", str(tmp_path / "out")]
    assert CliRunner().invoke(app, arguments).exit_code == 2
    assert not (tmp_path / "out").exists()
