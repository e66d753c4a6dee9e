"""What `export` writes, and what it refuses."""

import json
from hashlib import sha256

import pytest
from c_cases import design_of
from c_toolchains import STRICT, call
from stock import final, scalar
from typer.testing import CliRunner

import certify
from certify.cli import app
from proofs_checks.problem import fingerprint

FILES = {"controller.h", "controller.c", "self_test.c", "example.c", "CMakeLists.txt"}


def export(*arguments):
    return CliRunner().invoke(app, ["export", *map(str, arguments)])


def test_the_header_names_the_very_file_that_was_exported(tmp_path):
    saved = tmp_path / "design.json"
    saved.write_text(json.dumps(design_of("deployed").certificate, indent=3))
    done = export(saved, "--out", tmp_path / "c", "--json")
    said, digest = json.loads(done.stdout), sha256(saved.read_bytes()).hexdigest()
    assert done.exit_code == 0 and said["certificate_sha256"] == digest
    assert {path.name for path in (tmp_path / "c").iterdir()} == FILES | {"certificate.json"}
    assert (tmp_path / "c" / "certificate.json").read_bytes() == saved.read_bytes()
    header = (tmp_path / "c" / "controller.h").read_text()
    assert digest in header and f"at most {said['memory']} bytes" in header


def test_a_design_that_does_not_check_is_refused_and_nothing_is_written(tmp_path):
    forged = json.loads(json.dumps(design_of("language").certificate))
    forged["problem"]["constraints"][0]["require"] = ["abs(x) <= 0.01"]
    forged["problem_sha256"] = fingerprint(forged["problem"])
    (tmp_path / "forged.json").write_text(json.dumps(forged))
    hopeless = scalar(constraints={"c": final("x >= 99")}).save(tmp_path / "hopeless.toml")
    for source in (tmp_path / "forged.json", hopeless):
        done = export(source, "--out", tmp_path / "c")
        assert done.exit_code in (1, 3) and "Nothing was exported" in done.stdout
    with pytest.raises(certify.NotCertified):
        certify.export(forged, tmp_path / "c")
    assert not (tmp_path / "c").exists()


def test_a_result_that_was_edited_since_its_check_is_checked_afresh(tmp_path):
    design = certify.audit(scalar(constraints={"c": final("abs(x) <= 0.2")}))
    design.certificate["design"]["plan"]["inputs"][-1] = [0.9]
    with pytest.raises(certify.NotCertified):
        certify.export(design, tmp_path)


@pytest.mark.parametrize(
    ("tables", "named"),
    [
        ({"method": "lipschitz"}, "lipschitz method"),
        ({"time": "continuous", "dt": 0.1}, "continuous time"),
    ],
)
def test_what_c_cannot_do_is_refused_by_name(tables, named, tmp_path):
    plant = {"steps": 2, "dt": 0.1, "states": {"x": 0}, "inputs": {"u": [-1, 1]}, "ode": {"x": "u"}}
    problem = certify.Problem.from_dict(plant | tables)
    done = export(problem.save(tmp_path / "task.toml"), "--out", tmp_path / "c")
    assert done.exit_code == 2 and named in done.stderr and not (tmp_path / "c").exists()
    with pytest.raises(certify.BadInput, match=named):
        certify.Controller(certify.audit(problem), engine="c")


def test_an_observers_controller_says_that_it_has_no_mpc(tmp_path):
    written = certify.export(design_of("reactor_thermometer"), tmp_path)
    assert any("no local MPC" in warning for warning in written.warnings)
    assert "#define CERTIFY_HAS_MPC 0" in (tmp_path / "controller.h").read_text()


@pytest.mark.parametrize("prefix", ["", "9a", "a b", "a;b", "é", "a__b", "_a", "a" * 31, "ab\n"])
def test_a_prefix_is_a_plain_name(prefix, tmp_path):
    done = export("double_integrator", "--out", tmp_path / "c", "--prefix", prefix)
    assert done.exit_code == 2 and "prefix" in done.stderr


def test_a_prefix_may_not_make_a_name_that_the_code_has(tmp_path):
    with pytest.raises(certify.BadInput, match="already has the name"):
        certify.export(design_of("deployed"), tmp_path, prefix="add")
    certify.export(scalar(name="pump_step"), tmp_path, prefix="pump")  # a comment has no names


def test_users_text_cannot_become_code(tmp_path):
    title = '*/ #error "title" /* ??/\n#error line {{ 7*7 }} \\'
    plant = {"name": title, "steps": 2, "states": {"θ": 0, "main": 0}, "inputs": {"int": [-1, 1]}}
    plant |= {"next": {"θ": "θ + int", "main": "main"}, "constraints": {title: "θ + int <= 1"}}
    certify.export(certify.Problem.from_dict(plant), tmp_path)
    texts = {name: (tmp_path / name).read_text(encoding="ascii") for name in FILES}
    assert [name for name, text in texts.items() if "title" in text] == ["controller.h"]
    assert "U+03B8" in texts["controller.h"] and "7 7" in texts["controller.h"]
    call(tmp_path, "gcc", *STRICT, "-fsyntax-only", "self_test.c", "example.c")
