"""`make test-oldest` covers every library that certify imports."""

import ast
import re
import sys
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from pins import pins, read_project

ROOT = Path(__file__).parents[2]
PACKAGES = ("certify", "proofs_checks")


def imported_modules():
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                yield node.module.partition(".")[0]


def test_every_library_that_is_imported_has_a_lower_bound():
    modules = set(imported_modules()) - sys.stdlib_module_names - set(PACKAGES)
    homes = packages_distributions()
    imported = {homes[name][0].lower().replace("_", "-") for name in modules}
    assert imported <= {re.split(r"[=\[]", pin)[0] for pin in pins(read_project())}


def test_each_bound_becomes_an_exact_version():
    extras = {"campaign": ["dask[distributed]>=2024.5,<2030"], "dev": ["ruff"]}
    project = {"dependencies": ["numpy>=2.0"], "optional-dependencies": extras}
    assert pins(project) == ["numpy==2.0", "dask[distributed]==2024.5"]


def test_a_library_with_no_lower_bound_is_refused():
    with pytest.raises(ValueError, match="give 'numpy' a lower bound"):
        pins({"dependencies": ["numpy"], "optional-dependencies": {}})
