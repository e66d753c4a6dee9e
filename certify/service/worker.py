"""A solver process. It answers the body of a request with an HTTP status and a JSON body.

A request is parsed here too, so that the limits on time and memory cover all the work it causes.
"""

import json
import signal
import struct
import sys
from math import ceil

from certify.service.protocol import REQUEST
from certify.support.children import Parent
from proofs_checks.problem import check_problem
from proofs_checks.shapes import Json, conform, parse_json
from proofs_checks.verdict import BadInput

STATUS = struct.Struct("!H")  # the HTTP status, with which each reply begins
GRACE_SECONDS = 5


def answer(body: bytes) -> tuple[int, Json]:
    """The problem comes as a certificate states it, a form that can name no file."""
    from certify.planning.planner import plan

    try:
        request = parse_json(body)
        conform(request, REQUEST, "request")
        design = plan(check_problem(request["problem"]))
    except BadInput as error:
        return 422, {"detail": str(error)}
    except MemoryError:
        return 507, {"detail": "the solve passed the service's memory limit"}
    except Exception as error:
        print(f"The planner failed: {error!r:.500}", file=sys.stderr)
        return 500, {"detail": f"the planner had an internal error ({type(error).__name__})"}
    # The route's answer has the keys of format 1. The plan has room for the tolerance all the same,
    # which the client works out for itself.
    rounding = {key: design.record["allowance"][key] for key in ("states", "inputs")}
    record = design.record | {"allowance": rounding}
    return 200, {"found": design.failure is None and bool(design.tube), "design": record}


def _set_alarm(seconds: int) -> None:
    """Ends an orphan even while a solver holds the interpreter's lock."""
    if sys.platform != "win32":
        signal.alarm(seconds)


def _limit_memory(size: int) -> None:
    if sys.platform == "linux":
        import resource

        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        size = size if hard == resource.RLIM_INFINITY else min(size, hard)
        resource.setrlimit(resource.RLIMIT_DATA, (size, hard))


def main(seconds: float, memory: int) -> None:
    def reply_to(body: bytes) -> bytes:
        _set_alarm(ceil(seconds) + GRACE_SECONDS)
        status, reply = answer(body)
        data = json.dumps(reply, allow_nan=False).encode()
        _set_alarm(0)
        return STATUS.pack(status) + data

    service = Parent()
    import certify.planning.planner  # noqa: F401  (so that the first request does not wait for it)

    _limit_memory(memory)
    service.serve(reply_to)


if __name__ == "__main__":
    main(float(sys.argv[1]), int(sys.argv[2]))
