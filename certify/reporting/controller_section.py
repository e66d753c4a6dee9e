"""Page 1 says which controller the claim is about."""

from certify.reporting.definitions import definitions_in, equation
from certify.reporting.document import Block, Facts, Paragraph, Section
from certify.reporting.scene import Scene
from certify.reporting.wording import listed

MOST_EQUATIONS = 8
MODES = {
    "cloud": "applies the stored plan alone",
    "fused": "applies a local optimiser's input when the checker accepts it, and else the plan's",
    "local": "applies a local optimiser's input when the checker accepts it",
    "filter": "applies another controller's input, moved as far as the checker needs to accept it",
}


def controller_section(scene: Scene) -> Section:
    """With no proof there is nothing to deploy, though a given law is still worth stating."""
    model = scene.model
    if not model.own_u:
        words = "None to deploy: the model has no inputs, so any controller is in its equations."
        return Section("The controller", [Paragraph(words)] if scene.certified else [])
    if scene.run:
        return Section("The controller that ran", _given(scene) if model.law else _ran(scene))
    if not scene.certified:
        return Section("The controller that was judged", _given(scene) if model.law else [])
    return Section("The controller to deploy", _given(scene) if model.law else _planned(scene))


def _given(scene: Scene) -> list[Block]:
    problem = scene.model.problem
    laws, memory = problem["controller"], problem.get("memory", [])
    facts = {"Law": listed([equation(*pair) for pair in laws.items()], MOST_EQUATIONS)}
    kept = [equation(f"next {m['name']}", m["next"]) + f", from {m['start']}" for m in memory]
    facts["Memory"] = listed(kept, MOST_EQUATIONS)
    facts["Where"] = definitions_in(scene.model, [*laws.values(), *(m["next"] for m in memory)])
    words = "The problem's own law, computed from the measurements at each sample."
    if scene.certified:
        words += (
            " No other is covered. Its arithmetic may round, but not past a limit to which the law "
            "clips an input."
        )
    return [Paragraph(words), Facts([pair for pair in facts.items() if pair[1]])]


def _ran(scene: Scene) -> list[Block]:
    assert scene.run
    mode = scene.run.record["controller"]
    words = f"The record names certify's controller in the mode “{mode}”, which {MODES[mode]}."
    if scene.certified:
        words += " The claim is about the recorded inputs, whatever chose them."
    return [Paragraph(words)]


def _planned(scene: Scene) -> list[Block]:
    model = scene.model
    assert scene.plan
    seen = "the measurements" if model.is_observed else "the measured state"
    seen += " and on an observer's estimate" * bool(model.loop.estimated)
    plan = "The plan stored in this certificate: an input for each step"
    plan += f", corrected by linear feedback on {seen}" * bool(scene.plan.gains.any())
    plan += ", and then a fixed law that holds the state" * bool(scene.hold)
    can_export = not (scene.constants or model.continuous)
    plan += ". certify.Controller runs it" + ", and certify export writes it as C" * can_export
    if getattr(scene.design, "is_split", False):
        modes = "No optimiser may replace its inputs."
    else:
        modes = (
            "The mode “cloud” applies just that plan, and needs no network. The default mode, "
            "“fused”, lets a local optimiser (MPC) replace an input, but only if a check at that "
            "step proves that the claim still holds. The claim and its margins cover both."
        )
    others = "No other controller is covered."
    if scene.margins:
        others += (
            " The option replan, which is off by default, allows new plans during a run: the "
            "requirements then hold, but not the margins."
        )
    ends = "After a broken assumption" if scene.hold else "At the end, or after a broken assumption"
    others += f" {ends}, something else must take over."
    return [Paragraph(f"{plan}. {modes} {others}")]
