"""Repeats the paper's three experiments, and writes paper.md and its images beside this file.

Usage: python docs/paper_experiments.py
"""

from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path

import numpy as np
from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

import certify
from certify.control.guarded_fusion import LinearMpc, law
from certify.control.simulator import simulate
from certify.problem.scenarios import make_scenario
from certify.support.files import write_atomically
from certify.symbolic.closed_forms import Growth
from certify.symbolic.plant import Plant

HERE = Path(__file__).parent
TIE = 1e-6  # actual costs-to-go closer than this are one choice
STYLES = [("#0072b2", "-"), ("#d55e00", "--"), ("#009e73", ":"), ("#cc79a7", "-."), ("0.4", "--")]


@dataclass(frozen=True)
class Trial:
    """Every controller on one start and one sequence of disturbances."""

    paths: dict  # controller: (states, inputs)
    costs: dict
    fused: certify.Result
    local: np.ndarray  # whether the fused run applied the local input, by step
    bounds: np.ndarray  # worst-case costs-to-go, by step: cloud, local
    actual: np.ndarray  # the same in hindsight; NaN where there was no local candidate

    @property
    def decisive(self):
        return np.abs(self.actual[:, 1] - self.actual[:, 0]) > TIE

    @property
    def local_is_best(self):
        return self.actual[:, 1] < self.actual[:, 0]


