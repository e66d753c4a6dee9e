"""Two things that doom every plan, and take a moment to see, where a search would take minutes."""

import numpy as np

from certify.planning.thresholds import CheapChecks
from certify.symbolic import floats
from certify.symbolic.plant import Box, Plant
from certify.symbolic.stiffness import spurious_growth
from certify.symbolic.structure import is_affine
from proofs_checks.counterexamples import check_counterexample
from proofs_checks.interval import Interval
from proofs_checks.problem import check_problem
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.verdict import Unproved


def broken_start(plant: Plant) -> Json | None:
    """A counterexample at step 0, which the checker has confirmed. No input can mend that."""
    model = plant.model
    is_required = np.array([row.required for row in model.rows], dtype=bool)
    watched = model.active[0] & ~model.controlled & is_required
    if model.delay or model.constant_parameters or not watched.any():
        return None
    everywhere = model.rows_of(
        [0], model.states.outer, model.inputs.outer, model.disturbances.outer
    )
    doubtful = np.flatnonzero(watched & ~(Interval.evaluate(model.slacks, everywhere).lo[0] >= 0))
    if not doubtful.size:
        return None
    x, w = _corners(plant, doubtful)
    slack = floats.evaluate(model.slacks, x, plant.rest, w, plant.clocks[0])
    slack = np.where(np.isnan(slack), np.inf, slack)
    for i in sorted(doubtful, key=lambda i: slack[:, i].min())[: CheapChecks.ROWS_TRIED]:
        worst, own = slack[:, i].argmin(), len(model.own)
        record = {"refutes": "task", "constraint": model.rows[i].name, "step": 0}
        record |= {"start": x[worst, :own].tolist(), "disturbances": [w[worst].tolist()]}
        record |= (
            {"memory": x[worst, own : plant.kept.start].tolist()} if model.memory.inputs else {}
        )
        try:
            if slack[worst, i] < 0:
                check_counterexample(check_problem(model.problem), record, None)
                return record
        except Unproved:
            continue
    return None


def _corners(plant: Plant, rows: Array) -> list[Array]:
    """Starts and disturbances: the corner that each row slopes down to, and some at random."""
    middle = (plant.initial.middle, plant.rest, plant.disturbances.middle, plant.clocks[0])
    slopes = plant.linearise(plant.model.slacks, *middle)
    downhill = -np.sign(np.hstack([slopes.x, slopes.w]))[rows]
    random = np.random.default_rng(0).uniform(-2, 2, (CheapChecks.STARTS, plant.n + plant.d))
    boxes = (plant.initial, plant.disturbances)
    both = Box(*(np.concatenate([getattr(box, end) for box in boxes]) for end in ("lo", "hi")))
    # Twice the radius is clipped to the very end of the range, which rounding would miss.
    return np.split(both.at(np.vstack([2 * downhill, random])), [plant.n], axis=1)


def is_too_stiff(plant: Plant) -> bool:
    """Whether the integrator blows up at once from every start, though the plant itself settles."""
    model = plant.model
    if model.rate is None or model.continuous or is_affine(plant, model.rate):
        return False
    growth = spurious_growth(plant, plant.around_start, model.substeps)
    return bool(growth.min() > CheapChecks.HOPELESS_GROWTH and model.steps > CheapChecks.FEW_STEPS)
