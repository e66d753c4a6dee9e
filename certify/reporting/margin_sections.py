"""The margins, what consumes them, and the inputs' headroom."""

import numpy as np

from certify.design.margins import Margin, input_saturation
from certify.design.widening import INITIAL, NONLINEARITY, ROUNDING, SENSORS, TOLERANCE
from certify.reporting import signal_plots, style
from certify.reporting.document import Block, Flagged, Key, Paragraph, Plots, Section, Table
from certify.reporting.scene import Scene
from certify.reporting.wording import figure, flagged_below, span, stretches
from certify.results.terms import terms_of, unmeasured

MOST_PLOTTED = 12
DEFINITION = "A margin is the least slack, right side minus left side, in the constraint's units. "
CAUSES = {
    INITIAL: Key("Initial set", style.BLUE, "area"),
    "": Key("Disturbances", style.ORANGE, "area"),
    SENSORS: Key("Sensor error", style.GREEN, "area"),
    NONLINEARITY: Key("Nonlinearity", style.PURPLE, "area"),
    TOLERANCE: Key("Model tolerance", style.GREY, "area"),
    ROUNDING: Key("Rounding", style.INK, "area"),
}
LEFT = Key("Left as margin", "#d9dee3", "area")
Columns = dict[str, list[str | Flagged]]  # the cells under each header


def margins_section(scene: Scene, margins: list[Margin]) -> Section:
    if not margins:
        return Section("Margins", [Paragraph("This problem states no constraints.")])
    if not scene.certified and all(margin.step is None for margin in margins):
        return Section("Margins", [])
    if scene.first and not (scene.of_pieces and scene.certified):
        margins = [margin for margin in margins if margin.step is not None]
        if not margins:
            return Section("Margins", [Paragraph("No named constraint applies in this piece.")])
    title = "Margins" if scene.certified else "Slack of each constraint"
    return Section(title, [_margins_table(scene, margins)])


def _margins_table(scene: Scene, margins: list[Margin]) -> Table:
    columns: Columns = {"Constraint": [m.name for m in margins]}
    if any(m.declared for m in margins):
        columns["Declared"] = [figure(m.declared) for m in margins]
    bounds, caption = _bound_columns(scene, margins)
    columns |= bounds
    if not (scene.of_pieces and scene.certified):  # the least may be in a piece that is not here
        columns["At step"] = ["-" if m.step is None else str(m.step) for m in margins]
    if found := scene.falsification:
        columns["Worst found"] = [flagged_below(m.reached, m.declared, 1) for m in margins]
        plan = f" under {terms_of(scene.model).controller}" * bool(scene.model.u)
        caption += (
            f"The worst of {found.trajectories} trajectories{plan} is evidence, not proof: the "
            "true margin is at most that."
        )
    return Table(list(columns), list(zip(*columns.values(), strict=True)), caption.strip())


def _bound_columns(scene: Scene, margins: list[Margin]) -> tuple[Columns, str]:
    """What the kernel found for each constraint, and a caption that says how much it means."""
    if not scene.certified:
        extent = "in this piece" if scene.first or scene.of_pieces else "in this run"
        where = extent if scene.run else "on the tube"
        caption = f"No margin is certified. These are lower bounds on the slack {where}, as far "
        caption += "as it goes; one that falls short is marked. "
        return {f"Least slack {where}": [_bound(m.bound, m) for m in margins]}, caption
    proved = [_bound(m.proved, m) for m in margins]
    if scene.run:
        extent = "these pieces" if scene.of_pieces else "this piece" if scene.first else "this run"
        caption = DEFINITION + f"These hold for {extent} alone, and are rounded down. "
        caption += _without_sensors(scene)
        return {f"Proved in {extent}": proved}, caption
    caption = DEFINITION + "Proved margins are rounded down. "
    if scene.model.law or not scene.model.u:
        return {"Proved": proved}, caption
    if any(m.proved != m.cloud for m in margins):
        caption += "A local plan may use up slack that the cloud's plan leaves. "
    cloud = [_bound(m.cloud, m) for m in margins]
    return {"Proved, fused controller": proved, "Proved, cloud's plan": cloud}, caption


def _without_sensors(scene: Scene) -> str:
    hidden = ", ".join(unmeasured(scene.model))
    return f"Nothing measures {hidden}: there a slack is a bound over the whole tube. " * bool(
        hidden
    )


def _bound(value: float | None, margin: Margin) -> str | Flagged:
    if value is None or value == np.inf:
        return "not reached" if margin.step is None else Flagged("no bound")
    # The declared margin was subtracted exactly, and added back with rounding.
    return flagged_below(value, np.nextafter(margin.declared, -1) if margin.declared else 0)


