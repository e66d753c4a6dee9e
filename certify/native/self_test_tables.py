"""The tables of the self-test: what libm, and the model's step, should give."""

from collections.abc import Iterator

import mpmath
import numpy as np

from certify.native.literals import braced, double, listing, table
from certify.symbolic.plant import Plant
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.interval import Interval
from proofs_checks.rounding import down, up

SMALL = (1e-9, 1e-3, 0.1, 0.37, 0.5, 0.83, 0.999)
LARGE = (1.2, 1.570796, 2.9, 3.141593, 7.7, 41.5, 355.0)
HUGE = (1e4, 999_999.0)  # where a careless reduction of an angle shows
SIGNED = {
    **dict.fromkeys(("sin", "cos", "tan", "atan", "tanh"), SMALL + LARGE + HUGE),
    **dict.fromkeys(("asin", "acos"), SMALL),
    "exp": SMALL + LARGE,
}
EXPONENTS = (0.5, 1.5, -0.25, 3.0, -2.0)
PRECISION = 200  # bits


def self_test_tables(plant: Plant, design: FeedbackDesign) -> list[str]:
    assert design.plan
    model, inputs = design.model, design.plan.inputs
    states = np.vstack([plant.start, design.plan.states[1:-1]])
    parts = (
        Interval.point(states),
        Interval.point(inputs),
        Interval.point(plant.disturbances.middle),
    )
    after = Interval.evaluate(model.step, model.rows_of(range(model.steps), *parts))
    is_defined = after.lo <= after.hi
    return [
        listing("known_value", "known_values[]", _known_values()),
        table("double", "known_states", states),
        table("double", "known_inputs", inputs),
        table(
            "range", "known_next_states", after.where(is_defined, Interval.between(-np.inf, np.inf))
        ),
        table(
            "double", "extremes", np.column_stack([plant.disturbances.lo, plant.disturbances.hi])
        ),
    ]


def _known_values() -> Iterator[str]:
    for name, sizes in SIGNED.items():
        yield from (_row(name.upper(), name, sign * size) for size in sizes for sign in (1, -1))
    for x in SMALL + LARGE + HUGE:
        yield _row("LOG", "log", x)
        yield from (_row("REAL_POWER", "power", x, exponent) for exponent in EXPONENTS)
        yield from (_row("ANGLE", "atan2", x, y) for y in (-1.0, 0.3))
        yield from (_row("LENGTH", "hypot", x * size, size) for size in (1e-200, 1.0, 1e200))


def _row(kind: str, name: str, *arguments: float) -> str:
    with mpmath.workprec(PRECISION):
        nearest = float(getattr(mpmath, name)(*map(mpmath.mpf, arguments)))
    x, y = map(double, [*arguments, 0.0][:2])
    exact = braced([double(down(nearest)), double(up(nearest))])
    return braced([braced([kind, y, "0"]), x, y, exact])
