"""What a group measured, as a table for the terminal and for the docs."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

LEAST_SUBJECTS = 3  # that share a figure, for it to become a column


@dataclass(frozen=True)
class Row:
    what: str
    measure: str
    spread: str = ""
    target: str = ""
    met: bool | None = None
    is_detail: bool = False  # for the terminal, and not for the manual


def number(value: float, digits: int = 3) -> str:
    """
    >>> [number(value) for value in (0.012345, 1.0, 999.7, 12345.6, 3e16)]
    ['0.0123', '1.00', '1,000', '12,346', '3.00e+16']
    """
    if 10 ** (digits - 1) <= abs(value) < 1e7:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}".rstrip(".")


def measured(
    what: str,
    samples: Sequence[float] | float,
    unit: str = "",
    *,
    centre=np.median,
    under: float | None = None,
    at_most: float | None = None,
    at_least: float | None = None,
    digits: int = 3,
) -> Row:
    """The samples' centre, held against a target, and their range. NaN meets no target."""
    values, unit = np.atleast_1d(np.asarray(samples, dtype=float)), unit and f" {unit}"
    value, target, met = float(centre(values)), "", None
    if under is not None:
        target, met = f"under {under:,g}{unit}", value < under
    elif at_most is not None:
        target, met = f"at most {at_most:,g}{unit}", value <= at_most
    elif at_least is not None:
        target, met = f"at least {at_least:,g}{unit}", value >= at_least
    ends = " to ".join(number(end, digits) for end in (values.min(), values.max()))
    spread = f"{ends} (n = {values.size:,})" if values.size > 1 else ""
    return Row(what, number(value, digits) + unit, spread, target, met)


def counted(what: str, count: int, total: int, wanted: int | None = None) -> Row:
    if wanted is None:
        return Row(what, f"{count:,} of {total:,}")
    return Row(what, f"{count:,} of {total:,}", "", f"{wanted:,}", bool(count == wanted))


def details(*rows: Row) -> list[Row]:
    return [replace(row, is_detail=True) for row in rows]


def markdown(rows: Sequence[Row]) -> str:
    """Padded, so that it reads as well in a terminal."""
    words = {None: "", True: "met", False: "**missed**"}
    cells = [("", "Target", "Measured", "Spread", "Result")]
    cells += [(r.what, r.target, r.measure, r.spread, words[r.met]) for r in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, tuple("-" * width for width in widths))
    lines = (" | ".join(map(str.ljust, line, widths)) for line in cells)
    return "\n".join(f"| {line} |" for line in lines)


def summary(rows: Sequence[Row]) -> str:
    """For the manual, with no targets. Rows such as "subject: figure" that recur become columns."""
    rows = [row for row in rows if not row.is_detail]
    parts = [row.what.replace("**", "").partition(": ")[::2] for row in rows]
    counts = Counter(figure for _, figure in parts if figure)
    columns = [figure for figure, count in counts.items() if count >= LEAST_SUBJECTS]
    by_subject: dict[str, dict[str, str]] = {}
    others = []
    for (subject, figure), row in zip(parts, rows, strict=True):
        spread = re.sub(r" \(n = .*", "", row.spread)
        cell = row.measure + f" ({spread})" * bool(spread)
        if figure in columns:
            by_subject.setdefault(subject, {})[figure] = cell
        else:
            others.append([row.what.replace("**", ""), cell])
    wide = [[name, *(cells.get(c, "") for c in columns)] for name, cells in by_subject.items()]
    tables = (["", *columns], wide), (["", "Measured"], others)
    return "\n\n".join(_plain(head, body) for head, body in tables if body)


def _plain(head: list[str], body: list[list[str]]) -> str:
    lines = [" | ".join(line) for line in (head, ["---"] * len(head), *body)]
    return "\n".join(f"| {line} |" for line in lines)


def with_section(page: str, group: str, text: str) -> str:
    """The page with new text between a group's markers, and nothing else changed."""
    begin, end = f"<!-- begin {group} -->", f"<!-- end {group} -->"
    pattern = f"{re.escape(begin)}.*?{re.escape(end)}"
    page, count = re.subn(pattern, lambda _: f"{begin}\n\n{text}\n\n{end}", page, flags=re.DOTALL)
    if count != 1:
        raise ValueError(f"expected {begin} and {end} once in the page")
    return page
