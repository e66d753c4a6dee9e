"""The allowance section: how far a plant, and a controller in floats, may be from the model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from proofs_checks.interval import Interval
from proofs_checks.model import Model
from proofs_checks.rounding import Array, float_above
from proofs_checks.shapes import Json, array
from proofs_checks.verdict import require

MAX_ROUNDING = 1e-6  # of a signal's size


@dataclass(frozen=True)
class Allowance:
    states: Array  # the rounding of each next state, and of each sensor's reading
    inputs: Array  # the rounding of each input of a feedback law
    start: Array  # the rounding of a first state, past either end of its range
    tolerance: Array  # how far each next state may be from the model's, beyond its rounding

    @classmethod
    def none(cls, model: Model) -> "Allowance":
        n = len(model.x)
        return cls(np.zeros(n), np.zeros(len(model.u)), np.zeros(n), np.zeros(n))

    @classmethod
    def read(cls, record: Json, model: Model) -> "Allowance":
        """Where the problem states a tolerance, that one holds, and a design cannot raise it."""
        n = len(model.x)
        sizes = {"states": n, "inputs": len(model.u), "start": n, "tolerance": n}
        parts = {
            key: array(record.get(key, [0] * size), (size,), f"allowance.{key}")
            for key, size in sizes.items()
        }
        require(all((part >= 0).all() for part in parts.values()), "the allowance is negative")
        for i, size in model.stated_tolerance.items():
            stated = float_above(size)
            require(parts["tolerance"][i] <= stated, "the tolerance is above the problem's own")
            parts["tolerance"][i] = stated
        return cls(**parts)

    @cached_property
    def per_step(self) -> Array:
        """How far each next state may be from the model's, in all. Coq: tolerant_step"""
        both = (Interval.point(self.states) + Interval.point(self.tolerance)).hi
        return np.where(self.tolerance > 0, both, self.states)

    def initial_box(self, model: Model) -> Interval:
        declared = model.states.outer
        return (declared + Interval(-self.start, self.start)).where(self.start > 0, declared)

    def require_tiny(self, model: Model, states: Interval, inputs: Interval) -> None:
        """Only the tolerance may be large, since a verdict states that among its assumptions."""
        states = model.readings_of(range(len(states.lo)), states)
        seen = np.maximum(np.fmax.reduce(abs(states).hi), abs(model.states.outer).hi)
        declared = abs(model.inputs.outer).hi
        of_inputs = np.where(declared < np.inf, declared, abs(inputs).hi.max(axis=0, initial=0))
        sizes = np.concatenate([seen, seen, of_inputs])
        rounding = np.concatenate([self.states, self.start, self.inputs])
        tiny = rounding <= MAX_ROUNDING * np.maximum(sizes, 1)
        require(tiny.all(), "the rounding allowance is not tiny beside the signals")
