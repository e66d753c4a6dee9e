"""Draws the manual's pictures into docs/images: `python docs/figures.py`.

The tube and the filter are real results, and the times are read from benchmarks.md.
"""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import FancyBboxPatch

import certify

HERE = Path(__file__).parent
INK, BLUE, PALE, GREEN, RED, GREY = "#222", "#1f5fa8", "#cfe0f3", "#1d7a46", "#b3261e", "#8a8f98"
plt.rcParams |= {"font.size": 10, "svg.hashsalt": "certify", "svg.fonttype": "none"}
plt.rcParams |= {"axes.spines.top": False, "axes.spines.right": False}


def first_problem_of(page: Path) -> certify.Problem:
    return certify.Problem.from_text(re.search(r"```toml\n(.*?)```", page.read_text(), re.S)[1])


def save(figure, name: str) -> None:
    figure.savefig(HERE / "images" / f"{name}.svg", metadata={"Date": None, "Creator": None})


def canvas(width: float, height: float):
    """With inches for coordinates."""
    figure = plt.figure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    return figure, axes


def arrow(axes, start, end, style="->", colour=INK) -> None:
    line = {"arrowstyle": style, "color": colour, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=line)


def blocks() -> None:
    figure, axes = canvas(7.6, 3.3)

    def box(x, y, title, words, colour=GREY):
        face = "#e6f4ea" if colour == GREEN else "#f4f5f7"
        shape = {"boxstyle": "round,pad=0,rounding_size=0.07", "fc": face, "ec": colour}
        axes.add_patch(FancyBboxPatch((x - 0.72, y - 0.33), 1.44, 0.66, **shape))
        axes.text(x, y + 0.11, title, ha="center", va="center", weight="bold")
        axes.text(x, y - 0.14, words, ha="center", va="center", size=8.5)

    axes.text(0.15, 3.08, "Once, before step 0", color=GREY)
    axes.text(0.15, 1.5, "At every step", color=GREY)
    box(0.9, 2.6, "Problem", "model, ranges, limits")
    box(2.83, 2.6, "Planner", "proposes a plan")
    box(4.76, 2.6, "Checker", "proves its tube", GREEN)
    box(6.69, 2.6, "Certificate", "report, Coq, C")
    box(2.83, 1.0, "Local MPC", "proposes an input")
    box(4.76, 1.0, "Guard", "passes it, if proved", GREEN)
    box(6.69, 1.0, "Plant", "with disturbances")
    for x, y in (1.62, 2.6), (3.55, 2.6), (5.48, 2.6), (3.55, 1.0), (5.48, 1.0):
        arrow(axes, (x, y), (x + 0.49, y))
    arrow(axes, (4.76, 2.27), (4.76, 1.33))
    axes.text(4.84, 1.8, "plan and tube", va="center", size=8.5)
    axes.plot([6.69, 6.69, 2.83], [0.67, 0.3, 0.3], color=INK, lw=1)
    for x in 2.83, 4.76:
        arrow(axes, (x, 0.3), (x, 0.67))
    axes.text(5.72, 0.1, "measurement", ha="center", size=8.5)
    save(figure, "blocks")


def timeline() -> None:
    figure, axes = canvas(7.6, 1.7)
    spans = [
        (0.4, 2.0, "#eceef1", "Delay\nidle input, no constraint"),
        (2.0, 5.6, PALE, "Task\nthe constraints, at their steps"),
        (5.6, 7.4, "#e6f4ea", "[hold]\nthe region, for ever"),
    ]
    for start, end, colour, words in spans:
        axes.fill_between([start, end], 0.7, 1.55, color=colour, lw=0)
        axes.text((start + end) / 2, 1.2, words, ha="center", va="center", size=9)
    arrow(axes, (0.4, 0.7), (7.55, 0.7))
    samples = np.arange(2.0, 7.3, 0.4)
    axes.plot(samples, 0.7 + 0 * samples, "o", color=BLUE, ms=4)
    for x, words in (0.4, "request"), (2.0, "step 0"), (5.6, "step N"):
        axes.text(x, 0.47, words, ha="center", size=9)
    legend = "At each dot: measure, prove an input, and apply it until the next."
    axes.text(3.8, 0.15, legend, ha="center", size=9, color=BLUE)
    save(figure, "timeline")


