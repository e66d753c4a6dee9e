"""What a workbook or a .mat file stores is not always what its writer sees."""

import datetime
import io

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from numpy.testing import assert_allclose
from replaying.oven_logs import replay_with, rows_of, save
from scipy.io import savemat

from certify import BadInput, Problem
from certify.tables import read_table

DAY = 86_400
DRIFT = Problem.from_text("""
steps = 10
states.x = 0
disturbances.w = [-5, 5]
next.x = "x + w"
constraints.low = "x <= 2"
""")


@pytest.fixture
def book(tmp_path):
    """Saves rows with XlsxWriter. `formats` is by column; a pair is a formula and its value."""

    def book(rows, **formats):
        with xlsxwriter.Workbook(tmp_path / "log.xlsx") as workbook:
            sheet = workbook.add_worksheet()
            styles = {k: workbook.add_format({"num_format": v}) for k, v in formats.items()}
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    content, *saved = cell if isinstance(cell, tuple) else (cell,)
                    sheet.write(r, c, content, styles.get("ABCDEF"[c]), *saved)
        return tmp_path / "log.xlsx"

    return book


def test_the_zeros_that_stand_for_formulas_are_missing_values(book):
    rows = [[k, 1000 * k, f"=B{k + 2}/1000"] for k in range(4)]
    result = replay_with(book([["t", "raw", "x"], *rows]), problem=DRIFT)
    assert result.verdict == "inconclusive"
    assert "recalculate it and save it" in " ".join(result.advice)


def test_one_formula_without_a_value_among_numbers_is_missing(book):
    path = book([["t", "x"], [0, 0], [1, 1], [2, "=B3+2"]])
    assert replay_with(path, problem=DRIFT).verdict == "inconclusive"


def test_a_saved_value_for_one_row_does_not_vouch_for_the_zeros_of_the_others(book):
    rows = [[0, 1000, ("=B2/1000", 1)], [1, 2000, "=B3/1000"], [2, 3000, "=B4/1000"]]
    assert replay_with(book([["t", "raw", "x"], *rows]), problem=DRIFT).verdict == "inconclusive"


def test_formulas_with_saved_values_are_read(book):
    rows = [[k, 1000 * k, (f"=B{k + 2}/1000", k)] for k in range(4)]
    result = replay_with(book([["t", "raw", "x"], *rows]), problem=DRIFT)
    assert result.verdict == "refuted" and result.margins["low"] == pytest.approx(-1)
    path = book([["t", "raw", "x"], *rows[:2]])  # Its first result is truly zero.
    assert replay_with(path, problem=DRIFT).verdict == "certified"


def test_a_time_of_formulas_without_values_is_not_taken_for_no_time(book):
    with pytest.raises(BadInput, match="recalculate"):
        replay_with(book([["time", "x"], ["=0", 0], ["=A2+1", 1], ["=A3+60", 1]]), problem=DRIFT)


def test_a_sheet_of_formulas_without_values_says_so(tmp_path):
    path = save(tmp_path, [["t", "x"], ["=0", "=1"], ["=A2+1", "=B2+1"]], "workbook")
    with pytest.raises(BadInput, match=r"no saved values.*recalculate"):
        replay_with(path, problem=DRIFT)


@pytest.mark.parametrize("saved", [(), (89.4,)])
def test_a_row_of_sum_formulas_is_no_sample(book, saved):
    rows = [[80, 21], [80.5, 22], [90, 23], [0, 23.4]]
    totals = [(f"=SUM({c}2:{c}5)", *saved) for c in "AB"]
    result = replay_with(book([["heater", "temp"], *rows, totals]))
    assert result.verdict == "certified" and result.samples == 4


@pytest.mark.parametrize("style", ["mm:ss.000", "hh:mm:ss", "[h]:mm:ss.000"])
@pytest.mark.parametrize("start", [0, 0.5])
def test_times_keep_the_digits_that_their_format_hides(book, style, start):
    ramp = Problem.from_text('steps = 12\ndt = 0.0025\nstates.x = 0\node.x = "400"')
    rows = [[start + k * 0.0025 / DAY, k] for k in range(13)]
    assert replay_with(book([["time", "x"], *rows], A=style), problem=ramp).verdict == "certified"


def test_dates_keep_their_fractions_of_a_millisecond(book):
    rows = [[45_000.3 + k * 0.0025 / DAY, k] for k in range(13)]
    table = read_table(book([["time", "x"], *rows], A="yyyy-mm-dd hh:mm:ss.000"))
    assert_allclose(table.times(), np.arange(13) * 0.0025, atol=1e-12)


