"""Random problem files, in which every feature can meet every other.

Each limit is left open as `$name`, and one more unit of it is one more unit of slack. So a test can
move it to just inside or just outside what the simulator reaches.
"""

import json
from dataclasses import dataclass
from random import Random
from string import Template

ROOMY = 40.0
PLAIN_SEEDS = 100  # below this, no file has the features that can make a trial take minutes
LOOP_SEEDS = 10_000  # from this on, a file may have few sensors, or a law of its own
KINDS = ("continuous", "next", "rk4", "continuous", "lipschitz next", "euler", "lipschitz rk4")
# All have a bounded slope, as the lipschitz method needs. The others do not.
GENTLE_TERMS = ("sin({})", "tanh({})", "abs({})", "clip({}, -0.3, 0.5)", "atan({})", "max({}, 0)")
STEEP_TERMS = ("{0}*abs({0})", "{}^2", "{}*{}", "exp(-{}^2)", "sqrt(1 + {}^2)")
SHAPES = (
    "{}",
    "{} + {}",
    "abs({})",
    "abs({} - {})",
    "abs({}) + abs({})",
    "max({}, {})",
    "max(abs({}), abs({}))",
    "max({}, {}, {})",
    "-min({}, {})",
    "min({}, {})",
    "{} - min({}, max({}, {}))",
    "norm({}, {})",
    "max(norm({}, {}), {})",
    "clip({}, {}, 5)",
    "{}*{}",
)
# Each rises across its surface, so with a positive factor no solution slides on it. SciPy could not
# follow one that did. No start is on a surface that is no float, where rounding picks the side.
JUMPS = (
    "sign({0})",
    "sign({0} - {1})",
    "if({0} >= {1}, 1, 0)",
    "if({0} < {1}, -1, 0.5*{0}^2)",
    "if({1} >= {0}, 0, 1 + tanh({0}))",
    "if({0} > {1}, 0.5 + ({0} - {1})^1.5, 0)",
    "if({0} <= 0.105, -1, log({0} + 1))",
)
BANDS = ("if(-0.305 < {0} <= {1}, 0, {0})", "if({1} <= {0} < 0.995, 1, if({0} > 0, -1, {0}))")
OUTPUTS = ("{} + 0.5*{}", "2*{} - 0.2*sin({})", "norm({} + 3, {})", "{} + 0.1*{}^2", "max({}, {})")
# Of an input: its unclipped value, and the size of its range.
SATURATIONS = (
    "{0}",
    "clip({0}, -{1}, {1})",
    "clip(3*({0}), -{1}, {1})",
    "{1}*tanh({0})",
    "min({0}, {1})",
    "if({0} > 0.10503, 0.2, -0.1)",
)
UPDATES = ("{0}", "m + 0.2*{0}", "clip(m + 0.3*{0}, -0.2, 0.2)", "0.5*m + 0.2*abs({0})")


@dataclass
class File:
    template: str
    limits: dict
    uses: set  # of the features that most files lack

    def text(self, **changed):
        limits = {name: f"{value:.9f}" for name, value in (self.limits | changed).items()}
        return Template(self.template).substitute(limits)


def random_file(seed):
    return _Writer(seed).file()


