"""A model in floats: its ranges, its typical sizes, its step and its derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi
import numpy as np

from certify.symbolic import casadi_graph, floats
from certify.symbolic.casadi_graph import Compiled, column
from certify.symbolic.input_sizes import needed_sizes
from certify.symbolic.interrupts import interruptible
from proofs_checks.graph import Node, Tape
from proofs_checks.interval import Interval
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.ranges import Ranges
from proofs_checks.rounding import Array

PIECES = 4
LONGEST_TAPE = 4000
LONGEST_PLANNED_JUMPS = 300  # no tape settles across a jump, and a plan rounds that off anyway
WIDEST_RANGE = 100  # times the size of input that a task needs: a wider range says nothing of it
WORKING_RANGE = 3  # times that size


@dataclass(frozen=True)
class Box:
    """The floats within exact ranges. A range that holds no float gives the nearest one."""

    lo: Array
    hi: Array

    @classmethod
    def inside(cls, ranges: Ranges) -> "Box":
        inner = Interval.enclosing(ranges.hi, ranges.lo)
        middle = np.array(ranges.middle, dtype=float)
        empty = inner.hi > inner.lo
        return cls(np.where(empty, middle, inner.hi), np.where(empty, middle, inner.lo))

    @cached_property
    def middle(self) -> Array:
        return self.clip(self.lo / 2 + self.hi / 2)

    @cached_property
    def radius(self) -> Array:
        return self.hi / 2 - self.lo / 2

    def clip(self, values: Array) -> Array:
        return np.minimum(np.maximum(values, self.lo), self.hi)

    def at(self, unit: Array) -> Array:
        """The points with coordinates in [-1, 1]."""
        return self.clip(self.middle + self.radius * unit)


@dataclass(frozen=True)
class Linearised:
    """Values, and their derivatives in the states, inputs and disturbances."""

    value: Array
    x: Array
    u: Array
    w: Array


class Plant:
    """Not for sharing between threads: its compiled functions have buffers."""

    @interruptible()
    def __init__(self, model: Model, used: Array | None = None) -> None:
        """`used` is how far from rest a plan takes each input, if there is a plan."""
        self._used = used
        self.model, self.steps = model, model.steps
        self.n, self.m, self.d = len(model.x), len(model.u), len(model.w)
        self.initial, self.inputs = Box.inside(model.states), Box.inside(model.inputs)
        self.disturbances, self.sensors = Box.inside(model.disturbances), Box.inside(model.sensors)
        self.stated_tolerance = np.array([model.stated_tolerance.get(i, 0) for i in model.x], float)
        self.idle = self.inputs.clip(model.idle.lo)
        self.rest = self.inputs.clip(np.zeros(self.m))
        self.has_choice = not model.law and bool(self.inputs.radius[model.own_u].any())
        # Among the states and among the inputs: what the controller keeps, and its next values.
        first_kept = len(model.own) + len(model.memory.inputs)
        self.kept = slice(first_kept, first_kept + len(model.loop.kept))
        self.updates = slice(len(model.own_u), None)
        self.reach = np.maximum(self.inputs.hi - self.rest, self.rest - self.inputs.lo)
        self.clocks = np.array([model.clock_at(k) for k in range(self.steps + 1)], dtype=float)
        self.pieces = PIECES if model.continuous else 1
        self.variables = casadi.SX.sym("v", model.clock.stop)
        self._compiled: dict[tuple[Tape, bool], Compiled] = {}
        self._spreads: dict[Node, float] = {}

    def clock(self, k: int) -> Array:
        in_task = 0 <= k <= self.steps
        return np.asarray(self.clocks[k] if in_task else self.model.clock_at(k), dtype=float)

    def expression(self, tape: Tape, variables: Any = None) -> Any:
        """A tape's outputs as a CasADi column."""
        variables = self.variables if variables is None else variables
        return column(tape.run(casadi_graph.rule, casadi.vertsplit(variables)))

    def compiled(self, tape: Tape, slopes: bool = False) -> Compiled:
        if (tape, slopes) not in self._compiled:
            self._compiled[tape, slopes] = self._compile(tape, slopes)
        return self._compiled[tape, slopes]

    @interruptible()
    def _compile(self, tape: Tape, slopes: bool) -> Compiled:
        outputs = [self.expression(tape)]
        if slopes:
            outputs.append(casadi.jacobian(outputs[0], self.variables[: self.model.w.stop]))
        return Compiled(self.variables, outputs)

    @cached_property
    def motion(self) -> Tape:
        """One step with w held: the model's own, or in continuous time a close integration."""
        model = self.model
        if not (model.continuous and model.rate):
            return model.step
        longest = LONGEST_PLANNED_JUMPS if model.rate.jumps else LONGEST_TAPE
        return model.remembering(self._integration(1, 1e-5, longest))

    @cached_property
    def piece(self) -> Tape:
        """One of the `pieces` of a step, between which a simulated disturbance may switch."""
        if not self.model.continuous:
            return self.motion
        return self.holding_memory(self._integration(self.pieces, 1e-10))

    @cached_property
    def _piece_tapes(self) -> list[Tape]:
        """The memory moves on at the end of the last."""
        return [*[self.piece] * (self.pieces - 1), self.model.remembering(self.piece)]

    def holding_memory(self, moved: Tape) -> Tape:
        """All the states, from a map of the plant's own over part of a step."""
        memory = self.model.variables[len(self.model.own) : self.n]
        return Tape([*moved.outputs, *memory]) if memory else moved

    def _integration(self, parts: int, tolerance: float, longest: int = LONGEST_TAPE) -> Tape:
        """RK4 over a part of a step, with substeps doubled until that changes next to nothing."""
        model, substeps = self.model, -(-self.first_substeps // (2 * parts))
        length, points = model.graph.number(model.dt / parts), self.around_start
        tape = model.integrate(length, substeps)
        while len(tape.nodes) < longest:
            finer = model.integrate(length, substeps := 2 * substeps)
            coarse, fine = floats.evaluate(tape, points), floats.evaluate(finer, points)
            sizes = np.abs(points[:, model.own] - fine).max(axis=0) + 1e-4 * np.abs(fine).max(
                axis=0
            )
            if not (np.abs(coarse - fine) > tolerance * sizes).any():
                break
            tape = finer
        return tape

    @cached_property
    def around_start(self) -> Array:
        """Some points, each a row of all the variables."""
        random, boxes = (
            np.random.default_rng(0),
            (self.initial, self.own_working, self.disturbances),
        )
        parts = [box.at(random.uniform(-1, 1, (16, len(box.lo)))) for box in boxes]
        return np.hstack([*parts, self.clocks[np.linspace(0, self.steps, 16).astype(int)]])

    @cached_property
    def first_substeps(self) -> int:
        """The fewest substeps, a power of two, for which a validated step should exist."""
        assert self.model.rate
        slopes = np.abs(
            self.compiled(self.model.rate, slopes=True)(self.around_start)[1][..., self.model.own]
        )
        fastest = np.abs(np.linalg.eigvals(np.where(slopes < 1e100, slopes, 0))).max()
        return int(2 ** np.ceil(np.log2(np.clip(2 * fastest * float(self.model.dt), 1, 512))))

    def step(self, k: int, x: Array, u: Array, w: Array) -> Array:
        """`w` holds one value for each disturbance, or one for each piece and disturbance."""
        if w.shape[-1] == self.d and (self.d or self.pieces == 1):
            return self._apply(self.motion, x, u, w, self.clock(k))
        return self.path(k, x, u, w)[-1][0]

    def path(self, k: int, x: Array, u: Array, w: Array) -> list[tuple[Array, Array, Array, Array]]:
        """The state, input, disturbance and clock at each piece's start, and at the end."""
        points: list[tuple[Array, Array, Array, Array]] = []
        for j in range(self.pieces + 1):
            clock, first = self.clock(k).copy(), min(j, self.pieces - 1) * self.d
            clock[-2] += clock[-1] * j / self.pieces
            x = self._apply(self._piece_tapes[j - 1], *points[-1]) if points else x
            points.append((x, u, w[..., first : first + self.d], clock))
        return points

    def path_slopes(self, k: int, x: Array, u: Array, w: Array) -> Linearised:
        """The derivatives of `step`, where `w` has a value for each piece."""
        points = self.path(k, x, u, w)[:-1] if self.pieces > 1 else [(x, u, w, self.clock(k))]
        found = self.linearise(self._piece_tapes[0], *points[0])
        for tape, point in zip(self._piece_tapes[1:], points[1:], strict=True):
            later = self.linearise(tape, *point)
            by_w = np.concatenate([later.x @ found.w, later.w], axis=-1)
            found = Linearised(later.value, later.x @ found.x, later.x @ found.u + later.u, by_w)
        return found

    def _apply(self, tape: Tape, *parts: Array) -> Array:
        """NumPy pays for each operation, and compiled code for each row of a batch."""
        rows = max(len(part) if part.ndim > 1 else 1 for part in parts)
        if rows > min(len(tape.nodes), 300):
            return floats.evaluate(tape, *parts)
        return self.compiled(tape)(*parts)[0][..., 0]

    def linearise(self, tape: Tape, x: Array, u: Array, w: Array, clock: Array) -> Linearised:
        value, slopes = self.compiled(tape, slopes=True)(x, u, w, clock)
        slopes, inputs_end = np.where(np.isfinite(slopes), slopes, 0.0), self.n + self.m
        return Linearised(
            value[..., 0],
            slopes[..., : self.n],
            slopes[..., self.n : inputs_end],
            slopes[..., inputs_end:],
        )

    def along(self, tape: Tape, states: Array, inputs: Array) -> Linearised:
        """A tape linearised at steps 0 to N of a trajectory, with calm disturbances."""
        return self.linearise(tape, states, padded(inputs), self.disturbances.middle, self.clocks)

    def rollout(self, start: Array, inputs: Array, first: int = 0) -> Array:
        states = [start]
        for k, u in enumerate(inputs, first):
            states.append(self.step(k, states[-1], u, self.disturbances.middle))
        return np.array(states)

    def cost(self, states: Array, inputs: Array, disturbances: Array | None = None) -> Array:
        """The cost of trajectories that end at step N. Steps run along the last axis but one."""
        w = self.disturbances.middle if disturbances is None else disturbances[..., : self.d]
        points = (states, padded(inputs), w, self.clocks[-states.shape[-2] :])
        stages = floats.evaluate(self.model.stage, *points)[..., :-1, 0]
        return np.asarray(
            stages.sum(axis=-1) + floats.evaluate(self.model.terminal, *points)[..., -1, 0]
        )

    @cached_property
    def start(self) -> Array:
        """The state expected at step 0: the middle of the initial range, run over the delay."""
        delay = self.model.delay
        return np.asarray(
            self.rollout(self.initial.middle, np.tile(self.idle, (delay, 1)), -delay)[-1]
        )

    @cached_property
    def samples(self) -> Array:
        """Points that a few steps under random inputs reach: they set every scale, in any units."""
        random, count = np.random.default_rng(0), 32
        x, points = self.initial.at(random.uniform(-1, 1, (count, self.n))), []
        for k in np.linspace(0, self.steps, min(max(self.n, 3), 8, self.steps) + 1).astype(int):
            u = self.inputs.clip(
                self.rest + self.own_working.radius * random.uniform(-0.5, 0.5, (count, self.m))
            )
            w = self.disturbances.at(random.uniform(-1, 1, (count, self.d)))
            points.append(np.hstack([x, u, w, np.tile(self.clocks[k], (count, 1))]))
            after = self.step(k, x, u, w)
            x = np.where(np.abs(after) < 1e100, after, x)
        return np.vstack(points)

    def spread(self, tape: Tape) -> Array:
        """How much each output typically varies; always positive."""
        values = floats.evaluate(tape, self.samples)
        values = np.where(np.abs(values) < 1e100, values, 0.0)
        size = np.median(np.abs(values), axis=0)
        spread = np.quantile(np.abs(values - np.median(values, axis=0)), 0.8, axis=0)
        return np.where(
            spread > 1e-9 * size, np.maximum(spread, 1e-100), np.where(size > 1e-100, size, 1.0)
        )

    @cached_property
    def scale(self) -> Array:
        """A typical movement of each state."""
        spread = self.spread(Tape(self.model.variables[: self.n]))
        # A state at the far end of a long chain hardly moves at first; its limits tell its size.
        points = (self.initial.middle, self.rest, self.disturbances.middle, self.clocks[-1])
        rows = self.linearise(self.model.slacks, *points)
        for value, slope in zip(np.abs(rows.value), np.abs(rows.x), strict=True):
            if np.count_nonzero(slope) == 1 and np.isfinite(value):
                i = slope.argmax()
                spread[i] = max(spread[i], 0.01 * value / slope[i])
        spread = np.maximum(spread, self.initial.radius)
        if self.model.loop.estimated:
            spread[self.kept] = spread[self.model.own]
        if outputs := self.model.outputs:
            spread[outputs] = self.spread(self.model.reading)[outputs]
        return spread

    @cached_property
    def is_known(self) -> Array:
        """By step and state, whether a law may have a gain on it."""
        return self.model.is_known(np.arange(self.steps))

    @cached_property
    def input_scale(self) -> Array:
        return np.where(self.working.radius > 0, self.working.radius, 1.0)

    @cached_property
    def working(self) -> Box:
        """As `own_working`, with a range for the next value of what the controller keeps."""
        radius = np.zeros(self.m)
        if self.model.loop.kept:
            radius[self.updates] = self.scale[self.kept]
        return Box(self.own_working.lo - radius, self.own_working.hi + radius)

    @cached_property
    def own_working(self) -> Box:
        """The inputs' ranges, or the part that matters of one that is far wider or has no end.

        It sets scales and guesses, and limits nothing.
        """
        reach = self.reach
        needed = needed_sizes(self.model) if reach.any() else reach
        needed = np.where(np.isinf(needed) & np.isinf(reach), 1.0, needed)
        needed = needed if self._used is None else np.maximum(needed, self._used / WORKING_RANGE)
        radius = np.where(reach > WIDEST_RANGE * needed, WORKING_RANGE * needed, np.inf)
        radius[self.updates] = 0
        return Box(self.inputs.clip(self.rest - radius), self.inputs.clip(self.rest + radius))

    @classmethod
    def of(cls, design: Design) -> "Plant":
        """Scaled for the inputs that the design's plan uses."""
        limits, plan = design.model.inputs.outer, design.plan
        rest = np.zeros(len(limits.lo)).clip(limits.lo, limits.hi)
        return cls(design.model, None if plan is None else np.abs(plan.inputs - rest).max(axis=0))

    def kink_width(self, node: Node) -> float:
        return max(self.spreads_of(node.args))

    def spreads_of(self, nodes: Sequence[Node]) -> list[float]:
        """They are remembered. Ask for many at once: each call evaluates all that they need."""
        if new := [node for node in nodes if node not in self._spreads]:
            self._spreads |= zip(new, self.spread(Tape(new)).tolist(), strict=True)
        return [self._spreads[node] for node in nodes]


def padded(inputs: Array) -> Array:
    """Inputs for steps 0 to N, where the last, which is never applied, repeats the one before."""
    return np.concatenate([inputs, inputs[..., -1:, :]], axis=-2)
