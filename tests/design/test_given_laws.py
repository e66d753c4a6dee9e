"""Auditing the controller that the user already has."""

import json

import numpy as np
import pytest
from scipy.linalg import expm
from stock import audited, final, says, scalar
from typer.testing import CliRunner

import certify
from certify.cli import app
from tests.user_simulators import Rig, trial

ANTI_WINDUP = {
    "steps": 60,
    "dt": 0.1,
    "measured": ["y"],
    "states": {"y": [-0.5, 0.5], "v": [-0.1, 0.1]},
    "inputs": {"u": [-3, 3]},
    "disturbances": {"d": [-0.05, 0.05]},
    "ode": {"y": "v", "v": "-1.5*v - y + u + d"},
    "sensors": {"y": 0.002},
    "definitions": {"e": "2 - y", "raw": "4*e + I - 10*(y - slow)"},
    "memory": {
        "I": {"start": 0, "next": "I + 2*dt*(e + u - raw)"},
        "slow": {"start": 0, "next": "(y + slow)/2"},
    },
    "controller": {"u": "clip(raw, -3, 3)"},
    "constraints": {"overshoot": "y <= 2.4", "settled": final("abs(y - 2) <= 0.1")},
}
CRUISE = {
    "steps": 12,
    "dt": 0.25,
    "measured": ["v"],
    "states": {"s": 0, "v": [1.5, 2]},
    "inputs": {"u": [-2, 2]},
    "disturbances": {"w": [-0.1, 0.1]},
    "ode": {"s": "v", "v": "u - 0.1*v^2 + w"},
    "sensors": {"v": 0.01},
    "memory": {"I": {"start": 0, "next": "I + dt*(2 - v)"}},
    "controller": {"u": "clip(2*(2 - v) + I, -2, 2)"},
    "hold": {"v": [1.7, 2.3]},
}


def pid(**changes):
    return certify.Problem.from_dict(ANTI_WINDUP).replace(changes)


def lag_under_pi(gain):
    plant = {"steps": 30, "dt": 0.1, "states": {"x": [0.9, 1.1]}, "ode": {"x": "u - x"}}
    law = {"memory": {"I": {"start": 0, "next": "I + dt*x"}}, "controller": {"u": f"-{gain}*x - I"}}
    limits = {"inputs": {"u": [-np.inf, np.inf]}, "constraints": {"small": "abs(x) <= 3"}}
    return certify.Problem.from_dict(plant | law | limits)


@pytest.mark.parametrize("windup", ["I + 2*dt*(e + u - raw)", "if(abs(raw) <= 3, I + 2*dt*e, I)"])
def test_a_saturating_pid_with_anti_windup_is_certified(windup):
    design = certify.audit(pid(memory={"I": {"next": windup}}))
    found = certify.falsify(design, samples=20)
    assert design.verdict == "certified" and found.escapes == 0
    assert np.abs(certify.run(design).inputs).max() == 3


def test_without_anti_windup_it_overshoots():
    result = certify.audit(
        pid(
            memory={"I": {"next": "I + 2*dt*e"}},
            inputs={"u": [-3, 3]},
            constraints={"overshoot": "y <= 2.1"},
        )
    )
    assert result.verdict == "refuted" and "the given controller fails" in result.reason
    assert certify.audit(pid(constraints={"overshoot": "y <= 2.1"})).verdict == "certified"


def test_a_start_that_is_too_wide_for_one_tube_is_split():
    law = {
        "controller": {"u": "clip(-1.5*x, -0.5, 0.5)"},
        "constraints": {"end": final("abs(x) <= 0.12")},
    }
    design = certify.audit(scalar(steps=8, x=[-2, 2], w=[-0.02, 0.02], **law))
    assert design.verdict == "certified" and len(design.certificate["design"]["cuts"]) > 1


def test_a_gain_that_only_sampling_makes_unstable_is_refuted():
    assert np.abs(np.linalg.eigvals(expm(np.array([[-26, -1], [1, 0]])))).max() < 1
    result = certify.audit(lag_under_pi(25))
    assert result.verdict == "refuted" and result.advice[0].startswith(
        "The sampled loop is unstable"
    )
    assert certify.audit(lag_under_pi(15)).verdict == "certified"


def test_nothing_is_clipped_for_the_user():
    result = certify.audit(pid(controller={"u": "raw"}))
    assert result.verdict == "refuted" and "limit of input 'u'" in result.reason
    assert '(u = "min(max(raw, -3), 3)" under [controller]): tested' in says(result)


def test_a_state_with_no_sensor_is_refused_by_name():
    with pytest.raises(certify.BadInput, match=r"controller\.u: it uses 'v'"):
        pid(definitions={"raw": "4*e - v"})


def test_the_law_holds_its_region_for_ever():
    region = {"y": [1.85, 2.15], "v": [-0.3, 0.3]}
    assert certify.audit(pid(hold=region)).verdict == "certified"
    drooping = pid(
        hold=region, memory={"I": {"next": "0.99*I + 0.0001*e"}}, constraints={"settled": None}
    )
    assert certify.audit(drooping).verdict != "certified"


@pytest.mark.parametrize("time", ["sampled", "continuous"])
def test_a_state_that_nothing_reads_may_drift(time):
    def rate(x, u, w):
        return [x[1], u - 0.1 * x[1] ** 2 + w[0]]

    design = certify.audit(certify.Problem.from_dict(CRUISE | {"time": time}))
    rig, controller = (
        Rig(rate, 0.25, 40, [0, 1.75], [0, 0.25], [0.1], {1: 0.01}),
        certify.Controller(design),
    )
    assert trial(rig, controller, 1).result.verdict == "certified"
    assert trial(rig, controller, 1, error_scale=30).result.verdict != "certified"


@pytest.mark.parametrize("options", [{"replan": True}, {"mode": "filter"}])
def test_no_other_input_is_offered(options):
    with pytest.raises(certify.BadInput, match="only the law under"):
        certify.Controller(audited("cart_pid"), **options)


def test_compare_sets_the_law_beside_our_controller():
    found = certify.compare(pid(steps=45, constraints={"wound": "abs(I) <= 20"}))
    assert "controller" in found.new.problem.to_dict() and found.new.verdict == "certified"
    assert "controller" not in found.old.problem.to_dict() and found.old.verdict == "certified"
    changes = {change.name: change for change in found.changes}
    assert changes["overshoot"].new == found.new.margins["overshoot"]
    assert changes["overshoot"].old == found.old.margins["overshoot"]
    assert changes["wound"].status == "gained"


def test_the_exit_code_of_compare_is_about_the_users_law(tmp_path):
    path = lag_under_pi(25).save(tmp_path / "loop.toml")
    done = CliRunner().invoke(app, ["compare", str(path), "--json"])
    found = json.loads(done.stdout)
    assert done.exit_code == 1 and found["reason"].startswith("your law: ")
    assert (found["old"]["verdict"], found["new"]["verdict"]) == ("certified", "refuted")
    shown = CliRunner().invoke(app, ["compare", "cart_pid"])
    assert shown.exit_code == 0 and "Our margin" in shown.stdout and "Your margin" in shown.stdout


def test_compare_needs_two_things():
    with pytest.raises(certify.BadInput, match="give two to compare"):
        certify.compare("first_order")
