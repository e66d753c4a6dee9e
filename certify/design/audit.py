"""Before deployment: a design certificate, or a counterexample, or what stands in the way."""

import numpy as np

from certify.design.adversary import Adversary
from certify.design.diagnosis import diagnose
from certify.design.refutation import confirmed_counterexample
from certify.planning.planner import plan
from certify.problem.problem import ProblemLike, load, model_of, notes_of
from certify.results.issuing import issue, with_notes
from certify.results.result import Result
from certify.support.process_settings import own_settings
from certify.support.progress import Progress, silent
from certify.symbolic.plant import Plant
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.method import Design
from proofs_checks.plans import Plan
from proofs_checks.shapes import Json
from proofs_checks.verdict import Undefined


@own_settings()
def audit(
    problem: ProblemLike, *, method: str | None = None, progress: Progress = silent
) -> Result:
    """Designs a controller, and has the kernel prove its margins.

    `progress` is told what goes on.
    """
    loaded = load(problem, method=method)
    return with_notes(conclude(plan(model_of(loaded), progress), progress), notes_of(loaded))


def conclude(design: Design, progress: Progress = silent) -> Result:
    """A design's result. If it failed, it has a diagnosis, and a counterexample if one exists."""
    sections: Json = {"design": design.record}
    if design.failure:
        plant = Plant(design.model)
        with np.errstate(all="ignore"):
            advice = diagnose(plant, design)
            counterexample = _refute(plant, design, progress)
        if counterexample:
            sections["counterexample"] = counterexample
            advice = _advice_after(counterexample, design, advice)
        sections["notes"] = {"advice": "\n".join(advice)}
    return issue(design.model.problem, sections)


def _refute(plant: Plant, design: Design, progress: Progress) -> Json | None:
    """An open-loop plan that fails says little, so the lipschitz method refutes only tasks."""
    if isinstance(design, LipschitzDesign) and design.constants.refuted:
        return None
    resting = np.tile(plant.rest, (plant.steps, 1))
    followed = design.plan or Plan(
        np.zeros((plant.steps + 1, plant.n)), resting, np.zeros((*resting.shape, plant.n))
    )
    found = Adversary(plant, followed).search(progress=progress)
    stopped = design.tube.stopped if design.tube else None
    # A plan whose tube broke off was never tightened, so its violations mean little.
    is_tightened = isinstance(design, FeedbackDesign) and design.tube and not stopped
    counterexample = confirmed_counterexample(
        design.model, found, design.plan if is_tightened else None
    )
    # Past a term that may be undefined, the model says nothing.
    past_a_pole = (
        isinstance(stopped, Undefined)
        and counterexample
        and counterexample["step"] > (stopped.step or 0)
    )
    return None if past_a_pole else counterexample


def _advice_after(counterexample: Json, design: Design, advice: list[str]) -> list[str]:
    if counterexample["refutes"] == "plan":
        return [
            "Another controller may exist: this is only the best plan found, and "
            f"{design.failure}.",
            *advice,
        ]
    if counterexample["step"] == 0 and not design.model.delay:
        return ["Narrow the initial range, or let the constraint begin at a later step with `at`."]
    more = "widen the input ranges, " * bool(design.model.u)
    return [
        f"The problem itself must change: {more}loosen the constraint, or narrow the initial "
        "range or the disturbances."
    ]
