"""The search for pairs of points that bound a constant of the lipschitz method from below."""

from itertools import product

import numpy as np

from certify.planning.thresholds import TINY, Witnesses
from certify.symbolic import floats
from certify.symbolic.plant import Box, Plant
from proofs_checks.constants import Split
from proofs_checks.norms import Norm
from proofs_checks.rounding import Array
from proofs_checks.shapes import Json

ORDERS = {"1": 1, "2": 2, "inf": np.inf}


def length(norm: Norm, vectors: Array) -> Array:
    weighed = vectors * np.array(norm.weights, dtype=float)
    if weighed.shape[-1] == 0:
        return np.zeros(weighed.shape[:-1])
    return np.asarray(np.linalg.norm(weighed, ORDERS[norm.order], axis=-1))


def steepest(matrices: Array, order: str) -> tuple[Array, Array]:
    """The induced norm of each matrix, and a unit vector that attains it."""
    if order == "2":
        _, sizes, directions = np.linalg.svd(matrices, full_matrices=False)
        return sizes[:, 0], directions[:, 0]
    sums = np.abs(matrices).sum(axis=1 if order == "1" else 2)
    best = sums.argmax(axis=1)
    if order == "1":
        return sums.max(axis=1), np.eye(matrices.shape[2])[best]
    return sums.max(axis=1), np.where(matrices[np.arange(len(best)), best] < 0, -1.0, 1.0)


class PairSearch:
    """Random search with a shrinking radius for the steepest point, then a short chord there."""

    def __init__(self, plant: Plant, split: Split, name: str) -> None:
        self.plant, self.split, self.name = plant, split, name
        self.tape, self.steps = split.tapes.get(name, split.nominal), np.array(split.steps(name))
        outer = split.region.outer
        centre = np.concatenate([plant.start, plant.rest, plant.disturbances.middle])
        sizes = np.maximum(plant.scale, np.abs(plant.start))
        reach = np.pad(
            Witnesses.UNBOUNDED_REACH * np.append(sizes, plant.input_scale), (0, plant.d)
        )
        self.box = Box(
            np.where(np.isfinite(outer.lo), outer.lo, centre - reach),
            np.where(np.isfinite(outer.hi), outer.hi, centre + reach),
        )
        self.varied = slice(plant.n, plant.n + plant.m) if name == "M_f" else slice(plant.n)
        self.best, self.step, self.point = -1.0, int(self.steps[0]), self.box.middle
        self.random = np.random.default_rng(0)

    def _steepness(self, steps: Array, points: Array) -> tuple[Array, Array]:
        plant, split, name = self.plant, self.split, self.name
        if name == "omega":
            effects = floats.evaluate(self.tape, points, plant.clocks[steps])
            return np.nan_to_num(length(split.norm, effects), posinf=0), points[:, :0]
        _, jacobians = plant.compiled(self.tape, slopes=True)(points, plant.clocks[steps])
        slopes = jacobians[..., self.varied]
        source_norm = split.input_norm if name == "M_f" else split.norm
        source_weights = np.array(source_norm.weights, dtype=float)
        if name in ("a", "L_f", "M_f"):  # these map to states, whose norm has weights too
            linear = split.matrices["M_f" if name == "M_f" else "L_f"].lo[steps]
            part = linear if name == "a" else slopes - linear
            slopes = part * np.array(split.norm.weights, dtype=float)[:, None]
        slopes = np.nan_to_num(slopes / source_weights, posinf=0, neginf=0)
        slopes = slopes.clip(-Witnesses.LARGEST_SLOPE, Witnesses.LARGEST_SLOPE)
        sizes, directions = steepest(slopes, split.norm.order)
        return sizes, directions / source_weights

    def consider(self, points: Array) -> None:
        """Climbs from the best of these points, if it beats the best so far."""
        steps = self.random.choice(self.steps, len(points))
        shape = (Witnesses.MOVES_AT_BEST_STEP + Witnesses.MOVES_AT_OTHER_STEPS, len(self.point))
        for halvings in range(1, Witnesses.HALVINGS + 1):
            sizes = self._steepness(steps, points)[0]
            if sizes.max() > self.best:
                i = int(sizes.argmax())
                self.best, self.step, self.point = float(sizes[i]), int(steps[i]), points[i]
            elif halvings == 1:
                return
            moves = self.random.normal(size=shape)
            moves *= self.random.random(shape) < Witnesses.MOVED_SHARE
            points = self.box.clip(self.point + self.box.radius / 2**halvings * moves)
            other_steps = self.random.choice(self.steps, Witnesses.MOVES_AT_OTHER_STEPS)
            steps = np.append(np.full(Witnesses.MOVES_AT_BEST_STEP, self.step), other_steps)

    def explore(self) -> None:
        """Climbs from the box's corners, and from random points inside it."""
        size = len(self.point)
        if size <= Witnesses.MOST_SIDES_FOR_CORNERS:
            corners = np.array(list(product((-1.0, 1.0), repeat=size)))
        else:
            corners = self.random.choice([-1.0, 1.0], (Witnesses.RANDOM_CORNERS, size))
        inner = self.random.uniform(-1, 1, (Witnesses.INNER_POINTS, size))
        inner *= self.random.choice(Witnesses.INNER_SPREADS, (Witnesses.INNER_POINTS, 1))
        disturbances = slice(self.plant.n + self.plant.m, None)
        inner[:, disturbances] = np.sign(inner[:, disturbances])
        repeated = np.tile(inner[: Witnesses.REPEATED_POINTS], (Witnesses.REPEATS, 1))
        for shares in (corners, inner, repeated * Witnesses.REPEATED_SPREAD):
            self.consider(self.box.at(shares))

    def pair(self) -> Json:
        """The chord that the checker rates highest."""
        direction = self._steepness(np.array([self.step]), self.point[None])[1][0]
        if self.name == "omega":
            pairs = [{"step": self.step, "point": self.point.tolist(), "other": []}]
        elif self.name == "a":
            pairs = [
                {"step": self.step, "point": [0.0] * len(self.point), "other": direction.tolist()}
            ]
        else:
            pairs = [self._chord(direction, share) for share in Witnesses.CHORD_LENGTHS]
        ratings = [np.nan_to_num(self.split.witnessed(self.name, pair)) for pair in pairs]
        return pairs[int(np.argmax(ratings))]

    def _chord(self, direction: Array, share: float) -> Json:
        room = self.box.radius[self.varied]
        direction = direction * (room > 0)
        extent = (np.abs(direction) / np.where(room > 0, room, 1)).max()  # in radii of the box
        half = share * direction / max(extent, TINY)
        sides = Box(self.box.lo[self.varied], self.box.hi[self.varied])
        middle = Box(sides.lo + np.abs(half), sides.hi - np.abs(half)).clip(self.point[self.varied])
        point = self.point.copy()
        point[self.varied] = sides.clip(middle - half)
        return {
            "step": self.step,
            "point": point.tolist(),
            "other": sides.clip(middle + half).tolist(),
        }
