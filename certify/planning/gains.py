"""Riccati gains, with weights that come from the problem's ranges, limits and multipliers."""

from dataclasses import dataclass, replace
from itertools import islice, product

import numpy as np

from certify.planning.nlp import Backoff, Nominal, Program
from certify.planning.observers import with_observer
from certify.planning.surrogate import Surrogate, Trace
from certify.planning.thresholds import (
    HUGE,
    NEGLIGIBLE,
    RATE_LIMITED_STEPS,
    TINY,
    GainTuning,
    Observing,
)
from proofs_checks.model import Model
from proofs_checks.rounding import Array


class Rooms:
    """How far the tube may reach from the plan toward each limit, by step.

    Attributes:
        half_widths: Half the distance between a row and its opposite; infinite if it has none,
            since the plan can then back off as far as it needs.
        sizes: The same, with the row's scale in place of infinity, for use as a unit.
        rates: Each input's rate limit; infinite where there is none.
    """

    def __init__(self, program: Program, slacks: Array) -> None:
        model = program.model
        half_widths = np.full(model.active.shape, np.inf)
        for factors in _parallel_rows(model):
            below, above = np.full((2, len(slacks)), np.inf)  # to the nearest limit on each side
            for i, factor in factors.items():
                distance = np.where(model.active[:, i], slacks[:, i] / abs(factor), np.inf)
                nearest = below if factor > 0 else above
                np.minimum(nearest, distance, out=nearest)
            for i, factor in factors.items():
                half_widths[:, i] = (below + above) / 2 * abs(factor)
        self.half_widths = np.where(model.active & (half_widths > 0), half_widths, np.inf)
        self.sizes = np.where(np.isfinite(self.half_widths), self.half_widths, program.row_scale)
        self.rates = np.where(program.rate_limited, model.rates.clip(min=TINY), np.inf)


def _parallel_rows(model: Model) -> list[dict[int, float]]:
    """Groups of rows that bound the same expression: each row's index, and its factor on it."""
    by_direction: dict[object, dict[int, float]] = {}
    for i, row in enumerate(model.rows):
        factor = next((weight for weight, _ in row.node.terms if weight), 0)
        if factor:
            direction = tuple((part, weight / factor) for weight, part in row.node.terms)
            by_direction.setdefault(direction, {})[i] = float(factor)
    return list(by_direction.values())


@dataclass(frozen=True)
class Weights:
    """Of the squared errors in each state, input, row and nonlinear argument, by step."""

    states: Array
    inputs: Array
    rows: Array
    arguments: Array
    doubt: float = 1.0  # an observer takes the sensors' errors for so many times their size

    def scaled(self, factor: float) -> "Weights":
        parts = (self.states, self.inputs, self.rows, self.arguments)
        states, inputs, rows, arguments = (factor * part for part in parts)
        return Weights(states, inputs, rows, arguments, self.doubt)

    def toward(self, other: "Weights", share: float) -> "Weights":
        """A blend: geometric, as weights span decades, but for arguments, which may have none."""

        def geometric(ours: Array, theirs: Array) -> Array:
            return ours ** (1 - share) * theirs**share

        return Weights(
            geometric(self.states, other.states),
            geometric(self.inputs, other.inputs),
            geometric(self.rows, other.rows),
            (1 - share) * self.arguments + share * other.arguments,
            self.doubt,
        )


def riccati(surrogate: Surrogate, weights: Weights) -> Array:
    """The time-varying LQR, worked in units of each signal's typical size."""
    plant, n = surrogate.plant, surrogate.plant.n
    units = np.append(plant.scale, plant.working.radius)
    step = surrogate.step_slopes[..., : len(units)] * units / plant.scale[:, None]  # [A B]
    stage_costs = _stage_costs(surrogate, weights, units)
    gains, cost_to_go = np.zeros((plant.steps, plant.m, n)), stage_costs[-1, :n, :n]
    for k in reversed(range(plant.steps)):
        total = stage_costs[k] + step[k].T @ cost_to_go @ step[k]
        try:
            gains[k] = -np.linalg.solve(total[n:, n:], total[n:, :n])
        except np.linalg.LinAlgError:
            continue
        gains[k, :, len(plant.model.own) :] *= plant.is_known[k, len(plant.model.own) :]
        closed = np.vstack([np.eye(n), gains[k]])
        cost_to_go = closed.T @ total @ closed
        # Symmetrised against rounding, and scaled down if it nears overflow.
        half = min(0.5, GainTuning.LARGEST_COST_TO_GO / np.abs(cost_to_go).max())
        cost_to_go = (cost_to_go + cost_to_go.T) * half
    gains = np.nan_to_num(gains * plant.working.radius[:, None] / plant.scale).clip(-HUGE, HUGE)
    return with_observer(surrogate, gains, weights.doubt) if plant.model.loop.estimated else gains


