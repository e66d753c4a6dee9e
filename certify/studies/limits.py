"""How far a problem can be pushed and still be certified, with a new design at every probe."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from time import process_time, time
from typing import TYPE_CHECKING, Any

import numpy as np

from certify.planning.cheap_checks import broken_start
from certify.planning.nearby import is_worth_starting_from, plan_near
from certify.planning.planner import plan
from certify.problem.changes import scaled
from certify.problem.problem import Problem, ProblemLike, load, model_of, notes_of, stored_form
from certify.problem.values import decimal, whole
from certify.results.checking import check
from certify.results.issuing import issue, with_notes
from certify.results.result import Result, finding_of
from certify.studies.limit_search import Search, short
from certify.studies.limit_workers import in_processes
from certify.support import stopping
from certify.support.labels import has_labels, label_columns
from certify.support.process_settings import own_settings
from certify.support.progress import Progress, silent
from certify.support.tabular import Tabular
from certify.symbolic.plant import Plant
from proofs_checks.limits import LIMITS
from proofs_checks.parser import suggestion
from proofs_checks.schema import CONSTANTS
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each scale's table, and why there may be nothing to scale.
SCALES = {
    "disturbance_scale": ("disturbances", "no disturbance has a range of any width"),
    "initial_scale": ("states", "the initial set is a single point"),
    "parameter_scale": ("parameters", "no parameter is uncertain"),
    "sensor_scale": ("sensors", "there is no sensor error"),
}
GROUPS = ("disturbance", "initial", "parameter", "sensor", "delay", "margins")
LARGEST_SCALE = 10**12
STOPPED = "the search was stopped early, so the limit may be larger"
WORTH_SHARING = 3.0  # seconds of search, after which starting other processes pays


@dataclass(frozen=True)
class Limit:
    """One quantity, pushed alone while the rest of the problem stays as it is."""

    name: str
    """A scale's name, `"delay_steps"`, or `"margin:"` and a constraint's name."""
    given: float
    """Its value in the problem as it stands."""
    value: float | None = None
    """The largest value that was certified; None if none was, or if there is nothing to vary."""
    result: Result | None = None
    """The certified design at `value`."""
    failed_at: float | None = None
    """The next value that was tried. It was not certified, which does not prove it unsafe."""
    capped: bool = False
    """Whether the search ended at its cap, so that the limit is `value` or more."""
    note: str = ""
    """What stood in the way at `failed_at`, or why there is no limit."""

    def to_dict(self) -> dict[str, Any]:
        """The limit as plain data.

        Returns
        -------
        dict
            Every field but `result`.
        """
        return {key: value for key, value in vars(self).items() if key != "result"}


@dataclass(frozen=True)
class Limits(Tabular):
    """What `limits` found. A figure is None where no value was certified, or none was sought."""

    as_given: Result
    """The design for the problem as it stands."""
    details: dict[str, Limit]
    """By name: each limit's `value`, its certified `result`, `failed_at`, `capped` and `note`."""

    @property
    def disturbance_scale(self) -> float | None:
        """The largest factor on the width of every range in `[disturbances]`."""
        return self._value("disturbance_scale")

    @property
    def initial_scale(self) -> float | None:
        """The largest factor on the width of every range in `[states]`."""
        return self._value("initial_scale")

    @property
    def delay_steps(self) -> int | None:
        """The longest delay."""
        steps = self._value("delay_steps")
        return None if steps is None else int(steps)

    @property
    def margins(self) -> dict[str, float | None]:
        """The largest `margin` that each constraint can declare, one constraint at a time."""
        return {
            name.removeprefix("margin:"): limit.value
            for name, limit in self.details.items()
            if name.startswith("margin:")
        }

    def _value(self, name: str) -> float | None:
        return self.details[name].value if name in self.details else None

    def _records(self) -> list[dict[str, Any]]:
        return [limit.to_dict() | self._labels(name) for name, limit in self.details.items()]

    def _labels(self, name: str) -> dict[str, str]:
        problem = self.as_given.certificate["problem"]
        if name.startswith("margin:"):
            return label_columns(problem, name.removeprefix("margin:"))
        unit = "steps" if name == "delay_steps" else ""
        return {"unit": unit, "about": ""} if has_labels(problem) else {}

    def to_pandas(self) -> Any:
        """The limits as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each `Limit`, and a column for each of its fields but `result`. `unit` and
            `about` follow if the problem has them.
        """
        return super().to_pandas()

    def plot(self) -> "Figure":
        """Each quantity as it is given, beside the most that is certified.

        Returns
        -------
        matplotlib.figure.Figure
            `pyplot.show()` shows it, and its `savefig` writes it.
        """
        from certify.studies import plots

        return plots.of_limits(self.as_given, self._records())

    def to_dict(self) -> dict[str, Any]:
        """The limits as plain data.

        Returns
        -------
        dict
            The object that `certify limits --json` prints, but for the certificates' paths.
        """
        return {name: self._value(name) for name in SCALES} | {
            "delay_steps": self.delay_steps,
            "margins": self.margins,
            "as_given": {"verdict": self.as_given.verdict.value, "reason": self.as_given.reason},
            "details": {name: limit.to_dict() for name, limit in self.details.items()},
            "warnings": self.as_given.warnings,
        }


