"""From evidence to a certificate that states the checker's verdict and figures."""

from typing import Any

import numpy as np

from certify import __version__
from certify.results.result import Result
from certify.results.switching import worst_costs
from proofs_checks.check import examine
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.problem import fingerprint
from proofs_checks.samples import Run
from proofs_checks.schema import FORMAT, VERSION
from proofs_checks.shapes import Json
from proofs_checks.verdict import Verdict

# Another platform may sum in another order, and must still confirm each stated figure.
RELATIVE_PLAY, ABSOLUTE_PLAY = 1e-9, 1e-12
HUGE = 1e300  # past this, a bound is as good as infinite


def issue(problem: Json, sections: Json, step_seconds: tuple[float, ...] = ()) -> Result:
    """Puts evidence to the checker, and writes its verdict and its figures into the certificate."""
    return sealed(draft(problem, sections), step_seconds)


def draft(problem: Json, sections: Json) -> Json:
    """A certificate that claims nothing yet."""
    header = {"format": FORMAT, "version": VERSION, "verdict": "inconclusive", "claims": {}}
    about = {"problem_sha256": fingerprint(problem), "problem": problem}
    notes = {"made_by": f"certify {__version__}"} | sections.get("notes", {})
    return header | about | sections | {"notes": notes}


def sealed(certificate: Json, step_seconds: tuple[float, ...] = ()) -> Result:
    """Fills in a draft."""
    finding = examine(certificate)
    certificate["verdict"], certificate["claims"] = finding.verdict.value, {}
    if finding.verdict == Verdict.CERTIFIED:
        certificate["claims"] = {key: _stated(key, value) for key, value in finding.claims.items()}
        run = finding.run
        if run and isinstance(run.design, FeedbackDesign) and not run.has_replans:
            _state_costs(run)
    return Result(certificate, finding, step_seconds)


def with_notes(result: Result, notes: dict[str, str]) -> Result:
    """Adds remarks, on which no verdict rests, for a report that is made later."""
    result.certificate["notes"] |= notes
    return result


def loosened(figure: float, side: int) -> float | None:
    """A bound moved a little outward, which is upward if `side` is 1. None is infinite."""
    if not abs(figure) < HUGE:
        return None if figure * side > 0 or np.isinf(figure) else figure
    moved = figure + side * (RELATIVE_PLAY * abs(figure) + ABSOLUTE_PLAY) if figure else figure
    return float(max(moved, 0.0) if figure >= 0 else moved)


def _stated(key: str, proved: Any) -> Any:
    match key:
        case "steps":
            return proved
        case "cost":
            return loosened(proved, 1)
        case "constants":
            return {name: [loosened(lo, -1), loosened(hi, 1)] for name, (lo, hi) in proved.items()}
    return {name: loosened(margin, -1) for name, margin in proved.items()}


def _state_costs(run: Run) -> None:
    for sample, costs in zip(run.samples, worst_costs(run), strict=False):
        stated = {side: loosened(cost, 1) for side, cost in costs.items()}
        sample["action"] = sample["action"] | {"costs": stated}
