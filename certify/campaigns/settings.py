"""What a campaign is to do: its cases, and the seed of each run."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from itertools import islice, product
from math import prod
from numbers import Integral
from typing import Any

from certify import __version__
from certify.problem.problem import Problem, spelling_warnings_of, stored_form, with_warnings
from certify.problem.reader import KEYS, RANGE_TABLES
from certify.problem.values import choice, decimal, whole
from certify.support.process_settings import own_settings
from proofs_checks.parser import suggestion
from proofs_checks.problem import fingerprint
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput

MAX_RUNS, MAX_CASES = 1_000_000, 1000
Sweep = Mapping[str, Iterable[Any] | str]
Key = tuple[int, int]  # a case's number, and a run's number within it


@dataclass(frozen=True)
class Case:
    """The problem under one combination of swept values."""

    values: dict[str, str]
    problem: Problem

    @property
    def label(self) -> str:
        return _label(self.values)


@dataclass(frozen=True)
class Settings:
    cases: tuple[Case, ...]
    runs: int  # of each case
    controller: str
    disturbance: str
    seed: int
    replan: bool
    engine: str = "python"
    time_limit: float | None = None  # of each case's design

    @classmethod
    @own_settings()
    def checked(
        cls,
        problem: Problem,
        sweep: Sweep,
        runs: int,
        controller: str,
        disturbance: str,
        seed: int,
        replan: bool = False,
        engine: str = "python",
    ) -> "Settings":
        runs, seed = count(runs, 1, MAX_RUNS, "runs"), count(seed, 0, 2**32, "seed")
        controller = choice(controller, ("fused", "cloud", "local"), "controller")
        disturbance = choice(disturbance, ("uniform", "vertex", "zero"), "disturbance")
        if choice(engine, ("python", "c"), "engine") == "c":
            from certify.control.c_engine import require_possible

            require_possible(problem, replan, None)
        cases = _cases(problem, sweep, runs)
        return cls(cases, runs, controller, disturbance, seed, bool(replan), engine)

    def seed_of(self, run: int) -> int:
        """The same in every case, so that cases differ by their values alone."""
        return self.seed * MAX_RUNS + run

    @property
    def warnings(self) -> list[str]:
        """Those that every case has come first. Each other one names the first case that has it."""
        by_case = [case.problem.warnings for case in self.cases]
        found = {text: text for text in by_case[0] if all(text in own for own in by_case)}
        for case, own in zip(self.cases, by_case, strict=True):
            for text in own:
                found.setdefault(text, f"with {case.label}, {text}")
        return list(found.values())

    @property
    def identity(self) -> Json:
        """All that decides a run's result. The number of runs does not, so it can grow."""
        return {
            "sweep": [case.values for case in self.cases],
            "problem": [fingerprint(stored_form(case.problem)) for case in self.cases],
            "controller": self.controller,
            "disturbance": self.disturbance,
            "seed": self.seed,
            "setting of replan": self.replan or None,  # results stored without the key had none
            "engine": None if self.engine == "python" else self.engine,
            "time limit": self.time_limit,
            "version of certify": __version__,
        }


def count(value: object, least: int, most: int, place: str) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise BadInput(f"expected a whole number from {least} to {most:,}", place)
    return int(value)


def _cases(problem: Problem, sweep: Sweep, runs: int) -> tuple[Case, ...]:
    if not isinstance(sweep, Mapping):
        raise BadInput("expected a table of names, each with its values", "sweep")
    paths = [_path(problem, str(name)) for name in sweep]
    if len(set(paths)) < len(paths):
        raise BadInput("two names mean the same thing", "sweep")
    axes = [_values(values, f"sweep {str(name)[:40]}") for name, values in sweep.items()]
    total = prod(map(len, axes))
    if total > MAX_CASES or total * runs > MAX_RUNS:
        raise BadInput(f"a campaign has at most {MAX_CASES:,} cases and {MAX_RUNS:,} runs", "sweep")
    cases = []
    for combination in product(*axes):
        values = {str(name): _spelled(v) for name, v in zip(sweep, combination, strict=True)}
        tables = problem.to_dict()
        try:
            for path, value in zip(paths, combination, strict=True):
                _assign(tables, path, value)
            cases.append(Case(values, _varied(problem, tables, paths) if values else problem))
        except BadInput as error:
            raise BadInput(error.cause, f"sweep {_label(values)[:200]}, {error.place}") from None
    return tuple(cases)


