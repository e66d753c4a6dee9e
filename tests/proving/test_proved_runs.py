"""Coq proves the runs that were safe, and none that was unsafe or that the model cannot explain."""

import json
from pathlib import Path

import pytest
from coq_batches import ACCEPTED, needs_coq, outcomes
from stock import METHODS, audited, final, scalar

import certify
from certify.problem.problem import stored_form
from proofs_checks.problem import fingerprint

pytestmark = needs_coq
STORED = Path(__file__).parents[1] / "kernel" / "stored"
NOT_COVERED = {
    "continuous_hold_run": "continuous time",
    "continuous_run": "continuous time",
    "replanned_flow": "continuous time",
    "sticky_flow": "continuous time",
    "later_piece": "a later piece",
    "memory_piece": "a later piece",
    "recovered_steps": "a fault or a lapse",
}
ARRIVE = {"c": final("abs(x) <= 0.5")}


def refused(cases):
    """By name, the outcome of each case that Coq does not accept."""
    found = zip(cases, outcomes(list(cases.values())), strict=True)
    return {name: outcome for name, outcome in found if outcome != ACCEPTED}


def test_every_stored_run_is_proved_or_named_as_not_covered():
    stored = {path.stem: json.loads(path.read_text()) for path in STORED.glob("v[12]/*.json")}
    found = refused({name: each for name, each in stored.items() if "run" in each})
    assert found.keys() == NOT_COVERED.keys()
    assert all(
        "NotCovered" in found[name] and why in found[name] for name, why in NOT_COVERED.items()
    )


def test_a_fused_run_of_the_pendulum_is_proved(tmp_path):
    proof = certify.prove(certify.run(audited("pendulum"), disturbance="vertex"), out=tmp_path)
    assert proof.verdict == "certified", proof.reason
    assert "run_is_safe" in proof.statement


def live(problem, lost=(), count=5, ends_on_input=False):
    controller, x = certify.Controller(problem, replan=bool(lost)), 0.0
    for k in range(count):
        x += controller.step([None if k in lost else x]).input[0] + 0.05
    return controller.finish() if ends_on_input else controller.finish([x])


def test_runs_of_every_kind_are_proved():
    noisy = scalar(x=[-0.3, 0.3], sensors={"x": 0.05}, rates={"u": 0.8}, constraints=ARRIVE)
    late = scalar("x + 0.1*sin(x) + u + w", x=[0, 1], cloud={"delay_steps": 2}, constraints=ARRIVE)
    held = scalar("1.1*x + u + w", steps=2, hold={"x": [-0.5, 0.5]})
    remembering = scalar("x + u + 0.01*prev(u) + w", constraints=ARRIVE)
    relay = scalar(controller={"u": "if(3*x > 0.15000000000000002, -0.1, 0.01)"})
    results = {
        name: certify.run(audited(name), disturbance="vertex")
        for name in ("first_order", "cart_pid", "reactor_thermometer")
    }
    results |= {
        "sensor error": certify.run(noisy, disturbance="vertex"),
        "a delay": certify.run(late),
        "a delay, at the corners": certify.run(late, disturbance="vertex"),
        "past step N": certify.run(held, further_steps=4),
        "ends on an input": live(remembering, count=3, ends_on_input=True),
        "no step at all": live(scalar(), count=0),
        "on the jump of a given law": live(relay),
    }
    for method in METHODS:
        problem = scalar(method=method, constraints={"c": "abs(x) <= 0.95"})
        results[f"lost samples, {method}"] = live(problem, lost=(0, 2, 3))
    assert {result.verdict for result in results.values()} == {"certified"}
    assert refused({name: result.certificate for name, result in results.items()}) == {}


