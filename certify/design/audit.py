"""Before deployment: a design certificate, or a counterexample, or what stands in the way."""

from contextlib import nullcontext

import numpy as np

from certify.design.adversary import Adversary
from certify.design.diagnosis import about_start, diagnose
from certify.design.obstacles import is_integrator_unstable
from certify.design.refutation import confirmed_counterexample
from certify.planning.cheap_checks import broken_start, is_too_stiff
from certify.planning.planner import is_safe, plan
from certify.problem.problem import ProblemLike, load, model_of, notes_of
from certify.results.issuing import issue, with_notes
from certify.results.result import Result
from certify.support import stopping
from certify.support.process_settings import own_settings
from certify.support.progress import Progress, silent
from certify.symbolic.plant import Plant
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.method import Design
from proofs_checks.plans import Plan
from proofs_checks.shapes import Json
from proofs_checks.verdict import Undefined

STOPPED = "The search was stopped early, so a longer one may still find a safe plan."
STOPPED_UNDER_LAW = "The search was stopped early, so a longer one may still prove this loop."


@own_settings()
def audit(
    problem: ProblemLike,
    *,
    method: str | None = None,
    progress: Progress = silent,
    time_limit: float | None = None,
) -> Result:
    """Designs a controller, and has the checker prove its margins.

    A problem with a `[controller]` is audited under that law, and nothing is designed.

    Parameters
    ----------
    problem
        The task: a problem, a problem file, or the name of an example.
    method
        `"feedback"` or `"lipschitz"`, in place of the problem's own.
    progress
        Is given a line of text on what goes on, as `print` is.
    time_limit
        Seconds after which the search ends its present piece of work, and the result is the best
        so far. By default there is no limit.

    Returns
    -------
    Result
        The design with its proved `margins`. If it is not certified, `reason` says why and `advice`
        what to try.

    Raises
    ------
    BadInput
        If the problem cannot be read.

    Examples
    --------
    >>> import certify
    >>> design = certify.audit("double_integrator")
    >>> print(design.verdict, list(design.margins))
    certified ['speed_limit', 'arrive']
    """
    loaded = load(problem, method=method)
    with nullcontext() if time_limit is None else stopping.time_limit(time_limit):
        return with_notes(conclude(plan(model_of(loaded), progress), progress), notes_of(loaded))


@stopping.searching()
@np.errstate(all="ignore")
def conclude(design: Design, progress: Progress = silent) -> Result:
    """A design's result. If it failed, it has a diagnosis, and a counterexample if one exists."""
    sections: Json = {"design": design.record}
    if is_safe(design):
        return issue(design.model.problem, sections)
    plant, was_stopped = Plant.of(design), stopping.is_overdue()
    at_start = broken_start(plant)
    if counterexample := at_start or _refute(plant, design, progress):
        sections["counterexample"] = counterexample
    if at_start:
        advice = about_start(plant, design, at_start)
    else:
        advice = diagnose(plant, design, progress) + _about_scope(counterexample, design)
        stopped = STOPPED_UNDER_LAW if design.model.law else STOPPED
        advice += [stopped] * (was_stopped and (counterexample or {}).get("refutes") != "task")
    return issue(design.model.problem, sections | {"notes": {"advice": "\n".join(advice)}})


def _refute(plant: Plant, design: Design, progress: Progress) -> Json | None:
    """An open-loop plan that fails says little, so the lipschitz method refutes only tasks."""
    if isinstance(design, LipschitzDesign) and design.constants.refuted:
        return None
    if design.plan is None and is_too_stiff(plant):  # such a map's violations are not the plant's
        return None
    resting = np.tile(plant.rest, (plant.steps, 1))
    followed = design.plan or Plan(
        np.zeros((plant.steps + 1, plant.n)), resting, np.zeros((*resting.shape, plant.n))
    )
    found = Adversary(plant, followed).search(progress=progress)
    stopped = design.tube.stopped if design.tube else None
    # A plan whose tube broke off was never tightened, so its violations mean little.
    is_tightened = isinstance(design, FeedbackDesign) and design.tube and not stopped
    # Nor do those of a plan that fights an unstable integrator, and not the plant.
    is_spurious = plant.has_choice and is_integrator_unstable(plant, design.plan)
    counterexample = confirmed_counterexample(
        design.model, found, design.plan if is_tightened and not is_spurious else None
    )
    # Past a term that may be undefined, the model says nothing.
    past_a_pole = (
        isinstance(stopped, Undefined)
        and counterexample
        and counterexample["step"] > (stopped.step or 0)
    )
    return None if past_a_pole else counterexample


def _about_scope(counterexample: Json | None, design: Design) -> list[str]:
    if counterexample is None or design.model.law:
        return []
    if counterexample["refutes"] == "plan":
        return [f"Another controller may exist: this is the best plan found, and {design.failure}."]
    return ["No other controller can help: the problem itself must change."]
