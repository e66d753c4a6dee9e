"""The claims section: each stated figure is on the safe side of the recomputed one."""

from math import inf

from proofs_checks.shapes import Json
from proofs_checks.verdict import require


def check_claims(stated: Json, proved: Json) -> None:
    """A stated bound of None is infinite."""
    require(stated.keys() == proved.keys(), "its claims are not those of its kind")
    require(stated.get("steps") == proved.get("steps"), "it claims another number of steps")
    if stated.get("cost") is not None:
        require(stated["cost"] >= proved["cost"], "it claims too low a cost")
    for table in sorted(stated.keys() & {"margins", "cloud_margins", "constants"}):
        require(stated[table].keys() == proved[table].keys(), f"its {table} have other names")
        is_safe = _is_around if table == "constants" else _is_below
        for name, figure in stated[table].items():
            holds = is_safe(figure, proved[table][name])
            require(holds, f"it claims more for {name!r} than is proved")


def _is_below(margin: float | None, proved: float) -> bool:
    return (inf if margin is None else margin) <= proved


def _is_around(bracket: list[float | None], proved: list[float]) -> bool:
    if len(bracket) != 2:
        return False
    lower, upper = bracket
    return lower is not None and lower <= proved[0] and (upper is None or upper >= proved[1])
