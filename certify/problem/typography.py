"""Text as people type and paste it, put into the plain form that TOML reads.

Every pattern here takes time in proportion to the text: none scans ahead and then starts again.
"""

import re
import unicodedata

from certify.problem.limits import MAX_DEPTH, MAX_VALUES, MAX_WORD, within
from proofs_checks.verdict import BadInput

_SPACES = dict.fromkeys("\u00a0\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))), " ")
_INVISIBLE = dict.fromkeys("\u200b\u200e\u200f\u2060\u2061\ufeff", "")
_MINUSES = dict.fromkeys("−–—‐‑‒﹣", "-")
# Full-width forms, the italics of equation editors, and the signs for micro and ohm.
_LOOKALIKES = {
    chr(code): unicodedata.normalize("NFKC", chr(code))
    for code in (*range(0xFF01, 0xFF5F), *range(0x1D400, 0x1D800), 0x210E, 0xB5, 0x2126)
}
SOFT_HYPHEN = "\u00ad"
SOFT_HYPHEN_ADVICE = (
    "found a soft hyphen (U+00AD), which some programs show as a minus and others hide: type - in "
    "its place, or delete it"
)
_LETTERS = str.maketrans(_SPACES | _INVISIBLE | _LOOKALIKES)
_PLAIN = _LETTERS | str.maketrans(_MINUSES)
_PROSE = str.maketrans(_SPACES | _INVISIBLE | {SOFT_HYPHEN: ""})
# Some editors start a new line at these, but in TOML a comment runs on past them.
_OTHER_LINE_ENDS = re.compile(r"[\v\f\x85\u2028\u2029]")
_PIECES = re.compile(
    r'''(?P<comment>\#[^\n]*+|^[ \t]*+```[^\n]*+)
       |(?P<string>"""(?:[^\\"]++|\\[\s\S]?|"(?!""))*+"{0,5}|\'\'\'(?:[^']++|'(?!''))*+'{0,5}
          |"(?:[^"\\\n]++|\\.)*+"(?![^\W_])|'[^'\n]*+'(?![^\W_]))
       |^(?P<key>[ \t]*+\w[\w\u0300-\u036f \t'’′+⁺/()\[\]]*+)(?==)
       |[“”„«"](?P<double>[^“”»"\n]*+)[“”»"]|[‘’‚'](?P<single>[^‘’'\n]*+)[‘’']
       |(?P<rest>["'“”„«‘’‚\\][^\n]*+|[^\#"'“”„«‘’‚\\\n]++\n*+|\n++)''',
    re.VERBOSE | re.MULTILINE,
)
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
RAISED = "[⁻⁺]?[⁰¹²³⁴-⁹]++"
_POWER_OF_TEN = rf"(?<![\w.])(?:([0-9.]++) ?[×·*] ?)?10({RAISED})(?![\w.])"
_MARK = r"[^\w\x00-\u02ff]"
_LETTER = r"[\w\u0300-\u036f]"


def plain_name(name: str) -> str:
    return name.strip() if name.isascii() else _composed(_evened(name).strip())


def plain_letters(text: str) -> str:
    """Evens out spaces and letters that look alike, but keeps each kind of dash apart."""
    return text.translate(_LETTERS)


def _evened(text: str) -> str:
    """A soft hyphen is dropped only within a word, where it cannot be a minus."""
    return re.sub(rf"(?<=[^\W\d]){SOFT_HYPHEN}(?=[^\W\d])", "", text.translate(_PLAIN))


def plain_prose(text: str) -> str:
    """A title keeps its dashes and quotes. Only what cannot be seen is evened out."""
    return _composed(text.translate(_PROSE).strip())


def _composed(text: str) -> str:
    """Sorting a heap of accents takes quadratic time, so a text with one is left as it is."""
    heaped = re.search(rf"(?<!{_MARK}){_MARK}{{100}}", text)
    return text if heaped else unicodedata.normalize("NFC", text)


def plain_toml(text: str) -> str:
    """Repairs what stands outside strings, drops comments, and keeps every line where it is.

    >>> plain_toml("θ' = [−.5, 2.] # radians")
    '"θ\\'" = [-0.5, 2.0] '
    """
    pieces: list[str] = []
    depth = values = 0
    for piece in _PIECES.finditer(text):
        kind, found = piece.lastgroup, piece[piece.lastgroup or 0]
        try:
            values += 1 if kind != "rest" else max(found.count(","), 1)
            within(values, MAX_VALUES, "keys, values and comments")
            if kind == "rest":
                found = _evened(found)
                depth = _depth_after(found, depth)
                found = _plain_values(found)
            elif kind == "comment":
                _refuse_hidden_entry(found)
        except BadInput as error:
            line = text.count("\n", 0, piece.start()) + 1
            raise BadInput(error.cause, f"line {line}") from None
        if kind == "key":
            found = f'"{" ".join(found.split())}" '
        elif kind in ("double", "single"):
            found = '"' + found.replace('"', '\\"') + '"'
        pieces.append("" if kind == "comment" else found)
    repaired = "".join(pieces)
    _refuse_long_dotted_keys(repaired)
    return repaired


def skeleton(plain: str) -> str:
    """Plain TOML with the lines inside multi-line strings left empty."""

    def emptied(piece: re.Match[str]) -> str:
        lines = (piece["string"] or "").count("\n")
        return '""' + "\n" * lines if lines else piece[0]

    return _PIECES.sub(emptied, plain)


def _refuse_hidden_entry(comment: str) -> None:
    end = _OTHER_LINE_ENDS.search(comment)
    if end and re.search(r"[=\[]", comment[end.end() :]):
        raise BadInput(
            f"this comment holds the line separator U+{ord(end[0]):04X}, so what follows it looks "
            "like a new line but would be left out: type an ordinary line break"
        )


def _plain_values(bare: str) -> str:
    if SOFT_HYPHEN in bare:
        raise BadInput(SOFT_HYPHEN_ADVICE)
    if re.search(rf"(?<!{_LETTER}){_LETTER}{{{MAX_WORD + 1}}}", bare):
        raise BadInput(f"a number or a key is longer than the limit of {MAX_WORD:,} characters")
    if not bare.isascii():
        bare = re.sub(_POWER_OF_TEN, _as_exponent, bare).replace("∞", "inf")
    if "." in bare:
        bare = re.sub(r"(?<![\w.\]])\.(?=[0-9]++(?:[eE][-+]?[0-9]++)?\s*+(?![=.\w]))", "0.", bare)
        bare = re.sub(r"(?<![\w.])([0-9]++)\.(?=[\s,\]}]|[eE][-+]?[0-9]|$)", r"\1.0", bare)
    if bare.isascii():
        return bare
    return re.sub(
        f"{_LETTER}++", lambda word: word[0] if word[0].isascii() else f'"{word[0]}"', bare
    )


def _as_exponent(found: re.Match[str]) -> str:
    """1.5×10⁻² is 1.5e-2, and 10⁻² is 1e-2."""
    return f"{found[1] or 1}e{found[2].translate(SUPERSCRIPTS)}"


def _depth_after(bare: str, depth: int) -> int:
    for mark in re.finditer(r"[][{}]", bare):
        depth += 1 if mark[0] in "[{" else -1
        if depth > MAX_DEPTH:
            raise BadInput(f"lists or tables are nested deeper than the limit of {MAX_DEPTH}")
    return max(depth, 0)


def _refuse_long_dotted_keys(plain: str) -> None:
    """The TOML reader takes quadratic time and memory over the parts of one key."""
    dots = 0
    for piece in _PIECES.finditer(plain):
        for part in re.finditer(r"[,=\n]++|\.", piece["rest"] or ""):
            dots = dots + 1 if part[0] == "." else 0
            if dots > MAX_DEPTH:
                line = plain.count("\n", 0, piece.start()) + 1
                cause = f"a dotted key is nested deeper than the limit of {MAX_DEPTH}"
                raise BadInput(cause, f"line {line}")
