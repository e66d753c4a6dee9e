"""The cloud's nonlinear program, scaled, and elastic so that it always says how near it came."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import casadi
import numpy as np

from certify.planning.guesses import guesses
from certify.planning.ipopt import Ipopt, Solution
from certify.planning.shooting import with_dynamics
from certify.planning.thresholds import HUGE, Guesses, Nlp
from certify.symbolic import casadi_graph
from certify.symbolic.casadi_graph import KINKS, column
from certify.symbolic.checkpoints import checkpoints
from certify.symbolic.interrupts import interruptible
from certify.symbolic.plant import Plant, padded
from certify.symbolic.structure import is_affine, is_convex_kink, is_decided, terms
from proofs_checks.graph import JUMPS, Node, Tape
from proofs_checks.plans import Plan
from proofs_checks.rounding import Array


@dataclass(frozen=True)
class Backoff:
    """How far the nominal plan must stay from each row, and from each rate limit, by step."""

    rows: Array
    rates: Array
    drift: Array | None = None  # added to each next state of the plan

    @classmethod
    def none(cls, plant: Plant) -> "Backoff":
        return cls(np.zeros(plant.model.active.shape), np.zeros((plant.steps, plant.m)))

    def scaled(self, factor: float) -> "Backoff":
        return Backoff(factor * self.rows, factor * self.rates, self.drift)


@dataclass(frozen=True)
class Nominal:
    """A solution of the program: the plan of the undisturbed plant."""

    states: Array
    inputs: Array
    multipliers: Array  # the cost of backing off each row by one more unit
    shortfall: float  # the largest violation of a backed-off row, in scaled units
    cost: float  # the scaled objective, without the penalty on violations
    converged: bool

    @classmethod
    def of(cls, plan: Plan) -> "Nominal":
        """A plan that is already made, as a point to start from."""
        return cls.along(plan.states, plan.inputs)

    @classmethod
    def along(cls, states: Array, inputs: Array) -> "Nominal":
        return cls(states, inputs, np.zeros(1), 0.0, 0.0, converged=True)

    @property
    def is_infeasible(self) -> bool:
        return self.shortfall > Nlp.INFEASIBLE


@dataclass(frozen=True)
class Present:
    """For a plan that begins in mid-run, at the guess's state of this step. The past is pinned."""

    step: int = 0
    previous: Array | None = None  # the input of the step before
    applied: Array | None = None  # this step's input, if that is settled too
    deadline: float = np.inf


