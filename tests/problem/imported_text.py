"""The value of an imported problem's equations, from its text. It shares no code with certify."""

import ast
import math
import re
import tomllib
from functools import partial

import numpy as np

FUNCTIONS = {
    name: getattr(math, name)
    for name in ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "tanh", "exp", "log", "sqrt")
} | {"abs": abs, "min": min, "max": max, "norm": math.hypot, "sign": np.sign}
WORD = re.compile(r"(?P<number>\d[\d.]*(?:e[-+]?\d+)?)|(?P<name>\w+)(?P<call>\()?")


def value_of(text, tables, point):
    """`point` gives each name its value. The other names are definitions, constants, or pi."""
    known = {"pi": math.pi} | tables.get("parameters", {}) | tables.get("definitions", {}) | point
    curves = {
        name: partial(np.interp, xp=points["x"], fp=points["y"])
        for name, points in tables.get("lookups", {}).items()
    }

    def look_up(name):
        if isinstance(known[name], str):
            known[name] = evaluate(known[name])
        return known[name]

    def evaluate(text):
        # Python's ** binds as ^ does: before a minus sign, and from the right.
        python = ast.parse(WORD.sub(in_python, str(text)).replace("^", "**"), mode="eval")
        code = compile(ast.fix_missing_locations(OneSideOfEachIf().visit(python)), "text", "eval")
        return eval(code, {"functions": FUNCTIONS | curves, "look_up": look_up})

    return evaluate(text)


class OneSideOfEachIf(ast.NodeTransformer):
    """The side that is not taken may be undefined."""

    def visit_Call(self, node):
        self.generic_visit(node)
        is_if = isinstance(node.func, ast.Subscript) and node.func.slice.value == "if"
        return ast.IfExp(*node.args) if is_if else node


def in_python(word):
    if word["number"]:
        return f"float({word['number']!r})"
    return f"functions[{word['name']!r}](" if word["call"] else f"look_up({word['name']!r})"


def sides_at(problem, point):
    """Each state's right-hand side, by name."""
    tables = tomllib.loads(problem.to_toml())
    equations = tables.get("ode") or tables["next"]
    return {state: value_of(text, tables, point) for state, text in equations.items()}
