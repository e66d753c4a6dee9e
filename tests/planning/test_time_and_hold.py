"""Between the samples, and for ever after the task."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from stock import METHODS, final, says, scalar, sources

import certify
from certify.problem.scenarios import draw
from certify.results.issuing import issue


def ode(equations, states, *, time="continuous", steps=3, dt=1, **tables):
    return certify.Problem.from_dict(
        {"steps": steps, "dt": dt, "time": time, "states": states, "ode": equations} | tables
    )


@pytest.mark.parametrize(
    ("limit", "time", "verdict"),
    [
        (0.95, "sampled", "certified"),
        (0.95, "continuous", "refuted"),
        (1.05, "continuous", "certified"),
    ],
)
def test_a_peak_between_two_samples(limit, time, verdict):
    result = certify.audit(
        ode({"x": "v", "v": "-x"}, {"x": 0, "v": 1}, time=time, constraints={"c": f"x <= {limit}"})
    )
    assert certify.check(result.certificate).verdict == verdict
    assert f"Time is {time}" in result.assumptions[0]


def test_a_claim_that_holds_only_for_rk4():
    """One RK4 step gives 2.7083, where the solution is e."""
    verdicts = [
        certify.audit(
            ode({"x": "x"}, {"x": 1}, steps=1, time=time, constraints={"c": final("x <= 2.71")})
        ).verdict
        for time in ("sampled", "continuous")
    ]
    assert verdicts == ["certified", "refuted"]


def test_a_disturbance_that_varies_within_a_step_reaches_further():
    """Over a full turn a constant push moves nothing, and a switching one moves x by 4."""

    def swing(limit):
        return ode(
            {"x": "2*pi*v", "v": "2*pi*(w - x)"},
            {"x": 0, "v": 0},
            steps=1,
            disturbances={"w": [-1, 1]},
            constraints={"c": final(f"x <= {limit}")},
        )

    assert (
        certify.audit(swing(0.1).replace({"time": "sampled", "substeps": 30})).verdict
        == "certified"
    )
    assert certify.audit(swing(3.9)).verdict == "refuted"
    assert certify.audit(swing(4.6)).verdict == "certified"


def test_a_kink_in_the_right_hand_side():
    problem = ode(
        {"x": "-clip(4*x, -1, 1)"},
        {"x": [0.9, 1]},
        constraints={"c": "x >= -0.1", "end": final("x <= 0.1")},
    )
    assert certify.audit(problem).verdict == "certified"


def test_a_solution_that_blows_up_is_not_certified():
    assert certify.audit(ode({"x": "x^2"}, {"x": 1})).verdict == "inconclusive"


def test_continuous_time_is_refused_where_it_has_no_meaning():
    with pytest.raises(certify.BadInput, match="lipschitz"):
        ode({"x": "-x"}, {"x": 1}, method="lipschitz")
    with pytest.raises(certify.BadInput, match=r"\[ode\]"):
        scalar(time="continuous")


@pytest.mark.parametrize("extra", [{}, {"sensors": {"x": 0.002}, "cloud": {"delay_steps": 1}}])
def test_a_users_own_integrator_stays_under_the_limit_between_samples(extra):
    problem = ode(
        {"x": "v", "v": "u - sin(x) + w"},
        {"x": [-0.02, 0.02], "v": 0},
        steps=6,
        dt=0.5,
        inputs={"u": [-4, 4]},
        disturbances={"w": [-0.05, 0.05]},
        constraints={"wall": "x <= 1"},
        cost={"stage": "(x - 2)^2 + 0.01*u^2"},
        **extra,
    )
    design = certify.audit(problem)
    controller, state, peak = certify.Controller(design), np.array([0.01, 0.0]), 0.0

    def flow(state, u):
        def slope(t, y):
            return [y[1], u - np.sin(y[0]) + 0.05 * np.cos(9 * t)]

        return solve_ivp(
            slope, (0, 0.5), state, rtol=1e-11, atol=1e-12, t_eval=np.linspace(0, 0.5, 50)
        ).y

    state = flow(state, 0)[:, -1] if extra else state
    for _ in range(6):
        path = flow(state, controller.step(state).input[0])
        state, peak = path[:, -1], max(peak, path[0].max())
    result = controller.finish(state)
    assert certify.check(result.certificate).verdict == "certified"
    assert 0.85 < peak <= 1 - result.margins["wall"] and design.margins["wall"] <= 1 - peak


def test_the_car_in_continuous_time():
    design = certify.audit(certify.load("car").replace({"time": "continuous"}))
    found = certify.falsify(design, samples=20)
    assert design.verdict == "certified" and found.escapes == 0
    assert found.to_dict()["tube_ratio"]["median"] <= 1.3
    assert certify.run(design, disturbance="vertex").verdict == "certified"


@pytest.mark.parametrize(
    ("name", "method", "region"),
    [
        ("first_order", "lipschitz", {"x": [-2.5, 2.5]}),
        ("first_order", "feedback", {"x": [-0.025, 0.025]}),
        ("double_integrator", "feedback", {"position": [-1, 1], "speed": [-1, 1]}),
        ("pendulum", "feedback", {"z": [-0.9, 0.9], "theta": [-0.2, 0.2]}),
    ],
)
def test_ten_thousand_adversarial_steps_stay_in_the_region(name, method, region):
    design = certify.audit(certify.load(name, method=method).replace({"hold": region}))
    assert design.verdict == "certified" and "for ever" in design.reason
    controller = certify.Controller(design)
    plant, random = controller._plant, np.random.default_rng(0)
    corners = np.unique(draw(plant, "vertex", random).disturbances, axis=0)
    watched = [design.problem.states.index(state) for state in region]
    limits, state = np.array([high for _, high in region.values()]), plant.initial.lo
    for k in range(plant.steps + 10_000):
        u = controller.step(state).input
        options = [plant.step(k, state, u, corner) for corner in corners]
        worst = int(np.argmax([np.abs(option[watched] / limits).max() for option in options]))
        state = options[worst]
        assert k + 1 < plant.steps or (np.abs(state[watched]) <= limits).all()
    result = controller.finish(state)
    assert result.verdict == "certified" and sources(result).count("hold") == 10_000


@pytest.mark.parametrize("method", METHODS)
def test_a_region_too_small_for_the_disturbance(method):
    problem = certify.load("first_order", method=method).replace({"hold": {"x": [-0.015, 0.015]}})
    assert certify.audit(problem).verdict != "certified"


def test_a_region_that_is_reached_but_cannot_be_held():
    problem = scalar("2*x + u + w", u=(-0.05, 0.05), steps=1, hold={"x": [-1, 1]})
    result = certify.audit(problem)
    assert result.verdict == "inconclusive" and "no law was found" in says(result)
    assert "under [disturbances]): tested" in result.advice[0]


def test_hold_with_rates_sensors_and_continuous_time():
    problem = ode(
        {"x": "0.3*x + u + w"},
        {"x": [0.9, 1]},
        steps=12,
        dt=0.5,
        inputs={"u": [-1, 1]},
        disturbances={"w": [-0.02, 0.02]},
        rates={"u": 0.3},
        sensors={"x": 0.005},
        hold={"x": [-0.3, 0.3]},
        cost={"stage": "x^2"},
    )
    result = certify.run(problem, disturbance="vertex", further_steps=30)
    assert certify.check(result.certificate).verdict == "certified"
    assert (
        np.abs(np.diff(result.inputs[:, 0])).max() <= 0.3
        and np.abs(result.states[12:]).max() <= 0.3
    )


def test_what_hold_refuses():
    with pytest.raises(certify.BadInput, match="for ever"):
        scalar("x + u + sin(k)", hold={"x": [-1, 1]})
    with pytest.raises(certify.BadInput, match=r"no \[hold\]"):
        certify.run(scalar(), further_steps=1)


@pytest.mark.parametrize("time", ["sampled", "continuous"])
def test_a_state_that_nothing_held_depends_on_may_drift(time, tmp_path):
    cruise = ode(
        {"p": "v", "v": "u - 0.1*v^2 + w"},
        {"p": 0, "v": [0.8, 0.9]},
        time=time,
        dt=0.5,
        inputs={"u": [-1, 1]},
        disturbances={"w": [-0.02, 0.02]},
        hold={"v": [0.9, 1.1]},
    )
    design = certify.audit(cruise)
    result = certify.run(design, further_steps=30)
    assert result.verdict == "certified" and result.states[-1, 0] > 15
    assert design.to_dict()["hold"]["upper"][0] is None
    for checked in (design, result):
        assert certify.report(checked, tmp_path / "report.html").verdict == "certified"
    for change in (
        {"constraints": {"road": "p <= 100"}},
        {"ode": {"v": "u - 0.1*v^2 + w + 1e-9*p"}},
        {"ode": {"p": "v + 0*sqrt(100 - p)"}},
    ):
        swapped = issue(cruise.replace(change)._data, {"design": design.certificate["design"]})
        assert "leaves out a state that matters" in swapped.reason
    design.certificate["design"]["hold"]["gain"][0][0] = 1e-9
    assert "leaves out a state that matters" in certify.check(design.certificate).reason
