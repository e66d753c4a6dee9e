"""For every field of a certificate, a change that makes it false is rejected."""

import pytest
from kernel_cases import NAMES, holder, stored

import certify
from proofs_checks.check import check
from proofs_checks.problem import fingerprint
from proofs_checks.schema import CERTIFICATE, CONSTANTS
from proofs_checks.verdict import BadInput

GONE = object()
DESIGNS = "feedback_design lipschitz_design"
RUNS = "feedback_run lipschitz_run"
DEPLOYED = f"{DESIGNS} {RUNS}"
FLOWS = "continuous_design continuous_run continuous_hold_run"
HOLDS = "hold_design hold_run lipschitz_hold_run"
BALLS = "lipschitz_design lipschitz_run"
ALL_RUNS = " ".join(name for name in NAMES if name.endswith("run"))
TASK, PLAN, BETWEEN = "task_counterexample", "plan_counterexample", "continuous_counterexample"
CONSTANT = "constant_counterexample"
REPLANS = "replanned_steps replanned_flow"
LANGUAGE, CONSTANT_GAIN = "language_design language_steps", "constant_design constant_steps"
GIVEN, OBSERVED = "given_design given_steps", "observer_design observer_steps"
SLOPES = ("L_f", "M_f", "L_phi", "L_psi")
SHORT, BROKEN = "is short by", "an assumption is broken"


def plus(amount):
    return lambda value: value + amount


def times(factor):
    return lambda value: value * factor


def shorter(items):
    return items[:-1]


