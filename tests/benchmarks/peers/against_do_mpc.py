"""Our fused controller and do-mpc, on the same seeded scenarios."""

from dataclasses import asdict
from pathlib import Path
from time import perf_counter

import numpy as np

import certify
from certify.problem.scenarios import Scenario, draw
from certify.symbolic.plant import Plant
from tests.benchmarks.peers.environment import ask
from tests.benchmarks.peers.export import exported, state_bounds
from tests.benchmarks.tables import Row, counted, details, measured, number
from tests.benchmarks.trajectories import cost_of, least_slack

SMOOTHING = 0.1  # less makes IPOPT slower at no gain in cost, and more raises the cost
TOLERANCE = 1e-6  # a smaller miss of a constraint is the solver's tolerance, not a violation


def variants(steps: int, runs: int, robust_runs: int) -> dict[str, dict]:
    return {
        "nominal": {"robust": False, "tuned": False, "stride": steps, "runs": runs},
        "nominal, tuned": {"robust": False, "tuned": True, "stride": steps // 6, "runs": runs},
        "multi-stage": {"robust": True, "tuned": True, "stride": steps // 2, "runs": robust_runs},
    }


def our_run(controller: certify.Controller, plant: Plant, scenario: Scenario) -> dict:
    """As a user calls it: measurements in, inputs out, and the clock outside."""
    controller.reset()
    run = {"states": [scenario.start], "inputs": [], "seconds": [], "solved": []}
    for k, w in enumerate(scenario.disturbances[:-1]):
        began = perf_counter()
        decision = controller.step(run["states"][-1])
        run["seconds"].append(perf_counter() - began)
        run["inputs"].append(decision.input)
        run["solved"].append(decision.source == "local")
        run["states"].append(plant.step(k, run["states"][-1], decision.input, w))
    return run | {"certified": controller.finish(run["states"][-1]).verdict == "certified"}


def judged(plant: Plant, runs: list[dict], scenarios: list[Scenario]) -> dict[str, np.ndarray]:
    """Figures for each run, all from our model and the problem's own, unsmoothed cost."""
    figures = []
    for run, scenario in zip(runs, scenarios, strict=False):
        states, inputs = np.array(run["states"]), np.array(run["inputs"])
        ours = [plant.step(k, states[k], u, scenario.disturbances[k]) for k, u in enumerate(inputs)]
        np.testing.assert_allclose(states, [scenario.start, *ours], atol=1e-9, equal_nan=False)
        figures.append(
            {
                "median": 1e3 * np.median(run["seconds"]),
                "worst": 1e3 * max(run["seconds"]),
                "cost": cost_of(plant, states, inputs, scenario),
                "miss": -least_slack(plant, states, inputs, scenario),
                "solved": sum(run["solved"]),
            }
        )
    return {key: np.array([one[key] for one in figures]) for key in figures[0]}


def own_rows(label: str, found: dict, deadline: float | None = None) -> list[Row]:
    misses = found["miss"][found["miss"] > TOLERANCE]
    violations = f"{misses.size} of {found['miss'].size}"
    violations += f", by up to {number(misses.max(), 2)}" if misses.size else ""
    return [
        measured(f"{label}: median step", found["median"], "ms"),
        measured(f"{label}: worst step", found["worst"], "ms", centre=np.max, at_most=deadline),
        measured(f"{label}: mean cost", found["cost"], centre=np.mean, digits=4),
        Row(f"{label}: runs with a violation", violations),
    ]


def compare(name: str, folder: Path, runs: int, robust_runs: int) -> list[Row]:
    design = certify.audit(name)
    plant = Plant(design._finding.model)
    scenarios = [
        draw(plant, "uniform" if seed % 2 else "vertex", np.random.default_rng(seed))
        for seed in range(runs)
    ]
    controller = certify.Controller(design)
    our_runs = [our_run(controller, plant, scenario) for scenario in scenarios]
    ours, certified = judged(plant, our_runs, scenarios), sum(r["certified"] for r in our_runs)
    rows = [
        *own_rows(f"**{name}, certify**", ours, deadline=1e3 * float(plant.model.dt)),
        *details(
            counted(f"Runs certified ({name})", certified, runs, wanted=runs),
            counted("Steps with a local input", ours["solved"].sum(), runs * plant.steps),
        ),
    ]
    path = state_bounds(plant, 1)
    assert all((state_bounds(plant, k) == path).all() for k in range(1, plant.steps))
    job = exported(plant, folder, SMOOTHING) | {
        "plan": {"states": design.states, "inputs": design.inputs},
        "input_scale": plant.input_scale,
        "path_bounds": path,
        "final_bounds": state_bounds(plant, plant.steps),
        "scenarios": [asdict(scenario) for scenario in scenarios],
        "variants": variants(plant.steps, runs, robust_runs),
    }
    for variant, answer in ask("do_mpc", folder, job).items():
        theirs, count = judged(plant, answer["runs"], scenarios), len(answer["runs"])
        time, cost = (ours[key][:count] / theirs[key] for key in ("median", "cost"))
        half, steps = None if job["variants"][variant]["robust"] else 0.5, count * plant.steps
        rows += [
            *own_rows(f"**{name}, do-mpc {variant}**", theirs),
            *details(
                counted("Failed solves", steps - theirs["solved"].sum(), steps),
                measured(f"Median step, certify over {variant} ({name})", time, at_most=half),
                measured(f"Cost, certify over {variant} ({name})", cost, digits=4),
            ),
        ]
    return rows


def measure(folder: Path, quick: bool) -> list[Row]:
    runs, robust_runs = (2, 1) if quick else (6, 2)
    names = ("pendulum", "vehicle")
    return [row for name in names for row in compare(name, folder, runs, robust_runs)]
