"""`replan=True`: a filter with room, recovery, lost samples and the deadline."""

import itertools

import numpy as np
import pytest
from real_plants import cart, cart_pid, drive, filtered_room, room
from stock import METHODS, final, scalar
from typer.testing import CliRunner

import certify
from certify.cli import app
from certify.control import guard, replanning
from certify.planning import ipopt


def test_the_filter_passes_the_rooms_safe_proposals_and_no_other():
    controller, tally = certify.Controller(room(), mode="filter", replan=True), []
    for seed in range(4):
        result, proposals = filtered_room(controller, seed)
        assert result.verdict == "certified" and "declared margin" in result.assumptions[-1]
        tally += proposals
    safe = [passed for is_safe, passed in tally if is_safe]
    assert np.mean(safe) >= 0.8 and len(safe) < len(tally)
    assert not any(passed for is_safe, passed in tally if not is_safe)


def test_a_refused_proposal_is_moved_only_as_far_as_it_must_be():
    controller = certify.Controller(room(), mode="filter", replan=True)
    temperature = 18.0
    for _ in range(6):
        temperature = 0.9 * temperature + 1 + controller.filter([temperature], [3]).input[0] + 0.2
    assert 22.95 < temperature <= 23


def test_a_pid_that_is_safe_passes_on_the_real_cart():
    controller = certify.Controller(cart(), mode="filter", replan=True)
    found = drive(cart(), controller, 0, propose=cart_pid)
    assert found.result.verdict == "certified" and found.passed >= 23
    assert certify.check(found.result.certificate).verdict == "certified"


def test_without_the_option_no_step_leaves_the_tube():
    found = drive(cart(), certify.Controller(cart(), mode="filter"), 0, propose=cart_pid)
    assert "replan" not in str(found.result.certificate["run"]) and found.passed < 5


def test_the_declared_margin_is_kept():
    limit = {"c": {"require": "x <= 1", "margin": 0.3}}
    controller = certify.Controller(scalar(constraints=limit), mode="filter", replan=True)
    assert controller.filter([0.0], [1.0]).input[0] == pytest.approx(0.59, abs=0.011)


@pytest.mark.parametrize("mode", ["fused", "cloud"])
def test_after_a_gust_decisions_are_certified_again_and_the_cart_arrives(mode):
    found = drive(cart(), certify.Controller(cart(), mode=mode, replan=True), 1, gust={8: 5})
    at_gust = found.decisions[9]
    assert at_gust.recovered and at_gust.certified and not at_gust.explained
    assert [k for k, d in enumerate(found.decisions) if d.fault] == [9]
    assert abs(found.states[-1, 0] - 3) <= 0.1
    for result in (found.result, certify.check(found.result.certificate)):
        assert result.verdict != "certified" and "steps 0 to 8, 9 to 25" in result.reason
        assert [s["certified"] for s in result.stretches] == [True, False, True]
        assert result.stretches[1]["cause"].endswith(at_gust.fault)


def test_where_no_plan_is_safe_the_fallback_steers_back_until_one_is():
    problem = scalar(steps=8, constraints={"c": "abs(x) <= 1"})
    controller, x, decisions = certify.Controller(problem, replan=True), 3.5, []
    for _ in range(8):
        decisions.append(controller.step([x]))
        x += decisions[-1].input[0]
    assert [d.certified for d in decisions] == [False] * 2 + [True] * 6
    assert decisions[0].input[0] == pytest.approx(-1, abs=1e-3)
    assert "outside the initial set" in decisions[1].fault
    assert controller.finish([x]).stretches[-1] == {
        "first": 2, "last": 8, "certified": True, "cause": None,
    }  # fmt: skip


def test_under_hold_it_recovers_into_the_held_set():
    problem = scalar("1.1*x + u + w", steps=2, hold={"x": [-0.5, 0.5]}, rates={"u": 1})
    controller, x, decisions = certify.Controller(problem, replan=True), 0.0, []
    for k in range(14):
        decisions.append(controller.step([x]))
        x = 1.1 * x + decisions[-1].input[0] + (2.0 if k == 4 else 0.0)
    assert not decisions[5].certified and all(d.certified for d in decisions[8:])
    assert abs(x) < 0.2 and controller.finish([x]).stretches[-1]["certified"]


@pytest.mark.parametrize("lost", [[np.nan], [None], np.ma.masked_all(1)])
@pytest.mark.parametrize("method", METHODS)
def test_a_lost_sample_is_no_fault_while_an_input_can_be_proved(lost, method):
    problem = scalar(steps=9, method=method, constraints={"c": "abs(x) <= 0.95"})
    controller, x = certify.Controller(problem, replan=True), 0.0
    for k in range(9):
        decision = controller.step(lost if k in (0, 3, 4, 5) else [x])
        assert decision.certified and decision.fault is None
        x += decision.input[0] + 0.1
    assert controller.finish([x]).verdict == "certified"


