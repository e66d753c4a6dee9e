"""The search for an input whose every outcome lies in the tube, and for a witness of that."""

from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from certify.control.actions import Action, Witness
from certify.design.targets import EDGE, targets_of
from certify.symbolic.linear_programs import LinearSolver
from certify.symbolic.plant import Linearised, Plant
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.rounding import Array
from proofs_checks.verdict import Unproved
from proofs_checks.zonotopes import Zonotope

RESERVES = (2e-3, 3e-2, 0.25)  # the share of the tube left for what the linear model misses
# With each reserve, the move of the input, as a share of its range, that ends the relinearising.
SETTLED_MOVES = (3e-2, 1e-3, 3e-2 / 900)
NO_MOVE = 1e-6  # an input this near the plan's, as a share of its range, is not worth a witness


@dataclass(frozen=True)
class Request:
    k: int
    state: Array
    previous: Array | None
    safe: Array  # the plan's own input
    wanted: Array
    blend: bool  # whether to move only along the line from `wanted` to `safe`


class Guard:
    def __init__(self, plant: Plant, design: FeedbackDesign) -> None:
        assert design.plan
        self.plan = design.plan
        self.plant, self.design, self.solver = plant, design, LinearSolver()
        self.errors, self.guarded = design.stepper.errors.hi, design.guarded
        self.sections = [section[self.guarded] for section in design.sections]
        model = plant.model
        self.joint = model.controlled & np.array(
            [row.kind != "input" for row in model.rows], dtype=bool
        )
        self.targets = targets_of(plant, design)

    def admit(self, request: Request, deadline: float) -> Action | None:
        """The wanted input if it passes. Else the furthest blend, or the nearest input."""
        k, state, safe, blend = request.k, request.state, request.safe, request.blend
        moved, taken = request.wanted, None
        for attempt, (reserve, settled_move) in enumerate(
            zip(RESERVES, SETTLED_MOVES, strict=True)
        ):
            for _ in range(2 + attempt):
                is_late = perf_counter() > deadline
                if is_late or (found := self._move(request, moved, reserve, taken)) is None:
                    return None
                settled = self._distance(found[0], moved) < settled_move
                moved, place = found
                if settled:
                    break
            if blend and self._distance(moved, safe) < NO_MOVE:
                return None
            try:
                outcome = self.design.outcome(k, tuple(state), tuple(moved))
            except Unproved:
                return None
            if not (outcome.between >= self.design.floors).all():
                # The programs know nothing of the instants between samples, so give way blindly.
                moved = (moved + safe) / 2
                request = replace(request, wanted=moved)
                continue
            witness, taken = self._witness(k, outcome.landing[self.guarded], place)
            if witness:
                return Action("local", moved, witness)
        return None

    def _distance(self, one: Array, other: Array) -> float:
        return float(np.abs((one - other) / self.plant.input_scale).max())

    def _move(
        self, request: Request, about: Array, reserve: float, taken: Array | None
    ) -> tuple[Array, Array] | None:
        """An input and its place, on the model linearised at the input `about`.

        `taken` is the part of the tube's box that the checker's last enclosure needed.
        """
        k, state, safe, wanted, blend = (
            request.k,
            request.state,
            request.safe,
            request.wanted,
            request.blend,
        )
        plant, target, section = self.plant, self.targets[k], self.sections[k + 1]
        step = plant.linearise(
            plant.motion, state, about, plant.disturbances.middle, plant.clocks[k]
        )
        step = Linearised(*(part[self.guarded] for part in vars(step).values()))
        if taken is None:
            spread = np.hstack([self._pushes(step, section.generators), step.x * self.errors])
            unmatched = spread[:, : target.mixing.shape[1]] - section.generators @ target.mixing
            taken = np.abs(unmatched).sum(axis=1) + target.remainder
        box, room = (
            (section.box - taken).clip(min=0) * (1 - reserve**0.5),
            target.room * (1 - reserve),
        )
        offset = step.value + step.u @ (wanted - about) - section.centre
        slopes, least = self._input_rows(request, about, step, reserve)
        least = least - slopes @ wanted
        place = (target.inverse @ offset).clip(-room, room)
        if (np.abs(offset - section.generators @ place) <= box).all() and (least <= 0).all():
            return wanted, place
        moves = (
            (safe - wanted)[:, None]
            if blend
            else np.hstack([np.diag(plant.working.radius), -np.diag(plant.working.radius)])
        )
        count = moves.shape[1]
        sizes = np.abs(slopes) @ plant.input_scale + 1e-300
        landing = np.hstack([step.u @ moves, -section.generators]) / target.radius[:, None]
        matrix = np.vstack(
            [landing, np.pad(slopes @ moves / sizes[:, None], ((0, 0), (0, len(room))))]
        )
        lows = np.append((-box - offset) / target.radius, least / sizes)
        highs = np.append((box - offset) / target.radius, np.full(len(least), np.inf))
        bounds = (
            np.append(np.zeros(count), -room),
            np.append(np.full(count, 1.0 if blend else 2.0), room),
        )
        found = self.solver.minimise(
            np.append(np.ones(count), 0 * room), bounds, matrix, (lows, highs)
        )
        return (
            None
            if found is None
            else (plant.inputs.clip(wanted + moves @ found[:count]), found[count:])
        )

    def _pushes(self, step: Linearised, generators: Array) -> Array:
        """The disturbances' columns.

        In continuous time the tube's own, one for each substep, stand in.
        """
        if self.plant.model.continuous:
            return generators[:, : self.design.stepper.disturbed]
        return np.asarray(step.w * self.plant.disturbances.radius)

    def _input_rows(
        self, request: Request, about: Array, step: Linearised, reserve: float
    ) -> tuple[Array, Array]:
        """Input limits, rates and joint constraints as slopes @ u >= least."""
        k, state, previous = request.k, request.state, request.previous
        plant, model, plan = self.plant, self.plant.model, self.plan
        lo, hi, rated = plant.inputs.lo, plant.inputs.hi, np.isfinite(model.rates)
        if previous is not None:
            lo, hi = (
                np.maximum(lo, previous - model.rates * (1 - EDGE)),
                np.minimum(hi, previous + model.rates * (1 - EDGE)),
            )
        slopes, least = [np.eye(plant.m), -np.eye(plant.m)], [lo, -hi]
        if rated.any() and k + 1 < plant.steps:
            gain, aim = plan.gains[k + 1, :, self.guarded], plan.states[k + 1, self.guarded]
            turn = gain @ step.u - np.eye(plant.m)
            change = plan.inputs[k + 1] + gain @ (step.value - step.u @ about - aim)
            noise = (
                np.abs(gain @ step.w) @ plant.disturbances.radius
                + (np.abs(gain @ step.x) + np.abs(plan.gains[k + 1])) @ self.errors
            )
            slopes += [turn[rated], -turn[rated]]
            least += [
                (noise - model.rates * (1 - reserve) - side * change)[rated] for side in (1, -1)
            ]
        if (joint := self.joint & model.active[k]).any():
            rows = plant.linearise(
                model.slacks, state, about, plant.disturbances.middle, plant.clocks[k]
            )
            noise = np.abs(rows.w) @ plant.disturbances.radius + np.abs(rows.x) @ self.errors
            slopes.append(rows.u[joint])
            least.append(
                (
                    noise
                    + 0.1 * reserve * np.abs(rows.u) @ plant.working.radius
                    + rows.u @ about
                    - rows.value
                )[joint]
            )
        return np.vstack(slopes), np.concatenate(least)

    def _witness(self, k: int, inner: Zonotope, place: Array) -> tuple[Witness | None, Array]:
        """Tests the place on the checker's own enclosure, and seeks a better one if it fails."""
        target, section = self.targets[k], self.sections[k + 1]
        mixing = (
            self._rescaled(target.mixing, inner.generators, section.generators)
            if self.errors.any()
            else target.mixing
        )
        taken = inner.box + np.abs(inner.generators - section.generators @ mixing).sum(axis=1)
        if not section.contains(inner, np.column_stack([place, mixing])):
            offset, spare = inner.centre - section.centre, 0.99 * (section.box - taken).clip(min=0)
            limits = (offset - spare) / target.radius, (offset + spare) / target.radius
            matrix = section.generators / target.radius[:, None]
            found = self.solver.minimise(0 * place, (-target.room, target.room), matrix, limits)
            if found is None or not section.contains(inner, np.column_stack([found, mixing])):
                return None, taken
            place = found
        return Witness(place, mixing), taken

    def _rescaled(self, mixing: Array, inner: Array, outer: Array) -> Array:
        """Near the tube's edge the checker narrows the sensor's box, so its columns shrink."""
        reached = outer @ mixing
        shares = (inner * reached).sum(axis=0) / (np.square(reached).sum(axis=0) + 1e-300)
        return np.asarray(
            mixing
            * np.where(
                np.arange(len(shares)) < self.design.stepper.disturbed, 1.0, shares.clip(0, 1)
            )
        )