def _varied(problem: Problem, tables: Json, swept: list[tuple[str, ...]]) -> Problem:
    """The problem of these tables, which no longer show how its file spelled the other keys."""
    varied = Problem.from_dict(tables)
    fresh = spelling_warnings_of(varied)
    renewed = {*map(_subject, fresh), *(".".join(path[1:]) for path in swept)}
    standing = [text for text in spelling_warnings_of(problem) if _subject(text) not in renewed]
    return with_warnings(problem, varied, (*standing, *fresh))


def _subject(warning: str) -> str:
    """Its place, less the table: a parameter that is a formula moves to the definitions."""
    return warning.partition(":")[0].partition(".")[2]


def _path(problem: Problem, name: str) -> tuple[str, ...]:
    """Where a name stands in the problem file: one that it declares, or a dotted key."""
    tables = problem.to_dict()
    declared = {
        entry: (table, entry)
        for table in (*RANGE_TABLES, "definitions")
        for entry in tables.get(table, {})
    }
    path = declared.get(name, tuple(name.split(".")))
    # Elsewhere the reader refuses a slip of the pen; in these tables it would declare a new name.
    undeclared = path[0] in (*RANGE_TABLES, "definitions") and path not in declared.values()
    if path[0] not in KEYS or undeclared:
        hint = suggestion(path[-1], [*declared, *KEYS])
        raise BadInput(f"the problem has nothing named {name[:40]!r}{hint}", "sweep")
    return path


def _assign(tables: Json, path: tuple[str, ...], value: Any) -> None:
    for depth, key in enumerate(path[:-1]):
        if path[:depth] == ("constraints",) and isinstance(tables.get(key), str | list):
            tables[key] = {"require": tables[key]}
        tables = tables.setdefault(key, {})
        if not isinstance(tables, dict):
            raise BadInput("this is not a table", ".".join(path[: depth + 1]))
    tables[path[-1]] = value


def _values(given: Iterable[Any] | str, place: str) -> list[Any]:
    if not isinstance(given, Iterable):
        raise BadInput("expected a list of values", place)
    listed = _parsed(given, place) if isinstance(given, str) else islice(given, MAX_CASES + 1)
    values = [_exact(value, place) for value in listed]
    if not values or len({_spelled(value) for value in values}) < len(values):
        raise BadInput("a value is given twice" if values else "no value is given", place)
    return values


def _parsed(text: str, place: str) -> list[Any]:
    """Values as a problem file spells them, or FIRST:LAST:COUNT.

    >>> [_spelled(v) for text in ("0.1:0.3:3", "2, [-1, 1.0]") for v in _values(text, "")]
    ['0.1', '0.2', '0.3', '2', '[-1, 1]']
    """
    if text.count(":") == 2:
        *ends, number = text.split(":")
        first, last = (Fraction(decimal(end.strip(), place)) for end in ends)
        gaps = count(whole(number.strip(), place), 2, MAX_CASES, f"{place}, COUNT") - 1
        points = (first + (last - first) * i / gaps for i in range(gaps + 1))
        return [Context(15).divide(p.numerator, p.denominator) for p in points]
    try:
        (values,) = tomllib.loads(f"values = [{text}]", parse_float=Decimal).values()
    except (ValueError, ArithmeticError, RecursionError):
        if not set(text) & set("[]\"':"):  # bare words, or numbers such as .5
            return [_number_or_word(word.strip(), place) for word in text.split(",")]
        raise BadInput("expected values such as 1,2,3 or FIRST:LAST:COUNT", place) from None
    return list(values)


def _number_or_word(word: str, place: str) -> Decimal | str:
    return word if word.isidentifier() else Decimal(decimal(word, place))


def _exact(value: Any, place: str, nested: bool = False) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple) and not nested:
        return [_exact(item, place, nested=True) for item in value]
    return value if isinstance(value, str) else Decimal(decimal(value, place))


def _spelled(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_spelled, value))}]"
    return value if isinstance(value, str) else decimal(value, "sweep")


def _label(values: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())
