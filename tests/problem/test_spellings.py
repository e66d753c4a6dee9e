"""A spelling that the reader rewrites means the same as the plain one, or is refused by name."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certify import BadInput, Problem

VALUES = {"x": 1.7, "y": 0.6}
PYTHON = VALUES | {name: getattr(math, name) for name in ("sqrt", "log", "pi", "asin", "hypot")}
PYTHON |= {"norm": math.hypot, "abs": abs, "min": min, "max": max}
# What people type or paste, and the one value that they mean by it.
OPERANDS = {
    **{plain: plain for plain in ("x", "y", "2", "3", "0.5", "10", "1e2")},
    **dict.fromkeys((".50", "5e-1", "5e−1", "５e-1", "½", "1⁄2", "0·5"), "0.5"),
    **dict.fromkeys(("5×10⁻¹", "5·10⁻¹", "5 × 10⁻¹", "5*10⁻¹", "5×10^-1", "5⋅10^−1"), "5e-1"),
    "2.5×10²": "250",
    "10⁻¹": "0.1",
    "x²": "(x**2)",
    "x⁻¹": "(1/x)",
    "√2": "sqrt(2)",
    "√(x + 1)": "sqrt(x + 1)",
    "|y − x|": "abs(y - x)",
    "||y| - x|": "abs(abs(y) - x)",
    "‖x, y‖": "hypot(x, y)",
    "π": "pi",
    "𝑥": "x",
    "LN(x)": "log(x)",
    "arcsin(y)": "asin(y)",
    "fmin(x，y)": "min(x, y)",
    "1\u200b0": "10",
}
OPERATORS = {
    **{plain: plain for plain in ("+", "-", "*", "/", "**", "/-", "**-")},
    **dict.fromkeys(("−", " – ", "–", "－", "\u00ad"), "-"),
    **dict.fromkeys(("×", " · ", "∗"), "*"),
    **dict.fromkeys(("÷", " ∕ ", "／"), "/"),
    **dict.fromkeys(("^", "ˆ", "＾"), "**"),
    "^−": "**-",
}
FRAMES = {
    "{}": "{}",
    "−{}": "-{}",
    "√({})": "sqrt({})",
    "|{}|": "abs({})",
    "max({}, y)": "max({}, y)",
}


def spelled(table):
    return st.sampled_from(sorted(table.items()))


@st.composite
def expressions(draw):
    pieces = [draw(spelled(OPERANDS))]
    for _ in range(draw(st.integers(0, 2))):
        pieces += [draw(spelled(OPERATORS)), draw(spelled(OPERANDS))]
    frames = draw(spelled(FRAMES))
    sides = zip(*pieces, strict=True)
    return tuple(frame.format("".join(side)) for frame, side in zip(frames, sides, strict=True))


def value_of(text):
    """By Python's own precedence. None where the value is not an ordinary number."""
    try:
        value = eval(text.replace("^", "**"), dict(PYTHON))
    except (ArithmeticError, ValueError, TypeError):
        return None
    return value if isinstance(value, int | float) and 1e-99 < abs(value) < 1e99 else None


def task(**tables):
    plain = {"steps": 1, "states": VALUES, "next": {"x": "x", "y": "y"}}
    return Problem.from_dict(plain | tables).to_dict()


POSITIONS = {
    "equation": lambda text: task(next={"x": text, "y": "y"})["next"]["x"],
    "cost": lambda text: task(cost={"stage": text})["cost"]["stage"],
    "constraint": lambda text: task(constraints={"c": f"0 ≤ {text}"})["constraints"]["c"][5:],
    "range": lambda text: task(disturbances={"w": text})["disturbances"]["w"],
    "end": lambda text: task(disturbances={"w": [text, "1e200"]})["disturbances"]["w"][0],
    "signal": lambda text: task(signals={"r": [text, 0]})["signals"]["r"][0],
}


