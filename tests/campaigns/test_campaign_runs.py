"""Campaigns on a local cluster: their results, their store and their report."""

import csv
import json
import shutil
import sqlite3
import sys
from contextlib import closing

import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

import certify
from certify.campaigns import conductor, tasks
from certify.campaigns.settings import Settings
from certify.campaigns.store import Store, pack, unpack
from certify.cli import app

PROBLEM = certify.Problem.from_text("""
name = "<script>tank</script>"
steps = 5
parameters = {a = 1}
states = {x = [0.3, 0.5]}
inputs = {u = [-1, 1]}
disturbances = {w = [-0.05, 0.05]}
next = {x = "a*x + 0.1*sin(x) + u + w"}
cost = {stage = "(x - 2)^2 + u^2"}
constraints = {"<b>wall" = "x <= 1", floor = {require = "x >= 0", about = "=REQ-2"}}
units = {a = "1/s", floor = "m"}
""")
OPTIONS = {"runs": 6, "sweep": {"a": [0.9, 1.1]}, "seed": 3}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    return certify.campaign(PROBLEM, workers=1, out=folder, **OPTIONS), folder


@pytest.fixture
def stored(finished, tmp_path):
    return shutil.copytree(finished[1], tmp_path / "problem.campaign")


@pytest.fixture
def no_cluster(monkeypatch):
    def lost(*arguments):
        raise conductor.ClusterLost("there is no cluster")

    monkeypatch.setattr(conductor, "connect", lost)


def edit(folder, statement):
    with closing(sqlite3.connect(folder / "campaign.sqlite")) as file, file:
        file.execute(statement)


def certificates(found):
    return [found.result(run, case=case).certificate for case in range(2) for run in range(6)]


def test_the_figures_are_those_of_the_runs_certificates(finished):
    found = finished[0]
    assert (found.verdict, found.runs, found.certified) == ("certified", 12, 12)
    results = [certify.check(certificate) for certificate in certificates(found)]
    assert {result.verdict for result in results} == {"certified"}
    assert found.margins == {n: min(r.margins[n] for r in results) for n in ("<b>wall", "floor")}
    assert list(found.to_pandas()["cost"]) == [result.cost for result in results]
    assert len({result.cost for result in results}) == 12
    (dearest,) = (run for run in found.to_dict()["worst"] if "highest cost" in run["why"])
    assert dearest["cost"] == max(result.cost for result in results)


def test_a_run_is_the_one_that_its_seed_gives_alone(finished):
    row = finished[0].to_pandas().iloc[-1]
    alone = certify.run(PROBLEM.replace({"parameters": {"a": 1.1}}), seed=int(row["seed"]))
    assert alone.certificate == finished[0].result(5, case=1).certificate


def test_two_workers_and_a_resumption_give_the_same_certificates(finished, stored):
    edit(stored, 'DELETE FROM results WHERE run % 2 = 1 OR "case" = 1')
    again = certify.campaign(PROBLEM, workers=2, out=stored, **OPTIONS)
    assert again._outcomes.resumed == 3
    assert certificates(again) == certificates(finished[0])
    assert again.to_dict() == finished[0].to_dict()


@pytest.mark.parametrize(
    ("problem", "mode"),
    [
        (certify.load("first_order"), "fused"),
        (certify.load("first_order"), "local"),
        (certify.load("double_integrator").replace({"sensors": {"speed": 0.01}}), "fused"),
    ],
)
def test_a_reused_controller_remembers_no_earlier_run(problem, mode):
    ((_, _, design),) = tasks.make_design(certify.__version__, 0, problem._data, mode)
    seeds, found = [((0, run), run) for run in range(3)], []
    for order in (seeds, seeds[::-1]):
        tasks._closed_loop.cache_clear()
        found.append(tasks.make_runs(certify.__version__, design, mode, "vertex", order))
    assert found[0] == found[1][::-1]
    assert {summary["verdict"] for _, summary, _ in found[0]} == {"certified"}


