"""What a controller proposes at one step: an input, where it came from, and the proof for it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from proofs_checks.plans import Plan
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json

Source = Literal["cloud", "local", "failsafe", "hold", "fallback"]


@dataclass(frozen=True)
class Witness:
    """Places every outcome of an input in the tube's next set.

    A symbol of the tube is its `centre`, plus its row of `mixing` times the outcome's symbols.
    """

    centre: Array
    mixing: Array

    def record(self) -> Json:
        used = np.argwhere(self.mixing)
        entries = [[int(i), int(j), float(self.mixing[i, j])] for i, j in used]
        return {"centre": self.centre.tolist(), "mixing": entries}


@dataclass(frozen=True)
class Costs:
    """The worst-case costs to go that the switch compared. None is infinite."""

    cloud: float | None
    local: float | None


@dataclass(frozen=True)
class Replan:
    """The input is followed by this plan, or with none by the last, and that is proved afresh."""

    steps: int  # that the proof takes
    plan: Plan | None

    def record(self) -> Json:
        return {"steps": self.steps} | ({"plan": _plan_record(self.plan)} if self.plan else {})


def _plan_record(plan: Plan) -> Json:
    record = {"states": plan.states.tolist(), "inputs": plan.inputs.tolist()}
    return record | ({"gains": plan.gains.tolist()} if plan.gains.any() else {})


@dataclass(frozen=True)
class Action:
    source: Source
    input: Array
    witness: Witness | None = None
    local_plan: Plan | None = None
    costs: Costs | None = None
    replan: Replan | None = None

    def record(self) -> Json:
        """As a certificate states it. The checker sees nothing else, live or afterwards."""
        record: Json = {"source": self.source, "input": self.input.tolist()}
        if self.witness:
            record["witness"] = self.witness.record()
        if self.local_plan:
            record["local_plan"] = _plan_record(self.local_plan)
        if self.replan:
            record["replan"] = self.replan.record()
        if self.costs:
            record["costs"] = {"cloud": self.costs.cloud, "local": self.costs.local}
        return record
