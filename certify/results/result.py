"""Results: a certificate together with what the checker made of it."""

import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from certify.problem.warnings import warnings_about
from certify.results.labelling import labels_of, units_of_columns
from certify.results.terms import unmeasured
from certify.results.tolerance import tolerance_warnings
from certify.support.files import write_atomically
from certify.support.json_values import plain
from certify.symbolic import floats
from certify.symbolic.model_error import integration_error_of
from proofs_checks import check as checker
from proofs_checks.method import Design
from proofs_checks.plans import margins
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json
from proofs_checks.verdict import Verdict, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from certify.problem.problem import Problem


class Trajectory(NamedTuple):
    """Each array is by step, then signal. The states have the memory after the plant's own."""

    states: Array
    inputs: Array
    disturbances: Array


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What `audit`, `run`, `check` and a controller's `finish` return.

    The checker has recomputed every figure.

    Examples
    --------
    >>> import certify
    >>> result = certify.audit("double_integrator")
    >>> result.verdict == "certified", result.kind, result.states.shape
    (True, 'design', (10, 2))
    """

    certificate: dict[str, Any]
    """The certificate, as JSON values."""
    _finding: checker.Finding
    step_seconds: tuple[float, ...] = ()
    """For a run made in this process, the controller's time at each step."""

    @property
    def verdict(self) -> Verdict:
        """The checker's verdict."""
        return self._finding.verdict

    @property
    def reason(self) -> str:
        """The checker's claim, or why there is none."""
        return self._finding.reason

    @property
    def kind(self) -> str:
        """`"design"`, `"run"` or `"counterexample"`."""
        return next((key for key in ("counterexample", "run") if key in self.certificate), "design")

    @property
    def problem(self) -> "Problem":
        """The problem that the certificate states."""
        from certify.problem.problem import Problem  # a plain check does not wait for the reader

        return Problem(self.certificate["problem"])

    @property
    def assumptions(self) -> list[str]:
        """What the verdict rests on."""
        return self._finding.assumptions

    @property
    def warnings(self) -> list[str]:
        """What is legal but probably not meant, or not covered. No verdict rests on it."""
        noted = self.certificate.get("notes", {}).get("warnings", "").splitlines()
        design = self._finding.design
        of_design = tolerance_warnings(design) if design and not self._finding.rejected else ()
        return [*map(printable, noted), *warnings_about(self._finding.model), *of_design]

    @property
    def advice(self) -> list[str]:
        """What went wrong and what to try.

        It comes from the planner, and is no part of the proof.
        """
        stands = self.verdict != Verdict.CERTIFIED and not self._finding.rejected
        return (
            str(self.certificate.get("notes", {}).get("advice", "")).splitlines() if stands else []
        )

    def _claim(self, key: str, default: Any) -> Any:
        return (
            self._finding.claims.get(key, default) if self.verdict == Verdict.CERTIFIED else default
        )

    @property
    def margins(self) -> dict[str, float]:
        """Each constraint's proved least slack: under the fused controller, or in this run."""
        return dict(self._claim("margins", {}))

    @property
    def cloud_margins(self) -> dict[str, float]:
        """For a design, the same under the cloud's plan alone."""
        return dict(self._claim("cloud_margins", {}))

    @property
    def stretches(self) -> list[dict[str, Any]]:
        """Of a run: from step `first` to step `last`, whether it is `certified`, or the `cause`."""
        run = None if self._finding.rejected else self._finding.run
        return [
            {"first": s.first, "last": s.last, "certified": s.cause is None, "cause": s.cause}
            for s in (run.stretches if run else [])
        ]

    @property
    def tolerance(self) -> Array:
        """By state, how far each next state may be from the model's map. It is assumed."""
        model, design = self._finding.model, self._finding.design
        if design is None:
            return np.array([model.stated_tolerance.get(i, 0) for i in model.own], dtype=float)
        return np.asarray(
            np.maximum(design.allowance.tolerance, design.allowance.states)[model.own]
        )

    @property
    def integration_error(self) -> Array:
        """By state, how far that map is from the `[ode]` over the tube. It is an estimate."""
        model, design = self._finding.model, self._finding.design
        errors = integration_error_of(design) if design else np.full(len(model.x), np.nan)
        return np.asarray(errors[model.own])

    @property
    def cost(self) -> float | None:
        """The cost of this run, or for a design of its nominal plan."""
        model, (states, inputs, w) = self._finding.model, self._trajectory
        if len(states) <= model.steps or (self._finding.run and self._finding.run.first):
            return None
        states, inputs, w = states[: model.steps + 1], inputs[: model.steps], w[: model.steps]
        inputs, w = np.vstack([inputs, inputs[-1:]]), np.vstack([w, w[-1:]])
        stages, last = (
            floats.evaluate(tape, states, inputs, w, model.clocks.lo)
            for tape in (model.stage, model.terminal)
        )
        return float(stages[:-1].sum() + last[-1, 0])

    @property
    def worst_case_cost(self) -> float | None:
        """A proved bound on the cost: of the cloud's plan, or of this run."""
        bound: float | None = self._claim("cost", None)
        return bound

    @property
    def states(self) -> Array:
        """By step, then state: this run's, or the nominal plan's.

        Where a real plant has no sensor, they explain its measurements, and need not be true.
        """
        return np.asarray(self._trajectory.states[:, self._finding.model.own])

    @property
    def inputs(self) -> Array:
        """By step, then input."""
        return np.asarray(self._trajectory.inputs[:, self._finding.model.own_u])

    @cached_property
    def _trajectory(self) -> Trajectory:
        return trajectory_of(self._finding)

    def _realised_margins(self) -> dict[str, float]:
        """On the recorded true states, where the proved ones allow for all of the sensor error."""
        model, (states, inputs, w) = self._finding.model, self._trajectory
        if model.continuous or self._finding.of_pieces or self.verdict != Verdict.CERTIFIED:
            return self.margins
        steps, calm = np.arange(len(states)), np.array(model.disturbances.middle, dtype=float)
        first = self._finding.run.first if self._finding.run else 0
        applies = np.array(
            [
                model.rows_at(first + j) & ((j < len(inputs)) | ~model.controlled)
                for j in steps.tolist()
            ]
        )
        u, w = (
            np.vstack([inputs, np.zeros(len(model.u))])[steps],
            np.vstack([w, w[-1:] if len(w) else calm]),
        )
        slack = floats.evaluate(
            model.slacks, states, u, w, model.clocks.lo[(first + steps).clip(max=model.steps)]
        )
        reached = margins(model, np.where(applies, slack, np.inf))
        return {name: max(proved, reached[name]) for name, proved in self.margins.items()}

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints.

        Returns
        -------
        dict
            JSON values. A figure that is not finite becomes None. The keys `units` and `about` are
            there if the problem has them.

        Examples
        --------
        >>> import certify
        >>> certify.audit("double_integrator").to_dict()["verdict"]
        'certified'
        """
        found: Json = {
            "verdict": self.verdict.value,
            "reason": " ".join([self.reason + ".", *self.advice]) if self.advice else self.reason,
        }
        found |= {
            "kind": self.kind,
            "time": self.certificate["problem"].get("time", "sampled"),
            "assumptions": self.assumptions,
            "warnings": self.warnings,
            "margins": self.margins,
        }
        run, measured = self._finding.run, self._finding.model.measured
        found |= {"tolerance": self.tolerance, "integration_error": self.integration_error}
        if run is not None:
            sources = [action["source"] for action in run.actions]
            trajectory = {
                "states": self.states,
                "inputs": self.inputs,
                "disturbances": self._trajectory.disturbances,
                "source": sources,
            }
            found |= {
                "margins": self._realised_margins(),
                "proved_margins": self.margins,
                "cost": self.cost,
                "trajectory": trajectory | {"measurements": run.states[:, measured]},
                "unmeasured": unmeasured(self._finding.model),
                "step_seconds": self.step_seconds,
                "first_step": run.first,
                "stretches": self.stretches,
            }
        else:
            found |= {"cloud_margins": self.cloud_margins} | _design_as_json(self._finding.design)
            found["cost"] = {"nominal": self.cost, "worst_case": self.worst_case_cost}
        if note := self.certificate.get("notes", {}).get("cloud"):
            found["cloud"] = note
        if self.kind == "counterexample" and not self._finding.rejected:
            found["counterexample"] = self.certificate["counterexample"]
        return dict(plain(found)) | labels_of(self.certificate["problem"])

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Writes the certificate, whole or not at all.

        Parameters
        ----------
        path
            The file. Its folder is made if need be, and an older file is replaced.

        Returns
        -------
        pathlib.Path
            The file that was written.

        Raises
        ------
        BadInput
            If it cannot be written.

        Examples
        --------
        >>> import certify
        >>> path = certify.audit("double_integrator").save("design.json")
        >>> print(certify.check(path).verdict)
        certified
        """
        return write_atomically(Path(path), text_of(self.certificate))

    def plot(self) -> "Figure":
        """Draws the states and the inputs against their limits, with the tube.

        Returns
        -------
        matplotlib.figure.Figure
            With a panel for each state, then each input. `pyplot.show()` shows it.

        Examples
        --------
        >>> import certify
        >>> certify.audit("double_integrator").plot().savefig("tube.svg")
        """
        from certify.reporting import notebook

        return notebook.plot(self)

    def to_pandas(self) -> Any:
        """The trajectory as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each step. States and inputs have their own names, and what is derived has a
            dot, as in `x.lower` or `arrive.slack`. `attrs["units"]` maps a column to its unit.

        Examples
        --------
        >>> import certify
        >>> table = certify.audit("double_integrator").to_pandas()
        >>> list(table.columns[:4])
        ['position', 'speed', 'u', 'position.lower']
        """
        from certify.reporting import notebook

        frame = notebook.to_pandas(self)
        frame.attrs["units"] = units_of_columns(self.certificate["problem"], frame.columns)
        return frame

    def _repr_html_(self) -> str:
        from certify.reporting import notebook

        return notebook.to_html(self)

    def __repr__(self) -> str:
        return f"<Result {self.verdict}: {self.reason}>"


