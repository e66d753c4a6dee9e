"""A guess about a log never gives a verdict: every other reading is judged too."""

from collections.abc import Callable
from dataclasses import dataclass

from certify.replaying.findings import Findings
from certify.tables.guesses import Ambiguous, Choice, Guess
from proofs_checks.verdict import BadInput, Verdict, printable

MOST_READINGS = 64


@dataclass
class Readings:
    """The readings of one log. This only withholds verdicts: each comes from the checker."""

    judge: Callable[[Choice], Findings]
    place: str
    time_name: str
    """What `--column` calls the time."""
    judged: int = 0

    def agreed(self, choice: Choice) -> Findings:
        """The findings of the likeliest reading, or `BadInput` if its verdict rests on a guess."""
        self.judged += 1
        if self.judged > MOST_READINGS:
            raise BadInput(f"the log has more than {MOST_READINGS} readings", self.place)
        try:
            found = self.judge(choice)
        except Ambiguous as tie:
            guess = tie.guess
        else:
            for guess in found.recording.guesses:
                self._weigh(found, guess, choice, tied=False)
                choice += guess.taken  # So that each combination of guesses is judged once.
            return found
        found = self.agreed(choice + guess.taken)
        self._weigh(found, guess, choice, tied=True)
        return found

    def _weigh(self, found: Findings, guess: Guess, choice: Choice, tied: bool) -> None:
        doubt, taken = printable(guess.doubt), self._flags(guess.taken)
        for other in guess.others:
            verdict = self._verdict(choice + other)
            if verdict == found.verdict:
                continue
            flags = self._flags(other)
            # "Inconclusive" claims nothing, so the likelier reading may stand.
            if found.verdict == Verdict.INCONCLUSIVE and not tied:
                outcome = f"the log is {verdict}" if verdict else "the verdict may differ"
                found.recording.advice.append(f"{_capital(doubt)}: with {flags}, {outcome}.")
                return
            raise BadInput(
                f"{doubt}, and the verdict {'depends' if verdict else 'may depend'} on it: "
                f"give {taken} or {flags}",
                self.place,
            )
        note = f"{_capital(doubt)}. The verdict is the same either way; shown is {taken}."
        found.recording.notes.append(note)

    def _verdict(self, choice: Choice) -> Verdict | None:
        """None if this reading has no verdict of its own."""
        try:
            return self.agreed(choice).verdict
        except BadInput:
            return None

    def _flags(self, choice: Choice) -> str:
        return choice.flags(self.time_name)


def _capital(clause: str) -> str:
    return clause[0].upper() + clause[1:]
