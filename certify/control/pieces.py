"""A run that outlasts one record: its next piece, and its journal taken up again."""

from pathlib import Path

import numpy as np

from certify.control.actions import Action, Replan
from certify.control.live_run import LiveRun
from certify.control.replanning import rest_of
from certify.results.issuing import sealed
from certify.results.journal import MARK, read_journal
from certify.results.result import Result
from certify.support.decoding import read_bytes
from proofs_checks.plans import Plan
from proofs_checks.replans import read_plan
from proofs_checks.runs import require_fresh_start
from proofs_checks.samples import Run
from proofs_checks.shapes import MAX_BYTES, Json
from proofs_checks.verdict import BadInput, Unproved, at

MOST_OVERLAP = 8  # samples that are tried as the start of the next piece, the newest first


def next_piece(run: LiveRun) -> LiveRun | None:
    """A run that begins with the last steps of this one, and needs nothing before them.

    None if there is no such step: it must come after step N, and its input must be proved from its
    measurement alone, which a sensor's error can prevent near a limit.
    """
    record = run.record
    oldest = max(run.k - MOST_OVERLAP, run.plant.steps + 1, record.first + 1)
    for first in range(run.k - 1, oldest - 1, -1):
        piece = LiveRun(run.plant, run.design, run.may_replan, first, run.memory_at(first))
        samples = record.since(first)
        if run.fault is not None:  # there is nothing to prove, and the fault goes on
            piece.record.add(np.array(samples[0]["state"], dtype=float))
            piece.fail(run.fault)
            piece.skip(samples[0]["action"])
            return piece
        if _begins(piece, run, samples):
            return piece
    return None


def _begins(piece: LiveRun, run: LiveRun, samples: list[Json]) -> bool:
    """Takes these samples, with a proof of the first input in place of what it rested on."""
    first, cover = samples[0], piece.cover
    state = piece.reading_with(np.array(first["state"], dtype=float))
    applied = np.array(first["action"]["input"])
    if any("lapse" in sample for sample in samples[1:]):
        return False
    try:
        require_fresh_start(run.design, piece.k, state)
    except Unproved:
        return False
    plan = rest_of(_plan_after(run, piece.k), piece.k + 1, run.design)
    outlook = cover.look_ahead(state, applied, plan)
    if outlook.failure:
        return False
    action = Action("local", applied, replan=Replan(outlook.steps, plan))
    for sample in [{"state": first["state"], "action": action.record()}, *samples[1:]]:
        piece.repeat(sample)
        if piece.fault is not None:
            return False
    return True


def _plan_after(run: LiveRun, k: int) -> Plan | None:
    """The last that the record states, up to step k."""
    record = run.record
    for step in range(k, record.first - 1, -1):
        stated = record.samples[step - record.first]["action"].get("replan", {})
        if "plan" in stated:
            return read_plan(run.design, step, stated["plan"])
    return run.design.plan


def journal_so_far(path: Path) -> tuple[Result, int]:
    """What the checker makes of a journal, and the size of its whole lines."""
    data = read_bytes(path, limit=MAX_BYTES)
    with at(str(path)):
        if not data.startswith(MARK):
            raise BadInput("this is not a controller's journal")
        return sealed(read_journal(data)), data.rfind(b"\n") + 1


def taken_up(live: LiveRun, recorded: Run, missed: int) -> None:
    """Brings a new run to where the recorded one was, and on past the steps that nobody took."""
    for sample in recorded.samples:
        live.repeat(sample)
    if (fault := recorded.record.get("fault")) and not live.may_replan:
        live.fault = live.record.fault = fault
        live.cover.lapse()
    for _ in range(missed):
        held = live.plant.rest if live.previous is None else live.previous
        live.record.add(np.full(len(live.plant.model.measured), np.nan))
        live.fail(f"at step {live.k}, the controller was not running")
        live.skip(Action("fallback", held).record())
