"""The tables of c/mpc.c: the task, linearised along the plan.

A stage's point holds the scaled errors of the states, of the input before (where that has a rate
limit) and of the inputs, and then a 1. Each row here is an affine function of it.
"""

import numpy as np

from certify.native.literals import table
from certify.symbolic.expansions import expanded
from certify.symbolic.plant import Plant, padded
from certify.symbolic.structure import Term, is_convex_kink, terms
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.graph import Node, Tape
from proofs_checks.rounding import Array

LEAST_SCALE = 1e-6  # of a signal's typical size, for one that the tube leaves no room
REGULARISATION = 1e-6  # keeps an input that costs nothing near the plan's
FURTHEST_LIMIT = 5  # widths of the tube from the plan. The guard keeps the state far from others


class MpcTables:
    def __init__(self, plant: Plant, design: FeedbackDesign) -> None:
        assert design.plan and design.tube
        self.plant, self.states, self.inputs = plant, design.plan.states, padded(design.plan.inputs)
        tube, model, self.stages = design.tube, plant.model, plant.steps + 1
        widths = [(part.hi - part.lo).mean(axis=0) / 2 for part in (tube.states, tube.inputs)]
        typical = np.append(plant.scale, plant.input_scale)
        self.scale = np.maximum(np.concatenate(widths), LEAST_SCALE * typical)
        self.rated = np.flatnonzero(np.isfinite(model.rates))
        self.order = plant.n + len(self.rated)
        self.size = self.order + plant.m
        # Where each state and input stands in a point, and at which steps it is a choice.
        self.places = np.append(np.arange(plant.n), np.arange(self.order, self.size))
        self.is_free = np.ones((self.stages, self.size), dtype=bool)
        self.is_free[:, self.order :] = plant.own_working.radius > 0
        self.is_free[-1, self.order :] = False
        self.costs = np.zeros((self.stages, self.size, self.size + 1))
        self.lengths: list[list[Array]] = [[] for _ in range(self.stages)]
        self._add_cost(model.stage.outputs[0], np.arange(plant.steps))
        self._add_cost(model.terminal.outputs[0], np.array([plant.steps]))
        self._normalise_cost()
        self.limits = self._limits()

    def _rows(self, tape: Tape) -> Array:
        """By step and output."""
        found = self.plant.along(tape, self.states, self.inputs[:-1])
        rows = np.zeros((*found.value.shape, self.size + 1))
        rows[..., self.places] = np.concatenate([found.x, found.u], axis=-1) * self.scale
        rows[..., :-1] *= self.is_free[:, None]
        rows[..., -1] = np.nan_to_num(found.value, posinf=0, neginf=0)
        return rows

    def _add_cost(self, node: Node, steps: Array) -> None:
        smooth: list[Term] = []
        for weights, part in terms(self.plant, node):
            weights = np.nan_to_num(weights, posinf=0, neginf=0)
            if not is_convex_kink(self.plant, (weights, part)):
                smooth.append((weights, part))
                continue
            sides = self._rows(Tape(part.args)) * weights[:, None, None]
            if part.op == "max":  # max(a, b) = (a + b)/2 + |a - b|/2
                smooth += [(weights / 2, arg) for arg in part.args]
                sides = (sides[:, :1] - sides[:, 1:]) / 2
            for k in steps[sides[steps, :, :-1].any(axis=(1, 2))]:
                self.lengths[k].append(sides[k])
        if smooth:
            about = self.states[steps], self.inputs[steps]
            _, gradient, bends, axes = expanded(self.plant, smooth, steps, about, self.scale)
            hessian = 2 * (axes * bends[:, None]) @ axes.transpose(0, 2, 1)
            self.costs[np.ix_(steps, self.places, self.places)] = hessian
            self.costs[np.ix_(steps, self.places, np.array([-1]))] = gradient[..., None]

    def _normalise_cost(self) -> None:
        """A stage's cost then varies by about 1 across the tube. With none, stay near the plan."""
        self.costs *= self.is_free[..., None]
        self.costs[..., :-1] *= self.is_free[:, None]
        of_lengths = sum(np.linalg.norm(sides[:, :-1]) for some in self.lengths for sides in some)
        unit = (np.abs(self.costs).sum() + of_lengths) / self.stages
        self.costs /= unit or 1
        self.lengths = [[sides / unit for sides in some] for some in self.lengths]
        diagonal = np.arange(self.order if unit else 0, self.size)
        self.costs[:, diagonal, diagonal] += REGULARISATION if unit else 1

    def _dynamics(self) -> Array:
        plant, n = self.plant, self.plant.n
        rows = np.zeros((plant.steps, self.order, self.size + 1))
        rows[:, :n] = self._rows(plant.motion)[:-1]
        rows[:, :n, -1] -= self.states[1:]
        rows[:, :n] /= self.scale[:n, None]
        rows[:, np.arange(n, self.order), self.order + self.rated] = 1
        return rows

    def _limits(self) -> list[Array]:
        """By step, the rows that may not be negative. Those with an input come last."""
        model, found = self.plant.model, []
        for k, rows in enumerate(self._rows(model.slacks)):
            rows = np.vstack([rows[model.active[k]], *self._rate_rows(k)])
            sizes = np.abs(rows[:, :-1]).sum(axis=1)
            matters = FURTHEST_LIMIT * sizes > np.abs(rows[:, -1])
            rows = rows[matters] / sizes[matters, None]
            found.append(rows[np.argsort(self._is_steered(rows), kind="stable")])
        return found

    def _is_steered(self, rows: Array) -> Array:
        return np.asarray(rows[:, self.order : self.size].any(axis=1))

    def _rate_rows(self, k: int) -> list[Array]:
        plant, rows = self.plant, []
        if k == plant.steps or not (k or plant.model.delay):
            return []
        for r, i in enumerate(self.rated):
            change, scale = np.zeros(self.size + 1), self.scale[plant.n + i]
            change[self.order + i], change[plant.n + r] = scale, -scale
            change[-1] = self.inputs[k, i] - self.inputs[max(k - 1, 0), i]
            room = np.append(np.zeros(self.size), plant.model.rates[i])
            rows += [room - change, room + change] if self.is_free[k, self.order + i] else []
        return rows

    @property
    def counts(self) -> dict[str, int]:
        lengths = [sides for some in self.lengths for sides in some]
        return {
            "POINT": self.size,
            "LIMITS": sum(map(len, self.limits)),
            "LENGTHS": len(lengths),
            "SIDES": sum(map(len, lengths)),
        }

    def tables(self) -> list[str]:
        lengths = [sides for some in self.lengths for sides in some]
        limits_from = np.cumsum([0, *map(len, self.limits)])
        steered = [self._is_steered(rows).sum() for rows in self.limits]
        return [
            table("double", "state_scales", self.scale[: self.plant.n]),
            table("double", "mpc_scales", self.scale[self.plant.n :]),
            table("float", "mpc_dynamics", self._dynamics()),
            table("float", "mpc_costs", self.costs),
            table("float", "mpc_limits", np.vstack(self.limits)),
            table("int", "mpc_limits_from", limits_from),
            table("int", "mpc_steered_limits", limits_from[1:] - steered),
            table("float", "mpc_sides", np.vstack([np.zeros((0, self.size + 1)), *lengths])),
            table("int", "mpc_sides_from", np.cumsum([0, *map(len, lengths)])),
            table("int", "mpc_lengths_from", np.cumsum([0, *map(len, self.lengths)])),
        ]
