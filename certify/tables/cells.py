"""What one cell holds."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache

from certify.tables.dates import is_date
from certify.tables.units import is_unit

_MISSING = (
    "nan -nan +nan nan(ind) -nan(ind) na n/a n.a. <na> nat null none nil missing - -- --- ? . — – "
    "#n/a #nv #value! #div/0! #ref! #num! #name? #null! 1.#qnan -1.#ind 1.#ind ovf"
)
MISSING = frozenset(_MISSING.split())
WORDS = {"true": 1.0, "false": 0.0} | {
    sign + word: float(sign + "inf") for sign in ("", "+", "-") for word in ("inf", "infinity", "∞")
}
_NUMBER = re.compile(
    r"([+-]?(?:\d+(?:[.,]\d+|\.)?|[.,]\d+)(?:[eEdD][+-]?\d+)?"
    r"|[+-]?[1-9]\d{0,2}(?:(?:,\d{3})+(?:\.\d+)?|(?:\.\d{3})+(?:,\d+)?))"
    r"(?: ?([^\d\s.,+#-].*?))??(?: +(?:#|//).*)?",
    re.ASCII,
)
_GROUPING = re.compile(r"(?<=\d)[\u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
SOFT_HYPHEN = "\u00ad"
_MINUS = str.maketrans("−–‐‑" + SOFT_HYPHEN, "-----", "\u200b\ufeff")
_LONGEST = 400


class Kind(Enum):
    BLANK = "blank"
    MISSING = "a mark for no value"
    NUMBER = "number"
    DATE = "date or time of day"
    TEXT = "text"


VALUES = (Kind.NUMBER, Kind.DATE)


def tidy(cell: str) -> str:
    """A cell with ASCII digits and signs, and no spaces between thousands."""
    if cell.isascii() and "'" not in cell:
        return cell.strip()
    return "".join(map(_plain_form, _GROUPING.sub("", cell))).translate(_MINUS).strip()


def _plain_form(character: str) -> str:
    """Raised, lowered and circled digits stay as they are: `2³` is not 23."""
    is_no_digit = unicodedata.category(character) == "No"
    return character if is_no_digit else unicodedata.normalize("NFKC", character)


def number_and_unit(cell: str) -> tuple[str, str] | None:
    """The two parts of a tidy cell such as `0.5 sec`. The unit is usually empty."""
    if negative := re.fullmatch(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-", cell):  # As ledgers write it.
        cell = "-" + (negative[1] or negative[2])
    if cell[:2] in ("+ ", "- "):  # Loggers that pad a number after its sign.
        cell = cell[0] + cell[1:].lstrip()
    found = _NUMBER.fullmatch(cell) if len(cell) <= _LONGEST else None
    if found is None or (found[2] and (found[2].lower() in MISSING or not is_unit(found[2]))):
        return None
    return found[1], found[2] or ""


def kind(cell: str) -> Kind:
    if not (cell := cell.strip()):
        return Kind.BLANK
    return Kind.TEXT if len(cell) > _LONGEST else _kind(cell)


@lru_cache(maxsize=1 << 14)
def _kind(cell: str) -> Kind:
    cell = tidy(cell)
    if not cell:
        return Kind.BLANK
    if number_and_unit(cell) or cell.lower() in WORDS:
        return Kind.NUMBER
    if cell.lower() in MISSING or not cell.strip("#*"):
        return Kind.MISSING
    return Kind.DATE if is_date(cell) else Kind.TEXT


def decimal_mark(number: str) -> str:
    """The mark that a number proves: "." or ",", "?" if it may group thousands, "" if none."""
    point, comma = number.rfind("."), number.rfind(",")
    if point == comma:
        return ""
    last, other = (".", ",") if point > comma else (",", ".")
    if other in number:
        return last
    if number.count(last) > 1:
        return other
    whole, fraction = number.lstrip("+-").split(last)
    grouped = len(fraction) == 3 and fraction.isdigit() and 0 < len(whole) < 4 and whole[0] != "0"
    return "?" if grouped else last
