"""An imported name keeps its meaning: it is matched with its declaration, or it is refused."""

import casadi
import control
import numpy as np
import polytope
import pytest
import sympy
from casadi.tools import entry, struct_symMX, struct_symSX
from imported_text import sides_at

import certify
from certify import BadInput, from_casadi, from_statespace, from_sympy

SX, MX = casadi.SX, casadi.MX
STRUCTURES = {SX: struct_symSX, MX: struct_symMX}
EITHER = pytest.mark.parametrize("symbols", [SX, MX])
DO_MPC_LABELS = ["_x", "_u", "_z", "_tvp", "_p", "_w"]
# Each table is in another order than the heater's own.
HEATER = {
    "kind": "ode",
    "states": {"c": 1, "T": 20},
    "inputs": {"q": 5},
    "parameters": {"decay": 0.3, "loss": 0.1},
    "steps": 10,
    "dt": 1,
    "constraints": {"hot": "T <= 40"},
}
HEATER_SIDES = {"T": "q - loss*(T - 10)", "c": "-decay*c"}


class Model:
    """The heater, with the attributes that a do-mpc model has after setup()."""

    __module__ = "do_mpc.model"
    model_type, n_z, integer = "continuous", 0, ()

    def __init__(self, symbols):
        structure, nothing = STRUCTURES[symbols], entry("default", shape=(0, 0))
        self._x = x = structure(["T", "c"])
        self._u = u = structure([nothing, "q"])
        self._p = p = structure([nothing, "loss", "decay"])
        self._z, self._tvp, self._w = (structure([nothing]) for _ in range(3))
        self._rhs = casadi.vertcat(u["q"] - p["loss"] * (x["T"] - 10), -p["decay"] * x["c"])
        arguments = [getattr(self, label) for label in DO_MPC_LABELS]
        self._rhs_fun = casadi.Function("rhs_fun", arguments, [self._rhs], DO_MPC_LABELS, ["_rhs"])


def ranges(names):
    return dict.fromkeys(names.split(), (-1, 1))


def next_of(function, states, names=None, **tables):
    tables = {table: ranges(names) for table, names in tables.items()}
    problem = from_casadi(
        function, kind="next", states=ranges(states), steps=1, names=names, **tables
    )
    return problem.to_dict()["next"]


@EITHER
def test_a_do_mpc_model_is_matched_by_name_and_its_heater_overheats(symbols):
    problem = from_casadi(Model(symbols), **HEATER)
    assert problem.states == ("c", "T")
    assert problem.to_dict()["ode"] == HEATER_SIDES
    assert certify.audit(problem).verdict == "refuted"


@pytest.mark.parametrize(
    ("change", "words"),
    [({"model_type": "discrete"}, 'give kind="next"'), ({"n_z": 1}, "algebraic states")],
)
def test_a_do_mpc_model_of_another_kind_is_refused(change, words):
    model = Model(SX)
    vars(model).update(change)
    with pytest.raises(BadInput, match=words):
        from_casadi(model, **HEATER)


def test_the_function_of_an_sx_do_mpc_model_is_matched_by_name():
    assert from_casadi(Model(SX)._rhs_fun, **HEATER).to_dict()["ode"] == HEATER_SIDES


@pytest.mark.parametrize(
    "function_of",
    [
        lambda model: model._rhs_fun,
        lambda model: model._rhs_fun.expand(),
        lambda model: model._rhs_fun.wrap(),
        lambda model: casadi.Function("f", [model._x, model._u, model._p], [model._rhs]),
        lambda model: casadi.Function(
            "f", [model._x, model._u, model._p], [model._rhs], ["x", "u", "p"], ["ode"]
        ),
    ],
)
def test_mx_structures_need_their_names(function_of):
    model = Model(MX)
    with pytest.raises(BadInput, match=r"order of c, T, .* is unknown.*names=\[x, u\]"):
        from_casadi(function_of(model), **HEATER)
    for names in ([model._x, model._u, model._p], ["T", "c", "q", "loss", "decay"]):
        problem = from_casadi(function_of(model), names=names, **HEATER)
        assert problem.to_dict()["ode"] == HEATER_SIDES


