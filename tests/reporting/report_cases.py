"""One small result of every kind that a report must show."""

from copy import deepcopy
from functools import cache

import numpy as np

import certify

HOSTILE = '<script>alert(1)</script> #panic("x") $\\frac{a$ ]*_`{{ 7*7 }}&amp;'
LONG = "a_very_long_name_" * 8
DRIFT = {
    "name": "Drift",
    "steps": 6,
    "states": {"x": [-0.1, 0.1]},
    "inputs": {"u": [-1, 1]},
    "disturbances": {"w": [-0.15, 0.15]},
    "next": {"x": "1.2*x + u + w"},
    "cost": {"stage": "(x - 0.5)^2 + u^2"},
    "constraints": {"band": "abs(x) <= 1"},
}
SWING = {
    "steps": 3,
    "dt": 1,
    "time": "continuous",
    "states": {"x": [-0.01, 0.01], "v": 1},
    "ode": {"x": "v", "v": "-x"},
}


def drift(**changes):
    return certify.Problem.from_dict(DRIFT).replace(changes)


def as_in_the_paper():
    """The paper's figures are for the exact map."""
    return certify.load("first_order").replace({"tolerance": "rounding"})


def audited(**tables):
    return certify.audit(certify.Problem.from_dict(tables))


def driven(measurements):
    controller = certify.Controller(case("design"))
    for measurement in measurements[:-1]:
        controller.step([measurement])
    return controller.finish([measurements[-1]])


def cut_short():
    controller, x = certify.Controller(case("design")), 0.05
    for _ in range(2):
        x = 1.2 * x + controller.step([x]).input[0]
    return controller.finish([x])


def rejected():
    forged = deepcopy(case("design").certificate)
    forged["claims"]["margins"]["band"] = 123.456
    return certify.check(forged)


def chain(count):
    names = [f"x{i}" for i in range(count)]
    return audited(
        steps=4,
        states={name: [0.9, 1.1] for name in names},
        next={name: f"0.5*{name} + 0.3*{names[i - 1]}" for i, name in enumerate(names)},
        constraints={"top": "x0 + x1 <= 2.5"},
    )


def names():
    return audited(
        name=HOSTILE,
        description=HOSTILE + "\x1b[31m\u202e",
        method="lipschitz",
        steps=3,
        states={"θ": [0, 0.1], "温度": [0, 0.1], LONG: 0},
        inputs={"source": [-1, 1]},
        next={"θ": "0.5*θ + source", "温度": "0.5*sin(温度)", LONG: f"0.5*{LONG} + 0.1*θ"},
        constraints={HOSTILE: "θ + 温度 <= 2", LONG: f"{LONG} <= 1", "скорость": "θ >= -1"},
    )


def obstacle():
    return audited(
        name="Round an obstacle",
        steps=10,
        states={"x": [-2.05, -1.95], "y": [0.15, 0.25]},
        inputs={"u": [-0.6, 0.6], "v": [-0.6, 0.6]},
        disturbances={"wx": [-0.03, 0.03], "wy": [-0.03, 0.03]},
        next={"x": "x + u + wx", "y": "y + v + wy"},
        cost={"stage": "u^2 + v^2", "terminal": "10*((x - 2)^2 + y^2)"},
        constraints={"clear": {"require": "norm(x, y) >= 0.8", "margin": 0.05}},
    )


def drift_step(x, u):
    return 1.2 * x + u


def live(design, steps, *, pushes=(), lost=(), wanted=None, cuts=(), start=0.05, step=drift_step):
    """The pieces of a run that may replan. `pushes` are by step, and no model allows them."""
    mode = "fused" if wanted is None else "filter"
    controller = certify.Controller(design, mode=mode, replan=True)
    x, pieces = np.atleast_1d(start), []
    for k in range(steps):
        if k in cuts:
            pieces.append(controller.rotate())
        seen = x * np.nan if k in lost else x
        decision = controller.step(seen) if wanted is None else controller.filter(seen, wanted)
        x = step(x, decision.input) + dict(pushes).get(k, 0)
    return [*pieces, controller.finish(x)]


@cache
def pieces():
    """Of a run that may not replan."""
    problem = drift(**HELD, dt=0.5, constraints={"end": {"require": "x <= 0.95", "at": [6, 6]}})
    controller, x, closed = certify.Controller(problem), 0.05, []
    for k in range(40):
        if k in (12, 25):
            closed.append(controller.rotate())
        x = 1.2 * x + controller.step([x]).input[0] + 0.1 * np.sin(k)
    return [*closed, controller.finish([x])]


def moved_piece(first):
    """Nothing in a later piece of this plant depends on the time."""
    certificate = deepcopy(pieces()[1].certificate)
    certificate["run"]["first"] = first
    return certify.check(certificate)


def faulted_piece():
    controller, x = certify.Controller(case("held")), 0.05
    for k in range(20):
        if k == 12:
            controller.rotate()
        x = 1.2 * x + controller.step([x]).input[0] - 0.6 * (k == 15)
    return controller.finish([x])


def round_the_obstacle():
    course = {"pushes": {2: np.array([0, 0.3])}, "lost": (6,), "start": [-2.0, 0.2]}
    return live(case("obstacle"), 10, **course, step=np.add)[0]


def ringed_piece():
    design = audited(
        steps=4,
        states={"x": [-0.1, 0.1], "y": [-0.1, 0.1]},
        inputs={"u": [-0.3, 0.3], "v": [-0.3, 0.3]},
        disturbances={"w": [-0.05, 0.05]},
        next={"x": "x + u + w", "y": "y + v"},
        cost={"stage": "x^2 + y^2 + u^2 + v^2"},
        constraints={"ring": "x^2 + y^2 <= 1"},
        hold={"x": [-0.5, 0.5], "y": [-0.5, 0.5]},
    )
    course = {"pushes": {14: np.array([0.7, 0.55])}, "cuts": (12,), "start": [0.0, 0.0]}
    return live(design, 22, **course, step=np.add)[1]


