"""The falsifier: the worst trajectories found, held against the proved bounds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from certify.design.adversary import Adversary, Trajectories
from certify.design.audit import audit
from certify.design.refutation import confirmed_counterexample
from certify.planning.witnesses import length
from certify.problem.problem import ProblemLike
from certify.results.issuing import issue
from certify.results.result import Result, finding_of
from certify.support.json_values import plain
from certify.support.labels import label_columns
from certify.support.process_settings import own_settings
from certify.support.progress import Progress, silent
from certify.support.tabular import Tabular
from certify.symbolic.plant import Plant
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.method import Design
from proofs_checks.rounding import Array
from proofs_checks.verdict import BadInput

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROUNDING_ONLY = 1e-5  # a tube thinner than this share of a state's size holds nothing but rounding


@dataclass(frozen=True, eq=False)
class Falsification(Tabular):
    """What trajectories under the cloud's plan reached. Evidence, never proof."""

    result: Result
    """The checker's verdict on the design, or on a violation that was found."""
    trajectories: int
    """How many were tried."""
    escapes: int
    """How many left the tube. Any but 0 would be a defect of the checker."""
    margins: dict[str, float]
    """The least slack reached in each constraint. The true margin is at most this."""
    lower: Array
    """The least value reached, by step and state."""
    upper: Array
    """The greatest value reached, by step and state."""
    ratios: Array
    """Tube width over the spread reached, by step and state; NaN where there is only rounding."""
    radius_used: Array | None
    """For the lipschitz method, the largest share of each step's radius that was reached."""
    worst_cost: float
    """The highest cost reached."""

    def _records(self) -> list[dict[str, Any]]:
        proved, problem = self.result.cloud_margins, self.result.certificate["problem"]
        return [
            {"constraint": name, "proved": proved.get(name), "reached": reached}
            | label_columns(problem, name)
            for name, reached in self.margins.items()
        ]

    def to_pandas(self) -> Any:
        """The margins as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each `constraint`, with the margin that is `proved` and the worst that was
            `reached`. `unit` and `about` follow if the problem has them.
        """
        return super().to_pandas()

    def plot(self) -> "Figure":
        """What was reached beside what is proved: each state less its nominal, then each margin.

        Returns
        -------
        matplotlib.figure.Figure
            `pyplot.show()` shows it, and its `savefig` writes it.
        """
        from certify.studies import plots

        return plots.of_falsification(self.result, self._records(), self.lower, self.upper)

    def to_dict(self) -> dict[str, Any]:
        """The findings as plain data.

        Returns
        -------
        dict
            The object that `certify falsify --json` prints.
        """
        found, known = self.result.to_dict(), self.ratios[~np.isnan(self.ratios)]
        ratio = {"median": np.median(known), "max": known.max()} if known.size else None
        summary = {
            key: found[key]
            for key in ("verdict", "reason", "assumptions", "warnings", "counterexample")
            if key in found
        }
        figures: dict[str, Any] = plain(
            {
                "trajectories": self.trajectories,
                "escapes": self.escapes,
                "proved_margins": self.result.cloud_margins,
                "reached_margins": self.margins,
                "reached": {"lower": self.lower, "upper": self.upper},
                "tube_ratio": ratio,
                "radius_used": self.radius_used,
                "cost": {"reached": self.worst_cost, "worst_case": self.result.worst_case_cost},
            }
        )
        return summary | figures


@own_settings()
def falsify(
    design: ProblemLike | Result, *, samples: int = 400, seed: int = 0, progress: Progress = silent
) -> Falsification:
    """Searches for the worst trajectories under a design's plan, to hold against its proof.

    It tries random and extreme starts and disturbances, and then improves the worst by their
    gradients. A violation counts as a refutation only once the checker confirms it.

    Parameters
    ----------
    design
        The result of an audit. A problem, its path or an example's name is audited first.
    samples
        How many random trajectories to start from.
    seed
        The seed of their random numbers.
    progress
        Called with a line of text at each stage.

    Returns
    -------
    Falsification
        The worst margins and the range of states that were reached.

    Raises
    ------
    BadInput
        If the problem cannot be read, `samples` is below 1, or `seed` is negative.

    Examples
    --------
    >>> import certify
    >>> found = certify.falsify("double_integrator", samples=50)
    >>> found.escapes
    0
    >>> found.margins["arrive"] >= found.result.cloud_margins["arrive"]
    True
    """
    if samples < 1 or seed < 0:
        raise BadInput(
            "expected at least 1 sample, and a seed of 0 or more",
            "samples" if samples < 1 else "seed",
        )
    result = design if isinstance(design, Result) else audit(design, progress=progress)
    checked, model = finding_of(result).design, finding_of(result).model
    if checked is None or checked.plan is None or checked.tube is None:
        nothing = np.zeros((0, len(model.own)))
        return Falsification(result, 0, 0, {}, nothing, nothing, nothing, None, np.nan)
    plant = Plant(model)
    found = Adversary(plant, checked.plan, seed).search(samples, progress)
    settled = result.kind == "counterexample" or finding_of(result).rejected or checked.tube.stopped
    if not settled and (broken := confirmed_counterexample(model, found, checked.plan)):
        notes = result.certificate.get("notes", {})
        kept = {key: notes[key] for key in ("warnings", "description") if key in notes}
        sections = {"design": checked.record, "counterexample": broken, "notes": kept}
        result = issue(model.problem, sections)
    return summarise(result, plant, checked, found)


def summarise(
    result: Result, plant: Plant, design: Design, found: list[Trajectories]
) -> Falsification:
    assert design.tube and design.plan
    model, bounds = plant.model, design.tube.states
    states = np.concatenate([batch.states for batch in found])
    lower, upper = np.fmin.reduce(states), np.fmax.reduce(states)
    escaped = ((states < bounds.lo) | (states > bounds.hi)).any(axis=(1, 2))
    width, used = bounds.hi - bounds.lo, None
    sizes = np.maximum(plant.scale, np.abs(design.plan.states).max(axis=0) * 1e-2)
    ratios = np.where(width > ROUNDING_ONLY * sizes, width / (upper - lower), np.nan)
    if isinstance(design, LipschitzDesign):
        distances = length(design.constants.split.norm, states - design.plan.states)
        escaped |= (distances > design.tube.radii * (1 + 1e-12)).any(axis=1)
        used = np.fmax.reduce(distances) / np.maximum(design.tube.radii, 1e-300)
    least = np.fmin.reduce([np.fmin.reduce(batch.slack, axis=(0, 1)) for batch in found])
    margins = dict.fromkeys(model.constraints, np.inf)
    for row, slack in zip(model.rows, least.tolist(), strict=True):
        if row.kind == "constraint":
            margins[row.name] = min(margins[row.name], slack + float(row.margin))
    costs = [
        plant.cost(b.states, b.inputs, b.scenarios.disturbances[:, model.delay :]) for b in found
    ]
    return Falsification(
        result,
        len(states),
        int(escaped.sum()),
        margins,
        lower[:, model.own],
        upper[:, model.own],
        ratios[:, model.own],
        used,
        float(np.fmax.reduce(np.concatenate(costs))),
    )
