"""Input past a limit is refused, in a process with caps on its memory and its CPU time."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

CHILD = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
import certify
try:
    certify.load(sys.argv[1])
except certify.BadInput as error:
    print(error)
"""
MEGA = 1 << 20


def problem(top="steps = 2", side="x", tail="", table="next"):
    return f'{top}\n[states]\nx = [0, 1]\n[{table}]\nx = "{side}"\n{tail}'


def lines(table, form, count):
    return f"[{table}]\n" + "".join(form.format(i=i, j=i + 1) + "\n" for i in range(count))


def chain(form, count, last):
    return problem(side="d0", tail=lines("definitions", form, count) + f'd{count} = "{last}"')


CASES = {
    "file size": (lambda: problem(tail="#" * 5 * MEGA), "4 MiB"),
    "nested lists": (lambda: problem("steps = " + "[" * MEGA), "deeper than the limit"),
    "nested tables": (lambda: problem("steps = " + "{a=" * MEGA), "deeper than the limit"),
    "dotted keys": (lambda: problem("a." * MEGA + "a = 1"), "deeper than the limit"),
    "quoted dotted keys": (lambda: problem('"a".' * 50_000 + "a = 1"), "deeper than the limit"),
    "values": (lambda: problem("steps = [" + "1," * MEGA + "]"), "limit of 400,000"),
    "long number": (lambda: problem("steps = 0x" + "f" * 3 * MEGA), "limit of 1,000"),
    "huge number": (lambda: problem("steps = 1e999999999"), "1e300"),
    "huger number": (lambda: problem("steps = 1e" + "9" * 30), "1e300"),
    "open string": (lambda: problem(tail='a = "' + '\\"' * MEGA), "not valid TOML"),
    "open long string": (lambda: problem(tail='a = """' + '\\"""' * 500_000 + "\\"), "not valid"),
    "mixed quotes": (lambda: problem(tail="a = " + '"a”\\' * 500_000), "not valid TOML"),
    "spaces": (lambda: problem(tail=" " * MEGA + "a" + " " * MEGA), "not valid TOML"),
    "accents": (lambda: problem('steps = 0\nname = "' + "\u0301\u0323" * 500_000 + '"'), "steps"),
    "expression length": (lambda: problem(side="x+" * MEGA + "x"), "longer than 100000"),
    "expression nesting": (lambda: problem(side="(" * 40_000 + "x" + ")" * 40_000), "100 deep"),
    "all expressions": (lambda: chain('d{i} = "' + "x+" * 9000 + 'd{j}"', 200, "x"), "500,000"),
    "states": (lambda: "steps = 1\n" + lines("states", "x{i} = 0", 5000), "limit of 200"),
    "steps": (lambda: problem("steps = 1000000000000"), "100,000"),
    "substeps": (lambda: problem("steps = 1\ndt = 1\nsubsteps = 1e9", table="ode"), "1,000"),
    "delay": (lambda: problem(tail="[cloud]\ndelay_steps = 1e12"), "100,000"),
    "constraints": (lambda: problem(tail=lines("constraints", 'c{i} = "x<=1"', 9000)), "2,000"),
    "definitions": (lambda: chain('d{i} = "d{j}"', 20_001, "x"), "limit of 20,000"),
    "signals": (
        lambda: problem("steps = 80000", tail=lines("signals", "s{i} = [" + "1," * 80001 + "]", 3)),
        "limit of 200,000",
    ),
    "squared numbers": (lambda: chain('d{i} = "d{j}*d{j}"', 200, "1.1"), "too long"),
    "huge exponent": (lambda: problem(side="9^9^9^9"), "exponent"),
    "long fractions": (
        lambda: problem(side="+".join(f"1.{i}^-200" for i in range(1001, 8000))),
        "too long",
    ),
    "work in a step": (
        lambda: problem(
            "steps = 1\ndt = 1\nsubsteps = 1000",
            "+".join(f"sin({i}*k)" for i in range(3000)),
            table="ode",
        ),
        "in one step",
    ),
    "work": (lambda: problem("steps = 100000\ndt = 1\nsubsteps = 50", "sin(x)", "", "ode"), "oper"),
}


def load_under_caps(text, tmp_path):
    path = tmp_path / "large.toml"
    path.write_text(text, encoding="utf-8")
    child = subprocess.run(
        [sys.executable, "-c", CHILD, str(path)],
        capture_output=True,
        encoding="utf-8",
        cwd=Path(__file__).parents[2],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"},
        check=False,
    )
    assert (child.returncode, child.stderr) == (0, "")
    return child.stdout


@pytest.mark.parametrize("case", CASES)
def test_refused_under_caps(case, tmp_path):
    text, words = CASES[case]
    message = load_under_caps(text(), tmp_path)
    assert words in message
    assert len(message) < 600


def test_definitions_that_double_at_each_level_are_shared(tmp_path):
    text = chain('d{i} = "sin(d{j}) + cos(d{j})"', 2000, "x") + '\n[constraints]\nc = "x <= 1"'
    assert load_under_caps(text, tmp_path) == ""
