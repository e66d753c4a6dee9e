"""How long `prove` takes on each example, once the Coq library is compiled."""

import logging
from pathlib import Path
from time import perf_counter

import certify
from certify.proving import library
from tests.benchmarks.tables import Row, counted, measured

RUNS = ("pendulum", "vehicle")


def measure(folder: Path, quick: bool) -> list[Row]:
    logging.disable(logging.WARNING)
    library.compiled()
    names = ["first_order"] if quick else list(certify.examples())
    results = {name: certify.audit(name) for name in names}
    for name in results.keys() & RUNS:
        results[f"{name}, a fused run"] = certify.run(results[name], disturbance="vertex")
    rows, proved = [], 0
    for name in sorted(results):
        began = perf_counter()
        proved += certify.prove(results[name], out=folder).verdict == "certified"
        rows.append(measured(name, perf_counter() - began, "s", under=30))
    return [counted("proved", proved, len(results), len(results)), *rows]
