"""Runs for weeks: `rotate`, pieces checked together, and a controller resumed from its journal."""

from functools import cache

import numpy as np
import pytest
from stock import METHODS, scalar
from typer.testing import CliRunner

import certify
from certify.cli import app


@cache
def held(method="feedback", error=0.0):
    tables = {"hold": {"x": [-0.6, 0.6]}, "rates": {"u": 1}, "sensors": {"x": error}}
    return certify.audit(scalar("1.1*x + u + w", steps=2, method=method, **tables))


class Plant:
    def __init__(self, error=0.0, seed=0):
        self.x, self.error, self.random = 0.0, error, np.random.default_rng(seed)

    def measured(self):
        return [self.x + self.random.uniform(-self.error, self.error)]

    def go(self, controller, steps):
        decisions = []
        for _ in range(steps):
            decisions.append(controller.step(self.measured()))
            self.x = 1.1 * self.x + decisions[-1].input[0] + self.random.uniform(-0.1, 0.1)
        return decisions


def pieces_of(controller, plant, count=3):
    pieces = []
    for _ in range(count):
        plant.go(controller, 10)
        pieces.append(controller.rotate())
    return [*pieces, controller.finish(plant.measured())]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("error", [0.0, 0.02])
@pytest.mark.parametrize("replan", [False, True])
def test_each_piece_checks_alone_and_all_check_together(method, error, replan):
    controller = certify.Controller(held(method, error), replan=replan)
    pieces = [piece.certificate for piece in pieces_of(controller, Plant(error))]
    assert [certify.check(piece).verdict for piece in pieces] == ["certified"] * 4
    assert [len(piece["run"]["samples"]) for piece in pieces] == [10, 11, 11, 2]
    assert "in steps 0 to 30 of this run" in certify.check(pieces).reason
    assert "gap between pieces 1 and 2" in certify.check([pieces[0], pieces[2]]).reason


def test_a_piece_of_another_run_does_not_fill_a_gap():
    ours, theirs = (pieces_of(certify.Controller(held()), Plant(seed=s)) for s in (0, 1))
    found = certify.check([p.certificate for p in (ours[0], theirs[1], ours[2])])
    assert found.verdict == "inconclusive" and "different runs" in found.reason


def test_the_command_checks_pieces_and_journals_together(tmp_path):
    paths, plant = [str(tmp_path / f"{i}.journal") for i in range(3)], Plant()
    controller = certify.Controller(held(), journal=paths[0])
    for path in paths[1:]:
        plant.go(controller, 6)
        controller.rotate(path)
    assert all(decision.recorded for decision in plant.go(controller, 6))
    assert CliRunner().invoke(app, ["check", *paths]).exit_code == 0
    assert CliRunner().invoke(app, ["check", *paths[::2]]).exit_code == 3
    assert CliRunner().invoke(app, ["check", *paths, "--out", str(tmp_path)]).exit_code == 2


def test_before_step_n_the_next_piece_repeats_the_record():
    controller, plant = certify.Controller(held()), Plant()
    plant.go(controller, 1)
    first = controller.rotate()
    plant.go(controller, 4)
    assert (
        "steps 0 to 4" in certify.check([first.certificate, controller.finish().certificate]).reason
    )


def test_a_fault_outlives_rotate_and_the_record_stays_short():
    controller, plant = certify.Controller(held()), Plant()
    plant.go(controller, 5)
    plant.x += 0.3
    fault = plant.go(controller, 3)[0].fault
    assert controller.rotate().verdict == "inconclusive"
    assert plant.go(controller, 2)[-1].fault == fault
    piece = controller.finish()
    assert piece.verdict == "inconclusive" and len(piece.states) == 3


def test_rotate_needs_hold_and_a_failed_one_loses_nothing(tmp_path):
    with pytest.raises(certify.BadInput, match=r"under \[hold\]"):
        certify.Controller(scalar()).rotate()
    controller, plant = certify.Controller(held(), journal=tmp_path / "a"), Plant()
    plant.go(controller, 6)
    with pytest.raises(certify.BadInput, match="cannot be created"):
        controller.rotate(tmp_path / "a")
    assert plant.go(controller, 1)[0].recorded
    assert "all 6 steps" in certify.check(tmp_path / "a").reason


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("steps", [0, 1, 7])
def test_a_killed_controller_goes_on_as_if_it_had_lived(tmp_path, method, steps):
    journal, plant, twin = tmp_path / "j", Plant(0.02), Plant(0.02)
    plant.go(certify.Controller(held(method, 0.02), journal=journal), steps)
    with journal.open("ab") as file:
        file.write(b'{"from": 7, "sam')  # it died in the middle of a line
    resumed = plant.go(certify.Controller.resume(journal), 5)
    lived = twin.go(certify.Controller(held(method, 0.02)), steps + 5)[steps:]
    assert [d.input[0] for d in resumed] == pytest.approx([d.input[0] for d in lived], abs=1e-4)
    assert all(d.certified and d.recorded for d in resumed)
    assert f"all {steps + 4} steps" in certify.check(journal).reason


@pytest.mark.parametrize("replan", [False, True])
def test_missed_steps_are_a_fault_that_only_replan_recovers_from(tmp_path, replan):
    journal, plant = tmp_path / "j", Plant()
    plant.go(certify.Controller(held(), journal=journal, replan=replan), 5)
    decisions = plant.go(certify.Controller.resume(journal, missed=3), 3)
    assert "at step 5, the controller was not running" in decisions[0].fault
    assert [d.certified for d in decisions] == [replan] * 3
    result = certify.check(journal)
    assert result.verdict == "inconclusive" and len(result.states) == 11
    assert ("steps 0 to 4, 8 to 10" in result.reason) == replan


def test_a_fault_outlives_a_crash(tmp_path):
    controller = certify.Controller(held(), journal=tmp_path / "j")
    fault = [controller.step([x]) for x in (0.0, 0.5)][-1].fault
    assert fault and certify.Controller.resume(tmp_path / "j").step([0.0]).fault == fault


def test_what_cannot_be_resumed_is_refused_and_left_as_it_was(tmp_path):
    controller = certify.Controller(scalar(), journal=tmp_path / "j")
    applied = controller.step([0.0]).input
    for missed, words in ((5, "end of the task"), (-1, "whole number"), (0.5, "whole number")):
        with pytest.raises(certify.BadInput, match=words):
            certify.Controller.resume(tmp_path / "j", missed=missed)
    saved = controller.finish(applied).save(tmp_path / "run.json")
    before = (tmp_path / "j").read_bytes()
    for path, words in (("j", "is finished"), (saved, "not a controller's journal"), ("no", "no")):
        with pytest.raises(certify.BadInput, match=words):
            certify.Controller.resume(tmp_path / path)
    assert (tmp_path / "j").read_bytes() == before


def test_a_piece_that_was_cut_off_before_its_first_step_is_not_resumed(tmp_path):
    controller, plant = certify.Controller(held(), journal=tmp_path / "a"), Plant()
    plant.go(controller, 6)
    controller.rotate(tmp_path / "b")
    (tmp_path / "b").write_bytes((tmp_path / "b").read_bytes()[:-5])
    with pytest.raises(certify.BadInput, match="the journal before"):
        certify.Controller.resume(tmp_path / "b")
    assert plant.go(certify.Controller.resume(tmp_path / "a"), 1)[0].certified
