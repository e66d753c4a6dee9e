"""`[lookups]`, `[previous]` and the new functions, as a problem file gives them."""

import pytest

import certify

HEAD = 'steps = 2\n[states]\nx = 0\n[inputs]\nu = [0, 1]\n[constraints]\nc = "x <= 9"\n'
POINTS = "{ x = [0, 0.5, 1], y = [3, 3.7, 4.2] }"


def problem(tmp_path, lookup=POINTS, table=None, equation="f(x) + u", more=""):
    if table is not None:
        (tmp_path / "curve.csv").write_text(table, encoding="utf-8")
    text = f'{HEAD}[next]\nx = "{equation}"\n[lookups]\nf = {lookup}\n{more}'
    (tmp_path / "task.toml").write_text(text, encoding="utf-8")
    return certify.load(tmp_path / "task.toml")


@pytest.mark.parametrize(
    ("lookup", "table"),
    [
        ("{ x = [1, 0.5, 0.5, 0], y = [4.20, 3.7, 3.7, 3] }", None),
        ('{ file = "curve.csv" }', "0,3\n0.5,3.7\n1,4.2\n"),
        ('{ file = "curve.csv" }', "y,x\n3,0\n3.7,0.5\n4.2,1\n"),
        ('{ file = "curve.csv", y = 1 }', "3,0\n3.7,0.5\n4.2,1\n"),
        (
            '{ file = "curve.csv", x = "SoC", y = "OCV (V)" }',
            "\ufeffSoC;R;OCV (V)\r\n1;7;4,2\r\n0,5;8;3,7\r\n0;9;3\r\n;10;\r\n",
        ),
        ('{ file = "curve.csv", percent = "fraction" }', "soc,v\n0%,3\n50%,3.7\n100%,4.2\n"),
    ],
)
def test_a_curve_is_the_same_however_it_is_given(tmp_path, lookup, table):
    read = problem(tmp_path, lookup, table)
    assert read == problem(tmp_path) == certify.Problem.from_text(read.to_toml())


@pytest.mark.parametrize(
    ("lookup", "table", "words"),
    [
        ("[0, 1]", None, "a lookup is {"),
        ("{ x = [0, 1] }", None, "a lookup is {"),
        ("{ x = [0, 1], y = [1] }", None, "x has 2 values, but y has 1"),
        ("{ x = [0], y = [1] }", None, "at least two"),
        ("{ x = [0, 1, 1], y = [1, 2, 3] }", None, "x = 1 has two values of y (point 3)"),
        ("{ x = [0, 2, 1], y = [1, 2, 3] }", None, "x turns back at 1 (point 3)"),
        ("{ x = [0, inf], y = [1, 2] }", None, "large bound"),
        ("{ x = [0, 1e-200], y = [1, 2] }", None, "1e-100"),
        ('{ file = "none.csv" }', None, "none.csv"),
        ('{ file = "curve.csv" }', "a,b,c\n0,1,2\n1,2,3\n", 'choose a column with x = "header"'),
        ('{ file = "curve.csv", x = 1, y = 1 }', "a,b\n0,1\n1,2\n", "the same column"),
        ('{ file = "curve.csv" }', "a,b\n0,1\n1,\n2,3\n", "line 3"),
        ('{ file = "curve.csv" }', "a,b\n0,1\n2,2\n1,3\n", "(line 4)"),
        ('{ file = "curve.csv", x = "c", y = "b" }', "a,b\n0,1\n1,2\n", "x = c picks no column"),
    ],
)
def test_a_bad_curve_is_placed_and_explained(tmp_path, lookup, table, words):
    with pytest.raises(certify.BadInput) as error:
        problem(tmp_path, lookup, table)
    assert "line 11, lookups.f" in error.value.place and words in str(error.value)


@pytest.mark.parametrize(
    ("equation", "words"),
    [
        ("f + u", "it is a lookup: write f(x)"),
        ("f(x, u)", "f takes 1 argument"),
        ("prev(x)", "give it a state of its own"),
        ("prev(u + 1)", "write prev(u) or prev(u, n)"),
        ("prev(u, 1.5)", "a whole number"),
        ("if(x, 1, 2)", "a condition"),
        ("if(x == 1, 1, 2)", "abs(x - 1) <= 0.01"),
        ("if(x > 1, 1)", "','"),
        ("(x > 1)*u", "write if(x >= 0, a, b)"),
    ],
)
def test_a_slip_in_a_new_function_gets_advice(tmp_path, equation, words):
    with pytest.raises(certify.BadInput, match=r"next\.x") as error:
        problem(tmp_path, equation=equation)
    assert words in str(error.value)


def test_a_very_long_delay_is_refused(tmp_path):
    with pytest.raises(certify.BadInput, match="earlier inputs must be 0 to 100"):
        problem(tmp_path, equation="prev(u, 99999)")


def test_other_tools_words_give_the_same_problem(tmp_path):
    ours = problem(tmp_path, equation="if(x < 1, sign(x), f(x)) + prev(u, 2)")
    assert ours == problem(tmp_path, equation="if_else(x<1,sgn(x),f(x))+Prev(u,2.0)")


def test_a_declared_name_wins_over_a_new_function(tmp_path):
    more = "sign = { x = [0, 1], y = [5, 5] }\n[parameters]\nprev = 2\nif = 1"
    declared = problem(tmp_path, equation="sign(x) + prev*if + 0*u", more=more)
    assert certify.run(declared).states[1, 0] == 7


def test_a_parameter_can_give_the_delay(tmp_path):
    delayed = problem(
        tmp_path, equation="prev(u, lag)", more="[parameters]\nlag = 2\n[previous]\nu = 1"
    )
    assert certify.run(delayed).states[:, 0].tolist() == [0, 1, 1]


def test_what_is_probably_not_meant_gets_a_warning(tmp_path):
    assert "plays no part" in problem(tmp_path, more="[previous]\nu = 1").warnings[0]
    assert "lookups.f: declared, but not used" in problem(tmp_path, equation="x + u").warnings[0]
    hot = problem(tmp_path, equation="f(x) + prev(u)").replace({"inputs": {"u": [300, 400]}})
    assert "prev(u) starts at 0" in hot.warnings[0]
    timed = hot.replace({"dt": 1, "next": None, "ode": {"x": "if(t >= 1, f(x), u)"}})
    assert "write the condition on k" in timed.warnings[0]
