"""Simulators as a user would write them: their own equations, and only noisy measurements go out.

Nothing here reads a problem file. Every start, disturbance and sensor error is at an end of its
range.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

import certify


@dataclass(frozen=True)
class Rig:
    rate: Callable  # of the state, the input and the disturbances
    dt: float
    steps: int
    start: list
    spread: list  # of the start
    disturbances: list
    sensors: dict  # each error's size, by the state's number


def _cart(x, force, w):
    return [x[1], force - 0.3 * x[1] * abs(x[1]) + w[0]]


def _pendulum(x, force, w):
    _, dz, theta, dtheta = x
    sin, cos = np.sin(theta), np.cos(theta)
    ddz = (force + w[0] - 10 * dz - 0.5 * dtheta**2 * sin + 9.81 * sin * cos) / (1 + sin**2)
    return [dz, ddz, dtheta, 2 * (ddz * cos + 9.81 * sin) + w[1]]


def _reactor(x, coolant, w):
    concentration, kelvin = x[0] + 0.5, x[1] + 350
    reaction = 7.2e10 * np.exp(-8750 / kelvin) * concentration  # in a minute, as are the others
    heating = 5e4 / 239 * reaction + 500 / 239 * (coolant + 300 - kelvin)
    return [(1 - concentration - reaction + w[0]) / 60, (350 - kelvin + heating + w[1]) / 60]


RIGS = {
    "cart_pid": Rig(_cart, 0.2, 25, [0, 0], [0.05, 0], [0.1], {0: 0.002, 1: 0.005}),
    "pendulum_encoders": Rig(
        _pendulum, 0.1, 30, [0, 0, 0.6, 0], [0.005] * 4, [0.5, 0.25], {0: 5e-5, 2: 5e-5}
    ),
    "reactor_thermometer": Rig(_reactor, 0.6, 33, [-0.15, -45], [0, 0], [0.1, 2], {1: 0.2}),
}


@dataclass(frozen=True)
class Trial:
    result: certify.Result
    decisions: list
    states: np.ndarray
    log: str

    def leaves(self, design):
        tube = design.to_dict()["tube"]
        return bool(((self.states < tube["lower"]) | (self.states > tube["upper"])).any())


def trial(rig, controller, seed, *, error_scale=1.0):
    """Every third seed keeps each disturbance at one end throughout, which pushes furthest."""
    random = np.random.default_rng(seed)

    def extreme(sizes):
        return np.array(sizes) * random.choice([-1, 1], len(sizes))

    def measure():
        return states[-1][list(rig.sensors)] + error_scale * extreme(list(rig.sensors.values()))

    controller.reset()
    states, decisions, rows = [rig.start + extreme(rig.spread)], [], []
    steady = extreme(rig.disturbances)
    for k in range(rig.steps):
        seen, w = measure(), extreme(rig.disturbances) if seed % 3 else steady
        decisions.append(controller.step(seen))
        held = decisions[-1].input[0]
        rows.append([round(k * rig.dt, 9), *seen, held])
        states.append(_after_step(rig, states[-1], held, w))
    seen = measure()
    rows.append([round(rig.steps * rig.dt, 9), *seen, ""])
    result = controller.finish(seen)
    header = ["t", *result.problem.measured, *result.problem.inputs]
    log = "".join(",".join(map(str, row)) + "\n" for row in (header, *rows))
    return Trial(result, decisions, np.array(states), log)


def _after_step(rig, state, held, w):
    def rate(_, x):
        return rig.rate(x, held, w)

    return solve_ivp(rate, (0, rig.dt), state, "DOP853", rtol=1e-10, atol=1e-12).y[:, -1]
