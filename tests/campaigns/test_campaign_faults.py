"""Real schedulers and workers on loopback, some of which are killed."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest
from distributed import LocalCluster
from typer.testing import CliRunner

import certify
from certify.campaigns import cluster, conductor, tasks
from certify.cli import app
from certify.support.launching import child_environment

OPTIONS = {"problem": "double_integrator", "runs": 40, "controller": "cloud"}


@pytest.fixture(scope="module")
def expected():
    design = certify.audit("double_integrator")
    return [certify.run(design, controller="cloud", seed=seed).cost for seed in range(40)]


def assert_each_run_once(found, expected):
    table = found.to_pandas()
    assert (found.verdict, found.runs, found.certified) == ("certified", 40, 40)
    assert list(table["seed"]) == list(range(40)) and list(table["cost"]) == expected


def once_under_way(action):
    """A progress callback that acts once, when some runs are stored and others are out."""

    def progress(message):
        if not progress.acted and 0 < int(re.search(r"(\d+) of 40 runs", message)[1]) < 40:
            progress.acted = True
            action()

    progress.acted = False
    return progress


def scheduler(**options):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    return LocalCluster(scheduler_kwargs={"dashboard": False}, **loopback, **options)


@contextmanager
def stock_worker(address, folder):
    """As a user starts one."""
    options = "--no-nanny --no-dashboard --nthreads 2 --host 127.0.0.1"
    command = [sys.executable, "-m", "dask", "worker", address, *options.split()]
    command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(folder)]
    with subprocess.Popen(command, env=child_environment(), stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_killed_worker_loses_and_repeats_no_run(expected, tmp_path):
    with scheduler(n_workers=0) as running:
        address = running.scheduler_address
        with stock_worker(address, tmp_path) as first, stock_worker(address, tmp_path):
            running.wait_for_workers(2, timeout=120)
            progress = once_under_way(first.kill)
            found = certify.campaign(**OPTIONS, scheduler=address, progress=progress)
            assert progress.acted
        assert running.status.name == "running"  # it is the user's to close
    assert_each_run_once(found, expected)


def test_a_local_cluster_is_on_loopback_and_replaces_its_only_worker(expected):
    me, seen = psutil.Process(), []

    def workers():
        return [p for p in me.children() if "local_worker" in " ".join(p.cmdline())]

    def look_and_kill():
        (worker,) = workers()
        for process in (me, worker):
            seen.extend(c.laddr.ip for c in process.net_connections() if c.status == "LISTEN")
        worker.kill()

    found = certify.campaign(**OPTIONS, workers=1, progress=once_under_way(look_and_kill))
    assert set(seen) == {"127.0.0.1"} and not workers()
    assert_each_run_once(found, expected)


SCRIPT = """
import os, re, signal, psutil, certify

def progress(message):
    if int(re.search(r"(\\d+) of 40 runs", message)[1]) >= 10:
        print([child.pid for child in psutil.Process().children()], flush=True)
        os.kill(os.getpid(), signal.SIGKILL)

