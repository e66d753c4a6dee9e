"""Violations that the adversary found, put to the checker as counterexamples."""

from collections.abc import Iterator

import numpy as np

from certify.design.adversary import Trajectories
from certify.problem.scenarios import Scenario
from certify.symbolic.plant import Plant
from proofs_checks.counterexamples import check_counterexample
from proofs_checks.model import Model
from proofs_checks.plans import Plan
from proofs_checks.problem import check_problem
from proofs_checks.shapes import Json
from proofs_checks.verdict import Unproved

MOST_TRIED = 12


def confirmed_counterexample(
    model: Model, found: list[Trajectories], plan: Plan | None
) -> Json | None:
    """One against the task if any is confirmed; else one against `plan`, if a plan is given."""
    task = check_problem(model.problem)
    plan = plan and plan.on_first(len(task.x))
    candidates = sorted(_violations(model, found), key=lambda candidate: candidate[0])
    tried = [
        record
        for _, record in candidates[: MOST_TRIED // 2]
        + candidates[MOST_TRIED // 2 :][-MOST_TRIED // 2 :]
    ]
    for refutes in ("task", "plan") if plan and model.u and not model.law else ("task",):
        is_sensed = refutes == "plan" or model.law
        for record in tried:
            record = {"refutes": refutes} | {
                key: v for key, v in record.items() if key != "errors" or is_sensed
            }
            record |= {"substeps": _substeps(model)} if model.continuous else {}
            try:
                check_counterexample(task, record, plan)
            except Unproved:
                continue
            return record
    return None


def _substeps(model: Model) -> int:
    """Fine enough for a violation between samples to last a whole substep."""
    assert model.rate
    affordable = 2e4 / (model.steps * len(model.rate.nodes))
    return int(
        min(
            max(
                4 * Plant(model).first_substeps,
                4 * 2 ** int(np.log2(np.clip(affordable / 4, 1, 16))),
            ),
            512,
        )
    )


def _violations(
    model: Model, found: list[Trajectories]
) -> Iterator[tuple[tuple[bool, int, float], Json]]:
    """For each row, the worst trajectory at the first step that it breaks and at its worst step."""
    slacks = [np.where(np.isnan(batch.slack), np.inf, batch.slack) for batch in found]
    least = np.array([slack.min(axis=0) for slack in slacks])
    rounding = 1e-9 * np.abs(np.nan_to_num(least, posinf=0, neginf=0)).max(axis=(0, 1))
    for i, row in enumerate(model.rows):
        worst = least[:, :, i].min(axis=0)
        worst[1:] += max(rounding[i], 1e-13)  # after step 0, a miss this small is only rounding
        if not row.required or not (worst < 0).any():
            continue
        for step in {int((worst < 0).argmax()), int(worst.argmin())}:
            batch = int(least[:, step, i].argmin())
            which, scenarios = slacks[batch][:, step, i].argmin(), found[batch].scenarios
            scenario = Scenario(*(part[which] for part in vars(scenarios).values()))
            rank = (row.kind == "input", step, float(worst[step]))
            yield rank, record_of(model, scenario, row.name, step)


def record_of(model: Model, scenario: Scenario, constraint: str, step: int) -> Json:
    """A scenario as a counterexample, but for what it refutes."""
    own, earlier = len(model.own), len(model.memory.inputs)
    record = {
        "constraint": constraint,
        "step": step,
        "start": scenario.start[:own].tolist(),
        "disturbances": scenario.disturbances[: model.delay + step + 1].tolist(),
        "errors": scenario.errors[: step + 1, model.measured].tolist(),
    }
    return record | ({"memory": scenario.start[own : own + earlier].tolist()} if earlier else {})
