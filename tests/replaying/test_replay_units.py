"""A log's report, table and plot under the problem's units."""

import pytest
from matplotlib import pyplot

TANK = """# A tank, after <Smith>.
steps = 3
dt = 2
states = {h = [0, 1]}
inputs = {q = [-1, 1]}
disturbances = {w = [-0.01, 0.01]}
next = {h = "h + q + w"}
constraints.brim = {require = "h <= 1", about = "REQ-7: no <b>spill</b>"}
units = {t = "s", h = "m", q = "m/s^2", brim = "m"}
"""
ROWS = "0,0.5,0.2\n2,0.7,0.42341\n4,1.12341,0"


def test_the_report_the_table_and_the_plot_have_units(replay):
    found = replay(TANK, f"t,h,q\n{ROWS}")
    assert "(t = 4 s)" in found.reason
    page = found._repr_html_()
    for words in ("brim [m]", "Time [s]", "-0.124<", "no &lt;b&gt;spill", "after &lt;Smith&gt;"):
        assert words in page
    assert list(found.to_pandas().loc[0, ["unit", "about"]]) == ["m", "REQ-7: no <b>spill</b>"]
    figure = found.plot()
    pyplot.close(figure)
    assert {axes.get_xlabel() for axes in figure.axes} == {"time [s]"}
    assert [axes.get_ylabel() for axes in figure.axes] == [
        "margin [m]",
        "margin [m/s^2]",
        "residual [m]",
    ]


@pytest.mark.parametrize(
    ("header", "warned"),
    [("t [ms],h [metres],q [m/s²]", False), ("t,h [mm],q", True), ("t,h (tank),q", False)],
)
def test_a_column_in_another_unit_is_warned_of(replay, header, warned):
    found = replay(TANK, f"{header}\n{ROWS}")
    assert any("the log has h in mm, not m" in text for text in found.warnings) == warned
    assert any(text.startswith("units") for text in found.warnings) == warned


def test_times_that_were_turned_into_seconds_are_not_labelled_as_minutes(replay):
    in_minutes = TANK.replace('t = "s"', 't = "min"')
    assert "(t = 4 min)" in replay(in_minutes, f"t,h,q\n{ROWS}").reason
    found = replay(in_minutes, f"t [min],h,q\n{ROWS}")
    assert "(t = 240)" in found.reason and "--time-unit s" in found.warnings[0]
