"""The run section: an allowed start, a covered input at each step, and allowed transitions."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import groupby

import numpy as np

from proofs_checks import statement
from proofs_checks.cover import Cover
from proofs_checks.design import cover_of
from proofs_checks.feedback import FeedbackCover
from proofs_checks.interval import Exact, Interval
from proofs_checks.method import Design
from proofs_checks.plans import margins, require_rows, upper_sum
from proofs_checks.rounding import Array
from proofs_checks.samples import Run, Stretch
from proofs_checks.shapes import Json, array
from proofs_checks.verdict import Refuted, Unproved, require
from proofs_checks.zonotopes import Zonotope

MOST_TIES = 200  # transitions that are worked in fractions, which are slow
BROKEN = "an assumption is broken"
UNEXPLAINED = f"{BROKEN}: the model does not explain the state"


def check_run(run: Run) -> Json:
    """The figures that the run proves. Raises `Refuted` or `Unproved` if it is not certified."""
    design, fault, breaches = run.design, run.record.get("fault"), breaches_of(run)
    if run.may_replan:  # some stretches may be certified, whatever became of the others
        _find_stretches(run, breaches)
    others = statement.certified_stretches(run.stretches)
    for j, i in np.argwhere(breaches):
        breach = f"this run breaks {design.model.rows[i].label} by {breaches[j, i]:.6g}"
        raise Refuted(f"at step {run.steps[j]}, {breach}{others}")
    require(fault is None, f"the controller reported: {str(fault)[:500]}{others}")
    require(run.samples, "the run has no sample")
    if not run.may_replan:
        require(np.isfinite(run.states).all(), "a measurement was lost")
        _find_stretches(run, breaches)
    if design.failure:
        raise design.failure
    require(design.tube or len(run.inputs), "no plan was found")  # so nothing proves step 0
    for stretch in run.stretches:
        require(stretch.cause is None, f"{stretch.cause}{others}")
    return _claims(run)


def breaches_of(run: Run) -> Array:
    """By sample and row, how far a recorded value is past it for certain, even if rounded."""
    rows = run.design.model.rows
    if not run.samples:
        return np.zeros((0, len(rows)))
    measured = run.design.stepper.measured(np.array(run.steps), run.states)
    most = run.slack(measured + Interval.point(0.0)).hi
    return np.where((most < 0) & np.array([row.required for row in rows], bool), -most, 0.0)


def _find_stretches(run: Run, breaches: Array) -> None:
    """A step is certified if a safe plan covered its input, and the model explains its outcome.

    Without `replan`, nothing is certified after the first step that is not. Coq: certified_stretch
    """
    if run.design.failure or not run.samples:
        return
    run.cover = cover = cover_of(run.design, run.first)
    if run.has_replans and not run.first:
        cover.prepare_for(run.may_replan)
    evidence = _Evidence(run, breaches)
    # Entry 0 is about the start, and entry j + 1 about the step from sample j.
    causes: list[str | None] = [None] * (len(run.inputs) + 1)
    for j, sample in enumerate(run.samples):
        try:
            if j == 0 or cover.is_covered:
                evidence.require_arrival(j, cover)
        except Unproved as failure:
            causes[j] = str(failure)
            cover.lapse()
        try:
            if "action" in sample:
                evidence.require_action(j, cover)
        except Unproved as failure:
            causes[j + 1] = _reported(sample) or str(failure)
            cover.skip(run.inputs[j])
    try:
        _require_tiny_allowance(run)
    except Unproved as failure:  # every step rests on it
        causes = [cause or str(failure) for cause in causes]
    run.stretches = _grouped(causes, run.steps)


def _require_tiny_allowance(run: Run) -> None:
    """With no tube, the run's own states give the sizes. One that is not known gives none."""
    design, known = run.design, run.possible.where(np.isfinite(run.possible.lo), Interval.point(0))
    tube = design.tube
    seen = (tube.states, tube.inputs) if tube else (known, Interval.point(run.inputs))
    design.allowance.require_tiny(design.model, *seen)


def _grouped(causes: list[str | None], steps: range) -> list[Stretch]:
    """A stretch that is not certified has the first of its causes."""
    stretches, done = [], 0
    for _, group in groupby(causes, key=lambda cause: cause is None):
        alike = list(group)
        first, done = max(done - 1, 0), done + len(alike)
        stretches.append(Stretch(steps[first], steps[min(done, len(steps)) - 1], alike[0]))
    return [stretch for stretch in stretches if stretch.cause or stretch.first < stretch.last]


