"""Imported switches have their source's value, on each switching surface and on both sides."""

import casadi
import numpy as np
import pytest
import sympy
from casadi import if_else, logic_and, logic_not, logic_or
from imported_values import (
    EITHER,
    POINTS,
    RANGES,
    assert_casadi_agrees,
    assert_values,
    casadi_import,
)
from sympy import Heaviside, Piecewise

import certify
from certify import BadInput, from_casadi, from_sympy

x, y, u = sympy.symbols("x y u")


def sympy_import(side, **more):
    return from_sympy([side, y], **{"kind": "next", **RANGES, **more})


@EITHER
@pytest.mark.parametrize(
    ("build", "text"),
    [
        (lambda x, y, u: if_else(x > 0, y, -u), "if(x > 0, y, -u)"),
        (lambda x, y, u: if_else(x <= y, 0, u), "if(x <= y, 0, u)"),
        (lambda x, y, u: if_else(x >= 1, y, u, True), "if(x >= 1, y, u)"),
        (lambda x, y, u: if_else(logic_not(x < 1), y, u), "if(x < 1, u, y)"),
        (lambda x, y, u: if_else(logic_and(x > 0, x <= 1), y, u), "if(x > 0, if(x <= 1, y, u), u)"),
        (lambda x, y, u: if_else(logic_or(x < 0, y < 0), y, u), "if(x < 0, y, if(y < 0, y, u))"),
        (lambda x, y, u: (x < y) * u + (x >= y) * y, "if(x < y, u, y)"),
        (lambda x, y, u: if_else(casadi.sign(x) > 0, y, u), "if(x > 0, y, u)"),
        (lambda x, y, u: if_else(x == 1, y, u), "if(abs(x - 1) <= 0, y, u)"),
    ],
)
def test_a_casadi_switch_becomes_a_plain_if(symbols, build, text):
    assert assert_casadi_agrees(build, symbols).to_dict()["next"]["x"] == text


@EITHER
@pytest.mark.parametrize(
    "build",
    [
        lambda x, y, u: (x < 0) + 2 * (y <= u) - (x > y) * (u >= 0.5) + (x != y) + 4 * (u == 0),
        lambda x, y, u: casadi.sign(x - y) * u + logic_not(x) + logic_and(x, y) + logic_or(y, u),
        lambda x, y, u: if_else(x, y, u) - if_else((x > 0) + (y > 0), u, 3),
        lambda x, y, u: if_else((x > 0) == (y > 0), u, 3) + if_else((x > 0) < (y > 0), x, 2),
        lambda x, y, u: if_else(x < 0, y, 0) - if_else(x >= 0, u, 0),
        lambda x, y, u: if_else(x < 0, y, 0) + if_else(x > 0, u, 0),
        lambda x, y, u: if_else(x <= y, 1, 0) + if_else(y <= x, 2, 0),
        lambda x, y, u: if_else(x > 0, casadi.sqrt(x), 0) + if_else(y != 0, u / y, 7),
        lambda x, y, u: if_else(casadi.vertcat(x, y) > u, casadi.vertcat(y, 1), casadi.DM([2, 3])),
        lambda x, y, u: casadi.conditional(x, [y, u, y * u], 5 + y, False),
        lambda x, y, u: casadi.conditional((x > 0) + (x > 1), [y, u, y * u], 5 + y, False),
        lambda x, y, u: casadi.copysign(y + 2, x) + 10 * casadi.copysign(u + 1, x - y),
        lambda x, y, u: casadi.copysign(y + 2, 3 * x) + 10 * casadi.copysign(u + 1, 1 - x * y),
    ],
)
def test_casadi_switches_agree(symbols, build):
    assert_casadi_agrees(build, symbols)


@pytest.mark.parametrize(
    "build",
    [
        lambda x, y, u: casadi.heaviside(x - y) * u + casadi.rectangle(x) + casadi.ramp(y),
        lambda x, y, u: casadi.triangle(x),
        lambda x, y, u: casadi.pw_const(x, casadi.DM([-1, 0, 0.5]), casadi.vertcat(3, y, -1, u)),
        lambda x, y, u: casadi.pw_lin(x, casadi.DM([-1, 0, 0.5, 2]), casadi.DM([3, 1, 1.7, -4])),
    ],
)
def test_the_piecewise_functions_of_sx_agree(build):
    assert_casadi_agrees(build, casadi.SX)


