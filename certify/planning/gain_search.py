"""Step 5 of the design loop: every gain optimised at once, when no Riccati gains give a fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from certify.planning.attempts import Attempt
from certify.planning.gains import GainChoice, Rooms
from certify.planning.nlp import Backoff, Nominal, Program
from certify.planning.search_state import SearchState
from certify.planning.surrogate import Surrogate, Trace
from certify.planning.thresholds import NEGLIGIBLE, RATE_LIMITED_STEPS, GainOptimisation, Observing
from certify.planning.tightening import fixed_gains, tightening_rounds
from proofs_checks.rounding import Array


@dataclass(frozen=True)
class Optimum:
    gains: Array
    inputs: Array  # the nominal inputs, shifted to where the tube has room
    shortfall: float  # that the surrogate predicts, as a share of the room; negative if it fits


def optimise_gains(state: SearchState, nominal: Nominal, choice: GainChoice) -> Iterator[Attempt]:
    """Step 5. Optimises the gains on the surrogate, which each answer of the checker corrects."""
    return optimised_attempts(state, nominal, choice.gains, choice.tuner.rooms, GainOptimisation)


def optimised_attempts(
    state: SearchState, nominal: Nominal, gains: Array, rooms: Rooms, effort: type[GainOptimisation]
) -> Iterator[Attempt]:
    state.keep_remainders()
    correction = np.zeros_like(rooms.sizes)  # the checker's back-off, less the surrogate's
    last_shortfall = np.inf
    for _ in range(effort.ROUNDS):
        surrogate = state.surrogate(nominal)
        affordable = int(GainOptimisation.WORK / surrogate.work)
        if affordable < GainOptimisation.LEAST_ITERATIONS:
            return
        state.progress("Optimising the gains")
        search = GainSearch(state.program, surrogate, rooms, gains, correction)
        optimum = search.run(min(affordable, effort.MOST_ITERATIONS))
        gains, state.predicted_shortfall = optimum.gains, optimum.shortfall
        nominal = _plan_near(optimum, state, surrogate, rooms, correction)

        rounds = tightening_rounds(state, nominal, fixed_gains(gains), optimum.inputs)
        most_tries = effort.TRIES_IF_SHORT if optimum.shortfall > 0 else effort.TRIES
        failed = []
        for tried in islice(rounds, most_tries):
            yield tried
            failed.append(tried)

        closest = min(failed, key=lambda tried: tried.shortfall)
        if closest.needed:
            nominal = closest.nominal
            estimate = state.surrogate(nominal).widths(gains).needed
            correction = _correction(closest.needed, estimate, rooms)
        elif np.isfinite(last_shortfall):
            return  # even a later round does not see what makes the tube break off
        if _is_futile(optimum.shortfall, last_shortfall):
            return
        last_shortfall = optimum.shortfall


def _plan_near(
    optimum: Optimum, state: SearchState, surrogate: Surrogate, rooms: Rooms, correction: Array
) -> Nominal:
    """A plan of the nonlinear model near the optimum's inputs, backed off for its gains."""
    estimate = surrogate.widths(optimum.gains).needed
    # Asking the program for more than the search found would send the plan far astray.
    easing = GainOptimisation.EASING * max(optimum.shortfall, 0) * rooms.sizes
    backoff = Backoff((estimate.rows + correction - easing).clip(min=0), estimate.rates)
    return state.program.solve(
        backoff,
        surrogate.nominal.states,
        optimum.inputs,
        state.proximal_weight,
        reference=optimum.inputs,
    )


def _correction(needed: Backoff, estimate: Backoff, rooms: Rooms) -> Array:
    """What the surrogate's back-off from each row lacked, within limits."""
    least = -GainOptimisation.MOST_CORRECTION * estimate.rows
    most = estimate.rows + GainOptimisation.MOST_CORRECTION * rooms.sizes
    return np.asarray((needed.rows - estimate.rows).clip(least, most))


def _is_futile(shortfall: float, last_shortfall: float) -> bool:
    stalled = shortfall > GainOptimisation.PROGRESS * last_shortfall
    still_far = shortfall > GainOptimisation.NEARLY_FITS
    return shortfall > GainOptimisation.HOPELESS or (stalled and still_far)


