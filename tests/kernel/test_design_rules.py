"""Each rule for a design, on plants whose true limit is known: just inside, and just outside."""

from math import inf

import pytest
from kernel_cases import METHODS, audit, certified, design, draft, problem, ranges, tight, unproved

from proofs_checks.check import examine

either_method = pytest.mark.parametrize("method", METHODS)
ALONE = {"inputs": {}, "disturbances": {}}
COUNTING = ALONE | {"steps": 3, "states": {"x": 0}, "next": {"x": "x + 1"}}

# The constraint, the least bound for which it holds under zero input, and the problem's tables.
LIMITS = {
    "above": ("x <= {}", 1.1, {}),
    "below": ("x >= -{}", 1.1, {}),
    "each link of a chain": ("-9 <= x <= {}", 1.1, {}),
    "the lower branch of abs": ("abs(x - 1) <= {}", 2.1, {}),
    "the upper branch of abs": ("abs(x + 1) <= {}", 2.1, {}),
    "the first branch of max": ("max(x, 0) <= {}", 1.1, {}),
    "the second branch of max": ("max(0, 2*x) <= {}", 2.2, {}),
    "a margin": ("x <= {}", 1.35, {"margin": 0.25}),
    "a disturbance in a row": ("x + w <= {}", 1.2, {}),
    "a new disturbance at each step": ("x <= {}", 1.2, {"steps": 2, "next": {"x": "-x + w"}}),
    "an uncertain parameter": (
        "x <= {}",
        1.6,
        {"parameters": {"p": (0, 0.5)}, "next": {"x": "x + w + 2*p - 0.5"}},
    ),
    "a fixed parameter": ("p*x <= {}", 2.2, {"parameters": {"p": 2}}),
    "definitions": ("a <= {}", 3.2, {"definitions": {"a": "b + 1", "b": "2*x"}}),
    "a signal at its step": (
        "x + s <= {}",
        3.1,
        {"signals": [{"name": "s", "values": ["7", "2"]}]},
    ),
    "the time and the step": ("x + t + 10*k + dt <= {}", 12.1, {"dt": "0.5"}),
    "a delay": ("x <= {}", 1.3, {"cloud": {"delay_steps": 2}}),
    "step 0 after a delay": ("x <= {}", 1.2, {"cloud": {"delay_steps": 2}, "at": [0, 0]}),
    "the idle input": ("x <= {}", 1.7, {"cloud": {"delay_steps": 1, "idle": {"u": "0.5"}}}),
    "time runs in the delay": ("x <= {}", 4, {"cloud": {"delay_steps": 2}, "next": {"x": "x - k"}}),
    "a signal in the delay": (
        "x <= {}",
        3,
        {
            "cloud": {"delay_steps": 1},
            "next": {"x": "x + s"},
            "signals": [{"name": "s", "values": ["1", "9"]}],
        },
    ),
    "the last step of a span": ("x <= {}", 2, COUNTING | {"at": [0, 2]}),
    "the first step of a span": ("2 - x <= {}", 1, COUNTING | {"at": [1, 3]}),
    "always has step N": ("x <= {}", 3, COUNTING | {"at": "always"}),
    "always has step 0": ("2 - x <= {}", 2, COUNTING | {"at": "always"}),
    "no input at step N": ("x + u <= {}", 1.1, {"steps": 2, "at": "always"}),
    "a slope that varies": ("x <= {}", 6, {"steps": 3, "next": {"x": "(k + 1)*x"}}),
    "euler": ("x <= {}", 2, {"dt": "1", "ode": {"x": "x"}, "integrator": "euler"}),
    "substeps": (
        "x <= {}",
        2.25,
        {"dt": "1", "ode": {"x": "x"}, "integrator": "euler", "substeps": 2},
    ),
    "rk4": ("x <= {}", 65 / 24, {"dt": "1", "ode": {"x": "x"}}),
    "time within rk4": ("x <= {}", 5, {"dt": "1", "steps": 2, "ode": {"x": "t^3"}, "substeps": 2}),
}