# The certificates, the place, its new value, and the words that the rejection must have.
# A problem is given its new fingerprint, so that only the proof can catch the change.
FORGERIES = [
    (DEPLOYED, "format", "other", "not a certificate"),
    (DEPLOYED, "version", 3, "unknown format version"),
    (DEPLOYED, "version", True, "unknown format version"),
    (DEPLOYED, "verdict", "refuted", "claims figures"),
    (DEPLOYED, "verdict", "inconclusive", "claims figures"),
    (f"{TASK} {PLAN} {BETWEEN} {CONSTANT}", "verdict", "certified", "it says certified"),
    (DEPLOYED, "problem_sha256", "0" * 64, "problem was altered"),
    (DEPLOYED, "claims.margins.arrive", plus(1e-6), "claims more for 'arrive'"),
    (DEPLOYED, "claims.margins.arrive", None, "claims more for 'arrive'"),
    (DEPLOYED, "claims.margins.arrive", GONE, "other names"),
    (DEPLOYED, "claims.margins", GONE, "not those of its kind"),
    (f"{FLOWS}", "claims.margins.wall", plus(1e-6), "claims more"),
    (HOLDS, "claims.margins.floor", plus(1e-6), "claims more"),
    (DESIGNS, "claims.cloud_margins.effort", plus(1e-6), "claims more"),
    (f"{DEPLOYED} {FLOWS} {HOLDS}", "claims.cost", plus(-1e-6), "too low a cost"),
    (BALLS, "claims.constants.L_f.0", plus(1e-6), "claims more for 'L_f'"),
    (BALLS, "claims.constants.L_f.0", None, "claims more for 'L_f'"),
    (BALLS, "claims.constants.L_f.1", plus(-1e-6), "claims more for 'L_f'"),
    (BALLS, "claims.constants.L_f", shorter, "claims more for 'L_f'"),
    (ALL_RUNS, "claims.steps", plus(1), "another number of steps"),
    (TASK, "claims.cost", 0, "claims figures"),
    ("sampled_design", "problem.steps", plus(1), "plan.states: expected 5 by 2"),
    ("feedback_design", "problem.method", "lipschitz", "a split goes with"),
    ("lipschitz_design", "problem.method", "feedback", "a split goes with"),
    (f"sampled_design {FLOWS}", "problem.dt", "1.5", "it says certified"),
    ("sampled_design", "problem.integrator", "euler", SHORT),
    ("sampled_design", "problem.substeps", 0, "number of substeps"),
    (BETWEEN, "problem.time", "sampled", "only continuous time"),
    (DEPLOYED, "problem.parameters.0.name", "other", "unknown name 'gain'"),
    (DESIGNS, "problem.parameters.0.low", "0.1", "it says certified"),
    (DESIGNS, "problem.parameters.0.high", "3", "it says certified"),
    (DEPLOYED, "problem.states.0.name", "y", "already used"),
    (DESIGNS, "problem.states.0.low", "-1", SHORT),
    (DESIGNS, "problem.states.0.high", "3.1", SHORT),
    (DEPLOYED, "problem.inputs.0.name", "v", "unknown name 'u'"),
    ("feedback_design feedback_run", "problem.inputs.0.low", "-0.39", "limit of input 'u'"),
    (HOLDS, "problem.inputs.0.high", "0.01", "limit of input 'u'"),
    (DEPLOYED, "problem.disturbances.0.name", "v", "unknown name 'w'"),
    (f"feedback_design {FLOWS} {HOLDS}", "problem.disturbances.0.low", "-4", "it says certified"),
    (f"feedback_design {FLOWS} {HOLDS}", "problem.disturbances.0.high", "4", "it says certified"),
    (DEPLOYED, "problem.signals.0.name", "aim", "unknown name 'goal'"),
    (DEPLOYED, "problem.signals.0.values.4", "0.7", "constraint 'arrive'"),
    (DEPLOYED, "problem.signals.0.values", shorter, "needs 5 values"),
    (DEPLOYED, "problem.definitions.drag", "0.05*sin(x) + 0.3", SHORT),
    (DEPLOYED, "problem.next.x", plus(" + 0.3"), SHORT),
    (f"sampled_design {FLOWS}", "problem.ode.x", plus(" + 1"), "it says certified"),
    (DESIGNS, "problem.cost.stage", plus(" + 0.001"), "too low a cost"),
    (DESIGNS, "problem.cost.terminal", plus(" + 0.001"), "too low a cost"),
    (DEPLOYED, "problem.constraints.0.name", "roof", "other names"),
    (DEPLOYED, "problem.constraints.0.require.0", "x <= 1.75", "constraint 'ceiling'"),
    (DEPLOYED, "problem.constraints.2.require", plus(["y >= 1"]), "constraint 'arrive'"),
    (TASK, "problem.constraints.2.at", [0, 3], "does not break"),
    (DEPLOYED, "problem.constraints.0.margin", "0.75", "constraint 'ceiling'"),
    (BALLS, "problem.lipschitz.norm", "1", "is rejected"),
    ("lipschitz_design", "problem.lipschitz.weights.1", "5", "too low"),
    ("lipschitz_run", "problem.lipschitz.weights.1", "5", "claims more for 'a'"),
    (BALLS, "problem.lipschitz.domain.0.name", "z", "not a state"),
    (BALLS, "problem.lipschitz.domain.1.low", "-0.5", "outside its range"),
    (BALLS, "problem.lipschitz.domain.1.high", "0.25", "domain range of 'y'"),
    (BALLS, "problem.lipschitz.A.0.0", "0.5", "the claim L_f"),
    (BALLS, "problem.lipschitz.B.0.0", "0.5", "the claim M_f"),
    *((BALLS, f"problem.lipschitz.claims.{c}", "0.01", f"the claim {c} =") for c in CONSTANTS),
    (DESIGNS, "problem.cloud.delay_steps", 0, "is rejected"),
    (DEPLOYED, "problem.cloud.idle.u", "0.4", "the rate limit"),
    ("feedback_design", "problem.sensors.x", "30", SHORT),
    (RUNS, "problem.sensors.x", "0.009", BROKEN),
    (f"{DEPLOYED} {HOLDS}", "problem.rates.u", "0.35", "rate"),
    (HOLDS, "problem.hold.0.name", "z", "not a state"),
    (HOLDS, "problem.hold.0.low", "-0.01", "hold range"),
    (HOLDS, "problem.hold.0.high", "0.01", "hold range"),
    (f"{DEPLOYED} {PLAN}", "design", GONE, "no plan"),
    (DESIGNS, "design.plan", GONE, "no plan was found"),
    (f"{DEPLOYED} {FLOWS}", "design.allowance.states.0", 1e-4, "not tiny"),
    (RUNS, "design.allowance.states.0", 0, BROKEN),
    (DEPLOYED, "design.allowance.inputs.0", 1e-4, "not tiny"),
    (f"lipschitz_design {FLOWS}", "design.plan.states.1.0", plus(1.5), "it says certified"),
    (DEPLOYED, "design.plan.states", shorter, "expected 5 by 2"),
    (f"{DEPLOYED} {HOLDS}", "design.plan.inputs.2.0", plus(0.7), SHORT),
    (DEPLOYED, "design.plan.inputs", shorter, "expected 4 by 1"),
    ("feedback_design hold_design", "design.plan.gains.0.0.0", 20, SHORT),
    ("lipschitz_design", "design.plan.gains", [[[0.1, 0]]] * 4, "has no gains"),
    ("hold_design continuous_design", "design.cuts", [0, -1], "leaves part of the box out"),
    ("hold_run", "design.cuts", [0, -1, -1], "admits no local input"),
    (f"{DEPLOYED} lipschitz_hold_run", "design.cuts", [0, -1, -1], "only the feedback method cuts"),
    (DESIGNS, "design.kept_remainders", -1, "out of range"),
    (DESIGNS, "design.kept_remainders", 10_001, "out of range"),
    ("continuous_design", "design.substeps", 1, "is rejected"),
    *((BALLS, f"design.split.covers.{c}", [0, -1], "leaves part") for c in CONSTANTS[1:]),
    *((BALLS, f"design.split.pairs.{c}.step", 9, "no step of its own") for c in CONSTANTS),
    *((BALLS, f"design.split.pairs.{c}.point.0", 9, "outside its range") for c in CONSTANTS[1:]),
    (BALLS, "design.split.pairs.a.point.0", 5, "claims more for 'a'"),
    (BALLS, "design.split.pairs.a.other.0", 0, "claims more for 'a'"),
    *((BALLS, f"design.split.pairs.{c}.other.0", 9, "outside its range") for c in SLOPES),
    (BALLS, "design.split.pairs.omega.other", [0], "expected 0 numbers"),
    (CONSTANT, "design.split.pairs.L_f.other.0", -1, "is not proved"),
    (CONSTANT, "problem.lipschitz.claims.L_f", "0.07", "it says refuted"),
    (HOLDS, "design.hold", GONE, "no set was found"),
    (HOLDS, "design.hold.state.0", plus(0.3), "not held"),
    (HOLDS, "design.hold.input.0", plus(0.6), "not held"),
    (HOLDS, "design.hold.gain.0.0", 0, "not held"),
    (HOLDS, "design.hold.faces.0.0", times(0.7), "not held"),
    (HOLDS, "design.hold.edges.0.0", times(0.01), "do not invert"),
    ("continuous_hold_run", "design.hold.period", 1, "does not return"),
    (HOLDS, "design.hold.period", 0, "steps in a period"),
    ("lipschitz_run", "run.policy", 3, "expected 1 or 2"),
    (ALL_RUNS, "run.fault", "smoke", "smoke"),
    (ALL_RUNS, "run.samples", shorter, "the certificate is rejected"),
    (ALL_RUNS, "run.samples.1", GONE, "it says certified"),
    (ALL_RUNS, "run.samples.0", GONE, "it says certified"),
    (ALL_RUNS, "run.samples.1.action", GONE, "each sample but the last"),
    (ALL_RUNS, "run.samples.0.state.0", plus(0.03), "at step 0"),
    (ALL_RUNS, "run.samples.-1.state.0", plus(0.05), BROKEN),
    (RUNS, "run.samples.2.true_state.0", plus(-1e-6), BROKEN),
    (RUNS, "run.samples.2.true_state", GONE, BROKEN),
    ("continuous_hold_run", "run.samples.2.true_state.0", plus(0.005), BROKEN),
    (RUNS, "run.samples.0.coordinates.2", 0, "starts outside"),
    ("continuous_run", "run.samples.2.coordinates", [-1] * 8, BROKEN),
    (f"{RUNS} hold_run", "run.samples.-1.disturbance.0", plus(-1e-6), BROKEN),
    (f"{RUNS} hold_run", "run.samples.-1.disturbance", GONE, BROKEN),
    (ALL_RUNS, "run.samples.0.action.input.0", plus(1e-3), "it says certified"),
    (ALL_RUNS, "run.samples.0.action.source", "fallback", "at step 0"),
    ("hold_run lipschitz_hold_run", "run.samples.4.action.input.0", plus(1e-6), "not the plan's"),
    ("hold_run", "run.samples.0.action.witness", GONE, "no safe plan covers"),
    ("hold_run", "run.samples.0.action.witness.centre.0", 0.5, "out of the tube"),
    ("hold_run", "run.samples.0.action.witness.mixing.0.2", 0.5, "out of the tube"),
    ("lipschitz_run", "run.samples.2.action.local_plan", GONE, "no safe plan covers"),
    ("lipschitz_run", "run.samples.2.action.local_plan.states.1.0", plus(1), SHORT),
    ("lipschitz_run", "run.samples.2.action.local_plan.gains", [[[1, 0]]] * 2, "has no gains"),
    (f"tolerant_design {REPLANS} later_piece", "version", 1, "unknown key"),
    ("tolerant_design", "problem.tolerance.y", "2", SHORT),
    ("tolerant_steps", "problem.tolerance.v", "0.008", BROKEN),
    ("tolerant_steps", "problem.tolerance", "rounding", "above the problem's own"),
    ("tolerant_steps", "design.allowance.start.0", 0, "starts outside"),
    ("tolerant_design tolerant_steps", "design.allowance.start.0", 1e-4, "not tiny"),
    ("tolerant_design tolerant_steps", "design.allowance.tolerance.0", 0.5, SHORT),
    ("tolerant_design", "design.allowance.tolerance.1", 0.02, "above the problem's own"),
    (REPLANS, "run.replan", GONE, "was lost"),
    (REPLANS, "run.samples.0.action.replan", GONE, "no safe plan covers"),
    (REPLANS, "run.samples.0.action.replan.steps", plus(-1), "no new plan is proved"),
    (REPLANS, "run.samples.-1.lapse", "smoke", "smoke"),
    ("replanned_flow", "run.samples.1.true_state.0", plus(0.05), BROKEN),
    ("replanned_steps", "run.samples.1.action.replan.plan.states.0.0", plus(0.5), SHORT),
    ("replanned_steps", "run.samples.1.action.replan.plan.inputs.1.0", plus(0.5), SHORT),
    ("replanned_steps", "run.samples.1.action.replan.plan.gains.0.0.0", 20, SHORT),
    ("replanned_steps", "run.samples.1.action.replan.plan", GONE, "it says certified"),
    ("replanned_steps", "run.samples.2.action.source", "cloud", "no safe plan covers"),
    ("recovered_steps", "verdict", "certified", "it says certified"),
    ("later_piece", "run.first", 3, "after step N"),
    ("later_piece", "run.first", GONE, "starts outside"),
    ("later_piece", "run.samples.0.state.0", 0.6, "hold range"),
    (LANGUAGE, "problem.previous.0.name", "x", "not an input"),
    (LANGUAGE, "problem.previous.0.low", "-3", SHORT),
    (LANGUAGE, "problem.previous.0.high", "3", SHORT),
    ("language_steps", "problem.previous", GONE, "starts outside"),
    (LANGUAGE, "problem.lookups.0.name", "drain", "unknown function 'leak'"),
    (LANGUAGE, "problem.lookups.0.x.1", "0", "above the one before"),
    ("language_steps", "problem.lookups.0.x.1", "0.7001", BROKEN),
    (LANGUAGE, "problem.lookups.0.y.1", "0.9", SHORT),
    (LANGUAGE, "problem.inputs.0.high", "-0.5", "limit of input 'u'"),
    (LANGUAGE, "problem.next.x", plus(" + if(x > 1.09, 3, 0)"), SHORT),
    (LANGUAGE, "design.plan.gains.0.0.1", 1e-9, "a gain on an unknown value"),
    (LANGUAGE, "design.plan.gains.1.0.2", 1e-9, "a gain on an unknown value"),
    ("language_steps", "run.samples.1.true_state.1", plus(1e-12), BROKEN),
    ("language_steps", "run.samples.1.true_state.2", plus(-1e-4), BROKEN),
    ("sticky_flow", "problem.ode.v", plus(" + sign(v)"), "it says certified"),
    (CONSTANT_GAIN, "design.constant_parameters", GONE, "expected 1 numbers"),
    (CONSTANT_GAIN, "design.constant_parameters", False, "expected true"),
    ("tolerant_design", "design.constant_parameters", True, "expected 3 numbers"),
    (CONSTANT_GAIN, "problem.signals.0.values.1", "-0.9", SHORT),
    ("constant_steps", "run.samples.1.true_state.1", plus(-1e-4), BROKEN),
    ("memory_piece", "run.memory.0", plus(1e-4), "it says certified"),
    ("memory_piece", "run.memory", GONE, "states the memory"),
    ("later_piece", "run.memory", [0], "states the memory"),
    ("memory_counterexample", "counterexample.memory.1", 0.2, "outside its range"),
    ("memory_counterexample", "counterexample.memory.1", 0.04, "does not break"),
    ("memory_counterexample", "counterexample.memory", GONE, "expected 2 numbers"),
    (GIVEN, "problem.measured.0", "x", "not measured"),
    (GIVEN, "problem.definitions.level", plus(" + 1"), SHORT),
    (GIVEN, "problem.sensors.level", "1", SHORT),
    (GIVEN, "problem.controller.u", plus(" - 0.001"), "limit of input 'u'"),
    (GIVEN, "problem.controller.u", "clip(-0.05*level, -0.5, 0.5)", SHORT),
    (GIVEN, "problem.controller.u", "clip(-0.6*x, -0.5, 0.5)", "it uses 'x'"),
    (GIVEN, "problem.controller", GONE, "only a law"),
    (GIVEN, "problem.inputs.0.low", "-0.499", "limit of input 'u'"),
    (GIVEN, "problem.memory.0.name", "sum", "unknown name 'total'"),
    (GIVEN, "problem.memory.0.start", "-9", SHORT),
    (GIVEN, "problem.memory.0.next", plus(" + 1"), SHORT),
    ("given_steps", "problem.memory.0.start", "0.1001", "at step 0"),
    ("given_steps", "run.samples.1.action.input.1", plus(1e-4), "at step 1"),
    ("given_steps", "run.samples.-1.state.0", plus(0.05), BROKEN),
    ("given_counterexample", "counterexample.errors", GONE, "does not break"),
    ("given_counterexample", "counterexample.errors.0.0", 1.1, "outside its range"),
    ("given_counterexample", "problem.memory.0.next", "1", "does not break"),
    (OBSERVED, "problem.measured", ["x", "v"], "expected 2 numbers"),
    (OBSERVED, "design.plan.gains.1.0.1", 1e-9, "a gain on an unknown value"),
    (OBSERVED, "design.plan.gains.1.2.1", 1e-9, "a gain on an unknown value"),
    (OBSERVED, "design.plan.inputs.3.2", plus(5), SHORT),
    ("observer_steps", "run.samples.2.true_state.1", plus(1e-4), BROKEN),
    ("observer_steps", "run.samples.2.true_state", GONE, BROKEN),
    (TASK, "run", {"controller": "fused", "samples": []}, "not both"),
    (PLAN, "counterexample.refutes", "task", "does not break"),
    (f"{TASK} {PLAN} {BETWEEN}", "counterexample.start.0", 3, "outside its range"),
    (f"{TASK} {PLAN}", "counterexample.disturbances.0.0", 3, "outside its range"),
    (TASK, "counterexample.disturbances.0.1", 1, "changes over time"),
    (f"{TASK} {PLAN} {BETWEEN}", "counterexample.disturbances", shorter, "expected"),
    (PLAN, "counterexample.errors.0.0", 0.3, "outside its range"),
    (PLAN, "counterexample.errors", GONE, "does not break"),
    (BETWEEN, "counterexample.substeps", 2, "does not break"),
    (f"{TASK} {PLAN} {BETWEEN}", "counterexample.step", 9, "no step of the task"),
    (TASK, "counterexample.constraint", "ceiling", "does not break"),
    (TASK, "problem.inputs.0.low", "-1", "does not break"),
    (BETWEEN, "problem.constraints.0.require.0", "x <= 1", "does not break"),
]

