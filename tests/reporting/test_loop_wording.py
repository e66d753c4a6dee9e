"""What is said of a given law, and of states that have no sensor."""

import re

import pytest
from report_reading import page_of
from stock import audited, final, says, scalar
from typer.testing import CliRunner

import certify
from certify.cli import app
from certify.reporting.scene import Scene

OF_A_PLAN = re.compile(r"fused|cloud|\bplan(s|ner)?\b|local", re.IGNORECASE)
SLIDE = {
    "steps": 8,
    "measured": ["x"],
    "states": {"x": [0.9, 1.1], "v": [-0.1, 0.1]},
    "inputs": {"u": [-2, 2]},
    "disturbances": {"w": [-0.01, 0.01]},
    "next": {"x": "x + 0.3*v", "v": "v + 0.3*u + w"},
    "sensors": {"x": 0.002},
    "cost": {"stage": "x^2 + v^2 + 0.1*u^2"},
    "constraints": {"speed": "abs(v) <= 1"},
}


def printed(*words):
    return CliRunner().invoke(app, list(map(str, words))).stdout


def weak_law(**tables):
    law = {"controller": {"u": "-0.1*x"}, "constraints": {"end": final("abs(x) <= 0.3")}}
    return scalar(x=1, w=(-0.01, 0.01), **law | tables)


@pytest.mark.parametrize(
    "command",
    [["audit"], ["audit", "--min-margin", "9"], ["run"], ["falsify", "--samples", "5"]],
)
def test_the_terminal_speaks_of_no_plan_under_a_given_law(command, tmp_path):
    text = printed(*command, "cart_pid", "--out", tmp_path).replace(str(tmp_path), "")
    assert "law" in text and not OF_A_PLAN.search(text) and "Cost" not in text


def test_check_shows_one_margin_of_a_given_law(tmp_path):
    text = printed("check", audited("cart_pid").save(tmp_path / "design.json"))
    assert "Proved margin" in text and not OF_A_PLAN.search(text)


def test_limits_does_not_say_that_a_given_law_is_designed(tmp_path):
    path = weak_law(steps=20).save(tmp_path / "weak.toml")
    text = printed("limits", path, "--only", "disturbance", "--out", tmp_path)
    assert "the law stays as it is given" in text


def test_advice_speaks_of_no_plan_under_a_given_law():
    broken = certify.audit(weak_law(constraints={"low": "x <= 0.5"}))
    assert "The start itself breaks" in says(broken) and not OF_A_PLAN.search(says(broken))


def test_compare_sets_margins_side_by_side(tmp_path):
    text = printed("compare", "cart_pid", "--junit", tmp_path / "junit.xml")
    rows = {line.split()[0]: line for line in text.splitlines() if line}
    assert "less: ours" in (tmp_path / "junit.xml").read_text(encoding="utf-8")
    assert rows["speed"].endswith("less") and rows["arrive"].endswith("more")
    assert "e+" not in rows["arrive"] and "Worst-case" not in rows


def test_reports_speak_of_no_plan_under_a_given_law(tmp_path):
    design = audited("cart_pid")
    for result in (design, certify.run(design), certify.audit(weak_law())):
        text = page_of(result, tmp_path).text
        assert "The problem's own law" in text and not OF_A_PLAN.search(text)


def test_a_refuted_law_does_not_refute_the_task(tmp_path):
    result = certify.audit(weak_law())
    text = page_of(result, tmp_path).text
    assert "the given controller can break a limit" in text and "cannot be met" not in text
    assert "the undisturbed loop misses" in says(result)


def test_the_limits_to_which_a_law_clips_are_drawn():
    (force,) = Scene(audited("cart_pid")).inputs()
    assert [(side, set(ends)) for side, ends in force.limits] == [(-1, {-2}), (1, {2})]


def test_a_campaign_names_the_given_law(tmp_path):
    printed("campaign", "cart_pid", "--runs", 1, "--workers", 1, "--out", tmp_path)
    page = (tmp_path / "cart_pid.campaign" / "report.html").read_text(encoding="utf-8")
    assert "the given law" in page


def test_a_run_does_not_pass_off_its_unmeasured_states(tmp_path):
    run = certify.run(certify.Problem.from_dict(SLIDE))
    text = page_of(run, tmp_path).text
    assert run.to_dict()["unmeasured"] == run.to_pandas().attrs["unmeasured"] == ["v"]
    assert "Not measured: values that fit this run" in text and "need not be the true" in text
    assert "nothing is assumed of the observer" in text and "estimate(" not in text
    assert "Measured: x to within 0.002. Not measured: v." in text
    assert "Nothing measures v" in printed("check", run.save(tmp_path / "run.json"))
    # A local input is proved as a replan is, but nothing was planned anew.
    assert "local" in run.to_dict()["trajectory"]["source"] and "new plan" not in text.lower()
