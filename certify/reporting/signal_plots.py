"""A signal over the steps, against its limits."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from certify.reporting import course_marks, style
from certify.reporting.document import Key, Plots
from certify.reporting.scene import Band, Scene, Signal
from certify.reporting.style import drawable
from proofs_checks.rounding import Array

TUBE = Key("Proved tube", style.PALE_BLUE, "area")
UNPROVED_TUBE = Key("Tube, not certified", "#d9dee3", "area")
HOLD = Key("Held set", "#c5e8dc", "area")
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
IN_PLACE_OF = {UNDISTURBED: NOMINAL, FITTING: RUN}
AREAS = (TUBE, UNPROVED_TUBE, FREE_TUBE, HOLD, FREE_HOLD)
ORDER = (*AREAS, UNDISTURBED, *LINES[:3], FITTING, *LINES[3:], *course_marks.KEYS)

FAR = 12  # a limit this many spans of the data away would flatten the plot
FEW_STEPS, MOST_POINTS = 30, 1000


def plots(scene: Scene, signals: Sequence[Signal], caption: str, last: int) -> Plots:
    panels = [style.panel(signal.name, wide=len(signals) == 1) for signal in signals]
    used = [draw(axes, scene, signal, last) for axes, signal in zip(panels, signals, strict=True)]
    return Plots([style.figure_of(axes) for axes in panels], caption, legend(used))


def legend(used: Iterable[set[Key]]) -> list[Key]:
    """Something drawn both as a line and as dots is listed once, as a line."""
    keys = {key.label: key for key in sorted(set().union(*used), key=lambda key: key in ORDER)}
    return [keys[key.label] for key in ORDER if key.label in keys]


def tube_key(scene: Scene) -> Key:
    if not scene.safe:
        return UNPROVED_TUBE
    return FREE_TUBE if scene.may_leave else TUBE


def nominal_key(scene: Scene) -> Key:
    return UNDISTURBED if scene.model.law else NOMINAL


def draw(axes: Axes, scene: Scene, signal: Signal, last: int) -> set[Key]:
    """Draws up to step `last`. Returns the legend's entries for what it drew."""
    used: set[Key] = set()
    bottom, top = _view(scene, signal)
    first, span = -scene.model.delay if signal.counterexample else scene.first, top - bottom

    def near(values: Array) -> Array:
        """Renderers misdraw points far outside the picture."""
        return np.clip(values, bottom - 1e3 * span, top + 1e3 * span)

    def line(key: Key, values: Array, width: float, steps: Array | None = None) -> None:
        kind = IN_PLACE_OF.get(key, key)
        layer = 2.3 + LINES.index(kind) / 10 + 0.15 * (kind is NOMINAL)
        # Lines between a few samples would cut across the curve that the tube follows.
        curved = scene.model.continuous and steps is None and last - first <= FEW_STEPS
        steps = scene.first + np.arange(len(values)) if steps is None else steps
        steps, values = _points(values, steps, signal.held)
        if (curved and not signal.held) or np.isfinite(values).sum() == 1:
            key = replace(key, shape="dot")
        marks = {"dot": "o", "dashed": "--"}.get(key.shape, "-")
        axes.plot(
            steps, near(values), marks, c=key.colour, lw=width, ms=1 + 2 * width, zorder=layer
        )
        used.add(key)

    held = FREE_HOLD if scene.may_leave else HOLD
    for key, band in ((tube_key(scene), signal.tube), (held, signal.hold)):
        if band:
            band = _thinned(band)
            steps, lower = _points(near(band.lower), band.steps, signal.held)
            upper = _points(near(band.upper), band.steps, signal.held)[1]
            known = ~np.isnan(lower + upper)
            axes.fill_between(steps, lower, upper, known, color=key.colour, linewidth=0.8)
            used.add(key)
    for values in () if signal.samples is None else signal.samples:
        line(SAMPLES, drawable(values), 0.45)
    ran = RUN if signal.has_sensor else FITTING
    for key, path, width in ((nominal_key(scene), signal.nominal, 1.2), (ran, signal.run, 1.4)):
        if path is not None and len(path):
            line(key, drawable(path), width)
    if signal.measured is not None:
        every = np.arange(0, len(signal.measured), len(signal.measured) // MOST_POINTS + 1)
        measured = near(signal.measured[every])
        axes.plot(scene.first + every, measured, "o", c=MEASURED.colour, ms=2, zorder=3)
        used.add(MEASURED)
    if signal.counterexample and len(signal.counterexample[0]):
        line(COUNTEREXAMPLE, drawable(signal.counterexample[1]), 1.6, signal.counterexample[0])
    if _draw_limits(axes, signal, (bottom, top), scene.first, last - first):
        used.add(LIMIT)
    used |= _draw_events(axes, scene, signal, last)
    if remark := _off_scale(signal, bottom, top):
        axes.text(1, 1.02, remark, transform=axes.transAxes, ha="right", size=7, c=style.GREY)
    style.show_steps(axes, first, last)
    axes.set_ylim(bottom, top)
    return used


def _draw_events(axes: Axes, scene: Scene, signal: Signal, last: int) -> set[Key]:
    used: set[Key] = set()
    if scene.failed_step is not None:
        axes.axvline(scene.failed_step, color=FAILURE.colour, linewidth=0.7, linestyle="--")
        used.add(FAILURE)
    if scene.course:
        used |= course_marks.shade_gaps(axes, scene.course, scene.first, last)
        used |= course_marks.mark_new_plans(axes, scene.course, scene.first, last)
    if signal.lost is not None:
        used |= course_marks.mark_lost(axes, signal.lost, drawable(signal.run), scene.first, last)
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


def _draw_limits(
    axes: Axes, signal: Signal, view: tuple[float, float], first: int, length: int
) -> bool:
    """A line for each limit, shaded on its wrong side. A limit at one step is a short bar."""
    drawn = False
    for side, limit in signal.limits:
        if not ((limit >= view[0]) & (limit <= view[1])).any():
            continue
        known, drawn = np.flatnonzero(np.isfinite(limit)), True
        for stretch in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
            steps, ends = _points(limit[stretch], first + stretch, signal.held)
            if len(steps) == 1:
                steps, ends = steps[0] + 0.015 * length * np.array([-1, 1]), ends.repeat(2)
            bends = (np.diff(ends, prepend=np.nan) != 0) | (np.diff(ends, append=np.nan) != 0)
            steps, ends = steps[bends], np.clip(ends[bends], *_widened(*view, 1e3))
            edge = np.maximum(ends, view[1]) if side > 0 else np.minimum(ends, view[0])
            axes.fill_between(steps, ends, edge, color=style.PALE_RED, linewidth=0, zorder=0.4)
            axes.plot(steps, ends, color=LIMIT.colour, linewidth=1.2, zorder=2.45)
    return drawn


def _extent(*parts: Array | None) -> tuple[float, float] | None:
    given = [np.ravel(part) for part in parts if part is not None]
    values = drawable(np.concatenate([np.zeros(0), *given]))
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if values.size else None


def _widened(low: float, high: float, share: float) -> tuple[float, float]:
    return low - share * (high - low), high + share * (high - low)


def _view(scene: Scene, signal: Signal) -> tuple[float, float]:
    """Holds the signal and the limits near it. A tube that has blown up is cut off."""
    limits = [limit for _, limit in signal.limits]
    bands = [band for band in (signal.tube, signal.hold) if band]
    broken = signal.counterexample[1] if signal.counterexample else None
    paths = [signal.nominal, signal.run, signal.measured, broken]
    sides = [ends for band in bands for ends in (band.lower, band.upper)]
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
    hidden = [
        f"{side * np.nanmin(side * ends):.4g}"
        for side, ends in signal.limits
        if np.isfinite(ends).any() and not ((ends >= bottom) & (ends <= top)).any()
    ]
    return f"limit off the scale: {', '.join(list(dict.fromkeys(hidden))[:2])}" if hidden else ""
