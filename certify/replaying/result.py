"""`replay`, and what it returns."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from certify.problem.problem import ProblemLike, load, model_of
from certify.replaying import law_wording, wording
from certify.replaying.columns import time_name
from certify.replaying.findings import NEAR, VIOLATED, Findings, examine, rows_with
from certify.replaying.least_bounds import Ends, as_toml
from certify.replaying.readings import Readings
from certify.replaying.recording import logged_model, record
from certify.replaying.tolerance import Tolerances
from certify.reporting.wording import counted
from certify.support.json_values import plain
from certify.support.labels import label_columns
from certify.support.process_settings import own_settings
from certify.support.progress import silent
from certify.support.tabular import Tabular
from certify.tables import TableFile, TableOptions
from certify.tables.guesses import Choice
from proofs_checks.logs import Outcome
from proofs_checks.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_LISTED = 200_000


@dataclass(frozen=True, repr=False, eq=False)
class Replay(Tabular):
    """What a log shows. Each list holds its first 200,000 entries; `counts` has the totals."""

    _found: Findings

    @property
    def verdict(self) -> Verdict:
        """The checker's verdict on these samples."""
        return self._found.verdict

    @property
    def reason(self) -> str:
        """What holds, or what does not."""
        return wording.reason(self._found)

    @property
    def samples(self) -> int:
        """The number of rows."""
        return len(self._found.recording.lines)

    @property
    def margins(self) -> dict[str, float | None]:
        """Each constraint's least slack on the recorded values; None if it was never checked."""
        return self._margins("constraint")

    @property
    def violations(self) -> list[dict[str, Any]]:
        """Each recorded value past a limit. It is `certain` if no measurement error excuses it."""
        return self._samples(VIOLATED)

    @property
    def near(self) -> list[dict[str, Any]]:
        """The samples that are too near a limit to call, on either side of it."""
        return self._samples(NEAR)

    @property
    def unexplained(self) -> list[dict[str, Any]]:
        """The transitions that the model is proved not to allow, by the line on which each ends."""
        return self._transitions(Outcome.FAILED)

    @property
    def undecided(self) -> list[dict[str, Any]]:
        """The transitions that were neither explained nor ruled out."""
        return self._transitions(Outcome.UNDECIDED)

    @property
    def mismatches(self) -> list[dict[str, Any]]:
        """The logged inputs and memories that the law under [controller] is proved not to give."""
        return law_wording.mismatches(self._found, MOST_LISTED)

    @property
    def unchecked(self) -> list[str]:
        """What could not be checked, and why."""
        return wording.unchecked(self._found)

    @property
    def counts(self) -> dict[str, int]:
        """The full lengths of `violations`, `near`, `unexplained`, `undecided`, `mismatches`."""
        found = self._found
        return {
            "violations": sum(len(rows_with(limit, *VIOLATED)) for limit in found.limits),
            "near": sum(len(rows_with(limit, *NEAR)) for limit in found.limits),
            "unexplained": len(found.ending(Outcome.FAILED)),
            "undecided": len(found.ending(Outcome.UNDECIDED)),
        } | ({"mismatches": law_wording.count(found)} if found.law else {})

    @property
    def least_bounds(self) -> dict[str, tuple[float, float]]:
        """The least disturbance ranges that explain the log, and any parameter's that must grow."""
        return _floats(self._found.bounds.ranges)

    @property
    def residuals(self) -> dict[str, float | None]:
        """Each state's largest one-step miss, with exact sensors and mid-range disturbances."""
        return dict(
            zip(self._found.problem.states, plain(self._found.largest_residuals), strict=True)
        )

    @property
    def tolerance(self) -> list[float]:
        """How far each next state was allowed to be from the model's, in the states' order."""
        return self._found.tolerance

    @property
    def assumptions(self) -> list[str]:
        """What the verdict rests on."""
        return wording.assumptions(self._found)

    @property
    def advice(self) -> list[str]:
        """What to try. It is no part of the proof."""
        return wording.advice(self._found)

    @property
    def notes(self) -> list[str]:
        """How the file was read."""
        return list(self._found.recording.notes)

    @property
    def warnings(self) -> list[str]:
        """What the problem probably does not mean, and where it misfits the log or the plant."""
        return self._found.warnings

    def _records(self) -> list[dict[str, Any]]:
        problem = self._found.model.problem
        return [
            {"constraint": name, "margin": margin} | label_columns(problem, name)
            for name, margin in self.margins.items()
        ]

    def to_pandas(self) -> Any:
        """The margins as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each `constraint`, with its least `margin` in the log. `unit` and `about`
            follow if the problem has them.
        """
        return super().to_pandas()

    def plot(self) -> "Figure":
        """Each limit's margin and each state's residual against time, with what fails marked.

        A given law's mismatch, and the bounds on a state with no sensor, are drawn too.

        Returns
        -------
        matplotlib.figure.Figure
            `pyplot.show()` shows it, and its `savefig` writes it.
        """
        from certify.replaying import plots

        return plots.on_one_sheet(self._found)

    def to_dict(self) -> dict[str, Any]:
        """The findings as plain data.

        Returns
        -------
        dict
            The object that `certify replay --json` prints.
        """
        found, model = self._found, self._found.model
        declared = zip(model.disturbances.lo, model.disturbances.hi, strict=True)
        summary = {
            "verdict": self.verdict.value,
            "reason": self.reason,
            "samples": self.samples,
            "margins": self.margins,
            "input_margins": self._margins("input"),
            "rate_margins": self._margins("rate"),
            "hold_margins": self._margins("hold"),
            "counts": self.counts,
            "unchecked": self.unchecked,
            "residuals": self.residuals,
            "tolerance": self.tolerance,
            "declared_bounds": {
                name: [float(lo), float(hi)]
                for name, (lo, hi) in zip(model.disturbances.names, declared, strict=True)
            },
            "least_bounds": self.least_bounds,
            "least_bounds_with_exact_sensors": _floats(found.bounds.whole),
            "least_bounds_toml": as_toml(model, found.bounds),
            "beyond_any_bounds": found.recording.lines[found.bounds.beyond[:MOST_LISTED] + 1],
            "columns": found.recording.columns,
            "assumptions": self.assumptions,
            "advice": self.advice,
            "notes": self.notes,
            "warnings": self.warnings,
        }
        return dict(plain(summary)) | {name: getattr(self, name) for name in self.counts}

    def report(self, path: str | os.PathLike[str], *, pdf: bool = False) -> list[Path]:
        """Writes the report.

        Parameters
        ----------
        path
            The HTML file to write.
        pdf
            Whether to write a PDF beside it.

        Returns
        -------
        list of pathlib.Path
            The files that were written.
        """
        from certify.replaying import report
        from certify.reporting import render

        return render.write(report.document(self._found), path, pdf=pdf)

    def _repr_html_(self) -> str:
        from certify.replaying import report
        from certify.reporting import render

        return render.fragment(report.document(self._found))

    def __repr__(self) -> str:
        return f"<Replay {self.verdict}: {self.reason}>"

    def _margins(self, kind: str) -> dict[str, float | None]:
        return {limit.name: limit.least for limit in self._found.limits if limit.kind == kind}

    def _samples(self, outcomes: tuple[Outcome, ...]) -> list[dict[str, Any]]:
        recording, limits = self._found.recording, self._found.limits
        rows = [rows_with(limit, *outcomes)[:MOST_LISTED] for limit in limits]
        last = np.sort(np.concatenate([[-1], *rows]))[: MOST_LISTED + 1][-1]
        entries = []
        for limit, chosen in zip(limits, rows, strict=True):
            at = chosen[chosen <= last]
            columns = (recording.lines, recording.times, limit.slack, limit.outcomes)
            entries += [
                {
                    "constraint": limit.name,
                    "kind": limit.kind,
                    "line": line,
                    "time": time,
                    "margin": slack,
                    "certain": outcome == Outcome.FAILED,
                }
                for line, time, slack, outcome in zip(
                    *(_listed(c[at]) for c in columns), strict=True
                )
            ]
        return sorted(entries, key=lambda entry: entry["line"])[:MOST_LISTED]

    def _transitions(self, outcome: Outcome) -> list[dict[str, Any]]:
        found, recording = self._found, self._found.recording
        rows, states = found.ending(outcome)[:MOST_LISTED], found.problem.states
        columns = {
            "line": recording.lines[rows],
            "time": recording.times[rows],
            "from_line": recording.lines[rows - 1],
            "from_time": recording.times[rows - 1],
        }
        return [
            dict(zip(columns, place, strict=True), residuals=dict(zip(states, misses, strict=True)))
            for *place, misses in zip(
                *map(_listed, (*columns.values(), found.residuals[rows - 1])), strict=True
            )
        ]


