"""New plans in mid-run, stretches, lost samples and pieces, on x+ = x + u + w with |w| <= 0.1."""

import pytest
from kernel_cases import (
    METHODS,
    certified,
    design,
    held,
    plan,
    problem,
    refuted,
    run,
    sample,
    tight,
    unproved,
)

from proofs_checks.affine import constant
from proofs_checks.flows import Flow
from proofs_checks.pieces import check_pieces
from proofs_checks.problem import check_problem
from proofs_checks.verdict import BadInput, Unproved

SHORT, UNCOVERED, BROKEN = "no new plan is proved", "no safe plan covers", "assumption is broken"


def task(require="x <= 1", at="final", **tables):
    return problem(require, at, **{"steps": 3, "states": {"x": 0}} | tables)


def replanned(x, u, steps, new=None, w=None, **more):
    evidence = {"steps": steps} | ({"plan": new} if new else {})
    return sample(x, u, w, source="local", replan=evidence, **more)


def replanning(about, *samples, record=None, **more):
    return run(about, record or design(about), *samples, replan=True, **more)


def stretches(finding):
    return [(s.first, s.last, s.cause is None) for s in finding.run.stretches]


@pytest.mark.parametrize("method", METHODS)
def test_an_input_passes_if_the_last_plan_is_safe_after_it(method):
    about = task(method=method)
    tight(lambda u: replanning(about, replanned(0.0, u, 3)), 0.7, SHORT, inward=-1)


def test_a_new_plan_is_proved_with_its_own_inputs_and_gains():
    about = task("abs(x) <= 0.35")

    def find(u, gain=None):
        new = plan(about, states=[0.9, 0.9 + u, 0.9 + u], inputs=[u, 0], gain=gain, first=1)
        return replanning(about, replanned(0.0, 0.9, 3, new))

    tight(find, -0.85, SHORT, inward=-1)
    tight(lambda u: find(u, gain=-1.0), -0.65, SHORT, inward=-1)
    tight(lambda u: find(u, gain=-1.0), -0.9, "the limit of input 'u'")


@pytest.mark.parametrize(
    ("tables", "limit", "why"),
    [
        ({"sensors": {"x": "0.05"}}, 0.65, "constraint 'c'"),
        ({"tolerance": {"x": "0.05"}}, 0.55, "constraint 'c'"),
        ({"margin": 0.2}, 0.5, "constraint 'c'"),
        ({"rates": {"u": "0.4"}}, 0.4, "rate limit"),  # back to the plan's next input
        ({"require": "x + u <= 0.3", "at": [0, 0]}, 0.3, "constraint 'c'"),
        ({"require": "x <= 0.6", "at": [1, 1]}, 0.5, "constraint 'c'"),
        ({"require": "x + 0.1*k <= 1"}, 0.4, "constraint 'c'"),
    ],
)
def test_it_is_proved_against_all_that_a_design_is(tables, limit, why):
    about = task(**tables)
    found = replanning(about, replanned(0.0, limit - 1e-4, 3))
    assert found.verdict == "certified", found.reason
    found = replanning(about, replanned(0.0, limit + 1e-4, 3))
    assert found.verdict != "certified" and why in found.reason


def test_its_input_is_within_a_rate_of_the_one_before():
    about = task("x <= 5", rates={"u": "0.4"})
    new = plan(about, inputs=0.4, first=2)

    def find(u):
        return replanning(about, sample(0.0, 0.0), replanned(0.0, u, 2, new, w=0.0))

    tight(find, 0.4, "rate limit", inward=-1)


def test_between_samples_too():
    flow = {"ode": {"x": "u*cos(pi*t)"}, "dt": "1", "time": "continuous", "steps": 1}
    about = task("x <= 0.2", "always", **flow)  # it peaks at u / pi, and ends at 0
    record = design(about, substeps=32)
    certified(replanning(about, replanned(0.0, 0.6, 1), record=record))
    unproved(replanning(about, replanned(0.0, 0.65, 1), record=record), SHORT)


def test_later_steps_follow_the_new_plan_and_never_the_design():
    about = task("x <= 0.5")
    first = replanned(0.0, 0.9, 3, plan(about, inputs=[-0.9, 0], first=1))
    certified(replanning(about, first, sample(0.9, -0.9, 0.0, "failsafe")))
    unproved(replanning(about, first, sample(0.9, 0.0, 0.0, "failsafe")), "not the plan's")
    unproved(replanning(about, first, sample(0.9, 0.0, 0.0, "cloud")), UNCOVERED)
    witness = {"centre": [0.0], "mixing": [[0, 0, 1]]}
    guarded = sample(0.9, -0.9, 0.0, "local", witness=witness)
    unproved(replanning(about, first, guarded), "unused parts")


