"""The variables of a do-mpc model, and the declared names that their entries stand for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from certify.problem.importers.casadi_symbols import numbered
from certify.problem.importers.names import identifier, is_faithful
from certify.problem.values import is_list
from proofs_checks.verdict import BadInput, at

# do-mpc starts each of its structures, but that of the states, with an entry of this name.
_FILLER = "default"


@dataclass(frozen=True)
class Variable:
    group: str  # the model's attribute that holds it, such as _x
    label: str
    shape: tuple[int, int]

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def name(self) -> str:
        """A label with a mark, such as x', stays as it is, and so matches no declared name."""
        return identifier(self.label) if is_faithful(self.label) else self.label

    @property
    def entries(self) -> list[str]:
        return numbered(self.name, self.size)

    def declared_as(self, declared: Collection[str]) -> list[str] | None:
        """A vector counts only as a whole, since `x1` may be its first entry or its second."""
        spellings = [self.entries, [f"{self.name}{i}" for i in range(self.size)]]
        complete = (names for names in spellings if all(name in declared for name in names))
        return next(complete, None)


def variables_of(model: Any, group: str) -> list[Variable]:
    structure = getattr(model, group)
    labels = structure.keys()
    labels = labels[1:] if group != "_x" and labels[:1] == [_FILLER] else labels
    variables = (Variable(group, label, structure[label].shape) for label in labels)
    return [variable for variable in variables if variable.size]


def by_entry(table: Any, key: str, variables: Sequence[Variable]) -> Any:
    """A table of declarations, in which each vector that is given whole has become its entries."""
    if not isinstance(table, Mapping):
        return table
    vectors = {name: v for v in variables if v.size > 1 for name in (v.label, v.name)}
    spread: dict[Any, Any] = {}
    for name, value in table.items():
        entries = {name: value}
        if name in vectors:
            with at(f"{key}.{name}"):
                values = (_signals if key == "signals" else _ranges)(value, vectors[name])
            entries = dict(zip(vectors[name].entries, values, strict=True))
        for twice in sorted(spread.keys() & entries.keys()):
            raise BadInput("it is given twice: alone, and with its vector", f"{key}.{twice}")
        spread |= entries
    return spread


def _as_lists(value: Any) -> Any:
    """NumPy's numbers stay as they are, since a float32 has a shortest decimal of its own."""
    value = value.full() if type(value).__name__ == "DM" else value
    if not is_list(value):
        return value
    return [
        _as_lists(item) for item in (value if isinstance(value, list | tuple) else np.array(value))
    ]


def _ranges(value: Any, vector: Variable) -> list[Any]:
    """A number or a range for each entry, column by column."""
    given, (height, width) = _as_lists(value), vector.shape
    if not is_list(given):
        return [given] * vector.size
    if len(given) == height and all(is_list(row) and len(row) == width for row in given):
        return [row[j] for j in range(width) for row in given]
    if len(given) == 2 and not any(map(is_list, given)):
        if vector.size == 2:
            a, b = given
            cause = f"({a}, {b}) may be one range or two values: write [({a}, {b})] * 2 for the"
            raise BadInput(f"{cause} range, or the column [[{a}], [{b}]] for the values")
        return [given] * vector.size
    if len(given) != vector.size:
        cause = f"it has {vector.size} entries, but {len(given)} are given"
        raise BadInput(f"{cause}: give a number or a range for each, or one for all")
    return [item[0] if is_list(item) and len(item) == 1 else item for item in given]


def _signals(value: Any, vector: Variable) -> list[Any]:
    rows = _as_lists(value)
    if not is_list(rows) or not all(is_list(row) and len(row) == vector.size for row in rows):
        raise BadInput(f"give a row for each step, with its {vector.size} entries")
    return [[row[i] for row in rows] for i in range(vector.size)]
