"""A replay's verdict in words: its reason, its assumptions, what was left out and what to try."""

import numpy as np

from certify.replaying import hidden_wording, law_wording
from certify.replaying.columns import variable_names
from certify.replaying.findings import NEAR, VIOLATED, Findings, rows_with
from certify.replaying.hidden_states import unsensed
from certify.replaying.transitions import LONGEST_GAP
from certify.reporting.wording import counted, sentence
from certify.support.quantities import with_unit
from certify.tables.source import listed, on_lines, quoted
from proofs_checks.logs import ALLOWANCE, Outcome
from proofs_checks.rounding import Array
from proofs_checks.verdict import Verdict


def _first(found: Findings, rows: Array) -> str:
    line, time = found.recording.lines[rows[0]], found.recording.times[rows[0]]
    when = f" (t = {with_unit(f'{time:.6g}', found.recording.clock.unit)})" * bool(time == time)
    return f"{'first ' * (len(rows) > 1)}on line {line}{when}"


def reason(found: Findings) -> str:
    samples = counted(len(found.recording.lines), "sample")
    if found.verdict == Verdict.CERTIFIED:
        law = ", each input is the one that the law gives" * bool(found.law)
        explains = "the model explains each transition"
        if found.followed:
            samples += " on every trajectory that gives their measurements"
            explains = "the model has such a trajectory"
        return (
            f"every constraint and input limit holds at these {samples}{law}, and {explains}; "
            "this says nothing of the time between them, or of the future"
        )
    return _objections(found, samples)


def _about_limits(found: Findings) -> list[str]:
    parts = []
    for limit in found.limits:
        if found.verdict == Verdict.REFUTED and (sure := rows_with(limit, Outcome.FAILED)).size:
            rows = rows_with(limit, *VIOLATED)
            text = f"{limit.label}{' with its margin' * bool(limit.margin)} is violated at "
            text += f"{counted(len(rows), 'sample')}, {_first(found, rows)}"
            if sure[0] != rows[0]:
                text += f", and beyond the measurement's error {_first(found, sure)}"
            parts.append(text)
        elif found.verdict != Verdict.REFUTED and (rows := rows_with(limit, *NEAR)).size:
            where = f"{counted(len(rows), 'sample')}, {_first(found, rows)}"
            parts.append(f"{limit.label} is too near to call at {where}")
    return [*parts[:3], f"so are {len(parts) - 3} more limits"] if len(parts) > 4 else parts


def _objections(found: Findings, samples: str) -> str:
    parts = _about_limits(found) + law_wording.failure(found) + hidden_wording.failure(found)
    if not found.followed and (rows := found.ending(Outcome.FAILED)).size:
        where = f"{counted(len(rows), 'transition')}, ending {_first(found, rows)}"
        parts.append(f"the model cannot explain {where}")
    if found.verdict != Verdict.REFUTED and (left := unchecked(found)):
        parts.append(left[0][0].lower() + left[0][1:].rstrip("."))
        parts += [f"{len(left) - 1} more things were not checked"] * (len(left) > 2)
    return f"in these {samples}, {'; '.join(parts)}"


def unchecked(found: Findings) -> list[str]:
    """Each cause first, then what it kept from being checked."""
    recording, model = found.recording, found.model
    lines, spans, left = recording.lines, recording.spans, []
    if recording.lacking:
        left.append(f"The log has no column for {listed(recording.lacking)}.")
    left += _missing(found) + _unreadable(found) + _unknown_earlier_inputs(found)
    left += hidden_wording.unchecked(found)
    longest = 1 if model.continuous else LONGEST_GAP
    for chosen, text in (
        ((spans > 1) & (spans <= longest), "A gap ends on {}; the steps within it are unknown."),
        (spans > longest, "A gap that cannot be followed ends on {}."),
        (spans == 0, "The state jumps while the time stands still on {}."),
        (spans < 0, "The time goes back on {}."),
        (np.isnan(spans), "The time is missing on or before {}."),
    ):
        if (rows := np.flatnonzero(chosen & (found.transitions != Outcome.PASSED)) + 1).size:
            left.append(text.format(on_lines(lines[rows])))
    left += law_wording.unchecked(found)
    for limit in found.limits:
        if (rows := rows_with(limit, Outcome.UNCHECKED)).size:
            where = "at all" if len(rows) >= len(spans) > 1 else f"on {on_lines(lines[rows])}"
            left.append(sentence(f"{limit.label} was not checked {where}"))
        if limit.unreached.size:
            steps = on_lines(limit.unreached).replace("line", "step")
            left.append(f"No row stands for {steps}, where {limit.label} applies.")
    for outcome, text in (
        (Outcome.UNCHECKED, "{} could not be checked in full, ending on {}."),
        (Outcome.UNDECIDED, "{} could be neither explained nor ruled out, ending on {}."),
    ):
        if (rows := found.ending(outcome)).size:
            left.append(text.format(counted(len(rows), "transition"), on_lines(lines[rows])))
    return left if spans.size else [*left, "One row has no transition to check."]


