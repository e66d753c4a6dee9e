"""Makes the stored certificates that are missing: `python tests/kernel/store_certificates.py`.

A file that exists is left alone. Once released, a stored certificate is never regenerated: it
stands for those that users keep, which every later checker must still accept.
Only the newest version can be made. Git history has the makers of the earlier ones.
"""

from pathlib import Path

import numpy as np

import certify

FOLDER = Path(__file__).parent / "stored" / "v2"
DEPLOYED = {
    "name": "Deployed",
    "description": "Delay, sensor error, a rate limit, a signal and an uncertain parameter.",
    "steps": 4,
    "dt": 0.5,
    "parameters": {"gain": [0.98, 1.02]},
    "states": {"x": [1.9, 2.1], "y": [-0.05, 0.05]},
    "inputs": {"u": [-1, 1]},
    "disturbances": {"w": [-0.02, 0.02]},
    "signals": {"goal": [2, 1, 0.5, 0, 0]},
    "definitions": {"drag": "0.05*sin(x)"},
    "next": {"x": "0.8*x + 0.1*y - drag + gain*u + w", "y": "0.5*y + 0.1*x + 0.01*t"},
    "cost": {"stage": "abs(x - goal) + 0.1*u^2", "terminal": "abs(x)"},
    "constraints": {
        "ceiling": {"require": "x <= 2.5", "margin": 0.1},
        "effort": {"require": "u + 0.1*x >= -0.9", "at": [0, 2]},
        "arrive": {"require": "abs(x - goal) <= 0.5", "at": "final"},
    },
    "cloud": {"delay_steps": 1, "predict": "simulate", "idle": {"u": 0.1}},
    "sensors": {"x": 0.01},
    "rates": {"u": 0.6},
}
SWING = {
    "steps": 3,
    "dt": 0.5,
    "integrator": "rk4",
    "substeps": 1,
    "states": {"x": [0.45, 0.55], "v": 0.5},
    "inputs": {"u": [-2, 2]},
    "disturbances": {"w": [-0.05, 0.05]},
    "ode": {"x": "v", "v": "-sin(x) + u + w"},
    "cost": {"stage": "x^2 + v^2 + 0.1*u^2", "terminal": "x^2 + v^2"},
    "constraints": {"wall": "x <= 0.8"},
}
FLOWING = SWING | {"time": "continuous"}
HELD = {
    "steps": 3,
    "states": {"x": [0.9, 1.1]},
    "inputs": {"u": [-1.5, 1.5]},
    "disturbances": {"w": [-0.02, 0.02]},
    "next": {"x": "1.1*x + 0.05*sin(x) + u + w"},
    "cost": {"stage": "abs(x) + u^2"},
    "constraints": {"floor": "x >= -1"},
    "rates": {"u": 1},
    "hold": {"x": [-0.5, 0.5]},
}
WORDY = {
    "description": "Earlier inputs, a lookup, jumps, and an input with one limit.",
    "steps": 3,
    "states": {"x": [0.9, 1.1]},
    "inputs": {"u": [-1, float("inf")]},
    "disturbances": {"w": [-0.02, 0.02]},
    "previous": {"u": [-0.1, 0.1]},
    "lookups": {"leak": {"x": [0, 0.7, 2], "y": [0, 0.1, 0.15]}},
    "next": {"x": "x - leak(x) + 0.5*u + 0.3*prev(u, 2) + if(x > 1, 0.02*sign(w), 0) + w"},
    "cost": {"stage": "x^2 + (u - prev(u))^2"},
    "constraints": {"arrive": {"require": "abs(x) <= 0.3", "at": "final"}},
}
STICKY = FLOWING | {"ode": {"x": "v", "v": "-x - 0.1*sign(v) + 0.5*u + 0.5*prev(u) + w"}}
LAGGING = HELD | {"next": {"x": "0.5*x + 0.7*u + 0.3*prev(u) + w"}}
# The two pushes cancel only if the gain keeps its value.
CANCELLING = {
    "steps": 2,
    "parameters": {"gain": [0.8, 1.2]},
    "states": {"x": 0},
    "inputs": {"u": [-0.01, 0.01]},
    "signals": {"push": [1, -1, 0]},
    "next": {"x": "x + gain*push + u"},
    "constraints": {"arrive": {"require": "abs(x) <= 0.1", "at": "final"}},
}
HASTY = WORDY | {"constraints": {"gentle": "x + prev(u, 2) <= 1.15"}}
GIVEN = {
    "description": "A PI law that clips, on a measured definition.",
    "steps": 4,
    "measured": ["level"],
    "states": {"x": [0.9, 1.1]},
    "inputs": {"u": [-0.5, 0.5]},
    "disturbances": {"w": [-0.02, 0.02]},
    "definitions": {"level": "2*x + 0.1*sin(x)"},
    "next": {"x": "0.9*x + u + w"},
    "sensors": {"level": 0.02},
    "memory": {"total": {"start": 0.1, "next": "0.5*total + 0.05*level"}},
    "controller": {"u": "clip(-0.3*level - 0.2*total, -0.5, 0.5)"},
    "constraints": {"arrive": {"require": "abs(x) <= 0.2", "at": "final"}},
}
# Only the sensor's error takes x past this limit.
JITTERY = GIVEN | {
    "sensors": {"level": 1},
    "constraints": {"arrive": {"require": "x <= 0.25", "at": "final"}},
}
OBSERVED = {
    "description": "A position is measured, and its speed is not.",
    "steps": 5,
    "measured": ["x"],
    "states": {"x": [0.9, 1.1], "v": [-0.3, 0.3]},
    "inputs": {"u": [-3, 3]},
    "disturbances": {"w": [-0.01, 0.01]},
    "next": {"x": "x + 0.5*v", "v": "v + u + w"},
    "sensors": {"x": 0.005},
    "constraints": {"arrive": {"require": ["abs(x) <= 0.3", "abs(v) <= 0.25"], "at": "final"}},
}


