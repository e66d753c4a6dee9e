"""Each importer against its source's own evaluation, and end to end."""

import casadi
import control
import numpy as np
import polytope
import pytest
import sympy

import certify
from certify import BadInput, Problem, from_casadi, from_statespace, from_sympy
from certify.symbolic import floats
from proofs_checks.graph import Tape

RANDOM = np.random.default_rng(0)
x, y, u, w, g = sympy.symbols("x y u w g")
RANGES = {"states": {"x": (0, 1), "y": (0, 1)}, "inputs": {"u": (-1, 1)}, "steps": 3}


def evaluate(problem, point, tape=None, step=0):
    """The right-hand sides, from the problem as it is saved and read again."""
    again = Problem.from_text(problem.to_toml())
    assert again == problem
    model = again._model
    tape = tape(model) if tape else model.rate or model.step
    return floats.evaluate(tape, np.array(point, float), np.array(model.clock_at(step), float))


def sympy_problem(side, **more):
    return from_sympy([side, y], **{"kind": "next", **RANGES, **more})


def casadi_problem(build, symbols=casadi.SX):
    state, drive = symbols.sym("x", 2), symbols.sym("u")
    function = casadi.Function("f", [state, drive], [build(state[0], state[1], drive)])
    return function, from_casadi(function, kind="next", **RANGES)


@pytest.mark.parametrize(
    "side",
    [
        x - (y - u) / (x * (y + 2)) - 3,
        -(x**2) + (-x) ** 3 - 2 ** (-x) + x**y + x ** (y**u),
        sympy.Rational(-2, 3) * x / y**2 / sympy.sqrt(u + 1) + x ** sympy.Rational(-3, 2),
        0.1 * x - 1e-7 * y**-1.5 + sympy.pi * sympy.E + sympy.sqrt(2) + (x / 2) ** (1 / y),
        sympy.Min(x, y, u) - sympy.Max(x, -y) * abs(u - x) + sympy.atan2(-x, y),
        sum(f(x) for f in (sympy.sin, sympy.cos, sympy.tan, sympy.asin, sympy.acos, sympy.atan)),
        sum(f(y) for f in (sympy.sinh, sympy.cosh, sympy.tanh, sympy.asinh, sympy.atanh)),
        sympy.sec(x) - sympy.csc(y) * sympy.cot(u) + sympy.acosh(2 + x) + sympy.log(y, 10),
        sympy.Integer(-4),
    ],
)
def test_sympy_agrees_with_sympy(side):
    problem = sympy_problem(side)
    for point in RANDOM.uniform(0.1, 0.9, (3, 3)):
        expected = float(side.subs(dict(zip((x, y, u), point.tolist(), strict=True))))
        assert evaluate(problem, point)[0] == pytest.approx(expected, rel=1e-12)


def random_tree(random, leaves, library, depth):
    if depth == 0:
        return [*leaves, *leaves, -1.5, 2.0][random.integers(2 * len(leaves) + 2)]
    a, b = (random_tree(random, leaves, library, random.integers(depth)) for _ in range(2))
    forms = (a + b, a - b, a * b, -a, -(a**2), a / -(1 + b**2), (-a) ** 3, library.sin(a) * -b)
    return forms[random.integers(len(forms))]


@pytest.mark.parametrize("seed", range(30))
def test_signs_and_brackets_survive_in_random_trees(seed):
    def build(library, *leaves):
        return random_tree(np.random.default_rng(seed), leaves, library, 7) + leaves[0]

    point = (0.3, -0.7, 0.9)
    function, problem = casadi_problem(lambda *v: casadi.vertcat(build(casadi, *v), 0))
    expected = pytest.approx(float(function(point[:2], point[2])[0]), rel=1e-9, abs=1e-12)
    assert evaluate(problem, point)[0] == expected
    assert evaluate(sympy_problem(build(sympy, x, y, u)), point)[0] == expected


def test_sympy_text_is_readable_and_floats_are_short():
    problem = sympy_problem(-0.1 * x / (y + 2) + sympy.sqrt(u) / 3)
    assert problem.to_dict()["next"]["x"] == "sqrt(u)/3 - 0.1*x/(2 + y)"


def test_sympy_functions_of_time_and_latex_names():
    t = sympy.Symbol("t")
    q, damping = sympy.Function("q")(t), sympy.Symbol(r"\beta_{1}")
    problem = from_sympy(
        {q.diff(t): -sympy.sin(q) - damping * q.diff(t) + t, q: q.diff(t)},
        kind="ode",
        states={q: (0, sympy.Rational(1, 4)), q.diff(t): 0},
        parameters={damping: sympy.Float(0.5)},
        steps=4,
        dt=0.25,
    )
    assert problem.states == ("q", "q_dot")
    assert evaluate(problem, [1, 2], step=2) == pytest.approx([2, -np.sin(1) - 1 + 0.5])


