"""Lookups, `if` and `sign`, in each kind of arithmetic."""

from fractions import Fraction
from math import inf, nan, nextafter
from random import Random

import numpy as np
import pytest
from arithmetic import oracle
from arithmetic.oracle import CURVES, LOOKUPS, holds, look_up, mp, real, tape
from arithmetic.test_affine_rules import Trial, everyday, extreme, over

from proofs_checks.affine import Symbols, constant, form
from proofs_checks.bulk import Bulk
from proofs_checks.curves import Curve
from proofs_checks.derivative import jacobian
from proofs_checks.interval import Exact, Interval
from proofs_checks.model import Model
from proofs_checks.solutions import flow, solution
from proofs_checks.verdict import BadInput, Undefined, Unproved

TENTH, THREE_TENTHS = real(Fraction(1, 10)), real(Fraction(3, 10))
NEAR = [nextafter(x, to) for x in (-1.0, 0.0, 0.1, 0.3, 0.5, 1.0) for to in (-inf, x, inf)]
# Python's own conditional leaves the other side alone, as the language does.
MEANINGS = {f"{name}(x)": lambda x, y, xy=xy: look_up(*xy, x) for name, xy in LOOKUPS.items()} | {
    "y*hill(x - y)": lambda x, y: y * look_up(*LOOKUPS["hill"], x - y),
    "sign(x)": lambda x, y: mp.sign(x),
    "y*sign(0.1 - x)": lambda x, y: y * mp.sign(TENTH - x),
    "if(x >= 0.5, y, 2*x)": lambda x, y: y if x >= 0.5 else 2 * x,
    "if(x > 0.5, y, 2*x)": lambda x, y: y if x > 0.5 else 2 * x,
    "if(x <= y, 1, -3)": lambda x, y: 1 if x <= y else -3,
    "if(x < y, 1, -3)": lambda x, y: 1 if x < y else -3,
    "if(-3*x < -0.9, x*y, 5)": lambda x, y: x * y if x > THREE_TENTHS else 5,
    "if(0 < x <= 1, y, 7)": lambda x, y: y if 0 < x <= 1 else 7,
    "if(1 > x >= y, x, 7)": lambda x, y: x if 1 > x >= y else 7,
    "if(x > 0, sqrt(x), -1)": lambda x, y: mp.sqrt(x) if x > 0 else -1,
    "if(x >= 1, y, sqrt(2 - 2*x))": lambda x, y: y if x >= 1 else mp.sqrt(2 - 2 * x),
    "if(x < -1, 1/x, log(x + 2))": lambda x, y: 1 / x if x < -1 else mp.log(x + 2),
    "if(-1 < x < 1, asin(x), sqrt(abs(x)))": lambda x, y: (
        mp.asin(x) if abs(x) < 1 else abs(x) ** 0.5
    ),
    "if(0 < x < 1, 0, (x + 2)^-2)": lambda x, y: 0 if 0 < x < 1 else oracle.apply(-2, x + 2),
    "if(x > 0, if(y < 0, 1/(1 - y), 1/(1 + x)), 1/(3 - x))": lambda x, y: (
        (1 / (1 - y) if y < 0 else 1 / (1 + x)) if x > 0 else 1 / (3 - x)
    ),
}


def boxes(rng, count):
    """Their ends are often at a point of a lookup or on a surface, or one float off it."""
    for _ in range(count):
        sides = [sorted(rng.choices([*NEAR, rng.uniform(-2, 2)], k=2)) for _ in "xy"]
        yield [rng.choice([s, s, s[:1] * 2, oracle.span(rng, infinite=True)]) for s in sides]


def evaluated(kind, text, *box):
    found = kind.evaluate(
        tape(text), kind.between(*np.array([box], dtype=float).transpose(2, 0, 1))
    )
    return found.lo[0, 0], found.hi[0, 0]


@pytest.mark.parametrize("kind", [Interval, Bulk, Exact])
@pytest.mark.parametrize("text", MEANINGS)
def test_intervals_hold_the_truth(text, kind):
    rng, defined = Random(text), 0
    for box in boxes(rng, 30):
        try:
            lo, hi = evaluated(kind, text, *box)
        except Unproved:
            continue
        defined += bool(lo <= hi)
        for x in oracle.points(rng, *box[0], 1) + [x for x in NEAR if box[0][0] < x < box[0][1]]:
            for y in oracle.points(rng, *box[1], 0)[:2] if lo <= hi else ():
                assert holds(lo, MEANINGS[text](real(x), real(y)), hi), (box, x, y)
    assert defined >= 10


