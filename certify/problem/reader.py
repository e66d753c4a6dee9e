"""The tables of a problem file, turned into the problem that a certificate states.

This checks shapes and spellings. What the problem means is checked by the checker's `Model`.
"""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from certify.problem import limits
from certify.problem.decimals import as_decimal
from certify.problem.expressions import advice_on_name, names_in, plain_expression, state_of
from certify.problem.lookups import read_lookups
from certify.problem.remarks import read_about, read_units
from certify.problem.signals import Signals
from certify.problem.typography import plain_name, plain_prose
from certify.problem.values import (
    MISPLACED,
    SETTINGS,
    choice,
    decimal,
    is_list,
    keyed,
    listed,
    named,
    span,
    text,
    whole,
)
from proofs_checks.limits import LIMITS, within
from proofs_checks.parser import suggestion
from proofs_checks.schema import CONSTANTS, PROBLEM
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, at

KEYS = [key.rstrip("?") for key in PROBLEM]
RANGE_TABLES = ("parameters", "states", "inputs", "disturbances")
DEFAULTS = {"integrator": "rk4", "substeps": 1, "time": "sampled", "tolerance": "auto"}
_CHOICES: Json = {
    key: PROBLEM.get(key) or PROBLEM[f"{key}?"] for key in ("method", "integrator", "time")
} | {"tolerance": ("auto", "rounding")}
_KEPT_IF_EMPTY = ("states", "next", "ode", "measured")


