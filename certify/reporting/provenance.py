"""What was checked, by what, and how to check it again."""

import platform
import shlex
from collections.abc import Sequence
from datetime import UTC, datetime
from hashlib import file_digest, sha256
from importlib.metadata import version
from pathlib import Path

import proofs_checks
from certify import __version__
from certify.reporting.document import Block, Code, Facts, Paragraph, Section
from certify.reporting.wording import prose
from certify.results.journal import MARK
from certify.results.result import Result, finding_of
from proofs_checks.problem import fingerprint
from proofs_checks.shapes import Json
from proofs_checks.verdict import Verdict

Source = Path | Json  # a certificate or a journal, as it was given
SHORT_DIGEST = 16  # hexadecimal digits


def identity(result: Result, sources: Sequence[Source]) -> list[tuple[str, str]]:
    """For page 1: which one certificate this is. Pieces are too many to name there."""
    if len(sources) > 1 or finding_of(result).of_pieces:
        return []
    *names, (_, digest) = _identities(sources) or _identities([result.certificate])
    parts = [name for _, name in names] + [f"SHA-256 {digest[:SHORT_DIGEST]}…"]
    return [("Certificate", ", ".join(parts))]


def provenance_section(
    result: Result, sources: Sequence[Source], digests: Sequence[tuple[str, str]] = ()
) -> Section:
    """With no `sources`, all that is at hand is the result's own certificate."""
    certificate, sources = result.certificate, sources or [result.certificate]
    # A pipe has been read to its end, so its certificate stands for it.
    facts = _identities(sources) or _identities([certificate])
    lacks_pieces = len(sources) == 1 and finding_of(result).of_pieces
    if lacks_pieces:
        facts = [("SHA-256 of the piece shown", fingerprint(certificate))]
    facts += [
        ("SHA-256 of the problem", fingerprint(certificate["problem"])),
        ("SHA-256 of the checker", _checker_digest()),
        *digests,
        ("Format", f"{certificate['format']}, version {certificate['version']}"),
        ("Made by, as the file says", certificate.get("notes", {}).get("made_by", "-")[:200]),
        ("Checked by", software()),
        ("Checked on", datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")),
    ]
    what = "proof" if result.verdict == Verdict.CERTIFIED else "evidence"
    lead = f"This report is not the {what}: "
    blocks = _for_any_pieces(lead) if lacks_pieces else _commands(lead, sources)
    blocks.append(Facts(facts))
    if result.verdict == Verdict.CERTIFIED:
        words = " ".join(["The assumptions, as certify check prints them:", *result.assumptions])
        blocks.append(Paragraph(prose(words), quiet=True))
    return Section("Check it again", blocks)


def _identities(sources: Sequence[Source]) -> list[tuple[str, str]]:
    facts = []
    for number, source in enumerate(sources, 1):
        piece = f"piece {number}" if len(sources) > 1 else ""
        if not isinstance(source, Path):
            facts.append((f"SHA-256 of {piece or 'the certificate'}", fingerprint(source)))
        elif source.is_file():
            with source.open("rb") as file:
                digest = file_digest(file, "sha256").hexdigest()
            facts += [(piece.capitalize() or "File", source.name), ("SHA-256 of the file", digest)]
    return facts


def _commands(lead: str, sources: Sequence[Source]) -> list[Block]:
    is_one = len(sources) == 1
    names = [
        source.name
        if isinstance(source, Path)
        else "certificate.json"
        if is_one
        else f"piece{number}.json"
        for number, source in enumerate(sources, 1)
    ]
    arguments = shlex.join(f"./{name}" if name.startswith("-") else name for name in names)
    if not is_one:
        words = "the pieces are. With them in one folder, under these names, run:"
    elif isinstance(sources[0], Path):
        words = "the certificate is. In its folder, run:"
    else:
        words = f"the certificate is. Save it as {names[0]}, and run:"
    blocks: list[Block] = [Paragraph(lead + words), Code(f"certify check {arguments}")]
    if is_one and not _is_journal(sources[0]):
        blocks += [
            Paragraph("The checker also runs alone, with only NumPy and python-flint:"),
            Code(f"python -m proofs_checks {arguments}"),
        ]
    return blocks


def _for_any_pieces(lead: str) -> list[Block]:
    words = (
        "the pieces are. Their verdict is that of an earlier check, and only the piece shown was "
        "checked again for this report. With all of them, in order, run:"
    )
    return [Paragraph(lead + words), Code("certify check PIECE...")]


def _is_journal(source: Source) -> bool:
    if not (isinstance(source, Path) and source.is_file()):
        return False
    with source.open("rb") as file:
        return file.read(len(MARK)) == MARK


def software() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "python-flint"))
    return f"certify {__version__}, Python {platform.python_version()}, {libraries}"


def _checker_digest() -> str:
    """Of the checker's source files, joined in the order of their names."""
    sources = sorted(Path(proofs_checks.__file__).parent.glob("*.py"), key=lambda path: path.name)
    return sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
