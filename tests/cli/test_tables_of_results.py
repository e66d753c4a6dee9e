from stock import scalar

import certify


def test_each_smaller_result_has_a_table_in_which_names_stay_text(tmp_path):
    problem = scalar("0.5*x + u + w", steps=2, constraints={"<b>": "x <= 1"})
    design = certify.audit(problem)
    (tmp_path / "log.csv").write_text("x,u\n0,0\n0.05,0\n")
    named = [
        certify.falsify(design, samples=4),
        certify.compare(design, design),
        certify.replay(problem, tmp_path / "log.csv"),
    ]
    for result in named:
        assert "<b>" in result.to_pandas().iloc[0].tolist()
        assert "&lt;b&gt;" in result._repr_html_() and "<b><" not in result._repr_html_()
    assert certify.bounds(problem).to_pandas().set_index("constant").loc["a", "upper"] == 0.5
