"""IPOPT through CasADi: silent, deaf to option files, and stopped by Ctrl-C."""

from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from certify.symbolic.interrupts import interruptible
from proofs_checks.rounding import Array

OPTIONS = {
    "ipopt": {
        "option_file_name": "",  # otherwise it obeys an ipopt.opt in the working folder
        "print_level": 0,
        "sb": "yes",
        "tol": 1e-9,
        "bound_relax_factor": 0.0,
        "max_iter": 400,
        "acceptable_tol": 1e-6,
        "acceptable_constr_viol_tol": 1e-8,
        "acceptable_iter": 8,
        "nlp_scaling_method": "none",
    },
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
}
# Statuses that say nothing about the problem, and so must not pass for "no plan was found".
ABORTED: dict[str, type[BaseException]] = {
    "NonIpopt_Exception_Thrown": KeyboardInterrupt,  # how CasADi ends an interrupted solve
    "Insufficient_Memory": MemoryError,
    "Invalid_Option": RuntimeError,
}


@dataclass(frozen=True)
class Solution:
    """The last iterate, whether or not it is optimal."""

    values: Array
    bound_prices: Array
    row_prices: Array
    objective: float
    converged: bool


class Ipopt:
    """A solver for one `program`, in the form that `casadi.nlpsol` takes."""

    @interruptible()
    def __init__(self, name: str, program: dict[str, Any]) -> None:
        self._solver = casadi.nlpsol(name, "ipopt", program, OPTIONS)

    @interruptible()
    def solve(self, **arguments: Any) -> Solution:
        answer, stats = self._solver(**arguments), self._solver.stats()
        if (status := stats["return_status"]) in ABORTED:
            raise ABORTED[status](f"IPOPT stopped with the status {status}")
        values, bound_prices, row_prices = (
            np.nan_to_num(answer[key].full().ravel()) for key in ("x", "lam_x", "lam_g")
        )
        return Solution(
            values, bound_prices, row_prices, float(answer["f"]), bool(stats["success"])
        )
