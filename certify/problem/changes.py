"""Changes that make a task easier or harder, in the form that `Problem.replace` takes."""

from decimal import MAX_PREC, Decimal, localcontext
from typing import Any

from certify.problem.decimals import as_decimal, spelling
from certify.problem.problem import Problem
from proofs_checks.parser import TOKEN

HALF = Decimal("0.5")
SPEAKING_OF_MEMORY = ("definitions", "cost", "constraints")


def scaled(problem: Problem, table: str, scale: Decimal) -> dict[str, Any]:
    """The entries of a table that have a width, scaled about their middles with no rounding."""
    entries = problem.to_dict().get(table, {})
    if not isinstance(entries, dict):  # tolerance = "rounding"
        return {}
    with localcontext(prec=MAX_PREC):
        if table in ("sensors", "rates", "tolerance"):
            return {name: size * scale for name, size in entries.items() if size}
        outer, inner = (1 + scale) * HALF, (1 - scale) * HALF
        return {
            name: [outer * ends[0] + inner * ends[1], inner * ends[0] + outer * ends[1]]
            for name, ends in entries.items()
            if isinstance(ends, list) and all(end.is_finite() for end in ends)
        }


def stretched(problem: Problem, scale: Decimal) -> dict[str, Any]:
    """Wider input ranges. An end at 0 stays: a pump does not run backward."""
    wider = {}
    for name, ends in problem.to_dict().get("inputs", {}).items():
        if isinstance(ends, list):
            low, high = ends
            is_around_zero = low <= 0 <= high
            more = (
                0
                if is_around_zero or not (high - low).is_finite()
                else (high - low) * (scale - 1) / 2
            )
            factor = scale if is_around_zero else 1
            wider[name] = [low * factor - more, high * factor + more]
    return {name: ends for name, ends in wider.items() if ends != problem.to_dict()["inputs"][name]}


def without_controller(problem: Problem) -> dict[str, Any]:
    """The same task, left to our controller. Whatever speaks of the [memory] goes with it."""
    tables = problem.to_dict()
    gone, definitions = set(tables.get("memory", {})), tables.get("definitions", {})

    def speaking_of_gone(table: dict[str, Any]) -> dict[str, None]:
        texts = {n: v["require"] if isinstance(v, dict) else v for n, v in table.items()}
        return {name: None for name, text in texts.items() if gone & set(TOKEN.findall(str(text)))}

    while more := speaking_of_gone(definitions).keys() - gone:
        gone |= more
    found = {key: speaking_of_gone(tables.get(key, {})) for key in SPEAKING_OF_MEMORY}
    return {"controller": None, "memory": None} | {key: v for key, v in found.items() if v}


def loosened(inequality: str, amount: Decimal) -> str:
    """Each link of a chain gives way by so much, at the chain's ends.

    >>> [loosened(text, Decimal("0.5")) for text in ("abs(x) <= 1", "2 >= x >= y", "1 <= x")]
    ['abs(x) <= 1.5', '2.5 >= x >= y - 0.5', '0.5 <= x']
    """
    depth, signs = 0, []
    for token in TOKEN.finditer(inequality):
        depth += (token[0] == "(") - (token[0] == ")")
        signs += [token] * (token[0] in ("<=", ">=") and depth == 0)
    first, last = inequality[: signs[0].start()].strip(), inequality[signs[-1].end() :].strip()
    between = inequality[signs[0].start() : signs[-1].end()]
    moves_first = len(signs) > 1 or (_number(first) is not None and _number(last) is None)
    if moves_first:
        first = _moved(first, -amount if signs[0][0] == "<=" else amount)
    if len(signs) > 1 or not moves_first:
        last = _moved(last, amount if signs[-1][0] == "<=" else -amount)
    return f"{first} {between} {last}"


def _number(side: str) -> Decimal | None:
    number = as_decimal(side, "")
    return number if number is not None and number.is_finite() else None


def _moved(side: str, amount: Decimal) -> str:
    if (number := _number(side)) is not None:
        return spelling(number + amount, "")
    return f"{side} {'+' if amount > 0 else '-'} {spelling(abs(amount), '')}"
