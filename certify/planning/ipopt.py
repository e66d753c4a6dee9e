"""IPOPT through CasADi: silent, deaf to option files, and stopped by Ctrl-C."""

from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np

from certify.planning.thresholds import Nlp
from certify.symbolic.interrupts import interruptible
from proofs_checks.rounding import Array

OPTIONS = {
    "ipopt": {
        "option_file_name": "",  # otherwise it obeys an ipopt.opt in the working folder
        "print_level": 0,
        "sb": "yes",
        "tol": Nlp.TOLERANCE,
        "bound_relax_factor": 0.0,  # the kernel allows no input past its limit
        "max_iter": Nlp.MOST_ITERATIONS,
        "acceptable_tol": Nlp.ACCEPTABLE_TOLERANCE,
        "acceptable_constr_viol_tol": Nlp.ACCEPTABLE_VIOLATION,
        "acceptable_iter": Nlp.ACCEPTABLE_ITERATIONS,
        "nlp_scaling_method": "none",  # the programs come scaled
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
    bound_multipliers: Array
    row_multipliers: Array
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
        values, bound_multipliers, row_multipliers = (
            np.nan_to_num(answer[key].full().ravel()) for key in ("x", "lam_x", "lam_g")
        )
        return Solution(
            values, bound_multipliers, row_multipliers, float(answer["f"]), bool(stats["success"])
        )
