"""Certificates edited so that a true theorem about another problem would pass for theirs."""

from coq_batches import ACCEPTED, needs_coq, outcomes
from test_each_obligation import at_end, certificate, flowing, held, only
from test_proved_runs import by_hand

import certify

pytestmark = needs_coq


def edited(document, section, **changes):
    part = document["problem"] if section == "problem" else document["design"]["allowance"]
    part.update(changes)
    return document


def with_age(age, **definitions):
    """At step 1, prev(u, 2) is 5 and prev(u, 1) is at most 0."""
    plant = {"steps": 2, "next": {"x": "x + u + w + 0*prev(u, 2)"}, "previous": {"u": [5, 5]}}
    limit = {"name": "c", "require": [f"prev(u, {age}) <= 1"], "at": [1, 1]}
    return edited(certificate(plant), "problem", definitions=definitions, constraints=[limit])


def roomy(states, inputs, **tables):
    return by_hand(states, inputs, **{"constraints": {"c": "x <= 100"}} | tables)


def false_claims():
    """Each with the words that its refusal must have."""
    tolerant, noisy = at_end(0.31, tolerance={"x": 0.2}), at_end(0.31, sensors={"x": 0.2})
    twice = [{"name": "x", "low": low, "high": high} for low, high in [("5", "6"), ("-1", "1")]]
    still = [{"name": "u", "low": "0", "high": "0"}]
    through = {"inputs": {"u": [-9, 9], "f": [0, 0]}, "definitions": {"d": "prev(u)"}}
    return [
        (edited(certificate(tolerant), "allowance", states=[-0.2]), "negative"),
        (edited(certificate(noisy), "allowance", states=[-0.2], tolerance=[0.2]), "negative"),
        (edited(roomy([0.5], []), "allowance", start=[-0.4]), "negative"),
        (edited(held([-1, 1]), "problem", hold=twice), "Constraint"),
        (edited(roomy([50], []), "allowance", start=[49]), "not tiny"),
        (edited(roomy([0, 5], [0]), "allowance", states=[5]), "not tiny"),
        (edited(roomy([0, 0], [7]), "problem", inputs=still), "range is one value"),
        (roomy([1], [], constraints={"c": {"require": "x + 0*u <= 0.5", "at": 0}}), "cancels"),
        (certificate(flowing("x <= 9", **through) | only("x + f + d <= 0.1", at=0)), "fixed input"),
        (with_age("_1", _1="2"), "`prev`"),
        (with_age("n", n="2"), "`prev`"),
        (with_age("(2)"), "`prev`"),
        (with_age("2"), "Constraint"),
    ]


def test_none_is_proved():
    cases = false_claims()
    for (_, words), said in zip(cases, outcomes([case for case, _ in cases]), strict=True):
        assert words in said


def test_a_definition_with_an_earlier_input_names_no_input():
    recalled = certificate({"definitions": {"d": "prev(u)"}} | only("x + d <= 9"))
    assert outcomes([recalled, with_age("1")]) == [ACCEPTED] * 2


def test_the_tolerance_that_a_theorem_assumes_is_stated(tmp_path):
    run = edited(roomy([0, 0.5], [0]), "allowance", tolerance=[0.5])
    run["run"]["samples"][1]["disturbance"] = [0]
    proof = certify.prove(run, out=tmp_path)
    assert proof.verdict == "certified"
    assert any("tolerance: x 0.5" in warning for warning in proof.warnings)
