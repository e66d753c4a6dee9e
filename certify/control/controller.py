"""The live controller: a measurement goes in, and a checked input comes out."""

import gc
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from certify.control.actions import Action
from certify.control.explanation import Explanation
from certify.control.guarded_fusion import GuardedFusion, law
from certify.control.placing import Placing
from certify.control.preparation import NotCertified, certified_design
from certify.control.readings import Simulated, readings
from certify.control.record import Record
from certify.problem.problem import ProblemLike
from certify.results.issuing import draft, issue
from certify.results.journal import Journal
from certify.results.result import Result
from certify.support.process_settings import own_settings
from certify.symbolic.interrupts import interruptible
from certify.symbolic.plant import Plant
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, Unproved

if TYPE_CHECKING:
    from certify.control.ball_fusion import BallFusion

Mode = Literal["fused", "cloud", "local", "filter"]
EXPLANATION_SHARE = 0.5  # of a step's deadline; the rest is for finding and checking the input
logger = logging.getLogger("certify")


@dataclass(frozen=True)
class Decision:
    """The input to apply at one step."""

    input: Array
    """In the problem's order."""
    source: str
    """`"cloud"`, `"local"`, `"failsafe"`, `"hold"`, or `"fallback"` after a fault."""
    fault: str | None = None
    """Why the run is no longer certified."""
    recorded: bool = False
    """Whether this step is in the journal: false with none, or once it could not be written."""
    explained: bool = True
    """Whether the model is known to explain every measurement so far.

    It is false after a fault, and while that search goes on past the `deadline`.
    """

    @property
    def certified(self) -> bool:
        """Whether the kernel proved this input safe."""
        return self.fault is None


