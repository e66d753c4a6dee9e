"""A guess about a log never gives a verdict."""

import re

import pytest
from replaying.oven_logs import replay_with, rows_of, save

from certify import BadInput, TableOptions

HEAD = "time,heater,temp"
GOOD = "0,80,21; 0.5,80.5,22; 1,90,23; 1.5,0,23.4"
LATE = "0,4,21; 0.5,4,22; 1,4,23; 61,4,23; 61.5,4,22"
HOT = "0,4,22,21; 0.5,4,22,24; 1,4,22,27"  # The last column breaks the limit.
NUMBERED = "1,0,4,22,21,start; 2,0.5,4,22,24,; 3,1,4,22,27,"
ALARMS = "alarm,time,heater,temp; ,0,4,21; ,0.5,4,22; ,1,4,24; {0},1.5,0,31; {0},2,0,33"


def indented(text):
    return "," + text.replace("; ", "; ,")


@pytest.fixture(params=["tabs", "commas", "workbook"])
def log(request, tmp_path):
    return lambda text: save(tmp_path, rows_of(text), request.param)


@pytest.mark.parametrize(
    "text",
    [
        f"#,time,heater,setpoint,temp,note; {NUMBERED}",
        f"No.,time,heater,setpoint,temp,note; {NUMBERED}",
        f"#,time,heater,setpoint,temp,note; {NUMBERED.replace('start', '')}",
        f"#,time,heater,setpoint,temp,who; -,s,%,degC,degC; {NUMBERED}",
        indented(f"#,time,heater,setpoint,temp,note; {NUMBERED}"),
        f"#,time,heater,setpoint,temp; {HOT}",
        f"# time,heater,setpoint,temp; {HOT}",
    ],
)
def test_a_mark_that_begins_the_header_shifts_no_name(log, text):
    result = replay_with(log(text))
    assert result.verdict == "refuted" and result.margins["cool"] == pytest.approx(-2)


@pytest.mark.parametrize("mark", ["*", "!", "#", "%", "! high"])
def test_rows_with_an_alarm_mark_are_samples(log, mark):
    result = replay_with(log(ALARMS.format(mark)))
    assert result.verdict == "refuted" and result.samples == 5


@pytest.mark.parametrize(
    "header",
    [
        "time,heater,temp,; ,,set,actual",
        "time,heater,temp,; s,%,degC,degC",
        ",,set,actual; time,heater,temp,",
        "time,heater,temp,",
        "time,heater,temp,temp",
        "time,heater,temp,temp.1",
        "time,heater,temp,temp (2)",
        "time,heater,temp,Temp (degC)",
    ],
)
def test_two_columns_for_one_name_are_both_named(log, header):
    path = log(f"{header}; {HOT}")
    with pytest.raises(BadInput, match=r"column 3.*column 4.*--column temp=3 or --column temp=4"):
        replay_with(path)
    assert replay_with(path, "--column temp=3").verdict == "certified"
    assert replay_with(path, "--column temp=4").verdict == "refuted"


def test_a_choice_that_changes_no_verdict_is_only_noted(log):
    result = replay_with(log(f"time,heater,temp,temp; {HOT.replace('27', '23')}"))
    assert result.verdict == "certified" and "same either way" in " ".join(result.notes)


@pytest.mark.parametrize("labels", [("", ""), ("name", "unit")])
def test_the_time_below_a_header_of_two_levels_is_found(log, labels):
    result = replay_with(log("{},heater,temp; {},%,degC; time,,; ".format(*labels) + LATE))
    assert result.verdict == "inconclusive" and "gap" in " ".join(result.unchecked)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (f",heater,temp; {LATE}", 1),
        (f"aika,heater,temp; {LATE}", 1),
        (f"time (degC),heater,temp; {LATE}", 1),
        ("heater,temp,aika; 4,21,100; 4,22,100.5; 4,23,101; 4,23,161; 4,22,161.5", 3),
        ("heater,temp,ticks; 4,21,7000; 4,22,7050; 4,23,7100; 4,23,13100; 4,22,13150", 3),
    ],
)
def test_a_clock_that_is_not_named_as_one_cannot_hide_a_gap(log, text, column):
    path = log(text)
    with pytest.raises(BadInput, match=f"--sample-time 0.5 or --column t={column} --time-unit s"):
        replay_with(path)
    assert replay_with(path, f"--column t={column} --time-unit s").verdict == "inconclusive"
    assert replay_with(path, "--sample-time 0.5").verdict == "certified"


@pytest.mark.parametrize(
    "text",
    [
        indented(f"{HEAD}; {GOOD}; Total,250.5,89.4"),
        f"{HEAD}; {GOOD}; ,250.5,89.4",
        f"{HEAD}; {GOOD}; 3,250.5,89.4",
        f"{HEAD}; {GOOD}; Totals:,250.5,89.4; Average,62.6,22.35; Max,90,23.4",
    ],
)
def test_totals_are_no_samples(log, text):
    result = replay_with(log(text))
    assert result.verdict == "certified" and result.samples == 4


@pytest.mark.parametrize("form", ["tabs", "spaces", "workbook"])
@pytest.mark.parametrize("row", ["#2,0,31", "*,2,0,31", "#2,off,31", "#2,0,31,overheated"])
def test_a_skipped_row_that_would_change_the_verdict_is_asked_about(tmp_path, form, row):
    path = save(tmp_path, rows_of(f"{HEAD}; {GOOD}; {row}"), form)
    with pytest.raises(BadInput, match=r"line 6 .*--stray-rows skip or --stray-rows read"):
        replay_with(path)
    assert replay_with(path, "--stray-rows skip").verdict == "certified"
    assert replay_with(path, "--stray-rows read").verdict == "refuted"


