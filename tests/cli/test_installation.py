"""The package as users get it: from a wheel and from a git URL, away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHIPPED = (
    "pyproject.toml",
    "README.md",
    "LICENSE",
    "certify",
    "proofs_checks",
    "models",
    "reports",
)


def call(*command, cwd, **variables):
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installation_runs_and_reports(route, tmp_path):
    source, target = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    for name in SHIPPED:
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, source)
    if route == "wheel":
        call(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=source)
        (requirement,) = (source / "dist").glob("certify_mpc-*.whl")
    else:
        for step in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "All"],
        ):
            call("git", *step, cwd=source)
        requirement = f"git+{source.as_uri()}"
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        target,
        requirement,
        cwd=tmp_path,
    )
    shutil.rmtree(source)

    assert {path.name for path in target.iterdir() if "." not in path.name} == {
        "bin",
        "certify",
        "proofs_checks",
    }
    installed = {"cwd": tmp_path, "PYTHONPATH": str(target)}
    assert str(target) in call(
        sys.executable, "-c", "import certify; print(certify.__file__)", **installed
    )
    assert "certified" in call(target / "bin" / "certify", "run", "first_order", **installed)
    call(
        target / "bin" / "certify",
        "report",
        "certify-out/first_order.run.json",
        "--pdf",
        **installed,
    )
    assert {path.suffix for path in (tmp_path / "certify-out").iterdir()} == {
        ".json",
        ".html",
        ".pdf",
    }