class Reader:
    """`folder` is where a table file is looked for; with None, no file is ever read.

    `inherited` names have their units from an earlier problem, and may since have been removed.
    """

    def __init__(
        self, tables: Mapping[str, Any], folder: Path | None, inherited: Collection[str] = ()
    ) -> None:
        self._inherited = inherited
        self.tables, self.signals = keyed(tables, KEYS, ""), Signals(folder)
        self.formulas: set[str] = set()  # parameters that become definitions
        self._declared: dict[str, str] = {}  # each name's table
        self._used: dict[str, str] = {}  # the first place that uses each name
        self._length = 0

    def problem(self) -> Json:
        self._declare()
        self._refuse_misplaced_settings()
        for key, example in (("steps", "steps = 10"), ("states", "[states] with x = [0, 1]")):
            if key not in self.tables:
                raise BadInput(f"the key {key!r} is missing; add, for example, {example}", key)
        problem: Json = {"method": "feedback"}
        for key in KEYS:
            if key in self.tables and key not in ("signals", "units"):
                problem[key] = self._section(key, self.tables[key])
        self._define_parameters(problem)
        self._refuse_settings_as_names(problem)
        if "signals" in self.tables:
            problem["signals"] = self.signals.read(
                self.tables["signals"], problem, self._declared, self._undeclared()
            )
            self._declared |= {signal["name"]: "signals" for signal in problem["signals"]}
        self._advise_on_names()
        problem["units"] = self._units(problem)
        return {
            key: problem[key]
            for key in KEYS
            if key in problem
            and problem[key] != DEFAULTS.get(key)
            and (problem[key] not in ([], {}, "") or key in _KEPT_IF_EMPTY)
        }

    def _declare(self) -> None:
        for key in (*RANGE_TABLES, "definitions", "signals", "lookups", "memory", "constraints"):
            table = named(self.tables.get(key, {}), key)
            names = [name for name, item in table.items() if key != "signals" or is_list(item)]
            limits.within(len(names), LIMITS.get(key, limits.MAX_DEFINITIONS), key, key)
            self._declared |= dict.fromkeys(names if key != "constraints" else [], key)

    def _units(self, problem: Json) -> dict[str, str]:
        names = {"t", *self._declared, *(c["name"] for c in problem.get("constraints", []))}
        return read_units(self.tables.get("units", {}), names, self._inherited)

    def _undeclared(self) -> dict[str, str]:
        known = {"t", "k", "pi", *self._declared, *(["dt"] if "dt" in self.tables else [])}
        return {name: place for name, place in self._used.items() if name not in known}

    def _refuse_misplaced_settings(self) -> None:
        """In TOML a key belongs to the table above it, wherever the writer meant it to go."""
        for key, table in self.tables.items():
            if not isinstance(table, Mapping) or key in ("cost", "lipschitz", "cloud"):
                continue
            for name, item in named(table, key).items():
                word, spelled = name.casefold(), item.casefold() if isinstance(item, str) else None
                if (
                    word == "measured"
                    and is_list(item)
                    and set(map(str, item)) <= {*self._declared}
                ):
                    raise BadInput(MISPLACED, f"{key}.{name}")
                if word not in SETTINGS or is_list(item) or isinstance(item, Mapping):
                    continue
                if word in _CHOICES:
                    misplaced = spelled in _CHOICES[word] and item not in self._declared
                elif spelled is None:
                    declares = key in (*RANGE_TABLES, "definitions")
                    misplaced = not declares and name not in self._declared
                    misplaced |= word == "steps" and word not in self.tables
                else:
                    misplaced = word in ("name", "description") and name not in self._declared
                    misplaced &= not set(spelled) & set("<>≤≥")
                if misplaced:
                    raise BadInput(MISPLACED, f"{key}.{name}")

    def _refuse_settings_as_names(self, problem: Json) -> None:
        """A constant `dt` may serve the equations alone, but it does not set the clock."""
        clocked = "ode" in problem or ("t" in self._used and "t" not in self._declared)
        for name, key in self._declared.items():
            word = name.casefold()
            if word not in ("dt", "substeps", "name", "description") or word in self.tables:
                continue
            in_use = name in self._used or any(name in problem.get(t, {}) for t in ("next", "ode"))
            constant = not is_list(named(self.tables[key], key)[name])
            if constant and (not in_use or (name == "dt" and clocked)):
                raise BadInput(MISPLACED, f"{key}.{name}")

    def _advise_on_names(self) -> None:
        known = {"t", "pi", *self._declared}
        for name, place in self._undeclared().items():
            if advice := advice_on_name(name, known):
                hint = suggestion(name, sorted(known)).lstrip("; ") if len(name) > 3 else ""
                raise BadInput(
                    f"unknown name {name[:40]!r}; {hint and hint + ' Or '}{advice}", place
                )

    def _section(self, key: str, value: Any) -> Any:
        readers: dict[str, Callable[[Any], Any]] = {
            "tolerance": _tolerance,
            "measured": _measured,
            "memory": self._memory,
            "lookups": partial(read_lookups, folder=self.signals.folder),
            "lipschitz": self._lipschitz,
            "cloud": self._cloud,
        }
        if key in readers:
            return readers[key](value)
        match key:
            case "name" | "description":
                return plain_prose(text(value, key))
            case "steps" | "substeps":
                return within(whole(value, key), key, key, 1)
            case "dt":
                return decimal(value, key)
            case "method" | "integrator" | "time":
                return choice(value, _CHOICES[key], key)
            case "definitions" | "controller":
                return self._expressions(named(value, key), key)
            case "next" | "ode":
                return self._expressions(self._equations(value, key), key)
            case "cost":
                return self._expressions(keyed(value, ("stage", "terminal"), key), key)
            case "constraints":
                return [self._constraint(name, item) for name, item in named(value, key).items()]
            case "sensors" | "rates":
                return _numbers(value, key)
            case "hold" if not named(value, key):
                raise BadInput("give the region to stay in, as in x = [-1, 1]", key)
        return self._ranges(value, key)

    def _equations(self, value: Any, table: str) -> Json:
        equations, other = {}, "next" if table == "ode" else "ode"
        for key, item in named(value, table).items():
            state = key if key in self._declared else state_of(key, table)
            if state not in self._declared and state_of(key, other) != key:
                cause = f"{key!r} is how an equation under [{other}] starts; move it there, or "
                raise BadInput(f"{cause}write {state_of(key, other)} = ...", f"{table}.{key}")
            if state in equations:
                raise BadInput(f"the state {state!r} has two equations", f"{table}.{key}")
            equations[state] = item
        return equations

    def _expressions(self, table: Json, place: str) -> dict[str, str]:
        return {name: self._expression(item, f"{place}.{name}") for name, item in table.items()}

    def _expression(self, value: Any, place: str) -> str:
        with at(place):
            expression = plain_expression(text(value, place), self._declared)
        self._length += len(expression)
        limits.within(self._length, limits.MAX_EXPRESSION_TEXT, "characters in expressions", place)
        for name in names_in(expression):
            self._used.setdefault(name, place)
        return expression

    def _ranges(self, value: Any, place: str) -> list[Json]:
        table = named(value, place)
        if place == "parameters":
            texts = [name for name, item in table.items() if isinstance(item, str)]
            self.formulas = {n for n in texts if as_decimal(table[n], f"{place}.{n}") is None}
            table = {name: item for name, item in table.items() if name not in self.formulas}
        return [span(name, item, f"{place}.{name}") for name, item in table.items()]

    def _define_parameters(self, problem: Json) -> None:
        """A parameter given as a formula, such as "2*pi", is a definition."""
        for name, item in named(self.tables.get("parameters", {}), "parameters").items():
            if name in self.formulas:
                definitions = problem.setdefault("definitions", {})
                if name in definitions:
                    raise BadInput("this name is also a definition", f"parameters.{name}")
                definitions[name] = self._expression(item, f"parameters.{name}")
        count = len(problem.get("definitions", {}))
        limits.within(count, limits.MAX_DEFINITIONS, "definitions", "definitions")

    def _memory(self, value: Any) -> list[Json]:
        entries = []
        for name, item in named(value, "memory").items():
            place = f"memory.{name}"
            table = keyed(item, ("start", "next"), place) if isinstance(item, Mapping) else {}
            if "next" not in table:
                raise BadInput(f'write {name[:40]} = {{ start = 0, next = "..." }}', place)
            start = decimal(table.get("start", 0), f"{place}.start")
            entries.append(
                {"name": name, "start": start, "next": self._expression(table["next"], place)}
            )
        return entries

    def _constraint(self, name: str, value: Any) -> Json:
        place = f"constraints.{name}"
        _refuse_other_forms(name, value, place)
        table = value if isinstance(value, Mapping) else {"require": value}
        table = keyed(table, ("require", "at", "margin", "about"), place)
        if "require" not in table:
            raise BadInput("the key 'require' is missing", place)
        required, steps = table["require"], table.get("at", "always")
        inner = f"{place}.require" if isinstance(value, Mapping) else place
        inequalities = listed(required, place) if is_list(required) else [required]
        constraint: Json = {
            "name": name,
            "require": [self._expression(item, inner) for item in inequalities],
        }
        if isinstance(steps, str) and as_decimal(steps, f"{place}.at") is None:
            try:
                constraint["at"] = choice(steps, ("always", "final"), f"{place}.at")
            except BadInput as error:
                cause = f"{error.cause} (it may also be a step, or [first, last])"
                raise BadInput(cause, error.place) from None
        else:
            ends = listed(steps, place) if is_list(steps) else [steps, steps]
            constraint["at"] = [self._step(end, f"{place}.at") for end in ends]
        constraint["margin"] = decimal(table.get("margin", 0), f"{place}.margin")
        if about := read_about(table.get("about", ""), f"{place}.about"):
            constraint["about"] = about
        return constraint

    def _step(self, value: Any, place: str) -> int:
        final = isinstance(value, str) and value.strip().casefold() == "final"
        return whole(self.tables["steps"] if final else value, place)

    def _lipschitz(self, value: Any) -> Json:
        table = keyed(value, ("norm", "weights", "domain", "A", "B", *CONSTANTS), "lipschitz")
        if is_list(table.get("a")) and "A" not in table:
            table["A"] = table.pop("a")
        settings: Json = {}
        for key, item in table.items():
            place = f"lipschitz.{key}"
            if key == "norm":
                order = item
                if (number := as_decimal(item, place)) is not None:
                    order = "inf" if number.is_infinite() else number
                settings[key] = choice(order, ("1", "2", "inf"), place)
            elif key == "weights":
                settings[key] = self._weights(item, place)
            elif key == "domain":
                settings[key] = self._ranges(item, place)
            elif key in ("A", "B"):
                settings[key] = self._matrix(item, place)
            else:
                settings.setdefault("claims", {})[key] = decimal(item, place)
        return settings

    def _weights(self, value: Any, place: str) -> list[str]:
        if not isinstance(value, Mapping):
            return [decimal(weight, place) for weight in listed(value, place)]
        states, given = list(named(self.tables["states"], "states")), _numbers(value, place)
        for name in sorted(given.keys() - states):
            raise BadInput(f"{name[:40]!r} is not a state{suggestion(name, states)}", place)
        return [given.get(name, "1") for name in states]

    def _matrix(self, value: Any, place: str) -> list[list[str]]:
        """A number stands for a 1 by 1 matrix, and a flat list for one row or one column."""
        rows = listed(value, place) if is_list(value) else [value]
        if not any(map(is_list, rows)):
            rows = [rows] if len(self.tables["states"]) == 1 else [[entry] for entry in rows]
        rows = [listed(row, place) for row in rows]
        limits.within(sum(map(len, rows)), LIMITS["states"] ** 2, "entries", place)
        return [[decimal(entry, place) for entry in row] for row in rows]

    def _cloud(self, value: Any) -> Json:
        table = keyed(value, ("delay_steps", "predict", "idle"), "cloud")
        readers: dict[str, Any] = {
            "delay_steps": whole,
            "predict": lambda item, place: choice(item, ("simulate", "hold"), place),
            "idle": _numbers,
        }
        cloud = {key: readers[key](item, f"cloud.{key}") for key, item in table.items()}
        return {key: item for key, item in cloud.items() if item != {}}


