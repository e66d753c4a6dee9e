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
from certify.results.journal import MARK
from certify.results.result import Result, finding_of
from proofs_checks.problem import fingerprint
from proofs_checks.shapes import Json

Source = Path | Json  # a certificate or a journal, as it was given
NOT_THE_PROOF = "This report is not the proof: "


def provenance_section(result: Result, sources: Sequence[Source]) -> Section:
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
        ("Format", f"{certificate['format']}, version {certificate['version']}"),
        ("Made by, as the file says", certificate.get("notes", {}).get("made_by", "-")[:200]),
        ("Checked by", software()),
        ("Checked on", datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")),
    ]
    blocks = _for_any_pieces() if lacks_pieces else _commands(sources)
    return Section("Check it again", [*blocks, Facts(facts)])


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


def _commands(sources: Sequence[Source]) -> list[Block]:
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
    blocks: list[Block] = [Paragraph(NOT_THE_PROOF + words), Code(f"certify check {arguments}")]
    if is_one and not _is_journal(sources[0]):
        blocks += [
            Paragraph("The checker also runs alone, with only NumPy and python-flint:"),
            Code(f"python -m proofs_checks {arguments}"),
        ]
    return blocks


def _for_any_pieces() -> list[Block]:
    words = (
        "the pieces are. Their verdict is that of an earlier check, and only the piece shown was "
        "checked again for this report. With all of them, in order, run:"
    )
    return [Paragraph(NOT_THE_PROOF + words), Code("certify check PIECE...")]


def _is_journal(source: Source) -> bool:
    if not (isinstance(source, Path) and source.is_file()):
        return False
    with source.open("rb") as file:
        return file.read(len(MARK)) == MARK


def software() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "python-flint"))
    return f"certify {__version__}, Python {platform.python_version()}, {libraries}"


def _checker_digest() -> str:
    """Of the kernel's source files, joined in the order of their names."""
    sources = sorted(Path(proofs_checks.__file__).parent.glob("*.py"), key=lambda path: path.name)
    return sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
