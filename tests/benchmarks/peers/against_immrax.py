"""Our tube and immrax's, around the same plan under the same gains."""

from pathlib import Path

import numpy as np

import certify
from certify.symbolic.plant import Plant
from tests.benchmarks.peers.environment import ask
from tests.benchmarks.peers.export import exported
from tests.benchmarks.processes import checking_seconds
from tests.benchmarks.running import only_if
from tests.benchmarks.tables import Row, measured, number

DIVERGED = 100  # times our width


def compare(name: str, folder: Path, times: int) -> list[Row]:
    design = certify.audit(name)
    found, reached = design.to_dict(), certify.falsify(design)
    our_widths = np.subtract(found["tube"]["upper"], found["tube"]["lower"])[1:]
    our_times = 1e3 * np.array([checking_seconds(design) for _ in range(times)])
    job = exported(Plant(design._finding.model), folder)
    answer = ask("immrax", folder, job | {"plan": found["plan"], "times": times})
    checking = measured(f"**{name}, certify**: time", our_times, "ms")
    rows, merits = [only_if(design.verdict == "certified", checking)], {}
    for method, tube in answer.items():
        lower, upper = np.array(tube["lower"]), np.array(tube["upper"])
        ratios = np.nan_to_num((upper - lower) / our_widths, nan=np.inf)
        lasts = int(np.cumprod((ratios < DIVERGED).all(axis=1)).sum())
        escapes = (lower > reached.lower[1:] + 1e-9) | (upper < reached.upper[1:] - 1e-9)
        assert not escapes[:lasts].any(), f"the {method} tube misses a trajectory of {name}"
        what = f"**{name}, immrax {method}**: width over ours"
        diverged = Row(what, f"diverges at step {lasts + 1} of {len(ratios)}")
        rows += [
            measured(what, ratios.ravel()) if lasts == len(ratios) else diverged,
            measured(f"{name}, immrax {method}: time", 1e3 * np.array(tube["seconds"]), "ms"),
            Row(f"{name}, immrax {method}: to compile", f"{number(tube['compile'], 2)} s"),
        ]
        merits[method] = (-lasts, np.median(ratios[: max(lasts, 1)]))
    best = min(merits, key=merits.get)
    if -merits[best][0] < len(our_widths):
        return [*rows, Row(f"{name}: the tightest method", "none reaches the last step")]
    slower = our_times / (1e3 * np.array(answer[best]["seconds"]))
    return [*rows, measured(f"{name}: time, certify over the tightest ({best})", slower)]


def measure(folder: Path, quick: bool) -> list[Row]:
    times = 2 if quick else 5
    return [row for name in ("pendulum", "vehicle") for row in compare(name, folder, times)]
