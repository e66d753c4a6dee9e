"""A problem from a do-mpc model. do-mpc itself is never imported."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, Literal

from certify.problem.importers.casadi_walk import Walk
from certify.problem.importers.dompc_variables import Variable, by_entry, variables_of
from certify.problem.importers.draft import Draft, Table, with_tables
from certify.problem.importers.matching import listing
from certify.problem.importers.names import refuse_misread
from certify.problem.importers.terms import Term, raise_refusals
from certify.problem.problem import Problem
from certify.problem.typography import plain_name
from certify.problem.values import SETTINGS, choice, is_list
from proofs_checks.parser import LATER_FUNCTIONS, NAME
from proofs_checks.verdict import BadInput, at

# The arguments of a model's right-hand side, and how each is declared.
_GROUPS = {
    "_x": "give its initial range in states",
    "_u": "give its limits in inputs",
    "_z": "",
    "_tvp": "give its value at each step in signals, or its range in disturbances",
    "_p": "give its value or its range in parameters",
    "_w": "give its range in disturbances, or 0 in parameters",
}
_BUILT_IN = ("t", "k", "dt", "pi")


def from_dompc(
    plant: Any,
    *,
    states: Table,
    steps: int,
    dt: float | None = None,
    kind: Literal["ode", "next"] | None = None,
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
    """A problem whose plant is a do-mpc model.

    Everything goes by the model's own names, in any order: `_x` in `states`, `_u` in `inputs`, `_p`
    in `parameters`, `_tvp` in `signals`, and the process noise in `disturbances`. A vector `v` is
    declared whole or by its entries, which are `v_0`, `v_1` and so on.

    The model's expressions (`aux`) become definitions. A cost or a constraint is text, which may
    use them, or a CasADi expression in the model's variables.

    Parameters
    ----------
    plant : do_mpc.model.Model
        A model on which `setup()` has been called.
    kind
        The model knows its own. If it is given, it must agree.
    states
        Each state's start: a number or a range `[low, high]`.
    steps
        The number of steps of the task.
    dt
        The length of a step. A continuous model needs it.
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
    >>> import certify, do_mpc
    >>> model = do_mpc.model.Model("discrete")
    >>> x, u = model.set_variable("_x", "x"), model.set_variable("_u", "u")
    >>> model.set_rhs("x", u - x)
    >>> model.setup()
    >>> problem = certify.from_dompc(model, states={"x": 1}, inputs={"u": [-1, 1]}, steps=5)
    >>> problem.to_dict()["next"]
    {'x': 'u - x'}
    """
    _refuse_other_plants(plant)
    variables = [variable for group in _GROUPS for variable in variables_of(plant, group)]
    draft = Draft(
        with_tables(
            extra,
            signals=by_entry(signals, "signals", variables),
            lookups=lookups,
            previous=by_entry(previous, "previous", variables),
        ),
        states=by_entry(states, "states", variables),
        inputs=by_entry(inputs, "inputs", variables),
        disturbances=by_entry(disturbances, "disturbances", variables),
        parameters=by_entry(parameters, "parameters", variables),
    )
    function = right_hand_side(plant, kind, draft)
    texts = [table for key, table in draft.extra.items() if key not in SETTINGS]
    mentioned = set(_words([cost, constraints, parameters, texts]))
    model = _Model(plant, variables, draft, mentioned)
    with at("plant"):
        (values,) = model.walk.entries(function, model.arguments)
        raise_refusals(values)
    sides = dict(zip((state.op for state in model.arguments[0]), values, strict=True))
    model.define_expressions()
    draft.entries_of = model.entries_of
    draft.source_order = [entry.op for argument in model.arguments for entry in argument]
    ordered = [sides[state] for state in draft.names["states"]]
    return draft.problem(ordered, _kind_of(plant), steps, dt, cost, constraints)


def right_hand_side(model: Any, kind: str | None, draft: Draft) -> Any:
    """The model's function, unless the problem would not mean what the model does."""
    _refuse_other_plants(model)
    if kind is not None and choice(kind, ("ode", "next"), "kind") != _kind_of(model):
        cause = f'the do-mpc model is {model.model_type}: give kind="{_kind_of(model)}"'
        raise BadInput(cause, "kind")
    for variable in (v for v in variables_of(model, "_u") if v.label in model.integer):
        for name in variable.declared_as(draft.declared) or []:
            limits = draft.tables["inputs"].get(name)
            if is_list(limits) and any(end != limits[0] for end in limits):
                cause = "in the model it is a whole number, but a plan may take any between limits"
                raise BadInput(f"{cause}: fix its value, or give it in signals", f"inputs.{name}")
    return model._rhs_fun  # noqa: SLF001 (do-mpc has no public way to the whole function)


def _kind_of(model: Any) -> str:
    return "ode" if model.model_type == "continuous" else "next"


