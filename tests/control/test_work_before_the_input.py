"""Behind noisy sensors, the work before an input goes out does not grow with the run."""

import numpy as np
import pytest

import certify
from certify.control import explanation, windows

STEPS = 300


@pytest.fixture(scope="module")
def design():
    """The bias never changes, so a new extreme of its noise revises the whole run."""
    problem = {
        "steps": 3,
        "states": {"x": 0, "bias": [-0.1, 0.1]},
        "inputs": {"u": [-1, 1]},
        "disturbances": {"w": [-0.05, 0.05]},
        "next": {"x": "0.5*x + u + w", "bias": "bias"},
        "sensors": {"x": 0.02, "bias": 0.02},
        "hold": {"x": [-1, 1]},
    }
    return certify.audit(certify.Problem.from_dict(problem))


@pytest.fixture
def fitted(monkeypatch):
    """The length of each window that is fitted."""
    lengths, fit = [], windows.Fitter.fit

    def counting(self, window, *rest, **named):
        lengths.append(len(window.inputs))
        return fit(self, window, *rest, **named)

    monkeypatch.setattr(windows.Fitter, "fit", counting)
    return lengths


class Loop:
    """A controller whose sensor has read the bias as 0.02, then as 0 for a long time."""

    def __init__(self, design, **options):
        self.controller, self.x = certify.Controller(design, mode="cloud", **options), 0.0
        assert all(self.step(bias).explained for bias in [0.02] + [0.01] * STEPS)

    def step(self, bias, jump=0.0):
        decision = self.controller.step([self.x + jump, bias])
        self.x = 0.5 * self.x + decision.input[0]
        return decision


@pytest.mark.parametrize("deadline", [None, 0])
def test_a_plain_fault_is_found_in_a_short_window(design, fitted, deadline):
    loop = Loop(design, deadline=deadline)
    fitted.clear()
    decision = loop.step(0.01, jump=0.5)
    assert not decision.certified and not decision.explained
    assert max(fitted) == explanation.SHORT_WINDOW


def test_a_long_search_follows_the_input_and_raises_no_alarm(design, fitted, tmp_path):
    loop = Loop(design, deadline=0, journal=tmp_path / "run")
    fitted.clear()
    decision = loop.step(-0.015)  # the bias can still be 0.002
    assert decision.certified and not decision.explained
    assert max(fitted) == explanation.SHORT_WINDOW
    later = [loop.step(0.0) for _ in range(STEPS)]
    assert all(decision.certified for decision in later) and later[-1].explained
    assert certify.check(tmp_path / "run").verdict == "certified"


def test_finish_completes_a_long_search(design, tmp_path):
    loop = Loop(design, deadline=0, journal=tmp_path / "run")
    assert not loop.step(-0.015).explained
    assert certify.check(tmp_path / "run").verdict == "inconclusive"
    assert loop.controller.finish().verdict == "certified"
    assert certify.check(tmp_path / "run").verdict == "certified"


def test_a_fault_that_only_a_long_search_finds_is_reported_with_its_own_step(design):
    """No bias is within 0.02 of both the first reading and this one."""
    named = f"at step {STEPS + 1}, an assumption is broken"
    assert named in Loop(design).step(-0.025).fault
    loop = Loop(design, deadline=0)
    assert not loop.step(-0.025).explained
    later = [loop.step(-0.01) for _ in range(STEPS)]
    assert named in later[-1].fault and not any(decision.explained for decision in later)
    loop = Loop(design, deadline=0)
    loop.step(-0.025)
    assert named in loop.controller.finish().reason


def test_a_plain_fault_does_not_wait_for_a_long_search(design):
    loop = Loop(design, deadline=0)
    assert loop.step(-0.015).certified
    assert not loop.step(0.0, jump=0.5).certified


def test_a_revision_reaches_back_over_a_run_of_any_length(design):
    loop = Loop(design)
    assert all(loop.step(bias).certified for bias in np.append(np.full(2000, 0.01), -0.015))
    assert loop.controller.finish().verdict == "certified"
