"""The expression graph over CVXPY: convex models of costs and rows along a reference plan."""

from typing import Any

import cvxpy
import numpy as np
from scipy import sparse

from certify.control.staged import StagedProgram
from certify.symbolic.expansions import expanded
from certify.symbolic.plant import Plant, padded
from certify.symbolic.structure import Term, is_affine, is_convex_kink, terms
from proofs_checks.graph import Node, Tape
from proofs_checks.rounding import Array

GAP = 1e-6  # kept from rows and rates, in scaled units, so that the exact check passes


class Horizon:
    """One variable holds, for each step, the scaled state error, input error and `extras`.

    Quadratics, and `abs`, `max` and `norm` of linear arguments, are modelled exactly. Anything
    else is expanded to second order about the reference, keeping the convex part.
    """

    def __init__(self, plant: Plant, states: Array, inputs: Array, extras: int = 0) -> None:
        self.plant, self.states, self.inputs = plant, states, padded(inputs)
        self.width = plant.n + plant.m + extras
        self.scale = np.concatenate([plant.scale, plant.input_scale])
        self.variable = cvxpy.Variable((plant.steps + 1) * self.width)
        self.all_steps = np.arange(plant.steps + 1)

    def linear(self, steps: Array, slopes: Array, values: Any = 0.0) -> Any:
        """For each of `steps`, its value plus its row of slopes times that step's variables."""
        slopes = np.broadcast_to(slopes, (len(steps), slopes.shape[-1]))
        rows, columns = np.nonzero(
            np.abs(slopes) > 1e-14 * np.abs(slopes).max(axis=1, keepdims=True)
        )
        entries = (slopes[rows, columns], (rows, steps[rows] * self.width + columns))
        return (
            sparse.csr_array(entries, shape=(len(steps), self.variable.size)) @ self.variable
            + values
        )

    def entry(self, steps: Array, position: int) -> Any:
        return self.variable[steps * self.width + position]

    def tangents(self, tape: Tape) -> tuple[Array, Array]:
        """Values and scaled slopes, by step and output."""
        found = self.plant.along(tape, self.states, self.inputs[:-1])
        return np.nan_to_num(found.value, posinf=0, neginf=0), np.concatenate(
            [found.x, found.u], axis=-1
        ) * self.scale

    def convex(self, node: Node, steps: Array, factor: Any) -> Any:
        """A convex model of factor * node at each of `steps`."""
        parts = [
            (np.nan_to_num(weights * factor, posinf=0, neginf=0), part)
            for weights, part in terms(self.plant, node)
        ]
        kinks = [part for part in parts if is_convex_kink(self.plant, part)]
        smooth = [part for part in parts if not is_convex_kink(self.plant, part)]
        return sum((self._kink(part, steps) for part in kinks), self._expansion(smooth, steps))

    def _kink(self, term: Term, steps: Array) -> Any:
        weights, node = term
        if node.op == "max":
            return cvxpy.maximum(*(self.convex(arg, steps, weights) for arg in node.args))
        values, slopes = self.tangents(Tape(node.args))
        weights = weights[steps]
        sides = [
            self.linear(steps, slopes[steps, i] * weights[:, None], values[steps, i] * weights)
            for i in range(len(node.args))
        ]
        return (
            cvxpy.abs(sides[0]) if node.op == "abs" else cvxpy.norm(cvxpy.vstack(sides), 2, axis=0)
        )

    def _expansion(self, parts: list[Term], steps: Array) -> Any:
        if not parts:
            return self.linear(steps, np.zeros(1))
        points = self.states[steps], self.inputs[steps]
        value, gradient, bends, directions = expanded(self.plant, parts, steps, points, self.scale)
        model = self.linear(steps, gradient, value)
        for i in np.flatnonzero(bends.any(axis=0)):
            model += cvxpy.square(
                self.linear(steps, directions[..., i] * np.sqrt(bends[:, i, None]))
            )
        return model

    def cost(self) -> Any:
        plant, model, steps = self.plant, self.plant.model, self.all_steps
        factor = 1 / max(plant.spread(model.stage)[0], plant.spread(model.terminal)[0])
        total = cvxpy.sum(self.convex(model.stage.outputs[0], steps[:-1], factor))
        total += cvxpy.sum(self.convex(model.terminal.outputs[0], steps[-1:], factor))
        if not (model.stage.depends | model.terminal.depends) & model.mask(range(model.u.stop)):
            return cvxpy.sum_squares(self.variable)  # with no cost, stay near the reference
        return total

    def dynamics(self, A: Array, B: Array, reached: Array) -> Any:
        """The next state is `reached` plus A and B times the errors from the reference."""
        plant = self.plant
        steps, states = (
            a.ravel() for a in np.meshgrid(self.all_steps[:-1], range(plant.n), indexing="ij")
        )
        slopes = np.concatenate([A, B], axis=-1)[: plant.steps] * self.scale / plant.scale[:, None]
        drift = (reached[: plant.steps] - self.states[1:]) / plant.scale
        return (
            self.linear(steps, slopes[steps, states], drift.ravel())
            == self.variable[(steps + 1) * self.width + states]
        )

    def limits(self, tightening: Array | None = None) -> list[Any]:
        """Rows and rates.

        `tightening` is each row's loss for a unit of the first extra variable.
        """
        plant, model = self.plant, self.plant.model
        values, slopes = self.tangents(model.slacks)
        sizes = np.abs(slopes).sum(axis=-1).max(axis=0, initial=0) + 1e-300
        sizes = np.where(sizes > 1e-200, sizes, 1.0)
        losses = (np.zeros_like(values) if tightening is None else tightening) / sizes
        affine = np.array([is_affine(plant, Tape([row.node])) for row in model.rows], dtype=bool)
        gaps = GAP * np.array([row.kind != "input" for row in model.rows])
        steps, rows = np.nonzero(model.active & affine)
        scaled = np.column_stack([slopes[steps, rows] / sizes[rows, None], -losses[steps, rows]])
        found = (
            [self.linear(steps, scaled, values[steps, rows] / sizes[rows]) >= gaps[rows]]
            if len(steps)
            else []
        )
        for i in np.flatnonzero(~affine):
            steps = np.flatnonzero(model.active[:, i])
            loss = self.linear(
                steps, np.pad(losses[steps, i, None], ((0, 0), (len(self.scale), 0)))
            )
            found.append(self.convex(model.rows[i].node, steps, -1 / sizes[i]) + loss <= -GAP)
        for j in range(plant.m):
            inputs = (
                self.entry(self.all_steps, plant.n + j) + self.inputs[:, j] / plant.input_scale[j]
            )
            found.append(
                self.entry(self.all_steps[-1 if plant.own_working.radius[j] else 0 :], plant.n + j)
                == 0
            )
            if np.isfinite(model.rates[j]):
                before = plant.idle[j] / plant.input_scale[j] if model.delay else inputs[0]
                changes = inputs[:-1] - cvxpy.hstack(
                    [before, inputs[:-2]] if plant.steps > 1 else [before]
                )
                most = max(model.rates[j] / plant.input_scale[j] - GAP, 0)
                found += [changes <= most, changes >= -most]
        return found

    def staged(self, constraints: list[Any], tolerance: float) -> StagedProgram:
        """A state, and the first extra, are known at their step; the rest are chosen at it."""
        plant = self.plant
        chosen = np.ones(self.width, dtype=int)
        chosen[: plant.n] = chosen[plant.n + plant.m : plant.n + plant.m + 1] = 0
        order = (2 * self.all_steps[:, None] + chosen).ravel()
        problem = cvxpy.Problem(cvxpy.Minimize(self.cost()), constraints)
        self.program = StagedProgram(problem, self.variable, order, tolerance)
        self.program.prepare(range(0, 2 * plant.steps, 2))
        return self.program

    def solve(
        self, k: int, state: Array, previous: Array | None, seconds: float, extra: float = 0.0
    ) -> Array | None:
        """The inputs from step k to the end, within their ranges."""
        plant, n, m = self.plant, self.plant.n, self.plant.m
        given = np.zeros((plant.steps + 1, self.width))
        given[k, :n], given[k, n + m : n + m + 1] = (state - self.states[k]) / plant.scale, extra
        if k and previous is not None:
            given[k - 1, n : n + m] = (previous - self.inputs[k - 1]) / plant.input_scale
        found = self.program.solve(2 * k, given.ravel(), seconds)
        if found is None:
            return None
        return plant.inputs.clip(
            self.inputs[k:-1] + found.reshape(-1, self.width)[k:-1, n : n + m] * plant.input_scale
        )
