"""Plans put to the checker, and the back-off that its answer calls for."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from certify.planning import definedness
from certify.planning.nlp import Backoff, Nominal, Program
from certify.planning.thresholds import HUGE, NearestMiss, Rounding, Tightening
from certify.support.stopping import stop_if_overdue
from certify.symbolic.laws import reading_of
from certify.symbolic.plant import Plant
from proofs_checks.design import check_design, design_of
from proofs_checks.method import Design
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json


def allowance(plant: Plant, states: Array, gains: Array | None = None) -> Json:
    """A billionth of each signal's size, or more where the law's own rounding needs it."""
    at_start = np.abs(plant.initial.middle) + plant.initial.radius
    reached = np.maximum(np.abs(states).max(axis=0), at_start)
    least_size = Rounding.LEAST_SIZE * plant.scale
    most_size = Rounding.MOST_SIZE * np.maximum(reached, 1)
    of_states = Rounding.ALLOWANCE * np.minimum(np.maximum(reached, least_size), most_size)
    of_inputs = np.zeros(plant.m)
    if gains is not None:
        of_inputs = Rounding.ALLOWANCE * (np.abs(plant.working.middle) + plant.working.radius)
        of_inputs[plant.updates] = of_states[plant.kept]
        of_inputs += Rounding.OF_FEEDBACK * (np.abs(gains) @ reached).max(axis=0)
    return {
        "states": [float(f"{a:.1e}") for a in of_states],
        "inputs": [float(f"{a:.1e}") for a in of_inputs],
    }


def planned_readings(plant: Plant, states: Array) -> Array:
    """A plan states what it expects to read, which for a measured definition is not the state."""
    readings = reading_of(plant, np.arange(len(states)), states)
    return np.asarray(np.nan_to_num(readings).clip(-HUGE, HUGE))


def design_record(plant: Plant, states: Array, inputs: Array, gains: Array, given: Json) -> Json:
    """A feedback plan as the design section of a certificate."""
    states = planned_readings(plant, states)
    plan = {"states": states.tolist(), "inputs": inputs.tolist(), "gains": gains.tolist()}
    return {"allowance": allowance(plant, states, gains), "plan": plan} | given


class Planned(NamedTuple):
    """A design, and the program that made its plan, which is costly to build again."""

    design: Design
    program: Program | None = None
    undisturbed: tuple[Nominal, ...] = ()  # the plans found that do the task if nothing disturbs it


@dataclass(frozen=True)
class Attempt:
    """A plan, and the checker's answer to it."""

    nominal: Nominal
    design: Design
    needed: Backoff | None  # None if the tube could not be carried to the end
    shortfall: float  # in scaled units; 0 if the checker accepts

    @property
    def accepted(self) -> bool:
        """Under [hold], a first design need only reach the region: the held set comes after it."""
        lacks_held_set = bool(self.design.model.hold) and self.design.hold is None
        return self.design.failure is None or (lacks_held_set and self.shortfall == 0)


def attempt(program: Program, nominal: Nominal, record: Json) -> Attempt:
    """Has the checker check `record`, and measures how much of each limit the tube took."""
    stop_if_overdue()
    model = program.model
    has_clearance_rows = any(row.kind == definedness.KIND for row in model.rows)
    design = check_design(model, record) if has_clearance_rows else design_of(model.problem, record)
    tube = design.tube
    if tube is None or tube.stopped or np.isnan(tube.slack).any():
        last_step = tube.stopped.step if tube and tube.stopped else None
        share_carried = (last_step or 0) / model.steps  # the further, the nearer the miss
        return Attempt(nominal, design, None, NearestMiss.BROKEN_OFF * (2 - share_carried))
    rows = np.where(model.active, program.nominal_rows(nominal) - tube.slack, 0.0)
    rates = (tube.changes - program.nominal_changes(nominal)) * program.rate_limited
    needed = Backoff(np.nan_to_num(rows).clip(0, HUGE), rates.clip(min=0))
    row_shortfall = (-tube.slack / program.row_scale).max(initial=0)
    rate_shortfall = ((tube.changes - model.rates) / program.plant.input_scale).max(initial=0)
    shortfall = float(max(row_shortfall, rate_shortfall))
    return Attempt(nominal, design, needed, min(shortfall, NearestMiss.MOST_SHORTFALL))


def next_backoff(needed: Backoff, last: Backoff | None, round_number: int) -> Backoff:
    """A little more than was needed, since the tube moves with the plan; more as rounds go by."""
    if last is None:
        return needed.scaled(Tightening.FIRST_PADDING)

    def padded(now: Array, before: Array) -> Array:
        growth = np.maximum(now - before, 0).clip(max=Tightening.MOST_GROWTH * now)
        expected_growth = Tightening.EXTRAPOLATION * round_number * growth
        kept = np.maximum(now, before) if round_number > Tightening.MONOTONE_AFTER else now
        return np.asarray(kept + Tightening.PADDING * now + expected_growth)

    return Backoff(padded(needed.rows, last.rows), padded(needed.rates, last.rates))
