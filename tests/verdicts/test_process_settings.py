"""No setting of the calling process changes a verdict."""

import ctypes
import ctypes.util
import json
import platform
import subprocess
import sys

import pytest
from flint import ctx

import certify
from proofs_checks.environment import UnfitArithmetic

# A new process for each, since the checker remembers what it has worked out.
SURVEY = '''
import json, pathlib, certify, sympy
text = """
steps = 3
dt = 0.125
[parameters]
gain = [1.0425, 1.0825]
[states]
x = [0.2912, 0.3162]
[inputs]
u = [-1.234567, 1.234567]
[disturbances]
w = ["-0.0123456", "1.23456/100"]
[ode]
x = "0.1*tanh(x) + gain*u + w"
[constraints]
c = { require = "exp(x) <= 1.3948624", margin = 0.00123 }
"""
problem = certify.Problem.from_text(text)
design = certify.audit(problem)
tight = problem.replace({"constraints": {"c": "exp(x) <= 1.3548624"}})
pathlib.Path("log.csv").write_text("t,x,u\\n1000.125,0.3037,0\\n1000.25,0.3074,0\\n")
found = [design, certify.run(design), certify.audit(tight), certify.check(design.certificate)]
found += [certify.replay(task, "log.csv", exact=True) for task in (problem, tight)]
found += [certify.falsify(design), certify.limits(problem, only=["disturbance"], max_scale=1.125)]
plant = certify.from_sympy(
    {"x": 0.987654 * sympy.Symbol("x")}, kind="next", steps=2, states={"x": 0.555}
)
certify.report(design, "report.html")
shown = [{key: r.to_dict().get(key) for key in ("verdict", "margins", "limits")} for r in found]
print(json.dumps([problem.to_toml(), plant.to_toml(), *shown]))
'''
DISORDER = """
import decimal, flint, numpy
flint.ctx.cap, flint.ctx.prec = 2, 8
numpy.seterr(all="raise")
numpy.set_printoptions(precision=1, legacy="1.13")
context = decimal.getcontext()
context.prec, context.rounding, context.capitals = 2, decimal.ROUND_UP, 0
context.traps[decimal.Inexact] = context.traps[decimal.FloatOperation] = True
"""
UPWARD = {"x86_64": 0x800, "aarch64": 0x400000, "arm64": 0x400000}  # FE_UPWARD of fenv.h
EXPONENTIAL = (
    'steps = 1\n[states]\nx = 0\n[next]\nx = "x"\n[constraints]\nc = "exp(x) <= 1.3548624"'
)


def survey(folder, prelude):
    command = [sys.executable, "-c", prelude + SURVEY]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_every_result_is_the_same_in_a_process_with_other_settings(tmp_path):
    plain = survey(tmp_path, "")
    verdicts = [result["verdict"] for result in plain[2:8]]
    assert verdicts == ["certified"] * 2 + ["refuted", "certified", "certified", "refuted"]
    assert survey(tmp_path, DISORDER) == plain


def test_a_short_series_keeps_its_remainder_and_the_caller_keeps_their_setting(tmp_path):
    (tmp_path / "log.csv").write_text("x\n0.3037\n0.3037\n")
    before, ctx.cap = ctx.cap, 2
    try:
        problem = certify.Problem.from_text(EXPONENTIAL)
        assert certify.replay(problem, tmp_path / "log.csv").verdict == "refuted"
        assert ctx.cap == 2
    finally:
        ctx.cap = before


def test_there_is_no_verdict_while_the_processor_rounds_upward():
    certificate = certify.audit(certify.Problem.from_text(EXPONENTIAL)).certificate
    library = ctypes.CDLL(ctypes.util.find_library("m"))
    nearest = library.fegetround()
    assert library.fesetround(UPWARD[platform.machine()]) == 0
    try:
        with pytest.raises(UnfitArithmetic, match="round"):
            certify.check(certificate)
    finally:
        library.fesetround(nearest)
    assert certify.check(certificate).verdict == "certified"
