"""A problem back to the tables and the text of a problem file."""

import json
import re
from copy import deepcopy
from decimal import Decimal
from typing import Any

from certify.problem.decimals import spelling
from certify.problem.reader import KEYS, RANGE_TABLES
from proofs_checks.shapes import Json


def to_tables(problem: Json) -> Json:
    """The inverse of `Reader.problem`."""
    return {key: _table(key, problem) for key in KEYS if key in problem}  # not in sorted order


def _table(key: str, problem: Json) -> Any:
    value = problem[key]
    if key in (*RANGE_TABLES, "hold", "previous"):
        return _ranges(value)
    if key in ("dt", "sensors", "rates", "tolerance") and value != "rounding":
        return _numbers(value)
    if key in ("next", "ode"):
        names = [state["name"] for state in problem["states"] if state["name"] in value]
        return dict.fromkeys(names) | value
    if key in ("signals", "lookups", "constraints", "memory"):
        return {entry["name"]: _named_entry(key, entry) for entry in value}
    if key == "cloud":
        return {k: _numbers(item) if k == "idle" else item for k, item in value.items()}
    return _lipschitz(value) if key == "lipschitz" else deepcopy(value)


def _named_entry(table: str, entry: Json) -> Any:
    if table == "memory":
        return {"start": _numbers(entry["start"]), "next": entry["next"]}
    if table == "lookups":
        return {axis: _numbers(entry[axis]) for axis in "xy"}
    return _numbers(entry["values"]) if table == "signals" else _constraint(entry)


def _numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _numbers(item) for key, item in value.items()}
    return [_numbers(item) for item in value] if isinstance(value, list) else Decimal(value)


def _ranges(records: list[Json]) -> Json:
    return {
        r["name"]: _numbers(r["low"] if r["low"] == r["high"] else [r["low"], r["high"]])
        for r in records
    }


def _constraint(constraint: Json) -> Any:
    required = constraint["require"]
    table = {"require": required[0] if len(required) == 1 else list(required)}
    if constraint.get("at", "always") != "always":
        table["at"] = deepcopy(constraint["at"])
    if constraint.get("margin", "0") != "0":
        table["margin"] = Decimal(constraint["margin"])
    if "about" in constraint:
        table["about"] = constraint["about"]
    return table if len(table) > 1 else table["require"]


def _lipschitz(settings: Json) -> Json:
    table = _numbers(settings.get("claims", {}))
    for key, value in settings.items():
        if key == "norm":
            table[key] = value
        elif key == "domain":
            table[key] = _ranges(value)
        elif key != "claims":
            table[key] = _numbers(value)
    return dict(table)


def to_toml(problem: Json) -> str:
    tables = to_tables(problem)
    lines = [_pair(key, value) for key, value in tables.items() if not isinstance(value, dict)]
    for key, table in tables.items():
        if isinstance(table, dict):
            lines += ["", f"[{key}]", *(_entry(name, value) for name, value in table.items())]
    return "\n".join(lines) + "\n"


def inline(entries: Json) -> str:
    """Entries of one table, on one line."""
    return ", ".join(_pair(key, value) for key, value in entries.items())


def _pair(key: str, value: Any) -> str:
    return f"{key if re.fullmatch('[A-Za-z0-9_]+', key) else _value(key)} = {_value(value)}"


def _entry(key: str, value: Any) -> str:
    """A long list of inequalities gets a line for each."""
    line = _pair(key, value)
    if len(line) > 100 and isinstance(value, list) and isinstance(value[0], str):
        return _pair(key, [])[:-1] + "".join(f"\n  {_value(item)}," for item in value) + "\n]"
    return line


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pair(key, item) for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Decimal) and value.is_infinite():
        return "-inf" if value.is_signed() else "inf"
    return spelling(value, "") if isinstance(value, Decimal) else str(value)
