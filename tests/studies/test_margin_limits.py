"""Limits against their closed forms, and the search that finds them."""

import json
from decimal import Decimal

import pytest
from margin_plants import command, drifting, scalar

import certify
from certify.studies.limit_search import Search
from certify.studies.limit_workers import in_processes
from certify.support.children import ChildDied
from certify.support.progress import silent

GROWN = 1 + 1.2 + 1.2**2 + 1.2**3


def within_two_percent(found, truth):
    return truth / 1.02 <= found <= truth


@pytest.mark.parametrize("method", ["feedback", "lipschitz"])
def test_every_limit_of_a_drifting_plant(method):
    found = certify.limits(drifting(constraints={"box": "abs(x) <= 1.05"}), method=method)
    assert within_two_percent(found.disturbance_scale, 0.95 / 0.4)
    assert within_two_percent(found.initial_scale, 6.5)
    assert within_two_percent(found.margins["box"], 0.55)
    assert found.delay_steps == 5
    for limit in found.details.values():
        checked = certify.check(limit.result.certificate)
        assert (checked.verdict, checked.problem.method) == ("certified", method)


@pytest.mark.parametrize(
    ("problem", "only", "truth"),
    [
        # Feedback undoes all but the last disturbance.
        (scalar(), "disturbance", 10),
        (scalar(), "margins", 0.9),
        # A weak input can only push against the drift.
        (scalar(inputs={"u": [-0.05, 0.05]}), "disturbance", (0.9 + 4 * 0.05) / 0.4),
        # An open-loop plan cannot even do that.
        (scalar("1.2*x + u + w", method="lipschitz"), "disturbance", (10 - 1.2**4) / GROWN),
        (drifting("x + w + p", parameters={"p": [-0.01, 0.01]}), "parameter", 12.5),
    ],
)
def test_limits_with_a_closed_form(problem, only, truth):
    (limit,) = certify.limits(problem, only=[only]).details.values()
    assert within_two_percent(limit.value, truth)
    assert limit.value < limit.failed_at <= 1.0101 * limit.value


def test_the_delay_limit_under_feedback():
    problem = scalar(constraints={"box": "abs(x) <= 0.45"}, cloud={"delay_steps": 7})
    found = certify.limits(problem, only=["delay"])
    assert (found.as_given.verdict, found.delay_steps) == ("inconclusive", 3)


def test_a_problem_that_fails_has_scales_below_one_about_the_exact_middles():
    problem = drifting(disturbances={"w": [-0.2, 0.4], "v": 0.3})
    found = certify.limits(problem)
    assert within_two_percent(found.disturbance_scale, 0.5 / 1.2)
    assert (found.initial_scale, found.delay_steps, found.margins) == (None, None, {"box": None})
    half = Decimal(repr(found.disturbance_scale)) * Decimal("0.3")
    scaled = problem.replace({"disturbances": {"w": [Decimal("0.1") + s * half for s in (-1, 1)]}})
    certificate = found.details["disturbance_scale"].result.certificate
    assert certify.check(certificate, problem=scaled).verdict == "certified"


def test_a_declared_margin_that_is_too_large_comes_down():
    problem = drifting(constraints={"box": {"require": "abs(x) <= 1", "margin": 30}})
    assert within_two_percent(certify.limits(problem, only="margin:box").margins["box"], 0.5)


def test_a_claimed_constant_does_not_end_the_search():
    problem = drifting(method="lipschitz", lipschitz={"omega": 0.11})
    assert within_two_percent(certify.limits(problem, only=["disturbance"]).disturbance_scale, 2.25)


def test_no_limit_up_to_the_cap():
    found = certify.limits(drifting("0.5*x + w", constraints=None), max_scale=50, max_delay=9)
    assert (found.disturbance_scale, found.initial_scale, found.delay_steps) == (50, 50, 9)
    assert all(limit.capped and limit.failed_at is None for limit in found.details.values())


