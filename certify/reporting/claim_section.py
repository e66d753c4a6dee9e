"""Page 1's table: each requirement, when it applies, and what the checker found of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import inf

import numpy as np

from certify.design.margins import Margin
from certify.reporting.definitions import definitions_in
from certify.reporting.document import Block, Cell, Described, Flagged, Paragraph, Section, Table
from certify.reporting.scene import Scene
from certify.reporting.wording import listed
from certify.results.terms import unmeasured
from certify.support.labels import about_of
from certify.support.quantities import (
    DOWN,
    OUTWARD,
    STATED_DIGITS,
    UP,
    ends,
    short,
    stated,
    with_unit,
)
from proofs_checks.parser import exact
from proofs_checks.ranges import Ranges
from proofs_checks.rounding import Array
from proofs_checks.runs import breaches_of

FEW, LINE = 4, 32  # more inequalities than a few share lines, of up to this many characters
MOST_INEQUALITIES = 24  # in one cell
MARGIN = "A margin is the least room between the two sides of an inequality, rounded down."
INTEGRATORS = {"rk4": "RK4", "euler": "Euler"}


@dataclass(frozen=True)
class Requirement:
    title: Cell
    inequalities: list[str]
    when: str
    rows: Sequence[int] = ()  # the model's
    margin: Margin | None = None
    is_rate: bool = False


def claim_section(scene: Scene) -> Section:
    title = "What is claimed" if scene.certified else "What is required"
    requirements = [*_constraints(scene), *_limits(scene)]
    blocks: list[Block] = [Paragraph("This problem states no constraints and no limits.")]
    if requirements:
        blocks = [_table(scene, requirements)]
    return Section(title, [*blocks, Paragraph(_which_time(scene))])


def named(scene: Scene, name: str) -> Cell:
    """A constraint, with what it is for."""
    about = about_of(scene.model.problem, name)
    return Described(name, about) if about else name


def proved_margin(scene: Scene, margin: Margin, value: float | None) -> str:
    """The margin that is required was proved exactly, so no rounding takes the figure below it."""
    if value is None or value == inf:
        return "not reached"
    text = short(value, DOWN)
    if float(text) < margin.declared:
        text = stated(margin.declared, DOWN)
    return with_unit(text, scene.unit(margin.name))


def _constraints(scene: Scene) -> Iterator[Requirement]:
    model = scene.model
    for given, margin in zip(model.problem.get("constraints", []), scene.margins, strict=True):
        places = scene.rows_of(margin.name)
        rows, texts = [model.rows[i] for i in places], list(given["require"])
        if margin.declared:
            least = with_unit(stated(rows[0].margin, DOWN), scene.unit(margin.name))
            texts.append(f"with a margin of {least}")
        first, last = min(row.first for row in rows), max(row.last for row in rows)
        when = _when(scene, first, last, rows[0].forever, bool(model.controlled[places].all()))
        yield Requirement(named(scene, margin.name), texts, when, places, margin)


def _limits(scene: Scene) -> Iterator[Requirement]:
    model = scene.model
    kinds = np.array([row.kind for row in model.rows], dtype=str)
    throughout = _when(scene, 0, model.steps - 1, True, of_inputs=True)
    if texts := _ranges(scene, model.own_inputs):
        yield Requirement(
            "Input limits", texts, throughout, np.flatnonzero(kinds == "input").tolist()
        )
    rates = [
        f"{name} changes by <= {with_unit(stated(exact(size), UP), scene.unit(name))}"
        for name, size in model.problem.get("rates", {}).items()
    ]
    if rates:
        when = "from each input to the next" + ", and from the idle one" * bool(model.delay)
        yield Requirement("Rate limits", rates, when, is_rate=True)
    if texts := _ranges(scene, model.hold):
        when = _when(scene, model.steps, model.steps, True)
        yield Requirement("Hold region", texts, when, np.flatnonzero(kinds == "hold").tolist())


def _when(scene: Scene, first: int, last: int, forever: bool, of_inputs: bool = False) -> str:
    """A certified run claims only the steps that it has."""
    is_lasting, run = forever and bool(scene.model.hold), scene.run
    if run and scene.certified and not scene.of_pieces:
        end = run.first + (len(run.inputs) if of_inputs else len(run.states)) - 1
        since, until = max(first, run.first), end if is_lasting else min(last, end)
        if since <= until:
            first, last, is_lasting = since, until, False
    if is_lasting:
        return f"from {scene.timeline.at(first)} on, for ever"
    return "at " * (first == last) + scene.timeline.over(first, last)


def _ranges(scene: Scene, ranges: Ranges) -> list[str]:
    triples = zip(ranges.names, ranges.lo, ranges.hi, strict=True)
    return [
        with_unit(_inequality(name, low, high), scene.unit(name))
        for name, low, high in triples
        if low > -inf or high < inf
    ]


def _inequality(name: str, low: Fraction, high: Fraction) -> str:
    lower, upper = ends(low, high, OUTWARD, STATED_DIGITS)
    if lower == upper:
        return f"{name} = {lower}"
    if high == inf:
        return f"{name} >= {lower}"
    return f"{lower} <= " * (low > -inf) + f"{name} <= {upper}"


def _packed(inequalities: list[str]) -> str:
    lines: list[str] = []
    for text in listed(inequalities, MOST_INEQUALITIES):
        is_short = len(inequalities) > FEW and lines and len(lines[-1]) + len(text) < LINE
        lines.append(f"{lines.pop()} {text}" if is_short else text)
    return "\n".join(lines).removesuffix(".")


def _table(scene: Scene, requirements: list[Requirement]) -> Table:
    columns: dict[str, list[Cell]] = {
        "Requirement": [each.title for each in requirements],
        "Inequality": [_packed(each.inequalities) for each in requirements],
        "When" + " required" * scene.of_pieces: [each.when for each in requirements],
    }
    if scene.certified:
        found, caption = _margin_columns(scene, requirements)
    else:
        found, caption = _finding_column(scene, requirements)
    texts = [text for each in requirements if each.margin for text in each.inequalities]
    if defined := definitions_in(scene.model, texts):
        caption = f"Here {' '.join(defined)} {caption}"
    align = "lll" + ("r" if scene.certified else "l") * len(found)
    columns |= found
    return Table(list(columns), list(zip(*columns.values(), strict=True)), caption.strip(), align)


def _margin_columns(
    scene: Scene, requirements: list[Requirement]
) -> tuple[dict[str, list[Cell]], str]:
    def cells(figure: str) -> list[Cell]:
        return [
            proved_margin(scene, each.margin, getattr(each.margin, figure))
            if each.margin
            else _without_margin(scene, each)
            for each in requirements
        ]

    caption = MARGIN * bool(scene.margins)
    if scene.run:
        extent = "these pieces" if scene.of_pieces else "this piece" if scene.first else "this run"
        caption += f" The claim is about {extent} alone, and not about other starts or later steps."
        return {f"Proved margin in {extent}": cells("proved")}, caption + without_sensors(scene)
    columns = {"Proved margin": cells("proved")}
    if (alone := cells("cloud")) != columns["Proved margin"]:
        columns["With the plan alone"] = alone
        caption += " The local optimiser may use up room that the plan alone leaves."
    if any(each.margin and len(each.rows) > 1 < len(each.inequalities) for each in requirements):
        caption += " Of several inequalities, the least is given."
    return columns, caption


def _without_margin(scene: Scene, requirement: Requirement) -> str:
    """Of a limit on the inputs, or of the hold region, which a short run may not get to."""
    run, rows = scene.run, [scene.model.rows[i] for i in requirement.rows]
    is_early = run and rows and run.steps[-1] < min(row.first for row in rows)
    return "not reached" if is_early else "holds"


def without_sensors(scene: Scene) -> str:
    hidden = ", ".join(unmeasured(scene.model))
    return f" Nothing measures {hidden}: there a slack is a bound over the whole tube." * bool(
        hidden
    )


def _finding_column(
    scene: Scene, requirements: list[Requirement]
) -> tuple[dict[str, list[Cell]], str]:
    """It names the first step that fails, as the verdict does."""
    if scene.run and scene.run.samples:
        cells = [_in_run(scene, each) for each in requirements]
        where = "this piece" if scene.first or scene.of_pieces else "this run"
        return {f"In {where}": cells}, "No margin is certified."
    if scene.counterexample:
        return {"Finding": [_in_counterexample(scene, each) for each in requirements]}, ""
    if scene.tube and not scene.run:
        caption = "Nothing here is certified: one shortfall leaves every line without a proof."
        return {"Finding": [_on_tube(scene, each) for each in requirements]}, caption
    return {}, "None of this is certified."


def _in_counterexample(scene: Scene, requirement: Requirement) -> Cell:
    record = scene.counterexample
    assert record
    if any(scene.model.rows[i].name == record["constraint"] for i in requirement.rows):
        return Flagged(f"broken\n{broken_when(scene)}")
    return "not judged"


def broken_when(scene: Scene) -> str:
    """In continuous time, a counterexample's step is the last sample up to the breach."""
    assert scene.counterexample
    when = "at or after" if scene.model.continuous else "at"
    return f"{when} {scene.timeline.at(scene.counterexample['step'])}"


