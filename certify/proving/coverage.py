"""What a certificate may claim and the Coq theorems do not. It is named, and never passed."""

from collections.abc import Iterator

from proofs_checks.graph import Node
from proofs_checks.model import Model
from proofs_checks.parser import TOKEN, Parser
from proofs_checks.prover import NotCovered
from proofs_checks.shapes import Json


def require_covered(certificate: Json, model: Model) -> None:
    if "counterexample" in certificate:
        raise NotCovered("a counterexample")
    if "design" not in certificate or not (
        certificate["design"].get("plan") or "run" in certificate
    ):
        raise NotCovered("a certificate that has no plan")
    if model.continuous:
        raise NotCovered("continuous time")
    steering = _names_of_inputs(model)
    for constraint, slack, names in inequalities(model):
        at = constraint.get("at", "always")
        is_last = at == "final" or at[-1] == model.steps or (at == "always" and not model.hold)
        # To Coq it involves an input, so it would end a step before the claim does.
        if is_last and names & steering and not slack.depends & model.mask(model.u):
            raise NotCovered(f"an input that is named but cancels, as in {constraint['name']!r}")


def inequalities(model: Model) -> Iterator[tuple[Json, Node, set[str]]]:
    """In the order of the theorem's: each with its constraint, its slack and the names in it."""
    for constraint in model.problem.get("constraints", []):
        for text in constraint["require"]:
            for slack, names in Parser(text, model.graph, model.names).links():
                yield constraint, slack, names


def _names_of_inputs(model: Model) -> set[str]:
    """The inputs that are not fixed, and the definitions that mention one."""
    found = {name for name in model.own_inputs.names if model.names[name].constant is None}
    texts = model.problem.get("definitions", {})
    uses = {name: set(TOKEN.findall(text)) for name, text in texts.items()}
    while more := {name for name, used in uses.items() if used & found} - found:
        found |= more
    return found
