"""Tasks with a known worst case: Coq accepts a limit just outside it, and none just inside."""

import math
from copy import deepcopy

import numpy as np
import pytest
from coq_batches import ACCEPTED, needs_coq, outcomes
from stock import final

import certify
from certify.problem.problem import model_of, stored_form
from proofs_checks.problem import fingerprint

pytestmark = needs_coq
HAIR = 1e-6
# x+ = x + u + w under u = -x/2, from [0, 1]. So x is at most 1, 0.6, 0.4 and 0.3 at steps 0 to 3.
BASE = {
    "steps": 3,
    "states": {"x": [0, 1]},
    "inputs": {"u": [-9, 9]},
    "disturbances": {"w": [-0.1, 0.1]},
    "next": {"x": "x + u + w"},
}
RK4_DECAY = 1 - 1 + 1 / 2 - 1 / 6 + 1 / 24  # of x' = -x over a step of 1


def at_end(limit, **tables):
    return tables | {"constraints": {"c": final(f"x <= {limit!r}")}}


def only(inequality, **more):
    return {"constraints": {"c": {"require": inequality} | more}}


def ode(limit, equation="-x", **settings):
    return at_end(limit, next=None, ode={"x": equation}, dt=1, steps=1, **settings)


def given(law, **tables):
    return {"controller": {"u": law}} | tables


# The true worst case, the tables for a limit, the obstacle, and any changes to the design.
CASES = {
    "the start": (1, lambda c: only(f"x <= {c}"), "Stopped 0 (Constraint"),
    "the last step": (0.3, at_end, "Stopped 3 (Constraint"),
    "the first of a span": (0.6, lambda c: only(f"x <= {c}", at=[1, 2]), "Stopped 1 (Constraint"),
    "the last of a span": (0.15, lambda c: only(f"x >= -{c}", at=[1, 2]), "Stopped 2 (Constraint"),
    "a margin": (0.55, lambda c: only(f"x <= {c}", at="final", margin=0.25), "Constraint"),
    "a chain's far end": (0.3, lambda c: only(f"9 >= {c} >= x", at="final"), "(Constraint 1)"),
    "a disturbance in it": (0.4, lambda c: only(f"x + w <= {c}", at="final"), "Constraint"),
    "an input in it": (0.075, lambda c: only(f"u <= {c}"), "Stopped 2 (Constraint"),
    "an input's low end": (0.5, lambda c: {"inputs": {"u": [-c, 9]}}, "Stopped 0 Law"),
    "an input's high end": (0.075, lambda c: {"inputs": {"u": [-9, c]}}, "Stopped 2 Law"),
    "a rate": (0.3, lambda c: {"rates": {"u": c}}, "Stopped 1 Rate"),
    "a rate from idle": (
        0.55,
        lambda c: {"rates": {"u": c}, "cloud": {"delay_steps": 1}},
        "Stopped 0 Rate",
    ),
    "a delay": (
        0.3 + 0.6 / 8,
        lambda c: at_end(c, cloud={"delay_steps": 2, "idle": {"u": 0.2}}),
        "Constraint",
    ),
    "a sensor": (0.3 + 0.175, lambda c: at_end(c, sensors={"x": 0.2}), "Constraint"),
    "a tolerance": (0.3 + 0.35, lambda c: at_end(c, tolerance={"x": 0.2}), "Constraint"),
    "the design's tolerance": (0.65, at_end, "Constraint", {"allowance": {"tolerance": [0.2]}}),
    "rounded states": (0.65, at_end, "Constraint", {"allowance": {"states": [0.2]}}),
    "rounded inputs": (0.65, at_end, "Constraint", {"allowance": {"inputs": [0.2]}}),
    "every cell": (0.3, at_end, "Constraint", {"cuts": [0, -1, 0, -1, -1]}),
    "a signal": (
        1.3,
        lambda c: at_end(c, signals={"r": [0, 0, 1, 7]}, next={"x": "x + u + w + r"}),
        "Constraint",
    ),
    "the clock": (
        1.3,
        lambda c: at_end(c, dt=0.1, next={"x": "x + u + w + if(t >= 0.2, k/2, 0)"}),
        "Constraint",
    ),
    "an earlier input": (
        0.6,
        lambda c: at_end(
            c, steps=2, previous={"u": [0, 0.4]}, next={"x": "x + u + w + prev(u, 2)/3"}
        ),
        "Constraint",
    ),
    "RK4": (RK4_DECAY, ode, "Constraint"),
    "Euler in substeps": (0.75**4, lambda c: ode(c, integrator="euler", substeps=4), "Constraint"),
    "time within a step": (1.25, lambda c: ode(c, "t^3"), "Constraint"),
    "a given law": (0.1, lambda c: at_end(c, **given("-x")), "Constraint"),
    "a given law's sensor": (
        0.3,
        lambda c: at_end(c, **given("-x", sensors={"x": 0.2})),
        "Constraint",
    ),
    "a given law's limit": (
        0.7,
        lambda c: given("clip(-x, -0.7, 1)", inputs={"u": [-c, 1]}),
        "Stopped 0 Law",
    ),
    "its memory": (
        0.1 + 4,
        lambda c: at_end(c, **given("m - x", memory={"m": {"start": 1, "next": "2*m"}})),
        "Constraint",
    ),
    "a measured definition": (
        0.2,
        lambda c: at_end(
            c, **given("-y/2", measured=["y"], definitions={"y": "2*x"}, sensors={"y": 0.2})
        ),
        "Constraint",
    ),
    "a lookup": (
        3,
        lambda c: (
            only(f"f(x) <= {c}", at=0) | {"lookups": {"f": {"x": [0, 0.3, 2], "y": [1, 3, -4]}}}
        ),
        "Constraint",
    ),
    "a function": (math.e, lambda c: only(f"exp(x) <= {c}", at=0), "Constraint"),
    "a root's domain": (0.175, lambda c: only(f"sqrt(x + {c}) >= 0"), "Stopped 3 (Constraint"),
    "a pole in the plant": (
        1,
        lambda c: {"next": {"x": f"x + u + w + 0/({c} - x)"}},
        "Stopped 0 Plant",
    ),
    "a pole in a law": (1, lambda c: given(f"-x + 0*log({c} - x)"), "Stopped 0 Law"),
    "a pole in a sensor": (
        1,
        lambda c: given("0*y", steps=1, measured=["y"], definitions={"y": f"1/({c} - x)"}),
        "Stopped 0 Sensors",
    ),
}
# The parameter may change at each step, so each of its effects can be at its worst.
CASES["a parameter"] = (
    0.3 + 0.1 + 0.05,
    lambda c: at_end(c, parameters={"p": [0, 0.1]}, next={"x": "x + u + w + p*if(k <= 0, -2, 1)"}),
    "Constraint",
)
CASES["a constant parameter"] = (
    0.3 + 0.1,
    *CASES["a parameter"][1:],
    {"constant_parameters": True},
)


