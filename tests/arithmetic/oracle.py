"""The truth that the arithmetic is held to, in mpmath. It shares no code with the kernel."""

import operator
from fractions import Fraction
from itertools import pairwise
from math import inf, nextafter

import mpmath

from proofs_checks.curves import Curve
from proofs_checks.graph import Graph, Tape
from proofs_checks.parser import Parser

mp = mpmath.mp.clone()
mp.prec = 400
NOISE = mp.mpf(2) ** -300  # the oracle's own relative error stays far below this
LARGEST = nextafter(inf, 0)
SIZES = [0.0, 5e-324, 1e-310, 2.0**-1022, 1e-200, 1e-160, 1e-17, 1e-8, 0.1, 0.5, 1.0, 2.0, 3.0]
SIZES += [nextafter(1, 0), nextafter(1, 2), 1.5707963267948966, 3.141592653589793, 4.71238898038469]
SIZES += [709.0, 710.0, 1e8, 1e22, 1e155, 1e299, LARGEST]
EDGES = sorted({sign * size for size in SIZES for sign in (1, -1)})
NAMES = ("sin", "cos", "tan", "asin", "acos", "atan", "tanh", "exp", "log")
POWERS = [Fraction(p) for p in ("2", "3", "4", "7", "-1", "-2", "-3", "-4", "1/2", "-1/2", "3/2")]
POWERS += [Fraction(1, 3), Fraction(-7, 10), Fraction(5, 2)]
# Most of these points are no floats, and two of the cliff's lie between the same floats.
LOOKUPS = {
    "hill": (("-1", "0.1", "0.3", "0.5", "1"), ("0.2", "0.7", "0.7", "-0.1", "0")),
    "cliff": (("0", "0.1", "0.1000000000000000000001", "3"), ("1e-9", "0", "1", "1")),
    "vast": (("-1e99", "-1e-50", "1e8"), ("1e99", "-1e-99", "1e-20")),
}
CURVES = {name: Curve(*([*map(Fraction, axis)] for axis in xy)) for name, xy in LOOKUPS.items()}


class Undefined(Exception):
    pass


def real(x):
    return mp.mpf(x.numerator) / x.denominator if isinstance(x, Fraction) else mp.mpf(x)


def apply(function, x):
    x = real(x)
    if function == "signed_square":
        return x * abs(x)
    if function in ("exp", "tanh") and abs(x) > 1e6:
        x = mp.sign(x) * 1e6  # no float can tell the difference
    if (x == 0 and function == "log") or (x == 0 and function not in NAMES and function < 0):
        raise Undefined
    value = getattr(mp, function)(x) if function in NAMES else x ** real(function)
    if isinstance(value, mp.mpc):
        raise Undefined
    return value


def atan2(y, x):
    if x == y == 0:
        raise Undefined
    return mp.atan2(y, x)


def look_up(xs, ys, x):
    xs, ys = ([real(Fraction(value)) for value in axis] for axis in (xs, ys))
    for (a, b), (c, d) in pairwise(zip(xs, ys, strict=True)):
        if a <= x <= c:
            return b if b == d else (b * (c - x) + d * (x - a)) / (c - a)
    return ys[0] if x < xs[0] else ys[-1]


def holds(lo, value, hi, noise=NOISE):
    room = abs(value) * noise
    return real(lo) <= value + room and value - room <= real(hi)


def number(rng):
    """An edge case, a number of any size, or an everyday one."""
    kind = rng.randrange(4)
    if kind == 0:
        return rng.choice(EDGES)
    return rng.uniform(-1, 1) * (
        10.0 ** rng.randint(-323, 308) if kind == 1 else 1.2 * kind**2 - 3.8
    )


def span(rng, infinite=False):
    """A point, a narrow range or a wide one."""
    lo, kind = number(rng), rng.randrange(6)
    hi = min(lo + abs(lo) * 10.0 ** -rng.randint(0, 16), LARGEST) if kind < 2 else number(rng)
    lo, hi = (lo, lo) if kind == 2 else sorted((lo, hi))
    if infinite and rng.random() < 0.2:
        return rng.choice([(-inf, hi), (lo, inf), (-inf, inf)])
    return lo, hi