def test_a_symbol_called_pi_does_not_capture_the_number():
    problem = sympy_problem(sympy.pi + sympy.Symbol("pi"), parameters={"pi": 10})
    assert evaluate(problem, [0, 0, 0])[0] == pytest.approx(10 + np.pi)


def test_the_step_number_is_an_integer_symbol():
    problem = sympy_problem(x * sympy.Symbol("k", integer=True))
    assert evaluate(problem, [2, 0, 0], step=3)[0] == 6


@pytest.mark.parametrize(
    ("side", "words"),
    [
        (sympy.floor(x), "floor is not supported"),
        (sympy.I * x, "ImaginaryUnit is not supported"),
        (sympy.oo, "Infinity is not supported"),
        (sympy.Function("sin")(x), "sin is not supported"),
        (sympy.Integral(x, x), "Integral is not supported"),
        (x <= 1, "LessThan is not supported"),
        (g * x, "'g' is not a state"),
        (sympy.Symbol("k") * x, "the step number is"),
        (x + sympy.Symbol("x", real=True), "two different symbols"),
        (sympy.Symbol("x + y"), "'x_y' is not a state"),
    ],
)
def test_sympy_refuses_by_name(side, words):
    with pytest.raises(BadInput, match=f"plant.x: .*{words}"):
        sympy_problem(side)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"constraints": {"c": x < 1}}, "constraints.c: .*StrictLessThan"),
        ({"constraints": {"c": (x <= 1) | (y <= 1)}}, "Or is not supported"),
        ({"constraints": {"c": sympy.Symbol("x", positive=True) >= 0}}, "already reduced"),
        ({"constraints": {"c": casadi.SX.sym("x") <= 1}}, "not SX"),
        ({"constraints": {"c": polytope.box2poly([[0, 1]])}}, "needs 2 columns"),
        ({"constraints": {"c": polytope.Region([polytope.box2poly([[0, 1]] * 2)])}}, "Region"),
        ({"states": {x: 0}, "parameters": {y: 1}}, "2 values for 1 states"),
        ({"states": [x, y]}, "give each name its range"),
        ({"states": {x: (0, sympy.pi / 2), y: 0}}, "write 1.57079632679"),
        ({"kind": "odd"}, "did you mean 'ode'"),
        ({"extra": {"sensor": {}}}, "did you mean 'sensors'"),
    ],
)
def test_bad_arguments(more, words):
    with pytest.raises(BadInput, match=words):
        sympy_problem(x, **more)


@pytest.mark.parametrize("symbols", [casadi.SX, casadi.MX])
def test_casadi_agrees_with_casadi(symbols):
    unary = "sin cos tan asin acos atan tanh sinh cosh asinh atanh exp log sqrt fabs log1p expm1"

    def build(a, b, c):
        first = sum((i + 1) * getattr(casadi, name)(a) for i, name in enumerate(unary.split()))
        second = a**b + b**2.5 - 1 / c + 2 * a + casadi.atan2(a, -b) + casadi.acosh(2 + c)
        return casadi.vertcat(
            first, second * casadi.fmin(a, b) / casadi.fmax(casadi.hypot(a, c), b)
        )

    function, problem = casadi_problem(build, symbols)
    for point in RANDOM.uniform(0.1, 0.9, (3, 3)):
        expected = function(point[:2], point[2]).full().ravel()
        assert evaluate(problem, point) == pytest.approx(expected, rel=1e-12)


def test_casadi_sparse_results_are_zero_where_empty():
    _, problem = casadi_problem(lambda a, b, c: casadi.vertcat(casadi.SX(1, 1), a - c))
    assert problem.to_dict()["next"] == {"x": "0", "y": "x - u"}


@pytest.mark.parametrize("library", [casadi, sympy])
def test_shared_and_deep_expressions_stay_short(library):
    def build(a, b, c, sine=library.sin):
        for _ in range(60):  # as a tree, 2^60 nodes
            a = (
                sine(a) + 0.5 * a
                if library is casadi
                else sympy.Add(
                    sine(a, evaluate=False), sympy.Mul(0.5, a, evaluate=False), evaluate=False
                )
            )
        for _ in range(150):
            b = sine(b) if library is casadi else sine(b, evaluate=False)
        return a, b

    if library is casadi:
        _, problem = casadi_problem(lambda *v: casadi.vertcat(*build(*v)))
    else:
        problem = from_sympy(build(x, y, u), kind="next", **RANGES)
    a, b = 0.3, 0.4
    for i in range(150):
        a, b = np.sin(a) + 0.5 * a if i < 60 else a, np.sin(b)
    assert len(problem.to_toml()) < 5000
    assert evaluate(problem, [0.3, 0.4, 0]) == pytest.approx([a, b])


