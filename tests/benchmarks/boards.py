"""Each example in C: its size on a Cortex-M7, and whether the checker accepts what it certifies."""

import logging
from pathlib import Path

import numpy as np

import certify
from certify.control.c_engine import CEngine
from certify.control.simulator import simulate
from certify.problem.scenarios import draw
from certify.symbolic.laws import reading_of
from certify.symbolic.plant import Plant
from proofs_checks.design import cover_of
from proofs_checks.verdict import Unproved
from tests.benchmarks.tables import Row, counted
from tests.c_toolchains import footprint

WHOLE_CERTIFICATES = 10  # each checks the design again, which takes far longer than a run


def _designs(quick: bool) -> dict[str, certify.Result]:
    logging.disable(logging.WARNING)
    names = ["double_integrator"] if quick else certify.examples()
    return {name: certify.audit(name) for name in names if certify.load(name).method == "feedback"}


def sizes(folder: Path, quick: bool) -> list[Row]:
    rows = []
    for name, design in _designs(quick).items():
        certify.export(design, folder)
        found = footprint(folder)
        flash, ram = found["flash with libm"], found["struct"] + found["stack"]
        rows.append(Row(name, f"{flash / 1024:.0f} KiB of flash, {ram / 1024:.1f} KiB of RAM"))
    return rows


def agreement(folder: Path, quick: bool) -> list[Row]:
    runs, rows = 2 if quick else 1000, []
    for name, result in _designs(quick).items():
        design = result._finding.design
        engine, plant = CEngine(design, "fused"), Plant(design.model)
        scenarios = [draw(plant, "vertex", np.random.default_rng(seed)) for seed in range(runs)]
        agreed = sum(_is_accepted(engine, design, plant, scenario) for scenario in scenarios)
        controller, certified = certify.Controller(result, engine="c"), []
        for scenario in scenarios[:WHOLE_CERTIFICATES]:
            controller.reset()
            certified.append(simulate(controller, plant, scenario).verdict == "certified")
        rows += [
            counted(f"{name}: runs with no fault and no input rejected", agreed, runs, runs),
            counted(f"{name}: whole certificates", sum(certified), *[len(certified)] * 2),
        ]
    return rows


def _is_accepted(engine, design, plant, scenario) -> bool:
    """Each input goes to the rule by which the checker takes the steps of a run."""
    model, cover, state = plant.model, cover_of(design), scenario.start
    assert not model.delay
    engine.reset()
    for k in range(plant.steps):
        reading = (reading_of(plant, k, state) + scenario.errors[k]) * model.is_known(k)
        taken = engine.step(reading[model.measured], None)
        action = engine._action(k, taken)
        try:
            cover.accept(reading, action.record())
        except Unproved:
            return False
        state = plant.step(k, state, action.input, scenario.disturbances[k])
    return engine.fault is None
