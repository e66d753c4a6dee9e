"""Whether a design's tolerance covers a real plant, and what to change if it does not."""

from functools import lru_cache

import numpy as np

from certify.support.figures import figure
from certify.symbolic import model_error
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.rounding import Array

CHEAP_SHARE = 0.002  # of the tube's usual radius: at each step, that widens it by about 1%
CHEAP_SHARE_OF_SIZE = 1e-6  # of a state: for a tube that nothing widens
MOST_SUBSTEPS = 512  # the largest power of two that a problem may have


def chosen_states(model: Model) -> Array:
    """Whether each state's tolerance is left to certify."""
    return np.array([i not in model.stated_tolerance for i in model.x])


def _cheap_tolerance(design: Design) -> Array:
    """By state, one that should cost the design next to nothing."""
    assert design.tube
    states = design.tube.states
    usual_radius = np.median(states.hi[1:] - states.lo[1:], axis=0) / 2
    sizes = abs(states).hi.max(axis=0)
    return np.asarray(np.maximum(CHEAP_SHARE * usual_radius, CHEAP_SHARE_OF_SIZE * sizes))


@lru_cache(maxsize=2)
def tolerance_warnings(design: Design) -> tuple[str, ...]:
    """For a certified design. A problem that asks for `"rounding"` means the map itself."""
    model = design.model
    if design.failure or not design.tube or model.problem.get("tolerance") == "rounding":
        return ()
    errors, allowed = model_error.integration_error_of(design), design.allowance.per_step
    lacks_default = (chosen_states(model) & (design.allowance.tolerance == 0)).all()
    of_float32 = model_error.FLOAT32 * abs(design.tube.states).hi.max(axis=0)
    if (errors > np.maximum(allowed, of_float32)).any():
        return (_about_integration(design, errors),)
    if lacks_default and (of_float32 > allowed).any():
        return (
            "tolerance: this design has no room for float32 rounding, so measurements must be "
            "exact to about nine digits. Loosen its tightest constraint a little, or audit a "
            'stored design anew; tolerance = "rounding" accepts it as it is',
        )
    return ()


def _about_integration(design: Design, errors: Array) -> str:
    model, allowed = design.model, design.allowance.per_step
    worst = int(np.argmax(np.where(errors > allowed, errors / _cheap_tolerance(design), 0.0)))
    name, size = model.states.names[worst], figure(errors[worst], digits=2)
    return (
        "tolerance: the claim is about the integrator's map, and not the differential equation. "
        f"In one step they differ by up to {size} in {name} (an estimate), which this design does "
        f"not cover. {curing_substeps(design)}"
    )


def curing_substeps(design: Design) -> str:
    """The setting with which the integration error would cost next to nothing, as advice."""
    model, points = design.model, model_error.points_of(design)
    stated = np.array([float(model.stated_tolerance.get(i, 0)) for i in model.x])
    cheap = np.maximum(_cheap_tolerance(design) / model_error.SAFETY, stated)
    is_euler = model.problem.get("integrator") == "euler"
    count = 1 if is_euler else 2 * model.substeps
    while count <= MOST_SUBSTEPS:
        errors = model_error.integration_error(model, points, count)
        if (errors <= cheap).all():
            setting = 'integrator = "rk4" and ' * is_euler + f"substeps = {count}"
            return f"Set {setting}, which leaves {figure(errors.max(), digits=1)}"
        count *= 2
    return 'No number of substeps cures that: try a smaller dt, or time = "continuous"'
