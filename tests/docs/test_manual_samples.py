"""The samples of every page run as they are written."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from coq_batches import needs_coq
from page_runner import blocks

ROOT = Path(__file__).parents[2]
RUNNER = Path(__file__).with_name("page_runner.py")
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if any(language != "toml" for language, _, _ in blocks(page))
]


def follow(page, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, RUNNER, page],
        cwd=folder,
        env=os.environ | {"PATH": path, "MPLBACKEND": "Agg", "CERTIFY_DEBUG": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
    )


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[needs_coq] * ("certify prove" in page.read_text("utf-8")))
        for page in PAGES
    ],
    ids=lambda page: page.name,
)
def test_a_pages_samples_run(page, tmp_path):
    done = follow(page, tmp_path)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("name", "samples", "passes"),
    [
        ("a.md", [("toml", "# a.toml"), ("sh", "test -f a.toml")], True),
        ("a.md", [("python", "x = 1"), ("python", "assert x == 1")], True),
        ("a.md", [("python", "assert False")], False),
        ("a.md", [("sh", "false\ntrue")], False),
        ("a.md", [("sh", "(exit 3)  # exits with 3")], True),
        ("a.md", [("sh", "true  # exits with 3")], False),
        ("a.md", [("sh", "(exit 1)  # exits with 3")], False),
        ("a.md", [("console", "false")], True),
        ("a.md", [("sh", "false && make test\nfalse")], False),
        ("README.md", [("sh", "false && make test\nfalse")], True),
        ("README.md", [("sh", "false  # make it fail")], False),
    ],
)
def test_the_runner_fails_where_a_reader_would(name, samples, passes, tmp_path):
    page = tmp_path / name
    page.write_text("".join(f"```{language}\n{text}\n```\n" for language, text in samples))
    assert (follow(page, tmp_path).returncode == 0) == passes