def _refuse_other_forms(name: str, value: Any, place: str) -> None:
    if isinstance(value, Mapping):
        return
    if name.casefold() == "about" and isinstance(value, str) and not set(value) & set("<>≤≥⩽⩾≦≧"):
        cause = 'it belongs to one constraint: write goal = { require = "x <= 1", about = "..." }'
        raise BadInput(cause, place)
    items = listed(value, place) if is_list(value) else [value]
    if any(isinstance(item, str) and item.casefold() not in ("always", "final") for item in items):
        return
    if name.casefold() in ("at", "margin"):
        cause = 'it belongs to one constraint: write goal = { require = "x <= 1", at = "final" }'
        raise BadInput(cause, place)
    if len(items) == 2 and not any(isinstance(item, Mapping) for item in items):
        low, high = (decimal(item, place) for item in items)
        raise BadInput(f'write an inequality, as in "{low} <= {name[:40]} <= {high}"', place)


def _measured(value: Any) -> list[str]:
    names = listed(value, "measured") if is_list(value) else [value]
    limits.within(len(names), LIMITS["states"], "measured names", "measured")
    return [plain_name(text(name, "measured")) for name in names]


def _tolerance(value: Any) -> str | dict[str, str]:
    if isinstance(value, Mapping):
        return _numbers(value, "tolerance")
    if is_list(value) or as_decimal(value, "tolerance") is not None:
        cause = "states have their own units, so give it by state: [tolerance] with x = 0.001"
        raise BadInput(cause, "tolerance")
    return choice(value, _CHOICES["tolerance"], "tolerance")


def _numbers(value: Any, place: str) -> dict[str, str]:
    table = named(value, place)
    for name in (name for name, item in table.items() if is_list(item) and place != "cloud.idle"):
        raise BadInput("give one number, the largest size: 0.1 for [-0.1, 0.1]", f"{place}.{name}")
    return {name: decimal(item, f"{place}.{name}") for name, item in table.items()}
