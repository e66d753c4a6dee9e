"""Starting points for the nonlinear program, so that the user gives none."""

from collections.abc import Iterator

import numpy as np

from certify.planning.thresholds import Guesses
from certify.symbolic.plant import Plant
from proofs_checks.rounding import Array


def guesses(plant: Plant, start: Array, seed: int) -> Iterator[tuple[Array, Array]]:
    """States and inputs. Seed 0 begins with standing still; the rest wander ever further."""
    random = np.random.default_rng(seed)
    steps = plant.steps
    resting = np.tile(plant.rest, (steps, 1))
    ramp = np.linspace(0, 1, steps + 1)[:, None]
    if seed == 0:
        # A little asymmetry lets the plan leave a saddle, as before an obstacle dead ahead.
        nudge = Guesses.NUDGE * random.uniform(Guesses.LEAST_NUDGE, 1, plant.n + plant.m)
        of_states, of_inputs = np.split(nudge, [plant.n])
        yield start + ramp * plant.scale * of_states, resting + plant.input_scale * of_inputs
    count = Guesses.RANDOM if steps * plant.n < Guesses.LARGE_PROGRAM else 1
    knot_times = np.linspace(0, 1, Guesses.KNOTS)
    for number in range(count):
        amplitude = min(number / Guesses.FULL_RANGE_AT, 1)
        knots = random.uniform(-1, 1, (Guesses.KNOTS, plant.m)) * amplitude
        shares = np.array([np.interp(ramp[:-1, 0], knot_times, values) for values in knots.T]).T
        inputs = plant.own_working.at(shares)
        states = plant.rollout(start, inputs)
        is_bounded = (np.abs(states - start) < Guesses.DIVERGED * plant.scale).all()
        # Multiple shooting needs no consistent path, so every other guess is a random arc. By
        # turns the arcs end at the origin and back at the start.
        if number % 2 or not is_bounded:
            arc = np.sin(np.pi * ramp) * plant.scale * random.normal(size=plant.n) * number
            ends_at_origin = number % 4 in (0, 1)
            states = start * (1 - ramp * ends_at_origin) + arc
        yield states, inputs
