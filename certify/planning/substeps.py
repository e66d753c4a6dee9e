"""How many substeps a validated flow gets."""

import numpy as np

from certify.support.progress import Progress
from certify.symbolic.plant import Plant
from proofs_checks.design import design_of
from proofs_checks.plans import Tube
from proofs_checks.shapes import Json
from proofs_checks.verdict import TooFast

SUBSTEP_WORK = 1e5  # substeps times operations, over all steps


def refined(plant: Plant, draft: Json, progress: Progress) -> Json:
    """In continuous time, substeps are doubled for as long as that is worth it."""
    model = plant.model
    if not model.continuous or not model.rate or "hold" in draft:
        return draft
    most = min(SUBSTEP_WORK / (plant.steps * (len(model.rate.nodes) + 10)), 512)
    tube = design_of(model.problem, draft).tube
    while 2 * draft["substeps"] <= most:
        progress(f"Integrating with {2 * draft['substeps']} substeps")
        finer = draft | {"substeps": 2 * draft["substeps"]}
        before, tube = tube, design_of(model.problem, finer).tube
        if before and tube and not _gains_from(plant, before, tube):
            return draft if (before.slack >= 0).all() else finer
        draft = finer
    return draft


def _gains_from(plant: Plant, coarse: Tube, fine: Tube) -> bool:
    """Whether finer substeps carry the tube further, narrow it, or are about to mend a row."""
    if coarse.stopped:
        return (
            not fine.stopped
            or fine.stopped.step != coarse.stopped.step
            or isinstance(fine.stopped, TooFast)
        )
    floor = 2e-3 * np.ptp(coarse.states.hi, axis=0) + 1e-4 * plant.scale
    ratios = (coarse.states.hi - coarse.states.lo + floor) / (
        fine.states.hi - fine.states.lo + floor
    )
    mending = (fine.slack < 0) & (fine.slack + 1.5 * (fine.slack - coarse.slack) > 0)
    return bool(np.median(ratios) > 1.03 or ratios.max() > 1.15 or mending.any())
