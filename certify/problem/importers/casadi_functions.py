"""A problem from a CasADi function."""

from collections.abc import Sequence
from typing import Any, Literal

from certify.problem.importers.casadi_arguments import arguments_of
from certify.problem.importers.casadi_results import states_of_results
from certify.problem.importers.casadi_walk import Walk, refuse_free_symbols
from certify.problem.importers.dompc_models import right_hand_side
from certify.problem.importers.draft import Draft, Table, with_tables
from certify.problem.importers.sympy_trees import comes_from
from certify.problem.importers.terms import raise_refusals
from certify.problem.problem import Problem
from certify.problem.values import choice
from proofs_checks.verdict import BadInput, at


def from_casadi(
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
    names: Sequence[Any] | None = None,
) -> Problem:
    """A problem whose plant is a `casadi.Function`, of SX or MX.

    Parameters
    ----------
    plant : casadi.Function
        Its arguments are matched with the declarations by name. Those with no declared name are the
        states, inputs, disturbances and parameters, in that order. A do-mpc model is taken too, but
        `from_dompc` does more with it.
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
    names
        What each entry of the arguments stands for, as declared names or as the `casadi.tools`
        structures themselves. The results then follow its order of the states. It must not
        contradict the names that the function has itself.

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
    >>> import certify, casadi
    >>> x, u = casadi.SX.sym("x"), casadi.SX.sym("u")
    >>> plant = casadi.Function("f", [x, u], [u - casadi.sin(x)])
    >>> problem = certify.from_casadi(
    ...     plant, kind="ode", dt=0.1, states={"x": 1}, inputs={"u": [-1, 1]}, steps=5
    ... )
    >>> problem.to_dict()["ode"]
    {'x': 'u - sin(x)'}
    """
    import casadi

    is_ode = choice(kind, ("ode", "next"), "kind") == "ode"
    draft = Draft(
        with_tables(extra, signals=signals, lookups=lookups, previous=previous),
        states=states,
        inputs=inputs,
        disturbances=disturbances,
        parameters=parameters,
    )
    if comes_from(plant, "do_mpc"):
        model, plant = plant, right_hand_side(plant, kind, draft)
        # Each argument is labelled as the attribute that holds its structure: _x, _u and so on.
        names = [getattr(model, label) for label in plant.name_in()] if names is None else names
    if not isinstance(plant, casadi.Function):
        cause = f"expected a casadi.Function, not {type(plant).__name__}"
        raise BadInput(f'{cause}; make one with casadi.Function("f", [x, u], [rhs])', "plant")
    with at("plant"):
        refuse_free_symbols(plant)
        arguments = arguments_of(plant, draft, names)
        entries = [entry for argument in arguments for entry in argument]
        given = [[draft.terms(entry.name) for entry in argument] for argument in arguments]
        values = [value for result in Walk(draft.lookups).entries(plant, given) for value in result]
        raise_refusals(values)
        order = states_of_results(plant, entries, draft.names["states"], is_ode, names is not None)
    draft.source_order = [entry.name for entry in entries]
    sides = dict(zip(order, values, strict=True))
    ordered = [sides[state] for state in draft.names["states"]]
    return draft.problem(ordered, kind, steps, dt, cost, constraints)
