"""The states and the inputs over the steps, and who chose the inputs of a run."""

from collections import Counter
from itertools import groupby

import numpy as np

from certify.reporting import course_marks, signal_plots, style
from certify.reporting.course import NEW_PLAN, OPENING, Course
from certify.reporting.document import Block, Facts, Key, Paragraph, Plots, Section, Table
from certify.reporting.margin_sections import saturation_table
from certify.reporting.scene import Scene, Signal, Standing
from certify.reporting.wording import counted, span, stretches
from certify.results import switching
from certify.results.terms import unmeasured
from certify.support.quantities import UP, bounds, short
from proofs_checks.rounding import Array

MOST_PANELS = 48
MOST_ROWS = 120
ONLY_TO_COMPARE = (
    "What is drawn of the design is only for comparison: a certified step keeps the limits, and "
    "need not stay in the design's sets."
)
SOURCES = {
    "cloud": Key("Stored plan", style.BLUE),
    "local": Key("Local optimiser", style.ORANGE),
    NEW_PLAN: Key("New plan", style.GREEN),
    OPENING: Key("Not recorded: the piece's first input", style.GREY),
    "failsafe": Key("Fail-safe: the last local plan", style.PURPLE),
    "hold": Key("Holding law", style.SKY),
    "fallback": Key("Fallback, not certified", style.RED),
}
Turn = tuple[str, int, int]  # a source, its first step, and for how many steps it stayed


def has_paths(scene: Scene) -> bool:
    return bool(scene.plan or scene.counterexample or (scene.run and scene.run.samples))


def states_section(scene: Scene) -> Section:
    if not has_paths(scene):
        return Section("States", [])
    model, signals = scene.model, scene.states()
    notes = ["Each state, with the limits that concern it alone."]
    notes += [] if scene.counterexample else _about_the_tube(scene)
    if scene.course and scene.course.lost.any():
        notes.append("Any value at a lost sample is the model's prediction, not a measurement.")
    if scene.run and (hidden := unmeasured(model)):
        notes.append(
            f"Nothing measures {', '.join(hidden)}. The values drawn explain the measurements, and "
            "need not be the true ones: the proof is about the whole tube."
        )
    blocks = _panels(scene, signals, " ".join(notes))
    return Section("States", [*blocks, *_extents(scene, signals)])


def _about_the_tube(scene: Scene) -> list[str]:
    notes, tube, model = [], scene.tube, scene.model
    if tube and scene.standing is not Standing.COMPARED:
        alone = " under the plan alone" * bool(scene.constants and model.u)
        when = "at every instant; paths are known at the samples"
        when = when if tube.pipe else "at the samples, and is only joined up between them"
        notes.append(f"The tube bounds all that can be reached{alone} {when}.")
    if scene.may_leave and (tube or scene.hold):
        notes.append(ONLY_TO_COMPARE)
    elif scene.standing is Standing.COMPARED:
        notes.append("What is drawn of the design is only for comparison with this run.")
    if tube and tube.stopped:
        notes.append(f"It ends at {scene.timeline.at(tube.stopped.step or 0)}.")
    if scene.run and any(model.sensors.hi):
        notes.append("With its sensor error, a value may pass a limit that the true state keeps.")
    return notes


def inputs_section(scene: Scene) -> Section:
    if not (has_paths(scene) and scene.model.own_u):
        return Section("Inputs", [])
    caption, signals = "Each input is held from its sample to the next.", scene.inputs()
    if scene.counterexample and not len(scene.broken_path[2]):
        return Section("Inputs", [])
    if scene.tube and scene.tube.stopped and not scene.counterexample:
        caption += f" The tube ends at {scene.timeline.at(scene.tube.stopped.step or 0)}."
    if scene.certified and signals[0].standing is Standing.COMPARED and not scene.may_leave:
        caption += " The tube holds the design's own inputs, and others may lie outside it."
    return Section("Inputs", [*_panels(scene, signals, caption), *saturation_table(scene)])


def _panels(scene: Scene, signals: list[Signal], caption: str) -> list[Block]:
    if len(signals) > MOST_PANELS:
        caption += f" Of {len(signals)}, {MOST_PANELS} are drawn, those with limits first."
        signals = sorted(signals, key=lambda signal: not signal.limits)[:MOST_PANELS]
    blocks: list[Block] = [signal_plots.plots(scene, signals, caption, scene.last_near)]
    if scene.last_near < scene.last:
        blocks.append(signal_plots.plots(scene, signals, "The same, to the end.", scene.last))
    return blocks


def _extents(scene: Scene, signals: list[Signal]) -> list[Block]:
    """The tube in figures, since a plot cannot show a tube that is thin beside the motion."""
    if scene.run or not (scene.tube and scene.design and scene.safe):
        return []
    lower, upper, found = scene.tube.states.lo, scene.tube.states.hi, scene.falsification
    timeline, end = scene.timeline, scene.model.steps
    headers = ["State", f"Over {timeline.over(0, end)}", f"At {timeline.at(end)}"]
    rows = []
    for i, signal in enumerate(signals):
        assert signal.tube
        throughout = bounds(signal.tube.lower.min(), signal.tube.upper.max())
        rows.append([signal.label, throughout, bounds(lower[-1, i], upper[-1, i])])
    plan = " under the plan alone" * bool(scene.constants and scene.model.u)
    caption = f"Proved bounds{plan}, rounded outward."
    if scene.hold:
        headers.append("Ever after")
        for row, held in zip(rows, (signal.hold for signal in signals), strict=True):
            assert held
            row.append(bounds(held.lower[0], held.upper[0]))
        caption += f" The held set returns into itself after {counted(scene.hold.period, 'step')}."
    if found:
        caption += (
            f" Of {found.trajectories} simulated trajectories, {found.escapes} left the tube."
        )
        if (ratios := found.ratios[np.isfinite(found.ratios)]).size:
            caption += (
                f" At the median it is {np.median(ratios):.2f} times as wide as their spread; "
                "certify falsify searches harder."
            )
    return [Table(headers, rows, caption)]