def test_only_a_run_that_says_so_may_replan():
    about = task()
    unproved(run(about, design(about), replanned(0.0, 0.1, 3)), "may not replan")
    assert "declared margin" in replanning(about, replanned(0.0, 0.1, 3)).assumptions[-1]


@pytest.mark.parametrize("steps", [-1, 0, 2, 4])
def test_the_stated_number_of_steps_is_the_true_one(steps):
    assert replanning(task(), replanned(0.0, 0.1, steps)).verdict == "inconclusive"


@pytest.mark.parametrize("first", [0, 2])
def test_a_new_plan_ends_at_the_last_step(first):
    about = task()
    found = replanning(about, replanned(0.0, 0.1, 4, plan(about, first=first)))
    unproved(found, "does not end at the last step")


def test_the_work_of_replans_is_bounded_before_it_starts():
    with pytest.raises(BadInput, match="operations in a run"):
        replanning(task(), replanned(0.0, 0.1, 10**9))


def test_after_a_fault_only_a_replan_begins_a_certified_stretch():
    about, start = task("x <= 2"), sample(0.0, 0.0)
    rest = sample(0.8, 0.0, 0.0), sample(0.8, w=0.0)
    found = replanning(about, start, replanned(0.8, 0.0, 2), *rest)
    unproved(found, "the stretches that are certified are steps 1 to 3")
    assert stretches(found) == [(0, 1, False), (1, 3, True)]
    assert stretches(replanning(about, start, sample(0.8, 0.0), *rest)) == [(0, 3, False)]


def test_a_recovery_may_begin_where_a_limit_is_broken_and_the_run_is_refuted():
    about = task("x <= 1", "always")

    def find(u):
        later = sample(1.5 + u, 0.0, 0.0), sample(1.5 + u, w=0.0)
        return replanning(about, sample(0.0, 0.0), replanned(1.5, u, 2), *later)

    refuted(find(-0.8), "at step 1, this run breaks constraint 'c' by 0.5")
    assert stretches(find(-0.8))[-1] == (1, 3, True)
    assert stretches(find(-0.6)) == [(0, 3, False)]


def test_a_start_outside_the_range_is_never_certified():
    found = replanning(task(), replanned(0.3, 0.0, 3), sample(0.3, w=0.0))
    unproved(found, "starts outside its range")
    assert stretches(found) == [(0, 0, False), (0, 1, True)]


def test_a_reported_lapse_ends_a_stretch_whatever_the_evidence():
    lapsed = sample(0.0, w=0.0) | {"lapse": "smoke"}
    unproved(replanning(task(), sample(0.0, 0.0), lapsed), "the controller reported: smoke")


def test_after_a_lost_sample_the_input_is_safe_for_every_state_the_plant_may_be_in():
    def find(u):  # the stated true state is the lowest possible, which must not help
        lost = replanned(None, u, 2, w=-0.1, true=-0.1)
        return replanning(task(), sample(0.0, 0.0), lost)

    tight(find, 0.7, SHORT, inward=-1)


def test_losses_in_a_row_widen_the_prediction():
    def find(u):
        lost = replanned(None, 0.0, 2, w=0.0, true=0.0), replanned(None, u, 1, w=0.0, true=0.0)
        return replanning(task(), sample(0.0, 0.0), *lost)

    tight(find, 0.7, SHORT, inward=-1)


def test_a_lost_first_sample_may_be_any_start():
    about = task(states={"x": (-0.2, 0.2)})
    tight(lambda u: replanning(about, replanned(None, u, 3, true=0.0)), 0.5, SHORT, inward=-1)


def test_a_lost_sample_needs_a_replan_an_explanation_and_a_prediction():
    about, start = task(), sample(0.0, 0.0)
    unproved(replanning(about, start, sample(None, 0.0, 0.0, true=0.0)), UNCOVERED)
    unproved(replanning(about, start, replanned(None, 0.0, 2, w=0.0)), BROKEN)
    unproved(replanning(about, start, replanned(None, 0.0, 2, w=0.0, true=0.2)), BROKEN)
    uncovered = sample(0.0, 0.0, source="fallback")
    after = replanned(None, 0.0, 2, w=0.0, true=0.0), sample(0.0, w=0.0)
    assert stretches(replanning(about, uncovered, *after)) == [(0, 2, False)]
    unproved(run(about, design(about), start, sample(None, w=0.0, true=0.0)), "was lost")


HELD = task(None, steps=1, hold={"x": (-1, 1)})
HELD_DESIGN = design(HELD, hold=held(0.3))


def holding(x, w=0.0):
    return sample(x, -x, w, "hold")


def test_under_hold_a_replan_keeps_the_region_and_comes_back_to_the_held_set():
    def find(u):
        return replanning(HELD, sample(0.0, 0.0), replanned(0.0, u, 2, w=0.0), record=HELD_DESIGN)

    tight(find, 0.9, SHORT, inward=-1)


