"""What Coq proved, or where it stopped, in words."""

import re

from certify.proving.coverage import inequalities
from certify.support.figures import figure
from proofs_checks.model import Model
from proofs_checks.shapes import Json

STOPPED = re.compile(r"Stopped \(?(-?\d+)\)?(?:%Z)? \(?(\w+) ?(\d*)")
OBSTACLES = {
    "Sensors": "a measured definition may be undefined",
    "Law": "the law may be undefined, or pass an input's limit",
    "Rate": "an input may change faster than its rate allows",
    "Plant": "the plant's equations may be undefined, or their solution was not enclosed",
    "EmptyRange": "a range is empty",
    "NotHeld": "the tube does not come back into the held set",
    "Unexplained": "the record is not shown to be a trajectory of the model",
}
FIGURES = "The theorem has no figures: the margins and the cost are the Python checker's."
FUSED = "It is about the plan's law. A run with other inputs is proved by its own certificate."
EXISTENCE = "It is about every solution of the equation. That one exists is not proved."
THIS_RUN = (
    "It is about this run alone: not about the design's other starts, "
    "nor about which law gave the inputs."
)


def proved(certificate: Json, model: Model) -> str:
    when = "at every instant" if model.continuous else "at the samples"
    if model.rate and not model.continuous:
        when += " of the integrator's model, not between them"
    if run := certificate.get("run"):
        return (
            f"Coq proved that the model explains this run of {len(run['samples']) - 1} steps, "
            f"that every constraint held {when}, and that a safe plan went on from each input"
        )
    law = "the given law" if model.law else "the plan's law"
    span = "from step 0 on, for ever" if model.hold else f"over steps 0 to {model.steps}"
    return (
        f"Coq proved that under {law}, every constraint and input limit holds {span}, {when}, "
        "from every allowed start and under every allowed disturbance"
    )


def scope(certificate: Json, model: Model) -> list[str]:
    """What a reader might take the theorem to say, and it does not."""
    found = [FIGURES, *_tolerance(certificate, model), *[EXISTENCE] * model.continuous]
    if "run" in certificate:
        return [*found, THIS_RUN]
    has_choice = model.own_inputs.lo != model.own_inputs.hi and not model.law
    return found + [FUSED] * has_choice


def _tolerance(certificate: Json, model: Model) -> list[str]:
    """A design chooses it, at any size, and a run is explained only to within it."""
    chosen = certificate["design"]["allowance"].get("tolerance", [0] * len(model.own))
    sizes = [float(model.stated_tolerance.get(i, chosen[i])) for i in model.own]
    named = zip(model.own_states.names, sizes, strict=True)
    listed = ", ".join(f"{name} {figure(size, 1, 2)}" for name, size in named if size)
    return [f"Each next state may be off the model by its tolerance: {listed}."] * bool(listed)


def refusal(said: str, model: Model) -> str:
    """From what Coq printed for its checker's outcome."""
    said = " ".join(said.split())
    if not (found := STOPPED.search(said)):
        return f"Coq did not accept the proof: {said.rpartition('Error:')[2].strip()[:300]}"
    step, obstacle, number = found.groups()
    if obstacle != "Constraint":
        return f"Coq did not accept the proof: at step {step}, {OBSTACLES.get(obstacle, obstacle)}"
    labels = [f"constraint {constraint['name']!r}" for constraint, _, _ in inequalities(model)]
    labels += [f"the hold range of {name!r}" for name in model.hold.names for _ in ("low", "high")]
    return f"Coq did not accept the proof: at step {step}, it cannot show {labels[int(number)]}"