@pytest.mark.parametrize("text", [*MEANINGS, "sign(x + y) - x", "if(x >= y, z, x*z)"])
def test_affine_forms_hold_the_truth(text):
    rng, built = Random(text), tape(text)
    kinds = [everyday, everyday, extreme] * 10
    assert sum(Trial(built, [kind(rng) for _ in "xyz"], rng).passes() for kind in kinds) >= 8


@pytest.mark.parametrize("reach", [1e-300, 1e-99, 1.0, 1e99, 1e299])
@pytest.mark.parametrize("height", [1e-310, 3.5e-25, 1.0, -1.0, -3.5e-25, 1e200])
def test_a_jump_holds_each_side_to_the_far_end_and_all_between_on_the_surface(reach, height):
    gap = form(0.0, np.array([reach, 0.0]), 0.0)
    found = Symbols(1, 2).jump(gap, constant(height, height), constant(0.0, 0.0))
    slope, spread = map(Fraction, found.generators)
    for e, value in [(1, height), (-1, 0), (0, height), (0, height / 3), (0, 0)]:
        assert abs(Fraction(value) - Fraction(found.centre) - slope * e) <= spread


def test_friction_draws_a_form_toward_its_surface():
    assert over("x - 0.5*sign(x)", (-1, 1)).hi < 0.8


@pytest.mark.parametrize(("sign", "value"), [("<", 2), ("<=", 1), (">", 2), (">=", 1)])
def test_a_tie_takes_the_side_that_the_comparison_names(sign, value):
    text = f"if(x {sign} 0.5, 1, 2)"
    for kind in (Interval, Bulk, Exact):
        assert evaluated(kind, text, (0.5, 0.5)) == (value, value)
    found = over(text, (0.5, 0.5))
    assert found.lo <= value <= found.hi
    assert tape(f"if(0.1 + 0.2 {sign} 0.3, 1, 2)").outputs[0].constant == value


def test_a_surface_that_is_no_float_leaves_both_sides_open_except_in_fractions():
    assert evaluated(Interval, "if(x > 0.1, 1, 2)", (0.1, 0.1)) == (1, 2)
    assert evaluated(Exact, "if(x > 0.1, 1, 2)", (0.1, 0.1)) == (1, 1)
    assert evaluated(Exact, "if(x >= 0.3, 1, 2)", (0.3, 0.3)) == (2, 2)


@pytest.mark.parametrize(
    "text",
    [
        "if(x > 0, log(x), 0)",
        "if(x > -0.5, sqrt(x), 0)",
        "if(x > 0, 0, sqrt(x))",
        "if(y > 0, sqrt(x), 0)",
        "if(x > 0, 1, 0)*sqrt(x)",
        "if(x > 0, 1, 0) + if(x > -2, sqrt(x), 0)",
        "if(-1 < x < 0, 0, sqrt(x))",
        "if(sqrt(x) >= -1, 1, 1)",
        "0*if(x < 0.5, sqrt(x), 0)",
        "sign(sqrt(x))",
        "hill(sqrt(x))",
    ],
)
def test_what_is_undefined_where_it_is_taken_has_no_value(text):
    for kind in (Interval, Bulk):
        lo, hi = evaluated(kind, text, (-1, 1), (-1, 1))
        assert not (-inf < lo <= hi)
    with pytest.raises(Undefined):
        over(text, (-1, 1), (-1, 1))


def test_a_side_that_is_not_taken_may_be_undefined():
    text, box = "if(x > 0, log(y), 3)", [(-2, -1), (-1, 1)]
    assert evaluated(Interval, text, *box) == evaluated(Bulk, text, *box) == (3, 3)
    assert over(text, *box).hi == 3


@pytest.mark.parametrize("kind", [Interval, Bulk])
@pytest.mark.parametrize("ends", [(nan, nan), (nan, 1), (-1, nan)])
@pytest.mark.parametrize("text", ["hill(x)", "if(x >= 5, 7, 8)", "if(x >= -5, 7, 8)"])
def test_an_undefined_end_leaves_no_bound_on_either_side(text, ends, kind):
    assert np.isnan(evaluated(kind, text, ends)).all()


def test_a_level_piece_has_its_value_to_the_last_float():
    for box in [(0.11, 0.29), (-inf, -1.01), (1, inf)]:
        lo, hi = evaluated(Interval, "hill(x)", box)
        assert hi <= nextafter(lo, inf)
    assert tape("hill(0.4)").outputs[0].constant == Fraction(3, 10)


