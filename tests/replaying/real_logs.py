"""Logs of `Controller` against SciPy's solution of a plant, with float32 measurements."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import certify
from certify.symbolic import floats

README = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
CART = re.search(r"```toml\n(# cart\.toml.*?)```", README, re.DOTALL)[1]
STYLES = {
    "repr": lambda value: repr(float(value)),
    "shortest": lambda value: str(np.float32(value)),
    "nine digits": lambda value: f"{value:.9g}",
}


def solved(model, x, u, w, k, length):
    def rate(t, state):
        clock = np.array([np.floor(k), t, float(model.dt)])
        return floats.evaluate(model.rate, state, u, w, clock)

    start = k * float(model.dt)
    return solve_ivp(rate, (start, start + length), x, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]


def drive(problem, design, seed, scale=1.0, rows_per_step=1):
    """Columns by name. Each disturbance is at an end of `scale` times its range."""
    model, random = problem._model, np.random.default_rng(seed)

    def corner(ranges, scale=1.0):
        lo, hi = np.array(ranges.lo, dtype=float), np.array(ranges.hi, dtype=float)
        return np.where(random.random(len(lo)) < 0.5, lo, hi) * scale

    controller, x, rows = certify.Controller(design), corner(model.states), []
    length, u = float(model.dt) / rows_per_step, None
    for j in range(model.steps * rows_per_step + 1):
        seen = x.astype(np.float32)
        if j % rows_per_step == 0:
            w = corner(model.disturbances, scale)
            if j < model.steps * rows_per_step:
                # A plant that breaks its bounds may be refused an input. It keeps the last.
                with suppress(*[certify.NotCertified] * (scale > 1)):
                    u = np.array(controller.step(seen).input)
        rows.append([j * length, *seen, *u, *w])
        x = solved(model, x, u, w, j / rows_per_step, length)
    names = ["time", *problem.states, *problem.inputs, *model.disturbances.names]
    return dict(zip(names, np.array(rows, dtype=float).T, strict=True))


def printed(columns, style="repr", without=()):
    kept = {name: column for name, column in columns.items() if name not in without}
    rows = (",".join(map(STYLES[style], row)) for row in zip(*kept.values(), strict=True))
    return "\n".join([",".join(kept), *rows])
