"""What a problem says that is legal, but probably not meant. The reading stands, with a warning."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from certify.problem.expressions import plain_expression
from certify.problem.typography import plain_letters, plain_name
from certify.symbolic import floats
from proofs_checks.graph import Graph, Node, Tape
from proofs_checks.model import Model
from proofs_checks.parser import NAME, TOKEN, Parser
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, printable

LOGGER = logging.getLogger("certify.warnings")
MOST_NAMED = 8  # in one warning
_LONGEST_RANGE = 100  # characters, spaces apart: anything longer is a formula
_RANGE_DASH = r"\S\s*+[–—‒]"
# In the stored spelling, only a sign that joins two terms has spaces round it.
_JOINT = r" [-+] [-+]*+"
_PLAIN_NUMBER = r"[0-9][0-9.]*+(?:e-?[0-9]++)?+"
# In the stored spelling of an expression.
_SLIPS = (
    (r"\^1/[0-9]", "x^1/2 is half of x; for a root write x^(1/2)"),
    (rf"/-?{_PLAIN_NUMBER}\*10\^", "x/5*10^3 is (x/5)*1000; to divide by 5000 write x/5e3"),
    (
        r"\bnorm\([^(),]++, [12]\)",
        "norm(x, 2) is the length of the vector (x, 2); it does not choose a kind of norm",
    ),
)


def announce(warnings: Iterable[str]) -> None:
    """On standard error, unless the program has set up logging of its own."""
    for warning in warnings:
        LOGGER.warning(warning)


def warnings_about(model: Model) -> list[str]:
    """All that the stored problem shows, so a certificate gets the same warnings as its file."""
    problem = model.problem
    texts = dict(_expressions(problem))
    found = [
        *_step_number_as_a_constant(model, texts),
        *_single_values(model),
        *_unused_names(model, texts),
        *_idle_constraints(model),
        *_ignored_settings(problem),
        *_ignored_previous_values(model),
        *_switches_in_time(model),
    ]
    for pattern, advice in _SLIPS:
        if places := [place for place, text in texts.items() if re.search(pattern, text)]:
            found.append(f"{_listed(places)}: {advice}")
    return list(map(printable, found))


def warnings_about_spelling(tables: Mapping[str, Any]) -> Iterator[str]:
    """What only the file shows, since the stored problem has evened it out."""
    for key, table in tables.items():
        if key in ("name", "description", "units"):
            continue
        if key == "signals" and isinstance(table, Mapping):
            # Its other keys name a file and its parts, such as the sheet "2020-2021".
            table = {name: item for name, item in table.items() if isinstance(item, list | tuple)}
        warned: set[str] = set()
        for place, text in _texts(table, key):
            is_prose = re.fullmatch(r"constraints\..+\.\s*about\s*", place, re.IGNORECASE)
            if not is_prose and place not in warned and (advice := _spelling_slip(text)):
                warned.add(place)
                yield printable(f"{place[:80]}: {text.strip()[:40]!r} {advice}")


def _texts(value: Any, place: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield place, value
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _texts(item, f"{place}.{key}")
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item, place)


def _spelling_slip(text: str) -> str:
    text = plain_letters(text)
    if any(map(_looks_like_a_range, re.split("[<>]=|[≤⩽≦≥⩾≧]", text))):
        return "is read as a subtraction; a range is written [low, high], with no quotes"
    if re.search(r"(?<![\w.])[0-9]++,[0-9]", text) and ", " in text:
        return "has a comma between digits, which separates two arguments; decimals have a point"
    return ""


def _looks_like_a_range(side: str) -> bool:
    """Two constants with a minus between them, unless it is an everyday difference, as 1 - 0.05.

    It goes by the stored spelling and by the values, so no way to write a number escapes it.

    >>> [_looks_like_a_range(side) for side in ("1/4–1/2", "(1－2)×10³", "22--20", "1 - 1/4")]
    [True, True, True, False]
    """
    side = " ".join(side.split())
    if len(side.replace(" ", "")) > _LONGEST_RANGE or "-" not in plain_name(side)[1:]:
        return False
    try:
        plain = plain_expression(side)
        pairs = [parts for parts in map(_terms, _sums(plain)) if len(parts) == 3]
        if pairs:
            _value(plain)  # with a name in it, it is a formula
        return any(
            joint != " - " or re.search(_RANGE_DASH, side) or _value(low) < _value(high)
            for low, joint, high in pairs
            if "-" in joint
        )
    except BadInput:
        return False  # the reader refuses it, or takes it as something else than a number


def _sums(plain: str) -> Iterator[str]:
    """The whole of an expression, and what each of its brackets holds, a function's apart."""
    yield plain
    opened: list[int] = []
    for bracket in re.finditer("[()]", plain):
        if bracket[0] == "(":
            opened.append(bracket.start())
        elif not re.search(rf"{NAME}$", plain[: (start := opened.pop())]):
            yield plain[start + 1 : bracket.start()]