def _missing(found: Findings) -> list[str]:
    recording, model, left = found.recording, found.model, []
    optional = {*model.w, *recording.log.kept, *unsensed(model, found.problem.measured)}
    for name, i in variable_names(model).items():
        rows = np.flatnonzero(np.isnan(recording.log.values[: None if i in model.x else -1, i]))
        if rows.size and name not in recording.lacking and i not in optional:
            left.append(f"The value of {name} is missing on {on_lines(recording.lines[rows])}.")
    return left


def _unknown_earlier_inputs(found: Findings) -> list[str]:
    log, model = found.recording.log, found.model
    is_after_start = log.steps[:-1, None] >= model.memory.ages[: len(model.memory.inputs)]
    is_unknown = np.isnan(log.values[:-1, len(model.own) : log.kept.start]) & is_after_start
    lines = found.recording.lines[:-1][is_unknown.any(axis=1)]
    text = "The rows before do not show which input `prev` stands for on {}."
    return [text.format(on_lines(lines))] if lines.size and not found.recording.lacking else []


def _unreadable(found: Findings) -> list[str]:
    columns = zip(found.model.disturbances.names, found.recording.log.unreadable.T, strict=True)
    return [
        f"The value of {name} is no number on {on_lines(found.recording.lines[rows])}, and text "
        "in its column may stand for a value outside its range."
        for name, rows in columns
        if rows.any()
    ]


def _about_tolerance(found: Findings) -> str:
    pairs = zip(found.model.own_states.names, found.tolerance, strict=True)
    sizes = [
        f"{with_unit(f'{size:.12g}', found.unit(name))} in {name}" for name, size in pairs if size
    ]
    more = f", and by a tolerance of {listed(sizes, len(sizes))}" if sizes else ""
    return f"The model allows each next state to be off by {ALLOWANCE:g} of its size{more}."


def _about_transitions(found: Findings) -> list[str]:
    model, said = found.model, []
    if any(model.sensors.hi):
        said.append("Each recorded state is within its sensor error of the true one.")
    apart = ["its own sensor errors"] * any(model.sensors.hi)
    apart += ["its own values of the uncertain parameters"] * bool(len(model.uncertain))
    if apart:
        said.append(f"Each transition is judged alone, with {listed(apart)}.")
    return said


def assumptions(found: Findings) -> list[str]:
    model, recording = found.model, found.recording
    integrator = {"rk4": "RK4", "euler": "Euler"}[model.problem.get("integrator", "rk4")]
    said = ["The verdict covers these samples: not the time between them, and not the future."]
    if model.continuous:
        said.append(
            f"A transition is explained if the {integrator} map gives it, in up to 8 pieces with "
            "a disturbance each. It is unexplained only if an enclosure of the differential "
            "equation, under disturbances that vary at any moment, rules it out."
        )
    elif model.rate:
        said.append(
            f"The plant is the {integrator} map over the time between two rows, with the first "
            "row's inputs and one disturbance held."
        )
    else:
        said.append("The plant is the discrete-time model, with one row for each step.")
    said.append(_about_tolerance(found))
    said += law_wording.assumptions(found)
    if model.memory.inputs:
        said.append("Before the first row, each input was as [previous] says, or else 0.")
    said += hidden_wording.assumptions(found) or _about_transitions(found)
    if recording.rounding:
        sizes = [f"{name} by {size:.2g}" for name, size in recording.rounding.items()]
        said.append(f"Printing may have rounded {listed(sizes)} (--exact takes them as written).")
    return said