def test_a_finished_campaign_needs_no_cluster_and_can_shrink_or_grow(stored, no_cluster):
    assert certify.campaign(PROBLEM, out=stored, **OPTIONS).verdict == "certified"
    assert certify.campaign(PROBLEM, out=stored, **OPTIONS | {"runs": 2}).runs == 4
    longer = certify.campaign(PROBLEM, out=stored, **OPTIONS | {"runs": 7})
    assert (longer.verdict, longer.runs, longer.certified) == ("inconclusive", 14, 12)
    with pytest.raises(certify.BadInput, match="no certificate"):
        longer.result(6)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 4},
        {"controller": "cloud"},
        {"disturbance": "vertex"},
        {"sweep": {"a": [1.1, 0.9]}},
        {"problem": PROBLEM.replace({"steps": 6})},
    ],
    ids=lambda change: next(iter(change)),
)
def test_another_campaigns_results_are_refused(stored, no_cluster, change):
    other = {"problem": PROBLEM, "out": stored} | OPTIONS | change
    with pytest.raises(certify.BadInput, match=f"another {next(iter(change))}"):
        certify.campaign(**other)
    assert certify.campaign(PROBLEM, out=stored, **OPTIONS).certified == 12
    assert certify.campaign(**other, restart=True).certified == 0


@pytest.mark.parametrize(
    ("damage", "left"),
    [
        ("SET summary = replace(summary, '0', '9') WHERE run = 2", 10),
        ("SET evidence = x'00' WHERE run = 2", 10),
        ("SET run = 7 WHERE run = 2", 10),
        ("SET evidence = x'00' WHERE run = -1 AND \"case\" = 0", 6),
    ],
)
def test_a_damaged_result_does_not_count(stored, no_cluster, damage, left):
    edit(stored, f"UPDATE results {damage}")
    found = certify.campaign(PROBLEM, out=stored, **OPTIONS)
    assert (found.verdict, found.certified) == ("inconclusive", left)


def test_a_worst_run_is_proved_again(finished, stored, no_cluster):
    worst = finished[0].to_dict()["worst"][0]
    key = worst["case"], worst["run"]
    store = Store(stored, finished[0]._outcomes.settings.identity)
    summary, evidence = store.summaries()[key], unpack(store.evidence(key))
    evidence["run"]["samples"][1]["action"]["input"] = [1.5]
    edit(stored, f'DELETE FROM results WHERE "case" = {key[0]} AND run = {key[1]}')
    store.add([(key, summary, pack(evidence))])
    found = certify.campaign(PROBLEM, out=stored, **OPTIONS)
    assert found.verdict == "inconclusive" and "fresh check" in found.reason


def test_a_file_that_is_no_store(tmp_path):
    (tmp_path / "campaign.sqlite").write_text("something else entirely")
    with pytest.raises(certify.BadInput, match="not a database"):
        certify.campaign(PROBLEM, runs=1, out=tmp_path)


def invoke(folder, *options):
    path = PROBLEM.save(folder / "problem.toml")
    return CliRunner().invoke(app, ["campaign", str(path), "--out", str(folder), *options])


