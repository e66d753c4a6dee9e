import datetime
import io
import random
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from certify.tables import matlab
from proofs_checks.verdict import BadInput

T, X = np.array([0, 0.5, 1]), np.array([1.234, 2.345, 3.456])
ROWS = [["t", "x"], *zip(T.tolist(), X.tolist(), strict=True)]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def mat(variables, **keywords):
    savemat(file := io.BytesIO(), variables, **keywords)
    return file.getvalue()


def letters(*words):
    return np.array([list(word.ljust(12)) for word in words])


def test_a_sheet_with_a_title_dates_and_text(read):
    start = datetime.datetime(2024, 5, 6, 7, 8, 9)
    rows = [["Run 1"], [], [None, "Time", "x\n(m)"], [None, start, 1.234]]
    rows += [[None, start + datetime.timedelta(seconds=1.5), "2,5", None, "checked"]]
    table = read(workbook(About=[["Gain", 3], ["Rate", 5]], Data=rows))
    assert table.lines.tolist() == [4, 5]
    assert_array_equal(table.values[:, table.match(["x"])["x"]], [1.234, 2.5])
    assert_array_equal(table.times(), [0, 1.5])


def test_two_sheets_of_data(read):
    data = workbook(One=ROWS, Two=ROWS[:3])
    with pytest.raises(BadInput, match=r"'One' and 'Two'.*--sheet"):
        read(data)
    assert len(read(data, sheet="two").lines) == len(read(data, sheet="3").lines) == 2
    with pytest.raises(BadInput, match="not one of"):
        read(data, sheet="Three")


@pytest.mark.parametrize(
    ("content", "cause"), [(b" " * 10**7, "unpacks to more"), (b"<!DOCTYPE a []>", "entities")]
)
def test_workbooks_that_would_swell(read, content, cause):
    file = io.BytesIO(workbook(One=ROWS))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", content)
    with pytest.raises(BadInput, match=cause):
        read(file.getvalue())


SIGNALS = np.array([[(X[:, None], "x")]], dtype=[("values", object), ("label", object)])


@pytest.mark.parametrize("keywords", [{}, {"do_compression": True}, {"oned_as": "column"}])
@pytest.mark.parametrize(
    "variables",
    [
        {"t": T, "x": X, "gain": 3, "other": np.ones(7), "title": "run"},
        {"log": {"time": T, "x": X}},
        {"out": {"time": T, "signals": SIGNALS}},
    ],
)
def test_mat_variables(read, variables, keywords):
    table = read(mat(variables, **keywords))
    assert_array_equal(table.values[:, table.match(["x"])["x"]], X)
    assert_array_equal(table.times(), T)


@pytest.mark.parametrize("matrix", [np.c_[T, X], np.c_[T, X].T])
def test_mat_matrices(read, matrix):
    table = read(mat({"x": matrix}, format="4"))
    assert table.match(["x2"]) == {"x2": 1}
    assert_array_equal(table.times("1"), T)


def test_modelica_results(read):
    variables = {
        "Aclass": letters("Atrajectory", "1.1", "", "binTrans"),
        "name": letters("time", "x", "minus_x", "g").T,
        "dataInfo": np.array([[0, 1], [2, 2], [2, -2], [1, 2]], dtype=np.int32).T,
        "data_1": np.array([[0, 1], [9.81, 9.81]]),
        "data_2": np.array([T, X]),
    }
    for name in ("Aclass", "name"):
        variables[name] = np.array(["".join(row) for row in variables[name]])
    table = read(mat(variables, format="4"))
    assert table.headers == ("time", "x", "minus_x", "g")
    assert_array_equal(table.values, np.c_[T, X, -X, [9.81] * 3])


def test_two_runs_in_one_mat_file(read):
    data = mat({"a": {"t": T, "x": X}, "b": {"t": T[:2], "x": X[:2]}})
    with pytest.raises(BadInput, match="--sheet"):
        read(data)
    assert read(data, sheet="b").headers == ("b.t", "b.x")


def test_a_mat_file_that_would_swell(read, monkeypatch):
    monkeypatch.setattr(matlab, "MAX_UNPACKED_BYTES", 10**4)
    with pytest.raises(BadInput, match="limit of 10 kB"):
        read(mat({"x": np.zeros(10**4)}, do_compression=True))


@pytest.mark.parametrize(
    "data",
    [mat({"s": {"t": T, "x": X}, "n": "a"}), mat({"t": T}, format="4"), workbook(One=ROWS)],
    ids=["mat 5", "mat 4", "xlsx"],
)
def test_damage_gives_a_table_or_a_message(read, data):
    generator = random.Random(0)
    for _ in range(60):
        damaged = bytearray(data)
        damaged[generator.randrange(len(data))] = generator.randrange(256)
        try:
            read(bytes(damaged))
        except BadInput as error:
            assert "log.csv" in error.place


@pytest.mark.parametrize(
    "rows", [ROWS[:2], [["Run 2"], *ROWS[:2]], [["x"], [9], [9]], [["t,x"], ["2,9"], ["3,9"]]]
)
def test_a_short_sheet_with_the_same_header_is_not_passed_over(read, rows):
    with pytest.raises(BadInput, match=r"'One' and 'Two'.*--sheet"):
        read(workbook(One=ROWS, Two=rows))


@pytest.mark.parametrize("rows", [ROWS[:1], [["Run 1"], ["x", 3], ["t", 5]]])
def test_a_sheet_without_samples_is_only_noted(read, rows):
    table = read(workbook(One=[["Run 1"], *ROWS], Two=rows))
    assert len(table.lines) == 3 and "'Two'" in " ".join(table.notes)


@pytest.mark.parametrize("exact", [np.ones(4), X + 1j, 3])
@pytest.mark.parametrize("alike", [{"X": X}, {"x_mm": X}, {"ref": {"x": X}}])
def test_no_look_alike_stands_in_for_a_variable_that_is_left_out(read, exact, alike):
    table = read(mat({"t": T, "x": exact} | alike))
    with pytest.raises(BadInput, match=r"'x' fits x.*--column x=2"):
        table.match(["x"])
    assert table.match(["x"], {"x": "2"}) == {"x": 1}


def test_a_variable_that_is_left_out_does_no_harm_to_a_closer_one(read):
    assert read(mat({"t": T, "x": X, "X": np.ones(4)})).match(["x"]) == {"x": 1}
    assert read(mat({"x": 3, "log": {"t": T, "x": X}}), sheet="log").match(["x"]) == {"x": 1}
