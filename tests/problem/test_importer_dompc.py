"""Models of the real do-mpc, in the style of its examples."""

import pickle
import tomllib
import warnings

import casadi
import numpy as np
import pytest
from imported_text import sides_at, value_of

import certify
from certify import BadInput, from_casadi, from_dompc

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # it names each optional feature that is not installed
    from do_mpc.model import LinearModel, Model

EITHER = pytest.mark.parametrize("symbols", ["SX", "MX"])


def reactor(symbols):
    """A cooled stirred tank, in which A turns into B."""
    model = Model("continuous", symbols)
    c, temperature = (model.set_variable("_x", name) for name in ("C_a", "T_R"))
    flow, cooling = (model.set_variable("_u", name) for name in ("F", "Q_dot"))
    alpha, feed = model.set_variable("_p", "alpha"), model.set_variable("_tvp", "T_in")
    rate = model.set_expression("k", alpha * 3e4 * casadi.exp(-4000 / (temperature + 273.15)))
    model.set_expression("T_dif", temperature - feed)
    model.set_rhs("T_R", flow * (feed - temperature) + 5 * rate * c + cooling, process_noise=True)
    model.set_rhs("C_a", flow * (2 - c) - rate * c)
    model.setup()
    return model


# Each table is in another order than the model's own.
REACTOR = {
    "steps": 8,
    "dt": 0.1,
    "states": {"T_R": (99.9, 100.1), "C_a": 1},
    "inputs": {"Q_dot": (-20, 0), "F": (0.1, 2)},
    "parameters": {"alpha": (0.95, 1.05)},
    "signals": {"T_in": np.linspace(100, 102, 9)},
    "disturbances": {"T_R_noise": (-0.1, 0.1)},
}


def masses(symbols, setup=True):
    """Two masses on springs, sampled, with vectors and a matrix for variables."""
    model = Model("discrete", symbols)
    x, u = model.set_variable("_x", "x", (4, 1)), model.set_variable("_u", "u", (2, 1))
    springs = model.set_variable("_p", "K", (2, 2))
    target = model.set_variable("_tvp", "r", (2, 1))
    speeds = x[2:] + 0.25 * (u - springs @ x[:2])
    model.set_rhs("x", casadi.vertcat(x[:2] + 0.25 * speeds, speeds))
    model.set_expression("error", x[:2] - target)
    model.set_expression("cost", casadi.sumsqr(x[:2] - target))
    model.set_expression("spread", x[:2] @ target.T)
    if setup:
        model.setup()
    return model


MASSES = {
    "steps": 6,
    "states": {"x": [(0.9, 1), 0, 0, (-0.1, 0.1)]},
    "inputs": {"u": [(-4, 4)] * 2},
    "parameters": {"K": np.array([[2, -1], [-0.5, 3]])},
    "signals": {"r": np.outer(np.arange(7), [0.01, -0.02])},
}


def one_state(build, symbols="SX", **variables):
    """`build` gives the next x from the model and its variables. It may add expressions."""
    model = Model("discrete", symbols)
    own = {
        name: model.set_variable(group, name) for name, group in {"x": "_x", **variables}.items()
    }
    model.set_rhs("x", build(model, *own.values()))
    model.setup()
    return model


def small(model, **more):
    return from_dompc(model, **{"states": {"x": (0, 1)}, "steps": 2, **more})


def assert_agrees(model, problem, low=0.5, high=1.5):
    """The right-hand side and every expression, with each number put in by the model's name."""
    random, tables = np.random.default_rng(0), tomllib.loads(problem.to_toml())

    def by_name(structure):
        for key in structure.keys():  # noqa: SIM118 (a structure is not a dictionary)
            values = structure[key].full().ravel(order="F").tolist()
            names = [key] if len(values) == 1 else [f"{key}_{i}" for i in range(len(values))]
            yield from zip(names, values, strict=True)

    for _ in range(10):
        groups = (model.x, model.u, model.z, model.tvp, model.p, model.w)
        given = [group(casadi.DM(random.uniform(low, high, group.size))) for group in groups]
        point = {name: value for structure in given for name, value in by_name(structure)}
        assert sides_at(problem, point) == pytest.approx(
            dict(by_name(model.x(model._rhs_fun(*given))))
        )
        for name, value in by_name(model._aux(model._aux_expression_fun(*given[:-1]))):
            assert name == "default" or value_of(name, tables, point) == pytest.approx(value)


@EITHER
def test_a_reactor_goes_by_its_own_names(symbols):
    model = reactor(symbols)
    problem = from_dompc(model, **REACTOR)
    assert (problem.states, problem.inputs) == (("T_R", "C_a"), ("Q_dot", "F"))
    assert "ode" in problem.to_dict()
    assert_agrees(model, problem, 50, 150)


def test_a_model_that_was_pickled_gives_the_same_problem():
    again = pickle.loads(pickle.dumps(reactor("SX")))
    assert_agrees(again, from_dompc(again, **REACTOR), 50, 150)


