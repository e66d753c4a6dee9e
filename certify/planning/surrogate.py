"""A fast, differentiable estimate of the checker's tube, for choosing gains. It proves nothing."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi
import numpy as np

from certify.planning.nlp import Backoff, Nominal
from certify.planning.thresholds import HUGE, TINY, SurrogateTube
from certify.support.stopping import stop_if_overdue
from certify.symbolic import casadi_graph
from certify.symbolic.casadi_graph import Compiled, column
from certify.symbolic.interrupts import interruptible
from certify.symbolic.laws import reading_slopes
from certify.symbolic.plant import Plant
from proofs_checks.curves import Curve
from proofs_checks.graph import Node
from proofs_checks.rounding import Array
from proofs_checks.zonotopes import Zonotope


class Remainders:
    """How each nonlinear operation of a step turns its arguments' radii a and b into a remainder.

    The model is  c0 (1 - r^4) + c1 a (1 - r^2) + c2 a b + c3 a^3,  where r = min(|x| / a, 1), and
    x is the distance to a jump or a kink.
    """

    @interruptible()
    def __init__(self, plant: Plant) -> None:
        model, variables = plant.model, plant.variables
        varied = model.mask(range(model.w.stop))
        nonlinear = [node for node in plant.motion.nodes if _is_nonlinear(node, varied)]
        errors = casadi.SX.sym("error", len(nonlinear))
        position = {node: i for i, node in enumerate(nonlinear)}
        firsts, seconds, factors = [], [], []

        def rule(node: Node, args: list[Any]) -> Any:
            if node not in position:
                return casadi_graph.rule(node, args)
            first, second, coefficients = _shape(node, args)
            firsts.append(first)
            seconds.append(second)
            factors.extend(coefficients)
            return casadi_graph.rule(node, args) + errors[position[node]]

        after = column(plant.motion.run(rule, casadi.vertsplit(variables)))
        arguments = column(firsts + seconds)
        self.distinct, self.copies = _without_repeats(firsts + seconds)
        outputs = [
            casadi.jacobian(arguments, variables[: model.w.stop]),
            casadi.jacobian(after, errors),
            casadi.reshape(column(factors), 5, len(nonlinear)),
        ]
        self.evaluate = Compiled(variables, casadi.substitute(outputs, [errors], [0 * errors]))


def _without_repeats(arguments: list[Any]) -> tuple[Array, Array]:
    """Where each distinct argument first occurs, and which of those each argument is.

    An operation with one argument lists it twice, so at least half are usually repeats.
    """
    keys = np.array([argument.element_hash() for argument in arguments], dtype=np.uint64)
    _, first, copies = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)  # the keys are addresses, whose order differs from run to run
    return first[order], np.argsort(order)[copies]


def _is_nonlinear(node: Node, varied: int) -> bool:
    """Whether the operation leaves a remainder, when the variables in the mask `varied` vary."""
    if node.op in ("var", "sum", "keep"):
        return False
    varying = sum(bool(arg.depends & varied) for arg in node.args)
    return varying >= (2 if node.op == "mul" else 1)


def _shape(node: Node, args: list[Any]) -> tuple[Any, Any, list[Any]]:
    """The two arguments, and c0, c1, c2, c3 and x."""
    first, last = args[0], args[-1]
    if node.curve:
        return first, first, _of_curve(node.curve, first)
    match node.op:
        case "mul":
            return first, last, [0, 0, 1, 0, 0]
        case "max":
            return first - last, first - last, [0, 0.25, 0, 0, first - last]
        case "abs" | "norm":
            return first, last, [0, 0.5, 0, 0, casadi_graph.rule(node, args)]
        case "atan2":
            return first, last, [0, 0, 1 / (first**2 + last**2), 0, 0]
        case "sign":
            return first, first, [1, 0, 0, 0, first]
        case "if":
            return first, first, [casadi.fabs(args[1] - last) / 2, 0, 0, 0, first]
    s = casadi.SX.sym("s")
    second = casadi.hessian(casadi_graph.rule(node, [s]), s)[0]
    derivatives = casadi.substitute(casadi.vertcat(second, casadi.gradient(second, s)), s, first)
    quadratic = casadi.fabs(derivatives[0]) / 4  # a parabola is within f'' a^2 / 4 of its best line
    cubic = casadi.fabs(derivatives[1]) / SurrogateTube.CUBIC_DIVISOR
    return first, first, [0, 0, quadratic, cubic, 0]


def _of_curve(curve: Curve, x: Any) -> list[Any]:
    """The nearest point is a kink. Over many points, the curve is like a smooth one."""
    turns, distances = np.diff(curve.nearest_rises), casadi.fabs(x - casadi.DM(curve.nearest_x))
    nearest = casadi.mmin(distances)
    kink = casadi.mmax((distances == nearest) * np.abs(turns)) / 4
    width = SurrogateTube.CURVE_POINTS * np.median(np.diff(curve.nearest_x))
    bend = casadi.sum1(turns * casadi.fmax(1 - distances / width, 0)) / width
    return [0, kink, casadi.fabs(bend) / 4, 0, nearest]


def _reduced(section: Array, inputs: Array) -> tuple[Array, Array]:
    """Boxes the columns that lose least by it, as the checker does. `inputs` shares the columns."""
    sizes = np.abs(section)
    shares = sizes / (sizes.sum(axis=1, keepdims=True) + TINY)
    loss_if_boxed = shares.sum(axis=0) - shares.max(axis=0)
    boxed, kept = np.split(np.argsort(loss_if_boxed), [-SurrogateTube.KEPT_GENERATORS])
    inputs = np.pad(inputs, ((0, 0), (0, section.shape[1] - inputs.shape[1])))
    return np.hstack([section[:, kept], np.diag(sizes[:, boxed].sum(axis=1))]), inputs[:, kept]


class Widths(NamedTuple):
    """The size of the estimated tube, by step."""

    needed: Backoff
    radii: Array  # in each state, or in its reading
    remainders: Array  # what each step's add to each state


@dataclass
class Trace:
    """One step of the forward pass, kept for the gradient."""

    measured: Array  # the generators of the state as the sensors report it
    row_signs: Array
    rate_signs: Array
    argument_signs: Array
    radii: Array  # of the nonlinear operations' arguments
    slopes: Array  # of each remainder, in its two arguments' radii


class Surrogate:
    """The closed loop linearised along one nominal plan, with remainders boxed at each step."""

    def __init__(
        self,
        plant: Plant,
        remainders: Remainders,
        start: Zonotope,
        nominal: Nominal,
        present: int | None = None,
    ) -> None:
        """For a plan in mid-run, the tube starts at the step `present`, whose input has no gain."""
        self.present = present
        self.plant, self.nominal, model = plant, nominal, plant.model
        self.step = plant.along(plant.motion, nominal.states, nominal.inputs)
        self.rows = plant.along(model.slacks, nominal.states, nominal.inputs)
        self.step_slopes = np.concatenate([self.step.x, self.step.u, self.step.w], axis=-1)
        self.row_slopes = np.concatenate([self.rows.x, self.rows.u, self.rows.w], axis=-1)
        self.row_slopes *= model.active[..., None]
        points = (nominal.states[:-1], nominal.inputs, plant.disturbances.middle, plant.clocks[:-1])
        arguments, effects, factors = (
            np.nan_to_num(part, posinf=0, neginf=0) for part in remainders.evaluate(*points)
        )
        self.arguments = arguments  # the slopes of each nonlinear operation's arguments
        self.distinct, self.copies = remainders.distinct, remainders.copies
        self.effects = np.abs(effects)  # of each remainder on the next state
        self.factors = factors  # c0 to c3 and x of `Remainders`
        self.has_jumps = bool(plant.motion.jumps)
        sizes = np.concatenate([plant.scale, plant.input_scale, plant.disturbances.radius])
        self.caps = SurrogateTube.SATURATION * np.abs(self.arguments) @ sizes + TINY
        self.start = np.hstack([start.generators, np.diag(start.box)])
        self.readings = reading_slopes(plant, np.arange(plant.steps + 1), nominal.states)
        self.noise = np.diag(plant.sensors.radius)[:, plant.sensors.radius > 0]

    @property
    def work(self) -> float:
        """About the multiplications in one pass."""
        plant = self.plant
        columns = min(SurrogateTube.MOST_GENERATORS, plant.steps * (plant.n + plant.d) / 2)
        height = self.arguments.shape[1] + self.row_slopes.shape[1] + plant.n
        per_step = columns * height * (plant.n + plant.m + plant.d) + SurrogateTube.STEP_OVERHEAD
        return float(plant.steps * per_step)

    def widths(
        self,
        gains: Array,
        with_remainders: bool = True,
        traces: list[Trace] | None = None,
        tolerance: Array | float = 0.0,
    ) -> Widths:
        """The back-off that these gains need, and the tube's radius in each state.

        If `traces` is given, it is filled for `gradient`, and the generators are never reduced.
        `tolerance` comes on top of the one that the problem states.
        """
        stop_if_overdue()
        plant, n, m = self.plant, self.plant.n, self.plant.m
        needed, radii = Backoff.none(plant), np.zeros((plant.steps + 1, n))
        added = np.zeros((plant.steps, n))
        section, last_inputs = self.start, np.zeros((m, 0))  # generators, one to a column
        if self.present is not None:
            gains = np.where(np.arange(plant.steps)[:, None, None] == self.present, 0.0, gains)
        for k in range(self.present or 0, plant.steps + 1):
            read = self.readings[k] @ section if plant.model.outputs else section
            radii[k] = np.abs(read).sum(axis=1)
            measured = np.hstack([read, self.noise])
            joint = self._joint_generators(section, gains[min(k, plant.steps - 1)] @ measured)
            inputs, rows = joint[n : n + m], self.row_slopes[k] @ joint
            needed.rows[k] = np.abs(rows).sum(axis=1)
            change = inputs.copy()
            arguments, argument_radii, slopes = np.zeros((0, 0)), np.zeros(0), np.zeros(0)
            if k < plant.steps:
                change[:, : last_inputs.shape[1]] -= last_inputs
                needed.rates[k], last_inputs = np.abs(change).sum(axis=1), inputs
                argument_radii = np.zeros(self.arguments.shape[1])
                if with_remainders or traces is not None:  # this is most of a large step's work
                    arguments = self.arguments[k, self.distinct] @ joint
                    argument_radii = np.abs(arguments).sum(axis=1)[self.copies]
                remainders, slopes = self._remainders(k, argument_radii * with_remainders)
                added[k] = self.effects[k] @ remainders + plant.stated_tolerance + tolerance
                boxed = np.diag(added[k])
                section = np.hstack([self.step_slopes[k] @ joint, boxed]).clip(-HUGE, HUGE)
            if traces is not None:
                of_arguments = np.sign(arguments)[self.copies] if k < plant.steps else arguments
                signs = np.sign(rows), np.sign(change), of_arguments
                traces.append(Trace(measured, *signs, argument_radii, slopes))
            elif section.shape[1] > SurrogateTube.MOST_GENERATORS:
                section, last_inputs = _reduced(section, last_inputs)
        return Widths(needed, radii, added)

    def _joint_generators(self, states: Array, inputs: Array) -> Array:
        """Of (x, u, w). Columns: those of the state, the sensors' errors, the disturbances."""
        plant, n, m = self.plant, self.plant.n, self.plant.m
        measured = inputs.shape[1]
        joint = np.zeros((n + m + plant.d, measured + plant.d))
        joint[:n, : states.shape[1]] = states
        joint[n : n + m, :measured] = inputs
        joint[n + m :, measured:] = np.diag(plant.disturbances.radius)
        return joint

    def _remainders(self, k: int, radii: Array) -> tuple[Array, Array]:
        """Radii are capped smoothly, so that a tube that would blow up still has a gradient."""
        saturated = np.tanh(radii / self.caps[k])
        a, b = (self.caps[k] * saturated).reshape(2, -1)
        c0, c1, c2, c3, x = self.factors[k]
        near = (x / (a + TINY)).clip(-1, 1) ** 2  # r^2
        sizes = c2 * a * b + c3 * a**3 + c1 * a * (1 - near)
        in_a = c2 * b + 3 * c3 * a**2 + c1 * (1 + near) * (near < 1)
        if self.has_jumps:
            sizes += c0 * (1 - near**2) * (a > 0)
            in_a += 4 * c0 * near**2 * (near < 1) / (a + TINY)
        return sizes, np.append(in_a, c2 * a) * (1 - saturated**2)

    def gradient(self, gains: Array, traces: list[Trace], weights: Backoff) -> tuple[Array, Array]:
        """Of the weighted sum of back-offs, in the gains and in the arguments' radii."""
        plant, n, m = self.plant, self.plant.n, self.plant.m
        by_gains, by_radii = np.zeros_like(gains), np.zeros(self.arguments.shape[:2])
        by_section, by_next_change = np.zeros(0), None  # adjoints, from the step after
        for k in range(plant.steps, -1, -1):
            trace = traces[k]
            by_joint = self.row_slopes[k].T @ (weights.rows[k][:, None] * trace.row_signs)
            columns, measured_columns = by_joint.shape[1], trace.measured.shape[1]
            by_states, by_inputs = by_joint[:n], by_joint[n : n + m]  # views
            if k < plant.steps:
                by_remainders = self.effects[k].T @ np.diag(by_section[:, columns:])
                by_radii[k] = np.tile(by_remainders, 2) * trace.slopes
                by_joint += self.step_slopes[k].T @ by_section[:, :columns]
                by_joint += self.arguments[k].T @ (by_radii[k, :, None] * trace.argument_signs)
                by_change = weights.rates[k][:, None] * trace.rate_signs
                from_next = 0 if by_next_change is None else by_next_change[:, :columns]
                by_inputs += by_change - from_next
                by_next_change = by_change
                by_gains[k] = by_inputs[:, :measured_columns] @ trace.measured.T
            state_columns = measured_columns - self.noise.shape[1]
            through_feedback = gains[min(k, plant.steps - 1)].T @ by_inputs[:, :state_columns]
            if plant.model.outputs:
                through_feedback = self.readings[k].T @ through_feedback
            by_section = by_states[:, :state_columns] + through_feedback
        return by_gains, by_radii
