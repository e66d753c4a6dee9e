import numpy as np
import pytest
from pytest import approx
from stock import PLANTS, audited, final, runs, scalar, sources

import certify
from certify.control.guarded_fusion import LinearMpc
from certify.planning.nlp import Backoff, Program
from certify.planning.surrogate import Remainders, Surrogate
from certify.problem.scenarios import draw
from certify.symbolic.plant import Plant


@pytest.mark.parametrize("name", sorted(set(certify.examples()) - {"first_order"}))
def test_examples_are_certified_with_tight_tubes(name):
    design = audited(name)
    assert certify.check(design.certificate).verdict == "certified"
    found = certify.falsify(design, samples=40)
    ratio = found.to_dict()["tube_ratio"]
    assert found.escapes == 0 and found.worst_cost <= design.worst_case_cost
    is_looser = name in ("satellite", "obstacle", "cart_pid", "pendulum_encoders")
    assert 1 <= ratio["median"] <= (1.35 if name == "pendulum_encoders" else 1.10)
    assert ratio["max"] <= (1.75 if is_looser else 1.25)
    assert all(found.margins[key] >= margin >= 0 for key, margin in design.cloud_margins.items())


@pytest.mark.parametrize("path", sorted(PLANTS.glob("*.toml")), ids=lambda path: path.stem)
def test_plants_of_other_kinds_need_no_tuning(path):
    design = certify.audit(path)
    assert design.verdict == "certified"
    assert certify.run(design, disturbance="vertex").verdict == "certified"


@pytest.mark.parametrize("name", ["pendulum", "vehicle"])
def test_fusion_beats_the_cloud_and_nears_the_unguarded_mpc(name):
    design, count = audited(name), 4
    fused = list(runs(design, count, kinds=("uniform",)))
    cloud = list(runs(design, count, kinds=("uniform",), mode="cloud"))
    plant = Plant(design._finding.model)
    mpc, unguarded = LinearMpc(plant, design._finding.design.plan), []
    for seed, result in enumerate(fused):
        assert certify.check(result.certificate).verdict == "certified"
        assert all(result.margins[key] >= margin for key, margin in design.margins.items())
        scenario = draw(plant, "uniform", np.random.default_rng(seed))
        states, inputs = [scenario.start], []
        for k in range(plant.steps):
            inputs.append(mpc.solve(k, states[-1], None, np.inf)[0])
            states.append(plant.step(k, states[-1], inputs[-1], scenario.disturbances[k]))
        unguarded.append(plant.cost(np.array(states), np.array(inputs)))
    mean = np.mean([result.cost for result in fused])
    assert mean < np.mean([result.cost for result in cloud]) and mean < 1.02 * np.mean(unguarded)
    assert "local" in sources(fused[0]) and set(sources(cloud[0])) == {"cloud"}


@pytest.mark.parametrize("room", [0.05, 0.001])
def test_units_do_not_change_the_verdict(room):
    def pendulum(angle, force):
        return certify.Problem.from_dict(
            {
                "steps": 20,
                "dt": 0.1,
                "parameters": {"A": angle, "F": force},
                "states": {"a": [0.28 * angle, 0.32 * angle], "b": 0},
                "inputs": {"u": [-5 * force, 5 * force]},
                "disturbances": {"w": [-0.3, 0.3]},
                "ode": {"a": "b", "b": "A*(9.81*sin(a/A) + u/F + w)"},
                "cost": {"stage": "(a/A)^2 + 0.01*(u/F)^2"},
                "constraints": {"up": final(f"abs(a) <= {room}*A")},
            }
        )

    results = [certify.audit(pendulum(*units)) for units in ((1, 1), (57.3, 1e3), (1e-4, 1e6))]
    assert [result.verdict == "certified" for result in results] == [room == 0.05] * 3
    if room == 0.05:
        assert [result.cost for result in results] == approx([results[0].cost] * 3, rel=1e-3)


@pytest.mark.parametrize(("limit", "certified"), [(0.729 + 1e-3, True), (0.729 - 1e-3, False)])
def test_an_uncertain_parameter_is_covered_for_its_whole_range(limit, certified):
    problem = scalar(
        "p*x",
        x=1,
        u=None,
        w=None,
        steps=3,
        parameters={"p": [0.88, 0.9]},
        constraints={"c": final(f"x <= {limit}")},
    )
    assert certify.audit(problem).verdict == ("certified" if certified else "refuted")


