"""Which column of a log holds each name of a problem, and what to say where none does."""

import re
import shlex
from collections.abc import Mapping, Sequence

from certify.tables import Table
from certify.tables.guesses import Choice, Guess
from certify.tables.source import listed, quoted
from proofs_checks.model import Model
from proofs_checks.parser import suggestion
from proofs_checks.verdict import BadInput

LARGEST_FRACTION = 2


def variable_names(model: Model) -> dict[str, int]:
    """The names that a log may record, each with its place among the model's variables."""
    loop, first_kept = model.loop, len(model.own) + len(model.memory.inputs)
    varying = (model.own_states + model.own_inputs + model.disturbances + loop.kept).names
    varying += loop.outputs
    places = (*model.own, *model.u[: len(model.own_u)], *model.w, *model.x[first_kept:])
    signals = {name: model.clock[1] + i for i, name in enumerate(model.signals)}
    return dict(zip(varying, places, strict=True)) | signals


def needed_names(model: Model, measured: Sequence[str]) -> list[str]:
    """An input whose range is one value needs no column."""
    inputs = zip(model.own_inputs.names, model.own_inputs.lo, model.own_inputs.hi, strict=True)
    return [*measured, *(name for name, lo, hi in inputs if lo < hi)]


def time_name(model: Model) -> str:
    """`t` is time, unless the problem declares that name: then `time` is."""
    return "time" if "t" in variable_names(model) else "t"


def time_choice(model: Model, overrides: Mapping[str, str]) -> str | None:
    free = (name for name in ("t", "time") if name not in variable_names(model))
    return next((overrides[name] for name in free if name in overrides), None)


def percent_guesses(model: Model, table: Table, found: Mapping[str, int]) -> list[Guess]:
    """`50%` is 50, but a problem whose range for it ends near 1 may mean a half."""
    ranges = model.own_states + model.inputs + model.disturbances
    sizes = {
        name: max(abs(lo), abs(hi))
        for name, lo, hi in zip(ranges.names, ranges.lo, ranges.hi, strict=True)
    }
    names = [
        name
        for name, index in found.items()
        if table.columns[index].percent and sizes.get(name, 0) <= LARGEST_FRACTION
        if "%" not in table.headers[index]
    ]
    doubt = f"the percentages of {listed(names)} may stand for fractions of 1"
    guess = Guess(doubt, Choice({"percent": "shown"}), (Choice({"percent": "fraction"}),))
    return [guess] if names else []


def find_columns(
    model: Model, table: Table, overrides: Mapping[str, str], time: int | None, needed: list[str]
) -> dict[str, int]:
    names = list(variable_names(model))
    for name in overrides:
        if name not in (*names, "t", "time"):
            hint = suggestion(name, names) or f"; the names are {listed(['t', *names], 30)}"
            cause = f"{name[:60]!r} is no state, input, disturbance or signal of the problem{hint}"
            raise BadInput(cause, "--column")
    found = table.match(names, overrides)
    table.refuse_left_out([name for name in names if name not in (*found, *needed)])
    lacking = [name for name in needed if name not in found]
    return found | table.abbreviated(lacking, {*found.values(), -1 if time is None else time})


def column_advice(table: Table, lacking: Sequence[str], taken: set[int | None]) -> str:
    """The flags to add. A likely column is filled in; the user still has to agree."""
    free = [i for i in range(len(table.headers)) if i not in taken]
    if not free:
        return f"The log has no column left for {listed(lacking)}."
    shown = listed([f"{i + 1} ({quoted(table.headers[i])})" for i in free], 20)
    if not table.has_header:
        shown = listed([str(i + 1) for i in free], 20)
    flags: list[str] = []
    for name in lacking[:20]:
        number = re.search(r"\d*$", name)[0]  # type: ignore[index]
        alike = [i for i in free if number and re.findall(r"\d+", table.headers[i])[:1] == [number]]
        if table.has_header and alike:
            choice = table.headers[alike[0]]
            free.remove(alike[0])
        else:
            choice = str(free.pop(0) + 1) if len(free) == len(lacking) - len(flags) else "NUMBER"
        flags.append(f"--column {shlex.quote(f'{name}={choice}')}")
    return f"If the log has them, name their columns, as in: {' '.join(flags)} (unused: {shown})."
