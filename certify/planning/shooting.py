"""The constraints of multiple shooting, with derivatives that are taken one step at a time.

CasADi would differentiate the whole horizon, with a pass through the dynamics for each of many
directions. One step's own sparse Jacobian and Hessian, mapped over the steps, cost several times
less.
"""

from typing import Any

import casadi


def with_dynamics(
    program: dict[str, Any], move: Any, states: Any, inputs: Any, clocks: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The program with a last constraint for each next state, and `casadi.nlpsol`'s options for it.

    `move` maps a state, an input and a clock to the next state. The matrices have a column for
    each step, and the program's variables begin with `states` and then `inputs`.
    """
    x, p, steps = program["x"], program["p"], inputs.size2()
    arguments = (states[:, :-1], inputs, clocks)
    defects = casadi.vec(move.map(steps)(*arguments) - states[:, 1:])
    whole = program | {"g": casadi.vertcat(program["g"], defects)}

    # From all the variables to each step's state and input. It keeps their order within a step,
    # and so takes an upper triangle to an upper triangle.
    by_step = casadi.vec(casadi.vertcat(states[:, :-1], inputs))
    picking = casadi.DM(casadi.jacobian_sparsity(by_step, x), 1)
    slopes, curvature = _derivatives(move)
    count = program["g"].numel()

    of_defects = _block_diagonal(slopes, *arguments) @ picking
    of_defects -= casadi.DM(casadi.jacobian_sparsity(casadi.vec(states[:, 1:]), x), 1)
    jacobian = casadi.vertcat(casadi.jacobian(program["g"], x), of_defects)

    weight, multipliers = casadi.MX.sym("weight"), casadi.MX.sym("multipliers", whole["g"].numel())
    of_limits, of_moves = casadi.vertsplit(multipliers, [0, count, multipliers.numel()])
    blocks = _block_diagonal(curvature, *arguments, casadi.reshape(of_moves, -1, steps))
    others = weight * program["f"] + casadi.dot(of_limits, program["g"])
    hessian = casadi.triu(casadi.hessian(others, x)[0]) + picking.T @ blocks @ picking
    return whole, {
        "jac_g": casadi.Function("jac_g", [x, p], [whole["g"], jacobian]),
        "hess_lag": casadi.Function("hess_lag", [x, p, weight, multipliers], [hessian]),
    }


def _derivatives(move: Any) -> tuple[Any, Any]:
    """In the state and input: the Jacobian, and the upper Hessian of a weighted sum of outputs."""
    state, applied, clock = arguments = move.sx_in()
    after, signals = move(state, applied, clock), casadi.vertcat(state, applied)
    weights = casadi.SX.sym("weights", after.numel())
    hessian = casadi.triu(casadi.hessian(casadi.dot(weights, after), signals)[0])
    return (
        casadi.Function("slopes", arguments, [casadi.jacobian(after, signals)]),
        casadi.Function("curvature", [*arguments, weights], [hessian]),
    )


def _block_diagonal(block: Any, *arguments: Any) -> Any:
    """A block for each column of the arguments."""
    steps = arguments[0].size2()
    pattern = casadi.diagcat(*[block.sparsity_out(0)] * steps)
    return casadi.sparsity_cast(block.map(steps)(*arguments), pattern)