def tube_of(design: certify.Result, axes, state: int, times) -> np.ndarray:
    lower, upper = (np.array(design.to_dict()["tube"][end])[:, state] for end in ("lower", "upper"))
    axes.fill_between(times, lower, upper, color=PALE, lw=0, label="Tube")
    return upper


def margin() -> None:
    changes = {"constraints": {"speed": {"require": "abs(v) <= 1.2", "margin": 0.15}}}
    changes["disturbances"] = {"wind": [-0.25, 0.25]}
    design = certify.audit(first_problem_of(HERE.parent / "README.md").replace(changes))
    assert design.verdict == "certified"
    figure, axes = plt.subplots(figsize=(6.4, 2.7), layout="constrained")
    times = 0.2 * np.arange(len(design.states))
    upper = tube_of(design, axes, 1, times)
    axes.plot(times, design.states[:, 1], color=BLUE, label="Nominal plan")
    axes.axhline(1.2, color=RED, label="Limit")
    at = times[upper.argmax()]
    arrow(axes, (at, upper.max()), (at, 1.2), "<->")
    axes.text(at + 0.07, 1.125, "margin", va="center")
    axes.set(xlabel="time [s]", ylabel="speed [m/s]", xlim=(0, times[-1]))
    axes.legend(frameon=False, loc="center right")
    save(figure, "margin")


def filter_room() -> None:
    design = certify.audit(first_problem_of(HERE / "controller.md"))
    figure, axes = plt.subplots(figsize=(6.4, 2.7), layout="constrained")
    steps = np.arange(len(design.states))
    tube_of(design, axes, 0, steps)
    for replan, colour, label in (False, BLUE, "Filter"), (True, GREEN, "Filter with replan"):
        guard, path = certify.Controller(design, mode="filter", replan=replan), [17.0]
        for _ in steps[1:]:
            path.append(0.9 * path[-1] + 1 + guard.filter(path[-1:], [3.0]).input[0] + 0.15)
        assert guard.finish(path[-1:]).verdict == "certified"
        axes.plot(steps, path, ".-", color=colour, label=label)
    axes.axhline(23, color=RED, label="Limit")
    axes.set(xlabel="step", ylabel="T, under full heat", xlim=(0, steps[-1]))
    axes.legend(frameon=False, loc="lower right", ncols=2)
    save(figure, "filter")


def timing() -> None:
    page = (HERE / "benchmarks.md").read_text()
    sides = {
        "C": ("certify in C, proved", GREEN),
        "Fatrop, fastest": ("Fatrop, fastest", GREY),
        "Fatrop, converged": ("Fatrop, converged", GREY),
        "certify": ("certify in Python, proved", GREEN),
        "do-mpc nominal, tuned": ("do-mpc, tuned", GREY),
        "do-mpc nominal": ("do-mpc", GREY),
    }
    figure, panels = plt.subplots(1, 2, figsize=(7.6, 2.5), sharey=True, layout="constrained")
    for axes, name in zip(panels, ("pendulum", "vehicle"), strict=True):
        times = [float(re.search(rf"\| {name}, {side} \| ([\d.]+) ms", page)[1]) for side in sides]
        for (label, colour), time in zip(sides.values(), times, strict=True):
            axes.plot(time, label, "o", color=colour)
            axes.annotate(f"{time:.2g}", (time, label), (7, -3), textcoords="offset points")
        axes.set(xscale="log", xlim=(0.01, 100), title=name, xlabel="median step [ms]")
        axes.grid(axis="y", color="#e4e6ea")
    panels[0].set_ylim(len(sides) - 0.5, -0.5)
    save(figure, "timing")


if __name__ == "__main__":
    for draw in (blocks, timeline, margin, filter_room, timing):
        draw()
