"""Keeps clients that connect and then stall from shutting others out.

uvicorn times a connection out only in the silence after a response, and its own limit on
connections answers every request with 503 while stalled ones fill it.
"""

import asyncio
from time import monotonic
from typing import cast

from uvicorn.protocols.http.h11_impl import H11Protocol

HEADER_SECONDS = 10.0
READING_SECONDS = 0.25  # in a burst of connections, the time to read what each has already sent


def impatient_protocol(most_connections: int) -> type[asyncio.Protocol]:
    """The class for uvicorn's `http` setting."""

    class Limited(_Connection):
        limit = most_connections

    return Limited


class _Connection(H11Protocol):
    limit: int

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._await_request()
        if len(self.connections) > self.limit:
            self.loop.call_later(READING_SECONDS, self._make_room)

    def on_response_complete(self) -> None:
        self._timer.cancel()
        self._await_request()
        super().on_response_complete()  # type: ignore[no-untyped-call, unused-ignore]

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def _await_request(self) -> None:
        self.waiting_since = monotonic()
        self._timer = self.loop.call_later(HEADER_SECONDS, self._close_if_idle)

    def _close_if_idle(self) -> None:
        """Once a request's header has come, the application limits the time for its body."""
        if not self._has_request():
            self.transport.close()

    def _has_request(self) -> bool:
        return self.cycle is not None and not self.cycle.response_complete

    def waits_for_client(self) -> bool:
        """For a request, for the rest of one, or for the client to read a response."""
        if not self._has_request():
            return True
        return bool(self.cycle.more_body or self.transport.get_write_buffer_size())

    def _make_room(self) -> None:
        """Drops those that have kept us waiting longest. The pool bounds the number of the rest."""
        connections = cast(set[_Connection], self.connections)
        excess = len(connections) - self.limit
        if excess <= 0:
            return
        stalled = [connection for connection in connections if connection.waits_for_client()]
        for connection in sorted(stalled, key=lambda c: c.waiting_since)[:excess]:
            connections.discard(connection)
            connection.transport.abort()
