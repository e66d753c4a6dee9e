"""A problem from a linear system of python-control."""

from collections.abc import Sequence
from math import ceil, isclose
from typing import Any

import numpy as np

from certify.problem.importers import matching
from certify.problem.importers.draft import Draft, Table, with_tables
from certify.problem.importers.names import identifier
from certify.problem.importers.sympy_trees import comes_from
from certify.problem.problem import Problem
from certify.problem.values import decimal
from proofs_checks.limits import LIMITS
from proofs_checks.verdict import BadInput, at

# With |eigenvalue| * substep below this, one RK4 substep is within 1e-5 of that mode's solution.
_FASTEST_MODE = 0.25


def from_statespace(
    plant: Any,
    *,
    states: Table,
    steps: int,
    dt: float | None = None,
    inputs: Table | None = None,
    disturbances: Table | None = None,
    parameters: Table | None = None,
    signals: Table | None = None,
    lookups: Table | None = None,
    previous: Table | None = None,
    cost: Table | None = None,
    constraints: Table | None = None,
    extra: Table | None = None,
) -> Problem:
    """A problem whose plant is a linear system of python-control.

    Parameters
    ----------
    plant : control.StateSpace or control.TransferFunction
        Its inputs are `inputs`, then `disturbances`; where its labels are the declared names, they
        decide the order. Its outputs become definitions.
    states
        Each state's start: a number or a range `[low, high]`.
    steps
        The number of steps of the task.
    dt
        The length of a step. A continuous system needs it, and a sampled one has its own.
    inputs
        Each input's limits.
    disturbances
        Each disturbance's range.
    parameters
        Each parameter's value, or its range if it is uncertain.
    signals
        Known values that change over time, as under `[signals]` in a problem file.
    lookups
        Curves by name, as under `[lookups]`.
    previous
        Each input's value or range before step 0, for `prev`.
    cost
        The `stage` and the `terminal` cost.
    constraints
        Inequalities by name, as under `[constraints]`.
    extra
        Any further keys and tables of a problem file. They win over the other arguments.

    Returns
    -------
    Problem
        The same as from a problem file, which its `save` writes.

    Raises
    ------
    BadInput
        If the plant does not fit the declarations, or uses what a problem file cannot state.

    Examples
    --------
    >>> import certify, control
    >>> plant = control.ss([[0.5]], [[1]], [[1]], [[0]], dt=0.1)
    >>> problem = certify.from_statespace(plant, states={"x": 1}, inputs={"u": [-1, 1]}, steps=5)
    >>> problem.to_dict()["next"]
    {'x': '0.5*x + u'}
    """
    draft = Draft(
        with_tables(extra, signals=signals, lookups=lookups, previous=previous),
        states=states,
        inputs=inputs,
        disturbances=disturbances,
        parameters=parameters,
    )
    with at("plant"):
        system, names = _realised(plant), draft.names
        x = _ordered(system.state_labels, {"states": names["states"]})
        drives = {key: names[key] for key in ("inputs", "disturbances")}
        variables = draft.source_order = x + _ordered(system.input_labels, drives)
        rows = np.hstack([system.A, system.B])
        sides = [draft.terms.linear(rows[x.index(name)], variables) for name in names["states"]]
        _define_outputs(system, variables, draft)
    # A `dt` in `extra` wins, as all its keys do, so it is the one to hold against the system's.
    dt = _step_length(system.dt, draft.extra.pop("dt", dt))
    if system.dt == 0 and dt is not None:
        fastest = float(np.abs(np.linalg.eigvals(system.A)).max(initial=0))
        needed = fastest * float(decimal(dt, "dt")) / _FASTEST_MODE
        if needed > LIMITS["substeps"] and "substeps" not in draft.extra:
            cause = "the system is too stiff for this step: import plant.sample(dt) instead"
            raise BadInput(cause, "dt")
        draft.tables["substeps"] = max(1, ceil(min(needed, LIMITS["substeps"])))
    return draft.problem(sides, "ode" if system.dt == 0 else "next", steps, dt, cost, constraints)


def _realised(plant: Any) -> Any:
    kinds = {kind.__name__ for kind in type(plant).__mro__}
    if not comes_from(plant, "control") or not kinds & {"StateSpace", "TransferFunction"}:
        cause = f"{type(plant).__module__.partition('.')[0]}'s {type(plant).__name__} is not"
        raise BadInput(f"{cause} supported: give a control.StateSpace or TransferFunction")
    if "StateSpace" in kinds:
        return plant
    import control

    try:
        return control.ss(plant)
    except (ValueError, NotImplementedError, control.ControlSlycot) as error:
        raise BadInput(f"python-control finds no state-space form: {error}") from None


def _ordered(labels: Sequence[str], tables: matching.Tables) -> list[str]:
    """The declared names, in the system's order."""
    names = [name for table in tables.values() for name in table]
    if len(labels) != len(names):
        has = f"{len(labels)} {' and '.join(tables)} ({', '.join(labels)})"
        raise BadInput(f"it has {has}, but {len(names)} are declared")
    same = [name for name in matching.declared_names(labels, names) if name]
    if sorted(same) == sorted(names):
        return same
    entries = [matching.Entry(label, name) for label, name in zip(labels, names, strict=True)]
    matching.put_in_named_order(entries, names, tables)
    matching.refuse_resemblances(entries, tables)
    matching.refuse_crossed_roles(entries, tables)
    matching.note_renamed(entries, tables)
    return [entry.name for entry in entries]


def _define_outputs(system: Any, variables: list[str], draft: Draft) -> None:
    for label, row in zip(system.output_labels, np.hstack([system.C, system.D]), strict=True):
        name, output = identifier(label), draft.terms.linear(row, variables)
        if output is draft.terms(name):
            continue
        if name in draft.declared:
            raise BadInput(f"the output {label!r} needs a name of its own: {name!r} is taken")
        draft.define(name, output)


def _step_length(timebase: Any, dt: Any) -> Any:
    if timebase is None:
        raise BadInput("its timebase is unspecified: set dt=0, or its sampling time", "plant")
    if timebase is True or timebase == 0:
        return dt
    if dt is not None and not isclose(float(decimal(dt, "dt")), timebase, rel_tol=1e-12):
        raise BadInput(f"the system is sampled every {timebase:g}: leave dt out", "dt")
    return timebase
