"""Whatever the file holds, the checker gives a verdict or a clear refusal, within its limits."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from kernel_cases import (
    FILES,
    NAMES,
    audit,
    design,
    held,
    holder,
    places,
    problem,
    ranges,
    run,
    stored,
)

from proofs_checks import shapes
from proofs_checks.check import check
from proofs_checks.limits import LIMITS
from proofs_checks.model import Model
from proofs_checks.shapes import parse_json
from proofs_checks.verdict import BadInput, Verdict


@pytest.mark.parametrize(
    ("data", "why"),
    [
        (b'{"verdict": "refuted", "verdict": "certified"}', "appears twice"),
        (b'{"a": {"x": 1, "\\u0078": 1}}', "appears twice"),
        *((text, "not a finite number") for text in (b"[NaN]", b"[Infinity]", b"[-Infinity]")),
        (b"[1e999]", "not a finite number"),
        (b"[" + b"9" * 101 + b"]", "not a finite number"),
        (b"[" * 100_000, "nested too deep"),
        (b"\xff\xfe\xfd", "not JSON"),
        (b"", "not JSON"),
        (b"{}\n{}", "line 2"),
    ],
    ids=range(11),
)
def test_loose_json_is_refused(data, why):
    with pytest.raises(BadInput, match=why):
        parse_json(data)


def test_a_file_past_the_size_limit_is_refused(monkeypatch):
    assert shapes.MAX_BYTES == 128 * 2**20  # as the specification says
    monkeypatch.setattr(shapes, "MAX_BYTES", 5)
    assert parse_json(b"[-12]") == [-12]
    with pytest.raises(BadInput, match="larger than"):
        parse_json(b"[-123]")


@pytest.mark.parametrize("value", [float("nan"), float("inf"), -(10**400), True, "1", (), b""])
@pytest.mark.parametrize("name", ["lipschitz_run", "hold_run", "plan_counterexample"])
def test_no_number_can_be_replaced_by_what_is_not_a_finite_one(name, value):
    certificate, seen = stored(name), set()
    for path in list(places(certificate)):
        parent, key = holder(certificate, path), path[-1]
        field = tuple(part for part in path if isinstance(part, str))
        if type(parent[key]) is float and field not in seen:
            seen.add(field)
            kept, parent[key] = parent[key], value
            with pytest.raises(BadInput, match="expected a finite number"):
                check(certificate)
            parent[key] = kept
    assert len(seen) > 5


@pytest.mark.parametrize("extra", [{"unknown": 1}, {5: 1}, {"next": {5: "x"}}, {"dt": {1}}])
def test_what_the_format_does_not_have_is_refused(extra):
    certificate = stored("hold_design")
    with pytest.raises(BadInput):
        check(certificate | extra)
    with pytest.raises(BadInput):
        check(certificate | {"problem": certificate["problem"] | extra})


def constraint(name="c", require=("x <= 1",), **more):
    return {"name": name, "require": list(require)} | more


@pytest.mark.parametrize(
    ("tables", "why"),
    [
        ({"states": {}}, "number of states"),
        ({"steps": 0}, "number of steps"),
        ({"dt": "0"}, "positive number"),
        ({"ode": {"x": "1"}}, "positive number"),
        ({"dt": "1", "ode": {"x": "1"}, "next": {"x": "1"}}, "exactly one of"),
        ({"next": {}}, "has no equation"),
        ({"next": {"x": "1", "y": "1"}}, "not a state"),
        ({"integrator": "euler"}, "needs a plant given as"),
        ({"states": {"x": (1, -1)}}, "low end is above"),
        ({"parameters": {"x": 1}}, "already used"),
        ({"parameters": {"dt": 1}, "dt": "1"}, "already used"),
        ({"parameters": {"a b": 1}}, "a name starts with"),
        ({"definitions": {"a": "b", "b": "a"}}, "circular"),
        ({"cost": {"terminal": "u"}}, "no input is applied"),
        ({"sensors": {"x": "-1"}}, "cannot be negative"),
        ({"rates": {"x": "1"}}, "not an input"),
        ({"cloud": {"delay_steps": -1}}, "number of steps"),
        ({"cloud": {"delay_steps": 1}, "inputs": {"u": (1, 2)}}, "an idle value"),
        ({"cloud": {"delay_steps": 1, "idle": {"u": "1.01"}}}, "an idle value"),
        ({"constraints": [constraint(), constraint()]}, "one name"),
        ({"constraints": [constraint(require=[])]}, "requires nothing"),
        ({"constraints": [constraint(require=["x - 1"])]}, "expected an inequality"),
        ({"cloud": {"idle": {"x": "0"}}}, "not an input"),
        ({"constraints": [constraint(margin="-1")]}, "cannot be negative"),
        ({"constraints": [constraint(require=["u <= 0"], at="final")]}, "none is applied"),
        *(
            ({"constraints": [constraint(at=at)]}, "`at` must")
            for at in ([], [1, 0], [0, 2], [-1, 0])
        ),
        ({"method": "lipschitz", "lipschitz": {"weights": ["0"]}}, "positive weights"),
        ({"method": "lipschitz", "lipschitz": {"weights": ["1", "1"]}}, "positive weights"),
        ({"method": "lipschitz", "lipschitz": {"A": [["1", "1"]]}}, "A must have"),
        ({"method": "lipschitz", "lipschitz": {"B": []}}, "B must have"),
    ],
)
def test_a_problem_that_says_nothing_definite_is_refused(tables, why):
    with pytest.raises(BadInput, match=why):
        audit(problem(**tables))


def sines(name, count):
    return " + ".join(f"sin({i}*{name})" for i in range(2, count + 2))


MANY = LIMITS["steps"]
FLOW = {"dt": "1", "time": "continuous"}
WIDE = {"disturbances": {f"w{i}": (0, 1) for i in range(400)}}


@pytest.mark.parametrize(
    ("tables", "limit"),
    [
        ({"steps": MANY + 1}, "steps"),
        ({"steps": MANY, "require": f"{sines('x', 100)} <= 1"}, "operations over all steps"),
        ({"steps": MANY, "cost": {"stage": sines("x", 100)}}, "operations over all steps"),
        (WIDE | {"cloud": {"delay_steps": MANY}, "next": {"x": "x"}}, "operations over all steps"),
        ({"dt": "1", "substeps": 1000, "ode": {"x": sines("u", 200)}}, "operations in one step"),
        ({"definitions": {f"d{i}": " " * 90_000 + "x" for i in range(23)}}, "characters"),
    ],
)
def test_a_small_problem_cannot_ask_for_hours_of_work(tables, limit):
    with pytest.raises(BadInput, match=f"the number of {limit}"):
        Model(problem(**tables))


@pytest.mark.parametrize(
    ("tables", "limit"),
    [
        (WIDE | {"ode": {"x": "w0"}}, "coefficients held at once"),
        ({"ode": {"x": "x"}, "steps": 2000}, "operations over all steps"),
    ],
)
def test_substeps_cannot_ask_for_it(tables, limit):
    with pytest.raises(BadInput, match=f"the number of {limit}"):
        audit(problem(**FLOW | tables), substeps=1000)


def test_a_cover_or_a_run_cannot_ask_for_it():
    def covered(cuts, **tables):
        task = problem(method="lipschitz", lipschitz={"domain": ranges({"x": (-9, 9)})}, **tables)
        audit(task, split={"covers": {"L_f": [0] * cuts}, "pairs": {}})

    with pytest.raises(BadInput, match="boxes in a cover"):
        covered(10_000, steps=100, next={"x": "x + t"})
    with pytest.raises(BadInput, match="operations in a run or a cover"):
        covered(8000, steps=100, next={"x": sines("x", 200) + " + t"})
    task = problem(method="lipschitz", steps=30_000, next={"x": "0"}, inputs={}, disturbances={})
    task["constraints"] = [constraint(require=[f"x <= {i}" for i in range(2, 9)])]
    still = {"state": [0], "action": {"input": [], "source": "cloud"}}
    with pytest.raises(BadInput, match="operations in a run or a cover"):
        run(task, design(task, plan=None), *[still] * 20_000)


def test_a_period_cannot_ask_for_it(monkeypatch):
    monkeypatch.setitem(LIMITS, "operations over all steps", 1000)
    task = problem(states={"x": 0}, next={"x": "x + 0.0001"}, hold={"x": (-9, 9)})
    with pytest.raises(BadInput, match=r"hold\.period"):
        audit(task, hold=held(0.1, period=1000))


EDGES = [0, -0.0, 1, -1, 2, 3, 5e-324, 1e-300, 1e-9, 1e9, 1e154, 1e299, -1e299, 9e307, -9e307]
DECIMALS = ["0", "-0", "1", "-1", "1e-299", "1e299", "-1e299", "1e400", "nan", "inf", "", "0x1"]
EXPRESSIONS = [
    "x",
    "1/x",
    "log(x)",
    "x^-0.5",
    "0",
    "exp(exp(9*x))",
    "x^9999",
    "tan(pi/2)",
    "1e299*x",
]
EXPRESSIONS += [
    "atan2(x, x)",
    "abs(x) <= 1/0",
    "0 <= 1",
    "x*w*u <= t",
    "norm(x, u)",
    "((",
    "\ud800",
]
WORDS = [
    "feedback",
    "lipschitz",
    "continuous",
    "cloud",
    "local",
    "failsafe",
    "hold",
    "always",
    "plan",
]
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
ANYTHING = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=5,
)


def alike(value):
    """Values of the same type get past the schema, and reach the proofs."""
    if isinstance(value, str):
        return st.sampled_from(DECIMALS + EXPRESSIONS + WORDS)
    if isinstance(value, list):
        return st.sampled_from([[], value[1:], value[::-1], value + value[-1:]])
    if isinstance(value, dict):
        return st.sampled_from(
            [{k: v for k, v in value.items() if k != key} for key in value] or [{}]
        )
    return st.sampled_from([-1, 0, 1, 2, 7, 10**30] if type(value) is int else EDGES)


def answer(certificate):
    with suppress(BadInput):
        assert check(certificate).verdict in Verdict


@settings(max_examples=25)
@given(st.data())
@pytest.mark.parametrize("name", NAMES)
def test_fuzz_changed_certificates(name, data):
    certificate = stored(name)
    for _ in range(data.draw(st.integers(1, 3))):
        path = data.draw(st.sampled_from(list(places(certificate))))
        parent = holder(certificate, path)
        changed = alike(parent[path[-1]]) if data.draw(st.integers(0, 7)) < 7 else ANYTHING
        parent[path[-1]] = json.loads(json.dumps(data.draw(changed)))
    answer(certificate)


@settings(max_examples=100)
@given(st.sampled_from(NAMES), st.integers(0, 1000), st.integers(0, 9), st.binary(max_size=6))
def test_fuzz_damaged_files(name, at, length, patch):
    data = FILES[name].read_bytes()
    with suppress(BadInput):
        answer(parse_json(data[:at] + patch + data[at + length :]))


@given(ANYTHING)
def test_fuzz_any_json_value(value):
    with pytest.raises(BadInput):
        check(value)
