"""Opens the socket, and runs the service on it."""

import os
import socket
from collections.abc import Callable

from certify.service.pool import Limits
from certify.service.protocol import is_loopback, token_from_environment
from certify.support.launching import TOKEN_VARIABLE, require_extra
from proofs_checks.verdict import BadInput

SPARE_CONNECTIONS = 100  # beside the admitted requests: uploads, probes and idle clients
SHUTDOWN_SECONDS = 5


def serve(host: str, port: int, limits: Limits, announce: Callable[[str], None]) -> None:
    """Runs until it is interrupted. `announce` is given the URL once connections are accepted."""
    host, token = host.removeprefix("[").removesuffix("]"), token_from_environment()
    if token is None and not is_loopback(host):
        cause = f"any address but loopback needs a bearer token: set {TOKEN_VARIABLE}"
        raise BadInput(cause, f"--host {host[:100]}")
    require_extra("service", "fastapi", "uvicorn")
    import uvicorn

    from certify.service.app import create_app
    from certify.service.connections import impatient_protocol

    config = uvicorn.Config(
        create_app(limits, token),
        loop="asyncio",
        ws="none",
        log_level="warning",
        server_header=False,
        http=impatient_protocol(limits.workers + limits.queue + SPARE_CONNECTIONS),
        workers=1,  # otherwise uvicorn reads WEB_CONCURRENCY
        timeout_graceful_shutdown=SHUTDOWN_SECONDS,
    )
    with _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        announce(f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}")
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    by_name = is_loopback(host) and host.casefold().startswith("localhost")
    try:
        return socket.create_server(("127.0.0.1" if by_name else host, port), family=family)
    except (OSError, TypeError, ValueError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number).lower() if number > 0 else "no such host"
        raise BadInput(f"cannot listen there: {cause}", f"{host[:100]}, port {port}") from None
