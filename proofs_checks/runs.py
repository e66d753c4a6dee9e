"""The run section: an allowed start, a covered input at each step, and allowed transitions."""

from dataclasses import dataclass

import numpy as np

from proofs_checks.feedback import FeedbackDesign
from proofs_checks.interval import Interval
from proofs_checks.limits import within
from proofs_checks.method import Design
from proofs_checks.plans import margins, require_rows, upper_sum
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json, array
from proofs_checks.verdict import BadInput, Refuted, require
from proofs_checks.zonotopes import Zonotope

BROKEN = "an assumption is broken"


@dataclass(frozen=True, eq=False)
class Run:
    """A recorded run, possibly cut short. Its states are measurements, or NaN if lost."""

    design: Design
    record: Json
    states: Array
    inputs: Array
    between: Array  # in continuous time, each row's least slack on the way from each sample

    @classmethod
    def read(cls, design: Design, record: Json) -> "Run":
        model, samples, place = design.model, record["samples"], "run.samples"
        applied = [sample["action"]["input"] for sample in samples if "action" in sample]
        too_long = len(applied) > model.steps and not model.hold
        if too_long or any("action" not in sample for sample in samples[:-1]):
            raise BadInput("each sample but the last has an action, up to the last step", place)
        within(len(samples) * design.work_per_sample, "operations in a run or a cover", place)
        states = array([s["state"] for s in samples], (len(samples), len(model.x)), place)
        inputs = array(applied, (len(applied), len(model.u)), place)
        return cls(design, record, states, inputs, np.full((len(samples), len(model.rows)), np.inf))

    @property
    def samples(self) -> list[Json]:
        samples: list[Json] = self.record["samples"]
        return samples

    @property
    def actions(self) -> list[Json]:
        return [sample["action"] for sample in self.record["samples"] if "action" in sample]

    def boxes(self, widen: bool = False) -> Interval:
        """All variables at each sample. With `widen`, a state may also have been rounded."""
        model, states = self.design.model, self.design.stepper.measured(self.states)
        if widen:
            states += Interval.point(0.0)
        u = np.vstack([self.inputs, np.zeros((1, len(model.u)))])[: len(self.states)]
        steps = range(len(self.states))
        return model.rows_of(steps, states, Interval.point(u), model.disturbances.outer)

    def slack(self, widen: bool = False) -> Interval:
        """The rows at the samples; infinite where one does not apply, or lacks a value to read."""
        model = self.design.model
        applies = np.array([model.rows_at(k) for k in range(len(self.states))])
        applies[len(self.inputs) :] &= ~model.controlled
        for i in np.flatnonzero(np.isnan(self.states).any(axis=0)).tolist():
            reads = [bool(row.node.depends & model.mask(model.x[i : i + 1])) for row in model.rows]
            applies[np.isnan(self.states[:, i])] &= ~np.array(reads, dtype=bool)
        slack = Interval.evaluate(model.slacks, self.boxes(widen))
        return slack.where(applies, Interval.point(np.inf))


def check_run(run: Run) -> Json:
    """The figures that the run proves. Raises `Refuted` or `Unproved` if it is not certified."""
    design, samples, fault = run.design, run.samples, run.record.get("fault")
    _refute_violation(run)
    require(fault is None, f"the controller reported: {str(fault)[:500]}")
    require(samples, "the run has no sample")
    require(np.isfinite(run.states).all(), "a measurement was lost")
    cover = design.cover()
    require(design.tube or len(run.inputs), "no plan was found")  # so nothing proves step 0
    explained = _explained(run)
    for k, sample in enumerate(samples):
        _require_no_unused_parts(design, sample, k)
        if k == 0:
            require_start(design, sample)
        require(explained[k], f"{BROKEN}: the model does not explain the state", k)
        if "action" in sample:
            cover.accept(run.states[k], sample["action"])
    sizes = design.tube.states if design.tube else Interval.point(run.states)
    design.allowance.require_tiny(design.model, sizes)
    return _claims(run)


