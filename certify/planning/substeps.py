"""How many substeps a validated flow gets."""

import numpy as np

from certify.planning.thresholds import Substeps
from certify.support.progress import Progress
from certify.support.stopping import is_overdue
from certify.symbolic.plant import Plant
from proofs_checks.design import design_of
from proofs_checks.plans import Tube
from proofs_checks.shapes import Json
from proofs_checks.verdict import TooFast


def refined(plant: Plant, draft: Json, progress: Progress) -> Json:
    """In continuous time, substeps are doubled for as long as that is worth it."""
    model = plant.model
    if not model.continuous or not model.rate or "hold" in draft:
        return draft
    work_of_substep = plant.steps * (len(model.rate.nodes) + Substeps.OVERHEAD)
    most = min(Substeps.WORK / work_of_substep, Substeps.MOST)
    tube = design_of(model.problem, draft).tube
    while 2 * draft["substeps"] <= most and not is_overdue():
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
        if not fine.stopped:
            return True
        return fine.stopped.step != coarse.stopped.step or isinstance(fine.stopped, TooFast)
    travel = np.ptp(coarse.states.hi, axis=0)
    has_jumps = plant.model.rate and plant.model.rate.jumps
    share = Substeps.FLOOR_WITH_JUMPS if has_jumps else Substeps.WIDTH_FLOOR_OF_TRAVEL
    floor = share * travel + Substeps.WIDTH_FLOOR * plant.scale
    coarse_widths = coarse.states.hi - coarse.states.lo + floor
    fine_widths = fine.states.hi - fine.states.lo + floor
    narrowing = coarse_widths / fine_widths
    narrows_all = np.median(narrowing) > Substeps.MEDIAN_NARROWING
    narrows_some = narrowing.max() > Substeps.BEST_NARROWING
    hoped_slack = fine.slack + Substeps.FURTHER_GAIN * (fine.slack - coarse.slack)
    mends_a_row = ((fine.slack < 0) & (hoped_slack > 0)).any()
    return bool(narrows_all or narrows_some or mends_a_row)
