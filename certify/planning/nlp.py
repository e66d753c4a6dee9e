"""The cloud's nonlinear program, scaled, and elastic so that it always says how near it came."""

from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from certify.planning.guesses import guesses
from certify.planning.ipopt import Ipopt, Solution
from certify.symbolic import casadi_graph
from certify.symbolic.casadi_graph import KINKS, column
from certify.symbolic.checkpoints import checkpoints
from certify.symbolic.interrupts import interruptible
from certify.symbolic.plant import Plant
from certify.symbolic.structure import is_affine, is_convex_kink, terms
from proofs_checks.graph import Node, Tape
from proofs_checks.rounding import Array

PENALTY = 1e4
SMALLEST_NORM = 1e-3
SOLVER_GAP = 1e-7  # kept from every limit, in scaled units, so that the exact check passes


@dataclass(frozen=True)
class Backoff:
    """How far the nominal plan must stay from each row, and from each rate limit, by step."""

    rows: Array
    rates: Array
    drift: Array | None = None  # added to each next state of the plan

    @classmethod
    def none(cls, plant: Plant) -> "Backoff":
        return cls(np.zeros(plant.model.active.shape), np.zeros((plant.steps, plant.m)))


@dataclass(frozen=True)
class Nominal:
    states: Array
    inputs: Array
    prices: Array  # the cost of backing off each row by one more unit
    shortfall: float  # the largest miss of a backed-off row, in scaled units
    cost: float  # the scaled objective, without the penalty on misses
    converged: bool