def test_nothing_to_vary():
    problem = scalar("x + u - 2", states={"x": 0}, inputs={"u": [1, 3]}, disturbances=None)
    found = certify.limits(problem, only=["disturbance", "initial", "sensor", "delay"])
    assert [limit.value for limit in found.details.values()] == [None] * 4
    assert "idle" in found.details["delay_steps"].note


@pytest.mark.parametrize(
    "options",
    [{"only": ["dealy"]}, {"max_scale": 0.5}, {"max_scale": float("nan")}, {"max_delay": -1}],
)
def test_bad_options(options):
    with pytest.raises(certify.BadInput, match=next(iter(options))):
        certify.limits(drifting(), **options)


def test_the_command_saves_a_certificate_for_each_limit(tmp_path):
    problem = drifting(constraints={"../a": "x <= 1", "..\\a": "x >= -2"})
    done = command("limits", problem.save(tmp_path / "p.toml"), "--out", tmp_path / "o", "--json")
    found = json.loads(done.stdout)
    assert done.exit_code == 0 and type(found["delay_steps"]) is int
    assert len(found["certificates"]) == len(list((tmp_path / "o").iterdir())) == 5
    for name, margin in found["margins"].items():
        checked = certify.check(found["certificates"][f"margin:{name}"])
        assert checked.margins[name] >= margin > 0.49


def test_the_command_is_inconclusive_when_nothing_can_be_certified(tmp_path):
    path = drifting(states={"x": [2, 3]}).save(tmp_path / "p.toml")
    assert command("limits", path, "--out", tmp_path).exit_code == 3


@pytest.mark.parametrize("truth", [2e-5, 0.013, 0.5, 0.999, 1, 1.005, 7.77, 999])
def test_the_search_brackets_any_limit_with_few_failures(truth):
    search = Search(lambda value: value <= truth, Decimal(1000))
    search.among_reals(Decimal(1))
    assert search.best <= truth < search.failed_at <= search.best * Decimal("1.01")
    assert list(search.outcomes.values()).count(False) <= (10 if truth < 0.5 else 7)


def test_the_search_gets_past_a_gap():
    search = Search(lambda value: value <= 3 and not 1.99 < value < 2.03, Decimal(1000))
    search.among_reals(Decimal(1))
    assert 2.97 <= search.best <= 3
    search = Search(lambda value: value <= 11 and value != 4, Decimal(100))
    search.among_integers(Decimal(0))
    assert search.best == 11


def test_the_search_ends_at_zero():
    search = Search(lambda value: value == 0, Decimal(1000))
    search.among_reals(Decimal(1))
    assert (search.best, search.failed_at) == (0, Decimal("1e-6"))


def test_processes_find_the_same_limits(monkeypatch):
    monkeypatch.setattr("certify.studies.limits.WORTH_SHARING", -1)
    messages = []
    shared = certify.limits(drifting(), workers=2, progress=messages.append)
    assert "4 found" in messages[-1]
    assert shared.to_dict() == certify.limits(drifting()).to_dict()
    assert all(limit.result.verdict == "certified" for limit in shared.details.values())


def test_an_error_in_a_process_reaches_the_caller():
    assert sorted(in_processes(int, ["1", "2", "3"], 2, silent)) == [1, 2, 3]
    with pytest.raises(ValueError, match="two"):
        list(in_processes(int, ["1", "two"], 2, silent))


def test_limits_are_still_found_when_processes_die(monkeypatch):
    def dying(task, names, workers, progress):
        yield task(names[0])
        raise ChildDied

    monkeypatch.setattr("certify.studies.limits.WORTH_SHARING", -1)
    monkeypatch.setattr("certify.studies.limits.in_processes", dying)
    found = certify.limits(drifting(), only=["disturbance", "initial"], workers=2)
    assert within_two_percent(found.disturbance_scale, 2.25)
    assert within_two_percent(found.initial_scale, 6)
