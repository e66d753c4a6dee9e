"""A problem's units and its words on each constraint, as results hand them on."""

from collections.abc import Iterable

from certify.support.labels import about_of, unit_of
from proofs_checks.shapes import Json

IN_THE_SAME_UNIT = ("lower", "upper", "measured", "slack")  # as the name before the dot


def labels_of(problem: Json) -> Json:
    """The keys `units` and `about` of a JSON object. Each is there only if it has entries."""
    constraints = [constraint["name"] for constraint in problem.get("constraints", [])]
    found = {
        "units": {n: unit for n in problem.get("units", {}) if (unit := unit_of(problem, n))},
        "about": {name: about for name in constraints if (about := about_of(problem, name))},
    }
    return {key: entries for key, entries in found.items() if entries}


def units_of_columns(problem: Json, columns: Iterable[str]) -> dict[str, str]:
    """For the table of `Result.to_pandas`."""
    columns = list(columns)
    clock = "step.time" if "step.time" in columns else "time" if "dt" in problem else None
    units = {}
    for column in columns:
        name, dot, ending = column.rpartition(".")
        name = name if dot and ending in IN_THE_SAME_UNIT else column
        units[column] = unit_of(problem, "t" if column == clock else name)
    return {column: unit for column, unit in units.items() if unit}