def by_hand(states, inputs, source="local", **tables):
    """A run of x+ = x + u + w, with |w| <= 0.1. The plan is u = -x/2, over two steps."""
    tables = {"steps": 2, "x": [-1, 1], "constraints": ARRIVE} | tables
    problem = stored_form(scalar(**tables))
    samples = [{"state": [x]} for x in states]
    for before, after, u in zip(samples, samples[1:], inputs, strict=False):
        before["action"] = {"input": [u], "source": source}
        after["disturbance"] = [after["state"][0] - before["state"][0] - u]
    plan = {"states": [[0]] * 3, "inputs": [[0]] * 2, "gains": [[[-0.5]]] * 2}
    return {
        "format": "certify-certificate",
        "version": 2,
        "verdict": "certified",
        "claims": {},
        "problem": problem,
        "problem_sha256": fingerprint(problem),
        "design": {"allowance": {"states": [1e-9], "inputs": [1e-9]}, "plan": plan},
        "run": {"controller": "fused", "samples": samples},
    }


def blurred(limit):
    """From 0.6 at most, the plan leads to 0.425 at most: its own sensor error adds 0.025."""
    return by_hand(
        [1, 0.55], [-0.5], sensors={"x": 0.05}, constraints={"c": final(f"x <= {limit}")}
    )


def with_another_plan(gain):
    certificate = by_hand([1, 1], [0])
    plan = {"states": [[0], [0]], "inputs": [[0]], "gains": [[[gain]]]}
    certificate["run"]["samples"][0]["action"]["replan"] = {"steps": 2, "plan": plan}
    return certificate


# A run that is proved, one just beside it that is not, and where the proof of that one stops.
PAIRS = {
    "a start": ([1], [], {}, [1.001], [], "0 Unexplained"),
    "a measurement": ([1, 0.599], [-0.5], {}, [1, 0.601], [-0.5], "1 Unexplained"),
    "an input that did not lead there": ([1, 0.5], [-0.5], {}, [1, 0.5], [-0.7], "1 Unexplained"),
    "an input's limit": ([1, 0], [-1], {}, [1, 0], [-1.001], "0 Law"),
    "a rate": (
        [1, 0.5, 0.2],
        [-0.5, -0.201],
        {"rates": {"u": 0.301}},
        [1, 0.5, 0.25],
        [-0.5, -0.198],
        "1 Rate",
    ),
    "a lucky first input": ([1, 0.61], [-0.301], {}, [1, 0.61], [-0.299], "0 (Constraint"),
    "a lucky last input": (
        [1, 0.5, 0.31],
        [-0.5, -0.101],
        {},
        [1, 0.5, 0.31],
        [-0.5, -0.099],
        "1 (Constraint",
    ),
    "a step too many": ([0, 0, 0], [0, 0], {}, [0, 0, 0, 0], [0, 0, 0], "2 Unexplained"),
}


@pytest.mark.parametrize("source", ["local", "cloud"])
def test_a_run_just_past_safe_is_not_proved_whatever_its_source_says(source):
    good, bad, stops = {}, {}, {}
    for name, (states, inputs, tables, other_states, other_inputs, stop) in PAIRS.items():
        good[name] = by_hand(states, inputs, source, **tables)
        bad[name], stops[name] = by_hand(other_states, other_inputs, source, **tables), stop
    found = refused({(name, kind is good): kind[name] for kind in (good, bad) for name in kind})
    assert found.keys() == {(name, False) for name in bad}
    assert all(found[name, False].startswith(f"Stopped {stops[name]}") for name in bad), found


def test_neither_a_moved_limit_nor_an_unsafe_backup_is_proved():
    cases = {
        "sensor error": blurred(0.426),
        "sensor error, moved": blurred(0.424),
        "a state": by_hand([1], [], constraints={"c": "x <= 1"}),
        "a state, moved": by_hand([1], [], constraints={"c": "x <= 0.999"}),
        "a replan": with_another_plan(-0.64),
        "a replan, unsafe": with_another_plan(-0.63),
    }
    found = refused(cases)
    assert found.keys() == {name for name in cases if "," in name}
    assert all("Constraint" in outcome for outcome in found.values())
