"""The search for an equilibrium, a law, and as large a set as that law can hold in the region."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import casadi
import numpy as np
from scipy.linalg import LinAlgError, solve_discrete_lyapunov

from certify.planning.ipopt import Ipopt
from certify.symbolic.interrupts import interruptible
from certify.symbolic.plant import Linearised, Plant
from proofs_checks.graph import Tape
from proofs_checks.hold import check_hold
from proofs_checks.model import Model
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.steps import Stepper
from proofs_checks.verdict import Unproved

BOLDNESS = (1.0, 3.0, 0.3, 10.0, 0.1, 100.0, 0.01)
LONGEST_PERIOD = 400
CANDIDATES_TRIED = 8
SHRINKAGES = (0.995, 0.95, 0.85, 0.7, 0.5, 0.35, 0.22, 0.12, 0.05)


@dataclass(frozen=True)
class Candidate:
    gain: Array
    edges: Array  # as large as the linearised loop allows
    least: float  # the share of that size below which the disturbances alone fill the set
    period: int


def states_that_matter(model: Model) -> Array:
    """Those that the region and the lasting rows depend on, directly or through the plant."""
    equations, needed = (model.rate or model.step).outputs, 0
    for row in model.rows:
        needed |= row.node.depends * row.forever
    for i, equation in enumerate(equations):
        curved = any(
            node.op not in ("var", "sum") and node.depends >> i & 1
            for node in Tape([equation]).nodes
        )
        needed |= (equation.partial or (curved and model.continuous)) << i  # it might not last
    for _ in equations:
        for i, equation in enumerate(equations):
            needed |= equation.depends * (needed >> i & 1)
    return np.array([needed >> i & 1 for i in model.x], dtype=bool)


class HoldSearch:
    """Parallelotopes are screened on the linearised loop, then shrunk until the kernel accepts."""

    def __init__(self, plant: Plant, stepper: Stepper, near: Array) -> None:
        self.plant, self.stepper, model = plant, stepper, plant.model
        self.lasting = model.rows_at(model.steps + 1)
        self.size = plant.scale.copy()
        for name, lo, hi in zip(model.hold.names, model.hold.lo, model.hold.hi, strict=True):
            self.size[model.states.names.index(name)] = float(hi - lo) / 2 or 1.0
        self.held = held = states_that_matter(model)
        self.state, self.input = self._equilibrium(near)
        point = (self.state, self.input, plant.disturbances.middle, plant.clocks[-1])
        step, rows = (plant.linearise(tape, *point) for tape in (plant.motion, model.slacks))
        # From here on, only the held states count.
        self.step = Linearised(step.value[held], step.x[held][:, held], step.u[held], step.w[held])
        self.rows, self.size, self.n = (
            replace(rows, x=rows.x[:, held]),
            self.size[held],
            int(held.sum()),
        )

    @interruptible()
    def _equilibrium(self, near: Array) -> tuple[Array, Array]:
        """As far inside every limit at step N as can be, and otherwise near the plan's end."""
        plant, model = self.plant, self.plant.model
        unknown, sizes = (
            casadi.SX.sym("z", plant.n + plant.m),
            np.append(self.size, plant.inputs.radius),
        )
        centre = np.append(near, plant.inputs.middle)
        signals = centre + sizes * unknown
        point = casadi.vertcat(signals, plant.disturbances.middle, plant.clocks[-1])
        rows = plant.linearise(
            model.slacks, near, plant.rest, plant.disturbances.middle, plant.clocks[-1]
        )
        reach = np.abs(np.hstack([rows.x, rows.u])) @ sizes
        applies = np.flatnonzero(model.rows_at(model.steps) & (reach > 0)).tolist()
        slack = plant.expression(model.slacks, point)[applies] / reach[applies]
        drift = (plant.expression(plant.motion, point) - signals[: plant.n]) * self.held / self.size
        # A penalty in place of equations: integrators make them dependent, and a bias may remain.
        cost = (
            casadi.logsumexp(casadi.vertcat(-10, -5 * slack))
            + 1e-3 * casadi.sumsqr(unknown)
            + 1e9 * casadi.sumsqr(drift)
        )
        solver = Ipopt("equilibrium", {"x": unknown, "f": cost})
        found = centre + sizes * solver.solve(x0=0).values
        return found[: plant.n], plant.inputs.clip(found[plant.n :])

    def _gain(self, boldness: float) -> Array:
        plant, size = self.plant, self.size
        room = np.minimum(self.input - plant.inputs.lo, plant.inputs.hi - self.input)
        room = np.minimum(room, 3 * plant.model.rates)
        A, B = self.step.x * size / size[:, None], self.step.u * room / size[:, None]
        value, R, gain = (
            np.eye(self.n),
            np.eye(plant.m) / boldness**2,
            np.zeros((plant.m, self.n)),
        )
        for _ in range(500 if plant.m else 0):
            gain = -np.linalg.lstsq(R + B.T @ value @ B, B.T @ value @ A, rcond=None)[0]
            before, value = value, np.eye(self.n) + A.T @ value @ (A + B @ gain)
            if not np.abs(value).max() < 1e15 or np.allclose(before, value, rtol=1e-6):
                break
        return np.asarray(gain * room[:, None] / size)

    def _shapes(self, closed: Array) -> Iterator[Array]:
        """The region's own box, the axes of two Lyapunov ellipsoids, and the loop's modes."""
        n, size = self.n, self.size
        yield np.diag(size)
        scaled = closed * size / size[:, None]
        pushes = self.step.w * self.plant.disturbances.radius / size[:, None]
        noise = pushes @ pushes.T
        try:
            ellipsoids = [np.linalg.inv(solve_discrete_lyapunov(scaled.T, np.eye(n)))]
            ellipsoids.append(
                solve_discrete_lyapunov(
                    scaled, noise + (0.02 * np.trace(noise) / n or 1.0) * np.eye(n)
                )
            )
        except LinAlgError:
            return
        for ellipsoid in ellipsoids:
            lengths, axes = np.linalg.eigh(ellipsoid)
            yield size[:, None] * axes * np.sqrt(np.abs(lengths))
            yield np.diag(size * np.sqrt(np.abs(np.diag(ellipsoid))))
        values, modes = np.linalg.eig(scaled)
        yield size[:, None] * np.where(values.imag < 0, modes.imag, modes.real)

    def _screen(self, gain: Array, edges: Array) -> Candidate | None:
        plant, step, rows, keep = self.plant, self.step, self.rows, self.lasting
        closed, faces = step.x + step.u @ gain, np.linalg.inv(edges)
        errors, rated = plant.sensors.radius[self.held], np.isfinite(plant.model.rates)
        pushes = np.hstack(
            [
                step.w * plant.disturbances.radius,
                step.u @ gain * errors,
                np.diag(self.stepper.allowance.states[self.held]),
            ]
        )
        watched = np.vstack(
            [
                (rows.x + rows.u @ gain)[keep],
                (gain @ (closed - np.eye(self.n)))[rated],
                gain[rated] * 1.1,
            ]
        )
        direct = (np.abs(rows.w) @ plant.disturbances.radius + np.abs(rows.u @ gain) @ errors)[keep]
        jumps = np.abs(gain @ pushes).sum(axis=1) + np.abs(gain) @ errors
        room = np.concatenate(
            [
                rows.value[keep] - direct,
                (plant.model.rates - jumps)[rated],
                (plant.model.rates - np.abs(gain) @ errors)[rated],
            ]
        )
        carried, filled, largest, best = edges, np.zeros(self.n), np.inf, None
        for period in range(1, LONGEST_PERIOD + 1):
            largest = min(largest, (room / (np.abs(watched @ carried).sum(axis=1) + 1e-300)).min())
            room, filled = (
                room - np.abs(watched @ pushes).sum(axis=1),
                filled + np.abs(faces @ pushes).sum(axis=1),
            )
            carried, pushes = closed @ carried, closed @ pushes
            left = np.abs(faces @ carried).sum(axis=1)
            if not largest > 0:
                break
            if left.max() < 1 and (least := (filled / (1 - left)).max() / largest) < 1:
                found = Candidate(gain, edges * largest, least, period)
                best = (
                    found
                    if best is None or least < 0.7 * best.least + 0.3 * min(best.least, 0.5)
                    else best
                )
                if left.max() < 0.05 or (least < 0.3 and left.max() < 0.7):
                    return found
        return best

    def records(self) -> Iterator[Json]:
        """Sets that the kernel accepts, the roomiest first."""
        candidates: list[Candidate] = []
        for boldness in BOLDNESS if self.plant.m else (1.0,):
            gain = self._gain(boldness)
            closed = self.step.x + self.step.u @ gain
            if np.isfinite(closed).all() and np.abs(np.linalg.eigvals(closed)).max() < 1:
                shapes = [
                    s
                    for s in self._shapes(closed)
                    if np.isfinite(s).all() and np.linalg.cond(s / self.size[:, None]) < 1e6
                ]
                candidates += filter(None, (self._screen(gain, edges) for edges in shapes))

        def roominess(candidate: Candidate) -> float:
            volume = np.linalg.slogdet(candidate.edges / self.size[:, None])[1] / self.n
            return float(
                volume + np.log(1 - candidate.least) - 0.5 * np.log(max(candidate.least, 0.05))
            )

        for candidate in sorted(candidates, key=roominess, reverse=True)[:CANDIDATES_TRIED]:
            for share in (s for s in SHRINKAGES if s > candidate.least):
                if record := self._proved(candidate, share):
                    yield record
                    break

    def _proved(self, candidate: Candidate, share: float) -> Json | None:
        embed, edges = np.eye(self.plant.n)[self.held], candidate.edges * share
        parts = {
            "state": self.state,
            "input": self.input,
            "gain": candidate.gain @ embed,
            "faces": embed.T @ np.linalg.inv(edges) @ embed,
            "edges": embed.T @ edges @ embed,
        }
        record: Json = {name: part.tolist() for name, part in parts.items()}
        try:
            held = check_hold(
                self.stepper, record | {"period": min(3 * candidate.period + 10, 1000)}
            )
        except Unproved:
            return None
        return record | {"period": held.period}
