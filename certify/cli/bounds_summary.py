"""What `bounds` prints: first whether the method can work, and then what is finite."""

import re
from math import isfinite
from typing import TYPE_CHECKING, Any

from certify.cli.cells import brief, labelled
from certify.cli.printing import print_table, print_verdict, say
from certify.support.figures import figure

if TYPE_CHECKING:
    from certify.design.bounds import Bounds

SHOWN_STEPS = 12
SHOWN_STATES = 12  # a larger matrix is left to --json
MEANINGS = {
    "a": "the norm of A",
    "L_f": "slope of f in x",
    "M_f": "slope of f in u",
    "omega": "effect of the disturbances",
    "L_phi": "slope of the stage cost",
    "L_psi": "slope of the terminal cost",
}
# `Bounds.formulas` with each repeated part named. Unlike those, they also hold where rho is 1.
CLOSED_FORMS = """\
Closed forms, with rho = a + L_f, k steps done and n steps left:
  Radius of the cloud's tube    delta = rho^k delta_0 + omega S(k)
  Radius of a local tube        xi = sum over j < k of rho^(k-1-j) p(j)
  Added cost, the cloud's plan  eta_cloud = epsilon W(n) + omega (sum over j < n of W(j))
  Added cost, a local plan      eta_local = sum over j < n of W(n-1-j) p(j)
where
  S(k) = 1 + rho + ... + rho^(k-1)
  W(n) = L_phi S(n) + L_psi rho^n
  p(j) = L_f alpha(j) + M_f beta(j) + omega
  alpha and beta bound the norms of a local plan's states and inputs
  epsilon is the state's distance from the cloud's plan"""


def print_bounds(found: "Bounds", problem: dict[str, Any], states: tuple[str, ...]) -> None:
    if found.claims:
        print_verdict(found.claims.verdict, found.claims.reason)
    for sentence in found.obstacles:
        say(sentence)
    if found.obstacles:
        say()
    _print_split(found, states)
    rows = (
        (f"{name}, {MEANINGS[name]}", _bound(lower, -1), _bound(upper, 1))
        for name, (lower, upper) in found.brackets.items()
    )
    print_table(("Constant", "At least", "At most"), rows)
    if not all(map(isfinite, found.delta)):
        return
    say()
    for line in CLOSED_FORMS.splitlines():
        say(line)
    last = len(found.delta) - 1
    steps = sorted({round(i * last / SHOWN_STEPS) for i in range(SHOWN_STEPS + 1)})
    print_table(("Step", "delta"), ((str(step), brief(found.delta[step], 1)) for step in steps))
    if not found.obstacles:
        _print_sets(found.to_dict()["polytopes"], steps, problem, states)


def _bound(value: float, side: int) -> str:
    return brief(value, side) if isfinite(value) else "no bound"


def _print_split(found: "Bounds", states: tuple[str, ...]) -> None:
    say("Split: x+ = A x + B u + f(x, u) + the effect of the disturbances")
    if len(states) > SHOWN_STATES:
        say("  --json has A and B.")
        return
    for name, matrix in (("A", found.A), ("B", found.B)):
        cells = [[brief(entry) for entry in row] for row in matrix]
        width = max((len(cell) for row in cells for cell in row), default=0)
        for i, row in enumerate(filter(None, cells)):
            lead = "   " if i else f"{name} ="
            say(f"  {lead} [{'  '.join(cell.rjust(width) for cell in row)}]")
    for state, formula in zip(states, found.formulas.get("f", ()), strict=False):
        say(f"  f[{state}] = {_as_in_a_file(str(formula))}")


def _as_in_a_file(formula: str) -> str:
    """
    >>> _as_in_a_file("Max(0, x**2) - Abs(x)")
    'max(0, x^2) - abs(x)'
    """
    return re.sub(r"\b(Abs|Max|Min)\(", lambda call: call[0].lower(), formula).replace("**", "^")


def _print_sets(
    sets: list[dict[str, Any]], steps: list[int], problem: dict[str, Any], states: tuple[str, ...]
) -> None:
    rows = (
        (
            f"{labelled(problem, name)}: {_left_side(slopes, states)}",
            str(entry["step"]),
            figure(limit),
            brief(tightened, -1),
        )
        for entry in sets
        if entry["step"] in steps or len(sets) <= SHOWN_STEPS
        for name, slopes, limit, tightened in zip(
            entry["constraints"], entry["G"], entry["g"], entry["tightened"], strict=True
        )
    )
    print_table(("Constraint", "Step", "At most", "Tightened to"), rows)


def _left_side(slopes: list[float], states: tuple[str, ...]) -> str:
    factors = {1.0: "", -1.0: "-"}
    parts = [
        factors.get(slope, f"{figure(slope)} ") + name
        for slope, name in zip(slopes, states, strict=True)
        if slope
    ]
    return " + ".join(parts).replace("+ -", "- ") or "0"
