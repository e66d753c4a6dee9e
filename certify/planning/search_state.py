"""What the steps of the design loop share."""

from dataclasses import dataclass

import numpy as np

from certify.planning.attempts import Attempt, attempt, design_record
from certify.planning.nlp import Nominal, Program
from certify.planning.surrogate import Remainders, Surrogate
from certify.planning.thresholds import HUGE, GentlerPlans
from certify.support.progress import Progress
from certify.symbolic.plant import Plant
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.zonotopes import Zonotope


@dataclass
class SearchState:
    """Everything that outlives one step of the design loop.

    A pass is one run through the steps, from one nominal plan.
    """

    program: Program
    remainders: Remainders
    start: Zonotope  # the states from which the plan must be safe
    given: Json  # the design section's other parts: substeps, cuts, the held set...
    progress: Progress
    passes_done: int = 0
    effort_weight: float = GentlerPlans.EFFORT_WEIGHTS[0]  # see `Program.solve`
    best: Attempt | None = None  # the nearest miss so far
    shortfall_before_pass: float = np.inf  # of the nearest miss, when this pass began
    predicted_shortfall: float = 0.0  # of the gains last optimised, on the surrogate

    @classmethod
    def initial(
        cls, plant: Plant, start: Zonotope, given: Json, progress: Progress
    ) -> "SearchState":
        return cls(Program(plant, start.centre), Remainders(plant), start, dict(given), progress)

    @property
    def plant(self) -> Plant:
        return self.program.plant

    @property
    def is_first_pass(self) -> bool:
        return self.passes_done == 0

    def surrogate(self, nominal: Nominal) -> Surrogate:
        """The estimate of the tube around this plan."""
        return Surrogate(self.plant, self.remainders, self.start, nominal)

    def check(self, nominal: Nominal, gains: Array) -> Attempt:
        """Has the kernel compute the real tube of this plan under these gains."""
        gains = np.nan_to_num(gains).clip(-HUGE, HUGE)
        record = design_record(self.plant, nominal.states, nominal.inputs, gains, self.given)
        return attempt(self.program, nominal, record)