def findings_of(result: Replay) -> Findings:
    """All that the replay worked out. It is for certify's own use, and no part of the API."""
    return result._found


def _floats(ranges: Ends) -> dict[str, tuple[float, float]]:
    return {name: (float(lo), float(hi)) for name, (lo, hi) in ranges.items()}


def _listed(values: Any) -> Any:
    """As `plain`, but quick for long arrays."""
    entries = values.astype(object)
    entries[~np.isfinite(values)] = None
    return entries.tolist()


@own_settings()
def replay(
    problem: ProblemLike,
    log: str | os.PathLike[str],
    *,
    columns: Mapping[str, str | int] | None = None,
    options: TableOptions | None = None,
    exact: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Replay:
    """Checks a recorded run against the problem's limits and its model.

    Parameters
    ----------
    problem
        A `Problem`, the path of a problem file, or an example's name.
    log
        The path of the log: delimited text, a workbook or a MATLAB file.
    columns
        The header, or the number from 1, of the column that holds a name; `t` is the time. A name
        that is left out is found by its header.
    options
        How to read the file, where that cannot be told from the file itself.
    exact
        Whether to allow nothing for the rounding of printed digits. The problem's `tolerance`
        still holds, and finding the default one may take a run of the planner.
    progress
        Called with a line of text at each stage.

    Returns
    -------
    Replay
        The verdict on these samples, with each violation and each unexplained transition.

    Raises
    ------
    BadInput
        If the problem or the log cannot be read, or the log has two readings that give different
        verdicts. The message then names both.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import certify
    >>> rows = "position,speed,u\\n-5,1,0.5\\n-3.75,1.5,1\\n-1.75,2.5,0\\n"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     log = pathlib.Path(folder, "log.csv")
    ...     _ = log.write_text(rows)
    ...     found = certify.replay("double_integrator", log)
    >>> found.verdict.value, [(v["constraint"], v["line"]) for v in found.violations]
    ('refuted', [('speed_limit', 4)])
    """
    loaded, file, options = load(problem), os.fspath(log), options or TableOptions()
    overrides = {name: str(choice) for name, choice in (columns or {}).items()}
    model, content = model_of(loaded), TableFile(Path(file))
    tolerances, model = Tolerances(model, progress or silent), logged_model(model)
    clock = time_name(model)

    def judge(choice: Choice) -> Findings:
        chosen = replace(options, **choice.options)
        table = content.read(chosen)
        picks = overrides | choice.picks(clock)
        recording = record(model, loaded.measured, table, picks, file, exact, chosen)
        del table
        if progress:
            progress(f"Checking {counted(len(recording.lines), 'row')}")
        return examine(loaded, file, recording, tolerances)

    return Replay(Readings(judge, content.place, clock).agreed(Choice()))
