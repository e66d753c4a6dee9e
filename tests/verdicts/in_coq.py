"""Random files, put to both checkers. Each holds the other, and the reference holds both."""

from collections import Counter

import numpy as np
from coq_batches import ACCEPTED, outcomes

import certify
from certify.results.issuing import issue
from verdicts.files import random_file
from verdicts.reference import Written
from verdicts.trials import HAIR, ROOM, _designed, _moved, _reached


def cases_of(seed):
    """Each is a kind, a file's text and a certificate. Only the kind "inside" is false."""
    file, random = random_file(seed), np.random.default_rng(seed)
    result = _designed(file.text(), random)
    if result.verdict != "certified":
        return
    design, written = result.certificate["design"], Written(file.text())
    yield "design", file.text(), result.certificate
    run = certify.run(result, seed=seed, disturbance="vertex")
    if run.verdict == "certified":
        yield "run", file.text(), run.certificate
    room = _reached(written, design, random)
    for name in room:
        for kind, gap in (("inside", -HAIR), ("outside", ROOM)):
            if text := _moved(file, room, {name: gap}):
                moved = issue(certify.Problem.from_text(text)._data, {"design": design})
                if kind == "inside" or moved.verdict == "certified":
                    yield kind, text, moved.certificate


def try_in_coq(seeds):
    """A tally, and a line for each disagreement."""
    cases = [(seed, *case) for seed in seeds for case in cases_of(seed)]
    tally, faults = Counter(), []
    for (seed, kind, text, _), said in zip(cases, outcomes([c[-1] for c in cases]), strict=True):
        is_covered = not said.startswith("NotCovered")
        tally[f"{kind} {'proved' if said == ACCEPTED else 'refused'}" if is_covered else said] += 1
        if is_covered and (said == ACCEPTED) == (kind == "inside"):
            faults.append(f"seed {seed}, {kind}: {said}\n{text}")
    return tally, faults
