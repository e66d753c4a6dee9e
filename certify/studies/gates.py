"""A pipeline's demands, as named checks that pass or fail. None changes what the checker proved."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Literal

from certify.problem.problem import Problem, model_of
from certify.problem.values import decimal
from certify.results.result import Result, finding_of
from certify.studies.comparison import Change, Comparison, labels_in, units_in
from certify.support.labels import about_of, unit_of
from certify.support.quantities import DIGITS, MOST_DIGITS, amount, digits_apart
from proofs_checks.parser import exact, suggestion
from proofs_checks.verdict import BadInput, Verdict

if TYPE_CHECKING:  # comparing certificates loads no solver
    from certify.design.margins import Margin

# A law and our controller stand side by side, and neither came first.
BESIDE = {"shrank": "less", "grew": "more", "lost": "only ours", "gained": "only yours"}
EXACT_DIGITS = 15  # a decimal that a user wrote with no more comes back from a float unchanged
MOST_DIGITS_OF_A_MOVE = 9  # a smaller one is noise


@dataclass(frozen=True)
class Check:
    name: str
    outcome: Literal["passed", "failed", "skipped"]
    message: str
    unit: str = ""
    about: str = ""


@dataclass(frozen=True)
class Gate:
    """The outcome of a command. A demand that is not met is unproved, never refuted."""

    verdict: Verdict
    reason: str
    certificates: list[Check]
    constraints: list[Check]


def required_margins(problem: Problem, given: Iterable[str], place: str) -> dict[str, Fraction]:
    """From `VALUE`, for every constraint, and `NAME=VALUE`, which overrides it."""
    names = model_of(problem).constraints
    found: dict[str | None, Fraction] = {}
    for entry in given:
        name, sign, number = entry.rpartition("=")
        name = name if name in names else name.strip()  # a name may itself end in a space
        key = name if sign else None
        if key is not None and key not in names:
            raise BadInput(f"{key[:40]!r} is not a constraint{suggestion(key, names)}", place)
        if not names:
            raise BadInput("the problem has no constraint", place)
        if key in found:
            raise BadInput(f"{repr(key[:40]) if key else 'a plain value'} is given twice", place)
        found[key] = exact(decimal(number.strip(), place))
        if found[key] < 0:
            raise BadInput("a margin cannot be negative", place)
    return {n: found[n if n in found else None] for n in names if n in found or None in found}


def audit_gate(
    result: Result, margins: Sequence["Margin"], required: Mapping[str, Fraction]
) -> Gate:
    """The fused controller's proved margins against the required ones, in exact arithmetic."""
    rows = finding_of(result).model.rows
    declared = {row.name: row.margin for row in rows if row.kind == "constraint"}
    problem, checks = result.certificate["problem"], []
    for margin in margins:
        name, unit = margin.name, unit_of(problem, margin.name)
        check = _margin_check(margin, declared[name], required.get(name), unit)
        checks.append(replace(check, unit=unit, about=about_of(problem, name)))
    certificate = [_certificate_check("certificate", result)]
    missed = [f"{check.name!r}: {check.message}" for check in checks if check.outcome == "failed"]
    if result.verdict == Verdict.CERTIFIED and missed:
        reason = f"the design is safe, but misses a required margin ({'; '.join(missed)})"
        return Gate(Verdict.INCONCLUSIVE, reason, certificate, checks)
    return Gate(result.verdict, result.reason, certificate, checks)


def _margin_check(
    margin: "Margin", declared: Fraction, required: Fraction | None, unit: str
) -> Check:
    name = margin.name
    if margin.proved is None:
        if margin.bound is not None and margin.bound < margin.declared:
            short = amount(margin.declared - margin.bound, 1, unit)
            return Check(name, "failed", f"short by {short} at step {margin.step}")
        return Check(name, "skipped", "not proved, since the design is not certified")
    # A float just under a declared 0.1 stands for it: the checker proved the exact decimal.
    proved = max(Fraction(min(margin.proved, 1e300)), declared)
    passes, digits = proved >= (required or 0), DIGITS
    if passes:  # rounded down, it must not seem to miss what it meets
        digits = _digits_to_reach(float(proved), float(max(required or 0, declared)))
    message = f"{amount(float(proved), -1, unit, digits)} is proved"
    if required is not None:
        message += f", and {amount(float(required), 0, unit, EXACT_DIGITS)} is required"
    return Check(name, "passed" if passes else "failed", message)


def _digits_to_reach(proved: float, least: float) -> int:
    counts = range(DIGITS, MOST_DIGITS)
    return next((n for n in counts if float(amount(proved, -1, digits=n)) >= least), MOST_DIGITS)


def comparison_gate(comparison: Comparison, fail_on_shrink: bool, is_of_law: bool = False) -> Gate:
    """An old design that honestly failed is a baseline like any other; a rejected one is not.

    Where it `is_of_law`, the old one is our controller and the new one is the problem's own.
    """
    old, new = comparison.old, comparison.new
    certificates = [
        Check("old certificate", "failed" if finding_of(old).rejected else "passed", _stated(old)),
        _certificate_check("new certificate", new),
    ]
    checks = [
        Check(
            change.name,
            "failed" if change.worse and fail_on_shrink else "passed",
            (_beside if is_of_law else _after)(change, units_in(comparison, change.name)),
            *labels_in(comparison, change.name),
        )
        for change in comparison.changes
    ]
    worse = ", ".join(map(repr, comparison.shrank))
    if finding_of(old).rejected:
        verdict, reason = old.verdict, f"old: {old.reason}"
    elif new.verdict != Verdict.CERTIFIED:
        verdict, reason = new.verdict, f"{'your law' if is_of_law else 'new'}: {new.reason}"
    else:
        verdict = Verdict.INCONCLUSIVE if worse and fail_on_shrink else Verdict.CERTIFIED
        beyond = f" by more than {100 * comparison.tolerance:g}%" if comparison.tolerance else ""
        reason = "the new certificate holds, " + (
            f"but these margins shrank{beyond} or were lost: {worse}"
            if worse
            else f"and no margin shrank{beyond}"
        )
        if is_of_law:
            less = f"less margin than ours{beyond}"
            reason = f"your law is safe, with {f'{less} on {worse}' if worse else f'no {less}'}"
    return Gate(verdict, reason, certificates, checks)


def _certificate_check(name: str, result: Result) -> Check:
    outcome: Literal["passed", "failed"] = (
        "passed" if result.verdict == Verdict.CERTIFIED else "failed"
    )
    return Check(name, outcome, _stated(result))


def _stated(result: Result) -> str:
    return f"{result.verdict}: {result.reason}"


def _after(change: Change, units: tuple[str, str]) -> str:
    fused = " to ".join(_sides(change, change.old, change.new, units))
    cloud = " to ".join(_sides(change, change.old_cloud, change.new_cloud, units))
    return f"{change.status}: fused {fused}, cloud plan {cloud}"


def _beside(change: Change, units: tuple[str, str]) -> str:
    ours, yours = _sides(change, change.old, change.new, units)
    return f"{BESIDE.get(change.status, change.status)}: ours {ours}, yours {yours}"


def _sides(
    change: Change, old: float | None, new: float | None, units: tuple[str, str]
) -> list[str]:
    """With enough digits to show a move that counts."""
    digits = DIGITS
    if change.status != "same" and old is not None and new is not None:
        digits = min(digits_apart(old, new), MOST_DIGITS_OF_A_MOVE)
    return [
        "none" if value is None else amount(value, -1, unit, digits)
        for value, unit in zip((old, new), units, strict=True)
    ]
