"""Page 1 says who checked the certificate, and what that still takes on trust."""

from hashlib import sha256

from certify import __version__
from certify.proving import library
from certify.proving.proof import Proof
from certify.reporting.document import Block, Facts, Paragraph, Section
from certify.reporting.scene import Scene
from certify.reporting.wording import prose, sentence
from proofs_checks.verdict import Verdict

PYTHON = (
    f"The Python checker of certify {__version__} recomputed every bound from the certificate, "
    "rounding outward. It relies on no solver and no simulation."
)
PYTHON_TRUSTS = (
    "the checker's code, which is tested and not proved, with Python, NumPy, Arb and IEEE 754 "
    "arithmetic"
)
COQ_TRUSTS = (
    "For the theorem: Coq, the definitions in Spec.v and Writing.v, and the translation of the "
    "problem into the theorem's file, which can be read."
)

Fact = tuple[str, str]


def is_proved(proof: Proof | None) -> bool:
    return bool(proof and proof.verdict == Verdict.CERTIFIED and proof.theorem)


def checker_section(scene: Scene, proof: Proof | None, identities: list[Fact]) -> Section:
    """`identities` name the certificate that was checked."""
    if not scene.certified:
        facts = [("Checker", f"The Python checker of certify {__version__} gave this verdict.")]
        facts += [("Coq", "Not asked: there is no certified claim to put to it.")] * bool(proof)
        return Section("Who checked it", [Facts([*facts, *identities])])
    facts = [("Checker", PYTHON), *_coq(proof), ("Still trusted", _trusted(scene, proof))]
    blocks: list[Block] = [Facts([*facts, *identities])]
    if proof and is_proved(proof):
        blocks.append(Paragraph(prose(" ".join(proof.warnings)), quiet=True))
    return Section("Who checked it, and what is trusted", blocks)


def refusal(proof: Proof) -> str:
    """Why Coq, which was asked, has not confirmed a certified claim."""
    why = prose(sentence(proof.reason))
    return f"Not proved in Coq. {why} The verdict is the Python checker's alone."


def _coq(proof: Proof | None) -> list[Fact]:
    if proof is None:
        return [("Coq", "This proof assistant was not run. The option --prove has it check too.")]
    if not (is_proved(proof) and proof.theorem):
        return [("Coq", "Asked, and has not confirmed the claim: see the warning above.")]
    where = f"In {proof.theorem.name}, beside this report, checked by Coq {library.version()}."
    return [
        (
            "Proved in Coq",
            prose(sentence(proof.reason)) + " This does not rest on the Python checker.",
        ),
        ("Theorem", f"{proof.statement}\n{where}"),
    ]


def _trusted(scene: Scene, proof: Proof | None) -> str:
    world = "That the real plant meets the assumptions, and the problem as shown is what is meant."
    if scene.run:
        world += " That the record is of what happened."
    elif scene.model.own_u:
        world += " That the deployed code is that controller, with its check at each step."
    if scene.model.rate and not scene.model.continuous and scene.covers_integration_error:
        world += " That the tolerance covers the integrator's error."
    if is_proved(proof):
        return f"{world} {COQ_TRUSTS} For all beyond the theorem: {PYTHON_TRUSTS}."
    return f"{world} {sentence(PYTHON_TRUSTS)}"


def theorem_digest(proof: Proof | None) -> list[Fact]:
    if not (proof and proof.theorem and is_proved(proof)):
        return []
    return [("SHA-256 of the theorem's file", sha256(proof.theorem.read_bytes()).hexdigest())]
