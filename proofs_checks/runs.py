"""The run section: an allowed start, a covered input at each step, and allowed transitions."""

import numpy as np

from proofs_checks.cover import Cover
from proofs_checks.design import Design
from proofs_checks.interval import Interval
from proofs_checks.model import within
from proofs_checks.plans import margins, require_rows, upper_sum
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json, array
from proofs_checks.verdict import BadInput, Unproved, require
from proofs_checks.zonotopes import Zonotope


def _holds(section: Zonotope, state: Interval, sample: Json) -> Array:
    """For each coordinate, whether the sample's `coordinates` place the state in the section."""
    place = array(sample.get("coordinates", []), section.generators.shape[1:], "coordinates")
    return section.excess(Zonotope.around(state), place[:, None]) <= section.box


def require_start(design: Design, sample: Json) -> None:
    """After a delay the starts form a zonotope, and the sample gives its place in it."""
    stated = array(sample.get("true_state", sample["state"]), (len(design.model.x),), "true_state")
    inside = Interval.point(stated).inside(design.start.bounds)
    if design.model.delay:
        inside &= _holds(design.start, Interval.point(stated), sample)
    for name, holds in zip(design.model.states.names, inside, strict=True):
        require(holds, f"an assumption is broken: {name} starts outside its range", 0)


