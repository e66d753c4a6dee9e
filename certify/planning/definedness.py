"""Rows that keep a plan away from where a root, a logarithm or a quotient is undefined.

They guide the planner only. The checker needs none: it stops wherever a term may be undefined.
"""

from fractions import Fraction

import numpy as np

from certify.planning.thresholds import Nlp
from certify.symbolic import floats
from certify.symbolic.plant import Plant
from certify.symbolic.structure import is_decided
from proofs_checks.graph import Node, Tape
from proofs_checks.interval import Interval
from proofs_checks.rows import Row

KIND = "defined"


def clearance_rows(plant: Plant) -> list[Row]:
    """A row for each such argument that the plan can move and that might reach zero."""
    model, rows = plant.model, []
    everywhere = Interval.between([-np.inf] * plant.n, [np.inf] * plant.n)
    anywhere = model.rows_of([0], everywhere, model.inputs.outer, model.disturbances.outer)
    for node in (model.rate or model.step).nodes:
        if not (_is_singular_at_zero(node) and is_decided(plant, node)):
            continue
        if node.args[0].op in ("max", "abs", "norm"):  # the model guards this argument itself
            continue
        argument = Tape(node.args)
        at_start = floats.evaluate(
            argument, plant.start, plant.working.middle, plant.disturbances.middle, plant.clocks[0]
        )[0]
        if not np.isfinite(at_start) or at_start == 0:  # there is no side to keep to
            continue
        if abs(Interval.evaluate(argument, anywhere)).lo.item() > 0:
            continue
        sign = 1 if at_start > 0 else -1
        clearance = Fraction(Nlp.DOMAIN_CLEARANCE * abs(at_start))
        slack = model.graph.sum([(sign, node.args[0])], -clearance)
        # Inputs are chosen at steps 0 to N - 1, and move the states of steps 1 to N.
        uses_input = slack.depends & model.mask(model.u)
        first, last = (0, model.steps - 1) if uses_input else (1, model.steps)
        rows.append(Row(node.text, KIND, slack, first, last))
    return rows


def _is_singular_at_zero(node: Node) -> bool:
    if node.op == "pow":
        exponent = node.numbers[0]
        return bool(exponent < 0 or exponent % 1)
    return node.op == "log"
