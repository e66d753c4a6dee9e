"""The definitions that a reader needs in order to make sense of some expressions."""

from collections.abc import Iterable

from certify.reporting.wording import listed
from proofs_checks.model import Model
from proofs_checks.parser import TOKEN

MOST_DEFINITIONS = 6
LONGEST_EXPRESSION = 160  # characters


def equation(name: str, expression: str) -> str:
    if len(expression) > LONGEST_EXPRESSION:
        return f"{name} is as given under “The problem”"
    return f"{name} = {' '.join(expression.split())}"


def definitions_in(model: Model, expressions: Iterable[str]) -> list[str]:
    """Those that they name, and those that these name in turn, as the parts of a list."""
    given = model.problem.get("definitions", {})
    waiting, found = list(expressions), dict[str, str]()
    for expression in waiting:
        for name in TOKEN.findall(expression):
            if name in given and name not in found:
                found[name] = given[name]
                waiting.append(given[name])
    return listed([equation(*pair) for pair in found.items()], MOST_DEFINITIONS)
