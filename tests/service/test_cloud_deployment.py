"""A controller in a user's own loop, with the planner in another process."""

import json
import signal
import subprocess
import sys

import numpy as np
from typer.testing import CliRunner

import certify
from certify.cli import app
from certify.support.launching import child_environment


def pendulum_step(state, force, push, gust, dt=0.1):
    def slope(x):
        _, dz, theta, dtheta = x
        sin, cos = np.sin(theta), np.cos(theta)
        ddz = (force + push - 10 * dz - 0.5 * dtheta**2 * sin + 9.81 * sin * cos) / (1 + sin**2)
        return np.array([dz, ddz, dtheta, (ddz * cos + 9.81 * sin) / 0.5 + gust])

    k1 = slope(state)
    k2 = slope(state + dt / 2 * k1)
    k3 = slope(state + dt / 2 * k2)
    return state + dt / 6 * (k1 + 2 * k2 + 2 * k3 + slope(state + dt * k3))


def check(*arguments):
    result = CliRunner().invoke(app, ["check", *map(str, arguments), "--json"])
    return result.exit_code, json.loads(result.stdout)


def test_the_pendulum_outlives_its_service(start_service, monkeypatch, tmp_path):
    monkeypatch.setenv("CERTIFY_CLOUD_TIMEOUT", "300")
    with start_service("--workers", "1") as service:
        controller = certify.Controller("pendulum", cloud=service.url)
        random, state = np.random.default_rng(0), np.array([0.004, 0, 0.603, -0.002])
        for k in range(30):
            if k == 10:
                service.process.kill()
            decision = controller.step(state)
            assert decision.certified
            push, gust = random.uniform(-0.5, 0.5), random.uniform(-0.25, 0.25)
            state = pendulum_step(state, decision.input[0], push, gust)
    result = controller.finish(state)
    assert service.url in result.certificate["notes"]["cloud"]
    assert "came from" in result.certificate["notes"]["cloud"]
    code, found = check(result.save(tmp_path / "run.json"), "--problem", "pendulum")
    assert (code, found["verdict"]) == (0, "certified")
    assert len(found["trajectory"]["inputs"]) == 30 and abs(state[2]) <= 0.1


LOOP = """
import sys
import certify

controller = certify.Controller("double_integrator", journal=sys.argv[1])
position, speed = -5, -2
for k in range(9):
    u = float(controller.step([position, speed]).input[0])
    print(u, flush=True)
    input()  # the next sample
    position, speed = position + speed + 0.5 * u + 0.03, speed + u - 0.08
"""


def test_a_killed_controller_leaves_a_certificate_of_every_input_it_gave(tmp_path):
    journal = tmp_path / "run.journal"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", LOOP, str(journal)]
    with subprocess.Popen(command, env=child_environment(), **pipes) as process:
        print("\n" * 3, file=process.stdin, flush=True)
        applied = [[float(process.stdout.readline())] for _ in range(5)]
        process.kill()
    assert process.returncode == -signal.SIGKILL
    code, found = check(journal, "--problem", "double_integrator")
    assert (code, found["verdict"]) == (0, "certified")
    assert found["trajectory"]["inputs"] == applied

    journal.write_bytes(journal.read_bytes()[:-20])  # as if the kill had come within a write
    code, found = check(journal)
    assert code == 0 and found["trajectory"]["inputs"] == applied[:-1]
