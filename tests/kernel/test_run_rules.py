"""Each rule for a run, on x+ = x + u + w with samples that are written by hand."""

from math import exp, inf

import pytest
from kernel_cases import (
    METHODS,
    accounted,
    certified,
    design,
    held,
    plan,
    problem,
    ranges,
    refuted,
    run,
    sample,
    tight,
    unproved,
)

from proofs_checks.verdict import BadInput

either_method = pytest.mark.parametrize("method", METHODS)
SAME_PUSH = {"centre": [0], "mixing": [[0, 0, 1]]}  # the tube's disturbance is the step's
UNEXPLAINED = "the model does not explain the state"
UNCOVERED = "no safe plan covers the input"


@either_method
def test_the_start_the_disturbance_and_the_transition_are_allowed(method):
    task = problem(method=method)

    def find(x=0.0, w=0.0, miss=0.0):
        return run(task, design(task), sample(x, 0), sample(x + w + miss, w=w))

    for sign in (1, -1):
        tight(lambda x, sign=sign: find(x=sign * x), 1, "x starts outside its range", -1)
        tight(lambda w, sign=sign: find(w=sign * w), 0.1, "at step 1, an assumption", -1)
        certified(find(miss=sign * 0.9e-9))
        unproved(find(miss=sign * 1.1e-9), UNEXPLAINED)
    unproved(run(task, design(task), sample(0, 0), sample(0)), UNEXPLAINED)


@either_method
def test_one_true_trajectory_explains_all_measurements(method):
    task = problem(method=method, steps=2, sensors={"x": "0.1"})

    def find(first, last):
        middle = sample(0, 0, w=0.1, true=0.1)
        return run(
            task, design(task), sample(first, 0, true=0), middle, sample(last, w=0, true=0.1)
        )

    tight(lambda y: find(y, 0.1), 0.1, "at step 0, an assumption", inward=-1)
    tight(lambda y: find(0, y), 0.2, "at step 2, an assumption", inward=-1)
    unproved(run(task, design(task), sample(1, true=1.05)), "starts outside")


def test_without_sensors_the_true_state_is_the_measured_one():
    task = problem()
    unproved(run(task, design(task), sample(0, true=1e-300)), UNEXPLAINED)


def test_after_a_delay_the_start_lies_in_a_zonotope_and_not_just_in_its_box():
    task = problem(states={"x": 0, "y": 0}, next={"x": "w", "y": "w"}, cloud={"delay_steps": 1})

    def find(state, place):
        return run(task, design(task), {"state": state, "coordinates": [place]})

    certified(find([0.05, 0.05], 0.5))
    unproved(find([0.05, -0.05], 0.5), "y starts outside")


def test_the_cloud_input_is_the_law_up_to_the_allowance():
    task = problem()
    record = design(task, 0.0, 0.1, -0.5)
    certified(run(task, record, sample(0.5, -0.15 + 0.9e-9)))
    unproved(run(task, record, sample(0.5, -0.15 + 1.1e-9)), "the input is not the plan's")


def guarded(task, u, x=0.0, witness=SAME_PUSH, controller="fused", **more):
    """The tube at step 1 is 0.5 wide on each side, with the disturbance on top."""
    local = sample(x, u, source="local", witness=witness)
    return run(task, design(task, gain=-0.5, **more), local, controller=controller)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_local_input_lands_in_the_tube(sign):
    why = "can lead out of the tube"
    tight(lambda u: guarded(problem(), sign * u), 0.5, why, inward=-1)
    tight(lambda u: guarded(problem(sensors={"x": "0.1"}), sign * u), 0.45, why, inward=-1)


