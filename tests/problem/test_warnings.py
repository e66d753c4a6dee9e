"""What is legal but probably not meant keeps its reading, and gets a warning everywhere."""

import json

import pytest
from stock import PLANTS, scalar
from typer.testing import CliRunner

import certify
from certify.cli import app

SAFE = {"c": "x <= 50"}


def warnings(next_x="x + u + w", **tables):
    return scalar(next_x, **{"constraints": SAFE} | tables).warnings


@pytest.mark.parametrize(
    ("next_x", "tables", "words"),
    [
        ("x - k*x + u + w", {}, "next.x: k is not declared"),
        ("x - sqrt(k/2)*(x - 1) + u + w", {}, "step number"),
        ("x + u + w - f", {"definitions": {"f": "x/(2*k)"}}, "definitions.f: k is not"),
        ("x*exp(-k*t) + u + w", {}, "step number"),
        ("x + u + w", {"cost": {"stage": "k*u^2"}}, "cost.stage: k is not"),
        ("x + u + w + k", {"parameters": {"K": 3}}, "K: it is never used, and k is the step"),
        ("x + u + w", {"w": 0.1}, "write [-0.1, 0.1]"),
        ("x + u + w", {"u": 2}, "inputs.u: one number"),
        ("x + u + w", {"hold": {"x": 0.5}}, "hold.x: one number"),
        ("x + u", {}, "disturbances.w: declared, but not used"),
        ("x + u", {"definitions": {"gust": "2*w"}}, "disturbances.w: declared, but not used"),
        ("x + w", {}, "inputs.u: declared, but not used"),
        ("x + w", {"cost": {"stage": "u^2"}}, "inputs.u: not used in the plant"),
        ("x + u + w", {"parameters": {"m": [1, 2]}}, "parameters.m: declared"),
        ("x + u + w", {"parameters": {"turn": "2*pi"}}, "turn: declared"),
        ("x + u + w", {"signals": {"r": [0] * 6}}, "signals.r: declared"),
        ("x + u + w", {"constraints": {}}, "no constraint"),
        ("x + u + w", {"constraints": {"c": "x - x <= 1"}}, "constraints.c: it depends on no"),
        ("x + u + w", {"lipschitz": {"L_f": 0.1}}, "lipschitz.L_f: never checked"),
        ("x + u + w", {"lipschitz": {"domain": {"x": [0, 1]}}}, "lipschitz.domain: never"),
        ("x + u + w", {"cloud": {"idle": {"u": 0}}}, "cloud.idle"),
        ("x^1/2 + u + w", {}, "for a root"),
        ("x/5*10^-1 + u + w", {}, "x/5e3"),
        ("norm(x, 2) + u + w", {}, "kind of norm"),
        ("max(x, 0,5) + u + w", {}, "decimals have a point"),
        ("x + u + w", {"x": "20-22"}, "states.x: '20-22' is read as a subtraction"),
        ("x + u + w", {"x": "20 +- 2"}, "subtraction"),
    ],
)
def test_a_probable_slip_is_pointed_out(next_x, tables, words):
    assert words in "\n".join(warnings(next_x, **tables))


@pytest.mark.parametrize(
    ("next_x", "tables"),
    [
        ("x + u + w + 0.1*k", {}),
        ("x*cos(pi*k) + u + w", {}),
        ("x*(1 - 0.01*k) + u + w", {}),
        ("x - k*x + u + w", {"parameters": {"k": 0.3}}),
        ("x - step*x + u + w", {"definitions": {"step": "k"}}),
        ("x + u + w", {"w": 0}),
        ("x + u + w", {"x": ["1 - 0.05", "1 + 0.05"]}),
        ("x + u + gust", {"definitions": {"gust": "2*w"}}),
        ("x + u", {"constraints": {"c": "x + w <= 1"}}),
        ("x + u + w", {"constraints": {}, "hold": {"x": [-1, 1]}}),
        ("x + u + w", {"method": "lipschitz", "lipschitz": {"L_f": 0.1}}),
        ("clip(x,0,5) + u + w", {}),
    ],
)
def test_what_is_meant_gets_no_warning(next_x, tables):
    assert warnings(next_x, **tables) == []