@EITHER
def test_vectors_and_inner_structures_have_the_same_names_in_sx_and_mx(symbols):
    structure = STRUCTURES[symbols]
    x = structure([entry("v", shape=2), entry("arm", struct=structure(["a", "b"]))])
    function = casadi.Function("f", [x], [x.cat[::-1]])
    expected = {"arm_b": "v0", "arm_a": "v1", "v1": "arm_a", "v0": "arm_b"}
    assert next_of(function, "arm_b arm_a v1 v0", names=[x]) == expected


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["a"], "2 entries, but names has 1"),
        (["a", "g"], "'g' is not declared"),
        (["a", "a"], "two of its entries"),
        (["a", "t"], "none of its entries is called 'b'"),
        ([MX.sym("x", 2)], "not MX"),
    ],
)
def test_names_that_do_not_fit_are_refused(names, words):
    x = MX.sym("x", 2)
    with pytest.raises(BadInput, match=words):
        next_of(casadi.Function("f", [x], [x]), "a b", names=names)


@EITHER
def test_named_inputs_and_parameters_may_come_in_any_order(symbols):
    x, a, b, t = symbols.sym("x"), symbols.sym("a"), symbols.sym("b"), symbols.sym("t")
    function = casadi.Function("f", [t, b, x, a], [a * x - b * t])
    assert next_of(function, "x", inputs="a", parameters="b") == {"x": "a*x - b*t"}
    function = casadi.Function("f", [x, casadi.vertcat(b, a)], [a * x - b])
    assert next_of(function, "level", parameters="a b") == {"level": "a*level - b"}


@EITHER
@pytest.mark.parametrize("form", ["{}", "d{}", "{}_dot", "{}_next", "d{}_dt"])
def test_labelled_results_go_to_their_states(symbols, form):
    a, b = symbols.sym("a"), symbols.sym("b")
    labels = [form.format("b"), form.format("a")]
    function = casadi.Function("f", [a, b], [b / 3, a / 2], ["first", "second"], labels)
    assert next_of(function, "a b") == {"a": "a/2", "b": "b/3"}
    x = symbols.sym("x", 2)
    function = casadi.Function("f", [x], [x[0], x[1]], ["x"], labels)
    with pytest.raises(BadInput, match="b, a would stand for a, b"):
        next_of(function, "a b")


def test_one_result_that_is_labelled_for_another_state_is_refused():
    a, b = SX.sym("a"), SX.sym("b")
    function = casadi.Function("f", [a, b], [b, a], ["a", "b"], ["db", "other"])
    with pytest.raises(BadInput, match="its 'b' stands where 'a' is declared"):
        next_of(function, "a b")


def test_unlabelled_results_are_refused_if_the_states_have_two_orders():
    a, b = SX.sym("a"), SX.sym("b")
    function = casadi.Function("f", [b, a], [casadi.vertcat(b / 3, a / 2)], ["b", "a"], ["rhs"])
    with pytest.raises(BadInput, match="one order of the states"):
        next_of(function, "a b")


def function_of_symbols(symbols, shapes):
    """It takes the symbols, and returns their entries."""
    arguments = [symbols.sym(name, *shape) for name, shape in shapes.items()]
    return casadi.Function("f", arguments, [casadi.veccat(*arguments)])


@EITHER
@pytest.mark.parametrize(
    ("shapes", "right", "crossed"),
    [
        ({"T": (), "conc": ()}, "T c", "c T"),
        ({"Temp": (), "Conc": ()}, "temp conc", "conc temp"),
        ({"v": (2,), "T": ()}, "v0 v1 T", "T v0 v1"),
        ({"x": (2,)}, "x1 x2", "x2 x1"),
        ({"x": (2,)}, "x_1 x_2", "x_2 x_1"),
        ({"pos": (2,), "vel": (2,)}, "pos_x pos_y vel_x vel_y", "vel_x vel_y pos_x pos_y"),
        ({"M": (2, 2)}, "M11 M21 M12 M22", "M11 M12 M21 M22"),
    ],
)
def test_names_that_resemble_the_declared_ones_must_be_in_their_order(
    symbols, shapes, right, crossed
):
    function = function_of_symbols(symbols, shapes)
    assert next_of(function, right) == {name: name for name in right.split()}
    with pytest.raises(BadInput, match="would stand for"):
        next_of(function, crossed)


