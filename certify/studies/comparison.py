"""Two certificates side by side: which margins shrank, and what changed in the problem."""

import os
from dataclasses import asdict, dataclass
from math import isfinite
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from certify.problem.changes import without_controller
from certify.problem.examples import examples
from certify.problem.problem import Problem, ProblemLike, load
from certify.results.checking import CertificateLike, check
from certify.results.result import Result
from certify.support.json_values import plain
from certify.support.process_settings import own_settings
from certify.support.progress import Progress, silent
from certify.support.tabular import Tabular
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, Verdict

Side = CertificateLike | Result | Problem
NOISE = 1e-9  # platforms differ in a margin's last digits
# The default tolerance follows the states' sizes, so any change to a problem nudges every margin.
NOISE_OF_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Change:
    """One constraint's proved margins in both certificates; None where there is none."""

    name: str
    status: str
    """`"shrank"`, `"grew"`, `"same"`, `"lost"` (proved only before) or `"gained"`."""
    old: float | None
    new: float | None
    old_cloud: float | None
    new_cloud: float | None
    redefined: bool
    """Whether its inequalities or its steps differ, so that the margins measure other things."""

    @property
    def worse(self) -> bool:
        return self.status in ("shrank", "lost")


@dataclass(frozen=True)
class Comparison(Tabular):
    """What `compare` found."""

    old: Result
    new: Result
    changes: list[Change]
    problem_changes: list[str]
    """The keys of the problem file that differ, such as `"disturbances.w"`."""
    tolerance: float

    @property
    def shrank(self) -> list[str]:
        """The constraints whose fused or cloud margin shrank, or is no longer proved."""
        return [change.name for change in self.changes if change.worse]

    def _records(self) -> list[dict[str, Any]]:
        return [asdict(change) for change in self.changes]

    def to_dict(self) -> dict[str, Any]:
        """The figures that `--json` prints."""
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


@own_settings()
def compare(
    old: Side, new: Side | None = None, *, tolerance: float = 0.0, progress: Progress = silent
) -> Comparison:
    """Checks both certificates, and compares the margins that the kernel recomputes.

    A problem is audited first. Given alone, it must have a `[controller]`: the comparison's `new`
    is then that law, and its `old` is our controller on the same task.

    A margin that moves by no more than the share `tolerance` of its old value counts as the same.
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
