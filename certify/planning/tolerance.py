"""The last step of any design: room for a plant that is not exactly the model's map.

It starts from a design that is certified without that room, and keeps it if the room cannot be had.
So the tolerance never costs a verdict.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from certify.planning.attempts import Attempt, attempt, next_backoff, planned_readings
from certify.planning.nlp import Backoff, Nominal, Program
from certify.planning.surrogate import Remainders, Surrogate
from certify.planning.thresholds import NEGLIGIBLE, TINY, Tolerance
from certify.results.tolerance import chosen_states
from certify.symbolic import model_error
from certify.symbolic.model_error import FLOAT32, SAFETY, rounded_up
from certify.symbolic.plant import Plant
from proofs_checks.design import design_of
from proofs_checks.interval import Interval
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.plans import Plan
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.zonotopes import Zonotope


class Widening:
    """What a tolerance adds to the tube of one plan, on the surrogate."""

    def __init__(self, plant: Plant, plan: Plan, start: Zonotope) -> None:
        self.plant, self.gains = plant, plan.gains
        self.surrogate = Surrogate(plant, Remainders(plant), start, Nominal.of(plan))
        self.without = self.surrogate.widths(plan.gains)

    def by(self, tolerance: Array, at_start: Array | None = None) -> Backoff:
        surrogate = copy(self.surrogate)
        if at_start is not None:
            surrogate.start = np.hstack([surrogate.start, np.diag(at_start)])
        wider, before = surrogate.widths(self.gains, tolerance=tolerance), self.without.needed
        rows, rates = wider.needed.rows - before.rows, wider.needed.rates - before.rates
        return Backoff(rows.clip(min=0), rates.clip(min=0))

    def affordable(self, tolerance: Array) -> Array:
        """As much of it as takes only a small share of what the tube takes from each row."""
        taken = self.without.needed.rows.sum(axis=0)
        floor = NEGLIGIBLE * self.plant.steps * self.plant.spread(self.plant.model.slacks)
        shares = self.by(tolerance).rows.sum(axis=0) / (
            Tolerance.EXTRA_SHARE * taken + floor + TINY
        )
        return np.asarray(np.nan_to_num(tolerance / shares.max(initial=1.0)))


def tolerant(allowance: Json, model: Model, states: Interval, tolerance: Array) -> Json:
    """An allowance with this tolerance, and with room for float32 readings of these states."""
    at_start = abs(model.states.outer).hi
    readings = model.readings_of(range(len(states.lo)), states)
    sizes = np.maximum(np.fmax.reduce(abs(readings).hi), at_start)
    of_readings = np.maximum(Tolerance.ROUNDINGS * FLOAT32 * sizes, allowance["states"])
    # A sensor's error, or a step of the delay, already covers the rounding of the first reading.
    is_exact = (model.sensors.outer.hi == 0) & (model.delay == 0)
    return allowance | {
        "states": rounded_up(of_readings),
        "start": rounded_up(is_exact * FLOAT32 * at_start),
        "tolerance": rounded_up(np.where(chosen_states(model), tolerance, 0.0)),
    }


def foreseen_allowance(plant: Plant, draft: Json, start: Zonotope) -> Json:
    """For a loop with no input, before its tube exists. That spares the checker a second one."""
    model, plan = plant.model, Plan.read(draft["plan"], plant.model)
    radii = Tolerance.FORESEEN_WIDTH * Widening(plant, plan, start).without.radii
    states = Interval(plan.states - radii, plan.states + radii)
    points = model_error.points_in(model, np.arange(model.steps), states[:-1], model.inputs.outer)
    tolerance = Tolerance.FORESEEN_ERROR * SAFETY * model_error.total_error(model, points)
    return tolerant(draft["allowance"], model, states, tolerance)


def needed_tolerance(design: Design) -> Array:
    """For the integration error and float32 rounding over the design's tube."""
    of_float32 = model_error.float32_error(design.model, model_error.points_of(design))
    return np.asarray(SAFETY * (model_error.integration_error_of(design) + of_float32))


