"""Fatrop in closed loop on one of our problems, as C that CasADi generates.

There is a solver for every horizon. They share one stage's compiled derivatives and loop over
them, since unrolled derivatives for every horizon would take far too long to compile.
"""

import re
import runpy
import subprocess
from pathlib import Path
from tempfile import mkdtemp
from time import perf_counter

import casadi
import numpy as np

import certify
from certify.problem.scenarios import Scenario
from certify.symbolic.plant import Plant
from tests.benchmarks.peers.export import exported, state_bounds

SMOOTHING = 0.1  # as for do-mpc
CONVERGED = {"print_level": 0, "tolerance": 1e-4, "mu_init": 1e-3}
# Stops once the dynamics hold, which mostly takes one iteration, for up to 0.2% more cost.
# With a looser `constr_viol_tol`, most steps would ignore the measurement and not iterate at all.
FAST = CONVERGED | {
    "tolerance": 10.0,
    "constr_viol_tol": 1e-3,
    "bound_push": 1e-3,
    "bound_frac": 1e-3,
    "linsol_it_ref": False,
}
FLAGS = ["-O2", "-march=native", "-fno-math-errno", "-fno-semantic-interposition"]


class Stages:
    """A stage's functions of `z`, its state and input, and the last stage's of its state."""

    def __init__(self, plant: Plant, folder: Path) -> None:
        source = runpy.run_path(exported(plant, folder, SMOOTHING)["source"])
        self.n, self.width = plant.n, plant.n + plant.m
        z, clock = casadi.SX.sym("z", self.width), casadi.SX.sym("clock", plant.clocks.shape[1])
        x, weight, prices = z[: self.n], casadi.SX.sym("weight"), casadi.SX.sym("prices", self.n)

        def apply(name, *parts):
            return casadi.vertcat(*source[name](casadi, casadi.vertsplit(casadi.vertcat(*parts))))

        calm = plant.disturbances.middle
        both = casadi.vertcat(apply("step", z, calm, clock), apply("stage", z, calm, clock))
        end = apply("terminal", x, plant.rest, calm, plant.clocks[-1])
        # What depends on the clock alone, such as a reference path, is tabulated beforehand.
        both, names, terms = casadi.extract_parametric(casadi.cse(both), clock)
        known = casadi.vertcat(casadi.SX(0, 1), *names)
        tabulate = casadi.Function("table", [clock], [casadi.vertcat(casadi.SX(0, 1), *terms)])
        self.table = np.array([tabulate(one).full().ravel() for one in plant.clocks[:-1]])

        step, cost = both[: self.n], both[self.n]
        lagrangian = weight * cost - casadi.dot(prices, step)
        self.functions = {
            name: casadi.Function(name, given, found, {"cse": True})
            for name, given, found in [
                ("step", [z, known], [step]),
                ("step_slopes", [z, known], [step, -casadi.jacobian(step, z)]),
                ("cost", [z, known], [cost]),
                ("cost_slopes", [z, known], [casadi.densify(casadi.gradient(cost, z))]),
                ("curvature", [z, known, weight, prices], second_order(lagrangian, z)),
                ("end", [x], [end]),
                ("end_slopes", [x], [casadi.densify(casadi.gradient(end, x))]),
                ("end_curvature", [x, weight], second_order(weight * end, x)),
            ]
        }

    def solver(self, horizon: int, options: dict) -> casadi.Function:
        """Its variables are x, u, x, u, ..., x, and its parameters the table's rows."""
        n, size = self.n, horizon * self.width
        v, p = casadi.MX.sym("v", size + n), casadi.MX.sym("p", horizon * self.table.shape[1])
        weight, prices = casadi.MX.sym("weight"), casadi.MX.sym("prices", horizon * n)
        body, last = casadi.vertsplit(v, [0, size, size + n])

        def each(name, *more):
            parts = [part.reshape((part.numel() // horizon, horizon)) for part in (body, p, *more)]
            return self.functions[name].map(horizon)(*parts)

        def diagonal(blocks):
            one = blocks[:, : self.width].sparsity()
            return casadi.sparsity_cast(blocks, casadi.diagcat(*[one] * horizon))

        later = [k * self.width + i for k in range(1, horizon + 1) for i in range(n)]
        pick = casadi.DM.eye(size + n)[later, :]
        cost = casadi.sum2(each("cost")) + self.functions["end"](last)
        gaps = v[later] - casadi.vec(each("step"))
        gradient = casadi.veccat(each("cost_slopes"), self.functions["end_slopes"](last))
        moved, slopes = each("step_slopes")
        jacobian = casadi.horzcat(diagonal(slopes), casadi.MX(horizon * n, n)) + pick
        first, second = each("curvature", casadi.repmat(weight, horizon), prices)
        end_first, end_second = self.functions["end_curvature"](last, weight)
        curvature = [
            casadi.veccat(first, end_first) + pick.T @ prices,
            casadi.diagcat(diagonal(second), end_second),
        ]
        oracles = [
            ("nlp_f", [v, p], [cost]),
            ("nlp_g", [v, p], [gaps]),
            ("nlp_grad_f", [v, p], [gradient]),
            ("nlp_jac_g", [v, p], [v[later] - casadi.vec(moved), jacobian]),
            ("nlp_hess_l", [v, p, weight, prices], curvature),
            # The generator insists on this one, which only gives results that are not asked for.
            ("nlp_grad", [v, p, weight, prices], [casadi.MX(*a.shape) for a in (cost, gaps, v, p)]),
        ]
        settings = {
            "cache": {oracle[0]: casadi.Function(*oracle) for oracle in oracles},
            "structure_detection": "manual",
            "N": horizon,
            "nx": [n] * (horizon + 1),
            "nu": [self.width - n] * horizon + [0],
            "ng": [0] * (horizon + 1),
            "calc_lam_p": False,
            "error_on_fail": True,  # or the generated code returns 0 whatever happens
            "fatrop": options,
        }
        program = {"x": v, "p": p, "f": cost, "g": gaps}
        return casadi.nlpsol(f"horizon_{horizon}", "fatrop", program, settings)


def second_order(value: casadi.SX, variables: casadi.SX) -> list[casadi.SX]:
    hessian, gradient = casadi.hessian(value, variables)
    return [casadi.densify(gradient), hessian]


def compiled(solvers: list[casadi.Function], folder: Path) -> list[casadi.Function]:
    """Whole solvers as C, which spares them the timers and checks of CasADi's own interface."""
    generator = casadi.CodeGenerator("solvers.c")
    for solver in solvers:
        generator.add(solver)
    text = generator.dump()
    for printer in set(re.findall(r"^void casadi_fatrop_cb_.*?^}$", text, re.M | re.S)):
        head, _, rest = text.partition(printer)  # each solver defines it again
        text = head + printer + rest.replace(printer, "")
    source, library = (str(folder / name) for name in ("solvers.c", "solvers.so"))
    Path(source).write_text(text)
    wheel = Path(casadi.__file__).parent
    paths = [f"-I{wheel / 'include'}", f"-L{wheel}", f"-Wl,-rpath,{wheel}"]
    command = ["cc", *FLAGS, "-shared", "-fPIC", *paths, source, "-o", library]
    subprocess.run([*command, "-lfatrop", "-lblasfeo", "-lm"], check=True)
    return [casadi.external(solver.name(), library) for solver in solvers]


class Loop:
    """Each step solves up to step N, starting from the rest of the solution before."""

    def __init__(
        self, plant: Plant, design: certify.Result, folder: Path, options: dict = FAST
    ) -> None:
        folder = Path(mkdtemp(prefix="fatrop-", dir=folder))  # a library is loaded once per path
        self.plant, self.stages = plant, Stages(plant, folder)
        solvers = compiled(
            [self.stages.solver(h, options) for h in range(plant.steps, 0, -1)], folder
        )
        limits = [plant.inputs.lo, plant.inputs.hi]
        bounds = [part for k in range(plant.steps + 1) for part in (state_bounds(plant, k), limits)]
        self.lower, self.upper = np.hstack(bounds[:-1])
        plan = np.hstack([design.states[:-1], design.inputs])
        self.guess = np.append(plan, design.states[-1])
        self.found, self.gaps = self.guess.copy(), np.zeros(plant.steps * plant.n)
        self.calls = [self.bound(solver, k) for k, solver in enumerate(solvers)]
        # Our controller starts from a plan made beforehand, so Fatrop gets a calm run beforehand.
        # That also takes each solver's first call, which allocates its memory, off the clock.
        for k in range(plant.steps):
            self.solve(k, self.guess[k * self.stages.width :][: plant.n])
            self.guess[:] = self.found
        self.opening = self.guess.copy()

    def bound(self, solver: casadi.Function, k: int) -> tuple:
        """Step k's solver works on the tails of the arrays, so the warm start needs no shift."""
        buffer, trigger = solver.buffer()
        tail = slice(k * self.stages.width, None)
        given = {
            "x0": self.guess[tail],
            "p": self.stages.table[k:].ravel(),
            "lbx": self.lower[tail],
            "ubx": self.upper[tail],
            "lbg": self.gaps,
            "ubg": self.gaps,
        }
        for name, array in given.items():
            buffer.set_arg(solver.index_in(name), array.data)
        buffer.set_res(solver.index_out("x"), self.found[tail].data)
        return buffer, trigger

    def solve(self, k: int, state: np.ndarray) -> tuple[float, bool]:
        """The seconds that it took, and whether it converged. The solution is in `found`."""
        now = slice(k * self.stages.width, k * self.stages.width + self.plant.n)
        kept = self.lower[now].copy(), self.upper[now].copy()
        self.guess[now] = self.lower[now] = self.upper[now] = state
        buffer, trigger = self.calls[k]
        began = perf_counter()
        trigger()
        seconds = perf_counter() - began
        self.lower[now], self.upper[now] = kept
        return seconds, buffer.ret() == 0

    def run(self, scenario: Scenario) -> dict:
        """Only the solve is timed. After one that fails, the solution before it stays in use."""
        plant, self.guess[:] = self.plant, self.opening
        run = {"states": [scenario.start], "inputs": [], "seconds": [], "solved": []}
        for k, w in enumerate(scenario.disturbances[:-1]):
            seconds, solved = self.solve(k, run["states"][-1])
            tail = slice(k * self.stages.width, None)
            if solved:
                self.guess[tail] = self.found[tail]
            u = plant.inputs.clip(self.guess[tail][plant.n : self.stages.width])
            run["seconds"].append(seconds)
            run["solved"].append(solved)
            run["inputs"].append(u)
            run["states"].append(plant.step(k, run["states"][-1], u, w))
        return run
