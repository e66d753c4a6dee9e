"""Excel workbooks: checking the archive, and choosing the sheet."""

import io
import re
import zipfile
from functools import cache, partial
from itertools import islice
from xml.etree.ElementTree import fromstring

from certify.support.decoding import size_in_words
from certify.tables.cells import VALUES, kind
from certify.tables.names import key, split_unit
from certify.tables.options import MAX_UNPACKED_BYTES
from certify.tables.sheet_lines import SheetLines, cell_text
from certify.tables.source import Source, blaming_the_file, listed, quoted
from certify.tables.worksheet import DAMAGED, Cell, Format, Sheet

MAX_PART_BYTES = 50 * 10**6
"""For the parts that are held in memory whole, such as styles and shared text."""
MAX_PACKING_RATIO = 200
_SURVEYED_ROWS, _SURVEYED_COLUMNS = 500, 50
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


def sheet_text(data: bytes, source: Source) -> str:
    """The sheet that holds the table, a row to a line, with its cells separated by `JOINT`."""
    with blaming_the_file(source, DAMAGED):
        _check_archive(data, source)
    sheets = _sheets(data, source)
    sheet = _choose(sheets, source)
    source.note(f"Read sheet {quoted(sheet.title)} (--sheet); lines are its rows.")
    if others := [quoted(other.title) for other in sheets if other is not sheet]:
        source.note(f"The other sheets are not read: {listed(others)}.")
    return SheetLines(sheet, source).text()


def _sheets(data: bytes, source: Source) -> list[Sheet]:
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.reader.excel import ExcelReader

    with blaming_the_file(source, DAMAGED):
        reader = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
        reader.read()
        parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        sheets = [(sheet, parts[sheet.title]) for sheet in reader.wb.worksheets]
        # Read here, because openpyxl takes an absent `fullCalcOnLoad` for true.
        settings = fromstring(reader.archive.read(reader.parser.workbook_part_name))
    if not sheets:
        raise source.error("the workbook has no worksheet")
    flags = next((part.attrib for part in settings.iterfind("{*}calcPr")), {})
    postponed = flags.get("fullCalcOnLoad") in ("1", "true")
    calculated = not postponed and flags.get("calcOnSave") not in ("0", "false")

    @cache
    def format_of(style: int) -> Format:
        cell = ReadOnlyCell(sheets[0][0], 1, 1, None, style_id=style)
        try:
            return _format(cell.number_format or "")
        except IndexError:  # Some programs write no styles at all.
            return Format.NUMBER

    shared = (reader.shared_strings, format_of, reader.wb.epoch, calculated)
    return [
        Sheet(s.title, s.sheet_state == "visible", partial(reader.archive.open, part), *shared)
        for s, part in sheets
    ]


def _format(code: str) -> Format:
    from openpyxl.styles.numbers import is_date_format, is_timedelta_format

    if is_date_format(code):
        return Format.DURATION if is_timedelta_format(code) else Format.DATE
    # A % in quotes or after a backslash is only a label, and does not scale the number.
    return Format.PERCENT if "%" in _LITERALS.sub("", code).split(";")[0] else Format.NUMBER


def _check_archive(data: bytes, source: Source) -> None:
    """The stated sizes can be trusted: `zipfile` never unpacks more than is stated."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [part for part in archive.infolist() if "/media/" not in part.filename]
        if not any(part.filename.endswith("workbook.xml") for part in parts):
            raise source.error("this archive is not an .xlsx workbook: unpack it, or save as .xlsx")
        total = sum(part.file_size for part in archive.infolist())
        held = sum(part.file_size for part in parts if "worksheets/" not in part.filename)
        packed = max(MAX_PACKING_RATIO * len(data), 5 * 10**6)
        for size, limit in ((total, MAX_UNPACKED_BYTES), (held, MAX_PART_BYTES), (total, packed)):
            if size > limit:
                raise source.error(
                    f"the workbook unpacks to more than the limit of {size_in_words(limit)}: "
                    "save the sheet as CSV"
                )
        for part in parts:
            with archive.open(part) as file:
                if b"<!DOCTYPE" in file.read(1 << 16).replace(b"\0", b""):
                    raise source.error("the workbook declares XML entities, which are not read")


def _choose(sheets: list[Sheet], source: Source) -> Sheet:
    if (wanted := source.options.sheet) is not None:
        return _named(sheets, wanted, source)
    visible = [sheet for sheet in sheets if sheet.visible] or sheets
    if len(visible) == 1:
        return visible[0]
    scores = [_likeness_to_a_table(sheet, source) for sheet in visible]
    names = _names_above_values(visible[scores.index(max(scores))], source)
    # However few its rows, a sheet with the same header may be where the log goes on.
    best = [
        sheet
        for sheet, score in zip(visible, scores, strict=True)
        if score == max(scores) or _repeats(names, _names_above_values(sheet, source))
    ]
    if len(best) > 1 and max(scores):
        titles = listed([quoted(sheet.title) for sheet in best], 20)
        raise source.error(f"the sheets {titles} each hold numbers: choose one with --sheet")
    return best[0]


def _named(sheets: list[Sheet], wanted: str, source: Source) -> Sheet:
    named = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
    numbered = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
    if not named + numbered:
        titles = listed([quoted(sheet.title) for sheet in sheets], 20)
        raise source.error(f"--sheet {quoted(wanted)} is not one of {titles}")
    return (named + numbered)[0]


def _likeness_to_a_table(sheet: Sheet, source: Source) -> int:
    """2 for rows of several values, 1 for labelled settings or a single column, 0 for text."""
    rows = islice(sheet.rows(source), _SURVEYED_ROWS)
    counts = [sum(map(_is_value, cells[:_SURVEYED_COLUMNS])) for _, cells in rows]
    return 2 if sum(count > 1 for count in counts) > 1 else int(any(counts))


def _names_above_values(sheet: Sheet, source: Source) -> list[set[str]]:
    """The names in each row of text that has a value somewhere below it."""
    headers: list[set[str]] = []
    followed = 0
    for _, cells in islice(sheet.rows(source), _SURVEYED_ROWS):
        texts = [cell_text(cell) for cell in cells if isinstance(cell.value, str)]
        if len(cells) == len(texts) == 1:  # It may be a whole line of CSV.
            texts = re.split(r"[,;|\t]", texts[0])
        if any(map(_is_value, cells)) or any(kind(text) in VALUES for text in texts):
            followed = len(headers)
        elif names := {key(split_unit(text)[0]) for text in texts} - {""}:
            headers.append(names)
    return headers[:followed]


def _repeats(headers: list[set[str]], others: list[set[str]]) -> bool:
    """Whether another header has two of a header's names, or no others. A title is no header."""
    return any(len(names & other) > 1 or other < names for names in headers for other in others)


def _is_value(cell: Cell) -> bool:
    return not isinstance(cell.value, str) or kind(cell_text(cell)) in VALUES
