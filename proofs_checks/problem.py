"""The problem section: its one spelling, its hash, and the model that it states."""

import json
from functools import lru_cache
from hashlib import sha256

from proofs_checks.environment import require_ieee_arithmetic
from proofs_checks.model import Model
from proofs_checks.shapes import Json


def check_problem(problem: Json, constant_parameters: bool = False) -> Model:
    """Raises `BadInput` unless the problem is well formed. Remembered by its full text."""
    return _remembered(canonical(problem), constant_parameters)


@lru_cache(maxsize=8)
def _remembered(problem: str, constant_parameters: bool) -> Model:
    require_ieee_arithmetic()  # what is remembered must not come from a process in disorder
    return Model(json.loads(problem), constant_parameters)


def is_same_problem(stated: Json, given: Json) -> bool:
    """Whatever their methods. Labels may have been added since, but none that is stated differs."""
    given = given | {"method": stated["method"]}
    return canonical(stated) in (canonical(given), canonical(_unlabelled(given)))


def _unlabelled(problem: Json) -> Json:
    bare = {key: value for key, value in problem.items() if key != "units"}
    if "constraints" in bare:
        bare["constraints"] = [
            {key: value for key, value in constraint.items() if key != "about"}
            for constraint in bare["constraints"]
        ]
    return bare


def canonical(value: Json) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


def fingerprint(problem: Json) -> str:
    return sha256(canonical(problem).encode()).hexdigest()