@contextmanager
def _without_collection() -> Iterator[None]:
    """A full garbage collection takes longer than many steps, so it waits for the step's end."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Controller:
    """Call `step` at steps 0 to N - 1, apply each input, and pass the last state to `finish`.

    Under `[hold]`, `step` may go on for as long as is wanted.

    `design` is a problem, which is planned here or by the service at `cloud`, or a certified result
    of `audit`. Raises `NotCertified`, before any input exists, if there is no safe plan. `deadline`
    is the seconds that a step may spend searching. `policy` and `scoring` are the lipschitz
    method's. A call that raises leaves the controller and its journal as they were.
    """

    @interruptible()
    @own_settings()
    def __init__(
        self,
        design: ProblemLike | Result,
        *,
        mode: Mode = "fused",
        cloud: str | None = None,
        journal: str | os.PathLike[str] | None = None,
        deadline: float | None = None,
        policy: Literal[1, 2] = 2,
        scoring: Literal["linear", "nonlinear"] = "linear",
    ) -> None:
        options = {
            "mode": (mode, ("fused", "cloud", "local", "filter")),
            "policy": (policy, (1, 2)),
            "scoring": (scoring, ("linear", "nonlinear")),
        }
        for name, (value, allowed) in options.items():
            if value not in allowed:
                raise BadInput(f"expected one of {', '.join(map(str, allowed))}", name)
        if deadline is not None and not deadline >= 0:
            raise BadInput("expected a number of seconds", "deadline")
        self._design, self._notes = certified_design(design, mode, cloud)
        self._plant = plant = Plant(self._design.model)
        self._mode = mode if plant.inputs.radius.any() else "cloud"
        self._is_lipschitz = isinstance(self._design, LipschitzDesign)
        self._policy, self._deadline = policy, np.inf if deadline is None else deadline
        with np.errstate(all="ignore"):
            self._fusion = self._make_fusion(scoring == "nonlinear")
        plant.compiled(plant.motion, slopes=True)  # so that the first step does not wait for it
        self.reset(journal=journal)

    def _make_fusion(self, nonlinear_scoring: bool) -> "GuardedFusion | BallFusion":
        design = self._design
        if isinstance(design, FeedbackDesign):
            return GuardedFusion(self._plant, design, self._mode)
        from certify.control.ball_fusion import BallFusion  # only this method waits for SymPy

        assert isinstance(design, LipschitzDesign)
        return BallFusion(self._plant, design, self._mode, self._policy, nonlinear_scoring)

    def reset(self, *, journal: str | os.PathLike[str] | None = None) -> None:
        """Begins a new run with the same design."""
        plant, design = self._plant, self._design
        cover = design.cover()
        explanation = (Placing if plant.model.continuous else Explanation)(plant, design)
        opened = None
        if journal is not None:
            header = draft(plant.model.problem, self._sections(Record(None)))
            opened = Journal(Path(journal), header)
        # Nothing from here on can fail, so the old run ends only if the new one begins.
        self._cover, self._explanation, self._record = cover, explanation, Record(opened)
        self._finished, self._k = False, 0
        self._previous = plant.idle if plant.model.delay else None
        self._seconds: list[float] = []
        self._is_simulated = False

    def step(self, measurement: ArrayLike) -> Decision:
        """The input for the measured states, given in the problem's order."""
        return self._step(measurement)

    def filter(self, measurement: ArrayLike, wanted: ArrayLike) -> Decision:
        """The certifiable input nearest to another controller's. Needs `mode="filter"`."""
        if self._mode != "filter" and self._plant.inputs.radius.any():
            raise BadInput('create the controller with mode="filter"', "filter")
        # The other controller's failure breaks no assumption of ours: the plan's input stands in.
        target = readings(wanted, self._plant.m)
        if np.isnan(target).any():
            return self._step(measurement)
        return self._step(measurement, wanted=self._plant.inputs.clip(target))

    @own_settings()
    def finish(self, measurement: ArrayLike | None = None) -> Result:
        """The run's certificate, as checked by the kernel.

        Without a measurement, the steps so far.
        """
        if measurement is not None:
            self._require_unfinished()
        with self._all_or_nothing():
            if measurement is not None:
                self._observe(measurement)
            self._explain(np.inf)
            self._record.write()
            result = self._result()
        self._finished = self._finished or measurement is not None
        return result

    @_without_collection()
    def _step(self, measurement: ArrayLike, wanted: Array | None = None) -> Decision:
        began, record = perf_counter(), self._record
        if self._k >= self._plant.steps and not self._design.hold:
            raise BadInput("the task is over: call finish, or reset for a new run", "step")
        self._require_unfinished()
        with self._all_or_nothing():
            state = self._observe(measurement)
            action = self._certified_action(state, wanted, began) or self._fallback(state)
            record.amend(self._k, {"action": action.record()})
            recorded = record.write()
            applied = np.array(action.input, dtype=float)
            explained = record.fault is None and self._explanation.complete
            decision = Decision(applied.copy(), action.source, record.fault, recorded, explained)
        self._k, self._previous = self._k + 1, applied
        self._seconds.append(perf_counter() - began)
        return decision

    def _require_unfinished(self) -> None:
        if self._finished:
            raise BadInput("the run is finished: call reset for a new one", "finish")

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        """If the block raises, even by Ctrl-C, the run goes on as if it had not been entered."""
        cover, count = copy(self._cover), len(self._explanation.measured)
        try:
            with self._record.all_or_nothing(), np.errstate(all="ignore"):
                yield
        except BaseException:
            self._cover = cover
            self._explanation.cut_back(count)
            raise

    def _observe(self, measurement: ArrayLike) -> Array:
        """The measurement, with NaN for each lost entry. Even after a fault it may refute."""
        state, record = readings(measurement, self._plant.n), self._record
        record.add(state)
        if np.isnan(state).any():
            record.fail(f"at step {self._k}, the measurement is not {self._plant.n} finite numbers")
        self._is_simulated, truth, w = False, None, None
        if isinstance(measurement, Simulated):
            self._is_simulated, truth, w = True, measurement.true_state, measurement.disturbance
        if record.fault is None:
            self._explanation.add(state, self._previous if self._k else None, truth, w)
        return state

    def _explain(self, deadline: float) -> None:
        """Holds the measurements against the assumptions, and records the evidence or the fault."""
        if self._record.fault is not None:
            return
        step = self._explanation.find_unexplained(deadline)
        for k, evidence in self._explanation.new_evidence().items():
            self._record.amend(k, evidence)
        if step is not None:
            cause = (
                "no allowed disturbance explains the measurement"
                if step
                else "the state is outside the initial set"
            )
            self._record.fail(f"at step {step}, an assumption is broken: {cause}")

    def _certified_action(self, state: Array, wanted: Array | None, began: float) -> Action | None:
        """None if there is a fault, old or new."""
        has_no_plan = self._k == 0 and self._mode == "local" and self._is_lipschitz
        try:
            self._explain(began + EXPLANATION_SHARE * self._deadline)
            if self._record.fault is None:
                return self._safe_action(state, wanted, began + self._deadline)
        except Unproved as refusal:
            self._record.fail(str(refusal))
            if has_no_plan:
                raise NotCertified(self._result()) from None
        except Exception as error:  # whatever breaks, a plant under way still needs its input
            if has_no_plan or self._is_simulated:
                raise
            logger.exception("Internal error at step %d", self._k)
            self._record.fail(f"at step {self._k}, certify had an internal error ({error!r:.200})")
        return None

    def _safe_action(self, state: Array, wanted: Array | None, deadline: float) -> Action:
        """If a solver breaks, the last safe plan still has an input, which needs no solver."""
        try:
            return self._first_safe(state, self._proposals(state, wanted, deadline))
        except Unproved:
            raise
        except Exception:
            if self._is_simulated:  # no real plant is waiting, so nothing need cover for it
                raise
            logger.exception("The local solve failed at step %d", self._k)
            with suppress(Unproved):
                return self._first_safe(state, self._proposals(state, None, -np.inf))
            raise

    def _proposals(self, state: Array, wanted: Array | None, deadline: float) -> Iterator[Action]:
        if self._design.hold and self._k >= self._plant.steps:
            return iter([Action("hold", law(self._design.hold.plan, 0, state))])
        if wanted is not None:
            return self._fusion.filtered(self._cover, state, self._previous, wanted)
        return self._fusion.proposals(self._cover, state, self._previous, deadline)

    def _first_safe(self, state: Array, proposals: Iterator[Action]) -> Action:
        refusal = Unproved("no input was proposed", self._k)
        for action in proposals:
            try:
                self._cover.accept(state, action.record())
            except Unproved as failure:
                refusal = failure
            else:
                return action
        raise refusal

    def _fallback(self, state: Array) -> Action:
        """Not certified: the cloud's law, kept within the input and rate limits."""
        plant, plan, k = self._plant, self._design.plan, self._k
        if self._design.hold and k >= plant.steps:
            plan, k = self._design.hold.plan, 0
        if plan is None:
            wanted = plant.rest
        elif np.isnan(state).any():
            wanted = plan.inputs[k]
        else:
            wanted = law(plan, k, state)
        wanted = np.where(np.isnan(wanted), plant.rest, wanted)
        if self._previous is not None:
            wanted = wanted.clip(
                self._previous - plant.model.rates, self._previous + plant.model.rates
            )
        return Action("fallback", plant.inputs.clip(wanted))

    def _result(self) -> Result:
        return issue(self._plant.model.problem, self._sections(self._record), tuple(self._seconds))

    def _sections(self, record: Record) -> Json:
        run: Json = {
            "controller": self._mode,
            "samples": [dict(sample) for sample in record.samples],
        }
        run |= {"policy": self._policy} if self._is_lipschitz else {}
        run |= {"fault": record.fault} if record.fault else {}
        return {"design": self._design.record, "run": run, "notes": self._notes}