def flowing(inequality, equation="u + w + 1 - 2*t", **more):
    """By default x rises from 0 to 0.25 at t = 0.5, and is back at 0 by the one step's end."""
    plant = {"next": None, "ode": {"x": equation}, "time": "continuous", "dt": 1, "steps": 1}
    still = {"states": {"x": [0, 0]}, "disturbances": {"w": [0, 0]}}
    return plant | still | only(inequality) | more


# With the room that the enclosure of a solution takes, in 64 substeps.
FLOW_ROOM = 0.01
FLOWS = {
    "a peak between samples": (0.25, lambda c: flowing(f"x <= {c}")),
    "a disturbance that varies within a step": (
        0.05,
        lambda c: flowing(f"x <= {c}", "w*(1 - 2*t)", disturbances={"w": [-0.1, 0.1]}),
    ),
    "the solution, not the integrator": (
        math.e - 1,
        lambda c: flowing(f"x <= {c}", "x + 1", integrator="euler"),
    ),
    "a pole on the way": (0.25, lambda c: flowing("x <= 9", f"1 - 2*t + 0/({c} - x)")),
}


def certificate(tables, changes=None):
    """With the plan u = -x/2, whatever the checker in Python would make of it."""
    changes, problem = (
        changes or {},
        certify.Problem.from_dict({k: v for k, v in (BASE | tables).items() if v is not None}),
    )
    model = model_of(problem)
    n, m = len(model.x) + bool(changes.get("constant_parameters")), len(model.u)
    gain = np.zeros((m, n))
    gain[0, 0] = -0.5
    plan = {"states": [[0] * n] * (model.steps + 1), "inputs": [[0] * m] * model.steps}
    design = deepcopy(changes) | {"plan": plan | {"gains": [gain.tolist()] * model.steps}}
    design["allowance"] = {"states": [0] * n, "inputs": [0] * m} | changes.get("allowance", {})
    stated = stored_form(problem)
    head = {"format": "certify-certificate", "version": 2, "verdict": "certified", "claims": {}}
    return head | {"problem_sha256": fingerprint(stated), "problem": stated, "design": design}


