"""The search for an equilibrium, a law, and as large a set as that law can hold in the region."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import casadi
import numpy as np
from scipy.linalg import LinAlgError, solve_discrete_lyapunov

from certify.planning.ipopt import Ipopt
from certify.planning.observers import observing
from certify.planning.thresholds import HUGE, RATE_LIMITED_STEPS, TINY, Hold
from certify.support.stopping import stop_if_overdue
from certify.symbolic import laws
from certify.symbolic.interrupts import interruptible
from certify.symbolic.plant import Linearised, Plant
from proofs_checks.graph import Node, Tape
from proofs_checks.hold import check_hold
from proofs_checks.model import Model
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.steps import Stepper
from proofs_checks.verdict import Unproved


@dataclass(frozen=True)
class Candidate:
    """A law and a parallelotope that returns into itself, in the linearised loop."""

    gain: Array  # on the reading
    edges: Array  # as large as the linearised loop allows
    least_size: float  # the share of that size below which the disturbances alone fill the set
    period: int


def states_that_matter(model: Model) -> Array:
    """Those that the region and the lasting rows depend on, directly or through the plant."""
    equations = model.equations.outputs
    needed = 0  # a mask, with a bit for each variable
    for row in model.rows:
        if row.forever:
            needed |= row.node.depends
    changing = model.x[: len(model.own) + len(model.memory.inputs) + len(model.loop.kept)]
    if model.is_observed:  # our controller may read any of them
        needed |= model.mask(changing)
    elif model.law:
        needed |= model.law.depends & model.mask(changing)
        needed |= Tape(model.reading.outputs[i] for i in model.outputs).depends
    for i, equation in enumerate(equations):
        # Left to itself, such a state might leave its equation's domain, or escape in finite time.
        if equation.partial or (model.continuous and _is_nonlinear_in(equation, i)):
            needed |= 1 << i
    for _ in equations:  # no chain of dependence is longer than this
        for i, equation in enumerate(equations):
            if needed >> i & 1:
                needed |= equation.depends
    return np.array([needed >> i & 1 for i in model.x], dtype=bool)


def _is_nonlinear_in(equation: Node, variable: int) -> bool:
    nodes = Tape([equation]).nodes
    return any(node.op not in ("var", "sum") and node.depends >> variable & 1 for node in nodes)


class HoldSearch:
    """Parallelotopes are screened on the linearised loop, then shrunk until the checker accepts."""

    def __init__(self, plant: Plant, stepper: Stepper, near: Array) -> None:
        self.plant, self.stepper, model = plant, stepper, plant.model
        self.lasting = model.rows_at(model.steps + 1)
        self.size = plant.scale.copy()
        for name, lo, hi in zip(model.hold.names, model.hold.lo, model.hold.hi, strict=True):
            self.size[model.states.names.index(name)] = float(hi - lo) / 2 or 1.0
        self.is_constant = np.append(np.zeros(len(model.own), bool), model.memory.is_constant)
        self.held = held = states_that_matter(model) & ~self.is_constant
        self.state, self.input = self._at_rest(near) if model.law else self._equilibrium(near)
        self.reading = laws.reading_of(plant, plant.steps, self.state)
        self.readings = laws.reading_slopes(plant, plant.steps, self.state)
        point = (self.state, self.input, plant.disturbances.middle, plant.clocks[-1])
        step, rows = (plant.linearise(tape, *point) for tape in (plant.motion, model.slacks))
        self.plant_slopes = np.hstack([step.x, step.u, step.w])[model.own]
        # From here on, only the held states count. A constant pushes them alike at every step.
        constants = plant.initial.radius * self.is_constant
        self.steady_pushes = (step.x[held] * constants)[:, self.is_constant]
        rows = replace(rows, value=rows.value - np.abs(rows.x) @ constants)
        self.step = Linearised(step.value[held], step.x[held][:, held], step.u[held], step.w[held])
        self.rows = replace(rows, x=rows.x[:, held])
        self.has_region = np.isin(model.states.names, model.hold.names)[held]
        self.size, self.n = self.size[held], int(held.sum())

    def _at_rest(self, near: Array) -> tuple[Array, Array]:
        """Where a given law takes the undisturbed plant."""
        plant, state, applied = self.plant, near, self.plant.rest
        for _ in range(Hold.SETTLING_STEPS):
            reading = laws.reading_of(plant, plant.steps, state)
            applied = np.nan_to_num(laws.inputs_for(plant, None, plant.steps, reading))
            state = plant.step(plant.steps, state, applied, plant.disturbances.middle)
            state = np.nan_to_num(state).clip(-HUGE, HUGE)
        return state, applied.clip(-HUGE, HUGE)

    @interruptible()
    def _equilibrium(self, near: Array) -> tuple[Array, Array]:
        """As far inside every limit at step N as can be, and otherwise near the plan's end."""
        plant, model = self.plant, self.plant.model
        unknown = casadi.SX.sym("z", plant.n + plant.m)
        sizes = np.append(self.size * ~self.is_constant, plant.own_working.radius)
        centre = np.append(near, plant.working.middle)
        signals = centre + sizes * unknown
        point = casadi.vertcat(signals, plant.disturbances.middle, plant.clocks[-1])
        rows = plant.linearise(
            model.slacks, near, plant.rest, plant.disturbances.middle, plant.clocks[-1]
        )
        reach = np.abs(np.hstack([rows.x, rows.u])) @ sizes
        applies = np.flatnonzero(model.rows_at(model.steps) & (reach > 0)).tolist()
        slack = plant.expression(model.slacks, point)[applies] / reach[applies]
        drift = (plant.expression(plant.motion, point) - signals[: plant.n]) * self.held / self.size
        ample = -Hold.SLACK_SHARPNESS * Hold.AMPLE_SLACK
        nearness_to_limits = casadi.logsumexp(casadi.vertcat(ample, -Hold.SLACK_SHARPNESS * slack))
        cost = nearness_to_limits + Hold.PROXIMAL_WEIGHT * casadi.sumsqr(unknown)
        # A penalty in place of equations: integrators make them dependent, and a bias may remain.
        cost += Hold.DRIFT_PENALTY * casadi.sumsqr(drift)
        solver = Ipopt("equilibrium", {"x": unknown, "f": cost})
        found = centre + sizes * solver.solve(x0=0).values
        return found[: plant.n], plant.inputs.clip(found[plant.n :])

    def _gain(self, aggressiveness: float, weight_of_others: float) -> Array:
        """The steady LQR gain, by iteration: that also copes with modes no input can move."""
        plant, size = self.plant, self.size
        room = np.minimum(self.input - plant.inputs.lo, plant.inputs.hi - self.input)
        room = np.minimum(room, plant.working.radius)
        room = np.minimum(room, RATE_LIMITED_STEPS * plant.model.rates)
        A, B = self.step.x * size / size[:, None], self.step.u * room / size[:, None]
        Q, R = (
            np.diag(np.where(self.has_region, 1.0, weight_of_others)),
            np.eye(plant.m) / aggressiveness**2,
        )
        value, gain = Q, np.zeros((plant.m, self.n))
        for _ in range(Hold.RICCATI_ITERATIONS if plant.m else 0):
            gain = -np.linalg.lstsq(R + B.T @ value @ B, B.T @ value @ A, rcond=None)[0]
            before, value = value, Q + A.T @ value @ (A + B @ gain)
            diverged = not np.abs(value).max() < Hold.RICCATI_DIVERGED
            if diverged or np.allclose(before, value, rtol=Hold.RICCATI_TOLERANCE):
                break
        return self._on_reading((gain * room[:, None] / size) @ np.eye(plant.n)[self.held])

    def _on_reading(self, gain: Array) -> Array:
        """Through a steady observer, if some state has no sensor."""
        plant, found = self.plant, gain
        errors = np.diag(Hold.NOISE_FLOOR * plant.scale[plant.model.own])
        floor = np.diag(self.stepper.allowance.per_step[plant.model.own])
        for _ in range(Hold.OBSERVER_ITERATIONS if plant.model.loop.estimated else 0):
            found, errors = observing(
                plant, plant.steps, self.plant_slopes, self.readings, gain, errors, 1
            )
            errors = np.hstack([errors, floor])
        return np.asarray(np.nan_to_num(found).clip(-HUGE, HUGE))

    def _on_states(self, gain: Array) -> Array:
        return np.asarray(gain @ self.readings[:, self.held])

    def _shapes(self, closed: Array) -> Iterator[Array]:
        """The region's own box, the axes of two Lyapunov ellipsoids, and the loop's modes."""
        n, size = self.n, self.size
        yield np.diag(size)
        scaled = closed * size / size[:, None]
        perturbations = self.step.w * self.plant.disturbances.radius / size[:, None]
        noise = perturbations @ perturbations.T
        floor = Hold.NOISE_FLOOR * np.trace(noise) / n or 1.0
        try:
            level_set = np.linalg.inv(solve_discrete_lyapunov(scaled.T, np.eye(n)))
            covariance = solve_discrete_lyapunov(scaled, noise + floor * np.eye(n))
        except LinAlgError:
            return
        for ellipsoid in (level_set, covariance):
            lengths, axes = np.linalg.eigh(ellipsoid)
            yield size[:, None] * axes * np.sqrt(np.abs(lengths))
            yield np.diag(size * np.sqrt(np.abs(np.diag(ellipsoid))))
        values, modes = np.linalg.eig(scaled)
        yield size[:, None] * np.where(values.imag < 0, modes.imag, modes.real)

    def _limits(self, gain: Array, closed: Array, perturbations: Array) -> tuple[Array, Array]:
        """Slopes in the state, and the room for them, of everything that must stay bounded.

        That is each lasting row, each input's change from step to step, and its jump on entry.
        """
        plant, rows, rates = self.plant, self.rows, self.plant.model.rates
        errors, limited = gain * plant.sensors.radius, np.isfinite(rates)
        gain = self._on_states(gain)
        row_slopes = rows.x + rows.u @ gain
        row_noise = np.abs(rows.w) @ plant.disturbances.radius + np.abs(rows.u @ errors).sum(axis=1)
        change_slopes = gain @ (closed - np.eye(self.n))
        input_noise = np.abs(errors).sum(axis=1)
        change_noise = np.abs(gain @ perturbations).sum(axis=1) + input_noise
        entry_slopes = gain * Hold.ENTRY_PADDING
        slopes = [row_slopes[self.lasting], change_slopes[limited], entry_slopes[limited]]
        room = [
            (rows.value - row_noise)[self.lasting],
            (rates - change_noise)[limited],
            (rates - input_noise)[limited],
        ]
        return np.vstack(slopes), np.concatenate(room)

    def _screen(self, gain: Array, edges: Array) -> Candidate | None:
        """Carries a shape through the linearised loop, to find its size and its period."""
        plant, step = self.plant, self.step
        closed, faces = step.x + step.u @ self._on_states(gain), np.linalg.inv(edges)
        of_disturbances = step.w * plant.disturbances.radius
        of_sensors = step.u @ gain * plant.sensors.radius
        of_rounding = np.diag(self.stepper.allowance.per_step[self.held])
        perturbations = np.hstack([of_disturbances, of_sensors, of_rounding])
        slopes, room = self._limits(gain, closed, perturbations)

        # Toward each face, `filled` is what perturbations have added, `left` what the set keeps.
        carried, filled, largest = edges, np.zeros(self.n), np.inf
        pushed = 0 * self.steady_pushes
        best: Candidate | None = None
        for period in range(1, Hold.LONGEST_PERIOD + 1):
            reach = np.abs(slopes @ carried).sum(axis=1) + TINY
            largest = min(largest, ((room - np.abs(slopes @ pushed).sum(axis=1)) / reach).min())
            if not largest > 0:
                break
            room = room - np.abs(slopes @ perturbations).sum(axis=1)
            filled = filled + np.abs(faces @ perturbations).sum(axis=1)
            carried, perturbations = closed @ carried, closed @ perturbations
            pushed = closed @ pushed + self.steady_pushes
            left = np.abs(faces @ carried).sum(axis=1)
            in_all = filled + np.abs(faces @ pushed).sum(axis=1)
            least_size = (in_all / (1 - left)).max() / largest if left.max() < 1 else np.inf
            if not least_size < 1:
                continue
            found = Candidate(gain, edges * largest, least_size, period)
            is_ample = least_size < Hold.AMPLE_LEAST_SIZE and left.max() < Hold.AMPLE_CONTRACTION
            if is_ample or left.max() < Hold.CONTRACTED:
                return found
            if best is None or _is_worth_longer_period(found, best):
                best = found
        return best

    def _candidates(self, weight_of_others: float) -> Iterator[Candidate]:
        """Every shape that passes the screen, under every gain that is stabilising."""
        for aggressiveness in Hold.AGGRESSIVENESS[: None if self.plant.has_choice else 1]:
            if self.plant.model.law:
                gain = laws.gains_at(self.plant, None, self.plant.steps, self.reading)
            else:
                gain = self._gain(aggressiveness, weight_of_others)
            closed = self.step.x + self.step.u @ self._on_states(gain)
            is_stable = np.isfinite(closed).all() and np.abs(np.linalg.eigvals(closed)).max() < 1
            if not is_stable:
                continue
            for edges in filter(self._is_well_conditioned, self._shapes(closed)):
                if candidate := self._screen(gain, edges):
                    yield candidate

    def _is_well_conditioned(self, edges: Array) -> bool:
        scaled = edges / self.size[:, None]
        return bool(np.isfinite(edges).all() and np.linalg.cond(scaled) < Hold.MOST_CONDITION)

    def _merit(self, candidate: Candidate) -> float:
        """A large set is easy to reach; a small least size leaves room for the remainders."""
        log_size = np.linalg.slogdet(candidate.edges / self.size[:, None])[1] / self.n
        log_usable_share = np.log(1 - candidate.least_size)
        log_least_size = np.log(max(candidate.least_size, Hold.LEAST_SIZE_FLOOR))
        return float(log_size + log_usable_share - Hold.LEAST_SIZE_WEIGHT * log_least_size)

    def records(self) -> Iterator[Json]:
        """Sets that the checker accepts, the best first."""
        for weight in Hold.WEIGHTS_OF_OTHERS[
            : 1 if self.has_region.all() or not self.plant.has_choice else None
        ]:
            ranked = sorted(self._candidates(weight), key=self._merit, reverse=True)
            for candidate in ranked[: Hold.CANDIDATES_TRIED]:
                for share in (s for s in Hold.SHRINKAGES if s > candidate.least_size):
                    if record := self._proved(candidate, share):
                        yield record
                        break

    def _proved(self, candidate: Candidate, share: float) -> Json | None:
        stop_if_overdue()
        embed, edges = np.eye(self.plant.n)[self.held], candidate.edges * share
        parts = {
            "state": self.reading,
            "input": self.input,
            "gain": candidate.gain,
            "faces": embed.T @ np.linalg.inv(edges) @ embed,
            "edges": embed.T @ edges @ embed,
        }
        record: Json = {name: part.tolist() for name, part in parts.items()}
        period = Hold.PERIOD_FACTOR * candidate.period + Hold.PERIOD_EXTRA
        longest = min(period, Hold.MOST_PROVED_PERIOD)
        try:
            held = check_hold(self.stepper, record | {"period": longest})
        except Unproved:
            return None
        return record | {"period": held.period}


def _is_worth_longer_period(longer: Candidate, best: Candidate) -> bool:
    offset = Hold.BETTER_OFFSET * min(best.least_size, Hold.GOOD_LEAST_SIZE)
    return longer.least_size < Hold.BETTER_SHARE * best.least_size + offset
