"""Comparisons, logic and selections, all as `if` on one comparison.

A truth value is a term too: a *flag*, which is 1 or 0. Selecting by a flag puts the two sides in
the places of its ones and zeros, so `and`, `or` and `not` become nested `if`s.
"""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial

from certify.problem.importers.terms import ARITHMETIC, Term, Terms

_TESTS: dict[str, Callable[[Fraction, Fraction], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
# Logic that takes more steps to spell out stays a comparison of numbers: as exact, but less tight.
_MOST_STEPS = 200

Outcome = Callable[[Fraction], Term]


class _NotInCases(Exception):
    """A term is more than a choice between a few numbers."""


class Choices:
    def __init__(self, terms: Terms) -> None:
        self.terms = terms

    def compare(self, op: str, left: Term, right: Term) -> Term:
        """The flag of a comparison, by any of < <= > >= == !=."""
        return self._where(op, left, right, self.terms.one, self.terms.zero)

    def select(self, condition: Term, then: Term, otherwise: Term) -> Term:
        """Any number but 0 counts as true."""
        return self._where("!=", condition, self.terms.zero, then, otherwise)

    def negation(self, condition: Term) -> Term:
        return self.select(condition, self.terms.zero, self.terms.one)

    def truth(self, condition: Term) -> Term:
        return self.select(condition, self.terms.one, self.terms.zero)

    def both(self, first: Term, second: Term) -> Term:
        return self.select(first, self.truth(second), self.terms.zero)

    def either(self, first: Term, second: Term) -> Term:
        return self.select(first, self.terms.one, self.truth(second))

    def product(self, left: Term, right: Term) -> Term:
        """A flag times a value selects it, unless it can be undefined: 0 times that is not 0."""
        for flag, value in ((left, right), (right, left)):
            if flag.is_a("if") and not value.is_partial:
                try:
                    return self._in_cases(flag, partial(self._masked, value))
                except _NotInCases:
                    continue
        return self.terms("*", left, right)

    def _masked(self, value: Term, flag: Fraction) -> Term:
        if flag not in (0, 1):
            raise _NotInCases
        return value if flag else self.terms.zero

    def sum(self, op: str, left: Term, right: Term) -> Term:
        """if(c, a, 0) + if(c, 0, b) is if(c, a, b), which has one jump to enclose and not two."""

        @cache
        def merged(one: Term, other: Term, depth: int) -> Term:
            if 0 in (one.value, other.value):
                return self.terms.tidy(op, one, other)
            sides = _sides(other, one.args[0]) if one.is_a("if") else None
            if sides is None or depth > _MOST_STEPS:
                raise _NotInCases
            condition, then, otherwise = one.args
            then = merged(then, sides[0], depth + 1)
            return self._if(condition, then, merged(otherwise, sides[1], depth + 1))

        if 0 in (left.value, right.value) or (left.is_a("if") and right.is_a("if")):
            try:
                return merged(left, right, 0)
            except _NotInCases:
                pass
        return self.terms(op, left, right)

    def _where(self, op: str, left: Term, right: Term, then: Term, otherwise: Term) -> Term:
        terms = self.terms
        if left.value is not None and right.value is None:
            op, left, right = _MIRRORED[op], right, left
        if (limit := right.value) is not None:
            try:
                return self._in_cases(left, lambda v: then if _TESTS[op](v, limit) else otherwise)
            except _NotInCases:
                pass
        if op in ("==", "!="):
            distance = terms("abs", terms.tidy("-", left, right))
            op, left, right = "<=" if op == "==" else ">", distance, terms.zero
        return self._if(terms(op, left, right), then, otherwise)

    def _if(self, condition: Term, then: Term, otherwise: Term) -> Term:
        then = (_sides(then, condition) or (then, then))[0]
        otherwise = (_sides(otherwise, condition) or (otherwise, otherwise))[1]
        return then if then is otherwise else self.terms("if", condition, then, otherwise)

    def _in_cases(self, root: Term, outcome: Outcome) -> Term:
        """The outcome of each number that a term can be, under the conditions that lead to it."""
        steps = 0

        def follow(term: Term, then: Outcome) -> Term:
            nonlocal steps
            steps += 1
            if term.value is not None:
                return then(term.value)
            if steps > _MOST_STEPS or not term.is_a("if", "sign", "neg", "+", "-", "*"):
                raise _NotInCases
            first, *rest = term.args
            if term.op == "if":
                return self._if(first, follow(rest[0], then), follow(rest[1], then))
            if term.op == "sign":
                above, at, below = (then(Fraction(sign)) for sign in (1, 0, -1))
                lower = self._if(self.terms("<", first, self.terms.zero), below, at)
                return self._if(self.terms(">", first, self.terms.zero), above, lower)
            work = ARITHMETIC[term.op]
            if not rest:
                return follow(first, lambda a: then(work(a)))
            return follow(first, lambda a: follow(rest[0], lambda b: then(work(a, b))))

        return follow(root, outcome)


def _sides(term: Term, condition: Term) -> tuple[Term, Term] | None:
    """A term where the condition holds and where it fails, if it is an `if` on just that."""
    if not term.is_a("if"):
        return None
    own, then, otherwise = term.args
    for op, args in ((own.op, own.args), (_MIRRORED[own.op], own.args[::-1])):
        if args == condition.args and condition.op in (op, _NEGATED[op]):
            return (then, otherwise) if op == condition.op else (otherwise, then)
    return None
