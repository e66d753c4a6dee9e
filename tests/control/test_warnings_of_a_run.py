"""A run carries its problem's warnings, including those that only the file's spelling shows."""

import pytest

import certify

TEXT = """
steps = 2
states = {x = 0}
inputs = {u = ["1-2", 1]}
parameters = {unused = 1}
next = {x = "x + u"}
constraints = {wall = "x <= 2"}
"""


@pytest.fixture(scope="module")
def problem():
    problem = certify.Problem.from_text(TEXT)
    assert [w.partition(":")[0] for w in problem.warnings] == ["inputs.u", "parameters.unused"]
    return problem


@pytest.mark.parametrize("prepare", [certify.load, certify.audit])
def test_a_run_and_its_journal_have_the_problems_warnings(problem, prepare, tmp_path):
    result = certify.run(prepare(problem), journal=tmp_path / "journal")
    assert result.warnings == result.to_dict()["warnings"] == problem.warnings
    assert certify.check(tmp_path / "journal").warnings == problem.warnings


def test_a_controller_from_a_stored_design_has_them(problem, tmp_path):
    stored = certify.check(certify.audit(problem).save(tmp_path / "design.json"))
    assert certify.Controller(stored).finish([0.0]).warnings == problem.warnings


def test_a_run_with_no_safe_plan_has_them(problem):
    result = certify.run(problem.replace({"states": {"x": 3}}))
    assert (result.verdict, result.warnings) == ("refuted", problem.warnings)
