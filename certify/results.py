"""Results: a certificate together with what the kernel made of it."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import certify  # its names load on use, so a check does not wait for the problem reader
from certify.control.journal import MARK, read_journal
from certify.files import write_atomically
from certify.problem.decoding import read_bytes
from certify.problem.warnings import warnings_about
from certify.switching import require_true_account, worst_costs
from certify.symbolic import floats
from proofs_checks import check as kernel
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.plans import margins
from proofs_checks.problem import fingerprint
from proofs_checks.rounding import Array
from proofs_checks.schema import FORMAT, VERSION
from proofs_checks.shapes import MAX_BYTES, Json, parse_json
from proofs_checks.statement import assumptions
from proofs_checks.verdict import BadInput, Unproved, Verdict, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from certify.problem.problem import Problem, ProblemLike

CertificateLike = Mapping[str, Any] | str | os.PathLike[str]


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What `audit`, `run`, `check` and a controller's `finish` return.

    Every figure is recomputed.
    """

    certificate: dict[str, Any]
    """The certificate, as JSON values."""
    _finding: kernel.Finding
    step_seconds: tuple[float, ...] = ()
    """For a run made in this process, the controller's time at each step."""

    @property
    def verdict(self) -> Verdict:
        """The kernel's verdict."""
        return self._finding.verdict

    @property
    def reason(self) -> str:
        """The kernel's claim, or why there is none."""
        return self._finding.reason

    @property
    def kind(self) -> str:
        """`"design"`, `"run"` or `"counterexample"`."""
        return next((key for key in ("counterexample", "run") if key in self.certificate), "design")

    @property
    def problem(self) -> "Problem":
        """The problem that the certificate states."""
        return certify.Problem(self.certificate["problem"])

    @property
    def assumptions(self) -> list[str]:
        """What the verdict rests on."""
        return assumptions(self._finding.model)

    @property
    def warnings(self) -> list[str]:
        """What the problem says that is legal, but probably not meant. No verdict rests on it."""
        noted = self.certificate.get("notes", {}).get("warnings", "").splitlines()
        return [*map(printable, noted), *warnings_about(self._finding.model)]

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
    def cost(self) -> float | None:
        """The cost of this run, or for a design of its nominal plan."""
        model, (states, inputs, w) = self._finding.model, self._trajectory
        if len(states) <= model.steps:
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
        """By step, then state: this run's true states, or the nominal plan's."""
        return self._trajectory[0]

    @property
    def inputs(self) -> Array:
        """By step, then input."""
        return self._trajectory[1]

    @cached_property
    def _trajectory(self) -> tuple[Array, Array, Array]:
        model, run, design = self._finding.model, self._finding.run, self._finding.design
        calm = np.array(model.disturbances.middle, dtype=float)
        if run is not None:
            states = [
                s["true_state"] if len(s.get("true_state", ())) == len(model.x) else s["state"]
                for s in run.samples
            ]
            w = [
                s["disturbance"] if len(s.get("disturbance", ())) == len(calm) > 0 else calm
                for s in run.samples[1:]
            ]
            return (
                np.reshape(states, run.states.shape).astype(float),
                run.inputs,
                np.reshape(w, (len(w), len(calm))),
            )
        if design and design.plan:
            return (
                design.plan.states.copy(),
                design.plan.inputs.copy(),
                np.tile(calm, (model.steps, 1)),
            )
        return np.zeros((0, len(model.x))), np.zeros((0, len(model.u))), np.zeros((0, len(calm)))

    def _realised_margins(self) -> dict[str, float]:
        """On the recorded true states, where the proved ones allow for all of the sensor error."""
        model, (states, inputs, w) = self._finding.model, self._trajectory
        if model.continuous or self.verdict != Verdict.CERTIFIED:
            return self.margins
        steps, calm = np.arange(len(states)), np.array(model.disturbances.middle, dtype=float)
        applies = np.array(
            [model.rows_at(k) & ((k < len(inputs)) | ~model.controlled) for k in steps.tolist()]
        )
        u, w = (
            np.vstack([inputs, np.zeros(len(model.u))])[steps],
            np.vstack([w, w[-1:] if len(w) else calm]),
        )
        slack = floats.evaluate(
            model.slacks, states, u, w, model.clocks.lo[steps.clip(max=model.steps)]
        )
        reached = margins(model, np.where(applies, slack, np.inf))
        return {name: max(proved, reached[name]) for name, proved in self.margins.items()}

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints. A figure that is not finite becomes None."""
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
        design, run = self._finding.design, self._finding.run
        if run is not None:
            sources = [action["source"] for action in run.actions]
            trajectory = {
                "states": self.states,
                "inputs": self.inputs,
                "disturbances": self._trajectory[2],
                "source": sources,
            }
            found |= {
                "margins": self._realised_margins(),
                "proved_margins": self.margins,
                "cost": self.cost,
                "trajectory": trajectory | {"measurements": run.states},
                "step_seconds": self.step_seconds,
            }
        else:
            plan, tube = design and design.plan, design and design.tube
            found["cloud_margins"] = self.cloud_margins
            found["plan"] = plan and {
                "states": plan.states,
                "inputs": plan.inputs,
                "gains": plan.gains,
            }
            found["tube"] = tube and {"lower": tube.states.lo, "upper": tube.states.hi}
            if design and design.hold:
                held = design.hold.hull
                found["hold"] = {
                    "period": design.hold.period,
                    "lower": held.lo,
                    "upper": held.hi,
                }
            found["cost"] = {"nominal": self.cost, "worst_case": self.worst_case_cost}
        if note := self.certificate.get("notes", {}).get("cloud"):
            found["cloud"] = note
        if self.kind == "counterexample" and not self._finding.rejected:
            found["counterexample"] = self.certificate["counterexample"]
        return dict(plain(found))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Writes the certificate."""
        sections = (
            f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
            for key, value in self.certificate.items()
        )
        return write_atomically(Path(path), "{\n" + ",\n".join(sections) + "\n}\n")

    def plot(self) -> "Figure":
        """States and inputs against their limits, with the tube, as a Matplotlib figure."""
        from certify.reporting import notebook

        return notebook.plot(self)

    def to_pandas(self) -> Any:
        """A `DataFrame` with a row for each step."""
        from certify.reporting import notebook

        return notebook.to_pandas(self)

    def _repr_html_(self) -> str:
        from certify.reporting import notebook

        return notebook.to_html(self)

    def __repr__(self) -> str:
        return f"<Result {self.verdict}: {self.reason}>"


