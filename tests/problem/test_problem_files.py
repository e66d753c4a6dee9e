"""Problem files as people type them: one problem for every spelling, and advice for every slip."""

import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import certify
from certify import BadInput, Problem
from proofs_checks.problem import fingerprint

CLEAN = """\
name = "Café cart"
steps = 10
dt = 0.1

[parameters]
g = 9.81

[states]
x = [-0.5, 2]
"θ" = 0

[inputs]
u = [-1, 1]

[ode]
x = "2*x^2 - sqrt(2)*u"
"θ" = "-log(g)*sin(pi*θ)/2"

[cost]
stage = "abs(x) + norm(x, u)"

[constraints]
limit = "abs(x - 1) <= 5"
goal = { require = ["x >= -1", "x <= 1"], at = "final" }
"""


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def refusal(text, tmp_path):
    path = tmp_path / "cart.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(BadInput) as caught:
        certify.load(path)
    assert caught.value.place.startswith(str(path))
    return str(caught.value).removeprefix(f"{path}, ")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"Café cart"', "“Cafe\u0301\u00a0cart”"),
        ('"Café cart"', "'Café cart'  # the \"first\" try, isn't it"),
        ("steps = 10", 'STEPS\u00a0= "10"\nMethod = "Ｆeedback"\nsubsteps = 1.0'),
        ("dt = 0.1", "dt = .10"),
        ("dt = 0.1", 'dt = "1/10"'),
        ("dt = 0.1", "dt ＝ 1.e-1"),
        ("dt = 0.1", "dt = 10⁻¹"),
        ("9.81", "98.1 × 10⁻¹"),
        ("9.81", '"9.810"'),
        ("[-0.5, 2]", "[−.5, 2.]"),
        ("[-0.5, 2]", '[\n  "–5e-1",  # low\n  +2,\n]'),
        ('"θ" = 0', "θ = [0, -0.0]"),
        ("[states]", "[ States ]"),
        ("2*x^2 - sqrt(2)*u", "2 × x² − √2·u"),
        ("2*x^2 - sqrt(2)*u", "2.0*𝑥**2-√(2)*u"),
        ('"2*x^2 - sqrt(2)*u"', '"""\n  2*x^2\n  - sqrt(2)*u\n"""'),
        ('x = "2', "x' = \"2"),
        ('x = "2', 'dx/dt = "2'),
        ('x = "2', 'ẋ = "2'),
        ('"θ" = "-', 'θ\u0307 = "-'),
        ('"θ" = "-', '"der(θ)" = "-'),
        ("log(g)*sin(pi", "ln(g)*Sin(π"),
        ("abs(x) + norm(x, u)", "|x| + ‖x,u‖"),
        ('"abs(x - 1) <= 5"', "‘|x−1| ≤ 5’"),
        ('"abs(x - 1) <= 5"', '{ Require = "abs(x - 1) <= 5", at = "Always", margin = 0 }'),
        ('["x >= -1", "x <= 1"]', '[“x ≥ –1", "x ⩽ 1”]'),
        (CLEAN, f"```toml\n{CLEAN}```"),
        (CLEAN, "\ufeff" + CLEAN.replace("\n", " \r\n")),
    ],
    ids=lambda text: ascii(text[:24]),
)
def test_another_spelling_is_the_same_problem(old, new):
    clean, other = Problem.from_text(CLEAN), Problem.from_text(edited(old, new))
    assert other.to_toml() == clean.to_toml()
    assert fingerprint(other._data) == fingerprint(clean._data)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline, tmp_path):
    text = CLEAN.replace("θ", "q")
    path = tmp_path / "cart.toml"
    path.write_bytes(text.replace("2*x^2 -", "2×x² –").replace("\n", newline).encode(encoding))
    assert certify.load(path) == Problem.from_text(text)


@pytest.mark.parametrize(("name", "encoding"), [("Тележка", "cp1251"), ("台車の制御", "cp932")])
def test_another_code_page_is_named(name, encoding, tmp_path):
    path = tmp_path / "cart.toml"
    path.write_bytes(CLEAN.replace("θ", "q").replace("Café cart", name).encode(encoding))
    with pytest.raises(BadInput, match=r"line 1: .*save the file again as UTF-8"):
        certify.load(path)


