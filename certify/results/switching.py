"""A run's account of its choices: its controller, its policy and the costs that it compared.

Every input of a certified run is safe whichever was chosen, so none of this is the checker's
business. It is checked here so that a report does not repeat a false account.
"""

import numpy as np

from proofs_checks.feedback import FeedbackDesign
from proofs_checks.interval import Interval
from proofs_checks.lipschitz import LipschitzCover, LipschitzDesign
from proofs_checks.plans import Plan, Tube
from proofs_checks.rounding import Array
from proofs_checks.samples import Run
from proofs_checks.shapes import Json
from proofs_checks.verdict import require

DEFAULT_POLICY = 2
SIDES = ("cloud", "local")
TOO_LOW = "a worst-case cost is too low"


@np.errstate(all="ignore")
def require_true_account(run: Run) -> None:
    """For a run that the checker has certified. Raises `Unproved` at the first false statement."""
    design, actions = run.design, run.actions[: run.design.model.steps]
    if run.has_replans:  # no switch chose its inputs
        require(all("costs" not in a for a in run.actions), "it states the costs of no switch")
        return
    is_lipschitz = isinstance(design, LipschitzDesign)
    # A local controller under the feedback method still falls back on the cloud's law.
    barred = {"cloud": ("local", "failsafe"), "local": ("cloud",) if is_lipschitz else ()}
    controller = run.record["controller"]
    for k, action in enumerate(actions):
        cause = f"a {controller} run has a {action['source']} input"
        require(action["source"] not in barred.get(controller, ()), cause, k)
    if isinstance(design, LipschitzDesign):
        cover = LipschitzCover(design)
        for state, action in zip(run.states, actions, strict=False):
            _require_policy(cover, state, action, run.record)
            cover.accept(state, action)
    else:
        for k, (action, proved) in enumerate(zip(actions, worst_costs(run), strict=True)):
            for side, stated in action.get("costs", {}).items():
                require(stated is None or stated >= proved[side], TOO_LOW, k)


def allowed_cloud_tube(cover: LipschitzCover, state: Array, policy: int) -> Tube | None:
    """The cloud plan's tube from here, if it is safe and the policy lets the run follow it.

    Policy 1 returns to the cloud's plan whenever that is safe. Policy 2 does so only from within
    the plan's own tube, or with no constraint ahead.
    """
    tube, planned, k = cover.cloud_tube(state), cover.design.tube, cover.k
    if tube is None or planned is None:
        return None
    is_within = tube.radii[0] <= planned.radii[k]
    ahead = any(row.kind == "constraint" and row.last > k for row in cover.model.rows)
    return tube if policy == 1 or is_within or not ahead else None


def _require_policy(cover: LipschitzCover, state: Array, action: Json, record: Json) -> None:
    k, is_cloud = cover.k, action["source"] == "cloud"
    cloud = allowed_cloud_tube(cover, state, record.get("policy", DEFAULT_POLICY))
    require(cloud or not is_cloud, "the state has left the cloud's tube", k)
    local = None
    if "local_plan" in action:
        local = cover.local_tube(state, Plan.read(action["local_plan"], cover.model, k))
    if "costs" not in action:
        return
    stated = [np.inf if action["costs"][side] is None else action["costs"][side] for side in SIDES]
    for tube, cost in zip((cloud, local), stated, strict=True):
        require(cost >= (tube.cost_from(k) if tube else np.inf), TOO_LOW, k)
    cloud_wins = cloud is not None and stated[0] <= stated[1]
    follows = record["controller"] != "fused" or cloud_wins == is_cloud
    require(follows, "the decision is not the switching policy's", k)


@np.errstate(all="ignore")
def worst_costs(run: Run) -> list[dict[str, float]]:
    """For a feedback run: each step's cost under either input, plus the tube's from the next."""
    design, model = run.design, run.design.model
    assert isinstance(design, FeedbackDesign) and design.tube and design.plan
    count = min(len(run.inputs), model.steps)
    applied = run.boxes()[:count]
    law = design.plan.law(np.arange(count), Interval.point(run.states[:count]))
    if model.law:  # it was followed, as the checker has confirmed
        law = Interval.point(run.inputs[:count])
    law += Interval(-design.allowance.inputs, design.allowance.inputs)
    following = Interval(applied.lo.copy(), applied.hi.copy())
    following.lo[:, model.u], following.hi[:, model.u] = law.lo, law.hi
    tails = np.append(design.tube.costs, 0.0)
    for k in range(model.steps, 0, -1):
        tails[k] = np.nextafter(tails[k] + tails[k + 1], np.inf)
    ahead = Interval.point(tails[1 : count + 1])
    cloud, local = (
        (Interval.evaluate(model.stage, boxes)[:, 0] + ahead).hi for boxes in (following, applied)
    )
    local[[action["source"] != "local" for action in run.actions[:count]]] = np.inf
    if design.guarded.stop:  # the memory may leave the tube, where the cost to go is not known
        local[:] = np.inf
    pairs = np.nan_to_num([cloud, local], nan=np.inf, posinf=np.inf).T.tolist()
    return [dict(zip(SIDES, pair, strict=True)) for pair in pairs]
