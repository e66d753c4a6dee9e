"""What the world does in one run: the start, the disturbances and the sensor errors."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from certify.problem.signals import guesses_made, rows_at_steps
from certify.problem.values import decimal
from certify.symbolic.plant import Plant
from proofs_checks.parser import exact, suggestion
from proofs_checks.rounding import Array
from proofs_checks.verdict import BadInput, printable

if TYPE_CHECKING:
    from certify.tables import Table

KINDS = ("uniform", "vertex", "zero")


@dataclass(frozen=True)
class Scenario:
    """Leading axes, if any, run over a batch of scenarios."""

    start: Array  # the memory too
    disturbances: (
        Array  # for the delay's steps, then for steps 0 to N; each has `plant.pieces` sets
    )
    errors: Array  # for steps 0 to N


def draw(
    plant: Plant,
    kind: str,
    random: np.random.Generator,
    batch: tuple[int, ...] = (),
    further: int = 0,
) -> Scenario:
    """An uncertain parameter keeps one value. "zero" takes the middle of the start and of those."""

    def units(*shape: int) -> Array:
        values = random.uniform(-1, 1, (*batch, *shape))
        return values if kind == "uniform" else np.sign(values) * (kind == "vertex")

    model = plant.model
    # Constants in the memory are drawn as parameters, so that a seed means the same with them.
    drawn = plant.n - int(model.memory.is_constant.sum())
    start = plant.initial.at(_padded(units(drawn), plant.n))
    samples, varying = plant.steps + further + 1, plant.d - len(model.uncertain)
    w = plant.disturbances.at(units((model.delay + samples) * plant.pieces, plant.d))
    w[..., varying:] = w[..., :1, varying:]
    if kind == "zero":
        w[..., :varying] = plant.disturbances.clip(0 * w)[..., :varying]
    w = w.reshape(*batch, model.delay + samples, plant.pieces * plant.d)
    errors = np.zeros((*batch, samples, plant.n))
    errors[..., model.measured] = units(samples, len(model.measured))
    return _with_constants(plant, Scenario(start, w, plant.sensors.at(errors)))


def _padded(values: Array, count: int) -> Array:
    return np.concatenate([values, np.zeros((*values.shape[:-1], count - values.shape[-1]))], -1)


def _with_constants(plant: Plant, scenario: Scenario) -> Scenario:
    """Where the model carries the parameters in its memory, they start at the scenario's values."""
    if count := int(plant.model.memory.is_constant.sum()):
        scenario.start[..., -count:] = scenario.disturbances[..., 0, -count:]
    return scenario


def make_scenario(
    plant: Plant,
    disturbance: str | Path | Array,
    initial: Mapping[str, object],
    seed: int,
    further: int = 0,
    may_stray: bool = False,
) -> Scenario:
    """Only if it `may_stray` can a given start or disturbance be outside its range."""
    if seed < 0:
        raise BadInput("a seed is 0 or more", "seed")
    named = isinstance(disturbance, str) and disturbance in KINDS
    scenario = draw(
        plant, str(disturbance) if named else "zero", np.random.default_rng(seed), further=further
    )
    if not named:
        given = (
            _read(plant, Path(disturbance), may_stray)
            if isinstance(disturbance, str | Path)
            else _checked(plant, disturbance, may_stray)
        )
        delay, varying = plant.model.delay, plant.d - len(plant.model.uncertain)
        w = scenario.disturbances.reshape(len(scenario.disturbances), plant.pieces, plant.d)
        w[delay : delay + plant.steps, :, : given.shape[1]] = given[:, None]
        w[..., varying:] = w[delay, 0, varying:]
    states = plant.model.own_states
    for name, value in initial.items():
        if name not in states.names:
            raise BadInput(
                f"{name[:40]!r} is not a state{suggestion(name, list(states.names))}", "initial"
            )
        i, number = states.names.index(name), exact(decimal(value, f"initial {name}"))
        if not (may_stray or states.lo[i] <= number <= states.hi[i]):
            ends = f"[{float(states.lo[i]):g}, {float(states.hi[i]):g}]"
            raise BadInput(
                f"{float(number):g} is outside the initial range {ends}", f"initial {name}"
            )
        scenario.start[i] = float(number)
    return _with_constants(plant, scenario)


def _checked(
    plant: Plant, values: Array, may_stray: bool, places: list[str] | None = None
) -> Array:
    """A column for each disturbance, and perhaps one for each uncertain parameter."""
    model, varying = plant.model, plant.d - len(plant.model.uncertain)
    values = np.asarray(values, dtype=float)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or len(values) < plant.steps or values.shape[1] not in (varying, plant.d):
        place = places[0].rpartition(",")[0] if places else "disturbance"
        raise BadInput(
            f"expected {plant.steps} rows of {varying} disturbances, but found "
            f"{' by '.join(map(str, values.shape))}",
            place,
        )
    values, outer = values[: plant.steps], model.disturbances.outer[: values.shape[1]]
    is_inside = (outer.lo <= values) & (values <= outer.hi)
    for step, i in np.argwhere(~(np.isfinite(values) if may_stray else is_inside)):
        cause = (
            f"{model.disturbances.names[i]} = {values[step, i]:g} is outside [{outer.lo[i]:g}, "
            f"{outer.hi[i]:g}]"
        )
        raise BadInput(cause, places[step] if places else f"disturbance, step {step}")
    if (values[:, varying:] != values[0, varying:]).any():
        raise BadInput(
            "an uncertain parameter keeps one value", places[0] if places else "disturbance"
        )
    return values


def _read(plant: Plant, path: Path, may_stray: bool) -> Array:
    from certify.tables import read_table

    if not path.exists():
        raise BadInput(
            f"expected {', '.join(KINDS)} or a file{suggestion(str(path), list(KINDS))}", str(path)
        )
    table, names = read_table(path), plant.model.disturbances.names
    columns, varying = table.match(names), names[: plant.d - len(plant.model.uncertain)]
    if not columns and len(table.headers) == len(varying) and not table.has_header:
        columns = {name: i for i, name in enumerate(varying)}
    for name in varying:
        if name not in columns:
            raise BadInput(
                f"no column is named {name!r}; found {', '.join(table.headers[:20])}", str(path)
            )
    timed = "dt" in plant.model.problem and table.time_column() not in columns.values()
    dt = plant.model.problem.get("dt")
    times = table.times() if timed else None
    rows = rows_at_steps(times, table.lines, dt, plant.steps - 1, str(path))
    _warn_of_guesses(path, table, columns, dt)
    values = np.tile(plant.disturbances.middle, (len(rows), 1))
    for name, column in columns.items():
        for row in rows[np.isnan(table.values[rows, column])]:
            raise table.no_number(row, column)
        values[:, names.index(name)] = table.values[rows, column]
    return _checked(plant, values, may_stray, [f"{path}, line {table.lines[row]}" for row in rows])


def _warn_of_guesses(path: Path, table: "Table", columns: dict[str, int], dt: str | None) -> None:
    """A run has no flags for reading its file, so only the file can settle these."""
    doubts = [guess.doubt for guess in guesses_made(table, columns, (), dt)]
    warnings = [f"{doubt}; edit the file so that it has one reading" for doubt in doubts]
    percent = (name for name, column in columns.items() if table.columns[column].percent)
    for warning in [*warnings, *(f"for {name}, 50% is read as 50" for name in percent)]:
        logging.getLogger("certify").warning(printable(f"{path}: {warning}"))
