"""The look that all plots share. Nothing here touches Matplotlib's global state or `pyplot`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from certify.reporting.document import Key
from proofs_checks.rounding import Array
from proofs_checks.verdict import printable

# The hues are Okabe and Ito's, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"
SKY, PALE_BLUE, PALE_RED = "#56b4e9", "#c4ddee", "#fbeae0"
INK, GREY, RULE = "#1f2933", "#7b8794", "#e4e7eb"

NARROW, WIDE = 3.5, 7.2  # inches: half of a page's text, and all of it
LONG_STEP = 10**6  # five labels of this length would run together
LARGEST = 1e150  # Matplotlib overflows on spans near the largest float


def label(text: str, longest: int = 40) -> str:
    """A user's text on one short line. Draw it with `parse_math=False`."""
    text = printable(text)
    return text if len(text) <= longest else f"{text[: longest - 9]}…{text[-8:]}"


def panel(
    title: str, xlabel: str = "step", *, ylabel: str = "", wide: bool = False, height: float = 2.2
) -> Axes:
    """The axes of a new figure; `figure_of` gives the figure. Fixed margins keep drawing quick."""
    width = WIDE if wide else NARROW
    figure = Figure(figsize=(width, height))
    figure.set_layout_engine("none")
    figure.set_label(printable(title))
    axes = figure.add_axes((0.72 / width, 0.42 / height, 1 - 0.84 / width, 1 - 0.76 / height))
    return dress(axes, label(title, 42 if wide else 32), xlabel, ylabel)


def figure_of(axes: Axes) -> Figure:
    assert isinstance(axes.figure, Figure)
    return axes.figure


def dress(axes: Axes, title: str, xlabel: str = "step", ylabel: str = "") -> Axes:
    """Gives axes the shared look."""
    text: dict[str, Any] = {"parse_math": False, "usetex": False, "color": INK}
    # A given height spares Matplotlib a slow search, and leaves room for the axis's multiplier.
    axes.set_title(title, fontsize=9, fontweight="bold", y=1.0, pad=11, loc="left", **text)
    axes.set_xlabel(label(xlabel), fontsize=8, labelpad=2, **text)
    axes.set_ylabel(label(ylabel, 26), fontsize=8, labelpad=3, **text)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(labelsize=7.5, length=2.5, pad=2, color=GREY, labelcolor=INK)
    axes.grid(axis="y", color=RULE, linewidth=0.6)
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        whole = axis is axes.xaxis and xlabel == "step"
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole))
        # The steps of a later piece are large and close together, and are still read in full.
        formatter = ScalarFormatter(useOffset=False if whole else None, useMathText=False)
        formatter.set_scientific(not whole)
        formatter.set_powerlimits((-3, 5))
        axis.set_major_formatter(formatter)
        axis.get_offset_text().set_fontsize(7)
    return axes


def show_steps(axes: Axes, first: int, last: int, scale: float = 1.0) -> None:
    """`scale` is the length of a step on the axis."""
    room = 0.025 * (last - first)
    axes.set_xlim((first - room) * scale, (last + room) * scale)
    if first > 0:  # the times of a later piece are large and close together
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    if last >= LONG_STEP:
        axes.xaxis.set_major_locator(MaxNLocator(2, steps=[1, 2, 5, 10], integer=scale == 1))


def drawable(values: Any) -> Array:
    """Gaps in place of values that cannot be drawn."""
    values = np.asarray(values, dtype=float)
    return np.where(np.abs(values) < LARGEST, values, np.nan)


def handles(legend: Sequence[Key]) -> list[Artist]:
    """A legend's entries, for a figure that carries its own."""
    lines: dict[str, dict[str, Any]] = {
        "line": {},
        "dashed": {"linestyle": "--"},
        "dot": {"linestyle": "", "marker": "o", "markersize": 4},
    }
    return [
        Patch(color=key.colour, label=key.label)
        if key.shape == "area"
        else Line2D([], [], color=key.colour, label=key.label, **lines[key.shape])
        for key in legend
    ]