@pytest.mark.parametrize(
    ("expression", "advice"),
    [
        ("2x", "write 2*x"),
        ("2(x + 1)", "2*(x + 1)"),
        ("x²2", "operator is missing"),
        ("x²^3", "(x^2)^3"),
        ("g(x + 1)", "g*(...) to multiply"),
        ("gx", "write g*x"),
        ("sin x", "write sin(x)"),
        ("sin²(x)", "operator is missing"),
        ("sinn(x)", "did you mean 'sin'"),
        ("np.sin(x)", "write sin(x) for np.sin(x)"),
        ("heaviside(x)", "if(x >= 0, 1, 0)"),
        ("cosh(x)", "(exp(x) + exp(-x))/2"),
        ("e^x", "exp(x)"),
        ("√x^2", "sqrt(...)"),
        ("(-1)^k", "cos(pi*k)"),
        ("0,5*x", "decimals with a point"),
        ("2|x|", "2*abs(x)"),
        ("(x + 1", "never closed"),
        ("x + 1)", "closes nothing"),
        ("x +", "found the end after 'x +'"),
        ("x* *2", "twice in a row"),
        ("x[0]", "round brackets"),
        ("X", "did you mean 'x'"),
        ("30°", "30*pi/180"),
        ("x.real", "a name has no parts"),
        ("__import__('os')", "found"),
        ("", "empty"),
    ],
)
def test_advice_on_an_expression(expression, advice, tmp_path):
    message = refusal(edited("2*x^2 - sqrt(2)*u", expression), tmp_path)
    assert message.startswith("line 16, ode.x: ")
    assert advice in message


