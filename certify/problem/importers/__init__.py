"""Problems from models that people already have. No importer loads another one's library."""

from certify.problem.importers.casadi_functions import from_casadi
from certify.problem.importers.dompc_models import from_dompc
from certify.problem.importers.statespace import from_statespace
from certify.problem.importers.sympy_expressions import from_sympy

__all__ = ["from_casadi", "from_dompc", "from_statespace", "from_sympy"]