def test_casadi_arguments_go_by_name_where_they_have_one():
    state, drive, mass, t = (
        casadi.SX.sym(n, size) for n, size in zip("xumt", (2, 1, 1, 1), strict=True)
    )
    side = casadi.vertcat(state[1] + t, drive / mass)
    function = casadi.Function("f", [t, mass, drive, state], [side], ["t", "m", "u", "x"], ["dx"])
    problem = from_casadi(function, kind="ode", dt=0.5, parameters={"m": 2}, **RANGES)
    assert problem.to_dict()["ode"] == {"x": "y + t", "y": "u/m"}


def test_casadi_arguments_in_a_wrong_order_or_number_are_refused():
    state, drive = casadi.SX.sym("x", 2), casadi.SX.sym("u")
    for arguments in ([drive, state], [state], [state, drive, casadi.SX.sym("p")]):
        with pytest.raises(BadInput, match=r"the problem has \(states\[2\], inputs\[1\]\)"):
            from_casadi(casadi.Function("f", arguments, [state]), kind="next", **RANGES)
    free = casadi.Function("f", [state], [state * drive], {"allow_free": True})
    with pytest.raises(BadInput, match="free symbols, u"):
        from_casadi(free, kind="next", **RANGES)


@pytest.mark.parametrize("symbols", [casadi.SX, casadi.MX])
def test_casadi_symbols_in_a_crossed_order_are_refused(symbols):
    a, b, drive = (symbols.sym(name) for name in "xyu")
    function = casadi.Function("f", [casadi.vertcat(b, a), drive], [casadi.vertcat(a, b)])
    with pytest.raises(BadInput, match="y, x would stand for x, y"):
        from_casadi(function, kind="next", **RANGES)
    state, drives = symbols.sym("x", 2), symbols.sym("u", 2)
    function = casadi.Function("f", [drives, state], [state + drives])
    with pytest.raises(BadInput, match="would stand for x, y"):
        from_casadi(function, kind="next", **RANGES | {"inputs": {"u1": 0, "u2": 0}})


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda a: casadi.floor(a), "floor"),
        (lambda a: casadi.erf(a), "erf"),
        (lambda a: a + np.inf, "finite"),
    ],
)
def test_casadi_refuses_by_name(build, words):
    with pytest.raises(BadInput, match=words):
        casadi_problem(lambda a, b, c: casadi.vertcat(build(a), b), casadi.MX)


def imported(source, **task):
    """x + u, by each importer."""
    task = {"states": {"x": (0.9, 1.1)}, "steps": 3} | task
    if source == "sympy":
        return from_sympy(x + u, kind="next", **task)
    if source == "statespace":
        return from_statespace(control.ss(1, 1, 1, 0, True), **task)
    v = casadi.SX.sym("v", 2)
    return from_casadi(casadi.Function("f", [v], [v[0] + v[1]]), kind="next", **task)


@pytest.mark.parametrize("source", ["sympy", "casadi", "statespace"])
@pytest.mark.parametrize(
    "limits", [(-np.inf, np.inf), (-sympy.oo, sympy.oo), casadi.DM([-casadi.inf, casadi.inf])]
)
def test_only_an_input_may_have_no_limit(source, limits):
    ends = imported(source, inputs={"u": limits}).to_dict()["inputs"]["u"]
    assert list(map(float, ends)) == [-np.inf, np.inf]
    with pytest.raises(BadInput, match=r"states\.x: only an input's limit may be inf"):
        imported(source, inputs={"u": (-1, 1)}, states={"x": limits})


@pytest.mark.parametrize("source", ["sympy", "casadi", "statespace"])
def test_signals_lookups_and_previous_inputs_pass_through(source):
    tables = {
        "signals": {"r": np.array([0, 1, 2, 3])},
        "lookups": {"price": {"x": np.array([0, 2]), "y": [1, 5]}},
        "previous": {"u": (0.25, 0.5)},
    }
    task = {"inputs": {"u": (-1, 1)}, "cost": {"stage": "price(x)*r + (u - prev(u))^2"}}
    problem = imported(source, **task, **tables)
    assert problem == imported(source, **task, extra=tables)
    assert problem.to_dict()["previous"] == {"u": [0.25, 0.5]}
    assert evaluate(problem, [1, 0.5, -1], lambda model: model.stage, step=2) == [3 * 2 + 1.5**2]


