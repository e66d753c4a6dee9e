"""How much room each constraint and each input has, and what uses it up."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from certify.design.adversary import Adversary
from certify.design.falsify import Falsification, summarise
from certify.design.widening import widening
from certify.results.result import Result, finding_of
from certify.support.json_values import plain
from certify.symbolic.plant import Linearised, Plant
from proofs_checks.graph import Tape
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.rounding import Array

SATURATED = 0.01  # an input within this share of its range's width from a limit is at that limit
SAMPLES = 100


@dataclass(frozen=True)
class Margin:
    """One constraint's least slack, in its own units. A figure that does not exist is None.

    Only `proved` and `cloud` are proved, and only a certified result has them. `explain_margins`
    returns one for each constraint.

    Examples
    --------
    >>> import certify
    >>> margin = certify.Margin("lane", consumers={"wind": 0.3, "start": 0.1})
    >>> {cause: round(share, 2) for cause, share in margin.shares.items()}
    {'wind': 0.75, 'start': 0.25}
    """

    name: str
    """The constraint."""
    declared: float = 0.0
    """The `margin` that the problem demands. Every figure here includes it."""
    proved: float | None = None
    """The proved margin, whether or not a local optimiser takes part; for a run, in that run."""
    cloud: float | None = None
    """For a design, the proved margin under the plan alone."""
    bound: float | None = None
    """The least slack on the plan's tube, certified or not; for a run, along it."""
    step: int | None = None
    """The step of `bound`, or the first where it is undefined. A design's N + 1 is the hold."""
    nominal: float | None = None
    """For a design, the slack that the undisturbed plan leaves at that step."""
    consumers: dict[str, float] = field(default_factory=dict)
    """What takes `nominal` down to `bound`, the largest cause first. The split is an estimate."""
    reached: float | None = None
    """The least slack that the falsifier reached under the plan. Evidence, never proof."""

    @property
    def shares(self) -> dict[str, float]:
        """Each consumer's part of all that is consumed, from 0 to 1."""
        total = sum(self.consumers.values())
        return {cause: size / total for cause, size in self.consumers.items() if size > 0}

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON values. A figure that is not finite becomes None."""
        return dict(plain(asdict(self)))


@dataclass(frozen=True)
class Saturation:
    """How much of an input's range the plan can use, or a run did use."""

    name: str
    low: float
    high: float
    least: float
    greatest: float
    headroom: float  # to the nearer limit; negative if the input can pass it
    step: int  # where the headroom is least
    saturated_steps: tuple[int, ...]
    steps: int  # how many steps these figures cover
    largest_change: float
    rate_limit: float | None

    def to_dict(self) -> dict[str, Any]:
        return dict(plain(asdict(self)))


def explain_margins(result: Result, falsification: Falsification | None = None) -> list[Margin]:
    """Each constraint's margin, where it is least, and what consumes it, in the file's order.

    A failed design shows how far its tube falls short, and a run shows the slack that it had.

    Parameters
    ----------
    result : Result
        From `audit`, `run` or `check`.
    falsification : Falsification, optional
        From `falsify(result)`. It fills in `reached`, which bounds the true margin from above.

    Returns
    -------
    list of Margin
        One for each constraint. Those of a rejected certificate have no figures.

    Examples
    --------
    >>> import certify
    >>> margins = certify.explain_margins(certify.audit("double_integrator"))
    >>> all(margin.proved >= 0 for margin in margins)
    True
    >>> round(sum(margins[0].shares.values()), 6)
    1.0
    """
    finding, slack = finding_of(result), _slack(result)
    design = finding.design
    model = design.model if design else finding.model
    proved, cloud = result.margins, result.cloud_margins
    reached = falsification.margins if falsification and not finding.rejected else {}
    plant = _AlongOnePlan(model) if len(slack) and not finding.run else None
    margins = []
    for name, rows in _rows_by_constraint(model).items():
        declared = float(model.rows[rows[0]].margin) if rows else 0.0
        margin = Margin(
            name, declared, proved.get(name), cloud.get(name), reached=_number(reached.get(name))
        )
        if tightest := _tightest(slack[:, rows]):
            step, row = tightest[0], rows[tightest[1]]
            stated = (proved if finding.run else cloud).get(name, slack[step, row] + declared)
            margin = replace(margin, step=_first_step(result) + step, bound=_number(stated))
            if plant and design and step <= model.steps and np.isfinite(slack[step, row]):
                margin = _with_consumers(margin, plant, design, step, row)
        margins.append(margin)
    return margins