@own_settings()
@stopping.searching()
def limits(
    problem: ProblemLike,
    *,
    method: str | None = None,
    only: Iterable[str] | None = None,
    max_scale: float = 1000,
    max_delay: int = 100,
    workers: int = 1,
    progress: Progress = silent,
) -> Limits:
    """Finds the largest disturbances, starts, delay and margins that can still be certified.

    Each quantity is pushed alone, with a new design at every value tried. Ranges are scaled about
    their middles. A result is within about 2% of the largest value that certify can prove.

    Parameters
    ----------
    problem
        A `Problem`, the path of a problem file, or an example's name.
    method
        `"feedback"` or `"lipschitz"`, in place of the problem's own.
    only
        Which limits to seek, of `"disturbance"`, `"initial"`, `"parameter"`, `"sensor"`,
        `"delay"`, `"margins"` and `"margin:NAME"`. By default, all that the problem has.
    max_scale
        The factor at which the search for a scale or a margin ends.
    max_delay
        The number of steps at which the search for a delay ends.
    workers
        The most processes that a slow search may use.
    progress
        Called with a line of text before each design.

    Returns
    -------
    Limits
        Each limit, with the certified design at that value.

    Raises
    ------
    BadInput
        If the problem cannot be read, or an option is not valid.

    Examples
    --------
    >>> import certify
    >>> found = certify.limits("double_integrator", only=["disturbance"], max_scale=1.5)
    >>> found.disturbance_scale, found.details["disturbance_scale"].capped
    (1.5, True)
    """
    loaded = load(problem, method=method)
    cap, longest = Decimal(decimal(max_scale, "max_scale")), whole(max_delay, "max_delay")
    if not 1 <= cap <= LARGEST_SCALE:
        raise BadInput(f"expected a number from 1 to {LARGEST_SCALE:.0e}", "max_scale")
    if not 0 <= longest <= LIMITS["steps"]:
        raise BadInput(f"expected 0 to {LIMITS['steps']:,} steps", "max_delay")
    if whole(workers, "workers") < 1:
        raise BadInput("expected 1 or more", "workers")
    wanted = _wanted(loaded, only)
    progress("Designing for the problem as it stands")
    names = [name for name in SCALES if name.removesuffix("_scale") in wanted]
    names += ["delay_steps"] * ("delay" in wanted)
    names += [
        f"margin:{c}" for c in model_of(loaded).constraints if wanted & {"margins", f"margin:{c}"}
    ]
    began = process_time()
    prober = _Prober(_design(loaded), cap, longest, progress)
    found: dict[str, Limit] = {}
    for i, name in enumerate(names):
        spent = (process_time() - began) * (1 if i else 10)  # a limit takes about ten designs
        if workers > 1 and names[i + 1 :] and spent > WORTH_SHARING and not stopping.is_overdue():
            found |= _side_by_side(prober, names[i:], int(workers))
            break
        found[name] = prober.seek(name)
    return Limits(prober.as_given, {n: found.get(n) or prober.seek(n) for n in names})


