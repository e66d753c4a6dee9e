"""A signal over the steps, against its limits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from certify.reporting import course_marks, style
from certify.reporting.document import Key, Plots
from certify.reporting.scene import Band, Scene, Signal, Standing
from certify.reporting.style import drawable
from proofs_checks.rounding import Array

TUBE = Key("Proved tube", style.PALE_BLUE, "area")
UNPROVED_TUBE = Key("Tube, not certified", "#d9dee3", "area")
HOLD = Key("Held set", "#c5e8dc", "area")
WIDE_TUBE = Key("Proved tube, plus the sensor error", TUBE.colour, "area")
WIDE_HOLD = Key("Held set, plus the sensor error", HOLD.colour, "area")
UNPROVED_HOLD = Key("Held set, not certified", "#eceff2", "area")
FLOOR = Key("Proved lower bound", style.BLUE)
UNPROVED_FLOOR = Key("Lower bound, not certified", style.INK)
FREE_TUBE = Key("Design's tube, which this run may leave", "#e1e8ef", "area")
FREE_HOLD = Key("Design's held set, which this run may leave", "#e2efe9", "area")
NOMINAL = Key("Nominal plan", style.BLUE, "dashed")
UNDISTURBED = Key("Undisturbed loop", style.BLUE, "dashed")
SAMPLES = Key("Sampled worst cases", style.GREY)
RUN = Key("This run", style.INK)
FITTING = Key("Not measured: values that fit this run", style.PURPLE)
MEASURED = Key("Measurement", style.ORANGE, "dot")
COUNTEREXAMPLE = Key("Counterexample", "#8e2a74")
LIMIT = Key("Limit", style.RED)
FAILURE = Key("Step that fails", style.INK, "dashed")
LINES = (NOMINAL, SAMPLES, RUN, MEASURED, COUNTEREXAMPLE, LIMIT, FAILURE)  # from the lowest layer
IN_PLACE_OF = {UNDISTURBED: NOMINAL, FITTING: RUN, FLOOR: RUN, UNPROVED_FLOOR: RUN}
TUBES = {
    Standing.PROVED: TUBE,
    Standing.WIDENED: WIDE_TUBE,
    Standing.COMPARED: FREE_TUBE,
    Standing.UNPROVED: UNPROVED_TUBE,
}
HOLDS = dict(zip(TUBES, (HOLD, WIDE_HOLD, FREE_HOLD, UNPROVED_HOLD), strict=True))
BOUNDS = (*TUBES.values(), *HOLDS.values(), FLOOR, UNPROVED_FLOOR)
ORDER = (*BOUNDS, UNDISTURBED, *LINES[:3], FITTING, *LINES[3:], *course_marks.KEYS)

FAR = 12  # a limit this many spans of the data away would flatten the plot
MOST_POINTS, MOST_DOTS = 1000, 100
GATE = 0.012  # of the axis: half the length of a limit that applies at one step


def plots(scene: Scene, signals: Sequence[Signal], caption: str, last: int) -> Plots:
    across, wide = scene.timeline.label, len(signals) == 1
    panels = [style.panel(s.name, across, ylabel=s.label, wide=wide) for s in signals]
    used = [draw(axes, scene, signal, last) for axes, signal in zip(panels, signals, strict=True)]
    return Plots([style.figure_of(axes) for axes in panels], caption, legend(used))


def legend(used: Iterable[set[Key]]) -> list[Key]:
    """Something drawn both as a line and as dots is listed once, as a line."""
    keys = {key.label: key for key in sorted(set().union(*used), key=lambda key: key in ORDER)}
    return [keys[key.label] for key in ORDER if key.label in keys]


def nominal_key(scene: Scene) -> Key:
    return UNDISTURBED if scene.model.law or scene.safe else NOMINAL


@dataclass
class _Pen:
    """Draws one signal's lines and bands, which are given by step, on an axis of time."""

    axes: Axes
    scene: Scene
    signal: Signal
    view: tuple[float, float]
    used: set[Key] = field(default_factory=set)

    def near(self, values: Array) -> Array:
        """Renderers misdraw points far outside the picture."""
        return np.clip(values, *_widened(*self.view, 1e3))

    def band(self, key: Key, band: Band) -> None:
        band, held = _thinned(band), self.signal.held
        steps, lower = _points(self.near(band.lower), band.steps, held)
        upper = _points(self.near(band.upper), band.steps, held)[1]
        times, known = steps * self.scene.timeline.scale, ~np.isnan(lower + upper)
        look: dict[str, Any] = {"color": key.colour, "linewidth": 0.8, "label": key.label}
        self.axes.fill_between(times, lower, upper, known, **look)
        self.used.add(key)

    def path(self, key: Key, values: Array, width: float) -> None:
        """By sample. A line between two would cut across the curve that a flowpipe follows."""
        scene, steps = self.scene, self.scene.first + np.arange(len(values))
        if not (self.signal.tube and scene.model.continuous and not self.signal.held):
            self.line(key, steps, values, width)
            return
        end = scene.model.steps
        task = slice(0, end + 1, end // MOST_DOTS + 1)
        self.line(replace(key, shape="dot"), steps[task], values[task], width)
        if len(values) > end + 1:
            self.line(key, steps[end:], values[end:], width)

    def line(self, key: Key, steps: Array, values: Array, width: float) -> None:
        listed = next(each for each in ORDER if each.label == key.label)
        kind = IN_PLACE_OF.get(listed, listed)
        layer = 2.3 + LINES.index(kind) / 10 + 0.15 * (kind is NOMINAL)
        steps, values = _points(drawable(values), steps, self.signal.held)
        if np.isfinite(values).sum() == 1:
            key = replace(key, shape="dot")
        marks = {"dot": "o", "dashed": "--"}.get(key.shape, "-")
        look: dict[str, Any] = {"lw": width, "ms": 1 + 1.5 * width, "mew": 0, "zorder": layer}
        times = steps * self.scene.timeline.scale
        self.axes.plot(times, self.near(values), marks, c=key.colour, label=key.label, **look)
        self.used.add(key)


def draw(axes: Axes, scene: Scene, signal: Signal, last: int) -> set[Key]:
    """Draws up to step `last`. Returns the legend's entries for what it drew."""
    pen = _Pen(axes, scene, signal, _view(scene, signal))
    first = -scene.model.delay if signal.counterexample else scene.first
    for keys, band in ((TUBES, signal.tube), (HOLDS, signal.hold)):
        if band:
            pen.band(keys[signal.standing], band)
    _draw_paths(pen, scene, signal)
    if _draw_limits(pen, last - first):
        pen.used.add(LIMIT)
    if remark := _off_scale(signal, *pen.view):
        axes.text(1, 1.02, remark, transform=axes.transAxes, ha="right", size=7, c=style.GREY)
    used = pen.used | _draw_events(axes, scene, signal, last)
    style.show_steps(axes, first, last, scene.timeline.scale)
    axes.set_ylim(*pen.view)
    return used


def _draw_paths(pen: _Pen, scene: Scene, signal: Signal) -> None:
    for values in () if signal.samples is None else signal.samples:
        pen.path(SAMPLES, values, 0.45)
    for key, path, width in (
        (FLOOR if signal.standing is Standing.PROVED else UNPROVED_FLOOR, signal.floor, 1.5),
        (nominal_key(scene), signal.nominal, 1.2),
        (RUN if signal.has_sensor else FITTING, signal.run, 1.4),
    ):
        if path is not None and len(path):
            pen.path(key, path, width)
    if signal.measured is not None:
        every = np.arange(0, len(signal.measured), len(signal.measured) // MOST_POINTS + 1)
        pen.line(MEASURED, scene.first + every, signal.measured[every], 1.2)
    if signal.counterexample and len(signal.counterexample[0]):
        pen.line(COUNTEREXAMPLE, *signal.counterexample, 1.6)


def _draw_events(axes: Axes, scene: Scene, signal: Signal, last: int) -> set[Key]:
    used: set[Key] = set()
    if scene.failed_step is not None:
        moment = scene.failed_step * scene.timeline.scale
        axes.axvline(moment, color=FAILURE.colour, linewidth=0.7, linestyle="--")
        used.add(FAILURE)
    if scene.course:
        used |= course_marks.shade_gaps(axes, scene.course, scene.first, last)
        used |= course_marks.mark_new_plans(axes, scene.course, scene.first, last)
    if scene.course and signal.lost is not None:
        used |= course_marks.mark_lost(axes, scene.course, signal.lost, drawable(signal.run), last)
    return used


def _points(values: Array, steps: Array, held: bool) -> tuple[Array, Array]:
    """A held value lasts until the next step."""
    if not held or not len(steps):
        return steps, values
    return np.append(steps, steps[-1] + 1).repeat(2)[1:-1], values.repeat(2)


def _thinned(band: Band) -> Band:
    """A band with fewer points that still holds the given one."""
    if len(band.steps) <= 2 * MOST_POINTS:
        return band
    starts = np.linspace(0, len(band.steps), MOST_POINTS // 2, endpoint=False).astype(int)
    return Band(
        np.append(band.steps[starts], band.steps[-1]).repeat(2)[1:-1],
        np.fmin.reduceat(band.lower, starts).repeat(2),
        np.fmax.reduceat(band.upper, starts).repeat(2),
    )


def _draw_limits(pen: _Pen, length: int) -> bool:
    """A line for each limit, shaded on its wrong side.

    A limit at one step is a gatepost, with no shade that the steps around it could run into.
    """
    axes, signal, view, drawn = pen.axes, pen.signal, pen.view, False
    look: dict[str, Any] = {"color": LIMIT.colour, "linewidth": 1.2, "zorder": 2.45}
    for side, limit in signal.limits:
        if not ((limit >= view[0]) & (limit <= view[1])).any():
            continue
        known, drawn = np.flatnonzero(np.isfinite(limit)), True
        for stretch in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            steps, ends = _points(limit[stretch], pen.scene.first + stretch, signal.held)
            bends = (np.diff(ends, prepend=np.nan) != 0) | (np.diff(ends, append=np.nan) != 0)
            times, ends = steps[bends] * pen.scene.timeline.scale, pen.near(ends[bends])
            edge = np.maximum(ends, view[1]) if side > 0 else np.minimum(ends, view[0])
            if len(times) == 1:
                axes.vlines(times, ends, edge, **look)
                half = GATE * length * pen.scene.timeline.scale
                times, ends = times[0] + half * np.array([-1, 1]), ends.repeat(2)
            else:
                axes.fill_between(times, ends, edge, color=style.PALE_RED, linewidth=0, zorder=0.4)
            axes.plot(times, ends, label=LIMIT.label, **look)
    return drawn


def _extent(*parts: Array | None) -> tuple[float, float] | None:
    given = [np.ravel(part) for part in parts if part is not None]
    values = drawable(np.concatenate([np.zeros(0), *given]))
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if values.size else None


def _widened(low: float, high: float, share: float) -> tuple[float, float]:
    return low - share * (high - low), high + share * (high - low)


def _contents(signal: Signal) -> tuple[list[Array | None], list[Array]]:
    """The lines that must be in view, and the bounds."""
    broken = signal.counterexample[1] if signal.counterexample else None
    paths = [signal.nominal, signal.run, signal.measured, broken]
    if signal.floor is not None:
        return [*paths, signal.samples], [signal.floor]
    bands = [band for band in (signal.tube, signal.hold) if band]
    return paths, [ends for band in bands for ends in (band.lower, band.upper)]


def _view(scene: Scene, signal: Signal) -> tuple[float, float]:
    """Holds the signal and the limits near it. A tube that has blown up is cut off."""
    limits = [limit for _, limit in signal.limits]
    paths, sides = _contents(signal)
    low, high = _extent(*paths, *sides) or _extent(*limits) or (0.0, 1.0)
    core = _extent(*paths, *limits, *(ends[:1] for ends in sides))
    if not scene.safe and core and core[0] < core[1]:
        least, most = _widened(*core, 1.5)
        low, high = max(low, least), min(high, most)
    ends = _extent(*limits, np.array([low, high])) or (low, high)
    only_rounding = high - low <= 1e-6 * (ends[1] - ends[0])
    least, most = ends if signal.held or only_rounding else _widened(low, high, FAR)
    close = [limit[(limit >= least) & (limit <= most)] for limit in limits]
    low, high = _extent(np.array([low, high]), *close) or (low, high)
    size = max(abs(low), abs(high))
    if high - low <= max(1e-12 * size, 1e-200):
        room = 0.05 * size if size > 1e-100 else 1.0
        return low - room, high + room
    return _widened(low, high, 0.08)


def _off_scale(signal: Signal, bottom: float, top: float) -> str:
    tube = signal.tube
    if tube and ((tube.lower < bottom) | (tube.upper > top)).any():
        return "the tube leaves the scale"
    if signal.floor is not None and (signal.floor < bottom).any():
        return "the bound leaves the scale"
    hidden = [
        f"{side * np.nanmin(side * ends):.4g}"
        for side, ends in signal.limits
        if np.isfinite(ends).any() and not ((ends >= bottom) & (ends <= top)).any()
    ]
    return f"limit off the scale: {', '.join(list(dict.fromkeys(hidden))[:2])}" if hidden else ""