def test_a_witness_cannot_stretch_the_tube():
    for witness in (
        {"centre": [0], "mixing": [[0, 0, 1.001]]},
        {"centre": [0.5], "mixing": [[0, 0, 1]]},
        {"centre": [0], "mixing": []},
    ):
        unproved(guarded(problem(), 0.45, witness=witness), "can lead out of the tube")
    unproved(guarded(problem(), 0, witness={"centre": [], "mixing": []}), "for another tube")
    for entry in ([1, 0, 1], [0, 1, 1], [-1, 0, 1], [0, -1, 1], [0.5, 0, 1], [0, 0.5, 1]):
        with pytest.raises(BadInput, match="no such generator"):
            guarded(problem(), 0, witness={"centre": [0], "mixing": [entry]})


def test_a_local_input_keeps_rows_for_every_disturbance():
    task = problem("u + w <= 0.7", "always")
    tight(lambda u: guarded(task, u, x=-0.5), 0.6, "constraint 'c' is short", inward=-1)


def test_rates_hold_across_both_switches():
    task = problem(steps=2, rates={"u": "0.5"})
    tight(lambda u: guarded(task, u), 0.3, "at step 1, the rate limit", inward=-1)

    def find(u):
        local = sample(-0.4, u, w=0.1, source="local", witness=SAME_PUSH)
        return run(task, design(task, gain=-0.5), sample(-1, 0.5), local)

    task["rates"] = {"u": "0.31"}
    tight(find, 0.19, "at step 1, the rate limit")
    task = problem(rates={"u": "0.6"}, cloud={"delay_steps": 1}, disturbances={"w": 0})

    def first(u):
        local = sample(-0.5, u, source="local", witness={"centre": [0], "mixing": []})
        return run(task, design(task, gain=-0.5), local | {"coordinates": [0]})

    tight(first, 0.6, "at step 0, the rate limit", inward=-1)


@either_method
@pytest.mark.parametrize("source", ["local", "failsafe", "hold", "fallback"])
def test_a_source_without_its_evidence_covers_nothing(method, source):
    task = problem(method=method)
    unproved(run(task, design(task), sample(0, 0, source=source)), UNCOVERED)


def test_a_cloud_run_has_no_local_input():
    unproved(accounted(guarded(problem(), 0, controller="cloud")), "a cloud run has a local input")


def test_evidence_that_nothing_reads_is_refused():
    task = problem()
    unproved(run(task, design(task), sample(0, 0, local_plan=plan(task))), "unused parts")
    unproved(run(task, design(task), sample(0, 0, witness=SAME_PUSH)), UNCOVERED)
    unproved(run(task, design(task), sample(0, w=9)), "unused parts")
    unproved(run(task, design(task), sample(0) | {"coordinates": [9]}), "unused parts")


@either_method
def test_a_run_without_any_plan_proves_not_even_step_0(method):
    task = problem("x <= 0.5", "always", method=method, sensors={"x": "0.2"})
    unproved(run(task, design(task, plan=None), sample(0.6, true=0.8)), "no plan was found")


@either_method
def test_a_run_needs_a_safe_design_a_sample_and_no_fault(method):
    task = problem("x <= 1", method=method)
    unproved(run(task, design(task), sample(0, 0), sample(0, w=0)), "'c' is short by 0.1")
    task = problem(method=method)
    unproved(run(task, design(task)), "no sample")
    unproved(run(task, design(task), sample(0), fault="smoke"), "smoke")
    for samples in ([sample(0), sample(0, w=0)], [sample(0, 0), sample(0, 0, w=0)]):
        with pytest.raises(BadInput, match="each sample but the last"):
            run(task, design(task), *samples)


def test_only_a_certain_violation_refutes_a_run():
    def find(y, **tables):
        task = problem("x <= 1.5", **tables)
        return run(task, design(task), sample(0, 0), sample(y, w=0))

    refuted(find(1.5001), "at step 1, this run breaks constraint 'c' by 0.0001")
    unproved(find(1.5000000000000002), UNEXPLAINED)
    refuted(find(1.6001, sensors={"x": "0.1"}), "breaks")
    unproved(find(1.5999, sensors={"x": "0.1"}), UNEXPLAINED)
    domain = {"domain": ranges({"x": (-1.2, 1.2)})}
    unproved(find(1.4, method="lipschitz", lipschitz=domain), UNEXPLAINED)
    task = problem()
    refuted(run(task, design(task), sample(0, 1.001)), "the limit of input 'u'")


