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
    if model.continuous and model.rate:
        own = model.mask(model.own)
        if any(jump.args[0].depends & own for jump in model.rate.jumps):
            raise NotCovered("continuous time with an `if` or a `sign` on a state in [ode]")
    inputs = set(model.own_inputs.names)
    free = {name for name in inputs if model.names[name].constant is None}
    steering, named = _with_their_users(free, model), _with_their_users(inputs, model)
    for constraint, slack, names in inequalities(model):
        at = constraint.get("at", "always")
        is_last = at == "final" or at[-1] == model.steps or (at == "always" and not model.hold)
        # To Coq it involves an input, so it would end a step before the claim does.
        if is_last and names & steering and not slack.depends & model.mask(model.u):
            raise NotCovered(f"an input that is named but cancels, as in {constraint['name']!r}")
        # To Coq a fixed input is a number, so it would not last through its last step.
        ends_early = isinstance(at, list) and at[-1] < model.steps
        if model.continuous and ends_early and names & named and not names & steering:
            raise NotCovered(f"a fixed input in continuous time, as in {constraint['name']!r}")


def inequalities(model: Model) -> Iterator[tuple[Json, Node, set[str]]]:
    """In the order of the theorem's: each with its constraint, its slack and the names in it."""
    for constraint in model.problem.get("constraints", []):
        for text in constraint["require"]:
            for slack, names in Parser(text, model.graph, model.names).links():
                yield constraint, slack, names


def _with_their_users(names: set[str], model: Model) -> set[str]:
    """These names, and the definitions that mention one."""
    found, texts = set(names), model.problem.get("definitions", {})
    uses = {name: set(TOKEN.findall(text)) for name, text in texts.items()}
    while more := {name for name, used in uses.items() if used & found} - found:
        found |= more
    return found
