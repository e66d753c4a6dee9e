"""What the service and its client agree on. A released route never changes its meaning."""

import os
import re
from ipaddress import ip_address

from certify.support.launching import TOKEN_VARIABLE
from proofs_checks.schema import DESIGN, Shape
from proofs_checks.verdict import BadInput

PLAN_ROUTE, HEALTH_ROUTE = "/v1/plan", "/v1/health"
REQUEST: Shape = {"problem": dict}
ANSWER: Shape = {"found": bool, "design": DESIGN}


def token_from_environment() -> str | None:
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if not re.fullmatch("[!-~]{0,1000}", token):
        raise BadInput("a token has up to 1,000 ASCII characters, and no spaces", TOKEN_VARIABLE)
    return token or None


def is_loopback(host: str) -> bool:
    """Decided by the spelling alone, since a name server's answer can change.

    >>> [is_loopback(host) for host in ("localhost", "127.0.0.2", "::1", "0.0.0.0", "127.example")]
    [True, True, True, False, False]
    """
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.casefold().removesuffix(".") == "localhost"