def _side_by_side(prober: "_Prober", names: list[str], workers: int) -> dict[str, Limit]:
    """Only certificates cross between processes, and each is checked on arrival.

    If processes cannot start, or one dies, the limits that are missing are left to the caller.
    """
    found: dict[str, Limit] = {}
    limit_of_time = stopping.binding_limit()
    ends = time() + (limit_of_time.seconds_left if limit_of_time else np.inf)
    task = partial(_seek, prober.as_given.certificate, prober.max_scale, prober.max_delay, ends)
    with suppress(OSError):
        for limit, certificate in in_processes(task, names, workers, prober.progress):
            found[limit.name] = replace(limit, result=check(certificate) if certificate else None)
    return found


def _seek(
    as_given: Json, max_scale: Decimal, max_delay: int, ends: float, name: str
) -> tuple[Limit, Json | None]:
    """It `ends` at a time of day, which is the one clock that processes share."""
    with stopping.time_limit(max(ends - time(), 1e-9)), stopping.searching():
        limit = _Prober(check(as_given), max_scale, max_delay, silent).seek(name)
    return replace(limit, result=None), limit.result.certificate if limit.result else None


def _wanted(problem: Problem, only: Iterable[str] | None) -> set[str]:
    if only is None:
        rare = {"parameter": "parameters", "sensor": "sensors"}
        return {g for g in GROUPS if g not in rare or scaled(problem, rare[g], Decimal(1))}
    names = [only] if isinstance(only, str) else list(only)
    known = [*GROUPS, *(f"margin:{name}" for name in model_of(problem).constraints)]
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or f"; choose from {', '.join(GROUPS)}, margin:NAME"
            raise BadInput(f"{name[:40]!r} is not a limit{hint}", "only")
    return set(names)


def _design(problem: Problem, near: Result | None = None) -> Result:
    """`near` is certified for a problem that is only a little easier."""
    start, stored = near and finding_of(near).design, stored_form(problem)
    if start and is_worth_starting_from(start):
        design = plan_near(stored, start)
    else:
        design = plan(model_of(problem))
    sections: Json = {"design": design.record, "notes": notes_of(problem)}
    if design.plan is None and (counterexample := broken_start(Plant(model_of(problem)))):
        sections["counterexample"] = counterexample
    return issue(stored, sections)


