"""The theorem is about the problem as written, and nothing in a problem becomes a command."""

import ast
import math
import re
from pathlib import Path
from random import Random

import pytest
from coq_batches import ACCEPTED, needs_coq, outcomes
from test_each_obligation import certificate, only

from certify.proving.proof import theorem_text
from proofs_checks.prover import theorems, translation

MOST_TRUSTED_LINES = 300
VALUES = {"a": 0.7, "b": -1.3, "c": 2.0}
MEANINGS = {name: getattr(math, name) for name in translation.SPELLING if hasattr(math, name)}
MEANINGS |= {"norm": math.hypot, "clip": lambda x, low, high: min(max(x, low), high), "pi": math.pi}
MEANINGS |= {
    "sign": lambda x: (x > 0) - (x < 0),
    "if_": lambda holds, yes, no: yes if holds else no,
}
ARITIES = {"atan2": [2], "clip": [3], "min": [2, 3], "max": [2, 3], "norm": [1, 2, 3]}
FUNCTIONS = [word for word in translation.SPELLING if word[0].isalpha() and word != "if"]


def expression(random, depth):
    """Operators and signs in a row, with no parentheses to say how they group."""

    def operand():
        signs, kind = random.choice(["", "", "", "-", "- -", "+"]), random.random()
        if depth == 0 or kind < 0.5:
            return signs + random.choice([*VALUES, "2", "3", ".5", "1.5e0", "2.", "pi"])
        inner = [expression(random, depth - 1) for _ in range(5)]
        if kind < 0.6:
            links = (
                f" {random.choice(['<', '<=', '>', '>='])} {side}"
                for side in inner[: random.choice([1, 2])]
            )
            return f"{signs}if({inner[2]}{''.join(links)}, {inner[3]}, {inner[4]})"
        name = random.choice([*FUNCTIONS, ""])
        return f"{signs}{name}({', '.join(inner[: random.choice(ARITIES.get(name, [1]))])})"

    text = operand()
    for _ in range(random.randrange(3)):
        text += random.choice([" + ", " - ", "*", "/", "^", "**"]) + operand()
    return text


def value_of(text, nudge=0.0):
    """By Python itself, whose grammar is the same. None where it is undefined, or large."""
    values = {name: value + nudge for name, value in VALUES.items()}
    source = re.sub(
        r"(?<![\w.])([23])(?![\w.])", r"\1.0", text.replace("^", "**").replace("if(", "if_(")
    )
    try:
        value = eval(source, MEANINGS | values)
    except (ArithmeticError, ValueError, TypeError):
        return None
    return float(value) if not isinstance(value, complex) and abs(value) < 1e4 else None


def bracketed(text, low, high):
    parameters = {"parameters": VALUES, "steps": 1}
    return certificate(parameters | only(f"{low!r} <= {text} <= {high!r}"))


@needs_coq
def test_coq_reads_an_expression_as_python_does():
    random, cases = Random(1), []
    while len(cases) < 300:
        text = expression(random, 1)
        near = [value_of(text, nudge) for nudge in (0, 1e-9, -1e-9)]
        if None not in near and max(near) - min(near) < 1e-6:  # not at a jump, nor at a pole
            try:
                cases += [(text, bracketed(text, near[0] - 1e-5, near[0] + 1e-5))]
            except ValueError:  # a negative base with a power that is not fixed
                continue
    said = outcomes([case for _, case in cases] + [bracketed("-c^2", 3.9, 4.1)])
    assert [(text, s) for (text, _), s in zip(cases, said, strict=False) if s != ACCEPTED] == []
    assert "Constraint" in said[-1]


HOSTILE = 'x *) Axiom cheat : False. (* " }> . \n Qed.'
NAMES = ["Qed", "end", "fun", "Type", "θ", "β", "v0_x", "the_problem", "Some", "_", "k", "sign"]


@needs_coq
def test_no_name_and_no_text_of_a_user_becomes_a_command():
    def with_limit(limit):
        inequality = f"x + {' + '.join(NAMES)} + Abort(0) <= {limit}"
        tables = {"name": HOSTILE, "description": HOSTILE, "constraints": {HOSTILE: inequality}}
        tables["parameters"] = {name: 2**i for i, name in enumerate(NAMES)}
        return certificate(tables | {"lookups": {"Abort": {"x": [0, 1], "y": [0, 1]}}})

    safe, unsafe = with_limit(2 ** len(NAMES) + 0.01), with_limit(2 ** len(NAMES) - 0.01)
    text = theorem_text(safe)
    commands = set(re.findall(r"(?:^|\.\s)\s*([A-Z]\w+)", re.sub(r"\(\*.*?\*\)", "", text)))
    assert commands == {"From", "Set", "Open", "Definition", "Theorem", "Proof", "Qed"}
    assert text.isascii() and not re.search(r"\bcheat\b", text)
    assert [said == ACCEPTED for said in outcomes([safe, unsafe])] == [True, False]


@pytest.mark.parametrize("text", ["x }> . Axiom a : False", "x (* 1", "x ; 1", "Qed(x)", "y"])
def test_the_translation_itself_refuses_a_token_that_is_not_on_its_list(text):
    forged = certificate({})
    forged["problem"] = forged["problem"] | {"next": {"x": text}}
    try:
        written = theorems.translate(forged, [])
    except KeyError:
        return
    assert text == "x (* 1" and "x ( * 1" in written


@pytest.mark.parametrize(
    "hint", [("Hints. Axiom a : False",), "1). Axiom a : False. (", [("a b",)]]
)
def test_a_hint_is_only_data(hint):
    with pytest.raises((TypeError, ValueError)):
        theorems.translate(certificate({}), hint)


def test_the_trusted_python_is_short_and_imports_only_the_standard_library():
    sources = [path.read_text() for path in Path(translation.__file__).parent.glob("*.py")]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    imported = {name for name in imported if not name.startswith("proofs_checks.prover")}
    assert imported <= {"re", "collections.abc", "decimal", "itertools", "typing"}
    assert sum(len(source.splitlines()) for source in sources) < MOST_TRUSTED_LINES
