"""SymPy's trees as terms. They are walked node by node: no text is ever given to SymPy."""

from collections.abc import Collection, Iterable
from functools import reduce
from typing import Any

from certify.problem.importers.choices import Choices
from certify.problem.importers.names import identifier, is_faithful
from certify.problem.importers.terms import LOOKUP, Term, Terms
from certify.problem.typography import plain_name
from proofs_checks.verdict import BadInput

_FUNCTIONS = {"Abs": "abs", "Min": "min", "Max": "max"}
_LOGIC = ("And", "Or", "Not", "Xor", "Implies", "ITE", "BooleanTrue", "BooleanFalse")


def comes_from(value: Any, library: str) -> bool:
    """Tells without importing the library."""
    homes = (str(kind.__module__).partition(".")[0] for kind in type(value).__mro__)
    return library in homes


def name_of(symbol: Any) -> str:
    """The name of a symbol, of a function of time `q(t)`, or of its derivative, `q_dot`."""
    return plain_name(symbol) if isinstance(symbol, str) else identifier(_label(symbol))


def _label(symbol: Any) -> str:
    if not comes_from(symbol, "sympy") or not _is_variable(symbol):
        raise BadInput(f"expected a name or a SymPy symbol, not {type(symbol).__name__}")
    if symbol.is_Derivative:
        return f"{_label(symbol.expr)}_{'d' * symbol.derivative_count}ot"
    indexed = type(symbol).__name__ in ("Indexed", "MatrixElement")
    return str(symbol) if indexed else str(symbol.name)


def _is_variable(node: Any) -> bool:
    import sympy
    from sympy.core.function import AppliedUndef
    from sympy.matrices.expressions.matexpr import MatrixElement

    if isinstance(node, sympy.Derivative):
        return isinstance(node.expr, AppliedUndef) and set(node.variables) == set(node.expr.args)
    if isinstance(node, AppliedUndef):
        return [str(arg) for arg in node.args] == ["t"]
    return isinstance(node, sympy.Symbol | sympy.Indexed | MatrixElement)


def _is_undefined(node: Any) -> bool:
    """Whether it is a call of a `sympy.Function("f")`."""
    from sympy.core.function import AppliedUndef

    return isinstance(node, AppliedUndef)


def _is_condition(node: Any) -> bool:
    is_logic = type(node).__name__ in _LOGIC and type(node).__module__ == "sympy.logic.boolalg"
    return is_logic or bool(node.is_Relational)


def _parts(node: Any) -> tuple[Any, ...]:
    """What is converted before the node. For a Piecewise, each value and then its condition."""
    import sympy

    parts: tuple[Any, ...] = node.args
    conditions = parts if _is_condition(node) and not node.is_Relational else ()
    if node.is_Piecewise:
        parts = tuple(part for piece in node.args for part in piece.args)
        conditions = parts[1::2]
    for part in (part for part in conditions if not _is_condition(part)):
        cause = f"SymPy's {type(part).__name__} is not supported as a condition"
        raise BadInput(f"{cause}: write a comparison, such as x > 0")
    opens = isinstance(node, sympy.Add | sympy.Mul | sympy.Pow) or node.is_Function
    return parts if (opens or _is_condition(node)) and not _is_variable(node) else ()