@pytest.mark.parametrize("style", ["hh:mm:ss", "h:mm", "[h]:mm:ss"])
def test_a_time_of_day_may_pass_24_hours(book, style):
    rows = [[hours / 24, 1] for hours in range(0, 60, 6)]
    times = read_table(book([["time", "x"], *rows], A=style)).times()
    assert times.tolist() == [3600 * hours for hours in range(0, 60, 6)]


def test_a_date_and_a_time_in_two_cells_give_one_time(tmp_path):
    workbook, start = openpyxl.Workbook(), datetime.datetime(2019, 11, 5, 23, 59, 59)
    workbook.active.append(["Date", "Time", "x"])
    for moment in (start + datetime.timedelta(seconds=k) for k in range(3)):
        workbook.active.append([moment.date(), moment.time(), 1])
    workbook.save(tmp_path / "log.xlsx")
    assert read_table(tmp_path / "log.xlsx").times().tolist() == [0, 1, 2]


@pytest.mark.parametrize("header", ["Day;Clock;T;;", "Date;Time;T;;"])
def test_a_time_with_dots_joins_the_date_beside_it(tmp_path, header):
    rows = [f"05/11/2019;07.{minutes}.00;18,4;;" for minutes in (30, 31, 32)]
    (tmp_path / "log.csv").write_text("\n".join([header, *rows, ""]))
    table = read_table(tmp_path / "log.csv")
    assert table.times().tolist() == [0, 60, 120]
    assert table.values[:, table.match(["T"])["T"]].tolist() == [18.4] * 3


@pytest.mark.parametrize("header", ["x\r", "x\r\n(m)", "x\n[m]"])
def test_a_line_break_in_a_header_is_a_space(book, header):
    result = replay_with(book([["t", header], [0, 0], [1, 3]]), problem=DRIFT)
    assert result.verdict == "refuted"


def test_a_percentage_means_the_same_in_a_workbook_and_in_text(book, tmp_path):
    names = ["time", "heater (%)", "temp"]
    sheet = book([names, [0, 1, 21], [0.5, 0.07, 22]], B="0.0%")
    text = save(tmp_path, [names, *rows_of("0,100.0%,21; 0.5,7.0%,22")], "commas")
    for path in (sheet, text):
        table = read_table(path)
        assert table.values[:, 1].tolist() == [100, 7]
        assert "50% is read as 50 (--percent)" in " ".join(table.notes)


def test_a_percentage_that_may_be_a_fraction_is_asked_about(book):
    path = book([["t", "x"], [0, 0], [1, 0.03]], B="0%")
    with pytest.raises(BadInput, match="--percent shown or --percent fraction"):
        replay_with(path, problem=DRIFT)
    assert replay_with(path, "--percent fraction", DRIFT).verdict == "certified"


@pytest.mark.parametrize("mark", [",", ";", "\t"])
def test_whole_lines_in_the_first_column_are_divided(book, mark):
    lines = [[line.replace(",", mark)] for line in ("t,x", "0,0", "1,1.5", "2,3")]
    result = replay_with(book(lines), problem=DRIFT)
    assert result.verdict == "refuted" and "whole line" in " ".join(result.notes)


def test_two_simulink_signals_with_one_label_are_both_named(tmp_path):
    signals = np.zeros((1, 2), dtype=[("values", "O"), ("label", "O")])
    signals[0] = [(np.array([[0.0], [top], [1]]), "x") for top in (3, 1)]
    savemat(tmp_path / "log.mat", {"out": {"time": np.arange(3.0)[:, None], "signals": signals}})
    with pytest.raises(BadInput, match=r"column 2 .*column 3 .*--column x=2 or --column x=3"):
        replay_with(tmp_path / "log.mat", problem=DRIFT)
    assert replay_with(tmp_path / "log.mat", "--column x=2", DRIFT).verdict == "refuted"


def test_two_variables_with_one_name_are_refused(tmp_path):
    first, second = io.BytesIO(), io.BytesIO()
    savemat(first, {"x": [0.0, 3]})
    savemat(second, {"x": [0.0, 1]})
    (tmp_path / "log.mat").write_bytes(first.getvalue() + second.getvalue()[128:])
    with pytest.raises(BadInput, match="each named 'x'"):
        replay_with(tmp_path / "log.mat", problem=DRIFT)


@pytest.mark.parametrize("version", ["5.0", "7.0", "7.3"])
def test_an_hdf5_file_is_named_whatever_its_banner(tmp_path, version):
    banner = f"MATLAB {version} MAT-file".encode().ljust(124) + b"\x00\x02IM"
    (tmp_path / "log.mat").write_bytes(banner.ljust(512, b"\0") + b"\x89HDF\r\n\x1a\n" + bytes(99))
    with pytest.raises(BadInput, match=r"HDF5.*-v7"):
        read_table(tmp_path / "log.mat")