@pytest.mark.parametrize(
    ("old", "new", "place", "advice"),
    [
        ("steps =", "stpes =", "line 2, stpes", "did you mean 'steps'"),
        ("steps =", "N =", "line 2, N", "did you mean 'steps'"),
        ("steps = 10", "steps = 2.5", "line 2, steps", "whole number"),
        ("steps = 10", "steps = true", "line 2, steps", "found true"),
        ("steps = 10", "steps = 10\nSteps = 9", "line 3, Steps", "given twice"),
        ("steps = 10\n", "", "steps", "missing"),
        ("steps = 10", "steps: 10", "line 2", "key = value"),
        ("steps = 10", "steps = 10;", "line 2", "semicolon"),
        ("steps = 10", "// ten", "line 2", "starts with #"),
        ("dt = 0.1", "dt = 0,1", "line 3", "with a point"),
        ("dt = 0.1", "dt = 0.1 s", "line 3", "unit"),
        ("dt = 0.1", 'dt = "1/30"', "line 3, dt", "write 0.0333333333333"),
        ("dt = 0.1\n\n[parameters]", "\n[parameters]\ndt = 0.1", "line 5, parameters.dt", "above"),
        ("g = 9.81", "g = 9.81\nsubsteps = 4", "line 7, parameters.substeps", "above"),
        ("g = 9.81", 'g = 9.81\nmethod = "lipschitz"', "line 7, parameters.method", "above"),
        ("[cost]", '[cost]\nintegrator = "euler"', "line 20, cost.integrator", "above"),
        (CLEAN, CLEAN + 'time = "continuous"', "line 25, constraints.time", "above"),
        (CLEAN, CLEAN + 'description = "A cart"', "line 25, constraints.description", "above"),
        (CLEAN, CLEAN + 'at = "final"', "line 25, constraints.at", "one constraint"),
        (CLEAN, CLEAN + "x = [-1, 1]", "line 25, constraints.x", '"-1 <= x <= 1"'),
        (CLEAN, CLEAN + "[hold]", "line 25, hold", "give the region"),
        (CLEAN, CLEAN + "x <= 1", "line 25", "a name and quotes"),
        (CLEAN, CLEAN + "[sensors]\nx = [-1, 1]", "line 26, sensors.x", "one number"),
        (CLEAN, CLEAN + "[rates]\nuu = 1", "line 26, rates.uu", "did you mean 'u'"),
        (CLEAN, CLEAN + '[definitions]\na = "b"\nb = "a"', "line 26, definitions.a", "circular"),
        ("g = 9.81", 'g = "2*gee"', "line 6, parameters.g", "unknown name 'gee'"),
        ("g = 9.81", "g = 9.81\ng = 1", "line 7", "given twice"),
        ("g = 9.81", "g = 9.81\nx = 1", "line 7, parameters.x", "already used"),
        ("[-0.5, 2]", "[3, -3]", "line 9, states.x", "[-3, 3]"),
        ("[-0.5, 2]", '[0, "pi/2"]', "line 9, states.x", "write 1.57079632679"),
        ("[-0.5, 2]", "[0, pi/2]", "line 9", "plain numbers"),
        ("[-0.5, 2]", '[0, "g"]', "line 9, states.x", "write the value itself"),
        ("[-0.5, 2]", "[-0,5, 2]", "line 9, states.x", "with a point"),
        ("[-0.5, 2]", "(-0.5, 2)", "line 9", "[-1, 1]"),
        ("[-0.5, 2]", "[-0.5 2]", "line 9", "[-1, 1]"),
        ("[-0.5, 2]", "±2", "line 9", "[-0.1, 0.1]"),
        ("[-0.5, 2]", "[-0.5, 2", "line 10", "above this line lacks its ]"),
        ("[-0.5, 2]", "nan", "line 9, states.x", "nan"),
        ("u = [-1, 1]", "u = inf", "line 13, inputs.u", "write [-inf, inf]"),
        ("[-0.5, 2]", "[−∞, 1]", "line 9, states.x", "large bound"),
        ('x = "2*x^2', 'x_dot = "2*x^2', "line 16, ode.x_dot", "did you mean 'x'"),
        ("steps = 10", "steps = 010", "line 2", "leading zero"),
        ("[inputs]", "[input]", "line 12, input", "did you mean 'inputs'"),
        ("[ode]", "[dynamics]", "line 15, dynamics", "[next]"),
        ('x = "2*x^2 - sqrt(2)*u"\n', "", "line 15, ode", "'x' has no equation"),
        ('x = "2*x^2', "x' = \"oops", "line 16, ode.x", "unknown name"),
        ('x = "2*x^2', 'x(k+1) = "x', "line 16, ode.x(k+1)", "under [next]"),
        ('x = "2*x^2', 'x = "0"\nx\' = "x', "line 17, ode.x'", "two equations"),
        ('"2*x^2 - sqrt(2)*u"', "2*x - u", "line 16", "in quotes"),
        ('"2*x^2 - sqrt(2)*u"', '"2*x\n - u"', "line 16", '"""'),
        ('"2*x^2 - sqrt(2)*u"', r'"\sin(x)"', "line 16", "LaTeX"),
        ("<= 5", "< 5", "line 23, constraints.limit", "write <="),
        ("<= 5", "=< 5", "line 23, constraints.limit", "write <="),
        ("<= 5", "== 5", "line 23, constraints.limit", "for an equality"),
        (" <= 5", "", "line 23, constraints.limit", "an inequality"),
        ("<= 5", "<= inf", "line 23, constraints.limit", "no limit"),
        ("<= 5", "<= 5 and x >= 0", "line 23, constraints.limit", "list them"),
        ("<= 5", "<= 5 || x >= 7", "line 23, constraints.limit", "min("),
        ('"abs(x - 1) <= 5"', '"""x <= 1\n-x <= 2"""', "line 23, constraints.limit", "list them"),
        ('"final"', '"finale"', "line 24, constraints.goal.at", "did you mean 'final'"),
        ('"final"', "11", "line 24, constraints.goal", "0 to 10"),
        ("at =", "when =", "line 24, constraints.goal.when", "did you mean 'at'"),
    ],
    ids=lambda text: ascii(text[-24:]),
)
def test_a_slip_is_placed_and_explained(old, new, place, advice, tmp_path):
    message = refusal(edited(old, new), tmp_path)
    assert message.startswith(f"{place}: ")
    assert advice in message


def test_a_key_inside_a_long_text_is_not_the_place(tmp_path):
    text = 'description = """\n[states]\nx = 1\n"""\n' + edited("[-0.5, 2]", "[2, 1]")
    assert refusal(text, tmp_path).startswith("line 13, states.x")


