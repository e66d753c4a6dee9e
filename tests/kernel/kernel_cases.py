"""Problems and certificates made by hand, with no planner, and the stored certificates."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from certify.results.switching import require_true_account
from proofs_checks.check import examine
from proofs_checks.problem import fingerprint
from proofs_checks.verdict import Unproved

STORED = Path(__file__).parent / "stored" / "v1"
FILES = {path.stem: path for path in sorted(STORED.parent.glob("v[0-9]/*.json"))}
NAMES = sorted(FILES)
METHODS = ("feedback", "lipschitz")
RANGE_TABLES = ("states", "inputs", "disturbances", "parameters", "hold", "previous")


def stored(name):
    return json.loads(FILES[name].read_text())


def ranges(table):
    ends = {name: v if isinstance(v, tuple) else (v, v) for name, v in table.items()}
    return [{"name": name, "low": str(lo), "high": str(hi)} for name, (lo, hi) in ends.items()]


def problem(require=None, at="final", margin=0, **tables):
    """x+ = x + u + w over one step, unless `tables` say otherwise. Its one constraint is "c"."""
    found = {
        "steps": 1,
        "method": "feedback",
        "states": {"x": (-1, 1)},
        "inputs": {"u": (-1, 1)},
        "disturbances": {"w": (-0.1, 0.1)},
        "ode" if "ode" in tables else "next": {"x": "x + u + w"},
    } | tables
    if require:
        found["constraints"] = [
            {"name": "c", "require": [require], "at": at, "margin": str(margin)}
        ]
    return {key: ranges(v) if key in RANGE_TABLES else v for key, v in found.items()}


def plan(task, states=0.0, inputs=0.0, gain=None, first=0):
    """Numbers are repeated over the steps, and a flat list gives one for each step."""
    steps, n, m = task["steps"] - first, len(task["states"]), len(task["inputs"])

    def filled(values, *sizes):
        values = np.array(values, dtype=float)
        return np.broadcast_to(values[:, None] if values.ndim == 1 else values, sizes).tolist()

    found = {"states": filled(states, steps + 1, n), "inputs": filled(inputs, steps, m)}
    return found if gain is None else found | {"gains": filled(gain, steps, m, n)}


def design(task, states=0.0, inputs=0.0, gain=None, allowance=1e-9, **more):
    found = {
        "allowance": {key: [allowance] * len(task[key]) for key in ("states", "inputs")},
        "plan": plan(task, states, inputs, gain),
    }
    if task["method"] == "lipschitz":
        found["split"] = {"covers": {}, "pairs": {}}
    return {key: value for key, value in (found | more).items() if value is not None}


def held(radius, gain=-1.0, period=1, state=0.0, input=0.0):
    """The hold record of an interval."""
    sets = {"faces": [[1 / radius]], "edges": [[radius]]}
    return {"state": [state], "input": [input], "gain": [[gain]], "period": period} | sets


def draft(task, **sections):
    header = {"format": "certify-certificate", "version": 2, "verdict": "inconclusive"}
    return header | {"claims": {}, "problem_sha256": fingerprint(task), "problem": task} | sections


def audit(task, *parts, **more):
    return examine(draft(task, design=design(task, *parts, **more)))


def sample(x, u=None, w=None, source="cloud", true=None, **action):
    """`w` is the disturbance that led here, and `u` the input that follows."""
    found = {"state": [x]} | ({} if w is None else {"disturbance": [w]})
    found |= {} if true is None else {"true_state": [true]}
    return found if u is None else found | {"action": {"input": [u], "source": source} | action}


def run(task, record, *samples, controller="fused", **more):
    section = {"controller": controller, "samples": list(samples)} | more
    return examine(draft(task, design=record, run=section))


def accounted(finding):
    """The kernel's finding on a run, and then the check of its policy and its stated costs."""
    try:
        if finding.verdict == "certified":
            require_true_account(finding.run)
    except Unproved as failure:
        return replace(finding, verdict="inconclusive", reason=str(failure))
    return finding


def certified(finding):
    assert finding.verdict == "certified", finding.reason
    return finding


def unproved(finding, why):
    assert finding.verdict == "inconclusive", finding.reason
    assert why in finding.reason


def refuted(finding, why):
    assert finding.verdict == "refuted", finding.reason
    assert why in finding.reason


def tight(find, limit, why, inward=1, gap=1e-4):
    """`find(value)` is certified just inside the true limit, and unproved just outside it."""
    certified(find(round(limit + inward * gap, 9)))
    unproved(find(round(limit - inward * gap, 9)), why)


def places(value, path=()):
    """The path of every value inside a JSON value."""
    members = value.items() if isinstance(value, dict) else enumerate(value)
    for key, member in members:
        yield (*path, key)
        if isinstance(member, dict | list):
            yield from places(member, (*path, key))


def holder(value, path):
    for key in path[:-1]:
        value = value[key]
    return value
