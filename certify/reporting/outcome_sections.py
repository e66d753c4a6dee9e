"""What stands in the way of a result that is not certified, and what to try."""

from fractions import Fraction

import numpy as np

from certify.reporting.claim_section import broken_when
from certify.reporting.document import Block, Note, Paragraph, Section, Table
from certify.reporting.scene import Scene
from certify.reporting.wording import prose, sentence
from certify.support.labels import about_of
from certify.support.quantities import DOWN, short, stated
from proofs_checks.verdict import Verdict

MOST_ROWS, MOST_COLUMNS = 60, 6
END_DIGITS = 4  # one more than elsewhere, since the breach may be slight
OUTCOME = "The cause, and what to do next"


def warnings_section(warnings: list[str]) -> Section:
    """Empty if there are none."""
    title = "The problem is taken as it is written. Check that it says what you mean"
    note = Note(title, [prose(warning) for warning in warnings])
    return Section("Warnings", [note] if warnings else [])


def outcome_section(scene: Scene) -> Section:
    """Empty for a certified result. The checker's own reason stands just above it."""
    if scene.certified:
        return Section(OUTCOME, [])
    if scene.rejected:
        meaning = (
            f'The file calls itself "{scene.result.certificate["verdict"]}", and the checker does '
            "not accept it. None of its figures is shown here. The fault lies with the "
            "certificate: this says nothing about whether the task is safe."
        )
        steps = [
            "Make a new certificate from the problem file, with certify audit or certify run.",
            "If the file came from someone else, ask for it again: it may have been altered.",
        ]
        return Section(OUTCOME, [Paragraph(meaning), Note("Next step", steps)])
    words = _meaning(scene)
    if not (scene.run or scene.counterexample):
        words += " Do not deploy a controller on the strength of this report."
    return Section(OUTCOME, [Paragraph(words), _next_step(scene)])


def _next_step(scene: Scene) -> Note:
    result = scene.result
    if result.advice:
        title = "Next step: the audit's notes, which are not checked"
        return Note(title, [prose(line) for line in result.advice])
    if scene.of_pieces and result.verdict == Verdict.INCONCLUSIVE:
        hints = ["Give every piece of the run, in order, and write a report on each that fails."]
    elif scene.run:
        hints = [
            "Compare the plant's disturbances, start and sensors with the ranges assumed below.",
            "If they were outside, widen those ranges and audit the problem again.",
        ]
        if scene.course and scene.course.lost.any():
            hints.append("Find out why measurements were lost.")
    else:
        hints = ["Run certify audit on the problem, for a diagnosis and changes to try."]
    return Note("Next step", hints)


def _meaning(scene: Scene) -> str:
    if scene.counterexample and scene.counterexample["refutes"] == "plan":
        return "The checker confirmed that this plan can fail. Another plan may still be safe."
    if scene.counterexample and scene.model.law:
        return (
            "The checker confirmed that the given controller can break a limit. This does not show "
            "that every controller would: certify compare tries ours on the same task."
        )
    if scene.counterexample:
        return "The checker confirmed a counterexample: as it is stated, the task cannot be met."
    if scene.result.verdict == Verdict.REFUTED:
        if scene.run:
            return "The recorded values break a limit, by more than rounding can explain."
        return "A constant that the problem claims is too small. The task may still be safe."
    if scene.of_pieces:
        return "The pieces are not proved safe together, and none breaks a limit for certain."
    if scene.course and scene.course.proved:
        return (
            "This run is not proved safe as a whole: only its certified stretches are. No recorded "
            "value breaks a limit for certain."
        )
    if scene.run:
        return "This run is not proved safe, and no recorded value breaks a limit for certain."
    words = "Safety is neither proved nor disproved: the task may be safe all the same."
    if scene.tube and scene.failed_step is not None:
        words += (
            " The checker bounds all that the plant can reach, step by step, and those bounds "
            f"fail at {scene.timeline.at(scene.failed_step)}."
        )
    return words


