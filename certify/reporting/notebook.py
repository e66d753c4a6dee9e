"""A result as a Matplotlib figure, as a table, and as HTML in a notebook."""

import re
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from certify.reporting import render, signal_plots, style
from certify.reporting.first_page import first_page, headed
from certify.reporting.scene import Scene
from certify.reporting.trajectory_sections import has_paths, worst_costs
from certify.results.result import Result, finding_of, trajectory_of
from certify.results.terms import unmeasured
from certify.support.labels import about_of
from proofs_checks.rounding import Array
from proofs_checks.samples import Run


@np.errstate(all="ignore")
def plot(result: Result) -> Figure:
    """One panel for each state, then each input. `pyplot.show()` shows the figure."""
    from matplotlib import pyplot

    scene = Scene(result)
    signals = [*scene.states(), *scene.inputs()] if has_paths(scene) else []
    across = max(min(len(signals), 2), int(np.sqrt(len(signals))), 1)
    down = max(-(-len(signals) // across), 1)
    size = (max(style.NARROW * across, style.WIDE), 2.1 * down + 0.8)
    figure = pyplot.figure(figsize=size, layout="constrained")
    title = f"{style.label(result.problem.name, 60)}: {result.verdict}"
    title += " (all pieces; one is drawn)" * scene.of_pieces
    figure.suptitle(title, color=style.INK, size=11, weight="bold", parse_math=False, usetex=False)
    used = []
    for place, signal in enumerate(signals, 1):
        axes = figure.add_subplot(down, across, place)
        style.dress(axes, style.label(signal.name, 32), scene.timeline.label, signal.label)
        used.append(signal_plots.draw(axes, scene, signal, scene.last))
    if keys := signal_plots.legend(used):
        handles = style.handles(keys)
        columns = 3 if scene.run else 5  # its labels are longer
        figure.legend(
            handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=8
        )
    else:
        why = "the certificate is rejected" if scene.rejected else "there is no plan and no run"
        figure.text(0.5, 0.5, f"Nothing to draw: {why}.", ha="center", color=style.GREY)
    return figure


@np.errstate(all="ignore")
def to_pandas(result: Result) -> Any:
    """Signals have their own names. Other columns have a dot, which no signal's name can have."""
    import pandas

    scene, model = Scene(result), finding_of(result).model
    count = len(result.states) if scene.plan or scene.run else 0
    steps = range(scene.first, scene.first + count)
    columns: dict[str, Any] = {}

    def add(names: tuple[str, ...], values: Array, ending: str = "") -> None:
        columns.update({name + ending: values[:count, i] for i, name in enumerate(names)})

    def own(name: str) -> str:
        signals = model.own_states + model.inputs + model.disturbances
        return f"step.{name}" if name in signals.names else name

    if "dt" in model.problem:
        columns[own("time")] = [float(k * model.dt) for k in steps]
    add(model.own_states.names, result.states)
    add(model.own_inputs.names, result.inputs)
    if scene.run and scene.course:
        add(model.disturbances.names, _stated_disturbances(result, scene.run))
        if any(model.sensors.hi) or model.outputs:
            add(model.loop.measured, scene.run.states[:, model.measured], ".measured")
        if scene.run.may_replan or scene.course.lost.any():
            add(model.own_states.names, scene.course.lost, ".lost")
        columns[own("source")] = [action["source"] for action in scene.run.actions]
        if scene.run.may_replan:
            columns[own("replan")] = np.isin(steps, scene.course.new_plans)
            columns[own("certified")] = scene.course.is_proved
        add(("cloud", "local"), worst_costs(scene), ".worst_cost")
    elif scene.tube:
        for ranges, box in (
            (model.own_states, scene.tube.states),
            (model.own_inputs, scene.tube.inputs),
        ):
            add(ranges.names, box.lo, ".lower")
            add(ranges.names, box.hi, ".upper")
    for name, slack in scene.slacks().items():
        columns[f"{name}.slack"] = np.where(slack == np.inf, np.nan, slack)
    frame = pandas.DataFrame(
        {name: pandas.Series(values) for name, values in columns.items()},
        index=pandas.RangeIndex(count),
    )
    frame.index = pandas.RangeIndex(steps.start, steps.stop, name=own("step"))
    frame.attrs |= _attributes(scene, list(columns), own("time"))
    return frame


def _attributes(scene: Scene, columns: list[str], time: str) -> dict[str, Any]:
    about = {name: about_of(scene.model.problem, name) for name in scene.model.constraints}
    return {
        "verdict": scene.result.verdict.value,
        "units": _units(scene, columns, time),
        "about": {name: text for name, text in about.items() if text},
    } | ({"unmeasured": unmeasured(scene.model)} if scene.run else {})


def _units(scene: Scene, columns: list[str], time: str) -> dict[str, str]:
    """By column, where the problem gives one."""
    names = {column: re.sub(r"\.(lower|upper|measured|slack)$", "", column) for column in columns}
    units = {column: scene.unit("t" if column == time else name) for column, name in names.items()}
    return {column: unit for column, unit in units.items() if unit}


def _stated_disturbances(result: Result, run: Run) -> Array:
    """NaN where the certificate has none, as at a fault, which no allowed disturbance explains."""
    is_stated = np.array(["disturbance" in sample for sample in run.samples[1:]], dtype=bool)
    return np.where(is_stated[:, None], trajectory_of(finding_of(result)).disturbances, np.nan)


@np.errstate(all="ignore")
def to_html(result: Result) -> str:
    """Page 1 of the report, without its search for worst cases."""
    scene = Scene(result)
    return render.fragment(headed(scene, first_page(scene)))