@pytest.fixture(scope="module")
def answers():
    pairs = [
        certificate(tables(round(worst + gap, 9)), *changes)
        for worst, tables, _, *changes in CASES.values()
        for gap in (HAIR, -HAIR)
    ]
    said = outcomes(pairs)
    return dict(zip(CASES, zip(said[::2], said[1::2], strict=True), strict=True))


@pytest.mark.parametrize("name", CASES)
def test_a_limit_is_accepted_just_outside_the_worst_case_and_not_just_inside(name, answers):
    outside, inside = answers[name]
    assert outside == ACCEPTED and CASES[name][2] in inside


def test_in_continuous_time_a_limit_is_held_against_every_solution():
    cases = {
        (name, gap): certificate(tables(round(worst + gap, 9)), {"substeps": 64})
        for name, (worst, tables) in FLOWS.items()
        for gap in (FLOW_ROOM, -HAIR)
    }
    for (name, gap), said in zip(cases, outcomes(list(cases.values())), strict=True):
        assert said == ACCEPTED if gap > 0 else said.startswith("Stopped"), (name, gap, said)


def test_what_continuous_time_leaves_out_is_named():
    sliding = flowing("x <= 9", "-sign(x)")
    fixed = flowing("x <= 9", inputs={"u": [0, 0]}) | only("x + u <= 0.1", at=0)
    said = outcomes([certificate(sliding), certificate(fixed)])
    assert "`sign` on a state" in said[0] and "a fixed input" in said[1]


def held(region, gain=-0.5, radius=0.35, **tables):
    """The held law keeps |x| <= 0.35, which it has reached by step 3."""
    law = {"state": [0], "input": [0], "gain": [[gain]], "period": 1}
    law |= {"faces": [[1 / radius]], "edges": [[radius]]}
    return certificate({"hold": {"x": region}} | tables, {"hold": law})


def test_a_held_set_must_be_reached_and_kept_within_every_lasting_limit():
    wide = [-1, 1]
    cases = {
        ACCEPTED: held([-0.301, 0.301]),
        "Stopped 3 (Constraint 1)": held([-0.301, 0.299]),
        "Stopped 3 (Constraint 0)": held([-0.27, 0.301]),  # one step on, the set reaches -0.275
        "NotHeld": held([-1e9, 1e9], gain=0),
        "Stopped 3 Law": held(wide, gain=-1, inputs={"u": [-0.6, 0.2]}),
        "Stopped 3 Rate": held(wide, gain=-1.5, rates={"u": 0.5}),
        "Stopped 3 (Constraint 0) ": held(wide, **only("x >= -0.2")),
    }
    for expected, said in zip(cases, outcomes(list(cases.values())), strict=True):
        assert expected.strip() in said


def test_an_exact_tie_holds_and_nothing_holds_for_want_of_a_trajectory():
    tie = certificate({"states": {"x": [0.1, 0.3]}} | only("0.1 <= x <= 0.3", at=0))
    no_start, no_error, no_law, no_input = (deepcopy(certificate({})) for _ in range(4))
    no_start["problem"]["states"][0]["low"] = "2"
    no_error["design"]["allowance"]["states"] = [-1]
    no_law["design"]["plan"]["inputs"] = [[0]]
    no_input["design"]["allowance"]["inputs"] = []
    first, *others = outcomes([tie, no_start, no_error, no_law, no_input])
    assert first == ACCEPTED and ACCEPTED not in others
