"""Clients that connect and then stall do not shut others out."""

import asyncio
import socket
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

import pytest
import uvicorn

import certify
from certify.service import connections, server
from certify.service.app import create_app
from certify.service.pool import Limits

UPLOAD = (
    b"POST /v1/plan HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n"
    b"Content-Length: 500\r\n\r\n{"
)
STALLS = {
    "silent": b"",
    "partial header": b"GET /health HTTP/1.1\r\nHost: 127.",
    "slow body": UPLOAD,
    "slow body that was refused": UPLOAD.replace(b"application/json", b"text/plain"),
    "partial second request": b"GET /health HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\nGET /hea",
}
each_stall = pytest.mark.parametrize("sent", STALLS.values(), ids=STALLS)


@each_stall
def test_the_service_answers_beside_more_stalled_clients_than_it_keeps(service, sent):
    address = ("127.0.0.1", urlsplit(service.url).port)
    with ExitStack() as stack:
        clients = []
        for _ in range(server.SPARE_CONNECTIONS + 60):
            clients.append(stack.enter_context(socket.create_connection(address, timeout=60)))
            clients[-1].sendall(sent)
        assert service.get("/health").status_code == 200
        with suppress(ConnectionResetError), clients[0].makefile("rb") as oldest:
            oldest.read()  # which times out unless the service hangs up
        problem = certify.load("double_integrator")._data
        assert service.post(json={"problem": problem}).json()["found"] is True


def exchange(monkeypatch, talk):
    """What `talk(reader, writer)` returns, against routes with short time limits and no worker."""
    monkeypatch.setattr(connections, "HEADER_SECONDS", 0.2)
    routes = create_app(Limits(1, 0, 1, 1 << 30, 1000, upload_seconds=0.6), None)
    protocol = connections.impatient_protocol(10)
    running = uvicorn.Server(uvicorn.Config(routes, http=protocol, lifespan="off", log_config=None))

    async def main(listener):
        serving = asyncio.create_task(running.serve([listener]))
        reader, writer = await asyncio.open_connection(*listener.getsockname())
        try:
            return await asyncio.wait_for(talk(reader, writer), 60)
        finally:
            writer.close()
            running.should_exit = True
            await serving

    with socket.create_server(("127.0.0.1", 0)) as listener:
        return asyncio.run(main(listener))


@each_stall
def test_a_stalled_client_is_hung_up_on(monkeypatch, sent):
    async def stall(reader, writer):
        writer.write(sent)
        return await reader.read()

    timed_out = exchange(monkeypatch, stall).startswith(b"HTTP/1.1 408")
    assert timed_out == (sent == UPLOAD)  # an upload has its own, longer limit


def test_a_header_that_drips_gains_no_time(monkeypatch):
    async def drip(reader, writer):
        writer.write(b"GET /health HTTP/1.1\r\nX: ")
        for _ in range(1000):
            await asyncio.sleep(0.02)
            if reader.at_eof() or writer.is_closing():
                return "hung up"
            writer.write(b"a")
        return "still open"

    assert exchange(monkeypatch, drip) == "hung up"
