"""`engine="c"`: the exported code takes each step, and the checker follows afterwards."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from certify.control.actions import Action, Source, Witness
from certify.control.live_run import LiveRun
from certify.control.readings import Simulated, readings
from certify.native import source as native
from certify.native.loading import Board, compiler
from certify.problem.problem import Problem, model_of
from certify.results.result import Result, finding_of
from proofs_checks.method import Design
from proofs_checks.rounding import Array
from proofs_checks.verdict import BadInput, Unproved

DISAGREEMENT = "the checker rejects an input that the C code called certified"


@dataclass(frozen=True, slots=True)
class Taken:
    """A step that C has taken."""

    measurement: Array | Simulated
    source: Source
    found: Array  # every input, and then the guard's evidence
    fault: str | None


def require_possible(design: Problem | Result, replan: bool, deadline: float | None) -> None:
    """Before any time is spent on a plan."""
    if replan:
        raise BadInput('C cannot solve for a new plan: use engine = "python"', "replan")
    if deadline is not None:
        raise BadInput("a step in C has a fixed cap on its work, and reads no clock", "deadline")
    model = finding_of(design).model if isinstance(design, Result) else model_of(design)
    native.require_supported(model)
    compiler()


class CEngine:
    def __init__(self, design: Design, mode: str) -> None:
        self.source = native.Source(design)
        if mode == "filter" and not self.source.guard:
            cause = "C has no filter with an observer, constant parameters or a split start"
            raise BadInput(f'{cause}: use engine = "python"', "mode")
        self.board, self.model = Board(self.source), design.model
        self.chooser = "mpc" if mode in ("fused", "local") else "law"
        self.reset()

    def reset(self) -> None:
        self.board.reset()
        self.waiting: list[Taken] = []  # those that are not yet in the record
        self.k = 0
        self.fault: str | None = None

    def step(self, measurement: ArrayLike, wanted: Array | None) -> Taken:
        values = readings(measurement, len(self.model.measured))
        chooser = self.chooser if wanted is None else "filter"
        status, source, found = self.board.step(values, chooser, wanted)
        fault = self.fault or (
            f"at step {self.k}, {self.board.text_of(status)}" if status else None
        )
        kept = measurement if isinstance(measurement, Simulated) else values
        taken = Taken(kept, source, found, fault)  # type: ignore[arg-type]
        self.waiting.append(taken)
        self.k, self.fault = self.k + 1, fault
        return taken

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """If the block raises, even by Ctrl-C, the code goes on as if it had not been entered."""
        lasting, waiting, count = self.board.lasting.copy(), self.waiting, len(self.waiting)
        k, fault = self.k, self.fault
        try:
            yield
        except BaseException:
            self.board.lasting[:], self.waiting = lasting, waiting[:count]
            self.k, self.fault = k, fault
            raise

    def catch_up(self, run: LiveRun) -> None:
        """Puts the waiting steps to the checker, with the evidence that C gave for them."""
        for taken in self.waiting:
            state = run.observe(taken.measurement)
            run.explain(np.inf)
            action = self._action(run.k, taken)
            if taken.fault:
                run.fail(taken.fault)
            if run.fault is None:
                try:
                    run.accept(state, action.record())
                    continue
                except Unproved as refusal:
                    run.fail(f"{DISAGREEMENT}: {refusal}")
            run.skip(Action("fallback", action.input).record())
        self.waiting, self.fault = [], self.fault or run.fault

    def _action(self, k: int, taken: Taken) -> Action:
        applied, evidence = np.split(taken.found, [len(self.model.u)])
        guard = self.source.guard
        if not (guard and taken.source == "local"):
            return Action(taken.source, applied)
        place, shares = np.split(evidence, [guard.generators])
        landing = guard.landings[k]
        return Action("local", applied, Witness(landing.spread @ place, landing.mixing * shares))
