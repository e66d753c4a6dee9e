"""A fast, differentiable estimate of the kernel's tube, for choosing gains. It proves nothing."""

from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from certify.planning.nlp import Backoff, Nominal
from certify.symbolic import casadi_graph
from certify.symbolic.casadi_graph import Compiled, column
from certify.symbolic.interrupts import interruptible
from certify.symbolic.plant import Plant
from proofs_checks.graph import Node
from proofs_checks.rounding import Array
from proofs_checks.zonotopes import Zonotope

MAX_COLUMNS = 2000


class Remainders:
    """How each nonlinear operation of a step turns its arguments' radii a and b into a remainder.

    The model is  c2 a b + c3 a^3 + c1 max(a^2 - x^2, 0) / a,  where x is the distance to a kink.
    """

    @interruptible()
    def __init__(self, plant: Plant) -> None:
        model, variables = plant.model, plant.variables
        varied = model.mask(range(model.w.stop))
        nonlinear = [
            node
            for node in plant.motion.nodes
            if node.op not in ("var", "sum", "keep")
            and sum(bool(arg.depends & varied) for arg in node.args) > (node.op == "mul")
        ]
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
        outputs = [
            casadi.jacobian(arguments, variables[: model.w.stop]),
            casadi.jacobian(after, errors),
            casadi.reshape(column(factors), 4, len(nonlinear)),
        ]
        self.evaluate = Compiled(variables, casadi.substitute(outputs, [errors], [0 * errors]))


def _shape(node: Node, args: list[Any]) -> tuple[Any, Any, list[Any]]:
    """The two arguments, and c1, c2, c3 and x."""
    first, last = args[0], args[-1]
    match node.op:
        case "mul":
            return first, last, [0, 1, 0, 0]
        case "max":
            return first - last, first - last, [0.25, 0, 0, first - last]
        case "abs" | "norm":
            return first, last, [0.5, 0, 0, casadi_graph.rule(node, args)]
        case "atan2":
            return first, last, [0, 1 / (first**2 + last**2), 0, 0]
    s = casadi.SX.sym("s")
    second = casadi.hessian(casadi_graph.rule(node, [s]), s)[0]
    bends = casadi.substitute(casadi.vertcat(second, casadi.gradient(second, s)), s, first)
    return first, first, [0, casadi.fabs(bends[0]) / 4, casadi.fabs(bends[1]) / 15, 0]