class GainSearch:
    """Minimises a soft maximum of the shortfalls, over the gains and a shift of the nominal inputs.

    The shift only tells which rows can give way: the program then finds the plan anew.
    """

    def __init__(
        self, program: Program, surrogate: Surrogate, rooms: Rooms, gains: Array, correction: Array
    ) -> None:
        plant = program.plant
        self.plant, self.surrogate, self.rooms = plant, surrogate, rooms
        self.first_gains = gains
        self.movable, self.rate_limited = program.movable, program.rate_limited
        self.slack = np.nan_to_num(surrogate.rows.value) - correction
        self.changes = np.diff(surrogate.nominal.inputs, axis=0, prepend=plant.idle[None])

        # L-BFGS works in units in which every variable moves an input by a like share of its range.
        radii = surrogate.widths(gains, with_remainders=False).radii[:-1]
        floor = GainOptimisation.LEAST_RADIUS_OF_MEAN * radii.mean(axis=0).clip(max=plant.scale)
        radii = np.maximum(np.minimum(radii, plant.scale), floor) + NEGLIGIBLE * plant.scale
        self.shift_units = np.minimum(plant.working.radius, RATE_LIMITED_STEPS * plant.model.rates)
        self.gain_units = GainOptimisation.GAIN_UNIT * self.shift_units[:, None] / radii[:, None, :]
        self.shift_units[plant.updates] = 0
        of_estimates = Observing.GAIN_UNIT * GainOptimisation.GAIN_UNIT * radii[:, plant.kept, None]
        self.gain_units[:, plant.updates] = of_estimates / radii[:, None, :]
        self.gain_units *= plant.is_known[:, None, :]

    def run(self, iterations: int) -> Optimum:
        """L-BFGS on ever sharper soft maxima, each from the last one's optimum."""
        from scipy.optimize import minimize

        nominal_inputs = self.surrogate.nominal.inputs
        if not (self.movable.any() or self.rate_limited.any()):
            return Optimum(self.first_gains, nominal_inputs, -np.inf)
        options = {
            "maxiter": iterations,
            "maxfun": GainOptimisation.EVALUATIONS_PER_ITERATION * iterations,
            "maxcor": GainOptimisation.MEMORY,
            "ftol": GainOptimisation.TOLERANCE,
        }
        point = np.zeros(self.first_gains.size + self.changes.size)
        for sharpness in GainOptimisation.SHARPNESS:
            point = minimize(
                self._loss, point, args=(sharpness,), jac=True, method="L-BFGS-B", options=options
            ).x
            gains, shifts = self._unpack(point)
            states, inputs = self._response(shifts)
            needed = self.surrogate.widths(gains, traces=[]).needed  # unreduced, as in the loss
            worst = float(self._shortfalls(needed, states, inputs).max())
            winnable = GainOptimisation.SOFT_MAXIMUM_GAP / sharpness + GainOptimisation.NEAR_MISS
            if worst < GainOptimisation.ENOUGH_MARGIN or worst > winnable:
                break
        return Optimum(gains, nominal_inputs + inputs[:-1], worst)

    def _unpack(self, point: Array) -> tuple[Array, Array]:
        """The gains and the shifts that a point of the search stands for."""
        gain_steps, shifts = np.split(point, [self.first_gains.size])
        gains = self.first_gains + self.gain_units * gain_steps.reshape(self.first_gains.shape)
        return gains, self.shift_units * shifts.reshape(self.plant.steps, -1)

    def _response(self, shifts: Array) -> tuple[Array, Array]:
        """How far the shifts move the plan's states and inputs, in the linearised closed loop."""
        plant, step = self.plant, self.surrogate.step
        states, inputs = np.zeros((plant.steps + 1, plant.n)), np.zeros((plant.steps + 1, plant.m))
        for k in range(plant.steps):
            inputs[k] = self.first_gains[k] @ states[k] + shifts[k]
            states[k + 1] = step.x[k] @ states[k] + step.u[k] @ inputs[k]
        return states, inputs

    def _response_adjoint(self, by_states: Array, by_inputs: Array) -> Array:
        """A gradient in the shifts, from one in the states and inputs of `_response`."""
        step, by_shifts, costate = self.surrogate.step, np.zeros_like(by_inputs[:-1]), by_states[-1]
        for k in reversed(range(self.plant.steps)):
            by_shifts[k] = by_inputs[k] + step.u[k].T @ costate
            costate = by_states[k] + step.x[k].T @ costate + self.first_gains[k].T @ by_shifts[k]
        return by_shifts

    def _shortfalls(self, needed: Backoff, states: Array, inputs: Array) -> Array:
        """As shares of the room: of the rows, then of rising inputs, then of falling inputs."""
        rows, rooms, limited = self.surrogate.rows, self.rooms, self.rate_limited
        from_states = np.einsum("kri,ki->kr", rows.x, states)
        from_inputs = np.einsum("kri,ki->kr", rows.u, inputs)
        slack = self.slack + from_states + from_inputs
        changes = self.changes + np.diff(inputs[:-1], axis=0, prepend=0)
        of_rows = ((needed.rows - slack) / rooms.sizes)[self.movable]
        rising = (needed.rates + changes)[limited] / rooms.rates[limited] - 1
        falling = (needed.rates - changes)[limited] / rooms.rates[limited] - 1
        return np.concatenate([of_rows, rising, falling])

    def _shortfalls_adjoint(self, by_shortfalls: Array) -> tuple[Backoff, Array]:
        """Gradients in the back-off and in the inputs' changes, from one in `_shortfalls`."""
        plant, rooms, limited = self.plant, self.rooms, self.rate_limited
        of_rows, of_rates = np.split(by_shortfalls, [self.movable.sum()])
        rising, falling = of_rates.reshape(2, -1) / rooms.rates[limited]
        by_backoff, by_changes = Backoff.none(plant), np.zeros((plant.steps + 1, plant.m))
        by_backoff.rows[self.movable] = of_rows / rooms.sizes[self.movable]
        by_backoff.rates[limited] = rising + falling
        by_changes[:-1][limited] = rising - falling
        return by_backoff, by_changes

    def _loss(self, point: Array, sharpness: float) -> tuple[float, Array]:
        """The soft maximum plus a penalty on moving the plan, and its gradient."""
        plant, rows = self.plant, self.surrogate.rows
        gains, shifts = self._unpack(point)
        traces: list[Trace] = []
        needed = self.surrogate.widths(gains, traces=traces).needed
        states, inputs = self._response(shifts)
        worst, by_shortfalls = _soft_maximum(self._shortfalls(needed, states, inputs), sharpness)
        penalty = GainOptimisation.SHIFT_PENALTY / plant.steps
        moved = np.square(states / plant.scale).sum() + np.square(inputs / plant.input_scale).sum()
        value = np.nan_to_num(worst + penalty / 2 * moved, nan=GainOptimisation.UNDEFINED_LOSS)

        by_backoff, by_changes = self._shortfalls_adjoint(by_shortfalls)
        by_states = penalty * states / plant.scale**2
        by_states -= np.einsum("kr,kri->ki", by_backoff.rows, rows.x)
        by_inputs = penalty * inputs / plant.input_scale**2
        by_inputs -= np.einsum("kr,kri->ki", by_backoff.rows, rows.u)
        by_inputs[:-1] -= np.diff(by_changes, axis=0)
        by_gains, _ = self.surrogate.gradient(gains, traces, by_backoff)
        by_shifts = self._response_adjoint(by_states, by_inputs)
        gradient = np.append(by_gains * self.gain_units, by_shifts * self.shift_units)
        return float(value), np.nan_to_num(gradient, posinf=0, neginf=0)


def _soft_maximum(values: Array, sharpness: float) -> tuple[float, Array]:
    """The log-sum-exp of arcsinh(values), and its gradient.

    The arcsinh keeps a tube that blows up from swamping the line search.
    """
    compressed = np.arcsinh(values)
    shares = np.exp(sharpness * (compressed - compressed.max()))
    maximum = compressed.max() + np.log(shares.sum()) / sharpness
    return maximum, shares / (shares.sum() * np.hypot(1, values))
