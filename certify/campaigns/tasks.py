"""What a Dask worker does: design a case, or make a batch of its runs."""

from functools import lru_cache
from threading import Lock
from typing import TYPE_CHECKING

from certify import __version__
from certify.campaigns.settings import Key
from certify.campaigns.store import DESIGN, Row, pack, unpack
from certify.problem.problem import Problem
from certify.results.checking import check
from certify.results.issuing import issue
from certify.results.result import NotCertified, Result, finding_of
from certify.support.stopping import time_limit
from proofs_checks.shapes import Json

if TYPE_CHECKING:
    from certify.control.controller import Controller
    from certify.symbolic.plant import Plant

# A controller holds a run's state, and a scheduler's workers may have several threads.
_one_at_a_time = Lock()


def make_design(
    version: str, case: int, problem: Json, mode: str, seconds: float | None = None
) -> list[Row]:
    """The certificate of a design that a controller can start from, or of why there is none."""
    from certify.control.preparation import certified_design

    _require_version(version)
    with _one_at_a_time, time_limit(seconds):
        try:
            design, _ = certified_design(Problem(problem), mode, None)
            result, usable = issue(problem, {"design": design.record}), True
        except NotCertified as refusal:
            result, usable = refusal.result, False
        return [((case, DESIGN), _summary(result) | {"usable": usable}, pack(result.certificate))]


def make_runs(
    version: str,
    design: bytes,
    mode: str,
    disturbance: str,
    seeds: list[tuple[Key, int]],
    replan: bool = False,
    engine: str = "python",
) -> list[Row]:
    from certify.control.simulator import simulate
    from certify.problem.scenarios import make_scenario

    _require_version(version)
    rows = []
    with _one_at_a_time:
        controller, plant = _closed_loop(design, mode, replan, engine)
        for key, seed in seeds:
            controller.reset()
            try:
                result = simulate(controller, plant, make_scenario(plant, disturbance, {}, seed))
            except NotCertified as refusal:
                result = refusal.result
            # The problem and the design are stored once, with the case.
            own = {k: v for k, v in result.certificate.items() if k not in ("problem", "design")}
            rows.append((key, _summary(result), pack(own)))
    return rows


@lru_cache(maxsize=2)
def _closed_loop(
    design: bytes, mode: str, replan: bool, engine: str
) -> tuple["Controller", "Plant"]:
    from certify.control.controller import Controller
    from certify.symbolic.plant import Plant

    result = check(unpack(design))
    controller = Controller(result, mode=mode, replan=replan, engine=engine)  # type: ignore[arg-type]
    return controller, Plant(finding_of(result).model)


def _summary(result: Result) -> Json:
    certified = result.verdict == "certified"
    return {
        "verdict": result.verdict.value,
        "reason": "" if certified else result.to_dict()["reason"],
        "cost": result.cost if certified else None,
        "margins": result.margins,
    }


def _require_version(version: str) -> None:
    if version != __version__:
        raise ImportError(f"a worker has certify {__version__}")
