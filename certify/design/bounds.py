"""The paper's constants, closed forms and tightened polytopes for one problem."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy

from certify.design.diagnosis import USE_FEEDBACK, about_constants
from certify.planning.lipschitz_design import constants_only, first_radius, predicted_start
from certify.problem.problem import ProblemLike, load, model_of
from certify.results.issuing import issue
from certify.results.result import Result
from certify.support.json_values import plain
from certify.support.process_settings import own_settings
from certify.support.progress import Progress, silent
from certify.support.stopping import searching
from certify.support.tabular import Tabular
from certify.symbolic.closed_forms import Growth
from certify.symbolic.linear_split import LinearSplit
from certify.symbolic.plant import Plant
from certify.symbolic.polytopes import Halfspaces, LinearRows, ball_support, number
from proofs_checks.lipschitz import LipschitzDesign
from proofs_checks.rounding import Array
from proofs_checks.verdict import BadInput

MOST_SETS = 200


@dataclass(frozen=True, eq=False)
class Bounds(Tabular):
    """The quantities of the lipschitz method."""

    brackets: dict[str, tuple[float, float]]
    """For each constant, a lower bound from a witness and a proved upper bound."""
    A: Array
    """The linear part at step 0."""
    B: Array
    """The same for the inputs."""
    formulas: dict[str, Any]
    """SymPy's `delta`, `xi`, `eta_cloud`, `eta_local`, `h`, and `f` where it is short."""
    delta: Array
    """The cloud tube's radius at steps 0 to N, without the rounding allowance."""
    obstacles: list[str]
    """Why the method proves nothing here; empty if these bounds leave room."""
    claims: Result | None
    """The checker's result, if a constant that the file claims is refuted or not proved."""
    _sets: dict[int, tuple[list[str], Halfspaces, Halfspaces]]
    _warnings: tuple[str, ...] = ()

    def tightened(self, step: int) -> Any:
        """A step's linear state constraints, less the cloud's ball.

        Parameters
        ----------
        step
            A step at which a constraint applies. Of more than 200, evenly spaced ones have a set.

        Returns
        -------
        polytope.Polytope
            The states that the cloud's nominal plan may take at that step.

        Raises
        ------
        BadInput
            If no set was formed at that step.
        """
        if step not in self._sets:
            raise BadInput(f"no tightened set was formed at step {step}", "step")
        return self._sets[step][2].to_polytope()

    def _records(self) -> list[dict[str, Any]]:
        return [
            {"constant": name, "lower": lo, "upper": hi} for name, (lo, hi) in self.brackets.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        sets = [
            {
                "step": step,
                "constraints": names,
                "G": np.array(given.rows, dtype=float),
                "g": np.array(given.limits, dtype=float),
                "tightened": np.array(less.limits, dtype=float),
            }
            for step, (names, given, less) in self._sets.items()
        ]
        found = {
            "constants": {name: upper for name, (_, upper) in self.brackets.items()},
            "lower_bounds": {name: lower for name, (lower, _) in self.brackets.items()},
            "delta": self.delta,
            "A": self.A,
            "B": self.B,
            "formulas": {name: str(formula) for name, formula in self.formulas.items()},
            "polytopes": sets,
            "reason": " ".join(self.obstacles),
            "warnings": self._warnings,
        }
        verdict = (
            {key: self.claims.to_dict()[key] for key in ("verdict", "reason")}
            if self.claims
            else {}
        )
        return dict(plain(found | verdict))


@own_settings()
def bounds(problem: ProblemLike, *, progress: Progress = silent) -> Bounds:
    """Proves the constants of the lipschitz method, and derives all that follows from them.

    Parameters
    ----------
    problem
        The task. Its own `method` is not looked at.
    progress
        Is given a line of text on what goes on, as `print` is.

    Returns
    -------
    Bounds
        The constants, the tube's radii and the tightened sets; and, in `obstacles`, why the method
        proves nothing here, if that is so.

    Raises
    ------
    BadInput
        If the problem cannot be read, or uses what the lipschitz method does not support.

    Examples
    --------
    >>> import certify
    >>> found = certify.bounds("first_order")
    >>> lower, upper = found.brackets["L_f"]
    >>> round(upper, 3), found.obstacles
    (0.2, [])
    """
    loaded = load(problem, method="lipschitz")
    plant = Plant(model_of(loaded))
    with searching():
        design = constants_only(plant, progress)
    found = bounds_of(plant, design)
    return replace(found, _warnings=tuple(loaded.warnings))


def bounds_of(plant: Plant, design: LipschitzDesign) -> Bounds:
    constants, model = design.constants, design.model
    growth, linear, norm = (
        Growth(constants),
        LinearSplit.derive(constants.split),
        constants.split.norm,
    )
    start = getattr(design, "start", None)
    delta = growth.delta(
        first_radius(constants, start, predicted_start(plant)) if start else np.inf
    )
    forms = {
        name: getattr(growth.forms, name) for name in ("delta", "xi", "eta_cloud", "eta_local")
    }
    forms["h"] = (
        ball_support(norm)(sympy.symbols(f"G1:{plant.n + 1}", real=True))
        if plant.n <= 12
        else sympy.Function("dual_norm")(sympy.Symbol("G"))
    )
    if (remainder := linear.remainder()) is not None:
        forms["f"] = remainder
    rows, sets = LinearRows(model), {}
    constrained = np.flatnonzero(model.active[:, list(rows.forms)].any(axis=1))
    for step in (
        constrained[np.unique(np.linspace(0, len(constrained) - 1, MOST_SETS).astype(int))].tolist()
        if len(constrained)
        else ()
    ):
        which, given = rows.at(step)
        sets[step] = (
            [model.rows[i].name for i in which],
            given,
            given.minus(ball_support(norm, number(delta[step]))),
        )
    obstacles, claims = about_constants(constants), None
    if constants.refuted or constants.unproved:
        claims = issue(
            model.problem, {"design": design.record, "notes": {"advice": "\n".join(obstacles)}}
        )
    elif obstacles:
        unbounded = "L_f" if np.isinf(growth.upper["L_f"]) else "omega"
        obstacles = [
            f"This method proves nothing here: {unbounded} has no finite bound.",
            *obstacles[:-1],
            *_linear_growth(plant, design, delta[0]),
            USE_FEEDBACK,
        ]
    elif (
        empty := next((step for step, found in sets.items() if step and found[2].is_empty()), None)
    ) is not None:
        obstacles = [
            f"This method proves nothing here: the tightened set is first empty at step {empty}, "
            f"where the tube's radius is {delta[empty]:.4g}. "
            f"The radius grows like rho^k, with rho = {growth.rho:.4g}, to {delta[-1]:.3g}.",
            USE_FEEDBACK,
        ]
    return Bounds(
        dict(constants.brackets),
        linear.A[0].copy(),
        linear.B[0].copy(),
        forms,
        delta,
        obstacles,
        claims,
        sets,
    )


def _linear_growth(plant: Plant, design: LipschitzDesign, radius: float) -> list[str]:
    """What the radius would be even with L_f = 0, which tells whether a domain could help."""
    rates = design.constants.by_step["a"]
    for rate in rates:
        radius = rate * radius + design.constants.brackets["omega"][0]
    if not (rates.max() > 1 and radius > 10 * np.abs(plant.scale).max()):
        return []
    return [
        f"Even with L_f = 0 the radius would grow like a^k, with a = {rates.max():.4g}, to "
        f"{radius:.3g} at step {plant.steps}."
    ]
