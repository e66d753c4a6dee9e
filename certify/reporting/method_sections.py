"""How the bounds were obtained: each method's constants and formulas."""

from typing import Any

import numpy as np
import sympy

from certify.design.bounds import bounds_of
from certify.reporting import set_plots, style
from certify.reporting.document import (
    Block,
    Facts,
    Flagged,
    Formula,
    Heading,
    Paragraph,
    Plots,
    Section,
    Table,
)
from certify.reporting.scene import Scene
from certify.support.quantities import DOWN, STATED_DIGITS, UP, short, stated
from certify.symbolic import closed_forms, sympy_graph
from proofs_checks.constants import Constants
from proofs_checks.lipschitz import LipschitzDesign

BRACKET_DIGITS = 4
LONGEST_FORMULA = 60  # operations; a longer one is not worth reading
LONGEST_NAME, MOST_EQUATIONS, MOST_MATRIX_COLUMNS = 24, 24, 8
MEANINGS = {
    "a": "Induced norm of A",
    "L_f": "Lipschitz constant of f in the state",
    "M_f": "Lipschitz constant of f in the input",
    "omega": "Largest effect of the disturbances in a step",
    "L_phi": "Lipschitz constant of the stage cost",
    "L_psi": "Lipschitz constant of the terminal cost",
}
FORMULAS = {
    "delta": ("delta_k", "The radius of the plan's tube after k steps"),
    "xi": ("xi_k", "The radius of a local plan's tube; α and β bound its states and its inputs"),
    "eta_cloud": ("eta_plan", "The error of the plan's cost, from an error ε with n steps left"),
    "eta_local": ("eta_local", "The error of a local plan's cost, with n steps left"),
    "h": ("h", "The support function of the unit ball: G x ≤ g is tightened by δ h"),
}
LATER_PIECE = (
    "The checker carries a tube from the piece's first measurement, under its first input and the "
    "laws that follow, until that tube is inside the design's held set. The held set returns into "
    "itself under the holding law."
)
NEW_PLANS = (
    "A step with a new plan owes nothing to the design's tube. The checker carries a new tube in "
    "affine arithmetic from the measurement, or from the prediction if that was lost, to the end "
    "of the task or into the held set, and proves every limit on it."
)
GIVEN_LAW = (
    "The loop is closed by the law under [controller], on measurements with any allowed error. The "
    "zonotope holds its memory together with the plant's states. Nothing is planned, and no other "
    "input is admitted."
)
OBSERVER = (
    "The law sees only the measurements, and an estimate of the state that it updates itself. The "
    "zonotope holds the true state and the estimate together: nothing is assumed of the observer."
)


def method_section(scene: Scene) -> Section:
    """With no proof, only the constants are shown, since they may be the cause."""
    if not scene.certified:
        if scene.constants and not (scene.run or scene.counterexample):
            return Section("Constants", [_brackets(scene.constants), *_radii(scene)])
        return Section("", [])
    if scene.first:
        return Section("How this piece is proved", [Paragraph(LATER_PIECE), *_new_plans(scene)])
    if scene.constants:
        blocks = _lipschitz(scene, scene.constants)
        return Section("Constants and formulas", [*blocks, *_new_plans(scene)])
    blocks = [*_feedback(scene), *_new_plans(scene)] if scene.plan else []
    return Section("How the tube is proved", blocks)


def _new_plans(scene: Scene) -> list[Block]:
    return [Paragraph(NEW_PLANS)] if scene.run and scene.run.may_replan else []


def _equation(name: str, value: Any) -> Any:
    return sympy.Eq(sympy.Symbol(name), value, evaluate=False)


def _feedback(scene: Scene) -> list[Block]:
    x, z, v, gain = sympy.symbols("x_k z_k v_k K_k")
    blocks: list[Block] = [
        Paragraph(
            "The checker carries the closed loop through the model in affine arithmetic, rounding "
            "outward. At each step this gives a zonotope that holds every state that can be "
            "reached, and on it a bound on each constraint and on the cost. No Lipschitz constant "
            "is needed."
        )
    ]
    if scene.model.law:
        blocks.append(Paragraph(GIVEN_LAW))
    elif scene.model.is_observed and scene.model.u:
        blocks += _observer(scene)
    elif scene.model.u:
        unless = ", or if a new plan is proved for it" * scene.may_leave
        law = _equation("u_k", sympy.Add(v, gain * (x - z), evaluate=False))
        blocks += [
            Formula(law, "The plan's law, from its nominal states z, inputs v and gains K"),
            Paragraph(
                "The local optimiser's input is applied only if one step of the model, under "
                f"every disturbance, lands inside the next zonotope{unless}."
            ),
        ]
    return blocks


def _observer(scene: Scene) -> list[Block]:
    y, z, v, gain = sympy.symbols("y_k z_k v_k K_k")
    law = _equation("u_k", sympy.Add(v, gain * (y - z), evaluate=False))
    estimates = bool(scene.model.loop.estimated)
    seen = "the measurements" + " and the estimate" * estimates
    kept = "the limits" if scene.may_leave else "the design's tube and margins"
    return [
        *[Paragraph(OBSERVER)] * estimates,
        Formula(
            law, f"The plan's law, from {seen} y, their nominal values z, inputs v and gains K"
        ),
        Paragraph(
            f"The local optimiser's input is applied only if it keeps {kept}, under every "
            "disturbance, from every state that the measurements allow."
        ),
    ]