@EITHER
@pytest.mark.parametrize(("limit", "verdict"), [(1.5, "certified"), (0.05, "refuted")])
def test_a_reactor_is_audited_with_its_expressions_and_a_cost_on_input_changes(
    symbols, limit, verdict
):
    problem = from_dompc(
        reactor(symbols),
        **REACTOR,
        previous={"F": 0.5},
        cost={"stage": "(C_a - 0.9)^2 + 0.1*(F - prev(F))^2 + 0.001*(Q_dot - prev(Q_dot))^2"},
        constraints={"near_the_feed": f"abs(T_dif) <= {limit}"},
    )
    assert certify.audit(problem).verdict == verdict


@EITHER
def test_vectors_and_matrices_are_declared_whole(symbols):
    model = masses(symbols)
    goal = {"require": "norm(error_0, error_1) <= 0.1", "at": "final"}
    problem = from_dompc(model, **MASSES, cost={"stage": "cost"}, constraints={"goal": goal})
    tables = problem.to_dict()
    assert tables["parameters"] == {"K_0": 2, "K_1": -0.5, "K_2": -1, "K_3": 3}
    assert [float(tables["signals"][name][1]) for name in ("r_0", "r_1")] == [0.01, -0.02]
    assert_agrees(model, problem)
    assert certify.audit(problem).verdict == "certified"


@pytest.mark.parametrize(
    ("states", "last"),
    [
        (2, 2),
        ((-1, 1), [-1, 1]),
        (np.arange(4), 3),
        (np.arange(4).reshape(4, 1), 3),
        (casadi.DM([0, 1, 2, 3]), 3),
        (np.arange(8).reshape(4, 2), [6, 7]),
    ],
)
def test_the_forms_of_a_vector(states, last):
    problem = from_dompc(masses("SX"), **MASSES | {"states": {"x": states}})
    assert problem.to_dict()["states"]["x_3"] == last


def test_a_vector_is_declared_by_its_entries_in_any_order():
    states = {"x3": 3, "x1": 1, "x0": 0, "x2": 2}
    problem = from_dompc(masses("MX"), **MASSES | {"states": states})
    assert problem.states == tuple(states)
    assert problem.to_dict()["definitions"]["error_1"] == "x1 - r_1"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"inputs": {"u": (-4, 4)}}, r"inputs.u: \(-4, 4\) may be one range or two values"),
        ({"states": {"x": [0, 0, 0]}}, "states.x: it has 4 entries, but 3 are given"),
        ({"states": {"x": 0, "x_1": 0}}, "states.x_1: it is given twice"),
        ({"states": {"x": 0, "v": 0}}, "states.v: the model has no such state"),
        (
            {"states": dict.fromkeys(["x1", "x2", "x3", "x4"], 0)},
            "_x 'x' is not declared.*x_0, x_1",
        ),
        ({"states": [0, 0, 0, 0]}, "give each name its range"),
        ({"signals": {"r": np.zeros((2, 7))}}, "signals.r: give a row for each step"),
        ({"parameters": {}}, "_p 'K' is not declared: give its value or its range in parameters"),
        ({"inputs": {}}, "_u 'u' is not declared"),
        ({"signals": {}, "cost": {"stage": "cost"}}, "plant.aux.cost: the model's _tvp 'r' is not"),
        ({"kind": "ode"}, 'the do-mpc model is discrete: give kind="next"'),
    ],
)
def test_declarations_that_do_not_fit_are_refused(change, words):
    with pytest.raises(BadInput, match=words):
        from_dompc(masses("SX"), **MASSES | change)


@EITHER
def test_costs_and_constraints_may_be_casadi_expressions(symbols):
    model = masses(symbols)
    by_casadi = from_dompc(
        model,
        **MASSES,
        cost={"terminal": model.x["x", 1] ** 2},
        constraints={"box": [model.x["x", :2] <= 2, model.aux["error", 0] >= -3]},
    )
    box = ["x_0 <= 2", "x_1 <= 2", "x_0 - r_0 >= -3"]
    assert by_casadi == from_dompc(
        model, **MASSES, cost={"terminal": "x_1^2"}, constraints={"box": box}
    )
    for more, words in [
        ({"cost": {"stage": model.x["x"]}}, "cost.stage: expected one value"),
        ({"cost": {"stage": casadi.SX.sym("x")}}, "cost.stage: .*not the model's"),
        ({"constraints": {"c": model.x["x", 0] < 1}}, "constraints.c: .*<= or >="),
        ({"constraints": {"c": model.x["x", 0]}}, "constraints.c: .*<= or >="),
    ]:
        with pytest.raises(BadInput, match=words):
            from_dompc(model, **MASSES, **more)


