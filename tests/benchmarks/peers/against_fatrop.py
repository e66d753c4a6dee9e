"""The exported C step and compiled Fatrop, in turn, on the same seeded scenarios."""

from pathlib import Path
from time import perf_counter

import numpy as np

import certify
from certify.native.loading import Board
from certify.native.source import Source
from certify.problem.scenarios import Scenario, draw
from certify.symbolic.plant import Plant
from tests.benchmarks.peers.against_do_mpc import TOLERANCE, judged, our_run
from tests.benchmarks.peers.fatrop_side import CONVERGED, FAST, Loop
from tests.benchmarks.tables import Row, counted, measured

REPEATS = 3  # of each run. A step's time is its least, which leaves out the machine's other work


def bare_run(board: Board, plant: Plant, scenario: Scenario) -> dict:
    """The C function alone, but for the microsecond or two of the call from Python."""
    board.reset()
    run = {"states": [scenario.start], "inputs": [], "seconds": [], "solved": []}
    for k, w in enumerate(scenario.disturbances[:-1]):
        began = perf_counter()
        status, source, found = board.step(run["states"][-1], "mpc", None)
        run["seconds"].append(perf_counter() - began)
        assert status == 0
        run["inputs"].append(found[: plant.m])
        run["solved"].append(source == "local")
        run["states"].append(plant.step(k, run["states"][-1], found[: plant.m], w))
    return run


def compare(name: str, folder: Path, count: int) -> list[Row]:
    design = certify.audit(name)
    plant, board = Plant(design._finding.model), Board(Source(design._finding.design))
    in_c, in_python = certify.Controller(design, engine="c"), certify.Controller(design)
    sides = {
        "C": lambda scenario: bare_run(board, plant, scenario),
        "Fatrop, converged": Loop(plant, design, folder, CONVERGED).run,
        "Fatrop, fastest": Loop(plant, design, folder, FAST).run,
        "C under `Controller`": lambda scenario: our_run(in_c, plant, scenario),
        "Python": lambda scenario: our_run(in_python, plant, scenario),
    }
    scenarios = [
        draw(plant, "uniform" if seed % 2 else "vertex", np.random.default_rng(seed))
        for seed in range(count)
    ]
    runs: dict[str, list] = {side: [] for side in sides}
    for scenario in scenarios:
        tries = [{side: run(scenario) for side, run in sides.items()} for _ in range(REPEATS)]
        for side in sides:
            least = np.min([one[side]["seconds"] for one in tries], axis=0)
            runs[side].append(tries[0][side] | {"seconds": least})
    found = {side: judged(plant, runs[side], scenarios) for side in sides}
    ours, rows = found["C"], []
    for side, figures in found.items():
        rows += [
            measured(f"{name}, {side}: median step", figures["median"], "ms"),
            measured(f"{name}, {side}: mean cost", figures["cost"], centre=np.mean, digits=4),
        ]
    for side in ("Fatrop, converged", "Fatrop, fastest"):
        ratio = ours["median"] / found[side]["median"]
        rows.append(measured(f"{name}: median step, C over {side}", ratio, at_most=1))
    spread = ours["worst"].max() / np.median(ours["median"])
    cost = ours["cost"].mean() / found["Python"]["cost"].mean()
    certified = sum(run["certified"] for run in runs["C under `Controller`"])
    broken = sum((figures["miss"] > TOLERANCE).sum() for figures in found.values())
    return [
        *rows,
        measured(f"{name}: worst C step over the median", spread, at_most=5),
        measured(f"{name}: mean cost, C over Python", cost, at_most=1.01, digits=5),
        counted(f"{name}: C steps with a local input", ours["solved"].sum(), count * plant.steps),
        counted(f"{name}: C runs certified", certified, count, count),
        counted(f"{name}: runs of any side with a violation", broken, count * len(sides)),
    ]


def measure(folder: Path, quick: bool) -> list[Row]:
    names = ("pendulum", "vehicle")
    return [row for name in names for row in compare(name, folder, 2 if quick else 20)]
