"""A problem and its controller as Coq terms, laid out as docs/certificate.md says under "Memory".

Coq itself parses each expression: see Writing.v. No text of the user's is copied. A number is
spelled anew, a name keeps only its ASCII letters, and any other token must be on a list.
"""

import re
from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise
from typing import Any

from proofs_checks.prover import NotCovered

Json = dict[str, Any]
TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|[<>]=|\S")
EARLIER = re.compile(r"(?<!\S)prev \( (\S+) (?:, (\S+) )?\)")
WORDS = "+ - * / ^ ( ) , < <= > >= if sign abs min max clip norm sqrt exp log"
WORDS += " sin cos tan asin acos atan atan2 tanh"
SPELLING = {word: word for word in WORDS.split()} | {"**": "^"}
SPANS = {"always": "Always", "final": "Final"}


def number(value: str | float | Decimal) -> str:
    """The exact decimal. A float stands for its shortest one."""
    return f"({text})" if (text := str(Decimal(str(value)))).startswith("-") else text


def listed(items: Iterable[str], gap: str = " ") -> str:
    return "[" + f";{gap}".join(items) + "]"


def data(value: Any) -> str:
    """A tuple is a constructor with its arguments. No value can become a command."""
    if isinstance(value, tuple) and re.fullmatch("[A-Za-z_]+", value[0]):
        return f"({' '.join([value[0], *map(data, value[1:])])})"
    if isinstance(value, list):
        return listed(map(data, value))
    return f"{value:d}%nat" if isinstance(value, int) else f"({float(value)!r})%float"


def floats(value: Any) -> Any:
    return [floats(item) for item in value] if isinstance(value, list) else float(value)


def ranges(problem: Json, key: str) -> dict[str, tuple[Decimal, Decimal]]:
    return {e["name"]: (Decimal(e["low"]), Decimal(e["high"])) for e in problem.get(key, [])}


def span(low: Any, high: Any, spare: float = 0) -> str:
    ends = [number(end) for end in (low, high) if end.is_finite()]
    ends = (
        [f"({e} {s} {number(spare)})" for e, s in zip(ends, "-+", strict=True)] if spare else ends
    )
    kind = [["unlimited", "up_to"], ["from", "between"]][low.is_finite()][high.is_finite()]
    return " ".join([kind, *ends])


