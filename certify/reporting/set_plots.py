"""Constraints in the plane of two states: tightened polytopes, and curved regions."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from certify.design.margins import Margin
from certify.reporting import course_marks, signal_plots, style
from certify.reporting.document import Block, Heading, Key, Plots
from certify.reporting.scene import Scene, Standing
from certify.symbolic import floats
from certify.symbolic.polytopes import LinearRows
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.graph import Tape
from proofs_checks.interval import Interval
from proofs_checks.rounding import Array

MOST_PLOTS, MOST_SECTIONS = 4, 60
SIDES, FINE_SIDES = 24, 240  # where the tube nears a limit, a coarse outline would cross it
GIVEN = Key("Allowed", "#e4e7eb", "area")
TIGHTENED = Key("Tightened", "#8fc0de", "area")
PLANNED = Key("Nominal plan", style.INK, "dot")
FORBIDDEN = Key("Forbidden at the tightest step", "#f6d3bd", "area")


@dataclass(frozen=True)
class Tightening:
    """At one step, the rows G x <= g, and how far the tube reaches past the plan along each."""

    step: int
    slopes: Array
    limits: Array
    reach: Array
    centre: Array

    @property
    def room(self) -> Array:
        return np.asarray(self.limits - self.slopes @ self.centre)


def tightened_sets(scene: Scene, margins: list[Margin]) -> list[Block]:
    """The linear constraints on the states, at the steps where margins are least.

    They are how the lipschitz method plans, and bind the design's plan alone.
    """
    if not (scene.constants and scene.plan and scene.tube) or scene.run:
        return []
    rows = LinearRows(scene.model)
    steps = _tightest_steps(scene, rows, margins)
    found = [_tightening(scene, rows, step) for step in sorted(steps[:MOST_PLOTS])]
    sets = [each for each in found if len(each.limits)]
    if not sets:
        return []
    planes = [(each, pair) for each in sets for pair in _planes(each)][:MOST_PLOTS]
    caption = (
        "The linear constraints on the states, before and after the tube is taken off them. The "
        "nominal plan must lie in the tightened set."
    )
    caption += " Other states are fixed at the plan's values." * (len(scene.model.own) > 2)
    caption += " A required margin is part of its limit." * any(m.declared for m in margins)
    figures = [_draw_set(scene, each, pair) for each, pair in planes]
    return [Heading("Tightened sets"), Plots(figures, caption, (GIVEN, TIGHTENED, PLANNED))]


def _tightest_steps(scene: Scene, rows: LinearRows, margins: list[Margin]) -> list[int]:
    """The step at which the proof fails, if it does, then each linear constraint's tightest."""
    linear = {scene.model.rows[i].name for i in rows.forms}
    steps = [scene.failed_step, *(margin.step for margin in margins if margin.name in linear)]
    in_task = (min(k, scene.model.steps) for k in steps if k is not None and k >= 0)
    return list(dict.fromkeys(in_task))


def _tightening(scene: Scene, rows: LinearRows, step: int) -> Tightening:
    assert scene.plan and scene.tube and scene.constants
    model = scene.model
    which, given = rows.at(step)
    slopes = np.array(given.rows, dtype=float).reshape(len(which), len(model.x))
    limits, centre = np.array(given.limits, dtype=float), scene.plan.states[step]
    dual = scene.constants.split.norm.support(Interval.point(slopes)).hi if which else limits
    reach = dual * scene.tube.radii[step]
    stated = np.array([model.rows[i].kind != "entry" for i in which], dtype=bool)
    kept = stated & slopes.any(axis=1) & np.isfinite(style.drawable(reach + slopes @ centre))
    return Tightening(step, slopes[kept], limits[kept], reach[kept], centre)


def _planes(sets: Tightening) -> list[list[int]]:
    """The constrained states two by two, those of the tightest rows first."""
    order = np.argsort((sets.room - sets.reach) / np.maximum(np.abs(sets.room), 1e-300))
    states = list(dict.fromkeys(np.nonzero(sets.slopes[order])[1].tolist()))
    states += states[:1] * (len(states) > 1 and len(states) % 2)
    return [sorted(states[i : i + 2]) for i in range(0, len(states), 2)]


