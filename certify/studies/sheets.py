"""Panels for plots: each a figure of its own in a report, or all on one sheet for `plot()`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from certify.reporting import style
from certify.reporting.document import Key

NewPanel = Callable[[str, str, str], Axes]  # from a title and the labels of x and y

MOST_GAUGES = 24
ROW_HEIGHT, GAUGE_HEIGHT, HEADING_HEIGHT = 2.1, 1.35, 0.8  # inches
ROOM_FOR_FIGURES = 0.55  # beyond the longest bar, as a share of it
MOST_IN_TWO_COLUMNS = 12
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def own_figure(title: str, xlabel: str, ylabel: str) -> Axes:
    """A `NewPanel` for a report."""
    return style.panel(title, xlabel, ylabel=ylabel)


@dataclass(frozen=True)
class Bar:
    """`text` stands beside it. With no value there is only the text."""

    label: str
    value: float | None
    text: str
    colour: str


class Sheet:
    """One figure, which `pyplot.show()` shows. It is laid out once all its panels are known."""

    def __init__(self, name: str, subject: str) -> None:
        from matplotlib import pyplot

        self._figure = pyplot.figure(layout="constrained")
        self._heights: list[float] = []
        title = f"{style.label(name, 44)}: {subject}"
        self._figure.suptitle(title, color=style.INK, size=11, weight="bold", **PLAIN)

    def panel(self, title: str, xlabel: str, ylabel: str) -> Axes:
        """A `NewPanel`."""
        self._heights.append(ROW_HEIGHT)
        return style.dress(self._figure.add_subplot(), style.label(title, 36), xlabel, ylabel)

    def gauge(self, title: str, xlabel: str, bars: Sequence[Bar]) -> Axes:
        """Figures of one kind, as bars from 0. Each kind has its own axis, as it has its unit."""
        axes, places = self.panel(title, xlabel, ""), range(len(bars))
        self._heights[-1] = GAUGE_HEIGHT
        lengths = [_length(bar.value) for bar in bars]
        axes.barh(places, lengths, 0.6, color=[bar.colour for bar in bars])
        look: dict[str, Any] = {"fontsize": 7.5, "color": style.INK, "va": "center", **PLAIN}
        for place, bar, length in zip(places, bars, lengths, strict=True):
            axes.annotate(
                bar.text, (max(length, 0), place), (3, 0), "data", "offset points", **look
            )
        low, high = min(0, *lengths), max(0, *lengths)
        axes.set_xlim(low, high + ROOM_FOR_FIGURES * (high - low) if high > low else 1)
        axes.set_yticks(places, [bar.label for bar in bars])
        axes.set_ylim(len(bars) - 0.5, -0.5)
        axes.axvline(0, color=style.GREY, linewidth=0.8)
        axes.grid(visible=False)
        return axes

    def finished(self, legend: Sequence[Key] = (), remark: str = "") -> Figure:
        """The `remark` stands below the panels, or in their place if there are none."""
        figure, count = self._figure, len(self._heights)
        across = 3 if count > MOST_IN_TWO_COLUMNS else max(min(count, 2), 1)
        rows = [max(self._heights[i : i + across]) for i in range(0, count, across)] or [1.0]
        grid = figure.add_gridspec(len(rows), across, height_ratios=rows)
        for place, axes in enumerate(figure.axes):
            axes.set_subplotspec(grid[place])
        figure.set_size_inches(max(style.NARROW * across, style.WIDE), sum(rows) + HEADING_HEIGHT)
        if not count:
            figure.text(0.5, 0.45, remark, ha="center", color=style.GREY, **PLAIN)
        elif legend:
            look: dict[str, Any] = {"frameon": False, "fontsize": 8, "title_fontsize": 8}
            handles = style.handles(legend)
            figure.legend(
                handles=handles, loc="outside lower center", ncols=4, title=remark, **look
            )
        elif remark:
            figure.supxlabel(remark, fontsize=8, color=style.INK, **PLAIN)
        return figure


def _length(value: float | None) -> float:
    return value if value is not None and isfinite(value) and abs(value) < style.LARGEST else 0.0


def how_many_drawn(drawn: int, total: int, things: str) -> str:
    return f"{drawn} of {total:,} {things} are drawn." if drawn < total else ""
