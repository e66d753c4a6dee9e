"""Closed loops that are simulated with no help from certify, and their problems."""

import numpy as np
from scipy.integrate import solve_ivp

PID = """
steps = 25
dt = 0.2
substeps = 2
states = { x = [-0.05, 0.05], v = 0 }
inputs = { force = [-2, 2] }
disturbances = { wind = [-0.1, 0.1] }
ode = { x = "v", v = "force - 0.3*v + wind" }
sensors = { x = 0.002, v = 0.005 }
definitions = { wanted = "3*(3 - x) - 2.5*v + integral" }
controller = { force = "clip(wanted, -2, 2)" }
[memory]
integral = { start = 0, next = "integral + 0.1*(3 - x) + 0.8*(force - wanted)" }
[constraints]
speed = "abs(v) <= 4"
"""

# Only the position has a sensor.
CART = """
steps = 20
dt = 0.1
measured = ["x"]
states = { x = [-0.1, 0.1], v = [-0.1, 0.1] }
inputs = { force = [-2, 2] }
disturbances = { wind = [-0.02, 0.02] }
next = { x = "x + 0.1*v", v = "v + 0.1*(force + wind)" }
sensors = { x = 0.001 }
constraints = { speed = "v <= 10" }
"""


def pid_log(rows=40, gain=3.0, integral_gain=0.1, number=float, start=0.0):
    """A PID with back-calculation, which works in `number`s."""
    random, state, integral, table = np.random.default_rng(0), np.zeros(2), number(start), []
    for k in range(rows):
        x, v = map(number, state + random.uniform(-1, 1, 2) * [0.002, 0.005])
        wanted = number(gain) * (number(3) - x) - number(2.5) * v + integral
        force = number(np.clip(wanted, -2, 2))
        table.append([k / 5, x, v, force, integral])
        integral += number(integral_gain) * (number(3) - x) + number(0.8) * (force - wanted)
        push = float(force) + random.uniform(-0.1, 0.1)
        state = flow(lambda _, s, push=push: [s[1], push - 0.3 * s[1]], state, 0.2)
    return dict(zip(["t", "x", "v", "force", "integral"], np.array(table, float).T, strict=True))


def flow(rate, state, length):
    return solve_ivp(rate, (0, length), state, rtol=1e-11, atol=1e-12).y[:, -1]


def cart_log(rows=21, start=(0.0, 0.0), wind=0.02, force=lambda k, x: 1.0):
    """At extreme disturbances and errors. The true speed comes apart from the columns."""
    random, (x, v), table = np.random.default_rng(0), start, []
    for k in range(rows):
        seen = x + random.choice([-0.001, 0.001])
        table.append([seen, force(k, seen), v])
        x, v = x + 0.1 * v, v + 0.1 * (table[-1][1] + random.choice([-wind, wind]))
    seen, forces, speeds = np.array(table).T
    return {"x": seen, "force": forces}, speeds


def without(log, *names):
    return {name: column for name, column in log.items() if name not in names}
