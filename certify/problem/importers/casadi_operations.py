"""CasADi's scalar operations, as terms."""

from functools import cache
from math import isfinite

from certify.problem.importers.choices import Choices
from certify.problem.importers.terms import Term, Terms
from proofs_checks.verdict import BadInput

_OPERATORS = {"div": "/", "pow": "^", "constpow": "^"}
_FUNCTIONS = {"fabs": "abs", "fmin": "min", "fmax": "max", "hypot": "norm"}
_COMPARISONS = {"lt": "<", "le": "<=", "eq": "==", "ne": "!="}
_ADVICE = dict.fromkeys(
    ("floor", "ceil", "fmod", "remainder"),
    ": write a few steps with if_else, or give a known pattern as a signal",
)
_DEEPEST_SIGN = 8  # how many operations deep the sign of a zero is followed
_SIGN_OF_ZERO = (
    "CasADi's copysign(a, b) is not supported for this b, which may be 0.0 or -0.0, with opposite "
    "results: write if_else(b >= 0, fabs(a), -fabs(a))"
)


@cache
def operation_names() -> dict[int, str]:
    import casadi

    return {getattr(casadi, name): name[3:].lower() for name in dir(casadi) if name[:3] == "OP_"}


def constant(value: float, terms: Terms) -> Term:
    if not isfinite(value):
        return terms.refused(f"it holds the number {value}: its numbers must all be finite")
    try:
        return terms.number(value)
    except BadInput as error:
        return terms.refused(error.cause)


def operation(op: str, args: list[Term], terms: Terms) -> Term:
    match op:
        case "assign":
            return args[0]
        case "neg" | "sign":
            return terms(op, *args)
        case "sq":
            return terms("^", *args, terms.number(2))
        case "twice":
            return terms("*", terms.number(2), *args)
        case "inv":
            return terms("/", terms.one, *args)
    if op in _OPERATORS:
        return terms(_OPERATORS[op], *args)
    return (
        _switching(op, args, Choices(terms))
        or terms.function(_FUNCTIONS.get(op, op), args)
        or terms.refused(f"CasADi's {op} is not supported{_ADVICE.get(op, '')}")
    )


def _switching(op: str, args: list[Term], choices: Choices) -> Term | None:
    """The operations of which CasADi builds its switches: `if_else` is a sum of two halves."""
    terms = choices.terms
    match op:
        case "add" | "sub":
            return choices.sum("+" if op == "add" else "-", *args)
        case "mul":
            return choices.product(*args)
        case "if_else_zero":
            return choices.select(args[0], args[1], terms.zero)
        case "not":
            return choices.negation(*args)
        case "and":
            return choices.both(*args)
        case "or":
            return choices.either(*args)
        case "copysign":
            if not _has_plain_zero(args[1]):
                return terms.refused(args[1].refusal or _SIGN_OF_ZERO)
            size, is_negative = terms("abs", args[0]), choices.compare("<", args[1], terms.zero)
            return choices.select(is_negative, terms("neg", size), size)
    return choices.compare(_COMPARISONS[op], *args) if op in _COMPARISONS else None


def _has_plain_zero(term: Term, depth: int = 0) -> bool:
    """Whether its float is never -0.0, where none of the names is. That of -v is, at v = 0."""
    if (
        (not term.args and not term.refusal)
        or term.value
        or term.is_a("abs", "exp", "cos", "log", "norm")
    ):
        return True
    if depth > _DEEPEST_SIGN or not term.is_a("+", "-", "*", "/", "sin", "tan", "atan", "tanh"):
        return False
    if term.is_a("*", "/"):
        factors = [arg for arg in term.args if not arg.value or arg.value < 0]
        return len(factors) == 1 and not factors[0].value and _has_plain_zero(factors[0], depth + 1)
    if term.op == "-" and term.args[1].value:
        return True
    deciding = term.args if term.op == "+" else term.args[:1]
    return any(_has_plain_zero(arg, depth + 1) for arg in deciding)
