"""The design section: a plan that is safe, and whose tube holds every start."""

import json
from functools import lru_cache

import numpy as np

from proofs_checks.allowance import Allowance
from proofs_checks.cover import Cover
from proofs_checks.environment import require_ieee_arithmetic
from proofs_checks.feedback import FeedbackCover, FeedbackDesign
from proofs_checks.hold import check_hold
from proofs_checks.lipschitz import LipschitzCover, LipschitzDesign
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.plans import Plan
from proofs_checks.problem import canonical, check_problem
from proofs_checks.shapes import Json
from proofs_checks.steps import Stepper
from proofs_checks.verdict import BadInput, Unproved, require

METHODS: dict[str, type[Design]] = {"feedback": FeedbackDesign, "lipschitz": LipschitzDesign}
COVERS: dict[str, type[Cover]] = {"feedback": FeedbackCover, "lipschitz": LipschitzCover}
MOST_KEPT_REMAINDERS = 10_000


def check_design(model: Model, record: Json) -> Design:
    """All that the section yields. Its `failure` says why it is not safe, if it is not."""
    stepper, hold = _read_settings(model, record), None
    if "hold" in record:
        hold = check_hold(stepper, record["hold"])
        stepper = stepper.with_rows(hold.entry_rows())
    plan = Plan.read(record["plan"], model) if "plan" in record else None
    design = METHODS[model.method](record, stepper, hold, plan)
    design.prove_premises()
    try:
        design.find_tube()
        if design.tube:
            design.tube.confirm(design.model)
            design.allowance.require_tiny(design.model, design.tube.states, design.tube.inputs)
        require(hold or not model.hold, "no set was found that can be held in the region")
    except Unproved as failure:
        design.failure = failure
    return design


def _read_settings(model: Model, record: Json) -> Stepper:
    if ("split" in record) != (model.method == "lipschitz"):
        raise BadInput("a split goes with the lipschitz method, and only with it", "design")
    if "cuts" in record and (model.delay or model.method != "feedback"):
        raise BadInput("only the feedback method cuts the start, and with no delay", "design")
    allowance = Allowance.read(record["allowance"], model)
    kept = record.get("kept_remainders", 0)
    require(0 <= kept <= MOST_KEPT_REMAINDERS, "the number of kept remainders is out of range")
    return Stepper(model, allowance, kept, record.get("substeps", 1))


def cover_of(design: Design, first: int = 0) -> Cover:
    """The rule for the inputs of a run under this design, from step `first` on."""
    return COVERS[design.model.method](design, first)


def design_of(problem: Json, record: Json) -> Design:
    """`check_design`, remembered by its full text, so that many runs of a design prove it once."""
    model = check_problem(problem, "constant_parameters" in record)
    return _remembered(model, canonical(record))


@lru_cache(maxsize=2)
def _remembered(model: Model, record: str) -> Design:
    require_ieee_arithmetic()
    with np.errstate(all="ignore"):
        return check_design(model, json.loads(record))
