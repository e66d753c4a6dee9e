"""A certificate's claim as a Coq file."""

from typing import Any

from proofs_checks.prover.records import recorded
from proofs_checks.prover.translation import Json, Translation, data

HEAD = """(** A control task, and the theorem that it is safe. Spec.v says what that means. *)
From CertifyProver Require Import Checker Writing.
Set Warnings "-inexact-float". (* a decimal of type float is the nearest binary64 number *)
Open Scope Q_scope.
"""
TAIL = "Theorem certified : {} {}.\nProof. run_checker the_hints. Qed.\n"


def translate(certificate: Json, hints: Any) -> str:
    """The `hints` may come from anywhere. They appear in the proof, and not in the theorem."""
    parts = Translation(certificate)
    terms, is_flow = {"problem": parts.the_problem()}, parts.problem.get("time") == "continuous"
    terms["controller"] = parts.controller(parts.design.get("plan"))
    terms |= {"run": recorded(parts)} if parts.run else {}
    # A run in continuous time would give this claim one term too many, which Coq refuses.
    claim = "safe_at_all_times" if is_flow else "run_is_safe" if parts.run else "safe"
    lines = [f"\nDefinition the_{kind} : {kind} := {term}." for kind, term in terms.items()]
    lines += [f"\nDefinition the_hints := {data(hints)}.\n"]
    return "\n".join([HEAD, *parts.lines, *lines, TAIL.format(claim, "the_" + " the_".join(terms))])
