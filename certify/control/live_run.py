"""One run under way: what was measured and applied, what covers it, and what explains it."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from certify.control.explanation import Explanation
from certify.control.faults import unexplained
from certify.control.placing import Placing
from certify.control.readings import Simulated, readings
from certify.control.record import Record
from certify.symbolic.plant import Plant
from proofs_checks.design import cover_of
from proofs_checks.method import Design
from proofs_checks.rounding import Array
from proofs_checks.runs import require_start
from proofs_checks.shapes import Json
from proofs_checks.verdict import Unproved


class LiveRun:
    """Each step is `observe`, `explain`, then `accept` or `skip`. It chooses no input itself.

    A fault lasts to the end, unless the run `may_replan`. Then the next accepted action ends it.
    """

    def __init__(
        self,
        plant: Plant,
        design: Design,
        may_replan: bool,
        first: int = 0,
        memory: ArrayLike | None = None,
        is_local: bool = False,
    ) -> None:
        """A later piece begins at step `first`, with this `memory`.

        It `is_local` if any input but the plan's may be proposed.
        """
        self.plant, self.design, self.may_replan = plant, design, may_replan
        self.cover, self.record = cover_of(design, first), Record(first)
        if not first and (may_replan or is_local):
            self.cover.prepare_for(may_replan)
        self.explanation = self._explanation_from(first)
        self.previous = plant.idle if plant.model.delay and not first else None
        self.first_memory = np.array(plant.model.memory.at_start if memory is None else memory)
        self.memory = self.first_memory
        self.fault: str | None = None

    @property
    def k(self) -> int:
        return self.cover.k

    def _explanation_from(self, k: int, is_recovery: bool = False) -> Explanation:
        kind = Placing if self.plant.model.continuous else Explanation
        return kind(self.plant, self.design, k, from_start=not (k or is_recovery))

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """If the block raises, even by Ctrl-C, the run goes on as if it had not been entered."""
        kept = copy(self.cover), self.explanation, self.previous, self.memory, self.fault
        count = len(self.explanation.measured)
        try:
            with self.record.all_or_nothing(), np.errstate(all="ignore"):
                yield
        except BaseException:
            self.cover, self.explanation, self.previous, self.memory, self.fault = kept
            self.explanation.cut_back(count)
            raise

    def observe(self, measurement: ArrayLike) -> Array:
        """The measurement, with NaN for each lost entry, as a reading with the memory.

        It is recorded even after a fault, since it may refute.
        """
        count = len(self.plant.model.measured)
        measured = readings(measurement, count)
        self.record.add(measured)
        state = self.reading_with(measured)
        if np.isnan(state).any() and not self.may_replan:
            self.fail(f"at step {self.k}, the measurement is not {count} finite numbers")
        if self.fault is None:
            hint = measurement if isinstance(measurement, Simulated) else None
            try:
                self.explanation.add(self.cover, state, self.previous, hint)
            except Unproved as failure:
                self.fail(f"at step {self.k}, the lost measurement cannot be predicted: {failure}")
        return state

    def reading_with(self, measured: ArrayLike) -> Array:
        model = self.plant.model
        reading = np.append(np.zeros(len(model.own)), self.memory)
        reading[model.measured] = measured
        return reading

    def explain(self, deadline: float) -> None:
        """Holds the measurements against the assumptions, and records the evidence or the fault."""
        if self.fault is not None:
            return
        step = self.explanation.find_unexplained(deadline)
        self._record_evidence()
        if step is not None:
            self.fail(f"at step {step}, {unexplained(self.explanation, step)}", step)
        elif self.k == 0 and self.record.samples:
            try:
                require_start(self.design, self.explanation.states[0], self.record.samples[0])
            except Unproved as failure:  # it is within rounding of the range, but past a limit
                self.fail(str(failure))

    def _record_evidence(self) -> None:
        for k, evidence in self.explanation.new_evidence().items():
            self.record.amend(k, evidence)

    def fail(self, fault: str, step: int | None = None) -> None:
        """Only the first fault is kept: the guarantee ended there, or at an earlier `step`."""
        if self.fault is not None:
            return
        self.fault = fault
        self.cover.lapse()
        if self.may_replan:
            for k in {self.k, self.k if step is None else step}:
                if self.record.since(k):  # `finish` may find a fault before step k is measured
                    self.record.amend(k, {"lapse": fault})
        else:
            self.record.fault = fault

    def accept(self, state: Array, action: Json) -> None:
        """Moves on if the checker proves the action safe; else raises, and changes nothing."""
        k = self.k
        self.cover.accept(state, action)
        self._applied(k, action)
        if self.fault is not None:
            self.fault, self.explanation = None, self._explanation_from(k, is_recovery=True)
            self.explanation.add(self.cover, state, None, None)
            self.explanation.find_unexplained(np.inf)  # a lone sample explains itself
            self._record_evidence()

    def skip(self, action: Json) -> None:
        """Moves on past an input that is not certified."""
        self._applied(self.k, action)
        self.cover.skip(np.array(action["input"], dtype=float))

    def _applied(self, k: int, action: Json) -> None:
        self.record.amend(k, {"action": action})
        self.previous = np.array(action["input"], dtype=float)
        self.memory = self.plant.model.memory.after(self.memory, self.previous)

    def memory_at(self, k: int) -> Array:
        """Of an earlier step of this record."""
        memory = self.first_memory
        for sample in self.record.samples[: k - self.record.first] if memory.size else ():
            memory = self.plant.model.memory.after(memory, sample["action"]["input"])
        return memory

    def repeat(self, sample: Json) -> None:
        """Takes a recorded step again. Its evidence is only a hint, and is checked anew."""
        measured = np.array(sample["state"], dtype=float)
        truth, w = (
            sample.get("true_state", self.reading_with(measured)),
            sample.get("disturbance"),
        )
        state = self.observe(
            Simulated(measured, np.array(truth), None if w is None else np.array(w))
        )
        if "lapse" in sample:
            self.fail(sample["lapse"])
        self.explain(np.inf)
        if self.fault is None or self.may_replan:
            try:
                return self.accept(state, sample["action"])
            except Unproved as refusal:
                self.fail(str(refusal))
        return self.skip(sample["action"])