def _stage_costs(surrogate: Surrogate, weights: Weights, units: Array) -> Array:
    """The matrix [Q S; S' R] of each step, on states and inputs in these units."""
    plant, size = surrogate.plant, len(units)
    rows = surrogate.row_slopes[..., :size] * units
    costs = rows.swapaxes(1, 2) @ (rows * weights.rows[..., None])
    if weights.arguments.any():
        arguments = surrogate.arguments[..., :size] * units
        costs[:-1] += arguments.swapaxes(1, 2) @ (arguments * weights.arguments[..., None])
    scales = np.append(plant.scale, plant.input_scale)
    costs[:, range(size), range(size)] += np.hstack([weights.states, weights.inputs]) * scales**2
    return np.asarray(costs)


@dataclass(frozen=True)
class Trial:
    """A set of weights, and the surrogate's tube under their gains."""

    weights: Weights
    needed: Backoff
    radii: Array
    utilisation: float  # the largest share of a room that the tube takes; past 1 it does not fit
    overestimate: float  # the logarithm of the largest factor by which remainders widen the tube
    score: float  # lower is better

    @property
    def fits(self) -> bool:
        return self.utilisation < 1


@dataclass
class Tuner:
    """A sweep of plain weights, then iteratively reweighted least squares.

    The cost of a tube is about the sum of each row's width times its Lagrange multiplier. LQR
    minimises squares, so each row weighs its multiplier over its present width. A penalty is added
    to the multiplier where the tube fills the room between two limits.
    """

    program: Program
    rooms: Rooms
    multipliers: Array | None = None
    with_remainders: bool = True  # they hardly count in a tube that is cut into cells

    def update_multipliers(self, nominal: Nominal) -> None:
        """Takes in a plan's multipliers. Averaging them keeps the design loop from cycling."""
        relative = nominal.multipliers / max(abs(nominal.cost), GainTuning.LEAST_COST)
        latest = np.minimum(relative, GainTuning.MOST_MULTIPLIER / self.rooms.sizes)
        self.multipliers = latest if self.multipliers is None else (self.multipliers + latest) / 2

    def trial(self, surrogate: Surrogate, weights: Weights) -> Trial:
        """Estimates and scores the tube under these weights."""
        gains = riccati(surrogate, weights)
        needed, radii, _ = surrogate.widths(gains, self.with_remainders)
        linear_radii = surrogate.widths(gains, with_remainders=False).radii
        floor = NEGLIGIBLE * surrogate.plant.scale
        # Remainders are what makes a tube wider than the states that can really occur.
        overestimates = np.log((radii + floor) / (linear_radii + floor))
        of_rows = (needed.rows / self.rooms.half_widths)[self.program.movable]
        utilisation = float(np.append(of_rows, needed.rates / self.rooms.rates).max())

        for_backoff = np.log1p(np.sum(self.multipliers * needed.rows))
        for_width = GainTuning.RADIUS_WEIGHT * np.log(radii + floor).mean()
        for_remainders = GainTuning.WORST_OVERESTIMATE_WEIGHT * overestimates.max()
        for_remainders += GainTuning.MEDIAN_OVERESTIMATE_WEIGHT * np.median(overestimates)
        overuse = np.maximum(utilisation - GainTuning.FREE_UTILISATION, 0)
        for_overuse = GainTuning.UTILISATION_WEIGHT * overuse**2
        score = (for_backoff + for_width) + (for_remainders + for_overuse)
        score = float(np.nan_to_num(score, nan=np.inf))
        return Trial(weights, needed, radii, utilisation, float(overestimates.max()), score)

    def sweep(self, surrogate: Surrogate) -> Trial:
        """The best of some weights by Bryson's rule: one over the square of a signal's size.

        A state's size is how far the plan moves it, or how far inputs can.
        """
        plant = surrogate.plant
        travelled = np.maximum(plant.scale, np.ptp(surrogate.nominal.states, axis=0))
        reach = np.minimum(plant.input_scale, RATE_LIMITED_STEPS * plant.model.rates.clip(min=TINY))
        settings = product(GainTuning.AGGRESSIVENESS, (travelled, plant.scale))
        trials = []
        for aggressiveness, state_sizes in islice(settings, _affordable_trials(surrogate)):
            states = np.tile(state_sizes**-2.0, (plant.steps + 1, 1))
            inputs = np.tile((aggressiveness * reach) ** -2.0, (plant.steps + 1, 1))
            of_limits = GainTuning.INPUT_LIMIT_WEIGHT / aggressiveness**2
            rows = np.where(self.program.input_limits, of_limits, 1.0) * self.rooms.sizes**-2.0
            trials.append(self.trial(surrogate, Weights(states, inputs, rows, np.zeros(1))))
        if plant.model.loop.estimated:  # how far to trust the sensors, under the best few gains
            best = sorted(trials, key=lambda trial: trial.score)[: Observing.WEIGHTS_KEPT]
            for trial, doubt in product(best, Observing.DOUBTS):
                trials.append(self.trial(surrogate, replace(trial.weights, doubt=doubt)))
        return min(trials, key=lambda trial: trial.score)

    def improve(self, surrogate: Surrogate, trial: Trial, rounds: int) -> Trial:
        """The best trial in some rounds of reweighting: `trial` itself, if none is better."""
        best, rooms = trial, self.rooms
        row_penalties = np.zeros_like(trial.needed.rows)
        rate_penalties = np.zeros_like(trial.needed.rates)
        for round_number in range(min(rounds, _affordable_trials(surrogate))):
            reachable = GainTuning.TARGET_REDUCTION * trial.utilisation
            target = max(GainTuning.TARGET_UTILISATION, reachable)
            of_rows = trial.needed.rows / rooms.half_widths * self.program.movable
            of_rates = trial.needed.rates / rooms.rates
            row_penalties = _updated_penalties(row_penalties, of_rows / target)
            rate_penalties = _updated_penalties(rate_penalties, of_rates / target)

            present = trial.weights
            wanted = self._reweighted(surrogate, trial, row_penalties, rate_penalties)
            if round_number == 0:  # Riccati gains do not mind a common factor, but the blend does
                present = present.scaled(np.exp(np.log(wanted.states / present.states).mean()))
            trial = self.trial(surrogate, present.toward(wanted, GainTuning.RELAXATION))

            stalled = best.score < trial.score + GainTuning.STALLED_SCORE
            fits_well = best.utilisation < GainTuning.SETTLED_UTILISATION
            best = min(best, trial, key=lambda found: found.score)
            if stalled and fits_well and round_number >= GainTuning.LEAST_ROUNDS:
                break
        return best

    def _reweighted(
        self, surrogate: Surrogate, trial: Trial, row_penalties: Array, rate_penalties: Array
    ) -> Weights:
        """Weights under which the squared widths cost what the widths of `trial` really do."""
        plant, rooms = surrogate.plant, self.rooms
        base = GainTuning.NARROWNESS / plant.steps

        radii = np.minimum(trial.radii, GainTuning.MOST_RADIUS * plant.scale)
        floor = GainTuning.LEAST_RADIUS_OF_RMS * np.sqrt(np.square(radii).mean(axis=0))
        radii = np.maximum(radii, floor) + GainTuning.LEAST_RADIUS * plant.scale
        states = base / plant.n / radii**2

        # An input enters two changes: from the step before, and to the step after.
        of_changes = GainTuning.RATE_PENALTY_FACTOR * rate_penalties / rooms.rates**2
        zeros = 0 * of_changes[:1]
        inputs = np.vstack([of_changes, zeros]) + np.vstack([of_changes[1:], zeros, zeros])
        inputs += GainTuning.BASE_INPUT_WEIGHT * base / plant.input_scale**2

        widths = np.minimum(trial.needed.rows, GainTuning.MOST_WIDTH * rooms.sizes)
        active_steps = plant.model.active.sum(axis=0)
        floor = GainTuning.LEAST_WIDTH_OF_MEAN * widths.sum(axis=0) / active_steps
        widths += floor + NEGLIGIBLE * rooms.sizes
        of_limits = GainTuning.BASE_LIMIT_WEIGHT * base * self.program.input_limits
        penalties = row_penalties + of_limits + GainTuning.BASE_ROW_WEIGHT * base
        multipliers = self.multipliers + penalties / rooms.sizes

        arguments = _argument_weights(surrogate, trial, Backoff(multipliers, 0 * rate_penalties))
        return Weights(states, inputs, multipliers / widths, arguments)


