"""A problem from SymPy expressions."""

from collections.abc import Mapping
from typing import Any, Literal

from certify.problem.importers.draft import Draft, Table, with_tables
from certify.problem.importers.sympy_trees import name_of
from certify.problem.problem import Problem
from proofs_checks.verdict import BadInput, at


def from_sympy(
    plant: Any,
    *,
    kind: Literal["ode", "next"],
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
    """A problem whose plant is given as SymPy expressions.

    Names may be symbols or text, and so may a cost or a constraint.

    Parameters
    ----------
    plant : mapping, sequence or sympy.Matrix
        Each state's expression, by state or in the order of `states`.
    kind
        Whether the plant gives the states' derivatives or their next values.
    states
        Each state's start: a number or a range `[low, high]`.
    steps
        The number of steps of the task.
    dt
        The length of a step. An ODE needs it.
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
    >>> import certify, sympy
    >>> x, u = sympy.symbols("x u")
    >>> problem = certify.from_sympy(
    ...     {x: x / 2 + u}, kind="next", states={x: 1}, inputs={u: [-1, 1]}, steps=5
    ... )
    >>> problem.to_dict()["next"]
    {'x': 'u + x/2'}
    """
    draft = Draft(
        with_tables(extra, signals=signals, lookups=lookups, previous=previous),
        states=states,
        inputs=inputs,
        disturbances=disturbances,
        parameters=parameters,
    )
    names = draft.names["states"]
    if isinstance(plant, Mapping):
        with at("plant"):
            given = {name_of(state): side for state, side in plant.items()}
        if sorted(given) != sorted(names) or len(given) < len(plant):
            cause = f"it has equations for {', '.join(given)}, but the states are"
            raise BadInput(f"{cause} {', '.join(names)}", "plant")
        sides = [given[name] for name in names]
    elif isinstance(plant, list | tuple) or hasattr(plant, "tolist"):
        sides = list(plant)
    else:
        sides = list(plant.as_explicit()) if hasattr(plant, "as_explicit") else [plant]
    places = (f"plant.{name}" for name in [*names, *range(len(sides))])
    sides = [draft.expression(side, place) for side, place in zip(sides, places, strict=False)]
    return draft.problem(sides, kind, steps, dt, cost, constraints)
