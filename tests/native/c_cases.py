"""Designs that between them use every part of the exported code."""

from functools import cache

from stock import audited, final, scalar

import certify

EVERY_FUNCTION = (
    "0.02*(sin(x) + cos(x) + tanh(x) + atan(x) + exp(x/4) + log(9 + x) + sqrt(9 + x) + tan(x/9)"
    " + asin(x/9) + acos(x/9) + x*abs(x) + norm(x, 1, u) + atan2(x, 2) + 1/(9 + x) + pi)"
    " + 0.01*(leak(x) + sign(x + 9) + if(x > 0.3, 1, 0) + max(x, u)) - 0.27"
)
PROBLEMS = {
    "language": lambda: scalar(
        f"x + u + 0.1*prev(u, 2) + w + {EVERY_FUNCTION}",
        x=[0.5, 1],
        lookups={"leak": {"x": [-1, 0.1, 2], "y": [0.3, 0, 1]}},
        cost={"stage": "abs(x) + max(u, -2*u)/9"},
        constraints={"c": final("abs(x) <= 0.6")},
    ),
    "deployed": lambda: scalar(
        "1.05*x + u + w",
        steps=8,
        x=[0.8, 1],
        w=(-0.03, 0.03),
        sensors={"x": 0.01},
        rates={"u": 0.3},
        cloud={"delay_steps": 2},
        hold={"x": [-0.5, 0.5]},
        cost={"stage": "x^2 + u^2"},
        constraints={"joint": "u + 0.1*x >= -0.3"},
    ),
    "unlimited": lambda: scalar(u=(-float("inf"), float("inf")), constraints={"c": "abs(x) <= 1"}),
}


@cache
def design_of(name):
    design = certify.audit(PROBLEMS[name]()) if name in PROBLEMS else audited(name)
    assert design.verdict == "certified", design.reason
    return design


def exported(name, folder, **options):
    certify.export(design_of(name), folder, **options)
    return folder
