"""Two certificates side by side: which margins shrank, and what changed in the problem."""

import os
from dataclasses import asdict, dataclass
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from certify.problem.changes import without_controller
from certify.problem.examples import examples
from certify.problem.problem import Problem, ProblemLike, load
from certify.results.checking import CertificateLike, check
from certify.results.result import Result
from certify.support.json_values import plain
from certify.support.labels import about_of, has_labels, unit_of
from certify.support.process_settings import own_settings
from certify.support.progress import Progress, silent
from certify.support.tabular import Tabular
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Side = CertificateLike | Result | Problem
NOISE = 1e-9  # platforms differ in a margin's last digits
# The default tolerance follows the states' sizes, so any change to a problem nudges every margin.
NOISE_OF_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Change:
    """One constraint's proved margins in both certificates; None where there is none."""

    name: str
    """The constraint."""
    status: str
    """`"shrank"`, `"grew"`, `"same"`, `"lost"` (proved only before) or `"gained"`."""
    old: float | None
    """Its proved margin in the old certificate."""
    new: float | None
    """Its proved margin in the new one."""
    old_cloud: float | None
    """Its proved margin under the old design's plan alone."""
    new_cloud: float | None
    """Its proved margin under the new design's plan alone."""
    redefined: bool
    """Whether its inequalities or its steps differ, so that the margins measure other things."""

    @property
    def worse(self) -> bool:
        """Whether it shrank, or is no longer proved."""
        return self.status in ("shrank", "lost")


@dataclass(frozen=True)
class Comparison(Tabular):
    """What `compare` found."""

    old: Result
    """The old certificate, as the checker judged it."""
    new: Result
    """The new one."""
    changes: list[Change]
    """One for each constraint that either proves."""
    problem_changes: list[str]
    """The keys of the problem file that differ, such as `"disturbances.w"`."""
    tolerance: float
    """The share of a margin by which it could move and still count as the same."""

    @property
    def shrank(self) -> list[str]:
        """The constraints whose fused or cloud margin shrank, or is no longer proved."""
        return [change.name for change in self.changes if change.worse]

    def _records(self) -> list[dict[str, Any]]:
        records = [asdict(change) for change in self.changes]
        if any(has_labels(side.certificate["problem"]) for side in (self.old, self.new)):
            for record in records:
                record["unit"], record["about"] = labels_in(self, record["name"])
        return records

    def to_pandas(self) -> Any:
        """The changes as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each `Change`, and a column for each of its fields. `unit` and `about`
            follow if either problem has them.
        """
        return super().to_pandas()

    def plot(self) -> "Figure":
        """Each constraint's old and new proved margins, with those that shrank first.

        Returns
        -------
        matplotlib.figure.Figure
            `pyplot.show()` shows it, and its `savefig` writes it.
        """
        from certify.studies import plots

        return plots.of_comparison(self.new, self._records())

    def to_dict(self) -> dict[str, Any]:
        """The comparison as plain data.

        Returns
        -------
        dict
            The figures that `certify compare --json` prints.
        """
        sides = {
            side: {"verdict": r.verdict.value, "reason": r.reason, "cost": r.worst_case_cost}
            for side, r in (("old", self.old), ("new", self.new))
        }
        figures = {
            "shrank": self.shrank,
            "changes": [asdict(change) for change in self.changes],
            "problem_changes": self.problem_changes,
            "warnings": self.new.warnings,
        }
        return dict(plain(sides | figures))


def units_in(comparison: Comparison, constraint: str) -> tuple[str, str]:
    """Its old and its new unit. A problem that gives none is taken to share the other's."""
    old, new = (
        unit_of(side.certificate["problem"], constraint)
        for side in (comparison.old, comparison.new)
    )
    return old or new, new or old


def labels_in(comparison: Comparison, constraint: str) -> tuple[str, str]:
    """Its unit and its `about`, for a row that holds both sides."""
    old, new = units_in(comparison, constraint)
    said = (
        about_of(s.certificate["problem"], constraint) for s in (comparison.new, comparison.old)
    )
    return new if old == new else f"old: {old}, new: {new}", next(filter(None, said), "")


