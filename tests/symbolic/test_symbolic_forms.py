import numpy as np
import pytest
import sympy
from pytest import approx

from certify.symbolic import closed_forms as cf
from certify.symbolic.polytopes import Halfspaces, ball_support
from proofs_checks.norms import Norm

rates = pytest.mark.parametrize(("unit_rate", "rate"), [(False, cf.rho), (True, 1)])


def vanishes(expression):
    return sympy.simplify(sympy.expand(expression)) == 0


@rates
def test_delta_equals_its_recursion_by_induction(unit_rate, rate):
    delta = cf.closed_forms(unit_rate).delta
    assert vanishes(delta.subs(cf.k, 0) - cf.delta_0)
    assert vanishes(delta.subs(cf.k, cf.k + 1) - (rate * delta + cf.omega))
    assert not vanishes(delta.subs(cf.k, cf.k + 1) - rate * delta)


@rates
def test_cloud_eta_equals_its_recursion_by_induction(unit_rate, rate):
    """With one more step to go, the error costs L_phi now and has grown by the next step."""
    eta = cf.closed_forms(unit_rate).eta_cloud
    grown = eta.subs(cf.epsilon, rate * cf.epsilon + cf.omega)
    assert vanishes(eta.subs(cf.n, 0) - cf.L_psi * cf.epsilon)
    assert vanishes(eta.subs(cf.n, cf.n + 1) - (cf.L_phi * cf.epsilon + grown))


@rates
def test_xi_equals_its_recursion_by_induction(unit_rate, rate):
    """Each old term grows by rho, and the new one is that step's push."""
    xi = cf.closed_forms(unit_rate).xi
    term, push = xi.function, cf.L_f * cf.alpha(cf.k) + cf.M_f * cf.beta(cf.k) + cf.omega
    assert xi.limits == ((cf.j, 0, cf.k - 1),) and xi.subs(cf.k, 0).doit() == 0
    assert vanishes(term.subs(cf.k, cf.k + 1) - rate * term)
    assert vanishes(term.subs(cf.k, cf.k + 1).subs(cf.j, cf.k) - push)


@rates
def test_local_eta_equals_its_recursion_by_induction(unit_rate, rate):
    """One more step adds (L_phi - L_psi) xi_n + L_psi xi_n+1, which is compared term by term."""
    forms = cf.closed_forms(unit_rate)
    term, xi = forms.eta_local.function, forms.xi.function.subs(cf.k, cf.n)
    longer, next_xi = term.subs(cf.n, cf.n + 1), xi.subs(cf.n, cf.n + 1)
    assert forms.eta_local.subs(cf.n, 0).doit() == 0
    assert vanishes(longer - term - (cf.L_phi - cf.L_psi) * xi - cf.L_psi * next_xi)
    assert vanishes((longer - cf.L_psi * next_xi).subs(cf.j, cf.n))


def interval(low, high):
    return Halfspaces.of([[1], [-1]], [high, -low])


def test_pontryagin_difference_of_intervals():
    assert interval(2, 4).minus(interval(-0.1, 0.3).support) == interval(2.1, 3.7)


def test_half_spaces_flat_sets_and_redundant_rows():
    flat = Halfspaces.of([[1, 0], [-1, 0], [0, 1], [0, -1]], [0.5, 0.5, 0, 0])
    half = Halfspaces.of([[1, 1], [2, 2]], [3, 10])
    assert half.minus(flat.support) == Halfspaces.of([[1, 1], [2, 2]], [2.5, 9])
    assert not flat.minus(flat.support).is_empty()
    assert flat.minus(half.support).is_empty()
    assert interval(0, 1).minus(interval(-0.6, 0.6).support).is_empty()


@pytest.mark.parametrize(("order", "expected"), [("1", 3), ("2", 13**0.5), ("inf", 5)])
def test_support_is_the_dual_norm(order, expected):
    assert float(ball_support(Norm(order, (1, 2)))([3, -4])) == approx(expected)


def test_round_trip_through_the_polytope_package():
    region = Halfspaces.of([[2, 0], [-1, 0], [0, 3], [0, -1]], [4, 1, 3, 1])
    polytope = region.to_polytope()
    assert np.array([1.9, 0.9]) in polytope and np.array([2.1, 0]) not in polytope
    assert Halfspaces.of(polytope.A, polytope.b) == region