PLACES = {
    "states.x": lambda text: {"x": text},
    "disturbances.w": lambda text: {"w": [text, 1e9]},
    "parameters.m": lambda text: {"parameters": {"m": text}},
    "signals.r": lambda text: {"signals": {"r": [text] * 6}},
    "constraints.c": lambda text: {"constraints": {"c": f"x ⩽ {text}"}},
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("1×10³–2×10³", "1*10^3 - 2*10^3"),
        ("(1–2)×10³", "(1 - 2)*10^3"),
        ("10⁻³—10⁻²", "10^-3 - 10^-2"),
        ("1/4–1/2", "1/4 - 1/2"),
        ("1 – 0.05", "1 - 0.05"),
        ("1/2–1/4", "1/2 - 1/4"),
        ("¼-½", "(1/4) - (1/2)"),
        ("20－22", "20 - 22"),
        ("２０﹣２２", "20 - 22"),
        ("(20–22)", "(20 - 22)"),
        ("((20) - (22))", "((20) - (22))"),
        ("+20-+22", "+20 - +22"),
        ("20--22", "20 - -22"),
        ("-18--22", "-18 - -22"),
        ("20---22", "20 - --22"),
    ],
)
def test_a_range_in_one_string_keeps_its_value_and_gets_one_warning(place, typed, plain):
    problem, same = (scalar("x + u + w", **PLACES[place](text)) for text in (typed, plain))
    assert problem == same
    (warning,) = [warning for warning in problem.warnings if "subtraction" in warning]
    assert warning.startswith(f"{place}: ")


@pytest.mark.parametrize("tables", [{"steps": "2--3"}, {"constraints": {"c": "x <= -π–π"}}])
def test_a_range_is_pointed_out_in_a_setting_and_with_pi(tables):
    assert "is read as a subtraction" in "\n".join(warnings(**tables))


@pytest.mark.parametrize(
    "text",
    ["1 - 1/4", "2*(1 − 0.05)", "–1/4", "1e-3", "|20 - 22|", "1 - 2 + 3", "u*(1 - 2)", "u–1"],
)
def test_an_everyday_difference_is_not_taken_for_a_range(text):
    assert warnings(constraints={"c": f"x <= {text}"}, name="2020-2021") == []


@pytest.mark.parametrize("source", [*certify.examples(), *sorted(PLANTS.glob("*.toml"))], ids=str)
def test_no_example_gets_a_warning(source):
    assert certify.load(source).warnings == []


SLIPS = """
steps = 2
[states]
x = "1-2"
[disturbances]
w = 0.1
[next]
x = "0.5*x + w"
[constraints]
c = "x <= 5"
"""


@pytest.mark.parametrize(
    "commands",
    [
        [["audit", "p.toml"], ["check", "certify-out/p.design.json"]],
        [["falsify", "p.toml"], ["report", "certify-out/p.design.json"]],
        [["run", "p.toml"], ["report", "certify-out/p.run.json"]],
        [["audit", "p.toml"], ["compare", *["certify-out/p.design.json"] * 2]],
        [["bounds", "p.toml"], ["limits", "p.toml", "--only", "initial"]],
        [["replay", "p.toml", "log.csv"]],
        [["campaign", "p.toml", "--runs", "2", "--workers", "1"]],
    ],
    ids=lambda commands: commands[-1][0],
)
def test_warnings_reach_standard_error_the_json_and_the_report(commands, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.toml").write_text(SLIPS)
    (tmp_path / "log.csv").write_text("x\n-1\n-0.4\n-0.1\n")
    expected = certify.load("p.toml").warnings
    assert len(expected) == 2
    for arguments in commands:
        outcome = CliRunner().invoke(app, [*arguments, "--json"])
        found = json.loads(outcome.stdout)
        assert (outcome.exit_code, found["warnings"]) == (0, expected)
        assert [outcome.stderr.count(f"warning: {text}") for text in expected] == [1, 1]
        if "report" in found:
            page = (tmp_path / found["report"]).read_text(encoding="utf-8")
            assert "is read as a subtraction" in page and "is a fixed value" in page


def test_a_change_to_a_problem_keeps_only_the_warnings_that_still_stand(caplog):
    problem = certify.Problem.from_text(SLIPS)
    assert len(caplog.records) == 2
    assert problem.replace({"steps": 3}).warnings == problem.warnings
    assert problem.replace({"states": {"x": 1}, "disturbances": {"w": 0}}).warnings == []
    assert len(caplog.records) == 2
