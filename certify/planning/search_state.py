"""What the steps of the design loop share."""

from dataclasses import dataclass, field

import numpy as np

from certify.planning.attempts import Attempt, attempt, design_record
from certify.planning.nlp import Nominal, Program
from certify.planning.surrogate import Remainders, Surrogate
from certify.planning.thresholds import HUGE, GainOptimisation, GentlerPlans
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
    is_thorough: bool = True  # if not, only the cheap steps are taken
    passes_done: int = 0
    effort_weight: float = GentlerPlans.EFFORT_WEIGHTS[0]  # see `Program.solve`
    best: Attempt | None = None  # the nearest miss so far
    shortfall_before_pass: float = np.inf  # of the nearest miss, when this pass began
    predicted_shortfall: float = 0.0  # of the gains last optimised, on the surrogate
    cheapest: Nominal | None = None  # the first pass's plan, before any back-off
    planned: list[Nominal] = field(default_factory=list)  # that of every pass
    has_tried_simple_plans: bool = False

    @classmethod
    def initial(
        cls,
        plant: Plant,
        start: Zonotope,
        given: Json,
        progress: Progress,
        is_thorough: bool = True,
    ) -> "SearchState":
        program, remainders = Program(plant, start.centre), Remainders(plant)
        return cls(program, remainders, start, dict(given), progress, is_thorough)

    @property
    def plant(self) -> Plant:
        return self.program.plant

    @property
    def is_first_pass(self) -> bool:
        return self.passes_done == 0

    @property
    def proximal_weight(self) -> float:
        """The `effort_weight` for a plan that is to stay near given inputs."""
        return max(self.effort_weight, GainOptimisation.PROXIMAL_WEIGHT)

    @property
    def tube_work(self) -> int:
        """About the operations that the checker takes for one tube."""
        return int(self.plant.steps * self.plant.model.work * self.given.get("substeps", 1))

    def keep_remainders(self) -> None:
        """From now on the checker's tube is tighter and slower, since the cheap one has failed."""
        if "hold" not in self.given:  # the held set was proved with the number that it has
            self.given["kept_remainders"] = GainOptimisation.KEPT_REMAINDERS * self.plant.n

    def surrogate(self, nominal: Nominal) -> Surrogate:
        """The estimate of the tube around this plan."""
        return Surrogate(self.plant, self.remainders, self.start, nominal)

    def check(self, nominal: Nominal, gains: Array) -> Attempt:
        """Has the checker compute the real tube of this plan under these gains."""
        gains = np.nan_to_num(gains).clip(-HUGE, HUGE)
        record = design_record(self.plant, nominal.states, nominal.inputs, gains, self.given)
        return attempt(self.program, nominal, record)
