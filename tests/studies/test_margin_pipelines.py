"""Required margins, exports and comparisons, through the command line."""

import csv
import json
from xml.etree import ElementTree

import pytest
from margin_plants import command, drifting, scalar

import certify

TWO = {"top": "x <= 1", "a=b": "x >= -2"}  # margins 0.5 and 1.5


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def audit(problem, *flags):
    return command("audit", problem.save("task.toml"), *flags)


def outcomes(path):
    suite = ElementTree.parse(path).find("testsuite")
    found = {case.get("name"): case[0].tag for case in suite}
    for count, tag in (("failures", "failure"), ("skipped", "skipped")):
        assert int(suite.get(count)) == list(found.values()).count(tag)
    return found


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_json_keeps_the_results_keys_and_adds_the_explanations():
    found = json.loads(audit(scalar(), "--json").stdout)
    checked = certify.check(found["certificate"]).to_dict()
    assert {key: found[key] for key in checked} == checked
    box = found["constraints"]["box"]
    assert box["proved"] == found["margins"]["box"] <= box["reached"]
    assert found["saturation"]["u"]["high"] == 1


@pytest.mark.parametrize(
    ("required", "code"),
    [
        (["0.49"], 0),
        (["0.51"], 3),
        (["a=b=1.49"], 0),
        (["a=b=1.51"], 3),
        (["top=0.4", "1.4"], 0),
        (["tpo=1"], 2),
        (["nan"], 2),
        (["-1"], 2),
        (["top="], 2),
        (["1", "2"], 2),
    ],
)
def test_required_margins(required, code):
    flags = [f"--min-margin={entry}" for entry in required]
    assert audit(drifting(constraints=TWO), *flags).exit_code == code


def test_a_missed_margin_is_unproved_and_leaves_the_certificate_standing():
    done = audit(drifting(constraints=TWO), "--min-margin", 1, "--json", "--junit", "j.xml")
    found = json.loads(done.stdout)
    assert (found["verdict"], found["certificate_verdict"]) == ("inconclusive", "certified")
    assert "'top'" in found["reason"] and "a=b" not in found["reason"]
    assert certify.check(found["certificate"]).verdict == "certified"
    assert outcomes("j.xml") == {"certificate": "system-out", "top": "failure", "a=b": "system-out"}


@pytest.mark.parametrize(("required", "code"), [("0.1", 0), ("0.10000000000000000001", 3)])
def test_the_gate_is_exact_and_holds_the_fused_margin(required, code):
    problem = certify.load("first_order").replace({"constraints": {"arrive": {"margin": 0.1}}})
    assert audit(problem, "--min-margin", required).exit_code == code


def test_a_refuted_design_passes_no_test_case():
    problem = drifting(constraints={"top": "x <= 0.3", "floor": "x >= -2"})
    done = audit(problem, "--junit", "j.xml", "--csv", "m.csv", "--min-margin", 0.1)
    assert done.exit_code == 1 and "no proof" in done.stdout
    assert outcomes("j.xml") == {"certificate": "failure", "top": "failure", "floor": "skipped"}
    assert [row["proved"] for row in rows("m.csv")] == ["", ""]
    assert float(rows("m.csv")[0]["bound"]) == pytest.approx(-0.2)


def test_names_stay_text():
    names = ["=1+1", "+a", "-a", "@a", 'a,"b"', "<a>&]]>", "a\x01\x1bb\uffff", "θ;=1"]
    problem = drifting(name="<b>\x02", constraints=dict.fromkeys(names, "x <= 1"))
    done = audit(problem, "--junit", "j.xml", "--csv", "m.csv")
    assert done.exit_code == 0 and "\x1b" not in done.stdout
    spelled = r"a\x01\x1bb\uffff"
    assert list(outcomes("j.xml"))[1:] == [*names[:6], spelled, "θ;=1"]
    expected = ["'=1+1", "'+a", "'-a", "'@a", *names[4:6], spelled, "θ;'=1"]
    assert [row["constraint"] for row in rows("m.csv")] == expected


def saved(path, problem):
    return certify.audit(problem).save(path)


def test_compare_tells_each_kind_of_change():
    old = {"top": "x <= 1", "floor": "x >= -2", "gone": "x <= 3", "moved": "x <= 4"}
    new = {"top": "x<=1", "floor": "x >= -2", "added": "x <= 3", "moved": "x <= 5"}
    found = certify.compare(
        certify.audit(drifting(constraints=old)),
        saved("new.json", drifting(constraints=new, disturbances={"w": [-0.1, 0.2]})),
    )
    assert {c.name: c.status for c in found.changes} == {
        "top": "shrank",
        "floor": "same",
        "added": "gained",
        "moved": "grew",
        "gone": "lost",
    }
    assert [c.name for c in found.changes if c.redefined] == ["moved"]
    assert found.shrank == ["top", "gone"] and "disturbances.w" in found.problem_changes


def test_compare_sees_the_cloud_margin_shrink_where_the_fused_one_is_zero():
    problem = certify.load("first_order")
    rougher = problem.replace({"disturbances": {"w": [-0.04, 0.04]}})
    (change,) = certify.compare(certify.audit(problem), certify.audit(rougher)).changes
    assert (change.old, change.new, change.status) == (0, 0, "shrank")


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        ([], 0),
        (["--fail-on-shrink"], 3),
        (["--fail-on-shrink", "--tolerance", "7%"], 3),
        (["--fail-on-shrink", "--tolerance", "0.09"], 0),
        (["--tolerance", "nan"], 2),
        (["--tolerance", "much"], 2),
    ],
)
def test_compare_as_a_gate(flags, code):
    old = saved("old.json", drifting())
    new = saved("new.json", drifting(disturbances={"w": [-0.11, 0.11]}))  # 0.5 to 0.46
    assert command("compare", old, new, *flags, "--junit", "j", "--csv", "c").exit_code == code
    if code != 2:
        assert outcomes("j")["box"] == ("failure" if code else "system-out")
        assert float(rows("c")[0]["new"]) == pytest.approx(0.46, abs=1e-5)


def test_compare_checks_both_certificates(tmp_path):
    good = saved("good.json", drifting())
    forged = json.loads(good.read_text())
    forged["claims"]["margins"]["box"] = 0.9
    (tmp_path / "forged.json").write_text(json.dumps(forged))
    broken = saved("broken.json", drifting(constraints={"box": "x <= 0.3"}))
    run = certify.run(drifting()).save("run.json")
    pairs = {
        (good, good): 0,
        ("forged.json", good): 1,
        (good, "forged.json"): 1,
        (good, broken): 1,
        (broken, good): 0,
        (good, run): 2,
        (good, "missing.json"): 2,
    }
    codes = {pair: command("compare", *pair, "--fail-on-shrink").exit_code for pair in pairs}
    assert codes == pairs
