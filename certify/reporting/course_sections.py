"""What a run's verdict covers: its guarantee, its pieces, and which stretches are certified."""

from certify.reporting.course import Course
from certify.reporting.document import Block, Facts, Flagged, Paragraph, Section, Table
from certify.reporting.scene import Scene
from certify.reporting.timeline import Timeline
from certify.reporting.wording import counted, prose, sentence, span, stretches
from proofs_checks.verdict import printable

MOST_STRETCHES = 40
MOST_SPANS = 12  # of steps, in one line
GUARANTEE = (
    "This run may replan: a step may leave the design's tube under a new plan, which the checker "
    "proves from that step's measurement. Where the run is certified, the guarantee is each "
    "constraint with its declared margin. The design's tube and the audit's margins are not "
    "claimed for it."
)


def scope_section(scene: Scene) -> Section:
    """Empty for a design, and for a whole run that had to keep to its design."""
    title, course = "What the verdict covers", scene.course
    if course is None:
        return Section(title, [])
    blocks: list[Block] = [Paragraph(words) for words in _scope(scene, course)]
    events = {"Steps with a new plan": course.new_plans, "Lost samples": course.lost_steps}
    facts = [
        (label, f"{len(steps):,}, at {'step' if len(steps) == 1 else 'steps'} {listed}")
        for label, steps in events.items()
        if steps and (listed := stretches(steps, MOST_SPANS))
    ]
    blocks += [Facts(facts)] if facts else []
    return Section(title, [*blocks, *_stretches(course, scene.timeline)])


def _scope(scene: Scene, course: Course) -> list[str]:
    run, words = course.run, []
    if scene.of_pieces:
        shown = f", steps {span(run.first, run.steps[-1])}" if run.samples else ""
        margins = " So are the margins." * scene.certified
        words.append(
            f"The verdict is on the pieces of a run together.{margins} All else here is of one "
            f"piece alone{shown}."
        )
    elif run.first:
        words.append(
            f"This is a later piece of a long run, from step {run.first}. It rests on its own "
            "first measurement, and says nothing about the steps before it."
        )
    return words + [GUARANTEE] * run.may_replan


def _stretches(course: Course, timeline: Timeline) -> list[Block]:
    if not course.gaps:
        return []
    found = course.run.stretches
    rows: list[list[str | Flagged]] = [
        [
            span(stretch.first, stretch.last),
            *[timeline.values(stretch.first, stretch.last)] * timeline.is_timed,
            Flagged("not certified") if stretch.cause else "certified",
            prose(sentence(printable(stretch.cause))) if stretch.cause else "",
        ]
        for stretch in found[:MOST_STRETCHES]
    ]
    certified = sum(stretch.last - stretch.first for stretch in course.proved)
    caption = (
        f"The certified stretches hold {certified:,} of {counted(len(course.steps) - 1, 'step')}. "
        "Each stretch runs from one sample to another. After a fault, a certified one claims "
        "nothing for the state that it starts from. What the controller reported is not checked."
    )
    if len(found) > MOST_STRETCHES:
        caption += f" These are the first {MOST_STRETCHES} of {len(found):,} stretches."
    headers = ["Steps", *[timeline.heading] * timeline.is_timed, "Stretch", "First cause"]
    return [Table(headers, rows, caption, "l" * len(headers))]