def no_input():
    design = audited(**{key: DRIFT[key] for key in DRIFT.keys() - {"inputs", "cost"}} | UNDRIVEN)
    return live(design, 6, pushes={1: 0.6}, lost=(4,), step=lambda x, _: 0.5 * x)[0]


def flowing():
    problem = drift(next=None, ode={"x": "u + w"}, dt=0.5, time="continuous")
    return live(problem, 6, pushes={1: -0.6}, lost=(4,), step=lambda x, u: x + 0.5 * u)[0]


def hostile_lapse():
    certificate = deepcopy(case("recovered").certificate)
    for sample in certificate["run"]["samples"]:
        if "lapse" in sample:
            sample["lapse"] = HOSTILE + "\x1b[31m\u202e" + LONG
    return certify.check(certificate)


UNDRIVEN = {"next": {"x": "0.5*x + w"}}
COARSE = {"next": None, "ode": {"x": "-x + u + w"}, "dt": 0.5, "integrator": "euler"}
DEPLOYED = {"sensors": {"x": 0.05}, "cloud": {"delay_steps": 1}, "rates": {"u": 1.5}}
HELD = {"hold": {"x": [-0.9, 0.9]}}
CASES = {
    "design": ("certified", lambda: certify.audit(drift())),
    "run": ("certified", lambda: certify.run(drift(), seed=1)),
    "paper_design": ("certified", lambda: certify.audit(as_in_the_paper())),
    "paper_run": ("certified", lambda: certify.run("first_order")),
    "deployed_run": ("certified", lambda: certify.run(drift(**DEPLOYED))),
    "cut_short": ("certified", cut_short),
    "faulted": ("inconclusive", lambda: driven([0.0, -0.9, -0.5])),
    "broken_run": ("refuted", lambda: driven([0.0, 3.0])),
    "empty_run": ("inconclusive", lambda: certify.Controller(case("design")).finish()),
    "rejected": ("refuted", rejected),
    "counterexample": (
        "refuted",
        lambda: certify.audit(drift(inputs={"u": [-0.01, 0.01]}, cloud={"delay_steps": 1})),
    ),
    "bad_start": ("refuted", lambda: certify.audit(drift(states={"x": [0, 2]}))),
    "false_constant": (
        "refuted",
        lambda: certify.audit(certify.load("first_order").replace({"lipschitz": {"L_f": 0.19}})),
    ),
    "empty_set": ("inconclusive", lambda: certify.audit(drift(method="lipschitz"))),
    "no_constant": (
        "inconclusive",
        lambda: certify.audit(drift(method="lipschitz", next={"x": "x^2 + u + w"})),
    ),
    "blown_up": (
        "inconclusive",
        lambda: certify.audit(
            drift(method="lipschitz", steps=40, next={"x": "x + u + sin(1e9*x)"})
        ),
    ),
    "undefined": (
        "inconclusive",
        lambda: audited(
            steps=8,
            states={"x": [0.9, 1], "y": 0},
            next={"x": "x - 0.19", "y": "log(x)"},
            constraints={"low": "y <= 1"},
        ),
    ),
    "unconstrained": ("certified", lambda: audited(steps=1, states={"x": 0}, next={"x": "x"})),
    "obstacle": ("certified", obstacle),
    "names": ("certified", names),
    "forty_states": ("certified", lambda: chain(40)),
    "continuous": ("certified", lambda: audited(**SWING, constraints={"peak": "x <= 1.05"})),
    "between_samples": ("refuted", lambda: audited(**SWING, constraints={"peak": "x <= 0.95"})),
    "held": ("certified", lambda: certify.audit(drift(**HELD))),
    "held_run": ("certified", lambda: certify.run(drift(**HELD), further_steps=150)),
    "tolerant": ("certified", lambda: certify.audit(drift(tolerance={"x": 0.05}))),
    "coarse": ("certified", lambda: certify.audit(drift(**COARSE, tolerance={"x": 0.001}))),
    "replanned": ("certified", lambda: live(case("design"), 6, wanted=[-0.3])[0]),
    "recovered": ("inconclusive", lambda: live(case("design"), 6, pushes={2: -0.8})[0]),
    "recovered_breach": ("refuted", lambda: live(case("design"), 6, pushes={2: -1.7})[0]),
    "stray_start": ("inconclusive", lambda: certify.run(drift(), initial={"x": -0.7}, replan=True)),
    "lost": ("certified", lambda: live(drift(sensors={"x": 0.05}), 6, lost=(2, 3))[0]),
    "long_lost": ("inconclusive", lambda: live(case("held"), 30, lost=range(8, 18))[0]),
    "paper_recovered": (
        "inconclusive",
        lambda: certify.run("first_order", initial={"x": -7}, replan=True),
    ),
    "obstacle_recovered": ("inconclusive", round_the_obstacle),
    "no_input_recovered": ("inconclusive", no_input),
    "continuous_recovered": ("inconclusive", flowing),
    "hostile_lapse": ("inconclusive", hostile_lapse),
    "later_piece": ("certified", lambda: pieces()[1]),
    "far_piece": ("certified", lambda: moved_piece(10**9)),
    "faulted_piece": ("inconclusive", faulted_piece),
    "ringed_piece": ("refuted", ringed_piece),
    "pieces": ("certified", lambda: certify.check([each.certificate for each in pieces()])),
    "gap": ("inconclusive", lambda: certify.check([each.certificate for each in pieces()[::2]])),
}


@cache
def case(name):
    return CASES[name][1]()
