"""IPOPT through CasADi: silent, deaf to option files, and stopped by Ctrl-C or a time limit."""

from dataclasses import dataclass
from time import perf_counter
from typing import Any

import casadi
import numpy as np

from certify.planning.thresholds import Nlp
from certify.support.stopping import binding_limit, is_overdue, stop_if_overdue
from certify.symbolic.interrupts import interruptible
from proofs_checks.rounding import Array

OPTIONS = {
    "ipopt": {
        "option_file_name": "",  # otherwise it obeys an ipopt.opt in the working folder
        "print_level": 0,
        "sb": "yes",
        "tol": Nlp.TOLERANCE,
        "bound_relax_factor": 0.0,  # the checker allows no input past its limit
        "max_iter": Nlp.MOST_ITERATIONS,
        "acceptable_tol": Nlp.ACCEPTABLE_TOLERANCE,
        "acceptable_constr_viol_tol": Nlp.ACCEPTABLE_VIOLATION,
        "acceptable_iter": Nlp.ACCEPTABLE_ITERATIONS,
        "nlp_scaling_method": "none",  # the programs come scaled
    },
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,  # only that would use it, and it is costly to build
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


class _Stopper(casadi.Callback):  # type: ignore[misc]
    """IPOPT calls it after each iteration, and stops if it returns 1."""

    def __init__(self) -> None:
        super().__init__()
        self.deadline = np.inf
        self.construct("stopper", {})

    def get_n_in(self) -> int:
        return int(casadi.nlpsol_n_out())

    def get_sparsity_in(self, _position: int) -> Any:
        return casadi.Sparsity(0, 0)  # it asks for none of the iterate

    def eval(self, _iterate: Any) -> list[int]:
        return [int(perf_counter() > self.deadline or is_overdue())]


class Ipopt:
    """A solver for one `program`, in the form that `casadi.nlpsol` takes.

    `derivatives` are options of that function, which stand in for those that it would work out.
    """

    @interruptible()
    def __init__(
        self,
        name: str,
        program: dict[str, Any],
        stoppable: bool = False,
        derivatives: dict[str, Any] | None = None,
    ) -> None:
        stoppable = stoppable or binding_limit() is not None
        self._stopper = _Stopper() if stoppable else None
        stopping = {"iteration_callback": self._stopper} if stoppable else {}
        options = OPTIONS | stopping | (derivatives or {})
        self._solver = casadi.nlpsol(name, "ipopt", program, options)

    @interruptible()
    def solve(self, deadline: float = np.inf, **arguments: Any) -> Solution:
        """A `stoppable` solver ends with the iteration in which the deadline passes."""
        if self._stopper:
            self._stopper.deadline = deadline
        answer, stats = self._solver(**arguments), self._solver.stats()
        stop_if_overdue()
        if (status := stats["return_status"]) in ABORTED:
            raise ABORTED[status](f"IPOPT stopped with the status {status}")
        values, bound_multipliers, row_multipliers = (
            np.nan_to_num(answer[key].full().ravel()) for key in ("x", "lam_x", "lam_g")
        )
        return Solution(
            values, bound_multipliers, row_multipliers, float(answer["f"]), bool(stats["success"])
        )
