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
    r"run\.samples": "a run that is cut short was safe so far",
    r"run\.samples\.\d\.(coordinates|true_state).*": "to Coq these are at most hints",
    r"run\.(replan|.*action\.(source|witness.*|replan\.steps))": "Coq finds its own evidence",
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
    ("language_steps", "design.plan.gains.0.0.1"),
    ("language_steps", "design.plan.gains.1.0.2"),
    ("observer_steps", "design.plan.gains.1.0.1"),
    ("observer_steps", "design.plan.gains.1.2.1"),
    ("feedback_run", "design.plan.states"),
    ("lipschitz_run", "design.plan.states"),
    ("hold_run", "design.hold.state.0"),
    ("lipschitz_hold_run", "design.hold.state.0"),
    ("lipschitz_run", "run.samples.2.action.local_plan"),  # the plan before it serves too
    ("lipschitz_run", "run.samples.2.action.local_plan.states.1.0"),
    ("lipschitz_run", "run.samples.2.action.local_plan.gains"),
}
# A run's theorem is about that run: not about other starts, nor about how its inputs were found.
SAFE_IN_THIS_RUN = {
    ("feedback_run", "problem.constraints.0.margin"),  # x + 0.75 <= 2.5, and x is at most 1.72
    ("lipschitz_run", "problem.constraints.0.margin"),
    ("language_steps", "problem.next.x"),  # it changes the plant past 1.09, and x is at most 1.003
    ("given_steps", "problem.controller.u"),
    ("given_steps", "problem.memory.0.start"),
    ("given_steps", "run.samples.1.action.input.1"),
}


def test_coq_accepts_no_forgery_that_makes_a_claim_of_safety_false():
    certificates = [forged(name, place, change) for name, place, change, _ in CASES]
    for certificate in certificates:
        certificate["problem_sha256"] = fingerprint(certificate.get("problem", {}))
    said = outcomes(certificates)
    accepted = [case for case, answer in zip(CASES, said, strict=True) if answer == ACCEPTED]
    is_harmless = re.compile("|".join(HARMLESS)).fullmatch
    found = {(name, place) for name, place, _, _ in accepted if not is_harmless(place)}
    assert found == STILL_SAFE | SAFE_IN_THIS_RUN
    assert not [case for case in accepted if "design" in case[0] and "is short by" in case[-1]]
    assert sum(answer.startswith("Stopped") for answer in said) >= 180