class Translation:
    def __init__(self, certificate: Json) -> None:
        self.problem = problem = certificate["problem"]
        self.design, self.run = certificate["design"], certificate.get("run", {})
        if not all(size >= 0 for sizes in self.design["allowance"].values() for size in sizes):
            raise NotCovered("a negative allowance")  # it would cancel the problem's own errors
        self.own, self.inputs = ranges(problem, "states"), ranges(problem, "inputs")
        parameters, zero = ranges(problem, "parameters"), (Decimal(0), Decimal(0))
        uncertain = {name: ends for name, ends in parameters.items() if ends[0] < ends[1]}
        self.unknown = ranges(problem, "disturbances") | uncertain
        self.fixed = {
            n: a for n, (a, b) in (self.inputs | self.unknown | parameters).items() if a == b
        }
        self.lines: list[str] = []
        self.terms: dict[tuple[bool, str], str] = {}
        self.calls = SPELLING | dict(map(self._curve, problem.get("lookups", [])))
        self.measured = problem.get("measured", list(self.own))
        self.kept = {e["name"]: (Decimal(e["start"]),) * 2 for e in problem.get("memory", [])}
        may_steer = "controller" not in problem and self.inputs.keys() - self.fixed.keys()
        if may_steer and self.own.keys() - set(self.measured):
            self.kept = {f"estimate:{name}": zero for name in self.own}
        self.earlier = list(self._earlier_inputs())
        before = {f"{u}@{age}": ranges(problem, "previous").get(u, zero) for u, age in self.earlier}
        outputs = {name: zero for name in self.measured if name not in self.own}
        constants = uncertain if self.design.get("constant_parameters") else {}
        self.states = self.own | before | self.kept | outputs | constants
        self.sensed = [list(self.states).index(name) for name in self.measured]

    def _earlier_inputs(self) -> Iterable[tuple[str, int]]:
        """Each input with each age, up to the oldest that some `prev` asks for."""
        tables = [self.problem.get(key, {}) for key in ("definitions", "next", "ode", "cost")]
        texts = [text for table in tables for text in table.values()]
        texts += [text for c in self.problem.get("constraints", []) for text in c["require"]]
        asked = [token.split("@") for text in texts for token in self.tokens(text) if "@" in token]
        for u in self.inputs:
            oldest = max((int(age) for name, age in asked if name == u), default=0)
            yield from ((u, age) for age in range(1, oldest + 1))

    def define(self, kind: str, name: str, rest: str) -> str:
        name = f"{kind}{len(self.lines)}_{re.sub('[^A-Za-z0-9]', '_', name[:40])}"
        self.lines.append(f"Definition {name} {rest}.")
        return name

    def _curve(self, curve: Json) -> tuple[str, str]:
        points = (
            f"({number(x)}, {number(y)})" for x, y in zip(curve["x"], curve["y"], strict=True)
        )
        return curve["name"], self.define("curve", curve["name"], f":= lookup {listed(points)}")

    def tokens(self, text: str) -> list[str]:
        """prev(u, 2) becomes the one token u@2."""

        def earlier(call: re.Match[str]) -> str:
            age = str(self.fixed.get(call[2], call[2] or 1))
            return f"{call[1]}@{int(Decimal(age))}" if age[0] in ".0123456789" else call[0]

        spaced = " ".join(TOKEN.findall(text))
        spaced = spaced if "prev" in self.calls else EARLIER.sub(earlier, spaced)
        if "prev" not in self.calls and " prev (" in f" {spaced}":
            raise NotCovered("a `prev` whose age is not a plain number or a parameter")
        return spaced.split()

    def formula(self, text: str, in_law: bool = False) -> str:
        words = []
        for token, following in pairwise([*self.tokens(text), ""]):
            if token[0] in ".0123456789":
                words.append(number(token))
            elif following == "(" or not re.match(r"\w", token):
                words.append(self.calls[token])
            else:
                words.append(self.term(token.removesuffix("@0"), in_law))
        return " ".join(words)

    def term(self, name: str, in_law: bool = False) -> str:
        if (in_law, name) not in self.terms:
            body = f": expr := {self._meaning(name, in_law)}"
            self.terms[in_law, name] = self.define("seen" if in_law else "v", name, body)
        return self.terms[in_law, name]

    def _meaning(self, name: str, in_law: bool) -> str:
        """In a law, a measured name is its reading, and an input is what the law gives for it."""
        problem = self.problem
        if name in self.fixed:
            return number(self.fixed[name])
        if in_law and name in (*self.measured, *self.kept):
            return f"Reading {list(self.states).index(name)}"
        if name in (
            texts := problem.get("definitions", {}) | (problem["controller"] if in_law else {})
        ):
            return f"<{{ {self.formula(texts[name], in_law)} }}>"
        tables = (
            self.states,
            self.inputs,
            self.unknown,
            [s["name"] for s in problem.get("signals", [])],
        )
        for kind, names in zip(("State", "Input", "Disturbance", "Signal"), tables, strict=True):
            if name in names:
                return f"{kind} {list(names).index(name)}"
        return {"pi": "Pi", "k": "Step", "t": "Time", "dt": number(problem.get("dt", 1))}[name]

    def constraints(self) -> Iterable[str]:
        for entry in self.problem.get("constraints", []):
            at, margin = entry.get("at", "always"), number(entry.get("margin", 0))
            when = f"(Between {at[0]:d} {at[1]:d})" if isinstance(at, list) else SPANS[at]
            for text in entry["require"]:
                rest = f":= require <[ {self.formula(text)} ]> {when} {margin}"
                yield self.define("limit", entry["name"], rest)
        for e in self.problem.get("hold", []):
            region = f"{number(e['low'])} <= {self.term(e['name'])} <= {number(e['high'])}"
            yield self.define("hold", e["name"], f":= require <[ {region} ]> Onward 0")

    def by_state(self) -> Iterable[tuple[str, ...]]:
        """Start, next value, tolerance, reading and its error. What no controller knows reads 0."""
        problem, allowance, count = self.problem, self.design["allowance"], len(self.states)
        sides, stated = problem.get("ode") or problem["next"], problem.get("tolerance", {})
        for i, (name, ends) in enumerate(self.states.items()):
            rounding, spare = number(allowance["states"][i]), allowance.get("start", [0] * count)[i]
            after, reading, tolerance, error = f"Var (State {i})", "Num 0", "0", "0"
            if name in self.own:
                chosen = allowance.get("tolerance", [0] * count)[i]
                size = number(0 if stated == "rounding" else stated.get(name, chosen))
                after, tolerance = f"<{{ {self.formula(sides[name])} }}>", f"({size} + {rounding})"
            elif name in self.kept:
                after, reading = (
                    f"Var (Input {len(self.inputs) + list(self.kept).index(name)})",
                    after,
                )
            elif "@" in name:
                source, age = self.earlier[i - len(self.own)]
                after = self.term(f"{source}@{age - 1}".removesuffix("@0"))
                reading = f"IfLe {age} Step (State {i}) 0"
            if name in self.measured:
                reading, size = self.term(name), problem.get("sensors", {}).get(name, "0")
                error = (
                    f"({number(size)} + {rounding})"
                    if Decimal(size) or name not in self.own
                    else "0"
                )
            start = span(
                *ends, spare if self.run and name in self.own else 0
            )  # a record is rounded
            yield start, after, f"about {tolerance}", reading, f"about {error}"

    def the_problem(self) -> str:
        problem, cloud, own = self.problem, self.problem.get("cloud", {}), len(self.own)
        start, after, tolerance, sensors, errors = zip(*self.by_state(), strict=True)
        rule = {"rk4": "RK4", "euler": "Euler"}[problem.get("integrator", "rk4")]
        rule += f" {problem.get('substeps', 1):d}"
        plant, free = listed(after[:own], "\n    "), ["unlimited"] * len(self.kept)
        idle = [(self.fixed | cloud.get("idle", {})).get(name, 0) for name in self.inputs]
        limits = [
            span(*ends) if n not in self.fixed else "unlimited" for n, ends in self.inputs.items()
        ]
        rates = {name: f"about {number(size)}" for name, size in problem.get("rates", {}).items()}
        return f"""{{|
  steps := {problem["steps"]:d}; dt := {number(problem.get("dt", 1))};
  forever := {"true" if problem.get("hold") else "false"};
  delay := {cloud.get("delay_steps", 0):d};
  idle := {listed(map(number, idle + [value for value, _ in self.kept.values()]))};
  start := {listed(start)};
  disturbances := {listed(span(*ends) for ends in self.unknown.values())};
  signals := {listed(listed(map(number, s["values"])) for s in problem.get("signals", []))};
  plant := {f"Ode {plant} {rule}" if "ode" in problem else f"Next {plant}"};
  memory := {listed(after[own:])};
  tolerance := {listed(tolerance)};
  sensors := {listed(sensors)};
  sensor_errors := {listed(errors)};
  input_rounding := {listed(f"about {number(r)}" for r in self.design["allowance"]["inputs"])};
  limits := {listed(limits + free)};
  rates := {listed([rates.get(name, "unlimited") for name in self.inputs] + free)};
  constraints := concat {listed(self.constraints())} |}}"""

    def controller(self, plan: Json | None, first: int = 0) -> str:
        if "controller" in self.problem:
            kept = [
                f"<{{ {self.formula(e['next'], True)} }}>" for e in self.problem.get("memory", [])
            ]
            return f"Given {listed([self.term(name, True) for name in self.inputs] + kept)}"
        plan = plan or {"states": [], "inputs": []}
        gains = plan.get("gains") or [[[] for _ in inputs] for inputs in plan["inputs"]]
        held = [self.design.get("hold", {}).get(key, []) for key in ("state", "input", "gain")]
        rows = [*zip(plan["states"], plan["inputs"], gains, strict=False), held]
        *stages, last = (data(("Stage", *map(floats, row))) for row in rows)
        return f"Plan {first:d} " + listed(stages, "\n  ") + f"\n  {last}"
