"""How a line divides into cells."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from certify.tables.cells import VALUES, Kind, kind
from certify.tables.options import DELIMITERS
from certify.tables.source import Source

JOINT = "\x1f"
"""Separates cells that have already been divided, so that no text in them needs quotes."""
TAB_RUNS = "\t+"

_COMMENT = re.compile(r"\s*\"?(?:#+|%+|//+|!|```|/?\*+|;(?=\s*[^\W\d][^;]*$))\s*")
_SPREADSHEET_ERROR = re.compile(r"\s*\"?(?:#[A-Z/0]+[!?]|#N/A|#NV|(?:#{3,}|\*{3,})\"?[,;\t\x1f])")
_WORD = re.compile(r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ +\d+:[\d:.,]+(?: [AP]M\b)?|[^ \t]+)')
_NAME = re.compile(r'"([^"]*)"|(\S+(?: ?[(\[][^()\[\]]*[)\]])?)')
_LEADING_DIGIT = re.compile(r"[\s\",;|]*[-+−\u00ad]?[.,]?\d")
_FLAG = re.compile(r"[#%/]+|[*!]+(?: ?[^\W\d].*)?")
_ESCAPED_BREAK = re.compile(r"_x000[9AD]_")  # As it leaks from workbooks into their exports.
_SAMPLE = 60


@dataclass(frozen=True)
class Dialect:
    delimiter: str

    @property
    def name(self) -> str:
        names = {mark: name + "s" for name, mark in DELIMITERS.items()} | {TAB_RUNS: "tabs"}
        return names.get(self.delimiter, f"'{self.delimiter}'")

    @property
    def collapses(self) -> bool:
        """Whether an empty cell leaves no trace."""
        return self.delimiter in (" ", TAB_RUNS)

    def split(self, line: str) -> list[str]:
        if self.delimiter == " ":
            if '"' in line or ":" in line or not line.isascii():
                return [inner or bare for inner, bare in _WORD.findall(line)]
            return line.split()
        if self.delimiter == TAB_RUNS:
            return [cell.strip('" ') for cell in line.split("\t") if cell.strip()]
        if '"' not in line or self.delimiter == JOINT:
            return line.split(self.delimiter)
        if line.count('"') % 2 == 0:
            try:
                return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                pass
        return [cell.strip('"') for cell in line.split(self.delimiter)]

    def cells(self, line: str) -> list[str]:
        """Trimmed cells, without the empty ones at the end."""
        cells = [cell.strip() for cell in self.split(line)]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def names(self, line: str, width: int) -> list[str]:
        """The cells of a header, which is often typed by hand and divided unlike the data."""
        line = self._without_mark(_ESCAPED_BREAK.sub(" ", line))
        own = self.cells(line)
        if self.delimiter == JOINT or (len(own) > 1 and not self.collapses):
            if len(own) > width and self.delimiter == ",":  # As in `A[1,2]` without quotes.
                joined = re.split(r",(?![^,()\[\]]*[)\]])", line)
                own = [cell.strip('" ') for cell in joined] if len(joined) == width else own
            return own
        return self._divided_to_fit(line, width, own)

    def _without_mark(self, line: str) -> str:
        if not is_comment(line) or line.lstrip().startswith('"'):
            return line
        bare = uncommented(line)
        if bare[:1] in (self.delimiter, "(", "[") and not self.collapses:
            return line
        return re.sub(r"(?i)^(?:columns?|fields|format)\s*:\s*", "", bare)

    def _divided_to_fit(self, line: str, width: int, own: list[str]) -> list[str]:
        words = [inner or bare for inner, bare in _NAME.findall(line)]
        ways = [Dialect(mark).cells(line) for mark in "\t;,"]
        ways += [re.split(r"\s{2,}|\t", line.strip()), own, words]
        ways.append(re.split(r"(?<=[)\]])\s+", line.strip()))
        ways.append(re.split(r"\s+(?![\s\d(\[])", line.strip()))
        ways.append(re.split(r"(?i)(?<!date)\s+|\s+(?!time)", line.strip()))
        if not self.collapses and not (width > 1 and any(map(_looks_like_time, words))):
            ways = ways[:3] if width > 1 else []  # Otherwise a title would pass for names.
        return next((way for way in ways if len(way) == width), own)


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line)) and not _SPREADSHEET_ERROR.match(line)


def uncommented(text: str) -> str:
    return _COMMENT.sub("", text, count=1) if is_comment(text) else text


def is_flag(cell: str) -> bool:
    """Whether a cell is a mark such as `*` or `!high`, with which loggers flag a row."""
    return _FLAG.fullmatch(cell) is not None


def detect_dialect(lines: Sequence[str], source: Source) -> Dialect:
    """The delimiter that leaves the most values whole."""
    options = source.options
    if options.delimiter:
        return Dialect(options.delimiter)
    if lines and (declared := re.fullmatch(r'"?sep=([,;|\t])"?[,;\t]*', lines[0], re.IGNORECASE)):
        return Dialect(declared[1])
    lines = _telling_lines(lines[options.header_line or 0 :])
    numeric = [line for line in lines if _LEADING_DIGIT.match(line)]
    if numeric and all(re.fullmatch(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*", x) for x in numeric):
        return Dialect(";" if _is_one_column(lines, numeric, source) else ",")
    sample = numeric if len(numeric) > 2 or len(lines) < 2 * len(numeric) + 2 else lines
    sample = sample[len(sample) // 3 :]
    sample = [line[:2000] for line in sample[:: 1 + len(sample) // _SAMPLE]]
    candidates = [Dialect(mark) for mark in DELIMITERS.values()]
    return max(candidates, key=lambda dialect: sum(_fit(dialect, line) for line in sample))


def _telling_lines(lines: Sequence[str]) -> list[str]:
    """Comments say nothing of the delimiter, unless every row is flagged like one."""
    filled = [line for line in lines if line.strip()]
    bare = [line for line in filled if not is_comment(line)]
    return bare if any(re.search(r"\d", line) for line in bare) else filled


def _looks_like_time(word: str) -> bool:
    return re.match(r"(?i)(t|time|timestamp)(\b|_)", word) is not None


def _fit(dialect: Dialect, line: str) -> float:
    cells = dialect.split(line)[:40]
    whole = sum(kind(cell) in VALUES for cell in cells)
    broken = sum(kind(cell) is Kind.TEXT and _holds_values(cell) for cell in cells)
    return whole / (whole + broken) * (1 if len(cells) > 1 else 0.9) if whole else 0


def _holds_values(cell: str) -> bool:
    """Whether text looks like several cells that another delimiter would divide."""
    pieces = re.split(r"[,;|\t]", cell)
    words = [kind(word) in VALUES for word in cell.split()]
    return any(kind(piece) in VALUES for piece in pieces) or all(words[:2])


def _is_one_column(lines: Sequence[str], numeric: Sequence[str], source: Source) -> bool:
    """Whether rows such as `20,5` hold one number each, or two."""
    pairs = [line.strip().split(",") for line in numeric if "," in line]
    if source.options.decimal or not pairs:
        return source.options.decimal != "."
    above = lines[: lines.index(numeric[0])]
    if above and len(Dialect(",").names(above[-1], 2)) > 1:
        return False
    if any(re.match(r"0\d", second) for _, second in pairs):
        return True
    firsts = [float(first) for first, _ in pairs]
    if not above and len(pairs) == len(numeric) and firsts == sorted(set(firsts)):
        return False
    raise source.error(
        f"'{','.join(pairs[0])[:40]}' may be two numbers, or one with a decimal comma: "
        "give --delimiter comma or --decimal comma"
    )
