"""What Coq made of the certificate, for page 1."""

from hashlib import sha256

from certify.proving import library
from certify.proving.proof import Proof
from certify.reporting.document import Block, Code, Facts, Paragraph, Section
from certify.reporting.wording import sentence
from proofs_checks.verdict import Verdict

TRUSTED = (
    "That proof does not rest on the Python checker. It trusts Coq, the definitions in Spec.v and "
    "Writing.v, and the translation of the problem into the theorem's file, which can be read."
)


def proof_section(proof: Proof | None) -> Section:
    """Empty unless Coq was asked."""
    if proof is None:
        return Section("", [])
    if proof.verdict != Verdict.CERTIFIED or proof.theorem is None:
        lines = [sentence(proof.reason), "The verdict above is the Python checker's alone."]
        return Section("Not proved in Coq", [Paragraph(" ".join(lines))])
    facts = [
        ("File", f"{proof.theorem.name}, beside this report"),
        ("SHA-256 of that file", sha256(proof.theorem.read_bytes()).hexdigest()),
        ("Checked by", f"Coq {library.version()}"),
    ]
    scope = Paragraph(" ".join([TRUSTED, *proof.warnings]), quiet=True)
    blocks: list[Block] = [
        Paragraph(sentence(proof.reason)),
        Code(proof.statement),
        Facts(facts),
        scope,
    ]
    return Section("Proved in Coq", blocks)
