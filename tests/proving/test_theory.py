"""The headline theorems rest on Coq's own axioms, and on nothing of ours."""

import re
from pathlib import Path

from coq_batches import needs_coq

from certify.proving import library

HEADLINES = ["design_is_safe", "run_was_safe", "flow_is_safe"]
FORBIDDEN = (
    "Admitted|Admit|admit|give_up|Abort|Axioms?|Parameters?|Conjectures?|Declare (?!Custom)\\w+"
    "|Primitive|Load|Checking|bypass_check|native_compute|native_cast_no_check"
)


def test_nothing_is_admitted_and_no_check_is_turned_off():
    texts = {source.name: source.read_text() for source in library.SOURCES.glob("*.v")}
    found = {name: re.findall(rf"\b(?:{FORBIDDEN})\b", text) for name, text in texts.items()}
    assert "Spec.v" in found and not any(found.values()), found


def test_the_specification_stands_apart_from_the_checker():
    for source in [*library.SOURCES.glob("Spec*.v"), library.SOURCES / "Writing.v"]:
        assert set(" ".join(library.IMPORT.findall(source.read_text())).split()) <= {"Spec"}


@needs_coq
def test_the_assumptions_are_those_that_are_pinned():
    together = f"Definition all := ({', '.join(HEADLINES)}, tt). Print Assumptions all."
    text = f"From {library.NAME} Require Import Checker. {together}"
    is_accepted, said = library.run(text, library.compiled(), 300)
    found = sorted(set(re.findall(r"^\S+", said, re.MULTILINE)) - {"Axioms:"})
    assert is_accepted and found == Path(library.SOURCES, "axioms.txt").read_text().split()
