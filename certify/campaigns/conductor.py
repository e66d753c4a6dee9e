"""Hands a campaign's missing work to the cluster, and stores each result as it comes."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from certify import __version__
from certify.campaigns import tasks
from certify.campaigns.cluster import Cluster, ClusterLost, checked_address, connect
from certify.campaigns.outcomes import Outcomes
from certify.campaigns.result import Campaign
from certify.campaigns.settings import Key, Settings, Sweep, count
from certify.campaigns.store import DESIGN, Row, Store
from certify.problem.problem import ProblemLike, load, stored_form
from certify.support.launching import processor_count, require_extra
from certify.support.process_settings import own_settings
from proofs_checks.verdict import BadInput, Verdict

BATCH, BATCHES_PER_WORKER, MAX_WORKERS = 8, 3, 256
RETRIES, MAX_FAILURES = 1, 20


@own_settings()
def campaign(
    problem: ProblemLike,
    *,
    runs: int,
    sweep: Sweep | None = None,
    controller: Literal["fused", "cloud", "local"] = "fused",
    disturbance: Literal["uniform", "vertex", "zero"] = "uniform",
    seed: int = 0,
    replan: bool = False,
    engine: Literal["python", "c"] = "python",
    method: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    restart: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Campaign:
    """Makes `runs` certified runs for each combination of the values in `sweep`.

    An internal error on a worker is raised here after the other runs, unless one is refuted.

    Parameters
    ----------
    problem
        A `Problem`, the path of a problem file, or an example's name.
    runs
        How many simulated runs to make of each case.
    sweep
        The values to try, by a name that the problem declares or a dotted key such as
        `"cloud.delay_steps"`. Each is a list, or text as on the command line: `"0.9:1.1:5"`.
    controller
        `"cloud"` applies the plan alone. `"local"` applies a local optimiser's input when the
        checker accepts it. `"fused"` chooses between the two at each step.
    disturbance
        How disturbances are drawn: `"uniform"` within their ranges, `"vertex"` at their ends,
        or `"zero"`.
    seed
        Settles every run's random numbers. Each case has the same seeds.
    replan
        Whether the controller may make new plans during a run.
    engine
        `"c"` has the exported C code take each step.
    method
        `"feedback"` or `"lipschitz"`, in place of the problem's own.
    workers
        How many local processes to use. By default, one for each processor.
    scheduler
        The address of a Dask scheduler, to use in place of local processes.
    out
        A folder in which results are kept as they come. The same call resumes from them.
    restart
        Whether to discard the results in `out` first.
    progress
        Called with a line of text that says how far the campaign is.

    Returns
    -------
    Campaign
        Every run's verdict, margins and cost.

    Raises
    ------
    BadInput
        If the problem or an option is not valid, or `out` holds another campaign's results.

    Examples
    --------
    >>> import certify
    >>> sweep = {"position": [-5, -4]}
    >>> found = certify.campaign("double_integrator", runs=20, sweep=sweep)  # doctest: +SKIP
    >>> found.certified  # doctest: +SKIP
    40
    """
    loaded = load(problem, method=method)
    settings = Settings.checked(
        loaded, sweep or {}, runs, controller, disturbance, seed, replan, engine
    )
    return Campaign(outcomes_of(settings, workers, scheduler, out, restart, progress))


@own_settings()
def outcomes_of(
    settings: Settings,
    workers: int | None,
    scheduler: str | None,
    out: str | os.PathLike[str] | None,
    restart: bool,
    progress: Callable[[str], None] | None,
) -> Outcomes:
    """The work of `campaign`. The command prints more of what it finds than `Campaign` shows."""
    if workers is not None and scheduler is not None:
        raise BadInput("a scheduler has its own workers: give one or the other", "workers")
    size = processor_count() if workers is None else count(workers, 1, MAX_WORKERS, "workers")
    address = None if scheduler is None else checked_address(scheduler)
    require_extra("campaign", "distributed")
    store = Store(None if out is None else Path(out), settings.identity, restart)
    conductor = Conductor(settings, store, progress or (lambda message: None))
    resumed, stopped = conductor.stored, ""
    if conductor.waiting:
        try:
            with connect(address, min(size, conductor.total - resumed)) as cluster:
                conductor.conduct(cluster)
        except ClusterLost as loss:
            stopped = str(loss)
    found = Outcomes(settings, store, conductor.failures, stopped, resumed)
    if conductor.internal_error and found.verdict != Verdict.REFUTED:  # a refutation stands anyway
        raise conductor.internal_error
    return found


@dataclass(frozen=True)
class Job:
    """A case's design, or some of its runs."""

    case: int
    runs: tuple[int, ...] = (DESIGN,)
    retries: int = 0