def test_the_claims_of_a_run_allow_for_the_sensor_error():
    cost = {"stage": "x + u", "terminal": "2*x"}
    task = problem("x <= 2", margin=0.5, sensors={"x": "0.1"}, cost=cost)
    samples = sample(0.5, 0.2), sample(0.7, w=0)
    finding = certified(run(task, design(task, inputs=0.2), *samples))
    assert finding.claims["steps"] == 1 and "in all 1 steps" in finding.reason
    assert 1.2 - 1e-7 < finding.claims["margins"]["c"] <= 1.2
    assert 2.4 <= finding.claims["cost"] < 2.4 + 1e-7
    early = certified(run(task, design(task, inputs=0.2), samples[0]))
    assert early.claims == {"steps": 0, "margins": {"c": inf}}
    assert "the first 0 of 1" in early.reason


def test_stated_costs_bound_the_step_and_the_rest_of_the_tube():
    task = problem(steps=2, cost={"stage": "x + u", "terminal": "x"})

    def find(cloud, local):  # from step 1 the tube costs 0.3 + 0.4
        costs = {"cloud": cloud, "local": local}
        action = sample(0.4, -0.3, source="local", witness=SAME_PUSH, costs=costs)
        return accounted(run(task, design(task, gain=-0.5), action))

    tight(lambda cost: find(cost, None), 0.9, "cost is too low")
    tight(lambda cost: find(None, cost), 0.8, "cost is too low")
    action = sample(0.4, -0.2, costs={"cloud": None, "local": 9})
    unproved(accounted(run(task, design(task, gain=-0.5), action)), "cost is too low")


def balls(require="abs(x) <= 1.25", **tables):
    return problem(require, **{"method": "lipschitz", "steps": 2} | tables)


def local(task, x, inputs, first=0, w=None, **action):
    states = [x + sum(inputs[:j]) for j in range(len(inputs) + 1)]
    offered = plan(task, states, inputs, first=first)
    return sample(x, inputs[0], w, "local", local_plan=offered, **action)


def test_a_local_plan_is_safe_from_the_measurement_to_the_end():
    for task, limit in ((balls(), 1.05), (balls(sensors={"x": "0.1"}), 0.95)):

        def find(u, task=task):
            return run(task, design(task, plan=None), local(task, 0, [0.5, u - 0.5]))

        tight(find, limit, "at step 2, constraint 'c'", inward=-1)


def test_a_local_plan_pays_for_starting_elsewhere_and_is_the_one_applied():
    task = balls()

    def find(x, u=0.0):
        action = sample(x, u, source="local", local_plan=plan(task, 0.5))
        return run(task, design(task), action)

    tight(find, -0.05, "constraint 'c'")
    unproved(find(0.5, 1e-12), "the input is not the plan's")
    unproved(run(task, design(task), sample(0, 1e-12)), "the input is not the plan's")


def test_the_failsafe_is_the_plan_followed_last_and_never_a_stale_one():
    task = balls(steps=3, require="abs(x) <= 1.35")
    first = local(task, 0, [0, 0.1, 0.2])
    certified(
        run(
            task,
            design(task),
            first,
            sample(0, 0.1, 0, "failsafe"),
            sample(0.1, 0.2, 0, "failsafe"),
        )
    )
    unproved(run(task, design(task), first, sample(0, 0.2, 0, "failsafe")), "not the plan's")
    stale = first, sample(0, 0, 0), sample(0, 0.2, 0, "failsafe")
    unproved(run(task, design(task), *stale), f"at step 2, {UNCOVERED}")