def counterexample_section(scene: Scene) -> Section:
    if scene.counterexample:
        return Section("Counterexample", _trajectory(scene))
    refuted = scene.constants.refuted if scene.constants else []
    return Section("Counterexample", [block for name in refuted for block in _pair(scene, name)])


def _exact(value: float) -> str:
    """A witness is shown in full, so that it can be typed in again."""
    return repr(float(value)).removesuffix(".0")


def _trajectory(scene: Scene) -> list[Block]:
    record, model, timeline = scene.counterexample, scene.model, scene.timeline
    assert record
    steps, states, _ = scene.broken_path
    last, end = record["step"], states[np.abs(steps - record["step"]).argmin()]
    start = [*record["start"], *record.get("memory", [])]
    rows = [
        (scene.labelled(name), stated(first), short(value, digits=END_DIGITS))
        for name, first, value in zip(model.states.names, start, end, strict=False)
    ]
    caption = "The checker confirmed the violation with outward rounding. The path is simulated"
    if record["refutes"] == "task" and model.u and not model.law:
        caption += " under one choice of inputs; every other choice fails too"
    about = about_of(model.problem, record["constraint"])
    words = f"It breaks “{record['constraint']}” {broken_when(scene)}."
    headers = ("State", f"Start, at {timeline.at(-model.delay)}", f"At {timeline.at(last)}")
    blocks: list[Block] = [
        Paragraph(words + (f" That is: {sentence(about)}" if about else "")),
        Table(headers, rows, caption + ". The certificate has every digit."),
    ]
    w = scene.counterexample_disturbances
    parts, names = w.shape[1], [scene.labelled(name) for name in model.disturbances.names]
    columns = w.reshape(len(w) * parts, len(names))
    errors = np.array(record.get("errors", [[0.0]]))
    if (record["refutes"] == "plan" or model.law) and errors.any():
        sensed = np.flatnonzero(errors.any(axis=0))
        names += [f"error in {scene.labelled(model.loop.measured[i])}" for i in sensed]
        errors = np.pad(errors[:, sensed], ((model.delay, 0), (0, 0))).repeat(parts, axis=0)
        columns = np.hstack([columns, errors])
    if names and (last or model.delay):
        changes = np.flatnonzero(np.diff(columns, axis=0, prepend=np.nan).any(axis=1))
        changes = changes[changes < (model.delay + model.steps) * parts]  # none acts after step N
        lines = [
            [
                timeline.value(Fraction(int(j), parts) - model.delay),
                *map(stated, columns[j, :MOST_COLUMNS]),
            ]
            for j in changes[:MOST_ROWS]
        ]
        caption = "The disturbances. Each row lasts until the next."
        if len(changes) > MOST_ROWS or len(names) > MOST_COLUMNS:
            caption += " This is a part; the certificate holds them all."
        blocks.append(Table([f"From {timeline.label}", *names[:MOST_COLUMNS]], lines, caption))
    return blocks


def _pair(scene: Scene, name: str) -> list[Block]:
    assert scene.design and scene.constants
    constants, model = scene.constants, scene.model
    claimed, lower = float(constants.split.claims[name]), constants.brackets[name][0]
    words = (
        f"The problem claims {name} = {stated(claimed)}, but it is at least {stated(lower, DOWN)}."
    )
    pair = scene.design.record["split"]["pairs"].get(name)
    if pair is None:
        return [Paragraph(words)]
    columns = [pair["point"]]
    if pair["other"]:
        first = model.u.start if name == "M_f" else 0
        columns.append(list(pair["point"]))
        columns[1][first : first + len(pair["other"])] = pair["other"]
    rows = [
        [scene.labelled(signal), *map(_exact, values)]
        for signal, *values in zip(constants.split.region.names, *columns, strict=True)
    ]
    headers = ("Signal", "One point", "The other")[: len(columns) + 1]
    return [
        Paragraph(words),
        Table(headers, rows, f"The witness, at {scene.timeline.at(pair['step'])}."),
    ]
