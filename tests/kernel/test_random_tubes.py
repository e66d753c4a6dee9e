"""Random plants never leave their tubes. The oracle is Python's own reading of each formula."""

import math

import mpmath
import numpy as np
import pytest
from kernel_cases import audit, problem, ranges

mp = mpmath.mp.clone()
mp.prec = 200
TERMS = ["sin({a})", "cos({a} + {b})", "tanh({a})", "atan({a})", "abs({a})", "max({a}, {b})"]
TERMS += ["{a}*{b}", "{a}**2", "{a}*abs({a})", "exp(-{a}**2)", "sqrt(1 + {a}**2)", "min({a}, 0)"]
STATES = ("x", "y")


class Plant:
    """Two states, an input and two disturbances. Its decimals are sixty-fourths, so exact."""

    def __init__(self, seed, size=0.3, time="t"):
        self.rng = rng = np.random.default_rng(seed)
        self.texts = {}
        for name in STATES:
            linear = [f"{self.number(0.6)}*{v}" for v in (*STATES, "u", "w", "v")]
            pairs = [rng.choice([*STATES, "u", "w", time], 2) for _ in range(3)]
            bent = [f"{self.number(size)}*" + rng.choice(TERMS).format(a=a, b=b) for a, b in pairs]
            self.texts[name] = " + ".join([*linear, *bent])
        self.codes = [compile(text, "plant", "eval") for text in self.texts.values()]
        self.tables = {
            "states": {"x": (0.25, 0.5), "y": (-0.125, 0.125)},
            "inputs": {"u": (-8, 8)},
            "disturbances": {"w": (-0.0625, 0.125), "v": (-0.03125, 0.03125)},
            "dt": "0.25",
        }

    def number(self, size):
        return round(self.rng.uniform(-size, size) * 64) / 64

    def draw(self, table):
        """Mostly a vertex, since tubes are tightest there."""
        ends = np.array(list(table.values()), dtype=float)
        share = self.rng.uniform(-2, 3, len(ends)).clip(0, 1)
        return (ends[:, 0] + share * (ends[:, 1] - ends[:, 0])).clip(*ends.T)

    def push(self):
        return self.draw(self.tables["disturbances"])

    def value(self, x, u, w, t, library=mp):
        names = {f: getattr(library, f) for f in ("sin", "cos", "tanh", "atan", "exp", "sqrt")}
        numbers = map(getattr(library, "mpf", float), [*x, u, *w, t])
        names |= dict(zip([*STATES, "u", "w", "v", "t"], numbers, strict=True))
        return np.array([eval(code, names) for code in self.codes])

    def flow(self, x, u, w, t, length):
        """RK4 in steps so short that its error is far below the tube's allowance."""
        h = length / 4
        for now in t + h * np.arange(4):
            k1 = self.value(x, u, w, now, math)
            k2 = self.value(x + h / 2 * k1, u, w, now + h / 2, math)
            k3 = self.value(x + h / 2 * k2, u, w, now + h / 2, math)
            k4 = self.value(x + h * k3, u, w, now + h, math)
            x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        return x


def within(box, point):
    return all(lo <= value <= hi for lo, value, hi in zip(box.lo, point, box.hi, strict=True))


def in_zonotope(section, x):
    """In the plane, the normals of the generators are all the faces."""
    sides = np.hstack([section.generators, np.diag(section.box)])
    normals = np.array([-sides[1], sides[0]]).T
    offset = np.array(x - section.centre, dtype=float)
    reach = np.abs(normals @ sides).sum(axis=1)
    return (np.abs(normals @ offset) <= reach).all() and within(section.bounds, x)


def law(plan, k, measurement):
    return plan.inputs[k, 0] + plan.gains[k, 0] @ (measurement - plan.states[k])