def input_saturation(result: Result) -> list[Saturation]:
    """For a design, over the plan's tube: a local plan may use an input's whole range."""
    finding = finding_of(result)
    model, tube = finding.model, finding.design and finding.design.tube
    if finding.rejected:
        return []
    if finding.run:
        lower = upper = finding.run.inputs
        before = model.idle.lo[None] if model.delay and not finding.run.first else lower[:1]
        changes = np.abs(np.diff(lower, axis=0, prepend=before))
    elif tube:
        lower, upper, changes = tube.inputs.lo, tube.inputs.hi, tube.changes
    else:
        return []
    found, first = [], _first_step(result)
    for i, name in enumerate(model.own_inputs.names):
        low, high, rate = float(model.inputs.lo[i]), float(model.inputs.hi[i]), model.rates[i]
        width = high - low if high - low < np.inf else 0.0
        room = np.minimum(lower[:, i] - low, high - upper[:, i])
        known = np.isfinite(lower[:, i]) & np.isfinite(upper[:, i])
        if low < high and known.any():
            found.append(
                Saturation(
                    name,
                    low,
                    high,
                    least=float(lower[known, i].min()),
                    greatest=float(upper[known, i].max()),
                    headroom=float(room[known].min()),
                    step=first + int(np.where(known, room, np.inf).argmin()),
                    saturated_steps=tuple(
                        (first + np.flatnonzero(room <= SATURATED * width)).tolist()
                    ),
                    steps=int(known.sum()),
                    largest_change=float(changes[known, i].max()),
                    rate_limit=float(rate) if rate < 1e300 else None,
                )
            )
    return found


def falsify_constraints(result: Result) -> Falsification | None:
    """A quick search for each constraint's least slack. Only its `margins` are searched for."""
    finding = finding_of(result)
    design = finding.design
    if not (design and design.plan and design.tube and finding.model.constraints):
        return None
    plant = Plant(design.model)
    with np.errstate(all="ignore"):
        return summarise(result, plant, design, _RowAdversary(plant, design).search(SAMPLES))


class _RowAdversary(Adversary):
    """Aims at the constraints alone, where trajectories or the tube come nearest to them."""

    def __init__(self, plant: Plant, design: Design) -> None:
        assert design.plan and design.tube
        super().__init__(plant, design.plan)
        self.proved = design.tube.slack

    def _targets(self, slack: Array) -> tuple[Array, Array]:
        aims: set[tuple[int, int]] = set()
        for rows in _rows_by_constraint(self.plant.model).values():
            for table in (slack[:, rows], self.proved[:, rows]):
                nearest = np.argsort(table, axis=None, kind="stable")[:4]
                steps, columns = np.unravel_index(nearest, table.shape)
                aims |= {(int(k), rows[i]) for k, i in zip(steps, columns, strict=True)}
        steps, chosen = np.array(sorted(aims)).T
        applies = self.plant.model.active[steps, chosen]
        return steps[applies], 2 * self.plant.n + chosen[applies]


class _AlongOnePlan(Plant):
    """Every constraint is traced along the same plan, which is therefore linearised once."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._along: dict[Tape, Linearised] = {}

    def along(self, tape: Tape, states: Array, inputs: Array) -> Linearised:
        if tape not in self._along:
            self._along[tape] = super().along(tape, states, inputs)
        return self._along[tape]


def _rows_by_constraint(model: Model) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {name: [] for name in model.constraints}
    for i, row in enumerate(model.rows):
        if row.kind == "constraint":
            rows[row.name].append(i)
    return rows


def _first_step(result: Result) -> int:
    """A later piece of a long run begins after step N."""
    run = finding_of(result).run
    return run.first if run else 0


def _slack(result: Result) -> Array:
    """By step and row. A rejected certificate shows nothing."""
    finding = finding_of(result)
    run, design = finding.run, finding.design
    nothing = np.zeros((0, len((design or finding).model.rows)))
    if finding.rejected or design is None:
        return nothing
    if run:
        with np.errstate(all="ignore"):
            return np.minimum(run.slack().lo, run.between) if run.samples else nothing
    if design.tube is None:
        return nothing
    held = np.full(len(design.model.rows), np.inf)
    if design.hold:
        held[: len(design.hold.slack)] = design.hold.slack
    return np.vstack([design.tube.slack, held])


def _tightest(slack: Array) -> tuple[int, int] | None:
    """The step and column of the least slack. An undefined one ranks just below 0."""
    if (slack == np.inf).all():
        return None
    ranked = np.where(np.isnan(slack), -5e-324, slack)
    step, column = np.unravel_index(ranked.argmin(), ranked.shape)
    return int(step), int(column)


def _with_consumers(margin: Margin, plant: Plant, design: Design, step: int, row: int) -> Margin:
    with np.errstate(all="ignore"):
        found = widening(plant, design, step, row)
    known = [(cause, size) for cause, size in found.causes.items() if np.isfinite(size)]
    return replace(
        margin,
        nominal=_number(found.nominal + margin.declared),
        consumers=dict(sorted(known, key=lambda item: -item[1])),
    )


def _number(value: float | None) -> float | None:
    return None if value is None or np.isnan(value) else float(value)
