"""What a result's controller is called. Under `[controller]` there is no cloud and no plan."""

from dataclasses import dataclass

from proofs_checks.model import Model


@dataclass(frozen=True)
class Terms:
    controller: str  # what the tube is proved under
    nominal: str  # the trajectory at the tube's middle
    undisturbed: str  # the same, where it matters that nothing acts on it


PLANNED = Terms("the cloud's plan", "the nominal plan", "the undisturbed plan")
GIVEN = Terms("the given law", "the undisturbed loop", "the undisturbed loop")


def terms_of(model: Model) -> Terms:
    return GIVEN if model.law else PLANNED


def unmeasured(model: Model) -> list[str]:
    """The states for which a run holds only values that explain its measurements."""
    pairs = zip(model.own_states.names, model.has_sensor, strict=True)
    return [name for name, has_sensor in pairs if not has_sensor]
