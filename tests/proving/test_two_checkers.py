"""What the checker in Python certifies, Coq proves. What is false, neither does."""

import json
from pathlib import Path

import pytest
from coq_batches import ACCEPTED, needs_coq, outcomes
from stock import audited
from verdicts.in_coq import try_in_coq

import certify

pytestmark = needs_coq
STORED = Path(__file__).parents[1] / "kernel" / "stored"


@pytest.mark.parametrize("name", sorted(certify.examples(), key=lambda name: name != "first_order"))
def test_every_example_is_proved(name, tmp_path):
    proof = certify.prove(audited(name), out=tmp_path)
    assert proof.verdict == "certified", proof.reason


def test_stored_certificates_are_proved_unless_they_are_false_or_not_covered():
    paths = sorted(STORED.glob("*/*.json"))
    said = dict(zip(paths, outcomes([json.loads(path.read_text()) for path in paths]), strict=True))
    assert ACCEPTED not in [said[path] for path in paths if path.parent.name == "v1_false"]
    left = {
        path.stem: said[path]
        for path in paths
        if path.parent.name != "v1_false" and said[path] != ACCEPTED
    }
    assert all(reason.startswith("NotCovered") for reason in left.values()), left
    assert not [name for name in left if name.endswith("_design")]


# Every kind of plant; the rest of the language; few sensors and given laws.
@pytest.mark.parametrize(
    "seeds",
    [range(14, 21), (8003, 8008, 8029, 8038, 8046), (10001, 10011, 10012, 10026, 10033)],
    ids=str,
)
def test_the_checkers_agree_on_random_files(seeds):
    tally, faults = try_in_coq(seeds)
    assert not faults, "\n".join(faults)
    assert tally["design proved"] >= 3 and tally["inside refused"] >= 8