def _terms(plain: str) -> list[str]:
    """The terms of a sum, and between each two the signs that join them.

    >>> _terms("(1 + 2)/4 - -1")
    ['(1 + 2)/4', ' - -', '1']
    """
    parts, start = [], 0
    for joint in re.finditer(_JOINT, plain):
        if plain.count("(", 0, joint.start()) == plain.count(")", 0, joint.start()):
            parts += [plain[start : joint.start()], joint[0]]
            start = joint.end()
    return [*parts, plain[start:]]


def _value(constant: str) -> float:
    graph = Graph()
    node = Parser(constant, graph, {"pi": graph.call("pi", [])}).expression()
    return float(floats.evaluate(Tape([node]), np.empty(0))[0])


def _listed(names: Iterable[str]) -> str:
    names = [name[:80] for name in names]
    more = f" and {len(names) - MOST_NAMED} more" if names[MOST_NAMED:] else ""
    return ", ".join(names[:MOST_NAMED]) + more


def _expressions(problem: Json) -> Iterator[tuple[str, str]]:
    """Each expression by its place."""
    for table in ("definitions", "next", "ode", "cost", "controller"):
        for name, text in problem.get(table, {}).items():
            yield f"{table}.{name}", text
    for entry in problem.get("memory", []):
        yield f"memory.{entry['name']}", entry["next"]
    yield "measured.", " ".join(problem.get("measured", []))
    for constraint in problem.get("constraints", []):
        yield f"constraints.{constraint['name']}", " ".join(constraint["require"])


def _used_in(tables: tuple[str, ...], texts: Mapping[str, str]) -> set[str]:
    """The names in those tables' expressions, and in the definitions that they lead to."""
    used: set[str] = set()
    waiting = [text for place, text in texts.items() if place.partition(".")[0] in tables]
    while waiting:
        fresh = set(TOKEN.findall(waiting.pop())) - used
        used |= fresh
        waiting += filter(None, (texts.get(f"definitions.{name}") for name in fresh))
    return used


def _step_number_as_a_constant(model: Model, texts: Mapping[str, str]) -> Iterator[str]:
    """A spring constant or a gain that was never declared is taken for the built-in k."""
    k = model.variables[model.clock[0]]
    is_spelled_out = "k" in model.problem.get("definitions", {}).values()
    if model.names["k"] is not k or is_spelled_out:
        return
    tapes = (model.rate or model.step, model.slacks, model.stage, model.terminal)
    if any(_has_factor(tape, k, shifted=tape is model.rate) for tape in tapes):
        places = _listed(place for place, text in texts.items() if "k" in TOKEN.findall(text))
        yield (
            f"{places}: k is not declared, so it is the step number 0, 1, 2, ... If it is a "
            "constant, give it under [parameters]; if the step is meant, say so with a "
            'definition such as step = "k"'
        )


def _has_factor(tape: Tape, k: Node, shifted: bool) -> bool:
    """Whether a multiple or a power of k, or if `shifted` any sum of those, scales a signal."""
    like_k = {k}
    for node in tape.nodes:
        if not any(arg in like_k for arg in node.args):
            continue
        if node.op == "mul" and node.depends != k.depends:
            return True
        is_multiple = node.op == "sum" and (shifted or (len(node.args) == 1 and not node.offset))
        if node.op in ("mul", "pow") or (is_multiple and node.depends == k.depends):
            like_k.add(node)
    return False


def _single_values(model: Model) -> Iterator[str]:
    """One number is a size under [sensors] and [rates], but a fixed value everywhere else."""
    for table in ("inputs", "disturbances", "hold"):
        records = model.problem.get(table, [])
        fixed = [r for r in records if Decimal(r["low"]) == Decimal(r["high"]) != 0]
        if fixed:
            places, value = _listed(f"{table}.{r['name']}" for r in fixed), fixed[0]["low"]
            size = value.lstrip("-")
            yield (
                f"{places}: one number is a fixed value, here always {value}; for plus or minus "
                f"that much, write [-{size}, {size}]"
            )


