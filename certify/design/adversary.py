"""The worst trajectories that can be found under a plan. They are evidence, never proof."""

from dataclasses import dataclass

import numpy as np

from certify.problem.scenarios import Scenario, draw
from certify.support.progress import Progress, silent
from certify.support.stopping import is_overdue
from certify.symbolic import floats, laws
from certify.symbolic.plant import Box, Plant, padded
from proofs_checks.graph import JUMPS
from proofs_checks.plans import Plan
from proofs_checks.rounding import Array

WORK = 4e7  # trajectories times steps times operations, for each round
STORED = 1.5e7  # trajectories times steps times signals
# Each move goes these shares of the way to a vertex: of the start, and of all the rest.
MOVES = ((1.0, 1.0), (1.0, 1.0), (0.5, 0.5), (0.25, 0.25))
# The worst start may be at a lookup's peak or beside a jump, which only ever shorter moves find.
FINE_MOVES = ((0.0, 1.0), *((0.5**j, 0.0) for j in range(2, 12)), (0.0, 1.0))


@dataclass(frozen=True)
class Trajectories:
    """A batch of closed loops, by trajectory, then step."""

    scenarios: Scenario
    states: Array
    inputs: Array
    slack: Array  # infinite where a row does not apply
    before: Array  # the states during the delay