def _reported(sample: Json) -> str | None:
    return f"the controller reported: {sample['lapse'][:500]}" if "lapse" in sample else None


class _Evidence:
    """A run's stated true trajectory, held against its measurements and against the model."""

    def __init__(self, run: Run, breaches: Array) -> None:
        self.run, self.design, self.model = run, run.design, run.design.model
        pairs = zip(run.samples, run.states.tolist(), strict=True)
        stated = [sample.get("true_state", measured) for sample, measured in pairs]
        self.truth = Interval.point(array(stated, run.states.shape, "true_state"))
        sensed = self.model.readings_of(run.steps, self.truth)
        error = abs(sensed - Interval.point(run.states)).hi
        is_lost = np.isnan(run.states) & np.isfinite(self.truth.lo)
        is_near = error <= self.design.stepper.errors.hi
        is_known = self.model.is_known(np.array(run.steps))
        is_near = np.where(is_known, is_near, self.truth.inside(run.possible))
        self.is_measured = np.asarray((is_near | is_lost).all(axis=1))
        self.is_broken = np.asarray(breaches[:, ~self.model.controlled].any(axis=1))
        self.follows_map = np.zeros(0, dtype=bool)
        if len(stated) > 1 and not self.model.continuous:
            self.follows_map = self._follows_the_map()

    def require_arrival(self, j: int, cover: Cover) -> None:
        """Sample j is an allowed start, or an outcome of the step before that the model allows."""
        run, sample, k = self.run, self.run.samples[j], self.run.steps[j]
        require("lapse" not in sample, _reported(sample) or "")
        is_placed = self.model.continuous if j else (self.model.delay and not k)
        is_disturbed = j and not self.model.continuous
        require(is_placed or "coordinates" not in sample, "the sample has unused parts", k)
        require(is_disturbed or "disturbance" not in sample, "the sample has unused parts", k)
        if k == 0:
            require_start(self.design, self.truth.lo[0], sample)
        elif j == 0:  # a later piece relies on nothing that went before
            require(len(run.inputs), "a later piece begins with an input", k)
            require_fresh_start(self.design, k, run.states[0])
        elif self.model.continuous:
            require(self._follows_the_flow(j, cover), UNEXPLAINED, k)
        else:
            require(self.follows_map[j - 1], UNEXPLAINED, k)
        require(self.is_measured[j] and not self.is_broken[j], UNEXPLAINED, k)
        if not self.model.has_sensor.all():  # the covering tube is all that bounds such a state
            bounds = run.possible[j].meet(cover.bounds())
            run.possible.lo[j], run.possible.hi[j] = bounds.lo, bounds.hi
        if np.isnan(run.states[j]).any():
            bounds = cover.possible(run.states[j]).bounds
            run.possible.lo[j], run.possible.hi[j] = bounds.lo, bounds.hi

    def require_action(self, j: int, cover: Cover) -> None:
        run, action, k = self.run, self.run.samples[j]["action"], self.run.steps[j]
        may_replan = run.may_replan or (j == 0 and run.first) or cover.keeps_margins
        require(may_replan or "replan" not in action, "this run may not replan", k)
        require(self.is_measured[j], UNEXPLAINED, k)
        cover.accept(run.states[j], action)

    def _follows_the_map(self) -> Array:
        """By transition, whether its disturbance is allowed and leads to the next true state."""
        run, model, truth = self.run, self.model, self.truth
        count, d = len(run.states) - 1, len(model.w)
        stated = [sample.get("disturbance", [np.nan] * d) for sample in run.samples[1:]]
        w = Interval.point(array(stated, (count, d), "disturbance"))
        boxes = model.rows_of(run.steps[:-1], truth[:-1], Interval.point(run.inputs[:count]), w)
        allowed = self.design.allowance.per_step
        miss = abs(truth[1:] - Interval.evaluate(model.step, boxes)).hi
        follows = np.asarray((miss <= allowed).all(axis=1))
        # On a jump, rounding leaves both sides open. Fractions may settle which was taken.
        for j in np.flatnonzero(~follows)[:MOST_TIES] if model.step.jumps else ():
            with suppress(Unproved):
                follows[j] = any(self._leads_on(j, x, w.lo[j]) for x in self._exact_states(j))
        return np.asarray(follows & w.inside(model.disturbances.outer).all(axis=1))

    def _exact_states(self, j: int) -> Iterator[Exact]:
        """A start such as 0.1 may be the declared decimal, if the design's own law acted on it.

        The tube holds both. Any other input was proved from the float alone.
        """
        state, model = self.truth.lo[j], self.model
        yield Exact.point(state)
        if self.run.steps[j] == model.delay == 0 and self.run.actions[0]["source"] == "cloud":
            written = Exact.point([Fraction(repr(value)) for value in state.tolist()])
            if model.method == "feedback" and written.inside(model.states.exact).all():
                yield written

    def _leads_on(self, j: int, state: Exact, w: Array) -> bool:
        parts = state, Exact.point(self.run.inputs[j]), Exact.point(w)
        image = Exact.evaluate(self.model.step, self.model.rows_of([self.run.steps[j]], *parts))
        miss = abs(Exact.point(self.truth.lo[j + 1]) - image).hi
        return bool((miss <= self.design.allowance.per_step).all())

    def _follows_the_flow(self, j: int, cover: Cover) -> bool:
        """Whether the state lies in the flow's enclosure and in the tube, as a true one must.

        The rows on the way are proved anew from the recorded state, if that was measured exactly.
        """
        assert isinstance(cover, FeedbackCover)  # no other method takes continuous time
        outcome, reached = cover.last_outcome(), self.truth[j]
        self.run.between[j - 1] = outcome.between
        is_exact = self.model.is_known(cover.k - 1).all() and not any(self.model.sensors.hi)
        if is_exact and np.isfinite(cover.last_state).all():
            require_rows(self.model, outcome.between, cover.k - 1)
        placed = _is_placed(outcome.landing, reached, self.run.samples[j])
        return bool((placed & reached.inside(cover.bounds())).all())


