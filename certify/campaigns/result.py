"""What `campaign` returns."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from certify.campaigns.outcomes import Outcomes
from certify.results.result import Result
from proofs_checks.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Campaign:
    """What `campaign` returns. It is certified only if the checker certified every run."""

    def __init__(self, outcomes: Outcomes) -> None:
        self._outcomes = outcomes

    @property
    def runs(self) -> int:
        """The number of runs, over all cases."""
        return self._outcomes.runs

    @property
    def certified(self) -> int:
        """How many of them the checker certified."""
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
        """One run's certificate, checked anew.

        Parameters
        ----------
        run
            The run's number within its case, from 0.
        case
            The number of the combination of swept values, from 0.

        Returns
        -------
        Result
            The run, with its trajectory and its margins.

        Raises
        ------
        BadInput
            If there is no such run, or it has no certificate.
        """
        return self._outcomes.result(run, case=case)

    def to_dict(self) -> dict[str, Any]:
        """The campaign as plain data.

        Returns
        -------
        dict
            The object that `certify campaign --json` prints. A figure that is not finite is None.
        """
        return self._outcomes.summary()

    def to_pandas(self) -> Any:
        """The runs as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each run, with its case, seed, swept values, verdict, cost and margins.
            `attrs["units"]` and `attrs["about"]` give a column's unit and its constraint's words.
        """
        import pandas

        headers, rows = self._outcomes.table()
        frame = pandas.DataFrame(rows, columns=headers)
        frame.attrs["units"] = self._outcomes.column_units
        frame.attrs["about"] = self._outcomes.column_abouts
        return frame

    def plot(self) -> "Figure":
        """The certified runs' margins and costs: histograms, or for a sweep each case's spread.

        Returns
        -------
        matplotlib.figure.Figure
            `pyplot.show()` shows it, and its `savefig` writes it.
        """
        from certify.campaigns import plots

        return plots.on_one_sheet(self._outcomes)

    def save(self, folder: str | os.PathLike[str], *, pdf: bool = False) -> Path:
        """Writes `report.html`, `runs.csv` and the worst runs' certificates.

        Parameters
        ----------
        folder
            Where to write them. An earlier report and its certificates there are replaced.
        pdf
            Whether to write `report.pdf` too.

        Returns
        -------
        pathlib.Path
            The HTML report.
        """
        from certify.campaigns import report

        return report.save(self._outcomes, Path(folder), pdf)

    def _repr_html_(self) -> str:
        from certify.campaigns import report
        from certify.reporting import render

        return render.fragment(report.document(self._outcomes, saved=False))

    def __repr__(self) -> str:
        return f"<Campaign {self.verdict}: {self.reason}>"
