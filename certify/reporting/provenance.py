"""What was checked, by what, and how to check it again."""

import platform
import shlex
from datetime import UTC, datetime
from hashlib import file_digest, sha256
from importlib.metadata import version
from pathlib import Path

import proofs_checks
from certify import __version__
from certify.reporting.document import Block, Code, Facts, Paragraph, Section
from certify.results.journal import MARK
from certify.results.result import Result
from proofs_checks.problem import fingerprint


def provenance_section(result: Result, source: Path | None) -> Section:
    certificate, facts, journal = result.certificate, [], False
    if source and source.is_file():
        with source.open("rb") as file:
            journal = file.read(len(MARK)) == MARK
            file.seek(0)
            digest = file_digest(file, "sha256").hexdigest()
        facts += [("File", source.name), ("SHA-256 of the file", digest)]
    else:
        facts.append(("SHA-256 of the certificate", fingerprint(certificate)))
    facts += [
        ("SHA-256 of the problem", fingerprint(certificate["problem"])),
        ("SHA-256 of the checker", _checker_digest()),
        ("Format", f"{certificate['format']}, version {certificate['version']}"),
        ("Made by, as the file says", certificate.get("notes", {}).get("made_by", "-")[:200]),
        ("Checked by", software()),
        ("Checked on", datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")),
    ]
    name = source.name if source else "certificate.json"
    argument = shlex.quote(f"./{name}" if name.startswith("-") else name)
    words = "This report is not the proof: the certificate is. "
    words += "In its folder, run:" if source else f"Save it as {name}, and run:"
    blocks: list[Block] = [Paragraph(words), Code(f"certify check {argument}")]
    if not journal:
        blocks += [
            Paragraph("The checker also runs alone, with only NumPy and python-flint:"),
            Code(f"python -m proofs_checks {argument}"),
        ]
    return Section("Check it again", [*blocks, Facts(facts)])


def software() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "python-flint"))
    return f"certify {__version__}, Python {platform.python_version()}, {libraries}"


def _checker_digest() -> str:
    """Of the kernel's source files, joined in the order of their names."""
    sources = sorted(Path(proofs_checks.__file__).parent.glob("*.py"), key=lambda path: path.name)
    return sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