def _in_run(scene: Scene, requirement: Requirement) -> Cell:
    assert scene.run and scene.course
    rows = list(requirement.rows)
    if not rows:
        return "not judged"
    if (broken := breaches_of(scene.run)[:, rows].any(axis=1)).any():
        return Flagged(f"broken\nat {scene.timeline.at(scene.first + int(broken.argmax()))}")
    slack = scene.course.slack()[:, rows]
    if (doubtful := ~(slack >= 0).all(axis=1)).any():
        return Flagged(f"in doubt\nat {scene.timeline.at(scene.first + int(doubtful.argmax()))}")
    return "not reached" if (slack == inf).all() else "no breach recorded"


def _on_tube(scene: Scene, requirement: Requirement) -> Cell:
    tube, model = scene.tube, scene.model
    assert tube
    slack: Array = tube.slack[:, list(requirement.rows)]
    if requirement.is_rate:
        slack = (model.rates - tube.changes)[:, np.isfinite(model.rates)]
    if (is_short := (slack < 0).any(axis=1)).any():
        step = int(is_short.argmax())
        size = short(-np.nanmin(slack[step]))
        size = with_unit(size, scene.unit(requirement.margin.name) if requirement.margin else "")
        return Flagged(f"first short, by {size},\nat {scene.timeline.at(step)}")
    if tube.stopped and (np.isnan(slack).any() or not requirement.margin):
        return f"unknown: the bounds end\nat {scene.timeline.at(tube.stopped.step or 0)}"
    if (is_undefined := np.isnan(slack).any(axis=1)).any():
        return Flagged(f"may be undefined\nat {scene.timeline.at(int(is_undefined.argmax()))}")
    if model.hold and not scene.hold and not requirement.is_rate:
        is_lasting = any(model.rows[i].forever for i in requirement.rows)
        return "unknown after the task: no held set" if is_lasting else "no shortfall"
    return "no shortfall"


def _which_time(scene: Scene) -> str:
    model, timeline = scene.model, scene.timeline
    subject = "claim" if scene.certified else "verdict"
    every = f", every {with_unit(stated(model.dt), timeline.unit)}" * timeline.is_timed
    if model.continuous:
        words = f"The {subject} is about the differential equation itself, at every instant."
        words += " A record shows only samples: between them, the plant is assumed to obey it." * (
            bool(scene.run)
        )
    elif model.rate:
        name = INTEGRATORS[model.problem.get("integrator", "rk4")]
        words = (
            f"The {subject} is about the samples only{every}, and not the time between them. The "
            f"model is the {name} integrator's map from one sample to the next, and not the "
            "differential equation itself."
        )
        if scene.certified and scene.design:
            covers = "covers" if scene.covers_integration_error else "does not cover"
            words += (
                f" The tolerance below {covers} their difference at the samples, by an estimate "
                "that is not proved."
            )
    else:
        words = f"The {subject} is about the steps of a discrete-time model{every}, and not the "
        words += "time between them."
    if scene.certified and not (model.hold or scene.run):
        words += f" Nothing is claimed after {timeline.at(model.steps)}."
    return words
