"""Plants that our own simulator does not drive: SciPy integrates, and sensors give float32."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import certify
from certify.results.result import finding_of
from certify.symbolic import floats

ROOT = Path(__file__).parents[1]


def first_problem_of(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    return certify.Problem.from_text(re.search(r"```toml\n(.*?)```", text, re.DOTALL)[1])


@cache
def cart():
    return certify.audit(first_problem_of("README.md"))


@cache
def room():
    return certify.audit(first_problem_of("docs/controller.md"))


def cart_pid(state):
    """Safe by itself, and far from the planner's way of driving."""
    x, v = state
    return [np.clip(4 * (np.clip(1.8 * (3 - x), -1, 1) - v) + 0.3 * v * abs(v), -2, 2)]


def room_safe_sets():
    """By step, the temperatures from which some controller keeps the room's limits."""
    sets = [(20.0, 23.0)]
    for _ in range(12):
        low, high = sets[0]
        sets.insert(0, ((low + 0.2 - 3 - 1) / 0.9, min(23.0, (high - 0.2 - 1) / 0.9)))
    return sets


def filtered_room(controller, seed):
    """A run on random proposals, and for each whether it was truly safe and whether it passed."""
    random, sets, tally = np.random.default_rng(seed), room_safe_sets(), []
    controller.reset()
    temperature = random.uniform(16, 18)
    for low, high in sets[1:]:
        wanted, unheated = random.uniform(0, 3), 0.9 * temperature + 1
        heat = controller.filter([temperature], [wanted]).input[0]
        tally.append((low + 0.2 <= unheated + wanted <= high - 0.2, heat == wanted))
        temperature = unheated + heat + random.choice([-0.2, 0.2])
    return controller.finish([temperature]), tally


@dataclass
class Drive:
    result: certify.Result
    decisions: list
    states: np.ndarray
    passed: int  # proposals that went out unchanged


def drive(design, controller, seed, *, scale=1.0, gust=None, lost=(), propose=None):
    """One run from a corner of the start, with each disturbance at an end of its range.

    `scale` widens those ranges, and `gust` maps a step to a factor of its own, on the upper end.
    """
    model, random = finding_of(design).model, np.random.default_rng(seed)

    def corner(ranges, factor=1.0, side=None):
        lo, hi = np.array(ranges.lo, dtype=float), np.array(ranges.hi, dtype=float)
        sides = random.choice([-1, 1], len(lo)) if side is None else side
        return (lo + hi) / 2 + factor * sides * (hi - lo) / 2

    controller.reset()
    states, decisions, passed = [corner(model.states)], [], 0
    constant = corner(model.uncertain)
    for k in range(model.steps):
        seen = [None] * len(model.x) if k in lost else states[-1].astype(np.float32)
        wanted = propose(states[-1]) if propose else None
        decisions.append(controller.filter(seen, wanted) if propose else controller.step(seen))
        passed += np.array_equal(decisions[-1].input, wanted)
        w = corner(model.disturbances, *((gust[k], 1) if k in (gust or ()) else (scale,)))
        w[len(w) - len(constant) :] = constant
        states.append(_solved(model, k, states[-1], decisions[-1].input, w))
    result = controller.finish(states[-1].astype(np.float32))
    return Drive(result, decisions, np.array(states), passed)


def _solved(model, k, state, applied, w):
    clock = np.array(model.clock_at(k), dtype=float)
    began, length = clock[-2:]

    def rate(t, x):
        clock[-2] = t
        return floats.evaluate(model.rate, x, applied, w, clock)

    found = solve_ivp(rate, (began, began + length), state, "DOP853", rtol=1e-10, atol=1e-12)
    return found.y[:, -1]