class Experiment:
    def __init__(self, example, runs, initial=None):
        self.example, self.design = example, certify.audit(example)
        self.plant, self.plan = Plant(self.design._finding.model), self.design._finding.design.plan
        self.lipschitz = self.design.problem.method == "lipschitz"
        modes = ("fused", "cloud", "local") if self.lipschitz else ("fused", "cloud")
        self.certified = {mode: certify.Controller(self.design, mode=mode) for mode in modes}
        self.uncertified = {} if self.lipschitz else self._without_guarantee()
        scenarios = (make_scenario(self.plant, "uniform", initial or {}, s) for s in range(runs))
        self.trials = [self._trial(scenario) for scenario in scenarios]

    def _without_guarantee(self):
        """Each entry makes a fresh policy. The first two are the paper's own baselines."""
        plan = self.plan
        origin = replace(plan, states=0 * plan.states, inputs=0 * plan.inputs)
        at_origin, along_plan = (LinearMpc(self.plant, about) for about in (origin, plan))
        return {
            "cloud, open loop": lambda: lambda k, x: plan.inputs[k],
            "local, linearised at the origin": lambda: self._unguarded(at_origin),
            "local, linearised along the plan": lambda: self._unguarded(along_plan),
        }

    def _unguarded(self, mpc):
        """The paper's fail-safe: when a solve fails, the last plan goes on."""
        inputs = np.tile(self.plant.rest, (self.plant.steps, 1))

        def policy(k, x):
            if (solved := mpc.solve(k, x, None, np.inf)) is not None:
                inputs[k:] = solved
            return inputs[k].copy()

        return policy

    def _follow(self, policy, start, scenario, first=0):
        states, inputs = [start], []
        for k in range(first, self.plant.steps):
            inputs.append(policy(k, states[-1]))
            states.append(self.plant.step(k, states[-1], inputs[-1], scenario.disturbances[k]))
        return np.array(states), np.array(inputs)

    def _trial(self, scenario):
        runs = {}
        for mode, controller in self.certified.items():
            controller.reset()
            runs[mode] = simulate(controller, self.plant, scenario)
            if runs[mode].verdict != certify.Verdict.CERTIFIED:
                raise SystemExit(f"{self.example}, {mode}: {runs[mode].reason}")
        paths = {mode: (run.states, run.inputs) for mode, run in runs.items()}
        for name, make in self.uncertified.items():
            paths[name] = self._follow(make(), scenario.start, scenario)
        fused = runs["fused"]
        actions = [sample["action"] for sample in fused.certificate["run"]["samples"][:-1]]
        return Trial(
            paths,
            {name: float(self.plant.cost(*path)) for name, path in paths.items()},
            fused,
            np.array([action["source"] != "cloud" for action in actions]),
            np.array([[a["costs"]["cloud"], a["costs"]["local"]] for a in actions], dtype=float),
            np.array(
                [self._hindsight(k, fused.states[k], a, scenario) for k, a in enumerate(actions)]
            ),
        )

    def _hindsight(self, first, state, action, scenario):
        """What each candidate plan would have cost from here, under the true disturbances."""

        def cost(inputs):
            def policy(k, x):
                given = k - first < len(inputs)
                return np.array(inputs[k - first]) if given else law(self.plan, k, x)

            return float(self.plant.cost(*self._follow(policy, state, scenario, first)))

        if "local_plan" in action:
            return cost([]), cost(action["local_plan"]["inputs"])
        return cost([]), cost([action["input"]]) if action["source"] == "local" else np.nan

    def figures(self):
        """By controller, a value for each trial."""
        return {
            name: {
                "error": np.array(
                    [np.linalg.norm(t.paths[name][0], axis=1).mean() for t in self.trials]
                ),
                "cost": np.array([trial.costs[name] for trial in self.trials]),
                "safe": sum(self._is_safe(*trial.paths[name]) for trial in self.trials),
                "certified": name in self.certified,
            }
            for name in self.trials[0].paths
        }

    def _is_safe(self, states, inputs):
        model = self.plant.model
        stated = model.active & [row.kind == "constraint" for row in model.rows]
        return bool((self.plant.along(model.slacks, states, inputs).value[stated] >= 0).all())

    def switching(self, count=None):
        trials = self.trials[:count]
        decisive = np.concatenate([trial.decisive for trial in trials])
        agrees = np.concatenate([trial.local == trial.local_is_best for trial in trials])
        gaps = np.concatenate([np.abs(np.diff(trial.actual)[:, 0]) for trial in trials])
        missed = gaps[decisive & ~agrees]
        return {
            "gap": np.median(missed) if missed.size else 0.0,
            "steps": len(decisive),
            "local": sum(int(trial.local.sum()) for trial in trials),
            "decisive": int(decisive.sum()),
            "matched": int((agrees & decisive).sum()),
        }

    def draw(self, shown):
        """The first trial: some states, the costs-to-go, and the switching sequence."""
        trial, names = self.trials[0], self.design.problem.states
        figure = Figure(figsize=(9, 5.6), layout="constrained")
        top, bottom = figure.subfigures(2, height_ratios=(1.15, 1))
        for axes, state in zip(top.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
            i = names.index(state)
            for (name, (states, _)), (colour, dash) in zip(
                trial.paths.items(), STYLES, strict=False
            ):
                axes.plot(states[:, i], dash, color=colour, label=name)
            if not self.lipschitz:  # a controller that diverges must not flatten the others
                low, high = trial.fused.states[:, i].min(), trial.fused.states[:, i].max()
                bottom_end, top_end = axes.get_ylim()
                axes.set_ylim(max(bottom_end, 2 * low - high), min(top_end, 2 * high - low))
            axes.set(xlabel="step", ylabel=state)
        top.legend(
            *axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
        )
        costs, switch = bottom.subplots(1, 2)
        for j, side in enumerate(("cloud", "local")):
            colour = STYLES[j + 1][0]
            costs.plot(trial.bounds[:, j], ("--", ":")[j], color=colour, label=f"{side}, bound")
            costs.plot(trial.actual[:, j], ("-", ".")[j], color=colour, label=f"{side}, actual")
        costs.set(xlabel="step", ylabel="cost-to-go")
        costs.legend(frameon=False)
        steps = np.arange(len(trial.local))
        switch.step(steps, trial.local, where="mid", color=STYLES[0][0], label="applied")
        best = np.where(trial.decisive, trial.local_is_best, np.nan)
        switch.plot(steps, best, "o", color="0.2", fillstyle="none", label="best in hindsight")
        switch.set(xlabel="step", yticks=[0, 1], yticklabels=["cloud", "local"], ylim=(-0.2, 1.5))
        switch.legend(frameon=False, ncols=2, loc="upper center")
        _save_small(figure, HERE / "images" / f"paper-{self.example}.png")


def _save_small(figure, path):
    from PIL import Image  # comes with Matplotlib

    full, small = BytesIO(), BytesIO()
    figure.savefig(full, format="png", dpi=100)
    image = Image.open(full).convert("RGB").quantize(128, dither=Image.Dither.NONE)
    image.save(small, "png", optimize=True)
    write_atomically(path, small.getvalue())


def tightened_sets(first):
    """Example 1's terminal bounds at step 0, for the cloud's plan and for the local one."""
    design, limit = first.design._finding.design, 2.5
    local = first.trials[0].fused.certificate["run"]["samples"][0]["action"]["local_plan"]
    constants, xi = Growth(design.constants).upper, 0.0
    for (x,), (u,) in zip(local["states"], local["inputs"], strict=False):
        push = constants["L_f"] * abs(x) + constants["M_f"] * abs(u) + constants["omega"]
        xi = (constants["a"] + constants["L_f"]) * xi + push
    return {"cloud": limit - design.tube.radii[-1], "local": limit - xi}


def main():
    with np.errstate(all="ignore"):
        first = Experiment("first_order", 100, {"x": -10})
        pendulum, vehicle = Experiment("pendulum", 10), Experiment("vehicle", 10)
    first.draw(["x"])
    pendulum.draw(["z", "theta"])
    vehicle.draw(["ex", "ey"])
    templates = Environment(undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True)
    templates.filters["digits"] = lambda value, places=4: f"{value:.{places}f}"
    page = templates.from_string((HERE / "paper.md.jinja").read_text(encoding="utf-8"))
    text = page.render(first=first, pendulum=pendulum, vehicle=vehicle, sets=tightened_sets(first))
    print(write_atomically(HERE / "paper.md", text))


if __name__ == "__main__":
    main()