@pytest.mark.parametrize("name", LOOKUPS)
def test_a_secant_holds_the_curve_at_its_points_too(name):
    rng, knots = Random(name), [real(Fraction(x)) for x in LOOKUPS[name][0]]
    for (lo, hi), _ in boxes(rng, 150):
        if max(-lo, hi) < 1e150:
            slope, least, most = CURVES[name].secant(lo, hi)
            for x in [real(lo), real(hi), *(x for x in knots if lo < x < hi)]:
                assert least <= look_up(*LOOKUPS[name], x) - slope * x <= most


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ([0], [0]),
        ([0, 1], [0]),
        ([0, 0], [0, 1]),
        ([1, 0], [0, 1]),
        ([0, 1], [0, 10**100]),
        ([0, Fraction(1, 10**60)], [0, 10**60]),
    ],
)
def test_points_that_make_no_curve_are_refused(x, y):
    with pytest.raises(BadInput):
        Curve([*map(Fraction, x)], [*map(Fraction, y)])


@pytest.mark.parametrize("kind", [Interval, Bulk, Exact])
@pytest.mark.parametrize("text", MEANINGS)
def test_a_slope_bounds_every_difference_quotient_or_is_undefined(text, kind):
    rng, built, defined = Random(text), tape(text), 0
    for (lo, hi), (y, _) in [*boxes(rng, 20), ((-1.9, -1.5), (3, 3)), ((0.4, 0.45), (3, 3))]:
        if not (-9 < lo < hi < 9 and abs(y) < 9):
            continue
        try:
            slope = jacobian(built, kind.between([[lo, y]], [[hi, y]]), range(1))[0, 0, 0]
        except Unproved:
            continue
        if slope.lo <= slope.hi:
            defined += 1
            for x in map(real, [hi, *(x for x in NEAR if lo < x < hi and x - lo > 1e-30)]):
                rise = MEANINGS[text](x, real(y)) - MEANINGS[text](real(lo), real(y))
                least, most = (real(end) * (x - lo) for end in (slope.lo, slope.hi))
                assert (
                    least - 1e-20 * abs(least) - 1e-99 <= rise <= most + 1e-20 * abs(most) + 1e-99
                )
    assert defined


def followed(rate, start):
    """The model of x' = rate over a time of 1, and its variables at the start."""
    lookups = [{"name": "ramp", "x": ["0", "0.3", "1"], "y": ["1", "1", "2.4"]}]
    state = {"name": "x", "low": "0", "high": "0"}
    settings = {"steps": 1, "method": "feedback", "dt": "1", "time": "continuous"}
    model = Model(settings | {"states": [state], "ode": {"x": rate}, "lookups": lookups})
    return model, Bulk.point([[start, 0, 0, 1]])


@pytest.mark.parametrize(
    ("rate", "start", "end"),
    [
        ("if(x > 0, -x, 5)", 1, mp.exp(-1)),
        ("if(x < 0, log(-x), x^2)", 0.5, 1),
        ("x*sign(x - 3)", 1, mp.exp(-1)),
        ("if(x < 0.5, 1, 3)", 0, 2),
        ("if(t >= 0.3, x, 0)", 1, mp.exp(1 - THREE_TENTHS)),
        ("2 + sign(x)", -0.25, 2.25),
        ("ramp(x)", -0.5, mp.exp(4 * TENTH) / 2 - 2 * TENTH),
        ("-ramp(x)", 0.5, THREE_TENTHS - 1 + mp.log(14 * TENTH) / 2),
        ("ramp(x)", 0.5, 1 + 24 * TENTH * (1 - mp.log(mp.mpf(12) / 7) / 2)),
    ],
)
def test_a_taylor_series_follows_a_solution_across_points_and_jumps(rate, start, end):
    model, point = followed(rate, start)
    found = solution(model, point, 1, np.full((1, 1), 1e-11))[0, 0]
    assert holds(found.lo, end, found.hi) and found.hi - found.lo < 1e-7
    rough = flow(model, point)[0, 0]
    assert not (rough.lo > end or rough.hi < end)


def test_a_solution_that_sticks_to_its_surface_is_never_shut_out():
    model, point = followed("0.5 - sign(x)", 0.1)
    rough, found = flow(model, point)[0, 0], solution(model, point, 1, np.full((1, 1), 1e-11))[0, 0]
    assert rough.lo <= 0 <= rough.hi and not (found.lo > 0 or found.hi < 0)
