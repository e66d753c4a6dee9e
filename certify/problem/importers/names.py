"""Other libraries' labels, as names of the problem language."""

import re
from collections.abc import Collection

from certify.problem.expressions import plain_expression
from certify.problem.typography import plain_name
from proofs_checks.parser import LATER_FUNCTIONS
from proofs_checks.verdict import BadInput


def identifier(label: str) -> str:
    r"""
    >>> [identifier(label) for label in ("x[0]", r"\theta_{1}", r"\dot{q}")]
    ['x0', 'theta_1', 'dot_q']
    """
    return re.sub(r"\W+", "_", re.sub(r"(?<=_)\{|[][\\]", "", plain_name(label))).rstrip("_")


def is_faithful(label: str) -> bool:
    r"""Whether its identifier drops only layout. A prime or a sign makes it another quantity.

    >>> [is_faithful(label) for label in (r"\theta_{1}", "A[0, 1]", "x'", "x^*", "x[-1]")]
    [True, True, False, False, False]
    """
    return re.fullmatch(r"[][\w\\{}, .]*", plain_name(label)) is not None


def refuse_misread(names: Collection[str]) -> None:
    """Imported expressions are read back from text, where the name `x²` would be a power of x."""
    for name in sorted(names):
        try:
            is_itself = name.isascii() or plain_expression(name, names) == name
        except BadInput:
            is_itself = False
        if not is_itself:
            raise BadInput(f"an expression cannot use the name {name!r}: give it another", "plant")


def refuse_hidden(operations: Collection[str], declared: Collection[str]) -> None:
    """A declared name wins over the functions `if`, `sign` and `prev`."""
    for name in LATER_FUNCTIONS:
        if name in operations and name in declared:
            cause = f"the model needs the function {name}(), which the name {name!r} hides"
            raise BadInput(f"{cause}: give that another name", "plant")