class Trees:
    def __init__(
        self, terms: Terms, declared: Collection[str], lookups: Collection[str] = ()
    ) -> None:
        self.terms, self.declared, self.lookups = terms, declared, lookups
        self.choices = Choices(terms)
        self._symbols: dict[str, Any] = {}
        # By identity, since SymPy compares by recursion. Keeping a node keeps its id unique.
        self._done: dict[int, tuple[Any, Term]] = {}

    def remember(self, symbols: Iterable[Any]) -> None:
        """Symbols that SymPy tells apart must not become one name."""
        for symbol in symbols:
            name = name_of(symbol)
            if not isinstance(symbol, str) and self._symbols.setdefault(name, symbol) != symbol:
                cause = "they may differ in their assumptions: use one symbol throughout"
                raise BadInput(f"two different symbols are both called {name!r}; {cause}")

    def inequalities(self, relation: Any) -> list[Term]:
        kind = type(relation).__name__
        if kind == "And":
            return [term for part in relation.args for term in self.inequalities(part)]
        if kind in ("LessThan", "GreaterThan"):
            return [self.terms(relation.rel_op, *map(self.term, relation.args))]
        if kind in ("BooleanTrue", "BooleanFalse"):
            cause = f"SymPy has already reduced this inequality to {relation}, by the assumptions"
            raise BadInput(f"{cause} on its symbols: give it as text")
        raise BadInput(f"SymPy's {kind} is not supported here: write inequalities with <= or >=")

    def term(self, root: Any) -> Term:
        import sympy

        if getattr(root, "shape", None) == (1, 1):
            root = root[0, 0]
        if not isinstance(root, sympy.Basic):
            raise BadInput(f"expected one SymPy expression, not {type(root).__name__}")
        if _is_condition(root):
            cause = f"SymPy's {type(root).__name__} is not supported as a number"
            raise BadInput(f"{cause}: write Piecewise((1, condition), (0, True))")
        waiting = [root]
        while waiting:
            node = waiting[-1]
            args = node.args if self._is_lookup(node) else _parts(node)
            if missing := [arg for arg in args if id(arg) not in self._done]:
                waiting += missing
            elif id(waiting.pop()) not in self._done:
                term = self._convert(node, [self._done[id(arg)][1] for arg in args])
                self._done[id(node)] = node, term
        return self._done[id(root)][1]

    def _convert(self, node: Any, args: list[Term]) -> Term:
        terms, kind = self.terms, type(node).__name__
        if self._is_lookup(node):
            return terms(identifier(node.name) + LOOKUP, *args)
        if _is_variable(node):
            return self._variable(node)
        if node.is_Float:
            return terms.number(float(node) or str(node))
        if node.is_Rational:
            top = terms.number(node.p)
            return top if node.q == 1 else terms("/", top, terms.number(node.q))
        if kind == "Pi":
            shadowed = "pi" in self.declared
            return terms("acos", terms.number(-1)) if shadowed else terms("pi")
        if kind == "Exp1":
            return terms("exp", terms.number(1))
        if node.is_Add and args:
            return terms.fold("+", args, 0)
        if node.is_Mul and args:
            return self._product(args)
        if node.is_Pow and args:
            return self._power(node.exp, *args)
        if _is_condition(node):
            return self._flag(node, args)
        return self._function(node, args)

    def _is_lookup(self, node: Any) -> bool:
        return (
            _is_undefined(node) and is_faithful(node.name) and identifier(node.name) in self.lookups
        )

    def _function(self, node: Any, args: list[Term]) -> Term:
        terms, kind = self.terms, type(node).__name__
        if _is_undefined(node):
            if kind == "prev" and args:
                return terms(kind, *args)
            raise BadInput(f"SymPy's {kind} is not supported: if it is a curve, give it in lookups")
        if args and str(type(node).__module__).startswith("sympy."):
            if kind == "Piecewise":
                return self._piecewise(args[::2], args[1::2])
            if kind == "Heaviside":
                return self._step(*args)
            if kind == "sign":
                return terms(kind, *args)
            if term := terms.function(_FUNCTIONS.get(kind, kind), args):
                return term
        raise BadInput(f"SymPy's {kind} is not supported")

    def _flag(self, node: Any, args: list[Term]) -> Term:
        choices, one, zero = self.choices, self.terms.one, self.terms.zero
        if node.is_Relational:
            return choices.compare(node.rel_op, *args)
        match type(node).__name__:
            case "And":
                return reduce(choices.both, args)
            case "Or":
                return reduce(choices.either, args)
            case "Not":
                return choices.negation(*args)
            case "Xor":
                return reduce(lambda a, b: choices.select(a, choices.negation(b), b), args)
            case "Implies":
                return choices.select(args[0], args[1], one)
            case "ITE":
                return choices.select(*args)
        return one if node else zero

    def _piecewise(self, values: list[Term], flags: list[Term]) -> Term:
        """The first piece whose condition holds."""
        if flags[-1] is not self.terms.one:
            cause = "a Piecewise has no value where none of its conditions holds"
            raise BadInput(f"{cause}: end it with a piece (value, True)")
        result = values[-1]
        for value, flag in zip(values[-2::-1], flags[-2::-1], strict=True):
            result = self.choices.select(flag, value, result)
        return result

    def _step(self, x: Term, at_zero: Term) -> Term:
        terms, choices = self.terms, self.choices
        if at_zero.value == 0.5:
            return terms("/", terms("+", terms.one, terms("sign", x)), terms.number(2))
        if at_zero.value == 1:
            return choices.compare(">=", x, terms.zero)
        rest = choices.select(choices.compare("<", x, terms.zero), terms.zero, at_zero)
        return choices.select(choices.compare(">", x, terms.zero), terms.one, rest)

    def _variable(self, node: Any) -> Term:
        name, label = name_of(node), _label(node)
        is_known = name in self._symbols
        self.remember([node])
        # A spring constant `k` that was left out must not turn into the step number.
        clock = node.is_Symbol and (label in ("t", "dt") or (label == "k" and node.is_integer))
        if name not in self.declared and not clock:
            hint = "; the step number is Symbol('k', integer=True)" * (name == "k")
            raise BadInput(f"{name!r} is not a state, input, disturbance or parameter{hint}")
        if not is_known and not is_faithful(label):
            cause = f"the symbol {label!r} need not be what is declared as {name!r}"
            raise BadInput(f"{cause}: if it is, declare the symbol itself in place of its name")
        return self.terms(name)

    def _product(self, factors: list[Term]) -> Term:
        """SymPy keeps a/b as a*b^-1."""
        terms, one = self.terms, self.terms.number(1)
        above, below, negative = [], [], False
        for factor in factors:
            if factor.op == "neg" and factor.args:
                factor, negative = factor.args[0], not negative
            top, *bottom = factor.args if factor.op == "/" else (factor,)
            above += [top] if top is not one else []
            below += bottom
        product = terms.fold("*", above, 1)
        product = terms("/", product, terms.fold("*", below, 1)) if below else product
        return terms("neg", product) if negative else product

    def _power(self, power: Any, base: Term, exponent: Term) -> Term:
        terms = self.terms
        if power.is_Number and power < 0:
            return terms("/", terms.number(1), self._power(-power, base, terms("neg", exponent)))
        if power.is_Rational and power.p == 1 and power.q <= 2:
            return base if power.q == 1 else terms("sqrt", base)
        return terms("^", base, exponent)
