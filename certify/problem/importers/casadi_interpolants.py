"""The grid and the values of a linear `casadi.interpolant`.

CasADi has no call that returns them. Its serialised form holds them under their labels, so they
are read from there, and then held against the interpolant's own results.
"""

import struct
from collections.abc import Sequence
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np

from certify.problem.importers.interpolation import Lookups
from certify.problem.importers.terms import Term
from proofs_checks.limits import LIMITS
from proofs_checks.verdict import BadInput

# Relative to the largest value. The comparison is to catch a misreading, and not rounding.
_AGREEMENT = 1e-9
_TAGS = {"q": b"J", "d": b"d"}  # what stands before a whole number and before a float


def interpolated(
    function: Any, arguments: Sequence[Sequence[Term]], lookups: Lookups
) -> list[Term]:
    """The interpolant's results. Its grid and its values may be among the arguments."""
    name, terms = function.name(), lookups.terms
    edges, grid, values = _stored(function)
    sizes = np.diff(edges).tolist()
    if prod(sizes) > (most := LIMITS["points in all lookups"]):
        raise BadInput(f"the interpolant {name!r} has more than {most:,} points: use fewer")
    if not np.isfinite([*grid, *values]).all():
        raise BadInput(f"the interpolant {name!r} holds nan or inf: its numbers must be finite")
    at, *given = arguments
    points = [terms.number(point) for point in grid] if grid else given.pop(0)
    entries = [terms.number(value) for value in values] if values else given.pop(0)
    if len(at) != len(sizes) or len(entries) != prod(sizes) * function.nnz_out(0):
        raise BadInput(f"the interpolant {name!r} takes a batch of points: leave batch_x out")
    axes = [points[start:end] for start, end in pairwise(edges)]
    for low, high in (pair for axis in axes for pair in pairwise(axis)):
        if low.value is None or high.value is None or low.value >= high.value:
            raise BadInput(f"the grid of the interpolant {name!r} must be rising numbers")
    if grid and values:
        _confirm(function, [grid[start:end] for start, end in pairwise(edges)], values)
    tables = np.array(entries, dtype=object).reshape((-1, *sizes), order="F")
    return [lookups.interpolate(name, list(zip(at, axes, strict=True)), table) for table in tables]


def _stored(function: Any) -> tuple[list[int], list[float], list[float]]:
    """Where each axis starts in the grid, the grid, and the values."""
    # Each byte is two letters from a to p, with the low half first.
    halves = np.frombuffer(function.serialize({"debug": True}).encode(), np.uint8) - ord("a")
    content = (halves[::2] + 16 * halves[1::2]).tobytes()
    try:
        edges = _vector(content, b"Interpolant::offset", "q")
        grid = _vector(content, b"Interpolant::grid", "d")
        return edges, grid, _vector(content, b"Interpolant::values", "d")
    except (ValueError, struct.error):
        raise _unreadable(function) from None


def _vector(content: bytes, label: bytes, code: str) -> list[Any]:
    start = content.index(label + b"VJ") + len(label) + len(b"VJ")
    (count,) = struct.unpack_from("=q", content, start)
    start, form = start + struct.calcsize("=q"), struct.Struct(f"=c{code}")
    items = list(form.iter_unpack(content[start : start + count * form.size]))
    if len(items) != count or any(tag != _TAGS[code] for tag, _ in items):
        raise ValueError(label)
    return [item for _, item in items]


def _confirm(function: Any, axes: list[list[float]], values: list[float]) -> None:
    nodes = np.array([axis.ravel(order="F") for axis in np.meshgrid(*axes, indexing="ij")])
    found = function.map(nodes.shape[1])(nodes).full().ravel(order="F")
    if not np.abs(found - values).max() <= _AGREEMENT * np.abs(values).max():
        raise _unreadable(function)


def _unreadable(function: Any) -> BadInput:
    cause = f"the points of the interpolant {function.name()!r} cannot be read from this CasADi"
    return BadInput(f"{cause}: pass its result in as an argument, and define that by a lookup")
