"""Rules for recorded logs that tests of whole replays do not pin down."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from kernel_cases import problem

from certify.replaying.search import Search
from proofs_checks.bulk import Bulk
from proofs_checks.graph import Tape
from proofs_checks.interval import Interval
from proofs_checks.logs import Log, Outcome, Question, ask, composed, judge_transitions, verdict
from proofs_checks.model import Model
from proofs_checks.verdict import Unproved


@pytest.mark.parametrize(
    ("tables", "reached"),
    [({"next": {"x": "x + k"}}, 3 + 4), ({"ode": {"x": "k"}, "time": "continuous"}, 3)],
)
def test_k_counts_on_over_steps_but_not_over_the_parts_of_one(tables, reached):
    model = Model(problem(dt="1", inputs={}, disturbances={}, **tables))
    x = Interval.evaluate(composed(model, 2), Interval.point([[0, 3, 7, 1] * 2]))
    assert x.lo[0, 0] <= reached <= x.hi[0, 0] < x.lo[0, 0] + 1e-9


@pytest.mark.parametrize(("box", "face"), [((-0.1, 0), -0.1), ((0, 0.1), 0.1)])
def test_a_point_on_a_face_that_was_rounded_outward_explains_nothing(box, face):
    def explained(target, reach):
        tape, exactly = Tape(Model(problem()).variables[:1]), np.zeros((1, 1))
        ends = Bulk.between([[box[0]]], [[box[1]]])
        near = Interval.point([[reach]])
        question = Question(tape, ends, exactly + target, near, exactly, exactly == 0)
        return question.explained(exactly + target)[0]

    assert explained(face, 1e-15) and not explained(face, 1e-17)


def test_a_missing_value_leaves_out_only_the_states_that_it_touches():
    tables = {"states": {"x": 0, "y": 0}, "next": {"x": "x", "y": "y"}}
    model = Model(problem(steps=2, inputs={}, disturbances={}, **tables))
    values = np.array([[1, 1, 0, 0, 1], [np.nan, 1, 1, 1, 1], [1, 1, 2, 2, 1]])
    log = Log(model, values, np.zeros_like(values), np.arange(3.0))
    assert ask(log, np.arange(2), 1).known.tolist() == [[False, True], [False, True]]


PLANTS = {
    "next": {"next": {"x": "x + w"}},
    "ode": {"ode": {"x": "w"}},
    "continuous": {"ode": {"x": "w"}, "time": "continuous"},
}


def one_move(plant, move, length=1, offered=0.0, blur=0.0, **tables):
    """From 0, with a disturbance of up to 0.1 in a step."""
    model = Model(problem(dt="1", inputs={}, **PLANTS[plant], **tables))
    values = np.array([[0, np.nan, 0, 0, 1], [move, np.nan, length, length, 1]], dtype=float)
    blurs = np.zeros_like(values)
    blurs[:, 0] = blur
    return Log(model, values, blurs, values[:, 2], np.array([offered]))


def outcome(log, parts=1):
    return judge_transitions(log, np.arange(1), parts, Search(log.model))[0][0]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("blur", [0, 0.003])
@pytest.mark.parametrize("sensor", [0, 0.02])
@pytest.mark.parametrize(
    ("plant", "steps", "parts"),
    [(plant, n, n) for plant in ("next", "ode") for n in (1, 3)]
    + [("continuous", 1, 1), ("continuous", 1, 8)],
)
@pytest.mark.parametrize(
    ("stated", "offered", "applied"),
    [({}, 0.05, 0.05), ({"x": "0.05"}, 0, 0.05), ({"x": "0.05"}, 9, 0.05), ("rounding", 9, 0)],
)
def test_each_step_gets_the_tolerance_and_no_more(
    stated, offered, applied, plant, steps, parts, sensor, blur, sign
):
    edge = steps * (0.1 + applied) + 2 * (sensor + blur)
    tables = {"tolerance": stated, "sensors": {"x": str(sensor)}}
    inside, outside = (
        outcome(one_move(plant, sign * move, steps, offered, blur, **tables), parts)
        for move in (edge - 1e-7, edge + 1e-7)
    )
    assert inside == (Outcome.PASSED if steps == 1 else Outcome.UNCHECKED)
    assert outside == Outcome.FAILED


@pytest.mark.parametrize("plant", ["ode", "continuous"])
@pytest.mark.parametrize("length", [0.25, 1.5])
def test_a_stated_tolerance_is_for_a_time_of_dt(plant, length):
    least, most = sorted([0.05, 0.05 * length])
    found = [
        outcome(one_move(plant, 0.1 * length + off, length, tolerance={"x": "0.05"}))
        for off in (least - 1e-7, least + 1e-7, most - 1e-7, most + 1e-7)
    ]
    assert found == [Outcome.PASSED, Outcome.UNDECIDED, Outcome.UNDECIDED, Outcome.FAILED]


@pytest.mark.parametrize("size", ["0.1", "0.3"])
def test_a_stated_tolerance_is_rounded_outward(size):
    found = one_move("next", 0, tolerance={"x": size}).tolerated
    assert Fraction(found.lo[0]) < Fraction(size) < Fraction(found.hi[0])


@pytest.mark.parametrize("offered", [-1e-3, np.nan, np.inf])
def test_a_tolerance_that_is_no_size_is_rejected(offered):
    with pytest.raises(Unproved, match="not a size"):
        outcome(one_move("next", 0, offered=offered))


def test_the_tolerance_sets_no_precision_and_stays_with_its_rows():
    log = one_move("next", 0, offered=0.05)
    allowances = [ask(it, np.arange(1), 1).allowance for it in (log, replace(log, tolerance=0.0))]
    assert allowances[0] == allowances[1]
    assert log[np.arange(1)].tolerated.hi == 0.05


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("row", [0, 1])
def test_an_unreadable_disturbance_can_fail_but_not_pass(plant, row):
    logs = [one_move(plant, move) for move in (0.05, 0.2)]
    for log in logs:
        log.blur[row, 1] = np.inf
    assert outcome(logs[0]) == (Outcome.PASSED if row else Outcome.UNCHECKED)
    found = [verdict(log, [np.array([outcome(log)])], False) for log in logs]
    assert found == ["inconclusive", "refuted"]
