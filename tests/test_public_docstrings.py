"""The API page is made of docstrings, so each must say all that a caller needs."""

import inspect
import re

import pytest

import certify

FUNCTIONS = [name for name in certify.__all__ if inspect.isfunction(getattr(certify, name))]
METHODS = [
    f"{owner}.{name}"
    for owner in ("Controller", "Problem", "Result")
    for name, _ in inspect.getmembers(getattr(certify, owner), inspect.isroutine)
    if not name.startswith("_")
]


def sections(documented):
    _, *parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(documented), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", [*FUNCTIONS, "Controller", *METHODS])
def test_each_parameter_and_the_result_are_documented_with_an_example(name):
    owner, _, member = name.partition(".")
    documented = getattr(getattr(certify, owner), member) if member else getattr(certify, owner)
    signature, found = inspect.signature(documented), sections(documented)
    described = re.findall(r"^(\w+)(?: : .+)?\n +\S", found.get("Parameters", ""), re.MULTILINE)
    assert sorted(described) == sorted(set(signature.parameters) - {"self"})
    assert "Returns" in found or signature.return_annotation is None
    assert ">>> " in found.get("Examples", "")