@either_method
@pytest.mark.parametrize("rule", LIMITS)
def test_a_bound_is_certified_only_if_it_is_true(rule, method):
    text, limit, tables = LIMITS[rule]
    path = {"the first step of a span": [0, 1, 2, 3], "always has step 0": [0, 1, 2, 3]}

    def find(bound):
        task = problem(text.format(bound), method=method, **tables)
        return audit(task, path.get(rule, 0.0))

    tight(find, limit, "constraint 'c' is short by")


@either_method
def test_step_0_is_judged_in_exact_arithmetic(method):
    def find(bound):
        return audit(problem(f"x <= {bound}", [0, 0], states={"x": (0, 0.1)}, method=method))

    assert certified(find("0.1")).claims["margins"] == {"c": 0}
    unproved(find("0.09999999999999999999999"), "at step 0")


@either_method
@pytest.mark.parametrize("sign", [1, -1])
def test_the_last_input_has_limits_too(method, sign):
    task = problem(steps=2, method=method)
    why = "at step 1, the limit of input 'u'"
    tight(lambda u: audit(task, inputs=[0, sign * u]), 1, why, inward=-1)


def test_feedback_counts_against_the_input_limit_with_the_sensor_error():
    task = problem(sensors={"x": "0.25"})
    tight(lambda gain: audit(task, gain=gain), -0.8, "the limit of input 'u'")


def test_feedback_passes_the_sensor_error_on():
    tables = {"sensors": {"x": "0.2"}, "inputs": {"u": (-2, 2)}}
    tight(lambda b: audit(problem(f"x <= {b}", **tables), gain=-1), 0.3, "'c'")


@either_method
def test_rates_hold_between_steps_and_from_the_idle_input(method):
    task = problem(steps=3, method=method, rates={"u": "0.5"})
    why = "the rate limit of 'u'"
    tight(lambda u: audit(task, inputs=[0.9, 0.9, u]), 0.4, f"at step 2, {why}")
    tight(lambda u: audit(task, inputs=[0, u, u]), 0.5, f"at step 1, {why}", inward=-1)
    task["cloud"] = {"delay_steps": 1, "idle": {"u": "-0.2"}}
    tight(lambda u: audit(task, inputs=[u, 0, 0]), 0.3, f"at step 0, {why}", inward=-1)


def test_a_rate_counts_two_sensor_errors():
    def find(rate):  # u1 - u0 = x / 4 + 3 e0 / 4 - w / 2 - e1 / 2
        return audit(problem(steps=2, rates={"u": str(rate)}, sensors={"x": "0.1"}), gain=-0.5)

    tight(find, 0.25 + 0.075 + 0.05 + 0.05, "the rate limit")


@either_method
def test_the_allowance_widens_the_tube_and_must_be_tiny(method):
    def find(bound):
        rounding = {"states": [1e-6], "inputs": [1e-6]}
        task = problem(f"x <= {bound}", method=method)
        return _with(task, rounding)

    tight(find, 1.100002 if method == "feedback" else 1.100001, "'c'", gap=1e-7)
    task = problem(
        method=method, states={"x": (-100, 100)}, inputs={"u": (-10, 10)}, next={"x": "0"}
    )
    tight(lambda a: _with(task, {"states": [a], "inputs": [0]}), 1e-4, "not tiny", -1, 1e-6)
    tight(lambda a: _with(task, {"states": [0], "inputs": [a]}), 1e-5, "not tiny", -1, 1e-7)
    unproved(_with(task, {"states": [-1e-300], "inputs": [0]}), "negative")
    unproved(_with(task, {"states": [0], "inputs": [-1e-300]}), "negative")


def _with(task, allowance):
    return examine(draft(task, design=design(task) | {"allowance": allowance}))


@either_method
@pytest.mark.parametrize("term", ["0*log(x)", "1/x - 1/x", "sqrt(x)^0", "0*tan(2*x)", "x/x"])
def test_an_undefined_term_is_never_cancelled(method, term):
    box = {"method": method, "lipschitz": {"domain": ranges({"x": (-9, 9)})}}
    assert audit(problem(f"{term} <= 5", **box)).verdict == "inconclusive"
    assert audit(problem(next={"x": term}, **box)).verdict == "inconclusive"
    assert certified(audit(problem(cost={"terminal": term}, **box))).claims["cost"] == inf