def _refute_violation(run: Run) -> None:
    """A recorded value that breaks a constraint for certain, even if it was rounded."""
    rows = run.design.model.rows
    most = run.slack(widen=True).hi if len(run.states) else np.zeros((0, len(rows)))
    for step, i in np.argwhere((most < 0) & np.array([row.required for row in rows], bool)):
        raise Refuted(f"at step {step}, this run breaks {rows[i].label} by {-most[step, i]:.6g}")


def _require_no_unused_parts(design: Design, sample: Json, k: int) -> None:
    model = design.model
    is_placed = model.continuous if k else model.delay
    is_disturbed = k and not model.continuous
    require(is_placed or "coordinates" not in sample, "the sample has unused parts", k)
    require(is_disturbed or "disturbance" not in sample, "the sample has unused parts", k)


def require_start(design: Design, sample: Json) -> None:
    """After a delay the starts form a zonotope, and the sample gives its place in it."""
    stated = array(sample.get("true_state", sample["state"]), (len(design.model.x),), "true_state")
    inside = Interval.point(stated).inside(design.start.bounds)
    if design.model.delay:
        inside &= _is_placed(design.start, Interval.point(stated), sample)
    for name, holds in zip(design.model.states.names, inside, strict=True):
        require(holds, f"{BROKEN}: {name} starts outside its range", 0)


def _is_placed(section: Zonotope, state: Interval, sample: Json) -> Array:
    """For each coordinate, whether the sample's `coordinates` place the state in the section."""
    place = array(sample.get("coordinates", []), section.generators.shape[1:], "coordinates")
    return section.excess(Zonotope.around(state), place[:, None]) <= section.box


def _explained(run: Run) -> Array:
    """By sample, whether the stated true trajectory keeps to the model and the measurement."""
    stated = [sample.get("true_state", sample["state"]) for sample in run.samples]
    truth = Interval.point(array(stated, run.states.shape, "true_state"))
    error = abs(truth - Interval.point(run.states)).hi
    explained: Array = np.asarray((error <= run.design.stepper.errors.hi).all(axis=1))
    if len(stated) > 1:
        follows = _follows_the_flow if run.design.model.continuous else _follows_the_map
        explained[1:] &= follows(run, truth)
    return explained


def _follows_the_map(run: Run, truth: Interval) -> Array:
    """By transition, whether its disturbance is allowed and leads to the next true state."""
    model, count = run.design.model, len(run.states) - 1
    stated = [sample.get("disturbance", [np.nan] * len(model.w)) for sample in run.samples[1:]]
    w = Interval.point(array(stated, (count, len(model.w)), "disturbance"))
    boxes = model.rows_of(range(count), truth[:-1], Interval.point(run.inputs[:count]), w)
    miss = abs(truth[1:] - Interval.evaluate(model.step, boxes)).hi
    is_allowed = w.inside(model.disturbances.outer).all(axis=1)
    return np.asarray(is_allowed & (miss <= run.design.allowance.states).all(axis=1))


def _follows_the_flow(run: Run, truth: Interval) -> Array:
    """Whether each next state lies in the flow's enclosure and in the tube, as a true one must.

    The rows on the way are proved anew from the recorded state, if that was measured exactly.
    """
    design, follows = run.design, []
    assert isinstance(design, FeedbackDesign)  # no other method takes a problem in continuous time
    for k, sample in enumerate(run.samples[1:]):
        outcome = design.outcome(k, tuple(run.states[k]), tuple(run.inputs[k]))
        run.between[k], reached = outcome.between, truth[k + 1]
        if not any(design.model.sensors.hi):
            require_rows(design.model, outcome.between, k)
        placed = _is_placed(outcome.landing, reached, sample)
        follows.append((placed & reached.inside(design.bounds_at(k + 1))).all())
    return np.array(follows)


def _claims(run: Run) -> Json:
    """The theorem already keeps every row at 0 or above, however wide the sensor error."""
    model = run.design.model
    slack = np.fmax(np.minimum(run.slack().lo, run.between), 0)
    claims: Json = {"steps": len(run.states) - 1, "margins": margins(model, slack)}
    if len(run.states) > model.steps:
        boxes = run.boxes()[: model.steps + 1]
        stages = Interval.evaluate(model.stage, boxes[:-1]).hi
        last = Interval.evaluate(model.terminal, boxes[-1:]).hi
        claims["cost"] = upper_sum(np.append(stages, last))
    return claims