def consumption_section(scene: Scene, margins: list[Margin]) -> Section:
    explained = [m for m in margins if m.consumers and m.nominal is not None]
    blocks: list[Block] = []
    if charted := [m for m in explained if np.isfinite(m.nominal or 0) and (m.nominal or 0) > 0]:
        blocks.append(_shares(charted))
    if explained:
        rows = [
            (m.name, str(m.step), figure(m.nominal), _causes(m), _bound(m.bound, m))
            for m in explained
        ]
        headers = ("Constraint", "Step", "Nominal slack", "Taken by", "Left")
        caption = (
            f"The nominal slack is what {terms_of(scene.model).undisturbed} leaves at the tightest "
            "step. The split into causes is an estimate; only what is left comes from the checker."
        )
        blocks.append(Table(headers, rows, caption, "lrrlr"))
    return Section("What uses the margins", blocks)


def _causes(margin: Margin) -> str:
    total = sum(margin.consumers.values())
    named = [(cause, size) for cause, size in margin.consumers.items() if size > 1e-3 * total]
    lines = [f"{cause.removeprefix('the ')}: {figure(size, digits=3)}" for cause, size in named]
    return "\n".join(lines[:6] + [f"{len(lines) - 6} smaller causes"] * (len(lines) > 6)) or "-"


def _shares(margins: list[Margin]) -> Plots:
    """One bar for each constraint: its nominal slack, split by what takes it."""
    shown = margins
    if len(margins) > MOST_PLOTTED:
        shown = sorted(margins, key=lambda m: (m.bound or 0) / (m.nominal or 1))[:MOST_PLOTTED]
    height = 0.85 + 0.36 * len(shown)
    axes = style.panel("Share of the nominal slack", "percent", wide=True, height=height)
    used, furthest = set(), 100.0
    for place, margin in enumerate(shown):
        assert margin.nominal
        shares = dict.fromkeys(CAUSES.values(), 0.0)
        for cause, size in margin.consumers.items():
            shares[CAUSES.get(cause, CAUSES[""])] += min(100 * size / margin.nominal, 1e6)
        shares[LEFT] = 100 - sum(shares.values())
        start = 0.0
        for key, share in shares.items():
            if share > 0.05:
                axes.barh(place, share, 0.36, start, color=key.colour)
                used.add(key)
                start += share
        furthest = max(furthest, start)
        name = style.label(margin.name, 48)
        axes.text(0, place - 0.26, name, size=8, color=style.INK, parse_math=False)
    if furthest > 100.01:
        axes.axvline(100, color=style.RED, linewidth=1.2)
    axes.set(xlim=(0, min(furthest, 300)), ylim=(len(shown) - 0.65, -0.6), yticks=[])
    axes.spines["left"].set_visible(False)
    caption = f"The {len(shown)} tightest constraints. " * (len(shown) < len(margins))
    caption += "A bar that passes 100 percent falls short." * (furthest > 100.01)
    legend = [key for key in (*CAUSES.values(), LEFT) if key in used]
    return Plots([style.figure_of(axes)], caption.strip(), legend)


def slack_plots(scene: Scene, margins: list[Margin]) -> list[Block]:
    """Slack over time shows any constraint, also one that no plot of a single state can."""
    slacks = scene.slacks()
    lasting = [m for m in margins if np.isfinite(slacks.get(m.name, np.inf)).sum() > 1]
    names = [m.name for m in lasting]
    caption = "The slack of each constraint that applies at more than one step. "
    if len(lasting) > MOST_PLOTTED:
        names = sorted(names, key=lambda name: np.nanmin(slacks[name]))[:MOST_PLOTTED]
        caption = f"The slack of the {MOST_PLOTTED} constraints that have least. "
    caption += "The lower edge of the band is the bound on the tube." * (not scene.run)
    if scene.model.continuous and not scene.run:
        caption += " A step's bound covers the time until the next step."
    if scene.run:
        caption += _without_sensors(scene)
    if scene.course and scene.course.lost.any():
        caption += "At a lost sample it is a bound on all the predicted states, or is left out."
    signals = scene.slack_signals(names)
    return [signal_plots.plots(scene, signals, caption.strip(), scene.last)] if signals else []


def saturation_table(scene: Scene) -> list[Block]:
    found = input_saturation(scene.result)
    if not found:
        return []
    columns: Columns = {
        "Input": [s.name for s in found],
        "Range": [f"{figure(s.low)} to {figure(s.high)}" for s in found],
        "Least": [figure(s.least, -1) for s in found],
        "Greatest": [figure(s.greatest, 1) for s in found],
        "Headroom": [flagged_below(s.headroom, 0) for s in found],
        "Steps saturated": [stretches(list(s.saturated_steps), 4) for s in found],
    }
    if any(s.rate_limit is not None for s in found):
        columns["Largest change"] = [figure(s.largest_change, 1) for s in found]
        columns["Rate limit"] = [figure(s.rate_limit) for s in found]
    tube = (
        "the tube" if scene.model.law else "the cloud's tube; a local plan may use the whole range"
    )
    caption = (
        f"Over steps {span(scene.first, scene.first + found[0].steps - 1)} of "
        f"{'this run' if scene.run else tube}. "
        "An input is at a limit when it is within 1% of its range from it."
    )
    return [Table(list(columns), list(zip(*columns.values(), strict=True)), caption)]
