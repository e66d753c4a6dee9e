"""A problem, as a certificate states it, turned into expression graphs."""

import re
from collections.abc import Sequence
from copy import copy
from fractions import Fraction
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any

import numpy as np

from proofs_checks.curves import Curve
from proofs_checks.graph import JUMPS, Graph, Node, Tape
from proofs_checks.integrators import integrate
from proofs_checks.interval import Interval
from proofs_checks.limits import operations, within
from proofs_checks.loop import Loop, LoopReader, met_limits, unmet_limits
from proofs_checks.memory import Memory
from proofs_checks.parser import ARITY, NAME, TOKEN, Parser, exact, suggestion
from proofs_checks.ranges import Ranges
from proofs_checks.rows import Row, RowReader
from proofs_checks.schema import PROBLEM
from proofs_checks.shapes import Json, conform
from proofs_checks.verdict import BadInput, at

NAMING_TABLES = (
    "states",
    "inputs",
    "disturbances",
    "parameters",
    "signals",
    "definitions",
    "lookups",
    "memory",
)


class Model:
    """Variables are numbered: states, inputs, disturbances, then k, signals, t and a step length.

    The states `x` are the plant's `own`, and then the `memory`. Uncertain parameters follow the
    disturbances, and are proved as such. With `constant_parameters` their names stand for entries
    of the memory instead; they keep their places among the disturbances, where nothing reads them.
    The inputs `u` are the plant's `own_u`, and then the next values of what the controller keeps.
    """

    def __init__(self, problem: Json, constant_parameters: bool = False) -> None:
        conform(problem, PROBLEM, "problem")
        self.problem, self.graph, self.constant_parameters = problem, Graph(), constant_parameters
        self.method: str = problem["method"]
        self.steps = within(problem["steps"], "steps", "steps", 1)
        self.dt = exact(problem["dt"], "dt") if "dt" in problem else Fraction(1)
        if self.dt <= 0 or ("ode" in problem and "dt" not in problem):
            raise BadInput("give the length of a step as a positive number, as dt = 0.1", "dt")
        self.continuous = problem.get("time") == "continuous"
        if self.continuous and "ode" not in problem:
            raise BadInput("continuous time needs a plant given as [ode]", "time")
        if self.continuous and self.method == "lipschitz":
            cause = 'the lipschitz method proves nothing between samples: use method = "feedback"'
            raise BadInput(cause, "time")
        tables = ("definitions", "next", "ode", "cost", "constraints", "controller", "memory")
        texts = [problem.get(key) for key in tables]
        within(len(str(texts)), "characters in expressions", "problem")
        self._read_signals()
        self._declare_names()
        self._read_dynamics()
        self._read_loop()
        self._read_deployment()
        cost = problem.get("cost", {})
        self.stage = Tape([self.parse(cost.get("stage", "0"), "cost.stage")])
        self.terminal = Tape([self.parse(cost.get("terminal", "0"), "cost.terminal")])
        if self.terminal.depends & self.mask(self.u):
            raise BadInput("no input is applied at the last step", "cost.terminal")
        reader = RowReader(self.graph, self.names, self.steps, self.mask(self.u), self._input_names)
        self._read_rows(reader)
        self._read_hold(reader)
        self.work = operations(self.step, self.slacks, self.stage, *self.law_tapes) + len(self.rows)
        self.work += len(self.variables) + len(self.x) ** 2 // 4
        within((self.steps + self.delay) * self.work, "operations over all steps", "steps")

    def _read_signals(self) -> None:
        self.own_states, self.own_inputs, disturbances = (
            Ranges.read(self.problem.get(table, []), table)
            for table in ("states", "inputs", "disturbances")
        )
        records = self.problem.get("parameters", [])
        self.parameters = given = Ranges.read(records, "parameters")
        varying = [r for r, lo, hi in zip(records, given.lo, given.hi, strict=True) if lo < hi]
        self.uncertain = Ranges.read(varying, "parameters")
        self.disturbances = disturbances + self.uncertain
        signals = self.problem.get("signals", [])
        self.loop = Loop.read(self.problem, self.own_states, self.own_inputs)
        self.own_u, self.inputs = range(len(self.own_inputs)), self.own_inputs + self.loop.updates
        self._read_memory()
        self.own, self.states = range(len(self.own_states)), self.own_states + self.memory.start
        within(len(self.own), "states", "states", 1)
        n = within(len(self.states), "states", "states")
        m = within(len(self.inputs), "inputs", "inputs")
        d = within(len(self.disturbances), "disturbances", "disturbances")
        within(len(signals), "signals", "signals")
        self.x, self.u, self.w = range(n), range(n, n + m), range(n + m, n + m + d)
        self.clock = range(n + m + d, n + m + d + len(signals) + 3)
        self.signals = {s["name"]: [exact(v, "signals") for v in s["values"]] for s in signals}
        if any(len(values) != self.steps + 1 for values in self.signals.values()):
            raise BadInput(f"each signal needs {self.steps + 1} values", "signals")

    def _read_memory(self) -> None:
        problem = self.problem
        previous = Ranges.read(problem.get("previous", []), "previous")
        self._by_name(dict.fromkeys(previous.names), self.own_inputs, "previous", "an input")
        if len(set(previous.names)) < len(previous):
            raise BadInput("an input is given twice", "previous")
        tables = [problem.get(table, {}) for table in ("definitions", "next", "ode", "cost")]
        texts = [
            text for table in [*tables, problem.get("controller", {})] for text in table.values()
        ]
        texts += [entry["next"] for entry in problem.get("memory", [])]
        texts += [text for entry in problem.get("constraints", []) for text in entry["require"]]
        if any(lookup["name"] == "prev" for lookup in problem.get("lookups", [])):
            texts = []
        carried = self.uncertain if self.constant_parameters else Ranges((), (), ())
        self.memory = Memory.read(
            texts, self.own_inputs, previous, self.parameters, self.loop, carried
        )
        if self.memory and self.method == "lipschitz":
            what = "prev(u)" if self.memory.inputs else "a proof with constant parameters"
            raise BadInput(f'{what} needs method = "feedback"', "method")

    def _read_lookups(self) -> None:
        lookups = self.problem.get("lookups", [])
        within(len(lookups), "lookups", "lookups")
        points = sum(max(len(lookup["x"]), len(lookup["y"])) for lookup in lookups)
        within(points, "points in all lookups", "lookups")
        for lookup in lookups:
            with at(f"lookups.{lookup['name']}"):
                if lookup["name"] in ARITY:
                    raise BadInput("this name is already used for a function")
                x, y = ([*map(exact, lookup[axis])] for axis in "xy")
                self.graph.curves[lookup["name"]] = Curve(x, y)

    def _declare_names(self) -> None:
        problem, graph = self.problem, self.graph
        tables: dict[str, str] = {"dt": "the step length"} if "dt" in problem else {}
        for table in NAMING_TABLES:
            for entry in problem.get(table, []):
                name = entry if table == "definitions" else entry["name"]
                if not re.fullmatch(NAME, name):
                    cause = "a name starts with a letter, and has only letters, digits and _"
                    raise BadInput(cause, f"{table}.{name[:40]}")
                if name in tables:
                    raise BadInput(
                        f"this name is already used for {tables[name]}", f"{table}.{name}"
                    )
                tables[name] = f"one of the {table}"
        self.variables = [graph.variable(i) for i in range(self.clock.stop)]
        self.names = {"pi": graph.call("pi", []), "k": self.variables[self.clock[0]]}
        self.names["t"] = self.variables[-2]
        if "dt" in problem:
            self.names["dt"] = graph.number(self.dt)
        varying = self.states + self.inputs + self.disturbances
        self.names |= dict(zip(varying.names, self.variables, strict=False))
        self.names |= dict(zip(self.states.names, self.variables, strict=False))  # any constants
        self.names |= dict(zip(self.signals, self.variables[self.clock[1] :], strict=False))
        fixed = self.parameters + self.inputs + self.disturbances
        for name, lo, hi in zip(fixed.names, fixed.lo, fixed.hi, strict=True):
            if lo == hi:
                self.names[name] = graph.number(lo)
        self._read_lookups()
        self._define(problem.get("definitions", {}))

    def _define(self, definitions: dict[str, str]) -> None:
        uses = {
            name: [
                a for a, b in pairwise([*TOKEN.findall(text), ""]) if a in definitions and b != "("
            ]
            for name, text in sorted(definitions.items())
        }
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            cause = f"the definition is circular: {' -> '.join(circle[:20])}"
            raise BadInput(cause, f"definitions.{circle[0]}") from None
        self.names = dict.fromkeys(definitions, self.graph.number(0)) | self.names  # for hints
        self._input_names = set(self.inputs.names)  # and the definitions that mention an input
        self._definitions = {name: definitions[name] for name in order}
        for name in order:
            with at(f"definitions.{name}"):
                parser = Parser(definitions[name], self.graph, self.names)
                self.names[name] = parser.expression()
            if not parser.mentioned.isdisjoint(self._input_names):
                self._input_names.add(name)

    def parse(self, text: str, place: str) -> Node:
        with at(place):
            return Parser(text, self.graph, self.names).expression()

    def _by_name(self, table: Json, ranges: Ranges, place: str, kind: str) -> None:
        for name in table:
            if name not in ranges.names:
                hint = suggestion(name, list(ranges.names))
                raise BadInput(f"{name[:40]!r} is not {kind}{hint}", f"{place}.{name[:40]}")

    def _read_dynamics(self) -> None:
        problem = self.problem
        if ("next" in problem) == ("ode" in problem):
            raise BadInput("give the plant in exactly one of [next] and [ode]", "next")
        table = "ode" if "ode" in problem else "next"
        names = self.own_states.names
        self._by_name(problem[table], self.own_states, table, "a state")
        for name in names:
            if name not in problem[table]:
                raise BadInput(f"the state {name!r} has no equation", table)
        sides = [self.parse(problem[table][name], f"{table}.{name}") for name in names]
        self.remembered = [self.variables[len(self.own) + i] for i in self.memory.sources]
        self.equations = Tape([*sides, *self.remembered])  # what each state's future depends on
        self.rate = Tape(sides) if table == "ode" else None
        self.substeps = within(problem.get("substeps", 1), "substeps", "substeps", 1)
        for key in ("integrator", "substeps"):
            if key in problem and self.rate is None:
                raise BadInput("this key needs a plant given as [ode]", key)
        with at(table):
            moved = self.integrate(self.graph.number(self.dt)) if self.rate else Tape(sides)
            self.step = self.remembering(self._at_samples(moved))

    def _read_loop(self) -> None:
        """Sets the `reading` that the states give, before its errors, and any given `law` on it."""
        self.measured, self.outputs = self.loop.places(self.states)
        signals = (self.states + self.inputs + self.disturbances).names
        reader = LoopReader(self.loop, self.graph, self.variables, self.states, signals, self.names)
        self.reading, self.law = self._at_samples(reader.reading(self.own)), None
        if "controller" in self.problem:
            known = np.flatnonzero(self.is_known(0)).tolist()
            law = reader.law(self.problem, self._definitions, self.own_inputs, known)
            with at("memory"):
                self.law = self._at_samples(law)

    @property
    def law_tapes(self) -> list[Tape]:
        """What it takes to work out the inputs, beside a plan's gains."""
        return [self.reading] * bool(self.outputs) + ([self.law] if self.law else [])

    def _at_samples(self, tape: Tape) -> Tape:
        """With k dt for t in each condition, so that rounding cannot blur t >= 0.3 at step 3."""
        graph, (k, *_, t, _) = self.graph, self.variables[self.clock[0] :]

        def rule(node: Node, args: list[Node]) -> Node:
            if node.op in JUMPS:
                terms = [(c * self.dt, k) if part is t else (c, part) for c, part in args[0].terms]
                args = [graph.sum(terms, args[0].offset), *args[1:]]
            return graph.rebuild(node, args)

        is_timed = any(node.args[0].depends & t.depends for node in tape.jumps)
        return Tape(tape.run(rule, self.variables)) if is_timed else tape

    def remembering(self, moved: Tape) -> Tape:
        """A whole step: the plant's own states move by this map, and the memory moves on."""
        return Tape([*moved.outputs[: len(self.own)], *self.remembered]) if self.memory else moved

    def integrate(self, length: Node, substeps: int | None = None) -> Tape:
        """The integrator's map over a time `length`. Only t advances; all else is held.

        It gives the plant's own states.

        A number of `substeps` asks for RK4 with that many, whatever the problem says.
        """
        assert self.rate is not None
        integrator = "rk4" if substeps else self.problem.get("integrator", "rk4")
        substeps = substeps or self.substeps
        return integrate(self.graph, self.rate, self.variables, length, integrator, substeps)

    def _sizes(self, table: str, ranges: Ranges, kind: str) -> dict[int, Fraction]:
        given = self.problem.get(table, {})
        self._by_name(given, ranges, table, kind)
        sizes = {ranges.names.index(name): exact(v, f"{table}.{name}") for name, v in given.items()}
        for i, size in sizes.items():
            if size < 0:
                raise BadInput("this bound cannot be negative", f"{table}.{ranges.names[i]}")
        return sizes

    def _read_deployment(self) -> None:
        sensed = Ranges(self.loop.measured, (), ())
        sizes = self._sizes(
            "sensors", sensed, "measured" if "measured" in self.problem else "a state"
        )
        errors = {self.measured[i]: size for i, size in sizes.items()}
        largest = tuple(errors.get(i, Fraction(0)) for i in self.x)
        self.sensors = Ranges(self.states.names, tuple(-size for size in largest), largest)
        tolerance = self.problem.get("tolerance", {})
        # By the state's number. A design chooses it for the others.
        self.stated_tolerance = (
            dict.fromkeys(self.x, Fraction(0))
            if tolerance == "rounding"
            else self._sizes("tolerance", self.own_states, "a state")
        ) | dict.fromkeys(self.x[len(self.own) :], Fraction(0))
        rates = self._sizes("rates", self.own_inputs, "an input")
        self.rates = Interval.enclosing([rates.get(i, np.inf) for i in range(len(self.u))]).lo
        cloud = self.problem.get("cloud", {})
        self.delay = within(cloud.get("delay_steps", 0), "steps", "cloud.delay_steps")
        given, inputs = cloud.get("idle", {}), self.own_inputs
        self._by_name(given, inputs, "cloud.idle", "an input")
        idle = []
        for name, lo, hi in zip(inputs.names, inputs.lo, inputs.hi, strict=True):
            idle.append(
                exact(given[name], "cloud.idle") if name in given else lo if lo == hi else 0
            )
            if self.delay and not lo <= idle[-1] <= hi:
                raise BadInput(f"give {name!r} an idle value within its range", "cloud.idle")
        idle += self.loop.kept.lo  # the controller waits too
        self.idle_values, self.idle = idle, Interval.enclosing(idle)

    def _read_rows(self, reader: RowReader) -> None:
        self.rows: list[Row] = []
        constraints = self.problem.get("constraints", [])
        self.constraints = [constraint["name"] for constraint in constraints]
        if len(set(self.constraints)) < within(len(constraints), "constraints", "constraints"):
            raise BadInput("two constraints have one name", "constraints")
        for constraint in constraints:
            with at(f"constraints.{constraint['name']}"):
                for row in reader.of_constraint(constraint):
                    self.rows.append(row)
                    within(len(self.rows), "inequalities", "constraints")
        self._unmet = unmet_limits(self.own_inputs, self.law, len(self.variables))
        self.rows += reader.of_ranges(self._unmet, "input", 0, self.steps - 1)
        self.domain = Ranges.read(
            self.problem.get("lipschitz", {}).get("domain", []), "lipschitz.domain"
        )
        bounded = dict.fromkeys(self.domain.names)
        self._by_name(bounded, self.own_states, "lipschitz.domain", "a state")
        if self.method == "lipschitz":
            self.rows += reader.of_ranges(self.domain, "domain", 0, self.steps)

    @cached_property
    def kept_limits(self) -> Interval:
        """The limits that have no row. A law's rounding stops at them: see `Cover.accept`."""
        return met_limits(self.inputs, self._unmet + self.loop.updates)

    def _read_hold(self, reader: RowReader) -> None:
        self.hold = Ranges.read(self.problem.get("hold", []), "hold")
        self._by_name(dict.fromkeys(self.hold.names), self.own_states, "hold", "a state")
        self.rows += reader.of_ranges(self.hold, "hold", self.steps, self.steps)
        lasting = [(row.label, row.node.depends) for row in self.rows if row.forever]
        lasting += [("the law", tape.depends) for tape in self.law_tapes]
        for what, depends in [("the plant", self.equations.depends), *lasting]:
            if self.hold and depends & self.mask(self.clock):
                raise BadInput(
                    f"{what} depends on t, k or a signal, so it cannot be held for ever", "hold"
                )

    def with_rows(self, rows: list[Row]) -> "Model":
        """The same problem with further rows to satisfy."""
        model = copy(self)
        model.rows = self.rows + rows
        for name in ("slacks", "active", "controlled"):
            vars(model).pop(name, None)
        return model

    @staticmethod
    def mask(positions: range) -> int:
        return (1 << positions.stop) - (1 << positions.start)

    @cached_property
    def slacks(self) -> Tape:
        return Tape(row.node for row in self.rows)

    @cached_property
    def active(self) -> np.ndarray:
        """Whether each row applies, by step and row."""
        steps = np.arange(self.steps + 1)[:, None]
        return (steps >= [row.first for row in self.rows]) & (steps <= [r.last for r in self.rows])

    @cached_property
    def controlled(self) -> np.ndarray:
        """Whether each row involves an input."""
        return np.array([row.node.depends & self.mask(self.u) > 0 for row in self.rows], dtype=bool)

    def rows_at(self, k: int) -> np.ndarray:
        """Whether each row applies at a sample, which may lie before step 0 or after step N."""
        own = self.active[k] if 0 <= k <= self.steps else np.zeros(len(self.rows), dtype=bool)
        held = bool(self.hold) and k >= self.steps
        return own | [row.forever for row in self.rows] if held else own

    def between(self, k: int) -> np.ndarray:
        """The rows that apply at every instant from sample k to the next, in continuous time."""
        with_input = self.controlled | np.array([row.whole_steps for row in self.rows], dtype=bool)
        return np.asarray(self.rows_at(k) & (self.rows_at(k + 1) | with_input))

    @cached_property
    def has_sensor(self) -> np.ndarray:
        """By the plant's own state."""
        return np.isin(self.own, self.measured)

    @property
    def is_observed(self) -> bool:
        """Whether a plan's law acts on anything but the states themselves."""
        return not self.law and bool(self.loop.estimated or self.outputs)

    def is_known(self, k: Any) -> np.ndarray:
        """Whether a controller has a value for each state, at one step or at each of several."""
        of_memory = self.memory.is_known(k)
        of_plant = np.broadcast_to(self.has_sensor, (*of_memory.shape[:-1], len(self.own)))
        return np.concatenate([of_plant, of_memory], axis=-1)

    def clock_at(self, k: int) -> list[Fraction]:
        """k, the signals, t and dt. Outside the task a signal keeps its nearest value."""
        held = min(max(k, 0), self.steps)
        return [
            Fraction(k),
            *(values[held] for values in self.signals.values()),
            k * self.dt,
            self.dt,
        ]

    @cached_property
    def clocks(self) -> Interval:
        return Interval.enclosing([self.clock_at(k) for k in range(self.steps + 1)])

    def readings_of(self, steps: Sequence[int], states: Interval) -> Interval:
        """Before their errors, by step."""
        if not self.outputs:
            return states
        unread = self.inputs.outer, self.disturbances.outer
        return Interval.evaluate(self.reading, self.rows_of(steps, states, *unread))

    def rows_of(self, steps: Sequence[int], *parts: Interval) -> Interval:
        """Rows of all variables: the states, inputs and disturbances in `parts`, then the clock."""
        kind = type(parts[0])
        if kind is Interval and min(steps) >= 0 and max(steps) <= self.steps:
            clock = self.clocks[list(steps)]
        else:
            clock = kind.enclosing([self.clock_at(k) for k in steps])
        return kind.stack([column for part in (*parts, clock) for column in part.columns()])
