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

    The function returns the derivatives (`kind="ode"`) or the next values (`kind="next"`) of the
    states. Its arguments are matched with the declarations by name. Those with no declared name
    are the states, inputs, disturbances and parameters, in that order.

    `names` settles it: it lists what each entry of the arguments stands for, as declared names or
    as the `casadi.tools` structures themselves. The results then follow its order of the states.
    It must not contradict the names that the function has itself.

    A do-mpc model is taken too, but `from_dompc` does more with it.

    The other arguments are the keys and tables of a problem file; `extra` holds any further ones.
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
