"""Small problems with known answers, shared by the tests of both methods."""

from functools import cache
from pathlib import Path

import numpy as np

import certify
from certify.control.simulator import simulate
from certify.problem.scenarios import draw

PLANTS = Path(__file__).parent / "plants"
METHODS = ("feedback", "lipschitz")


def scalar(next_x="x + u + w", *, steps=5, x=0, u=(-1, 1), w=(-0.1, 0.1), **tables):
    """A plant with one state. `u=None` or `w=None` leaves that signal out."""
    problem = {"steps": steps, "states": {"x": x}, "next": {"x": next_x}}
    problem |= {"inputs": {"u": u}} if u is not None else {}
    problem |= {"disturbances": {"w": w}} if w is not None else {}
    return certify.Problem.from_dict(problem | tables)


def final(*inequalities):
    return {"require": list(inequalities), "at": "final"}


@cache
def audited(name):
    return certify.audit(name)


def sources(result):
    return result.to_dict()["trajectory"]["source"]


def runs(design, count, kinds=("uniform", "vertex"), **options):
    """Seeded runs of one controller."""
    controller = certify.Controller(design, **options)
    plant = controller._plant
    for seed in range(count):
        controller.reset()
        scenario = draw(plant, kinds[seed % len(kinds)], np.random.default_rng(seed))
        yield simulate(controller, plant, scenario)


def says(result):
    """All that the user is told."""
    return result.to_dict()["reason"]
