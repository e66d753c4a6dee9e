"""What makes a tube wide. The split into causes is an estimate; only its total is proved."""

from dataclasses import dataclass

import numpy as np

from certify.planning.witnesses import length
from certify.symbolic.checkpoints import checkpoints
from certify.symbolic.laws import reading_slopes
from certify.symbolic.plant import Plant
from proofs_checks.interval import Interval
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.method import Design
from proofs_checks.rounding import Array

INITIAL, SENSORS, NONLINEARITY, ROUNDING, TOLERANCE = (
    "the initial set",
    "sensor error",
    "nonlinearity",
    "rounding",
    "the model's tolerance",
)


@dataclass(frozen=True)
class Widening:
    """For one row at one step: the nominal plan's slack, and what each cause takes from it."""

    nominal: float
    causes: dict[str, float]


def disturbance_label(name: str) -> str:
    return f"the disturbance {name}"


def widening(plant: Plant, design: Design, step: int, row: int) -> Widening:
    """Causes are traced back through the linearised loop. What that leaves is nonlinearity."""
    assert design.plan and design.tube
    rows = plant.along(plant.model.slacks, design.plan.states, design.plan.inputs)
    slopes = (rows.x[step, row], rows.u[step, row], rows.w[step, row])
    causes = causes_along(plant, design, step, slopes)
    later = checkpoints(plant)[1:] if plant.model.between(step)[row] and step < plant.steps else []
    on_the_way = (plant.along(tape, design.plan.states, design.plan.inputs) for tape in later)
    nominal = min(float(found.value[step, row]) for found in (rows, *on_the_way))
    lost = max(nominal - float(design.tube.slack[step, row]), 0.0)
    explained = sum(causes.values())
    if explained > lost:
        causes = {name: size * lost / explained for name, size in causes.items()}
    return Widening(nominal, causes | {NONLINEARITY: max(lost - explained, 0.0)})


def causes_along(
    plant: Plant, design: Design, step: int, slopes: tuple[Array, Array, Array]
) -> dict[str, float]:
    """How far each cause moves a quantity with these slopes in x, u and w, to first order."""
    assert design.plan
    plan, allowance, start = design.plan, design.allowance, design.start
    loop = plant.along(plant.motion, plan.states, plan.inputs)
    adjoint, by_u, by_w = slopes
    pushes, sensed, rounded = np.abs(by_w) * plant.disturbances.radius, 0.0, 0.0
    if isinstance(design, LipschitzDesign):
        return _ball_causes(plant, design, step, adjoint, pushes, loop.w)
    tolerated = 0.0
    for k in range(step, -1, -1):
        if k < step:
            tolerated += np.abs(adjoint) @ allowance.tolerance
            rounded += np.abs(adjoint) @ allowance.states
            pushes += np.abs(adjoint @ loop.w[k]) * plant.disturbances.radius
            adjoint, by_u = adjoint @ loop.x[k], adjoint @ loop.u[k]
        if k < plant.steps:
            rounded += np.abs(by_u) @ allowance.inputs
            sensed += np.abs(by_u @ plan.gains[k]) @ plant.sensors.radius
            adjoint = adjoint + by_u @ plan.gains[k] @ reading_slopes(plant, k, plan.states[k])
    from_start = np.abs(adjoint) * start.box
    if count := int(plant.model.memory.is_constant.sum()):
        pushes[-count:], from_start = from_start[-count:], from_start[:-count]
    initial = np.abs(adjoint @ start.generators).sum() + from_start.sum()
    return _named(plant, initial, pushes, rounded, tolerated) | (
        {SENSORS: float(sensed)} if plant.sensors.radius.any() else {}
    )


def _ball_causes(
    plant: Plant, design: LipschitzDesign, step: int, slope: Array, direct: Array, by_w: Array
) -> dict[str, float]:
    """The radius grown at the linear rate a alone; L_f's part is left for nonlinearity."""
    assert design.tube
    norm, by_step = design.constants.split.norm, design.constants.by_step
    reach = float(norm.support(Interval.point(slope)).hi)
    carried = reach * np.append(np.cumprod(by_step["a"][:step][::-1])[::-1], 1.0)
    effects = length(norm, by_w[:step].swapaxes(1, 2)) * plant.disturbances.radius
    shares = effects / (effects.sum(axis=1, keepdims=True) + 1e-300)
    pushes = direct + (carried[1:] * by_step["omega"][:step]) @ shares
    return _named(
        plant,
        carried[0] * design.tube.radii[0],
        pushes,
        carried[1:].sum() * length(norm, design.allowance.states),
        carried[1:].sum() * length(norm, design.allowance.tolerance),
    )


def _named(
    plant: Plant, initial: float, pushes: Array, rounded: float, tolerated: float
) -> dict[str, float]:
    names = map(disturbance_label, plant.model.disturbances.names)
    return {
        INITIAL: float(initial),
        **dict(zip(names, pushes.tolist(), strict=True)),
        ROUNDING: float(rounded),
    } | ({TOLERANCE: float(tolerated)} if tolerated else {})