@EITHER
def test_parameters_in_the_place_of_disturbances_are_refused(symbols):
    x, w, p = (symbols.sym(name, 2) for name in "xwp")
    tables = {"disturbances": "gust push", "parameters": "x1 x2"}
    assert next_of(casadi.Function("f", [x, w, p], [x + w / p]), "a b", **tables) == {
        "a": "a + gust/x1",
        "b": "b + push/x2",
    }
    with pytest.raises(BadInput, match="p_0, p_1 would stand for gust, push"):
        next_of(casadi.Function("f", [x, p, w], [x + w / p]), "a b", **tables)


@EITHER
def test_a_step_built_round_a_named_plant_keeps_its_order(symbols):
    a, b, x = symbols.sym("a"), symbols.sym("b"), MX.sym("x", 2)
    plant = casadi.Function("plant", [casadi.vertcat(a, b)], [casadi.vertcat(b, 1)])
    step = casadi.Function("step", [x], [x + plant(x)])
    assert next_of(step, "a b") == {"a": "a + b", "b": "b + 1"}
    with pytest.raises(BadInput, match="a, b would stand for b, a"):
        next_of(step, "b a")


def test_a_function_of_one_entry_may_serve_any_state():
    a, x = SX.sym("a"), MX.sym("x", 2)
    soft = casadi.Function("soft", [a], [casadi.tanh(a)])
    step = casadi.Function("step", [x], [casadi.vertcat(x[0], soft(x[1]))])
    assert next_of(step, "a b") == {"a": "a", "b": "tanh(b)"}


@pytest.mark.parametrize("is_expanded", [False, True])
def test_the_default_label_i1_is_not_a_current(is_expanded):
    a, b, drive = MX.sym("a"), MX.sym("b"), MX.sym("drive")
    function = casadi.Function("f", [a, b, drive], [casadi.vertcat(a + drive, b / 2)])
    function = function.expand() if is_expanded else function
    assert next_of(function, "i1 i2", inputs="e") == {"i1": "i1 + e", "i2": "i2/2"}


def test_names_that_only_position_pairs_get_a_note(caplog):
    function = function_of_symbols(SX, {"heat": (), "amount": ()})
    assert next_of(function, "c T") == {"c": "c", "T": "T"}
    assert "by position heat is c, amount is T" in caplog.text


def test_a_casadi_vector_serves_as_a_range():
    x = SX.sym("x")
    states = {"x": casadi.DM([0.5, 2])}
    problem = from_casadi(casadi.Function("f", [x], [x]), kind="next", states=states, steps=1)
    assert problem == from_sympy(["x"], kind="next", states={"x": (0.5, 2)}, steps=1)


def system_with(states=None, inputs=None, outputs=None):
    labels = {"states": states, "inputs": inputs, "outputs": outputs}
    labels = {key: names.split() for key, names in labels.items() if names}
    return control.ss([[2, 0], [0, 3]], [[4, 0], [0, 5]], [[1, 1]], 0, 0.5, **labels)


@pytest.mark.parametrize(
    ("labels", "states"),
    [
        ({"states": "cart_pos cart_vel"}, "vel pos"),
        ({"states": "Pos Vel"}, "vel pos"),
        ({"states": "tank_v tank_V"}, "V v"),
        ({"states": "pos[0] vel[0]"}, "vel0 place"),
        ({}, "x2 x1"),
        ({"inputs": "d u"}, "a b"),
    ],
)
def test_python_control_labels_that_speak_against_the_order_are_refused(labels, states):
    drives = {"inputs": ranges("force"), "disturbances": ranges("gust")}
    with pytest.raises(BadInput, match="would stand for"):
        from_statespace(system_with(**labels), states=ranges(states), steps=1, **drives)


def test_a_step_length_in_extra_must_be_the_sampling_time_too():
    task = {"states": ranges("a b"), "inputs": ranges("f g"), "steps": 1}
    assert from_statespace(system_with(), extra={"dt": 0.5}, **task).to_dict()["dt"] == 0.5
    with pytest.raises(BadInput, match=r"sampled every 0\.5"):
        from_statespace(system_with(), extra={"dt": 0.1}, **task)