def _reduced(section: Array, inputs: Array) -> tuple[Array, Array]:
    """Boxes the columns that lose least by it, as the kernel does. `inputs` shares the columns."""
    sizes = np.abs(section)
    shares = sizes / (sizes.sum(axis=1, keepdims=True) + 1e-300)
    boxed, kept = np.split(
        np.argsort(shares.sum(axis=0) - shares.max(axis=0)), [-MAX_COLUMNS * 3 // 4]
    )
    inputs = np.pad(inputs, ((0, 0), (0, section.shape[1] - inputs.shape[1])))
    return np.hstack([section[:, kept], np.diag(sizes[:, boxed].sum(axis=1))]), inputs[:, kept]


@dataclass
class Trace:
    """One step of the forward pass, kept for the gradient."""

    measured: Array
    row_signs: Array
    rate_signs: Array
    argument_signs: Array
    radii: Array  # of the nonlinear operations' arguments
    slopes: Array  # of each remainder, in its two arguments' radii


class Surrogate:
    """The closed loop linearised along one nominal plan, with remainders boxed at each step."""

    def __init__(
        self, plant: Plant, remainders: Remainders, start: Zonotope, nominal: Nominal
    ) -> None:
        self.plant, self.nominal, model = plant, nominal, plant.model
        self.step = plant.along(plant.motion, nominal.states, nominal.inputs)
        self.rows = plant.along(model.slacks, nominal.states, nominal.inputs)
        self.step_slopes = np.concatenate([self.step.x, self.step.u, self.step.w], axis=-1)
        self.row_slopes = np.concatenate([self.rows.x, self.rows.u, self.rows.w], axis=-1)
        self.row_slopes *= model.active[..., None]
        points = (nominal.states[:-1], nominal.inputs, plant.disturbances.middle, plant.clocks[:-1])
        found = [np.nan_to_num(part, posinf=0, neginf=0) for part in remainders.evaluate(*points)]
        self.arguments, self.effects, self.factors = found[0], np.abs(found[1]), found[2]
        sizes = np.concatenate([plant.scale, plant.input_scale, plant.disturbances.radius])
        self.caps = 3 * np.abs(self.arguments) @ sizes + 1e-300
        self.start = np.hstack([start.generators, np.diag(start.box)])
        self.noise = np.diag(plant.sensors.radius)[:, plant.sensors.radius > 0]

    @property
    def work(self) -> float:
        """About the multiplications in one pass."""
        plant = self.plant
        columns = min(MAX_COLUMNS, plant.steps * (plant.n + plant.d) / 2)
        height = self.arguments.shape[1] + self.row_slopes.shape[1] + plant.n
        return float(plant.steps * (columns * height * (plant.n + plant.m + plant.d) + 3e5))

    def widths(
        self, gains: Array, curved: bool = True, traces: list[Trace] | None = None
    ) -> tuple[Backoff, Array]:
        """The back-off that these gains need, and the tube's radius in each state."""
        plant, n, m = self.plant, self.plant.n, self.plant.m
        needed, radii = Backoff.none(plant), np.zeros((plant.steps + 1, n))
        section, before = self.start, np.zeros((m, 0))
        for k in range(plant.steps + 1):
            radii[k], known = np.abs(section).sum(axis=1), section.shape[1]
            measured = np.hstack([section, self.noise])
            spread = np.zeros((n + m + plant.d, measured.shape[1] + plant.d))
            spread[:n, :known] = section
            spread[n : n + m, : measured.shape[1]] = gains[min(k, plant.steps - 1)] @ measured
            spread[n + m :, measured.shape[1] :] = np.diag(plant.disturbances.radius)
            rows, change = self.row_slopes[k] @ spread, spread[n : n + m].copy()
            needed.rows[k] = np.abs(rows).sum(axis=1)
            arguments, slopes = np.zeros((0, 0)), np.zeros(0)
            if k < plant.steps:
                change[:, : before.shape[1]] -= before
                needed.rates[k], before = np.abs(change).sum(axis=1), spread[n : n + m]
                arguments = self.arguments[k] @ spread
                sizes, slopes = self._remainders(k, np.abs(arguments).sum(axis=1) * curved)
                section = np.hstack(
                    [self.step_slopes[k] @ spread, np.diag(self.effects[k] @ sizes)]
                )
                section = section.clip(-1e100, 1e100)
            if traces is not None:
                traces.append(
                    Trace(
                        measured,
                        np.sign(rows),
                        np.sign(change),
                        np.sign(arguments),
                        np.abs(arguments).sum(axis=1),
                        slopes,
                    )
                )
            elif section.shape[1] > MAX_COLUMNS:
                section, before = _reduced(section, before)
        return needed, radii

    def _remainders(self, k: int, radii: Array) -> tuple[Array, Array]:
        """Radii are capped smoothly, so that a tube that would blow up still has a gradient."""
        squashed = np.tanh(radii / self.caps[k])
        a, b = (self.caps[k] * squashed).reshape(2, -1)
        c1, c2, c3, x = self.factors[k]
        past = np.maximum(1 - (x / (a + 1e-300)).clip(-1, 1) ** 2, 0)
        sizes = c2 * a * b + c3 * a**3 + c1 * a * past
        slopes = np.append(c2 * b + 3 * c3 * a**2 + c1 * (2 - past) * (past > 0), c2 * a)
        return sizes, slopes * (1 - squashed**2)

    def gradient(self, gains: Array, traces: list[Trace], weights: Backoff) -> tuple[Array, Array]:
        """Of the weighted sum of back-offs, in the gains and in the arguments' radii."""
        plant, n, m = self.plant, self.plant.n, self.plant.m
        found, ahead, later_change = np.zeros_like(gains), np.zeros(0), None
        by_radii = np.zeros(self.arguments.shape[:2])
        for k in range(plant.steps, -1, -1):
            trace = traces[k]
            spread = self.row_slopes[k].T @ (weights.rows[k][:, None] * trace.row_signs)
            width, seen = spread.shape[1], trace.measured.shape[1]
            if k < plant.steps:
                sizes = self.effects[k].T @ np.diag(ahead[:, width:])
                by_radii[k] = np.tile(sizes, 2) * trace.slopes
                spread += self.step_slopes[k].T @ ahead[:, :width]
                spread += self.arguments[k].T @ (by_radii[k, :, None] * trace.argument_signs)
                change = weights.rates[k][:, None] * trace.rate_signs
                spread[n : n + m] += change - (
                    0 if later_change is None else later_change[:, :width]
                )
                later_change = change
                found[k] = spread[n : n + m, :seen] @ trace.measured.T
            known = seen - self.noise.shape[1]
            ahead = (
                spread[:n, :known] + gains[min(k, plant.steps - 1)].T @ spread[n : n + m, :known]
            )
        return found, by_radii