@pytest.mark.parametrize("seed", range(12))
def test_states_inputs_rates_margins_and_costs_stay_in_a_tube_of_zonotopes(seed):
    plant, steps, delay = Plant(seed), 4, seed % 3
    tables = {"cloud": {"delay_steps": delay, "idle": {"u": "0.25"}}, "sensors": {"x": "0.03125"}}
    tables |= {"rates": {"u": "50"}, "cost": {"stage": "x*y + u", "terminal": "x"}}
    task = problem("x*y <= 99", "always", steps=steps, next=plant.texts, **plant.tables | tables)
    inputs, gains = plant.rng.normal(0, 0.3, steps), plant.rng.normal(0, 0.4, (steps, 1, 2))
    found = audit(task, 0.1, inputs, gains, kept_remainders=seed % 4)
    tube, plan = found.design.tube, found.design.plan
    for _ in range(15):
        x, u, cost = plant.draw(plant.tables["states"]), 0.25, 0
        for k in range(-delay, steps + 1):
            if k >= 0:
                assert in_zonotope(found.design.sections[k], x)
                assert 99 - x[0] * x[1] >= found.claims["margins"]["c"]
            if 0 <= k < steps:
                before, u = u, law(plan, k, x + plant.rng.choice([-1, 1]) * np.array([1 / 32, 0]))
                assert within(tube.inputs[k], [u])
                assert abs(u - before) <= tube.changes[k, 0] or k == delay == 0
                cost += x[0] * x[1] + u
            x = plant.value(x, u, plant.push(), k / 4) if k < steps else x
        assert cost + x[0] <= found.claims["cost"]


@pytest.mark.parametrize("seed", range(12))
def test_states_stay_in_a_tube_of_balls(seed):
    plant, steps, delay = Plant(seed, size=0.1), 3, seed % 2
    order = ("1", "2", "inf")[seed % 3]
    settings = {"norm": order, "weights": ["1", "1.5"]}
    settings["domain"] = ranges(dict.fromkeys(STATES, (-4, 4)))
    tables = {"lipschitz": settings, "cloud": {"delay_steps": delay}, "inputs": {"u": (-1, 1)}}
    tables |= {"method": "lipschitz", "steps": steps, "next": plant.texts}
    task = problem("x - y <= 99", "always", **plant.tables | tables)
    inputs, centres = plant.rng.uniform(-0.3, 0.3, steps), [np.array([0.375, 0])]
    for k in range(-delay, steps):
        centres.append(plant.value(centres[-1], inputs[k] * (k >= 0), [0.03, 0], k / 4, math))
    found = audit(task, np.array(centres[delay:]), inputs)
    tube = found.design.tube
    assert found.verdict == "certified", found.reason
    for _ in range(15):
        x = plant.draw(plant.tables["states"])
        for k in range(-delay, steps + 1):
            if k >= 0:
                offset = np.array((x - centres[delay + k]) * [1, 1.5], dtype=float)
                assert np.linalg.norm(offset, float(order)) <= tube.radii[k]
                assert within(tube.states[k], x) and 99 - x[0] + x[1] >= tube.slack[k, 0]
            x = plant.value(x, inputs[k] if 0 <= k < steps else 0, plant.push(), k / 4)


@pytest.mark.parametrize("seed", range(8))
def test_flows_stay_in_the_pipe_while_disturbances_switch_within_substeps(seed):
    plant, steps, substeps = Plant(seed, size=0.6), 2, 1 + seed % 3
    tables = {"time": "continuous", "steps": steps, "ode": plant.texts}
    task = problem("x*y <= 99", "always", **plant.tables | tables)
    found = audit(task, 0.1, 0.2, plant.rng.normal(0, 1, (steps, 1, 2)), substeps=substeps)
    design, piece = found.design, 0.25 / substeps / 4
    for trial in range(10):
        x, w = plant.draw(plant.tables["states"]), plant.push()
        for k in range(steps):
            u = law(design.plan, k, x)
            for j in range(4 * substeps):
                w = plant.push() if trial % 2 else w
                x = plant.flow(x, u, w, k / 4 + j * piece, piece)
                assert within(design.tube.pipe[k, j // 4], x)
                assert 99 - x[0] * x[1] >= found.claims["margins"]["c"]
            assert in_zonotope(design.sections[k + 1], x)


@pytest.mark.parametrize("seed", range(8))
def test_a_held_set_is_returned_to_in_every_period(seed):
    plant = Plant(seed, size=0.05, time="v")
    faces = np.eye(2) + plant.rng.uniform(-0.4, 0.4, (2, 2))
    hold = {"state": [0, 0], "input": [0], "gain": [[0.1, -0.1]], "period": 9}
    hold |= {"faces": faces.tolist(), "edges": np.linalg.inv(faces).round(2).tolist()}
    tables = {"next": plant.texts, "hold": dict.fromkeys(STATES, (-3, 3))}
    held = audit(problem(**plant.tables | tables), hold=hold).design.hold
    for corner in ([1, 1], [1, -1], [-1, 1], [-1, -1]):
        x = np.linalg.solve(faces, corner)
        for _ in range(10):
            for j in range(held.period):
                assert within(held.bounds[j], x)
                x = plant.value(x, law(held.plan, 0, x), plant.push(), 0)
            assert (abs(faces @ x) <= 1).all()
