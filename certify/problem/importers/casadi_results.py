"""Which state each entry of a CasADi function's results belongs to."""

import re
from typing import Any

from certify.problem.importers import matching
from certify.problem.importers.casadi_symbols import numbered
from certify.problem.importers.likeness import loose
from certify.problem.importers.matching import Entry
from proofs_checks.verdict import BadInput

# Labels of a result that name its state: dT, dT_dt, T_dot, T_next, next_T and the like.
_LABEL_FORMS = (
    r"d_?(.+?)_?dt",
    r"(?:dot|der|rhs|next|new|f)_(.+)",
    r"(.+?)_?(?:dot|rhs|next|new|plus)",
    r"d_?(.+)",
)
_BARE_LABEL = r"(.+)"
_DO_MPC_RESULTS = ["_rhs"]
_ADVICE = "give the arguments, the results and the declarations one order of the states"


def states_of_results(
    function: Any, arguments: list[Entry], states: list[str], is_ode: bool, is_settled: bool
) -> list[str]:
    """The states in the order of the results. `is_settled` says that it is the arguments' order."""
    if function.numel_out() != len(states):
        raise BadInput(f"it gives {function.numel_out()} values for {len(states)} states")
    taken = [entry for entry in arguments if entry.name in states]
    order = [entry.name for entry in taken]
    labelled = _labelled_order(function, states)
    if labelled and all(entry.by_name for entry in taken):
        return labelled
    if labelled is None:
        _refuse_contrary_labels(function, order, is_ode)
    elif labelled != order:
        raise _crossed(labelled, order)
    if order != states and not is_settled and function.name_out() != _DO_MPC_RESULTS:
        # The results may follow the arguments or the declarations, and nothing says which.
        raise _crossed(order, states)
    return order


def _crossed(own: list[str], names: list[str]) -> BadInput:
    entries = [Entry(*pair) for pair in zip(own, names, strict=True)]
    first = next(i for i, entry in enumerate(entries) if entry.own != entry.name)
    return matching.crossed(entries, first, {"states": names}, _ADVICE)


def _named_in(function: Any, form: str) -> list[str]:
    """What the labels of one form call each entry of the results; empty for other labels."""
    names: list[str] = []
    for i, label in enumerate(function.name_out()):
        # CasADi's own labels, o0, o1 and so on, name nothing.
        found, size = label != f"o{i}" and re.fullmatch(form, label), function.numel_out(i)
        names += numbered(found[1], size) if found else [""] * size
    return names


def _labelled_order(function: Any, states: list[str]) -> list[str] | None:
    """The order of the states, if the labels name them all in one form."""
    for form in (*_LABEL_FORMS, _BARE_LABEL):
        names = [
            name for name in matching.declared_names(_named_in(function, form), states) if name
        ]
        if sorted(names) == sorted(states):
            return names
    return None


def _refuse_contrary_labels(function: Any, order: list[str], is_ode: bool) -> None:
    labels, states = _named_in(function, _BARE_LABEL), set(map(loose, order))
    if is_ode and not states.issubset(map(loose, labels)):
        # A result labelled `v` may well be the derivative of a position.
        labels = ["" if loose(label) in states else label for label in labels]
    readings = [*(_named_in(function, form) for form in _LABEL_FORMS), labels]
    # Of the forms that fit a label, the first is the most telling: dT_dt is about T, not T_dt.
    own = [next(filter(None, names), "") for names in zip(*readings, strict=True)]
    entries = [Entry(*pair) for pair in zip(own, order, strict=True)]
    for entry in entries:
        if entry.own in order and entry.own != entry.name:
            raise _crossed([e.own or "?" for e in entries], order)
    # A form may fit by chance, as d(.+) does depth_rate, so the whole labels count too.
    for view in (entries, [Entry(*pair) for pair in zip(labels, order, strict=True)]):
        matching.refuse_resemblances(view, {"states": order}, _ADVICE)