def audited(tables):
    return certify.audit(certify.Problem.from_dict(tables))


def simulated(tables):
    return certify.run(certify.Problem.from_dict(tables), seed=1)


def driven(tables, wanted, *, steps=None, lost=(), pushed=(), rotated=None, **options):
    """A filtered run of a scalar or planar plant, which the model itself stands for."""
    design = certify.audit(certify.Problem.from_dict(tables))
    controller = certify.Controller(design, mode="filter", replan=True, **options)
    plant = controller._plant
    x, own = plant.start, len(plant.model.own)
    for k in range(steps or plant.steps):
        if k == rotated:
            controller.rotate()
        seen = np.full(own, np.nan) if k in lost else x[:own]
        u = controller.filter(seen, [wanted]).input
        w = plant.disturbances.middle + plant.disturbances.radius * (9 if k in pushed else 0.5)
        x = plant.step(k, x, u, w)
    return controller.finish(x[:own])


def tolerant_run():
    """The plant is off the model by nine tenths of the tolerance, and starts by a rounding."""
    tables = SWING | {"tolerance": {"v": 0.01}}
    controller = certify.Controller(certify.Problem.from_dict(tables), mode="cloud")
    plant, x = controller._plant, np.array([np.float32(0.55), 0.5], dtype=float)
    for k in range(plant.steps):
        x = plant.step(k, x, controller.step(x).input, plant.disturbances.hi) + np.array([0, 0.009])
    return controller.finish(x)


MAKERS = {
    "tolerant_design": lambda: certify.audit(
        certify.Problem.from_dict(DEPLOYED | {"tolerance": {"y": 0.01}})
    ),
    "tolerant_steps": tolerant_run,
    "replanned_steps": lambda: driven(DEPLOYED, 0.9, lost=[0]),
    "replanned_flow": lambda: driven(FLOWING, -0.5, lost=[1]),
    "recovered_steps": lambda: driven(HELD, -0.3, steps=7, pushed=[3]),
    "later_piece": lambda: driven(HELD, 0.02, steps=8, rotated=6),
    "language_design": lambda: audited(WORDY),
    "language_steps": lambda: simulated(WORDY),
    "sticky_flow": lambda: simulated(STICKY),
    "constant_design": lambda: audited(CANCELLING),
    "constant_steps": lambda: simulated(CANCELLING),
    "memory_piece": lambda: driven(LAGGING, 0.02, steps=8, rotated=6),
    "memory_counterexample": lambda: audited(HASTY),
    "given_design": lambda: audited(GIVEN),
    "given_steps": lambda: simulated(GIVEN),
    "given_counterexample": lambda: audited(JITTERY),
    "observer_design": lambda: audited(OBSERVED),
    "observer_steps": lambda: simulated(OBSERVED),
}

if __name__ == "__main__":
    for name, make in MAKERS.items():
        if not (FOLDER / f"{name}.json").exists():
            result = make()
            print(f"{name}: {result!r}")
            result.save(FOLDER / f"{name}.json")
    if not (FOLDER / "replanned.journal").exists():
        driven(HELD, -0.3, steps=5, lost=[1], journal=FOLDER / "replanned.journal")