def worst_costs(scene: Scene) -> Array:
    """By step of a run, the worst-case costs of the cloud's input and of the local one.

    Only a certified run has them, since only then were they confirmed. They are about the design's
    tube, so they bound nothing in a run that may leave it.
    """
    assert scene.run and scene.design
    costs = np.full((len(scene.run.actions), 2), np.nan)
    if scene.certified and not scene.run.has_replans and "cost" in scene.model.problem:
        stated = [action.get("costs", {}) for action in scene.run.actions]
        for k, pair in enumerate(stated if scene.constants else switching.worst_costs(scene.run)):
            costs[k] = [pair.get("cloud"), pair.get("local")]
    return np.where(np.isfinite(costs), costs, np.nan)


def control_section(scene: Scene) -> Section:
    title = "Who was in control"
    if not (scene.run and scene.course and scene.run.actions and scene.model.u):
        return Section(title, [])
    if scene.model.law:
        return Section(title, [] if scene.certified else [_under_given_law(scene.course)])
    sources, costs = scene.course.sources, worst_costs(scene)
    shares = (
        (SOURCES[source].label, counted(count, "step"))
        for source, count in Counter(sources).items()
    )
    blocks: list[Block] = [Facts(list(shares))]
    if not scene.certified:
        where = " outside the certified stretches" * bool(scene.course.proved)
        words = f"This is the run's own record. The checker has not confirmed it{where}."
        blocks.append(Paragraph(words))
    turns, start = [], scene.first
    for source, group in groupby(sources):
        turns.append((source, start, len(list(group))))
        start += turns[-1][2]
    blocks += [_control_plots(scene, turns, costs), _control_table(scene, sources, turns, costs)]
    return Section(title, blocks)


def _under_given_law(course: Course) -> Paragraph:
    """There is no switch to show, and only a fault takes the law's place."""
    faults = [course.run.first + j for j, who in enumerate(course.sources) if who == "fallback"]
    words = f"The given law, at {counted(len(course.sources) - len(faults), 'step')}."
    words += f" The fallback, which is not certified, at: {stretches(faults)}." * bool(faults)
    return Paragraph(words + " This is the run's own record.")


def _control_table(scene: Scene, sources: list[str], turns: list[Turn], costs: Array) -> Table:
    """The task's steps are listed one by one where they fit and a switch chose them."""
    single = min(len(sources), scene.model.steps)
    is_switched = not (scene.may_leave or scene.model.is_observed)
    single = single if single <= MOST_ROWS and is_switched else 0
    listed = [(source, k, 1) for k, source in enumerate(sources[:single])]
    listed += [
        (who, max(k, single), n - max(single - k, 0)) for who, k, n in turns if k + n > single
    ]
    timeline = scene.timeline
    headers = ["Step", *[timeline.heading] * timeline.is_timed, "In control"]
    rows = [
        [
            span(k, k + n - 1),
            *[timeline.values(k, k + n - 1)] * timeline.is_timed,
            SOURCES[who].label,
        ]
        for who, k, n in listed
    ]
    align = "l" * len(headers)
    if np.isfinite(costs[:single]).any():
        headers += ["Worst-case cost, plan", "Worst-case cost, local"]
        for row, (_, k, _) in zip(rows, listed, strict=True):
            row += [short(cost, UP) for cost in costs[k]]
    caption = f"The first {MOST_ROWS} of {len(rows)} rows." * (len(rows) > MOST_ROWS)
    return Table(headers, rows[:MOST_ROWS], caption, align.ljust(len(headers), "r"))


def _control_plots(scene: Scene, turns: list[Turn], costs: Array) -> Plots:
    across, scale, present = scene.timeline.label, scene.timeline.scale, {turn[0] for turn in turns}
    strip = style.panel("In control", across, ylabel="source", wide=True, height=1.1)
    assert scene.course
    # Only costs need the task drawn large. Without them the strip shows all that was counted.
    last = scene.last if scene.may_leave else scene.last_near
    shaded = course_marks.shade_gaps(strip, scene.course, scene.first, last)
    bar = (0, 0.6 if shaded else 1)
    for source in sorted(present):
        bars = [(k * scale, count * scale) for who, k, count in turns if who == source]
        strip.broken_barh(bars, bar, color=SOURCES[source].colour, linewidth=0, zorder=2)
    strip.set(yticks=[], ylim=(0, 1))
    strip.spines["left"].set_visible(False)
    panels, caption = [strip], ""
    if np.isfinite(costs).any():
        panels.append(
            style.panel("Worst-case cost from each step on", across, ylabel="cost", wide=True)
        )
        for source, values in zip(("cloud", "local"), style.drawable(costs).T, strict=True):
            if np.isfinite(values).any():
                present.add(source)
                dashes = "--" if source == "local" else "-"
                edges, colour = scale * np.arange(len(values) + 1), SOURCES[source].colour
                panels[1].stairs(values, edges, baseline=None, color=colour, lw=1.4, ls=dashes)
        caption = "Upper bounds on the cost to go. A gap means that this side had no proved offer."
    for axes in panels:
        style.show_steps(axes, scene.first, last, scale)
    legend = [key for source, key in SOURCES.items() if source in present]
    return Plots([style.figure_of(axes) for axes in panels], caption, [*legend, *shaded])
