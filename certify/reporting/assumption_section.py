"""Page 1's assumptions, with their numbers. No rounding makes an assumed range wider."""

from collections.abc import Sequence
from fractions import Fraction

from certify.reporting.definitions import definitions_in
from certify.reporting.document import Facts, Paragraph, Section
from certify.reporting.scene import Scene
from certify.reporting.wording import counted, listed
from certify.results.terms import unmeasured
from certify.support.quantities import DOWN, INWARD, STATED_DIGITS, ends, short, stated, with_unit
from proofs_checks.ranges import Ranges

MOST_LISTED = 24
SLIDING = "On a switching surface, an “if” or a “sign” may take any value between its two."

Parts = list[str]


def assumption_section(scene: Scene) -> Section:
    facts = {
        "Start": _start(scene),
        "Disturbances": _disturbances(scene),
        "Parameters": _parameters(scene),
        "Signals": _signals(scene),
        "Sensors": _sensors(scene),
        "Model": _model(scene),
        "Timing": _timing(scene),
    }
    blocks: list[Facts | Paragraph] = [Facts([pair for pair in facts.items() if pair[1]])]
    if scene.certified and not scene.run:
        words = "The claim covers every combination of these values, and nothing outside them."
        if scene.model.w:
            words += " Any other error of the model must fit within the disturbances."
        blocks.append(Paragraph(words))
    return Section("What is assumed", blocks)


def _range(scene: Scene, name: str, low: Fraction, high: Fraction) -> str:
    lower, upper = ends(low, high, INWARD, STATED_DIGITS)
    text = f"{name} = {lower}" if low == high else f"{name} in [{lower}, {upper}]"
    return with_unit(text, scene.unit(name))


def _ranges(scene: Scene, ranges: Ranges, names: Sequence[str] | None = None) -> Parts:
    triples = zip(ranges.names, ranges.lo, ranges.hi, strict=True)
    chosen = [triple for triple in triples if names is None or triple[0] in names]
    return listed([_range(scene, *triple) for triple in chosen], MOST_LISTED)


def _start(scene: Scene) -> Parts:
    model = scene.model
    if scene.first and not scene.of_pieces:
        words = f"The piece's own first measurement, at {scene.timeline.at(scene.first)}."
        return [words] + ["The inputs before it were as it states."] * bool(model.memory.inputs)
    parts = [f"At {scene.timeline.at(-model.delay)}:", *_ranges(scene, model.own_states)]
    if model.memory.inputs:
        given = Ranges.read(model.problem.get("previous", []), "previous")
        spans = dict(zip(given.names, zip(given.lo, given.hi, strict=True), strict=True))
        names = dict.fromkeys(model.inputs.names[i] for i in model.memory.inputs)
        earlier = [_range(scene, name, *spans.get(name, (Fraction(0),) * 2)) for name in names]
        parts += ["Before that:", *listed(earlier, MOST_LISTED)]
    later = (
        "A later piece rests on its own first measurement, and the earlier inputs that it states."
    )
    return parts + [later] * scene.of_pieces


def _disturbances(scene: Scene) -> Parts:
    model = scene.model
    names = [entry["name"] for entry in model.problem.get("disturbances", [])]
    if not names:
        return ["None."]
    varies = "Each may change at every step" + ", and is constant within a step" * bool(model.rate)
    varies = "Each may change at any moment" if model.continuous else varies
    return [*_ranges(scene, model.disturbances, names), varies + "."]


def _parameters(scene: Scene) -> Parts:
    model, parts = scene.model, []
    if model.uncertain:
        when = "at any moment" if model.continuous else "at every step"
        kind = f"Uncertain, and free to change {when}:"
        if model.constant_parameters or scene.counterexample:
            kind = "Uncertain, but constant:"
        parts += [kind, *_ranges(scene, model.uncertain)]
        if scene.run and model.continuous and model.constant_parameters:
            parts.append("In continuous time a record does not test that they were constant.")
    if fixed := [name for name in model.parameters.names if name not in model.uncertain.names]:
        parts += ["Known and constant:", *_ranges(scene, model.parameters, fixed)]
    return parts


def _signals(scene: Scene) -> Parts:
    names = listed([scene.labelled(name) for name in scene.model.signals], MOST_LISTED)
    return [*names, "Each takes the values listed under “The problem”."] if names else []


def _sensors(scene: Scene) -> Parts:
    model = scene.model
    errors = dict(
        zip(model.loop.measured, (model.sensors.hi[i] for i in model.measured), strict=True)
    )
    hidden = unmeasured(model)
    if not (hidden or model.outputs or any(errors.values())):
        unless = ", unless a sample is lost" * bool(scene.course and scene.course.lost.any())
        return [f"Every state is measured exactly{unless}."] if model.u or scene.run else []
    each = [
        f"{name} to within {with_unit(stated(size, DOWN), scene.unit(name))}"
        if size
        else f"{name} exactly"
        for name, size in errors.items()
    ]
    parts = ["Measured:", *listed(each or ["nothing"], MOST_LISTED)]
    if defined := definitions_in(model, model.loop.outputs):
        parts += ["Here", *defined]
    return [*parts, "Not measured:", *listed(hidden, MOST_LISTED)] if hidden else parts


def _model(scene: Scene) -> Parts:
    model = scene.model
    lead = "The plant follows the model under “The problem”"
    sizes = zip(model.own_states.names, scene.result.tolerance.tolist(), strict=True)
    each = [f"{name} {with_unit(short(s, DOWN), scene.unit(name))}" for name, s in sizes if s]
    parts = [lead + "."]
    if each and not scene.counterexample:
        which = "each state in a step" if model.continuous else "each next state"
        most = MOST_LISTED if scene.safe else len(each)  # only a safe design has that section
        parts = [
            f"{lead}, to within a tolerance on {which}:",
            *listed(each, most, "Model tolerance"),
        ]
    return parts + [SLIDING] * bool(model.continuous and model.rate and model.rate.jumps)


def _timing(scene: Scene) -> Parts:
    model = scene.model
    if not model.own_u:
        return []
    applied = "Each input is applied at its sample, as computed, and held until the next."
    if not model.delay:
        return [f"{applied} Computing it takes no time."]
    delay = counted(model.delay, "step")
    if scene.timeline.is_timed:
        delay += f" ({with_unit(scene.timeline.value(model.delay), scene.timeline.unit)})"
    pairs = zip(model.own_inputs.names, model.idle_values, strict=False)
    idle = [_range(scene, name, Fraction(value), Fraction(value)) for name, value in pairs]
    words = f"The controller starts after a delay of {delay}, in which no constraint applies and"
    return [applied, words, *listed(idle, MOST_LISTED)]