@EITHER
def test_a_vehicle_with_switches_a_table_and_a_mass_matrix_agrees(symbols):
    model = Model("continuous", symbols)
    model.set_variable("_x", "pos", 2)
    speed = model.set_variable("_x", "vel")
    heading, steering = model.set_variable("_x", "psi"), model.set_variable("_u", "delta")
    drag = casadi.interpolant("drag", "linear", [[0, 0.8, 1.2]], [0, 0.1, 0.5])
    slip = model.set_expression("beta", casadi.atan(0.5 * casadi.tan(steering)))
    inertia = casadi.blockcat([[2, casadi.sin(slip)], [casadi.sin(slip), 1]])
    forces = casadi.vertcat(casadi.if_else(speed > 1, -drag(speed), 0.3), speed * slip)
    rates = casadi.solve(inertia, forces)
    model.set_rhs(
        "pos", speed * casadi.vertcat(*(f(heading + slip) for f in (casadi.cos, casadi.sin)))
    )
    model.set_rhs("vel", rates[0])
    model.set_rhs("psi", rates[1])
    model.setup()
    task = {"states": {"pos": 0, "vel": 1, "psi": 0}, "inputs": {"delta": (-np.inf, np.inf)}}
    assert_agrees(model, from_dompc(model, steps=2, dt=0.1, **task))


@pytest.mark.parametrize("importer", [from_dompc, from_casadi])
def test_a_dae_is_refused_by_its_algebraic_states(importer):
    model = Model("continuous")
    rate, ddtheta = model.set_variable("_x", "dtheta", 2), model.set_variable("_z", "ddtheta", 2)
    model.set_rhs("dtheta", ddtheta)
    model.set_alg("balance", ddtheta + casadi.sin(rate))
    model.setup()
    with pytest.raises(BadInput, match=r"plant: algebraic states .* 'ddtheta': solve for them"):
        importer(model, kind="ode", states={"dtheta": 0}, steps=2, dt=0.1)


def test_other_plants_are_refused():
    with pytest.raises(BadInput, match=r"plant: .*setup\(\) has been called"):
        from_dompc(masses("SX", setup=False), **MASSES)
    with pytest.raises(BadInput, match="plant: expected a do-mpc Model, not Function"):
        from_dompc(masses("SX")._rhs_fun, **MASSES)


def test_the_noise_of_a_linear_model_is_never_dropped_unasked():
    model = LinearModel("discrete")
    model.set_variable("_x", "x")
    model.set_variable("_u", "u")
    model.setup(np.array([[0.5]]), np.array([[2.0]]))
    with pytest.raises(BadInput, match=r"_w 'x_noise' is not declared: .* or 0 in parameters"):
        small(model, inputs={"u": (-1, 1)})
    assert_agrees(model, small(model, inputs={"u": (-1, 1)}, parameters={"x_noise": 0}))


@pytest.mark.parametrize("importer", [from_dompc, from_casadi])
def test_an_integer_input_is_not_relaxed(importer):
    model = Model("discrete")
    x = model.set_variable("_x", "x")
    model.set_rhs("x", x + model.set_variable("_u", "gear", input_type_integer=True))
    model.setup()
    task = {"kind": "next", "states": {"x": 0}, "steps": 2}
    with pytest.raises(BadInput, match=r"inputs\.gear: in the model it is a whole number"):
        importer(model, inputs={"gear": (0, 3)}, **task)
    assert importer(model, inputs={"gear": 2}, **task).inputs == ("gear",)


@pytest.mark.parametrize("name", ["t", "k", "pi"])
def test_an_undeclared_variable_never_becomes_a_built_in_name(name, tmp_path):
    (file := tmp_path / "signals.csv").write_text("r\n1\n2\n3\n")
    used = one_state(lambda model, x, own, r: x * own + r, **{name: "_tvp", "r": "_tvp"})
    with pytest.raises(BadInput, match=f"_tvp '{name}' is not declared"):
        small(used, signals={"file": str(file)})
    unused = one_state(lambda model, x, own: x, **{name: "_p"})
    assert small(unused).states == ("x",)
    with pytest.raises(BadInput, match=f"_p '{name}' is not declared"):
        small(unused, constraints={"top": f"x <= {name}"})


def test_a_time_varying_parameter_may_come_from_a_file(tmp_path):
    (file := tmp_path / "signals.csv").write_text("r\n1\n2\n3\n")
    problem = small(one_state(lambda model, x, r: x + r, r="_tvp"), signals={"file": str(file)})
    assert problem.to_dict()["signals"] == {"r": [1, 2, 3]}


def test_two_variables_of_one_name_are_refused():
    model = one_state(lambda model, x: x + model.set_variable("_p", "x"))
    with pytest.raises(BadInput, match="_x 'x' and _p 'x' are both 'x'"):
        small(model)


@EITHER
@pytest.mark.parametrize(
    ("name", "build", "words"),
    [
        ("risk", casadi.erf, "erf is not supported"),
        ("k", casadi.floor, "floor is not supported"),
        ("x", casadi.sin, "something else has this expression's name"),
    ],
)
def test_an_expression_that_cannot_be_imported_matters_only_if_used(symbols, name, build, words):
    def plant(model, x):
        model.set_expression(name, build(x))
        model.set_expression("sign", -x)
        return casadi.sign(x)

    model = one_state(plant, symbols)
    assert "definitions" not in small(model).to_dict()
    with pytest.raises(BadInput, match=f"plant.aux.{name}: .*{words}"):
        small(model, constraints={"low": f"{name} <= 1"})
