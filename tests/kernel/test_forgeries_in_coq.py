"""Every forgery that the checker in Python must reject, given to Coq."""

import re

from coq_batches import ACCEPTED, needs_coq, outcomes
from test_forgeries import CASES, forged

from proofs_checks.problem import fingerprint

pytestmark = needs_coq
# A forgery of these leaves the task as safe as it was, so Coq is right to prove it.
HARMLESS = {
    r"verdict|problem_sha256": "`prove` refuses these itself, before it asks Coq",
    r"claims\..*|problem\.cost\..*|problem\.constraints\.\d\.name": "the theorem has no figures",
    r"problem\.(method|lipschitz\..*)|design\.split\..*": "Coq's tube needs no Lipschitz constant",
    r"design\.(cuts|kept_remainders|substeps|hold\.period)": "to Coq these are at most hints",
    r"design\.allowance\..*": "the theorem states its rounding, of whatever size",
}
# These change the task or the plan, but what results is safe too.
STILL_SAFE = {
    ("feedback_design", "problem.cloud.delay_steps"),
    ("lipschitz_design", "problem.cloud.delay_steps"),
    ("lipschitz_design", "design.plan.states.1.0"),  # with no gains, no law reads the path
    ("lipschitz_design", "design.plan.states"),
    ("feedback_design", "design.plan.states"),  # nor does any read its last state
    ("lipschitz_design", "design.plan.gains"),
    ("hold_design", "design.hold.state.0"),
    ("language_design", "design.plan.gains.0.0.1"),  # to Coq, what is not known reads 0
    ("language_design", "design.plan.gains.1.0.2"),
    ("observer_design", "design.plan.gains.1.0.1"),
    ("observer_design", "design.plan.gains.1.2.1"),
}


def test_coq_accepts_no_forgery_that_makes_a_claim_of_safety_false():
    certificates = [forged(name, place, change) for name, place, change, _ in CASES]
    for certificate in certificates:
        certificate["problem_sha256"] = fingerprint(certificate.get("problem", {}))
    said = outcomes(certificates)
    accepted = [case for case, answer in zip(CASES, said, strict=True) if answer == ACCEPTED]
    is_harmless = re.compile("|".join(HARMLESS)).fullmatch
    assert {(name, place) for name, place, _, _ in accepted if not is_harmless(place)} == STILL_SAFE
    assert not [case for case in accepted if "is short by" in case[-1]]
    assert sum(answer.startswith("Stopped") for answer in said) >= 70