def test_an_output_called_pi_does_not_capture_the_number():
    problem = from_statespace(
        system_with(outputs="pi"),
        states=ranges("a b"),
        inputs=ranges("f g"),
        steps=1,
        cost={"stage": sympy.pi * sympy.Symbol("pi")},
    )
    assert problem.to_dict()["cost"] == {"stage": "acos(-1)*pi"}


@pytest.mark.parametrize(("states", "is_noted"), [("a b", False), ("b a", True)])
def test_a_polytope_gets_a_note_if_the_plant_has_another_order(states, is_noted, caplog):
    region = polytope.Polytope(np.array([[1.0, 0]]), np.array([2.0]))
    task = {"inputs": ranges("f g"), "steps": 1, "constraints": {"safe": region}}
    problem = from_statespace(system_with(states="a b"), states=ranges(states), **task)
    assert f"{states[0]} <= 2" in problem.to_toml()
    assert ("a polytope's columns" in caplog.text) == is_noted


@pytest.mark.parametrize("label", ["x'", "x^*", "x+", "t'", "t_"])
def test_a_marked_symbol_is_not_taken_for_the_plain_one(label):
    with pytest.raises(BadInput, match=r"need not be what is declared|is not a state"):
        from_sympy([sympy.Symbol(label)], kind="next", states={"x": 0}, steps=1)


def test_a_marked_symbol_may_be_declared_itself():
    target = sympy.Symbol("r^*")
    problem = from_sympy([target], kind="next", states={"x": 0}, parameters={target: 2}, steps=1)
    assert sides_at(problem, {}) == {"x": 2}


def test_a_name_that_would_read_as_a_power_is_refused():
    x, other = sympy.Symbol("x"), sympy.Symbol("x²")
    with pytest.raises(BadInput, match="cannot use the name 'x²'"):
        from_sympy([other], kind="next", states={x: 3}, parameters={other: 1}, steps=1)


def test_a_parameters_formula_keeps_its_own_parts_and_its_own_pi():
    x, gain, profit = sympy.symbols("x gain pi")
    of_x, of_numbers = (sum(sympy.sin(i * value) for i in range(1, 5)) for value in (x, 1))
    formula = sympy.cos(of_numbers) + sympy.exp(of_numbers) + sympy.pi
    side = gain + sympy.cos(of_x) + sympy.exp(of_x)
    parameters = {gain: formula, profit: 10}
    problem = from_sympy([side], kind="next", states={x: 0}, parameters=parameters, steps=1)
    expected = float(side.subs({gain: formula, x: 0.3}))
    assert sides_at(problem, {"x": 0.3}) == {"x": pytest.approx(expected)}


SUFFIXED = ["{}_k", "{}k", "{}0", "{}_rate", "{}p", "{}_ode", "{}Now", "tank_{}_k", "{}rate"]


@EITHER
@pytest.mark.parametrize("form", SUFFIXED)
@pytest.mark.parametrize("states", ["T c", "depth flow", "T T_c", "v V", "x y z"])
def test_arguments_with_a_suffix_must_be_in_the_declared_order(symbols, form, states):
    names = states.split()
    function = function_of_symbols(symbols, {form.format(name): () for name in names})
    assert next_of(function, states) == {name: name for name in names}
    with pytest.raises(BadInput, match="would stand for"):
        next_of(function, " ".join(names[1:] + names[:1]))


@pytest.mark.parametrize("kind", ["ode", "next"])
@pytest.mark.parametrize("form", [*SUFFIXED, "d{}_k"])
@pytest.mark.parametrize("states", ["T c", "depth drift"])
@pytest.mark.parametrize("is_named", [False, True])
def test_results_with_a_suffix_must_be_in_the_order_of_the_states(kind, form, states, is_named):
    names = states.split()
    a, b = map(SX.sym, names)
    sides = {form.format(names[0]): a / 2, form.format(names[1]): b / 3}

    def imported(labels):
        function = casadi.Function("f", [a, b], [sides[k] for k in labels], names, labels)
        task = {"kind": kind, "states": ranges(states), "steps": 1, "dt": 1}
        return from_casadi(function, names=names if is_named else None, **task).to_dict()[kind]

    assert imported(list(sides)) == {names[0]: f"{names[0]}/2", names[1]: f"{names[1]}/3"}
    with pytest.raises(BadInput, match="would stand for"):
        imported(list(sides)[::-1])


