"""Text that is not yet in columns. Each form is rewritten so that its rows keep their lines."""

import re

from certify.tables.cells import VALUES, kind
from certify.tables.dialect import JOINT, is_comment, uncommented
from certify.tables.options import check_size
from certify.tables.source import Source, on_lines, quoted

_PAIR = re.compile(r'"?([^\W\d][\w./\[\]()-]{0,60})"? ?[:=] ?(?:"([^"]*)"|([^\s,;{}"]*))[\s,;]*')
_MONITOR = r"(\d\d:\d\d:\d\d\.\d{3}) -> "  # The stamp of Arduino's serial monitor.
_HEAD = 20_000


def unwrapped(text: str) -> str:
    """Text without what a spreadsheet, a program or a terminal put around each line."""
    lines = [line for line in text[:_HEAD].split("\n")[:-1] if line]
    if len(lines) < 2:
        return text
    divided = re.search("[,;\t]", lines[0]) and kind(lines[0].strip('"')) not in VALUES
    if divided and all(re.fullmatch(r'"(?:[^"]|"")*"', line) for line in lines):
        return re.sub(r'(?m)^"|"$', "", text).replace('""', '"')
    if all(re.fullmatch(r"\[[^\[\]]*\],?|\([^()]*\),?", line) for line in lines[1:]):
        return re.sub(r"(?m)^[\[(]([^\n]*)[\])],?$", r"\1", text)
    if all(re.match(_MONITOR, line) for line in lines) and not re.search(r"-> \w+[:=]", lines[-1]):
        mark = next((mark for mark in ";\t," if mark in lines[-1]), "\t")
        text = re.sub(
            rf"(?m)^{_MONITOR}(?=[^\W\d][^\d\n]*{mark})", f"received{mark}", text, count=1
        )
        return re.sub(rf"(?m)^{_MONITOR}", rf"\1{mark}", text)
    return text


def pasted_lines(sheet: str, source: Source) -> str | None:
    """The text of a sheet that has a whole line of a table in each cell of one column."""
    rows = [line.strip(JOINT).split(JOINT) for line in sheet[:_HEAD].split("\n") if line]
    single = all(len(row) == 1 for row in rows)
    undivided = sum(_holds_a_row(row[0], single) for row in rows)
    if 2 * undivided < len(rows) or not undivided:
        return None
    sheet = re.sub(f"(?m)^{JOINT}+", "", sheet)
    if JOINT in sheet:
        raise source.error(
            "the first column holds several values in each cell, as when a CSV file is opened "
            "with the wrong delimiter: use that file itself, or divide the text into columns"
        )
    source.note("Each cell of the sheet holds a whole line of text, which is divided here.")
    return sheet


def _holds_a_row(cell: str, alone: bool) -> bool:
    """Beside other columns, only semicolons and tabs are proof: a label may hold the rest."""
    pieces = re.split(r"[,;|\t ]" if alone else r"[;\t]", cell)
    is_one_value = kind(cell) in VALUES and "," not in cell
    return not is_one_value and sum(kind(piece) in VALUES for piece in pieces) > 1


def named_rows(text: str, source: Source) -> tuple[str, list[str]] | None:
    """Rows divided by `JOINT` and their columns' names, if the text is in one of these forms."""
    if source.options.delimiter or source.options.header_line is not None:
        return None
    if text.startswith("#Ptolemy Plot") and "\nDataSet:" in text:
        return _data_sets(text, source)
    lines = [line for line in text[:_HEAD].split("\n")[:200] if line and not is_comment(line)]
    records = [pairs for line in lines if len(pairs := _pairs(line)) > 1]
    if 2 * len(records) > len(lines) and len({tuple(pairs) for pairs in records}) < len(records):
        return _records(text, source)
    return None


def _pairs(line: str) -> dict[str, str]:
    """The cells of a line such as `t:0, x=1` or `{"t": 0}`; empty if it holds anything else."""
    line = line.strip().removeprefix("{").removesuffix("}").strip()
    pairs, at = {}, 0
    while at < len(line):
        if not (found := _PAIR.match(line, at)) or found[1] in pairs:
            return {}
        pairs[found[1]], at = found[2] or found[3] or "", found.end()
    return pairs


def _records(text: str, source: Source) -> tuple[str, list[str]]:
    names: dict[str, None] = {}
    lines, others = text.split("\n"), []
    for index, line in enumerate(lines):
        if pairs := _pairs(line):
            names |= dict.fromkeys(pairs)
            check_size(len(lines), len(names), source.place)
            lines[index] = JOINT.join(pairs.get(name, "") for name in names)
        elif line:
            others.append((index, bool(names)))
    named = re.compile(rf'(?<!\w)({"|".join(map(re.escape, names))})[:="]')
    spoiled = []
    for index, is_among_rows in others:
        line = lines[index]
        if is_comment(line):
            pairs = _pairs(uncommented(line))
            if pairs and pairs.keys() <= names.keys():  # It may be a row, like any such comment.
                lines[index] = "#" + JOINT.join(pairs.get(name, "nan") for name in names)
        elif len(named.findall(line)) >= (1 if is_among_rows else 2):
            lines[index] = JOINT.join(["nan"] * len(names))
            spoiled.append(index + 1)
    source.note("Each value is written with its name, as in x=1.")
    if spoiled:
        source.note(f"No names and values could be read on {on_lines(spoiled)}.")
    return "\n".join(lines), list(names)


def _data_sets(text: str, source: Source) -> tuple[str, list[str]]:
    """OpenModelica's .plt format lists time and value for one variable after another."""
    start = text.index("\nDataSet:")
    names, series = ["time"], list[list[str]]()
    for block in text[start:].split("\nDataSet:")[1:]:
        name, *lines = block.strip().split("\n")
        pairs = [line.partition(",") for line in lines]
        times = [time for time, _, _ in pairs]
        series = series or [times]
        if times != series[0]:
            raise source.error(f"{quoted(name)} is not sampled at the same times: export as CSV")
        if name != "time":
            names.append(name)
            series.append([value for _, _, value in pairs])
            check_size(len(times), len(names), source.place)
    source.note("Read as a Ptolemy plot file; lines are those of its first data set.")
    rows = [JOINT.join(row) + "\n" for row in zip(*series, strict=True)]
    return "\n" * (text.count("\n", 0, start) + 2) + "".join(rows), names
