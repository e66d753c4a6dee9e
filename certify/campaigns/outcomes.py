"""What a campaign found: each run's outcome, the worst runs, and the verdict that follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, isclose
from typing import Any

import numpy as np

from certify.campaigns.settings import Key, Settings, count
from certify.campaigns.store import DESIGN, Store, unpack
from certify.problem.problem import notes_of, stored_form
from certify.problem.reader import RANGE_TABLES
from certify.results.checking import check
from certify.results.issuing import with_notes
from certify.results.result import Result
from certify.support.json_values import plain
from certify.support.labels import about_of, unit_of
from proofs_checks.shapes import Json
from proofs_checks.verdict import BadInput, Verdict

SHOWN_FAILURES, SHOWN_CONSTRAINTS = 5, 12
QUANTILES = {"min": 0, "p05": 0.05, "median": 0.5, "p95": 0.95, "max": 1}
IN_A_NAMES_UNIT = (
    *RANGE_TABLES,
    "definitions",
    "sensors",
    "rates",
    "tolerance",
    "hold",
    "previous",
)


@dataclass(frozen=True, slots=True)
class Outcome:
    """One run. Only a certified one has a cost and margins."""

    key: Key
    verdict: Verdict
    reason: str = ""
    cost: float | None = None
    margins: Mapping[str, float] = field(default_factory=dict)
    evidence: Key | None = None  # where its certificate is stored, if it has one


class Outcomes:
    """Every run's outcome. The report and the command read this, and users read `Campaign`."""

    def __init__(
        self,
        settings: Settings,
        store: Store,
        failures: Mapping[Key, str],
        stopped: str,
        resumed: int,
    ) -> None:
        self.settings, self._store = settings, store
        self._stopped = stopped  # why the campaign ended early, if it did
        self.resumed = resumed  # how many runs were already stored when it began
        stored = store.summaries()
        self.by_run = {
            (case, run): _outcome((case, run), stored, failures)
            for case in range(len(settings.cases))
            for run in range(settings.runs)
        }
        for key in _worst_of(list(self.by_run.values())):
            self.by_run[key] = self._rechecked(self.by_run[key])

    def _rechecked(self, outcome: Outcome) -> Outcome:
        """The figures that a reader will rely on are proved again, here, from the certificate."""
        if outcome.evidence is None:
            return outcome
        result = self.result(outcome.key[1], case=outcome.key[0])
        margins = result.margins
        agrees = margins.keys() == outcome.margins.keys() and all(
            isclose(margins[name], stated, rel_tol=1e-6, abs_tol=1e-9)
            for name, stated in outcome.margins.items()
        )
        if result.verdict == outcome.verdict and agrees:
            return outcome
        reason = f"its stored result differs from a fresh check ({result.verdict}: {result.reason})"
        return replace(outcome, verdict=Verdict.INCONCLUSIVE, reason=reason, cost=None, margins={})

    @property
    def runs(self) -> int:
        return len(self.by_run)

    @property
    def certified(self) -> int:
        return self._count(Verdict.CERTIFIED)

    def _count(self, verdict: Verdict) -> int:
        return sum(outcome.verdict == verdict for outcome in self.by_run.values())

    @property
    def verdict(self) -> Verdict:
        if self.certified == self.runs:
            return Verdict.CERTIFIED
        return Verdict.REFUTED if self._count(Verdict.REFUTED) else Verdict.INCONCLUSIVE

    @property
    def reason(self) -> str:
        tally = f"the checker certified {self.certified:,} of {self.runs:,} runs"
        if self.verdict == Verdict.CERTIFIED:
            return tally
        if self._stopped:
            tally += f", then the campaign stopped, since {self._stopped} (run it again to resume)"
        first = next(o for o in self.by_run.values() if o.verdict == self.verdict)
        return f"{tally}; {self.name_of(first.key)} is {first.verdict}: {first.reason}"

    def name_of(self, key: Key) -> str:
        label = self.settings.cases[key[0]].label
        return f"run {key[1]}" + (f" with {label}" if label else "")

    @cached_property
    def warnings(self) -> list[str]:
        return self.settings.warnings

    @property
    def margins(self) -> dict[str, float]:
        return _least(list(self.by_run.values()))

    @cached_property
    def tightest(self) -> list[str]:
        """The constraints, least margin first."""
        least = self.margins
        return sorted(least, key=least.__getitem__)

    @property
    def problem(self) -> Json:
        """The first case's, whose units and words stand for all."""
        return stored_form(self.settings.cases[0].problem)

    def unit(self, name: str) -> str:
        return unit_of(self.problem, name)

    def swept_unit(self, key: str) -> str:
        """The unit of a swept name or dotted key, where its values are in that of a name."""
        table, _, name = key.partition(".")
        if table == "constraints":
            return self.unit(name.removesuffix(".margin")) if name.endswith(".margin") else ""
        if not name:
            return (
                self.unit("t" if key == "dt" else key) if key not in ("steps", "substeps") else ""
            )
        return self.unit(name) if table in IN_A_NAMES_UNIT else ""

    @property
    def column_units(self) -> dict[str, str]:
        """By the headers of `table`."""
        units = {f"sweep {key}": self.swept_unit(key) for key in self.settings.cases[0].values}
        units |= {f"margin {name}": self.unit(name) for name in self.margins}
        return {header: unit for header, unit in units.items() if unit}

    @property
    def column_abouts(self) -> dict[str, str]:
        abouts = {f"margin {name}": about_of(self.problem, name) for name in self.margins}
        return {header: about for header, about in abouts.items() if about}

    def result(self, run: int, *, case: int = 0) -> Result:
        case = count(case, 0, len(self.settings.cases) - 1, "case")
        outcome = self.by_run[case, count(run, 0, self.settings.runs - 1, "run")]
        design = self._store.evidence((case, DESIGN))
        own = outcome.evidence and self._store.evidence(outcome.evidence)
        if design is None or own is None:
            raise BadInput(f"it has no certificate: {outcome.reason}", self.name_of(outcome.key))
        problem = self.settings.cases[case].problem
        return with_notes(check(unpack(design) | unpack(own), problem=problem), notes_of(problem))

    @cached_property
    def worst(self) -> dict[Key, list[str]]:
        return _worst_of(list(self.by_run.values()))

    @cached_property
    def _by_case(self) -> list[list[Outcome]]:
        runs, cases = range(self.settings.runs), range(len(self.settings.cases))
        return [[self.by_run[case, run] for run in runs] for case in cases]

    def certificate_name(self, key: Key) -> str | None:
        """Where `save` puts a worst run's certificate, within its folder."""
        return self.by_run[key].evidence and f"worst/case-{key[0]}-run-{key[1]}.json"

    def summary(self) -> dict[str, Any]:
        settings = self.settings
        cases = [
            {"values": case.values} | _statistics(outcomes)
            for case, outcomes in zip(settings.cases, self._by_case, strict=True)
        ]
        worst = [
            {"case": key[0], "run": key[1], "seed": settings.seed_of(key[1]), "why": why}
            | {name: getattr(self.by_run[key], name) for name in ("reason", "cost", "margins")}
            | {"verdict": self.by_run[key].verdict.value}
            for key, why in self.worst.items()
        ]
        found = {"verdict": self.verdict.value, "reason": self.reason, "warnings": self.warnings}
        totals = _statistics(list(self.by_run.values()))
        return dict(plain(found | totals | {"cases": cases, "worst": worst}))

    def table(self) -> tuple[list[str], list[list[Any]]]:
        settings, constraints = self.settings, list(self.margins)
        headers = ["case", "run", "seed", *(f"sweep {name}" for name in settings.cases[0].values)]
        headers += ["verdict", "cost", *(f"margin {name}" for name in constraints), "reason"]
        rows = []
        for (case, run), o in self.by_run.items():
            swept = map(_number, settings.cases[case].values.values())
            found = (o.verdict.value, o.cost, *map(o.margins.get, constraints), o.reason)
            rows.append([case, run, settings.seed_of(run), *swept, *found])
        return headers, rows