@dataclass(frozen=True)
class GainChoice:
    """What step 2 of the design loop hands to the later steps."""

    gains: Array  # along the first plan, from the tuned weights
    tuned: Trial
    plain: Trial  # the sweep's best, to fall back on where the surrogate misled the tuning
    tuner: Tuner


def _affordable_trials(surrogate: Surrogate) -> int:
    """A trial takes two passes of the surrogate: with remainders, and without."""
    return max(GainTuning.LEAST_TRIALS, int(GainTuning.WORK / surrogate.work / 2))


def _argument_weights(surrogate: Surrogate, trial: Trial, multipliers: Backoff) -> Array:
    """Weights that narrow the tube where it enters a nonlinear operation, if that matters."""
    matters = trial.overestimate > GainTuning.NOTABLE_OVERESTIMATE
    if not (matters and surrogate.work < GainTuning.MOST_GRADIENT_WORK):
        return np.zeros(1)
    gains, traces = riccati(surrogate, trial.weights), list[Trace]()
    surrogate.widths(gains, traces=traces)
    _, by_radii = surrogate.gradient(gains, traces, multipliers)
    radii = np.array([trace.radii for trace in traces[:-1]])
    floor = GainTuning.LEAST_ARGUMENT_OF_MEAN * radii.mean(axis=0)
    return np.asarray(np.nan_to_num(by_radii.clip(min=0) / (radii + floor), posinf=0))


def _updated_penalties(penalties: Array, over_target: Array) -> Array:
    """A penalty grows while its limit's utilisation is over the target, and decays otherwise."""
    ratios = np.nan_to_num(over_target).clip(*GainTuning.PENALTY_RATIOS)
    started = np.where(ratios > 1, np.maximum(penalties, GainTuning.FIRST_PENALTY), penalties)
    return np.asarray(started * ratios**GainTuning.PENALTY_EXPONENT)