def test_under_hold_a_tube_that_never_comes_back_proves_nothing():
    about = task(None, steps=1, hold={"x": (-1, 1)}, next={"x": "x + u + w + 5*max(x - 0.5, 0)"})
    record = design(about, hold=held(0.3))
    for u, verdict in ((0.35, "certified"), (0.55, "inconclusive")):
        found = replanning(about, sample(0.0, 0.0), replanned(0.0, u, 2, w=0.0), record=record)
        assert found.verdict == verdict, found.reason


def piece(first, *states, record=HELD_DESIGN):
    """The held law, from a step after N. Each state is the disturbance that led to it."""
    samples = [replanned(states[0], -states[0], 1), *(holding(x, x) for x in states[1:])]
    return run(HELD, record, *samples, first=first)


def test_a_later_piece_proves_its_first_input_from_its_own_measurement():
    assert "in steps 5 to 6" in certified(piece(5, 0.9, 0.1)).reason
    assert not any("initial range" in line for line in piece(5, 0.9, 0.1).assumptions)
    unproved(run(HELD, HELD_DESIGN, sample(0.1, -0.1, source="hold"), first=5), UNCOVERED)
    unproved(run(HELD, HELD_DESIGN, sample(0.1), first=5), "begins with an input")
    second = replanned(0.0, 0.0, 1, w=0.0)
    unproved(run(HELD, HELD_DESIGN, replanned(0.0, 0.0, 1), second, first=5), "may not replan")
    noisy = HELD | {"sensors": {"x": "0.05"}}
    unproved(run(noisy, HELD_DESIGN, replanned(0.97, -0.97, 1), first=5), "hold range")


@pytest.mark.parametrize(("about", "first"), [(HELD, 1), (HELD, 0), (HELD, -3), (task(), 5)])
def test_a_later_piece_begins_after_step_n_under_hold(about, first):
    record = HELD_DESIGN if about is HELD else design(about)
    with pytest.raises(BadInput, match="after step N"):
        run(about, record, replanned(0.0, 0.0, 1), first=first)


def test_pieces_are_certified_together_only_if_they_overlap_and_agree():
    earlier = piece(5, 0.01, 0.02, 0.03)
    assert "in steps 5 to 8" in certified(check_pieces([earlier, piece(7, 0.03, 0.04)])).reason
    unproved(check_pieces([earlier, piece(8, 0.03, 0.04)]), "a gap between pieces 1 and 2")
    unproved(check_pieces([earlier, piece(7, 0.05, 0.04)]), "of different runs")
    unproved(check_pieces([piece(7, 0.03, 0.04), earlier]), "out of order")
    other = design(HELD, hold=held(0.4))
    unproved(check_pieces([earlier, piece(7, 0.03, record=other)]), "different designs")
    unproved(check_pieces([earlier, piece(7, 0.03, 0.5)]), "in piece 2, at step 8")
    refuted(check_pieces([piece(2, 0.0), earlier, piece(7, 0.03, 1.5)]), "in piece 3")


def test_a_plan_is_not_read_unless_its_steps_were_counted_as_work():
    long = {"states": [[0.0]] * 6, "inputs": [[0.0]] * 5}
    found = replanning(HELD, replanned(0.0, 0.0, 1, long), record=HELD_DESIGN)
    unproved(found, "longer than its steps")


def test_in_continuous_time_the_entry_rows_do_not_bind_a_replan():
    flow = {"ode": {"x": "u + w"}, "dt": "1", "time": "continuous", "rates": {"u": "0.7"}}
    about = task(None, steps=1, hold={"x": (-1, 1)}, **flow)
    about["states"][0] |= {"low": "-0.1", "high": "0.1"}
    record = design(about, hold=held(0.6, gain=-0.5))  # entry asks for an input within 0.4
    certified(replanning(about, replanned(-0.1, 0.45, 1), record=record))


def test_a_flow_refuses_a_start_whose_width_is_on_no_symbol():
    model = check_problem(task(ode={"x": "u + w"}, dt="1", time="continuous"))
    with pytest.raises(Unproved, match="symbols alone"):
        Flow(model, 1, [constant(-1.0, 1.0)], [constant(0.0, 0.0)], 4)


@pytest.mark.parametrize("may_replan", [{}, {"replan": True}])
def test_no_stretch_is_certified_under_a_rounding_allowance_that_is_not_tiny(may_replan):
    about = task("x <= 100", method="lipschitz")
    record = design(about, plan=None)  # with no tube, only the run can show the signals' sizes
    record["allowance"]["states"] = [5.0]
    first = sample(0.0, 0.0, source="local", local_plan=plan(about))
    found = run(about, record, first, sample(4.0, w=0.0), **may_replan)
    unproved(found, "not tiny")
    assert stretches(found) == [(0, 1, False)]
    unproved(run(about, record, first, **may_replan), "not tiny")