@pytest.mark.parametrize(
    "text",
    [
        "heater,temp; 1,8; 1,9; 1,10; 3,27",
        "temp,heater; 21,4; 22,4; 21,4; 27,mean",
        "time,heater,temp,a,b,c; 0,4,21,1,1,1; 0.5,4,21,1,1,1; 1,4,21,1,1,1; trip,,27",
    ],
)
def test_what_only_looks_like_a_sum_or_a_message_is_asked_about(log, text):
    with pytest.raises(BadInput, match="--stray-rows read"):
        replay_with(log(text))
    assert replay_with(log(text), "--stray-rows read").verdict == "refuted"


def test_a_first_run_with_fewer_columns_is_no_preamble(log):
    later = "; ".join(f"{k / 2},4,22,1" for k in range(5))
    path = log(f"{HEAD}; 0,4,27; 0.5,4,27; ; {HEAD},fan; {later}")
    with pytest.raises(BadInput, match="--header-line 5 or --last-line 4"):
        replay_with(path)
    assert replay_with(path, "--last-line 4").verdict == "refuted"
    assert replay_with(path, "--header-line 5").verdict == "certified"


def test_a_row_of_units_may_begin_with_percent(tmp_path):
    rows = rows_of("heater,t,temp; %,s,degC; 4,0,21; 4,0.5,22; 4,1,22; 4,61,22")
    result = replay_with(save(tmp_path, rows, "spaces"))
    assert result.verdict == "inconclusive" and "gap" in " ".join(result.unchecked)


@pytest.mark.parametrize(
    ("rows", "line"),
    [("4,21; \xad4,22", 3), ("\xad4,\xad21; 4,22; 4,22", 2), ("4,21; 4e\xad1,22", 3)],
)
def test_a_soft_hyphen_in_a_number_is_refused_by_name(log, rows, line):
    with pytest.raises(BadInput, match=rf"line {line}: .*soft hyphen \(U\+00AD\)"):
        replay_with(log(f"heater,temp; {rows}"))


def test_a_soft_hyphen_in_an_unused_column_does_no_harm(log):
    assert replay_with(log("heater,temp,tilt; 4,21,1; 4,22,\xad1")).verdict == "certified"


@pytest.mark.parametrize("typed", ["%time", "#clock", "//when"])
def test_a_column_can_be_named_as_it_is_typed(log, typed):
    result = replay_with(log(f"{typed},field.heater,field.temp; {GOOD}"), f"--column t={typed}")
    assert result.verdict == "certified"


def test_a_number_that_is_also_a_header_is_pointed_out(log):
    result = replay_with(log(f"time,1,2; {GOOD}"), "--column heater=2 --column temp=3")
    assert re.search("headed 2, give --column heater=3", " ".join(result.notes))


def test_options_keep_their_positions():
    options = TableOptions(";", ",", "cp1251", 1, 9, "Log", "ms", "dmy", 0.5)
    assert (options.sheet, options.sample_time, options.stray_rows) == ("Log", 0.5, None)


def among_rows(tmp_path, form, cells, place):
    rows = rows_of("heater,fan,temp; 80,1,21; 80.5,1,22; 90,1,23; 0,1,23.4")
    return save(tmp_path, [*rows[:place], cells, *rows[place:]], form)


@pytest.mark.parametrize("place", [1, 3, 5])
@pytest.mark.parametrize(
    ("form", "line"),
    [("commas", line) for line in ("2;0;31", "2\t0\t31", "2 0 31", '"2,0,31"', "#2;0;31", "2;;31")]
    + [("semicolons", "2,0,31"), ("semicolons", "[2, 0, 31]"), ("tabs", "2;0,5;31,5")]
    + [("spaces", "2,0,31"), ("workbook", "2;0;31")],
)
def test_a_row_that_is_divided_unlike_the_rest_is_asked_about(tmp_path, form, line, place):
    path = among_rows(tmp_path, form, [line], place)
    with pytest.raises(BadInput, match=rf"line {place + 1} .*--stray-rows read"):
        replay_with(path)
    assert replay_with(path, "--stray-rows skip").verdict == "certified"
    assert replay_with(path, "--stray-rows read").verdict == "refuted"


@pytest.mark.parametrize("form", ["commas", "spaces", "workbook"])
@pytest.mark.parametrize(
    "row", ["#2,0,22,2,0,31", "2;0;22;2;0;31", "2;0|31", "#heater=2;fan=0;temp=31"]
)
def test_a_row_whose_values_cannot_be_placed_is_asked_about(tmp_path, form, row):
    path = among_rows(tmp_path, form, row.split(","), 3)
    with pytest.raises(BadInput, match=r"line 4 .*--stray-rows read"):
        replay_with(path)
    assert replay_with(path, "--stray-rows read").verdict == "inconclusive"


@pytest.mark.parametrize("place", [0, 1, 3])
@pytest.mark.parametrize(
    "line", ["# gains 1 2 30", "# 2024-05-06 07:08:09", "retry 3 of 50", "# Kp=2; Ki=0.5; Kd=31"]
)
def test_a_remark_with_numbers_is_no_row(tmp_path, line, place):
    assert replay_with(among_rows(tmp_path, "commas", [line], place)).verdict == "certified"
