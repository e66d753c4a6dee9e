"""For random sources, declared in random orders: the import is the source, by name, or is refused.

IMPORTER_EXAMPLES=5000 makes a longer search.
"""

import math
import os
import tomllib
from dataclasses import dataclass

import casadi
import control
import numpy as np
import pytest
import sympy
from casadi.tools import struct_symMX, struct_symSX
from hypothesis import event, given, settings
from hypothesis import strategies as st
from imported_text import sides_at, value_of

from certify import BadInput, from_casadi, from_statespace, from_sympy

EXAMPLES = int(os.environ.get("IMPORTER_EXAMPLES", 150))
TABLES = ("states", "inputs", "disturbances", "parameters")
# Names that are also something else: built-in names, functions, labels, entries of vectors.
NAMES = (
    *("T", "c", "q", "v", "speed", "lambda", "θ", "E", "I", "t", "k", "pi", "sin", "neg", "part1"),
    *("x", "u", "w", "p", "d", "V", "i0", "i1", "o0", "x0", "x1", "x2", "x_0", "x_1", "T_c", "dT"),
)
# Each is defined for all real numbers, and is spelled so in both libraries.
UNARY = {
    "negative": lambda f, a: -a,
    "square": lambda f, a: -(a**2),
    "cube": lambda f, a: (-a) ** 3,
    "inverse": lambda f, a: 1 / (1 + a * a),
    "root": lambda f, a: (2 + f.sin(a)) ** -0.5,
    "sqrt": lambda f, a: f.sqrt(1 + a * a),
    "log": lambda f, a: f.log(2 + f.cos(a)),
    "exp": lambda f, a: f.exp(-f.tanh(a)),
    "tan": lambda f, a: f.tan(f.sin(a)),
    "asin": lambda f, a: f.asin(f.sin(a) / 2) - f.acos(f.cos(a) / 3) * f.atan(a),
    "sinh": lambda f, a: f.sinh(f.sin(a)) / f.cosh(f.cos(a)),
    "asinh": lambda f, a: f.asinh(f.sin(a)) + f.acosh(3 + f.cos(a)) * f.atanh(f.sin(a) / 2),
    "abs": lambda f, a: casadi.fabs(a) if f is casadi else abs(a),
    "pi": lambda f, a: a * f.pi,
}
BINARY = {
    "sum": lambda f, a, b: a + b,
    "difference": lambda f, a, b: a - b,
    "product": lambda f, a, b: a * b,
    "quotient": lambda f, a, b: a / -(2 + f.sin(b)),
    "power": lambda f, a, b: (2 + f.cos(a)) ** -f.sin(b),
    "atan2": lambda f, a, b: f.atan2(2 + f.sin(a), b),
    "min": lambda f, a, b: casadi.fmin(a, b) if f is casadi else sympy.Min(a, b, evaluate=False),
    "max": lambda f, a, b: casadi.fmax(a, b) if f is casadi else sympy.Max(a, b, evaluate=False),
}
TREES = st.recursive(
    st.integers(0, 11) | st.sampled_from([-1.5, 2.0, 0.1, -1e-3]),
    lambda trees: (
        st.tuples(st.sampled_from(list(UNARY)), trees)
        | st.tuples(st.sampled_from(list(BINARY)), trees, trees)
    ),
    max_leaves=4,
)


@dataclass
class Plant:
    own: dict  # each table's names, in the source's order
    declared: dict  # the same, in the order of the declarations
    trees: dict  # each state's right-hand side
    point: dict

    @property
    def names(self):
        return [name for names in self.own.values() for name in names]

    def keywords(self, key=str):
        tables = {table: {key(n): (-1, 1) for n in names} for table, names in self.declared.items()}
        return tables | {"steps": 2, "dt": 0.5}

    def sides(self, library, symbols, constant):
        """Every name has its own weight in every equation, so that any swap shows."""
        leaves = [symbols[name] for name in self.names]

        def build(tree):
            if isinstance(tree, tuple):
                return (UNARY | BINARY)[tree[0]](library, *map(build, tree[1:]))
            return leaves[tree % len(leaves)] if isinstance(tree, int) else constant(tree)

        return {
            state: build(tree) + sum((i + 2) ** (row + 1) * leaf for i, leaf in enumerate(leaves))
            for row, (state, tree) in enumerate(self.trees.items())
        }


@st.composite
def plants(draw):
    sizes = [draw(st.integers(1, 3)), *(draw(st.integers(0, 2)) for _ in TABLES[1:])]
    names = draw(st.permutations(NAMES))[: sum(sizes)]
    rest = iter(names)
    own = {
        table: [next(rest) for _ in range(size)] for table, size in zip(TABLES, sizes, strict=True)
    }
    values = np.random.default_rng(draw(st.integers(0, 99))).uniform(-1, 1, len(names))
    return Plant(
        own,
        {table: draw(st.permutations(names)) for table, names in own.items()},
        {state: draw(TREES) for state in own["states"]},
        dict(zip(names, values.tolist(), strict=True)),
    )


def close_to(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-9)


def casadi_arguments(plant, layout, symbols, random):
    """The arguments, the symbol of each name, and the names in each argument."""
    groups = [names for names in plant.own.values() if names]
    if layout == "scalars":
        groups = [[name] for name in random.sample(plant.names, len(plant.names))]
    elif layout == "one structure":
        groups = [plant.names]
    if "structure" in layout:
        arguments = [(struct_symMX if symbols is casadi.MX else struct_symSX)(g) for g in groups]
        pairs = zip(arguments, groups, strict=True)
        return arguments, {name: whole[name] for whole, group in pairs for name in group}, groups
    by_name = {name: symbols.sym(name) for name in plant.names}
    return [casadi.vertcat(*map(by_name.get, group)) for group in groups], by_name, groups