def test_losses_end_in_a_fault_once_the_plant_may_be_anywhere():
    controller = certify.Controller(scalar(constraints={"c": "abs(x) <= 0.35"}), replan=True)
    decisions = [controller.step([x]) for x in (0.0, None, None, None, 0.2)]
    assert [d.certified for d in decisions] == [True, True, True, False, True]
    assert "was lost" in decisions[3].fault


def test_a_gust_during_a_loss_is_still_found():
    controller = certify.Controller(scalar(constraints={"c": "x <= 5"}), mode="cloud", replan=True)
    x = sum(controller.step([seen]).input[0] for seen in (0.0, None))
    assert "no allowed disturbance" in controller.step([x + 0.21]).fault


def test_lost_samples_on_the_real_cart():
    found = drive(cart(), certify.Controller(cart(), replan=True), 0, lost=(3, 9, 10))
    assert found.result.verdict == "certified" and np.abs(found.states[:, 1]).max() <= 1.2


def test_a_design_that_is_split_into_cells_has_room_too():
    design = certify.audit(scalar(x=[-0.5, 0.5], constraints={"c": final("abs(x) <= 0.3")}))
    split = design.certificate | {"verdict": "inconclusive", "claims": {}}
    split = certify.results.issuing.sealed(
        split | {"design": split["design"] | {"cuts": [0, -1, -1]}}
    )
    for replan in (False, True):
        controller = certify.Controller(split, mode="filter", replan=replan)
        assert (controller.filter([0.4], [0.9]).input[0] == 0.9) == replan
        assert controller.finish().verdict == "certified"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("replan", [False, True])
def test_with_no_time_the_filter_searches_nothing_and_the_plans_input_goes_out(method, replan):
    problem = scalar(method=method, constraints={"c": "abs(x) <= 5"})
    hurried = certify.Controller(problem, mode="filter", replan=replan, deadline=0)
    decision = hurried.filter([0.0], [0.5])
    assert decision.certified and decision.source == "cloud"


@pytest.mark.parametrize("ticks", range(1, 60, 6))
def test_wherever_the_deadline_falls_the_input_is_certified(monkeypatch, ticks):
    """The clock moves on by one at each look, so the search ends at every stage in turn."""
    controller = certify.Controller(room(), mode="filter", replan=True, deadline=ticks)
    clock = itertools.count()
    for module in (
        certify.control.controller,
        certify.control.guarded_fusion,
        guard,
        replanning,
        ipopt,
    ):
        monkeypatch.setattr(module, "perf_counter", lambda: next(clock))
    assert controller.filter([17.0], [0.0]).certified
    assert next(clock) <= ticks + 6 and controller.finish().verdict == "certified"


def test_the_command_line_can_try_a_start_outside_the_range(tmp_path):
    path = scalar(constraints={"c": final("abs(x) <= 0.2")}).save(tmp_path / "p.toml")
    words = ["run", str(path), "--initial", "x=2", "--out", str(tmp_path)]
    assert CliRunner().invoke(app, words).exit_code == 2
    done = CliRunner().invoke(app, [*words, "--replan"])
    assert done.exit_code == 3 and "Steps 0 to 5: certified" in done.stdout


@pytest.mark.parametrize("y", [-1.0, 1.0])
def test_in_continuous_time_a_lost_start_counts_in_the_margin_between_samples(y):
    """x peaks at 2 y / pi between the samples, and is back at the next one."""
    tables = {"steps": 1, "dt": 1, "time": "continuous", "constraints": {"c": "abs(x) <= 1"}}
    tables |= {"states": {"x": 0, "y": [-1, 1]}, "inputs": {"u": [-1, 1]}}
    problem = certify.Problem.from_dict(tables | {"ode": {"x": "2*y*cos(pi*t)", "y": "u"}})
    controller = certify.Controller(problem, mode="cloud", replan=True)
    u = controller.step([0.0, None]).input[0]
    result = controller.finish([-4 * u / np.pi**2, y + u])
    assert result.verdict == "certified" and result.margins["c"] <= 1 - 2 / np.pi
    assert any("unless it is lost" in line for line in result.assumptions)


def test_finish_may_find_a_fault_that_a_paused_search_was_still_after():
    problem = scalar("x + w", steps=60, u=None, w=(-0.01, 0.01), sensors={"x": 0.2}, x=[-1, 1])
    for steps in range(38, 46):
        controller = certify.Controller(problem, replan=True, deadline=0)
        for k in range(steps):
            controller.step([0.02 * k])  # too steep, but only over some forty steps
        assert (controller.finish().verdict == "certified") == (steps <= 41)
