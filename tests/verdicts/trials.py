"""One random file's verdicts, each held against what the reference simulator reaches.

A trial raises `AssertionError` at a wrong verdict. It returns a tally of what it saw, by which a
test can tell that it tried something.
"""

import re
from collections import Counter
from contextlib import contextmanager
from copy import deepcopy

import numpy as np

import certify
from certify.results.issuing import issue
from verdicts.files import random_file
from verdicts.reference import Scenario, Written, law_of

TRAJECTORIES = 48
HELD_STEPS = 6
NOISE = 1e-6  # the reference simulator's own error
HAIR = 1e-4  # how far inside or outside a limit is put, where the verdict must follow
ROOM = 0.1  # how far outside it is put for a tube, which is wider than any batch of trajectories


@contextmanager
def _about(*texts):
    try:
        yield
    except Exception as error:
        error.add_note("\n".join(texts))
        raise


def _length(written):
    return written.steps + HELD_STEPS * ("hold" in written.file)


def _reached(written, design, random):
    steps = _length(written)
    scenario = written.draw(random, TRAJECTORIES, steps, design=design)
    return written.room(written.follow(scenario, law_of(design, written), steps))


def _moved(file, room, changes):
    """The file with some limits so far past what was reached. None if that is no valid limit."""
    limits = {name: file.limits[name] - room[name] + gap for name, gap in changes.items()}
    least = {name: -np.inf if name.startswith("c") else 0.06 for name in limits}
    return file.text(**limits) if all(limits[name] > least[name] for name in limits) else None


def try_design(seed, replan=False):
    """Audits a roomy file, then moves each limit against that plan.

    With `replan` the planner gets tight files too. That is slow, since it fails on many.
    """
    file, random, tally = random_file(seed), np.random.default_rng(seed), Counter()
    result, room = _audit(file.text(), random, tally)
    if room is None:
        return tally
    tally.update(f"certified with {feature}" for feature in file.uses)
    for name in room:
        for gap in (-HAIR, ROOM):
            if text := _moved(file, room, {name: gap}):
                _put_plan(text, result.certificate["design"], gap, random, tally)
    if not replan:
        return tally
    constraints = [name for name in room if name.startswith("c")]
    gaps = dict.fromkeys(constraints, ROOM) | {random.choice(constraints): -HAIR}
    _audit(_moved(file, room, gaps), random, tally)
    _audit(_moved(file, room, dict.fromkeys(constraints, ROOM)), random, tally)
    return tally


def _designed(text, random):
    """The planner holds parameters constant only when it must, so at times that is done here."""
    written, problem = Written(text), certify.Problem.from_text(text)
    result = certify.audit(problem)
    design, count = result.certificate.get("design", {}), len(written.uncertain)
    is_open = result.verdict == "certified" and not {"split", "constant_parameters"} & set(design)
    if not (count and is_open and random.random() < 0.6):
        return result
    design = deepcopy(design) | {"constant_parameters": True}
    by_state = {
        "allowance": {"states": 1, "start": 1, "tolerance": 1},
        "plan": {"states": 1, "gains": 1},
        "hold": {"state": 1, "gain": 1, "faces": 2, "edges": 2},
    }
    for section in by_state.keys() & design.keys():
        for key in by_state[section].keys() & design[section].keys():
            values, axes = np.array(design[section][key]), by_state[section][key]
            widths = [(0, 0)] * (values.ndim - axes) + [(0, count)] * axes
            design[section][key] = (np.pad(values, widths) if values.size else values).tolist()
    design["allowance"]["states"][-count:] = [1e-9] * count
    return issue(problem._data, {"design": design})


def _audit(text, random, tally):
    """The result, and for a certified one each limit's room under its plan."""
    written, room = Written(text), None
    with _about(text):
        result = _designed(text, random)
        tally[f"audit {result.verdict}"] += 1
        tally["constant parameters"] += "constant_parameters" in result.certificate.get(
            "design", {}
        )
        assert certify.check(result.certificate).verdict == result.verdict
        if result.verdict == "certified":
            room = _reached(written, result.certificate["design"], random)
            _require_kept(written, room, result.cloud_margins)
            _drive(written, result, random, tally)
        elif result.verdict == "refuted":
            _require_broken(written, result.certificate, random)
    return result, room


def _require_kept(written, room, margins):
    for name, left in room.items():
        assert left >= -NOISE, f"certified, but {name} is broken by {-left}"
    for name, proved in margins.items():
        reached = room.get(name, np.inf) + written.margins[name]
        assert proved <= reached + NOISE, f"{name} has a margin of {proved}, but {reached} is met"


def _put_plan(text, design, gap, random, tally):
    """The checker alone, on a plan that the planner had no chance to move away from the limit."""
    written = Written(text)
    can_be_cut = written.file.get("method") != "lipschitz" and not written.delay
    if can_be_cut and random.random() < 0.3:
        design = design | {"cuts": [0, -1, len(written.states) - 1, -1, -1]}
        tally["cells"] += 1
    with _about(text):
        result = issue(certify.Problem.from_text(text)._data, {"design": design})
        assert gap > 0 or result.verdict != "certified", "certified, past a limit that is broken"
        tally[f"{'outside' if gap > 0 else 'inside'} {result.verdict}"] += 1


