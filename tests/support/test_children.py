"""The one way in which certify starts a process, tried on a small child of the tests' own."""

import os
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from certify.support.children import Child, ChildDied
from certify.support.launching import TOKEN_VARIABLE, child_environment

PATIENCE = 60  # seconds, on a busy machine
CHILD = """
import os, time
from certify.support.children import Parent

def answer(request):
    print("a solver's chatter", flush=True)
    if request == b"sleep":
        time.sleep(600)
    if request == b"crash":
        raise RuntimeError("on purpose")
    if request.startswith(b"$"):
        return os.environ.get(request[1:].decode(), "unset").encode()
    return request[::-1]

Parent().serve(answer)
"""
UNGUARDED_SCRIPT = """
import os, signal, psutil
from certify.support.children import Child

child = Child("small_child")
child.ask(b"ready?").result()
child.ask(b"sleep")
print(*(process.pid for process in psutil.Process().children(recursive=True)), flush=True)
os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.fixture(autouse=True)
def importable_child(tmp_path, monkeypatch):
    (tmp_path / "small_child.py").write_text(CHILD)
    monkeypatch.syspath_prepend(tmp_path)


def test_replies_are_whole_whatever_the_child_prints():
    with closing(Child("small_child")) as child:
        for request in (b"abc", b"", b"larger than a pipe" * 100_000):
            assert child.ask(request).result(PATIENCE) == request[::-1]


def test_a_child_has_one_thread_for_sums_and_no_token(monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, "open-sesame")
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    with closing(Child("small_child")) as child:
        assert child.ask(f"${TOKEN_VARIABLE}".encode()).result(PATIENCE) == b"unset"
        assert child.ask(b"$OMP_NUM_THREADS").result(PATIENCE) == b"1"


def test_a_child_that_crashes_fails_this_request_and_the_next():
    with closing(Child("small_child")) as child:
        for request in (b"crash", b"abc"):
            with pytest.raises(ChildDied):
                child.ask(request).result(PATIENCE)


def test_closing_ends_a_child_in_the_middle_of_its_work():
    with closing(Child("small_child")) as child:
        reply = child.ask(b"sleep")
        assert child.exit_status is None
    assert child.exit_status is not None and isinstance(reply.exception(0), ChildDied)


@pytest.mark.skipif(os.name != "posix", reason="the script kills itself with a signal")
def test_a_killed_script_with_no_guard_leaves_no_child(tmp_path):
    (script := tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    ended = subprocess.run(
        [sys.executable, script], env=child_environment(), capture_output=True, timeout=PATIENCE
    )
    (pid,) = map(int, ended.stdout.split())
    deadline = time.monotonic() + PATIENCE
    with pytest.raises(psutil.NoSuchProcess):
        while time.monotonic() < deadline:
            psutil.Process(pid).cwd()  # which raises for a zombie too
            time.sleep(0.05)