def _unused_names(model: Model, texts: Mapping[str, str]) -> Iterator[str]:
    in_plant = _used_in(("next", "ode"), texts)
    used = in_plant | _used_in(("cost", "constraints", "controller", "memory", "measured"), texts)
    places = _declared_places(model)
    yield from _mistaken_for_built_ins(model, places, used)
    if unused := [place for name, place in places.items() if name not in used]:
        yield f"{_listed(unused)}: declared, but not used in the plant, the cost or a constraint"
    if powerless := [places[name] for name in model.own_inputs.names if name in used - in_plant]:
        yield f"{_listed(powerless)}: not used in the plant, so it moves no state"
    if "T" in model.states.names and "T" not in in_plant and _uses_time(model):
        yield "states.T: the plant's equations do not use it, but they use t, which is the time"


def _declared_places(model: Model) -> dict[str, str]:
    """Each name that is declared in order to be used, and how a warning refers to it."""
    places = {
        record["name"]: f"{table}.{record['name']}"
        for table in ("inputs", "disturbances", "parameters", "signals", "lookups")
        for record in model.problem.get(table, [])
    }
    # A parameter that is given as a formula is stored among the definitions, so the table in
    # which the user wrote a constant is not known.
    definitions = model.problem.get("definitions", {})
    return places | {name: name for name in definitions if not model.names[name].depends}


def _mistaken_for_built_ins(
    model: Model, places: Mapping[str, str], used: set[str]
) -> Iterator[str]:
    """A `K` or `T` that is declared, where the expressions say `k` or `t`."""
    built_ins_used = used - places.keys() - set(model.states.names)
    for name, place in places.items():
        for built_in, meaning in (("k", "the step number"), ("t", "the time")):
            if name == built_in.upper() and name not in used and built_in in built_ins_used:
                yield f"{place}: it is never used, and {built_in} is {meaning}"


def _uses_time(model: Model) -> bool:
    return bool((model.rate or model.step).depends & model.variables[model.clock[-2]].depends)


def _idle_constraints(model: Model) -> Iterator[str]:
    if not (model.constraints or model.hold):
        yield 'the problem has no constraint, so "certified" puts no limit on any state'
    moving = model.mask(range(model.u.stop))
    live = {
        row.name for row in model.rows if row.kind == "constraint" and row.node.depends & moving
    }
    if idle := [f"constraints.{name}" for name in model.constraints if name not in live]:
        yield f"{_listed(idle)}: it depends on no state and on no input that can change"


def _switches_in_time(model: Model) -> Iterator[str]:
    """RK4's last stage, at the very end of a step, would already see a switch that comes then."""
    t = model.variables[model.clock[-2]]
    jumps = model.rate.jumps if model.rate else []
    if timed := [node.text for node in jumps if node.args[0].depends == t.depends]:
        yield (
            f"ode: `{timed[0]}` switches in time, which an integration step cannot follow well. "
            "For a switch at a sample, write the condition on k, which is held over each step"
        )


def _ignored_previous_values(model: Model) -> Iterator[str]:
    recalled = {model.inputs.names[i] for i in model.memory.inputs}
    given = [entry["name"] for entry in model.problem.get("previous", [])]
    if idle := [f"previous.{name}" for name in given if name not in recalled]:
        yield f"{_listed(idle)}: it plays no part, since no expression has prev of this input"
    for i in dict.fromkeys(model.memory.inputs):
        name, lo, hi = model.inputs.names[i], model.inputs.lo[i], model.inputs.hi[i]
        if name not in given and not lo <= 0 <= hi:
            yield (
                f"inputs.{name}: prev({name}) starts at 0, which is outside this range; give its "
                "value before step 0 under [previous]"
            )


def _ignored_settings(problem: Json) -> Iterator[str]:
    settings, cloud = problem.get("lipschitz", {}), problem.get("cloud", {})
    unchecked = [*settings.get("claims", {}), *(["domain"] if "domain" in settings else [])]
    if unchecked and problem["method"] != "lipschitz":
        yield (
            f"{_listed(f'lipschitz.{name}' for name in unchecked)}: never checked, since the "
            'method is "feedback"; `certify bounds` checks it, and so does method = "lipschitz"'
        )
    if "idle" in cloud and not cloud.get("delay_steps"):
        yield "cloud.idle: with no delay_steps it plays no part, and the first input is free"
