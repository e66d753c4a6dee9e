"""What a certificate may claim and the Coq theorems do not. It is named, and never passed."""

from collections.abc import Iterator

import numpy as np

from proofs_checks.allowance import MAX_ROUNDING
from proofs_checks.graph import Node
from proofs_checks.interval import Interval
from proofs_checks.model import Model
from proofs_checks.parser import Parser
from proofs_checks.prover import NotCovered
from proofs_checks.shapes import Json, array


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
    if "run" in certificate:
        _require_plain_record(certificate)
    _require_same_steps(model, "run" in certificate)


def _require_same_steps(model: Model, is_run: bool) -> None:
    """When an inequality applies depends on whether it involves an input. Coq goes by its text."""
    inputs = set(model.own_inputs.names)
    free = {name for name in inputs if model.names[name].constant is None}
    steering, named = _with_their_users(free, model), _with_their_users(inputs, model)
    for constraint, slack, names in inequalities(model):
        at = constraint.get("at", "always")
        is_last = at == "final" or at[-1] == model.steps or (at == "always" and not model.hold)
        # To Coq it involves an input, so it would end a step before the claim does.
        if (is_last or is_run) and names & steering and not slack.depends & model.mask(model.u):
            raise NotCovered(f"an input that is named but cancels, as in {constraint['name']!r}")
        # To Coq a fixed input is a number, so it would not last through its last step.
        ends_early = isinstance(at, list) and at[-1] < model.steps
        if model.continuous and ends_early and names & named and not names & steering:
            raise NotCovered(f"a fixed input in continuous time, as in {constraint['name']!r}")


def _require_plain_record(certificate: Json) -> None:
    """The theorem would pass either: any record is explained if enough of it counts as rounding,
    and to Coq a fixed input is a number, which no recorded value changes.
    """
    model = Model(certificate["problem"], bool(certificate["design"].get("constant_parameters")))
    samples, allowance = certificate["run"]["samples"], certificate["design"]["allowance"]
    measured = array([s["state"] for s in samples], (len(samples), len(model.measured)), "run")
    sizes = np.maximum(abs(model.states.outer).hi, 1)
    sizes[model.measured] = np.fmax.reduce([sizes[model.measured], *np.abs(measured)])
    for key in allowance.keys() & {"states", "start"}:
        rounding = array(allowance[key], sizes.shape, f"allowance.{key}")
        if not (rounding <= MAX_ROUNDING * sizes)[[*model.own, *model.outputs]].all():
            raise NotCovered("a rounding allowance that is not tiny beside the run's signals")
    applied = [s["action"]["input"] for s in samples if "action" in s]
    inputs = Interval.point(array(applied, (len(applied), len(model.u)), "run"))
    is_fixed = np.array(model.inputs.lo) == np.array(model.inputs.hi)
    if not inputs.inside(model.inputs.outer)[:, is_fixed].all():
        raise NotCovered("a run that moves an input whose range is one value")


def inequalities(model: Model) -> Iterator[tuple[Json, Node, set[str]]]:
    """In the order of the theorem's: each with its constraint, its slack and the names in it."""
    for constraint in model.problem.get("constraints", []):
        for text in constraint["require"]:
            for slack, names in Parser(text, model.graph, model.names).links():
                yield constraint, slack, names


def _with_their_users(names: set[str], model: Model) -> set[str]:
    """These names, and the definitions that mention one."""
    found, texts = set(names), model.problem.get("definitions", {})
    uses = {}
    for name, text in texts.items():
        (parser := Parser(text, model.graph, model.names)).expression()
        uses[name] = parser.mentioned
    while more := {name for name, used in uses.items() if used & found} - found:
        found |= more
    return found
