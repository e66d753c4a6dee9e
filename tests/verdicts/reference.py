"""A simulator that reads a problem file as the manual describes it.

It shares no code with the product: Python evaluates the expressions as they are written, and SciPy
integrates. It follows a batch of trajectories at once, along the last axis of every array.
"""

import ast
import re
import tomllib
from dataclasses import dataclass, field
from functools import cache, partial, reduce
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

FUNCTIONS = {name: getattr(np, name) for name in ("sin", "cos", "tanh", "exp", "log", "sqrt")} | {
    "abs": np.abs,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "min": lambda *args: reduce(np.minimum, args),
    "max": lambda *args: reduce(np.maximum, args),
    "norm": lambda *args: np.sqrt(sum(arg**2 for arg in args)),
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
    "sign": np.sign,
    "if_": np.where,
    "pi": np.pi,
    "__builtins__": {},
}
INSTANTS = 9  # at which the limits are looked at, while one disturbance acts in continuous time
EARLIER = re.compile(r"prev\((\w+)(?:, (\d+))?\)")
USUAL_INPUT = 3  # how far a random input goes where it has no limit
UNKNOWN = 1e6  # what a law is told of a value that it cannot know


class _Chains(ast.NodeTransformer):
    """Python's own a < b < c does not take arrays."""

    def visit_Compare(self, node):
        pairs = zip(pairwise([node.left, *node.comparators]), node.ops, strict=True)
        links = [ast.Compare(left, [sign], [right]) for (left, right), sign in pairs]
        return reduce(lambda a, b: ast.BinOp(a, ast.BitAnd(), b), links)


@cache
def _compiled(text):
    text = EARLIER.sub(lambda found: f"prev('{found[1]}', {found[2] or 1})", text)
    tree = ast.parse(text.strip().replace("^", "**").replace("if(", "if_("), mode="eval")
    return compile(ast.fix_missing_locations(_Chains().visit(tree)), "<problem>", "eval")


def _links(chain):
    """Sides and signs in turn. A sign within brackets belongs to an `if`."""
    parts = [""]
    for part in re.split("([<>]=)", chain):
        if part in ("<=", ">=") and parts[-1].count("(") == parts[-1].count(")"):
            parts += [part, ""]
        else:
            parts[-1] += part
    return parts


def _ends(table):
    return {name: tuple(v) if isinstance(v, list) else (v, v) for name, v in table.items()}


@dataclass
class Scenario:
    """All that the controller does not choose."""

    start: np.ndarray  # by state
    disturbances: np.ndarray  # by step from the start of the delay, part of the step, and name
    errors: np.ndarray  # by step and measured name
    previous: np.ndarray  # the inputs from before the delay, in the order of `Written.earlier`


@dataclass
class Record:
    """What happened. `slack` is each limit's least, before any declared margin is taken off."""

    states: list = field(default_factory=list)
    measurements: list = field(default_factory=list)
    inputs: list = field(default_factory=list)
    slack: dict = field(default_factory=dict)

    def note(self, name, slack):
        self.slack[name] = np.minimum(self.slack.get(name, np.inf), slack)


@dataclass
class Inequality:
    name: str
    slack: str
    at: object
    inputs: set


