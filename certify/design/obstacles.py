"""What stands in the way of a design that failed: facts, as far as estimates can give them."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from certify.design.widening import NONLINEARITY, causes_along, widening
from certify.results.terms import terms_of
from certify.symbolic.laws import reading_slopes
from certify.symbolic.plant import Plant, padded
from certify.symbolic.stiffness import fastest_state, spurious_growth, stable_substeps
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.method import Design
from proofs_checks.plans import Plan
from proofs_checks.rounding import Array

Kind = Literal["task", "rounding", "constraint", "input", "rate", "hold", "stop"]
ONLY_ROUNDING = 1e-6  # of a row's spread: a shortfall this small is the allowance's doing
LEAST_LOOSENING = 1e-3  # of that spread: any less would leave no room for a real plant's tolerance
CLEAR_MISS = 0.1  # of what the tube takes: an undisturbed plan that misses by less is not at fault
UNSTABLE_LOOP = 1.01  # growth in a step: an integrator's mode stays below it
UNSTABLE = 1.5  # growth in a step, of a mode that decays: rounding and mild ringing stay below it


@dataclass
class Obstacle:
    design: Design
    kind: Kind = "stop"
    cause: str = NONLINEARITY  # what widened the tube most
    lacks: dict[str, float] = field(default_factory=dict)  # by constraint, to the tube's end
    substeps: int = 0  # that suit the plant's fastest mode, if that is more than it has
    is_unstable: bool = False  # whether the integrator is, with those that it has
    is_loop_unstable: bool = False  # under a given law
    least_known: list[int] = field(default_factory=list)  # the plant's states, by the tube's width
    facts: list[str] = field(default_factory=list)  # sentences


def find_obstacle(plant: Plant, design: Design) -> Obstacle:
    found, tube, failure = Obstacle(design), design.tube, design.failure
    found.least_known = _by_width(plant, design)
    _about_given_law(plant, found)
    _about_stiffness(plant, found)
    if found.is_unstable:
        return found
    if tube and design.model.hold and design.hold is None and (tube.slack >= 0).all():
        found.kind = "hold"
        found.facts.append(
            "The loop reaches the region, but no set was found in which the law stays."
            if design.model.law
            else "The plan reaches the region, but no law was found that stays in it."
        )
    if tube is None or failure is None or failure.step is None:
        return found
    step = failure.step
    found.lacks = {} if tube.stopped else _lacks(plant, design)
    if tube.stopped and not _fails_clearly(design, step):
        _about_stop(plant, found)
    elif (tube.slack[step] < 0).any():
        _about_row(plant, found, step, int(np.nanargmin(tube.slack[step])))
    elif not np.isnan(tube.slack[step]).any():
        found.kind = "rate"
        found.facts.append(
            "The law may change an input by more than its rate: nothing is limited for it."
            if design.model.law
            else "The feedback needs part of the rate, beside what the plan takes."
        )
    return found


def _by_width(plant: Plant, design: Design) -> list[int]:
    states = design.tube.states if design.tube else plant.model.states.outer[None]
    widths = np.median(np.nan_to_num(states.hi - states.lo, nan=np.inf), axis=0) / plant.scale
    return [int(i) for i in np.argsort(-widths[plant.model.own], kind="stable")]


def _about_given_law(plant: Plant, found: Obstacle) -> None:
    """Along its own path. Where the law saturates, it shows nothing."""
    plan = found.design.plan
    if not (plant.model.law and plan):
        return
    step = plant.along(plant.motion, plan.states, plan.inputs)
    readings = reading_slopes(plant, np.arange(plant.steps), plan.states[:-1])
    closed = np.nan_to_num(step.x[:-1] + step.u[:-1] @ plan.gains @ readings).clip(-1e100, 1e100)
    is_acting = plan.gains[:, plant.model.own_u].any(axis=(1, 2))
    growth = np.abs(np.linalg.eigvals(closed)).max(axis=1)[is_acting]
    if growth.size and np.median(growth) > UNSTABLE_LOOP:
        found.is_loop_unstable = True
        found.facts.append(
            f"The sampled loop is unstable: errors grow about {np.median(growth):.3g} times in a "
            "step. A gain may be too high for this dt, too low for the plant, or of the wrong sign."
        )


def _visited(plant: Plant, plan: Plan | None) -> Array:
    """Points at the start, and along the plan."""
    if plan is None:
        return plant.around_start
    calm = np.tile(plant.disturbances.middle, (plant.steps + 1, 1))
    path = np.hstack([plan.states, padded(plan.inputs), calm, plant.clocks])
    return np.vstack([plant.around_start, path[np.isfinite(path).all(axis=1)]])


def is_integrator_unstable(plant: Plant, plan: Plan | None) -> bool:
    model = plant.model
    if model.rate is None or model.continuous:
        return False
    return bool((spurious_growth(plant, _visited(plant, plan), model.substeps) > UNSTABLE).any())


def _about_stiffness(plant: Plant, found: Obstacle) -> None:
    """All that an unstable integrator's tube shows is noise."""
    model = plant.model
    if model.rate is None or model.continuous:
        return
    points = _visited(plant, found.design.plan)
    growth = spurious_growth(plant, points, model.substeps)
    found.is_unstable, suitable = bool((growth > UNSTABLE).any()), stable_substeps(plant, points)
    if found.is_unstable or suitable > 2 * model.substeps:
        found.substeps = max(suitable, 2 * model.substeps)
    if not found.is_unstable:
        return
    name, per_step = (
        model.states.names[fastest_state(plant, points[growth.argmax()])],
        "s" * (model.substeps > 1),
    )
    found.facts.append(
        f"The equation of {name} is stiff: with {model.substeps} substep{per_step} the integrator "
        "is unstable, and does what the plant does not."
    )


