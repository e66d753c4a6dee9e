"""New plans in mid-run: from where the plant may be, to step N or back into the held set.

It reuses one nonlinear program for every step, with the steps before the present one pinned. The
surrogate says how far to back off, and the checker's own tube corrects that if it refuses a plan.
"""

from dataclasses import dataclass, replace

import numpy as np

from certify.planning.attempts import planned_readings
from certify.planning.gains import Rooms, Tuner, riccati
from certify.planning.nlp import Backoff, Nominal, Present, Program
from certify.planning.surrogate import Remainders, Surrogate
from certify.planning.thresholds import HUGE, Replanning
from certify.symbolic.laws import reading_of
from certify.symbolic.plant import Plant
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.plans import Plan
from proofs_checks.replans import Outlook
from proofs_checks.rounding import Array
from proofs_checks.rows import Row
from proofs_checks.zonotopes import Zonotope

HOLDING_STEP = 1  # the present, in the holding model: step 0 has the last input, for the rates


@dataclass(frozen=True)
class Situation:
    """All that a new plan starts from."""

    k: int
    possible: Zonotope  # the states that the plant may be in
    previous: Array | None  # the last input
    plan: Plan | None  # the one that was followed last
    deadline: float


@dataclass(frozen=True)
class Draft:
    """A path and its gains over all of the program's steps. Those before `step` mean nothing."""

    step: int
    nominal: Nominal
    gains: Array

    @property
    def input(self) -> Array:
        return np.asarray(self.nominal.inputs[self.step])

    def plan_after(self, plant: Plant, k: int) -> Plan:
        """The steps after the present one, which is step k of the run."""
        parts = (planned_readings(plant, self.nominal.states), self.nominal.inputs, self.gains)
        states, inputs, gains = (part[self.step + 1 :] + 0.0 for part in parts)  # no -0.0 is left
        return Plan(states, inputs, gains, k + 1)


def holding_model(design: Design) -> Model:
    """The task after step N: keep the region at every step, and end in the held set."""
    task, steps = design.model, Replanning.HOLDING_STEPS

    def moved(row: Row) -> Row:
        if row.kind == "entry":
            return replace(
                row, first=steps - task.steps + row.first, last=steps - task.steps + row.last
            )
        if not row.forever:
            return replace(
                row, first=1, last=0
            )  # no step at all; it keeps its place among the rows
        return replace(row, first=0, last=steps - bool(row.node.depends & task.mask(task.u)))

    model = task.with_rows([])
    model.steps, model.rows, model.delay = steps, [moved(row) for row in task.rows], 0
    # Only the cost may still read a signal, and a signal keeps its last value.
    model.signals = {name: values[-1:] * (steps + 1) for name, values in task.signals.items()}
    vars(model).pop("clocks", None)
    return model


