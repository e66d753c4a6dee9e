"""The checker. Each section of a certificate has its own module; this one gives the verdict."""

from dataclasses import dataclass, field, replace
from hashlib import sha256
from typing import Any

import numpy as np

from proofs_checks import statement
from proofs_checks.counterexamples import confirm_counterexample
from proofs_checks.design import Design, canonical, design_of, model_of
from proofs_checks.environment import require_ieee_arithmetic
from proofs_checks.model import Model
from proofs_checks.runs import Run
from proofs_checks.schema import CERTIFICATE, FORMAT, VERSION
from proofs_checks.shapes import Json, conform
from proofs_checks.verdict import BadInput, Unproved, Verdict, require


@dataclass
class Finding:
    """A verdict, with everything that the kernel worked out on the way to it."""

    model: Model
    verdict: Verdict = Verdict.INCONCLUSIVE
    reason: str = ""
    claims: Json = field(default_factory=dict)
    design: Design | None = None
    run: Run | None = None
    failure: Unproved | None = None
    rejected: bool = False  # the certificate is at fault, rather than the task or the plan


def fingerprint(problem: Json) -> str:
    return sha256(canonical(problem).encode()).hexdigest()


@np.errstate(all="ignore")
def examine(certificate: Any) -> Finding:
    """What a certificate's evidence proves, whatever it says of itself."""
    if not isinstance(certificate, dict) or certificate.get("format") != FORMAT:
        raise BadInput("this is not a certificate of certify", "format")
    if type(certificate.get("version")) is not int or certificate["version"] != VERSION:
        raise BadInput(f"unknown format version: this checker reads version {VERSION}", "version")
    conform(certificate, CERTIFICATE, "")
    if "run" in certificate and "counterexample" in certificate:
        raise BadInput("a certificate has a run or a counterexample, not both", "run")
    require_ieee_arithmetic()
    finding = Finding(model_of(certificate["problem"]))
    try:
        finding.verdict, finding.reason = _prove(certificate, finding)
    except Unproved as failure:
        finding.failure, finding.reason = failure, str(failure)
    return finding


def _prove(certificate: Json, finding: Finding) -> tuple[Verdict, str]:
    model = finding.model
    if "design" in certificate:
        finding.design = design_of(certificate["problem"], certificate["design"])
        finding.model, finding.claims = finding.design.model, finding.design.claims()
    design = finding.design
    if "counterexample" in certificate:
        plan = design.plan if design else None
        return Verdict.REFUTED, confirm_counterexample(model, certificate["counterexample"], plan)
    if design is None:
        raise Unproved("no plan was found")
    if design.constants and design.constants.refuted:
        name = design.constants.refuted[0]
        lower, claimed = design.constants.brackets[name][0], design.constants.split.claims[name]
        return (
            Verdict.REFUTED,
            f"the claim {name} = {float(claimed)} is refuted: two points give {lower:.9g}",
        )
    if "run" in certificate:
        finding.run = run = Run(design, certificate["run"])
        finding.claims = {key: value for key, value in finding.claims.items() if key == "constants"}
        if violation := run.violation():
            return Verdict.REFUTED, violation
        run.confirm()
        finding.claims |= run.claims()
        return Verdict.CERTIFIED, statement.run_claim(model, finding.claims["steps"])
    if design.failure:
        raise design.failure
    require(design.tube, "no plan was found")
    return Verdict.CERTIFIED, statement.design_claim(model)


def _require_claims(stated: Json, proved: Json) -> None:
    """Every stated figure is on the safe side of the recomputed one, and none is missing."""
    require(stated.keys() == proved.keys(), "its claims are not those of its kind")
    require(stated.get("steps") == proved.get("steps"), "it claims another number of steps")
    if "cost" in stated:
        require(
            stated["cost"] is None or stated["cost"] >= proved["cost"], "it claims too low a cost"
        )
    for table in stated.keys() & {"margins", "cloud_margins", "constants"}:
        require(stated[table].keys() == proved[table].keys(), f"its {table} have other names")
        for name, figure in stated[table].items():
            bound = proved[table][name]
            if table == "constants":
                holds = len(figure) == 2 and figure[0] is not None and figure[0] <= bound[0]
                holds = holds and (figure[1] is None or figure[1] >= bound[1])
            else:
                holds = bound == np.inf if figure is None else figure <= bound
            require(holds, f"it claims more for {name!r} than is proved")


def check(certificate: Any, problem: Json | None = None) -> Finding:
    """A certificate stands only if the kernel arrives at its verdict and its figures afresh."""
    finding = examine(certificate)
    stated, about = certificate["verdict"], certificate["problem"]
    try:
        require(certificate["problem_sha256"] == fingerprint(about), "its problem was altered")
        if problem is not None:
            same = canonical(problem | {"method": about["method"]}) == canonical(about)
            require(same, "it is about another problem")
        if stated != Verdict.CERTIFIED:
            require(not certificate["claims"], f"it says {stated}, yet it claims figures")
        if stated == Verdict.INCONCLUSIVE and finding.verdict == Verdict.CERTIFIED:
            return Finding(finding.model, reason="the certificate claims nothing")
        if stated != Verdict.INCONCLUSIVE:
            require(stated == finding.verdict, f"it says {stated}, but {finding.reason}")
        if stated == Verdict.CERTIFIED:
            _require_claims(certificate["claims"], finding.claims)
    except Unproved as failure:
        reason = f"the certificate is rejected: {failure}"
        return replace(finding, verdict=Verdict.REFUTED, reason=reason, claims={}, rejected=True)
    return finding
