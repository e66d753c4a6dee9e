import numpy as np
import pytest

import certify
from certify.symbolic import floats


@pytest.fixture
def replay(tmp_path):
    """Replay text, or columns by name, against a problem or its text."""

    def replay(problem, log, style="{!r}", **options):
        if isinstance(log, dict):
            rows = np.column_stack(list(log.values())).tolist()
            log = "\n".join([",".join(log), *(",".join(map(style.format, row)) for row in rows)])
        path = tmp_path / "log.csv"
        path.write_text(log + "\n", encoding="utf-8")
        problem = certify.Problem.from_text(problem) if isinstance(problem, str) else problem
        return certify.replay(problem, path, **options)

    return replay


@pytest.fixture
def simulate():
    """Columns of an open-loop run, and its disturbances. `fault` is a row and a jump in it."""

    def simulate(problem, steps, vertex=False, jitter=0.0, fault=None, drive=0.02):
        model, random = problem._model, np.random.default_rng(1)

        def draw(ranges, scale=1.0):
            unit = random.uniform(-1, 1, (steps + 1, len(ranges)))
            lo, hi = np.array(ranges.lo, dtype=float), np.array(ranges.hi, dtype=float)
            return (lo + hi) / 2 + (hi - lo) / 2 * scale * (np.sign(unit) if vertex else unit)

        x, u, w = draw(model.states), draw(model.inputs, drive), draw(model.disturbances)
        lengths = float(model.dt) * (1 + jitter * random.uniform(-1, 1, steps))
        t = np.append(0, np.cumsum(lengths))
        tape = model.integrate(model.variables[-1]) if model.rate else model.step
        for k in range(steps):
            x[k + 1] = floats.evaluate(tape, x[k], u[k], w[k], np.array([k, t[k], lengths[k]]))
            if fault and fault[0] == k + 1:
                x[k + 1] += fault[1]
        seen = np.hstack([x + draw(model.sensors), u])
        names = (*problem.states, *problem.inputs)
        return {"time": t} | dict(zip(names, seen.T, strict=True)), w[:-1]

    return simulate