# A run's account of its choices. The run is safe whatever it says, so the kernel does not read it.
FALSE_ACCOUNTS = [
    ("hold_run lipschitz_run", "run.controller", "cloud", "a cloud run has a local input"),
    ("lipschitz_run", "run.controller", "local", "a local run has a cloud input"),
    ("lipschitz_run", "run.samples.2.action.local_plan.inputs.1.0", plus(0.1), "too low"),
    (f"{RUNS} hold_run continuous_run", "run.samples.1.action.costs.cloud", times(0.1), "too low"),
    ("lipschitz_run hold_run", "run.samples.1.action.costs.local", times(0.1), "too low"),
    ("tolerant_steps", "run.replan", True, "costs of no switch"),
    ("lipschitz_run", "run.samples.2.action.costs.local", None, "switching policy"),
]

# No claim rests on these. The fingerprint still binds those that belong to the problem.
REMARKS = {"notes", "problem.name", "problem.description", "problem.cloud.predict"}
LABELS = {"problem.units": {"x": "m"}, "problem.constraints.0.about": "REQ-1"}
ANY_KEY = {"margins", "cloud_margins", "constants", "definitions", "next", "ode", "idle"}
ANY_KEY |= {"sensors", "rates", "tolerance", "controller"}


def forged(name, place, change):
    certificate = stored(name)
    path = [int(key) if key.lstrip("-").isdigit() else key for key in place.split(".")]
    parent, key = holder(certificate, path), path[-1]
    if change is GONE:
        del parent[key]
    else:
        parent[key] = change(parent[key]) if callable(change) else change
    return certificate