@either_method
def test_a_row_may_be_undefined_where_it_does_not_apply(method):
    certified(audit(problem("log(x) <= 5", next={"x": "3 + w"}, method=method), [0, 3]))


@pytest.mark.parametrize("term", ["sqrt(x - 1)", "sqrt(2.5 - x)"])
def test_a_range_may_end_where_a_root_begins(term):
    certified(audit(problem(next={"x": term}, states={"x": (1, 2.5)})))


def test_an_undefined_step_in_the_delay_is_named():
    task = problem(next={"x": "sqrt(x)"}, cloud={"delay_steps": 1})
    unproved(audit(task), "during the delay")


@either_method
def test_an_input_of_one_value_cannot_move(method):
    task = problem("x <= 1.21", inputs={"u": 0.1}, method=method)
    certified(audit(task, inputs=0.1))
    unproved(audit(task, inputs=0.1001), "range is one value")
    unproved(audit(task, inputs=0.1, gain=-1), "one value")


@either_method
def test_the_claims_are_the_true_figures(method):
    task = problem(
        "x <= 2", "always", 0.25, steps=2, method=method, cost={"stage": "x + u", "terminal": "2*x"}
    )
    claims = certified(audit(task, [0, 0.1, 0.2], 0.1)).claims
    assert 0.6 - 1e-7 < claims["cloud_margins"]["c"] <= 0.6
    assert 5.2 <= claims["cost"] < 5.2 + 1e-7
    # A local plan of the lipschitz method may use all but the declared margin.
    assert claims["margins"]["c"] == (
        claims["cloud_margins"]["c"] if method == "feedback" else 0.25
    )


def test_a_guarded_input_may_use_up_a_row_that_involves_it():
    claims = certified(audit(problem("u <= 0.5", "always", 0.125))).claims
    assert claims["margins"] == {"c": 0.125}
    assert claims["cloud_margins"]["c"] == pytest.approx(0.5)


@either_method
def test_a_design_needs_a_plan(method):
    unproved(audit(problem(method=method), plan=None), "no plan was found")
    unproved(examine(draft(problem(method=method))), "no plan was found")


@either_method
def test_overflow_proves_nothing(method):
    task = problem("x >= 0", steps=4, next={"x": "1e100*x"}, states={"x": (1, 2)}, method=method)
    assert audit(task).verdict == "inconclusive"


def test_a_first_ball_about_another_point_holds_the_start():
    def find(bound):
        task = problem(f"x <= {bound}", method="lipschitz", states={"x": (-1.5, -0.5)})
        return audit(task, 1.0)

    tight(find, 3.6, "'c'")


def test_constants_are_usable_only_if_finite_at_every_step():
    def usable(plant):
        return audit(
            problem(method="lipschitz", steps=2, next={"x": plant})
        ).design.constants.usable

    assert usable("k*sin(x)") and not usable("k*x^2")


def test_the_tube_stays_in_the_domain():
    def find(end, centre=0.0):
        domain = {"domain": ranges({"x": (-9, end)})}
        return audit(problem(method="lipschitz", lipschitz=domain), [centre, 0])

    tight(find, 1.1, "at step 1, the domain range of 'x'")
    unproved(find(50, -9.5), "the plan starts outside the domain")


def test_a_plan_that_misses_the_model_pays_for_it():
    tight(lambda b: audit(problem(f"x >= -{b}", method="lipschitz"), [0, -0.5]), 2.1, "'c'")


@pytest.mark.parametrize(("norm", "reach"), [("1", 2), ("2", 2.5**0.5), ("inf", 1.5)])
def test_a_ball_reaches_as_far_as_the_dual_norm(norm, reach):
    tables = ALONE | {"states": {"x": (-1, 1), "y": (-0.5, 0.5)}, "next": {"x": "x", "y": "y"}}
    tables |= {"method": "lipschitz", "lipschitz": {"norm": norm, "weights": ["1", "2"]}}
    tight(lambda b: audit(problem(f"x + y <= {b}", **tables)), reach, "'c'")