def clipped(corners: Array, slopes: Array, limits: Array) -> Array:
    """A convex polygon cut down to slopes . x <= limits. It may end up flat or empty.

    >>> square = np.array([[0.0, 0], [2, 0], [2, 2], [0, 2]])
    >>> clipped(square, np.array([[1.0, 1]]), np.array([1.0])).tolist()
    [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]
    """
    for slope, limit in zip(slopes, limits, strict=True):
        room, kept = limit - corners @ slope, []
        for i, corner in enumerate(corners):
            j = (i + 1) % len(corners)
            if room[i] >= 0:
                kept.append(corner)
            if (room[i] < 0) != (room[j] < 0):
                kept.append(corner + (corners[j] - corner) * room[i] / (room[i] - room[j]))
        corners = np.reshape(kept, (-1, 2))
    return corners


def _draw_set(scene: Scene, sets: Tightening, pair: list[int]) -> Figure:
    """With one constrained state the sets are intervals, drawn as bars."""
    flat = len(pair) == 1
    across, *up = (scene.labelled(scene.model.states.names[i]) for i in pair)
    title = f"At {scene.timeline.at(sets.step)}"
    axes = style.panel(title, across, ylabel="".join(up), height=1.5 if flat else 2.6)
    seen = sets.slopes[:, pair].any(axis=1)
    slopes = np.hstack([sets.slopes[seen][:, pair], np.zeros((seen.sum(), int(flat)))])
    room, reach, centre = sets.room[seen], sets.reach[seen], np.append(sets.centre[pair], 0)[:2]
    sizes = np.maximum(np.abs(room), np.minimum(np.abs(reach), 3 * np.abs(room).max()))
    half = np.ones(2)
    for i in range(len(pair)):
        across = np.abs(sizes / slopes[:, i])[slopes[:, i] != 0]
        half[i] = 1.25 * min(across.max(), 20 * np.median(across)) or 1.0
    window = half * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    for key, limits, share in ((GIVEN, room, 0.7), (TIGHTENED, room - reach, 0.45)):
        corners = clipped(window * [1, share if flat else 1], slopes, limits) + centre
        if len(corners):
            axes.fill(*corners.T, color=key.colour, linewidth=0.5)
        elif key is TIGHTENED:
            empty = "no tightened set in view"
            axes.text(1, 1.02, empty, transform=axes.transAxes, ha="right", size=7, c=style.RED)
    axes.plot(*centre, "o", color=PLANNED.colour, markersize=4)
    # The view closes in on the sides where the set ends, and is filled where it goes on.
    shown = np.vstack([clipped(window, slopes, room), [0, 0]])
    gap = 0.1 * np.where(np.ptp(shown, axis=0) > 0, np.ptp(shown, axis=0), half)
    ends = np.clip([shown.min(axis=0) - gap, shown.max(axis=0) + gap], -half, half) + centre
    axes.set(xlim=ends[:, 0], ylim=ends[:, 1])
    axes.grid(False)
    if flat:
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
    return style.figure_of(axes)


def coupled_constraints(scene: Scene, margins: list[Margin]) -> list[Block]:
    """Each constraint that joins exactly two states, such as a keep-out circle, in their plane."""
    model, coupled = scene.model, []
    for margin in sorted(margins, key=lambda margin: margin.bound or 0):
        nodes = [model.rows[i].node for i in scene.rows_of(margin.name)]
        tape = Tape(nodes)
        pair = [i for i in range(model.w.stop) if tape.depends >> i & 1]
        if (
            len(pair) == 2
            and pair[1] in model.own
            and (margin.step is not None or scene.counterexample)
        ):
            both = 1 << pair[0] | 1 << pair[1]
            if any(node.depends & both == both for node in nodes):
                coupled.append((tape, pair, margin))
    figures, used = [], []
    for tape, pair, margin in coupled[:MOST_PLOTS]:
        across, up = (scene.labelled(model.states.names[i]) for i in pair)
        axes = style.panel(margin.name, across, ylabel=up, height=3.0)
        if keys := _draw_plane(axes, scene, tape, pair, margin):
            used.append(keys)
            figures.append(style.figure_of(axes))
    caption = "Constraints that join two states, at the samples where they apply."
    caption += " One that moves is shown at its tightest step alone." * any(
        _moves(scene, tape) for tape, _, _ in coupled[:MOST_PLOTS]
    )
    caption += " The tube is outlined at the tightest step." * bool(
        scene.tube and not scene.counterexample
    )
    return [Plots(figures, caption, [*signal_plots.legend(used), FORBIDDEN])] if figures else []


def _moves(scene: Scene, tape: Tape) -> bool:
    return bool(tape.depends & scene.model.mask(scene.model.clock))