CASES = [(name, *forgery) for names, *forgery in FORGERIES for name in names.split()]


@pytest.mark.parametrize(
    ("name", "place", "change", "why"), CASES, ids=[f"{case[0]}-{case[1]}" for case in CASES]
)
def test_a_forgery_is_rejected(name, place, change, why):
    certificate = forged(name, place, change)
    if place.startswith("problem."):
        certificate["problem_sha256"] = fingerprint(certificate["problem"])
    try:
        finding = check(certificate)
    except BadInput as refusal:
        reason = str(refusal)
    else:
        assert finding.rejected and finding.verdict == "refuted" and not finding.claims
        reason = finding.reason
    assert why in reason


@pytest.mark.parametrize(
    ("name", "place", "change", "why"),
    [(name, *forgery) for names, *forgery in FALSE_ACCOUNTS for name in names.split()],
)
def test_a_false_account_of_a_safe_run_is_rejected_outside_the_kernel(name, place, change, why):
    certificate = forged(name, place, change)
    assert check(certificate).verdict == "certified"
    result = certify.check(certificate)
    assert result.verdict == "refuted" and "rejected" in result.reason and why in result.reason


def fields(shape, place=""):
    if isinstance(shape, list):
        return fields(shape[0], place)
    if not isinstance(shape, dict) or str in shape:
        return {place}
    members = {f"{place}.{key.rstrip('?')}".lstrip("."): item for key, item in shape.items()}
    return {field for key, item in members.items() for field in fields(item, key)}