def plain(value: Any) -> Any:
    """Values that strict JSON can hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def loosened(figure: float, side: int) -> float | None:
    """A bound moved a little outward, so that another platform's last digits still confirm it."""
    if not abs(figure) < 1e300:
        return None if figure * side > 0 or np.isinf(figure) else figure
    moved = figure + side * (1e-9 * abs(figure) + 1e-12) if figure else figure
    return float(max(moved, 0.0) if figure >= 0 else moved)


def with_warnings_of(problem: "Problem", result: Result) -> Result:
    """Notes what only the problem's file showed, so that a report made later can show it too."""
    result.certificate["notes"] |= problem._notes
    return result


def draft(problem: Json, sections: Json) -> Json:
    """A certificate that claims nothing yet."""
    notes = {"made_by": f"certify {certify.__version__}"} | sections.get("notes", {})
    header = {"format": FORMAT, "version": VERSION, "verdict": "inconclusive", "claims": {}}
    return (
        header
        | {"problem_sha256": fingerprint(problem), "problem": problem}
        | sections
        | {"notes": notes}
    )


def issue(problem: Json, sections: Json, step_seconds: tuple[float, ...] = ()) -> Result:
    """Puts evidence to the kernel, and writes its verdict and its figures into the certificate."""
    return _sealed(draft(problem, sections), step_seconds)


def _sealed(certificate: Json, step_seconds: tuple[float, ...] = ()) -> Result:
    finding = kernel.examine(certificate)
    certificate["verdict"], certificate["claims"] = finding.verdict.value, {}
    for key, figure in finding.claims.items() if finding.verdict == Verdict.CERTIFIED else ():
        if key == "constants":
            figure = {
                name: [loosened(lo, -1), loosened(hi, 1)] for name, (lo, hi) in figure.items()
            }
        elif key != "steps":
            figure = (
                loosened(figure, 1)
                if key == "cost"
                else {name: loosened(m, -1) for name, m in figure.items()}
            )
        certificate["claims"][key] = figure
    is_certified = finding.verdict == Verdict.CERTIFIED
    if is_certified and finding.run and isinstance(finding.design, FeedbackDesign):
        for sample, costs in zip(finding.run.samples, worst_costs(finding.run), strict=False):
            sample["action"] = sample["action"] | {
                "costs": {side: loosened(c, 1) for side, c in costs.items()}
            }
    return Result(certificate, finding, step_seconds)


def _checked(certificate: Json, problem: Json | None) -> Result:
    finding = kernel.check(certificate, problem)
    if finding.verdict == Verdict.CERTIFIED and finding.run:
        try:
            require_true_account(finding.run)
        except Unproved as failure:
            finding = finding.rejecting(f"it says certified, but {failure}")
    return Result(certificate, finding)


def check(certificate: CertificateLike, *, problem: "ProblemLike | None" = None) -> Result:
    """Re-checks a certificate, or a controller's journal.

    With `problem`, it must be about that one.
    """
    about = None if problem is None else certify.load(problem)._data
    if isinstance(certificate, Mapping):
        return _checked(dict(certificate), about)
    data = read_bytes(Path(certificate), limit=MAX_BYTES)
    try:
        document = (
            _sealed(read_journal(data)).certificate if data.startswith(MARK) else parse_json(data)
        )
        return _checked(document, about)
    except BadInput as error:
        raise BadInput(
            error.cause, ", ".join(filter(None, [os.fspath(certificate), error.place]))
        ) from None
