"""Units, `about` and the opening comment: kept everywhere, and no part of any verdict."""

import pickle

import pytest

import certify
from certify import BadInput, Problem
from certify.campaigns.settings import Settings
from certify.problem.problem import notes_of, stored_form
from certify.support.labels import about_of, labelled, unit_of

BARE = """
steps = 3
parameters = {a = 1, half = "1/2*a"}
states = {x = [0, 0.1]}
inputs = {u = [-1, 1]}
disturbances = {w = [-0.01, 0.01]}
next = {x = "a*x + half*u + w"}
[constraints]
x = "x >= -1"
wall = "x <= 1"
"""
ABOUT = "REQ 1-2: at most 1,5 m, as agreed"
TEXT = (
    "# A cart,\n# after Smith.\n"
    + BARE.replace('"x <= 1"', f'{{ require = "x <= 1", about = "{ABOUT}" }}')
    + '[units]\nt = "s"\nx = "m"\nu = "[m/s²]"\nw = ""\nhalf = "1"\nwall = "m"\n'
)
PROBLEM = Problem.from_text(TEXT)


def test_labels_are_stored_as_they_are_meant():
    stored = stored_form(PROBLEM)
    assert stored["units"] == {"t": "s", "x": "m", "u": "m/s²", "half": "1", "wall": "m"}
    assert (labelled(stored, "x"), labelled(stored, "w"), unit_of(stored, "w")) == (
        "x [m]",
        "w",
        "",
    )
    assert (about_of(stored, "wall"), about_of(stored, "x")) == (ABOUT, "")
    assert PROBLEM.warnings == []


def test_empty_labels_leave_the_fingerprint_alone():
    empty = BARE.replace('"x <= 1"', '{ require = "x <= 1", about = " " }') + '[units]\nx = ""'
    assert stored_form(Problem.from_text("# A cart\n" + empty)) == stored_form(
        Problem.from_text(BARE)
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('wall = "m"', 'wal = "m"', "line 19, units.wal: .* did you mean 'wall'"),
        ('t = "s"', 'time = "s"', "the unit of time is that of t"),
        ('x = "m"', "x = 1", "units.x: expected text in quotes"),
        ('x = "m"', 'x = ["m"]', "units.x: expected text in quotes"),
        ('x = "m"', f'x = "{"m" * 41}"', "limit of 40 characters"),
        (f'"{ABOUT}"', "12", "wall.about: expected text in quotes"),
        (ABOUT, "a" * 1001, "limit of 1,000 characters"),
        ("about =", "description =", "did you mean 'about'"),
        ("about =", "unit =", r"stands under \[units\]"),
        ("[units]", 'about = "REQ-1"\n[units]', "it belongs to one constraint"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_label_is_refused_with_what_to_write(old, new, words):
    with pytest.raises(BadInput, match=words):
        Problem.from_text(TEXT.replace(old, new))


def test_labels_and_the_comment_survive_saving_changing_and_sweeping(tmp_path):
    swept = Settings.checked(PROBLEM, {"constraints.wall.margin": [0]}, 1, "fused", "zero", 0)
    for copy in (
        certify.load(PROBLEM.save(tmp_path / "saved.toml")),
        PROBLEM.replace({"steps": 3}),
        pickle.loads(pickle.dumps(PROBLEM)),
        swept.cases[0].problem,
    ):
        assert copy == PROBLEM and notes_of(copy) == {"description": "A cart, after Smith."}


def test_a_program_may_remove_a_name_from_the_tables_and_leave_its_unit(caplog):
    tables = PROBLEM.to_dict()
    del tables["constraints"]["wall"]
    assert "wall" not in stored_form(Problem.from_dict(tables))["units"]
    assert "units.wall: it labels nothing" in caplog.text


def test_a_change_may_label_a_short_constraint_or_remove_one_that_has_a_unit():
    changed = stored_form(PROBLEM.replace({"constraints": {"x": {"about": "R2"}, "wall": None}}))
    assert about_of(changed, "x") == "R2" and "wall" not in changed["units"]
    with pytest.raises(BadInput, match="nothing in this problem is named 'y'"):
        PROBLEM.replace({"units": {"y": "m"}})


def test_a_certificate_keeps_the_labels_and_its_figures_do_not_depend_on_them():
    bare, result = certify.audit(Problem.from_text(BARE)), certify.audit(PROBLEM)
    assert result.verdict == "certified" and result.margins == bare.margins
    assert certify.check(result.certificate).problem == PROBLEM
    assert result.certificate["notes"]["description"] == "A cart, after Smith."
    # Labels may be added to a file later, but a certificate's own must be the file's.
    assert certify.check(bare.certificate, problem=PROBLEM).verdict == "certified"
    in_feet = PROBLEM.replace({"units": {"x": "ft"}})
    assert "another problem" in certify.check(result.certificate, problem=in_feet).reason


def test_a_label_from_a_foreign_certificate_is_one_short_printable_line():
    assert unit_of({"units": {"x": "\x1b[2J\nm" + "m" * 999}}, "x") == r"\x1b[2J " + "m" * 35
