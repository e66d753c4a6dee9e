"""A controller that may replan, on a random file: wild proposals, lost samples, a gust, a crash."""

from collections import Counter

import numpy as np

import certify
from verdicts.files import random_file
from verdicts.reference import Written
from verdicts.trials import NOISE, ROOM, _about, _audit, _designed, _length, _moved, _require_kept

CHANCE_OF_LOSS, GUST = 0.2, 6


class _Since(Written):
    """Judges only the limits after one step."""

    step = -1

    def _judge(self, record, k, values, applies):
        if k > self.step:
            super()._judge(record, k, values, applies)


def try_replanning(seed, folder):
    """The constraints are drawn in near the design's tube, so that a wrong admission shows."""
    file, random, tally = random_file(seed), np.random.default_rng(seed), Counter()
    if "controller" in file.uses:  # a given law admits no other input
        return tally
    _, room = _audit(file.text(), random, Counter())
    if room is None:
        return tally
    text = _moved(file, room, {name: 3 * ROOM for name in room if name.startswith("c")})
    with _about(text):
        design = _designed(text, random)
        for trouble in ("none", "losses", "gust") if design.verdict == "certified" else ():
            with _about(f"trouble: {trouble}"):
                _drive(_Since(text), design, trouble, random, folder / f"{seed}{trouble}", tally)
    return tally


class _Loop:
    """The controller, which is killed and resumed once, and under [hold] rotated now and then."""

    def __init__(self, written, design, trouble, random, folder):
        self.written, self.trouble, self.random, self.folder = written, trouble, random, folder
        self.mode = str(random.choice(["filter", "filter", "fused"]))
        self.journal, self.decisions, self.pieces, self.passed = folder / "0", [], [], 0
        self.controller = certify.Controller(
            design, mode=self.mode, replan=True, journal=self.journal
        )
        self.killed_at = random.integers(_length(written))

    def __call__(self, k, measurement):
        random, seen = self.random, measurement[:, 0].copy()
        if self.trouble == "losses":
            seen[random.random(len(seen)) < CHANCE_OF_LOSS] = np.nan
        if k == self.killed_at:
            self.controller = certify.Controller.resume(self.journal)
        if "hold" in self.written.file and k and random.random() < 0.4:
            self.journal = self.folder / str(k)
            self.pieces.append(self.controller.rotate(self.journal))
        if self.mode == "filter":
            lo, hi = self.written.usual_inputs
            wanted = np.clip(lo + (hi - lo) * random.uniform(-0.3, 1.3, len(lo)), lo, hi)
            self.decisions.append(self.controller.filter(seen, wanted))
            self.passed += bool(len(lo) and (self.decisions[-1].input == wanted).all())
        else:
            self.decisions.append(self.controller.step(seen))
        return np.reshape(self.decisions[-1].input, (-1, 1))


def _drive(written, design, trouble, random, folder, tally):
    steps, loop = _length(written), _Loop(written, design, trouble, random, folder)
    scenario = written.draw(random, 1, steps, design=design.certificate["design"])
    gust_at = random.integers(steps)
    if trouble == "gust":
        scenario.disturbances[written.delay + gust_at] *= GUST
    record = written.follow(scenario, loop, steps)
    last = loop.controller.finish(record.measurements[-1][:, 0])
    pieces = [piece.certificate for piece in [*loop.pieces, last]]
    run, faults = certify.check(pieces), [d.fault for d in loop.decisions if d.fault]
    assert certify.check(loop.journal).verdict == last.verdict
    assert not (faults and run.verdict == "certified"), "certified, despite a fault"
    if trouble == "none" or (trouble == "losses" and not faults):
        assert run.verdict == "certified", f"a faithful run is {run.verdict}: {run.reason}"
        _require_kept(written, written.room(record), run.margins)
    elif trouble == "losses":
        assert "lost" in faults[0], f"a false alarm: {faults[0]}"

    # A gust that a sensor's error hides breaks an assumption unseen, and then nothing is promised.
    is_seen = trouble != "gust" or any(d.fault for d in loop.decisions[gust_at + 1 :])
    doubted = [k for k, d in enumerate(loop.decisions) if d.fault]
    if is_seen and all(d.certified for d in loop.decisions[max(doubted, default=0) :]):
        written.step = max(doubted, default=-1)
        inputs = record.inputs
        after = written.room(written.follow(scenario, lambda k, y: inputs[k], steps))
        for name, left in after.items():
            assert left >= -NOISE, f"its inputs were certified, but {name} is broken by {-left}"
        if doubted and written.step >= last.to_dict()["first_step"]:
            assert last.stretches[-1]["certified"], f"a recovery is not confirmed: {last.reason}"
        tally["recovered"] += bool(doubted)
    tally[f"replanned run {run.verdict}"] += 1
    tally["proposals passed"] += loop.passed
    tally["later pieces"] += sum("first" in piece["run"] for piece in pieces)
