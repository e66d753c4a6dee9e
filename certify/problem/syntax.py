"""The TOML of a problem file: its tables, its faults in plain words, and the line of each key."""

import logging
import re
import tomllib
from decimal import Decimal

from certify.problem.expressions import state_of
from certify.problem.limits import MAX_FILE_BYTES
from certify.problem.typography import plain_name, plain_toml, skeleton
from certify.support.decoding import size_in_words
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, printable

# The first pattern that fits a line which is not TOML says what to write.
_ADVICE = (
    (r"^(//|%|;|--)|[\"\]\d]\s+(//|%)\s*[^\W\d]", "a comment starts with #"),
    (r";$", "leave out the semicolon"),
    (r"^[^=\"]*[<>≤≥]", 'give each constraint a name and quotes, as in limit = "x <= 1"'),
    (r"^[\w ]+:", "write key = value, and [table] for a table"),
    (r"^\[[^]]*$", "a table's name ends with ]"),
    (r"[=\[,]\s*-?0\d", "leave out the leading zero"),
    (r"=$", "the value is missing"),
    (r"=\s*-?\d+,\d+$", "write decimals with a point, not a comma"),
    (r"\"[^\"]*\\", "a backslash in quotes starts an escape: write / in a path, and no LaTeX"),
    (r"^[^\"]*(\"[^\"]*\"[^\"]*)*\"[^\"]*$", 'close the quotes; for several lines use """'),
    (r"\{[^}]*$", "a table in braces must stay on one line"),
    (r"±|\+/?-", "write a range as [-0.1, 0.1]"),
    (r"=\s*(\([-+\d., ]+\)|\[[-+\d. ]+([ ;:]|\.\.)[-+\d. ;]+\])$", "write a list as [-1, 1]"),
    (r"=\s*[-+\d.]+\s*[^\W\d][\w/^]*$", 'leave out the unit, or write a product as "2*x"'),
    (r"=\s*\[[^\"]*(pi|[*/])", "a range holds plain numbers, such as [-1.57, 1.57]"),
    (r"=\s*[^\"'\[{]*([^\W\d]|[(*/^])", 'text and expressions stand in quotes, as in x = "2*x"'),
    (r"\][ \t]*[^\W\d]", "leave out the unit, or put it in a comment after #"),
    (r"^[^=\[]*$", "expected key = value; a comment starts with #"),
)
_KEY_PART = r"\"(?:[^\"\\]|\\.)*+\"|'[^']*+'|[\w-]++"
_KEY = re.compile(rf"\s*+(\[*+)((?:{_KEY_PART}|[ \t.])++)[]=]")


def refuse_large(text: str) -> None:
    if len(text) > MAX_FILE_BYTES or len(text.encode("utf-8", "replace")) > MAX_FILE_BYTES:
        raise BadInput(f"the problem is larger than the limit of {size_in_words(MAX_FILE_BYTES)}")


def check_code_page(text: str, encoding: str, file: str) -> None:
    """Bytes that are not UTF-8 were read as Western European, which other scripts are not."""
    if "1252" not in encoding:
        return
    for number, line in enumerate(text.split("\n"), 1):
        content = line.partition("#")[0]
        foreign = r"[^\x00-\x7f\xa0“”‘’–—]{3}|[\x80-\x9f]|([ƒ‚„†‡ˆ‰‹].*){2}"
        if re.search(foreign, content[:1000]):
            cause = "the encoding is neither UTF-8 nor Windows-1252: save the file again as UTF-8"
            raise BadInput(cause, f"{file}, line {number}")
    logging.getLogger("certify").warning(printable(f"{file}: read as {encoding} text"))


def tables_of(text: str) -> Json:
    refuse_large(text)
    if re.match(r"\s*+\{", text):
        raise BadInput("this is JSON, perhaps a certificate, but a problem file is TOML")
    plain = plain_toml(text)
    if not plain.strip():
        raise BadInput("the file is empty" + ", but for comments" * bool(text.strip()))
    try:
        return tomllib.loads(plain, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise _explained(str(error), text, plain) from None
    except (ValueError, ArithmeticError):
        number = re.search(r"[0-9][eE][-+]?[0-9_]{10}", plain)
        line = plain.count("\n", 0, number.start() if number else 0) + 1
        raise BadInput("a number's size is outside 1e-300 to 1e300", f"line {line}") from None


def _explained(message: str, text: str, plain: str) -> BadInput:
    """The TOML reader's message gives the place. What is wrong there is found from the file."""
    cause, _, where = message.rpartition(" (at ")
    found = re.match(r"line (\d+)", where)
    number = int(found[1]) if found else skeleton(plain).rstrip().count("\n") + 1
    line = text.split("\n")[number - 1].strip()[:200]
    above, entry = _around_last_entry(plain, number)
    if _starts_entry(line) and _is_toml(above + "\n]"):
        cause = "a list above this line lacks its ]"
    elif _is_toml(entry) and _is_toml(above):  # each is sound alone, so the two clash
        cause = "this key or table is given twice"
    else:
        content, cause = line.partition("#")[0].strip(), cause[:1].lower() + cause[1:100]
        cause += next((f"; {say}" for fault, say in _ADVICE if re.search(fault, content)), "")
    return BadInput(f"`{line[:80]}` is not valid TOML: {cause}", f"line {number}")


def _around_last_entry(plain: str, last_line: int) -> tuple[str, str]:
    """The text up to a line, cut in two where its last key or table's heading begins."""
    lines, bare = plain.split("\n")[:last_line], skeleton(plain).split("\n")[:last_line]
    first = next((i for i in reversed(range(len(bare))) if _starts_entry(bare[i].strip())), 0)
    return "\n".join(lines[:first]), "\n".join(lines[first:])


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except ValueError:
        return False
    return True


def _starts_entry(line: str) -> bool:
    return bool(re.match(r"[^=\[]++=|\[++[^\W\d][^],]*+\]", line))


def line_of(place: str, text: str) -> int | None:
    """The line of the longest leading part of a dotted place that a valid file spells out."""
    lines = _lines_of_keys(text, place)
    folded = {key.casefold(): number for key, number in reversed(lines.items())}
    while place and place not in lines and place.casefold() not in folded:
        place = place.rpartition(".")[0]
    return lines.get(place) or folded.get(place.casefold())


def _lines_of_keys(text: str, place: str) -> dict[str, int]:
    """The first line of each dotted key that may lead to `place`. It stops once that is found."""
    lines: dict[str, int] = {}
    table: list[str] = []
    top = place.partition(".")[0].casefold()
    for number, line in enumerate(skeleton(plain_toml(text)).split("\n"), 1):
        found = _KEY.match(line)
        if place in lines:
            break
        if not found:
            continue
        in_brackets = bool(found[1])
        is_wanted_key = found[0].endswith("=") and table[:1] in ([], [top])
        if not (in_brackets or is_wanted_key):
            continue
        parts = [plain_name(_unquoted(part)) for part in re.findall(_KEY_PART, found[2])]
        if in_brackets and parts and line.rstrip().endswith("]") and not parts[0][:1].isdigit():
            table, parts = [parts[0].casefold(), *parts[1:]], []
        elif table in (["next"], ["ode"]) and parts:
            lines.setdefault(f"{table[0]}.{state_of(parts[0], table[0])}", number)
        path = [*table, *parts]
        for count in range(1, len(path) + 1):
            lines.setdefault(".".join(path[:count]), number)
            lines.setdefault(".".join(part[:40] for part in path[:count]), number)
    return lines


def _unquoted(part: str) -> str:
    return part[1:-1] if part[0] in "\"'" else part
