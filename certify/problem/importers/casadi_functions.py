"""A problem from a CasADi function, by walking its instructions."""

from collections.abc import Sequence
from typing import Any, Literal

from certify.problem.importers.casadi_arguments import arguments_of
from certify.problem.importers.casadi_results import states_of_results
from certify.problem.importers.draft import Draft, Table
from certify.problem.importers.matching import Entry
from certify.problem.importers.sympy_trees import comes_from
from certify.problem.importers.terms import Term, Terms
from certify.problem.problem import Problem
from certify.problem.values import choice
from proofs_checks.verdict import BadInput, at

_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "pow": "^", "constpow": "^"}
_FUNCTIONS = {"fabs": "abs", "fmin": "min", "fmax": "max", "hypot": "norm"}
_WORDS = {"if_else_zero": "if_else", "lt": "comparison <", "le": "comparison <="}
_WORDS |= {"eq": "comparison ==", "ne": "comparison !="}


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
    cost: Table | None = None,
    constraints: Table | None = None,
    extra: Table | None = None,
    names: Sequence[Any] | None = None,
) -> Problem:
    """A problem whose plant is a `casadi.Function`, of SX or MX, or a do-mpc model.

    The function returns the derivatives (`kind="ode"`) or the next values (`kind="next"`) of the
    states. Its arguments are matched with the declarations by name. Those with no declared name
    are the states, inputs, disturbances and parameters, in that order.

    `names` settles it: it lists what each entry of the arguments stands for, as declared names or
    as the `casadi.tools` structures themselves. The results then follow its order of the states.
    It must not contradict the names that the function has itself.

    The other arguments are the keys and tables of a problem file; `extra` holds any further ones.
    """
    import casadi

    is_ode = choice(kind, ("ode", "next"), "kind") == "ode"
    if comes_from(plant, "do_mpc"):
        plant, structures = _from_do_mpc(plant, is_ode)
        names = structures if names is None else names
    if not isinstance(plant, casadi.Function):
        cause = f"expected a casadi.Function, not {type(plant).__name__}"
        raise BadInput(f'{cause}; make one with casadi.Function("f", [x, u], [rhs])', "plant")
    draft = Draft(
        extra, states=states, inputs=inputs, disturbances=disturbances, parameters=parameters
    )
    with at("plant"):
        scalar = _expanded(plant)
        _refuse_calls(scalar)
        arguments = arguments_of(plant, draft, names)
        entries = [entry for argument in arguments for entry in argument]
        values = _outputs(scalar, arguments, draft.terms)
        order = states_of_results(plant, entries, draft.names["states"], is_ode, names is not None)
    draft.source_order = [entry.name for entry in entries]
    sides = dict(zip(order, values, strict=True))
    ordered = [sides[state] for state in draft.names["states"]]
    return draft.problem(ordered, kind, steps, dt, cost, constraints)


def _from_do_mpc(model: Any, is_ode: bool) -> tuple[Any, list[Any]]:
    """The model's right-hand side, and the structures that name the entries of its arguments."""
    if not hasattr(model, "_rhs_fun"):
        raise BadInput("expected a do-mpc Model on which setup() has been called", "plant")
    if model.n_z:
        raise BadInput("algebraic states are not supported: solve for them first", "plant")
    if is_ode != (model.model_type == "continuous"):
        right = "next" if is_ode else "ode"
        raise BadInput(f'the do-mpc model is {model.model_type}: give kind="{right}"', "kind")
    function = model._rhs_fun  # noqa: SLF001 (do-mpc has no public way to the whole function)
    # Each argument is labelled as the attribute that holds its structure: _x, _u, _p and so on.
    return function, [getattr(model, label) for label in function.name_in()]


def _expanded(function: Any) -> Any:
    """The same function in scalar operations."""
    if function.has_free():
        free = ", ".join(function.get_free())
        raise BadInput(f"the function has free symbols, {free}: make them arguments")
    if function.is_a("SXFunction"):
        return function
    try:
        return function.expand()
    except RuntimeError:
        inner = [called.class_name() for called in function.find_functions()]
        kinds = sorted({function.class_name(), *inner} - {"SXFunction", "MXFunction"})
        what = ", ".join(kinds) or "a matrix operation, such as solve() with a named solver,"
        raise BadInput(f"CasADi's {what} is not supported: it cannot be expanded") from None


def _refuse_calls(function: Any) -> None:
    """What CasADi cannot spell out in scalar operations, it keeps as a call."""
    import casadi

    for k in range(function.n_instructions()):
        if function.instruction_id(k) == casadi.OP_CALL:
            called = function.instructions_sx()[k].which_function()
            cause = f"CasADi's call of {called.name()!r} ({called.class_name()}) is not supported"
            raise BadInput(cause)


def _outputs(function: Any, arguments: list[list[Entry]], terms: Terms) -> list[Term]:
    """All entries of all results. Those that a sparse result leaves out are zero."""
    import casadi

    ops = {getattr(casadi, name): name[3:].lower() for name in dir(casadi) if name[:3] == "OP_"}
    results = [[terms.number(0)] * function.numel_out(i) for i in range(function.n_out())]
    positions = [function.sparsity_out(i).find() for i in range(function.n_out())]
    work: dict[int, Term] = {}
    for k in range(function.n_instructions()):
        op = ops[function.instruction_id(k)]
        sources, targets = function.instruction_input(k), function.instruction_output(k)
        if op == "output":
            results[targets[0]][positions[targets[0]][targets[1]]] = work[sources[0]]
        elif op == "input":
            work[targets[0]] = terms(arguments[sources[0]][sources[1]].name)
        elif op == "const":
            work[targets[0]] = terms.number(function.instruction_constant(k))
        else:
            work[targets[0]] = _operation(op, [work[source] for source in sources], terms)
    return [entry for result in results for entry in result]


def _operation(op: str, args: list[Term], terms: Terms) -> Term:
    match op:
        case "assign":
            return args[0]
        case "neg":
            return terms("neg", *args)
        case "sq":
            return terms("^", *args, terms.number(2))
        case "twice":
            return terms("*", terms.number(2), *args)
        case "inv":
            return terms("/", terms.number(1), *args)
    if op in _OPERATORS:
        return terms(_OPERATORS[op], *args)
    if term := terms.function(_FUNCTIONS.get(op, op), args):
        return term
    hint = "; in place of if_else, use fmin, fmax or fabs" * (op in _WORDS)
    raise BadInput(f"CasADi's {_WORDS.get(op, op)} is not supported{hint}")