def _lacks(plant: Plant, design: Design) -> dict[str, float]:
    assert design.tube
    lacks: dict[str, float] = {}
    spreads, least = plant.spread(plant.model.slacks), design.tube.slack.min(axis=0)
    for row, slack, spread in zip(plant.model.rows, least.tolist(), spreads.tolist(), strict=True):
        if row.kind == "constraint" and -1e100 < slack < 0:
            lacks[row.name] = max(lacks.get(row.name, LEAST_LOOSENING * spread), -slack)
    return lacks


def _fails_clearly(design: Design, step: int) -> bool:
    """Whether a constraint fails, rather than an input limit that tightening would have mended."""
    assert design.tube
    pairs = zip(design.model.rows, design.tube.slack[step], strict=True)
    return any(slack < 0 and row.kind != "input" for row, slack in pairs)


def _about_stop(plant: Plant, found: Obstacle) -> None:
    design = found.design
    assert design.tube and design.tube.stopped
    stop = design.tube.stopped
    if design.failure is not stop:
        found.facts.append(f"The tube cannot be carried to the end: {stop}.")
    step = stop.step or 0
    radii = (design.tube.states.hi[step] - design.tube.states.lo[step]) / 2
    if not np.isfinite(radii).all() or not step:
        return
    i = int((radii / plant.scale)[plant.model.own].argmax())
    along = (np.eye(plant.n)[i], np.zeros(plant.m), np.zeros(plant.d))
    causes = causes_along(plant, design, step, along)
    causes[NONLINEARITY] = radii[i] - sum(causes.values())
    found.cause = max(causes, key=lambda name: causes[name])
    found.facts.append(
        f"The tube is widest there in {plant.model.states.names[i]}, with radius {radii[i]:.4g}, "
        f"mostly from {found.cause}."
    )


def _about_row(plant: Plant, found: Obstacle, step: int, row: int) -> None:
    design = found.design
    assert design.tube
    taken = widening(plant, design, step, row)
    lost, miss = sum(taken.causes.values()), -taken.nominal
    found.cause = max(taken.causes, key=lambda name: taken.causes[name])
    found.kind = "input" if plant.model.rows[row].kind == "input" else "constraint"
    if isinstance(design, LipschitzDesign):
        found.facts.append(_emptiness(design, step))
    if np.nanmax(-design.tube.slack / plant.spread(plant.model.slacks)) < ONLY_ROUNDING:
        found.kind = "rounding"
        found.facts.append("The limit is met with no room for rounding.")
        return
    if miss > 0 and miss >= CLEAR_MISS * lost and plant.m and step:
        found.kind = "task" if miss > lost else found.kind
        found.facts.append(f"Even {terms_of(plant.model).undisturbed} misses it by {miss:.4g}.")
    if lost > max(miss, 0):
        share = np.nan_to_num(taken.causes[found.cause] / lost, nan=1)
        found.facts.append(
            f"The tube takes {lost:.4g} of the slack, and {found.cause} widened it most "
            f"({share:.0%})."
        )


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
                f"{radii[later]:.4g}."
            )
    return f"The tube's radius there is {radii[step]:.4g}."
