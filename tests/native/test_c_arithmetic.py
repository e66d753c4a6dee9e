"""The C arithmetic, held against exact values: every operation, on boxes of every size."""

import ctypes
import random
import re
import subprocess
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import product
from math import inf, isnan, nextafter, pi

import mpmath
import numpy as np
import pytest

from certify.native.loading import FLAGS, compiler
from certify.native.source import ARITHMETIC, code
from certify.native.tapes import Operations
from proofs_checks.curves import Curve
from proofs_checks.graph import Graph, Tape
from proofs_checks.parser import Parser

NAMES = "xyz"  # x and y have a symbol each. The width of z stays in its own error
SUM_BITS, FUNCTION_BITS = 2400, 200  # the first holds any sum of doubles exactly
OWN_ROUNDING = mpmath.ldexp(1, -2300)  # relative, of the quotient that gives a point's symbol
CURVES = {
    "hill": (["-1", "-0.3", "0.1", "0.7", "2"], ["0.5", "-0.2", "1.3", "1.1", "-3"]),
    "cliff": (["0.1", "0.10000000001", "1e90"], ["-1", "1e6", "1e-90"]),
}
FUNCTIONS = ["exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "tanh"]
EXPONENTS = ["2", "3", "4", "-1", "-2", "-3", "41", "0.5", "1.5", "2.5", "(1/3)", "-0.7", "100.1"]
SMOOTH = [
    *(f"{name}(x)" for name in FUNCTIONS),
    *(f"x^{exponent}" for exponent in EXPONENTS),
    *("x*abs(x)", "x*y", "x/y", "norm(x, y)", "atan2(y, x)", "0.1*x - y/3 + 0.7", "pi*x"),
]
KINKED = ["abs(x)", "max(x, y)", "min(x, z)", "clip(x, y, z)", "hill(x)", "cliff(x)"]
JUMPING = ["sign(x)", "sign(x - 0.1)", "if(x >= 0, y, z)", "if(x > 0.1, y, -y)", "if(x < y, 1, z)"]
OTHERS = [
    *("x + y", "4*x - 2*z", "1e200*x + 1e-200*y", "pi", "0.1", "x*z", "x*(x + y)"),
    *("norm(x, y, z)", "norm(x + y, x - y)", "atan2(x + y, x - z)", "sin(x)*cos(x)"),
    *("x^10000", "x^-9999", "x^1e-30", "x^1.00000000000000000001", "x^y", "exp(-x^2)"),
    *("if(x > 0, sqrt(x), 0)", "log(x) - log(x)", "0*sqrt(x)", "max(log(x), y)", "sign(1/x)"),
]
SHAPES = [
    *(f"{name}(A)" for name in [*FUNCTIONS, "abs", "sign", "sqrt", *CURVES]),
    *("(A)^2", "(A)^3", "(A)^-1", "(A)*(B)", "(A)*(B)", "(A)/(B)", "(A) + (B)", "0.3*(A) - (B)"),
    *("max(A, B)", "min(A, B)", "norm(A, B)", "atan2(A, B)", "if(A >= 0.1, B, z)"),
]
LANDMARKS = [0.0, 0.1, 0.5, 1.0, 2.0, pi / 2, pi, 3 * pi / 2, 318_309 * pi, 1e6, 690.0, 745.0]
EXTREMES = [5e-324, 1e-310, 2.0**-1000, 1e-200, 1e-160, 1e-150, 1e-17, 1e17, 1e150, 1e200, 9e299]

HARNESS = """
void enclose(int which, const range *box, double *found) {
    static form slots[SLOTS];
    for (int i = 0; i < 3; i++) {
        set_range(&slots[i], box[i]);
        if (i < SYMBOLS) {
            name_error(&slots[i], i);
        }
    }
    evaluate(tapes[which], slots);
    for (int i = 0; i < 4; i++) {
        const form *x = i < 3 ? &slots[i] : output_of(tapes[which], slots, 0);
        const double parts[] = {x->lo, x->hi, x->centre, x->error, x->radius, x->by[0], x->by[1]};
        for (int j = 0; j < 7; j++) {
            *found++ = parts[j];
        }
    }
}
"""


def random_expression(rng, depth):
    if not depth:
        return rng.choice(["x", "y", "z", "x", "y", "x + y", "x - 0.7*y", "y + 2"])
    return re.sub("[AB]", lambda _: random_expression(rng, depth - 1), rng.choice(SHAPES))


SINGLE = SMOOTH + KINKED + JUMPING + OTHERS
NESTED = [random_expression(random.Random(seed), 2 + seed % 2) for seed in range(80)]
EXPRESSIONS = SINGLE + NESTED


@cache
def node_of(text):
    graph = Graph()
    for name, axes in CURVES.items():
        graph.curves[name] = Curve(*([*map(Fraction, axis)] for axis in axes))
    names = {name: graph.variable(i) for i, name in enumerate(NAMES)}
    return Parser(text, graph, names | {"pi": graph.call("pi", [])}).expression()


@dataclass
class Form:
    lo: float
    hi: float
    centre: float
    error: float
    radius: float
    by_x: float
    by_y: float

    @property
    def is_defined(self):
        return not (isnan(self.lo) or isnan(self.hi))


def header():
    """Of the real header, the arithmetic needs only the form."""
    form = re.search(r"typedef struct \{[^{}]*\} certify_form;", code("controller.h.jinja"))[0]
    sizes = "#define CERTIFY_SIZE_SYMBOLS 2\n#define CERTIFY_MEMORY_BYTES 8\n"
    return f"{sizes}{form}\ntypedef double certify_controller;\n"


def source():
    """Each expression twice: as a plant's, and with the exact thresholds of a law."""
    cases = enumerate(product(EXPRESSIONS, (False, True)))
    tapes = [Operations(f"t{i}", Tape([node_of(text)]), 3, exact) for i, (text, exact) in cases]
    listed = ", ".join(f"&{tape.name}_tape" for tape in tapes)
    parts = [*map(code, ARITHMETIC), *(tape.text() for tape in tapes)]
    parts += [f"#define SLOTS {max(tape.slots for tape in tapes)}"]
    return "\n".join([*parts, f"static const tape *tapes[] = {{{listed}}};", HARNESS])


@pytest.fixture(scope="module", params=["separate", "fused"])
def enclose(request, tmp_path_factory):
    """Gives the forms of x, y, z and an expression. Products are fused if this processor can."""
    folder = tmp_path_factory.mktemp("arithmetic")
    (folder / "controller.h").write_text(header())
    (folder / "harness.c").write_text(source())
    flags = {"separate": ["-ffp-contract=off"], "fused": ["-ffp-contract=fast", "-march=native"]}
    command = [*compiler(), *FLAGS, *flags[request.param], "harness.c", "-o", "harness.so", "-lm"]
    subprocess.run(command, cwd=folder, check=True)
    library = ctypes.CDLL(str(folder / "harness.so"))
    library.enclose.argtypes = [ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p]

    def forms(text, *box, is_exact=False):
        ends, found = np.array([*box, (0, 0), (0, 0)], dtype=float), np.zeros((4, 7))
        library.enclose(2 * EXPRESSIONS.index(text) + is_exact, ends.ctypes.data, found.ctypes.data)
        return [Form(*row) for row in found.tolist()]

    with mpmath.workprec(SUM_BITS):
        yield forms


@cache
def exactly(number):
    return mpmath.mpf(number.numerator) / number.denominator


def true_value(node, point):
    """Raises `ArithmeticError` where there is none. A side that is not taken is not worked out."""
    if node.op == "var":
        return mpmath.mpf(point[int(node.numbers[0])])
    if node.op == "if":
        return true_value(node.args[1 if true_value(node.args[0], point) >= 0 else 2], point)
    args = [true_value(arg, point) for arg in node.args]
    match node.op:
        case "sum":
            weights = map(exactly, node.numbers[1:])
            return exactly(node.offset) + mpmath.fdot(weights, args)
        case "mul":
            return args[0] * args[1]
        case "max":
            return max(args)
        case "abs":
            return abs(args[0])
        case "lookup":
            return on_curve(node.curve, args[0])
    return rounded_value(node, args)


def on_curve(curve, at):
    x, y = ([*map(exactly, axis)] for axis in (curve.x, curve.y))
    at = min(max(at, x[0]), x[-1])
    i = next(i for i in range(1, len(x)) if at <= x[i])
    return y[i - 1] + (y[i] - y[i - 1]) * (at - x[i - 1]) / (x[i] - x[i - 1])


def rounded_value(node, args):
    exponent = [*map(exactly, node.numbers)]
    with mpmath.workprec(FUNCTION_BITS):
        if node.op == "norm":
            return mpmath.norm(args)
        value = getattr(mpmath, {"pow": "power"}.get(node.op, node.op))(*args, *exponent)
    is_real = isinstance(value, mpmath.mpf) and mpmath.isfinite(value)
    if not is_real or (node.op == "atan2" and not any(args)):
        raise ArithmeticError(f"{node.op} has no value here")
    return value


def ordinary_range(rng):
    centre = rng.uniform(-1, 1) * rng.choice([1, 1, 3])
    radius = rng.choice([0, 1e-9, 0.01, 0.1, 0.1, 0.3, 1, 3]) * rng.random()
    return centre - radius, centre + radius


def awkward_range(rng):
    """Its ends lie on, or just beside, ties, turning points, poles and the limits of a double."""
    one, other = (
        rng.choice([-1, 1, 1]) * rng.choice(rng.choice([LANDMARKS, EXTREMES])) for _ in range(2)
    )
    one = nextafter(one, rng.choice([one, one, -inf, inf]))
    ends = [one, nextafter(one, inf), one * (1 - 1e-8), one * rng.random(), one + 0.3, other]
    return tuple(sorted([one, rng.choice(ends)]))


def points_in(box, rng, count):
    """Remainders are greatest at the corners, in the middle, or on a kink."""

    def inside(lo, hi):
        marks = [lo / 2 + hi / 2, rng.uniform(lo, hi), rng.choice([0.0, 0.0, 0.1, pi / 2, -1.0])]
        return min(max(rng.choice([lo, hi, *marks]), lo), hi)

    yield from zip(*box, strict=True)
    yield from ([inside(*ends) for ends in box] for _ in range(count))


def require_enclosed(text, forms, point):
    *variables, found = forms
    value, line = true_value(node_of(text), point), mpmath.mpf(found.centre)
    sizes, slopes = (variables[0].by_x, variables[1].by_y), (found.by_x, found.by_y)
    for at, variable, size, slope in zip(point, variables, sizes, slopes, strict=False):
        symbol = (mpmath.mpf(at) - variable.centre) / size if size else 0
        assert abs(symbol) <= 1
        line += slope * symbol
    assert found.lo <= value <= found.hi, (text, point, forms)
    assert abs(value - line) - found.error <= OWN_ROUNDING * found.radius, (text, point, forms)
    assert mpmath.fsum(map(abs, [*slopes, found.error])) <= found.radius, (text, point, forms)


def count_enclosed(enclose, text, draw, boxes, points):
    """How many of the boxes had an enclosure, each of which is held against true values."""
    rng, count = random.Random(f"{text} {draw.__name__}"), 0
    for _ in range(boxes):
        box = [draw(rng) for _ in NAMES]
        forms = enclose(text, *box, is_exact=rng.random() < 0.5)
        if forms[-1].is_defined:
            count += 1
            for point in points_in(box, rng, points):
                require_enclosed(text, forms, point)
    return count


def test_the_expressions_use_every_kind_of_operation():
    kinds = re.search(r"enum \{([^{}]*)\} operation_kind", code("functions.c"))[1]
    assert set(re.findall(r"\w+", kinds)) <= set(re.findall(r"^    \{(\w+),", source(), re.M))


def test_each_operation_encloses_its_true_values(enclose):
    for text in SINGLE:
        assert count_enclosed(enclose, text, ordinary_range, 30, 3) >= 2, text


def test_each_operation_encloses_its_true_values_at_ties_poles_and_extreme_sizes(enclose):
    for text in SINGLE:
        assert count_enclosed(enclose, text, awkward_range, 45, 1) >= 1, text


@pytest.mark.parametrize(("draw", "least"), [(ordinary_range, 300), (awkward_range, 150)])
def test_nested_expressions_enclose_their_true_values(enclose, draw, least):
    assert sum(count_enclosed(enclose, text, draw, 8, 2) for text in NESTED) >= least


def test_a_length_is_enclosed_where_it_leaves_its_line_most(enclose):
    for box in [(1.0, 2.0), (-1.0, 1.0), (0, 0)], [(-0.1, 0.1), (-3.0, -2.9), (0, 0)]:
        for point in product(*box):
            require_enclosed("norm(x, y)", enclose("norm(x, y)", *box), point)


UNDEFINED = [
    ("log(x)", (0, 1)),
    ("x^0.5", (-5e-324, 1)),
    ("x^(1/3)", (-1, -1)),
    ("x^-0.7", (0, 1)),
    ("x^-1", (-1, 1)),
    ("x^-2", (-1, 0)),
    ("x/y", (0, 0), (0, 0)),
    ("asin(x)", (0, nextafter(1, 2))),
    ("acos(x)", (nextafter(-1, -2), 0)),
    ("tan(x)", (pi / 2, nextafter(pi / 2, 2))),
    ("tan(x)", (0.1, 0.2 + pi)),
    ("tan(x)", (1e17, 2e17)),
    ("atan2(y, x)", (0, 1), (-1, 0)),
    ("exp(x)", (0, 710)),
    ("x*y", (1e200, 1e200), (1e200, 1e200)),
    ("x + y", (9e299, 9e299), (0, 9e299)),
    ("log(x) - log(x)", (-1, 1)),
    ("0*sqrt(x)", (-1, 1)),
    ("max(log(x), y)", (-1, 1), (5, 5)),
    ("sign(1/x)", (0, 1)),
]


def test_what_may_have_no_value_or_may_overflow_is_undefined(enclose):
    for case in UNDEFINED:
        assert not enclose(*case)[-1].is_defined, case


def test_a_pole_is_found_between_neighbouring_doubles(enclose):
    for turns in [*range(-50, 50), *range(300_000, 300_050)]:
        pole = (turns + 0.5) * mpmath.pi
        nearest = float(pole)
        box = sorted([nearest, nextafter(nearest, inf if nearest < pole else -inf)])
        assert not enclose("tan(x)", box)[-1].is_defined, turns


@pytest.mark.parametrize("lost", [(np.nan, np.nan), (-inf, inf), (0, inf), (1e300, 1e300)])
def test_an_undefined_argument_spoils_every_operation(enclose, lost):
    for text, place in product(SMOOTH + KINKED + JUMPING, range(3)):
        box = [lost if i == place else (0.5, 0.6) for i in range(3)]
        if node_of(text).depends >> place & 1 and not (place and text.startswith("if")):
            assert not enclose(text, *box)[-1].is_defined, (text, place)


def test_a_side_may_be_undefined_only_where_it_is_not_taken(enclose):
    text, lost = "if(x >= 0, y, z)", (np.nan, np.nan)
    assert enclose(text, (0, 1), (2, 2), lost)[-1].lo == 2
    assert enclose(text, (-1, -5e-324), lost, (3, 3))[-1].lo == 3
    assert not enclose(text, (-1, 0), lost, (3, 3))[-1].is_defined
    assert not enclose(text, (-1, 0), (2, 2), lost)[-1].is_defined


def test_a_tie_is_decided_for_a_law_and_left_open_for_a_plant(enclose):
    def signs(text, at, is_exact):
        found = enclose(text, (at, at), is_exact=is_exact)[-1]
        return found.lo, found.hi

    assert signs("sign(x)", 0.0, False) == (0, 0)
    assert signs("sign(x - 0.1)", 0.1, True) == (1, 1)  # the double is above one tenth
    assert signs("sign(x - 0.1)", 0.1, False) == (0, 1)
    assert signs("sign(x - 0.1)", nextafter(0.1, 0), False) == (-1, -1)


def test_a_point_is_enclosed_to_within_rounding(enclose):
    for text in sorted(set(SINGLE) - {"cliff(x)"}):  # there, rounding a point moves the curve far
        found = enclose(text, (0.97, 0.97), (0.4, 0.4), (0.8, 0.8))[-1]
        allowed = 1e-8 * (abs(found.centre) + 1)
        assert max(found.hi - found.lo, found.radius) <= allowed, text


def test_a_range_is_at_most_twice_as_wide_as_the_true_values(enclose):
    box = [(0.5, 0.75), (0.4, 0.6), (0.55, 0.8)]
    for text in SMOOTH + KINKED[:-1]:
        found = enclose(text, *box)[-1]
        values = [true_value(node_of(text), point) for point in product(*box)]
        assert found.hi - found.lo <= 2 * (max(values) - min(values)), text


def test_the_error_of_a_smooth_function_shrinks_with_the_square_of_the_width(enclose):
    for text in SMOOTH:
        wide, narrow = (enclose(text, (0.7, 0.7 + h), (0.4, 0.4 + h))[-1] for h in (1e-3, 1e-4))
        assert narrow.error <= wide.error / 80 + 1e-13 * abs(wide.centre), text
