import json
from pathlib import Path

import pytest
from stock import final, scalar
from typer.testing import CliRunner

import certify
from certify.cli import app

LABELLED = {
    "dt": 1,
    "constraints": {"band": {"require": "abs(x) <= 1", "about": "R-7: stay near"}},
    "units": {"x": "m", "u": "N", "band": "mm", "t": "s"},
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scalar("0.5*x + u + w", steps=2, **LABELLED).save("p.toml")
    scalar("0.5*x + u", steps=2, w=None).save("calm.toml")
    scalar("0.5*x + w", steps=2, u=None).save("free.toml")
    Path("log.csv").write_text("x,u\n0,0\n0.05,0\n")


def call(line):
    return CliRunner().invoke(app, line.split())


def idle_flags(line):
    """Those that the JSON object warns of. Standard error must say the same."""
    outcome = call(f"{line} --json")
    warnings = [w for w in json.loads(outcome.stdout)["warnings"] if w.startswith("--")]
    assert all(f"warning: {warning}" in outcome.stderr for warning in warnings)
    assert outcome.exit_code == 0, outcome.output
    return " ".join(sorted(warning.split()[0] for warning in warnings))


@pytest.mark.parametrize(
    ("line", "idle"),
    [
        ("run p.toml --policy 2 --scoring=linear --seed 1", "--policy --scoring"),
        ("run p.toml --method lipschitz --policy 1 --scoring nonlinear", ""),
        (
            "run p.toml --method lipschitz --controller cloud --policy 1 --scoring linear",
            "--scoring",
        ),
        ("run p.toml --controller local --disturbance zero --seed 1", "--controller --seed"),
        ("run p.toml --controller cloud --initial x=0 --seed 1 --seed 2", "--seed"),
        ("run calm.toml --disturbance vertex --seed 1", "--disturbance --seed"),
        ("run free.toml --controller cloud", "--controller"),
        ("bounds p.toml --method lipschitz --out here", "--out"),
        ("falsify calm.toml --samples 2 --seed 1", "--seed"),
        (
            "limits p.toml --only delay --max-delay 1 --max-scale 2 --workers 1",
            "--max-scale --workers",
        ),
        ("limits p.toml --only disturbance --max-delay 1 --max-scale 1", "--max-delay"),
        ("campaign calm.toml --runs 1 --workers 1 --seed 1", "--seed"),
        (
            "replay p.toml log.csv --sheet 1 --percent shown --time-unit s --date-order dmy",
            "--date-order --percent --sheet --time-unit",
        ),
    ],
)
def test_a_flag_with_no_effect_gets_a_warning_and_the_command_still_works(line, idle):
    assert idle_flags(line) == idle


@pytest.mark.parametrize(
    ("log", "flags"),
    [
        ("t,x,u\n0,0,0%\n1000,0,0%\n", "--time-unit ms --percent fraction --encoding utf-8"),
        ("time,x,u\n01/02/2020 00:00:00,0,0\n01/02/2020 00:00:01,0,0\n", "--date-order dmy"),
    ],
)
def test_a_flag_that_settles_how_a_log_is_read_gets_no_warning(log, flags):
    Path("log.csv").write_text(log)
    assert idle_flags(f"replay p.toml log.csv {flags}") == ""


def test_flags_for_text_have_no_effect_on_a_mat_file():
    from scipy.io import savemat

    savemat("log.mat", {"x": [0.0, 0.05], "u": [0.0, 0.0]})
    flags = "--decimal comma --encoding utf-8"
    assert idle_flags(f"replay p.toml log.mat {flags}") == "--decimal --encoding"


def test_a_time_limit_has_no_effect_where_nothing_is_planned():
    certify.audit("p.toml").save("d.json")
    assert idle_flags("compare d.json d.json --time-limit 9") == "--time-limit"
    assert idle_flags("export d.json --time-limit 9") == "--time-limit"
    assert idle_flags("compare p.toml d.json --time-limit 9") == ""


@pytest.mark.parametrize("command", ["check", "prove", "report"])
@pytest.mark.parametrize("given", ["p.toml", "p.txt", "vehicle"])
def test_a_problem_in_place_of_a_certificate_says_what_to_run_first(command, given):
    Path("p.txt").write_text(Path("p.toml").read_text())
    outcome = call(f"{command} {given}")
    assert outcome.exit_code == 2 and f"Run `certify audit {given}` first" in outcome.stderr
    assert str(Path("certify-out", f"{Path(given).stem}.design.json")) in outcome.stderr


def test_a_tampered_certificate_is_rejected_and_nothing_is_said_of_the_plant():
    certificate = certify.audit("p.toml").certificate
    certificate["claims"]["margins"]["band"] = 5
    Path("forged.json").write_text(json.dumps(certificate))
    outcome = call("check forged.json")
    assert outcome.exit_code == 1 and "Assumptions" not in outcome.stdout
    assert "refuted: the certificate is rejected, and nothing follows about the" in outcome.stdout


@pytest.mark.parametrize(("goal", "place", "steps"), [(2.5, 1, 3), (5.5, 0, 6)])
def test_a_task_with_too_few_steps_is_told_how_many_are_enough(goal, place, steps):
    problem = scalar("x + u", steps=2, w=None, constraints={"arrive": final(f"x >= {goal}")})
    result = certify.audit(problem)
    assert result.reason.startswith("no controller can meet this task: from x = 0, every choice")
    assert f"llow more time (steps = {steps}): tested" in result.advice[place]
    assert "too few steps" in result.advice[place + 1]
    assert certify.audit(problem.replace({"steps": steps})).verdict == "certified"


@pytest.mark.parametrize(
    ("call_of_u", "hint"),
    [("u(k-2)", "prev(u, 2)"), ("u( t - 0.5)", "prev(u, n)"), ("u(x + 1)", "u*(...)")],
)
def test_an_earlier_input_written_as_a_call_points_to_prev(call_of_u, hint):
    with pytest.raises(certify.BadInput) as refusal:
        scalar(f"x + {call_of_u}")
    assert hint in str(refusal.value)


@pytest.mark.parametrize(
    "line",
    [
        "audit p.toml",
        "run p.toml",
        "falsify p.toml --samples 2",
        "compare p.toml p.toml",
        "limits p.toml --only margins --max-scale 1",
        "bounds p.toml",
        "replay p.toml log.csv",
    ],
)
def test_units_reach_the_table_and_the_json_object(line):
    assert "[mm]" in call(line).stdout
    found = json.loads(call(f"{line} --json").stdout)
    assert found["units"] == LABELLED["units"] and found["about"] == {"band": "R-7: stay near"}


def test_a_problem_with_no_labels_gains_no_keys():
    assert not {"units", "about"} & json.loads(call("audit calm.toml --json").stdout).keys()


def test_a_results_table_has_its_units_beside_its_columns():
    units = certify.audit("p.toml").to_pandas().attrs["units"]
    assert units.items() >= {"time": "s", "x": "m", "u.upper": "N", "band.slack": "mm"}.items()


def test_a_proved_margin_has_four_digits_and_is_rounded_down():
    scalar("0.5*x + w", steps=1, u=None, constraints={"c": "x <= 0.223499"}).save("near.toml")
    row = next(line for line in call("audit near.toml").stdout.splitlines() if line[:2] == "c ")
    assert row.split()[1] == "0.1234"


def test_bounds_that_are_not_finite_lead_with_the_cause_and_fill_no_screens():
    scalar("x^2 + u + w", constraints={"c": "x <= 1"}).save("steep.toml")
    text = call("bounds steep.toml").stdout
    assert text.startswith("This method proves nothing here") and len(text.splitlines()) < 25
    assert "inf" not in text and "**" not in text
