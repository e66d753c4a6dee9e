"""A long run in pieces. Each is a certificate of its own; together they must leave no step out."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from proofs_checks import statement
from proofs_checks.check import Finding
from proofs_checks.samples import Run
from proofs_checks.verdict import BadInput, Unproved, Verdict, require


def check_pieces(pieces: Iterable[Finding]) -> Finding:
    """The verdict on all the steps, from each piece's own, in order. Only two are held at a time.

    A refuted piece refutes the run, whatever the others say. Coq: joined_pieces
    """
    last: Finding | None = None
    doubt: str | None = None
    first, margins, assumed = 0, dict[str, float](), dict[str, None]()
    for number, piece in enumerate(pieces, 1):
        piece = replace(piece, of_pieces=piece.run is not None)
        if piece.verdict == Verdict.REFUTED:
            return replace(piece, reason=f"in piece {number}, {piece.reason}")
        if piece.run is None:
            raise BadInput("only the pieces of one run can be checked together", f"piece {number}")
        try:
            require(piece.verdict == Verdict.CERTIFIED, f"in piece {number}, {piece.reason}")
            if last and last.run:
                require_joined(last.run, piece.run, number)
        except Unproved as failure:
            doubt = doubt or str(failure)
        for name, margin in piece.claims.get("margins", {}).items():
            margins[name] = min(margin, margins.get(name, np.inf))
        assumed |= dict.fromkeys(piece.assumptions)
        first, last = first if last else piece.run.first, piece
    if last is None or last.run is None:
        raise BadInput("there is no certificate to check")
    if doubt:
        return replace(last, verdict=Verdict.INCONCLUSIVE, reason=doubt, claims={})
    claim = statement.steps_claim(last.model, f"steps {first} to {last.run.steps[-1]}")
    # The true states that two pieces state for a step may differ.
    if any(last.model.sensors.hi) or not last.model.is_known(last.run.steps[-1]).all():
        claim += "; each piece is explained on its own"
    return replace(last, reason=claim, claims={"margins": margins}, assumed=list(assumed))


def require_joined(earlier: Run, later: Run, number: int) -> None:
    """They share at least one input, so that no step and no change of an input lies between them.

    The later one may repeat all of the earlier one, as after a `rotate` that could not cut the run.
    """
    lead = f"pieces {number - 1} and {number}"
    about = [(run.design.model.problem, run.design.record) for run in (earlier, later)]
    require(about[0] == about[1], f"{lead} are of different designs")
    end, offset = earlier.first + len(earlier.inputs), later.first - earlier.first
    require(offset >= 0 and later.steps.stop >= earlier.steps.stop, f"{lead} are out of order")
    gap = f"there is a gap between {lead}: one ends at step {earlier.steps[-1]}"
    require(later.first < end or not offset, f"{gap}, and the next begins at step {later.first}")
    for ours, theirs in ((earlier.states, later.states), (earlier.inputs, later.inputs)):
        shared = ours[offset:]
        is_same = np.array_equal(shared, theirs[: len(shared)], equal_nan=True)
        require(is_same, f"{lead} are of different runs: the steps that they share differ")
