"""A document as HTML and as PDF. Both templates receive the same plain data."""

import html
import json
import os
import re
import shutil
import warnings
from base64 import b64encode
from dataclasses import asdict
from functools import cache
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import jinja2

from certify import __version__
from certify.reporting.document import (
    Block,
    Cell,
    Described,
    Document,
    Flagged,
    Formula,
    Plots,
    Table,
)
from certify.support.files import data_folder, write_atomically
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FONTS = ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf", "DejaVuSansMono.ttf")
WIDEST_PAIRED = 4.0  # inches: a figure up to this width shares its row


def write(document: Document, path: str | os.PathLike[str], *, pdf: bool = False) -> list[Path]:
    """Writes the HTML file, and on request a PDF beside it. Returns their paths, in that order."""
    paths, data = paths_for(path, pdf), _data(document)
    write_atomically(paths[0], _templates().get_template("page.html").render(data))
    for printed in paths[1:]:
        write_atomically(printed, _pdf(data))
    return paths


def paths_for(path: str | os.PathLike[str], pdf: bool) -> list[Path]:
    """A path that ends in .pdf asks for the PDF, and the HTML file goes beside that."""
    path = Path(path)
    if os.path.isdir(path) or not path.name:
        raise BadInput("this is a folder: name a file, such as report.html", str(path))
    if path.suffix.lower() == ".pdf":
        return [path.with_suffix(".html"), path]
    return [path, path.with_suffix(".pdf")] if pdf else [path]


def fragment(document: Document) -> str:
    """HTML to stand inside another page, such as a notebook."""
    return _templates().get_template("fragment.html").render(_data(document))


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(data_folder("reports")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda text: b64encode(text.encode()).decode()
    return environment


def _pdf(data: Json) -> bytes:
    import matplotlib
    import typst

    folder = data_folder("reports")
    # Typst takes whole folders, and Matplotlib's has a font of placeholders that would win over
    # the system's fonts for other scripts.
    with TemporaryDirectory() as fonts:
        for name in FONTS:
            shutil.copy(Path(matplotlib.get_data_path(), "fonts", "ttf", name), fonts)
        compiled: bytes = typst.compile(
            str(folder / "report.typ"),
            root=str(folder),
            font_paths=[fonts],
            sys_inputs={"document": json.dumps(data)},
        )
    return compiled


def _data(document: Document) -> Json:
    texts = ("title", "lead", "kind", "subtitle", "reference")
    heading = {key: getattr(document, key) for key in texts}
    heading["front"] = sum(bool(section.blocks) for section in document.sections[: document.front])
    sections = [
        {"title": _visible(section.title), "blocks": [_block(block) for block in section.blocks]}
        for section in document.sections
        if section.blocks
    ]
    verdict = document.verdict.value if document.verdict else ""
    return {**_visible(heading), "verdict": verdict, "sections": sections, "version": __version__}


def _visible(value: Any) -> Any:
    """Spells out control characters, which could hide or reorder the text around them."""
    if isinstance(value, str):
        lines = value.replace("\r\n", "\n").expandtabs(4).split("\n")
        return "\n".join(map(printable, lines))
    if isinstance(value, dict):
        return {key: _visible(item) for key, item in value.items()}
    return [_visible(item) for item in value] if isinstance(value, list | tuple) else value


def _block(block: Block) -> Json:
    kind = {"type": type(block).__name__.lower()}
    match block:
        case Plots():
            words = {"caption": block.caption, "legend": [asdict(key) for key in block.legend]}
            return {**kind, **_visible(words), "figures": [_figure(f) for f in block.figures]}
        case Formula():
            return {**kind, "caption": _visible(block.caption), "math": _math(block.expression)}
        case Table():
            align = block.align or "l".ljust(len(block.headers), "r")
            rows = [
                [_cell(cell, side) for cell, side in zip(row, align, strict=True)]
                for row in (block.headers, *block.rows)
            ]
            return {**kind, "caption": _visible(block.caption), "head": rows[0], "rows": rows[1:]}
    return {**kind, **_visible(asdict(block))}


def _cell(cell: Cell, side: str) -> Json:
    return {
        "text": _visible(cell if isinstance(cell, str) else cell.text),
        "remark": _visible(cell.remark) if isinstance(cell, Described) else "",
        "right": side == "r",
        "flagged": isinstance(cell, Flagged),
    }


def _figure(figure: "Figure") -> Json:
    wide = bool(figure.get_figwidth() > WIDEST_PAIRED)
    return {
        "svg": _svg(figure),
        "phone_svg": _narrowed(figure) if wide and len(figure.axes) == 1 else "",
        "alt": f"Plot: {printable(str(figure.get_label()))}",
        "wide": wide,
    }


def _narrowed(figure: "Figure") -> str:
    """The same plot at a phone's width, with its text and its margins at their own size."""
    axes, width = figure.axes[0], figure.get_figwidth()
    place, stretch = axes.get_position(), width / WIDEST_PAIRED
    left, right = place.x0 * stretch, (1 - place.x1) * stretch
    if left + right > 0.5:
        return ""
    figure.set_figwidth(WIDEST_PAIRED)
    axes.set_position((left, place.y0, 1 - left - right, place.height))
    narrow = _svg(figure)
    figure.set_figwidth(width)
    axes.set_position(place)
    return narrow


def _svg(figure: "Figure") -> str:
    import matplotlib

    drawn = StringIO()
    # Labels stay text, so that the reader's own fonts supply any script that Matplotlib's lack.
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "certify", "savefig.bbox": None}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(drawn, format="svg", metadata={"Date": None, "Creator": None})
    svg = drawn.getvalue()
    return svg[svg.index("<svg") :]


def _math(expression: Any) -> Json:
    """SymPy's presentation MathML, as a tree that either template can walk."""
    from sympy.printing.mathml import mathml

    markup = mathml(expression, printer="presentation")
    markup = re.sub(r"&\w+;", lambda entity: html.escape(html.unescape(entity[0])), markup)
    return _math_node(ElementTree.fromstring(f"<mrow>{markup}</mrow>"))


def _math_node(element: ElementTree.Element) -> Json:
    parts = [_math_node(child) for child in element]
    if element.tag != "mfenced":
        return {"tag": element.tag, "text": (element.text or "").replace("-", "−"), "parts": parts}
    # Browsers have dropped this element, which SymPy wrote until version 1.13.
    opening, comma, closing = (
        {"tag": "mo", "text": text, "parts": []}
        for text in (element.get("open", "("), ",", element.get("close", ")"))
    )
    inside = [item for part in parts for item in (comma, part)][1:]
    return {"tag": "mrow", "text": "", "parts": [opening, *inside, closing]}