class Written:
    def __init__(self, text):
        self.file = file = tomllib.loads(text)
        self.steps, self.dt = file["steps"], file.get("dt", 1)
        self.continuous = file.get("time") == "continuous"
        self.states, self.inputs = _ends(file["states"]), _ends(file.get("inputs", {}))
        parameters = _ends(file.get("parameters", {}))
        self.constants = {name: lo for name, (lo, hi) in parameters.items() if lo == hi}
        self.uncertain = {name: ends for name, ends in parameters.items() if ends[0] < ends[1]}
        self.disturbances = _ends(file.get("disturbances", {})) | self.uncertain
        self.measured = file.get("measured", list(self.states))
        self.delay = file.get("cloud", {}).get("delay_steps", 0)
        self.idle = {name: lo if lo == hi else 0 for name, (lo, hi) in self.inputs.items()}
        self.idle |= file.get("cloud", {}).get("idle", {})
        ages = [(name, int(age or 1)) for name, age in EARLIER.findall(text)]
        oldest = {u: max((n for name, n in ages if name == u), default=0) for u in self.inputs}
        self.earlier = [(u, age) for u in self.inputs for age in range(1, oldest[u] + 1)]
        self.lookups = {
            name: partial(np.interp, xp=points["x"], fp=points["y"])
            for name, points in file.get("lookups", {}).items()
        }
        self.margins, self.inequalities = {}, []
        for name, entry in file.get("constraints", {}).items():
            self._read_constraint(name, entry if isinstance(entry, dict) else {"require": entry})

    def _read_constraint(self, name, entry):
        self.margins[name], required = entry.get("margin", 0), entry["require"]
        for chain in [required] if isinstance(required, str) else required:
            parts = _links(chain)
            for left, sign, right in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
                slack = f"({right}) - ({left})" if sign == "<=" else f"({left}) - ({right})"
                at = entry.get("at", "always")
                self.inequalities.append(Inequality(name, slack, at, self._inputs_in(slack)))

    def _inputs_in(self, text):
        names = set(re.findall(r"\w+", EARLIER.sub("", text)))
        definitions = self.file.get("definitions", {})
        inner = [self._inputs_in(definitions[name]) for name in names & definitions.keys()]
        return (names & self.inputs.keys()).union(*inner)

    @property
    def usual_inputs(self):
        """The low ends and the high ends, each finite."""
        ends = np.reshape(list(self.inputs.values()), (-1, 2)).T
        return np.where(np.isinf(ends), USUAL_INPUT * np.sign(ends), ends)

    def draw(self, random, count, steps=None, parts=2, design=None):
        """Mostly corners of the ranges, half of which stay put for the whole run.

        A parameter changes only under a `design` whose proof allows that.
        """
        steps, parts = steps or self.steps, parts if self.continuous else 1

        def values(ranges, *sizes):
            unit = random.uniform(-1, 1, (*sizes, len(ranges), count))
            steady = random.random(count) < 0.5
            unit = np.where(steady, unit[(0,) * len(sizes)], unit)
            unit = np.where(random.random(count) < 0.8, np.sign(unit), unit)
            lo, hi = np.reshape(list(ranges.values()), (-1, 2)).T[..., None]
            return np.clip((lo + hi) / 2 + (hi - lo) / 2 * unit, lo, hi)

        w = values(self.disturbances, self.delay + steps + 1, parts)
        constant = slice(len(self.disturbances) - len(self.uncertain), None)
        if design is None or "constant_parameters" in design:
            w[:, :, constant] = w[0, 0, constant]
        sizes = {name: self.file.get("sensors", {}).get(name, 0) for name in self.measured}
        errors = values({name: (-size, size) for name, size in sizes.items()}, steps + 1)
        start, given = values(self.states), _ends(self.file.get("previous", {}))
        previous = values({entry: given.get(entry[0], (0, 0)) for entry in self.earlier})
        return Scenario(start, w, errors, previous)

    @np.errstate(invalid="ignore", divide="ignore")  # in the side of an `if` that is not taken
    def follow(self, scenario, law, steps, as_log=False):
        """Runs the loop under `law(k, measurement)`.

        In a log only the samples count, and under [hold] its last row has an input too.
        """
        record, x, previous = Record(), scenario.start, None
        inputs = steps + (as_log and "hold" in self.file)
        before = zip(self.earlier, scenario.previous, strict=True)
        self.applied = {(name, -self.delay - age): value for (name, age), value in before}
        self.kept = {name: entry["start"] for name, entry in self.file.get("memory", {}).items()}
        for k in range(-self.delay, 0):
            previous = np.reshape(list(self.idle.values()), (-1, 1)) + 0 * x[:1]
            x = self._advance(k, x, previous, scenario.disturbances[self.delay + k])[-1][1]
        for k in range(steps + 1):
            w = scenario.disturbances[self.delay + k]
            truth = self._values(k, k * self.dt, x, None, w[0])
            measurement = np.array([truth[name] for name in self.measured]) + scenario.errors[k]
            record.states.append(x)
            record.measurements.append(measurement)
            u = law(k, measurement) if k < inputs else None
            self._judge(record, k, self._values(k, k * self.dt, x, u, w[0]), self._applies)
            if u is None:
                break
            self._judge_input(record, u, previous)
            record.inputs.append(previous := u)
            path = self._advance(k, x, u, w)
            for t, x_then, w_then in path if self.continuous and not as_log else ():
                self._judge(record, k, self._values(k, t, x_then, u, w_then), self._applies_after)
            x, known = path[-1][1], self._known(k, measurement, u)
            for name, entry in self.file.get("memory", {}).items():
                self.kept[name] = eval(_compiled(entry["next"]), FUNCTIONS, known)
        return record

    def given_law(self, k, measurement):
        """The inputs under [controller], with the memory that `follow` has reached."""
        known, texts = self._known(k, measurement, None), self.file["controller"]
        found = [eval(_compiled(texts.get(u, u)), FUNCTIONS, known) for u in self.inputs]
        rows = np.broadcast_arrays(measurement[0], *found)[1:]
        return np.reshape(rows, (len(found), measurement.shape[1]))

    def _known(self, k, measurement, u):
        """Every name's value to a controller, which is NaN if it cannot know that."""
        x, w = (np.full(len(names), np.nan) for names in (self.states, self.disturbances))
        seen = dict(zip(self.measured, measurement, strict=True))
        return self._values(k, k * self.dt, x, u, w, seen)

    def _values(self, k, t, x, u, w, seen=()):
        """Every name's value. With no input applied, only the fixed inputs have one."""
        values = {"k": k, "t": round(t, 14), "dt": self.dt} | self.constants  # 3*0.1 is 0.3
        values |= self.lookups | {"prev": lambda name, age: self.applied[name, k - age]}
        for name, signal in self.file.get("signals", {}).items():
            values[name] = signal[min(max(k, 0), self.steps)]
        values |= dict(zip(self.states, x, strict=True)) | self.kept | dict(seen)
        values |= dict(zip(self.disturbances, w, strict=True))
        if u is None:
            values |= {name: lo for name, (lo, hi) in self.inputs.items() if lo == hi}
        else:
            values |= dict(zip(self.inputs, u, strict=True))
        for name, text in self.file.get("definitions", {}).items():  # written in order of use
            if name not in seen and self._inputs_in(text) <= values.keys():
                values[name] = eval(_compiled(text), FUNCTIONS, values)
        return values

    def _advance(self, k, x, u, w):
        """Times, states and disturbances on the way to the next sample, which comes last."""
        equations = self.file.get("ode") or self.file["next"]
        self.applied |= {(name, k): value for name, value in zip(self.inputs, u, strict=True)}

        def sides(t, x, w):
            values = self._values(k, t, x, u, w)
            found = [eval(_compiled(equations[name]), FUNCTIONS, values) for name in self.states]
            return np.array(np.broadcast_arrays(x[0], *found)[1:], dtype=float)

        began = k * self.dt
        if self.continuous:
            return self._solve(sides, began, x, w)
        if "next" in self.file:
            return [(None, sides(began, x, w[0]), None)]
        count = self.file.get("substeps", 1)
        h = self.dt / count
        for t in began + h * np.arange(count):
            slope = sides(t, x, w[0])
            if self.file.get("integrator") != "euler":
                second = sides(t + h / 2, x + h / 2 * slope, w[0])
                third = sides(t + h / 2, x + h / 2 * second, w[0])
                slope = (slope + 2 * second + 2 * third + sides(t + h, x + h * third, w[0])) / 6
            x = x + h * slope
        return [(None, x, None)]

    def _solve(self, sides, began, x, w):
        path, length, shape = [], self.dt / len(w), x.shape
        accuracy = 1e-12 if shape[1] == 1 else 1e-9  # one run may go to a controller, or a log
        for j, acting in enumerate(w):
            times = began + length * (j + np.linspace(0, 1, INSTANTS))
            found = solve_ivp(
                lambda t, flat, acting=acting: sides(t, flat.reshape(shape), acting).ravel(),
                (times[0], times[-1]),
                x.ravel(),
                t_eval=times,
                rtol=accuracy,
                atol=accuracy,
            )
            path += [(t, y.reshape(shape), acting) for t, y in zip(times, found.y.T, strict=True)]
            x = path[-1][1]
        return path

    def _applies(self, inequality, k):
        at, last = inequality.at, self.steps
        if at == "always" and "hold" in self.file:
            return True
        if k == last and any(self.inputs[u][0] < self.inputs[u][1] for u in inequality.inputs):
            return False
        span = [0, last] if at == "always" else at if isinstance(at, list) else [at, at]
        first, last = (last if end == "final" else end for end in span)
        return first <= k <= last

    def _applies_after(self, inequality, k):
        """Between sample k and the next."""
        with_input = inequality.inputs and k < self.steps
        return self._applies(inequality, k) and (with_input or self._applies(inequality, k + 1))

    def _judge(self, record, k, values, applies):
        for inequality in self.inequalities:
            if applies(inequality, k) and inequality.inputs <= values.keys():
                record.note(inequality.name, eval(_compiled(inequality.slack), FUNCTIONS, values))
        for name, (lo, hi) in self.file.get("hold", {}).items() if k >= self.steps else ():
            record.note(f"hold_{name}", np.minimum(values[name] - lo, hi - values[name]))

    def _judge_input(self, record, u, previous):
        for i, (name, (lo, hi)) in enumerate(self.inputs.items()):
            if lo < hi and np.isfinite([lo, hi]).any():
                record.note(f"range_{name}", np.minimum(u[i] - lo, hi - u[i]))
            if name in self.file.get("rates", {}) and previous is not None:
                record.note(f"rate_{name}", self.file["rates"][name] - np.abs(u[i] - previous[i]))

    def room(self, record):
        """Each limit's least slack over the batch, past its declared margin."""
        return {
            name: float(np.min(slack)) - self.margins.get(name, 0)
            for name, slack in record.slack.items()
        }


