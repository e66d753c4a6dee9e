"""The kernel's rules for logs: enclosures against mpmath, and proposals that lie."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest

import certify
from proofs_checks.bulk import Bulk
from proofs_checks.logs import Log, Outcome, judge_transitions

POWERS = [Fraction(p) for p in ("2", "3", "7", "-1", "-2", "1/2", "-1/2", "3/2", "1/3")]
FUNCTIONS = ["sin", "cos", "tan", "asin", "acos", "atan", "tanh", "exp", "log", *POWERS]


def truth(function, x):
    x = mpmath.mpf(float(x))
    if isinstance(function, str):
        return getattr(mpmath, function)(x)
    return x ** (mpmath.mpf(function.numerator) / function.denominator)


@pytest.mark.parametrize("width", [0, 1e-15, 1e-4, 0.5, 9])
@pytest.mark.parametrize("function", FUNCTIONS, ids=str)
def test_bulk_functions_hold_the_true_values(function, width):
    random = np.random.default_rng(0)
    lo = random.normal(size=60) * 10.0 ** random.uniform(-4, 2, 60)
    lo = np.append(lo, [0, 1, -1, 0.999, np.pi / 2, 1e-200, 600])
    hi = lo + width * np.abs(lo).clip(max=1)
    with np.errstate(all="ignore"), mpmath.workprec(200):
        found = Bulk(lo, hi).apply(function)
        defined = np.flatnonzero(found.lo <= found.hi)
        assert len(defined) >= 10
        for i in defined:
            for x in np.linspace(lo[i], hi[i], 7).clip(lo[i], hi[i]):
                assert float(found.lo[i]) <= truth(function, x) <= float(found.hi[i])
        if not width:
            assert np.quantile(((found.hi - found.lo) / (1 + abs(found.lo)))[defined], 0.9) < 2e-11


@pytest.mark.parametrize(
    ("function", "lo", "hi"),
    [("log", 0, 1), ("asin", 0, 1.01), ("tan", 1, 2), (Fraction(-1), -1, 1), (POWERS[5], -1, 1)],
)
def test_bulk_functions_are_undefined_past_their_domain(function, lo, hi):
    with np.errstate(all="ignore"):
        found = Bulk.between([lo], [hi]).apply(function)
    assert not (found.lo <= found.hi).any()


def test_bulk_sums_and_products_round_outward_down_to_underflow():
    random = np.random.default_rng(0)
    a, b = random.normal(size=(2, 2000)) * 10.0 ** random.integers(-322, 150, (2, 2000))
    for operation in (lambda x, y: x + y, lambda x, y: x * y):
        found = operation(Bulk.point(a), Bulk.point(b))
        for x, y, lo, hi in zip(a, b, found.lo, found.hi, strict=True):
            assert Fraction(lo) <= operation(Fraction(x), Fraction(y)) <= Fraction(hi)


@pytest.mark.parametrize("halvings", [0, 5])
def test_no_proposal_passes_a_fault_or_fails_a_true_transition(halvings):
    model = certify.Problem.from_dict(
        {
            "steps": 1,
            "states": {"x": 0, "y": 0},
            "disturbances": {"w": [-1, 1]},
            "next": {"x": "sin(w)", "y": "w^2"},
        }
    )._model
    random = np.random.default_rng(0)
    w = np.append(random.uniform(-1, 1, 100), random.uniform(1.01, 1.5, 100))
    values = np.zeros((201, model.clock.stop))
    values[1:, 0], values[1:, 1], values[:, 2] = np.sin(w), w**2, np.nan
    log = Log(model, values, np.zeros(values.shape), np.arange(201.0))

    def liar(question):
        """Offers the true disturbance where it is not allowed, and any direction at all."""
        points, cause = question.box.lo.copy(), np.arcsin(question.target[:, 0])
        points[:, 2] = np.where(cause > 1, cause, np.nan)
        scale = random.choice([0, 1, 1e300, np.inf, np.nan], question.target.shape)
        return points, random.normal(size=scale.shape) * scale, random.integers(0, 3, len(points))

    outcomes, _ = judge_transitions(log, np.arange(200), 1, liar, halvings)
    assert (outcomes[:100] == Outcome.UNDECIDED).all()
    assert (outcomes[100:] == Outcome.FAILED).all()


@pytest.mark.parametrize("share", [0.1, 0.6, 0.9])
def test_halving_never_loses_the_piece_that_explains(share):
    model = certify.Problem.from_dict(
        {"steps": 1, "states": {"x": 0}, "disturbances": {"w": [0, 1]}, "next": {"x": "w"}}
    )._model
    values = np.zeros((2, model.clock.stop))
    values[1, 0], values[:, 1] = share, np.nan
    log = Log(model, values, np.zeros(values.shape), np.arange(2.0))

    def idle(question):
        count = len(question.target)
        return question.box.lo, np.zeros((count, 1)), np.ones(count, dtype=int)

    assert judge_transitions(log, np.arange(1), 1, idle, 8)[0][0] == Outcome.UNDECIDED


@pytest.mark.parametrize("name", ["pendulum", "reactor", "tanks", "vehicle"])
def test_no_direction_or_split_refutes_a_run_at_the_edge_of_its_ranges(replay, simulate, name):
    problem = certify.load(name)
    problem = problem.replace({"constraints": None, "sensors": {problem.states[0]: 1e-3}})
    columns, _ = simulate(problem, 12, vertex=True, jitter=0.2)
    log, random = replay(problem, columns)._found.recording.log, np.random.default_rng(0)

    def blind(question):
        count, width = question.box.lo.shape
        points, directions = (
            np.full((count, width), np.nan),
            random.normal(size=question.reach.lo.shape),
        )
        return points, directions, random.choice([0, *log.model.w], count)

    for rows in (np.arange(12), np.arange(1), np.arange(2)):
        assert (judge_transitions(log, rows, 1, blind, 7)[0] != Outcome.FAILED).all()
