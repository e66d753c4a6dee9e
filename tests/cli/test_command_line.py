import json
import subprocess
import sys

import pytest
from stock import final, scalar
from typer.testing import CliRunner

import certify
from certify.cli import app
from certify.support.files import write_atomically


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CERTIFY_DEBUG", raising=False)


def call(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def as_json(*arguments, code=0):
    def refuse(constant):
        raise ValueError(constant)

    outcome = call(*arguments, "--json")
    assert outcome.exit_code == code, outcome.output
    return json.loads(outcome.stdout, parse_constant=refuse)


def test_run_then_check():
    found = as_json(
        "run", "first_order", "--initial", "x=-10", "--disturbance", "zero", "--out", "here"
    )
    assert found["verdict"] == "certified" and found["cost"] == pytest.approx(29.441804)
    assert [
        len(found["trajectory"][key]) for key in ("states", "inputs", "disturbances", "source")
    ] == [11, 10, 10, 10]
    assert len(found["step_seconds"]) == 10 and found["margins"]["arrive"] > 2
    assert (
        as_json("check", found["certificate"], "--problem", "first_order")["verdict"] == "certified"
    )
    assert (
        "another problem"
        in as_json("check", found["certificate"], "--problem", "car", code=1)["reason"]
    )


def test_audit_keys():
    found = as_json("audit", "double_integrator")
    assert found["margins"].keys() == found["cloud_margins"].keys() == {"speed_limit", "arrive"}
    assert [len(found["plan"][key]) for key in ("states", "inputs", "gains")] == [10, 9, 9]
    assert found["tube"]["lower"][9][0] < found["tube"]["upper"][9][0]
    assert found["cost"]["nominal"] < found["cost"]["worst_case"]


def test_bounds_keys_with_and_without_finite_constants():
    found = as_json("bounds", "first_order")
    assert found["constants"]["L_f"] == pytest.approx(0.2) and len(found["delta"]) == 11
    assert as_json("bounds", "pendulum")["constants"]["L_f"] is None


@pytest.mark.parametrize("command", ["run", "audit", "falsify"])
@pytest.mark.parametrize(
    ("next_x", "code"), [("0.5*x + u + w", 0), ("x + 5 + u + w", 1), ("1/x + u + w", 3)]
)
def test_exit_codes_in_both_forms_of_output(command, next_x, code):
    path = scalar(next_x, x=(-0.1, 0.1), constraints={"c": final("x <= 2")}).save("plant.toml")
    found = as_json(command, path, code=code)
    assert as_json("check", found["certificate"], code=code)["verdict"] == found["verdict"]
    assert f"{found['verdict']}: " in call(command, path).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "pendlum"], "did you mean 'pendulum'"),
        (["run", "first_order", "--initial", "x=3"], "outside the initial range"),
        (["run", "first_order", "--initial", "y=3"], "not a state"),
        (["run", "first_order", "--initial", "x"], "NAME=VALUE"),
        (["run", "first_order", "--initial", "x=nan"], "number"),
        (["run", "first_order", "--disturbance", "unifrom"], "did you mean 'uniform'"),
        (["check", "missing.json"], "no such file"),
        (["examples", "cart"], "did you mean 'car'"),
    ],
)
def test_bad_input(arguments, words):
    outcome = call(*arguments)
    assert outcome.exit_code == 2 and words in outcome.stderr and "Traceback" not in outcome.output


def test_a_disturbance_file(tmp_path):
    path = scalar(steps=3).save("plant.toml")
    (tmp_path / "w.csv").write_text("k;w\n0;0,1\n1;-0,05\n2;0\n")
    found = as_json("run", path, "--disturbance", "w.csv")["trajectory"]["disturbances"]
    assert [w for (w,) in found] == pytest.approx([0.1, -0.05, 0], abs=1e-16)
    (tmp_path / "w.csv").write_text(
        "Time (s),w\n" + "".join(f"{i / 2},{i / 100}\n" for i in range(6))
    )
    timed = scalar(steps=3, dt=1).save("timed.toml")
    assert as_json("run", timed, "--disturbance", "w.csv")["trajectory"]["disturbances"] == [
        [0],
        [0.02],
        [0.04],
    ]
    (tmp_path / "w.csv").write_text("w\n0\n0.2\n0\n")
    assert "line 3" in as_json("run", path, "--disturbance", "w.csv", code=2)["error"]


