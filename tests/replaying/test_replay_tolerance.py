"""The tolerance that a replay allows: enough for a real plant, and too little to hide a fault."""

import json
from functools import cache

import numpy as np
import pytest
from real_logs import CART, STYLES, drive, printed
from typer.testing import CliRunner

import certify
from certify.cli import app
from certify.planning import planner
from certify.replaying import tolerance
from certify.replaying.tolerance import _audited_design

WALK = 'steps = 9\n[states]\nx = 0\n[disturbances]\nw = [-0.1, 0.1]\n[next]\nx = "x + w"\n'
PUSHED = 'steps = 9\n[states]\nx = 0\n[inputs]\nu = [0, 0.1]\n[next]\nx = "x + u"\n'
ROUNDING = 'tolerance = "rounding"\n'
DECAY = 'steps = 8\ndt = {}\n[states]\nx = 1\n[ode]\nx = "-x"\n'
IMPOSSIBLE = '[constraints]\nlow = {require = "x <= -1", at = "final"}\n'


@cache
def audited(name):
    problem = certify.Problem.from_text(CART) if name == "cart" else certify.load(name)
    return problem, certify.audit(problem)


@cache
def run_of(name, scale=1.0, rows_per_step=1):
    return drive(*audited(name), 0, scale, rows_per_step)


def decay(dt, rows=9):
    return {"t": dt * np.arange(rows), "x": np.exp(-dt * np.arange(rows))}


@pytest.fixture
def plans(monkeypatch):
    """The models that were planned."""
    asked, plan = [], planner.plan
    _audited_design.cache_clear()
    monkeypatch.setattr(planner, "plan", lambda *given: asked.append(given[0]) or plan(*given))
    return asked


@pytest.mark.parametrize(
    "name", ["cart", "car", "obstacle", "quadrotor", "reactor", "satellite", "tanks", "vehicle"]
)
def test_a_real_plant_is_certified_however_it_is_printed(replay, name):
    problem, design = audited(name)
    assert not design.warnings
    for style in STYLES:
        for without in {(), problem._model.disturbances.names}:
            result = replay(problem, printed(run_of(name), style, without))
            assert (result.verdict, result.warnings) == ("certified", []), (style, result)


@pytest.mark.parametrize("without", [(), ("wind",)])
@pytest.mark.parametrize("rows_per_step", [1, 10])
def test_too_strong_a_disturbance_is_refuted(replay, without, rows_per_step):
    log = printed(run_of("cart", 1.5, rows_per_step), without=without)
    result = replay(CART, log)
    assert result.counts["unexplained"] == 25 * rows_per_step
    assert result.least_bounds["wind"] == pytest.approx((-0.15, 0.15), rel=0.02)


def test_the_audits_tolerance_is_used_and_stated(replay, plans, tmp_path):
    log, told = printed(run_of("cart"), without=["wind"]), []
    result = replay(CART, log, progress=told.append)
    assert result.tolerance == result.to_dict()["tolerance"] == list(audited("cart")[1].tolerance)
    assert len(plans) == 1 and any("audit's tolerance" in message for message in told)
    stated = f"{result.tolerance[1]:g} m/s in v"
    assert stated in " ".join(result.assumptions)
    assert stated in result.report(tmp_path / "r.html")[0].read_text(encoding="utf-8")
    assert max(map(abs, result.least_bounds["wind"])) <= 0.1
    assert replay(CART, log, exact=True).verdict == "certified"
    strict = replay(ROUNDING + CART, log)
    assert (strict.verdict, strict.tolerance) == ("refuted", [0, 0])


def test_a_stated_tolerance_is_not_raised(replay):
    result = replay(CART + "[tolerance]\nx = 1e-8\n", printed(run_of("cart")))
    assert (result.verdict, result.tolerance[0]) == ("refuted", 1e-8)


def test_several_readings_share_one_plan(replay, plans):
    columns, told = run_of("cart"), []
    log = printed(columns | {"WIND": columns["wind"] * (1 - 1e-9)})
    assert replay(CART, log, progress=told.append).verdict == "certified"
    assert sum(message.startswith("Checking") and "row" in message for message in told) > 1
    assert len(plans) == 1


def test_nothing_is_planned_where_it_cannot_help(replay, plans):
    assert replay(DECAY.format(0.01), decay(0.01)).verdict == "certified"
    assert replay(DECAY.format(0.1), decay(0.1) | {"x": [1] * 9}).verdict == "refuted"
    assert replay(WALK, "x\n0\n0.10001").verdict == "refuted"
    assert replay(DECAY.format(1) + "[tolerance]\nx = 1e-3", decay(1)).verdict == "refuted"
    assert not plans