certify.campaign(
    "double_integrator", runs=40, controller="cloud", workers=1, out="kept", progress=progress
)
"""


@pytest.fixture(scope="module")
def in_process():
    """A scheduler whose worker is in this process, where a test can make a run fail."""
    with scheduler(n_workers=1, threads_per_worker=2, processes=False) as running:
        yield running.scheduler_address


def test_a_killed_script_leaves_no_worker_and_resumes(expected, tmp_path, in_process):
    (tmp_path / "script.py").write_text(SCRIPT)  # with no `if __name__ == "__main__"`
    ended = subprocess.run(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        env=child_environment() | {"TMPDIR": str(tmp_path)},
        capture_output=True,
        timeout=300,
    )
    assert ended.returncode == -signal.SIGKILL, ended.stderr
    (worker,) = json.loads(ended.stdout)
    with pytest.raises(psutil.NoSuchProcess):
        for _ in range(1200):
            psutil.Process(worker).cwd()  # which raises for a zombie too
            time.sleep(0.1)
    found = certify.campaign(**OPTIONS, scheduler=in_process, out=tmp_path / "kept")
    assert 10 <= found._outcomes.resumed < 40
    assert_each_run_once(found, expected)


def test_a_runs_internal_error_is_raised_and_the_other_runs_are_kept(
    in_process, monkeypatch, tmp_path
):
    from certify.problem import scenarios

    def failing(plant, disturbance, initial, seed, make=scenarios.make_scenario):
        if seed == 5:
            raise RuntimeError("out of luck")
        return make(plant, disturbance, initial, seed)

    options = OPTIONS | {"runs": 64, "scheduler": in_process, "out": tmp_path}
    with monkeypatch.context() as patch:
        patch.setattr(scenarios, "make_scenario", failing)
        with pytest.raises(RuntimeError, match="out of luck") as raised:
            certify.campaign(**options)
    assert "the run with seed 5" in raised.value.__notes__[-1]
    again = certify.campaign(**options)
    assert (again.verdict, again._outcomes.resumed) == ("certified", 63)


def test_the_command_gives_no_verdict_after_an_internal_error(in_process, monkeypatch, tmp_path):
    from certify.problem import scenarios

    monkeypatch.setattr(scenarios, "make_scenario", lambda *_: 1 / 0)
    options = ["--runs", "2", "--scheduler", in_process, "--out", str(tmp_path), "--json"]
    result = CliRunner().invoke(app, ["campaign", "double_integrator", *options])
    assert result.exit_code == 4 and "ZeroDivisionError" in result.stderr
    assert "verdict" not in json.loads(result.stdout)


@pytest.mark.parametrize(
    ("broken", "error"), [("casadi", ImportError), ("distributed", RuntimeError)]
)
def test_a_broken_install_of_local_workers_is_raised(monkeypatch, tmp_path, broken, error):
    (tmp_path / f"{broken}.py").write_text("raise ImportError('a library is damaged')")
    environment = child_environment()
    environment["PYTHONPATH"] = f"{tmp_path}{os.pathsep}{environment['PYTHONPATH']}"
    monkeypatch.setattr("certify.support.children.child_environment", lambda: environment)
    monkeypatch.setattr(cluster, "RESTARTS", 1)
    with pytest.raises(error, match=r"damaged|keep crashing"):
        certify.campaign(**OPTIONS, workers=1)


def test_a_relative_store_stays_put_when_the_folder_changes(in_process, monkeypatch, tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path)
    options = OPTIONS | {"runs": 3, "scheduler": in_process}
    certify.campaign(**options, out="kept", progress=lambda _: os.chdir(elsewhere))
    assert certify.campaign(**options, out=tmp_path / "kept")._outcomes.resumed == 3
    assert not list(elsewhere.iterdir())


def test_workers_of_another_version_are_refused(in_process, monkeypatch):
    monkeypatch.setattr(tasks, "__version__", "0.0.1")
    with pytest.raises(certify.BadInput, match=r"a worker has certify 0\.0\.1"):
        certify.campaign(**OPTIONS, scheduler=in_process)


def test_a_lost_scheduler_ends_the_campaign_with_what_it_has(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    monkeypatch.setattr(conductor, "BATCHES_PER_WORKER", 1)
    with scheduler(n_workers=1, threads_per_worker=1, processes=False) as running:
        progress = once_under_way(running.close)
        found = certify.campaign(**OPTIONS, scheduler=running.scheduler_address, progress=progress)
    assert found.verdict == "inconclusive" and 0 < found.certified < 40
    assert "scheduler was lost" in found.reason


def test_a_scheduler_with_no_workers_is_given_up(monkeypatch):
    monkeypatch.setattr(cluster, "IDLE_SECONDS", 0.2)
    with scheduler(n_workers=0) as running:
        found = certify.campaign(**OPTIONS, scheduler=running.scheduler_address)
    assert (found.verdict, found.certified) == ("inconclusive", 0) and "no worker" in found.reason


def test_an_address_with_no_scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(certify.BadInput, match="no Dask scheduler answers"):
            certify.campaign(**OPTIONS, scheduler=f"127.0.0.1:{reserved.getsockname()[1]}")
