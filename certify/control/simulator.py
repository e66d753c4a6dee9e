"""The closed loop: the model as the plant, under the same controller that runs live."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from certify.control.controller import Controller
from certify.control.readings import Simulated
from certify.problem.problem import ProblemLike, load, model_of
from certify.problem.scenarios import Scenario, make_scenario
from certify.results.result import NotCertified, Result, finding_of
from certify.support.process_settings import own_settings
from certify.symbolic.laws import reading_of
from certify.symbolic.plant import Plant
from proofs_checks.rounding import Array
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
    replan: bool = False,
    engine: Literal["python", "c"] = "python",
) -> Result:
    """Plans, simulates the closed loop, and puts the run to the checker.

    Parameters
    ----------
    design
        A problem, which is planned first, or a result of `audit` to reuse.
    controller
        Who chooses each input: the cloud's plan, the local MPC, or both. Under the feedback
        method, `"local"` is the same as `"fused"`.
    disturbance : str, path or array_like
        `"uniform"` draws each within its range, `"vertex"` at an end of it, and `"zero"` takes it
        as near to 0 as it may be. A table file or an array gives a row for each step.
    initial
        Starts by the name of the state. The others are drawn as the disturbances are.
    seed
        The seed of the random draws.
    further_steps
        Under `[hold]`, how long the run goes on past step N.
    cloud
        The URL of a planning service. Its plan is checked here, and if it gives none, one is made
        in this process.
    journal
        A new file, to which each step is written before its input is handed out.
    policy
        The lipschitz method's switching policy. Under 2, the cloud's input also needs the state to
        be within the cloud's tube while constraints lie ahead.
    scoring
        The model on which the lipschitz method scores its local plans.
    replan
        Lets a step leave the tube under a new plan. The start and the disturbances may then be
        outside their ranges, to try a recovery.
    engine
        With `"c"`, the code that `export` writes takes each step, and the checker follows.

    Returns
    -------
    Result
        The run, with its `states`, `inputs` and `margins`. With no safe plan nothing is simulated,
        and the result is that of the design.

    Raises
    ------
    BadInput
        If the problem cannot be read, or a given start or disturbance is outside its range.

    Examples
    --------
    >>> import certify
    >>> result = certify.run("double_integrator", disturbance="vertex", seed=1)
    >>> print(result.verdict, result.states.shape, result.inputs.shape)
    certified (10, 2) (9, 1)
    """
    source = design if isinstance(design, Result) else load(design)
    model = finding_of(source).model if isinstance(source, Result) else model_of(source)
    if not 0 <= further_steps <= MOST_FURTHER_STEPS * bool(model.hold):
        cause = (
            f"expected 0 to {MOST_FURTHER_STEPS:,}" if model.hold else "the problem has no [hold]"
        )
        raise BadInput(cause, "further steps")
    plant = Plant(model)
    scenario = make_scenario(
        plant, _given(disturbance), initial or {}, seed, further_steps, may_stray=replan
    )
    try:
        live = Controller(
            source,
            mode=controller,
            cloud=cloud,
            journal=journal,
            policy=policy,
            scoring=scoring,
            replan=replan,
            engine=engine,
        )
        return simulate(live, plant, scenario)
    except NotCertified as refusal:
        return refusal.result


def simulate(controller: Controller, plant: Plant, scenario: Scenario) -> Result:
    """One run of a controller that is new or has been reset."""
    state, delay = scenario.start, plant.model.delay
    for k in range(-delay, 0):
        state = plant.step(k, state, plant.idle, scenario.disturbances[delay + k])
    measured, uncertain = plant.model.measured, len(plant.model.uncertain)
    parameters = scenario.disturbances[0, plant.d - uncertain : plant.d]

    def sensed(k: int, w: Array | None) -> Simulated:
        values = (reading_of(plant, k, state) + scenario.errors[k])[measured]
        return Simulated(values, np.append(state, parameters), w)

    measurement = sensed(0, None)
    for k in range(len(scenario.errors) - 1):
        decision, w = controller.step(measurement), scenario.disturbances[delay + k]
        applied = np.append(decision.input, plant.rest[plant.updates])  # no plant reads the rest
        state = plant.step(k, state, applied, w)
        measurement = sensed(k + 1, w[: plant.d])
    return controller.finish(measurement)


def _given(disturbance: str | os.PathLike[str] | ArrayLike) -> str | Path | Array:
    if isinstance(disturbance, str):
        return disturbance
    return Path(disturbance) if isinstance(disturbance, os.PathLike) else np.asarray(disturbance)
