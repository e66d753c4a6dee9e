"""The first advice, followed, helps; and no search goes on in silence or for ever."""

import json
import re
import signal
import subprocess
import sys
import tomllib

import pytest
from stock import final, says, scalar
from typer.testing import CliRunner

import certify
from certify.cli import app, waiting
from certify.design.audit import STOPPED
from certify.planning import nlp, search_state
from certify.support import stopping


def followed(problem, advice):
    """Does what the words say, as a reader would."""
    assert advice.endswith(": tested, and then the task is certified.")
    text, changes = problem.to_toml(), {}
    if rewrite := re.match(r"Write (.+) for (.+?)(?:, and |: tested)", advice):
        text = text.replace(rewrite[2], rewrite[1])
    for entries, table in re.findall(r"\((\w+ = .+?) under \[(\w+)\]\)", advice):
        changes |= tomllib.loads(f"{table} = {{ {entries} }}")
    changes |= {key: int(count) for key, count in re.findall(r"(\w*steps) = (\d+)", advice)}
    changes |= {"method": "feedback"} if "--method feedback" in advice else {}
    return certify.Problem.from_text(text).replace(changes)


def ode(equation, **tables):
    plant = {"steps": 10, "dt": 0.5, "states": {"x": [0, 0.05]}, "inputs": {"u": [0, 1]}}
    return certify.Problem.from_dict(plant | {"ode": {"x": equation}} | tables)


def ending(inequality, dynamics="x + u + w", **tables):
    return scalar(dynamics, constraints={"end": final(inequality)}, **tables)


FAILING = {
    "Halve the range of w": ending("abs(x) <= 0.07"),
    "Widen the input ranges": ending("x >= 7"),
    "Allow more time": ending("x >= 6", "x + clip(u, -1, 1) + w"),
    "Loosen 'end'": ending("abs(x) <= 0.1"),
    "Halve the sensors": ending("abs(x) <= 0.45", "2*x + u + w", sensors={"x": 0.2}),
    "Double the rate": ending("abs(x) <= 0.12", rates={"u": 0.07}),
    "Use --method feedback": ending("abs(x) <= 0.2", method="lipschitz"),
    "Write sqrt(max(x, 0)) for sqrt(x)": ending(
        "x >= 1", "x - 0.1*sqrt(x) + u + w", x=(-0.01, 0.1)
    ),
    "Set substeps": ode(
        "-60*x - x^3 + 60*u + w",
        disturbances={"w": [-1, 1]},
        constraints={"near": final("abs(x - 0.5) <= 0.1")},
    ),
}


@pytest.mark.parametrize("expected", FAILING)
def test_the_first_advice_gets_the_task_certified(expected):
    result = certify.audit(FAILING[expected])
    assert result.verdict != "certified" and result.advice[0].startswith(expected)
    assert certify.audit(followed(FAILING[expected], result.advice[0])).verdict == "certified"


def test_an_unstable_integrator_is_blamed_and_the_disturbance_is_not():
    words = says(certify.audit(FAILING["Set substeps"]))
    assert "The equation of x is stiff" in words and "disturbance w" not in words


def test_no_remedy_is_claimed_where_none_works():
    result = certify.audit(scalar("log(x - 1) + u + w", constraints={"c": "x <= 1"}))
    assert result.verdict == "inconclusive" and "is certified" not in says(result)
    assert "still found no proof" in says(result)


def test_a_refutation_says_whether_it_is_of_the_plan_or_of_the_task():
    of_plan, of_task = (certify.audit(ending(limit)) for limit in ("abs(x) <= 0.07", "x >= 7"))
    assert of_plan.reason.startswith("this plan fails, though the task may still be possible")
    assert of_task.reason.startswith("no controller can meet this task")
    assert "Another controller may" in says(of_plan) and "No other controller" in says(of_task)


def test_a_start_that_breaks_a_constraint_is_refuted_before_any_search(monkeypatch):
    monkeypatch.delattr(nlp.Program, "solve")
    tables = {"x": (0, 1), "parameters": {"p": [1, 3]}, "constraints": {"c": "p*x <= 2.9"}}
    result = certify.audit(scalar(**tables))
    assert result.verdict == "refuted" and result.certificate["counterexample"]["start"] == [1]
    assert "loosen it by 0.11" in result.advice[0] and "x or p" in result.advice[0]


@pytest.fixture
def time_runs_out_after_one_plan(monkeypatch):
    check, checked = search_state.SearchState.check, []

    def last_check(*arguments):
        checked.append(check(*arguments))
        stopping.binding_limit().deadline = 0
        return checked[-1]

    monkeypatch.setattr(search_state.SearchState, "check", last_check)
    return checked


def test_a_search_that_runs_out_of_time_ends_with_the_best_so_far(time_runs_out_after_one_plan):
    result = certify.audit(FAILING["Halve the range of w"], time_limit=1000)
    assert len(time_runs_out_after_one_plan) == 1 and "plan" in result.certificate["design"]
    assert "no time to test" in result.advice[0] and result.advice[-1] == STOPPED
    assert "widened it most" in says(result)


def test_a_plan_that_is_accepted_in_time_is_kept_and_run(time_runs_out_after_one_plan):
    with stopping.time_limit(1000):
        run = certify.run(scalar(constraints={"c": "abs(x) <= 5"}), replan=True)
    assert run.verdict == "certified"


@pytest.mark.parametrize("command", ["audit", "run", "falsify", "limits"])
@pytest.mark.parametrize("method", ["feedback", "lipschitz"])
def test_with_no_time_at_all_nothing_is_claimed(command, method, tmp_path):
    flags = ["--time-limit", "1e-9", "--method", method, "--out", str(tmp_path), "--json"]
    outcome = CliRunner().invoke(app, [command, "first_order", *flags])
    assert outcome.exit_code == 3 and "stopped early" in outcome.stdout
    assert json.loads(outcome.stdout).get("verdict", "inconclusive") == "inconclusive"


@pytest.mark.parametrize("seconds", ["0", "-1", "nan"])
def test_a_time_limit_is_above_zero(seconds):
    outcome = CliRunner().invoke(app, ["audit", "first_order", "--time-limit", seconds])
    assert outcome.exit_code == 2 and "--time-limit" in outcome.output


INTERRUPTED_AFTER_ONE_PLAN = """
import os, signal, sys
from certify.cli import main
from certify.planning.search_state import SearchState
signal.signal(signal.SIGINT, signal.default_int_handler)
check, presses = SearchState.check, int(sys.argv.pop())
def interrupted(*arguments):
    found = check(*arguments)
    for _ in range(presses):
        signal.raise_signal(signal.SIGINT)
    return found
SearchState.check = interrupted
main()
"""


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_ends_the_search_with_a_diagnosis_and_a_second_one_quits(presses, tmp_path):
    FAILING["Loosen 'end'"].save(tmp_path / "task.toml")
    command = [sys.executable, "-c", INTERRUPTED_AFTER_ONE_PLAN, "audit", "task.toml", str(presses)]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert waiting.STOPPING in ended.stderr and "Traceback" not in ended.stderr
    assert (STOPPED in ended.stdout) == (presses == 1)
    assert (ended.returncode == 128 + signal.SIGINT) == (presses == 2)


def test_a_log_is_told_what_goes_on(monkeypatch, capsys):
    monkeypatch.setattr(waiting, "FIRST_LINE", 0.0)
    monkeypatch.setattr(waiting, "LATER_LINES", 0.001)
    with waiting.progress("Starting") as report:
        report("Designing: 3 plans tried")
        while "s] Designing: 3 plans tried" not in (told := capsys.readouterr()).err:
            assert not told.out
