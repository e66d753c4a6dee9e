"""Why a design failed, and what to change, in sentences. A remedy is tested before it is given."""

from itertools import islice

import numpy as np

from certify.design.obstacles import Obstacle, find_obstacle
from certify.design.remedies import Remedy, better_sensors, remedies, with_every_state
from certify.design.widening import NONLINEARITY
from certify.planning.planner import is_safe, plan
from certify.problem.problem import Problem, model_of
from certify.support.figures import figure
from certify.support.progress import Progress
from certify.support.stopping import is_overdue, searching, time_limit
from certify.symbolic.plant import Plant
from proofs_checks.constants import Constants
from proofs_checks.derivative import Differentiator, Sloped
from proofs_checks.graph import Node, Tape
from proofs_checks.interval import Interval
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.method import Design
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, TooFast, Undefined

MOST_TESTS = 5  # remedies, each at the price of a quick design; more time counts as one
TESTING_SECONDS = 60  # for all of them
SENSORS_TO_BLAME = "The sensors are to blame: with every state measured exactly, it is certified."
SENSORS_NOT_TO_BLAME = (
    "The sensors alone are not to blame: a quick search fails with every state measured exactly."
)
USE_FEEDBACK = (
    'The default method, "feedback", corrects errors as they arise and needs no Lipschitz '
    "constant: try --method feedback."
)


def diagnose(plant: Plant, design: Design, progress: Progress) -> list[str]:
    """First what to change, then why."""
    if isinstance(design, LipschitzDesign) and (found := about_constants(design.constants)):
        return found
    obstacle, problem = find_obstacle(plant, design), Problem(design.model.problem)
    failed: list[Remedy] = []
    with time_limit(TESTING_SECONDS), searching():
        candidates = _candidates(problem, obstacle, progress)
        for i, remedy in enumerate(candidates):
            if not is_overdue() and _works(problem, remedy, progress):
                return [*_cures(problem, remedy, candidates[i + 1 :], progress), *obstacle.facts]
            if is_overdue():
                untested = f"{remedy.words}: there was no time to test whether that is enough."
                return [untested, *obstacle.facts, *_not_enough(failed)]
            failed.append(remedy)
    return [*obstacle.facts, *_not_enough(failed), *_hints(obstacle)]


def _cures(problem: Problem, first: Remedy, untried: list[Remedy], progress: Progress) -> list[str]:
    """More time is often the cheapest change, so it is tested even after another has worked."""
    longer = (remedy for remedy in untried if remedy.is_more_time and not first.is_more_time)
    enough = (r for r in longer if not is_overdue() and _works(problem, r, progress))
    cures = [first, *islice(enough, 1)]
    said = [f"{first.words}: tested, and then the task is certified."]
    said += [f"Or {_as_clause(remedy)}: tested too." for remedy in cures[1:]]
    if cures[-1].is_more_time:
        said.append(f"The task has too few steps: nothing was certified with {problem.steps}.")
    return said


def _as_clause(remedy: Remedy) -> str:
    return remedy.words[0].lower() + remedy.words[1:]


def _candidates(problem: Problem, obstacle: Obstacle, progress: Progress) -> list[Remedy]:
    """With an observer, it is first tested whether the sensors are to blame."""
    if obstacle.is_loop_unstable and not obstacle.is_unstable:
        return []  # limits can be loosened until a short task passes, but that is no help
    ideal = with_every_state(problem)
    if ideal and not obstacle.is_unstable and not is_overdue():
        if _works(problem, ideal, progress):
            obstacle.facts.insert(0, SENSORS_TO_BLAME)
            return [*islice(better_sensors(problem, obstacle), MOST_TESTS), ideal]
        obstacle.facts += [SENSORS_NOT_TO_BLAME] * (not is_overdue())
    found = list(remedies(problem, obstacle))
    repeats = max(sum(remedy.is_more_time for remedy in found) - 1, 0)
    return found[: MOST_TESTS + repeats]


