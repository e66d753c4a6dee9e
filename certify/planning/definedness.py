"""Rows that keep a plan away from where a root, a logarithm or a quotient is undefined.

They guide the planner only. The kernel needs none: it stops wherever a term may be undefined.
"""

from fractions import Fraction

import numpy as np

from certify.symbolic import floats
from certify.symbolic.plant import Plant
from certify.symbolic.structure import is_decided
from proofs_checks.graph import Tape
from proofs_checks.interval import Interval
from proofs_checks.rows import Row

KIND = "defined"
CLEARANCE = 0.03  # the share of its value at the start that an argument must keep


def clearance_rows(plant: Plant) -> list[Row]:
    model, rows = plant.model, []
    everywhere = Interval.between([-np.inf] * plant.n, [np.inf] * plant.n)
    anywhere = model.rows_of([0], everywhere, model.inputs.outer, model.disturbances.outer)
    for node in (model.rate or model.step).nodes:
        singular = node.op == "log" or (
            node.op == "pow" and (node.numbers[0] < 0 or node.numbers[0] % 1)
        )
        if not (singular and is_decided(plant, node)) or node.args[0].op in ("max", "abs", "norm"):
            continue
        argument = Tape(node.args)
        start = floats.evaluate(
            argument, plant.start, plant.inputs.middle, plant.disturbances.middle, plant.clocks[0]
        )[0]
        if (
            np.isfinite(start)
            and start
            and not abs(Interval.evaluate(argument, anywhere)).lo.item() > 0
        ):
            slack = model.graph.sum(
                [(1 if start > 0 else -1, node.args[0])], -Fraction(CLEARANCE * abs(start))
            )
            uses_input = bool(slack.depends & model.mask(model.u))
            rows.append(Row(node.text, KIND, slack, 1 - uses_input, model.steps - uses_input))
    return rows
