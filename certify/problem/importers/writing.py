"""The graph of imported terms as readable text."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import count

from certify.problem.importers.terms import LOOKUP, Term, Terms, restricted

_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_LEVELS = dict.fromkeys(("<", "<=", ">", ">="), _COMPARISON)
_LEVELS |= {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}
# Beyond these sizes, a part that is used twice, or any part at all, gets a name of its own.
_REPEATED_LENGTH, _LENGTH, _NESTING = 24, 400, 30
# The same for a part that would lose the protection of a condition by it.
_PROTECTED_LENGTH = 2000


@dataclass(frozen=True)
class _Text:
    text: str
    level: int = _ATOM
    nesting: int = 0

    def at_least(self, level: int, first: bool = False) -> str:
        """A minus sign may open a sum or a product, but never follows an operator."""
        bare = self.level >= level and (first or not self.text.startswith("-"))
        return self.text if bare else f"({self.text})"


def write(
    terms: Terms, roots: Sequence[Term], taken: Collection[str]
) -> tuple[list[str], dict[str, str]]:
    """Each root's text, and the definitions that keep all text in proportion to the graph."""
    uses, leaves = terms.uses(roots), terms.leaves(roots)
    protected = _protected(list(uses))
    names = (f"part{i}" for i in count(1))
    fresh = (name for name in names if name not in taken and name not in leaves)
    texts: dict[Term, _Text] = {}
    definitions: dict[str, str] = {}
    for term, times in uses.items():
        text = _text(term.op, [texts[arg] for arg in term.args])
        longest = _REPEATED_LENGTH if times > 1 else _LENGTH
        longest = _PROTECTED_LENGTH if term in protected else longest
        large = len(text.text) > longest or text.nesting > _NESTING
        if large and term.args and text.level > _COMPARISON:
            definitions[name := next(fresh)] = text.text
            text = _Text(name)
        texts[term] = text
    return [texts[root].text for root in roots], definitions


def _protected(ordered: list[Term]) -> set[Term]:
    """The parts that stand in a side of an `if`, and hold a root or the like of what it compares.

    The checker keeps the root in if(h > 0, sqrt(h), 0) defined across the jump, but only if it is
    written in the side itself. Each set of names here is a whole number, with a bit for each name.
    """
    names: dict[Term, int] = defaultdict(int)
    at_risk: dict[Term, int] = defaultdict(int)
    compared: dict[Term, int] = defaultdict(int)
    flags = (1 << i for i in count())
    for term in ordered:
        if not term.args:
            names[term] = next(flags) if term.value is None else 0
            continue
        for arg in term.args:
            names[term] |= names[arg]
            at_risk[term] |= at_risk[arg]
        for arg in restricted(term.op, term.args):
            at_risk[term] |= names[arg]
    for term in reversed(ordered):
        for place, arg in enumerate(term.args):
            is_side = term.op == "if" and place > 0
            compared[arg] |= compared[term] | (names[term.args[0]] if is_side else 0)
    return {term for term in ordered if at_risk[term] & compared[term]}


def _text(op: str, args: list[_Text]) -> _Text:
    if not args:
        return _Text(op)
    nesting = 1 + max(arg.nesting for arg in args)
    if op == "neg":
        return _Text(f"-{args[0].at_least(_PRODUCT)}", _PRODUCT, nesting)
    if op not in _LEVELS:
        return _Text(
            f"{op.removesuffix(LOOKUP)}({', '.join(arg.text for arg in args)})", _ATOM, nesting
        )
    (left, right), level = args, _LEVELS[op]
    if level == _COMPARISON:
        return _Text(f"{left.text}{op}{right.text}", level, nesting)
    if op == "^":
        return _Text(f"{left.at_least(_ATOM)}^{right.at_least(_ATOM)}", level, nesting)
    # The arithmetic is exact, so a + (b + c) and a*(b*c) need no brackets.
    after = right.at_least(level if op in "+*" else level + 1)
    nesting = max(left.nesting + (left.level < level), right.nesting + 1)
    return _Text(f"{left.at_least(level, first=True)}{op}{after}", level, nesting)