def test_a_simulated_parameter_keeps_one_value():
    result = certify.run(scalar("p*x + u + w", parameters={"p": [0.5, 0.9]}), seed=3)
    w = np.array(result.to_dict()["trajectory"]["disturbances"])
    assert np.ptp(w[:, 0]) > 0 and np.ptp(w[:, 1]) == 0


def test_the_plan_keeps_clear_of_a_root_that_the_cost_drives_it_to():
    tank = {
        "steps": 20,
        "dt": 1,
        "states": {"h": [0.9, 1.1]},
        "inputs": {"q": [0, 0.3]},
        "ode": {"h": "q - 0.2*sqrt(h)"},
    }
    assert (
        certify.audit(certify.Problem.from_dict(tank | {"cost": {"stage": "h^2 + q^2"}})).verdict
        == "certified"
    )


def test_order_reduction_bounds_the_tube_on_a_long_horizon():
    loop = {
        "steps": 600,
        "states": {"a": [0.9, 1], "b": 0},
        "disturbances": {"w": [-0.01, 0.01]},
        "next": {"a": "0.98*a + 0.1*b", "b": "0.98*b - 0.1*a + w"},
    }
    design = certify.audit(
        certify.Problem.from_dict(loop | {"constraints": {"c": final("abs(a) <= 0.45")}})
    )
    assert design.verdict == "certified"
    assert max(section.order for section in design._finding.design.sections) < 410


def test_the_surrogates_gradient_matches_finite_differences():
    problem = certify.load("pendulum").replace(
        {
            "steps": 6,
            "rates": {"F": 90},
            "sensors": {"theta": 0.001},
            "constraints": {"upright": None},
        }
    )
    design = certify.audit(problem)._finding.design
    plant, random = Plant(design.model), np.random.default_rng(0)
    nominal = Program(plant, plant.start).first_solution(Backoff.none(plant))
    surrogate = Surrogate(plant, Remainders(plant), design.start, nominal)
    weights = Backoff(random.random(design.model.active.shape), random.random((6, 1)))
    gains, direction = (
        design.plan.gains + random.normal(size=(6, 1, 4)),
        random.normal(size=(6, 1, 4)),
    )

    def total(gains, traces=None):
        needed = surrogate.widths(gains, traces=traces)[0]
        return (needed.rows * weights.rows).sum() + (needed.rates * weights.rates).sum()

    total(gains, traces := [])
    slope = (total(gains + 1e-6 * direction) - total(gains - 1e-6 * direction)) / 2e-6
    assert (surrogate.gradient(gains, traces, weights)[0] * direction).sum() == approx(
        slope, rel=1e-4
    )


def test_van_der_pol_needs_its_initial_set_cut_into_cells():
    """The benchmark of the ARCH competition: y peaks at 2.68."""
    tables = {
        "steps": 140,
        "dt": 0.05,
        "states": {"x": [1.25, 1.55], "y": [2.35, 2.45]},
        "ode": {"x": "y", "y": "(1 - x^2)*y - x"},
    }
    designs = [
        certify.audit(certify.Problem.from_dict(tables | {"constraints": {"c": f"y <= {limit}"}}))
        for limit in (2.75, 2.67)
    ]
    assert [design.verdict for design in designs] == ["certified", "refuted"]
    assert "cuts" in designs[0].certificate["design"]
    assert certify.falsify(designs[0], samples=20).escapes == 0


def test_a_controlled_plant_in_cells_runs_under_the_clouds_law():
    problem = scalar(
        "x + 0.3*x*(2 - x) - 0.2*u*x + w",
        x=(0.2, 1.8),
        u=(0, 1),
        w=(-0.01, 0.01),
        steps=20,
        cost={"stage": "-u*x"},
        constraints={"alive": "x >= 0.15", "grown": final("x >= 1.5")},
    )
    design = certify.audit(problem)
    assert design.verdict == "certified"
    assert all(result.verdict == "certified" for result in runs(design, 3))


@pytest.mark.parametrize("curve", ["x^2", "0.9*abs(x)"])
def test_the_plan_cancels_the_drift_of_a_wide_tubes_centre(curve):
    constraints = {"box": "abs(x) <= 1.1", "end": final("abs(x) <= 0.03")}
    problem = scalar(
        f"{curve} + u + w", x=(-1, 1), u=(-3, 3), w=(-0.01, 0.01), steps=10, constraints=constraints
    )
    assert certify.run(problem, disturbance="vertex").verdict == "certified"
