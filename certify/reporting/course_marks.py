"""The course of a run, marked on a plot over the steps."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes

from certify.reporting import style
from certify.reporting.course import Course
from certify.reporting.document import Key
from proofs_checks.rounding import Array

GAP = Key("Not certified", "#f9e7a0", "area")
NEW_PLAN = Key("Step with a new plan", style.GREEN, "dot")
PREDICTED = Key("Lost sample, predicted", style.PURPLE, "dot")
UNKNOWN = Key("Lost sample, no value", style.GREY, "dot")
KEYS = (PREDICTED, UNKNOWN, NEW_PLAN, GAP)

GAP_INK, GAP_OPACITY = "#f2c92c", 0.45  # on white this is GAP's colour, and a tube shows through
NARROWEST = 0.008  # of the axis: a fault at one sample, or in a long run, must still be seen
MOST_MARKS = 300  # across a plot; more would only overlap
BOTTOM, TOP = 0.0, 1.0  # on the frame: inside it, a mark would look like a value past a limit


def shade_gaps(axes: Axes, course: Course, first: int, last: int) -> set[Key]:
    """The stretches that are not certified, up to step `last`."""
    # A record may end with an input that is still being applied, and a gap takes that in too.
    open_ends = {course.run.steps.stop - 1: course.run.first + len(course.run.inputs)}
    ends = [(g.first, open_ends.get(g.last, g.last)) for g in course.gaps if g.first <= last]
    if not ends:
        return set()
    spans = visible(ends, NARROWEST * (last - first))
    bars = [(start * course.scale, (end - start) * course.scale) for start, end in spans]
    across = axes.get_xaxis_transform()
    axes.broken_barh(
        bars, (0, 1), transform=across, color=GAP_INK, alpha=GAP_OPACITY, lw=0, zorder=1.5
    )
    return {GAP}


def visible(spans: Iterable[tuple[int, int]], narrowest: float) -> list[tuple[float, float]]:
    """Spans in order, widened to the narrowest, and joined where they then overlap.

    >>> visible([(0, 0), (1, 3), (9, 12)], 2)
    [(-1.0, 3.0), (9.0, 12.0)]
    """
    joined: list[tuple[float, float]] = []
    for first, last in spans:
        room = max(narrowest - (last - first), 0) / 2
        start = joined.pop()[0] if joined and first - room <= joined[-1][1] else first - room
        joined.append((start, last + room))
    return joined


def mark_new_plans(axes: Axes, course: Course, first: int, last: int) -> set[Key]:
    return _along_edge(axes, NEW_PLAN, course.new_plans, BOTTOM, (first, last), course.scale)


def mark_lost(axes: Axes, course: Course, lost: Array, values: Array, last: int) -> set[Key]:
    """Both arrays are by sample. With no prediction, the mark is at the top of the plot."""
    first, steps, has_value = course.run.first, course.steps, np.isfinite(values)
    unknown = steps[lost & ~has_value].tolist()
    used = _along_edge(axes, UNKNOWN, unknown, TOP, (first, last), course.scale)
    if (shown := _apart(steps[lost & has_value], first, last)).size:
        points = shown * course.scale, values[shown - first]
        axes.plot(*points, "o", c=PREDICTED.colour, ms=5, mec="white", mew=0.5, zorder=3.5)
        used.add(PREDICTED)
    return used


def mark_path(axes: Axes, course: Course, points: Array, pair: list[int]) -> set[Key]:
    """In the plane of two states. `points` is by sample, with NaN for one that is not drawn."""
    used, is_drawn = set(), np.isfinite(points).all(axis=1)
    first = course.run.first
    parts = [points[gap.first - first : gap.last + 1 - first] for gap in course.gaps]
    if any(np.isfinite(part).all(axis=1).any() for part in parts):
        apart = np.vstack([each for part in parts for each in (part, [np.nan] * 2)])
        axes.plot(*apart.T, "o-", c=GAP.colour, lw=7, ms=7, mew=0, zorder=1.8)
        used.add(GAP)
    for key, chosen, size in (
        (PREDICTED, course.lost[:, pair].any(axis=1), 6),
        (NEW_PLAN, np.isin(course.steps, course.new_plans), 3),
    ):
        if (shown := points[chosen & is_drawn]).size:
            axes.plot(*shown.T, "o", c=key.colour, ms=size, mew=0, zorder=3)
            used.add(key)
    return used


def _along_edge(
    axes: Axes, key: Key, steps: Sequence[int], height: float, ends: tuple[int, int], scale: float
) -> set[Key]:
    shown = _apart(np.array(steps, dtype=int), *ends) * scale
    if not shown.size:
        return set()
    heights, across = np.full(len(shown), height), axes.get_xaxis_transform()
    axes.plot(
        shown, heights, "o", c=key.colour, ms=4, mew=0, transform=across, zorder=3.5, clip_on=False
    )
    return {key}


def _apart(steps: Array, first: int, last: int) -> Array:
    """One of each cluster, so that a lone mark survives in a long run."""
    steps = steps[steps <= last]
    cells = (steps - first) // ((last - first) // MOST_MARKS + 1)
    return np.asarray(steps[np.unique(cells, return_index=True)[1]])
