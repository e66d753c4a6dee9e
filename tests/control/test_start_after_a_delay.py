"""After a delay, every state that the plant can have reached is accepted as a start."""

from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm

import certify

DELAY, NOISE = 2, 0.01
PLANTS = {
    "scalar": np.array([[0.77]]),
    "turning": np.array([[0.8, 0.4], [-0.3, 0.7]]),
}
VARIANTS = {
    "feedback": {},
    "lipschitz": {"method": "lipschitz"},
    "continuous": {"time": "continuous", "dt": 0.1},
    "noisy": {"sensors": {"x0": NOISE}},
}


def controller_for(matrix, variant):
    names = [f"x{i}" for i in range(len(matrix))]
    sums = [" + ".join(f"{a}*{x}" for a, x in zip(row, names, strict=True)) for row in matrix]
    sides = dict(zip(names, [f"{sums[0]} + u + w", *sums[1:]], strict=True))
    problem = {
        "steps": 2,
        "states": {name: [0.9, 1.1] for name in names},
        "inputs": {"u": [-1, 1]},
        "disturbances": {"w": [-0.03, 0.02]},
        "ode" if variant == "continuous" else "next": sides,
        "cloud": {"delay_steps": DELAY},
        "constraints": {"roomy": "abs(x0) <= 40"},
    }
    return certify.Controller(certify.Problem.from_dict(problem | VARIANTS[variant]), mode="cloud")


def extreme_starts(matrix, variant):
    """From each corner of the initial box, under each extreme sequence of disturbances."""
    n = len(matrix)
    step = np.column_stack([matrix, np.eye(n)[0]])
    if variant == "continuous":
        step = expm(0.1 * np.vstack([step, np.zeros(n + 1)]))[:n]
    for x, pushes in product(product([0.9, 1.1], repeat=n), product([-0.03, 0.02], repeat=DELAY)):
        for w in pushes:
            x = step @ np.append(x, w)
        for error in (-NOISE, NOISE) if variant == "noisy" else (0,):
            yield x + error * np.eye(n)[0]


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("matrix", PLANTS.values(), ids=PLANTS)
def test_an_extreme_start_raises_no_alarm(matrix, variant):
    controller = controller_for(matrix, variant)
    for start in extreme_starts(matrix, variant):
        controller.reset()
        assert controller.step(start).fault is None
        assert controller.finish().verdict == "certified"


@pytest.mark.parametrize("matrix", PLANTS.values(), ids=PLANTS)
def test_a_start_just_past_the_extreme_is_a_fault(matrix):
    farthest = max(extreme_starts(matrix, "feedback"), key=lambda x: x[0])
    decision = controller_for(matrix, "feedback").step(farthest + 1e-5)  # past the tolerance
    assert "outside the initial set" in decision.fault
