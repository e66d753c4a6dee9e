"""`[signals]`, in place and from a file."""

import pytest

import certify
from certify import BadInput, Problem

TEXT = """\
steps = 3
dt = 0.5
[states]
x = 0
[next]
x = "x + ref"
[signals]
"""


@pytest.fixture
def load(tmp_path):
    def load(table, options="", text=TEXT):
        (tmp_path / "data").mkdir(exist_ok=True)
        (tmp_path / "data" / "ref.csv").write_text(table, encoding="utf-8")
        (tmp_path / "task.toml").write_text(f'{text}file = "data/ref.csv"\n{options}')
        return certify.load(tmp_path / "task.toml")

    return load


@pytest.mark.parametrize(
    ("table", "options", "note"),
    [
        ("ref\n0.1\n2\n3\n4\n", "", ""),
        ("t,ref,other\n0,0.10,\n0.5,2,a\n1,3,b\n1.5,4e0,c\n", "", ""),
        ("Time (ms);ref\n0;0,1\n500;2\n1001;3\n1499;4\n", "", ""),
        ("k,Ref [m]\n0,0.1\n1,2\n2,3\n3,4\n", "", "read from the column 'Ref [m]'"),
        ("step,ref\n1,0.1\n2,2\n3,3\n4,4\n", "", "the first row, at 1, is taken as step 0"),
        ("ref\n0.1\n2\n3\n4\n5\n", "", "use 4 of its 5 rows"),
        ("t,ref\n0,0.1\n.25,9\n.5,2\n.75,9\n1,3\n1.25,9\n1.5,4\n", "", "use 4 of its 7 rows"),
        ("t,ref\n-0.5,9\n0,0.1\n0.5,2\n1,3\n1.5,4\n", "", "use 4 of its 5 rows"),
        ("t,ref\n0,0.1\n0.5,9\n0.5,2\n1,3\n1.5,4\n", "", "use 4 of its 5 rows"),
        ("t,ref\n0,0.1\n0.5,2\n2.5,6\n", 'interpolate = "linear"', ""),
        ("t,ref\n0,0.1\n0.2,2\n1,3\n1.1,4\n9,5\n", 'interpolate = "hold"', "use 4 of its 5"),
        ("x,goal\n9,0.1\n9,2\n9,3\n9,4\n", 'columns = { ref = "goal" }', ""),
        ("0,0.1\n500,2\n1000,3\n1500,4\n", 'columns = { t = 1, ref = 2 }\ntime_unit = "ms"', ""),
    ],
)
def test_a_file_gives_the_same_problem_as_values_in_place(load, table, options, note, caplog):
    problem = load(table, options)
    assert problem._data["signals"] == [{"name": "ref", "values": ["0.1", "2", "3", "4"]}]
    said = " ".join(record.message for record in caplog.records if record.name == "certify")
    assert note in said and bool(note) == bool(said)
    assert problem == Problem.from_text(TEXT + "ref = [0.1, 2, 3, 4]")
    assert problem == Problem.from_text(problem.to_toml())


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("ref\n1\n2\n", "", "line 8, signals.file: .*ends at step 1"),
        ("t,ref\n0,1\n1,2\n2,3\n3,4\n", "", "no row has the time of step 1.*interpolate"),
        ("k,ref\n0,1\n2,2\n4,3\n6,4\n", "", "no row has the time of step 1"),
        ("t,ref\n0,1\n0.6,2\n", 'interpolate = "linear"', "ends at step 1"),
        (
            "t,ref\n0,1\n1,2\n0.5,3\n1.5,4\n",
            "",
            "ref.csv, line 4: the time is missing or goes back",
        ),
        ("t,ref\n0,1\n0.5,\n1,3\n1.5,4\n", "", "ref.csv, line 3: .*no number"),
        ("x,ref\n0,1\n0,2\n0,3\n0,4\n", "", "'x' has the name of one of the states"),
        ("ref\n1\n2\n3\n4\n", "columns = { x = 1 }", "'x' is already one of the states"),
        ("reff\n1\n2\n3\n4\n", "", "line 6, next.x: unknown name 'ref'; did you mean 'reff'"),
        ("1\n2\n3\n4\n", "", r"columns = \{ ref = 1 \}"),
        ("ref\n1\n2\n3\n4\n", 'columns = { ref = "goal" }', "picks no column"),
        ("ref\n1\n2\n3\n4\n", 'interpolate = "linear"', "needs a time"),
        ("ref\n1\n2\n3\n4\n", 'decimal = "dot"', "signals.decimal: expected point or comma"),
        ("ref\n1\n2\n3\n4\n", "gain = 2", "line 9, signals.gain: .*a list of values"),
    ],
)
def test_refusals(load, table, options, words):
    with pytest.raises(BadInput, match=words):
        load(table, options)


@pytest.mark.parametrize(
    ("use", "needs_last"),
    [
        ('cost.stage = "ref"', False),
        ('constraints.c = { require = "x <= ref", at = [0, 2] }', False),
        ('inputs.u = [0, 1]\nconstraints.c = "u <= ref"', False),
        ('constraints.c = "x <= ref"', True),
        ('definitions.e = "x - ref"\ncost.terminal = "e^2"', True),
    ],
)
def test_one_value_short_is_enough_unless_the_last_step_needs_it(load, use, needs_last):
    text = f"{use}\n{TEXT}"
    if needs_last:
        with pytest.raises(BadInput, match="also needs one for step 3"):
            load("ref\n1\n2\n3\n", text=text)
    else:
        assert load("ref\n1\n2\n3\n", text=text).to_dict()["signals"] == {"ref": [1, 2, 3, 3]}


def test_a_temperature_is_not_the_time(load):
    problem = load("T\n0\n10\n20\n30\n", text=TEXT.replace("ref", "T"))
    assert problem.to_dict()["signals"] == {"T": [0, 10, 20, 30]}


def test_a_missing_file_is_named():
    with pytest.raises(BadInput, match=r"line 8, signals.file: absent.csv: no such file"):
        Problem.from_text(TEXT + 'file = "absent.csv"')


@pytest.mark.parametrize(
    ("table", "keys", "values"),
    [
        ("ref\n1\n#9\n2\n3\n4\n", 'stray_rows = "read"', [1, 9, 2, 3]),
        ("ref,ref.1\n1,5\n2,6\n3,7\n4,8\n", "columns = { ref = 2 }", [5, 6, 7, 8]),
        (
            ",ref\n0,1\n0.25,2\n0.5,3\n0.75,4\n1,5\n1.25,6\n1.5,7\n",
            'columns = { t = 1 } and time_unit = "s"',
            [1, 3, 5, 7],
        ),
    ],
)
def test_a_guess_that_changes_a_signal_is_refused_with_its_keys(load, table, keys, values):
    with pytest.raises(BadInput) as refusal:
        load(table)
    assert keys in refusal.value.cause
    assert load(table, keys.replace(" and ", "\n")).to_dict()["signals"] == {"ref": values}


def test_a_guess_that_changes_no_signal_is_no_obstacle(load):
    problem = load(",ref\n0,1\n0.5,2\n1,3\n1.5,4\n#2,9\n")
    assert problem.to_dict()["signals"] == {"ref": [1, 2, 3, 4]}


def test_a_soft_hyphen_is_not_dropped_from_a_signal(load):
    with pytest.raises(BadInput, match=r"line 2: .*soft hyphen"):
        load("ref\n\xad1\n2\n3\n4\n5\n")
