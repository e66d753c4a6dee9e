"""What a CasADi function calls the entries of its arguments and of its results."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from certify.problem.importers.casadi_walk import Walk
from certify.problem.importers.interpolation import Lookups
from certify.problem.importers.terms import Term, Terms
from certify.problem.typography import plain_name
from certify.problem.values import is_list
from proofs_checks.verdict import BadInput

# A `struct_symMX` is one symbol of this name. Its entries' names stay in the Python object, and
# never reach the function. do-mpc builds every MX model of such structures.
STRUCTURE = "V"
DO_MPC_LABELS = ("_x", "_u", "_z", "_tvp", "_p", "_w")


def numbered(label: str, size: int) -> list[str]:
    """The names that CasADi gives the entries of a symbol, column by column."""
    return [label] * size if size == 1 or not label else [f"{label}_{i}" for i in range(size)]


def labels_of(function: Any) -> list[str]:
    """The arguments' labels. CasADi's own, i0, i1 and so on, name nothing: not even a current."""
    labels: list[str] = function.name_in()
    return [""] * len(labels) if labels == [f"i{i}" for i in range(len(labels))] else labels


def label_names(function: Any) -> list[str]:
    """What the labels of the arguments call each entry."""
    return _spread(function, labels_of(function))


def has_made_up_symbols(function: Any) -> bool:
    """expand() names the symbols after the labels, even if those are only i0, i1 and so on."""
    made_up = _spread(function, function.name_in())
    return not any(labels_of(function)) and symbol_names(function) == made_up


def _spread(function: Any, labels: list[str]) -> list[str]:
    return [name for i, label in enumerate(labels) for name in numbered(label, function.nnz_in(i))]


def symbol_names(function: Any) -> list[str]:
    """The name of each entry of each argument. Those of an MX structure are all `STRUCTURE`."""
    if function.is_a("SXFunction"):
        arguments = function.sx_in()
    elif function.is_a("MXFunction"):
        arguments = _in_scalars(function, function.mx_in())
    else:
        return [""] * function.nnz_in()
    names: list[str] = []
    for label, argument in zip(function.name_in(), arguments, strict=True):
        own = [symbol.name() for symbol in argument.nonzeros()]
        # expand() names the symbols after the argument, and so hides that they were a structure.
        was_structure = label in DO_MPC_LABELS and own == numbered(label, len(own))
        names += [STRUCTURE] * len(own) if was_structure else own
    return names


def inner_names(function: Any, naming: Callable[[Any], list[str]]) -> list[str]:
    """What the functions that it calls name each entry; empty where they do not, or disagree.

    An integrator step is often built round a plant that has names, from vectors that have none.
    `naming` is `symbol_names` or `label_names`.
    """
    import casadi

    if not function.is_a("MXFunction"):
        return [""] * function.nnz_in()
    steps = range(function.n_instructions())
    calls = [
        function.instruction_MX(k) for k in steps if function.instruction_id(k) == casadi.OP_CALL
    ]
    # An interpolant calls its argument x, whatever it stands for.
    calls = [call for call in calls if "Interpolant" not in call.which_function().class_name()]
    if not calls:
        return [""] * function.nnz_in()
    entries, given = _passed(function, calls)
    found: dict[Term, set[str]] = {entry: set() for entry in entries}
    callees = {hash(called): called for called in (call.which_function() for call in calls)}
    their_names = {key: _innermost(called, naming) for key, called in callees.items()}
    for call, values in zip(calls, given, strict=True):
        pairs = zip(values, their_names[hash(call.which_function())], strict=True)
        unchanged = [(value, name) for value, name in pairs if value in found]
        # A function of one entry, such as a saturation, is a tool for any entry: it names none.
        for value, name in unchanged if len(unchanged) > 1 else []:
            found[value].add(name)
    return [min(agreed) if len(agreed) == 1 else "" for agreed in found.values()]


def _passed(function: Any, calls: list[Any]) -> tuple[list[Term], list[list[Term]]]:
    """A term for each entry of the function's arguments, and what each call is given in those."""
    import casadi

    terms, sizes = Terms(), map(function.nnz_in, range(function.n_in()))
    arguments = [[terms(f"entry{i}_{j}") for j in range(size)] for i, size in enumerate(sizes)]
    passed = [casadi.veccat(*(call.dep(i).nz[:] for i in range(call.n_dep()))) for call in calls]
    passing = casadi.Function("passed", function.mx_in(), passed)
    given = Walk(Lookups(terms, ())).entries(passing, arguments)
    return [entry for argument in arguments for entry in argument], given


def _innermost(function: Any, naming: Callable[[Any], list[str]]) -> list[str]:
    pairs = zip(inner_names(function, naming), naming(function), strict=True)
    return [inner or own for inner, own in pairs]


def _in_scalars(function: Any, expressions: list[Any]) -> list[Any]:
    """MX expressions in a function's symbols, as SX in symbols of the same names."""
    import casadi

    symbols = casadi.symvar(casadi.veccat(*function.mx_in()))
    scalars = []
    for symbol in symbols:
        name, size = symbol.name(), symbol.nnz()
        names = [name] * size if name == STRUCTURE else numbered(name, size)
        scalars.append(casadi.SX(symbol.sparsity(), casadi.vertcat(*map(casadi.SX.sym, names))))
    return list(casadi.Function("entries", symbols, expressions).expand().call(scalars))


def given_names(names: Any) -> list[str]:
    """The argument `names`, with each list and structure in it spelled out."""
    if isinstance(names, str):
        return [plain_name(names)]
    if hasattr(names, "canonicalIndices"):
        return _structure_names(names.labels())
    if not is_list(names):
        cause = f"expected a name or a casadi.tools structure, not {type(names).__name__}"
        raise BadInput(f"in names, {cause}")
    return [name for item in names for name in given_names(item)]


def _structure_names(labels: Sequence[str]) -> list[str]:
    """The names that the same structure has in SX.

    >>> _structure_names(["[T,0]", "[v,0]", "[v,1]"])
    ['T', 'v_0', 'v_1']
    """
    paths = [label[1:-1].replace(",", "_").rpartition("_") for label in labels]
    sizes = Counter(path for path, _, _ in paths)
    return [path if sizes[path] == 1 else f"{path}_{index}" for path, _, index in paths]
