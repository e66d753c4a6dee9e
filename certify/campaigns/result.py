"""What `campaign` returns."""

import os
from pathlib import Path
from typing import Any

from certify.campaigns.outcomes import Outcomes
from certify.results.result import Result
from proofs_checks.verdict import Verdict


class Campaign:
    """What `campaign` returns. It is certified only if the kernel certified every run."""

    def __init__(self, outcomes: Outcomes) -> None:
        self._outcomes = outcomes

    @property
    def runs(self) -> int:
        """The number of runs, over all cases."""
        return self._outcomes.runs

    @property
    def certified(self) -> int:
        """How many of them the kernel certified."""
        return self._outcomes.certified

    @property
    def verdict(self) -> Verdict:
        """Certified if every run is, refuted if any run is, and otherwise inconclusive."""
        return self._outcomes.verdict

    @property
    def reason(self) -> str:
        """The count of certified runs, and what is wrong with the first that is not."""
        return self._outcomes.reason

    @property
    def warnings(self) -> list[str]:
        """What the problem says that is legal, but probably not meant. No verdict rests on it."""
        return self._outcomes.warnings

    @property
    def margins(self) -> dict[str, float]:
        """Each constraint's least proved slack, over the runs that are certified."""
        return self._outcomes.margins

    def result(self, run: int, *, case: int = 0) -> Result:
        """One run's certificate, checked anew. Runs and cases are numbered from 0."""
        return self._outcomes.result(run, case=case)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints. A figure that is not finite becomes None."""
        return self._outcomes.summary()

    def to_pandas(self) -> Any:
        """A `DataFrame` with a row for each run."""
        import pandas

        headers, rows = self._outcomes.table()
        return pandas.DataFrame(rows, columns=headers)

    def save(self, folder: str | os.PathLike[str], *, pdf: bool = False) -> Path:
        """Writes the report, `runs.csv` and the worst runs' certificates. Returns the report."""
        from certify.campaigns import report

        return report.save(self._outcomes, Path(folder), pdf)

    def _repr_html_(self) -> str:
        from certify.campaigns import report
        from certify.reporting import render

        return render.fragment(report.document(self._outcomes, saved=False))

    def __repr__(self) -> str:
        return f"<Campaign {self.verdict}: {self.reason}>"