def _design_as_json(design: Design | None) -> Json:
    """Arrays by state have the plant's own. A law's part on the memory stands apart."""
    found: Json = {"plan": None, "tube": None}
    if design is None:
        return found
    model, own, plan, tube = design.model, design.model.own, design.plan, design.tube
    if plan:
        inputs, gains = plan.inputs[:, model.own_u], plan.gains[:, model.own_u]
        found["plan"] = {"states": plan.states[:, own], "inputs": inputs, "gains": gains[..., own]}
        if rest := model.x[len(own) : len(model.x) - model.memory.constants]:
            names = [model.states.names[i] for i in rest]
            values, gains = plan.states[:, rest], gains[..., rest]
            found["plan"]["memory"] = {"names": names, "values": values, "gains": gains}
    if tube:
        found["tube"] = {"lower": tube.states.lo[:, own], "upper": tube.states.hi[:, own]}
    if design.hold:
        held = design.hold.hull[own]
        found["hold"] = {"period": design.hold.period, "lower": held.lo, "upper": held.hi}
    return found


class NotCertified(Exception):
    """There is no safe plan to start from. `result` says why, and no input has been applied."""

    def __init__(self, result: Result) -> None:
        super().__init__(f"{result.verdict}: {result.reason}")
        self.result = result


def text_of(certificate: Json) -> str:
    """As it is saved, with a line for each section."""
    sections = (
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in certificate.items()
    )
    return "{\n" + ",\n".join(sections) + "\n}\n"


