"""`certify prove`, as a user meets it."""

import json
import shlex
import subprocess
from pathlib import Path

import pytest
from coq_batches import needs_coq
from stock import scalar
from typer.testing import CliRunner

import certify
from certify.cli import app
from certify.proving import library
from proofs_checks import check, design
from proofs_checks.problem import fingerprint

STORED = Path(__file__).parents[1] / "kernel" / "stored"
SAFE = STORED / "v1" / "feedback_design.json"


def prove(path, out, *flags):
    done = CliRunner().invoke(app, ["prove", str(path), "--out", str(out), *flags])
    return done.exit_code, json.loads(done.stdout) if "--json" in flags else done.output


def changed(folder, name="changed.json", seal=True, **changes):
    certificate = json.loads(SAFE.read_text())
    certificate["problem"] |= changes.pop("problem", {})
    certificate["problem_sha256"] = fingerprint(certificate["problem"]) if seal else "0" * 64
    (folder / name).write_text(json.dumps(certificate | changes))
    return folder / name


@pytest.mark.parametrize("command", ["prove", "report --prove"])
def test_without_coq_it_says_what_to_install(command, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    done = CliRunner().invoke(app, [*command.split(), str(SAFE), "--out", str(tmp_path)])
    assert done.exit_code == 2 and "apt-get install coq libcoq-interval" in done.output


@needs_coq
def test_the_file_checks_again_with_coq_alone(tmp_path):
    code, found = prove(changed(tmp_path, "1 café.design.json"), tmp_path / "a b", "--json")
    assert (
        code == 0 and found["verdict"] == "certified" and found["reason"].startswith("Coq proved")
    )
    theorem, again = Path(found["theorem"]), shlex.split(found["command"])
    assert found["statement"] in theorem.read_text()
    assert subprocess.run(again, check=False).returncode == 0
    theorem.write_text(theorem.read_text().replace("Final 0", "Final 9"))
    assert subprocess.run(again, check=False, capture_output=True).returncode != 0


@needs_coq
def test_the_checker_in_python_is_not_asked(tmp_path, monkeypatch):
    for module, name in ((check, "check"), (check, "examine"), (design, "design_of")):
        monkeypatch.setattr(module, name, None)
    assert prove(SAFE, tmp_path)[0] == 0


@needs_coq
def test_a_false_claim_is_refused_with_its_step_and_its_name(tmp_path):
    limits = [
        {"name": "wide", "require": ["-9 <= x <= 9"]},
        {"name": "tight", "require": ["x >= 9"], "at": [2, 3]},
    ]
    code, said = prove(changed(tmp_path, problem={"constraints": limits}), tmp_path)
    assert code == 3 and "at step 2, it cannot show constraint 'tight'" in said


@needs_coq
@pytest.mark.parametrize(
    ("changes", "why"),
    [({"seal": False}, "was altered"), ({"verdict": "inconclusive"}, "claims no safety")],
)
def test_a_certificate_that_does_not_stand_by_its_task_is_not_proved(changes, why, tmp_path):
    code, found = prove(changed(tmp_path, **changes), tmp_path, "--json")
    assert code == 3 and why in found["reason"]


@needs_coq
def test_what_is_not_covered_is_named(tmp_path):
    code, found = prove(STORED / "v1" / "task_counterexample.json", tmp_path, "--json")
    assert code == 3 and "does not cover a counterexample" in found["reason"]
    assert found["theorem"] is None
    cancelling = scalar(parameters={"D": 0}, constraints={"output": "x + D*u <= 1"})
    assert "named but cancels" in certify.prove(certify.audit(cancelling), out=tmp_path).reason


@needs_coq
def test_the_report_has_the_theorem_on_its_first_page(tmp_path):
    done = CliRunner().invoke(
        app, ["report", str(SAFE), "--prove", "--json", "--out", str(tmp_path)]
    )
    found = json.loads(done.stdout)
    page = Path(found["report"]).read_text()
    assert done.exit_code == 0 and Path(found["proof"]["theorem"]).parent == tmp_path
    assert page.index(found["proof"]["statement"]) < page.index("Contents")


@needs_coq
def test_the_report_says_so_if_coq_has_not_proved_it(tmp_path):
    cancelling = scalar(parameters={"D": 0}, constraints={"output": "x + D*u <= 1"})
    path = certify.audit(cancelling).save(tmp_path / "design.json")
    done = CliRunner().invoke(app, ["report", str(path), "--prove", "--out", str(tmp_path)])
    assert done.exit_code == 3 and "Not proved in Coq" in (tmp_path / "design.html").read_text()
    overstated = changed(tmp_path, claims={})
    assert certify.report(overstated, tmp_path / "r.html", prove=True).verdict == "refuted"
    assert "Proved in Coq" not in (tmp_path / "r.html").read_text()


@needs_coq
def test_coq_is_given_only_so_long(tmp_path):
    code, said = prove(SAFE, tmp_path, "--time-limit", "0.01")
    assert code == 3 and "had not finished after 0.01 s" in said


@pytest.mark.parametrize("text", ["", "steps = 3", "[]", '{"format": "certify-certificate"}'])
def test_a_file_that_is_no_certificate_is_bad_input(text, tmp_path):
    (tmp_path / "x.json").write_text(text)
    code, said = prove(tmp_path / "x.json", tmp_path)
    assert code == 2 and "x.json" in said


@needs_coq
def test_the_library_is_compiled_once_and_anew_when_it_changes(tmp_path, monkeypatch):
    sources, told = tmp_path / "sources", []
    sources.mkdir()
    (sources / "B.v").write_text("Definition b := 1.")
    (sources / "A.v").write_text(f"From {library.NAME} Require Import B. Check b.")
    monkeypatch.setattr(library, "SOURCES", sources)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    folder = library.compiled(told.append)
    assert (folder / "A.vo").is_file() and "1 of 2 files" in told[-1]
    assert library.compiled(pytest.fail) == folder
    (sources / "B.v").write_text("From Missing Require Import Library.")
    with pytest.raises(certify.BadInput, match="apt-get install"):
        library.compiled()
    assert [path for path in folder.parent.iterdir() if path.is_dir()] == [folder]
    monkeypatch.setenv("XDG_CACHE_HOME", str(sources / "A.v"))
    with pytest.raises(certify.BadInput, match="set XDG_CACHE_HOME"):
        library.compiled()