def require_start(design: Design, truth: Array, sample: Json) -> None:
    """After a delay the starts form a zonotope, and the sample gives its place in it."""
    model, state = design.model, Interval.point(truth)
    inside = state.inside(design.start.bounds)
    if model.delay:
        inside &= _is_placed(design.start, state, sample)
    for name, holds in zip(model.states.names, inside, strict=True):
        require(holds, f"{BROKEN}: {name} starts outside its range", 0)
    # The design may have proved step 0's rows on the declared range alone, without its rounding.
    if not (model.delay or state.inside(model.states.outer).all()):
        _require_state_rows(design, 0, state)


def require_fresh_start(design: Design, k: int, measurement: Array) -> None:
    """Of a later piece: the measurement alone shows that the state keeps every limit."""
    require(design.model.has_sensor.all(), "a later piece cannot bound a state with no sensor", k)
    require(np.isfinite(measurement).all(), "a later piece begins with a whole measurement", k)
    _require_state_rows(design, k, design.stepper.measured(k, measurement))


def _require_state_rows(design: Design, k: int, states: Interval) -> None:
    model = design.model
    if model.rows:
        boxes = model.rows_of([k], states, model.inputs.outer, model.disturbances.outer)
        slack = Interval.evaluate(model.slacks, boxes).lo[0]
        require_rows(model, np.where(model.rows_at(k) & ~model.controlled, slack, np.inf), k)


def _is_placed(section: Zonotope, state: Interval, sample: Json) -> Array:
    """For each coordinate, whether the sample's `coordinates` place the state in the section."""
    place = array(sample.get("coordinates", []), section.generators.shape[1:], "coordinates")
    return section.excess(Zonotope.around(state), place[:, None]) <= section.box


def _claims(run: Run) -> Json:
    """The theorem already keeps every row at 0 or above, however wide the sensor error."""
    model = run.design.model
    slack = np.fmax(np.minimum(run.slack().lo, run.between), 0)
    claims: Json = {"steps": len(run.states) - 1, "margins": margins(model, slack)}
    if len(run.states) > model.steps and not run.first:
        boxes = run.boxes()[: model.steps + 1]
        stages = Interval.evaluate(model.stage, boxes[:-1]).hi
        last = Interval.evaluate(model.terminal, boxes[-1:]).hi
        claims["cost"] = upper_sum(np.append(stages, last))
    return claims
