"""Many seeded runs: every certificate checks, and the guard costs next to nothing."""

from functools import cache
from pathlib import Path

import numpy as np

import certify
from certify.control.guarded_fusion import LinearMpc, law
from certify.control.simulator import simulate
from certify.problem.scenarios import Scenario, draw
from certify.symbolic.plant import Plant
from tests.benchmarks.running import pool
from tests.benchmarks.tables import Row, counted, measured
from tests.benchmarks.trajectories import breaks_limits, cost_of


class Loops:
    """One design's controllers, built once in each worker."""

    def __init__(self, certificate: Path) -> None:
        design = certify.check(certificate)
        self.plant, self.plan = Plant(design._finding.model), design._finding.design.plan
        self.fused = certify.Controller(design)
        if design.problem.method == "feedback":
            self.mpc = LinearMpc(self.plant, self.plan)

    def fused_run(self, scenario: Scenario) -> tuple[bool, bool, float]:
        """Whether the kernel certifies the run, whether it breaks a limit in floats, its cost."""
        self.fused.reset()
        run = simulate(self.fused, self.plant, scenario)
        broken = breaks_limits(self.plant, run.states, run.inputs, scenario)
        return run.verdict == "certified", broken, run.cost

    def cost_under(self, control, scenario: Scenario) -> float:
        states, inputs = [scenario.start], []
        for k, w in enumerate(scenario.disturbances[:-1]):
            inputs.append(control(k, states[-1]))
            states.append(self.plant.step(k, states[-1], inputs[-1], w))
        return cost_of(self.plant, np.array(states), np.array(inputs), scenario)

    def cloud(self, k: int, state: np.ndarray) -> np.ndarray:
        return law(self.plan, k, state)

    def unguarded(self, k: int, state: np.ndarray) -> np.ndarray:
        inputs = self.mpc.solve(k, state, None, np.inf)
        return self.plant.inputs.clip(self.cloud(k, state) if inputs is None else inputs[0])


loops_of = cache(Loops)


def compared(certificate: Path, seed: int) -> tuple:
    loops = loops_of(certificate)
    scenario = draw(loops.plant, "uniform", np.random.default_rng(seed))
    others = (loops.cost_under(control, scenario) for control in (loops.cloud, loops.unguarded))
    return (*loops.fused_run(scenario), *others)


def stressed(certificate: Path, seed: int) -> tuple:
    loops, kind = loops_of(certificate), "vertex" if seed % 2 else "uniform"
    return loops.fused_run(draw(loops.plant, kind, np.random.default_rng(seed)))


def cost_rows(name: str, fused, cloud, unguarded) -> list[Row]:
    def over(label, other, **target):
        what, of_means = f"{name}: mean cost, fused over {label}", fused.mean() / other.mean()
        return measured(what, fused / other, centre=lambda _: of_means, digits=5, **target)

    costs = {"fused": fused, "cloud": cloud, "unguarded": unguarded}
    return [
        *(
            measured(f"{name}: mean cost, {k}", v, centre=np.mean, digits=4)
            for k, v in costs.items()
        ),
        over("cloud", cloud, under=1),
        over("unguarded", unguarded, at_most=1.02),
    ]


def measure(folder: Path, quick: bool) -> list[Row]:
    rows = []
    with pool() as workers:
        for name, run, count in (
            ("pendulum", compared, 200),
            ("vehicle", compared, 200),
            ("first_order", stressed, 1000),
        ):
            count //= 25 if quick else 1
            certificate = certify.audit(name).save(folder / f"{name}.json")
            found = workers.map(run, [certificate] * count, range(count), chunksize=4)
            certified, broken, *costs = np.array(list(found), dtype=float).T
            rows += [
                counted(f"{name}: runs certified", int(certified.sum()), count, wanted=count),
                counted(f"{name}: runs that break a limit", int(broken.sum()), count, wanted=0),
                *(cost_rows(name, *costs) if run is compared else ()),
            ]
    return rows