class _Writer:
    def __init__(self, seed):
        self.random, self.kind = Random(seed), KINDS[seed % len(KINDS)]
        self.steps = self.random.randint(1, 5)
        self.states = ["x", "y", "z"][: self.random.choice((1, 1, 2, 2, 3))]
        self.inputs = ["u", "v"][: self.random.choice((0, 1, 1, 1, 1, 2))]
        self.fixed = self.inputs[-1:] if self.chance(0.15) else []
        self.holds = self.chance(0.25)
        self.clock = self.random.sample(["t", "k", "r"], self.random.randint(0, 2))
        self.limits, self.tables = {}, {}
        self.language = Random(f"language {seed}")
        offered = ["lookups", "jumps", "unlimited"] + ["prev", "p"] * ("lipschitz" not in self.kind)
        offered *= seed >= PLAIN_SEEDS
        self.uses = {feature for feature in offered if self.language.random() < 0.35}
        self.loop, self.measured, self.closed_by = Random(f"loop {seed}"), None, ()
        if seed >= LOOP_SEEDS and "lipschitz" not in self.kind:
            choices = ("measured",), ("controller",), ("measured", "controller")
            self.closed_by = self.loop.choice(choices if self.inputs != self.fixed else choices[:1])

    def chance(self, probability):
        return self.random.random() < probability

    def number(self, lo, hi):
        return round(self.random.uniform(lo, hi), 2)

    def limit(self, name, value=ROOMY):
        self.limits[name] = value
        return f"${name}"

    def scaled(self, name):
        return self.random.choice((name, name, f"(-{name})", f"({self.number(0.2, 2)}*{name})"))

    def file(self):
        self.ranges()
        self.plant()
        self.deployment()
        count = self.random.randint(2, 4)
        self.tables["constraints"] = {f"c{i}": self.constraint(f"c{i}") for i in range(count)}
        for feature in sorted(self.uses):
            getattr(self, f"use_{feature}")()
        for feature in self.closed_by:
            getattr(self, f"use_{feature}")()
        lines = [f"{key} = {json.dumps(value)}" for key, value in self.settings().items()]
        for title, table in self.tables.items():
            lines += [f"[{title}]", *(f"{key} = {value}" for key, value in table.items())]
        return File("\n".join(lines) + "\n", self.limits, self.uses)

    def settings(self):
        found = {"steps": self.steps}
        if "next" not in self.kind or self.chance(0.5):
            found["dt"] = self.random.choice((0.1, 0.25, 0.5))
        if "lipschitz" in self.kind:
            found["method"] = "lipschitz"
        if self.kind == "continuous":
            found["time"] = "continuous"
        if self.kind == "euler":
            found["integrator"] = "euler"
        if "next" not in self.kind and self.chance(0.3):
            found["substeps"] = 2
        return found if self.measured is None else found | {"measured": self.measured}

    def ranges(self):
        width = self.random.choice((0, 0.02, 0.1, 0.5))
        starts = {name: self.number(-1, 1) for name in self.states}
        self.tables["states"] = {n: [c, round(c + width, 2)] for n, c in starts.items()}
        self.tables["inputs"] = {}
        for name in self.inputs:
            if name in self.fixed:
                self.tables["inputs"][name] = self.number(-0.5, 0.5)
            else:
                size = self.limit(f"range_{name}", self.random.choice((0.3, 1.0, 3.0)))
                self.tables["inputs"][name] = f"[-{size}, {size}]"
        self.unknowns = ["w"] * self.chance(0.7)
        self.tables["disturbances"] = {w: [-0.03, self.number(0, 0.08)] for w in self.unknowns}
        self.tables["parameters"] = {"p": [0.95, 1.05] if self.chance(0.25) else 1.1}
        if "r" in self.clock:
            self.tables["signals"] = {"r": [self.number(-1, 1) for _ in range(self.steps + 1)]}
        named = self.random.choice(self.states + self.inputs)
        self.tables["definitions"] = {"d": f'"0.5*{named} + 0.25*x"'}

    def plant(self):
        equations, mapped = {}, "next" in self.kind
        terms = GENTLE_TERMS + STEEP_TERMS * ("lipschitz" not in self.kind and not self.holds)
        for i, name in enumerate(self.states):
            parts = [f"{self.number(-0.9, -0.3 if self.holds else 0.3)}*{name}"]
            parts += [f"{self.number(-0.3, 0.3)}*{self.states[i - 1]}"] * (len(self.states) > 1)
            parts += [f"{self.number(0.3, 1)}*p*{u}" for u in self.inputs if self.chance(0.8)]
            parts += [w for w in self.unknowns if self.chance(0.8)]
            if self.chance(0.6):
                term = self.random.choice(terms).format(*self.random.choices(self.states, k=2))
                parts.append(f"{self.number(-0.15, 0.15)}*{term}")
            if not self.holds:  # a drift puts the worst moment at the end of a constraint's steps
                parts.append(str(self.number(-1.5, 1.5)))
                parts += [f"{self.number(-0.3, 0.3)}*{c}" for c in self.clock if self.chance(0.6)]
            equations[name] = json.dumps(" + ".join([name] * mapped + parts))
        self.tables["next" if mapped else "ode"] = equations
        if self.chance(0.8):
            costs = [f"(x - {self.number(-1, 1)})^2", *(f"0.3*{u}^2" for u in self.inputs)]
            self.tables["cost"] = {"stage": json.dumps(" + ".join(costs))}

    def deployment(self):
        free = [u for u in self.inputs if u not in self.fixed]
        if self.chance(0.35):
            self.tables["sensors"] = {self.random.choice(self.states): self.number(0.01, 0.05)}
        if free and self.chance(0.4):
            self.tables["rates"] = {"u": self.limit("rate_u", self.random.choice((0.5, 2.0)))}
        if self.chance(0.3):
            self.tables["cloud"] = {"delay_steps": self.random.randint(1, 2)}
            self.tables["cloud"] |= {"idle": "{ u = 0.05 }"} if free and self.chance(0.5) else {}
        if self.holds:
            size = self.limit("hold_x", 4.0)
            self.tables["hold"] = {"x": f"[-{size}, {size}]"}

    def constraint(self, name):
        first, last = sorted(self.random.choices(range(self.steps + 1), k=2))
        at = self.random.choice(("always", "always", "final", first, [first, last], [0, "final"]))
        at_the_end = at in ("final", self.steps, [self.steps] * 2)
        others = self.states + self.unknowns * self.chance(0.2)
        if not at_the_end:
            others += 2 * self.inputs + ["d"]
        if not (self.holds and at == "always"):
            others += self.clock
        required = [self.inequality(name, others) for _ in range(self.random.choice((1, 1, 2)))]
        entry = f"require = {json.dumps(required)}, at = {json.dumps(at)}"
        return f"{{ {entry}, margin = {self.random.choice((0, 0, 0.1))} }}"

    def inequality(self, name, others):
        shape, limit = self.random.choice(SHAPES), self.limit(name)
        atoms = [self.random.choice(self.states), *self.random.choices(others, k=3)]
        atoms = [self.scaled(atom) for atom in atoms[: shape.count("{}")]]
        self.random.shuffle(atoms)
        size = shape.format(*atoms)
        forms = (f"{size} <= {limit}", f"{limit} >= {size}", f"-{limit} <= {size} <= {limit}")
        return self.random.choice((*forms, f"-({size}) >= -{limit}"))

    def add(self, table, key, term):
        entries = self.tables.setdefault(table, {})
        entries[key] = json.dumps(f"{json.loads(entries.get(key, '0'))} + {term}")

    def push(self, state, term, least=-0.3):
        factor = round(self.language.uniform(least, 0.3), 2)
        self.add("next" if "next" in self.kind else "ode", state, f"{factor}*{term}")

    def restrict(self, name, term):
        """At times, one more constraint."""
        random = self.language
        at = random.choice(("always", [0, self.steps - 1], random.randrange(self.steps)))
        size = f"{random.choice(self.states)} {random.choice('+-')} {term}"
        if random.random() < 0.6:
            entry = f'require = "{size} <= {self.limit(name)}", at = {json.dumps(at)}'
            self.tables["constraints"][name] = f"{{ {entry} }}"

    def use_lookups(self):
        random = self.language
        x = sorted(random.sample(range(-15, 16), random.randint(2, 6)))
        y = [random.choice((0, 0.3, round(random.uniform(-0.5, 0.5), 2))) for _ in x]
        self.tables["lookups"] = {"curve": f"{{ x = {[i / 10 for i in x]}, y = {y} }}"}
        read = self.states * 2 + self.inputs + ["d"]
        self.push(random.choice(self.states), f"curve({random.choice(read)})")
        self.restrict("c_curve", f"curve({random.choice(read)})")

    def use_jumps(self):
        random, state = self.language, self.language.choice(self.states)
        level = random.randint(-60, 60) / 100 + 0.005

        def jump(name, patterns=JUMPS + BANDS):
            return random.choice(patterns).format(name, f"({level:.3f})")

        if not self.holds and random.random() < 0.5:
            clock, moment = random.choice((("k", 1), ("t", 0.3), ("t", 0.5), ("t", 2)))
            self.push(state, f"if({clock} {random.choice(('<', '<=', '>', '>='))} {moment}, 1, -1)")
        if self.inputs and random.random() < 0.3:
            self.push(state, jump(random.choice(self.inputs)))
        if self.kind == "continuous":
            self.push(state, jump(state, JUMPS), least=0)
        elif "lipschitz" not in self.kind or random.random() < 0.2:  # it has no finite constant
            self.push(state, jump(random.choice(self.states)))
        self.restrict("c_jump", jump(random.choice(self.states + self.inputs)))

    def use_p(self):
        self.tables["parameters"]["p"] = [0.8, 1.2]
        self.push(self.language.choice(self.states), f"p*{self.language.choice(self.states)}")
        self.restrict("c_p", "p")

    def use_prev(self):
        random = self.language
        for u in self.inputs:
            terms = [f"prev({u})", f"prev({u})", f"prev({u}, 2)", f"prev({u}, 3)"]
            self.add("cost", "stage", f"0.2*({u} - {random.choice(terms)})^2")
            if random.random() < 0.75:  # or else only the cost reads it
                self.push(random.choice(self.states), random.choice(terms))
                self.restrict(f"c_{u}", random.choice((*terms, f"abs({u} - {terms[0]})")))
            if given := random.choice((None, 0.3, [-0.1, 0.2])):
                self.tables.setdefault("previous", {})[u] = given

    def use_unlimited(self):
        if "u" in self.inputs and "u" not in self.fixed:
            ends = ("[-inf, inf]", "[-inf, $range_u]", "[-$range_u, inf]")
            self.tables["inputs"]["u"] = self.language.choice(ends)

    def use_measured(self):
        random = self.loop
        self.measured = random.sample(self.states, random.randint(0, max(len(self.states) - 1, 1)))
        if not self.measured or random.random() < 0.4:
            output = random.choice(OUTPUTS).format(*random.choices(self.states, k=2))
            timed = [f"0.1*{c}" for c in self.clock if not self.holds and random.random() < 0.3]
            self.tables["definitions"]["seen"] = json.dumps(" + ".join([output, *timed]))
            self.measured.insert(random.randint(0, len(self.measured)), "seen")
            self.restrict("c_seen", "seen")
            self.uses.add("outputs")
        noisy = [name for name in self.measured if random.random() < 0.6]
        self.tables["sensors"] = {name: random.choice((0.002, 0.01, 0.04)) for name in noisy}
        if not set(self.states) <= set(self.measured):
            is_observed = "controller" not in self.closed_by and self.inputs != self.fixed
            self.uses.add("observer" if is_observed else "unmeasured")

    def use_controller(self):
        random, known = self.loop, list(self.measured or self.states)
        free = [u for u in self.inputs if u not in self.fixed]
        self.tables["definitions"]["error"] = f'"0.1 - {random.choice(known)}"'
        self.restrict("c_error", "error")
        if random.random() < 0.65:
            update = random.choice(UPDATES[2:] if self.holds else UPDATES)
            update = update.format(random.choice([*known, "error", *free]))
            start = random.choice((0, 0.1, -0.15))
            self.tables["memory"] = {"m": f'{{ start = {start}, next = "{update}" }}'}
            self.restrict("c_m", "m")
            self.uses.add("memory")
        known += ["m", "m"] * ("memory" in self.uses) + self.clock * (not self.holds)
        self.tables["controller"] = {}
        for u in free:
            terms = [f"{random.uniform(0.05, 0.4):.2f}*error"]
            for name in random.sample(known, random.randint(1, min(len(known), 2))):
                term = random.choice(("{}", "{}", *GENTLE_TERMS)).format(name)
                terms.append(f"{random.uniform(-0.2, 0.1):.2f}*{term}")
            law = random.choice(SATURATIONS).format(" + ".join(terms), self.limits[f"range_{u}"])
            self.tables["controller"][u] = json.dumps(law)
        self.uses.add("controller")
