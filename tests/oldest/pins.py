"""Prints the lowest version of each library that pyproject.toml allows, as requirements for pip.

Exact pins, and not a resolver's lowest choice: a resolver quietly passes over a bound that cannot
be installed beside the others.
"""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[2] / "pyproject.toml"
# The tools of `dev` are not part of what users install, and `all` only lists the other extras.
UNBOUNDED_EXTRAS = ("dev", "all")
BOUNDED = re.compile(r"(?P<library>[\w.\[\],-]+)>=(?P<version>[\d.]+)(,[<!].+)?")


def pins(project: dict) -> list[str]:
    requirements = list(project["dependencies"])
    for extra, more in project["optional-dependencies"].items():
        if extra not in UNBOUNDED_EXTRAS:
            requirements += more
    return [_pin(requirement) for requirement in requirements]


def _pin(requirement: str) -> str:
    if not (bounded := BOUNDED.fullmatch(requirement)):
        raise ValueError(f"give {requirement!r} a lower bound, as in numpy>=2.0")
    return f"{bounded['library']}=={bounded['version']}"


def read_project() -> dict:
    return tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]


if __name__ == "__main__":
    print("\n".join(pins(read_project())))
