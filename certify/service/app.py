"""The routes. A request is admitted here, and read only in a worker process."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from hmac import compare_digest
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, FastAPI, Request, Response
from fastapi.responses import JSONResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.requests import ClientDisconnect

from certify import __version__
from certify.service.openapi import plan_operation
from certify.service.pool import Limits, Pool, Refusal
from certify.service.protocol import HEALTH_ROUTE, PLAN_ROUTE, is_loopback

Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}
GONE = 499  # seen by nobody but the log


def create_app(limits: Limits, token: str | None) -> FastAPI:
    pool = Pool(limits)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        try:
            await pool.start()
            yield
        finally:
            await pool.stop()

    app = FastAPI(
        title="certify planner",
        summary="Proposes plans. The client's own checker decides whether one is safe.",
        version=__version__,
        lifespan=lifespan,
        redoc_url=None,
        redirect_slashes=False,
    )

    @app.exception_handler(Refusal)
    async def refuse(_: Request, refusal: Refusal) -> Response:
        return JSONResponse({"detail": str(refusal)}, refusal.status, HEADERS.get(refusal.status))

    @app.get("/health", include_in_schema=False)  # where probes look by default
    @app.get(HEALTH_ROUTE)
    async def health() -> dict[str, str | int]:
        """Whether the service is up, and how many requests it holds. Needs no token."""
        load = {"workers": limits.workers, "requests": pool.admitted}
        return {"status": "ok", "version": __version__, **load}

    @app.post(PLAN_ROUTE, openapi_extra=plan_operation())
    async def plan(request: Request, credentials: Credentials) -> Response:
        """From a certificate's `problem` section to its `design` section."""
        _authorise(request, credentials, token)
        body = await _read_body(request, limits)
        solving = asyncio.create_task(pool.solve(body))
        leaving = asyncio.ensure_future(request.receive())  # only a disconnect is left to come
        try:
            done, _ = await asyncio.wait((solving, leaving), return_when=asyncio.FIRST_COMPLETED)
        finally:
            solving.cancel()
            leaving.cancel()
        if solving not in done:
            raise Refusal(GONE, "the client left")
        status, reply = solving.result()
        return Response(reply, status, media_type="application/json")

    return app


def _authorise(request: Request, credentials: Credentials, token: str | None) -> None:
    if token is not None:
        offered = credentials.credentials if credentials else ""
        if not compare_digest(offered.encode(), token.encode()):
            raise Refusal(401, "the bearer token is missing or wrong")
    elif not is_loopback(_host_named(request)):
        # Such a request came through a proxy, or from a web page whose name points here.
        raise Refusal(403, "a service without a token answers only requests to loopback")


def _host_named(request: Request) -> str:
    try:
        return urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
    except ValueError:
        return ""


async def _read_body(request: Request, limits: Limits) -> bytes:
    too_large = Refusal(413, f"the request is over the limit of {limits.request_bytes:,} bytes")
    if int(request.headers.get("content-length", 0)) > limits.request_bytes:
        raise too_large
    # A browser lets no foreign page send this type without the service's consent.
    if request.headers.get("content-type", "").split(";")[0].strip().lower() != "application/json":
        raise Refusal(415, "send the request as application/json")
    body = bytearray()
    try:
        async with asyncio.timeout(limits.upload_seconds):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limits.request_bytes:
                    raise too_large
    except TimeoutError:
        raise Refusal(408, f"the request took over {limits.upload_seconds:g} s to come") from None
    except ClientDisconnect:
        raise Refusal(GONE, "the client left") from None
    return bytes(body)
