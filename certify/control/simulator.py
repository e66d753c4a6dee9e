"""The closed loop: the model as the plant, under the same controller that runs live."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from certify.control.controller import Controller
from certify.control.preparation import NotCertified
from certify.problem.problem import ProblemLike, load, model_of
from certify.problem.scenarios import Scenario, make_scenario
from certify.results.result import Result, finding_of
from certify.support.process_settings import own_settings
from certify.symbolic.plant import Plant
from proofs_checks.verdict import BadInput

MOST_FURTHER_STEPS = 200_000


@own_settings()
def run(
    design: ProblemLike | Result,
    *,
    controller: Literal["fused", "cloud", "local"] = "fused",
    disturbance: str | os.PathLike[str] | ArrayLike = "uniform",
    initial: Mapping[str, object] | None = None,
    seed: int = 0,
    further_steps: int = 0,
    cloud: str | None = None,
    journal: str | os.PathLike[str] | None = None,
    policy: Literal[1, 2] = 2,
    scoring: Literal["linear", "nonlinear"] = "linear",
) -> Result:
    """Plans, simulates the closed loop, and has the kernel check the run.

    `design` is a problem, or a result of `audit` to reuse. `disturbance` is `"uniform"`,
    `"vertex"`, `"zero"`, a table file, or an array with a row for each step. `initial` fixes
    states by name; the others are drawn like the disturbances. Under `[hold]`, the run goes on for
    `further_steps` past step N.
    """
    source = design if isinstance(design, Result) else load(design)
    model = finding_of(source).model if isinstance(source, Result) else model_of(source)
    given = (
        disturbance
        if isinstance(disturbance, str)
        else Path(disturbance)
        if isinstance(disturbance, os.PathLike)
        else np.asarray(disturbance)
    )
    if not 0 <= further_steps <= MOST_FURTHER_STEPS * bool(model.hold):
        cause = (
            f"expected 0 to {MOST_FURTHER_STEPS:,}" if model.hold else "the problem has no [hold]"
        )
        raise BadInput(cause, "further steps")
    scenario = make_scenario(Plant(model), given, initial or {}, seed, further_steps)
    try:
        live = Controller(
            source, mode=controller, cloud=cloud, journal=journal, policy=policy, scoring=scoring
        )
        return simulate(live, scenario)
    except NotCertified as refusal:
        return refusal.result


def simulate(controller: Controller, scenario: Scenario) -> Result:
    """One run of a controller that is new or has been reset."""
    plant, delay = controller._plant, controller._plant.model.delay
    state, cause = scenario.start, None
    for k in range(-delay, 0):
        state = plant.step(k, state, plant.idle, scenario.disturbances[delay + k])
    for k in range(len(scenario.errors) - 1):
        decision = controller._step(state + scenario.errors[k], state, cause)
        cause = scenario.disturbances[delay + k]
        state = plant.step(k, state, decision.input, cause)
        cause = cause[: plant.d]
        if controller._internal_error:  # no real plant is waiting, so nothing need cover for it
            raise controller._internal_error
    return controller._finish(state + scenario.errors[-1], state, cause)