class Replanner:
    """For the steps before N or, if it `is_holding`, for those from N on."""

    def __init__(self, design: Design, is_holding: bool) -> None:
        self.design, self.is_holding = design, is_holding
        self.plant = plant = Plant(holding_model(design)) if is_holding else Plant.of(design)
        self.past = self._any_path()
        self.program = Program(plant, self.past.states[0], stoppable=True)
        self.remainders = Remainders(plant)
        self.tolerance = design.allowance.per_step - plant.stated_tolerance
        self.is_proved = np.array([row.kind != "entry" for row in plant.model.rows], dtype=bool)
        plant.compiled(plant.motion)  # so that no step waits for it

    def _any_path(self) -> Nominal:
        """The model is defined along it, which is all that the pinned steps need."""
        plant, design = self.plant, self.design
        if design.plan and not self.is_holding:
            return Nominal.of(design.plan)
        state, applied = plant.start, plant.rest
        if design.hold:
            state, applied = design.hold.centre, design.hold.plan.inputs[0]
        states, inputs = np.tile(state, (plant.steps + 1, 1)), np.tile(applied, (plant.steps, 1))
        return Nominal.of(Plan(states, inputs, np.zeros(0)))

    def following(self, now: Situation, applied: Array) -> Draft:
        """This input, then the last plan's law within the input limits, with no disturbance."""
        plant, step = self.plant, HOLDING_STEP if self.is_holding else now.k
        states, inputs = self.past.states.copy(), self.past.inputs.copy()
        gains = np.zeros((plant.steps, plant.m, plant.n))
        states[step], inputs[step] = now.possible.centre, applied
        for j in range(step, plant.steps):
            if j > step and (plan := self._plan_at(now, now.k + j - step)):
                i = now.k + j - step - plan.first
                gains[j] = plan.gains[i]
                inputs[j] = plant.inputs.clip(
                    plan.inputs[i] + gains[j] @ (reading_of(plant, j, states[j]) - plan.states[i])
                )
            states[j + 1] = plant.step(j, states[j], inputs[j], plant.disturbances.middle)
        if not (np.abs(states - self.past.states) < Replanning.DIVERGED * plant.scale).all():
            states[step + 1 :], inputs[step + 1 :] = (
                self.past.states[step + 1 :],
                self.past.inputs[step + 1 :],
            )
        return Draft(step, replace(self.past, states=states, inputs=inputs), gains)

    def _plan_at(self, now: Situation, k: int) -> Plan | None:
        if now.plan and k < now.plan.end:
            return now.plan
        return self.design.hold.law_at(k) if self.design.hold and self.is_holding else None

    def may_be_safe(self, now: Situation, draft: Draft) -> bool:
        """A quick estimate, which spares the checker a tube that is sure to fail."""
        surrogate = self._surrogate(now, draft)
        needed = surrogate.widths(draft.gains, tolerance=self.tolerance).needed
        counts = self.plant.model.active & self.is_proved
        counts[: draft.step + 1] = False
        is_short = surrogate.rows.value < Replanning.SURELY_NEEDED * needed.rows
        return not (is_short & counts).any()

    def _surrogate(self, now: Situation, draft: Draft) -> Surrogate:
        return Surrogate(self.plant, self.remainders, now.possible, draft.nominal, draft.step)

    def with_last_gains(self, now: Situation, draft: Draft) -> Draft:
        """They suit a path that is near the last plan's."""
        return draft

    def with_no_gains(self, now: Situation, draft: Draft) -> Draft:
        """Feedback takes part of each input's range, which a plan at its limit cannot spare."""
        return replace(draft, gains=0 * draft.gains)

    def with_own_gains(self, now: Situation, draft: Draft) -> Draft:
        """Riccati gains along the draft, for one that is far from the last plan."""
        surrogate = self._surrogate(now, draft)
        no_multipliers = np.zeros(self.plant.model.active.shape)
        tuner = Tuner(self.program, Rooms(self.program, surrogate.rows.value), no_multipliers)
        gains = riccati(surrogate, tuner.sweep(surrogate).weights)
        gains[: draft.step + 1] = 0
        return replace(draft, gains=gains)

    def backoff(self, now: Situation, draft: Draft) -> Backoff | None:
        """What the draft's tube should take. None if it cannot fit between some pair of limits."""
        surrogate = self._surrogate(now, draft)
        needed = surrogate.widths(draft.gains, tolerance=self.tolerance).needed
        if not (needed.rows <= Rooms(self.program, surrogate.rows.value).half_widths).all():
            return None
        padded = needed.scaled(Replanning.PADDING)
        padded.rows[draft.step + 1 :] += Replanning.LEAST_BACKOFF * self.program.row_scale
        return padded

    def corrected(self, backoff: Backoff, draft: Draft, refused: Outlook) -> Backoff:
        """Each row that the checker found short is backed off by that much more, and a little."""
        rows, rates, step = backoff.rows.copy(), backoff.rates.copy(), draft.step
        slack = np.nan_to_num(refused.slack[: len(rows) - step], nan=np.inf)
        changes = np.array(refused.changes[: len(rates) - step - 1])
        if len(slack):
            taken = self.program.nominal_rows(draft.nominal)[step : step + len(slack)] - slack
            part = rows[step : step + len(slack)]
            np.fmax(part, Replanning.CORRECTION * taken.clip(max=HUGE), out=part)
        if len(changes):
            span = slice(step + 1, step + 1 + len(changes))
            taken = changes - self.program.nominal_changes(draft.nominal)[span]
            rates[span] = np.fmax(rates[span], Replanning.CORRECTION * taken)
        return Backoff(rows, rates)

    def solve(
        self, now: Situation, draft: Draft, backoff: Backoff, wanted: Array | None, pinned: bool
    ) -> Draft:
        """A plan whose input is `wanted` if `pinned`, or else is nearest to it.

        With none wanted, it is the cheapest plan. If no plan keeps the limits, it is the nearest.
        """
        guess, step = draft.nominal, draft.step
        present = Present(step, now.previous, wanted if pinned else None, now.deadline)
        reference, emphasis = None, None
        if wanted is not None:
            reference, emphasis = guess.inputs.copy(), np.ones(self.plant.steps)
            reference[step] = wanted
            emphasis[step + 1 :] = 1.0 if pinned else Replanning.LATER_EMPHASIS
        effort_weight = float(wanted is not None)
        nominal = self.program.solve(
            backoff, guess.states, guess.inputs, effort_weight, reference, emphasis, present
        )
        if pinned:
            nominal.inputs[step] = wanted  # to the last digit, which scaling may have changed
        return replace(draft, nominal=nominal)
