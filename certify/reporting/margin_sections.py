"""The margins, what consumes them, and the inputs' headroom."""

import numpy as np

from certify.design.margins import Margin, input_saturation
from certify.design.widening import INITIAL, NONLINEARITY, ROUNDING, SENSORS, TOLERANCE
from certify.reporting import set_plots, signal_plots, style
from certify.reporting.claim_section import named, proved_margin, without_sensors
from certify.reporting.document import Block, Cell, Flagged, Key, Plots, Section, Table
from certify.reporting.scene import Scene
from certify.reporting.wording import flagged_below, stretches
from certify.support.quantities import UP, bounds, short, with_unit

MOST_PLOTTED, MOST_CAUSES = 12, 6
LEAST_SHARE = 0.005  # a smaller one would be shown as 0%
SLACK = "Slack is the room between the two sides of an inequality, and is negative if it is broken."
CAUSES = {
    INITIAL: Key("Initial set", style.BLUE, "area"),
    "": Key("Disturbances", style.ORANGE, "area"),
    SENSORS: Key("Sensor error", style.GREEN, "area"),
    NONLINEARITY: Key("Nonlinearity", style.PURPLE, "area"),
    TOLERANCE: Key("Model tolerance", style.GREY, "area"),
    ROUNDING: Key("Rounding", style.INK, "area"),
}
Columns = dict[str, list[Cell]]  # the cells under each header


def margins_section(scene: Scene) -> Section:
    """Where each constraint is tightest, and its slack along the way."""
    title = "Margins" if scene.certified else "Slack of each constraint"
    planes = set_plots.coupled_constraints(scene, scene.margins)
    if scene.counterexample:
        return Section("The constraints in the plane", planes)
    margins = [margin for margin in scene.margins if margin.step is not None]
    # The least of several pieces may be in one that is not here, and page 1 has the figures.
    is_placed = not (scene.of_pieces and scene.certified)
    has_figures = is_placed and any(margin.bound is not None for margin in margins)
    tables = [_margins_table(scene, margins)] if has_figures else []
    return Section(title, [*tables, *_slack_plots(scene, margins), *planes])


def _is_planned(scene: Scene) -> bool:
    return bool(scene.model.own_u and not scene.model.law)


def _margins_table(scene: Scene, margins: list[Margin]) -> Table:
    header, caption = _bound_header(scene)
    columns: Columns = {
        "Constraint": [named(scene, margin.name) for margin in margins],
        "Tightest at": [_tightest(scene, margin) for margin in margins],
        header: [_bound(scene, margin) for margin in margins],
    }
    if found := scene.falsification:
        columns["Worst found"] = [
            flagged_below(m.reached, m.declared, UP, scene.unit(m.name)) for m in margins
        ]
        caption += (
            f" The worst found, of {found.trajectories} simulated trajectories, is rounded up. It "
            "is evidence, not proof: the true margin is at most that."
        )
    rows = list(zip(*columns.values(), strict=True))
    return Table(list(columns), rows, f"{SLACK} {caption}", "llrr"[: len(columns)])


def _bound_header(scene: Scene) -> tuple[str, str]:
    """With a caption that says how much the figures mean."""
    if not scene.certified:
        extent = "in this piece" if scene.first or scene.of_pieces else "in this run"
        where = extent if scene.run else "on the tube"
        caption = "These are lower bounds at the worst step, which may come after the first that "
        return f"Least slack {where}", caption + "fails. None is certified."
    caption = "The margin is the least slack."
    if scene.run:
        return "Proved margin", caption + without_sensors(scene)
    return "Proved margin" + ", plan alone" * _is_planned(scene), caption


def _tightest(scene: Scene, margin: Margin) -> str:
    if margin.step is None or margin.bound is None:
        return "-"
    is_held = not scene.run and margin.step > scene.model.steps
    return "in the held set" if is_held else scene.timeline.at(margin.step)


def _bound(scene: Scene, margin: Margin) -> Cell:
    if scene.certified:
        return proved_margin(scene, margin, margin.bound)
    if margin.bound is None:
        return Flagged("no bound")
    # The declared margin was subtracted exactly, and added back with rounding.
    least = np.nextafter(margin.declared, -1) if margin.declared else 0
    return flagged_below(margin.bound, least, unit=scene.unit(margin.name))


def consumption_section(scene: Scene) -> Section:
    title = "What uses the margins" if scene.certified else "What uses the slack"
    explained = [m for m in scene.margins if m.shares and m.nominal is not None]
    if scene.counterexample or not explained:
        return Section(title, [])
    rows = [
        (
            named(scene, m.name),
            _tightest(scene, m).replace(" (", "\n("),
            with_unit(short(m.nominal), scene.unit(m.name)),
            _causes(scene, m),
            _bound(scene, m),
        )
        for m in explained
    ]
    headers = ("Constraint", "At", "Undisturbed slack", "Taken by, with its share", "Left")
    caption = (
        "A share is of all that is taken. The split into "
        "causes is an estimate; only what is left comes from the checker."
    )
    return Section(title, [_shares(explained), Table(headers, rows, caption, "llrlr")])


