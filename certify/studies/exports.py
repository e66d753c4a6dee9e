"""JUnit XML and CSV, in which users' text stays text."""

import csv
import io
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, fields
from fractions import Fraction
from math import isfinite
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from certify.studies.comparison import Change, Comparison, labels_in
from certify.studies.gates import Check, Gate
from proofs_checks.verdict import printable

if TYPE_CHECKING:
    from certify.design.margins import Margin

Cell = str | float | bool | None
FORMULA_MARKS = ("=", "+", "-", "@")
LABELS = ("unit", "about")  # these come last, so that no other column moves


def junit_xml(suite: str, gate: Gate) -> str:
    """A test case for each certificate and each constraint.

    XML cannot hold most control characters even as references, so they are spelled out.
    """
    groups = {"certificates": gate.certificates, "constraints": gate.constraints}
    outcomes = [check.outcome for checks in groups.values() for check in checks]
    counts = {
        "tests": str(len(outcomes)),
        "failures": str(outcomes.count("failed")),
        "errors": "0",
    }
    root = ElementTree.Element("testsuites", {"name": "certify"} | counts)
    header = {"name": printable(suite), "skipped": str(outcomes.count("skipped"))}
    cases = ElementTree.SubElement(root, "testsuite", header | counts)
    for group, checks in groups.items():
        for check in checks:
            names = {"classname": f"{printable(suite)}.{group}", "name": printable(check.name)}
            case, message = (
                ElementTree.SubElement(cases, "testcase", names),
                printable(check.message),
            )
            _add_properties(case, check)
            if check.outcome == "passed":
                ElementTree.SubElement(case, "system-out").text = message
            elif check.outcome == "skipped":
                ElementTree.SubElement(case, "skipped", message=message)
            else:
                failure = ElementTree.SubElement(case, "failure", message=message)
                failure.set("type", gate.verdict.value)
                failure.text = printable(check.about) + "\n" * bool(check.about) + message
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _add_properties(case: ElementTree.Element, check: Check) -> None:
    given = {name: text for name in LABELS if (text := getattr(check, name))}
    if given:
        properties = ElementTree.SubElement(case, "properties")
        for name, text in given.items():
            ElementTree.SubElement(properties, "property", name=name, value=printable(text))


def margins_csv(margins: Sequence["Margin"], required: Mapping[str, Fraction], gate: Gate) -> str:
    """A row for each constraint, and a column for each consumer."""
    figures = ("declared", "proved", "cloud", "reached", "bound", "step", "nominal")
    causes = sorted({cause for margin in margins for cause in margin.consumers})
    return to_csv(
        ["constraint", "outcome", "required", *figures, *(f"used by {c}" for c in causes), *LABELS],
        (
            [
                margin.name,
                check.outcome,
                float(required[margin.name]) if margin.name in required else None,
                *(getattr(margin, figure) for figure in figures),
                *map(margin.consumers.get, causes),
                check.unit,
                check.about,
            ]
            for margin, check in zip(margins, gate.constraints, strict=True)
        ),
    )


def comparison_csv(comparison: Comparison) -> str:
    return to_csv(
        ["constraint", *(field.name for field in fields(Change)[1:]), *LABELS],
        ([*asdict(c).values(), *labels_in(comparison, c.name)] for c in comparison.changes),
    )


def to_csv(headers: Sequence[str], rows: Iterable[Iterable[Cell]]) -> str:
    """Numbers keep every digit; one that is missing or not finite is an empty cell."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in (headers, *rows))
    return text.getvalue()


def _cell(value: Cell) -> Cell:
    """A leading apostrophe keeps a spreadsheet from reading text as a formula.

    Some locales split cells at semicolons, whatever the quotes, so each such part is guarded.

    >>> [_cell(value) for value in ("=1+1", " @A1", "a;-b", "a-b", -1.5, float("inf"))]
    ["'=1+1", "' @A1", "a;'-b", 'a-b', -1.5, None]
    """
    if isinstance(value, str):
        return ";".join("'" * _is_formula(part) + part for part in printable(value).split(";"))
    return value if value is None or isfinite(value) else None


def _is_formula(text: str) -> bool:
    return unicodedata.normalize("NFKC", text).lstrip(' "').startswith(FORMULA_MARKS)
