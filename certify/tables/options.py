"""What a user can say about a file, and how large a file may be."""

import math
from dataclasses import dataclass

from certify.tables.units import seconds_per
from proofs_checks.verdict import BadInput, printable

MAX_BYTES = 500 * 10**6
MAX_UNPACKED_BYTES = 250 * 10**6
MAX_LINES = 20 * 10**6
MAX_LINE_LENGTH = 10**6
MAX_COLUMNS = 10_000
MAX_CELLS = 50 * 10**6

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
DECIMALS = {"point": ".", "comma": ","}
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class TableOptions:
    """How `replay` reads a file, where the file leaves that open.

    Each field settles one ambiguity, and is the command-line flag of the same name. One that is
    None is worked out from the file.

    Raises
    ------
    BadInput
        If a field has none of its allowed values.

    Examples
    --------
    >>> import certify
    >>> options = certify.TableOptions(delimiter="semicolon", decimal="comma")
    >>> options.delimiter, options.decimal
    (';', ',')
    """

    delimiter: str | None = None
    """One character, or `comma`, `semicolon`, `tab`, `bar` or `space`."""
    decimal: str | None = None
    """`.` or `,`; or `point` or `comma`."""
    encoding: str | None = None
    """The name of a text encoding, such as `cp1251`."""
    header_line: int | None = None
    """The 1-based line that names the columns, or 0 if none does."""
    last_line: int | None = None
    """The last line to read."""
    sheet: str | None = None
    """A worksheet's name or 1-based number, or a variable of a .mat file."""
    time_unit: str | None = None
    """The unit of the time column: `s`, `ms`, `us`, `ns`, `min`, `h` or `d`."""
    date_order: str | None = None
    """`dmy`, `mdy` or `ymd`."""
    sample_time: float | None = None
    """The seconds between rows, in place of any time in the file."""
    stray_rows: str | None = None
    """`read` or `skip`: rows of numbers that look like comments, messages or settings."""
    percent: str | None = None
    """`shown` reads `50%` as 50, and `fraction` as 0.5."""

    def __post_init__(self) -> None:
        if (mark := self.delimiter) is not None:
            mark = {**DELIMITERS, "\\t": "\t"}.get(mark.lower(), mark)
            fits = len(mark) == 1 and mark.isascii() and not mark.isalnum()
            expected = f"one ASCII symbol, or {', '.join(DELIMITERS)}"
            self._require(fits and mark not in '\0\r\n".+-', "delimiter", expected)
            object.__setattr__(self, "delimiter", mark)
        if (mark := self.decimal) is not None:
            mark = DECIMALS.get(mark.lower(), mark)
            self._require(mark in DECIMALS.values(), "decimal", "point or comma")
            object.__setattr__(self, "decimal", mark)
        if self.header_line is not None:
            self._require(self.header_line >= 0, "header_line", "a line number, or 0 for none")
        if self.last_line is not None:
            expected = "the number of a line below the header"
            self._require(self.last_line > (self.header_line or 0), "last_line", expected)
        if self.time_unit is not None:
            expected = "s, ms, us, ns, min, h or d"
            self._require(seconds_per(self.time_unit) is not None, "time_unit", expected)
        if self.date_order is not None:
            self._require(self.date_order in DATE_ORDERS, "date_order", "dmy, mdy or ymd")
        if self.sample_time is not None:
            expected = "a positive number of seconds"
            self._require(0 < self.sample_time < math.inf, "sample_time", expected)
        self._require(self.stray_rows in (None, "read", "skip"), "stray_rows", "read or skip")
        self._require(self.percent in (None, "shown", "fraction"), "percent", "shown or fraction")

    def _require(self, holds: bool, name: str, expected: str) -> None:
        if not holds:
            given = printable(str(getattr(self, name)))
            raise BadInput(f"expected {expected}, not '{given}'", "--" + name.replace("_", "-"))


def check_size(rows: int, columns: int, place: str) -> None:
    """Called before a table of that size is built."""
    if columns > MAX_COLUMNS:
        raise BadInput(f"the table has more columns than the limit of {MAX_COLUMNS:,}", place)
    if rows > MAX_LINES:
        raise BadInput(f"the table has more lines than the limit of {MAX_LINES:,}", place)
    if rows * columns > MAX_CELLS:
        raise BadInput(f"the table has more cells than the limit of {MAX_CELLS:,}", place)