class Program:
    """Multiple shooting. Each step's variables are its state, its input and epigraph variables."""

    def __init__(self, plant: Plant, start: Array) -> None:
        self.plant, self.model, self.start = plant, plant.model, start
        model = self.model
        self.limits = np.array([row.kind == "input" for row in model.rows], dtype=bool)
        self.row_scale = self._row_scale()
        self.checkpoints = checkpoints(plant)
        self.movable = model.active.copy()  # the rows that a plan or its gains can change
        self.movable[0] &= model.controlled
        at_samples = self.movable & ~self.limits
        on_the_way = np.array(
            [model.between(k) & (k < plant.steps) for k in range(plant.steps + 1)]
        )
        # By step, checkpoint and row. Every checkpoint of a step shares the row's back-off.
        self.posed = np.stack(
            [at_samples, *[on_the_way & ~self.limits] * (len(self.checkpoints) - 1)], axis=1
        )
        self.rated = np.tile(np.isfinite(model.rates), (plant.steps, 1))
        self.rated[0] &= model.delay > 0
        spreads = [
            plant.spread(t)[0] * bool(t.depends & model.mask(range(model.u.stop)))
            for t in (model.stage, model.terminal)
        ]
        self.has_cost = any(spreads)
        self.cost_scale = (spreads[0] * plant.steps**0.5 + spreads[1]) or 1.0
        self.is_linear = is_affine(plant, plant.motion) and is_affine(plant, model.slacks)
        self.top_floors: list[float] = []
        self._build()

    def _row_scale(self) -> Array:
        plant, points = self.plant, self.plant.samples[::8]
        slopes = plant.compiled(self.model.slacks, slopes=True)(points)[1][..., : self.model.u.stop]
        slopes = np.where(np.isfinite(slopes), np.abs(slopes), 0)
        reach = np.median(slopes @ np.append(plant.scale, plant.input_scale), axis=0)
        return np.where(reach > 0, reach, plant.spread(self.model.slacks))

    def _smooth(self, tape: Tape, variables: Any, share: float, lifted: dict[Node, Any]) -> Any:
        def rule(node: Node, args: list[Any]) -> Any:
            if node in lifted:
                return lifted[node]
            if node.op == "log" or (node.op == "pow" and node.numbers[0] % 1):
                # The solver's trial points may leave the domain; the plan that it ends on must not.
                floor = 1e-6 * self.plant.kink_width(node)
                args = (
                    [(args[0] + casadi.sqrt(args[0] ** 2 + floor**2)) / 2 + 1e-3 * floor]
                    if node.depends
                    else args
                )
            smoothing = share * self.plant.kink_width(node) if node.op in KINKS else 0.0
            return casadi_graph.rule(node, args, smoothing)

        return column(tape.run(rule, casadi.vertsplit(variables)))

    def _cost(self, tape: Tape, variables: Any) -> tuple[Any, Any, Any]:
        """A cost, a variable for each kink among its terms, and the inequalities on those.

        `abs` and `max` get an epigraph. A norm is the least of (|v|^2 / s + s) / 2 over s > 0,
        which Newton's method handles far better than a rounded-off root.
        """
        parts = terms(self.plant, tape.outputs[0])
        nested = set(Tape(arg for _, node in parts for arg in node.args).nodes)
        kinks = [
            part[1] for part in parts if is_convex_kink(self.plant, part) and part[1] not in nested
        ]
        tops, lifted, gaps = casadi.SX.sym("top", len(kinks)), {}, []
        for i, kink in enumerate(kinks):
            width, top = self.plant.kink_width(kink), tops[i]
            sides = self._smooth(Tape(kink.args), variables, 1e-3, {}) / width
            if kink.op == "norm":
                lifted[kink] = width * (casadi.sumsqr(sides) / top + top) / 2
            else:
                gaps += [top - sides[0], top - (sides[1] if kink.op == "max" else -sides[0])]
                lifted[kink] = width * top
        floors = [SMALLEST_NORM if kink.op == "norm" else -np.inf for kink in kinks]
        repeats = self.plant.steps if tape is self.model.stage else 1
        self.top_floors += floors * repeats
        return (
            self._smooth(tape, variables, 1e-3, lifted) / self.cost_scale
            + 1e-12 * casadi.sum1(column([0, tops])),
            tops,
            column(gaps),
        )

    @interruptible()
    def _build(self) -> None:
        plant, model, steps = self.plant, self.model, self.plant.steps
        x, u = casadi.SX.sym("x", plant.n), casadi.SX.sym("u", plant.m)
        clock = casadi.SX.sym("clock", len(model.clock))
        point = casadi.vertcat(
            self.start + plant.scale * x,
            plant.inputs.middle + plant.input_scale * u,
            plant.disturbances.middle,
            clock,
        )
        after = (self._smooth(plant.motion, point, 1e-4, {}) - self.start) / plant.scale
        rows = column(
            [self._smooth(tape, point, 1e-4, {}) / self.row_scale for tape in self.checkpoints]
        )
        stage, tops, gaps = self._cost(model.stage, point)
        terminal, last_tops, last_gaps = self._cost(model.terminal, point)
        advance = casadi.Function("advance", [x, u, clock, tops], [after, stage, gaps]).map(steps)
        finish = casadi.Function("finish", [x, clock, last_tops], [terminal, last_gaps])

        states, inputs = casadi.MX.sym("X", plant.n, steps + 1), casadi.MX.sym("U", plant.m, steps)
        stage_tops, final_tops = (
            casadi.MX.sym("T", tops.numel(), steps),
            casadi.MX.sym("F", last_tops.numel()),
        )
        reached, stages, stage_gaps = advance(
            states[:, :-1], inputs, plant.clocks[:-1].T, stage_tops
        )
        final, final_gaps = finish(states[:, -1], plant.clocks[-1], final_tops)
        slacks = self._posed_rows(casadi.Function("rows", [x, u, clock], [rows]), states, inputs)
        before = casadi.horzcat(
            (plant.idle - plant.inputs.middle) / plant.input_scale, inputs[:, :-1]
        )
        changes = casadi.vec(casadi.vec(inputs - before)[np.flatnonzero(self.rated).tolist()])
        limited = casadi.vertcat(slacks, changes, -changes)
        misses, weights = casadi.MX.sym("S", limited.numel()), casadi.MX.sym("weights", 2)
        rest = casadi.MX.sym("rest", plant.m, steps)
        objective = weights[0] * (casadi.sum2(stages) + final) + weights[1] * casadi.sumsqr(
            inputs - rest
        )
        parts = (states, inputs, stage_tops, final_tops, misses)
        program = {
            "x": casadi.vertcat(*map(casadi.vec, parts)),
            "p": casadi.vertcat(weights, casadi.vec(rest)),
            "f": objective + PENALTY * casadi.sum1(casadi.vertcat(0, misses)),
            "g": casadi.vertcat(
                limited + misses,
                casadi.vec(stage_gaps),
                final_gaps,
                casadi.vec(reached - states[:, 1:]),
            ),
        }
        self.gap_count, self.miss_count = stage_gaps.numel() + final_gaps.numel(), misses.numel()
        self.solver = Ipopt("plan", program)

    def _posed_rows(self, rows: Any, states: Any, inputs: Any) -> Any:
        """Steps with the same rows are mapped at once. No row is evaluated where it is off."""
        inputs, arguments = casadi.horzcat(inputs, inputs[:, -1]), rows.sx_in()
        every, pieces = rows(*arguments), [casadi.MX(0, 1)]
        breaks = np.flatnonzero((self.posed[1:] != self.posed[:-1]).any(axis=(1, 2))) + 1
        for first, end in zip(
            [0, *breaks.tolist()], [*breaks.tolist(), len(self.posed)], strict=True
        ):
            if chosen := np.flatnonzero(self.posed[first]).tolist():
                some = casadi.Function("some", arguments, [every[chosen]]).map(end - first)
                pieces.append(
                    casadi.vec(
                        some(
                            states[:, first:end],
                            inputs[:, first:end],
                            self.plant.clocks[first:end].T,
                        )
                    )
                )
        return casadi.vertcat(*pieces)

    def _input_bounds(self, backoff: Backoff) -> tuple[Array, Array]:
        plant, free = self.plant, self.plant.inputs.radius > 0
        sides = (
            backoff.rows[:-1, self.limits].reshape(plant.steps, -1, 2)
            / plant.input_scale[free, None]
        )
        lo, hi = np.zeros((2, plant.steps, plant.m))
        lo[:, free], hi[:, free] = sides[..., 0] - 1, 1 - sides[..., 1]
        middle = ((lo + hi) / 2).clip(-1, 1)
        return np.minimum(lo, middle), np.maximum(hi, middle)

    def solve(
        self,
        backoff: Backoff,
        states: Array,
        inputs: Array,
        effort: float = 0.0,
        near: Array | None = None,
    ) -> Nominal:
        """From a guess.

        `effort`, from 0 to 1, trades the cost for inputs at rest, or `near` these.
        """
        plant, steps = self.plant, self.plant.steps
        rates = ((backoff.rates - self.model.rates) / plant.input_scale)[self.rated]
        floors = (
            np.concatenate(
                [
                    np.broadcast_to((backoff.rows / self.row_scale)[:, None], self.posed.shape)[
                        self.posed
                    ],
                    rates,
                    rates,
                ]
            ).clip(max=1e6)
            + SOLVER_GAP
        )
        lo, hi = self._input_bounds(backoff)
        guess = (
            (states - self.start) / plant.scale,
            ((inputs - plant.inputs.middle) / plant.input_scale).clip(lo, hi),
        )
        free = np.full(steps * plant.n, np.inf)
        tops, misses = np.array(self.top_floors), np.zeros(self.miss_count)
        pinned, gaps = np.zeros(plant.n), np.zeros(self.gap_count)
        defects = (
            np.zeros(steps * plant.n)
            if backoff.drift is None
            else (-backoff.drift / plant.scale).ravel()
        )
        rest = np.tile(plant.rest, (steps, 1)) if near is None else near
        pull = (effort if self.has_cost else 1.0) / (steps if near is None else 1) + 1e-9
        answer = self.solver.solve(
            x0=np.concatenate([guess[0].ravel(), guess[1].ravel(), np.ones(len(tops)), misses]),
            p=np.append([1 - effort, pull], (rest - plant.inputs.middle) / plant.input_scale),
            lbx=np.concatenate([pinned, -free, lo.ravel(), tops, misses]),
            ubx=np.concatenate(
                [pinned, free, hi.ravel(), np.full(len(tops), np.inf), misses + np.inf]
            ),
            lbg=np.concatenate([floors, gaps, defects]),
            ubg=np.concatenate([misses + np.inf, gaps + np.inf, defects]),
        )
        return self._read(answer)

    def _read(self, answer: Solution) -> Nominal:
        plant = self.plant
        values, bound_prices, row_prices = (
            part.clip(-1e50, 1e50)
            for part in (answer.values, answer.bound_prices, answer.row_prices)
        )
        count = (plant.steps + 1) * plant.n
        controls = slice(count, count + plant.steps * plant.m)
        states = self.start + plant.scale * values[:count].reshape(-1, plant.n)
        inputs = plant.inputs.middle + plant.input_scale * values[controls].reshape(plant.steps, -1)
        prices = np.zeros(self.posed.shape)
        prices[self.posed] = -row_prices[: self.posed.sum()]
        prices = prices.sum(axis=1)
        pushes = bound_prices[controls].reshape(plant.steps, -1)[:, plant.inputs.radius > 0]
        prices[:-1, self.limits] = np.stack([-pushes, pushes], axis=-1).reshape(plant.steps, -1)
        shortfall = values[len(values) - self.miss_count :].max(initial=0.0)
        return Nominal(
            states,
            plant.inputs.clip(inputs),
            prices.clip(min=0) / self.row_scale,
            float(shortfall),
            answer.objective - PENALTY * float(values[len(values) - self.miss_count :].sum()),
            answer.converged,
        )

    def first_solution(self, backoff: Backoff, effort: float = 0.0, seed: int = 0) -> Nominal:
        """Tries several guesses: an obstacle or a swing-up gives the program local minima."""
        found: list[Nominal] = []
        for states, inputs in guesses(self.plant, self.start, seed):
            found.append(self.solve(backoff, states, inputs, effort))
            if found[-1].converged and found[-1].shortfall < 1e-6:
                return found[-1]
            if found[-1].converged and self.is_linear:
                break
        return min(
            found,
            key=lambda nominal: (
                not nominal.converged,
                np.nan_to_num(nominal.shortfall, nan=np.inf),
            ),
        )

    def nominal_rows(self, nominal: Nominal) -> Array:
        """Each row's least value over the checkpoints of each step."""
        values = np.stack(
            [
                self.plant.along(tape, nominal.states, nominal.inputs).value
                for tape in self.checkpoints
            ],
            axis=1,
        )
        values[:, 1:][~self.posed[:, 1:]] = np.inf
        return np.asarray(values.min(axis=1))

    def nominal_changes(self, nominal: Nominal) -> Array:
        changes = np.abs(np.diff(nominal.inputs, axis=0, prepend=self.plant.idle[None]))
        return np.asarray(changes * self.rated)