def law_of(design, written):
    """The law that a certificate's design section states, as its specification reads."""
    if "controller" in written.file:
        return written.given_law
    applied, states = {}, written.states
    outputs = [name for name in written.measured if name not in states]
    is_steered = any(lo < hi for lo, hi in written.inputs.values())
    estimate = [0.0] * len(states) * (is_steered and not states.keys() <= set(written.measured))

    def law(k, measurement):
        if k >= written.steps:
            centre, base, gain = (design["hold"][key] for key in ("state", "input", "gain"))
        else:
            plan = design["plan"]
            centre, base = plan["states"][k], plan["inputs"][k]
            gain = plan["gains"][k] if "gains" in plan else np.zeros((len(base), len(centre)))
        gain = np.reshape(gain, (len(base), len(centre)))
        memory = [applied.get((name, k - age), UNKNOWN) for name, age in written.earlier]
        read = dict(zip(written.measured, measurement, strict=True))
        memory += estimate + [read[name] for name in outputs]
        memory += [UNKNOWN] * len(written.uncertain) * ("constant_parameters" in design)
        seen = np.array(np.broadcast_arrays(*(read.get(x, UNKNOWN) for x in states), *memory))
        u = np.reshape(base, (-1, 1)) + gain @ (seen - np.reshape(centre, (-1, 1)))
        u, estimate[:] = np.split(u, [len(written.inputs)])
        applied.update({(name, k): value for name, value in zip(written.inputs, u, strict=True)})
        return u

    return law