@pytest.mark.parametrize(
    "build",
    [
        lambda x, y, u: casadi.conditional(x, [y, u], 5 + y, True),
        lambda x, y, u: if_else(x, y, u + 3, True),
        lambda x, y, u: if_else(x, casadi.vertcat(casadi.MX(1, 1), y), casadi.vertcat(u, 1), True),
    ],
)
@pytest.mark.parametrize("route", ["direct", "called", "mapped", "folded"])
def test_a_short_circuit_cuts_its_index_to_a_whole_number_as_casadi_does(build, route):
    """CasADi's own expand() takes another case where the index is 0.5."""
    inner, _ = casadi_import(build)

    def outer(x, y, u):
        state = casadi.vertcat(x, y)
        if route == "mapped":
            return casadi.sum2(inner.map(2)(casadi.horzcat(state, -state), u))
        return inner(state, u) if route == "called" else inner.fold(2)(state, u)

    assert_casadi_agrees(build if route == "direct" else outer)


def test_a_summed_map_is_imported_unless_it_hides_a_short_circuit():
    def summed(short):
        inner, _ = casadi_import(lambda x, y, u: if_else(x, y, u, short))
        mapped = inner.map(2, [True, False], [True])
        return lambda x, y, u: mapped(casadi.vertcat(x, y), casadi.horzcat(u, 1))

    assert_casadi_agrees(summed(False))
    with pytest.raises(BadInput, match=r"MapSum.*use map\(n\)"):
        casadi_import(summed(True))


class Casadi:
    both, either, negation = map(staticmethod, (logic_and, logic_or, logic_not))
    sign, equal = staticmethod(casadi.sign), staticmethod(lambda a, b: a == b)

    def __init__(self, short):
        self.select = lambda condition, a, b: if_else(condition, a, b, short)


class Sympy:
    both, either, negation = sympy.And, sympy.Or, sympy.Not
    sign, equal = sympy.sign, sympy.Eq
    select = staticmethod(lambda condition, a, b: Piecewise((a, condition), (b, True)))


def random_condition(random, library, leaves, depth):
    if depth == 0:
        a, b = (leaves[i] for i in random.choice(3, 2, replace=False))
        b = [b, -b, 0, 1, -1][random.integers(5)]
        return [a < b, a <= b, a > b, a >= b, library.equal(a, b)][random.integers(5)]
    a, b = (random_condition(random, library, leaves, random.integers(depth)) for _ in range(2))
    return [library.both(a, b), library.either(a, b), library.negation(a)][random.integers(3)]


def random_value(random, library, leaves, depth):
    if depth == 0:
        return leaves[random.integers(3)] * int(random.integers(-1, 3)) + int(random.integers(2))
    a, b = (random_value(random, library, leaves, random.integers(depth)) for _ in range(2))
    form = random.integers(7)
    if form < 3:
        return [a - b, a * b, a + b * library.sign(leaves[random.integers(3)])][form]
    return library.select(random_condition(random, library, leaves, random.integers(4)), a, b)


@pytest.mark.parametrize("seed", range(25))
def test_random_switches_agree(seed):
    def build(library, *leaves):
        return random_value(np.random.default_rng(seed), library, leaves, 5) + leaves[0]

    assert_casadi_agrees(lambda *leaves: build(Casadi(False), *leaves), casadi.SX)
    assert_casadi_agrees(lambda *leaves: build(Casadi(True), *leaves), casadi.MX)
    assert_sympy_agrees(build(Sympy, x, y, u))


def test_logic_too_long_to_spell_out_still_agrees():
    def build(x, y, u):
        condition = x > -2
        for i in range(120):
            condition = logic_and(condition, logic_or(x + y < i / 2, u > -i / 2))
        return if_else(condition, y, u)

    assert len(assert_casadi_agrees(build, casadi.SX).to_toml()) < 30_000


def test_a_flag_times_an_undefined_value_stays_undefined():
    function, problem = casadi_import(lambda x, y, u: (x > 0) * casadi.sqrt(x))
    assert np.isnan(float(function([-1, 0], 0)[0]))
    assert problem.to_dict()["next"]["x"] == "if(x > 0, 1, 0)*sqrt(x)"


@pytest.mark.parametrize("build", [lambda x, y: -x, lambda x, y: x * y, lambda x, y: x / -3])
def test_copysign_is_refused_where_a_zero_may_have_a_minus_sign(build):
    with pytest.raises(BadInput, match=r"plant: .*copysign.*write if_else"):
        casadi_import(lambda x, y, u: casadi.copysign(u, build(x, y)))


def assert_sympy_agrees(side):
    at = sympy.lambdify([x, y, u], [side, y], [{"sign": np.sign}, "math"])
    assert_values(sympy_import(side), POINTS, np.array([at(*p) for p in POINTS.tolist()], float))


