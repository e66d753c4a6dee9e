"""Single values of a problem file, each checked and put into the form that certificates store."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from certify.problem.ambiguities import Ambiguous
from certify.problem.decimals import as_decimal, spelling
from certify.problem.expressions import plain_expression
from certify.problem.limits import MAX_VALUES, MAX_WORD, within
from certify.problem.typography import plain_name
from certify.symbolic import floats
from proofs_checks.graph import Graph, Tape
from proofs_checks.parser import Parser, exact, suggestion
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput

SETTINGS = (
    "name",
    "description",
    "steps",
    "method",
    "dt",
    "integrator",
    "substeps",
    "time",
    "tolerance",
)
MISPLACED = "this setting must stand above the first table: move it to the top of the file"
# Words from other tools, which no likeness of spelling would lead to ours.
_OTHER_WORDS = {
    "steps": ("n", "horizon", "n_steps"),
    "dt": ("ts", "h", "sample_time", "sampling_time", "step_size"),
    "name": ("title",),
    "states": ("initial", "x0", "initial_state"),
    "inputs": ("controls",),
    "disturbances": ("noise", "uncertainty"),
    "parameters": ("constants",),
    "lookups": ("tables", "curves", "maps"),
    "ode": ("continuous", "derivatives"),
    "next": ("discrete",),
    "cost": ("objective",),
    "stage": ("running",),
    "terminal": ("final",),
    "require": ("expr", "expression"),
    "at": ("when", "step", "steps"),
    "about": ("description", "comment", "note", "text", "requirement", "id"),
}


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def kind_of(value: Any) -> str:
    if isinstance(value, Mapping):
        return "a table"
    if is_list(value):
        return f"a list of {len(value)}"
    if isinstance(value, int) and value.bit_length() > 128:
        return "a very large number"
    return repr(value[:40]) if isinstance(value, str) else str(value)[:40].lower()


def decimal(value: Any, place: str) -> str:
    """
    >>> [decimal(value, "") for value in (Decimal("0.50"), 5e-1, "1/2", np.float32(0.1), -0.0)]
    ['0.5', '0.5', '0.5', '0.1', '0']
    """
    value = value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value
    number = as_decimal(value, place)
    if number is None and isinstance(value, str | Fraction):
        number = _formula(str(value), place)
    if number is None:
        raise BadInput(f"expected a number, but found {kind_of(value)}", place)
    return spelling(number, place)


def _formula(formula: str, place: str) -> Decimal:
    """Which way to round a limit is the user's choice, so only an exact result is taken."""
    graph, node, shown = Graph(), None, kind_of(formula)
    try:
        node = Parser(plain_expression(formula), graph, {"pi": graph.call("pi", [])}).expression()
    except Ambiguous as error:
        raise BadInput(error.cause, place) from None
    except BadInput:
        pass  # advice on expressions would mislead, where only a number can stand
    if node is not None:
        if (number := as_decimal(node.constant, place)) is not None:
            return number
        if np.isfinite(value := floats.evaluate(Tape([node]), np.empty(0))[0]):
            cause = f"{shown} has no exact decimal: write {value:.12g}, rounded as you see fit"
            raise BadInput(cause, place)
    advice = "names, formulas and units cannot stand here, so write the value itself"
    if re.fullmatch(r"\s*[-+]?\d+,\d+\s*", formula[:100]):
        advice = "write decimals with a point, not a comma"
    elif re.search(r"±|\+/?-|\[|\.\.", formula):
        advice = "write a range as [-0.1, 0.1], with no quotes"
    raise BadInput(f"expected a plain number, but found {shown}; {advice}", place)


def whole(value: Any, place: str) -> int:
    number = exact(decimal(value, place))
    if number.denominator != 1:
        raise BadInput(f"expected a whole number, but found {kind_of(value)}", place)
    return int(number)


def text(value: Any, place: str) -> str:
    if not isinstance(value, str):
        if (number := as_decimal(value, place)) is None:
            raise BadInput(f"expected text in quotes, but found {kind_of(value)}", place)
        return spelling(number, place)
    if re.search(r"[\ud800-\udfff]", value):
        raise BadInput("the text is not valid Unicode", place)
    return str(value)


def choice(value: Any, options: tuple[str, ...], place: str) -> str:
    word = plain_name(text(value, place)).casefold()
    if word not in options:
        hint = suggestion(word, list(options))
        raise BadInput(f"{word[:40]!r} is not one of {', '.join(options)}{hint}", place)
    return word


def listed(value: Any, place: str) -> list[Any]:
    if not is_list(value):
        raise BadInput(f"expected a list, but found {kind_of(value)}", place)
    within(len(value), MAX_VALUES, "values", place)
    return list(value if isinstance(value, list | tuple) else np.asarray(value))


def span(name: str, value: Any, place: str) -> Json:
    ends = listed(value, place) if is_list(value) else [value, value]
    if len(ends) != 2 or isinstance(value, Mapping):
        hint = "; write decimals with a point, not a comma" if len(ends) in (3, 4) else ""
        raise BadInput(f"a range is [low, high] or one number, not {kind_of(value)}{hint}", place)
    low, high = (_end(end, side, place) for end, side in zip(ends, (-1, 1), strict=True))
    return {"name": name, "low": low, "high": high}


def _end(value: Any, side: int, place: str) -> str:
    """An input may have no limit on either side."""
    number = as_decimal(value, place) if place.startswith("inputs.") else None
    if number is None or not number.is_infinite():
        return decimal(value, place)
    if number.is_signed() != (side < 0):
        raise BadInput("for an input with no limit, write [-inf, inf] or [0, inf]", place)
    return "-inf" if side < 0 else "inf"


def named(value: Any, place: str) -> Json:
    """A table whose keys the user chooses."""
    if not isinstance(value, Mapping):
        hint = f"; write [{place}], and below it one name = value to a line" * bool(place)
        raise BadInput(f"expected a table, but found {kind_of(value)}{hint}", place)
    table: Json = {}
    for key, item in value.items():
        name = plain_name(text(key, place))
        if not 0 < len(name) <= MAX_WORD:
            raise BadInput(f"a name has 1 to {MAX_WORD:,} characters", place)
        if name in table:
            cause = "two names differ only in characters that look alike"
            raise BadInput(cause, f"{place}.{name}".lstrip("."))
        table[name] = item
    return table


def keyed(value: Any, keys: Iterable[str], place: str) -> Json:
    """A table with fixed keys, in any letter case."""
    known, table = list(keys), {}
    folded = {key.casefold(): key for key in known}
    for given, item in named(value, place).items():
        where = f"{place}.{given[:40]}".lstrip(".")
        key = given if given in known else folded.get(re.sub("[- ]", "_", given.casefold()))
        if key is None:
            raise BadInput(f"unknown key {given[:40]!r}{_key_hint(given, known)}", where)
        if key in table:
            raise BadInput(f"the key {key!r} is given twice, in different spellings", where)
        table[key] = item
    return table


def _key_hint(given: str, known: list[str]) -> str:
    word = given.casefold()
    meant = [key for key in known if word in _OTHER_WORDS.get(key, ())]
    if meant:
        return f"; did you mean {meant[0]!r}?"
    if word in SETTINGS and not (word == "name" and "require" in known):
        return f"; {MISPLACED}"
    if word in ("dynamics", "model", "plant", "equations") and "ode" in known:
        return "; give the plant as [next] (next values) or [ode] (derivatives)"
    if word in ("unit", "units") and "require" in known:
        return "; a constraint's unit stands under [units], by the constraint's name"
    return suggestion(given, known) or f"; the keys here are {', '.join(known)}"
