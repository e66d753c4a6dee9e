"""How an audit's time, memory and certificate grow with the states and with the steps."""

from pathlib import Path

import numpy as np

from tests.benchmarks.chain import chain
from tests.benchmarks.running import command, memory, only_if, seconds
from tests.benchmarks.tables import Row, measured, number


def measure(folder: Path, quick: bool) -> list[Row]:
    states, steps = ((4, 6, 8), (20, 30, 40)) if quick else ((10, 20, 40), (50, 100, 200))
    # The two series share their cheapest corner, which leaves the time to the largest chain.
    series = {
        f"states, at {steps[0]} steps": {n: (n, steps[0]) for n in states},
        f"steps, at {states[0]} states": {n: (states[0], n) for n in steps},
    }
    largest = (states[-1], steps[-1])
    sizes = dict.fromkeys([*(size for one in series.values() for size in one.values()), largest])
    rows, figures = [], {}
    for size in sizes:
        (folder / "chain.toml").write_text(chain(*size))
        audit = command(folder, "audit", "chain.toml", "--json")
        kilobytes = (folder / audit.json["certificate"]).stat().st_size / 1e3
        figures[size] = (audit.seconds, audit.megabytes, kilobytes)
        what = f"{size[0]} states, {size[1]} steps"
        if size == largest:
            check = command(folder, "check", audit.json["certificate"])
            rows += [
                seconds(f"{what}: `audit`", [audit], under=40),
                memory(what, [audit], under=500),
                measured(f"{what}: certificate", kilobytes, "kB"),
                seconds(f"{what}: `check`", [check]),
            ]
        else:
            text = "{} s, {} MB, {} kB".format(*map(number, figures[size]))
            rows.append(only_if(audit.succeeded, Row(f"{what}: time, memory, certificate", text)))
    for name, one in series.items():
        powers = np.polyfit(np.log(list(one)), np.log([figures[s] for s in one.values()]), 1)[0]
        rows.append(Row(f"Their exponents in {name}", ", ".join(f"{p:.2f}" for p in powers)))
    return rows