def test_the_cloud_plan_returns_only_where_it_is_safe():
    task = balls("abs(x) <= 1.5")

    def find(u, policy):
        samples = local(task, 1, [u, -0.5]), sample(1 + u, 0, 0)
        return accounted(run(task, design(task), *samples, policy=policy))

    tight(lambda u: find(u, 2), 0.1, "left the cloud's tube", inward=-1)  # inside the design's tube
    tight(lambda u: find(u, 1), 0.4, UNCOVERED, inward=-1)  # inside a tube of its own


def test_policy_2_frees_the_cloud_plan_once_no_constraint_lies_ahead():
    task = balls("abs(x) <= 1.5", at=[0, 1])
    samples = local(task, 1, [0.3, 0]), sample(1.3, 0, 0)
    certified(accounted(run(task, design(task), *samples, policy=2)))


def test_the_cloud_plan_stays_available_whatever_the_sensor_says():
    task = balls("abs(x) <= 1.75", steps=3, sensors={"x": "0.1"})
    samples = local(task, 0.9, [0.45, 0, -0.5]), sample(1.35, 0, 0), sample(1.6, 0, 0.1, true=1.5)
    samples[0]["true_state"], samples[1]["true_state"] = [0.95], [1.4]
    certified(run(task, design(task), *samples, policy=1))


def test_rates_hold_across_a_switch_of_ball_plans():
    task = balls(rates={"u": "0.3"})

    def to_cloud(u):
        return run(task, design(task), local(task, 0, [u, u]), sample(u, 0, 0))

    def to_local(u):
        return run(task, design(task), sample(0, 0), local(task, 0, [u], 1, 0))

    for find in (to_cloud, to_local, lambda u: run(task, design(task), local(task, 0, [0, u]))):
        tight(find, 0.3, "at step 1, the rate limit", inward=-1)


def test_the_switching_policy_follows_proved_costs():
    task = balls(cost={"terminal": "x"})

    def find(cloud, own, **more):
        action = local(task, 0.5, [-0.25, 0], costs={"cloud": cloud, "local": own})
        return accounted(run(task, design(task), action, **more))

    tight(lambda cost: find(cost, 0.5), 0.7, "cost is too low")
    tight(lambda cost: find(None, cost), 0.45, "cost is too low")
    unproved(find(0.8, 0.8), "not the switching policy's")
    certified(find(0.8, 0.8, controller="local"))
    unproved(find(0.8, 0.5, controller="cloud"), "a cloud run has a local input")
    found = accounted(run(task, design(task), sample(0, 0), controller="local"))
    unproved(found, "a local run has a cloud input")


@either_method
def test_after_step_n_only_the_held_law_covers_an_input(method):
    task = problem(method=method, states={"x": 0}, hold={"x": (-0.5, 0.5)})

    def find(u=-0.1, source="hold", last=0.0, **action):
        samples = sample(0, 0), sample(0.1, u, 0.1, source, **action), sample(last, w=0)
        return run(task, design(task, hold=held(0.3)), *samples)

    assert certified(find()).claims["steps"] == 2
    unproved(find(u=-0.1001), "the input is not the plan's")
    unproved(find(source="cloud"), UNCOVERED)
    unproved(find(costs={"cloud": 0, "local": 0}), "unused parts")
    refuted(find(last=0.6), "at step 2, this run breaks the hold range")
    early = sample(0, 0, source="hold")
    unproved(run(task, design(task, hold=held(0.3)), early), UNCOVERED)


def test_a_local_plan_ends_in_the_held_set_too():
    task = problem(method="lipschitz", states={"x": 0}, hold={"x": (-0.5, 0.5)})
    record = design(task, hold=held(0.3))
    tight(lambda u: run(task, record, local(task, 0, [u])), 0.2, "'face'", inward=-1)


FLOW = {"dt": "1", "time": "continuous", "ode": {"x": "u + w"}}