def points(rng, lo, hi, count=3):
    """The ends, the points where functions turn, and some others."""
    lo, hi = max(lo, -LARGEST), min(hi, LARGEST)
    inner = [lo * t + hi * (1 - t) for t in (rng.random() for _ in range(count))]
    return [lo, hi, *(x for x in (0.0, 1.0, -1.0, *inner) if lo < x < hi)]


OPERATIONS = {name: (f"{name}({{}})", lambda x, name=name: apply(name, x)) for name in NAMES}
OPERATIONS |= {str(p): (f"({{}})^({p})", lambda x, p=p: apply(p, x)) for p in POWERS[:11]}
OPERATIONS |= {
    "abs": ("abs({})", abs),
    "zero": ("(0*{})", lambda x: 0 * x),
    "unit": ("({})^0", lambda x: x**0),
    "scaled": ("(-0.3*{})", lambda x: -3 * x / 10),
    "shifted": ("({} + 1)", lambda x: x + 1),
    "drag": ("({0}*abs({0}))", lambda x: x * abs(x)),
    "clip": ("clip({}, -1, 1)", lambda x: min(max(x, -mp.one), mp.one)),
}
BINARY = {
    "+": ("({} + {})", operator.add),
    "-": ("({} - {})", operator.sub),
    "*": ("({}*{})", operator.mul),
    "/": ("({}/{})", lambda x, y: x * apply(Fraction(-1), y)),
    "twice": ("({0}*{1}*{0})", lambda x, y: x * y * x),
    "drag": ("({0}*{1}*abs({1}))", lambda x, y: x * y * abs(y)),
    "max": ("max({}, {})", max),
    "min": ("min({}, {})", min),
    "norm": ("norm({}, {})", mp.hypot),
    "length": ("sqrt(2*({})^2 + ({})^2)", lambda x, y: mp.sqrt(2 * x * x + y * y)),
    "atan2": ("atan2({}, {})", atan2),
}


def expressions(rng, count):
    """Random texts in x, y and z that build on each other, each with its meaning."""
    pool = [(name, operator.itemgetter(i)) for i, name in enumerate("xyz")]
    pool += [rng.choice([("pi", lambda _: +mp.pi), ("sqrt(5)", lambda _: mp.sqrt(5))])]
    for _ in range(count):
        table, arity = rng.choice([(OPERATIONS, 1), (BINARY, 2)])
        pattern, meaning = rng.choice(list(table.values()))
        texts, parts = zip(*(rng.choice(pool[:3] + pool[-3:]) for _ in range(arity)), strict=True)
        pool.append(
            (pattern.format(*texts), lambda at, f=meaning, parts=parts: f(*(p(at) for p in parts)))
        )
    return pool[4:]


def nodes(*texts):
    graph = Graph()
    names = {name: graph.variable(i) for i, name in enumerate("xyz")}
    graph.curves |= CURVES
    names["pi"] = graph.call("pi", [])
    return [Parser(text, graph, names).expression() for text in texts]


def tape(*texts):
    return Tape(nodes(*texts))


def rule(node, args):
    """What a node means."""
    if node.op == "sum":
        offset, *weights = map(real, node.numbers)
        return offset + mp.fdot(weights, args)
    if node.op == "pow" or node.op in NAMES:
        return apply(node.numbers[0] if node.numbers else node.op, args[0])
    if node.curve:
        return look_up(node.curve.x, node.curve.y, args[0])
    if node.op in ("if", "sign"):
        return mp.sign(args[0]) if node.op == "sign" else args[1 if args[0] >= 0 else 2]
    if node.op == "norm":
        return mp.sqrt(mp.fdot(args, args))
    table = {"mul": operator.mul, "max": max, "abs": abs, "atan2": atan2, "keep": operator.pos}
    return +mp.pi if node.op == "pi" else table[node.op](*args)


def box(rng):
    """Three everyday ranges, from points to wide ones."""
    centres = [rng.choice([0.0, 1.0, rng.uniform(-2, 2), rng.uniform(0, 1)]) for _ in range(3)]
    radii = [rng.choice([0, 1e-9, 1e-3, 0.1, 0.1, 1.0]) for _ in range(3)]
    return [(c - r * rng.randrange(2), c + r) for c, r in zip(centres, radii, strict=True)]
