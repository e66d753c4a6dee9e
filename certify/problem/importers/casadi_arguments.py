"""Which declared name each entry of a CasADi function's arguments stands for."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, islice
from typing import Any

from certify.problem.importers import casadi_symbols, matching
from certify.problem.importers.draft import Draft
from certify.problem.importers.matching import Entry
from proofs_checks.verdict import BadInput

_CLOCK = {"t", "dt"}
_CONTRARY_NAMES = "names contradicts the function's own names: list them in the function's order"
# do-mpc's other labels name no table: its _p may well be declared as disturbances.
_LABELLED_TABLES = matching.ROLES | {"_x": "states", "_u": "inputs"}


def arguments_of(function: Any, draft: Draft, names: Sequence[Any] | None) -> list[list[Entry]]:
    """The entries of each argument, each with the declared name that it stands for."""
    sizes = [function.nnz_in(i) for i in range(function.n_in())]
    if any(function.numel_in(i) != size for i, size in enumerate(sizes)):
        raise BadInput("the function's arguments must be dense")
    if names is not None:
        given = _as_given(names, sum(sizes), draft)
        _refuse_contrary_names(function, given, draft)
        return _split(given, sizes)
    own = casadi_symbols.symbol_names(function)
    labelled = _by_label(casadi_symbols.labels_of(function), sizes, draft)
    named = _by_symbol(own, draft)
    if named and _agree(_split(named, sizes), labelled):
        return _split(named, sizes)
    if casadi_symbols.has_made_up_symbols(function):
        own = [""] * len(own)
    placed = _by_position(function.name_in(), sizes, labelled, draft)
    arguments = _split([Entry(*pair) for pair in zip(own, placed, strict=True)], sizes)
    _settle(function, arguments, labelled, draft)
    return arguments


def _split(entries: list[Entry], sizes: list[int]) -> list[list[Entry]]:
    rest = iter(entries)
    return [list(islice(rest, size)) for size in sizes]


def _as_given(names: Sequence[Any], size: int, draft: Draft) -> list[Entry]:
    own = casadi_symbols.given_names(names)
    if len(own) != size:
        raise BadInput(f"the function's arguments have {size} entries, but names has {len(own)}")
    entries: dict[str, Entry] = {}
    found = matching.declared_names(own, draft.declared | _CLOCK)
    for label, same in zip(own, found, strict=True):
        name = same or label
        if name not in draft.declared | _CLOCK:
            cause = f"its {label!r} is not declared"
            raise BadInput(f"{cause} as a state, input, disturbance, parameter or signal")
        if name in entries:
            raise BadInput(f"two of its entries are called {name!r}")
        entries[name] = Entry(label, name, by_name=True)
    if missing := [state for state in draft.names["states"] if state not in entries]:
        raise BadInput(f"none of its entries is called {missing[0]!r}, which is a state")
    return list(entries.values())


def _refuse_contrary_names(function: Any, given: list[Entry], draft: Draft) -> None:
    """`names` supplies what the function does not say. It does not overrule what it does."""
    symbols = casadi_symbols.symbol_names(function)
    if casadi_symbols.has_made_up_symbols(function):
        symbols = [""] * len(symbols)
    symbols = ["" if own == casadi_symbols.STRUCTURE else own for own in symbols]
    # The label of a whole table says nothing of which entry is which.
    of_tables = {*_LABELLED_TABLES, *casadi_symbols.DO_MPC_LABELS}
    of_scalars = set(casadi_symbols.labels_of(function)) - of_tables
    labels = [own if own in of_scalars else "" for own in casadi_symbols.label_names(function)]
    tabled = {name for table in draft.names.values() for name in table}
    tables = draft.names | {"others": [entry.name for entry in given if entry.name not in tabled]}
    # Where the symbol agrees with `names`, its label has nothing to add.
    is_agreed = [own == entry.name for own, entry in zip(symbols, given, strict=True)]
    for view in (symbols, labels):
        entries = [
            Entry(entry.name if agreed else own, entry.name)
            for own, entry, agreed in zip(view, given, is_agreed, strict=True)
        ]
        matching.refuse_contradictions(entries, tables, _CONTRARY_NAMES)


def _by_symbol(own: list[str], draft: Draft) -> list[Entry] | None:
    """The entries, if the symbols are the declared names: each once, and none left out."""
    names = [name for name in matching.declared_names(own, draft.declared | _CLOCK) if name]
    required = {name for table in draft.names.values() for name in table}
    if len(set(names)) < len(own) or not required.issubset(names):
        return None
    return [Entry(label, name, by_name=True) for label, name in zip(own, names, strict=True)]


def _by_label(labels: list[str], sizes: list[int], draft: Draft) -> dict[int, list[str]]:
    """The names of the arguments that are labelled as one declared name, or as a whole table."""
    found: dict[int, list[str]] = {}
    for i, (label, size) in enumerate(zip(labels, sizes, strict=True)):
        if size == 1 and label in draft.declared | _CLOCK:
            found[i] = [label]
        elif label in _LABELLED_TABLES and len(draft.names[_LABELLED_TABLES[label]]) == size:
            found[i] = draft.names[_LABELLED_TABLES[label]]
    return found


def _agree(arguments: list[list[Entry]], labelled: dict[int, list[str]]) -> bool:
    return all({e.name for e in arguments[i]} == set(names) for i, names in labelled.items())


def _by_position(
    labels: list[str], sizes: list[int], labelled: dict[int, list[str]], draft: Draft
) -> list[str]:
    """A name for every entry. What no label has taken is handed out in the declared order."""
    found = dict(labelled)
    taken = [name for names in found.values() for name in names]
    groups = [[name for name in names if name not in taken] for names in draft.names.values()]
    rest = [name for names in groups for name in names]
    edges, start = {0, *accumulate(map(len, groups))}, 0
    fits = len(set(taken)) == len(taken)
    for i in (i for i in range(len(labels)) if i not in labelled):
        end = start + sizes[i]
        # An argument is a part of one table, or some whole tables. Else the order is mistaken.
        fits &= {start, end} <= edges or not any(start < edge < end for edge in edges)
        found[i], start = rest[start:end], end
    if not fits or start != len(rest):
        raise _misfit(labels, sizes, draft)
    return [name for i in range(len(labels)) for name in found[i]]


def _misfit(labels: list[str], sizes: list[int], draft: Draft) -> BadInput:
    takes = ", ".join(f"{label}[{size}]" for label, size in zip(labels, sizes, strict=True))
    declared = ", ".join(f"{key}[{len(names)}]" for key, names in draft.names.items() if names)
    return BadInput(f"the function takes ({takes}), but the problem has ({declared})")


def _settle(
    function: Any, arguments: list[list[Entry]], labelled: dict[int, list[str]], draft: Draft
) -> None:
    """Corrects the positions by the symbols' names, and holds them against all other names."""
    tables = draft.names
    unlabelled = [entry for i, some in enumerate(arguments) if i not in labelled for entry in some]
    for entries in (unlabelled, *(arguments[i] for i in labelled)):
        _put_in_named_order(entries, draft)
    for i, names in labelled.items():
        if len(names) == 1:
            arguments[i][0].by_name = True
    entries = [entry for argument in arguments for entry in argument]
    by_label = _called(entries, casadi_symbols.label_names(function))
    by_callees = [
        _called(entries, casadi_symbols.inner_names(function, naming))
        for naming in (casadi_symbols.symbol_names, casadi_symbols.label_names)
    ]
    for view in (entries, by_label, *by_callees):
        _refuse_structures(view)
        matching.refuse_resemblances(view, tables)
    matching.refuse_crossed_roles(by_label, tables)
    matching.refuse_crossed_roles(unlabelled, tables)
    matching.note_renamed(entries, tables)


def _put_in_named_order(entries: list[Entry], draft: Draft) -> None:
    # The symbol of a structure does not point to a volume or a voltage that is declared as V.
    structures = sum(entry.own == casadi_symbols.STRUCTURE for entry in entries)
    declared = draft.declared - {casadi_symbols.STRUCTURE} if structures > 1 else draft.declared
    matching.put_in_named_order(entries, declared, draft.names)


def _called(entries: list[Entry], names: list[str]) -> list[Entry]:
    return [replace(entry, own=own) for entry, own in zip(entries, names, strict=True)]


def _refuse_structures(entries: list[Entry]) -> None:
    """A structure has names that cannot be seen, so nothing shows if they are in another order."""
    hidden = [e.name for e in entries if e.own == casadi_symbols.STRUCTURE and not e.by_name]
    if len(hidden) > 1:
        raise BadInput(
            "it takes a structure whose names the function does not keep, so the order of "
            f"{matching.listing(hidden)} is unknown: give the do-mpc model itself as the plant, "
            "or list the structures or their entries' names, as in names=[x, u]"
        )