class Run:
    """A recorded run, possibly cut short. Its states are measurements, or NaN if lost."""

    def __init__(self, design: Design, record: Json) -> None:
        self.design, self.record, model = design, record, design.model
        self.samples = samples = record["samples"]
        self.actions = [sample["action"] for sample in samples if "action" in sample]
        too_long = len(self.actions) > model.steps and not model.hold
        if too_long or any("action" not in sample for sample in samples[:-1]):
            raise BadInput(
                "each sample but the last has an action, up to the last step", "run.samples"
            )
        work = design.stepper.work * (1 + model.steps // 100 * bool(design.balls))
        within(len(samples) * work, "operations in a run or a cover", "run.samples")
        self.between = np.full((len(samples), len(model.rows)), np.inf)
        self.states = array(
            [s["state"] for s in samples], (len(samples), len(model.x)), "run.samples"
        )
        self.inputs = array(
            [a["input"] for a in self.actions], (len(self.actions), len(model.u)), "run.samples"
        )

    def unexplained(self) -> Array:
        """The samples at which the stated true trajectory leaves the model or the measurements."""
        design, model, count = self.design, self.design.model, len(self.samples) - 1
        stated = [sample.get("true_state", sample["state"]) for sample in self.samples]
        truth = Interval.point(array(stated, self.states.shape, "true_state"))
        error = abs(truth - Interval.point(self.states)).hi
        allowed: Array = np.asarray((error <= design.stepper.errors.hi).all(axis=1))
        if model.continuous:
            for k in range(count):
                allowed[k + 1] &= self._flows_to(k, truth[k + 1])
        elif count:
            stated = [
                sample.get("disturbance", [np.nan] * len(model.w)) for sample in self.samples[1:]
            ]
            w = Interval.point(array(stated, (count, len(model.w)), "disturbance"))
            boxes = model.rows_of(range(count), truth[:-1], Interval.point(self.inputs[:count]), w)
            miss = abs(truth[1:] - Interval.evaluate(model.step, boxes)).hi
            allowed[1:] &= w.inside(model.disturbances.outer).all(axis=1)
            allowed[1:] &= (miss <= design.allowance.states).all(axis=1)
        return ~allowed

    def _flows_to(self, k: int, reached: Interval) -> bool:
        """Whether a state lies in the flow's enclosure and in the tube, as the true plant's must.

        The rows on the way are proved anew from the recorded state, if that was measured exactly.
        """
        feedback = self.design.feedback
        if feedback is None:
            raise Unproved("no plan was found")
        outcome = feedback.outcome(k, tuple(self.states[k]), tuple(self.inputs[k]))
        self.between[k] = outcome.between
        if not any(self.design.model.sensors.hi):
            require_rows(self.design.model, outcome.between, k)
        placed = _holds(outcome.landing, reached, self.samples[k + 1])
        return bool((placed & reached.inside(self.design.bounds_at(k + 1))).all())

    def boxes(self, inputs: Array, widen: bool = False) -> Interval:
        model, states = self.design.model, self.design.stepper.measured(self.states)
        if widen:
            states += Interval.point(0.0)
        u = Interval.point(np.vstack([inputs, np.zeros((1, len(model.u)))])[: len(self.states)])
        return model.rows_of(range(len(self.states)), states, u, model.disturbances.outer)

    def slack(self, widen: bool = False) -> Interval:
        """The rows at the samples; infinite where one does not apply, or lacks a value to read."""
        model = self.design.model
        applies = np.array([model.rows_at(k) for k in range(len(self.states))])
        applies[len(self.inputs) :] &= ~model.controlled
        for i in np.flatnonzero(np.isnan(self.states).any(axis=0)).tolist():
            reads = [bool(row.node.depends & model.mask(model.x[i : i + 1])) for row in model.rows]
            applies[np.isnan(self.states[:, i])] &= ~np.array(reads, dtype=bool)
        return Interval.evaluate(model.slacks, self.boxes(self.inputs, widen)).where(
            applies, Interval.point(np.inf)
        )

    def violation(self) -> str | None:
        """A recorded value that breaks a constraint for certain, even if it was rounded."""
        rows = self.design.model.rows
        most = self.slack(widen=True).hi if self.samples else np.zeros((0, len(rows)))
        for step, i in np.argwhere((most < 0) & np.array([row.required for row in rows], bool)):
            return f"at step {step}, this run breaks {rows[i].label} by {-most[step, i]:.6g}"
        return None

    def confirm(self) -> None:
        design, samples = self.design, self.samples
        require(
            "fault" not in self.record,
            f"the controller reported: {self.record.get('fault', '')[:500]}",
        )
        require(samples, "the run has no sample")
        require(np.isfinite(self.states).all(), "a measurement was lost")
        cover = Cover(design, self.record["controller"], self.record.get("policy", 2))
        require(design.tube or self.actions, "no plan was found")  # so nothing proves step 0
        broken, model = self.unexplained(), design.model
        for k, sample in enumerate(samples):
            placed = model.continuous if k else model.delay
            unused = ("coordinates" in sample and not placed) or (
                "disturbance" in sample and (model.continuous or not k)
            )
            require(not unused, "the sample has unused parts", k)
            if k == 0:
                require_start(design, sample)
            require(
                not broken[k], "an assumption is broken: the model does not explain the state", k
            )
            if "action" in sample:
                cover.accept(self.states[k], sample["action"])
        design.allowance.require_tiny(
            design.model, design.tube.states if design.tube else Interval.point(self.states)
        )
        for k, proved in enumerate(self.worst_costs() if design.feedback else ()):
            for side, stated in self.actions[k].get("costs", {}).items():
                require(stated is None or stated >= proved[side], "a worst-case cost is too low", k)

    def worst_costs(self) -> list[dict[str, float]]:
        """For a feedback run: this step's cost under each input, plus the tube's from the next."""
        design, count = self.design, min(len(self.actions), self.design.model.steps)
        assert design.tube and design.plan
        model, plan = design.model, design.plan
        applied = self.boxes(self.inputs)[:count]
        law = plan.law(np.arange(count), Interval.point(self.states[:count]))
        law += Interval(-design.allowance.inputs, design.allowance.inputs)
        following = Interval(applied.lo.copy(), applied.hi.copy())
        following.lo[:, model.u], following.hi[:, model.u] = law.lo, law.hi
        tails = np.append(design.tube.costs, 0.0)
        for k in range(model.steps, 0, -1):
            tails[k] = np.nextafter(tails[k] + tails[k + 1], np.inf)
        ahead = Interval.point(tails[1 : count + 1])
        cloud, local = (
            (Interval.evaluate(model.stage, b)[:, 0] + ahead).hi for b in (following, applied)
        )
        local[[action["source"] != "local" for action in self.actions[:count]]] = np.inf
        pairs = np.nan_to_num([cloud, local], nan=np.inf, posinf=np.inf).T.tolist()
        return [{"cloud": first, "local": second} for first, second in pairs]

    def claims(self) -> Json:
        """The theorem already keeps every row at 0 or above, however wide the sensor error."""
        model, boxes = self.design.model, self.boxes(self.inputs)[: self.design.model.steps + 1]
        slack = np.fmax(np.minimum(self.slack().lo, self.between), 0)
        claims: Json = {"steps": len(self.samples) - 1, "margins": margins(model, slack)}
        if len(self.samples) > model.steps:
            stages = Interval.evaluate(model.stage, boxes[:-1]).hi
            last = Interval.evaluate(model.terminal, boxes[-1:]).hi
            claims["cost"] = upper_sum(np.append(stages, last))
        return claims