def _about_rounded_inputs(found: Findings) -> list[str]:
    names = [
        limit.name
        for limit in found.limits
        if limit.kind == "input" and limit.outcomes.max() == Outcome.OVER
        if limit.name in found.recording.rounding
    ]
    advice = (
        f"The range of {listed(names)} is passed by no more than rounding, as to float32, so the "
        "log cannot show that it was kept. Record the value as it was computed, or keep it just "
        "inside the range."
    )
    return [advice] * bool(names)


def _about_earlier_inputs(found: Findings) -> list[str]:
    is_early = found.recording.log.steps < max(found.model.memory.ages, default=0)
    outcomes = [found.transitions, *(limit.outcomes for limit in found.limits)]
    fails = any((o[is_early[: len(o)]] == Outcome.FAILED).any() for o in outcomes)
    advice = (
        "The first rows depend on the inputs before them. If the plant was already running, give "
        "those, or their range, under [previous]."
    )
    return [advice] * fails


def advice(found: Findings) -> list[str]:
    model, recording, said = found.model, found.recording, list(found.recording.advice)
    failed, undecided = found.ending(Outcome.FAILED), found.ending(Outcome.UNDECIDED)
    if found.rounding_would_explain:
        errors = [
            f"{name} = {recording.short[name] + float(error):g}"
            for name, error in zip(model.own_states.names, model.sensors.hi, strict=False)
            if name in recording.short
        ]
        said.append(
            "Values with so few digits were taken as exact. If they were rounded, declare it "
            f"under [sensors]: {', '.join(errors)}."
        )
    said += _about_rounded_inputs(found) + _about_earlier_inputs(found) + law_wording.advice(found)
    said += hidden_wording.advice(found)
    if 2 * np.count_nonzero(recording.spans == 0) > len(recording.spans) > 2:
        said.append("Most rows share their time with the next: give --sample-time.")
    if found.bounds.beyond.size and failed.size:
        where = on_lines(recording.lines[found.bounds.beyond + 1])
        how = (
            "No disturbance of any size was found to explain"
            if model.w
            else "The problem has no disturbance, so no bound can explain"
        )
        finer = ", raise `substeps`" if model.rate else ""
        said.append(
            f"{how} the transitions that end on {where}. Check the units and the model{finer}, "
            "or declare a disturbance or a sensor error for each state that is off."
        )
    if undecided.size and model.continuous:
        said.append("More `substeps` bring the integrator nearer to the differential equation.")
    if recording.spans.size > 1 and np.mean(recording.spans > 1) > 0.5 and model.rate:
        usual = np.nanmedian(np.diff(recording.times))
        said.append(
            f"Most rows are about {usual:g} apart, and dt is {float(model.dt):g}. Check "
            "--time-unit; or, if each input was held until the next row, set dt to that spacing."
        )
    return said


def bounds_caption(found: Findings) -> str:
    """How far the least ranges can be relied on."""
    text = "Each transition takes the disturbance nearest to the middle of the declared range."
    if any(found.model.sensors.hi):
        text += " Sensor errors are used up first, so a slow drift may hide in them."
        text += " The ranges with exact sensors hide none." * bool(found.bounds.whole)
    if any(found.tolerance):
        text += " The tolerance is used up before any disturbance."
    if left := found.bounds.beyond.size:
        text += f" They leave out {counted(left, 'transition')} that no range was found to explain."
    if found.ending(Outcome.UNCHECKED).size:
        text += " What could not be checked may need more."
    return text


def column_note(found: Findings) -> str:
    pairs = [
        name if name == header else f"{name} from {quoted(header)}"
        for name, header in found.recording.columns.items()
    ]
    return f"Columns used: {listed(pairs, 40)}."