def _draw_plane(axes: Axes, scene: Scene, tape: Tape, pair: list[int], margin: Margin) -> set[Key]:
    """Returns the legend's entries; none if the forbidden region is too far away to be seen."""
    model, step = scene.model, min(margin.step or 0, scene.model.steps)
    if scene.counterexample:
        step = scene.counterexample["step"]
    applies = np.flatnonzero(model.active[:, scene.rows_of(margin.name)].any(axis=1))
    first, last = (scene.first, scene.last) if scene.first else (applies[0], applies[-1])
    if _moves(scene, tape):  # at other steps the plant may well be where the region is now
        first = last = step
    used = _draw_course(axes, scene, pair, first, last, step)
    axes.margins(0.2)
    axes.autoscale_view()
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    grid = np.meshgrid(np.linspace(left, right, 120), np.linspace(bottom, top, 120))
    points = np.zeros((120, 120, model.w.stop))
    points[..., pair] = np.stack(grid, axis=-1)
    slack = floats.evaluate(tape, points, model.clocks.lo[step]).min(axis=-1) + margin.declared
    slack = style.drawable(slack)
    if not (slack < 0).any():
        return set()
    axes.contourf(*grid, slack, [2 * np.nanmin(slack), 0], colors=[FORBIDDEN.colour], zorder=0.4)
    axes.set(xlim=(left, right), ylim=(bottom, top))
    return used


def _draw_course(
    axes: Axes, scene: Scene, pair: list[int], first: int, last: int, step: int
) -> set[Key]:
    """Samples are dots: a line between two would leave the tube, or cut a forbidden corner."""
    if scene.counterexample:
        steps, states, _ = scene.broken_path
        path = states[(steps >= first) & (steps <= last)]
        return _dots(axes, signal_plots.COUNTEREXAMPLE, path[:, pair])
    used, shown = set(), np.arange(first, last + 1)
    if scene.tube:
        shown = np.unique([step, *np.linspace(first, last, MOST_SECTIONS).astype(int)])
        used |= _draw_sections(axes, scene, pair, shown.tolist(), step)
    if scene.plan:
        used |= _dots(axes, signal_plots.nominal_key(scene), scene.nominal_states[shown][:, pair])
    if scene.course:
        key = signal_plots.RUN if scene.model.has_sensor[pair].all() else signal_plots.FITTING
        points, steps = style.drawable(scene.result.states[:, pair]), scene.course.steps
        points[(steps < first) | (steps > last)] = np.nan
        used |= _dots(axes, key, points[np.isin(steps, shown)])
        used |= course_marks.mark_path(axes, scene.course, points, pair)
    return used


def _dots(axes: Axes, key: Key, points: Array) -> set[Key]:
    axes.plot(*style.drawable(points).T, "o", c=key.colour, ms=3, mew=0, label=key.label)
    return {replace(key, shape="dot")}


def _draw_sections(
    axes: Axes, scene: Scene, pair: list[int], steps: list[int], step: int
) -> set[Key]:
    # These outlines leave the sensor error out.
    standing = Standing.COMPARED if scene.standing is Standing.WIDENED else scene.standing
    key, used = signal_plots.TUBES[standing], set()
    for k in steps:
        corners = _outline(scene, k, pair, FINE_SIDES if k == step else SIDES)
        if (np.abs(corners) < 1e30).all():
            patch = Polygon(corners, fc=key.colour, ec=style.BLUE, lw=0.6 * (k == step))
            patch.set(zorder=1.5 if k == step else 1, label=key.label)
            # The view follows a tube that has not blown up.
            axes.add_patch(patch) if scene.safe or k <= step else axes.add_artist(patch)
            used.add(key)
    return used


def _outline(scene: Scene, step: int, pair: list[int], sides: int) -> Array:
    """The tube's shadow on two states, cut out of its bounding box along many directions."""
    assert scene.tube and scene.design and scene.plan
    lower, upper = scene.tube.states.lo[step, pair], scene.tube.states.hi[step, pair]
    box = np.array([lower, [upper[0], lower[1]], upper, [lower[0], upper[1]]])
    if not (np.isfinite(box).all() and (upper > lower).all()):
        return box
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    slopes = np.zeros((len(angles), len(scene.model.x)))
    slopes[:, pair] = np.column_stack([np.cos(angles), np.sin(angles)]) / (upper - lower)
    if scene.constants:
        dual = scene.constants.split.norm.support(Interval.point(slopes)).hi
        limits = slopes @ scene.plan.states[step] + dual * scene.tube.radii[step]
    else:
        assert isinstance(scene.design, FeedbackDesign)
        section = scene.design.sections[step]
        limits = slopes @ section.centre + np.abs(slopes @ section.generators).sum(axis=1)
        limits += np.abs(slopes) @ section.box
    corners = clipped(box, slopes[:, pair], limits)
    return corners if len(corners) else box