def field_of(place):
    keys = [key for key in place.split(".") if not key.lstrip("-").isdigit()]
    end = next((i + 1 for i, key in enumerate(keys) if key in ANY_KEY), len(keys))
    return ".".join(keys[:end])


def test_every_field_of_the_schema_has_a_forgery():
    forged_fields = {field_of(place) for _, place, _, _ in FORGERIES + FALSE_ACCOUNTS}
    assert fields(CERTIFICATE) - forged_fields == REMARKS | set(map(field_of, LABELS))


@pytest.mark.parametrize(("place", "label"), LABELS.items())
def test_the_fingerprint_binds_the_labels_but_no_verdict_rests_on_them(place, label):
    certificate = forged("language_design", place, label)
    assert "its problem was altered" in check(certificate).reason
    certificate["problem_sha256"] = fingerprint(certificate["problem"])
    assert check(certificate).verdict == "certified"


@pytest.mark.parametrize("place", sorted(REMARKS - {"notes"}))
def test_the_fingerprint_binds_the_remarks_in_a_problem(place):
    assert "its problem was altered" in check(forged("feedback_design", place, "hold")).reason


@pytest.mark.parametrize(
    ("name", "place", "value"),
    [
        ("sampled_design", "problem.previous", []),
        ("sampled_design", "problem.lookups", []),
        ("sampled_design", "problem.measured", []),
        ("sampled_design", "problem.controller", {}),
        ("sampled_design", "problem.memory", []),
        ("sampled_design", "problem.units", {}),
        ("sampled_design", "design.constant_parameters", True),
        ("hold_run", "run.memory", []),
        (TASK, "counterexample.memory", []),
    ],
)
def test_version_1_has_no_memory_and_no_lookups(name, place, value):
    with pytest.raises(BadInput, match=f"unknown key '{place.partition('.')[2]}'"):
        check(forged(name, place, value))


