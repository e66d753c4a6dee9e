"""Why a design failed, and what to try, in sentences."""

import numpy as np

from certify.design.widening import (
    INITIAL,
    NONLINEARITY,
    ROUNDING,
    SENSORS,
    TOLERANCE,
    causes_along,
    widening,
)
from certify.symbolic.plant import Plant
from proofs_checks.constants import Constants
from proofs_checks.derivative import Differentiator, Sloped
from proofs_checks.graph import Node
from proofs_checks.interval import Interval
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.method import Design
from proofs_checks.verdict import TooFast, Undefined

REMEDIES = {
    INITIAL: "Try a smaller initial range, or a constraint that is looser or applies later.",
    SENSORS: "Try smaller sensor errors.",
    NONLINEARITY: (
        "Remainders shrink with the square of the tube's width: try a smaller initial range, or "
        "name each variable fewer times, as in (a/b)^2 for a^2/b^2."
    ),
    TOLERANCE: "Try a smaller [tolerance].",
    ROUNDING: "The limit is met with no room for rounding: loosen it a little.",
}
UNDEFINED = (
    "Keep the states away from where that term is undefined, with a constraint, or write it so "
    "that it is defined everywhere, as sqrt(max(x, 0)) is."
)
FOR_DISTURBANCE = (
    "Try a smaller range for it, wider input ranges or a looser constraint; `certify limits` "
    "finds the largest scale that can be certified."
)
USE_FEEDBACK = (
    'The default method, "feedback", corrects errors as they arise and needs no Lipschitz '
    "constant: try --method feedback."
)


def diagnose(plant: Plant, design: Design) -> list[str]:
    if isinstance(design, LipschitzDesign) and (found := about_constants(design.constants)):
        return found
    tube, failure = design.tube, design.failure
    if tube and design.model.hold and design.hold is None and (tube.slack >= 0).all():
        return [
            "The plan reaches the region, but no law was found that keeps the state in it.",
            "Try a larger region, smaller disturbances, or wider input ranges.",
        ]
    if tube is None or failure is None or failure.step is None:
        return []
    step = failure.step
    if tube.stopped and not _fails_clearly(plant, design, step):
        return _about_stop(plant, design)
    if (tube.slack[step] < 0).any():
        return _about_row(plant, design, step, int(np.nanargmin(tube.slack[step])))
    if np.isnan(tube.slack[step]).any():
        return [UNDEFINED]
    return [
        "Try a larger rate limit, more steps, or smaller disturbances: the feedback needs part "
        "of the rate."
    ]


def _fails_clearly(plant: Plant, design: Design, step: int) -> bool:
    """Whether a constraint fails, rather than an input limit that tightening would have mended."""
    assert design.tube
    return any(
        slack < 0 and row.kind != "input"
        for row, slack in zip(plant.model.rows, design.tube.slack[step], strict=True)
    )


def _about_stop(plant: Plant, design: Design) -> list[str]:
    assert design.tube and design.tube.stopped
    stop = design.tube.stopped
    lead = [] if design.failure is stop else [f"The tube cannot be carried to the end: {stop}."]
    if isinstance(stop, TooFast):
        return [
            *lead,
            "The solution may blow up within this step. If it is only stiff, try a shorter dt.",
        ]
    remedy = UNDEFINED if isinstance(stop, Undefined) else REMEDIES[NONLINEARITY]
    return [
        *lead,
        *_widest_state(plant, design, stop.step or 0),
        remedy,
        *[USE_FEEDBACK] * isinstance(design, LipschitzDesign),
    ]


def _widest_state(plant: Plant, design: Design, step: int) -> list[str]:
    assert design.tube
    radii = (design.tube.states.hi[step] - design.tube.states.lo[step]) / 2
    if not np.isfinite(radii).all() or not step:
        return []
    i = int((radii / plant.scale).argmax())
    causes = causes_along(
        plant, design, step, (np.eye(plant.n)[i], np.zeros(plant.m), np.zeros(plant.d))
    )
    causes[NONLINEARITY] = radii[i] - sum(causes.values())
    cause = max(causes, key=lambda name: causes[name])
    return [
        f"The tube is widest there in {plant.model.states.names[i]}, with radius {radii[i]:.6g}, "
        f"mostly from {cause}."
    ]


def _about_row(plant: Plant, design: Design, step: int, row: int) -> list[str]:
    assert design.tube
    found, sentences = widening(plant, design, step, row), []
    lost = sum(found.causes.values())
    cause = max(found.causes, key=lambda name: found.causes[name])
    is_lipschitz = isinstance(design, LipschitzDesign)
    if isinstance(design, LipschitzDesign):
        sentences.append(_emptiness(design, step))
    if found.nominal < 0 and not lost > 10 * -found.nominal and plant.m and step:
        sentences.append(
            f"Even the undisturbed plan misses it by {-found.nominal:.6g}. Try more steps, wider "
            "input ranges or a looser constraint."
        )
    if np.nanmax(-design.tube.slack / plant.spread(plant.model.slacks)) < 1e-6:
        return [*sentences[:is_lipschitz], REMEDIES[ROUNDING]]
    if lost > max(-found.nominal, 0):
        sentences.append(
            f"The tube takes {lost:.6g} of the slack, and {cause} widened it most "
            f"({np.nan_to_num(found.causes[cause] / lost, nan=1):.0%})."
        )
        sentences.append(
            USE_FEEDBACK if is_lipschitz and step else REMEDIES.get(cause, FOR_DISTURBANCE)
        )
    return sentences


def _emptiness(design: LipschitzDesign, step: int) -> str:
    """The first step, from `step` on, whose linear rows leave no room for the tube."""
    from certify.symbolic.polytopes import LinearRows, ball_support, number

    assert design.tube
    rows, radii = LinearRows(design.model), design.tube.radii
    for later in step + np.flatnonzero((design.tube.slack[step:] < 0).any(axis=1))[:100]:
        ball = ball_support(
            design.constants.split.norm,
            number(np.nan_to_num(radii[later], nan=np.inf, posinf=np.inf)),
        )
        if rows.at(later)[1].minus(ball).is_empty():
            return (
                f"The tightened set is first empty at step {later}, where the tube's radius is "
                f"{radii[later]:.6g}."
            )
    return f"The tube's radius there is {radii[step]:.6g}."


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
