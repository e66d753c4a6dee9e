"""Plants with few sensors or a law of their own, against simulators that a user might write."""

import logging
from pathlib import Path
from time import perf_counter

import numpy as np

import certify
from tests.benchmarks.tables import Row, counted, measured
from tests.user_simulators import RIGS, trial

LOGS = 10  # of each plant's runs, replayed


def measure(folder: Path, quick: bool) -> list[Row]:
    logging.disable(logging.WARNING)
    return [row for name in RIGS for row in _rows(name, 1 if quick else 100, folder)]


def _rows(name: str, runs: int, folder: Path) -> list[Row]:
    began = perf_counter()
    design = certify.audit(name)
    seconds, controller = perf_counter() - began, certify.Controller(design)
    trials = [trial(RIGS[name], controller, seed) for seed in range(runs)]
    certified = sum(found.result.verdict == "certified" for found in trials)
    times = 1e3 * np.concatenate([found.result.step_seconds for found in trials])
    replayed = 0
    for found in trials[:LOGS]:
        (folder / "log.csv").write_text(found.log)
        replayed += certify.replay(name, folder / "log.csv").verdict == "certified"
    return [
        measured(f"{name}: audit", seconds, "s", under=30),
        counted(f"{name}: runs certified", certified, runs, runs),
        counted(
            f"{name}: runs that leave the tube", sum(t.leaves(design) for t in trials), runs, 0
        ),
        counted(f"{name}: logs certified by `replay`", replayed, *[min(runs, LOGS)] * 2),
        measured(f"{name}: median step", np.median(times), "ms"),
        measured(f"{name}: worst step", times.max(), "ms"),
    ]
