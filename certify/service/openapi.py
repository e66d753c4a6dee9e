"""The OpenAPI description of the plan route, derived from the shapes that the checker enforces."""

from typing import Any

from certify.problem.examples import example_path
from certify.problem.problem import load, stored_form
from certify.service.protocol import ANSWER, REQUEST
from proofs_checks.schema import PROBLEM
from proofs_checks.shapes import Json

TYPES = {str: "string", int: "integer", float: "number", bool: "boolean", dict: "object"}
REFUSALS = {
    401: "The bearer token is missing or wrong.",
    403: "The service has no token, and the request names a host that is not loopback.",
    408: "The request's body came too slowly.",
    413: "The request is too large.",
    415: "The request is not `application/json`.",
    422: "The request is not a valid problem.",
    500: "The planner failed.",
    503: "Every worker is busy, and the queue is full.",
    504: "The solve passed the time limit.",
    507: "The solve passed the memory limit.",
}


def json_schema(shape: Any) -> Json:
    """A shape of `proofs_checks.shapes.conform` as JSON Schema.

    >>> json_schema([(float, None)])
    {'type': 'array', 'items': {'anyOf': [{'type': 'number'}, {'const': None}]}}
    """
    if isinstance(shape, type):
        return {"type": TYPES[shape]}
    if isinstance(shape, tuple):
        return {"anyOf": [json_schema(option) for option in shape]}
    if isinstance(shape, list):
        return {"type": "array", "items": json_schema(shape[0])}
    if not isinstance(shape, dict):
        return {"const": shape}
    keys = [key for key in shape if key is not str]
    return {
        "type": "object",
        "properties": {key.rstrip("?"): json_schema(shape[key]) for key in keys},
        "required": [key for key in keys if not key.endswith("?")],
        "additionalProperties": json_schema(shape[str]) if str in shape else False,
    }


def _content(shape: Any, **more: Any) -> Json:
    return {"content": {"application/json": {"schema": json_schema(shape), **more}}}


def plan_operation() -> Json:
    example = {"problem": stored_form(load(example_path("first_order")))}
    responses = {"200": {"description": "The best design found."} | _content(ANSWER)}
    for status, meaning in REFUSALS.items():
        responses[str(status)] = {"description": meaning} | _content({"detail": str})
    request = _content(REQUEST | {"problem": PROBLEM}, example=example)
    return {"requestBody": request | {"required": True}, "responses": responses}
