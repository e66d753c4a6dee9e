"""A solver process. It reads requests from standard input, and writes replies to standard output.

A request is parsed here too, so that the limits on time and memory cover all the work it causes.
"""

import json
import os
import signal
import struct
import sys
from math import ceil
from queue import SimpleQueue
from threading import Thread

from certify.service.protocol import REQUEST
from proofs_checks.problem import check_problem
from proofs_checks.shapes import Json, conform, parse_json
from proofs_checks.verdict import BadInput

FRAME = struct.Struct("!HQ")  # an HTTP status (0 in a request), and the length of what follows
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
    return 200, {"found": design.failure is None and bool(design.tube), "design": design.record}


def _listen(requests: SimpleQueue[bytes]) -> None:
    """The pipe closes when the service ends, however it ends; so does this process."""
    while len(head := sys.stdin.buffer.read(FRAME.size)) == FRAME.size:
        requests.put(sys.stdin.buffer.read(FRAME.unpack(head)[1]))
    os._exit(0)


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
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints stays out of the replies
    import certify.planning.planner  # noqa: F401  (so that the first request does not wait for it)

    _limit_memory(memory)
    requests: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_listen, args=(requests,), daemon=True).start()
    while True:
        body = requests.get()
        _set_alarm(ceil(seconds) + GRACE_SECONDS)
        status, reply = answer(body)
        data = json.dumps(reply, allow_nan=False).encode()
        _set_alarm(0)
        replies.write(FRAME.pack(status, len(data)) + data)
        replies.flush()


if __name__ == "__main__":
    main(float(sys.argv[1]), int(sys.argv[2]))
