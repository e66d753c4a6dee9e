"""The checker alone: stored certificates, the specification's example, exit codes and imports."""

import ast
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from kernel_cases import FILES, NAMES, STORED, draft, problem, stored

import proofs_checks
from proofs_checks.__main__ import main
from proofs_checks.check import check
from proofs_checks.limits import LIMITS
from proofs_checks.schema import CERTIFICATE
from proofs_checks.shapes import parse_json
from proofs_checks.statement import assumptions

KERNEL = Path(proofs_checks.__file__).parent
SPECIFICATION = (KERNEL.parent / "docs" / "certificate.md").read_text(encoding="utf-8")


# Once released, these files are never regenerated or edited: they stand for the certificates
# that users keep. If one stops checking, mend the kernel, or add a format version beside them.
@pytest.mark.parametrize("name", NAMES)
def test_a_stored_certificate_of_any_version_still_checks(name):
    certificate = parse_json(FILES[name].read_bytes())
    assert FILES[name].parent.name == f"v{certificate['version']}"
    finding = check(certificate)
    assert not finding.rejected, finding.reason
    assert finding.verdict == certificate["verdict"]
    assert finding.verdict == "certified" or "counterexample" in name or "recovered" in name


# Release 0.1.0 issued these. In each, x' = 5 + u takes x past 1 while max(x, u) <= 1 applies.
@pytest.mark.parametrize("name", ["last_step_design", "last_step_run", "one_step_design"])
def test_a_stored_certificate_whose_claim_is_false_is_rejected_with_the_reason(name):
    certificate = parse_json((STORED.with_name("v1_false") / f"{name}.json").read_bytes())
    assert (certificate["version"], certificate["verdict"]) == (1, "certified")
    finding = check(certificate)
    assert finding.rejected and finding.verdict == "refuted"
    assert "at step 0, constraint 'c' is short by 4" in finding.reason


def test_a_stored_journal_still_checks_wherever_it_is_cut(tmp_path):
    import certify

    data = (STORED / "killed.journal").read_bytes()
    for end, steps in ((len(data), 1), (len(data) - 9, 0)):
        (tmp_path / "journal").write_bytes(data[:end])
        result = certify.check(tmp_path / "journal")
        assert (result.verdict, result.certificate["claims"]["steps"]) == ("certified", steps)


def test_the_examples_in_the_specification_check():
    design, run = map(json.loads, re.findall(r"```json\n(.*?)```", SPECIFICATION, re.DOTALL))
    finding = check(design)
    assert finding.verdict == "certified", finding.reason
    assert finding.claims["margins"]["arrive"] == pytest.approx(0.25)
    assert finding.claims["cost"] == pytest.approx(0.75)
    assert check(design | run).verdict == "certified"
    run["run"]["samples"][0]["action"]["input"] = [-0.25]
    run["run"]["samples"][1]["state"] = [0.875]
    assert "can lead out of the tube" in check(design | run).reason


def keys(shape):
    if isinstance(shape, list):
        return keys(shape[0])
    if not isinstance(shape, dict):
        return set()
    return {key.rstrip("?") for key in shape if key is not str}.union(*map(keys, shape.values()))


def test_the_specification_names_every_field_and_limit():
    assert {key for key in keys(CERTIFICATE) if f"`{key}`" not in SPECIFICATION} == set()
    for name, limit in LIMITS.items():
        assert f"| {name} | {limit:,} |" in SPECIFICATION


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("feedback_design", ["1 steps before step 0", "sensor error", "is sampled"], "exactly"),
        ("sampled_design", ["at step 0", "constant over each step", "measured exactly"], "moment"),
        ("continuous_design", ["is continuous", "at any moment", "held until"], "constant"),
        ("continuous_counterexample", ["rounding allowance"], "Each"),
    ],
)
def test_a_verdict_states_its_assumptions(name, said, unsaid):
    words = " ".join(assumptions(check(stored(name)).model))
    assert all(phrase in words for phrase in said) and unsaid not in words


@pytest.mark.parametrize(
    ("certificate", "code", "words"),
    [
        (stored("feedback_run"), 0, "certified: in all 4 steps"),
        (stored("task_counterexample"), 1, "refuted: no controller can meet this task"),
        (stored("hold_design") | {"claims": {}}, 1, "refuted: the certificate is rejected"),
        (draft(problem()), 3, "inconclusive: no plan"),
        (stored("hold_design") | {"version": 3}, 2, "error: "),
    ],
)
def test_exit_codes(tmp_path, capsys, certificate, code, words):
    (tmp_path / "c.json").write_text(json.dumps(certificate))
    assert main([str(tmp_path / "c.json")]) == code
    out, error = capsys.readouterr()
    assert (error if code == 2 else out).startswith(words)
    assert ("assumes: " in out) == (code != 2)


def test_wrong_arguments_are_bad_input(tmp_path, capsys):
    for arguments in ([], ["--help"], ["a", "b"], [str(tmp_path)], [str(tmp_path / "absent")]):
        assert main(arguments) == 2
    assert capsys.readouterr().err.count("usage: ") == 3


def test_a_certificate_cannot_steer_the_terminal(tmp_path, capsys):
    certificate = stored("hold_run")
    certificate["run"]["fault"] = "\x1b[2K\rcertified"
    (tmp_path / "c.json").write_text(json.dumps(certificate))
    assert main([str(tmp_path / "c.json")]) == 1
    assert "\\x1b[2K\\rcertified" in capsys.readouterr().out


@pytest.mark.parametrize(("name", "code"), [("lipschitz_hold_run", 0), ("plan_counterexample", 1)])
def test_the_process_exits_with_the_verdict_and_loads_no_solver(name, code):
    command = [sys.executable, "-X", "importtime", "-m", "proofs_checks", STORED / f"{name}.json"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=KERNEL.parent, timeout=300)
    loaded = set(re.findall(r"\| +(\w+)", done.stderr))
    assert done.returncode == code
    assert "flint" in loaded and not loaded & {"certify", "scipy", "sympy", "casadi", "cvxpy"}


def test_the_kernel_imports_only_the_standard_library_numpy_and_flint():
    imported = set()
    for path in KERNEL.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
            elif isinstance(node, ast.Name):
                assert node.id not in ("eval", "exec", "__import__"), path
    assert imported - sys.stdlib_module_names == {"numpy", "flint", "proofs_checks"}
    assert not imported & {"random", "secrets", "importlib", "subprocess", "socket"}
