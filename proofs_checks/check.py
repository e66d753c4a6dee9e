"""The checker. `docs/certificate.md` specifies each section, and one function here checks it.

Section          Function              Module
top level        check_top_level       this one
problem          check_problem         problem.py
design           check_design          design.py
  hold           check_hold            hold.py
  split          check_split           constants.py
run              check_run             runs.py
  replan         check_replan          replans.py
counterexample   check_counterexample  counterexamples.py
claims           check_claims          claims.py
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from proofs_checks import statement
from proofs_checks.claims import check_claims
from proofs_checks.counterexamples import check_counterexample
from proofs_checks.design import design_of
from proofs_checks.environment import require_ieee_arithmetic
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.problem import check_problem, fingerprint, is_same_problem
from proofs_checks.runs import check_run
from proofs_checks.samples import Run
from proofs_checks.schema import FORMAT, VERSION, shape_of
from proofs_checks.shapes import Json, conform
from proofs_checks.verdict import BadInput, Refuted, Unproved, Verdict, require


@dataclass
class Finding:
    """A verdict, with everything that the checker worked out on the way to it."""

    model: Model
    verdict: Verdict = Verdict.INCONCLUSIVE
    reason: str = ""
    claims: Json = field(default_factory=dict)
    design: Design | None = None
    run: Run | None = None
    failure: Unproved | None = None
    rejected: bool = False  # the certificate is at fault, rather than the task or the plan
    of_pieces: bool = False  # the verdict is on the pieces of a run, of which `run` is only one
    assumed: list[str] | None = None  # by all of those pieces, if they are certified

    @property
    def assumptions(self) -> list[str]:
        return self.assumed or statement.assumptions(self.model, self.design, self.run)

    def rejecting(self, cause: str) -> "Finding":
        reason = f"the certificate is rejected, and nothing follows about the plant: {cause}"
        return replace(self, verdict=Verdict.REFUTED, reason=reason, claims={}, rejected=True)


def check(certificate: Any, problem: Json | None = None) -> Finding:
    """A certificate stands only if the checker arrives at its verdict and its figures afresh."""
    finding = examine(certificate)
    stated, about = certificate["verdict"], certificate["problem"]
    try:
        require(certificate["problem_sha256"] == fingerprint(about), "its problem was altered")
        if problem is not None:
            require(is_same_problem(about, problem), "it is about another problem")
        if stated != Verdict.CERTIFIED:
            require(not certificate["claims"], f"it says {stated}, yet it claims figures")
        if stated == Verdict.INCONCLUSIVE and finding.verdict == Verdict.CERTIFIED:
            return Finding(finding.model, reason="the certificate claims nothing")
        if stated != Verdict.INCONCLUSIVE:
            require(stated == finding.verdict, f"it says {stated}, but {finding.reason}")
        if stated == Verdict.CERTIFIED:
            check_claims(certificate["claims"], finding.claims)
    except Unproved as failure:
        return finding.rejecting(str(failure))
    return finding


@np.errstate(all="ignore")
def examine(certificate: Any) -> Finding:
    """What a certificate's evidence proves, whatever it says of itself."""
    check_top_level(certificate)
    require_ieee_arithmetic()
    finding = Finding(check_problem(certificate["problem"]))
    try:
        finding.reason = _prove(certificate, finding)
        finding.verdict = Verdict.CERTIFIED
    except Refuted as refutation:
        finding.verdict, finding.reason = Verdict.REFUTED, str(refutation)
    except Unproved as failure:
        finding.failure, finding.reason = failure, str(failure)
    return finding


def check_top_level(certificate: Any) -> None:
    if not isinstance(certificate, dict) or certificate.get("format") != FORMAT:
        raise BadInput("this is not a certificate of certify", "format")
    version = certificate.get("version")
    if type(version) is not int or not 1 <= version <= VERSION:
        cause = f"unknown format version: this checker reads versions 1 to {VERSION}"
        raise BadInput(cause, "version")
    conform(certificate, shape_of(version), "")
    if "run" in certificate and "counterexample" in certificate:
        raise BadInput("a certificate has a run or a counterexample, not both", "run")


def _prove(certificate: Json, finding: Finding) -> str:
    """The claim that is certified. It goes by the specification's table of evidence."""
    task, design = finding.model, None
    if "design" in certificate:
        finding.design = design = design_of(certificate["problem"], certificate["design"])
        finding.model, finding.claims = design.model, design.claims()
    if "counterexample" in certificate:  # it gives each parameter one value, whatever the design
        plan = design.plan.on_first(len(task.x)) if design and design.plan else None
        raise Refuted(check_counterexample(task, certificate["counterexample"], plan))
    if design is None:
        raise Unproved("no plan was found")
    design.refute_claimed_constants()
    if "run" in certificate:
        finding.run = Run.read(design, certificate["run"])
        finding.claims = design.method_claims()
        finding.claims |= check_run(finding.run)
        return statement.run_claim(finding.run)
    if design.failure:
        raise design.failure
    require(design.tube, "no plan was found")
    return statement.design_claim(task)