def test_the_command_and_its_report(finished, stored, no_cluster):
    options = ("--runs", "6", "--sweep", "a=0.9:1.1:2", "--seed", "3")
    result = invoke(stored.parent, *options, "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["runs"], found["certified"]) == (0, 12, 12)
    assert found["margins"] == finished[0].margins
    page = (stored / "report.html").read_text()
    assert "&lt;script&gt;tank" in page and "<script>tank" not in page and "<b>wall" not in page
    for run in found["worst"]:
        assert certify.check(run["certificate"]).margins == run["margins"]
        assert f"case-{run['case']}-run-{run['run']}.json" in page
    assert len(list(csv.DictReader((stored / "runs.csv").read_text().splitlines()))) == 12
    assert "certified 12 of 12 runs" in invoke(stored.parent, *options).stdout
    assert "Worst runs" in finished[0]._repr_html_()


def test_units_reach_the_table_the_plot_and_the_files(finished, tmp_path):
    found = finished[0]
    assert found.to_pandas().attrs["units"] == {"sweep a": "1/s", "margin floor": "m"}
    figure = found.plot()
    pyplot.close(figure)
    assert {axes.get_xlabel() for axes in figure.axes} == {"a [1/s]"}
    assert {axes.get_ylabel() for axes in figure.axes} == {"margin", "margin [m]", "cost"}
    page = found.save(tmp_path).read_text(encoding="utf-8")
    assert "Margin of floor [m]" in page and "=REQ-2" in page
    row = next(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert (row["unit of margin floor"], row["about margin floor"]) == ("m", "'=REQ-2")


def test_one_case_without_a_design_denies_the_verdict(tmp_path):
    options = ("--runs", "2", "--sweep", "x=0.4,[0.9,1.2]", "--controller", "cloud")
    result = invoke(tmp_path, *options, "--workers", "1", "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["runs"], found["certified"]) == (1, 4, 2)
    assert "x = [0.9, 1.2]" in found["reason"]
    assert certify.check(found["worst"][0]["certificate"]).verdict == "refuted"


def test_local_runs_need_no_cloud_plan():
    """The constants alone are a design for the lipschitz method's local controller."""
    problem = certify.Problem.from_text("""
        method = "lipschitz"
        steps = 3
        states = {x = [-3, 3]}
        inputs = {u = [-4, 4]}
        next = {x = "x + u"}
        constraints = {arrive = {require = "abs(x) <= 1", at = "final"}}
    """)
    ((_, summary, design),) = tasks.make_design(certify.__version__, 0, problem._data, "local")
    assert summary["usable"] and "plan" not in unpack(design)["design"]
    rows = tasks.make_runs(certify.__version__, design, "local", "uniform", [((0, 0), 0)])
    assert rows[0][1]["verdict"] == "certified"


def test_sweeps_multiply_and_reach_any_key():
    sweep = {"w": "[-0.1, 0.1], 0", "constraints.floor.margin": ".1,.2", "steps": range(2, 4)}
    cases = Settings.checked(PROBLEM, sweep, 1, "fused", "zero", 0).cases
    assert len({json.dumps(case.problem._data) for case in cases}) == 8
    floor = {"require": "x >= 0", "margin": 0.2}
    changes = {"disturbances": {"w": 0}, "constraints": {"floor": floor}, "steps": 3}
    assert cases[-1].problem == PROBLEM.replace(changes)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"runs": 0}, "runs"),
        ({"runs": 10**9}, "1,000,000"),
        ({"runs": 2.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"controller": "fuzed"}, "fused"),
        ({"disturbance": "gauss"}, "uniform"),
        ({"scheduler": "127.0.0.1"}, "expected an address"),
        ({"scheduler": "tcp://127.0.0.1:99999"}, "expected an address"),
        ({"scheduler": "tcp://127.0.0.1:1", "workers": 2}, "one or the other"),
        ({"sweep": {"stpes": [1]}}, "steps"),
        ({"sweep": {"parameters.b": [1]}}, "nothing named"),
        ({"sweep": {"steps.x": [1]}}, "not a table"),
        ({"sweep": {"a": [1], "parameters.a": [2]}}, "same thing"),
        ({"sweep": {"a": []}}, "no value"),
        ({"sweep": {"a": 1}}, "list of values"),
        ({"sweep": {"a": "1,1.0"}}, "twice"),
        ({"sweep": {"a": "1,,2"}}, "number"),
        ({"sweep": {"a": "nan"}}, "found nan"),
        ({"sweep": {"a": "1:2"}}, "FIRST:LAST:COUNT"),
        ({"sweep": {"a": "0:1:0.1"}}, "whole number"),
        ({"sweep": {"a": range(10**12)}}, "at most"),
        ({"sweep": {"w": "[1, -1]"}}, r"w = \[1, -1\]"),
    ],
)
def test_bad_input_is_refused_before_any_work(no_cluster, tmp_path, options, words):
    with pytest.raises(certify.BadInput, match=words):
        certify.campaign(PROBLEM, out=tmp_path / "out", **{"runs": 1} | options)
    assert not (tmp_path / "out").exists()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(certify.BadInput, match=r"certify-mpc\[campaign\]"):
        certify.campaign(PROBLEM, runs=1)


def test_the_problems_warnings_reach_the_json_the_report_and_each_run(tmp_path):
    slips = {"parameters": {"unused": 1}, "inputs": {"u": ["1-2", 1]}}
    problem = PROBLEM.replace(slips)
    found = certify.campaign(problem, runs=1, sweep={"w": [[0, 0.01], 0.01]}, workers=1)
    *shared, own = found.to_dict()["warnings"]
    assert shared == problem.warnings == found.result(0).warnings and len(shared) == 2
    assert own.startswith("with w = 0.01, disturbances.w: one number")
    page = found.save(tmp_path).read_text(encoding="utf-8")
    assert "is read as a subtraction" in page and "one number is a fixed value" in page


def test_a_swept_value_ends_the_warning_about_the_one_it_replaces():
    problem = PROBLEM.replace({"parameters": {"a": "0.1-0.2"}})
    assert problem.warnings
    assert Settings.checked(problem, {"a": [1]}, 1, "fused", "zero", 0).warnings == []
