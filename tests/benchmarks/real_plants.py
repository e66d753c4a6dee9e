"""Plants that SciPy integrates and float32 measures: faults, the filter's room, and step times."""

import gc
import logging
import tracemalloc
from pathlib import Path

import numpy as np

import certify
from tests.benchmarks.tables import Row, counted, measured
from tests.real_plants import cart, cart_pid, drive, filtered_room, room
from tests.user_simulators import RIGS

TIMED = ("pendulum_ode", "vehicle")
GUST, GUST_STEPS = 5, range(22)


def measure(folder: Path, quick: bool) -> list[Row]:
    logging.disable(logging.WARNING)
    runs = 2 if quick else 100
    designs = {"cart": cart()} | {name: certify.audit(name) for name in certify.examples()}
    designs = {name: design for name, design in designs.items() if name not in RIGS}
    odes = {
        n: d for n, d in designs.items() if "ode" in d.certificate["problem"] and not d.warnings
    }
    return [
        *(row for name, design in odes.items() for row in _faithful(name, design, runs, folder)),
        *_overloaded(runs),
        *_filters(runs),
        *_gusts(GUST_STEPS[:runs]),
        *_step_times({"cart": cart()} | {name: designs[name] for name in TIMED}, min(runs, 10)),
        _memory(50 if quick else 1000),
    ]


def _faithful(name: str, design: certify.Result, runs: int, folder: Path) -> list[Row]:
    controller = certify.Controller(design)
    drives = [drive(design, controller, seed) for seed in range(runs)]
    certified = sum(found.result.verdict == "certified" for found in drives)
    replayed = sum(_replays(design, found, folder) for found in drives)
    return [
        counted(f"{name}: runs certified", certified, runs, runs),
        counted(f"{name}: their logs certified by `replay`", replayed, runs, runs),
    ]


def _replays(design: certify.Result, found, folder: Path) -> bool:
    problem, dt = design.problem, float(design.certificate["problem"]["dt"])
    inputs = [decision.input.tolist() for decision in found.decisions] + [
        [""] * len(problem.inputs)
    ]
    lines = [["t", *problem.states, *problem.inputs]]
    for k, (state, applied) in enumerate(zip(found.states.astype(np.float32), inputs, strict=True)):
        lines.append([round(k * dt, 9), *state.tolist(), *applied])
    (folder / "log.csv").write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return certify.replay(problem, folder / "log.csv").verdict == "certified"


def _overloaded(runs: int) -> list[Row]:
    controller = certify.Controller(cart())
    drives = [drive(cart(), controller, seed, scale=1.5) for seed in range(runs)]
    caught = sum(found.result.verdict != "certified" for found in drives)
    return [counted("cart under 1.5 times its wind: runs caught", caught, runs, runs)]


def _filters(runs: int) -> list[Row]:
    rows = []
    for replan, least in ((False, (None, None)), (True, (80, 90))):
        how = "with `replan`" if replan else "in the tube"
        controller = certify.Controller(room(), mode="filter", replan=replan)
        results, tallies = zip(
            *(filtered_room(controller, seed) for seed in range(runs)), strict=True
        )
        safe, passed = np.concatenate(tallies).T
        controller = certify.Controller(cart(), mode="filter", replan=replan)
        drives = [drive(cart(), controller, seed, propose=cart_pid) for seed in range(runs)]
        share = sum(d.passed for d in drives) / sum(len(d.decisions) for d in drives)
        certified = sum(r.verdict == "certified" for r in (*results, *(d.result for d in drives)))
        rows += [
            measured(
                f"room, {how}: safe proposals passed",
                100 * passed[safe].mean(),
                "%",
                at_least=least[0],
            ),
            counted(f"room, {how}: unsafe proposals passed", passed[~safe].sum(), (~safe).sum(), 0),
            measured(
                f"cart, {how}: the PID's proposals passed", 100 * share, "%", at_least=least[1]
            ),
            counted(f"Both, {how}: runs certified", certified, 2 * runs, 2 * runs),
        ]
    return rows


def _gusts(steps: range) -> list[Row]:
    controller = certify.Controller(cart(), replan=True)
    drives = [drive(cart(), controller, k, gust={k: GUST}) for k in steps]
    uncertified = [sum(not decision.certified for decision in d.decisions) for d in drives]
    arrived = sum(abs(d.states[-1, 0] - 3) <= 0.1 for d in drives)
    return [
        measured(
            "cart after a gust: most decisions not certified",
            uncertified,
            centre=max,
            at_most=2,
            digits=1,
        ),
        counted("cart after a gust: runs that arrive", arrived, len(drives), len(drives)),
    ]


def _step_times(designs: dict[str, certify.Result], runs: int) -> list[Row]:
    rows = []
    cases = [(name, design, "fused", None) for name, design in designs.items()]
    for name, design, mode, propose in [("cart", cart(), "filter", cart_pid), *cases]:
        controller = certify.Controller(design, mode=mode, replan=True)
        drives = [drive(design, controller, seed, propose=propose) for seed in range(runs)]
        times = 1e3 * np.concatenate([found.result.step_seconds for found in drives])
        quarter = 250 * float(design.certificate["problem"]["dt"]) if name == "cart" else None
        what = f"{name}, {mode}, with `replan`"
        rows.append(measured(f"{what}: median step", np.median(times), "ms", under=quarter))
        rows.append(measured(f"{what}: worst step", times.max(), "ms"))
    return rows


def _memory(piece: int) -> Row:
    """What is held after the tenth piece, beyond what was held after the second."""
    problem = room().problem.replace({"hold": {"T": [20, 23]}})
    controller, random = certify.Controller(problem), np.random.default_rng(0)
    temperature, held = 17.0, []
    tracemalloc.start()
    for _ in range(10):
        for _ in range(piece):
            heat = controller.step([temperature]).input[0]
            temperature = 0.9 * temperature + 1 + heat + random.uniform(-0.2, 0.2)
        assert controller.rotate().verdict == "certified"
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    what = f"room under `[hold]`, rotated every {piece:,} steps: growth for each step"
    return measured(what, (held[-1] - held[1]) / (8 * piece), "bytes")
