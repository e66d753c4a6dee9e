# The one list of public names. Type checkers read it, and `__init__.py` loads from it.
from .campaigns.conductor import campaign as campaign
from .campaigns.result import Campaign as Campaign
from .control.controller import Controller as Controller
from .control.controller import Decision as Decision
from .control.preparation import NotCertified as NotCertified
from .control.simulator import run as run
from .design.audit import audit as audit
from .design.bounds import Bounds as Bounds
from .design.bounds import bounds as bounds
from .design.falsify import Falsification as Falsification
from .design.falsify import falsify as falsify
from .design.margins import Margin as Margin
from .design.margins import explain_margins as explain_margins
from .problem.examples import examples as examples
from .problem.importers import from_casadi as from_casadi
from .problem.importers import from_dompc as from_dompc
from .problem.importers import from_statespace as from_statespace
from .problem.importers import from_sympy as from_sympy
from .problem.problem import Problem as Problem
from .problem.problem import load as load
from .replaying.result import Replay as Replay
from .replaying.result import replay as replay
from .reporting.report import report as report
from .results.checking import check as check
from .results.result import Result as Result
from .studies.comparison import Change as Change
from .studies.comparison import Comparison as Comparison
from .studies.comparison import compare as compare
from .studies.limits import Limit as Limit
from .studies.limits import Limits as Limits
from .studies.limits import limits as limits
from .support import BadInput as BadInput
from .support import Verdict as Verdict
from .tables import TableOptions as TableOptions

__version__: str
