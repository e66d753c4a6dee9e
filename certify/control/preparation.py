"""How a controller comes by a design that the checker accepts, before any input is applied."""

import logging
from collections.abc import Callable

import numpy as np

from certify.design.audit import conclude
from certify.planning.attempts import Planned
from certify.planning.planner import plan, with_tolerance
from certify.problem.problem import ProblemLike, load, model_of, notes_of
from certify.results.issuing import issue, with_notes
from certify.results.result import NotCertified, Result, finding_of
from certify.service.client import ClientFault, Cloud, CloudFault
from certify.support.progress import Progress, silent
from certify.symbolic.plant import Plant
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.verdict import Verdict

logger = logging.getLogger("certify")


def certified_design(
    source: ProblemLike | Result, mode: str, cloud: str | None, progress: Progress = silent
) -> tuple[Design, dict[str, str]]:
    """The design, and notes on where it came from and on what only the problem's file showed."""
    service = None if cloud is None else Cloud(cloud)
    if isinstance(source, Result):
        given = source.certificate.get("notes", {})
        notes = {"warnings": given["warnings"]} if "warnings" in given else {}
        if service:
            notes["cloud"] = "the service was not asked, since a design was given"
        return _given(source, mode), notes
    problem = load(source)
    try:
        design, notes = _planned(model_of(problem), mode, service, progress)
    except NotCertified as refusal:
        with_notes(refusal.result, notes_of(problem))
        raise
    return design, notes | notes_of(problem)


def _planned(
    model: Model, mode: str, service: Cloud | None, progress: Progress
) -> tuple[Design, dict[str, str]]:
    if service is None:
        return _made_here(model, mode, progress), {}
    progress("Asking the cloud")
    try:
        design = service.design(model)
    except CloudFault as fault:
        trouble = f"the service at {service.url} {fault}"
        try:
            return _instead(trouble, model, mode, progress, faulty=True)
        except NotCertified:
            if isinstance(fault, ClientFault):  # but for our own error there might have been a plan
                raise RuntimeError(trouble) from None
            raise
    if design is None:
        return _instead(f"the service at {service.url} found no safe plan", model, mode, progress)
    design = with_tolerance(Plant.of(design), Planned(design), progress)
    return design, {"cloud": f"the plan came from {service.url}, and the checker proved it here"}


def _given(result: Result, mode: str) -> Design:
    design = finding_of(result).design
    if design and result.verdict == Verdict.CERTIFIED:
        return design
    bare = isinstance(design, LipschitzDesign) and not design.plan and not design.failure
    if design and bare and mode == "local" and result.verdict == Verdict.INCONCLUSIVE:
        return design
    raise NotCertified(result)


def _instead(
    trouble: str, model: Model, mode: str, progress: Progress, faulty: bool = False
) -> tuple[Design, dict[str, str]]:
    """Plans in this process, since the cloud gave nothing to use."""
    logger.warning("Planning in this process, since %s", trouble)
    try:
        design = _made_here(model, mode, progress, _inconclusive if faulty else conclude)
    except NotCertified as refusal:
        certificate = refusal.result.certificate
        certificate["notes"]["cloud"] = f"{trouble}; no plan could be certified in this process"
        raise
    return design, {"cloud": f"{trouble}; the plan was made in this process instead"}


def _made_here(
    model: Model,
    mode: str,
    progress: Progress,
    explain: Callable[[Design, Progress], Result] = conclude,
) -> Design:
    design = plan(model, progress)
    if design.failure is None and design.tube:
        return design
    if mode == "local" and (bare := _without_cloud(model)):
        return bare
    raise NotCertified(explain(design, progress))


def _inconclusive(design: Design, progress: Progress) -> Result:
    """A plant is waiting, and the cloud might have done better: no counterexample is sought."""
    advice = "The cloud gave no plan to use, and no input was applied; `certify audit` says more."
    return issue(design.model.problem, {"design": design.record, "notes": {"advice": advice}})


def _without_cloud(model: Model) -> Design | None:
    """The lipschitz method's local plans need only its constants."""
    if model.method != "lipschitz" or not model.u:
        return None
    from certify.planning.lipschitz_design import constants_only

    with np.errstate(all="ignore"):
        design = constants_only(Plant(model), silent)
    return None if design.failure else design