def _require_broken(written, certificate, random):
    """A counterexample breaks its limit: under the plan, or under whatever inputs we try."""
    found, count = certificate["counterexample"], 16
    d, steps = len(written.disturbances), min(found["step"] + 1, written.steps)
    rows = np.array(found["disturbances"], dtype=float)
    w = rows.reshape(len(rows), rows.shape[1] // d if d else 1, d, 1)
    errors = np.array(found.get("errors", np.zeros((found["step"] + 1, len(written.measured)))))
    scenario = Scenario(
        np.tile(np.reshape(found["start"], (-1, 1)), count),
        np.concatenate([w, w[-1:]]),
        np.vstack([errors, errors[-1:]])[..., None],
        np.reshape(found.get("memory", []), (-1, 1)),
    )
    lo, hi = written.usual_inputs[..., None]

    def any_inputs(k, measurement):
        return lo + (hi - lo) * np.clip(random.uniform(-1, 2, (len(lo), count)), 0, 1)

    of_plan = found["refutes"] == "plan" or "controller" in written.file
    law = law_of(certificate.get("design"), written) if of_plan else any_inputs
    record, name = written.follow(scenario, law, steps), found["constraint"]
    key = next(key for key in (name, f"range_{name}", f"hold_{name}") if key in record.slack)
    left = np.max(record.slack[key]) - written.margins.get(name, 0)
    assert left < NOISE, f"refuted, but {name} is kept with {left} to spare"


def _drive(written, design, random, tally):
    """The live controller, on a plant that keeps to the problem: no alarm, and no limit broken."""
    controller, steps = certify.Controller(design), _length(written)

    def law(k, measurement):
        u = np.reshape(controller.step(measurement[:, 0]).input, (-1, 1))
        if "controller" in written.file:
            assert np.allclose(u, written.given_law(k, measurement), atol=NOISE), "another law"
        return u

    scenario = written.draw(random, 1, steps, design=design.certificate["design"])
    record = written.follow(scenario, law, steps)
    run, room = controller.finish(record.measurements[-1][:, 0]), written.room(record)
    assert run.verdict == "certified", f"a faithful run is {run.verdict}: {run.reason}"
    _require_kept(written, room, design.margins)
    _require_kept(written, room, run.margins)
    tally["run"] += 1


def try_log(seed, folder):
    """Replays an exact log against limits on both sides of it, whole and with rows lost."""
    file, random, tally = random_file(seed), np.random.default_rng(seed), Counter()
    written = Written(file.text())
    if written.file.keys() & {"measured", "controller"}:
        return tally
    steps = _length(written)
    lo, hi = written.usual_inputs[..., None]
    scenario = written.draw(random, 1, steps, parts=1)
    record = written.follow(scenario, lambda k, y: random.uniform(lo, hi), steps, as_log=True)
    room = written.room(record)
    kept = {name: max(HAIR, 0.07 - file.limits[name] + room[name]) for name in room}
    if written.continuous:  # a sample may prove a breach in the instant before it
        between = written.room(written.follow(scenario, lambda k, y: record.inputs[k], steps))
        kept = {name: gap + max(room[name] - between[name], 0) for name, gap in kept.items()}
    whole = list(range(steps + 1))
    unknown = r"\b(w" + "|p" * bool(written.uncertain) + "|prev" * _has_open_past(written) + r")\b"
    unrecorded = any(re.search(unknown, inequality.slack) for inequality in written.inequalities)
    decidable = not (unrecorded or written.continuous or "sensors" in written.file)
    decidable &= "jumps" not in file.uses  # a search need not find the side that was taken

    def replayed(gaps, rows):
        text, log = _moved(file, room, gaps), _log(written, record, rows)
        (folder / "log.csv").write_text(log)
        with _about(text, log):
            result = certify.replay(certify.Problem.from_text(text), folder / "log.csv")
            broken = min(gaps.values()) < 0
            wrong = "certified" if broken else "refuted"
            assert result.verdict != wrong, f"{result.verdict}: {result.reason}"
            if decidable and rows == whole:
                assert result.verdict != "inconclusive", result.reason
            assert rows == whole or result.verdict != "certified", "certified, with rows lost"
        kind = "broken" if broken else "whole" if rows == whole else "lossy"
        tally[f"{kind} log {result.verdict}"] += 1

    replayed(kept, whole)
    most = 2 if written.continuous else None  # continuous logs are slow
    for name in random.permutation(list(room))[:most]:
        if _moved(file, room, {name: -HAIR}):
            replayed(kept | {name: -HAIR}, whole)
    if steps >= 3:
        first = random.integers(2, steps)
        replayed(kept, whole[:first] + whole[random.integers(first + 1, steps + 1) :])
    return tally


def _has_open_past(written):
    return any(isinstance(value, list) for value in written.file.get("previous", {}).values())


def _log(written, record, rows):
    lines = [",".join(["time", *written.states, *written.inputs])]
    for k in rows:
        applied = record.inputs[k][:, 0].tolist() if k < len(record.inputs) else None
        cells = [round(k * written.dt, 9), *record.measurements[k][:, 0].tolist()]
        cells += [""] * len(written.inputs) if applied is None else applied
        lines.append(",".join(map(str, cells)))
    return "\n".join(lines) + "\n"
