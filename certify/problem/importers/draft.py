"""What all importers share: the declared names, the cost, the constraints and the assembly."""

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from certify.problem.importers.interpolation import Lookups
from certify.problem.importers.names import refuse_hidden, refuse_misread
from certify.problem.importers.sympy_trees import Trees, comes_from, name_of
from certify.problem.importers.terms import Term, Terms, raise_refusals
from certify.problem.importers.writing import write
from certify.problem.problem import Problem, merged
from certify.problem.reader import KEYS
from certify.problem.values import choice, is_list, keyed, named
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, at

Table = Mapping[Any, Any]

_RANGE = 'range, as in {"x": (-1, 1)}'
_FORMS = {
    "signals": 'values, as in {"r": [0, 1, 1]}',
    "lookups": 'points, as in {"f": {"x": [0, 1], "y": [3, 4]}}',
}


def with_tables(extra: Table | None, **tables: Table | None) -> Json:
    """`extra`, with the further tables that were given by keywords of their own."""
    result = keyed(extra or {}, KEYS, "extra")
    for key, table in tables.items():
        if table is not None:
            with at(key):
                given = _plain(_by_name(table, key))
            result[key] = merged(given, named(result.get(key, {}), f"extra.{key}"))
    return result


class Draft:
    """The tables of a problem, in which an expression may still be a term."""

    def __init__(self, extra: Table | None, **ranges: Table | None) -> None:
        self.extra, self.terms = keyed(extra or {}, KEYS, "extra"), Terms()
        self.tables: Json = {key: _by_name(table or {}, key) for key, table in ranges.items()}
        self.names = {key: list(table) for key, table in self.tables.items()}
        self.declared = {name for names in self.names.values() for name in names}
        for key in ("parameters", "disturbances", "definitions", "signals"):
            self.declared |= named(self.extra.get(key, {}), f"extra.{key}").keys()
        self._own_lookups = set(named(self.extra.get("lookups") or {}, "lookups"))
        self.lookups = Lookups(self.terms, self.declared | self._own_lookups)
        self.trees = Trees(self.terms, self.declared, self._own_lookups)
        # The entries of a CasADi expression, for an importer that knows what its symbols mean.
        self.entries_of: Callable[[Any], list[Term]] | None = None
        self.trees.remember(key for table in ranges.values() for key in table or {})
        self.definitions: dict[str, Term] = {}
        self.source_order: list[str] = []  # the declared names, as the plant lists them
        for key in ranges:
            for name, value in self.tables[key].items():
                self.tables[key][name] = self._value(value, key, f"{key}.{name}")

    def _value(self, value: Any, table: str, place: str) -> Any:
        """A parameter may be a formula, which shares its names with the plant's formulas."""
        if table == "parameters" and comes_from(value, "sympy"):
            return self.expression(value, place)
        with at(place):
            return _plain(value)

    def define(self, name: str, term: Term) -> None:
        self.definitions[name] = term
        self.declared.add(name)

    def expression(self, value: Any, place: str) -> Any:
        with at(place):
            if self.entries_of and _is_casadi(value):
                entries = self.entries_of(value)
                if len(entries) != 1:
                    raise BadInput(f"expected one value, but the expression has {len(entries)}")
                raise_refusals(entries)
                return entries[0]
            return self.trees.term(value) if comes_from(value, "sympy") else value

    def problem(
        self,
        sides: Sequence[Any],
        kind: str,
        steps: int,
        dt: Any,
        cost: Table | None,
        constraints: Table | None,
    ) -> Problem:
        kind, states = choice(kind, ("ode", "next"), "kind"), self.names["states"]
        if len(sides) != len(states):
            raise BadInput(f"it gives {len(sides)} values for {len(states)} states", "plant")
        tables = self.tables | {
            "steps": steps,
            "dt": dt,
            "definitions": self.definitions,
            kind: dict(zip(states, sides, strict=True)),
            "cost": {
                key: self.expression(value, f"cost.{key}")
                for key, value in named(cost or {}, "cost").items()
            },
            "constraints": {
                name: self._constraint(value, f"constraints.{name}")
                for name, value in named(constraints or {}, "constraints").items()
            },
        }
        roots: list[Term] = []
        _each_term(tables, roots.append)
        refuse_misread(self.terms.leaves(roots) & self.declared)
        lookups, taken = self.lookups.used_by(roots), self.declared | self._own_lookups
        refuse_hidden(self.terms.operations(roots), taken)
        texts, parts = write(self.terms, roots, taken | lookups.keys())
        tables = _each_term(tables, dict(zip(roots, texts, strict=True)).get)
        tables["definitions"] |= parts
        tables["lookups"] = lookups
        return Problem.from_dict(merged(tables, self.extra))

    def _constraint(self, value: Any, place: str) -> Any:
        if isinstance(value, Mapping):
            table = keyed(value, ("require", "at", "margin"), place)
            if "require" in table:
                table["require"] = self._constraint(table["require"], place)
            return table
        inequalities: list[Any] = []
        with at(place):
            for item in value if is_list(value) else [value]:
                if comes_from(item, "polytope"):
                    inequalities += self._rows(item)
                elif comes_from(item, "sympy"):
                    inequalities += self.trees.inequalities(item)
                elif self.entries_of and _is_casadi(item):
                    inequalities += map(self._inequality, self.entries_of(item))
                elif isinstance(item, str):
                    inequalities.append(item)
                else:
                    kind = type(item).__name__
                    raise BadInput(f"expected text, a SymPy inequality or a Polytope, not {kind}")
        return inequalities

    def _inequality(self, flag: Term) -> Term:
        raise_refusals([flag])
        is_flag = flag.is_a("if") and flag.args[1:] == (self.terms.one, self.terms.zero)
        if not is_flag or flag.args[0].op not in ("<=", ">="):
            raise BadInput("expected a comparison by <= or >=, or a list of them")
        return flag.args[0]

    def _rows(self, polytope: Any) -> list[Term]:
        if not hasattr(polytope, "A"):
            raise BadInput("a Region is a union, which is not supported: give one Polytope")
        rows, names = np.asarray(polytope.A), self.names["states"] + self.names["inputs"]
        n = len(self.names["states"])
        if rows.ndim != 2 or rows.shape[1] not in (n, len(names)):
            cause = f"a polytope needs {n} columns for the states, or {len(names)} with the inputs"
            raise BadInput(f"{cause}, but this one has the shape {rows.shape}")
        terms, columns = self.terms, names[: rows.shape[1]]
        if [name for name in self.source_order if name in columns] not in ([], columns):
            logging.getLogger("certify").warning(
                "a polytope's columns are %s, as declared, though the plant has another order",
                ", ".join(columns),
            )
        return [
            terms("<=", terms.linear(row, columns), terms.number(limit))
            for row, limit in zip(rows, np.ravel(polytope.b), strict=True)
            if limit != np.inf
        ]


def _is_casadi(value: Any) -> bool:
    return type(value).__name__ in ("SX", "MX")


def _by_name(table: Table, place: str) -> Json:
    if not isinstance(table, Mapping):
        raise BadInput(f"give each name its {_FORMS.get(place, _RANGE)}", place)
    with at(place):
        ranges = {name_of(key): value for key, value in table.items()}
    if len(ranges) < len(table):
        raise BadInput("two symbols have one name", place)
    return ranges


def _plain(value: Any) -> Any:
    """SymPy's and CasADi's numbers, in a form that the reader takes exactly or refuses."""
    if isinstance(value, list | tuple):
        return [_plain(end) for end in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if comes_from(value, "sympy"):
        if type(value).__name__ in ("Infinity", "NegativeInfinity"):
            return float(value)
        terms = Terms()
        (text,), _ = write(terms, [Trees(terms, ()).term(value)], ())
        return text
    if type(value).__name__ == "DM":
        numbers = value.full().ravel().tolist()
        return numbers[0] if len(numbers) == 1 else numbers
    return value


def _each_term(value: Any, change: Any) -> Any:
    if isinstance(value, dict):
        return {key: _each_term(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [_each_term(item, change) for item in value]
    return change(value) if isinstance(value, Term) else value
