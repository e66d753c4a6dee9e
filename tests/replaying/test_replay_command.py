"""`certify replay`: columns, flags, output and the report."""

import json
from dataclasses import fields

import numpy as np
import pytest
from typer.testing import CliRunner

import certify
from certify.cli import app

OVEN = """
name = "<script>oven</script>"
steps = 3
dt = 1
[states]
T1 = [20, 22]
[inputs]
Q1 = [0, 100]
[disturbances]
drift = [-0.5, 0.5]
[ode]
T1 = "0.01*Q1 + drift"
[constraints]
"<b>hot" = "T1 <= 23"
"""
LOG = "Time (sec); Heater 1 (%); Temperature 1 (degC)\n0;100;21\n1,01;100;22,1\n2;0;22,9\n"


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(log, *flags):
        (tmp_path / "oven.toml").write_text(OVEN)
        (tmp_path / "log.txt").write_text(log)
        return CliRunner().invoke(app, ["replay", "oven.toml", "log.txt", *flags])

    return command


def test_an_abbreviation_is_reported_and_the_missing_flag_is_spelled_out(command):
    result = command(LOG)
    assert result.exit_code == 3
    assert "T1 is taken to be short for column 3" in result.output
    assert "--column 'Q1=Heater 1 (%)'" in result.output
    assert command(LOG, "--column", "Q1=Heater 1 (%)").exit_code == 0


def test_an_abbreviation_with_two_readings_is_not_guessed(command):
    result = command("time,Q1,Temperature 1,Torque 1\n0,0,21,21\n1,0,21,21\n", "--json")
    assert result.exit_code == 3
    assert json.loads(result.stdout)["columns"] == {"Q1": "Q1"}


def test_a_log_without_names_asks_for_them(command):
    log = "0 100 21\n1 100 22\n"
    result = command(log)
    assert result.exit_code == 2 and "--column T1=" in result.output
    assert command(log, "--column=t=1", "--column=Q1=2", "--column=T1=3").exit_code == 0


def test_an_unknown_column_name_is_refused(command):
    result = command(LOG, "--column", "drfit=2")
    assert result.exit_code == 2 and "drift" in result.output


def test_every_table_option_is_a_flag(command):
    usage = command(LOG, "--help").output
    assert all(f"--{f.name.replace('_', '-')} " in usage for f in fields(certify.TableOptions))
    log = "time,Q1,T1\n0,100,21\n1000,100,22\nend,of,99\n"
    assert command(log, "--time-unit", "ms", "--last-line", "3").exit_code == 0


def test_a_step_counter_shows_a_lost_row(command):
    result = command("k,Q1,T1\n0,0,21\n1,0,21\n3,0,21\n")
    assert result.exit_code == 3 and "gap ends on line 4" in result.output


def test_json_and_the_report(command, tmp_path):
    result = command(LOG + "3;0;25\n;;n/a\n5;0;\n", "--column", "Q1=2", "--json", "--pdf")
    found = json.loads(result.stdout, parse_constant=pytest.fail)
    assert (result.exit_code, found["verdict"]) == (1, "refuted")
    assert found["margins"] == {"<b>hot": pytest.approx(-2)}
    assert [(v["constraint"], v["line"], v["time"]) for v in found["violations"]] == [
        ("<b>hot", 5, 3)
    ]
    assert [(e["from_line"], e["line"]) for e in found["unexplained"]] == [(4, 5)]
    page = (tmp_path / found["report"]).read_text(encoding="utf-8")
    assert "&lt;b&gt;hot" in page and "<script>oven" not in page and "<b>hot" not in page
    assert (tmp_path / found["pdf"]).read_bytes().startswith(b"%PDF")


def test_many_violations_stay_readable(command, tmp_path):
    rows = [f"{k},0,{22.9 + 0.2 * (k % 2):.1f}" for k in np.arange(40_000)]
    log = "\n".join(["time,Q1,T1", *rows, ""])
    result = command(log)
    assert "20,000 samples" in result.output and len(result.output.splitlines()) < 70
    assert (tmp_path / "certify-out" / "log.replay.html").stat().st_size < 500_000
    assert len(certify.replay("oven.toml", "log.txt").violations) == 20_000
