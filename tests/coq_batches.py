"""Many certificates in one call of Coq, which takes longer to start than to check a small one."""

import os
import re
import shutil

import pytest

from certify.proving import library
from certify.proving.proof import asking_why, theorem_text
from proofs_checks.prover import NotCovered
from proofs_checks.prover.theorems import HEAD
from proofs_checks.verdict import BadInput

ACCEPTED = "Done tt"
needs_coq = pytest.mark.skipif(
    not (shutil.which("coqc") or os.environ.get("CI")), reason="Coq is not installed"
)


def printed(text):
    """What Coq prints for each `Eval` of a file, up to any error."""
    said = library.run(HEAD + text, library.compiled(), 600)[1]
    return [
        " ".join(value.split()) for value in re.findall(r"^\s+= (.*?)^\s+: ", said, re.S | re.M)
    ]


def outcomes(certificates):
    """For each, ACCEPTED or why not. It is the value of the checker that `prove` asks about."""
    found, waiting = {}, []
    for i, certificate in enumerate(certificates):
        try:
            body = asking_why(theorem_text(certificate)).removeprefix(HEAD)
            waiting.append((i, f"Module Case{i}.\n{body}End Case{i}.\n"))
        except (BadInput, NotCovered) as refusal:
            found[i] = f"{type(refusal).__name__}: {refusal}"
    while waiting:
        values = [*printed("".join(text for _, text in waiting)), "an error in Coq"]
        found |= {i: value for (i, _), value in zip(waiting, values, strict=False)}
        waiting = waiting[len(values) :]
    return [found[i] for i in range(len(certificates))]