class Conductor:
    def __init__(self, settings: Settings, store: Store, progress: Callable[[str], None]) -> None:
        self.settings, self.store, self.progress = settings, store, progress
        self.known = store.summaries()
        self.failures: dict[Key, str] = {}  # not stored, so that resuming tries them again
        self.internal_error: Exception | None = None
        self.waiting: deque[Job] = deque()
        self.total, self.stored = len(settings.cases) * settings.runs, 0
        for case in reversed(range(len(settings.cases))):
            if (case, DESIGN) in self.known:
                self._queue_runs(case)
            else:
                self.waiting.appendleft(Job(case))

    def _queue_runs(self, case: int) -> None:
        """Ahead of other cases, so that a worker seldom has to change its controller."""
        if not self.known[case, DESIGN]["usable"]:
            self.total -= self.settings.runs
            return
        missing = [run for run in range(self.settings.runs) if (case, run) not in self.known]
        self.stored += self.settings.runs - len(missing)
        size = max(1, min(BATCH, len(missing) // 32))
        for first in reversed(range(0, len(missing), size)):
            self.waiting.appendleft(Job(case, tuple(missing[first : first + size])))

    def conduct(self, cluster: Cluster) -> None:
        """Only a few jobs are out at a time, so a campaign of any size is light on a scheduler."""
        out: dict[Future[list[Row]], Job] = {}
        finished: set[Future[list[Row]]] = set()
        while self.waiting or out:
            workers = cluster.worker_count(progressed=bool(finished))
            self.progress(self._state(workers))
            while self.waiting and len(out) < BATCHES_PER_WORKER * max(workers, 1):
                job = self.waiting.popleft()
                out[cluster.submit(*self._call(job))] = job
            finished, _ = wait(out, timeout=0.5, return_when=FIRST_COMPLETED)
            for future in finished:
                self._collect(out.pop(future), future, cluster)
        self.progress(f"{self.stored:,} of {self.total:,} runs")

    def _state(self, workers: int) -> str:
        cases = len(self.settings.cases)
        designed = sum((case, DESIGN) in self.known for case in range(cases))
        designs = f"{designed:,} of {cases:,} designs, " * (designed < cases)
        staff = f"{workers} worker{'s' * (workers != 1)}" if workers else "waiting for a worker"
        return f"{designs}{self.stored:,} of {self.total:,} runs; {staff}"

    def _call(self, job: Job) -> tuple[Any, ...]:
        settings, case, mode = self.settings, job.case, self.settings.controller
        if job.runs == (DESIGN,):
            return (
                tasks.make_design,
                __version__,
                case,
                stored_form(settings.cases[case].problem),
                mode,
                settings.time_limit,
            )
        seeds = [((case, run), settings.seed_of(run)) for run in job.runs]
        design = self.store.evidence((case, DESIGN))
        return (
            tasks.make_runs,
            __version__,
            design,
            mode,
            settings.disturbance,
            seeds,
            settings.replan,
            settings.engine,
        )

    def _collect(self, job: Job, future: Future[list[Row]], cluster: Cluster) -> None:
        try:
            rows = future.result()
        except Exception as error:
            _require_installation(error, cluster)
            self._retry(job, error)
            return
        self.store.add(rows)
        if job.runs == (DESIGN,):
            self.known[job.case, DESIGN] = rows[0][1]
            self._queue_runs(job.case)
        else:
            self.stored += len(rows)

    def _name(self, job: Job) -> str:
        run, label = job.runs[0], self.settings.cases[job.case].label
        what = "planning" if run == DESIGN else f"the run with seed {self.settings.seed_of(run)}"
        return f"{what}, with {label}" if label else what

    def _retry(self, job: Job, error: Exception) -> None:
        """Each run on its own, so that one that fails takes no other with it."""
        if job.retries < RETRIES:
            again = (replace(job, runs=(run,), retries=job.retries + 1) for run in job.runs)
            self.waiting.extendleft(again)
            return
        failure = "it failed on a worker"
        if _is_internal(error):
            failure = "certify had an internal error on a worker"
            self.internal_error = self.internal_error or error
            error.add_note(f"This was raised on a worker, in {self._name(job)}.")
        detail = f"{type(error).__name__}: {str(error)[:200]}"
        self.failures[job.case, job.runs[0]] = f"{failure} ({detail})"
        if len(self.failures) >= MAX_FAILURES:
            raise ClusterLost(f"{MAX_FAILURES} jobs failed")


def _require_installation(error: Exception, cluster: Cluster) -> None:
    """No job can succeed on workers that cannot import what it needs."""
    missing = error if isinstance(error, ImportError) else error.__cause__
    if not isinstance(missing, ImportError):
        return
    if cluster.is_local:  # they run this very installation, so it is broken
        raise missing
    cause = f"its scheduler and workers all need certify-mpc {__version__}"
    raise BadInput(f"{cause} ({str(missing)[:200]})", "the cluster")


def _is_internal(error: Exception) -> bool:
    """Whether a job failed for a reason that is neither its input nor a loss in the cluster."""
    from distributed import KilledWorker
    from distributed.comm.core import CommClosedError

    return not isinstance(error, BadInput | KilledWorker | CommClosedError | CancelledError)
