"""The results of a CasADi function as terms, by walking its instructions.

CasADi's own `expand()` serves wherever it keeps the meaning. It fails on `solve`, keeps an
interpolant as a call, and takes another case of a switch than the function itself does if
the index is not a whole number. A function with any of these is walked node by node.
"""

from collections.abc import Sequence
from typing import Any

from certify.problem.importers.casadi_interpolants import interpolated
from certify.problem.importers.casadi_matrices import MATRIX_OPERATIONS, dense, matrix_operation
from certify.problem.importers.casadi_operations import constant, operation, operation_names
from certify.problem.importers.choices import Choices
from certify.problem.importers.interpolation import Lookups
from certify.problem.importers.terms import Term
from proofs_checks.verdict import BadInput

Values = Sequence[Sequence[Term]]  # the nonzeros of each argument, or of each result

_MAPS = ("Map", "OmpMap", "ThreadMap")
_USE_LINEAR = 'make it with casadi.interpolant(name, "linear", grid, values) and no "inline"'
_ADVICE_ON_NODES = dict.fromkeys(("low", "bspline"), f"if it is a table, {_USE_LINEAR}")


class Walk:
    """What cannot be imported becomes a refused term, since a result may well not depend on it."""

    def __init__(self, lookups: Lookups) -> None:
        self.lookups, self.terms = lookups, lookups.terms
        self._ops = operation_names()
        # By the function's address. Keeping the function keeps that unique.
        self._expansions: dict[int, tuple[Any, Any]] = {}

    def entries(self, function: Any, arguments: Values) -> list[list[Term]]:
        """All entries of each result, column by column."""
        refuse_free_symbols(function)
        results = enumerate(self._call(function, arguments))
        return [dense(values, function.sparsity_out(i), self.terms) for i, values in results]

    def _call(self, function: Any, arguments: Values) -> Values:
        kind = function.class_name()
        if kind == "SXFunction":
            return self._scalars(function, arguments)
        if expanded := self._expanded(function):
            return self._scalars(expanded[0], arguments)
        if kind == "MXFunction":
            return self._nodes(function, arguments)
        if kind == "Switch":
            return self._switch(function, arguments)
        if kind in _MAPS:
            return self._map(function, arguments)
        try:
            if kind != "LinearInterpolant":
                raise BadInput(_unsupported(function))
            return [interpolated(function, arguments, self.lookups)]
        except BadInput as error:
            refused = self.terms.refused(error.cause)
            return [[refused] * function.nnz_out(i) for i in range(function.n_out())]

    def _expanded(self, function: Any) -> list[Any]:
        """A list of the same function in scalar operations, or an empty one."""
        if hash(function) not in self._expansions:
            found = _expansion(function) if self._is_plain(function) else []
            self._expansions[hash(function)] = function, found
        return list(self._expansions[hash(function)][1])

    def _is_plain(self, function: Any) -> bool:
        kind = function.class_name()
        if kind in (*_MAPS, "MapSum"):
            return bool(self._expanded(function.get_function("f")))
        if kind not in ("SXFunction", "MXFunction"):
            return False
        for k in range(function.n_instructions()):
            op = self._ops[function.instruction_id(k)]
            if op in MATRIX_OPERATIONS or (op == "call" and kind == "SXFunction"):
                return False
            if op == "call" and not self._expanded(function.instruction_MX(k).which_function()):
                return False
        return True

    def _scalars(self, function: Any, arguments: Values) -> Values:
        terms, nodes = self.terms, None
        results = [[terms.zero] * function.nnz_out(i) for i in range(function.n_out())]
        work: dict[int, Term] = {}
        for k in range(function.n_instructions()):
            op = self._ops[function.instruction_id(k)]
            sources, targets = function.instruction_input(k), function.instruction_output(k)
            if op == "output":
                results[targets[0]][targets[1]] = work[sources[0]]
            elif op == "input":
                work[targets[0]] = arguments[sources[0]][sources[1]]
            elif op == "const":
                work[targets[0]] = constant(function.instruction_constant(k), terms)
            elif op == "call":
                nodes = function.instructions_sx() if nodes is None else nodes
                called, given = nodes[k].which_function(), (work[source] for source in sources)
                sizes = map(called.nnz_in, range(called.n_in()))
                values = self._call(called, [[next(given) for _ in range(n)] for n in sizes])
                work |= zip(targets, (entry for value in values for entry in value), strict=True)
            else:
                work[targets[0]] = operation(op, [work[source] for source in sources], terms)
        return results

    def _nodes(self, function: Any, arguments: Values) -> Values:
        results = [[self.terms.zero] * function.nnz_out(i) for i in range(function.n_out())]
        work: dict[int, Sequence[Term]] = {}
        for k in range(function.n_instructions()):
            op, node = self._ops[function.instruction_id(k)], function.instruction_MX(k)
            sources, targets = function.instruction_input(k), function.instruction_output(k)
            if op == "input":
                start = node.info()["offset"]
                work[targets[0]] = arguments[sources[0]][start : start + node.nnz()]
            elif op == "output":
                start, values = node.info()["offset"], work[sources[0]]
                results[targets[0]][start : start + len(values)] = values
            else:
                args = [work[source] if source >= 0 else [] for source in sources]
                work |= zip(targets, self._node(op, node, args), strict=True)
        return results

    def _node(self, op: str, node: Any, args: Values) -> Values:
        if op == "call":
            return self._call(node.which_function(), args)
        outputs = [node.get_output(i) for i in range(node.n_out())] if node.has_output() else [node]
        # CasADi spells out a triangular solve well, and alone knows if its diagonal is implied.
        if op not in ("inverse", "determinant") and (alone := _alone(node, outputs, args)):
            return self._scalars(alone[0], args)
        advice = f": {_ADVICE_ON_NODES[op]}" if op in _ADVICE_ON_NODES else ""
        causes = [term.refusal for arg in args for term in arg if term.refusal]
        cause = causes[0] if causes else f"CasADi's {op} is not supported{advice}"
        if op in MATRIX_OPERATIONS:
            try:
                return [matrix_operation(op, node, args, self.terms)]
            except BadInput as error:
                cause = error.cause
        return [[self.terms.refused(cause)] * output.nnz() for output in outputs]

    def _switch(self, function: Any, arguments: Values) -> Values:
        """The index is cut toward 0 to a whole number, so case 0 holds from -1 to 1."""
        terms, choices, info = self.terms, Choices(self.terms), function.info()
        (index,), *rest = arguments
        given = [dense(arg, function.sparsity_in(i), terms) for i, arg in enumerate(rest, 1)]

        def results_of(case: Any) -> list[list[Term]]:
            picked = [[arg[j] for j in case.sparsity_in(i).find()] for i, arg in enumerate(given)]
            results = enumerate(self.entries(case, picked))
            return [[result[j] for j in function.sparsity_out(i).find()] for i, result in results]

        chosen = default = results_of(info["f_def"])
        for number, case in reversed(list(enumerate(info["f"]))):
            is_below = choices.compare("<", index, terms.number(number + 1))
            chosen = _selected(choices, is_below, results_of(case), chosen)
        return _selected(choices, choices.compare(">", index, terms.number(-1)), chosen, default)

    def _map(self, function: Any, arguments: Values) -> Values:
        inner, count = function.info()["f"], function.info()["n"]
        results: list[list[Term]] = [[] for _ in range(function.n_out())]
        for turn in range(count):
            sizes = zip(arguments, map(inner.nnz_in, range(inner.n_in())), strict=True)
            values = self._call(inner, [arg[turn * n : (turn + 1) * n] for arg, n in sizes])
            for result, more in zip(results, values, strict=True):
                result += more
        return results