def test_a_state_lies_in_the_enclosure_of_the_flow():
    task = problem(**FLOW)

    def find(x, place, **more):
        return run(task, design(task), sample(0, 0), sample(x, **more) | {"coordinates": [place]})

    certified(find(0.099, 0.99))
    unproved(find(0.101, 1.01), UNEXPLAINED)
    unproved(find(0.05, 0), UNEXPLAINED)
    unproved(find(0.05, 0.5, w=9), "unused parts")


def test_loose_enclosures_cannot_carry_the_last_state_out_of_the_tube():
    """x = y always, so z stays 0; but the box around a measurement has x and y apart."""
    tables = {"states": dict.fromkeys("xyz", 0), "ode": {"x": "w", "y": "w", "z": "x - y"}}
    task = problem(steps=2, sensors={"x": "0.1", "y": "0.1"}, **FLOW | tables)

    def find(z):
        still = {"state": [0, 0, 0], "action": {"input": [0], "source": "cloud"}}
        last = {"state": [z / 2, -z / 2, z], "coordinates": [0] * 8 + [5 * z, -5 * z, 0]}
        return run(task, design(task, substeps=8), still, still | {"coordinates": [0] * 11}, last)

    certified(find(0))
    unproved(find(0.15), UNEXPLAINED)


def test_true_states_cannot_drift_out_of_the_held_set():
    """Each step starts from a box around its measurement, which reaches past the true state."""
    tables = FLOW | {"ode": {"x": "-0.01*x"}, "inputs": {}, "disturbances": {}}
    task = problem(states={"x": 0}, sensors={"x": "0.1"}, hold={"x": (-0.5, 0.5)}, **tables)
    record = design(task, hold=held(0.15) | {"input": [], "gain": []}, substeps=4)

    def find(last):
        samples = [{"state": [0], "action": {"input": [], "source": s}} for s in ("cloud", "hold")]
        samples.append({"state": [0.09], "true_state": [0], "action": samples[1]["action"]})
        samples.append({"state": [last], "coordinates": [(last * exp(0.01) - 0.09) / 0.1]})
        samples[1]["coordinates"] = samples[2]["coordinates"] = [0]
        return run(task, record, *samples)

    tight(find, 0.15, UNEXPLAINED, inward=-1)


def test_the_guard_keeps_the_audited_margin_between_samples():
    """x returns to its start, by way of a peak of u / 4."""
    tables = FLOW | {"ode": {"x": "u*(1 - 2*t)"}, "disturbances": {}, "states": {"x": (-0.1, 0.1)}}
    task = problem("x <= 1", "always", **tables)

    def find(u, *later):
        action = sample(0, u, source="local", witness={"centre": [], "mixing": []})
        return run(task, design(task, substeps=32), action, *later)

    tight(find, 0.4, "a margin shrinks between samples", inward=-1, gap=0.01)
    margin = certified(find(0.2, sample(0))).claims["margins"]["c"]
    assert 0.949 < margin <= 0.95


@either_method
def test_a_run_with_a_lost_measurement_is_not_certified_though_its_fault_is_erased(method):
    task = problem(method=method)
    certified(run(task, design(task), sample(0, 0), sample(0, w=0, true=0)))
    unproved(run(task, design(task), sample(0, 0), sample(None, w=0, true=0)), "was lost")
    unproved(run(task, design(task), sample(None, true=0)), "was lost")


@pytest.mark.parametrize("row", ["x >= 1", "x + u >= 1", "max(x, u) >= 1", "exp(x) >= 2"])
def test_a_lost_measurement_breaks_no_row_that_reads_it(row):
    task = problem(row, at=[0, 0], states={"x": (5, 6)})
    refuted(run(task, design(task, 5.5), sample(0, 0), fault="lost"), "at step 0")
    unproved(run(task, design(task, 5.5), sample(None, 0), fault="lost"), "reported")


def test_the_input_beside_a_lost_measurement_still_counts():
    task = problem()
    refuted(run(task, design(task), sample(None, 2), fault="lost"), "input 'u'")