def about_start(plant: Plant, design: Design, counterexample: Json) -> list[str]:
    """No plan was sought, so a remedy is known only to get past step 0."""
    model, name = plant.model, counterexample["constraint"]
    rows = [
        row
        for row, is_on in zip(model.rows, model.active[0] & ~model.controlled, strict=True)
        if is_on and row.name == name
    ]
    tape, ranges = Tape(row.node for row in rows), model.states + model.inputs + model.disturbances
    least = Interval.evaluate(tape, model.rows_of([0], ranges.outer)).lo.min()
    spans = enumerate(zip(ranges.names, ranges.lo, ranges.hi, strict=True))
    wide = [signal for i, (signal, lo, hi) in spans if lo < hi and tape.depends >> i & 1]
    ways = [f"loosen it by {figure(-least, 1, 2)}"] * bool(np.isfinite(least))
    ways += ["let it begin later with `at`", f"narrow the range of {' or '.join(wide[:8])}"][
        : 1 + bool(wide)
    ]
    stiffness = find_obstacle(plant, design)
    more = [f"{fact} Set substeps = {stiffness.substeps} as well." for fact in stiffness.facts]
    so = "whatever the law does" if model.law else "so no plan was sought"
    return [
        f"The start itself breaks {name!r}, {so}: {', or '.join(ways)}.",
        *more,
    ]


def _works(problem: Problem, remedy: Remedy, progress: Progress) -> bool:
    """A quick search is the beginning of the audit's, so the audit will find the same plan."""
    lead = f"Testing a remedy ({remedy.words.partition(' (')[0]})"
    progress(lead)
    try:
        changed = model_of(problem.replace(remedy.changes))
        return is_safe(plan(changed, lambda doing: progress(f"{lead}. {doing}"), is_thorough=False))
    except BadInput:  # the changed problem is past a limit of size
        return False


def _not_enough(failed: list[Remedy]) -> list[str]:
    tried = "; ".join(map(_as_clause, failed))
    return [f"A quick search still found no proof after any of these: {tried}."] * bool(failed)


def _hints(obstacle: Obstacle) -> list[str]:
    """What only the user can try, since it takes another model."""
    tube = obstacle.design.tube
    stop = tube.stopped if tube else obstacle.design.failure
    if isinstance(stop, TooFast):
        return ["Not tested: if the solution does not blow up, it is stiff, so try a shorter dt."]
    if isinstance(stop, Undefined) and not stop.step:
        return ["Not tested: write that term so that it is defined for every allowed start."]
    if obstacle.cause == NONLINEARITY and obstacle.kind in ("stop", "constraint") and tube:
        return ["Not tested: name each variable fewer times, as in (a/b)^2 for a^2/b^2."]
    return []


def about_constants(constants: Constants) -> list[str]:
    """Why the lipschitz method cannot even begin; empty if it can."""
    split = constants.split
    for name in constants.refuted + constants.unproved:
        return [f"Remove the claim, or claim {name} = {constants.brackets[name][1]:.9g} or more."]
    for name in ("L_f", "omega"):
        if not np.isfinite(constants.by_step[name]).all():
            term = _steep_term(constants)
            missing = [
                n
                for n, lo in zip(split.domain.names, split.domain.lo, strict=True)
                if lo == -np.inf
            ]
            where = "over all of space" if missing else "on the domain"
            cause = (
                f"`{term}` is undefined or has no bounded slope {where}"
                if term
                else f"No global constant was found {where}"
            )
            if not missing:
                return [
                    f"{cause}. Give a domain that keeps away from where that happens.",
                    USE_FEEDBACK,
                ]
            example = ", ".join(f"{state} = [-1, 1]" for state in missing[:3])
            return [
                f"{cause}. Give a domain, as [lipschitz] domain = {{ {example} }}.",
                USE_FEEDBACK,
            ]
    return []


def _steep_term(constants: Constants) -> str:
    """The first named operation whose slope is unbounded although its arguments' are bounded."""
    split = constants.split
    model, culprits = split.model, []
    differentiator = Differentiator(model.rows_of([0], split.region.outer[None]), model.x)

    def bounded(sloped: Sloped) -> bool:
        sizes = abs(sloped.gradient or Interval.point(0.0)).hi
        return bool(np.isfinite(sizes).all() and not np.isnan(sloped.value.lo).any())

    def rule(node: Node, args: list[Sloped]) -> Sloped:
        result = differentiator.rule(node, args)
        if all(map(bounded, args)) and not bounded(result):
            culprits.append(node.text)
        return result

    model.step.run(rule, differentiator.variables)
    return next(filter(None, culprits), "")
