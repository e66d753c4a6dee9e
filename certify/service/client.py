"""Asks a service for a design, and believes only what the checker proves of the answer."""

import asyncio
import json
import os
import re
from concurrent.futures import Future
from contextlib import suppress
from threading import Thread
from urllib.parse import urlsplit

import numpy as np

from certify.planning.attempts import allowance
from certify.service.protocol import ANSWER, PLAN_ROUTE, is_loopback, token_from_environment
from certify.support.launching import TOKEN_VARIABLE, require_extra
from certify.symbolic.plant import Plant
from proofs_checks.design import design_of
from proofs_checks.feedback import FeedbackDesign
from proofs_checks.method import Design
from proofs_checks.model import Model
from proofs_checks.shapes import conform, parse_json
from proofs_checks.verdict import BadInput, Unproved, printable, require

TIMEOUT_VARIABLE, DEFAULT_SECONDS, MOST_SECONDS = "CERTIFY_CLOUD_TIMEOUT", 30.0, 86_400
MAX_ANSWER_BYTES = 64 << 20
ALLOWANCE_SPREAD = 10


class CloudFault(Exception):
    """The service was slow, dead or wrong. The text completes "the service at URL ..."."""


class ClientFault(CloudFault):
    """A bug or a broken install on this side, for which the service must not be blamed."""


class Cloud:
    """A planning service. Making one checks the URL and the settings, and sends nothing."""

    def __init__(self, url: str) -> None:
        self.url, self._local = _checked_url(url)
        self._token, self._seconds = token_from_environment(), _time_limit()

    def design(self, model: Model) -> Design | None:
        """A design that the checker proved for `model`, or None if the service says it has none."""
        status, body = self._post(json.dumps({"problem": model.problem}).encode())
        if status != 200:
            hint = f"; check {TOKEN_VARIABLE}" if status == 401 else ""
            raise CloudFault(f"answered with status {status}{self._detail(body)}{hint}")
        try:
            answer = parse_json(body)
            conform(answer, ANSWER, "answer")
            return _proved(model, answer["design"]) if answer["found"] else None
        except BadInput as error:
            raise CloudFault(f"sent a malformed answer ({self._quoted(error)})") from None
        except Unproved as failure:
            raise CloudFault(f"sent a plan that is rejected ({self._quoted(failure)})") from None
        except Exception as error:  # whatever an answer sets off, the plant still needs its plan
            raise self._own_fault("sent a plan that could not be checked", error) from None

    def _own_fault(self, outcome: str, error: Exception) -> ClientFault:
        cause = f"an internal error of certify ({self._quoted(repr(error))})"
        return ClientFault(f"{outcome}, because of {cause}")

    def _post(self, request: bytes) -> tuple[int, bytes]:
        """On a thread: the caller may have an event loop, and a name lookup cannot be cancelled."""
        import httpx

        outcome: Future[tuple[int, bytes]] = Future()

        def exchange() -> None:
            try:
                timed = asyncio.wait_for(self._exchange(request), self._seconds)
                outcome.set_result(asyncio.run(timed))
            except Exception as error:
                outcome.set_exception(error)

        Thread(target=exchange, daemon=True).start()
        try:
            return outcome.result(self._seconds)
        except TimeoutError:
            raise CloudFault(
                f"timed out: no whole answer within {self._seconds:g} s ({TIMEOUT_VARIABLE})"
            ) from None
        except CloudFault:
            raise
        except (httpx.HTTPError, OSError) as error:
            raise CloudFault(f"is unreachable, or hung up ({self._quoted(error)})") from None
        except Exception as error:
            raise self._own_fault("could not be asked", error) from None

    async def _exchange(self, request: bytes) -> tuple[int, bytes]:
        import httpx

        headers = {"Content-Type": "application/json", "Accept-Encoding": "identity"}
        headers |= {"Authorization": f"Bearer {self._token}"} if self._token else {}
        # With a transport of our own, httpx takes certificates from the environment but no proxy.
        transport = httpx.AsyncHTTPTransport() if self._local else None
        async with (
            httpx.AsyncClient(transport=transport, follow_redirects=False, timeout=None) as client,
            client.stream("POST", self.url + PLAN_ROUTE, content=request, headers=headers) as reply,
        ):
            body = bytearray()
            async for chunk in reply.aiter_raw():  # never inflated, so the limit bounds memory
                body += chunk
                if len(body) > MAX_ANSWER_BYTES:
                    raise CloudFault(f"sent an answer of over {MAX_ANSWER_BYTES >> 20} MiB")
            return reply.status_code, bytes(body)

    def _detail(self, body: bytes) -> str:
        with suppress(BadInput, TypeError, KeyError):
            return f" ({self._quoted(parse_json(body)['detail'])})"
        return ""

    def _quoted(self, words: object) -> str:
        """Words that the service may have chosen: short, harmless, and without the token."""
        text = str(words) or type(words).__name__
        return printable((text.replace(self._token, "***") if self._token else text)[:300])


def _proved(model: Model, record: dict[str, object]) -> Design:
    design = design_of(model.problem, record)
    if design.failure:
        raise design.failure
    if not (design.plan and design.tube):
        raise Unproved("the answer holds no plan")
    # A plan can be safe with no allowance for rounding, but no controller could then follow it.
    gains = design.plan.gains if isinstance(design, FeedbackDesign) else None
    with np.errstate(all="ignore"):
        needed = allowance(Plant.of(design), design.plan.states, gains)
    for kind, given in (("states", design.allowance.states), ("inputs", design.allowance.inputs)):
        enough = ALLOWANCE_SPREAD * given >= needed[kind]
        require(enough.all(), f"it leaves too little for the rounding of the {kind}")
    return design


def _checked_url(url: str) -> tuple[str, bool]:
    """The URL, and whether it is on loopback. It is not echoed, as it may hold a secret."""
    expected = BadInput("expected a URL such as http://127.0.0.1:8000", "cloud")
    if not isinstance(url, str) or not url.isprintable() or re.search(r"[\s?#\\]", url):
        raise expected
    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise expected
    except ValueError:
        raise expected from None
    if "@" in parts.netloc:
        raise BadInput(f"keep secrets out of the URL: set {TOKEN_VARIABLE}", "cloud")
    require_extra("service", "httpx")
    import httpx

    try:
        return url.rstrip("/"), is_loopback(httpx.URL(url).host)
    except (httpx.InvalidURL, ValueError):
        raise expected from None


def _time_limit() -> float:
    with suppress(ValueError):
        seconds = float(os.environ.get(TIMEOUT_VARIABLE) or DEFAULT_SECONDS)
        if 0 < seconds <= MOST_SECONDS:
            return seconds
    raise BadInput(f"expected seconds, above 0 and up to {MOST_SECONDS:,}", TIMEOUT_VARIABLE)
