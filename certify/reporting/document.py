"""A report as data, which the HTML and the typst template both render.

Every string is plain text: no template reads it as markup.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from proofs_checks.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Heading:
    """A heading within a section."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    quiet: bool = False  # small and grey, as a footnote


@dataclass(frozen=True)
class Items:
    """A bulleted list."""

    items: Sequence[str]


@dataclass(frozen=True)
class Note:
    """A box that sets some lines apart, such as advice that nothing has checked."""

    title: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """Labels, each with its value. A value may be in parts, and a short part stays on one line."""

    pairs: Sequence[tuple[str, str | Sequence[str]]]


@dataclass(frozen=True)
class Flagged:
    """A table cell that stands out, such as a negative margin."""

    text: str


@dataclass(frozen=True)
class Described:
    """A table cell with a remark under it, in small type."""

    text: str
    remark: str


Cell = str | Flagged | Described


@dataclass(frozen=True)
class Table:
    """`align` has an l or an r for each column; by default only the first is aligned left."""

    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    align: str = ""


@dataclass(frozen=True)
class Key:
    """One entry of a legend. The colour is written as #rrggbb."""

    label: str
    colour: str
    shape: Literal["line", "dashed", "area", "dot"] = "line"


@dataclass(frozen=True)
class Plots:
    """Figures under one legend. Narrow ones stand side by side, and stack on a phone."""

    figures: Sequence["Figure"]
    caption: str = ""
    legend: Sequence[Key] = ()


@dataclass(frozen=True)
class Formula:
    """A SymPy expression, typeset."""

    expression: Any
    caption: str = ""


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Form:
    """Empty boxes to fill in by hand: a row for each role, and a column for each field."""

    roles: Sequence[str]
    fields: Sequence[str]


Block = Heading | Paragraph | Items | Note | Facts | Table | Plots | Formula | Code | Form


@dataclass(frozen=True)
class Section:
    """One with no blocks is left out."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    """`lead` stands beside the verdict. `kind`, as "Design report", stands above the title.

    The first `front` sections are page 1, and the contents follow them. `reference`, such as a
    number and a revision, is on every page.
    """

    title: str
    verdict: Verdict | None
    lead: str
    sections: Sequence[Section]
    kind: str = "Report"
    subtitle: str = ""
    front: int = 0
    reference: str = ""
