"""The paper's bounds in closed form, summed by SymPy, with a branch of their own for rho = 1."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import mpmath
import numpy as np
import sympy

from proofs_checks.constants import Constants
from proofs_checks.rounding import Array

rho = sympy.Symbol("rho", positive=True)
omega, delta_0, epsilon = sympy.symbols("omega delta_0 epsilon", nonnegative=True)
L_f, M_f, L_phi, L_psi = sympy.symbols("L_f M_f L_phi L_psi", nonnegative=True)
k, n, j = sympy.symbols("k n j", integer=True, nonnegative=True)
alpha, beta = sympy.Function("alpha"), sympy.Function("beta")


@dataclass(frozen=True)
class ClosedForms:
    """`k` counts steps from the start of a plan, and `n` is the number of steps that remain."""

    delta: Any
    xi: Any
    eta_cloud: Any
    eta_local: Any
    weight: Any  # what a unit of error, n steps before the end, can add to the cost


@cache
def closed_forms(unit_rate: bool) -> ClosedForms:
    rate = sympy.Integer(1) if unit_rate else rho

    powers = sympy.summation(rate**j, (j, 0, k - 1))
    powers = powers.replace(sympy.Piecewise, lambda *branches: branches[-1][0])
    # Each sum of powers is (1 - rho^j) / (1 - rho), so their own sum needs only the first one.
    summed_powers = (
        sympy.summation(j, (j, 0, n - 1)) if unit_rate else (n - powers.subs(k, n)) / (1 - rho)
    )
    delta = rate**k * delta_0 + omega * powers
    weight = L_phi * powers.subs(k, n) + L_psi * rate**n
    push = L_f * alpha(j) + M_f * beta(j) + omega
    return ClosedForms(
        delta=delta,
        xi=sympy.Sum(rate ** (k - 1 - j) * push, (j, 0, k - 1)),
        eta_cloud=epsilon * weight + omega * (L_phi * summed_powers + L_psi * powers.subs(k, n)),
        eta_local=sympy.Sum(weight.subs(n, n - 1 - j) * push, (j, 0, n - 1)),
        weight=weight,
    )


@cache
def _function(unit_rate: bool, name: str) -> Any:
    arguments = (rho, omega, L_phi, L_psi, delta_0, epsilon, k, n)
    return sympy.lambdify(arguments, getattr(closed_forms(unit_rate), name), "mpmath")


class Growth:
    """The closed forms at a problem's proved constants, the largest over the steps."""

    def __init__(self, constants: Constants) -> None:
        self.upper = upper = {name: ends[1] for name, ends in constants.brackets.items()}
        self.by_step, self.steps = constants.by_step, constants.split.model.steps
        self.rho = upper["a"] + upper["L_f"]
        self.forms = closed_forms(self.rho == 1)

    def _at(self, name: str, error: float, count: int) -> float:
        values = (self.rho, *(self.upper[key] for key in ("omega", "L_phi", "L_psi")), error, error)
        # Extra digits, since the forms divide by (rho - 1)^2.
        with mpmath.workdps(60):
            value = float(_function(self.rho == 1, name)(*map(mpmath.mpf, values), count, count))
        if np.isnan(value):
            return np.inf
        return max(value, 0.0)

    def delta(self, start: float) -> Array:
        """The cloud tube's radii. Constants that vary over time are used step by step."""
        if all(np.ptp(self.by_step[name]) == 0 for name in ("a", "L_f", "omega")):
            return np.array(
                [start, *(self._at("delta", start, step) for step in range(1, self.steps + 1))]
            )
        radii = [start]
        for a, slope, push in zip(
            *(self.by_step[key].tolist() for key in ("a", "L_f", "omega")), strict=True
        ):
            radii.append((a + slope) * radii[-1] + push if radii[-1] else push)
        return np.array(radii)

    def cloud_eta(self, error: float, remaining: int) -> float:
        return self._at("eta_cloud", error, remaining)

    def pushes(self, alphas: Array, betas: Array) -> Array:
        """What each step of a local plan adds to xi, from the plan's own norms."""
        return self.upper["L_f"] * alphas + self.upper["M_f"] * betas + self.upper["omega"]

    def local_eta(self, error: float, pushes: Array) -> float:
        weights = [self._at("weight", 0.0, left) for left in range(len(pushes), -1, -1)]
        eta = sum(
            weight * push
            for weight, push in zip(weights, [error, *pushes.tolist()], strict=True)
            if push
        )
        return float(eta)
