import re
import shlex

import pytest
import typer.main
from typer.testing import CliRunner

from certify.cli import app
from certify.cli.catalogue import EXAMPLES, FIRST_STEPS, JOBS
from certify.cli.help_pages import summary

GROUP = typer.main.get_command(app)
OF_THE_PARSER = re.compile(r"[{}]|<\w[\w|]*>|x>=|<=x|\bNone\b|INTEGER|\[required\]")


def help_of(*command):
    outcome = CliRunner().invoke(app, [*command, "--help"], prog_name="certify")
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def test_the_overview_lists_each_command_once_under_its_job_with_its_whole_summary():
    assert sorted(name for names in JOBS.values() for name in names) == sorted(GROUP.commands)
    text = " ".join(help_of().split())
    for job, names in JOBS.items():
        entries = (f"{name} {summary(GROUP.commands[name])}" for name in names)
        assert f"{job}: {' '.join(entries)}" in text


@pytest.mark.parametrize("name", GROUP.commands)
def test_a_commands_help_is_in_plain_words_and_has_an_example(name):
    text = help_of(name)
    assert not OF_THE_PARSER.search(text) and f"\n  certify {name}" in text
    assert all(p.help for p in GROUP.commands[name].params if not p.hidden)


def test_every_example_is_a_valid_command_line():
    for line in (*FIRST_STEPS, *(line for lines in EXAMPLES.values() for line in lines)):
        _, name, *arguments = shlex.split(line.partition(" > ")[0])
        GROUP.commands[name].make_context(name, arguments)


def test_bounds_does_not_offer_the_method_that_it_refuses():
    assert "--method" not in help_of("bounds")


@pytest.mark.parametrize("arguments", [["run", "car", "--seed", "-1"], ["run"]])
def test_a_mistake_in_a_flag_is_told_in_plain_words(arguments):
    outcome = CliRunner().invoke(app, arguments)
    assert outcome.exit_code == 2 and not OF_THE_PARSER.search(outcome.stderr)
