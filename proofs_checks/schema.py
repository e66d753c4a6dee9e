"""The shape of a certificate. `docs/certificate.md` says what each field means."""

from typing import Any

FORMAT, VERSION = "certify-certificate", 2
CONSTANTS = ("a", "L_f", "M_f", "omega", "L_phi", "L_psi")

Shape = dict[Any, Any]
VECTOR = [float]
MATRIX = [VECTOR]
BOUND = (float, None)  # null is an infinite bound
RANGES = [{"name": str, "low": str, "high": str}]
TEXTS = {str: str}

CONSTRAINT: Shape = {
    "name": str,
    "require": [str],
    "at?": ("always", "final", [int]),
    "margin?": str,
    "about?": str,
}
PROBLEM: Shape = {
    "name?": str,
    "description?": str,
    "steps": int,
    "method": ("feedback", "lipschitz"),
    "dt?": str,
    "integrator?": ("rk4", "euler"),
    "substeps?": int,
    "time?": ("sampled", "continuous"),
    "tolerance?": ("rounding", TEXTS),
    "measured?": [str],
    "parameters?": RANGES,
    "states": RANGES,
    "inputs?": RANGES,
    "disturbances?": RANGES,
    "previous?": RANGES,
    "lookups?": [{"name": str, "x": [str], "y": [str]}],
    "signals?": [{"name": str, "values": [str]}],
    "definitions?": TEXTS,
    "next?": TEXTS,
    "ode?": TEXTS,
    "controller?": TEXTS,
    "memory?": [{"name": str, "start": str, "next": str}],
    "cost?": {"stage?": str, "terminal?": str},
    "constraints?": [CONSTRAINT],
    "lipschitz?": {
        "norm?": ("1", "2", "inf"),
        "weights?": [str],
        "domain?": RANGES,
        "A?": [[str]],
        "B?": [[str]],
        "claims?": {f"{name}?": str for name in CONSTANTS},
    },
    "cloud?": {"delay_steps?": int, "predict?": ("simulate", "hold"), "idle?": TEXTS},
    "sensors?": TEXTS,
    "rates?": TEXTS,
    "hold?": RANGES,
    "units?": TEXTS,
}
PLAN: Shape = {"states": MATRIX, "inputs": MATRIX, "gains?": [MATRIX]}
PAIR: Shape = {"step": int, "point": VECTOR, "other": VECTOR}
HOLD: Shape = {
    "state": VECTOR,
    "input": VECTOR,
    "gain": MATRIX,
    "faces": MATRIX,
    "edges": MATRIX,
    "period": int,
}
SPLIT: Shape = {
    "covers": {f"{name}?": [int] for name in CONSTANTS[1:]},
    "pairs": {f"{name}?": PAIR for name in CONSTANTS},
}
DESIGN: Shape = {
    "allowance": {"states": VECTOR, "inputs": VECTOR, "start?": VECTOR, "tolerance?": VECTOR},
    "plan?": PLAN,
    "constant_parameters?": True,
    "kept_remainders?": int,
    "substeps?": int,
    "cuts?": [int],
    "split?": SPLIT,
    "hold?": HOLD,
}
WITNESS: Shape = {"centre": VECTOR, "mixing": [VECTOR]}
SAMPLE: Shape = {
    "state": [(float, None)],  # null is a value that was not measured
    "true_state?": VECTOR,
    "coordinates?": VECTOR,
    "disturbance?": VECTOR,
    "lapse?": str,
    "action?": {
        "input": VECTOR,
        "source": ("cloud", "local", "failsafe", "hold", "fallback"),
        "witness?": WITNESS,
        "local_plan?": PLAN,
        "replan?": {"steps": int, "plan?": PLAN},
        "costs?": {"cloud": BOUND, "local": BOUND},
    },
}
RUN: Shape = {
    "controller": ("fused", "cloud", "local", "filter"),
    "policy?": (1, 2),
    "replan?": True,
    "first?": int,
    "memory?": VECTOR,
    "samples": [SAMPLE],
    "fault?": str,
}
COUNTEREXAMPLE: Shape = {
    "refutes": ("task", "plan"),
    "start": VECTOR,
    "memory?": VECTOR,
    "disturbances": MATRIX,
    "errors?": MATRIX,
    "substeps?": int,
    "step": int,
    "constraint": str,
}
CLAIMS: Shape = {
    "margins?": {str: BOUND},
    "cloud_margins?": {str: BOUND},
    "cost?": BOUND,
    "constants?": {str: [BOUND]},
    "steps?": int,
}
CERTIFICATE: Shape = {
    "format": FORMAT,
    "version": VERSION,
    "verdict": ("certified", "refuted", "inconclusive"),
    "claims": CLAIMS,
    "problem_sha256": str,
    "problem": PROBLEM,
    "design?": DESIGN,
    "run?": RUN,
    "counterexample?": COUNTEREXAMPLE,
    "notes?": {str: str},
}
# A later version only adds keys, so an earlier one is the same shape without them.
ADDED_IN_VERSION = {
    2: {"tolerance?", "start?", "replan?", "first?", "lapse?"}
    | {"previous?", "lookups?", "constant_parameters?", "memory?"}
    | {"measured?", "controller?", "units?", "about?"}
}


def shape_of(version: int) -> Shape:
    """The shape of a certificate of this version, or of an earlier one."""
    later = [keys for since, keys in ADDED_IN_VERSION.items() if since > version]
    shape: Shape = _without(CERTIFICATE, set().union(*later)) | {"version": version}
    return shape


def _without(shape: Any, keys: set[str]) -> Any:
    if isinstance(shape, dict):
        return {key: _without(item, keys) for key, item in shape.items() if key not in keys}
    return [_without(shape[0], keys)] if isinstance(shape, list) else shape