@own_settings()
def compare(
    old: Side, new: Side | None = None, *, tolerance: float = 0.0, progress: Progress = silent
) -> Comparison:
    """Checks both certificates, and compares the margins that the checker recomputes.

    Parameters
    ----------
    old
        A result, a certificate or its path. A problem, a `.toml` file or an example's name is
        audited first.
    new
        The same for the other side. Without it, `old` must have a `[controller]`. The comparison's
        `new` is then that law, and its `old` is certify's own controller on the same task.
    tolerance
        A margin that moves by no more than this share of its old value, from 0 to 1, counts as
        the same.
    progress
        Called with a line of text at each stage of an audit.

    Returns
    -------
    Comparison
        Each constraint's old and new margins, and the keys of the problem that differ.

    Raises
    ------
    BadInput
        If a side cannot be read, or one is a design and the other a run.

    Examples
    --------
    >>> import certify
    >>> old = certify.load("double_integrator")
    >>> new = old.replace({"constraints": {"speed_limit": None}})
    >>> found = certify.compare(old, new, tolerance=1)
    >>> found.shrank, found.problem_changes
    (['speed_limit'], ['constraints.speed_limit'])
    """
    if not 0 <= tolerance <= 1:
        raise BadInput("expected a share from 0 to 1, that is, 0% to 100%", "tolerance")
    if new is None:
        old, new = _left_to_us(old), old
    before, after = (_result_of(side, progress) for side in (old, new))
    if before.verdict == after.verdict == Verdict.CERTIFIED and before.kind != after.kind:
        raise BadInput(
            f"a {before.kind} cannot be compared with a {after.kind}: a design's margins hold for "
            "every run, and a run's for that run alone"
        )
    texts = [_definitions(result) for result in (before, after)]
    changes, is_nudged = [], not np.array_equal(before.tolerance, after.tolerance)
    noise = NOISE_OF_TOLERANCE if is_nudged else NOISE
    for name in texts[1] | texts[0]:
        fused = _proved(before.margins, name), _proved(after.margins, name)
        cloud = _proved(before.cloud_margins, name), _proved(after.cloud_margins, name)
        if fused != (None, None):
            redefined = all(name in t for t in texts) and texts[0][name] != texts[1][name]
            status = _status(fused, cloud, max(tolerance, noise))
            changes.append(Change(name, status, *fused, *cloud, redefined))
    tables = before.problem.to_dict(), after.problem.to_dict()
    return Comparison(before, after, changes, _differences(*tables), tolerance)


def _is_problem(side: Side) -> TypeGuard[ProblemLike]:
    if not isinstance(side, str | os.PathLike):
        return isinstance(side, Problem)
    is_example = os.fspath(side) in examples() and not os.path.isfile(side)
    return is_example or Path(side).suffix.lower() == ".toml"


def _result_of(side: Side, progress: Progress = silent) -> Result:
    if _is_problem(side):
        from certify.design.audit import audit  # comparing certificates loads no solver

        return audit(side, progress=progress)
    assert not isinstance(side, Problem)
    return check(side.certificate if isinstance(side, Result) else side)


def _left_to_us(side: Side) -> Problem:
    problem = load(side) if _is_problem(side) else _result_of(side).problem
    if "controller" not in problem.to_dict():
        raise BadInput("give two to compare, or one problem that has a [controller]", "compare")
    try:
        return problem.replace(without_controller(problem))
    except BadInput as error:
        cause = f"without its [controller] and [memory], {error.cause}"
        raise BadInput(cause, error.place) from None


def _proved(margins: dict[str, float], name: str) -> float | None:
    """A run that stopped before a constraint applies has an infinite margin, and proves nothing."""
    return margins[name] if name in margins and isfinite(margins[name]) else None


def _status(fused: tuple[float | None, ...], cloud: tuple[float | None, ...], share: float) -> str:
    if None in fused:
        return "gained" if fused[0] is None else "lost"
    pairs = [(old, new) for old, new in (fused, cloud) if old is not None and new is not None]
    if any(new < old - share * abs(old) for old, new in pairs):
        return "shrank"
    return "grew" if any(new > old + share * abs(old) for old, new in pairs) else "same"


def _definitions(result: Result) -> dict[str, tuple[list[str], Any]]:
    return {
        c["name"]: (["".join(text.split()) for text in c["require"]], c.get("at", "always"))
        for c in result.certificate["problem"].get("constraints", [])
    }


def _differences(old: Json, new: Json) -> list[str]:
    found = []
    for key in old | new:
        sides = old.get(key, {}), new.get(key, {})
        if all(isinstance(side, dict) for side in sides):
            names = sides[0] | sides[1]
            found += [f"{key}.{n}" for n in names if sides[0].get(n) != sides[1].get(n)]
        elif sides[0] != sides[1]:
            found.append(key)
    return found
