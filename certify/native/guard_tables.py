"""The tables of c/guard.c: at each step, a small set that the checker proves to lie in the tube."""

from dataclasses import dataclass

import numpy as np

from certify.design.targets import EDGE, Target, targets_of
from certify.native.literals import table
from certify.symbolic.plant import Plant
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.graph import Tape
from proofs_checks.interval import Interval
from proofs_checks.rounding import Array, slip
from proofs_checks.zonotopes import Zonotope

GENERATORS_PER_STATE = 6  # a section has hundreds, most of them nearly parallel to another
MOST_GENERATORS = 120
REGROUPINGS = 8
FURTHEST_WISH = 100  # times an input's scale, from the plan. Further away, digits would be lost


@dataclass(frozen=True)
class Landing:
    """centre + matched e + generators place + box lies in the section, for all e and place."""

    mixing: Array  # the section's symbols, from the step's own e
    spread: Array  # and from a place
    centre: Array
    matched: Array
    generators: Array
    box: Array
    radius: Array


class GuardTables:
    def __init__(self, plant: Plant, design: FeedbackDesign) -> None:
        self.plant, self.design, model = plant, design, design.model
        sections = [section[design.guarded] for section in design.sections[1:]]
        self.guarded = len(sections[0].centre)
        self.generators = min(GENERATORS_PER_STATE * self.guarded, MOST_GENERATORS)
        self.landings = [
            _landing(section, target, self.generators, design.allowance.per_step[design.guarded])
            for section, target in zip(sections, targets_of(plant, design), strict=True)
        ]
        self.matched = self.landings[0].mixing.shape[1]
        pairs = zip(model.rows, model.controlled, strict=True)
        self.rows = [row for row, has_input in pairs if has_input and row.kind != "input"]
        self.tape = Tape(row.node for row in self.rows)
        self.rated = np.flatnonzero(np.isfinite(model.rates))
        self.margins = len(self.rows) + 2 * len(self.rated)

    def tables(self) -> list[str]:
        assert self.design.plan
        plant, inputs = self.plant, self.design.plan.inputs
        reach = FURTHEST_WISH * plant.input_scale
        ends = inputs.min(axis=0) - reach, inputs.max(axis=0) + reach
        fields = {"centres": "centre", "boxes": "box", "radii": "radius"}
        fields |= {"matched": "matched", "generators": "generators"}
        return [
            *(
                table("double", f"target_{name}", [getattr(one, field) for one in self.landings])
                for name, field in fields.items()
            ),
            table(
                "int", "limit_steps", np.reshape([(r.first, r.last) for r in self.rows], (-1, 2))
            ),
            table("int", "rated_inputs", self.rated),
            table("double", "input_scales", plant.input_scale),
            table("range", "wishes", Interval(*map(plant.inputs.clip, ends))),
        ]


def _landing(section: Zonotope, target: Target, count: int, tolerance: Array) -> Landing:
    """The checker's own rule of containment says how much of the section's box is left."""
    spread = _grouped(section.generators * target.room, section.box, count)
    spread *= target.room[:, None]
    matched, generators = section.generators @ target.mixing, section.generators @ spread
    inner = Zonotope(
        section.centre, np.hstack([matched, generators]), 0 * section.box, section.bounds
    )
    witness = np.column_stack([np.zeros(len(spread)), target.mixing, spread])
    used = section.excess(inner, witness)
    # When it checks a run, that rule rounds once more.
    used += slip(2 * np.abs(section.centre) + 3 * target.radius, len(spread) + 3)
    taken = Interval.point(used) + Interval.point(tolerance)
    box = (Interval.point(section.box) - taken).lo
    return Landing(target.mixing, spread, section.centre, matched, generators, box, target.radius)


def _grouped(generators: Array, box: Array, count: int) -> Array:
    """For each generator, a sign in the column of its group: k-means on their directions.

    Each group's sum takes the place of its members. That can only make the set smaller.
    """
    signs = np.zeros((generators.shape[1], count))
    radius = np.abs(generators).sum(axis=1) + box + 1e-300
    scaled = generators / radius[:, None]
    # Directions are compared where the set is round, so that its thin sides count too.
    sizes, axes = np.linalg.eigh(scaled @ scaled.T + np.diag((box / radius) ** 2))
    rounded = (axes / np.sqrt(sizes.clip(min=EDGE**2))).T @ scaled
    lengths = np.linalg.norm(rounded, axis=0)
    if not lengths.any():
        return signs
    leaders, reach = np.zeros((count, len(box))), np.zeros(len(lengths))
    for leader in leaders:  # each begins as the generator that would lose most in the others
        worst = np.argmax(lengths - reach)
        leader[:] = rounded[:, worst] / (lengths[worst] + 1e-300)
        reach = np.maximum(reach, np.abs(leader @ rounded))
    for _ in range(REGROUPINGS):
        along = (leaders @ rounded).T
        nearest = np.abs(along).argmax(axis=1)[:, None]
        signs = np.where(np.arange(count) == nearest, np.sign(along), 0.0)
        leaders = (rounded @ signs).T
        leaders /= np.linalg.norm(leaders, axis=1, keepdims=True) + 1e-300
    return signs