def test_messages_cannot_steer_a_terminal(tmp_path):
    assert "\x1b" not in refusal(edited("g = ", '"\\u001b[2J" = '), tmp_path)


@pytest.mark.parametrize(
    "name",
    "E I S N beta gamma lambda θ e pi π t k x₁ time name steps dt file ln sign abs inf".split(),  # noqa: SIM905
)
def test_ordinary_names(name):
    problem = Problem.from_text(f'steps = 1\n[states]\n{name} = 2\n[next]\n{name} = "3*{name}"')
    (node,) = problem._model.step.outputs
    assert node.terms == [(3, problem._model.variables[0])]
    assert Problem.from_text(problem.to_toml()) == problem


@pytest.mark.parametrize("key", ["x+", "x⁺", "x(k+1)", "x[k + 1]"])
def test_left_sides_of_next(key):
    problem = Problem.from_text(f'steps = 1\n[states]\nx = 0\n[next]\n{key} = "x"')
    assert problem.to_dict()["next"] == {"x": "x"}


def test_a_constant_dt_may_serve_the_equations_but_not_the_clock():
    text = 'steps = 1\n[parameters]\ndt = 0.1\n[states]\nx = 0\n[next]\nx = "x + dt"'
    assert Problem.from_text(text).to_dict()["parameters"] == {"dt": Decimal("0.1")}
    with pytest.raises(BadInput, match="above the first table"):
        Problem.from_text(text.replace("x + dt", "x + dt*t"))


@pytest.mark.parametrize("name", certify.examples())
def test_examples_survive_saving_and_pickling(name, tmp_path):
    problem = certify.load(name)
    assert certify.load(problem.save(tmp_path / "copy.toml")) == problem
    assert {Problem.from_dict(problem.to_dict()), pickle.loads(pickle.dumps(problem))} == {problem}


def test_from_dict_takes_numpy_values_and_tuples():
    tables = {
        "steps": np.int64(2),
        "dt": np.array(0.1),
        "states": {np.str_("x"): np.array([-0.1, 0.3], np.float32), "y": (Fraction(1, 4), 1)},
        "signals": {"r": np.arange(3)},
        "next": {"x": "r", "y": np.float32(0.1)},
        "constraints": {"c": {"require": np.array(["x <= 1"]), "at": np.array([0, 1])}},
        "lipschitz": {"norm": np.inf, "A": np.eye(2) / 10, "weights": (np.uint8(1), 2.0)},
    }
    assert Problem.from_dict(tables) == Problem.from_text("""
        steps = 2
        dt = 0.1
        states = { x = [-0.1, 0.3], y = [0.25, 1] }
        signals = { r = [0, 1, 2] }
        next = { x = "r", y = "0.1" }
        constraints.c = { require = "x <= 1", at = [0, 1] }
        lipschitz = { norm = "inf", A = [[0.1, 0], [0, 0.1]], weights = { y = 2 } }
    """)


def test_replace_merges_tables_and_leaves_the_original():
    problem = Problem.from_text(CLEAN)
    changes = {"steps": 4, "constraints": {"goal": None, "limit": {"at": [1, "final"]}}}
    changed = problem.replace(changes)
    changed.to_dict()["constraints"]["limit"]["at"].clear()
    assert changed.to_dict()["constraints"] == {
        "limit": {"require": "abs(x - 1) <= 5", "at": [1, 4]}
    }
    assert problem == Problem.from_text(CLEAN)


def test_hold_and_continuous_time_are_kept():
    text = edited("dt = 0.1", 'dt = 0.1\ntime = "Continuous"') + "[hold]\nx = [-1, 1]"
    problem = Problem.from_text(text)
    assert (problem.to_dict()["time"], problem.to_dict()["hold"]) == ("continuous", {"x": [-1, 1]})
    assert Problem.from_text(problem.to_toml()) == problem


@pytest.mark.parametrize(
    ("source", "words"),
    [("pendulm", "did you mean 'pendulum'"), (".", "folder"), (CLEAN, "from_text"), ({}, "dict")],
    ids=["typo", "folder", "text", "dict"],
)
def test_what_is_not_a_file(source, words):
    with pytest.raises(BadInput, match=words):
        certify.load(source)