def casadi_labels(plant, layout, style, groups):
    letters = [letter for letter, names in zip("xuwp", plant.own.values(), strict=True) if names]
    if style == "none" or layout == "one structure":
        return [f"i{i}" for i in range(len(groups))]
    if layout == "scalars":
        # A label is ASCII.
        return [name.replace("θ", "theta") for (name,) in groups]
    return [f"_{letter}" for letter in letters] if style == "do-mpc" else letters


def casadi_results(plant, sides, style, groups, random):
    """Each result by its label. With no labels, a user may follow either order of the states."""
    if style == "labelled":
        form = random.choice(["d{}", "{}_next", "d{}_dt", "next_{}"])
        order = random.sample(list(sides), len(sides))
        if all(state.isascii() for state in order):
            return {form.format(state): sides[state] for state in order}
    order = [name for group in groups for name in group if name in sides]
    if style == "as declared":
        order = plant.declared["states"]
    return {"_rhs" if style == "do-mpc" else "o0": casadi.vertcat(*map(sides.get, order))}


@settings(max_examples=2 * EXAMPLES)
@given(
    plants(),
    st.sampled_from([casadi.SX, casadi.MX]),
    st.sampled_from(["scalars", "vectors", "structures", "one structure"]),
    st.sampled_from(["none", "letters", "do-mpc"]),
    st.sampled_from(["as taken", "as declared", "labelled", "do-mpc"]),
    st.sampled_from(["plain", "wrapped", "with names"]),
    st.randoms(use_true_random=False),
)
def test_a_casadi_import_is_the_function_by_name_or_is_refused(
    plant, symbols, layout, labelling, result_style, route, random
):
    arguments, by_name, groups = casadi_arguments(plant, layout, symbols, random)
    sides = plant.sides(casadi, by_name, symbols)
    if route != "plain" and result_style == "as declared":
        result_style = "as taken"
    results = casadi_results(plant, sides, result_style, groups, random)
    labels = casadi_labels(plant, layout, labelling, groups)
    if set(labels) & set(results):
        results = casadi_results(plant, sides, "do-mpc", groups, random)
    function = casadi.Function("f", arguments, list(results.values()), labels, list(results))
    if route == "wrapped":
        outer = [casadi.MX.sym(f"outer{i}", len(group)) for i, group in enumerate(groups)]
        function = casadi.Function("g", outer, function.call(outer), labels, list(results))
    structures = arguments if "structure" in layout else groups
    names = structures if route == "with names" else None
    try:
        problem = from_casadi(function, kind="next", names=names, **plant.keywords())
    except BadInput:
        event(f"refused: {route}")
        assert names is None
        return
    event(f"imported: {route}")
    source = casadi.Function("source", arguments, list(sides.values()))
    values = source.call([[plant.point[name] for name in group] for group in groups])
    expected = {state: float(value) for state, value in zip(sides, values, strict=True)}
    assert sides_at(problem, plant.point) == close_to(expected)


@settings(max_examples=EXAMPLES)
@given(plants(), st.sampled_from(["symbols", "real symbols", "functions of time"]), st.booleans())
def test_a_sympy_import_is_the_expressions_by_name(plant, style, by_symbol):
    def symbol(name):
        if style == "functions of time" and name in plant.own["states"] and "t" not in plant.names:
            return sympy.Function(name, real=True)(sympy.Symbol("t"))
        return sympy.Symbol(name) if style == "symbols" else sympy.Symbol(name, real=True)

    symbols = {name: symbol(name) for name in plant.names}
    sides = plant.sides(sympy, symbols, sympy.Float)
    equations = {symbols[state]: side for state, side in sides.items()}
    try:
        problem = from_sympy(equations, kind="ode", **plant.keywords(symbol if by_symbol else str))
    except BadInput:
        # SymPy takes a plain symbol for a complex number, and may write abs() with its real part.
        assert any(
            side.has(sympy.re, sympy.im, sympy.arg, sympy.conjugate) for side in sides.values()
        )
        return
    values = {symbols[name]: sympy.Float(value, 30) for name, value in plant.point.items()}
    expected = {state: float(side.xreplace(values)) for state, side in sides.items()}
    assert sides_at(problem, plant.point) == close_to(expected)


@settings(max_examples=EXAMPLES)
@given(
    plants(),
    st.sampled_from([0, 0.5, True]),
    st.sampled_from(["{}", "motor_{}", "{}[0]"]),
    st.randoms(use_true_random=False),
)
def test_a_state_space_import_is_the_system_by_name_or_is_refused(plant, timebase, form, random):
    states, drives = plant.own["states"], plant.own["inputs"] + plant.own["disturbances"]
    if not drives:
        drives = plant.declared["inputs"] = ["force"]
        plant.point["force"] = math.e
    drives = random.sample(drives, len(drives))
    numbers = np.random.default_rng(random.randrange(100))
    shapes = [(rows, len(columns)) for rows in (len(states), 1) for columns in (states, drives)]
    system = control.ss(
        *(numbers.integers(-30, 30, shape) / 10 for shape in shapes),
        timebase,
        states=[form.format(name) for name in states],
        inputs=[form.format(name) for name in drives],
        outputs=["out"],
    )
    try:
        problem = from_statespace(system, **plant.keywords())
    except BadInput:
        event("refused")
        assert form != "{}"
        return
    tables = tomllib.loads(problem.to_toml())
    assert ("ode" in tables) == (timebase == 0)
    x, u = ([plant.point[name] for name in names] for names in (states, drives))
    expected = dict(zip(states, system.dynamics(0, x, u), strict=True))
    assert sides_at(problem, plant.point) == close_to(expected)
    assert value_of("out", tables, plant.point) == close_to(system.output(0, x, u)[0])
