"""A random file's controller in C, on the reference plant, held against the checker."""

from collections import Counter

import numpy as np

import certify
from verdicts.files import random_file
from verdicts.reference import Written
from verdicts.trials import ROOM, _about, _designed, _length, _moved, _reached, _require_kept

RUNS = 4


def try_in_c(seed, _=None):
    """With roomy limits, and with those a little past the plan's worst, which the guard meets."""
    file, random, tally = random_file(seed), np.random.default_rng(seed), Counter()
    written = Written(file.text())
    if written.continuous or written.file.get("method") == "lipschitz":
        return tally
    design = _designed(file.text(), random)
    if design.verdict != "certified":
        return tally
    room = _reached(written, design.certificate["design"], random)
    tight = _moved(file, room, dict.fromkeys(room, ROOM)) or file.text()
    text = tight if seed % 2 else file.text()
    design = certify.audit(certify.Problem.from_text(text), time_limit=5) if seed % 2 else design
    if design.verdict == "certified":
        with _about(text):
            _drive(Written(text), design, random, tally)
    return tally


def _drive(written, design, random, tally):
    controller, steps = certify.Controller(design, engine="c"), _length(written)
    drivers = [(controller, controller.step)]
    if controller._engine.source.guard:
        guarded, size = (
            certify.Controller(design, engine="c", mode="filter"),
            design.inputs.shape[1],
        )
        drivers.append((guarded, lambda y: guarded.filter(y, 10 * random.normal(size=size) ** 3)))
    for driver, step in drivers * RUNS:
        driver.reset()

        def law(k, measurement, step=step):
            decision = step(measurement[:, 0])
            assert decision.certified, f"a false alarm: {decision.fault}"
            tally[f"{decision.source} input"] += 1
            return np.reshape(decision.input, (-1, 1))

        scenario = written.draw(random, 1, steps, design=design.certificate["design"])
        record = written.follow(scenario, law, steps)
        run = driver.finish(record.measurements[-1][:, 0])
        assert run.verdict == "certified", f"a faithful run is {run.verdict}: {run.reason}"
        _require_kept(written, written.room(record), design.margins)
        tally["run in C"] += 1
