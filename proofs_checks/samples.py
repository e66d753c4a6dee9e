"""A run's samples as arrays, and the rows on them. `runs.py` has the rules."""

from dataclasses import dataclass, field

import numpy as np

from proofs_checks.cover import Cover
from proofs_checks.interval import Interval
from proofs_checks.limits import within
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json, array
from proofs_checks.verdict import BadInput


@dataclass(frozen=True)
class Stretch:
    """The steps from sample `first` to sample `last`. Certified, unless there is a `cause`."""

    first: int
    last: int
    cause: str | None = None


@dataclass(eq=False)
class Run:
    """A recorded run, possibly cut short. Its states are readings, with NaN where one is lost.

    The memory in them is worked out from the inputs, so that it cannot be misstated.

    Arrays begin at step `first`, which is 0 unless this is a later piece of a long run.
    """

    design: Design
    record: Json
    first: int
    states: Array
    inputs: Array
    # The rest is filled in by `check_run`.
    possible: Interval  # the true states: by the measurement, or by a prediction if that was lost
    between: Array  # in continuous time, each row's least slack on the way from each sample
    stretches: list[Stretch] = field(default_factory=list)
    cover: Cover | None = None  # as the last action left it

    @classmethod
    def read(cls, design: Design, record: Json) -> "Run":
        model, samples, place = design.model, record["samples"], "run.samples"
        actions = [sample["action"] for sample in samples if "action" in sample]
        too_long = len(actions) > model.steps and not model.hold
        if too_long or any("action" not in sample for sample in samples[:-1]):
            raise BadInput("each sample but the last has an action, up to the last step", place)
        first = record.get("first", 0)
        if "first" in record and not (model.hold and model.steps < first < 2**53):
            raise BadInput("a later piece of a run begins after step N, under [hold]", "run.first")
        carried = sum(max(action["replan"]["steps"], 0) for action in actions if "replan" in action)
        work = len(samples) * design.work_per_sample + carried * design.stepper.work
        within(work, "operations in a run or a cover", place)
        measured = array([s["state"] for s in samples], (len(samples), len(model.measured)), place)
        inputs = array([action["input"] for action in actions], (len(actions), len(model.u)), place)
        states = np.hstack(
            [np.zeros((len(samples), len(model.own))), _memory(model, record, inputs)]
        )
        states[:, model.measured] = measured
        possible = design.stepper.measured(first + np.arange(len(states)), states)
        between = np.full((len(samples), len(model.rows)), np.inf)
        return cls(design, record, first, states, inputs, possible, between)

    @property
    def samples(self) -> list[Json]:
        samples: list[Json] = self.record["samples"]
        return samples

    @property
    def actions(self) -> list[Json]:
        return [sample["action"] for sample in self.record["samples"] if "action" in sample]

    @property
    def steps(self) -> range:
        """The step of each sample."""
        return range(self.first, self.first + len(self.states))

    @property
    def may_replan(self) -> bool:
        return "replan" in self.record

    @property
    def has_replans(self) -> bool:
        """Whether any input rests, or may rest, on a tube of its own."""
        return self.may_replan or bool(self.first) or any("replan" in a for a in self.actions)

    def boxes(self, states: Interval | None = None) -> Interval:
        """All variables at each sample. The states are the `possible` ones by default."""
        model = self.design.model
        u = np.vstack([self.inputs, np.zeros((1, len(model.u)))])[: len(self.states)]
        parts = states or self.possible, Interval.point(u), model.disturbances.outer
        return model.rows_of(self.steps, *parts)

    def slack(self, states: Interval | None = None) -> Interval:
        """The rows at the samples; infinite where one does not apply, or lacks a value to read."""
        model, states = self.design.model, states or self.possible
        applies = np.array([model.rows_at(k) for k in self.steps])
        applies[len(self.inputs) :] &= ~model.controlled
        is_unknown = np.isnan(states.lo)
        for i in np.flatnonzero(is_unknown.any(axis=0)).tolist():
            reads = [bool(row.node.depends & model.mask(model.x[i : i + 1])) for row in model.rows]
            applies[is_unknown[:, i]] &= ~np.array(reads, dtype=bool)
        slack = Interval.evaluate(model.slacks, self.boxes(states))
        return slack.where(applies, Interval.point(np.inf))


def _memory(model: Model, record: Json, inputs: Array) -> Array:
    """By sample. A later piece states its first. An entry that is not known means nothing."""
    memory, count = model.memory, len(record["samples"])
    if ("memory" in record) != ("first" in record and len(memory) > 0):
        raise BadInput("a later piece states the memory, if there is any", "run.memory")
    values = [array(record.get("memory", memory.at_start), (len(memory),), "run.memory")]
    for applied in inputs if memory else ():
        values.append(memory.after(values[-1], applied))
    return np.array(values[:count]).reshape(count, len(memory)) if memory else np.zeros((count, 0))