@pytest.mark.parametrize(
    "side",
    [
        Piecewise((x, x < -1), (y, x <= 0), (u, (x < 1) & (y >= 0)), (3, True)),
        Piecewise((u, (x > 0) | ~((y < 0) & (u >= 0.5))), (-y, True)),
        Piecewise((u, sympy.Eq(x, y)), (2, sympy.Ne(u, 0)), (y, True)),
        Piecewise((u, x < 0), (y, x >= 0)),
        Piecewise((sympy.sqrt(x), x > 0), (0, True)),
        Piecewise((u, sympy.ITE(x > 0, y > 0, y < -1)), (2, True)),
        Piecewise((u, Piecewise((y, x > 0), (-y, True)) > 0), (2, True)),
        sympy.sign(x - y) * u - sympy.sign(u),
    ],
)
def test_sympy_switches_agree(side):
    assert_sympy_agrees(side)


@pytest.mark.parametrize(
    "side",
    [
        *(u + Heaviside(x, at_zero) for at_zero in (0, 1, sympy.S.Half, sympy.Rational(1, 3), y)),
        Heaviside(x) * Heaviside(-y) / 3,
        Piecewise((3, sympy.Xor(x > 0, y > 0, u > 0)), (2, True), evaluate=False),
        Piecewise((3, sympy.Implies(x > 0, y > 0)), (2, True), evaluate=False),
    ],
)
def test_steps_and_rarer_logic_agree_with_substitution(side):
    points = np.array([(a, b, c) for a in (-1.0, 0, 1) for b in (-2, 0, 2) for c in (-1, 1)])
    values = [side.subs(zip((x, y, u), map(int, point), strict=True)) for point in points]
    assert_values(sympy_import(side), points, np.c_[np.array(values, float), points[:, 1]])


@pytest.mark.parametrize(
    ("side", "words"),
    [
        (Piecewise((x, x > 0)), r"end it with a piece \(value, True\)"),
        (Piecewise((x, x > 0), (y, x < 0)), r"end it with a piece \(value, True\)"),
        (Piecewise((x, y), (0, True)), "Symbol is not supported as a condition"),
        (Piecewise((x, x > 0), (sympy.nan, True)), "NaN is not supported"),
        (Heaviside(x, sympy.nan), "NaN is not supported"),
        (sympy.DiracDelta(x), "DiracDelta is not supported"),
        (sympy.Function("sign")(x), "sign is not supported"),
        (sympy.Function("curve")(x), "give it in lookups"),
    ],
)
def test_sympy_refusals(side, words):
    with pytest.raises(BadInput, match=f"plant.x: .*{words}"):
        sympy_import(side)


def test_sympy_calls_lookups_and_earlier_inputs():
    neg, prev, t = sympy.Function("neg"), sympy.Function("prev"), sympy.Symbol("t")
    curve = {neg.name: {"x": [0, 1], "y": [3, 4]}}
    problem = sympy_import(
        neg(x) * prev(u, 2), lookups=curve, previous={u: 1}, cost={"stage": neg(t)}
    )
    assert problem.to_dict()["next"]["x"] == "neg(x)*prev(u, 2)"
    assert problem.to_dict()["cost"] == {"stage": "neg(t)"}


@pytest.mark.parametrize("name", ["if", "sign"])
@pytest.mark.parametrize(
    ("table", "value"), [("parameters", 1), ("lookups", {"x": [0, 1], "y": [3, 4]})]
)
def test_a_declared_name_never_captures_a_switch(name, table, value):
    with pytest.raises(BadInput, match=f"the name '{name}' hides"):
        sympy_import(Piecewise((sympy.sign(x), y > 0), (u, True)), **{table: {name: value}})


def test_a_root_that_is_used_twice_keeps_the_protection_of_its_condition():
    def build(level, other, u):
        flow = 0.0123456789 * casadi.sqrt(2 * 9.80665 * level)
        return casadi.vertcat(
            level + 0.1 * u - if_else(level > 0, flow, 0), other + if_else(level > 0, 2 * flow, 0)
        )

    states = {"x": (-0.1, 0.1), "y": 0}
    _, problem = casadi_import(build, states=states, constraints={"dry": "y <= 1"})
    assert certify.audit(problem).verdict == "certified"


@pytest.mark.parametrize("source", ["sympy", "casadi"])
@pytest.mark.parametrize(("limit", "verdict"), [(2.11, "certified"), (2.09, "refuted")])
def test_a_jump_is_audited_on_both_sides(source, limit, verdict):
    """From the upper half of the start, x jumps to at most 2.1."""
    task = {"states": {"x": (-0.1, 0.1)}, "steps": 1, "constraints": {"top": f"x <= {limit}"}}
    if source == "sympy":
        problem = from_sympy(Piecewise((x + 2, x > 0), (x, True)), kind="next", **task)
    else:
        state = casadi.MX.sym("x")
        function = casadi.Function("f", [state], [if_else(state > 0, state + 2, state)])
        problem = from_casadi(function, kind="next", **task)
    assert certify.audit(problem).verdict == verdict
