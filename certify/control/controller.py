"""The live controller: a measurement goes in, and a checked input comes out."""

import gc
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from certify.control.actions import Action
from certify.control.choosing import Chooser
from certify.control.live_run import LiveRun
from certify.control.pieces import journal_so_far, next_piece, taken_up
from certify.control.preparation import certified_design
from certify.control.readings import Simulated, readings
from certify.problem.problem import ProblemLike, load
from certify.problem.warnings import announce
from certify.results.issuing import draft, issue
from certify.results.journal import Journal
from certify.results.result import NotCertified, Result, finding_of
from certify.results.tolerance import tolerance_warnings
from certify.support.process_settings import own_settings
from certify.symbolic.interrupts import interruptible
from certify.symbolic.plant import Plant
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.rounding import Array
from proofs_checks.samples import Run
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, Unproved

if TYPE_CHECKING:
    from certify.control.c_engine import CEngine

Mode = Literal["fused", "cloud", "local", "filter"]
EXPLANATION_SHARE = 0.5  # of a step's deadline; the rest is for finding and checking the input
MOST_MISSED = 100_000  # steps: each is a sample of the record
logger = logging.getLogger("certify")


@dataclass(frozen=True)
class Decision:
    """The input to apply at one step."""

    input: Array
    """In the problem's order."""
    source: str
    """`"cloud"`, `"local"`, `"failsafe"`, `"hold"`, or `"fallback"` if it is not certified."""
    fault: str | None = None
    """Why the run is no longer certified. With `replan`, it ends at the step that recovers."""
    recorded: bool = False
    """Whether this step is in the journal: false with none, or once it could not be written."""
    explained: bool = True
    """Whether the model is known to explain every measurement so far.

    It is false after a fault, and while that search goes on past the `deadline`. With `engine="c"`
    and no journal, that search waits for `finish`.
    """
    recovered: bool = False
    """Whether a new plan was proved at this step, so that its input is safe despite the `fault`."""

    @property
    def certified(self) -> bool:
        """Whether this input was proved safe."""
        return self.fault is None or self.recovered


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
    """The live controller: a measurement goes in, and a checked input comes out.

    Call `step` at steps 0 to N - 1, apply each input, and pass the last measurement to `finish`.
    Under `[hold]`, `step` may go on for as long as is wanted. A call that raises leaves the
    controller and its journal as they were.

    Parameters
    ----------
    design
        A problem, which is planned first, or a certified result of `audit`.
    mode
        Who chooses each input: the cloud's plan, the local MPC, both, or a controller of your own
        through `filter`.
    cloud
        The URL of a planning service. Its plan is checked here, and if it gives none, one is made
        in this process.
    journal
        A new file, to which each step is written before its input is handed out.
    deadline
        The seconds that a step may spend searching. After that it takes the last safe plan's input.
    policy
        The lipschitz method's switching policy. Under 2, the cloud's input also needs the state to
        be within the cloud's tube while constraints lie ahead.
    scoring
        The model on which the lipschitz method scores its local plans.
    replan
        Lets a step leave the design's tube under a new plan, and the run recover from a fault.
    engine
        With `"c"`, the code that `export` writes takes each step, and the checker follows.

    Raises
    ------
    NotCertified
        If there is no safe plan. No input exists yet.
    BadInput
        If the problem cannot be read, or the options do not go together.

    Examples
    --------
    >>> import certify
    >>> controller = certify.Controller("double_integrator")
    >>> position, speed = -5.0, -2.0
    >>> for _ in range(9):
    ...     (u,) = controller.step([position, speed]).input
    ...     position, speed = position + speed + 0.5 * u, speed + u
    >>> print(controller.finish([position, speed]).verdict)
    certified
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
        replan: bool = False,
        engine: Literal["python", "c"] = "python",
    ) -> None:
        options = {
            "mode": (mode, ("fused", "cloud", "local", "filter")),
            "policy": (policy, (1, 2)),
            "scoring": (scoring, ("linear", "nonlinear")),
            "replan": (replan, (False, True)),
            "engine": (engine, ("python", "c")),
        }
        for name, (value, allowed) in options.items():
            if value not in allowed:
                raise BadInput(f"expected one of {', '.join(map(str, allowed))}", name)
        if deadline is not None and not deadline >= 0:
            raise BadInput("expected a number of seconds", "deadline")
        if engine == "c":
            from certify.control import c_engine  # only this engine waits for the generator

            design = design if isinstance(design, Result) else load(design)
            c_engine.require_possible(design, replan, deadline)
        self._design, self._notes = certified_design(design, mode, cloud)
        announce(tolerance_warnings(self._design))
        self._plant = plant = Plant.of(self._design)
        if plant.model.law and (replan or mode == "filter"):
            cause = "only the law under [controller] is proved: leave that table out to use this"
            raise BadInput(cause, "replan" if replan else "mode")
        self._mode = mode if plant.has_choice else "cloud"
        self._is_lipschitz, self._replan = isinstance(self._design, LipschitzDesign), bool(replan)
        self._policy, self._deadline = policy, np.inf if deadline is None else deadline
        self._engine: CEngine | None = None
        with np.errstate(all="ignore"):
            if engine == "c":
                self._engine = c_engine.CEngine(self._design, self._mode)
                self._notes |= {"engine": "the exported C code took each step"}
            else:
                choices = self._mode, self._replan, policy, scoring
                self._chooser = Chooser(plant, self._design, *choices)
        self.reset(journal=journal)

    @classmethod
    @own_settings()
    def resume(
        cls,
        journal: str | os.PathLike[str],
        *,
        missed: int = 0,
        deadline: float | None = None,
        scoring: Literal["linear", "nonlinear"] = "linear",
    ) -> Self:
        """The controller that wrote a journal, ready for the step after the last one in it.

        Parameters
        ----------
        journal
            The journal of a run that is not finished. The controller goes on writing there.
        missed
            The steps that have gone by since, with the last input held. They are a fault, from
            which a controller with `replan` recovers.
        deadline
            As for a new controller: a journal does not record it.
        scoring
            Likewise.

        Returns
        -------
        Controller
            With the journal's design, mode, policy and `replan`.

        Raises
        ------
        BadInput
            If the journal cannot be read or written, or its run is finished.
        NotCertified
            If the journal's design does not check.

        Examples
        --------
        >>> import certify
        >>> first = certify.Controller("double_integrator", journal="cut_off.jsonl")
        >>> (u,) = first.step([-5, -2]).input
        >>> second = certify.Controller.resume("cut_off.jsonl")
        >>> second.step([-7 + 0.5 * u, -2 + u]).certified
        True
        """
        if (
            isinstance(missed, bool)
            or not isinstance(missed, Integral)
            or not 0 <= missed <= MOST_MISSED
        ):
            raise BadInput(f"expected a whole number of steps, from 0 to {MOST_MISSED:,}", "missed")
        so_far, size = journal_so_far(Path(journal))
        recorded, certificate = finding_of(so_far).run, so_far.certificate
        if recorded is None:
            raise NotCertified(so_far)
        if recorded.first and not recorded.samples:  # then the last input is not known
            cause = "this piece was cut off before its first step: resume from the journal before"
            raise BadInput(cause, os.fspath(journal))
        if len(recorded.inputs) < len(recorded.samples):
            raise BadInput("the run in this journal is finished", os.fspath(journal))
        if recorded.steps.stop + missed > recorded.design.model.steps and not recorded.design.hold:
            raise BadInput("that many steps would pass the end of the task", "missed")
        section, notes = recorded.record, certificate.get("notes", {})
        controller = cls(
            issue(certificate["problem"], {"design": certificate["design"], "notes": notes}),
            mode=section["controller"],
            deadline=deadline,
            policy=section.get("policy", 2),
            scoring=scoring,
            replan=recorded.may_replan,
        )
        controller._take_up(recorded, missed, Path(journal), size)
        return controller

    def _take_up(self, recorded: Run, missed: int, journal: Path, size: int) -> None:
        memory = recorded.record.get("memory")
        run = LiveRun(
            self._plant, self._design, self._replan, recorded.first, memory, self._mode != "cloud"
        )
        with np.errstate(all="ignore"):
            taken_up(run, recorded, missed)
        self._begin(run, None)
        run.record.keep_in(Journal.reopen(journal, size), recorded.samples)

    def reset(self, *, journal: str | os.PathLike[str] | None = None) -> None:
        """Begins a new run with the same design.

        Parameters
        ----------
        journal
            A new file for that run's steps. Without it, the run has no journal.

        Examples
        --------
        >>> import certify
        >>> controller = certify.Controller("double_integrator")
        >>> controller.step([0, 0]).certified  # no allowed start
        False
        >>> controller.reset()
        >>> controller.step([-5, -2]).certified
        True
        """
        self._begin(
            LiveRun(self._plant, self._design, self._replan, is_local=self._mode != "cloud"),
            journal,
        )
        if self._engine:
            self._engine.reset()

    def _begin(self, run: LiveRun, journal: str | os.PathLike[str] | None) -> None:
        opened = None
        if journal is not None:
            header = draft(self._plant.model.problem, self._sections(run, with_steps=False))
            opened = Journal.create(Path(journal), header)
        # Nothing from here on can fail, so the old run ends only if the new one begins.
        run.record.keep_in(opened)
        self._run, self._finished, self._is_simulated = run, False, False
        self._seconds: list[float] = []

    def step(self, measurement: ArrayLike) -> Decision:
        """The input to apply now.

        Parameters
        ----------
        measurement : array_like
            The measured values, in the order of the problem's `measured`. NaN marks a lost one.

        Returns
        -------
        Decision
            There is always an `input`. If an assumption is broken, it is a fallback that is not
            `certified`, and `fault` says why.

        Raises
        ------
        BadInput
            If the task is over, or the run is finished.

        Examples
        --------
        >>> import certify
        >>> decision = certify.Controller("double_integrator").step([-5, -2])
        >>> decision.input.round(2), decision.certified
        (array([1.]), True)
        """
        return self._step(measurement)

    def filter(self, measurement: ArrayLike, wanted: ArrayLike) -> Decision:
        """As `step`, but with the certifiable input that is nearest to another controller's.

        Parameters
        ----------
        measurement : array_like
            As for `step`.
        wanted : array_like
            The other controller's input, in the problem's order. If it has a NaN, the plan's input
            stands in.

        Returns
        -------
        Decision
            Its `input` is `wanted` where that is proved safe.

        Raises
        ------
        BadInput
            Unless the controller was made with `mode="filter"`; and as for `step`.

        Examples
        --------
        >>> import certify
        >>> guard = certify.Controller("double_integrator", mode="filter")
        >>> decision = guard.filter([-5, -2], wanted=[-1])
        >>> bool(decision.input[0] > 0), decision.certified
        (True, True)
        """
        if self._mode != "filter" and (self._plant.has_choice or self._plant.model.law):
            raise BadInput('create the controller with mode="filter"', "filter")
        # The other controller's failure breaks no assumption of ours: the plan's input stands in.
        target = readings(wanted, len(self._plant.model.own_u))
        if np.isnan(target).any():
            return self._step(measurement)
        target = np.append(target, self._plant.rest[self._plant.updates])
        return self._step(measurement, wanted=self._plant.inputs.clip(target))

    @own_settings()
    def finish(self, measurement: ArrayLike | None = None) -> Result:
        """The run's certificate, as the checker finds it.

        Parameters
        ----------
        measurement : array_like
            The last one, which ends the run. Without it, the steps so far are checked, and the run
            may go on.

        Returns
        -------
        Result
            The run, which `save` writes to a file.

        Raises
        ------
        BadInput
            If a last measurement was already given.

        Examples
        --------
        >>> import certify
        >>> controller = certify.Controller("double_integrator")
        >>> (u,) = controller.step([-5, -2]).input
        >>> result = controller.finish([-7 + 0.5 * u, -2 + u])
        >>> print(result.verdict, len(result.inputs))
        certified 1
        """
        if measurement is not None:
            self._require_unfinished()
        run, known = self._run, (self._engine or self._run).fault
        with self._all_or_nothing():
            if self._engine:
                self._engine.catch_up(run)
            if measurement is not None:
                run.observe(measurement)
            run.explain(np.inf)
            run.record.write()
            result = self._result()
        self._report(run.fault, known)
        self._finished = self._finished or measurement is not None
        return result

    @own_settings()
    def rotate(self, journal: str | os.PathLike[str] | None = None) -> Result:
        """Under `[hold]`, closes the record so far and returns it, checked. The run goes on.

        Parameters
        ----------
        journal
            A new file for the next piece, which overlaps this one. Each piece checks alone.

        Returns
        -------
        Result
            The piece that was closed.

        Raises
        ------
        BadInput
            If the problem has no `[hold]`, or the run is finished.

        Examples
        --------
        >>> import certify
        >>> problem = certify.Problem.from_dict({
        ...     "steps": 2, "states": {"x": [-1, 1]}, "inputs": {"u": [-1, 1]},
        ...     "next": {"x": "x/2 + u"}, "hold": {"x": [-1, 1]},
        ... })
        >>> controller, x = certify.Controller(problem), 1.0
        >>> for _ in range(5):
        ...     x = x / 2 + controller.step([x]).input[0]
        >>> print(controller.rotate().verdict)
        certified
        """
        if not self._design.hold:
            raise BadInput("only a run under [hold] goes on for long enough", "rotate")
        self._require_unfinished()
        closed = self.finish()
        with np.errstate(all="ignore"):
            self._begin(next_piece(self._run) or self._run, journal)
        return closed

    @_without_collection()
    def _step(self, measurement: ArrayLike, wanted: Array | None = None) -> Decision:
        began, run, engine = perf_counter(), self._run, self._engine
        k, known = (engine.k, engine.fault) if engine else (run.k, run.fault)
        if k >= self._plant.steps and not self._design.hold:
            raise BadInput("the task is over: call finish, or reset for a new run", "step")
        self._require_unfinished()
        self._is_simulated = isinstance(measurement, Simulated)
        if engine:
            decision = self._step_in_c(engine, measurement, wanted)
        else:
            decision = self._step_in_python(measurement, wanted, began)
        self._report(decision.fault, known)
        self._seconds.append(perf_counter() - began)
        return decision

    def _step_in_python(
        self, measurement: ArrayLike, wanted: Array | None, began: float
    ) -> Decision:
        run = self._run
        with run.all_or_nothing():
            action, fault = self._act(run.observe(measurement), wanted, began)
            recorded, recovered = run.record.write(), fault is not None and run.fault is None
            explained = fault is None and run.explanation.complete
            applied = np.array(action.input, dtype=float)[self._plant.model.own_u]
            return Decision(applied, action.source, fault, recorded, explained, recovered)

    def _step_in_c(
        self, engine: "CEngine", measurement: ArrayLike, wanted: Array | None
    ) -> Decision:
        """A journal must check as it stands, so with one the checker follows at once."""
        run, recorded, is_followed = self._run, False, self._run.record.has_journal
        with self._all_or_nothing() if is_followed else engine.all_or_nothing():
            taken = engine.step(measurement, wanted)
            if is_followed:
                engine.catch_up(run)
                recorded = run.record.write()
            applied, fault = taken.found[: len(self._plant.model.own_u)].copy(), engine.fault
            source = taken.source if fault is None else "fallback"
            return Decision(applied, source, fault, recorded, is_followed and fault is None)

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        engine = self._engine
        with self._run.all_or_nothing(), engine.all_or_nothing() if engine else nullcontext():
            yield

    def _report(self, fault: str | None, known: str | None) -> None:
        if fault is not None and known is None:
            lasting = (
                "not certified until a new plan is proved"
                if self._replan
                else "no longer certified"
            )
            logger.warning("The run is %s: %s", lasting, fault)

    def _require_unfinished(self) -> None:
        if self._finished:
            raise BadInput("the run is finished: call reset for a new one", "finish")

    def _act(self, state: Array, wanted: Array | None, began: float) -> tuple[Action, str | None]:
        """Records this step's action. With it comes any fault that it was taken under."""
        run, action = self._run, None
        has_no_plan = run.k == 0 and self._mode == "local" and self._is_lipschitz
        try:
            run.explain(began + EXPLANATION_SHARE * self._deadline)
            fault = run.fault
            if fault is None or self._replan:
                action = self._safe_action(state, wanted, began + self._deadline)
                if action.source != "fallback":
                    return action, fault
                run.fail(_no_input(run.k))
        except Unproved as refusal:
            run.fail(_no_input(run.k) if np.isnan(state).any() else str(refusal))
            if has_no_plan and not self._replan:
                raise NotCertified(self._result()) from None
        except Exception as error:  # whatever breaks, a plant under way still needs its input
            if has_no_plan or self._is_simulated:
                raise
            logger.exception("Internal error at step %d", run.k)
            run.fail(f"at step {run.k}, certify had an internal error ({error!r:.200})")
        action = action or self._chooser.fallback(run, state)
        run.skip(action.record())
        return action, run.fault

    def _safe_action(self, state: Array, wanted: Array | None, deadline: float) -> Action:
        """If a solver breaks, the last safe plan still has an input, which needs no solver."""
        try:
            return self._first_safe(state, wanted, deadline)
        except Unproved:
            raise
        except Exception:
            if self._is_simulated:  # no real plant is waiting, so nothing need cover for it
                raise
            logger.exception("The local solve failed at step %d", self._run.k)
            with suppress(Unproved):
                return self._first_safe(state, None, -np.inf)
            raise

    def _first_safe(self, state: Array, wanted: Array | None, deadline: float) -> Action:
        """The first proposal that the checker accepts, or a fallback that is proposed instead."""
        refusal = Unproved("no input was proposed", self._run.k)
        for action in self._chooser.proposals(self._run, state, wanted, deadline):
            try:
                if action.source != "fallback":
                    self._run.accept(state, action.record())
            except Unproved as failure:
                refusal = failure
            else:
                return action
        raise refusal

    def _result(self) -> Result:
        return issue(self._plant.model.problem, self._sections(self._run), tuple(self._seconds))

    def _sections(self, run: LiveRun, with_steps: bool = True) -> Json:
        record = run.record
        samples = [dict(sample) for sample in record.samples] if with_steps else []
        section: Json = {"controller": self._mode, "samples": samples}
        section |= {"policy": self._policy} if self._is_lipschitz else {}
        section |= {"replan": True} if self._replan else {}
        section |= {"first": record.first} if record.first else {}
        if record.first and run.memory.size:
            section["memory"] = run.first_memory.tolist()
        section |= {"fault": record.fault} if record.fault and with_steps else {}
        return {"design": self._design.record, "run": section, "notes": self._notes}


def _no_input(k: int) -> str:
    return (
        f"at step {k}, the measurement was lost, and no input was proved for every state that the "
        "plant may be in"
    )
