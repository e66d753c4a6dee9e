"""Seeded random problem files, from their text to each verdict. About two minutes in all."""

from collections import Counter
from dataclasses import replace

import pytest

from proofs_checks import problem, rows
from proofs_checks.steps import Step
from verdicts.files import KINDS
from verdicts.replanning import try_replanning
from verdicts.trials import try_design, try_log

# Consecutive seeds go through every kind of plant, time and method.
ROUNDS = [range(first, first + len(KINDS)) for first in (14, 21, 28)]
# These have the rest of the language, and are quick.
WORDY = (8003, 8008, 8029, 8038, 8046, 8065, 8067, 8079)
# These have few sensors, or a law of their own.
OBSERVED = (10001, 10012, 10040, 10043, 10057)
GIVEN = (10011, 10026, 10033, 10060, 10062, 10088)


@pytest.mark.parametrize("seeds", ROUNDS, ids=str)
def test_no_verdict_on_a_design_disagrees_with_the_reference_simulator(seeds):
    tally = sum((try_design(seed) for seed in seeds), Counter())
    # A checker that proved nothing would agree too.
    assert tally["audit certified"] >= 4 and tally["run"] >= 4
    assert tally["outside certified"] >= 8 and tally["inside inconclusive"] >= 8


@pytest.mark.parametrize("seeds", ROUNDS, ids=str)
def test_no_verdict_on_a_log_disagrees_with_the_reference_simulator(seeds, tmp_path):
    tally = sum((try_log(seed, tmp_path) for seed in seeds), Counter())
    assert tally["whole log certified"] >= 2 and tally["broken log refuted"] >= 5


@pytest.mark.parametrize("seeds", ROUNDS, ids=str)
def test_no_replanned_input_breaks_a_limit_in_the_reference_simulator(seeds, tmp_path):
    tally = sum((try_replanning(seed, tmp_path) for seed in seeds), Counter())
    assert tally["replanned run certified"] >= 6 and tally["proposals passed"] >= 3
    assert tally["recovered"] >= 1


def test_no_verdict_with_memory_lookups_or_jumps_disagrees_with_the_reference(tmp_path):
    tally = sum((try_design(seed) + try_log(seed, tmp_path) for seed in WORDY), Counter())
    for feature in ("prev", "p", "lookups", "jumps", "unlimited"):
        assert tally[f"certified with {feature}"] >= 2
    assert tally["constant parameters"] >= 1 and tally["broken log refuted"] >= 8


def test_no_verdict_with_an_observer_disagrees_with_the_reference(tmp_path):
    tally = sum(map(try_design, OBSERVED), Counter())
    tally += try_replanning(10043, tmp_path)
    assert tally["certified with observer"] >= 3 and tally["certified with outputs"] >= 2
    assert tally["outside certified"] >= 8 and tally["replanned run certified"] >= 2


def test_no_verdict_on_a_given_law_disagrees_with_the_reference():
    tally = sum(map(try_design, GIVEN), Counter())
    for feature in ("controller", "memory", "unmeasured", "outputs"):
        assert tally[f"certified with {feature}"] >= 2
    assert tally["outside certified"] >= 8 and tally["audit refuted"] >= 1


def test_the_trials_catch_a_checker_that_gives_a_law_the_true_state(monkeypatch):
    monkeypatch.setattr(Step, "_read", lambda self, x, errors: list(x))
    try:
        with pytest.raises(AssertionError, match=r"has a margin of|certified, "):
            for seed in GIVEN:
                problem._remembered.cache_clear()
                try_design(seed)
    finally:
        problem._remembered.cache_clear()


def test_a_replanned_run_allows_for_every_input_from_before_the_start(tmp_path):
    tally = sum((try_replanning(seed, tmp_path) for seed in (8057, 8065, 8067)), Counter())
    assert tally["replanned run certified"] >= 3


def test_the_trials_catch_a_checker_that_drops_a_branch_over_its_last_step(monkeypatch):
    """As release 0.1.0 did, for the x of max(x, u) <= 1."""
    whole = rows.Row
    monkeypatch.setattr(rows, "Row", lambda *a, **k: replace(whole(*a, **k), whole_steps=False))
    problem._remembered.cache_clear()
    try:
        with pytest.raises(AssertionError, match=r"has a margin of|certified, "):
            for seed in (seed for seeds in ROUNDS for seed in seeds):
                try_design(seed)
    finally:
        problem._remembered.cache_clear()
