"""What CasADi, IPOPT, Clarabel and HiGHS would do to a result if they were left to themselves."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from fractions import Fraction

import casadi
import numpy as np
import pytest
import sympy
from scipy.optimize import linprog
from stock import final, scalar

import certify
from certify.planning import ipopt
from certify.symbolic import casadi_graph
from certify.symbolic.interrupts import interruptible
from certify.symbolic.polytopes import Halfspaces

TASK = scalar("0.5*x + sin(u) + w", constraints={"c": final("x >= 0.2")}, hold={"x": [0, 1]})


class CtrlC(casadi.Callback):
    """Presses Ctrl-C during IPOPT's first iteration, and loses the exception as CasADi does."""

    def __init__(self):
        super().__init__()
        self.construct("ctrl_c", {})

    def get_n_in(self):
        return casadi.nlpsol_n_out()

    def get_sparsity_in(self, _):
        return casadi.Sparsity(0, 0)

    def eval(self, _):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return [1]


@pytest.fixture(autouse=True)
def _usual_handler():
    """A test run that was started in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@pytest.mark.parametrize("solver", ["plan", "equilibrium"])
def test_ctrl_c_inside_ipopt_ends_an_audit(monkeypatch, solver):
    make, keyboard = casadi.nlpsol, CtrlC()

    def nlpsol(name, plugin, program, options):
        more = {"iteration_callback": keyboard} if name == solver else {}
        return make(name, plugin, program, options | more)

    monkeypatch.setattr(casadi, "nlpsol", nlpsol)
    with pytest.raises(KeyboardInterrupt):
        certify.audit(TASK)


@pytest.mark.parametrize("action", [certify.Controller, certify.falsify])
def test_ctrl_c_that_casadi_discards_in_an_operation_is_raised_all_the_same(monkeypatch, action):
    design, rule = certify.audit(TASK), casadi_graph.rule

    def deaf(*arguments):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return rule(*arguments)

    monkeypatch.setattr(casadi_graph, "rule", deaf)
    with pytest.raises(KeyboardInterrupt):
        action(design)


def test_a_programs_own_handler_of_ctrl_c_is_obeyed():
    calls = []
    signal.signal(signal.SIGINT, lambda number, _: calls.append(number))
    with interruptible():
        signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert calls == [signal.SIGINT]


def test_planning_works_outside_the_main_thread():
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(certify.audit, TASK).result().verdict == "certified"


def test_an_option_that_ipopt_refuses_is_an_error_and_no_verdict(monkeypatch):
    monkeypatch.setitem(ipopt.OPTIONS["ipopt"], "linear_solver", "none of its own")
    with pytest.raises(RuntimeError):
        certify.audit(TASK)


def test_option_files_in_the_working_folder_are_ignored(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    files = {
        "ipopt.opt": "print_level 5\nmax_iter 0\noutput_file notes.txt\n",
        "HiGHS.set": "output_flag = true\nlog_file = notes.txt\n",
        "notes.txt": "kept",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert certify.run(TASK).verdict == "certified"
    assert capfd.readouterr().out == ""
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_clarabels_limit_is_counted_from_the_start_of_each_solve():
    mpc = certify.Controller("double_integrator")._chooser.fusion.mpc
    tail, state, seconds = mpc.horizon.program._tails[0], np.array([-5.0, -2.0]), 1000
    real, clock = tail.solver, {"reads": 0.0}

    class Aged:
        """The real solver, with a clock that each solve leaves a long way further on."""

        update = staticmethod(real.update)

        def solve(self):
            found = real.solve()
            in_time = clock["reads"] < tail.settings.time_limit
            clock["reads"] += 0.4 * seconds
            status = found.status if in_time else None
            return type(
                "Solution", (), {"x": found.x, "status": status, "solve_time": clock["reads"]}
            )

    tail.solver = Aged()
    assert all(mpc.solve(0, state, None, seconds) is not None for _ in range(10))
    assert tail.settings.time_limit <= clock["reads"] + seconds


@pytest.mark.parametrize(
    ("rows", "limits", "empty"),
    [
        ([[1e15], [-1]], [1, 1], False),
        ([[1], [-1], [1]], [1, -2, 1e8], True),
        ([[1e-12], [-1]], [1e-12, -2], True),
        ([[1], [-1]], [1, -1.0000000001], True),
        ([[1], [-1]], [1e25, -1e25], False),
        ([[1], [-1]], [np.inf, -2], False),
        ([[1], [-1]], [-np.inf, 2], True),
        ([[0]], [-1e-300], True),
        ([[1, 1e-12], [-1, 0]], [0, -1], False),
        ([[1, 1], [-1, 0], [0, -1]], [0.3, -0.1, -0.2], False),
    ],
)
def test_a_set_is_empty_whatever_the_sizes_of_its_numbers(rows, limits, empty):
    assert Halfspaces.of(rows, limits).is_empty() == empty


def test_a_support_is_exact_and_may_have_roots_in_it():
    assert Halfspaces.of([[1e15], [-1]], [1, 1]).support([1]) == Fraction(1, 10**15)
    root = Halfspaces(((1,), (-1,)), (sympy.sqrt(2), -sympy.sqrt(2)))
    assert float(root.support([0.5])) == pytest.approx(0.5**0.5)


def test_supports_agree_with_scipy_where_the_numbers_are_small_integers():
    random, kinds = np.random.default_rng(0), set()
    for _ in range(300):
        rows = random.integers(-2, 3, random.integers(1, (9, 5)))
        limits, direction = (random.integers(-2, 4, size) for size in rows.shape)
        feasible, best = (
            linprog(-c, rows, limits, bounds=(None, None)) for c in (0 * direction, direction)
        )
        expected = np.inf if feasible.success else -np.inf
        expected = -best.fun if best.success else expected
        found = Halfspaces.of(rows, limits).support(direction.tolist())
        assert float(found) == pytest.approx(expected, abs=1e-9)
        kinds.add(expected if np.isinf(expected) else 0)
    assert kinds == {-np.inf, 0, np.inf}