def _outcome(key: Key, stored: Mapping[Key, Json], failures: Mapping[Key, str]) -> Outcome:
    design = key[0], DESIGN
    if key in stored:
        run = stored[key]
        return Outcome(
            key, Verdict(run["verdict"]), run["reason"], run["cost"], run["margins"], key
        )
    if design in stored and not stored[design]["usable"]:  # as from `run`: no input was applied
        refuted = stored[design]["verdict"] == Verdict.REFUTED
        verdict = Verdict.REFUTED if refuted else Verdict.INCONCLUSIVE
        return Outcome(key, verdict, stored[design]["reason"], evidence=design)
    cause = failures.get(key) or failures.get(design) or "it has not been made"
    return Outcome(key, Verdict.INCONCLUSIVE, cause)


def _least(outcomes: Sequence[Outcome]) -> dict[str, float]:
    least: dict[str, float] = {}
    for outcome in outcomes:
        for name, margin in outcome.margins.items():
            least[name] = min(least.get(name, inf), margin)
    return least


def _worst_of(outcomes: Sequence[Outcome]) -> dict[Key, list[str]]:
    """The runs worth a look, each with why. A tie goes to the earlier run."""
    worst: dict[Key, list[str]] = {}
    for verdict in (Verdict.REFUTED, Verdict.INCONCLUSIVE):
        # The runs of a case that has no design share one certificate.
        distinct: dict[Key | None, Key] = {}
        for outcome in outcomes:
            if outcome.verdict == verdict and len(distinct) < SHOWN_FAILURES:
                distinct.setdefault(outcome.evidence, outcome.key)
        worst |= {key: [verdict.value] for key in distinct.values()}
    least = _least(outcomes)
    for name in sorted(least, key=least.__getitem__)[:SHOWN_CONSTRAINTS]:
        key = next(o.key for o in outcomes if o.margins.get(name) == least[name])
        worst.setdefault(key, []).append(f"least margin of {name}")
    if costs := {o.key: o.cost for o in outcomes if o.cost is not None}:
        worst.setdefault(max(costs, key=costs.__getitem__), []).append("highest cost")
    return worst


def _statistics(outcomes: Sequence[Outcome]) -> Json:
    least = _least(outcomes)
    counts = {verdict.value: sum(o.verdict == verdict for o in outcomes) for verdict in Verdict}
    spreads = {name: _spread([o.margins.get(name) for o in outcomes]) for name in least}
    figures = {"margins": least, "margin_quantiles": spreads}
    cost = {"cost_quantiles": _spread([outcome.cost for outcome in outcomes])}
    return {"runs": len(outcomes)} | counts | figures | cost


def _spread(values: Sequence[float | None]) -> dict[str, float] | None:
    known = [value for value in values if value is not None and abs(value) < inf]
    if not known:
        return None
    return dict(zip(QUANTILES, np.quantile(known, list(QUANTILES.values())).tolist(), strict=True))


def _number(text: str) -> float | str:
    try:
        return float(text) if abs(float(text)) < inf else text
    except ValueError:
        return text
