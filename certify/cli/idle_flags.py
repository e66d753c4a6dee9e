"""When a flag has no effect, for the commands that have many: `run`, `campaign` and `replay`."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from certify.cli.flags import no_effect
from certify.cli.options import Engine, Mode

if TYPE_CHECKING:
    from certify.results.result import Result
    from proofs_checks.model import Model

NOTHING_UNCERTAIN = "no start, disturbance, parameter or sensor error is left to draw"


def of_controller(models: Sequence["Model"], mode: Mode) -> None:
    """A campaign has a model for each case, and a flag is idle only if it is so in all."""
    if all(model.law for model in models):
        no_effect("the law under [controller] chooses every input", "--controller")
    elif all(model.own_inputs.lo == model.own_inputs.hi for model in models):
        no_effect("the plant has no input to choose", "--controller")
    elif mode == Mode.LOCAL and all(model.method == "feedback" for model in models):
        no_effect("under the feedback method, local is the same as fused", "--controller")


def of_switch(model: "Model", mode: Mode) -> None:
    if model.method != "lipschitz":
        no_effect("only the lipschitz method switches between plans", "--policy", "--scoring")
    elif mode != Mode.FUSED:
        no_effect(f"--controller {mode.value} never switches between plans", "--scoring")
        if mode == Mode.LOCAL:
            no_effect("--controller local never follows the cloud's plan", "--policy")


def of_draws(models: Sequence["Model"], disturbance: str, fixed: Collection[str] = ()) -> None:
    """`fixed` names the states whose start is given."""
    is_named = disturbance in ("uniform", "vertex", "zero")
    if not any(_has_draws(model, fixed) for model in models):
        no_effect(NOTHING_UNCERTAIN, "--seed", *["--disturbance"] * is_named)
    elif disturbance not in ("uniform", "vertex"):
        source = "--disturbance zero" if is_named else "a file of disturbances"
        no_effect(f"nothing is drawn at random under {source}", "--seed")


def _has_draws(model: "Model", fixed: Collection[str]) -> bool:
    ranges = model.states + model.disturbances + model.sensors
    spans = zip(ranges.names, ranges.lo, ranges.hi, strict=True)
    own = len(model.own)
    return any(lo < hi for i, (name, lo, hi) in enumerate(spans) if i >= own or name not in fixed)


def of_outcome(result: "Result", mode: Mode, replan: bool, engine: Engine) -> None:
    """What is known only once there is a design, or none."""
    from certify.results.result import finding_of

    design = finding_of(result).design
    if result.kind != "run":
        no_effect("there is no safe plan, so nothing was run", "--journal")
    elif design and design.model.method == "feedback" and mode != Mode.CLOUD and not replan:
        model = design.model
        has_no_room = model.constant_parameters or getattr(design, "is_split", False)
        if engine == Engine.C if model.is_observed else has_no_room:
            no_effect("this design admits no input but that of the plan's law", "--controller")


def of_table(notes: Sequence[str]) -> None:
    """The notes on how a file was read name each flag that had a say in it."""
    said = " ".join(notes)
    if "(--encoding)" in said:
        no_effect("a text file has no sheets", "--sheet")
    else:
        no_effect("this is no text file", "--encoding")
    if "rows of the arrays in the .mat file" in said:
        of_text = "--delimiter", "--decimal", "--header-line", "--stray-rows"
        no_effect("a .mat file holds numbers, not text", *of_text)
    if "(--percent)" not in said:
        no_effect("no column is written in percent", "--percent")
    if "(--sample-time)" in said:
        no_effect("--sample-time replaces the file's times", "--time-unit", "--date-order")
    elif "counted from the first row (--column t=...)" not in said:
        no_effect("the file's times are not written as dates", "--date-order")
        if "(--time-unit)" not in said:
            no_effect("no column of times needs a unit", "--time-unit")