def wished_tolerance(plant: Plant, design: Design) -> Array:
    """The same for where a filter with room, or a recovery, may take the plant."""
    assert design.tube
    lo, hi = design.tube.states.lo.min(axis=0), design.tube.states.hi.max(axis=0)
    further = np.maximum(Tolerance.SURROUNDINGS * (hi - lo), plant.scale)
    states, model = Interval(lo - further, hi + further), design.model
    inputs = Interval(plant.working.lo, plant.working.hi)
    points = model_error.points_in(model, np.arange(model.steps), states, inputs)
    return SAFETY * model_error.total_error(model, points)


class Tolerating:
    """The search for a design with the default tolerance, from one that is certified without it.

    `program` is the one that made the plan, if that is at hand.
    """

    def __init__(self, plant: Plant, design: Design, program: Program | None) -> None:
        assert design.plan and design.tube
        self.design, self.plan, self.tube, self.program = design, design.plan, design.tube, program
        self.plant = program.plant if program else plant
        tolerance, is_chosen = needed_tolerance(design), chosen_states(design.model)
        is_enough = (design.allowance.per_step >= tolerance) | ~is_chosen
        self.is_tolerant = is_enough.all() and "tolerance" in design.record["allowance"]
        has_choice = plant.has_choice
        widening = Widening(self.plant, self.plan, design.start) if has_choice else None
        if widening:
            extra = (wished_tolerance(self.plant, design) - tolerance).clip(min=0)
            tolerance = tolerance + widening.affordable(extra * is_chosen)
        rounding = design.record["allowance"]
        self.allowance = tolerant(rounding, design.model, self.tube.states, tolerance)
        per_step = np.add(self.allowance["states"], self.allowance["tolerance"])
        added = widening and widening.by(per_step, np.array(self.allowance["start"]))
        self.widening = added.scaled(Tolerance.PADDING) if added else None

    def search(self) -> Design | None:
        """The plan moves as little as it must. Raises `Unproved` if the held set is too tight."""
        if self.is_tolerant:
            return self.design
        record = self.design.record | {"allowance": self.allowance}
        if self.widening is None or self._has_room_for(self.widening):
            wider = design_of(self.design.model.problem, record)
            if wider.failure is None or self.widening is None:
                return None if wider.failure else wider
        return self._tightened(record, self.widening)

    def _has_room_for(self, widening: Backoff) -> bool:
        rows, rates = widening.rows[:, : self.tube.slack.shape[1]], self.design.model.rates
        fits_rates = self.tube.changes + widening.rates <= rates
        return bool((self.tube.slack >= rows).all() and fits_rates.all())

    def _tightened(self, record: Json, more: Backoff) -> Design | None:
        plant, plan = self.plant, self.plan
        program, nominal = self.program or Program(plant, plan.states[0]), Nominal.of(plan)
        # A plan for the tube's centre is no path of the model. What it differs by stays as it is.
        drift = plan.states[1:] - plant.along(plant.motion, plan.states, plan.inputs).value[:-1]
        before = attempt(program, nominal, self.design.record).needed
        needed = before and Backoff(before.rows + more.rows, before.rates + more.rates)
        backoff = None
        for round_number in range(Tolerance.ROUNDS):
            if needed is None or (more.rows / program.row_scale).max() > Tolerance.MOST_SHORTFALL:
                return None
            backoff = replace(next_backoff(needed, backoff, round_number), drift=drift)
            nominal = program.solve(backoff, nominal.states, nominal.inputs, 1.0, plan.inputs)
            path = {
                "states": planned_readings(plant, nominal.states).tolist(),
                "inputs": nominal.inputs.tolist(),
            }
            tried = attempt(program, nominal, record | {"plan": record["plan"] | path})
            if tried.accepted or nominal.is_infeasible:
                return self._proved(tried)
            needed = tried.needed
        return None

    def _proved(self, tried: Attempt) -> Design | None:
        """Checked anew against the user's problem, without the rows that only guided the search."""
        found = design_of(self.design.model.problem, tried.design.record)
        return None if found.failure else found