class Adversary:
    """Samples scenarios, then pushes each state and each row to its extremes at each step."""

    def __init__(self, plant: Plant, plan: Plan, seed: int = 0) -> None:
        self.plant, self.plan, self.random = plant, plan, np.random.default_rng(seed)
        model = plant.model
        self.delay, self.varying = model.delay, plant.d - len(model.uncertain)
        length, signals = (
            plant.steps + self.delay,
            2 * plant.n + plant.m + plant.d + len(model.rows),
        )
        self.budget = int(
            np.clip(
                min(WORK / len(plant.piece.nodes) / plant.pieces, STORED / signals) / length,
                16,
                3000,
            )
        )

    def follow(self, scenarios: Scenario) -> Trajectories:
        plant, plan, w = self.plant, self.plan, scenarios.disturbances
        states, inputs, paths = [scenarios.start], [], []
        for k in range(-self.delay, plant.steps):
            if k >= 0:
                reading = laws.reading_of(plant, k, states[-1]) + scenarios.errors[:, k]
                inputs.append(laws.inputs_for(plant, plan, k, reading))
            point = (k, states[-1], inputs[-1] if k >= 0 else plant.idle, w[:, self.delay + k])
            paths += [plant.path(*point)] if plant.model.continuous else []
            states.append(paths[-1][-1][0] if paths else plant.step(*point))
        x, u = np.stack(states, axis=1), np.stack(inputs, axis=1)
        slack = floats.evaluate(
            plant.model.slacks,
            x[:, self.delay :],
            padded(u),
            w[:, self.delay :, : plant.d],
            plant.clocks,
        )
        slack = np.where(plant.model.active, slack, np.inf)
        for k, points in enumerate(paths[self.delay :]):
            for instant in points[1:] if plant.model.between(k).any() else ():
                on_the_way = floats.evaluate(plant.model.slacks, *instant)
                slack[:, k] = np.where(
                    plant.model.between(k), np.minimum(slack[:, k], on_the_way), slack[:, k]
                )
        return Trajectories(scenarios, x[:, self.delay :], u, slack, x[:, : self.delay])

    def search(self, samples: int = 400, progress: Progress = silent) -> list[Trajectories]:
        count = (max(min(samples // 2, self.budget), 1),)
        found = [
            self.follow(draw(self.plant, kind, self.random, count))
            for kind in ("uniform", "vertex")
        ]
        calm = self.follow(draw(self.plant, "zero", self.random, (1,)))
        steps, targets = self._targets(np.minimum(calm.slack[0], found[1].slack.min(axis=0)))
        best = _pick(calm, np.zeros(len(steps), dtype=int))
        nodes = (*self.plant.piece.nodes, *self.plant.model.slacks.nodes)
        is_rough = bool(self.plant.model.law) or any(
            node.curve or node.op in JUMPS for node in nodes
        )
        moves = MOVES + FINE_MOVES * is_rough
        for done, sizes in enumerate(moves):
            if done == len(MOVES):  # no slope leads across a jump, but a sample may lie beyond it
                for batch in found:
                    best = self._better(self._best_of(batch, steps, targets), best, steps, targets)
            if done and is_overdue():
                break
            progress(f"Searching for worst cases: round {done + 1} of {len(moves)}")
            slopes = self._slopes(calm if done == 0 else best, steps, targets)
            trial = self.follow(self._descend(best.scenarios, slopes, sizes))
            best = self._better(trial, best, steps, targets)
        return [*found, calm, best][: 4 if len(steps) else 3]

    def _better(
        self, trial: Trajectories, best: Trajectories, steps: Array, targets: Array
    ) -> Trajectories:
        is_better = ~(self._values(trial, steps, targets) >= self._values(best, steps, targets))
        return _choose(is_better, trial, best)

    @staticmethod
    def _best_of(batch: Trajectories, steps: Array, targets: Array) -> Trajectories:
        """For each target, the trajectory of a batch that does best in it."""
        values = np.concatenate([batch.states, -batch.states, batch.slack], axis=-1)
        return _pick(batch, np.nan_to_num(values[:, steps, targets], nan=np.inf).argmin(axis=0))

    def _targets(self, slack: Array) -> tuple[Array, Array]:
        """Steps, and what to minimise there: a state, its negative, or a row."""
        plant = self.plant
        steps, targets = (
            a.ravel()
            for a in np.meshgrid(range(plant.steps + 1), range(2 * plant.n), indexing="ij")
        )
        chosen = self.random.permutation(len(steps))[: self.budget]
        tightest = np.argsort(np.nan_to_num(slack, nan=-np.inf), axis=0)[
            : max(2, min(12, self.budget // (4 * slack.shape[1] + 1)))
        ]
        first_broken = (slack < 0).argmax(axis=0)[None]
        row_steps = np.vstack([tightest, first_broken, 0 * first_broken])
        rows = np.broadcast_to(np.arange(slack.shape[1]), row_steps.shape)
        applies = plant.model.active[row_steps, rows]
        return np.append(steps[chosen], row_steps[applies]), np.append(
            targets[chosen], 2 * plant.n + rows[applies]
        )

    def _values(self, batch: Trajectories, steps: Array, targets: Array) -> Array:
        each = np.arange(len(steps))
        return np.asarray(
            np.hstack(
                [batch.states[each, steps], -batch.states[each, steps], batch.slack[each, steps]]
            )[each, targets]
        )

    def _slopes(self, batch: Trajectories, steps: Array, targets: Array) -> Scenario:
        """Each target's gradient, by the adjoint recursion. A batch of one serves every target."""
        plant, n, count = self.plant, self.plant.n, len(steps)
        w, inputs, single = (
            batch.scenarios.disturbances,
            padded(batch.inputs),
            len(batch.states) == 1,
        )
        by_w, by_errors = np.zeros((count, *w.shape[1:])), np.zeros((count, plant.steps + 1, n))
        adjoint = np.zeros((count, n))
        for k in range(plant.steps, -self.delay - 1, -1):
            by_u, j = np.zeros((count, plant.m)), self.delay + k
            if len(later := np.flatnonzero(steps > k)):
                at = [0] if single else later
                x, u = (
                    (batch.states[at, k], inputs[at, k])
                    if k >= 0
                    else (batch.before[at, j], plant.idle)
                )
                step, ahead = (
                    plant.path_slopes(k, x, u, w[at, j]),
                    adjoint[later, None],
                )
                adjoint[later], by_u[later], by_w[later, j] = (
                    (ahead @ part)[:, 0] for part in (step.x, step.u, step.w)
                )
            own = np.flatnonzero((steps == k) & (targets < 2 * n))
            adjoint[own, targets[own] % n] = np.where(targets[own] < n, 1.0, -1.0)
            for i in np.flatnonzero((steps == k) & (targets >= 2 * n)):
                at_one, row = 0 if single else i, targets[i] - 2 * n
                rows = plant.linearise(
                    plant.model.slacks,
                    batch.states[at_one, k],
                    inputs[at_one, k],
                    w[at_one, j, : plant.d],
                    plant.clocks[k],
                )
                adjoint[i], by_u[i], by_w[i, j, : plant.d] = rows.x[row], rows.u[row], rows.w[row]
            if 0 <= k < plant.steps:
                by_errors[:, k], by_states = self._through_law(batch, k, by_u)
                adjoint += by_states
        constant = by_w.reshape(count, by_w.shape[1] * plant.pieces, plant.d)[..., self.varying :]
        constant[:] = constant.sum(axis=1, keepdims=True)
        return Scenario(adjoint, by_w, by_errors)

    def _through_law(self, batch: Trajectories, k: int, by_u: Array) -> tuple[Array, Array]:
        """Gradients in the sensors' errors and in the states, from those in the inputs."""
        plant, x = self.plant, batch.states[:, k]
        if not plant.model.law_tapes:
            return (by_u @ self.plan.gains[k],) * 2
        reading = laws.reading_of(plant, k, x) + batch.scenarios.errors[:, k]
        by_errors = by_u[:, None] @ laws.gains_at(plant, self.plan, k, reading)
        return by_errors[:, 0], (by_errors @ laws.reading_slopes(plant, k, x))[:, 0]

    def _descend(self, now: Scenario, slopes: Scenario, sizes: tuple[float, float]) -> Scenario:
        """A step toward the vertex that the gradient points to."""
        plant = self.plant
        pieces = Box(
            *(np.tile(end, plant.pieces) for end in (plant.disturbances.lo, plant.disturbances.hi))
        )
        boxes = (plant.initial, pieces, plant.sensors)
        moved = []
        for box, values, slope, size in zip(
            boxes, vars(now).values(), vars(slopes).values(), (*sizes, sizes[1]), strict=True
        ):
            vertex = np.where(slope > 0, box.lo, np.where(slope < 0, box.hi, values))
            moved.append(box.clip(vertex if size == 1 else values + size * (vertex - values)))
        if count := int(plant.model.memory.is_constant.sum()):  # it is the start that has a slope
            by_piece = moved[1].reshape(*moved[1].shape[:2], plant.pieces, plant.d)
            by_piece[..., -count:] = moved[0][:, None, None, -count:]
        return Scenario(*moved)


def _pick(batch: Trajectories, which: Array) -> Trajectories:
    scenarios, *arrays = vars(batch).values()
    return Trajectories(
        Scenario(*(part[which] for part in vars(scenarios).values())),
        *(part[which] for part in arrays),
    )


def _choose(chosen: Array, these: Trajectories, others: Trajectories) -> Trajectories:
    """Overwrites `others` with the chosen ones of `these`."""
    for source, target in ((these, others), (these.scenarios, others.scenarios)):
        for name, values in vars(source).items():
            if isinstance(values, np.ndarray):
                getattr(target, name)[chosen] = values[chosen]
    return others