def _causes(scene: Scene, margin: Margin) -> str:
    unit = scene.unit(margin.name)
    sizes = {cause: with_unit(short(size), unit) for cause, size in margin.consumers.items()}
    lines = [
        f"{cause.removeprefix('the ')}: {sizes[cause]}, {share:.0%}"
        for cause, share in margin.shares.items()
        if share >= LEAST_SHARE
    ]
    if len(lines) > MOST_CAUSES:
        lines[MOST_CAUSES:] = [f"and {len(lines) - MOST_CAUSES} smaller"]
    return "\n".join(lines)


def _shares(margins: list[Margin]) -> Plots:
    """One bar for each constraint: all that is taken of its slack, split by cause."""
    shown = margins
    if len(margins) > MOST_PLOTTED:
        shown = sorted(margins, key=lambda m: (m.bound or 0) / (m.nominal or 1))[:MOST_PLOTTED]
    across, height = "share of all that is taken [%]", 1.0 + 0.36 * len(shown)
    axes = style.panel("Causes", across, ylabel="constraint", wide=True, height=height)
    used = set()
    for place, margin in enumerate(shown):
        shares = dict.fromkeys(CAUSES.values(), 0.0)
        for cause, share in margin.shares.items():
            shares[CAUSES.get(cause, CAUSES[""])] += share
        start = 0.0
        for key, share in shares.items():
            if share >= LEAST_SHARE:
                axes.barh(place, 100 * share, 0.36, 100 * start, color=key.colour)
                used.add(key)
                start += share
        name = style.label(margin.name, 48)
        axes.text(0, place - 0.26, name, size=8, color=style.INK, parse_math=False)
    axes.set(xlim=(0, 100), ylim=(len(shown) - 0.65, -0.6), yticks=[])
    axes.spines["left"].set_visible(False)
    caption = f"The {len(shown)} tightest constraints." * (len(shown) < len(margins))
    return Plots([style.figure_of(axes)], caption, [key for key in CAUSES.values() if key in used])


def _slack_plots(scene: Scene, margins: list[Margin]) -> list[Block]:
    """Slack over time shows any constraint, also one that no plot of a single state can."""
    slacks = scene.slacks()
    names = [m.name for m in margins if np.isfinite(slacks.get(m.name, np.inf)).sum() > 1]
    caption = "The slack of each constraint that applies at more than one step."
    if len(names) > MOST_PLOTTED:
        names = sorted(names, key=lambda name: np.nanmin(slacks[name]))[:MOST_PLOTTED]
        caption = f"The slack of the {MOST_PLOTTED} constraints that have least."
    if scene.run:
        caption += without_sensors(scene)
    else:
        alone = " under the plan alone" * _is_planned(scene)
        caption += f" Every trajectory{alone} stays on or above the bound." * scene.certified
        caption += " A step's value covers the time until the next." * scene.model.continuous
    if scene.course and scene.course.lost.any():
        caption += " At a lost sample it is a bound on all the predicted states, or is left out."
    signals = scene.slack_signals(names)
    return [signal_plots.plots(scene, signals, caption, scene.last)] if signals else []


def saturation_table(scene: Scene) -> list[Block]:
    """A tube that ends early has figures for only a part of what is plotted, and so gets none."""
    is_whole = scene.run or (scene.tube and not scene.tube.stopped and not scene.counterexample)
    found = input_saturation(scene.result) if is_whole else []
    if not found:
        return []
    columns: Columns = {
        "Input": [scene.labelled(s.name) for s in found],
        "Used": [bounds(s.least, s.greatest) for s in found],
        "Headroom": [flagged_below(s.headroom, 0) for s in found],
        "Steps saturated": [stretches(list(s.saturated_steps), 4) for s in found],
    }
    if any(s.rate_limit is not None for s in found):
        columns["Largest change"] = [short(s.largest_change, UP) for s in found]
    when = scene.timeline.over(scene.first, scene.first + found[0].steps - 1)
    caption = f"{'In this run' if scene.run else 'On the tube'}, over {when}, rounded outward."
    caption += " The local optimiser may use an input's whole range." * (
        _is_planned(scene) and scene.certified and not scene.run
    )
    caption += " Headroom is to the nearer limit. Saturated means within 1% of the range from it."
    return [Table(list(columns), list(zip(*columns.values(), strict=True)), caption)]
