"""A file of disturbances for one run."""

import pytest

from certify import BadInput, Problem
from certify.problem.scenarios import make_scenario
from certify.symbolic.plant import Plant

TEXT = 'steps = 2\ndt = 1\nstates.x = 0\ndisturbances.w = [-9, 9]\nnext.x = "x + w"'


@pytest.fixture
def disturbances(tmp_path):
    def disturbances(text):
        (tmp_path / "w.csv").write_text(text, encoding="utf-8")
        plant = Plant(Problem.from_text(TEXT)._model)
        return make_scenario(plant, tmp_path / "w.csv", {}, 0).disturbances[:2, 0].tolist()

    return disturbances


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("w\n1\n#9\n2\n", "line 3 may be samples"),
        ("w,w.1\n1,5\n2,6\n", "w may be in column 1"),
        (",w\n0,1\n0.5,2\n1,3\n", "no column is named as the time"),
    ],
)
def test_a_guess_about_the_file_is_announced(disturbances, caplog, text, doubt):
    assert disturbances(text) == [1, 2]
    assert doubt in caplog.text


def test_a_soft_hyphen_is_not_dropped(disturbances):
    with pytest.raises(BadInput, match=r"line 2: .*soft hyphen"):
        disturbances("w\n\xad1\n2\n3\n")
