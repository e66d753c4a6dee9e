"""Plans put to the kernel, and the back-off that its answer calls for."""

from dataclasses import dataclass

import numpy as np

from certify.planning import definedness
from certify.planning.nlp import Backoff, Nominal, Program
from certify.symbolic.plant import Plant
from proofs_checks.design import check_design, design_of
from proofs_checks.method import Design
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json

ALLOWANCE = 1e-9


def allowance(plant: Plant, states: Array, gains: Array | None = None) -> Json:
    """A billionth of each signal's size, or more where the law's own rounding needs it."""
    reached = np.maximum(
        np.abs(states).max(axis=0), np.abs(plant.initial.middle) + plant.initial.radius
    )
    cap = 100 * np.maximum(reached, 1)
    of_states = ALLOWANCE * np.minimum(np.maximum(reached, 0.01 * plant.scale), cap)
    of_inputs = np.zeros(plant.m)
    if gains is not None:
        of_inputs = ALLOWANCE * (np.abs(plant.inputs.middle) + plant.inputs.radius)
        of_inputs += 1e-14 * (np.abs(gains) @ reached).max(axis=0)
    return {
        "states": [float(f"{a:.1e}") for a in of_states],
        "inputs": [float(f"{a:.1e}") for a in of_inputs],
    }


@dataclass(frozen=True)
class Attempt:
    nominal: Nominal
    design: Design
    needed: Backoff | None  # None if the tube could not be carried to the end
    shortfall: float  # in scaled units; 0 if the kernel accepts

    @property
    def accepted(self) -> bool:
        """Under [hold], a first design need only reach the region: the held set comes after it."""
        waits = bool(self.design.model.hold) and self.design.hold is None and self.shortfall == 0
        return self.design.failure is None or waits


def attempt(program: Program, nominal: Nominal, record: Json) -> Attempt:
    model = program.model
    guided = any(row.kind == definedness.KIND for row in model.rows)
    design = check_design(model, record) if guided else design_of(model.problem, record)
    tube = design.tube
    if tube is None or tube.stopped or np.isnan(tube.slack).any():
        reached = tube.stopped.step or 0 if tube and tube.stopped else 0
        return Attempt(nominal, design, None, 1e100 * (2 - reached / model.steps))
    rows = np.where(model.active, program.nominal_rows(nominal) - tube.slack, 0.0)
    rates = (tube.changes - program.nominal_changes(nominal)) * program.rated
    by_rows = (-tube.slack / program.row_scale).max(initial=0)
    by_rates = ((tube.changes - model.rates) / program.plant.input_scale).max(initial=0)
    needed = Backoff(np.nan_to_num(rows).clip(0, 1e100), rates.clip(min=0))
    return Attempt(nominal, design, needed, min(float(max(by_rows, by_rates)), 1e99))


def next_backoff(needed: Backoff, last: Backoff | None, rounds: int) -> Backoff:
    """A little more than was needed, since the tube moves with the plan; more as rounds go by."""

    def padded(now: Array, before: Array | None) -> Array:
        if before is None:
            return now * 1.002
        growth = np.maximum(now - before, 0).clip(max=0.2 * now)
        kept = np.maximum(now, before) if rounds > 3 else now
        return np.asarray(kept + 0.001 * now + 0.5 * rounds * growth)

    return Backoff(
        padded(needed.rows, last.rows if last else None),
        padded(needed.rates, last.rates if last else None),
    )
