"""Expressions as people write them, in the one spelling that the checker's parser reads.

What has a single meaning is respelled. What could mean two things gets advice on what to write.
"""

import re
import unicodedata
from collections.abc import Collection
from itertools import pairwise

from certify.problem.ambiguities import refuse_ambiguities
from certify.problem.decimals import OUT_OF_RANGE, as_decimal, spelling
from certify.problem.typography import RAISED, SUPERSCRIPTS, plain_letters, plain_name
from proofs_checks.parser import ARITY, FUNCTIONS, MAX_LENGTH, NAME, NUMBER, TOKEN
from proofs_checks.verdict import BadInput

_OPERATORS = str.maketrans(
    dict.fromkeys("×·⋅∗∙•", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("≤⩽≦", "<=")
    | dict.fromkeys("≥⩾≧", ">=")
    | {"∣": "|", "∥": "‖", "ˆ": "^"}
    | {c: f" ({unicodedata.normalize('NFKC', c).replace('⁄', '/')}) " for c in "½⅓⅔¼¾"}
)
_OPERAND = re.compile(f"{NUMBER}|{NAME}")
_BARS = {"|": "abs", "‖": "norm"}
_SYNONYMS = {
    "ln": "log",
    "fabs": "abs",
    "hypot": "norm",
    "clamp": "clip",
    "sgn": "sign",
    "previous": "prev",
    **dict.fromkeys(("if_else", "ifelse", "where"), "if"),
    **{f"arc{name[1:]}": name for name in ("asin", "acos", "atan", "atan2")},
    **dict.fromkeys(("fmin", "minimum"), "min"),
    **dict.fromkeys(("fmax", "maximum"), "max"),
}
_IF = "write if(x >= 0, a, b)"
_CURVE = "give the points under [lookups], as f = { x = [0, 1], y = [3, 4] }, and write f(x)"
_FUNCTION_ADVICE = {
    "sinh": "write (exp(x) - exp(-x))/2",
    "cosh": "write (exp(x) + exp(-x))/2",
    "log10": "write log(x)/log(10)",
    "log2": "write log(x)/log(2)",
    "cot": "write cos(x)/sin(x)",
    "sec": "write 1/cos(x)",
    "csc": "write 1/sin(x)",
    "cbrt": "write x^(1/3)",
    "relu": "write max(x, 0)",
    "sigmoid": "write 1/(1 + exp(-x))",
    **dict.fromkeys(("pow", "power", "square"), "write x^2"),
    **dict.fromkeys(("sat", "saturate"), "write clip(x, low, high)"),
    **dict.fromkeys(("deg2rad", "radians"), "write x*pi/180"),
    **dict.fromkeys(("rad2deg", "degrees"), "write x*180/pi"),
    **dict.fromkeys(("heaviside", "step", "piecewise"), "write if(x >= 0, 1, 0)"),
    **dict.fromkeys(("interp", "interp1", "interpolate", "lookup"), _CURVE),
    "delay": "write prev(u, n) for the input u of n steps ago",
    **dict.fromkeys(("floor", "ceil", "round", "mod"), "give a known pattern in [signals]"),
}
_BOTH = 'to require several inequalities, list them: ["x <= 1", "y <= 2"]'
_EITHER = "for x <= 1 or y <= 2, write min(x - 1, y - 2) <= 0"
_TOKEN_ADVICE = {
    **dict.fromkeys(
        ("=", "=="),
        "give only the right side of an equation; in a constraint or a condition "
        "write <= or >=, or for an equality abs(x - 1) <= 0.01",
    ),
    **dict.fromkeys("[]{}", "write round brackets; each state is one number, with its own name"),
    **dict.fromkeys("&;∧", _BOTH),
    "∨": _EITHER,
    "∈": "write low <= x <= high",
    "°": "angles are in radians: write 30*pi/180",
    "%": "write 0.05 for 5%; there is no remainder operator",
    "∞": "leave out a side that has no limit",
    "#": "a comment stands outside the quotes",
    ".": "a name has no parts: write sin(x) for np.sin(x), and * for .*",
    **dict.fromkeys("'’′", "declare a derivative as a state of its own"),
}
_NAME_ADVICE = {
    "e": "write exp(x) for e^x, or exp(1) for the number",
    "inf": _TOKEN_ADVICE["∞"],
    "dt": "give the length of a step above the first table, as dt = 0.1",
}
_STATE_KEYS = {
    "ode": rf"({NAME}) ?['’′]|d ?({NAME}) ?/ ?dt|(?:der|d/dt ?)\(({NAME})\)",
    "next": rf"({NAME}) ?(?:[+⁺]|\( ?[kt] ?\+ ?1 ?\)|\[ ?[kt] ?\+ ?1 ?\])",
}


def plain_expression(text: str, declared: Collection[str] = ()) -> str:
    """
    >>> plain_expression("2.0 × x²−|y⁻¹| ≤ √2 * ln(π)")
    '2*x^2 - abs(y^-1) <= sqrt(2)*log(pi)'
    """
    if len(text) > MAX_LENGTH:
        raise BadInput(f"the expression is longer than {MAX_LENGTH} characters")
    refuse_ambiguities(text)
    text = plain_letters(text)
    text = re.sub(RAISED, lambda raised: f"^{raised[0].translate(SUPERSCRIPTS)} ", text)
    text = plain_name(text).translate(_OPERATORS)
    _refuse_stacked_inequalities(text)
    tokens = TOKEN.findall(text)
    if not tokens:
        raise BadInput("the expression is empty")
    keep_pi = "π" in declared or "pi" in declared
    words = [_word(token, after, declared, keep_pi) for token, after in pairwise([*tokens, ""])]
    _refuse_misplaced_comparisons(words)
    return _joined(_without_bars(_without_roots(words)))


def names_in(expression: str) -> list[str]:
    """The names that a plain expression uses, functions apart."""
    pairs = pairwise([*TOKEN.findall(expression), ""])
    return [token for token, after in pairs if after != "(" and re.fullmatch(NAME, token)]


def advice_on_name(name: str, declared: Collection[str]) -> str:
    """What an undeclared name may have meant, where that is not a slip of the finger."""
    for other in ("²", "³"):
        if name + other in declared:
            return f"in an expression {name}{other} is a power, so give it another name"
    if name in FUNCTIONS:
        return f"it is a function: write {name}(x), or {name}(x)^2 for its square"
    for cut in range(1, min(len(name), 40)):
        if name[:cut] in declared and name[cut:] in declared:
            return f"for a product, write {name[:cut]}*{name[cut:]}"
    return _NAME_ADVICE.get(name, "")


def state_of(key: str, table: str) -> str:
    """The state that the left side of an equation names.

    >>> [state_of(key, "ode") for key in ("x'", "dx/dt", "ẋ")], state_of("x(k+1)", "next")
    (['x', 'x', 'x'], 'x')
    """
    if found := re.fullmatch(_STATE_KEYS[table], key):
        return found[found.lastindex or 0]
    letters = unicodedata.normalize("NFD", key[:100])
    dotted = table == "ode" and letters.count("\u0307") == 1
    return plain_name(letters.replace("\u0307", "")) if dotted else key


def _refuse_stacked_inequalities(text: str) -> None:
    """A line `x <= 1` above a line `-y <= 2` would read as one chain."""
    compared = False
    for line in _outside_brackets(text).splitlines():
        if compared and re.match(r"\s*+[-+].*[<>]=", line):
            raise BadInput(f"two lines each hold an inequality; {_BOTH}")
        compared = compared or "<=" in line or ">=" in line


def _outside_brackets(text: str) -> str:
    depth, kept = 0, []
    for character in text:
        depth += (character == "(") - (character == ")")
        kept.append(character if depth <= 0 else " ")
    return "".join(kept)


def _refuse_misplaced_comparisons(words: list[str]) -> None:
    """A strict one stands only in a condition."""
    callers: list[str] = []
    for before, word in pairwise(["", *words]):
        if word == "(":
            callers.append(before)
        elif word == ")":
            del callers[-1:]
        elif word in ("<", ">") and callers[-1:] != ["if"]:
            tighter = "a strict inequality needs a bound that is a little tighter"
            raise BadInput(f"found {word!r}: {_IF if callers else f'write {word}=; {tighter}'}")


def _word(token: str, after: str, declared: Collection[str], keep_pi: bool) -> str:
    if re.fullmatch(NUMBER, token[:500]):
        number = as_decimal(token, "")
        if number is None:
            raise BadInput(OUT_OF_RANGE)
        return spelling(number, "")
    if token in _TOKEN_ADVICE:
        if token + after in ("=<", "=>"):
            raise BadInput(f"found '={after}': write {after}=")
        raise BadInput(f"found {token!r}: {_TOKEN_ADVICE[token]}")
    if after == "(" and token not in declared:
        name = _SYNONYMS.get(token.lower(), token.lower())
        if name in _FUNCTION_ADVICE:
            raise BadInput(f"there is no function {token!r}; {_FUNCTION_ADVICE[name]}")
        return name if name in ARITY or (name in FUNCTIONS and name not in declared) else token
    if token == "π" and not keep_pi:
        return "pi"
    return "^" if token == "**" else token


def _without_roots(tokens: list[str]) -> list[str]:
    plain: list[str] = []
    padded = ["", *tokens, ""]
    for before, token, after in zip(padded, tokens, padded[2:], strict=False):
        if before == "√" and token != "(":
            if not _OPERAND.fullmatch(token) or after in ("^", "("):
                raise BadInput("it is not clear how far √ reaches: write sqrt(...)")
            plain += ["(", token, ")"]
        else:
            plain.append("sqrt" if token == "√" else token)
    return plain


def _without_bars(tokens: list[str]) -> list[str]:
    """With no implicit products, a bar closes after a value, and opens anywhere else."""
    plain: list[str] = []
    opened: list[str] = []
    for token in tokens:
        if token in _BARS and not (plain and _ends_value(plain[-1])):
            plain += [_BARS[token], "("]
            opened.append(token)
            continue
        if token == "(":
            opened.append(token)
        elif token in (")", *_BARS):
            partner = opened.pop() if opened else ""
            if partner != token.replace(")", "("):
                if token == ")" and not partner:
                    raise BadInput(f"the ')' after {''.join(plain[-8:])[-40:]!r} closes nothing")
                raise BadInput(f"the bars do not pair up: write abs(x), or 2*abs(x); {_EITHER}")
        plain.append(")" if token in _BARS else token)
    if opened:
        raise BadInput(f"a {opened[-1]!r} is never closed")
    return plain


def _ends_value(token: str) -> bool:
    return token == ")" or bool(_OPERAND.fullmatch(token))


def _joined(tokens: list[str]) -> str:
    """One spacing for all: round sums and comparisons, and after commas."""
    parts: list[str] = []
    depth = 0
    for before, token in pairwise(["", *tokens]):
        depth += (token == "(") - (token == ")")
        follows_value = _ends_value(before)
        if follows_value and _starts_value(token, before):
            raise _missing_operator(before, token)
        if token == "," and depth == 0:
            raise BadInput(f"found ',': write decimals with a point; {_BOTH}")
        spaced = token in ("<=", ">=", "<", ">") or (token in ("+", "-") and follows_value)
        if token == ",":
            parts.append(", ")
        else:
            parts.append(f" {token} " if spaced else token)
        if token == before == "*" or token == before == "/":
            raise BadInput(f"found {token!r} twice in a row")
    return "".join(parts).strip()


def _starts_value(token: str, before: str) -> bool:
    return not re.fullmatch(NAME, before) if token == "(" else bool(_OPERAND.fullmatch(token))


def _missing_operator(left: str, right: str) -> BadInput:
    left, right = left[:40], right[:40]
    if right in ("and", "or", "in"):
        advice = {"and": _BOTH, "or": _EITHER, "in": _TOKEN_ADVICE["∈"]}[right]
    elif right == "if":
        advice = _IF
    elif left in FUNCTIONS:
        advice = f"write {left}({right})"
    elif ")" in left or "(" in right:
        advice = "write * for a product, as in 2*(x + 1) or (1/2)*x"
    else:
        advice = f"for a product, write {left}*{right}"
    return BadInput(f"an operator is missing between {left!r} and {right!r}: {advice}")
