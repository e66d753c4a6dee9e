"""The units and the words that a problem gives to its names, for tables, axes and exports.

A certificate may come from anywhere, so each text is returned as one printable line of bounded
length. It is still the user's text: escape it for the format that it goes into.
"""

import re

from proofs_checks.shapes import Json
from proofs_checks.verdict import printable

LONGEST_UNIT = 40
LONGEST_ABOUT = 1000
_NUMBER = r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?"
# A side of an inequality that has the unit of its one name: x, x - 3 or abs(x - 3). Or a number.
PLAIN_SIDE = re.compile(rf"{_NUMBER}|(?:abs\()?([^\W\d]\w*)(?:[-+][0-9.]+)?\)?")
LONGEST_PLAIN = 200


def unit_of(problem: Json, name: str) -> str:
    """The unit of a name in a stored problem, or "" if it has none."""
    units = problem.get("units", {})
    unit = units.get(name) or (_of_plain_constraint(problem, name) if units else "")
    return _line(unit, LONGEST_UNIT)


def _of_plain_constraint(problem: Json, name: str) -> str:
    """A limit on names that all have one unit has that unit too.

    >>> limit = {"name": "c", "require": ["abs(x - 3) <= 0.1", "-1 <= y"]}
    >>> [unit_of({"units": {"x": "m", "y": y}, "constraints": [limit]}, "c") for y in ("m", "s")]
    ['m', '']
    """
    texts = [t for c in problem.get("constraints", []) if c["name"] == name for t in c["require"]]
    sides = [side.replace(" ", "") for text in texts for side in re.split("[<>]=", text)]
    plain = [PLAIN_SIDE.fullmatch(side) if len(side) < LONGEST_PLAIN else None for side in sides]
    found = {problem["units"].get(side[1], "") for side in plain if side and side[1]}
    return str(found.pop()) if all(plain) and len(found) == 1 else ""


def labelled(problem: Json, name: str) -> str:
    """A name with its unit, as an axis or a column shows it.

    >>> [labelled({"units": {"x": "m"}}, name) for name in ("x", "v")]
    ['x [m]', 'v']
    """
    return bracketed(name, unit_of(problem, name))


def bracketed(text: str, unit: str) -> str:
    return f"{text} [{unit}]" if unit else text


def time_label(problem: Json) -> str:
    """For an axis of k dt. A problem with no `dt` counts in steps."""
    return bracketed("time", unit_of(problem, "t")) if "dt" in problem else "step"


def about_of(problem: Json, constraint_name: str) -> str:
    """What a stored problem says that a constraint is for, or "" if it says nothing."""
    for constraint in problem.get("constraints", []):
        if constraint["name"] == constraint_name:
            return _line(constraint.get("about", ""), LONGEST_ABOUT)
    return ""


def has_labels(problem: Json) -> bool:
    return "units" in problem or any("about" in c for c in problem.get("constraints", []))


def label_columns(problem: Json, constraint_name: str) -> dict[str, str]:
    """For a constraint's row in a table. A problem with no labels adds no columns."""
    if not has_labels(problem):
        return {}
    return {"unit": unit_of(problem, constraint_name), "about": about_of(problem, constraint_name)}


def _line(text: str, longest: int) -> str:
    return printable(" ".join(text[:longest].split()))
