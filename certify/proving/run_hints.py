"""What Coq's checker is told beside a run: one trajectory that explains it. None is trusted."""

from typing import Any

import numpy as np
from scipy.optimize import lsq_linear

from certify.proving.hints import design_hints
from proofs_checks.interval import Interval
from proofs_checks.model import Model
from proofs_checks.prover import NotCovered
from proofs_checks.prover.translation import floats
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json

FITS, NUDGE = 20, 1e-6  # for the search over a delay: its rounds, and a share of each range
LEAST_MISS = 1e-12


def run_hints(certificate: Json) -> tuple[Any, ...]:
    run, design = certificate["run"], certificate["design"]
    model = Model(certificate["problem"], bool(design.get("constant_parameters")))
    _require_covered(run, model)
    states = [_true_state(sample, model) for sample in run["samples"]]
    disturbances = [floats(sample.get("disturbance", [])) for sample in run["samples"][1:]]
    if "action" in run["samples"][-1]:  # nothing was measured after it, so any outcome will do
        disturbances.append(_middle(model.disturbances.outer).tolist())
        states.append(_after_the_end(model, run["samples"], states, disturbances))
    if model.delay:
        earlier, pushes = _before_the_start(model, np.array(states[0]), design["allowance"])
        states, disturbances = earlier + states, pushes + disturbances
    steps = zip(disturbances, states[1:], strict=True)
    transitions = [("Transition", w, x[: len(model.own)]) for w, x in steps]
    return "RunHints", design_hints(certificate), states[0], transitions


def _require_covered(run: Json, model: Model) -> None:
    samples = run["samples"]
    if model.continuous:
        raise NotCovered("a run in continuous time")
    if "first" in run:
        raise NotCovered("a later piece of a run")
    if "fault" in run or any("lapse" in sample for sample in samples):
        raise NotCovered("a run with a fault or a lapse")
    if not samples or any("action" not in sample for sample in samples[:-1]):
        raise NotCovered("a run with a gap in its record")


def _true_state(sample: Json, model: Model) -> list[float]:
    """By default the measurement, 0 for a state with no sensor, and the memory of the start."""
    if "true_state" in sample:
        return list(floats(sample["true_state"]))
    state = _middle(model.states.outer)
    state[model.own] = 0
    for i, value in zip(model.measured, sample["state"], strict=True):
        if i in model.own and value is not None:
            state[i] = value
    return list(state.tolist())


def _middle(box: Interval) -> Array:
    return np.asarray(box.lo / 2 + box.hi / 2)


def _stepped(model: Model, k: int, x: Any, u: Any, w: Any) -> Array:
    rows = model.rows_of([k], *(Interval.point(np.array(part, dtype=float)) for part in (x, u, w)))
    return _middle(Interval.evaluate(model.step, rows))


def _after_the_end(model: Model, samples: Any, states: Any, disturbances: Any) -> list[float]:
    """The memory is carried from the start, since a sample need not state it."""
    own, reached = len(model.own), states[0]
    for k, (sample, x, w) in enumerate(zip(samples, states, disturbances, strict=True)):
        (reached,) = _stepped(model, k, x[:own] + reached[own:], sample["action"]["input"], w)
        reached = np.nan_to_num(reached).tolist()
    return list(reached)


def _before_the_start(model: Model, reached: Array, allowance: Json) -> tuple[list[Any], list[Any]]:
    """States and disturbances over the delay that end at `reached`, by Gauss and Newton's method.

    A certificate does not record them. If the search fails, Coq finds the run unexplained.
    """
    boxes = [model.states.outer, *[model.disturbances.outer] * model.delay]
    middle = np.concatenate([_middle(box) for box in boxes])
    radius = np.concatenate([box.hi / 2 - box.lo / 2 for box in boxes])
    allowed = (
        np.add(floats(allowance["states"]), floats(allowance.get("tolerance", 0))) + LEAST_MISS
    )
    place = np.zeros(len(middle))
    for _ in range(FITS):
        nudges = np.where(place > 0, -NUDGE, NUDGE)
        tried = middle + radius * np.vstack([place, place + np.diag(nudges)])
        misses = (_idling(model, tried)[-1] - reached) / allowed
        if not np.isfinite(misses).all() or np.abs(misses[0]).max() < NUDGE**0.5:
            break
        slopes = (misses[1:] - misses[0]).T / nudges
        place += lsq_linear(slopes, -misses[0], (-1 - place, 1 - place), method="bvls").x
    chosen = middle + radius * place
    states = [np.nan_to_num(x[0]).tolist() for x in _idling(model, chosen[None])[:-1]]
    return states, [w.tolist() for w in np.split(chosen[len(model.x) :], model.delay)]


def _idling(model: Model, choices: Array) -> list[Array]:
    """The states at each step up to 0. A row of `choices` is a start, then all the disturbances."""
    states, pushes = [choices[:, : len(model.x)]], choices[:, len(model.x) :]
    for k, w in enumerate(np.split(pushes, model.delay, axis=1), -model.delay):
        states.append(_stepped(model, k, states[-1], _middle(model.idle), w))
    return states