@settings(max_examples=600)
@given(expressions(), st.sampled_from(sorted(POSITIONS)))
def test_a_spelling_keeps_its_value_in_every_position_or_is_refused(expression, position):
    typed, meant = expression
    if meant.count("**") > 1 or (wanted := value_of(meant)) is None:
        return
    try:
        stored = POSITIONS[position](typed)
    except BadInput as error:
        assert error.place and error.cause
        return
    assert value_of(str(stored)) == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize("typed", sorted(OPERANDS.keys() - {"0·5"}))
def test_each_spelling_is_taken_where_it_has_one_meaning(typed):
    stored = POSITIONS["equation"](f"x × {typed} − y")
    assert value_of(stored) == pytest.approx(value_of(f"x*{OPERANDS[typed]} - y"))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("5×10⁻¹", 0.5), ("−5·10⁻¹", -0.5), ("−10²", -100), (".5", 0.5), ("2.", 2), ("－２", -2)],
)
@pytest.mark.parametrize("form", ["w = {}", "w = [{},1e9]", 'w = "{}"', "w = [ “{}”, 1e9 ]"])
def test_a_number_is_the_same_with_and_without_quotes(typed, meant, form):
    text = f'steps = 1\n[states]\nx = 0\n[next]\nx = "w"\n[disturbances]\n{form.format(typed)}'
    assert (
        np.ravel(Problem.from_text(text).to_dict()["disturbances"]["w"]).astype(float)[0] == meant
    )


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('[next]\nx = "x/5×10⁻¹"', "'/5×10⁻¹' is ambiguous"),
        ('[next]\nx = "x^2·10^-1"', "is ambiguous"),
        ('[next]\nx = "√4×10²"', "is ambiguous"),
        ('[next]\nx = "9·81*x"', "decimal point"),
        ('[next]\nx = "xˆ0·5"', "decimal point"),
        ('[next]\nx = "x^1⁄2"', "typeset fraction"),
        ('[next]\nx = "x² ³"', "power of a power"),
        ('[next]\nx = "x²＾3"', "power of a power"),
        ('[next]\nx = "5×10^-1^2"', "power of a power"),
        ('[next]\nx = "x\u00ad1"', "U+00AD"),
        ('[inputs]\nu = "20–22"', "[20, 22]"),
        ('[inputs]\nu = "−2 – 2"', "[20, 22]"),
        ('[inputs]\nu = "−18–−22"', "[20, 22]"),
        ('[constraints]\nc = "2–1 ≤ 20–22"', "[20, 22]"),
        ('[parameters]\nm = "0.9—1.1"', "[20, 22]"),
        ('[constraints]\nc = "x ≤ 20–22"', "[20, 22]"),
        ("[disturbances]\nw = [\u00ad1, 1]", "U+00AD"),
        ("[disturbances]\nw = [0, 1e\u00ad3]", "U+00AD"),
        ('[disturbances]\nw = ["\u00ad1", 1]', "U+00AD"),
        ('[constraints]\n# the rail\u2028c = "x <= 1"', "U+2028"),
        ('[constraints]\nc = "x <= 1\u2028-x <= 2"', "two lines"),
    ],
)
def test_a_spelling_with_two_meanings_is_refused_with_its_line(lines, words):
    plant = "" if lines.startswith("[next]") else '\n[next]\nx = "x"'
    with pytest.raises(BadInput) as refusal:
        Problem.from_text(f"steps = 1\n[states]\nx = 0\n{lines}{plant}")
    assert words in refusal.value.cause and "line 5" in refusal.value.place


def test_a_soft_hyphen_within_a_word_is_only_a_place_to_break_it():
    text = 'name = "A{0}b"\nsteps = 1\n[sta{0}tes]\nspe{0}ed = 0\n[next]\nspeed = "speed"'
    assert Problem.from_text(text.format("\u00ad")) == Problem.from_text(text.format(""))


def test_numpys_print_options_do_not_round_a_value():
    with np.printoptions(legacy="1.13"):
        assert str(task(disturbances={"w": np.float32(0.12345678)})["disturbances"]["w"]) == (
            "0.12345678"
        )