def test_notes_change_nothing():
    noted = check(forged("feedback_design", "notes", {"advice": "refuted"}))
    assert (noted.verdict, noted.claims) == ("certified", check(stored("feedback_design")).claims)


def test_a_certificate_is_about_one_problem_under_either_method():
    certificate = stored("hold_run")
    assert check(certificate, stored("lipschitz_hold_run")["problem"]).verdict == "certified"
    other = forged("hold_run", "problem.disturbances.0.high", "0.021")["problem"]
    assert "about another problem" in check(certificate, other).reason


def test_a_weaker_claim_stands_and_an_empty_one_claims_nothing():
    assert check(forged("feedback_design", "claims.cost", None)).verdict == "certified"
    assert check(forged("lipschitz_design", "claims.constants.a.1", None)).verdict == "certified"
    assert check(forged("feedback_run", "claims.margins.arrive", 0)).verdict == "certified"
    silent = stored("feedback_design") | {"verdict": "inconclusive", "claims": {}}
    assert check(silent).verdict == "inconclusive"
    assert "it says refuted" in check(silent | {"verdict": "refuted"}).reason


def test_a_remembered_design_does_not_vouch_for_a_changed_one():
    certificate = stored("feedback_design")
    assert check(certificate).verdict == "certified"
    certificate["design"]["plan"]["inputs"][3][0] = 0.9
    assert check(certificate).rejected
    certificate["design"] = stored("feedback_design")["design"]
    certificate["problem"]["next"]["x"] += " + 1"
    assert check(certificate | {"problem_sha256": fingerprint(certificate["problem"])}).rejected
    assert check(stored("feedback_design")).verdict == "certified"