def test_an_example_can_be_saved_and_used(tmp_path):
    assert "pendulum" in as_json("examples")["examples"]
    (tmp_path / "mine.toml").write_text(call("examples", "car").stdout)
    assert certify.load("mine.toml") == certify.load("car")


def test_users_text_stays_text():
    name = "[red]\x1b[2J<b>"
    outcome = call("run", scalar(name=name, constraints={name: "x <= 9"}).save("plant.toml"))
    assert "[red]\\x1b[2J<b>" in outcome.stdout and "\x1b[2J" not in outcome.stdout


class Panic(BaseException):
    """What a library written in Rust raises."""


@pytest.mark.parametrize("error", [ZeroDivisionError(), MemoryError(), Panic(), ImportError()])
@pytest.mark.parametrize("debug", ["", "1"])
def test_a_crash_is_never_a_verdict_on_the_task(monkeypatch, error, debug):
    def crash(*_):
        raise error

    monkeypatch.setattr("proofs_checks.check._prove", crash)
    monkeypatch.setenv("CERTIFY_DEBUG", debug)
    found = as_json("audit", "double_integrator", code=4)
    assert "verdict" not in found and "internal error" in found["error"]
    assert ("Traceback" in call("audit", "double_integrator").stderr) == bool(debug)


@pytest.mark.parametrize(
    ("broken", "arguments"),
    [
        ("typer", ["certify", "audit", "car", "--json"]),
        ("casadi", ["certify", "audit", "car", "--json"]),
        ("flint", ["certify", "check", "any.json", "--json"]),
        ("flint", ["proofs_checks", "any.json"]),
    ],
)
def test_a_broken_installation_says_so(tmp_path, broken, arguments):
    (tmp_path / f"{broken}.py").write_text("raise ImportError('a library is missing')")
    process = subprocess.run(
        [sys.executable, "-m", *arguments], capture_output=True, text=True, check=False
    )
    assert process.returncode == 4 and "Traceback" not in process.stderr
    assert "a library is missing" in process.stderr
    assert "--json" not in arguments or "broken" in json.loads(process.stdout)["error"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["audit", "car", "--metod", "x"], "--metod"),
        (["audit", "car", "--method", "magic"], "magic"),
        (["run", "car", "--seed", "-1"], "--seed"),
        (["audit"], "PROBLEM"),
        (["audi", "car"], "audi"),
        ([], "--json"),
    ],
)
def test_a_mistake_in_a_flag_prints_an_object_too(arguments, words):
    found = as_json(*arguments, code=2)
    assert words in found["error"] and found["warnings"] == []


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = write_atomically(tmp_path / "kept.json", "old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(certify.BadInput, match="no space"):
        write_atomically(path, "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept.json", "old")]


@pytest.mark.parametrize(
    ("command", "absent"),
    [
        ("check", {"casadi", "cvxpy", "clarabel", "highspy", "scipy", "sympy", "pandas"}),
        ("--help", {"numpy"}),
    ],
)
def test_what_is_not_imported(command, absent):
    arguments = (
        [command, as_json("run", "first_order")["certificate"]] if command == "check" else [command]
    )
    process = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "certify", *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in process.stderr.splitlines()}
    assert "typer" in imported and not imported & absent


def test_the_public_names_resolve_and_are_documented():
    assert {"audit", "Controller", "Problem"} <= set(certify.__all__)
    assert all(getattr(certify, name).__doc__ for name in certify.__all__)