def _refuse_other_plants(model: Any) -> None:
    if not hasattr(model, "model_type"):
        hint = "; give its .model" * hasattr(model, "model")
        raise BadInput(f"expected a do-mpc Model, not {type(model).__name__}{hint}", "plant")
    if not hasattr(model, "_rhs_fun"):
        raise BadInput("expected a do-mpc Model on which setup() has been called", "plant")
    if model.n_z:
        names = listing([repr(variable.label) for variable in variables_of(model, "_z")])
        cause = f"algebraic states are not supported, and the model has {names}"
        advice = "solve for them, as in casadi.solve(M, f), and put that in the right-hand side"
        raise BadInput(f"{cause}: {advice}", "plant")


class _Model:
    """A do-mpc model's symbols, each as the declared name that it stands for."""

    def __init__(
        self, model: Any, variables: list[Variable], draft: Draft, mentioned: set[str]
    ) -> None:
        self.model, self.draft, self.walk = model, draft, Walk(draft.lookups)
        self.mentioned = mentioned  # the names in the user's own expressions
        self._owners: dict[str, Variable] = {}
        self.arguments = [
            [term for v in variables if v.group == group for term in self._entries(v)]
            for group in _GROUPS
        ]
        own = [state.op for state in self.arguments[0]]
        for name in (name for name in draft.names["states"] if name not in own):
            cause = f"the model has no such state: its states are {listing(own)}"
            raise BadInput(cause, f"states.{name}")

    def _entries(self, variable: Variable) -> list[Term]:
        """A variable that is not declared is refused only where it is used, but for a state."""
        draft, is_state = self.draft, variable.group == "_x"
        names = variable.declared_as(draft.names["states"] if is_state else draft.declared)
        if names is None and self._may_be_in_a_file(variable):
            names = variable.entries
        if names is None:
            # In a constraint, an undeclared `k` would be read as the step number.
            if is_state or not self.mentioned.isdisjoint(variable.entries):
                raise BadInput(self._lack(variable), "plant")
            return [draft.terms.refused(self._lack(variable))] * variable.size
        for name in names:
            if (other := self._owners.setdefault(name, variable)) is not variable:
                both = f"{other.group} {other.label!r} and {variable.group} {variable.label!r}"
                raise BadInput(f"the model's {both} are both {name!r}: rename one", "plant")
        return [draft.terms(name) for name in names]

    def _may_be_in_a_file(self, variable: Variable) -> bool:
        """The reader looks there for each name that it lacks. It does not lack `t` or `k`."""
        has_file = not is_list(self.draft.extra.get("signals", {}).get("file", []))
        is_free = re.fullmatch(NAME, variable.name) and variable.name not in _BUILT_IN
        return bool(variable.group == "_tvp" and has_file and is_free)

    def _lack(self, variable: Variable) -> str:
        cause = f"the model's {variable.group} {variable.label!r} is not declared"
        if not re.fullmatch(NAME, variable.name):
            return f"{cause}, nor can it be: rename it with letters, digits and _"
        entries = f", whole or as {listing(variable.entries)}" * (variable.size > 1)
        return f"{cause}: {_GROUPS[variable.group]}{entries}"

    def entries_of(self, expression: Any) -> list[Term]:
        return self._results([expression])[0]

    def _results(self, expressions: list[Any]) -> list[list[Term]]:
        import casadi

        symbols = [getattr(self.model, group).cat for group in _GROUPS]
        is_own = all(type(expression) is type(symbols[0]) for expression in expressions)
        if is_own:
            function = casadi.Function("given", symbols, expressions, {"allow_free": True})
        if not is_own or function.has_free():
            cause = "it has symbols that are not the model's, or that setup() has since replaced"
            raise BadInput(f"{cause}: build it from model.x, model.u, model.aux and the like")
        return self.walk.entries(function, self.arguments)

    def define_expressions(self) -> None:
        """One that cannot be a definition is left out, unless the problem mentions it."""
        variables = variables_of(self.model, "aux")
        with at("plant"):
            results = self._results([self.model.aux[variable.label] for variable in variables])
        for variable, values in zip(variables, results, strict=True):
            for name, value in zip(variable.entries, values, strict=True):
                # These names mean something else to the reader, so they are not taken unasked.
                is_special = name.casefold() in SETTINGS or name in LATER_FUNCTIONS
                if value is self.draft.terms(name) or (is_special and name not in self.mentioned):
                    continue
                try:
                    self._define(name, value)
                except BadInput as error:
                    if name in self.mentioned:
                        raise BadInput(error.cause, f"plant.aux.{name}") from None

    def _define(self, name: str, value: Term) -> None:
        draft = self.draft
        if name in draft.declared or name in self._owners or name in draft.lookups.names:
            raise BadInput("something else has this expression's name too: rename one")
        if not re.fullmatch(NAME, name):
            raise BadInput("rename it with letters, digits and _")
        raise_refusals([value])
        refuse_misread([name])
        draft.define(name, value)


def _words(value: Any) -> Iterator[str]:
    """The names in all the text of some tables."""
    if isinstance(value, str):
        yield from re.findall(rf"({NAME}+)(?!\s*\()", plain_name(value))
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _words(item)
