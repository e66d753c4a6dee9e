"""Runs that replan, recover, lose samples or come in pieces, and the model's tolerance."""

from copy import deepcopy
from hashlib import sha256

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from report_cases import HOSTILE, case, drift, pieces
from report_reading import Page, blocks, columns, document, page_of, pdf_text

import certify
from certify.reporting import course_marks, render, signal_plots
from certify.reporting.document import Facts, Flagged, Note, Plots, Table

SCOPE, CONTROL = "What the verdict covers", "Who was in control"


@pytest.fixture(autouse=True)
def no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def every_plot(name):
    shown = (block for section in document(name).sections for block in section.blocks)
    return [block for block in shown if isinstance(block, Plots)]


def over_steps(name):
    drawn = (figure.axes[0] for plots in every_plot(name) for figure in plots.figures)
    return [axes for axes in drawn if axes.get_xlabel() in ("step", "time")] + case(
        name
    ).plot().axes


def step_length(name):
    return float(case(name).certificate["problem"].get("dt", 1))


def labels(name):
    return {key.label for plots in every_plot(name) for key in plots.legend}


def marked(axes, key):
    return [k for line in axes.lines if line.get_color() == key.colour for k in line.get_xdata()]


def shaded(axes):
    return [
        (path.vertices[:, 0].min(), path.vertices[:, 0].max())
        for area in axes.collections
        if to_hex(area.get_facecolor()[0]) == course_marks.GAP_INK
        for path in area.get_paths()
    ]


def replans(result):
    samples = result.certificate["run"]["samples"]
    return [k for k, sample in enumerate(samples) if "replan" in sample.get("action", {})]


@pytest.mark.parametrize(
    "name", ["replanned", "paper_recovered", "long_lost", "obstacle_recovered"]
)
def test_the_tube_is_not_called_proved_for_a_run_that_may_leave_it(name, tmp_path):
    assert signal_plots.FREE_TUBE.label in labels(name)
    assert not labels(name) & {"Proved tube", "Held set"}
    text = page_of(case(name), tmp_path).text
    assert "the guarantee is each constraint with its declared margin" in text
    assert "Worst-case cost" not in text and "Tightened sets" not in text
    assert case(name).to_pandas()["cloud.worst_cost"].isna().all()


def test_a_run_that_keeps_to_its_design_keeps_its_proved_tube():
    assert "Proved tube" in labels("run") and not blocks("run", SCOPE, object)


def test_new_plans_are_marked_and_counted():
    result = case("obstacle_recovered")
    steps, frame = replans(result), result.to_pandas()
    assert steps and marked(result.plot().axes[0], course_marks.NEW_PLAN) == steps
    assert frame.index[frame["replan"]].tolist() == steps
    counts = dict(blocks("obstacle_recovered", CONTROL, Facts)[0].pairs)
    assert counts["New plan"] == f"{len(steps)} steps"
    assert sum(int(count.split()[0]) for count in counts.values()) == 10


@pytest.mark.parametrize(
    ("name", "gap"),
    [
        ("recovered", (2, 3)),
        ("recovered_breach", (2, 3)),
        ("no_input_recovered", (1, 2)),
        ("continuous_recovered", (1, 2)),
        ("ringed_piece", (14, 15)),
    ],
)
def test_what_is_not_certified_is_listed_and_shaded_in_every_plot(name, gap):
    times = tuple(step_length(name) * k for k in gap)
    assert all(shaded(axes) == [times] for axes in over_steps(name))
    shown = columns(name, SCOPE)
    assert shown["Stretch"] == ("certified", Flagged("not certified"), "certified")
    assert shown["Steps"][1] == f"{gap[0]}–{gap[1]}"
    assert case(name).stretches[1]["cause"][1:] in shown["First cause"][1]
    frame = case(name).to_pandas()
    assert frame.index[~frame["certified"]].tolist() == [gap[0]]
    assert np.isnan(frame.loc[gap[0], "w"]), "no allowed disturbance explains this step"


def test_a_fault_at_one_sample_can_be_seen():
    [(left, right)] = shaded(case("stray_start").plot().axes[0])
    assert left < 0 < right


def test_a_fault_without_replanning_suggests_no_certified_stretch():
    assert not any(shaded(axes) for axes in over_steps("faulted"))
    assert "certified" not in case("faulted").to_pandas()


def test_a_lapse_stays_text(tmp_path):
    html, pdf = render.write(document("hostile_lapse"), tmp_path / "report.html", pdf=True)
    for page in (Page(html.read_text(encoding="utf-8")), Page(case("hostile_lapse")._repr_html_())):
        assert HOSTILE in page.text and "script" not in page.tags
        assert "\u202e" not in page.text and "\x1b" not in page.text
    assert "".join(HOSTILE.split()) in "".join(pdf_text(pdf, "-raw").split())


def test_a_prediction_is_not_shown_as_a_measurement():
    frame = case("lost").to_pandas()
    assert marked(case("lost").plot().axes[0], course_marks.PREDICTED) == [2, 3]
    assert frame.index[frame["x.lost"]].tolist() == [2, 3]
    assert frame.loc[2:3, "x.measured"].isna().all() and frame["x"].notna().all()