class _Prober:
    """Turns each quantity into changes to the problem, and has the checker judge each design."""

    def __init__(
        self, as_given: Result, max_scale: Decimal, max_delay: int, progress: Progress
    ) -> None:
        self.as_given, self.problem, self.progress = as_given, as_given.problem, progress
        self.max_scale, self.max_delay = max_scale, max_delay
        notes = as_given.certificate["notes"]
        self.description = {key: text for key, text in notes.items() if key == "description"}
        design = finding_of(as_given).design
        self.is_slow = bool(design and is_worth_starting_from(design))

    def seek(self, name: str) -> Limit:
        if name in SCALES:
            return self.scale(name, self.max_scale)
        if name == "delay_steps":
            return self.delay(self.max_delay)
        return self.margin(name.removeprefix("margin:"), self.max_scale)

    def scale(self, name: str, cap: Decimal) -> Limit:
        table, nothing = SCALES[name]
        if not scaled(self.problem, table, Decimal(1)):
            return Limit(name, 1.0, note=nothing)

        def changes(scale: Decimal) -> dict[str, Any]:
            changed: dict[str, Any] = {table: scaled(self.problem, table, scale)}
            if scale > 1 and table != "states" and "lipschitz" in stored_form(self.problem):
                changed["lipschitz"] = dict.fromkeys(CONSTANTS)  # claimed for narrower ranges
            return changed

        strategy = partial(Search.among_reals, start=Decimal(1))
        return self._limit(name, Decimal(1), cap, changes, strategy)

    def delay(self, cap: int) -> Limit:
        given = model_of(self.problem).delay

        def changes(steps: Decimal) -> dict[str, Any]:
            return {"cloud": {"delay_steps": int(steps)}}

        try:
            self.problem.replace(changes(Decimal(1)))
        except BadInput as error:  # what the plant does while it waits is the user's to say
            return Limit("delay_steps", given, note=f"no delay can be tried: {error}")
        strategy = partial(Search.among_integers, start=Decimal(given))
        longest = Decimal(max(cap, given))
        return self._limit("delay_steps", Decimal(given), longest, changes, strategy, int)

    def margin(self, name: str, cap: Decimal) -> Limit:
        stated = self.problem.to_dict()["constraints"][name]
        table = stated if isinstance(stated, dict) else {"require": stated}
        given, size = table.get("margin", Decimal(0)), self._size(name)
        # The design at hand already has this much, so the first probe is likely to pass.
        start = max(short(0.98 * self.as_given.cloud_margins.get(name, 0.0)), given)
        if self.as_given.verdict == Verdict.CERTIFIED:
            start = max(start, short(size / 16))

        def strategy(search: Search) -> None:
            if start:
                search.among_reals(start)

        def changes(margin: Decimal) -> dict[str, Any]:
            return {"constraints": {name: table | {"margin": margin}}}

        largest = max(short(cap * max(start, size)), start)
        return self._limit(f"margin:{name}", given, largest, changes, strategy)

    def _size(self, name: str) -> Decimal:
        """How much a constraint's slack typically varies."""
        model = model_of(self.problem)
        own = [row.kind == "constraint" and row.name == name for row in model.rows]
        with np.errstate(all="ignore"):
            return short(float(Plant(model).spread(model.slacks)[own].min()))

    def _limit(
        self,
        name: str,
        given: Decimal,
        cap: Decimal,
        changes: Callable[[Decimal], dict[str, Any]],
        strategy: Callable[[Search], None],
        number: Callable[[Decimal], float] = float,
    ) -> Limit:
        proofs: dict[Decimal | None, Result] = {}
        obstacles: dict[Decimal | None, str] = {None: "no limit was met up to the cap"}

        def probed(value: Decimal) -> Result:
            stopping.stop_if_overdue()
            easier = [known for known in proofs if known is not None and known < value]
            near = proofs[max(easier)] if easier else None
            result = _design(self.problem.replace(changes(value)), near)
            if result.verdict != Verdict.CERTIFIED:
                stopping.stop_if_overdue()  # then this failure shows nothing
            return with_notes(result, self.description)

        def certified(value: Decimal) -> bool:
            self.progress(f"{name}: designing for {float(value):g}")
            try:
                result = self.as_given if value == given else probed(value)
            except BadInput as error:  # the changed problem is past a limit of size
                obstacles[value] = str(error)
                return False
            if result.verdict == Verdict.CERTIFIED:
                proofs[value] = result
            else:
                obstacles[value] = result.reason
            return value in proofs

        search = Search(certified, cap, self.is_slow)
        search.passes(given)
        is_stopped = True
        with suppress(stopping.OutOfTime):
            strategy(search)
            is_stopped = False
        best, failed = search.best, search.failed_at
        return Limit(
            name,
            number(given),
            value=None if best is None else number(best),
            result=proofs.get(best),
            failed_at=None if failed is None else number(failed),
            capped=failed is None and not is_stopped,
            note=STOPPED if is_stopped else obstacles[failed],
        )
