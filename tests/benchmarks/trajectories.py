"""One judge, in floats, for the runs of every controller."""

import numpy as np

from certify.problem.scenarios import Scenario
from certify.symbolic import floats
from certify.symbolic.plant import Plant, padded


def cost_of(plant: Plant, states, inputs, scenario: Scenario) -> float:
    return float(plant.cost(states, inputs, scenario.disturbances[plant.model.delay :]))


def least_slack(plant: Plant, states, inputs, scenario: Scenario) -> float:
    """Over the constraints and input limits, at the steps where each applies."""
    model = plant.model
    points = (states, padded(inputs), scenario.disturbances[model.delay :], plant.clocks)
    applies = model.active & [row.required for row in model.rows]
    return float(np.min(floats.evaluate(model.slacks, *points)[applies]))


def breaks_limits(plant: Plant, states, inputs, scenario: Scenario) -> bool:
    return not least_slack(plant, states, inputs, scenario) >= 0
