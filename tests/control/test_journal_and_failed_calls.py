"""A journal that cannot be written says so, and a call that raises changes nothing."""

import errno
import os
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from stock import scalar

import certify
from certify.control import controller as live
from certify.control import convex, explanation, staged


@pytest.fixture(scope="module")
def design():
    return certify.audit(scalar("0.5*x + u + w", steps=40, constraints={"roof": "x <= 1"}))


def drive(controller, steps, x=0.0):
    for _ in range(steps):
        decision = controller.step([x])
        assert decision.certified
        x = 0.5 * x + decision.input[0] + 0.05
    return x


def raising(error):
    def fail(*_):
        raise error

    return fail


@contextmanager
def disk_with_room_for(size):
    """The system then writes as much as fits, and refuses the rest."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("name", ["first", "first/below", ".", "a\0b"])
def test_a_refused_reset_leaves_the_run_and_its_journal_going(design, tmp_path, name):
    controller = certify.Controller(design, journal=tmp_path / "first")
    x = drive(controller, 2)
    with pytest.raises(certify.BadInput, match="the journal cannot be created"):
        controller.reset(journal=tmp_path / name)
    result = controller.finish([drive(controller, 2, x)])
    assert "first 4 of 40" in result.reason
    assert certify.check(tmp_path / "first").reason == result.reason


def test_a_relative_journal_stays_one_file_when_the_folder_changes(design, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path)
    controller = certify.Controller(design, journal="run")
    x = drive(controller, 2)
    monkeypatch.chdir("elsewhere")
    controller.finish([drive(controller, 2, x)])
    assert "first 4 of 40" in certify.check(tmp_path / "run").reason and not os.listdir()


@pytest.mark.parametrize("room", [0, 100])
def test_a_full_disk_at_the_start_is_bad_input_and_leaves_no_file(design, tmp_path, room):
    with pytest.raises(certify.BadInput, match="cannot be created"), disk_with_room_for(room):
        certify.Controller(design, mode="cloud", journal=tmp_path / "run")
    assert not os.listdir(tmp_path)


def test_a_disk_that_fills_within_a_line_shows_in_the_decision(design, tmp_path, caplog):
    path = tmp_path / "run"
    controller = certify.Controller(design, mode="cloud", journal=path)
    assert controller.step([0.0]).recorded and controller.step([0.0]).recorded
    before = path.read_bytes()
    with disk_with_room_for(len(before) + 20):
        decision = controller.step([0.0])
    assert decision.certified and not decision.recorded and "journal ends" in caplog.text
    assert not controller.step([0.0]).recorded and path.read_bytes() == before
    assert "first 1 of 40" in certify.check(path).reason
    assert "first 3 of 40" in controller.finish().reason


def test_a_line_that_may_not_be_on_the_disk_is_not_called_recorded(design, tmp_path, monkeypatch):
    controller = certify.Controller(design, mode="cloud", journal=tmp_path / "run")
    monkeypatch.setattr(os, "fsync", raising(OSError(errno.ENOSPC, "No space left on device")))
    assert not controller.step([0.0]).recorded


@pytest.mark.parametrize("stranger", [None, b"another file"])
def test_a_journal_that_was_moved_away_is_not_begun_again(design, tmp_path, stranger):
    path = tmp_path / "run"
    controller = certify.Controller(design, mode="cloud", journal=path)
    shutil.move(path, tmp_path / "moved")
    if stranger:
        path.write_bytes(stranger)
    assert not controller.step([0.0]).recorded
    assert (path.read_bytes() if path.exists() else None) == stranger


def test_after_a_fault_each_step_still_adds_only_its_own_sample(design, tmp_path):
    controller = certify.Controller(design, mode="cloud", journal=tmp_path / "run")
    for _ in range(30):
        controller.step([0.9])
    assert (tmp_path / "run").read_text().count('"state"') == 30


@pytest.mark.parametrize(
    "place",
    [(staged.StagedProgram, "solve"), (os, "fsync"), (live, "Decision")],
    ids=lambda p: p[1],
)
def test_an_interrupted_step_can_be_taken_again(design, tmp_path, monkeypatch, place):
    controller = certify.Controller(design, journal=tmp_path / "run")
    x = drive(controller, 2)
    before = (tmp_path / "run").read_bytes()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(*place, raising(KeyboardInterrupt))
        controller.step([x])
    assert (tmp_path / "run").read_bytes() == before
    result = controller.finish([drive(controller, 2, x)])
    assert "first 4 of 40" in result.reason
    assert certify.check(tmp_path / "run").reason == result.reason


def test_a_finish_that_fails_can_be_called_again(design, tmp_path, monkeypatch):
    controller = certify.Controller(design, journal=tmp_path / "run")
    x = drive(controller, 2)
    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(live, "issue", raising(MemoryError))
        controller.finish([np.nan])
    assert controller.finish([x]).verdict == certify.check(tmp_path / "run").verdict == "certified"


def test_refused_calls_leave_the_result_as_it_was(design):
    controller = certify.Controller(design)
    x = drive(controller, 2)
    with pytest.raises(certify.BadInput, match="filter"):
        controller.filter([9.0], [0.0])
    result = controller.finish([x])
    for call in (controller.step, controller.finish):
        with pytest.raises(certify.BadInput, match="finished"):
            call([9.0])
    assert result.verdict == "certified" and controller.finish().certificate == result.certificate


def test_a_first_step_with_no_local_plan_can_be_taken_again(monkeypatch):
    controller = certify.Controller(scalar("0.5*x + u + w", method="lipschitz"), mode="local")
    with monkeypatch.context() as patch:
        patch.setattr(convex.Horizon, "solve", lambda *_: None)
        with pytest.raises(certify.NotCertified):
            controller.step([0.0])
        patch.setattr(convex.Horizon, "solve", raising(ZeroDivisionError))
        with pytest.raises(ZeroDivisionError):
            controller.step([0.0])
    assert controller.finish([drive(controller, 5)]).verdict == "certified"


def test_an_internal_error_gives_a_live_plant_its_fallback_and_ends_a_simulation(
    design, monkeypatch
):
    monkeypatch.setattr(explanation.Explanation, "find_unexplained", raising(ZeroDivisionError))
    controller = certify.Controller(design)
    decision = controller.step([0.0])
    assert decision.source == "fallback" and "internal error" in decision.fault
    assert "internal error" in controller.finish().reason
    with pytest.raises(ZeroDivisionError):
        certify.run(design)
