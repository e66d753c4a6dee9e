"""The written parts of the references keep up with the commands and the API."""

import json
import re
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

import certify
from certify.cli import app

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "commands.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## ([^\n]+)\n(.*?)(?=^## |\Z)", PAGE, re.MULTILINE | re.DOTALL))
PROBLEM = """
steps = 2
states.x = [-0.1, 0.1]
inputs.u = [-1, 1]
disturbances.w = [-0.1, 0.1]
next.x = "0.5*x + u + w"
constraints.band = "abs(x) <= 1"
"""
DESIGN = "certify-out/p.design.json"
CALLS = [
    "audit p.toml",
    "bounds p.toml",
    "campaign p.toml --runs 1 --workers 1",
    f"compare {DESIGN} {DESIGN}",
    "examples",
    "examples car",
    "export p.toml",
    "falsify p.toml --samples 5",
    "limits p.toml --only delay --max-delay 1",
    "replay p.toml log.csv",
    f"report {DESIGN}",
    "run p.toml",
]


def test_the_api_page_lists_exactly_the_public_names():
    listed = re.findall(r"^\.\. auto\w+:: (\w+)", (DOCS / "api.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(certify.__all__)


def test_every_command_has_its_section():
    for name in typer.main.get_command(app).commands:
        assert f"<!-- command: {name} -->" in SECTIONS[name]


@pytest.mark.parametrize("call", CALLS)
def test_every_json_key_is_documented(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.toml").write_text(PROBLEM)
    Path("log.csv").write_text("x,u\n0,0\n0.05,0\n")
    if DESIGN in call:
        CliRunner().invoke(app, ["audit", "p.toml"])
    done = CliRunner().invoke(app, [*call.split(), "--json"])
    assert done.exit_code == 0, done.output
    text = SECTIONS["JSON output"] + SECTIONS[call.split()[0]]
    assert [key for key in json.loads(done.stdout) if f"`{key}`" not in text] == []
