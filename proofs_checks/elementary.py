"""Enclosures of the elementary functions. Arb evaluates them at the points that decide."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from math import inf, isfinite, isinf, nan

from flint import arb, fmpq

from proofs_checks.environment import own_arb_settings
from proofs_checks.rounding import float_above, float_below

Function = str | Fraction  # a name, or the exponent of a power
Range = tuple[float, float]
UNDEFINED = (nan, nan)


@own_arb_settings
def _pi() -> tuple[arb, arb, Range]:
    """Half a turn, a whole one, and the floats on both sides of the first."""
    half = arb.pi()
    return half, 2 * half, (float_below(half), float_above(half))


HALF_TURN, TURN, PI = _pi()
CODOMAIN = {"sin": (-1.0, 1.0), "cos": (-1.0, 1.0), "tanh": (-1.0, 1.0), "exp": (0.0, inf)}
PERIOD = {"sin": TURN, "cos": TURN, "tan": HALF_TURN}
# Every solution of f'(x) = s is plus or minus this, up to periods, and for cos a quarter turn on.
TANGENT_POINT: dict[str, Callable[[arb], arb]] = {
    "sin": lambda s: arb.atan2(_root((1 - s) * (1 + s)), s),
    "cos": lambda s: TANGENT_POINT["sin"](-s),
    "tan": lambda s: _root(s - 1).atan(),
    "asin": lambda s: _root((s - 1) * (s + 1)) / s,
    "acos": lambda s: TANGENT_POINT["asin"](s),
    "atan": lambda s: _root((1 - s) / s),
    "tanh": lambda s: _root((1 - s) / s).asinh(),
    "exp": lambda s: s.log(),
    "log": lambda s: 1 / s,
    "signed_square": lambda s: s / 2,
}


def _root(x: arb) -> arb:
    return arb(0) if x < 0 else x.sqrt()


def _value(function: Function, x: arb) -> arb:
    if isinstance(function, str):
        value: arb = x * abs(x) if function == "signed_square" else getattr(x, function)()
        return value
    top, bottom = function.as_integer_ratio()
    if bottom > 2:
        return x ** arb(fmpq(top, bottom))
    return (x.sqrt() if bottom == 2 else x) ** top


def _at(function: Function, x: float) -> Range:
    """The function at a point, or its limit at infinity."""
    if function == "exp":
        x = min(max(x, -800.0), 800.0)  # already past both ends of the floats
    elif isinf(x) and function not in ("atan", "tanh"):
        top = 1 if isinstance(function, str) else function.numerator
        unbounded = x if top % 2 else inf
        limit = float(top == 0) if top <= 0 else unbounded
        return limit, limit
    value = _value(function, arb(x))
    return float_below(value), float_above(value)


def _turns(lo: float, hi: float, phase: float) -> arb:
    """A ball that holds x / pi - phase for all x in [lo, hi]."""
    return arb(lo).union(arb(hi)) / HALF_TURN - phase


def _defined(function: Function, lo: float, hi: float) -> bool:
    if not isinstance(function, str):
        has_pole = function.numerator < 0 and lo <= 0 <= hi
        return not has_pole and (function.denominator == 1 or lo >= 0)
    if function == "tan":
        return hi - lo < 4 and not _turns(lo, hi, 0.5).contains_integer()
    if function in ("asin", "acos"):
        return lo >= -1 and hi <= 1
    return function != "log" or lo > 0


@lru_cache(maxsize=1 << 12)  # a term in the time alone recurs in every tube and every run
@own_arb_settings
def image(function: Function, lo: float, hi: float) -> Range:
    """The values over [lo, hi], rounded outward; NaN if the function is undefined anywhere on it.

    Between its turning points each function is monotonic, so the ends and those points decide.

    >>> image(Fraction(2), -3.0, 2.0), image("log", 0.0, 1.0)
    ((0.0, 9.0), (nan, nan))
    """
    if not (lo <= hi and _defined(function, lo, hi)):
        return UNDEFINED
    values: list[float] = []
    if not isinstance(function, str):
        values += [0.0] * (lo < 0 < hi and function.numerator > 0)
        least, most = (0.0 if lo >= 0 or function.numerator % 2 == 0 else -inf), inf
    else:
        least, most = CODOMAIN.get(function, (-inf, inf))
        if function in ("sin", "cos"):
            if not hi - lo < 7:
                return least, most
            turns = _turns(lo, hi, 0.5 if function == "sin" else 0.0)
            if lo < hi and turns.contains_integer():
                values += [(-1.0) ** j for j in (0, 1) if ((turns - j) / 2).contains_integer()]
    values += _at(function, lo) + (_at(function, hi) if lo < hi else ())
    return max(min(values), least), min(max(values), most)


@own_arb_settings
def angle(y_lo: float, y_hi: float, x_lo: float, x_hi: float) -> Range:
    """atan2 over a box: undefined at the origin, all angles across the cut, else the corners'."""
    ends = (y_lo, y_hi, x_lo, x_hi)
    if not (y_lo > 0 or y_hi < 0 or x_lo > 0 or x_hi < 0) or not (y_lo <= y_hi and x_lo <= x_hi):
        return UNDEFINED
    if (y_lo <= 0 <= y_hi and x_hi < 0) or not all(map(isfinite, ends)):
        return -PI[1], PI[1]
    corners = [arb.atan2(arb(y), arb(x)) for y in (y_lo, y_hi) for x in (x_lo, x_hi)]
    return min(map(float_below, corners)), max(map(float_above, corners))


def _stationary(function: Function, slope: arb, lo: float, hi: float) -> list[arb]:
    """Balls around the points of [lo, hi] where f' = slope. One that Arb cannot place is kept.

    From period to period f(x) - slope * x moves evenly, so the first and the last will do.
    """
    if not isinstance(function, str):
        top, bottom = function.as_integer_ratio()
        point = abs(slope * bottom / top) ** (arb(bottom) / (top - bottom))
    else:
        point = TANGENT_POINT[function](slope)
    points = (
        [HALF_TURN / 2 + point, HALF_TURN / 2 - point] if function == "cos" else [point, -point]
    )
    if not (isinstance(function, str) and function in PERIOD):
        return [x for x in points if not (x < lo or x > hi)]
    period, repeats = PERIOD[function], []
    for x in points:
        first, last = -(float_above((x - lo) / period) // 1), float_above((hi - x) / period) // 1
        repeats += [] if first > last else [x + period * j for j in {first, last}]
    return repeats


@own_arb_settings
def secant(function: Function, lo: float, hi: float) -> tuple[float, float, float]:
    """A slope s and bounds with p <= f(x) - s x <= q on [lo, hi], where f is defined.

    Any slope is sound. No convexity is assumed: the extremes lie at the ends, or where f' = s.

    >>> secant(Fraction(2), 1.0, 3.0)
    (4.0, -4.0, -3.0)

    Coq: stationary_bounds
    """
    start, end = arb(lo), arb(hi)
    first, last = _value(function, start), _value(function, end)
    slope = float((last - first) / (end - start))
    if not (slope and isfinite(slope)):
        return 0.0, *image(function, lo, hi)
    s = arb(slope)
    gaps = [first - s * start, last - s * end]
    gaps += [_value(function, x) - s * x for x in _stationary(function, s, lo, hi)]
    return slope, min(map(float_below, gaps)), max(map(float_above, gaps))