def finding_of(result: Result) -> checker.Finding:
    """All that the checker worked out. It is for certify's own use, and no part of the API."""
    return result._finding


def trajectory_of(finding: checker.Finding) -> Trajectory:
    """A run's, with its true states and disturbances where it recorded them, or else the plan's."""
    model, run, design = finding.model, finding.run, finding.design
    calm = np.array(model.disturbances.middle, dtype=float)
    if run is not None:
        states = [
            s["true_state"] if len(s.get("true_state", ())) == len(model.x) else measured
            for s, measured in zip(run.samples, run.states, strict=True)
        ]
        w = [
            s["disturbance"] if len(s.get("disturbance", ())) == len(calm) > 0 else calm
            for s in run.samples[1:]
        ]
        found = Trajectory(
            np.reshape(states, run.states.shape).astype(float),
            run.inputs,
            np.reshape(w, (len(w), len(calm))),
        )
        if count := int(model.memory.is_constant.sum()):
            found.disturbances[:, -count:] = found.states[:-1, -count:]
        return found
    if design and design.plan:
        plan = design.plan
        return Trajectory(plan.states.copy(), plan.inputs.copy(), np.tile(calm, (model.steps, 1)))
    return Trajectory(
        np.zeros((0, len(model.x))), np.zeros((0, len(model.u))), np.zeros((0, len(calm)))
    )
