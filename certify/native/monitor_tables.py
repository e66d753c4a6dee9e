"""The tables of c/monitor.c and c/law.c: what the model allows, and the law."""

import numpy as np

from certify.native.literals import table
from certify.symbolic.plant import Plant
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.interval import Interval
from proofs_checks.rounding import Array

CARRIED_PER_STATE = 2  # symbols, beside those of the window
# The earlier measurements that are held against the model together with the newest. More would
# catch a smaller violation, and slow each step.
LONGEST_WINDOW, MOST_EARLIER_GAPS = 6, 12


def is_estimated(design: FeedbackDesign) -> bool:
    """Whether a measurement leaves the state open, so that earlier ones still say something."""
    model = design.model
    return bool(
        design.stepper.errors.hi.any() or not model.has_sensor.all() or model.memory.constants
    )


def window(design: FeedbackDesign) -> int:
    """In steps."""
    fitting = MOST_EARLIER_GAPS // max(len(design.model.measured), 1)
    return min(fitting, LONGEST_WINDOW) * is_estimated(design)


def count_earlier_gaps(design: FeedbackDesign) -> int:
    return window(design) * len(design.model.measured)


def count_symbols(design: FeedbackDesign) -> int:
    model = design.model
    carried = CARRIED_PER_STATE * (len(model.own) + model.memory.constants)
    carried += window(design) * len(model.w) + count_earlier_gaps(design)
    of_estimate = len(model.x) + len(model.measured) + carried
    return max(len(model.w) + of_estimate * is_estimated(design), 1)


def last_counted_step(design: FeedbackDesign) -> int:
    """From here on, every step is like the last."""
    return max(design.model.steps + 1, *design.model.memory.ages, 0)


def monitor_tables(design: FeedbackDesign) -> list[str]:
    model, never = design.model, last_counted_step(design) + 1
    known = model.is_known(np.arange(never)) & ~np.isin(model.x, model.outputs)
    sources = [*model.own, *(len(model.own) + place for place in model.memory.sources)]
    return [
        table("range", "disturbance_ranges", model.disturbances.outer),
        table("range", "clocks", model.clocks),
        table("range", "tube_bounds", _bounds(design)),
        table("double", "tolerances", design.allowance.per_step),
        table("double", "sensor_errors", design.stepper.errors.hi),
        table("int", "measured_places", model.measured),
        table("int", "first_known", np.where(known.any(axis=0), known.argmax(axis=0), never)),
        table("int", "memory_sources", sources),
        table("double", "first_reading", [0.0] * len(model.own) + model.memory.at_start),
        *_start(design),
    ]


def _bounds(design: FeedbackDesign) -> Interval:
    """At steps 0 to N, and then at any later one. An unknown earlier input has a range."""
    model, rows = design.model, []
    for k in range(model.steps + 2):
        bounds = design.bounds_at(k if design.hold else min(k, model.steps))
        unknown = design.stepper.measured(k, np.zeros(len(model.x)))
        is_lasting = k > model.steps  # this row also serves once the entry is known
        rows.append(bounds.meet(unknown).where(~(model.is_known(k) | is_lasting), bounds))
    if not (model.delay or _keeps_limits(design, rows[0])):
        rows[0] = rows[0].meet(model.states.outer)
    if not design.hold:
        rows[-1] = Interval(np.full(len(model.x), -np.inf), np.full(len(model.x), np.inf))
    return Interval.stack(rows, axis=0)


def _keeps_limits(design: FeedbackDesign, starts: Interval) -> bool:
    """A start may be past its range by a rounding, but not if that could take it past a limit."""
    model = design.model
    boxes = model.rows_of([0], starts, model.inputs.outer, model.disturbances.outer)
    applies = model.active[0] & ~model.controlled
    return not applies.any() or bool(
        (Interval.evaluate(model.slacks, boxes).lo[0, applies] >= 0).all()
    )


def _start(design: FeedbackDesign) -> list[str]:
    """After a delay the starts have many generators, of which the largest are kept."""
    start, symbols, model = design.start, count_symbols(design), design.model
    # Those of the measurements' errors get their meaning at the first update.
    usable = np.ones(symbols, dtype=bool)
    usable[len(model.w) :][: (len(model.x) + len(model.measured)) * is_estimated(design)] = False
    sizes = np.abs(start.generators) / (start.bounds.hi - start.bounds.lo + 1e-300)[:, None]
    ranks = np.argsort(np.argsort(-sizes.sum(axis=0)))
    start = start.keeping(ranks < usable.sum())
    generators, box = np.zeros((len(model.x), symbols)), start.box
    generators[:, np.flatnonzero(usable)[: start.generators.shape[1]]] = start.generators
    if is_estimated(design):
        generators[:, len(model.w) :][:, : len(box)], box = np.diag(box), 0 * box
    return [
        table("double", "start_centre", start.centre),
        table("double", "start_generators", generators),
        table("double", "start_box", box),
    ]


def law_tables(plant: Plant, design: FeedbackDesign) -> list[str]:
    assert design.plan
    model, plan = design.model, design.plan
    last = design.hold.plan if design.hold else plan.tail(model.steps - 1)

    def with_last(name: str, ours: Array, theirs: Array) -> str:
        return table("double", f"plan_{name}", np.concatenate([ours[: model.steps], theirs[:1]]))

    # A fixed input such as 0.1 is no double, and the plan may have either of its neighbours.
    is_fixed = np.array(model.inputs.lo) == np.array(model.inputs.hi)
    limits = model.inputs.outer.where(is_fixed, Interval(plant.inputs.lo, plant.inputs.hi))
    return [
        with_last("states", plan.states, last.states),
        with_last("inputs", plan.inputs, last.inputs),
        with_last("gains", plan.gains, last.gains),
        table("range", "input_limits", limits),
        table("double", "rate_limits", model.rates),
        table("double", "input_allowances", design.allowance.inputs),
        table("double", "idle_inputs", plant.idle),
    ]