def refuse_free_symbols(function: Any) -> None:
    if function.has_free():
        free = ", ".join(function.get_free())
        raise BadInput(f"the function has free symbols, {free}: make them arguments")


def _selected(choices: Choices, flag: Term, then: Values, otherwise: Values) -> list[list[Term]]:
    results = zip(then, otherwise, strict=True)
    return [[choices.select(flag, *sides) for sides in zip(*r, strict=True)] for r in results]


def _expansion(function: Any) -> list[Any]:
    """What CasADi cannot spell out in scalar operations, it fails on, or keeps as a call."""
    import casadi

    try:
        scalar = function if function.is_a("SXFunction") else function.expand()
    except RuntimeError:
        return []
    steps = range(scalar.n_instructions())
    return [] if any(scalar.instruction_id(k) == casadi.OP_CALL for k in steps) else [scalar]


def _alone(node: Any, outputs: list[Any], args: Values) -> list[Any]:
    """The expansion of one node as a function of its arguments, which stay numbers if they are."""
    import casadi

    parts = [node.dep(i) for i in range(len(args))]
    symbols = [casadi.MX.sym("entry", part.sparsity()) for part in parts]
    given = [p if p.is_constant() else s for p, s in zip(parts, symbols, strict=True)]
    try:
        values = zip(node.eval_mx(given), outputs, strict=True)
        results = [casadi.project(value, output.sparsity()) for value, output in values]
        return _expansion(casadi.Function("node", symbols, results))
    except RuntimeError:
        return []


def _unsupported(function: Any) -> str:
    cause = f"CasADi's call of {function.name()!r} ({function.class_name()}) is not supported"
    if "xf" in function.name_out():
        return f'{cause}: in place of an integrator, import its right-hand side with kind="ode"'
    if function.class_name() == "MapSum":
        return f"{cause} for the function that it maps: use map(n), and add up the results"
    if function.class_name() == "BSplineInterpolant":
        return f"{cause}: {_USE_LINEAR}"
    return f"{cause}: write it out in CasADi's own operations"