def _lipschitz(scene: Scene, constants: Constants) -> list[Block]:
    assert isinstance(scene.design, LipschitzDesign)
    found, model = bounds_of(scene.plant, scene.design), scene.model
    norm = constants.split.norm
    weights = ", ".join(stated(float(weight)) for weight in norm.weights)
    blocks: list[Block] = [
        Paragraph(
            "The plant is split as x⁺ = A x + B u + f(x, u) + the effect of the disturbances. "
            f"Sizes are taken in the {norm.order.replace('inf', '∞')}-norm"
            + f", with the weights {weights}" * any(weight != 1 for weight in norm.weights)
            + (", over the problem's domain." if model.domain else ", over all states.")
        ),
        _brackets(constants),
    ]
    if len(model.x) + len(model.u) <= MOST_MATRIX_COLUMNS:
        rows = [
            [scene.labelled(name), *map(short, row)]
            for name, row in zip(model.states.names, np.hstack([found.A, found.B]), strict=True)
        ]
        headers = ["Next", *map(scene.labelled, (model.states + model.inputs).names)]
        blocks += [Heading("The split"), Table(headers, rows, "A and B side by side, at step 0.")]
    for name, remainder in zip(model.states.names, found.formulas.get("f", ()), strict=False):
        if _readable(remainder):
            blocks.append(
                Formula(
                    _equation("f", _decimal(remainder)),
                    f"What is left of the next {name}, beside A and B",
                )
            )
    rho = constants.brackets["a"][1] + constants.brackets["L_f"][1]
    blocks += [
        Heading("Closed forms"),
        Facts([("ρ = a + L_f", short(rho, UP)), ("δ at step 0", short(found.delta[0], UP))]),
    ]
    indexed = {
        function(closed_forms.j): sympy.Symbol(f"{function.name}_j")
        for function in (closed_forms.alpha, closed_forms.beta)
    }
    for key, (name, caption) in FORMULAS.items():
        blocks.append(Formula(_equation(name, found.formulas[key].xreplace(indexed)), caption))
    return [*blocks, *_radii(scene)]


def _radii(scene: Scene) -> list[Block]:
    """The tube's radius, and the sets that it leaves to the plan."""
    assert isinstance(scene.design, LipschitzDesign)
    delta, timeline = bounds_of(scene.plant, scene.design).delta, scene.timeline
    radii, sets = style.drawable(delta), set_plots.tightened_sets(scene, scene.margins)
    if not np.isfinite(radii[1:]).any():
        return sets
    title = "The radius of the plan's tube"
    axes = style.panel(title, timeline.label, ylabel="radius δ", wide=True, height=1.9)
    if np.nanmax(radii) > 1e3 * np.nanmin(radii[1:]) > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    else:
        axes.set_ylim(0, 1.1 * np.nanmax(radii) or 1)
    axes.plot(timeline.scale * np.arange(len(radii)), radii, color=style.BLUE, linewidth=1.4)
    caption = f"At {timeline.at(scene.model.steps)} it is {short(delta[-1], UP)}, before rounding."
    return [Plots([style.figure_of(axes)], caption), *sets]


def _brackets(constants: Constants) -> Table:
    claims = constants.split.claims
    rows: list[list[str | Flagged]] = []
    for name, (lower, upper) in constants.brackets.items():
        # Beside a claim, a coarse bound could seem to contradict it.
        digits = STATED_DIGITS if name in claims else BRACKET_DIGITS
        proved = short(upper, UP, digits) if np.isfinite(upper) else "no bound"
        rows.append([name, MEANINGS[name], short(lower, DOWN, digits), proved])
        claimed = stated(float(claims[name])) if name in claims else "-"
        if name in constants.refuted + constants.unproved:
            fate = "refuted" if name in constants.refuted else "not proved"
            rows[-1].append(Flagged(f"{claimed}, {fate}"))
        elif claims:
            rows[-1].append(claimed)
    headers = ["Constant", "Meaning", "At least", "At most", *["Claimed"] * bool(claims)]
    caption = "Each lower end is attained by a witness. Each upper end is the checker's bound."
    return Table(headers, rows, caption, "llrrr"[: len(headers)])


def _readable(expression: Any) -> bool:
    short = all(len(symbol.name) <= LONGEST_NAME for symbol in expression.free_symbols)
    return short and bool(sympy.count_ops(expression) <= LONGEST_FORMULA)


def _decimal(expression: Any) -> Any:
    """Short decimals in place of long fractions."""
    long = (number for number in expression.atoms(sympy.Rational) if number.q > 4)
    return expression.xreplace({number: sympy.Float(number, 6) for number in long})


def equations(scene: Scene) -> list[Block]:
    """The plant as the checker read it, where every equation is short enough to read."""
    model = scene.model
    sides = sympy_graph.formulas(model, model.rate or model.step)
    short = len(model.x) <= MOST_EQUATIONS and max(map(len, model.states.names)) <= LONGEST_NAME
    if sides is None or not (short and all(map(_readable, sides))):
        return []
    mark = "′" if model.rate else "⁺"
    return [
        Paragraph(
            "The equations as the checker read them, with constants filled in to six digits:"
        ),
        *(
            Formula(_equation(name + mark, _decimal(side)))
            for name, side in zip(model.own_states.names, sides, strict=False)
        ),
    ]
