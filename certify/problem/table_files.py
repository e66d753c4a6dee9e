"""What `[signals]` and `[lookups]` share: a table file, and the keys that say how to read it."""

import json
import logging
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from certify.problem.values import decimal, text, whole
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, printable

if TYPE_CHECKING:
    from certify.tables.guesses import Choice

TABLE_OPTIONS: dict[str, Any] = {
    **dict.fromkeys(("delimiter", "decimal", "encoding", "sheet", "time_unit", "date_order"), text),
    **dict.fromkeys(("stray_rows", "percent"), text),
    **dict.fromkeys(("header_line", "last_line"), whole),
    "sample_time": lambda value, place: float(decimal(value, place)),
}


def path_of(given: Any, folder: Path | None, place: str) -> Path:
    """With no `folder`, as in the service, no file is ever read."""
    if folder is None:
        raise BadInput("no file may be read here: give the values in place", place)
    name = os.fspath(given) if isinstance(given, os.PathLike) else text(given, place)
    path = folder / name
    return path if os.path.exists(path) else folder / name.replace("\\", "/")


def table_settings(keys: Json, place: str) -> Json:
    """The arguments of `TableOptions`."""
    return {
        key: read(keys[key], f"{place}.{key}") for key, read in TABLE_OPTIONS.items() if key in keys
    }


def note(sentence: str) -> None:
    logging.getLogger("certify").warning(printable(sentence))


def as_keys(choice: "Choice", place: str) -> str:
    keys = [f"{key} = {json.dumps(value)}" for key, value in choice.options.items()]
    picks = ", ".join(f"{name} = {number}" for name, number in choice.picks().items())
    return " and ".join([_picking(picks, place), *keys] if picks else keys)


def _picking(picks: str, place: str) -> str:
    return f"columns = {{ {picks} }}" if place == "signals" else picks


def with_keys(message: str, place: str) -> str:
    """The table reader speaks of flags, which here are keys of the table at `place`."""
    message = re.sub(r"--column (\w+)=(\S*[\w.])", _picking(r"\1 = \2", place), message)
    flags = "|".join(key.replace("_", "-") for key in TABLE_OPTIONS)
    return re.sub(f"--({flags})", lambda flag: f"{place}.{flag[1].replace('-', '_')}", message)