class Program:
    """Multiple shooting. Each step's variables are its state, its input and epigraph variables.

    Each row and rate limit also has a variable for its violation, which the objective penalises.
    """

    def __init__(self, plant: Plant, start: Array, stoppable: bool = False) -> None:
        """Only a `stoppable` program heeds a deadline, which costs a little at each iteration."""
        self.plant, self.model, self.start = plant, plant.model, start
        model = self.model
        self.input_limits = np.array([row.kind == "input" for row in model.rows], dtype=bool)
        # By input and side, whether it has one of those rows. They come in this order.
        ends = np.column_stack([plant.inputs.lo, plant.inputs.hi])
        self.limited_sides = np.isfinite(ends) & (plant.inputs.radius > 0)[:, None]
        self.row_scale = self._row_scale()
        self.checkpoints = checkpoints(plant)
        self.movable = model.active.copy()  # the rows that a plan or its gains can change
        self.movable[0] &= model.controlled
        at_samples = self.movable & ~self.input_limits
        on_the_way = np.array(
            [model.between(k) & (k < plant.steps) for k in range(plant.steps + 1)]
        )
        # By step, checkpoint and row. Every checkpoint of a step shares the row's back-off.
        later_checkpoints = [on_the_way & ~self.input_limits] * (len(self.checkpoints) - 1)
        self.posed = np.stack([at_samples, *later_checkpoints], axis=1)
        self.rate_limited = np.tile(np.isfinite(model.rates), (plant.steps, 1))  # by step and input
        self.rate_limited[0] &= model.delay > 0
        decided = model.mask(range(model.u.stop))  # states and inputs
        stage_spread, terminal_spread = (
            plant.spread(cost)[0] * bool(cost.depends & decided)
            for cost in (model.stage, model.terminal)
        )
        self.has_cost = bool(stage_spread or terminal_spread)
        self.cost_scale = (stage_spread * plant.steps**0.5 + terminal_spread) or 1.0
        self.is_linear = is_affine(plant, plant.motion) and is_affine(plant, model.slacks)
        self.epigraph_floors: list[float] = []
        self._build(stoppable)

    def _row_scale(self) -> Array:
        """How far typical changes of the states and inputs move each row."""
        plant, points = self.plant, self.plant.samples[:: Nlp.SAMPLE_STRIDE]
        slopes = plant.compiled(self.model.slacks, slopes=True)(points)[1][..., : self.model.u.stop]
        slopes = np.where(np.isfinite(slopes), np.abs(slopes), 0)
        reach = np.median(slopes @ np.append(plant.scale, plant.input_scale), axis=0)
        return np.where(reach > 0, reach, plant.spread(self.model.slacks))

    def _smooth(self, tape: Tape, variables: Any, share: float, lifted: dict[Node, Any]) -> Any:
        """The tape in CasADi, with kinks rounded off over `share` of their width.

        Nodes in `lifted` are replaced by the expressions given there.
        """

        rough = (*KINKS, *JUMPS, "lookup", "log", "pow")
        self.plant.spreads_of([arg for node in tape.nodes if node.op in rough for arg in node.args])

        def rule(node: Node, args: list[Any]) -> Any:
            if node in lifted:
                return lifted[node]
            is_root = node.op == "pow" and node.numbers[0] % 1
            if (node.op == "log" or is_root) and node.depends:
                # The solver's trial points may leave the domain; the plan that it ends on must not.
                floor = Nlp.DOMAIN_SMOOTHING * self.plant.kink_width(node)
                positive_part = (args[0] + casadi.sqrt(args[0] ** 2 + floor**2)) / 2
                args = [positive_part + Nlp.DOMAIN_OFFSET * floor]
            return casadi_graph.rule(node, args, self._smoothing(node, share))

        return column(tape.run(rule, casadi.vertsplit(variables)))

    def _smoothing(self, node: Node, share: float) -> float:
        """The distance over which a node is rounded off; 0 if it needs none."""
        plant = self.plant
        if node.op in JUMPS and is_decided(plant, node.args[0]):
            return Nlp.JUMP_SMOOTHING * plant.spreads_of(node.args)[0]
        if node.curve and is_decided(plant, node):
            of_points = Nlp.CURVE_SMOOTHING * np.diff(node.curve.nearest_x).min()
            return float(min(of_points, Nlp.JUMP_SMOOTHING * plant.kink_width(node)))
        return share * plant.kink_width(node) if node.op in KINKS else 0.0

    def _cost(self, tape: Tape, variables: Any) -> tuple[Any, Any, Any]:
        """A cost, a variable for each kink among its terms, and the inequalities on those.

        `abs` and `max` get an epigraph. A norm is the least of (|v|^2 / s + s) / 2 over s > 0,
        which Newton's method handles far better than a rounded-off root.
        """
        kinks = self._outermost_convex_kinks(tape)
        epigraphs, lifted, gaps = casadi.SX.sym("epigraph", len(kinks)), {}, []
        for i, kink in enumerate(kinks):
            width, epigraph = self.plant.kink_width(kink), epigraphs[i]
            sides = self._smooth(Tape(kink.args), variables, Nlp.COST_SMOOTHING, {}) / width
            if kink.op == "norm":
                lifted[kink] = width * (casadi.sumsqr(sides) / epigraph + epigraph) / 2
            else:
                other_side = sides[1] if kink.op == "max" else -sides[0]
                gaps += [epigraph - sides[0], epigraph - other_side]
                lifted[kink] = width * epigraph
        floors = [Nlp.SMALLEST_NORM if kink.op == "norm" else -np.inf for kink in kinks]
        repeats = self.plant.steps if tape is self.model.stage else 1
        self.epigraph_floors += floors * repeats
        cost = self._smooth(tape, variables, Nlp.COST_SMOOTHING, lifted) / self.cost_scale
        regularisation = Nlp.EPIGRAPH_REGULARISATION * casadi.sum1(column([0, epigraphs]))
        return cost + regularisation, epigraphs, column(gaps)

    def _outermost_convex_kinks(self, cost: Tape) -> list[Node]:
        """The terms of a cost that an epigraph variable can stand for."""
        parts = terms(self.plant, cost.outputs[0])
        nested = set(Tape(arg for _, node in parts for arg in node.args).nodes)
        convex = [node for weight, node in parts if is_convex_kink(self.plant, (weight, node))]
        return [node for node in convex if node not in nested]

    def _step_functions(self) -> tuple[Any, Any, Any, Any]:
        """CasADi functions of scaled signals: one step, its cost, the final cost, the rows."""
        plant, model = self.plant, self.model
        x, u = casadi.SX.sym("x", plant.n), casadi.SX.sym("u", plant.m)
        clock = casadi.SX.sym("clock", len(model.clock))
        point = casadi.vertcat(
            self.start + plant.scale * x,
            plant.working.middle + plant.input_scale * u,
            plant.disturbances.middle,
            clock,
        )
        next_state = self._smooth(plant.motion, point, Nlp.MODEL_SMOOTHING, {})
        after = (next_state - self.start) / plant.scale
        slacks = [self._smooth(tape, point, Nlp.MODEL_SMOOTHING, {}) for tape in self.checkpoints]
        rows = column([slack / self.row_scale for slack in slacks])
        stage, epigraphs, gaps = self._cost(model.stage, point)
        terminal, last_epigraphs, last_gaps = self._cost(model.terminal, point)
        move = casadi.Function("move", [x, u, clock], [after])
        charge = casadi.Function("charge", [x, u, clock, epigraphs], [stage, gaps])
        finish = casadi.Function("finish", [x, clock, last_epigraphs], [terminal, last_gaps])
        return move, charge, finish, casadi.Function("rows", [x, u, clock], [rows])

    @interruptible()
    def _build(self, stoppable: bool) -> None:
        plant, steps = self.plant, self.plant.steps
        move, charge, finish, rows = self._step_functions()
        is_blurred = any(n.op in JUMPS or n.curve for n in self.model.slacks.nodes)
        self._blurred_rows = rows.map(steps + 1) if is_blurred else None
        states, inputs = casadi.MX.sym("X", plant.n, steps + 1), casadi.MX.sym("U", plant.m, steps)
        stage_epigraphs = casadi.MX.sym("T", charge.numel_in(charge.n_in() - 1), steps)
        final_epigraphs = casadi.MX.sym("F", finish.numel_in(finish.n_in() - 1))
        clocks = plant.clocks[:-1].T
        stages, stage_gaps = charge.map(steps)(states[:, :-1], inputs, clocks, stage_epigraphs)
        final, final_gaps = finish(states[:, -1], plant.clocks[-1], final_epigraphs)
        slacks = self._posed_rows(rows, states, inputs)
        idle = (plant.idle - plant.working.middle) / plant.input_scale
        before = casadi.horzcat(idle, inputs[:, :-1])
        with_limit = np.flatnonzero(self.rate_limited).tolist()
        changes = casadi.vec(casadi.vec(inputs - before)[with_limit])
        limited = casadi.vertcat(slacks, changes, -changes)
        violations, weights = casadi.MX.sym("S", limited.numel()), casadi.MX.sym("weights", 2)
        reference = casadi.MX.sym("reference", plant.m, steps)
        emphasis = casadi.MX.sym("emphasis", 1, steps)
        cost = casadi.sum2(stages) + final
        effort = casadi.sumsqr((inputs - reference) * casadi.repmat(emphasis, plant.m, 1))
        objective = weights[0] * cost + weights[1] * effort
        parts = (states, inputs, stage_epigraphs, final_epigraphs, violations)
        program = {
            "x": casadi.vertcat(*map(casadi.vec, parts)),
            "p": casadi.vertcat(weights, casadi.vec(reference), emphasis.T),
            "f": objective + Nlp.PENALTY * casadi.sum1(casadi.vertcat(0, violations)),
            "g": casadi.vertcat(limited + violations, casadi.vec(stage_gaps), final_gaps),
        }
        program, derivatives = with_dynamics(program, move, states, inputs, clocks)
        self.gap_count = stage_gaps.numel() + final_gaps.numel()
        self.violation_count = violations.numel()
        self.solver = Ipopt("plan", program, stoppable, derivatives)

    def _posed_rows(self, rows: Any, states: Any, inputs: Any) -> Any:
        """Steps with the same rows are mapped at once. No row is evaluated where it is off."""
        inputs, arguments = casadi.horzcat(inputs, inputs[:, -1]), rows.sx_in()
        every, pieces = rows(*arguments), [casadi.MX(0, 1)]
        breaks = np.flatnonzero((self.posed[1:] != self.posed[:-1]).any(axis=(1, 2))) + 1
        for first, end in pairwise([0, *breaks.tolist(), len(self.posed)]):
            if chosen := np.flatnonzero(self.posed[first]).tolist():
                some = casadi.Function("some", arguments, [every[chosen]]).map(end - first)
                span = slice(first, end)
                values = some(states[:, span], inputs[:, span], self.plant.clocks[span].T)
                pieces.append(casadi.vec(values))
        return casadi.vertcat(*pieces)

    def _input_bounds(self, backoff: Backoff) -> tuple[Array, Array]:
        """The backed-off range of each scaled input; one point, where the back-offs cross."""
        plant, sides = self.plant, np.zeros((self.plant.steps, self.plant.m, 2))
        sides[:, self.limited_sides] = np.fmin(backoff.rows[:-1, self.input_limits], HUGE)
        lo, hi = plant.inputs.lo + sides[..., 0], plant.inputs.hi - sides[..., 1]
        middle = plant.inputs.clip(lo / 2 + hi / 2)
        ends = (np.where(lo <= hi, end, middle) for end in (lo, hi))
        lo, hi = ((end - plant.working.middle) / plant.input_scale for end in ends)
        lo[:, plant.updates] = hi[:, plant.updates] = (
            0  # an observer estimates errors from the plan
        )
        # With a bound that is very far away, IPOPT's barrier only loses digits.
        far = Nlp.FARTHEST_LIMIT
        return np.where(lo < -far, -np.inf, lo), np.where(hi > far, np.inf, hi)

    def _lower_bounds(self, backoff: Backoff, step: int) -> Array:
        """Of the posed rows, then of the inputs' rises and falls, in scaled units.

        No input can change what came before `step`, nor the state at it.
        """
        by_step = (backoff.rows / self.row_scale)[:, None]
        rows = np.broadcast_to(by_step, self.posed.shape).copy()
        rows[:step], rows[step, 0, ~self.model.controlled] = -np.inf, -np.inf
        rates = (backoff.rates - self.model.rates) / self.plant.input_scale
        rates[:step] = -np.inf
        bounds = np.concatenate([rows[self.posed], *[rates[self.rate_limited]] * 2])
        return np.asarray(np.fmin(bounds, Nlp.MOST_BACKOFF) + Nlp.SOLVER_GAP)

    def _signal_bounds(
        self, backoff: Backoff, states: Array, inputs: Array, present: Present | None
    ) -> tuple[Array, Array]:
        """The lower and upper bounds of the states and then the inputs. All are in scaled units."""
        plant, (lo, hi) = self.plant, self._input_bounds(backoff)
        lowest, highest = np.full(states.shape, -np.inf), np.full(states.shape, np.inf)
        lowest[0] = highest[0] = 0
        if present:
            k = present.step
            lowest[: k + 1] = highest[: k + 1] = states[: k + 1]
            lo[:k] = hi[:k] = inputs[:k]
            for j, known in ((k - 1, present.previous), (k, present.applied)):
                if j >= 0 and known is not None:
                    lo[j] = hi[j] = (known - plant.working.middle) / plant.input_scale
        return np.append(lowest, lo), np.append(highest, hi)

    def solve(
        self,
        backoff: Backoff,
        states: Array,
        inputs: Array,
        effort_weight: float = 0.0,
        reference: Array | None = None,
        emphasis: Array | None = None,
        present: Present | None = None,
    ) -> Nominal:
        """The best plan that keeps `backoff` from every limit, from a guess of states and inputs.

        `effort_weight`, from 0 to 1, trades the cost for inputs that stay near `reference`, or
        near their values at rest if there is none. `emphasis` scales that distance, by step.
        """
        plant, steps = self.plant, self.plant.steps
        input_weight = effort_weight if self.has_cost else 1.0
        if reference is None:
            reference, input_weight = np.tile(plant.rest, (steps, 1)), input_weight / steps
        weights = [1 - effort_weight, input_weight + Nlp.INPUT_REGULARISATION]

        emphasis, now = np.ones(steps) if emphasis is None else emphasis, present or Present()
        state_guess = (states - self.start) / plant.scale
        input_guess = (inputs - plant.working.middle) / plant.input_scale
        lo, hi = self._signal_bounds(backoff, state_guess, input_guess, present)
        floors, violations = np.array(self.epigraph_floors), np.zeros(self.violation_count)
        ceilings, gaps = np.full(len(floors), np.inf), np.zeros(self.gap_count)
        defects, is_past = (
            np.zeros(steps * plant.n),
            np.arange(steps * plant.n) < now.step * plant.n,
        )
        if backoff.drift is not None:
            defects = (-backoff.drift / plant.scale).ravel()
        signals = np.append(state_guess, input_guess).clip(lo, hi)
        aims = (reference - plant.working.middle) / plant.input_scale
        least_rows = self._lower_bounds(backoff, now.step)
        answer = self.solver.solve(
            now.deadline,
            x0=np.concatenate([signals, np.ones(len(floors)), violations]),
            p=np.concatenate([weights, aims.ravel(), emphasis]),
            lbx=np.concatenate([lo, floors, violations]),
            ubx=np.concatenate([hi, ceilings, violations + np.inf]),
            lbg=np.concatenate([least_rows, gaps, np.where(is_past, -np.inf, defects)]),
            ubg=np.concatenate(
                [violations + np.inf, gaps + np.inf, np.where(is_past, np.inf, defects)]
            ),
        )
        return self._read(answer)

    def _read(self, answer: Solution) -> Nominal:
        """The solver's scaled vectors, as a plan in the problem's units."""
        plant = self.plant
        values, of_bounds, of_rows = (
            part.clip(-Nlp.LARGEST_ITERATE, Nlp.LARGEST_ITERATE)
            for part in (answer.values, answer.bound_multipliers, answer.row_multipliers)
        )
        count = (plant.steps + 1) * plant.n
        controls = slice(count, count + plant.steps * plant.m)
        states = self.start + plant.scale * values[:count].reshape(-1, plant.n)
        inputs = plant.working.middle + plant.input_scale * values[controls].reshape(
            plant.steps, -1
        )
        violations = values[len(values) - self.violation_count :]

        by_checkpoint = np.zeros(self.posed.shape)
        by_checkpoint[self.posed] = -of_rows[: self.posed.sum()]
        multipliers = by_checkpoint.sum(axis=1)
        # An input has one signed multiplier, but two rows: its lower limit, and its upper one.
        signed = of_bounds[controls].reshape(plant.steps, -1)
        by_side = np.stack([-signed, signed], axis=-1)
        multipliers[:-1, self.input_limits] = by_side[:, self.limited_sides]
        return Nominal(
            states,
            plant.inputs.clip(inputs),
            multipliers.clip(min=0) / self.row_scale,
            shortfall=float(violations.max(initial=0.0)),
            cost=answer.objective - Nlp.PENALTY * float(violations.sum()),
            converged=answer.converged,
        )

    def first_solution(
        self, backoff: Backoff, effort_weight: float = 0.0, seed: int = 0
    ) -> Nominal:
        """Tries several guesses: an obstacle or a swing-up gives the program local minima."""
        failed: list[Nominal] = []
        for states, inputs in guesses(self.plant, self.start, seed):
            nominal = self.solve(backoff, states, inputs, effort_weight)
            if nominal.converged and nominal.shortfall < Nlp.FEASIBLE:
                return nominal
            failed.append(nominal)
            if nominal.converged and self.is_linear:  # no other guess can do better
                break

        def rank(nominal: Nominal) -> tuple[bool, float]:
            return not nominal.converged, np.nan_to_num(nominal.shortfall, nan=np.inf)

        return min(failed, key=rank)

    def from_random_guess(self, backoff: Backoff, effort_weight: float, number: int) -> Nominal:
        """One solve, from a guess that `first_solution` does not make."""
        made = list(guesses(self.plant, self.start, Guesses.OTHER_SEED + number))
        states, inputs = made[(Guesses.FULL_RANGE_AT + number) % len(made)]
        return self.solve(backoff, states, inputs, effort_weight)

    def nominal_rows(self, nominal: Nominal) -> Array:
        """Each row's least value over the checkpoints of each step."""
        plant, path = self.plant, (nominal.states, nominal.inputs)
        values = np.stack([plant.along(tape, *path).value for tape in self.checkpoints], axis=1)
        if self._blurred_rows:  # as the program sees them, so that a back-off makes up for that
            x = (nominal.states - self.start) / plant.scale
            u = (padded(nominal.inputs) - plant.working.middle) / plant.input_scale
            seen = self._blurred_rows(x.T, u.T, plant.clocks.T).full().T
            values = seen.reshape(values.shape) * self.row_scale
        values[:, 1:][~self.posed[:, 1:]] = np.inf
        return np.asarray(values.min(axis=1))

    def nominal_changes(self, nominal: Nominal) -> Array:
        """The size of each input's change into each step, where a rate limit applies."""
        changes = np.abs(np.diff(nominal.inputs, axis=0, prepend=self.plant.idle[None]))
        return np.asarray(changes * self.rate_limited)