@pytest.mark.parametrize("timebase", [0, 0.1, True])
def test_statespace_agrees_with_python_control(timebase):
    shapes = ((3, 3), (3, 2), (2, 3), (2, 2))
    system = control.ss(*(RANDOM.normal(size=shape) for shape in shapes), timebase)
    problem = from_statespace(
        system,
        states=dict.fromkeys(("x1", "x2", "x3"), (0, 1)),
        inputs={"u": (-1, 1)},
        disturbances={"w": (-1, 1)},
        steps=2,
        dt=0.1 if timebase == 0 else None,
    )
    assert ("ode" in problem.to_dict()) == (timebase == 0)
    assert ("dt" in problem.to_dict()) == (timebase is not True)
    point = RANDOM.normal(size=5)
    outputs = evaluate(problem, point, lambda model: Tape([model.names["y0"], model.names["y1"]]))
    assert evaluate(problem, point) == pytest.approx(system.dynamics(0, point[:3], point[3:]))
    assert outputs == pytest.approx(system.output(0, point[:3], point[3:]))


def test_statespace_labels_decide_the_order():
    labels = {"states": ["y", "x"], "inputs": ["w", "u"], "outputs": ["x"]}
    system = control.ss([[1, 2], [0, -1]], [[3, 0], [0, 4]], [[0, 1]], 0, True, **labels)
    problem = from_statespace(system, disturbances={"w": (0, 1)}, **RANGES)
    assert problem.to_dict()["next"] == {"x": "-x + 4*u", "y": "y + 2*x + 3*w"}
    with pytest.raises(BadInput, match="its 'u' stands where 'gust' is declared"):
        from_statespace(system, disturbances={"gust": (0, 1)}, **RANGES)


def test_a_fast_transfer_function_follows_its_step_response():
    system = control.tf([900], [1, 12, 900])
    problem = from_statespace(system, dt=0.1, **RANGES)
    state = evaluate(problem, [0, 0, 1], lambda model: model.step)
    output = evaluate(problem, [*state, 1], lambda model: Tape([model.names["y0"]]))
    assert output == pytest.approx(control.step_response(system, [0, 0.1]).outputs[1], rel=1e-4)


@pytest.mark.parametrize(
    ("system", "dt", "words"),
    [
        (control.tf([1], [1, 1, 1], 0.2), 0.1, "sampled every 0.2"),
        (control.tf([1], [1, 1, 1]), None, "dt"),
        (control.tf([1], [1, 1, 1], None), 0.1, "unspecified"),
        (control.tf([1], [1, 1]), 0.1, "it has 1 states"),
        (control.tf([1, 0, 0, 0], [1, 1, 1]), 0.1, "no state-space form"),
        (control.tf([1], [1, 1e6, 1]), 0.1, "too stiff"),
        (control.nlsys(lambda t, x, u, p: x, states=2, inputs=1), 0.1, "NonlinearIOSystem"),
    ],
)
def test_statespace_refusals(system, dt, words):
    with pytest.raises(BadInput, match=words):
        from_statespace(system, dt=dt, **RANGES)


def test_a_polytope_gives_its_own_slacks():
    region = polytope.Polytope(
        np.array([[1.0, -2, 0], [0, -1, 3], [1, 0, 0]]), np.array([1, -2, 4.0])
    )
    problem = sympy_problem(x, constraints={"region": {"require": region, "at": 1}})
    point = RANDOM.normal(size=3)
    slacks = evaluate(problem, point, lambda model: model.slacks)[:3]
    assert slacks == pytest.approx(region.b - region.A @ point)


@pytest.mark.parametrize("source", ["sympy", "casadi", "statespace"])
@pytest.mark.parametrize(("limit", "certified"), [(0.5, True), (0.05, False)])
def test_end_to_end(source, limit, certified, tmp_path):
    """The last disturbance alone moves x by 0.1."""
    task = {
        "states": {"x": (0.9, 1.1)},
        "inputs": {"u": (-1, 1)},
        "disturbances": {"w": (-0.1, 0.1)},
        "steps": 4,
        "cost": {"stage": x**2 + u**2},
        "constraints": {
            "goal": {"require": polytope.box2poly([[-limit, limit]]), "at": "final"},
            "band": [(x <= 2) & (x >= -2), "x + u <= 3"],
        },
        "extra": {"name": "Imported"},
    }
    if source == "sympy":
        problem = from_sympy(1.2 * x + u + w, kind="next", **task)
    elif source == "casadi":
        v = casadi.MX.sym("v", 3)
        function = casadi.Function("f", [v], [casadi.DM([[1.2, 1, 1]]) @ v])
        problem = from_casadi(function, kind="next", **task)
    else:
        problem = from_statespace(control.ss(1.2, [[1, 1]], 1, 0, True), **task)
    result = certify.audit(problem.save(tmp_path / "imported.toml"))
    assert (result.verdict == "certified") == certified
