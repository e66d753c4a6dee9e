"""One small table, saved in many ways."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from certify.tables import rows
from proofs_checks.verdict import BadInput

NAN = np.nan
BODY = "0,1.5,-2\n0.5,2.25,3\n1,4,0.125\n"
CLEAN = "time,x,v\n" + BODY
SPACED = BODY.replace(",", " ")
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAME = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": "  " + CLEAN.replace(",", "   ").replace("\n", "\n  "),
    "comma and space": CLEAN.replace(",", ", "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "tabs and spaces": "time x\tv\n0 1.5\t-2\n0.5 2.25\t3\n1 4\t0.125\n",
    "runs of tabs": "time\tx\tv\n" + BODY.replace(",", "\t\t"),
    "runs of tabs in the header": "time\t\tx\t\tv\n" + BODY.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "quoted decimal commas": 'time,x,v\n0,"1,5",-2\n"0,5","2,25",3\n1,4,"0,125"\n',
    "a mark for each column": "time;x;v\n0;1,5;-2\n0.5;2,25;3\n1;4;0,125\n",
    "all quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "whole lines quoted": '"' + CLEAN.replace("\n", '"\n"')[:-1],
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": ("time,x (°C),v\r" + BODY.replace("\n", "\r")).encode("cp1252"),
    "no last line end": CLEAN.rstrip(),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators in rows": "time,x,v\n" + BODY.replace("\n", ",\n"),
    "leading separators": ",time,x,v\n,0,1.5,-2\n,0.5,2.25,3\n,1,4,0.125\n",
    "empty rows": CLEAN.replace("\n", "\n\n , ,\n"),
    "comments": "# a, b, c\ntime,x,v\n% p, q, r\n" + BODY.replace("\n", "\n// 1,2,3\n"),
    "trailing comments": "time,x,v\n0,1.5,-2 # start\n0.5,2.25,3\n1,4,0.125\n",
    "commented header": "# made by a script\n# time x v\n" + SPACED,
    "commented header with commas": "# time, x, v\n" + SPACED,
    "header with spaces over commas": "# time x v\n" + BODY,
    "commented units": "# time x v\n# s m m/s\n" + SPACED,
    "title": "Run 7, second try\n\n" + CLEAN,
    "dated title": "2024-03-01 10:00\n12\n" + CLEAN,
    "settings": "".join(f"Setting {i},{i}\n" for i in range(30)) + CLEAN,
    "wide settings": "Gain,1,2\nOffset,0,0\nRange,5,5\nProbe,10,10\n" + CLEAN,
    "numeric settings": "rate,gain,offset\n100,2,0.5\n\n" + CLEAN,
    "long preamble": "".join(f"Setting {i}: {i}\n" for i in range(700)) + CLEAN,
    "declared separator": "sep=;\n" + EUROPEAN,
    "units": "time,x,v\ns,m,m/s\n" + BODY,
    "bracketed units": "time,x,v\n[s],[furlong],[-]\n" + BODY,
    "units between spaces": "time (s) x (m) v (m/s)\n" + SPACED,
    "units in cells": "time,x,v\n0 sec,1.5 m,-2\n0.5 sec,2.25 m,3\n1 sec,4 m,0.125\n",
    "groups": ",cart,\n" + CLEAN,
    "descriptions": "time,x,v\nclock,position,speed\n" + BODY,
    "types": "time,x,v\ndouble,double,double\n" + BODY,
    "a rule": "time x v\n---- --- ---\n" + SPACED,
    "Markdown": "| time | x | v |\n|---|---|---|\n|0|1.5|-2|\n|0.5|2.25|3|\n|1|4|0.125|\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "repeated header": CLEAN.replace("\n0.5", "\ntime,x,v\n0.5"),
    "message among rows": CLEAN.replace("\n0.5", "\nSensor reset\n0.5"),
    "message among spaces": "time x v\n" + SPACED.replace("\n0.5", "\nretry 2 of 3\n0.5"),
    "footer": CLEAN + "Total,7.75,1.125\nEnd of log\n",
    "labels first": "mode,time,x,v\nup,0,1.5,-2\nup,0.5,2.25,3\ndown,1,4,0.125\n",
    "remarks": 'time,x,v,note\n0,1.5,-2,"a, b"\n0.5,2.25,3\n1,4,0.125,"two\nlines"\n',
    "stray quotes": 'time,x,v,note\n0,1.5,-2,"a\n0.5,2.25,3,b"\n1,4,0.125,c\n',
    "notes beside": "time,x,v,,Operator,Ann\n0,1.5,-2,,Gain,3\n0.5,2.25,3,,,\n1,4,0.125,,,\n",
    "R row names": '"time" "x" "v"\n"1" 0 1.5 -2\n"2" 0.5 2.25 3\n"3" 1 4 0.125\n',
    "typographic": "time,x,v\n0,１.５,−2\n0.5,2.25,+3\n1,4.,1.25D-1\n",
    "printed lists": "time,x,v\n[0, 1.5, -2]\n[0.5, 2.25, 3]\n[1, 4, 0.125]\n",
    "serial monitor": "".join(f"10:00:00.123 -> {line}\n" for line in CLEAN.split()),
    "ledger": CLEAN.replace("-2", "(2)"),
    "labelled cells": "time:0,x:1.5,v:-2\ntime:0.5,x:2.25,v:3\ntime:1,x:4,v:0.125\n",
    "JSON lines": '{"t": 0, "x": 1.5, "v": -2}\n{"t": 0.5, "x": 2.25, "v": 3}\n'
    '{"v": 0.125, "t": 1, "x": 4}\n',
    "labelled words": "time=0 x=1.5 v=-2\ntime=0.5 x=2.25 v=3\ntime=1 x=4 v=0.125\n",
}


@pytest.mark.parametrize("style", SAME)
def test_every_style_gives_the_same_table(read, style):
    table = read(SAME[style])
    found = table.match(["x", "v"])
    assert_array_equal(
        table.values[:, [found["x"], found["v"]]], [[1.5, -2], [2.25, 3], [4, 0.125]]
    )
    assert_array_equal(table.times(), [0, 0.5, 1])


def test_lines_are_those_of_the_file_and_the_rest_are_named(read):
    table = read("Title\n\nt,x\ns,m\n0,1\n\n# pause\n1,2\nreset\n2,3\n")
    assert table.lines.tolist() == [5, 8, 10]
    assert (table.headers, table.units) == (("t", "x"), ("s", "m"))
    notes = " ".join(table.notes)
    assert all(f"line {number}" in notes for number in (1, 4, 6, 7, 9))


def test_no_header(read):
    table = read("A title\n" + BODY)
    assert not table.has_header and table.values.shape == (3, 3)
    assert table.match(["x"]) == {} and table.times() is None
    assert table.match(["x"], {"x": "2"}) == {"x": 1}
    assert_array_equal(table.times("1"), [0, 0.5, 1])


@pytest.mark.parametrize("row", range(3))
@pytest.mark.parametrize("column", range(3))
@pytest.mark.parametrize("cell", ["", "n/a", "#N/A", "#DIV/0!", "about 3", "1_0", "1\x002", "5 mV"])
def test_a_bad_cell_is_missing_and_its_row_stays(read, row, column, cell):
    cells = [line.split(",") for line in BODY.split()]
    expected = np.array(cells, dtype=float)
    cells[row][column], expected[row, column] = cell, NAN
    table = read("time,x,v\n" + "\n".join(map(",".join, cells)) + "\n" * 40)
    assert_array_equal(table.values, expected)
    assert f"missing: line {row + 2}." in " ".join(table.notes)


@pytest.mark.parametrize(
    ("text", "second"),
    [
        ("t,x,v\n0,1,2\nNaN,NaN,NaN\n2,3,4\n", [NAN, NAN, NAN]),
        ("t,x,v\n0,1,2\nERR,ERR,ERR\n2,3,4\n", [NAN, NAN, NAN]),
        ("t,x,v\n0,1,2\n1,5\n2,3,4\n", [1, 5, NAN]),
        ("t,x,v\n0,1,2\n1,5,5,6\n2,3,4\n", [1, NAN, NAN]),
        ("t x v\n0 1 2\n1 5\n2 3 4\n", [1, NAN, NAN]),
        ("t,x,v\n0,1,2\n1,2", [1, NAN, NAN]),
        ("t,x,v\n0,1,True\n1,inf,false\n", [1, np.inf, 0]),
    ],
)
def test_irregular_rows_stay(read, text, second):
    table = read(text)
    assert table.lines[1] == 3
    assert_array_equal(table.values[1], second)


@pytest.mark.parametrize(
    "text",
    [
        "t,x,y\nERR,ERR,ERR\n0,1,2\n1,2,3\n2,3,4\n",
        "t,x,y\nbad,1,2\nbad,1,3\n1,2,3\n2,3,4\n",
        "event,t,x\nstart,0,1\nheat,1,2\n,2,3\n,3,4\n",
        "x\nnan\n1\n2\n3\n",
        ",0,1\n0,1.5,2\n1,2.5,3\n2,3.5,4\n3,4.5,5\n",
    ],
)
def test_rows_begin_right_below_the_header(read, text):
    assert read(text).lines.tolist() == [2, 3, 4, 5]


def test_sparse_rows_stay(read):
    text = "__time,/a/x,/b/v\n0,,7\n" + "".join(f"{i},{i},\n" for i in range(1, 9))
    table = read(text)
    assert table.lines.tolist() == list(range(2, 11))
    assert table.values[0, table.match(["v"])["v"]] == 7


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ('t,x\n0.5,"1,234.5"\n1.5,"2,000"\n', [1234.5, 2000]),
        ("t;x\n0,5;1.234,5\n1,5;2.000\n", [1234.5, 2000]),
        ("t;x\n0,5;1\u00a0234,5\n1,5;2\u202f000\n", [1234.5, 2000]),
        ("t;x\n0,000;1,234\n1,000;2,000\n", [1.234, 2]),
        ("t;x\n0;1.234\n1;2.000\n", [1.234, 2]),
        ("x\n0,052\n1,5\n", [0.052, 1.5]),
        ("x\n1\n2\n", [1, 2]),
    ],
)
def test_decimal_and_thousands_marks(read, text, values):
    assert read(text).values[:, -1].tolist() == values


@pytest.mark.parametrize(
    ("text", "flag", "options", "last"),
    [
        ("t\tx\n0\t1,234\n1\t2,345\n", "--decimal", {"decimal": "comma"}, [1, 2.345]),
        ("t\tx\n0\t1,234\n1\t2,345\n", "--decimal", {"decimal": "."}, [1, 2345]),
        ("t;x\n0,5;1.234\n1,5;2.345\n", "--decimal", {"decimal": ","}, [1.5, 2345]),
        ("x\n20,5\n20,7\n", "--decimal", {"decimal": ","}, [20.7]),
        ("20,5\n20,7\n", "--delimiter", {"delimiter": "comma"}, [20, 7]),
        ("t,x\n0,1,5\n1,2,5\n", "--header-line 1", {"header_line": 1}, [1, 2, 5]),
        ("t,x\n0,1\n1,2\nx,t\n7,2\n8,3\n9,4\n", "--last-line 3", {"last_line": 3}, [1, 2]),
        ("t,x\n0,1\n1,2\n2,3\nx,t\n7,2\n", "--header-line 5", {"header_line": 5}, [7, 2]),
    ],
)
def test_an_ambiguity_names_the_flag_that_settles_it(read, text, flag, options, last):
    with pytest.raises(BadInput, match=flag):
        read(text)
    assert read(text, **options).values[-1].tolist() == last


def test_floats_are_read_exactly(read):
    values = np.random.default_rng(0).normal(size=(500, 3)) * [1e-9, 1, 1e12]
    text = "a,b,c\n" + "\n".join(",".join(map(repr, row)) for row in values.tolist())
    assert_array_equal(read(text).values, values)


def test_what_happens_late_in_a_file_of_many_blocks(read, monkeypatch):
    monkeypatch.setattr(rows, "_BLOCK", 1000)
    lines = [f"{i};{i};ok" for i in range(2000)]
    lines[1500], lines[1900] = '1500;0,5;"a\nb"', "# pause\n1900;bad;ok"
    table = read("t;x;note\n" + "\n".join(lines))
    assert_array_equal(table.values[:, 0], np.arange(2000))
    assert_array_equal(table.values[[1500, 1900], 1], [0.5, NAN])
    assert table.lines[[1500, 1501, 1900]].tolist() == [1502, 1504, 1904]


@pytest.mark.parametrize("cell", ["2³", "2₃", "1e²", "①", "1.5²", "10⁻³", "1½"])
def test_raised_and_circled_digits_are_no_digits(read, cell):
    table = read(f"t,x\n0,1\n1,{cell}\n2,２３\n")
    assert_array_equal(table.values[:, 1], [1, np.nan, 23])