def test_every_lost_sample_is_marked_with_or_without_a_prediction():
    axes = case("long_lost").plot().axes[0]
    predicted, unknown = marked(axes, course_marks.PREDICTED), marked(axes, course_marks.UNKNOWN)
    assert unknown and predicted + unknown == list(range(8, 18))


def test_sensor_error_does_not_take_a_certified_slack_below_zero():
    problem = drift(sensors={"x": 0.1}, cost={"stage": "(x - 2)^2"})
    result = certify.run(problem, controller="cloud", disturbance="vertex", seed=0)
    assert result.verdict == "certified"
    assert result.to_pandas()["x.measured"].max() + 0.1 > 1, "the sensor's box passes the limit"
    assert result.to_pandas()["band.slack"].min() >= 0


def test_the_breach_that_a_recovery_starts_from_stays_below_zero():
    assert case("recovered_breach").to_pandas().loc[3, "band.slack"] < 0


@pytest.mark.parametrize("name", ["later_piece", "far_piece", "faulted_piece", "ringed_piece"])
def test_a_later_piece_begins_at_its_first_step(name):
    first, frame = case(name).certificate["run"]["first"], case(name).to_pandas()
    assert frame.index.tolist() == list(range(first, first + len(case(name).states)))
    assert frame["x"].tolist() == case(name).states[:, 0].tolist()
    for axes in over_steps(name):
        assert first - 1 < axes.get_xlim()[0] / step_length(name) < first
        assert all(min(line.get_xdata()) >= first * step_length(name) for line in axes.lines)
    assert not any("tube" in label or "Nominal" in label for label in labels(name))
    assert columns(name, CONTROL)["Step"][0] == str(first)


def test_the_tables_of_a_later_piece_count_steps_from_the_start_of_the_run():
    frame, shown = case("later_piece").to_pandas(), columns("later_piece", "Margins")
    assert shown["Constraint"] == ("band",), "the other applies only in the task"
    step = frame["band.slack"].idxmin()
    assert shown["Tightest at"] == (f"t = {step / 2:g} (step {step})",)
    assert frame["time"].tolist() == [0.5 * k for k in frame.index]
    assert columns("ringed_piece", "Inputs")["Steps saturated"][0] == "15"
    assert marked(case("faulted_piece").plot().axes[0], signal_plots.FAILURE)[-1] == 16


def test_the_opening_of_a_piece_is_not_counted_as_a_new_plan_or_a_local_input():
    assert columns("later_piece", CONTROL)["In control"] == (
        "Not recorded: the piece's first input",
        "Holding law",
    )
    frame = case("ringed_piece").to_pandas()
    assert frame.index[frame["replan"]].tolist() == [15]


@pytest.mark.parametrize("name", ["pieces", "gap"])
def test_a_verdict_on_several_pieces_is_not_swapped_for_the_last_ones(name, tmp_path):
    assert certify.report(case(name), tmp_path / "report.html").reason == case(name).reason
    text = page_of(case(name), tmp_path).text
    assert "of one piece alone, steps 24–40" in text
    assert "only the piece shown was checked again" in text


def test_the_margins_of_several_pieces_name_no_step():
    shown = columns("pieces", "What is claimed")
    assert "Proved margin in these pieces" in shown and not blocks("pieces", "Margins", Table)
    assert shown["Requirement"][:2] == ("band", "end")


def test_an_altered_piece_voids_the_verdict_on_all(tmp_path):
    result = certify.check([deepcopy(piece.certificate) for piece in pieces()])
    result.certificate["run"]["samples"][3]["state"] = [0.7]
    assert certify.report(result, tmp_path / "report.html").verdict == "refuted"


def test_a_list_of_pieces_is_checked_afresh_and_each_is_named(tmp_path):
    files = [piece.save(tmp_path / f"part {i}.json") for i, piece in enumerate(pieces())]
    text = page_of(files, tmp_path).text
    assert "In steps 0 to 40" in text
    assert "certify check 'part 0.json' 'part 1.json' 'part 2.json'" in text
    assert all(sha256(file.read_bytes()).hexdigest() in text for file in files)
    assert certify.report(pieces()[::2], tmp_path / "gap.html").verdict == "inconclusive"
    for given, target in ((files, files[1]), ([], tmp_path / "none.html")):
        with pytest.raises(certify.BadInput):
            certify.report(given, target)


def test_an_integration_error_is_an_estimate_and_stands_out_if_it_is_not_covered():
    shown = columns("coarse", "Model tolerance")
    assert shown["Tolerance, assumed"] == ("0.001",)
    error = case("coarse").integration_error[0]
    assert shown["Integration error, an estimate"] == (Flagged(f"{error:.2g}, not covered"),)
    assert list(blocks("coarse", "Warnings", Note)[0].lines) == case("coarse").warnings


def test_a_map_has_a_tolerance_that_uses_margin_and_no_integration_error():
    shown = columns("tolerant", "Model tolerance")
    assert shown["Tolerance, assumed"] == ("0.05",) and "Integration" not in str(shown)
    assert "Model tolerance" in labels("tolerant")
    causes = columns("tolerant", "What uses the margins")["Taken by, with its share"]
    assert "model's tolerance: 0.05" in causes[0]
