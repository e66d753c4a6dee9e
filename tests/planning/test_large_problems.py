"""What keeps the design of a large problem quick, shown on small ones."""

import tomllib

import casadi
import numpy as np
import pytest
from pytest import approx

import certify
from certify.planning import nlp
from certify.planning.search_state import SearchState
from certify.planning.thresholds import Shortcut
from certify.problem.problem import load, model_of
from certify.symbolic.plant import Plant
from tests.benchmarks.chain import chain

TIMED = {
    "steps": 3,
    "dt": 0.1,
    "states": {"x": [0.9, 1.1], "y": [-0.1, 0.1]},
    "inputs": {"a": [-1, 1], "b": [-2, 2]},
    "ode": {"x": "y*a + sin(t*x)", "y": "a*b - x^3"},
}
KINKED = TIMED | {
    "cost": {"stage": "abs(x) + a^2*y^2", "terminal": "abs(y)"},
    "constraints": {"disc": "x^2 + y^2 <= 4"},
}


@pytest.mark.parametrize("tables", [TIMED, KINKED, KINKED | {"steps": 1}])
def test_derivatives_taken_by_step_are_those_of_the_whole_program(tables, monkeypatch):
    given = []
    monkeypatch.setattr(nlp, "Ipopt", lambda *arguments: given.extend(arguments))
    plant = Plant(model_of(load(certify.Problem.from_dict(tables))))
    nlp.Program(plant, plant.start)
    _, program, _, ours = given
    theirs = casadi.nlpsol("whole", "ipopt", program)
    random = np.random.default_rng(0)
    for name, own_name in (("jac_g", "nlp_jac_g"), ("hess_lag", "nlp_hess_l")):
        function = ours[name]
        point = [random.normal(size=function.numel_in(i)) for i in range(function.n_in())]
        expected = theirs.get_function(own_name).call(point)
        for found, wanted in zip(function.call(point), expected, strict=True):
            assert found.full() == approx(wanted.full(), rel=1e-9, abs=1e-12)


@pytest.fixture
def audit_chain(monkeypatch):
    """Gives a certified chain's cost, and the answers that the kernel gave on the way."""
    check, answers = SearchState.check, []

    def recording(*arguments):
        tried = check(*arguments)
        answers.append(tried.accepted)
        return tried

    def audit(**thresholds):
        answers.clear()
        for name, value in thresholds.items():
            monkeypatch.setattr(Shortcut, name, value)
        tables = tomllib.loads(chain(6, 30)) | {"tolerance": "rounding"}
        certificate = certify.audit(certify.Problem.from_dict(tables)).certificate
        assert certificate["verdict"] == "certified"
        return certificate["claims"]["cost"], list(answers)

    monkeypatch.setattr(SearchState, "check", recording)
    return audit


def test_a_generous_backoff_needs_one_tube_and_costs_little(audit_chain):
    cost, answers = audit_chain()
    quick_cost, quick_answers = audit_chain(LEAST_WORK=0)
    assert len(answers) > 1 and quick_answers == [True]
    assert quick_cost < 1.01 * cost


def test_a_dear_backoff_is_left_to_the_rounds_of_tightening(audit_chain):
    assert audit_chain() == audit_chain(LEAST_WORK=0, MOST_PRICE=1e-6)


def test_the_rounds_of_tightening_follow_a_backoff_that_was_too_small(audit_chain):
    cost, answers = audit_chain()
    found = audit_chain(LEAST_WORK=0, PADDING=0.5)
    assert found == (cost, [False] * Shortcut.ROUNDS + answers)