def test_rows_within_a_step_share_the_audits_tolerance(replay):
    problem, log = DECAY.format(0.5), decay(0.05, 81)
    log["x"][40:] += certify.audit(certify.Problem.from_text(problem)).tolerance[0] / 2
    assert replay(problem, log).counts["unexplained"] == 1


def test_an_audit_without_a_tolerance_gives_only_its_warning(replay):
    problem = DECAY.format(1).replace("steps = 8", "steps = 1")
    problem += '[constraints]\nlow = {require = "x >= 0.37", at = "final"}'
    result = replay(problem, decay(1, 2))
    assert result.unexplained and result.tolerance[0] < 1e-6
    assert result.warnings == certify.audit(certify.Problem.from_text(problem)).warnings != []


def test_a_large_tolerance_of_the_audit_is_warned_of(replay):
    result = replay(DECAY.format(1.5), decay(1.5))
    assert result.verdict == "certified" and "passes unseen" in result.warnings[-1]


@pytest.mark.parametrize("why", ["no design", "too large"])
def test_without_a_design_only_a_small_error_is_allowed(replay, plans, why):
    text = DECAY.replace("8", str(tolerance.MOST_UNKNOWNS + 1)) if why == "too large" else DECAY
    text += IMPOSSIBLE.replace("{", "{{").replace("}", "}}")
    small, large = (replay(text.format(dt), decay(dt)) for dt in (0.3, 1))
    assert not (small.unexplained or small.warnings) and 1e-5 < small.tolerance[0] < 1e-4
    assert large.unexplained and large.tolerance[0] < 1e-6
    assert "0.0071 in x" in large.warnings[0] and "substeps" in large.warnings[0]
    assert len(plans) == (2 if why == "no design" else 0)


def test_warnings_reach_the_terminal_the_json_and_the_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.toml").write_text(DECAY.format(1) + IMPOSSIBLE)
    (tmp_path / "log.csv").write_text(printed(decay(1)))
    done = CliRunner().invoke(app, ["replay", "p.toml", "log.csv", "--json"])
    found = json.loads(done.stdout)
    assert f"warning: {found['warnings'][0]}" in done.stderr
    assert "too much to allow for" in (tmp_path / found["report"]).read_text(encoding="utf-8")


@pytest.mark.parametrize("wild", [1e30, 1e300, 1 + 1e-12])
@pytest.mark.parametrize("column", ["x", "u"])
def test_a_wild_value_cannot_widen_the_tolerance(replay, column, wild):
    problem = PUSHED.replace("x + u", "x + u/(x - 1)")
    log = {"x": np.full(20, 2.0), "u": np.zeros(20)}
    usual = replay(problem, log).tolerance
    log["u"][7], log[column][7] = 0.1, wild
    assert replay(problem, log).tolerance == usual


def test_a_wide_initial_range_does_not_widen_the_tolerance(replay):
    assert replay(WALK.replace("x = 0", "x = [-1e5, 1e5]"), "x\n0\n0.101").verdict == "refuted"


@pytest.mark.parametrize("style", STYLES)
def test_a_float32_peak_far_above_the_usual_size_is_explained(replay, style):
    problem = 'steps = 9\n[states]\nx = 0\n[next]\nx = "x/3"'
    log = {"x": (12345.678 / 3.0 ** np.arange(100)).astype(np.float32)}
    assert replay(problem, printed(log, style)).verdict == "certified"


@pytest.mark.parametrize("cell", ["0.100000001", "0.10000000149011612"])
def test_a_float32_at_its_limit_refutes_nothing(replay, cell):
    log = f"x,u\n0,{cell}\n0.1,0"
    result = replay(PUSHED, log)
    assert result.verdict == "inconclusive" and "float32" in result.advice[0]
    assert replay(PUSHED, log, exact=True).verdict == "refuted"
    limited = WALK + '[constraints]\ntop = "x <= 0.1"'
    assert replay(limited, f"x\n0\n{cell}").verdict == "inconclusive"
    assert replay(WALK, f"x,w\n0,{cell}\n0.1,-{cell}").verdict == "certified"


@pytest.mark.parametrize(
    ("setting", "cell"), [("", "0.1000002"), ("", "0.1000000025"), (ROUNDING, "0.100000001")]
)
def test_any_other_excess_is_refuted(replay, setting, cell):
    assert replay(setting + PUSHED, f"x,u\n0,{cell}\n0.1,0").verdict == "refuted"
    for rows in (f"0,{cell}\n0.1,0", f"0,0.1\n0.1,{cell}"):
        assert replay(setting + WALK, f"x,w\n{rows}").verdict == "refuted"