@pytest.mark.parametrize(
    ("shapes", "states", "tables"),
    [
        ({"heat": (), "T_k": ()}, "T c", {}),
        ({"c": (), "T": ()}, "T_tank c_tank", {}),
        ({"conc": (), "Temp": ()}, "T c", {}),
        ({"py": (), "px": ()}, "x y", {}),
        ({"vel_k": (2,), "pos_k": (2,)}, "pos_x pos_y vel_x vel_y", {}),
        ({"x_k": (2,)}, "x2 x1", {}),
        ({"q_k": (), "T_k": ()}, "T", {"inputs": "q"}),
        ({"q_k": (), "m_k": (), "T_k": ()}, "T", {"inputs": "q", "parameters": "m"}),
        ({"Uk": (2,), "Xk": (2,)}, "a b", {"inputs": "f g"}),
    ],
)
def test_parts_of_names_that_speak_against_the_order_are_refused(shapes, states, tables):
    arguments = [SX.sym(name, *shape) for name, shape in shapes.items()]
    function = casadi.Function("f", arguments, [SX.ones(len(states.split()))])
    with pytest.raises(BadInput, match="would stand for"):
        next_of(function, states, **tables)


@pytest.mark.parametrize(
    ("own", "states", "tables"),
    [
        ("pos x_dot", "x v", {}),
        ("temp T_wall", "T wall", {}),
        ("temp T_amb", "T", {"parameters": "outside"}),
        ("x_k v_k spring", "x v", {"parameters": "k"}),
        ("u_c drive", "volts", {"inputs": "e"}),
        ("x m_cart m_pole", "x", {"parameters": "M m"}),
        ("height speed", "s v", {}),
    ],
)
def test_a_chance_likeness_is_no_reason_to_refuse(own, states, tables):
    arguments = [SX.sym(name) for name in own.split()]
    function = casadi.Function("f", arguments, arguments[: len(states.split())])
    assert next_of(function, states, **tables) == {name: name for name in states.split()}


def test_a_lone_likeness_to_another_table_gets_a_note(caplog):
    heat, other = SX.sym("heat"), SX.sym("T_k")
    next_of(casadi.Function("f", [heat, other], [heat + other]), "T", inputs="q")
    assert "T_k resembles T, but by position it is q" in caplog.text


@pytest.mark.parametrize("labels", [["v", "a"], ["vel", "acc"], ["V", "A"], ["dp", "growth"]])
def test_a_derivative_may_be_labelled_as_what_it_is(labels):
    p, v = SX.sym("p"), SX.sym("v")
    function = casadi.Function("f", [p, v], [v, -p], ["first", "second"], labels)
    problem = from_casadi(function, kind="ode", states=ranges("p v"), steps=1, dt=1)
    assert problem.to_dict()["ode"] == {"p": "v", "v": "-p"}


def test_python_control_labels_with_a_suffix_must_be_in_the_declared_order():
    with pytest.raises(BadInput, match="'c_k' resembles 'c'"):
        from_statespace(system_with("c_k T_k"), states=ranges("T c"), inputs=ranges("f g"), steps=1)


@EITHER
@pytest.mark.parametrize("own", ["c T", "c heat", "c_k T_k"])
@pytest.mark.parametrize("in_labels", [False, True])
def test_names_must_not_contradict_the_functions_own(symbols, own, in_labels):
    a, b = map(symbols.sym, ["a", "b"] if in_labels else own.split())
    labels = [own.split(), ["rhs"]] if in_labels else []
    function = casadi.Function("f", [a, b], [casadi.vertcat(a / 3, b / 2)], *labels)
    assert next_of(function, "T c", names=["c", "T"]) == {"T": "T/2", "c": "c/3"}
    with pytest.raises(BadInput, match=r"stands where 'T' is declared.*names contradicts"):
        next_of(function, "T c", names=["T", "c"])


@pytest.mark.parametrize(
    ("shapes", "names"), [({"heat": (), "T_j": ()}, "T jacket"), ({"x": (2,)}, "x1 x0")]
)
def test_names_settles_a_mere_likeness(shapes, names):
    function = function_of_symbols(SX, shapes)
    assert next_of(function, names, names=names.split()) == {name: name for name in names.split()}
