"""No picture seems to refute the proof. These tests read the figures' own data."""

from copy import deepcopy
from functools import cache

import numpy as np
import pytest
from matplotlib.path import Path
from report_cases import DEPLOYED, HELD, case, drift
from report_reading import document

import certify
from certify.reporting import signal_plots
from certify.reporting.document import Plots
from certify.reporting.report import document_of
from certify.reporting.scene import Scene

PATHS = {
    "Undisturbed loop",
    "Nominal plan",
    "Sampled worst cases",
    "This run",
    "Measurement",
    signal_plots.FITTING.label,
}
PROVED = {
    key.label
    for key in (
        signal_plots.TUBE,
        signal_plots.WIDE_TUBE,
        signal_plots.HOLD,
        signal_plots.WIDE_HOLD,
    )
}
HAIR = 1e-6  # of a plot's height
FLOWING = {"next": None, "ode": {"x": "u + w"}, "dt": 0.5, "time": "continuous"}
HIDDEN = {
    "steps": 4,
    "measured": ["x"],
    "states": {"x": [0.9, 1.1], "v": [-0.1, 0.1]},
    "inputs": {"u": [-2, 2]},
    "next": {"x": "x + 0.3*v", "v": "v + 0.3*u"},
    "sensors": {"x": 0.002},
    "cost": {"stage": "x^2 + v^2 + 0.1*u^2"},
    "constraints": {"speed": "abs(v) <= 1"},
}
MORE = {
    "sensed_design": lambda: certify.audit(drift(**DEPLOYED)),
    "sensed_hold": lambda: certify.run(
        drift(**HELD, sensors={"x": 0.05}),
        controller="cloud",
        disturbance="vertex",
        further_steps=10,
    ),
    "flowing_run": lambda: certify.run(drift(**FLOWING, sensors={"x": 0.05}), disturbance="vertex"),
    "hidden_run": lambda: certify.run(certify.Problem.from_dict(HIDDEN)),
    "clipped_law": lambda: certify.audit(drift(controller={"u": "clip(-9*x, -1, 1)"}, steps=1)),
}
BOUND = ("design", "paper_design", "continuous", "held", "obstacle", "run", "deployed_run", *MORE)
FREE = ("replanned", "lost", "paper_run", "faulted", "broken_run", "continuous_recovered")


@cache
def plots_of(name):
    with np.errstate(all="ignore"):
        sections = (document_of(MORE[name]()) if name in MORE else document(name)).sections
    return [block for section in sections for block in section.blocks if isinstance(block, Plots)]


def panels(name):
    return [figure.axes[0] for plots in plots_of(name) for figure in plots.figures]


def points_of(line):
    """A line's own points, and those on the way between them unless it is only dots."""
    points = line.get_xydata()
    if line.get_linestyle() != "None":
        between = [points[:-1] + share * np.diff(points, axis=0) for share in (0.25, 0.5, 0.75)]
        points = np.vstack([points, *between])
    return points[np.isfinite(points).all(axis=1)]


def strays(axes):
    """The points outside all that is drawn as proved. None if nothing is."""
    shapes = [
        p for area in axes.collections if area.get_label() in PROVED for p in area.get_paths()
    ]
    shapes += [Path(patch.get_xy()) for patch in axes.patches if patch.get_label() in PROVED]
    floors = [line for line in axes.lines if line.get_label() == signal_plots.FLOOR.label]
    if not (shapes or floors):
        return None
    points = np.vstack([points_of(line) for line in axes.lines if line.get_label() in PATHS])
    hair = HAIR * np.array([np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())])
    if floors:
        return points[points[:, 1] < np.interp(points[:, 0], *points_of_bound(floors[0])) - hair[1]]
    return points[[not any(touches(shape, point, hair) for shape in shapes) for point in points]]


def points_of_bound(line):
    points = line.get_xydata()
    return points[np.isfinite(points).all(axis=1)].T


def touches(shape, point, hair):
    """A band may be thinner than a hair."""
    box = Path(point + hair * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]))
    return shape.contains_point(point) or shape.intersects_path(box)


@pytest.mark.parametrize("name", BOUND)
def test_no_line_leaves_a_band_that_is_labelled_as_proved(name):
    found = [each for each in map(strays, panels(name)) if each is not None]
    assert found, "nothing is drawn as proved"
    assert not np.vstack(found).size


@pytest.mark.parametrize("name", FREE)
def test_a_run_that_the_tube_does_not_bind_has_no_proved_band(name):
    assert all(strays(axes) is None for axes in panels(name))


def test_a_line_outside_a_band_would_be_noticed():
    scene = Scene(case("design"), sampled=True)
    [state], [slack] = scene.states(), scene.slack_signals(["band"])
    for signal in (state, slack):
        signal.samples = signal.samples - 0.01
        assert strays(signal_plots.plots(scene, [signal], "", 6).figures[0].axes[0]).size


def test_a_plan_whose_reference_is_outside_its_tube_is_drawn_as_the_loop_runs():
    certificate = deepcopy(case("design").certificate)
    plan = certificate["design"]["plan"]
    plan["states"][3][0] += 1
    plan["inputs"][3][0] += plan["gains"][3][0][0]
    certificate["claims"] = {"margins": {"band": 0}, "cloud_margins": {"band": 0}, "cost": None}
    scene = Scene(certify.check(certificate))
    assert scene.certified
    assert not strays(signal_plots.plots(scene, scene.states(), "", 6).figures[0].axes[0]).size


@pytest.mark.parametrize("name", ["design", "clipped_law", "continuous", "sensed_design"])
def test_a_proved_tube_does_not_cross_a_limit(name):
    for axes in panels(name):
        tubes = [area for area in axes.collections if area.get_label() in PROVED]
        for limit in (line for line in axes.lines if line.get_label() == "Limit" and tubes):
            past = tubes[0].get_paths()[0].vertices[:, 1] - limit.get_ydata()[0]
            assert past.max() < HAIR or past.min() > -HAIR


@pytest.mark.parametrize("name", ["paper_design", "paper_run", "obstacle", "flowing_run"])
def test_every_axis_has_a_label(name):
    for axes in panels(name):
        assert axes.get_xlabel() and (axes.get_ylabel() or not len(axes.get_yticks()))
