"""What makes a report a controlled document: its number, its revision and its sign-off."""

from dataclasses import dataclass

from certify.reporting.document import Form, Paragraph, Section
from certify.reporting.scene import Scene
from proofs_checks.verdict import BadInput

LONGEST = 60  # characters: both stand in the footer of every page
ROLES, FIELDS = ("Prepared by", "Reviewed by", "Approved by"), ("Name", "Signature", "Date")


@dataclass(frozen=True)
class Control:
    number: str | None = None
    revision: str | None = None
    sign_off: bool = False

    def __post_init__(self) -> None:
        for place, given in (("number", self.number), ("revision", self.revision)):
            if given is not None and not 0 < len(str(given).strip()) <= LONGEST:
                raise BadInput(f"expected a text of 1 to {LONGEST} characters", place)

    @property
    def reference(self) -> str:
        labels = (("Document", self.number), ("Revision", self.revision))
        parts = (f"{label} {given}" for label, given in labels if given is not None)
        return " ".join(" · ".join(parts).split())

    def section(self, scene: Scene) -> Section:
        words = (
            f"The verdict is “{scene.result.verdict}”. These signatures are for this report, on "
            "the certificate whose hashes are under “Check it again”."
        )
        return Section("Sign-off", [Paragraph(words), Form(ROLES, FIELDS)] if self.sign_off else [])
